"""Friends-of-friends halos, subhalos, matches and merger trees.

    labels = matchmaker.fof(positions, linking_length=0.2, box_size=100)
    catalogue = matchmaker.find("output/snapshot_099", subhalos=True)
    catalogue.halos["MASS"], catalogue.members(0), catalogue.write("halos.hdf5")

Messages go to the logger `matchmaker`.
"""

import atexit
import os

from . import _native
from ._catalogue import Catalogue, Header, read_catalogue
from ._device import DeviceLabels
from ._finding import find, find_halos, fof
from ._halo_matcher import Halo_Matcher
from ._history import History, Tracks, history, read_tracks
from ._matching import Matches, match, track
from ._native import free_gpu_memory
from ._plot import Plot
from ._snapshot import Snapshot, read_snapshot
from ._table import Table
from ._trees import Trees, trees

__version__: str = _native.VERSION
__all__ = [
    "Catalogue",
    "DeviceLabels",
    "Halo_Matcher",
    "Header",
    "History",
    "Matches",
    "Plot",
    "Snapshot",
    "Table",
    "Tracks",
    "Trees",
    "find",
    "find_halos",
    "fof",
    "free_gpu_memory",
    "history",
    "match",
    "read_catalogue",
    "read_snapshot",
    "read_tracks",
    "track",
    "trees",
]

os.register_at_fork(before=_native.wait_for_workers)
atexit.register(_native.wait_for_gpu)
