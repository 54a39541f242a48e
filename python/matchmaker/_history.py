"""Subhalos followed through a run."""

import operator
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _native, _options, _runs
from ._table import Table, table_of


class Tracks:
    """The tracks of one output, orphans too. `len` counts them, and a track's row is its `TrackId` in every output."""

    subhalos: Table
    """The file's `/Subhalos`, in Mpc/h, 1e10 Msun/h and km/s."""
    output: int
    """The snapshot's number, as the columns `SnapshotOf...` have it."""
    redshift: float

    def __init__(self, path: _options.PathLike) -> None:
        self.output, self.redshift, columns, self._ids = _native.read_tracks(_options.path(path))
        self.subhalos = table_of(columns.items())
        self._ids.flags.writeable = False
        self._starts = np.concatenate([[0], np.cumsum(columns["Nbound"])])

    def members(self, track: SupportsIndex) -> NDArray[np.uint64]:
        """The IDs of a track's bound particles, most bound first. An orphan has none."""
        row = operator.index(track)
        if not 0 <= row < len(self):
            raise IndexError(f"there is no track {row} among the {len(self)}")
        return self._ids[self._starts[row] : self._starts[row + 1]]

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __repr__(self) -> str:
        resolved = np.count_nonzero(np.diff(self._starts))
        return f"<Tracks of output {self.output}: {resolved:,} resolved and {len(self) - resolved:,} orphans>"


class History:
    """The files of a run's tracks. `len` counts the outputs, and `history[k]` reads the `Tracks` of one."""

    files: list[Path]
    """The earliest first. `trees`, `match` and `read_catalogue` take them."""
    followed: int
    """How many of them this call wrote. The others were finished before."""

    def __init__(self, files: list[Path], followed: int) -> None:
        self.files, self.followed = [file.absolute() for file in files], followed

    def __getitem__(self, output: SupportsIndex) -> Tracks:
        return Tracks(self.files[operator.index(output)])

    def __iter__(self) -> Iterator[Tracks]:
        return map(Tracks, self.files)

    def __len__(self) -> int:
        return len(self.files)

    def __repr__(self) -> str:
        return f"<History of {len(self)} outputs, {self.followed} of them new>"


def history(
    *snapshots: _options.PathLike | Iterable[_options.PathLike], output: _options.PathLike = "tracks", **options: object
) -> History:
    """Follows subhalos through a run, as `matchmaker history` does, from the last output that is finished.

    Args:
        *snapshots: The run's folder, or its numbered snapshots.
        output: Each output's tracks go to `OUTPUT_NUMBER.hdf5`.
        **options: The command's, with underscores: `attach=["gas", "stars"]`, `min_bound=32`, `threads=4` and so on.
    """
    paths = [_options.path(path) for item in snapshots for path in _runs.listed(item)]
    return History(*_native.follow_history(paths, _options.pairs({**options, "output": _options.path(output)})))


def read_tracks(path: _options.PathLike) -> Tracks:
    """Reads one file that `history` wrote."""
    return Tracks(path)
