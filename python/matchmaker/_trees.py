"""Merger trees."""

import operator
from collections.abc import Iterable
from functools import partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _native, _options, _runs
from ._plot import Plot, finished
from ._runs import Run, Tag
from ._table import Table, refuse_edits, table_of


class Trees:
    """The merger trees of a run. `len` counts them, and `trees[k]` is the rows of one.

    A pointer, such as `TreeMainProgenitor` or `TreeDescendant`, is a row of its own tree, or -1.
    """

    halos: Table
    """The file's `/TreeHalos`: every subhalo of every output, tree by tree, in Mpc/h, 1e10 Msun/h and km/s."""
    starts: NDArray[np.int64]
    """The first row of each tree, and then the number of rows."""
    snapshots: list[str]
    """The tag of each output, the earliest first. The column `SnapNum` indexes them."""
    redshifts: NDArray[np.float64]
    """The redshift of each."""
    of_subhalos: bool
    """False if the catalogues have no subhalos, so that the rows are FoF groups."""

    def __init__(self, native: _native.Trees) -> None:
        self._native = native
        self.halos = table_of(native.halos().items())
        self.starts = native.starts()
        self.snapshots = [tag for tag, _ in native.snapshots()]
        self.redshifts = np.array([redshift for _, redshift in native.snapshots()])
        self.of_subhalos = native.of_subhalos()

    def main_branch(self, tree: SupportsIndex, row: int = 0) -> Table:
        """A row of a tree, by default its first, and that one's main progenitors back in time."""
        halos = self[tree]
        progenitors, rows = halos["TreeMainProgenitor"], [row]
        while progenitors[rows[-1]] >= 0:
            rows.append(progenitors[rows[-1]])
        branch: Table = halos[rows]
        return branch

    def write(self, path: _options.PathLike, *, id_bits: int = 64) -> None:
        """Writes the command's file, in the layout of GADGET-4's `trees.hdf5`. Edited trees are refused.

        `id_bits` is the width of `SubhaloIDMostbound`. SAGE needs 32, which is refused if an ID does not fit.
        """
        if id_bits not in (32, 64):
            raise ValueError(f"`id_bits` is {id_bits!r}; give 32 or 64")
        self._as_built("written").write(_options.path(path), id_bits == 32)

    def plot(
        self, output: _options.PathLike | None = None, *, tree: SupportsIndex | None = None, title: str = "Merger trees"
    ) -> Plot:
        """The page of `matchmaker plot`, which a notebook shows. By default it draws the most massive halo's tree.

        With `output`, it is also written as a .png or .svg file.
        """
        native, number = self._as_built("plotted"), None if tree is None else self._number(tree)
        return finished(Plot(partial(native.plot, title, number), partial(native.write_plot, title, number)), output)

    def _as_built(self, done: str) -> _native.Trees:
        if not hasattr(self, "_native"):
            raise ValueError(f"a copy of trees cannot be {done}; do that in the process that built them")
        refuse_edits(self, Trees(self._native), ["halos", "starts", "snapshots", "redshifts"])
        return self._native

    def _number(self, tree: SupportsIndex) -> int:
        index = operator.index(tree)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no tree {index} among the {len(self)}")
        return index % len(self)

    def __getitem__(self, tree: SupportsIndex) -> Table:
        number = self._number(tree)
        rows: Table = self.halos[self.starts[number] : self.starts[number + 1]]
        return rows

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __repr__(self) -> str:
        noun = "subhalos" if self.of_subhalos else "FoF groups"
        return f"<Trees: {len(self):,} trees of {len(self.halos):,} {noun} in {len(self.snapshots)} outputs>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}


def trees(
    *runs: Run | Iterable[Run], snap: Tag | Iterable[Tag] | None = None, skip: int = 0, threads: int | None = None
) -> Trees:
    """Builds the merger trees of one simulation, as `matchmaker trees` does.

    Args:
        *runs: A folder of HDF5 catalogues or of SUBFIND output, or catalogues or `Catalogue`s in any order.
        snap: The snapshots to take from the folder: tags, or a range such as "020..099". By default, all.
        skip: The outputs that a subhalo with no descendant may pass over, to link to one with no progenitor.
        threads: By default, one for each core.
    """
    with _runs.on_disk(runs) as paths:
        skip = _options.whole("skip", skip, 0)
        return Trees(_native.build_trees(paths, _runs.tags(snap), skip, _options.threads(threads)))
