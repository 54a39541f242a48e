"""A catalogue as pynbody's. Only `Catalogue.to_pynbody` imports this, so the package does not need pynbody."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pynbody import family, halo  # type: ignore[import-not-found,import-untyped,unused-ignore]

# The particle types in each of pynbody's families, for HDF5 snapshots and for GADGET's binary ones.
_FAMILIES = (
    {"gas": [0], "dm": [1, 2, 3], "star": [4], "bh": [5]},
    {"gas": [0], "dm": [1, 5], "star": [2, 3, 4]},
)


@dataclass
class Members:
    """The columns of `/IDs`, as far as the catalogue has them."""

    ids: NDArray[np.uint64] | None
    types: NDArray[np.uint8] | None
    rows: NDArray[np.uint64] | None
    snapshot_counts: list[int] | None


class Halos(halo.HaloCatalogue):  # type: ignore[misc]
    """Rows of a table, each with a span of the members. `places` has each member's index in the snapshot."""

    def __init__(
        self, snapshot: Any, places: NDArray[np.intp], columns: dict[str, NDArray[Any]], subhalos: "Halos | None"
    ) -> None:
        prefix = "Group" if "GroupLen" in columns else "Subhalo"
        self._starts, self._lengths = columns[f"{prefix}Offset"], columns[f"{prefix}Len"]
        self._places, self._columns, self._subhalos = places, columns, subhalos
        # pynbody's own reference is weak, which would not outlast `to_pynbody(pynbody.load(...))`.
        self._snapshot = snapshot
        super().__init__(snapshot, halo.details.number_mapping.SimpleHaloNumberMapper(0, len(self._starts)))

    @classmethod
    def _can_load(cls, *_: Any, **__: Any) -> bool:
        return False

    def _get_particle_indices_one_halo(self, number: int) -> NDArray[np.intp]:
        # pynbody wants them family by family.
        return np.sort(self._places[self._starts[number] :][: self._lengths[number]])

    def _get_particle_indices_one_halo_using_list_if_available(self, number: int, _: int) -> NDArray[np.intp]:
        # One halo costs no more than its share of all, so pynbody's advice to load them all does not apply.
        return self._get_particle_indices_one_halo(number)

    def _get_all_particle_indices(self) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        each = [self._get_particle_indices_one_halo(number) for number in range(len(self))]
        ends = np.cumsum(self._lengths, dtype=np.int64)
        return np.concatenate([self._places[:0], *each]), np.column_stack([ends - self._lengths, ends])

    def get_properties_all_halos(self, with_units: bool = True) -> dict[str, NDArray[Any]]:
        return dict(self._columns)

    def _get_subhalo_catalogue(self, number: int) -> Any:
        if self._subhalos is None:
            raise ValueError("there are no subhalos within these; for a halo's, find the catalogue with subhalos=True")
        first, count = self._columns["GroupFirstSub"][number], self._columns["GroupNsubs"][number]
        return self._subhalos[np.arange(first, first + count)]


def places_in(snapshot: Any, members: Members, redshift: float | None) -> NDArray[np.intp]:
    """The index of each member in pynbody's snapshot: by ID where those are unique, and otherwise by row."""
    theirs = 1 / snapshot.properties["a"] - 1 if snapshot.properties.get("a") else None
    if redshift is not None and theirs is not None and not np.isclose(1 + theirs, 1 + redshift, rtol=1e-3):
        logging.getLogger("matchmaker").warning("the snapshot is at z = %g, and the catalogue at %g", theirs, redshift)
    has_ids = "iord" in snapshot or "iord" in snapshot.loadable_keys()
    ids = np.asarray(snapshot["iord"]) if has_ids and members.ids is not None else None
    if ids is None or members.ids is None:
        return _by_row(snapshot, members)
    # pynbody may read unsigned IDs as signed ones of the same width.
    ids = ids.astype(f"u{ids.itemsize}").astype(np.uint64)
    order = np.argsort(ids)
    ascending = ids[order]
    # Where the types share IDs, those of one loaded family are unique, and would stand in for another's.
    lacks_gas = members.types is not None and np.any(members.types == 0) and not len(snapshot.gas)
    if len(ids) and not lacks_gas and _all_differ(ascending) and _all_differ(np.sort(members.ids)):
        places = order[np.minimum(np.searchsorted(ascending, members.ids), len(ids) - 1)]
    else:
        places = _by_row(snapshot, members)
    if missing := np.count_nonzero(ids[places] != members.ids):
        raise ValueError(
            f"{missing} of the catalogue's {len(places)} members are not in this snapshot; "
            "load the whole of the one that the halos were found in"
        )
    return places


def _all_differ(ascending: NDArray[np.uint64]) -> bool:
    return bool(np.all(ascending[1:] != ascending[:-1]))


def _by_row(snapshot: Any, members: Members) -> NDArray[np.intp]:
    if members.types is not None and members.rows is not None and (counts := members.snapshot_counts):
        for families in _FAMILIES:
            starts = np.full(len(counts), -1)
            for name, kinds in families.items():
                span = snapshot._get_family_slice(family.get_family(name))
                lengths = [counts[kind] for kind in kinds]
                if sum(lengths) == span.stop - span.start:
                    starts[kinds] = span.start + np.cumsum([0, *lengths[:-1]])
            if np.all(starts[members.types] >= 0):
                return np.asarray(starts[members.types] + members.rows.astype(np.intp), np.intp)
    raise ValueError(
        "neither the members' IDs nor their rows fit this snapshot; "
        "load the whole of the one that the halos were found in"
    )
