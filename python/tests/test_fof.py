"""Labels, against scipy's, from every kind of array."""

import tracemalloc

import astropy.units as u
import h5py
import numpy as np
import pytest
import unyt
from matchmaker import fof, read_snapshot
from numpy.testing import assert_array_equal
from support import SAMPLE, clumps, scipy_labels

POSITIONS = clumps()
EXPECTED = scipy_labels(POSITIONS, 0.21, 10)


@pytest.mark.parametrize("box_size", [10, None])
@pytest.mark.parametrize("length", [0.01, 0.21, 0.6, 30])
def test_labels_are_scipys(box_size, length):
    positions = POSITIONS[: 3000 if length < 1 else 300]
    assert_array_equal(fof(positions, length, box_size), scipy_labels(positions, length, box_size))


@pytest.mark.parametrize("threads", [1, 3])
def test_labels_of_a_simulation_are_scipys(threads):
    positions = np.random.default_rng(2).permutation(read_snapshot(SAMPLE).positions)
    assert_array_equal(fof(positions, 0.1, 16, threads=threads), scipy_labels(positions, 0.1, 16))


@pytest.mark.parametrize("least", [0, 2, 3, 50, 10**6])
def test_small_groups_get_minus_one_and_leave_no_gaps(least):
    is_kept = np.bincount(EXPECTED) >= least
    expected = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[EXPECTED]
    assert_array_equal(fof(POSITIONS, 0.21, 10, min_members=least), expected)


def test_only_a_box_wraps():
    assert_array_equal(fof(POSITIONS + [-30, 10, 0], 0.21, [10, 10, 10]), EXPECTED)
    open_labels = scipy_labels(POSITIONS, 0.21)
    assert open_labels.max() > EXPECTED.max()
    assert_array_equal(fof(POSITIONS - 1e6, 0.21), open_labels)


def test_few_particles_and_exact_distances():
    assert fof([], 1).shape == fof(np.empty((0, 3)), 1, 5).shape == (0,)
    assert_array_equal(fof([[1, 2, 3]], 1), [0])
    assert_array_equal(fof(np.ones((70, 3)), 1e-3), np.zeros(70))
    assert_array_equal(fof([[0, 0, 0], [3, 4, 0], [6, 8, 1], [6, 8, 6]], 5), [0, 0, 1, 1])


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def mapped(array, folder):
    np.save(folder / "positions.npy", array)
    return np.load(folder / "positions.npy", mmap_mode="r")


def dataset(array, folder):
    return h5py.File(folder / "positions.hdf5", "w").create_dataset("x", data=array.astype(">f4"), compression="gzip")


FORMS = {
    "single": lambda x, _: x.astype("f4"),
    "long": lambda x, _: x.astype(np.longdouble),
    "swapped": lambda x, _: x.astype(x.dtype.newbyteorder()),
    "fortran": lambda x, _: np.asfortranarray(x),
    "strided": lambda x, _: np.repeat(x, 2, axis=1)[:, ::2],
    "backwards": lambda x, _: x[::-1].copy()[::-1],
    "read-only": lambda x, _: np.broadcast_to(x, x.shape),
    "unaligned": lambda x, _: unaligned(x),
    "unmasked": lambda x, _: np.ma.array(x),
    "list": lambda x, _: x.tolist(),
    "mapped": mapped,
    "h5py": dataset,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_real_array_gives_the_same(form, tmp_path):
    assert_array_equal(fof(FORMS[form](POSITIONS, tmp_path), 0.21, 10), EXPECTED)


@pytest.mark.parametrize("dtype", ["i4", ">i8", "u4"])
def test_integers_give_the_same(dtype):
    assert_array_equal(fof((POSITIONS * 2**16).astype(dtype), 0.21 * 2**16, 10 * 2**16), EXPECTED)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_only_arrays_that_need_it_are_copied(dtype, monkeypatch):
    monkeypatch.setattr("matchmaker._arrays.require_memory", lambda size: None)

    def allocated(positions):
        tracemalloc.start()
        fof(positions, 0.01, 10)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    positions = POSITIONS.astype(dtype)
    assert allocated(np.asfortranarray(positions)) >= positions.nbytes > 2 * allocated(positions)


@pytest.mark.parametrize("units", [u, unyt])
def test_units_are_converted_or_refused(units):
    positions = POSITIONS * units.Mpc
    assert_array_equal(fof(positions, 210 * units.kpc, 1e7 * units.pc), EXPECTED)
    for arguments, words in [
        ((positions, 0.21), "`positions` has a unit and `linking_length` has none"),
        ((positions, 210 * units.kpc, 10), "`box_size` has none"),
        ((POSITIONS, 210 * units.kpc), "`positions` has none"),
        ((positions, 1 * units.s), "does not convert"),
    ]:
        with pytest.raises(ValueError, match=words):
            fof(*arguments)
    with pytest.raises(TypeError, match="list of values with units"):
        fof(list(positions[:5]), 0.21)


def test_units_of_two_packages_are_not_mixed():
    for positions, length in [(POSITIONS * u.Mpc, 210 * unyt.kpc), (POSITIONS * unyt.Mpc, 210 * u.kpc)]:
        try:
            labels = fof(positions, length)
        except ValueError as error:
            assert "does not convert" in str(error)
        else:
            assert_array_equal(labels, scipy_labels(POSITIONS, 0.21))


def spoilt(value):
    positions = POSITIONS.copy()
    positions[2500, 1] = value
    return positions


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"positions": POSITIONS.T}, ValueError, r"\(3, 3000\), not \(N, 3\); transpose"),
        ({"positions": POSITIONS[:, :2]}, ValueError, "not \\(N, 3\\)"),
        ({"positions": 3.0}, ValueError, "not \\(N, 3\\)"),
        ({"positions": [[1, 2, 3], [1, 2]]}, ValueError, "no regular array"),
        ({"positions": POSITIONS + 0j}, TypeError, "complex128, not real"),
        ({"positions": None}, TypeError, "not real"),
        ({"positions": np.ma.masked_less(POSITIONS, 1)}, ValueError, "masked"),
        ({"positions": spoilt(np.nan)}, ValueError, "index 2500 is not finite"),
        ({"positions": spoilt(np.nan), "box_size": None}, ValueError, "index 2500 is not finite"),
        ({"positions": spoilt(-np.inf), "box_size": None}, ValueError, "index 2500 is not finite"),
        ({"positions": spoilt(1e300), "box_size": None}, ValueError, "need a cube"),
        ({"positions": spoilt(1e12), "box_size": None}, ValueError, "blurs the linking length"),
        ({"linking_length": 0}, ValueError, "linking length is 0"),
        ({"linking_length": np.nan}, ValueError, "linking length is NaN"),
        ({"linking_length": "0.2"}, TypeError, "real number"),
        ({"box_size": -1}, ValueError, "box size is -1"),
        ({"box_size": [10, 10, 20]}, ValueError, "must be a cube"),
        ({"min_members": -1}, ValueError, "min_members"),
        ({"min_members": 2.5}, TypeError, "min_members"),
        ({"backend": "tpu"}, ValueError, "auto, cpu, cuda"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_input_raises(change, kind, words):
    with pytest.raises(kind, match=words):
        fof(**{"positions": POSITIONS, "linking_length": 0.21, "box_size": 10} | change)


def test_an_array_on_the_host_that_has_only_dlpack_is_taken():
    positions = clumps()[::2]
    methods = {name: staticmethod(getattr(positions, name)) for name in ["__dlpack__", "__dlpack_device__"]}
    assert_array_equal(fof(type("Array", (), methods)(), 0.25), scipy_labels(positions, 0.25))
