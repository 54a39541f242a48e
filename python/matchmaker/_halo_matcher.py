"""The interface of SamStaff/Halo_Matcher."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

from . import _runs
from ._matching import match, track, write_all
from ._options import PathLike
from ._runs import Tag

Rows = NDArray[np.int64]


@overload
def Halo_Matcher(
    sims: Iterable[PathLike],
    SN: Tag | Iterable[Tag] = "033",
    n_bound: int = 50,
    tag: str = "",
    output_dir: PathLike = "./",
    redshift_tracker: Literal[False] = False,
    verbose: bool = False,
) -> dict[str, Rows]: ...
@overload
def Halo_Matcher(
    sims: PathLike | Iterable[PathLike],
    SN: Tag | Iterable[Tag] = "033",
    n_bound: int = 50,
    tag: str = "",
    output_dir: PathLike = "./",
    redshift_tracker: bool = False,
    verbose: bool = False,
) -> dict[str, Rows] | Rows: ...
def Halo_Matcher(
    sims: PathLike | Iterable[PathLike],
    SN: Tag | Iterable[Tag] = "033",
    n_bound: int = 50,
    tag: str = "",
    output_dir: PathLike = "./",
    redshift_tracker: bool = False,
    verbose: bool = False,
) -> dict[str, Rows] | Rows:
    """Matches or tracks halos with the arguments, files and results of the tool of this name.

    Args:
        sims: The simulations' folders, the reference first. The tracker takes one.
        SN: A snapshot tag, or a list. For the tracker, two tags stand for all from the one to the other.
        n_bound: The most bound dark-matter particles that vote for a halo.
        tag: A name for the files, `Halo_Catalogue_{tag}_z_{z}.npy` or `Redshift_Catalogue_{tag}_SN_{a}-{b}.npy`.
        output_dir: Their folder.
        redshift_tracker: Follow one simulation back in time.
        verbose: Also print what is logged, and the files' names.

    Returns:
        The group numbers of each snapshot, by its tag, with a column for each simulation. The tracker returns its one
        table, with a column for each snapshot, the latest first.
    """
    tags, folders = _runs.tags(SN), _runs.listed(sims)
    with _printing(verbose):
        # A bad tag or folder shows before the long work.
        write_all([], output_dir, tag)
        if redshift_tracker:
            span = "..".join(sorted(tags, key=lambda text: (len(text), text))) if len(tags) == 2 else tags
            tables = [track(folders, snap=span, n_bound=n_bound)]
        else:
            tables = list(match(folders, snap=tags, n_bound=n_bound).values())
        for npy, _ in write_all(tables, output_dir, tag):
            logging.getLogger("matchmaker").info("wrote %s", npy)
    return tables[0].rows if redshift_tracker else {table.snapshots[0]: table.rows for table in tables}


@contextmanager
def _printing(verbose: bool) -> Iterator[None]:
    logger, handler = logging.getLogger("matchmaker"), logging.StreamHandler(sys.stdout)
    level = logger.level
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
