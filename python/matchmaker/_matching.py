"""Matches between simulations, and tracks through time."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _native, _options, _runs
from ._runs import Run, Tag
from ._table import Table, refuse_edits, table_of


class Matches:
    """The result of `match` or `track`. As an array, and for `len` and indexing, it is its `rows`."""

    rows: NDArray[np.int64]
    """The `.npy` file's group numbers, a column for each catalogue. A match has the halos with a partner in every run.
    A track has every eligible halo of the latest snapshot, with -1 from where it is lost."""
    halos: Table
    """The CSV file's columns: every eligible halo of the first catalogue, with its votes. Blanks are -1 or NaN."""
    snapshots: list[str]
    """The tag of each column of `rows`."""
    redshifts: list[float]
    """The redshift of each."""

    def __init__(self, native: _native.Matches) -> None:
        self._native = native
        self.rows = native.rows()
        columns = native.halos().items()
        self.halos = table_of((name, np.array(v, str) if isinstance(v, list) else v) for name, v in columns)
        self.snapshots = [tag for tag, _ in native.snapshots()]
        self.redshifts = [redshift for _, redshift in native.snapshots()]

    def write(self, output_dir: _options.PathLike = ".", tag: str = "matched") -> tuple[Path, Path]:
        """Writes the command's `.npy` and CSV files into a folder, and returns their paths."""
        return write_all([self], output_dir, tag)[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.rows, dtype) if copy else np.asarray(self.rows, dtype)

    def __getitem__(self, key: Any) -> Any:
        return self.rows[key]

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        complete = np.count_nonzero(np.all(self.rows >= 0, axis=1))
        return f"<Matches: {complete:,} of {len(self.halos):,} halos found in all {len(self.snapshots)} catalogues>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}


def write_all(tables: Sequence[Matches], output_dir: _options.PathLike, tag: str) -> list[tuple[Path, Path]]:
    if not all(hasattr(table, "_native") for table in tables):
        raise ValueError("a copy of matches cannot be written; write them in the process that found them")
    for table in tables:
        refuse_edits(table, Matches(table._native), ["rows", "halos"])
    return _native.write_matches([table._native for table in tables], _options.path(output_dir), tag)


@overload
def match(  # type: ignore[overload-overlap]
    *runs: Run | Iterable[Run],
    snap: Tag | None = None,
    n_bound: int = 50,
    subhalos: bool = False,
    id_map: str | Iterable[str] = (),
    allow_different_redshifts: bool = False,
    threads: int | None = None,
) -> Matches: ...
@overload
def match(
    *runs: Run | Iterable[Run],
    snap: Iterable[Tag],
    n_bound: int = 50,
    subhalos: bool = False,
    id_map: str | Iterable[str] = (),
    allow_different_redshifts: bool = False,
    threads: int | None = None,
) -> dict[str, Matches]: ...
def match(
    *runs: Run | Iterable[Run],
    snap: Tag | Iterable[Tag] | None = None,
    n_bound: int = 50,
    subhalos: bool = False,
    id_map: str | Iterable[str] = (),
    allow_different_redshifts: bool = False,
    threads: int | None = None,
) -> Matches | dict[str, Matches]:
    """Matches halos between simulations of the same initial conditions, as `matchmaker match` does.

    Args:
        *runs: Folders with SUBFIND output, HDF5 catalogues or `Catalogue`s, one by one or as a list. The first is the
            reference.
        snap: The snapshot to take from each folder, such as "032". A list, which may hold ranges such as "020..032",
            gives a dict of results by tag.
        n_bound: The most bound dark-matter particles that vote for a halo. Smaller halos take no part.
        subhalos: Pair subhalos, not FoF groups.
        id_map: How IDs follow from the reference's: "same", "shift:N", "doubled" or "halved", for all the other runs
            or for each. By default it is detected.
        allow_different_redshifts: Only warn of runs at different times.
        threads: By default, one for each core.
    """
    if isinstance(snap, str) and ".." in snap:
        raise ValueError(f"`snap` is a range, which gives several results; give it in a list, [{snap!r}]")
    tables = _run(runs, False, snap, n_bound, subhalos, id_map, allow_different_redshifts, threads)
    return tables[0] if _runs.is_one(snap) else {table.snapshots[0]: table for table in tables}


def track(
    *runs: Run | Iterable[Run],
    snap: Tag | Iterable[Tag] | None = None,
    n_bound: int = 50,
    subhalos: bool = False,
    id_map: str | Iterable[str] = (),
    threads: int | None = None,
) -> Matches:
    """Follows the halos of one simulation back in time, as `matchmaker track` does. Column 0 is the latest snapshot.

    Args:
        *runs: One folder, or HDF5 catalogues or `Catalogue`s in any order.
        snap: The snapshots to take from the folder: tags, or a range such as "020..032".
        n_bound, subhalos, id_map, threads: As for `match`.
    """
    return _run(runs, True, snap, n_bound, subhalos, id_map, False, threads)[0]


def _run(
    runs: Iterable[Run | Iterable[Run]],
    is_track: bool,
    snap: Tag | Iterable[Tag] | None,
    n_bound: int,
    subhalos: bool,
    id_map: str | Iterable[str],
    allow_different_redshifts: bool,
    threads: int | None,
) -> list[Matches]:
    with _runs.on_disk(runs) as paths:
        request: _native.Request = {
            "runs": paths,
            "is_track": is_track,
            "snapshots": _runs.tags(snap),
            "n_bound": _options.whole("n_bound", n_bound, 1),
            "id_maps": _runs.listed(id_map),
            "subhalos": subhalos,
            "allow_different_redshifts": allow_different_redshifts,
            "threads": _options.threads(threads),
        }
        return [Matches(table) for table in _native.match_runs(request)]
