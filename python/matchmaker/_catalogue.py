"""A halo catalogue."""

import operator
from functools import cached_property
from typing import Any, Literal, SupportsIndex, TypedDict, get_args

from numpy.typing import NDArray

from . import _native, _options
from ._table import Table, table_of

MemberColumn = Literal["ID", "SnapshotRow", "Type"]
_Objects = Literal["halos", "subhalos"]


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

    The tables are copies: a change to one does not reach `write`.
    """

    def __init__(self, native: _native.Catalogue) -> None:
        self._native = native
        self._columns: dict[str, NDArray[Any]] = {}

    @cached_property
    def header(self) -> Header:
        """The box, the cosmology and the settings."""
        return self._native.header()

    @cached_property
    def halos(self) -> Table:
        """The 29 columns, such as `NP` and `MASS` (Msun/h), and with members the HDF5 file's `/Group` (1e10 Msun/h)."""
        return self._table("halos")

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

    def write(self, path: _options.PathLike) -> None:
        """Writes the file that the command would, in the format of its extension: .hdf5, .fits, .txt or .dat.

        Only HDF5 holds members and subhalos. The file appears whole or not at all.
        """
        self._native.write(_options.path(path))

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

    def __reduce__(self) -> tuple[type["Catalogue"], tuple[_native.Catalogue]]:
        return Catalogue, (self._native,)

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
            self._columns[name] = self._native.column(kind, name)
            self._columns[name].flags.writeable = False
        return self._columns[name]


def read_catalogue(path: _options.PathLike) -> Catalogue:
    """Reads a catalogue of this program's or MatchMaker's, in any format. One rank's file brings in the others."""
    return Catalogue(_native.read_catalogue(_options.path(path)))
