"""The CUDA backend, on the stand-in driver that `cargo test` builds."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import REPOSITORY, clumps, python, scipy_labels

STANDIN = Path(os.environ.get("CARGO_TARGET_DIR", REPOSITORY / "target")).resolve() / "debug/deps/libstandin.so"
POSITIONS = clumps(1500)


@pytest.fixture
def on_standin(tmp_path):
    assert STANDIN.exists(), "run `cargo build -p standin`"
    (tmp_path / "libcuda.so.1").symlink_to(STANDIN)
    np.save(tmp_path / "positions.npy", POSITIONS)
    return lambda script, **settings: python(script, folder=tmp_path, LD_LIBRARY_PATH=str(tmp_path), **settings)


def test_the_gpu_gives_scipys_labels_and_the_cpus_halos_and_a_fork_does_without(on_standin, tmp_path):
    script = """
        import os, numpy as np, matchmaker
        x = np.load("positions.npy")
        np.save("labels.npy", [matchmaker.fof(x, 0.25, 10, backend="cuda"), matchmaker.fof(x, 0.25)])
        for backend in ["cuda", "cpu"]:
            matchmaker.find_halos(x, x, 1e10, 0.25, 10, backend=backend, output=backend, format="fits")
        if os.fork() == 0:
            np.save("forked.npy", matchmaker.fof(x, 0.25))
            try:
                matchmaker.fof(x, 0.25, backend="cuda")
            except RuntimeError as error:
                print(error)
        else:
            os.wait()
    """
    assert 'start method "spawn"' in on_standin(script)
    assert_array_equal(np.load(tmp_path / "labels.npy"), [scipy_labels(POSITIONS, 0.25, box) for box in (10, None)])
    assert_array_equal(np.load(tmp_path / "forked.npy"), scipy_labels(POSITIONS, 0.25))
    assert (tmp_path / "cuda.fits").read_bytes() == (tmp_path / "cpu.fits").read_bytes()


def test_more_particles_than_the_gpu_holds_get_the_same_labels(on_standin, tmp_path):
    positions = clumps(4000, box=30)
    np.save(tmp_path / "positions.npy", positions)
    script = """
        import logging, sys, numpy as np, matchmaker
        logging.basicConfig(level="INFO", stream=sys.stdout)
        np.save("labels.npy", matchmaker.fof(np.load("positions.npy"), 0.1, 30, backend="cuda"))
    """
    assert "pieces, to fit the backend" in on_standin(script, STANDIN_MEMORY="200000")
    assert_array_equal(np.load(tmp_path / "labels.npy"), scipy_labels(positions, 0.1, 30))


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"STANDIN_DEVICES": "0"}, "no NVIDIA GPU"), ({}, "CUDA_ERROR")],
)
def test_a_missing_or_failing_gpu_raises(on_standin, settings, words):
    script = """
        import os, numpy as np, matchmaker
        try:
            matchmaker.fof(np.zeros((2, 3)), 0.25, backend="cuda")
            os.environ["STANDIN_FAIL"] = "cuLaunchKernel"
            matchmaker.fof(np.load("positions.npy"), 0.25, backend="cuda")
        except RuntimeError as error:
            print(error)
    """
    assert words in on_standin(script, **settings)


@pytest.mark.skipif(sys.version_info < (3, 11), reason="cuda.core needs Python 3.11")
def test_arrays_on_the_device(on_standin, tmp_path):
    tests = Path(__file__).parent
    script = f"import runpy, sys; sys.path.append({str(tests)!r}); runpy.run_module('on_device')"
    assert "passed" in on_standin(script, STANDIN_DEVICES="2", STANDIN_COUNTS=str(tmp_path / "counts"))
