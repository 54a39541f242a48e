"""What test_ranks.py runs on three ranks. Every rank makes all the particles, and gives some."""

import matchmaker
import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_array_equal
from support import SAMPLE, clumps, scipy_labels

WORLD = MPI.COMM_WORLD
RANK = WORLD.rank


def share(values, *cuts, comm=WORLD):
    return np.split(values, cuts)[comm.rank]


def labels_are_scipys():
    scattered = clumps(30_000, box=30)
    for positions in (scattered, scattered[np.argsort(scattered[:, 0])]):
        for box, cuts in [(30, (10_000, 20_000)), (None, (0, 17_000))]:
            expected = scipy_labels(positions, 0.25, box)
            labels = matchmaker.fof(share(positions, *cuts), 0.25, box, comm=WORLD)
            assert_array_equal(labels, share(expected, *cuts))
    large = np.bincount(expected) >= 20
    labels = matchmaker.fof(share(positions, 9, 9).astype(np.float32), 0.25, min_members=20, comm=WORLD)
    assert_array_equal(labels, share(np.where(large, np.cumsum(large) - 1, -1)[expected], 9, 9))
    assert len(matchmaker.fof([], 0.25, comm=WORLD)) == 0


def sub_communicators_work_and_the_callers_messages_are_left_alone():
    comm = WORLD.Split(RANK == 1, -RANK)
    pending = comm.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
    positions, cuts = clumps(seed=int(RANK == 1)), [1000] * (comm.size - 1)
    labels = matchmaker.fof(share(positions, *cuts, comm=comm), 0.25, 10, comm=comm)
    assert_array_equal(labels, share(scipy_labels(positions, 0.25, 10), *cuts, comm=comm))
    comm.send("mine", comm.rank)
    assert pending.wait() == "mine"


def shares_join_to_the_catalogue_of_one_process():
    snapshot = matchmaker.read_snapshot(SAMPLE)
    arrays = [snapshot.positions, snapshot.velocities, snapshot.ids]
    options = {"box_size": 16, "redshift": 0.5, "omega_m": 0.3, "np_min": 200, "subhalos": True}
    positions, velocities, ids = (share(values, 20_000, 20_000) for values in arrays)
    own = matchmaker.find_halos(positions, velocities, 1e10, ids=ids, comm=WORLD, output="ranks", **options)
    with pytest.raises(ValueError, match="share"):
        own.write("part.hdf5")
    shares = WORLD.gather(own)
    if RANK == 0:
        whole = matchmaker.find_halos(*arrays[:2], 1e10, ids=arrays[2], output="one", **options)
        with open("ranks.hdf5", "rb") as ours, open("one.hdf5", "rb") as theirs:
            assert ours.read() == theirs.read()
        for name in ["ID", "NP", "GroupPos"]:
            assert_array_equal(np.concatenate([part.halos[name] for part in shares]), whole.halos[name])
        assert_array_equal(shares[2].members(-1, "SnapshotRow"), whole.members(-1, "SnapshotRow"))


def one_ranks_mistake_raises_on_all():
    good = {"positions": np.zeros((2, 3)), "linking_length": 1.0, "comm": WORLD}
    halos = good | {"velocities": np.zeros((2, 3)), "masses": 1e10, "ids": [1, 2]}
    for function, arguments, mistake, kind, words in [
        (matchmaker.fof, good, {"positions": np.zeros((2, 2))}, ValueError, "shape"),
        (matchmaker.fof, good, {"positions": [["a"] * 3]}, TypeError, "real numbers"),
        (matchmaker.fof, good, {"positions": [[0, 0, 0], [0, np.nan, 0]]}, ValueError, "index 1"),
        (matchmaker.fof, good, {"min_members": 2}, ValueError, "min_members = 2"),
        (matchmaker.fof, good, {"backend": "cuda"}, RuntimeError, "no NVIDIA GPU"),
        (matchmaker.find_halos, halos, {"masses": [1e10, -1]}, ValueError, "mass at index 1"),
        (matchmaker.find_halos, halos, {"ids": None}, ValueError, "no IDs"),
        (matchmaker.find_halos, halos, {"output": "some"}, ValueError, "output"),
        (matchmaker.find_halos, halos, {"np_mim": 3}, TypeError, "np_min"),
    ]:
        with pytest.raises(kind, match=f"rank 1: .*{words}"):
            function(**(arguments | mistake if RANK == 1 else arguments))
    with pytest.raises(ValueError, match="null"):
        matchmaker.fof([], 1, comm=MPI.COMM_NULL)


one_ranks_mistake_raises_on_all()
labels_are_scipys()
sub_communicators_work_and_the_callers_messages_are_left_alone()
shares_join_to_the_catalogue_of_one_process()
MPI.Finalize()
with pytest.raises(RuntimeError, match="not running"):
    matchmaker.fof([], 1, comm=WORLD)
print("passed")
