"""The runs and snapshot tags that matching and trees take."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from . import _options
from ._catalogue import Catalogue

Run = _options.PathLike | Catalogue
Tag = str | int


@contextmanager
def on_disk(runs: Iterable[Run | Iterable[Run]]) -> Iterator[list[str]]:
    """The paths of runs that come one by one or in lists. A catalogue in memory gets a temporary file."""
    with ExitStack() as stack:
        folder, paths = None, list[str]()
        for run in (each for item in runs for each in listed(item)):
            if isinstance(run, Catalogue) and (file := run._subfind_file()):
                paths.append(file)
            elif isinstance(run, Catalogue):
                folder = folder or stack.enter_context(tempfile.TemporaryDirectory(prefix="matchmaker-"))
                paths.append(os.path.join(folder, f"halos_{len(paths):03}.hdf5"))
                run.write(paths[-1])
            else:
                paths.append(_options.path(run))
        yield paths


def is_one(value: object) -> bool:
    return isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", None) == 0


def listed(value: Any) -> list[Any]:
    return [value] if is_one(value) else list(value)


def tags(snap: Tag | Iterable[Tag] | None) -> list[str]:
    """A number is written with three digits, as simulation codes do."""
    if snap is None:
        return []
    if not (given := listed(snap)):
        raise ValueError("the list of snapshots is empty; give at least one tag")
    return [f"{tag:03}" if isinstance(tag, int | np.integer) else str(tag) for tag in given]
