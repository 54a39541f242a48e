"""A halo catalogue."""

import operator
from functools import cached_property, partial
from typing import Any, Literal, SupportsIndex, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native, _options
from ._plot import Plot, finished
from ._table import Table, refuse_edits, table_of

MemberColumn = Literal["ID", "SnapshotRow", "Type"]
_Objects = Literal["halos", "subhalos"]

_TYPE_NAMES = {"gas": 0, "dm": 1, "halo": 1, "stars": 4, "star": 4, "bh": 5}
_COPIES = ("header", "halos", "subhalos")


class Header(TypedDict):
    """What a catalogue says about itself, with None for what its file does not record.

    Lengths are in comoving Mpc/h, and an open boundary has no `box_size`.
    """

    box_size: float | None
    boundary: Literal["periodic", "open"]
    redshift: float | None
    omega_m: float | None
    omega_lambda: float | None
    hubble: float | None
    linking_length: float | None
    b_fof: float | None
    np_min: int | None
    softening: float | None
    types: list[int]
    attach: list[int]


class Catalogue:
    """Halos, most massive first, from `find`, `find_halos` or `read_catalogue`. `len` counts them.

    It indexes as its table of halos does. `catalogue["MASS"]` is a column and `catalogue[3]` a row. A mask, a slice or
    a list of rows gives a catalogue of those halos, with their subhalos and members. They keep their `ID` until they
    are written, and all other rows and offsets count within the selection.

    The tables are copies. Once one is edited, all that would lose the edit is refused: writing, selecting and plotting.
    """

    def __init__(self, native: _native.Catalogue, ids: NDArray[np.int64] | None = None) -> None:
        self._native = native
        self._ids = ids
        self._columns: dict[str, NDArray[Any]] = {}

    @cached_property
    def header(self) -> Header:
        """The box, the cosmology and the settings."""
        return self._native.header()

    @cached_property
    def halos(self) -> Table:
        """The 29 columns, such as `NP` and `MASS` (Msun/h), and with members the HDF5 file's `/Group` (1e10 Msun/h)."""
        table = self._table("halos")
        if self._ids is not None:
            table["ID"] = self._ids
        return table

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the halos' columns."""
        return self.halos.columns

    @cached_property
    def subhalos(self) -> Table | None:
        """The HDF5 file's `/Subhalo`, with masses in 1e10 Msun/h. None unless they were looked for."""
        return None if self._native.count("subhalos") is None else self._table("subhalos")

    def members(self, halo: SupportsIndex, column: MemberColumn = "ID") -> NDArray[Any]:
        """The IDs of a halo's particles, in the order of the HDF5 file's `/IDs`.

        `column="SnapshotRow"` gives their rows among their type in the snapshot, or in the arrays of `find_halos`.
        `column="Type"` gives their types.
        """
        return self._members_of("halos", "Group", halo, column)

    def subhalo_members(self, subhalo: SupportsIndex, column: MemberColumn = "ID") -> NDArray[Any]:
        """As `members`, for a row of `subhalos`."""
        if self._native.count("subhalos") is None:
            raise ValueError("the catalogue has no subhalos; find it with subhalos=True")
        return self._members_of("subhalos", "Subhalo", subhalo, column)

    def labels(self, particle_type: int | str | None = None) -> NDArray[np.int64]:
        """For each particle of one type, in the snapshot's order, the row of its halo or -1.

        The type is a number, "gas", "dm", "stars" or "bh". By default it is the first that was linked.
        """
        return self._native.labels(self._type_number(particle_type), False)

    def subhalo_labels(self, particle_type: int | str | None = None) -> NDArray[np.int64]:
        """As `labels`, with the rows of `subhalos`."""
        return self._native.labels(self._type_number(particle_type), True)

    def to_pynbody(self, snapshot: Any, *, subhalos: bool = False) -> Any:
        """The halos, or else the subhalos, as a `HaloCatalogue` of a snapshot from `pynbody.load`.

        The particles are found by ID, so they may be in any order. A halo has its `.subhalos`, and its row of the
        table as `.properties`, in the table's units.
        """
        from . import _pynbody

        if subhalos and self.subhalos is None:
            raise ValueError("the catalogue has no subhalos; find it with subhalos=True")
        self._refuse_edits()
        ids = self._column("members", "ID")
        members = _pynbody.Members(ids if self._native.has_ids() else None, None, None, None)
        if "SnapshotRow" in self._native.column_names("members"):
            members.types, members.rows = self._column("members", "Type"), self._column("members", "SnapshotRow")
            members.snapshot_counts = self._native.snapshot_counts()
        places = _pynbody.places_in(snapshot, members, self.header["redshift"])

        def wrapped(kind: _Objects, table: Table, within: _pynbody.Halos | None) -> _pynbody.Halos:
            columns = {name: np.array(table[name]) for name in self._native.column_names(kind)}
            return _pynbody.Halos(snapshot, places, columns, within)

        inner = None if self.subhalos is None else wrapped("subhalos", self.subhalos, None)
        return inner if subhalos else wrapped("halos", self.halos, inner)

    def plot(
        self, output: _options.PathLike | None = None, *, box_size: float | None = None, title: str = "Halos"
    ) -> Plot:
        """The page of `matchmaker plot`, which a notebook shows. `box_size` takes the place of the header's.

        With `output`, it is also written as a .png or .svg file.
        """
        self._refuse_edits()
        native, side = self._native, None if box_size is None else _options.number("box_size", box_size)
        return finished(Plot(partial(native.plot, title, side), partial(native.write_plot, title, side)), output)

    def write(self, path: _options.PathLike) -> None:
        """Writes the file that the command would, in the format of its extension: .hdf5, .fits, .txt or .dat.

        Only HDF5 holds members and subhalos. The file appears whole or not at all.
        """
        self._refuse_edits()
        self._native.write(_options.path(path))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self and self.subhalos is not None and key.startswith("Subhalo"):
            raise KeyError(f"the halos have no column {key!r}; those of subhalos are in `.subhalos`")
        are_names = isinstance(key, list) and key and all(isinstance(name, str) for name in key)
        if isinstance(key, str | int | np.integer) or are_names:
            return self.halos[key]
        rows = np.arange(len(self), dtype=np.uintp)[key]
        if rows.ndim != 1:
            raise IndexError(
                "give a column's name, a row, a slice, a list of rows, or a mask with a value for each halo"
            )
        self._refuse_edits()
        return Catalogue(self._native.select(rows), (np.arange(len(self)) if self._ids is None else self._ids)[rows])

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.halos[name] = values

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in self._native.column_names("halos")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.halos, dtype) if copy else np.asarray(self.halos, dtype)

    def __len__(self) -> int:
        return self._native.count("halos") or 0

    def __repr__(self) -> str:
        header = self.header
        facts = [f"{len(self):,} halos"]
        if (subhalos := self._native.count("subhalos")) is not None:
            facts.append(f"{subhalos:,} subhalos")
        if header["redshift"] is not None:
            facts.append(f"z = {round(header['redshift'], 3) + 0:g}")
        if header["box_size"] is not None:
            facts.append(f"box {header['box_size']:g} Mpc/h")
        if header["boundary"] == "open":
            facts.append("open boundary")
        if self._native.count("members") is None:
            facts.append("no members")
        return f"<Catalogue of {', '.join(facts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables go too, since they may have been edited.
        return Catalogue, (self._native, self._ids), {name: vars(self)[name] for name in _COPIES if name in vars(self)}

    def _refuse_edits(self) -> None:
        refuse_edits(self, Catalogue(self._native, self._ids), _COPIES)

    def _subfind_file(self) -> str | None:
        """The file to match in this one's place, if this is all of a SUBFIND catalogue."""
        if (file := self._native.subfind_file()) is None:
            return None
        self._refuse_edits()
        return str(file)

    def _type_number(self, particle_type: int | str | None) -> int:
        if particle_type is None:
            return next(iter(self._native.header()["types"]), _TYPE_NAMES["dm"])
        if not isinstance(particle_type, str):
            return _options.whole("particle_type", particle_type, 0)
        if particle_type.lower() not in _TYPE_NAMES:
            raise ValueError(f"there is no particle type {particle_type!r}; give a number, gas, dm, stars or bh")
        return _TYPE_NAMES[particle_type.lower()]

    def _table(self, kind: _Objects) -> Table:
        return table_of((name, self._native.column(kind, name)) for name in self._native.column_names(kind))

    def _members_of(self, kind: _Objects, prefix: str, index: SupportsIndex, column: str) -> NDArray[Any]:
        if self._native.count("members") is None:
            raise ValueError('the catalogue has no members; find it with format="hdf5", or read an HDF5 file')
        if column not in get_args(MemberColumn):
            raise ValueError(f"the members have no column {column!r}; give ID, SnapshotRow or Type")
        offsets, lengths = self._column(kind, f"{prefix}Offset"), self._column(kind, f"{prefix}Len")
        row = operator.index(index)
        if not -len(offsets) <= row < len(offsets):
            raise IndexError(f"there is no row {row} among the {len(offsets)} {kind}")
        return self._column("members", column)[offsets[row] :][: lengths[row]]

    def _column(self, kind: _Objects | Literal["members"], name: str) -> NDArray[Any]:
        """Kept apart from the tables, which their user may sort."""
        if name not in self._columns:
            native = self._native
            self._columns[name] = native.members(name) if kind == "members" else native.column(kind, name)
            self._columns[name].flags.writeable = False
        return self._columns[name]


def read_catalogue(path: _options.PathLike) -> Catalogue:
    """Reads a catalogue of this program's or MatchMaker's, in any format, or SUBFIND's. One file brings in the others.

    SUBFIND's, from GADGET-4, AREPO or EAGLE, gets those of our columns that it has, in our units.
    """
    return Catalogue(_native.read_catalogue(_options.path(path)))
