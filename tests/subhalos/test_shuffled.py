"""Shuffles a snapshot's particles across its files, and compares the two catalogues. Run by identical.rs."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_array_equal


def pieces(folder, mode):
    return [h5py.File(path, mode) for path in sorted(Path(folder).glob("*.hdf5"))]


def write(folder, shuffled):
    for path in Path(folder).glob("*.hdf5"):
        shutil.copyfile(path, Path(shuffled) / path.name)
    files, random = pieces(shuffled, "r+"), np.random.default_rng(7)
    for group in ("PartType0", "PartType1"):
        ends = np.cumsum([len(file[group]["ParticleIDs"]) for file in files])
        order = random.permutation(ends[-1])
        for name in files[0][group]:
            values = np.concatenate([file[group][name][:] for file in files])[order]
            for file, part in zip(files, np.split(values, ends[:-1]), strict=True):
                file[group][name][...] = part
    for file in files:
        file.close()


def compare(expected, found, shuffled):
    expected, found = h5py.File(expected), h5py.File(found)
    for group in ("Group", "Subhalo", "IDs"):
        assert len(expected[group]) > 0 and list(expected[group]) == list(found[group])
        for name, dataset in expected[group].items():
            assert (dataset[:].tobytes() == found[group][name][:].tobytes()) == (name != "SnapshotRow"), name
    ids, types, rows = (found["IDs"][name][:] for name in ("ID", "Type", "SnapshotRow"))
    for kind in (0, 1):
        stored = np.concatenate([file[f"PartType{kind}/ParticleIDs"][:] for file in pieces(shuffled, "r")])
        assert_array_equal(stored[rows[types == kind]], ids[types == kind])


if __name__ == "__main__":
    {"write": write, "compare": compare}[sys.argv[1]](*sys.argv[2:])
