"""Living in a Python process: other libraries, threads, Ctrl-C, forks, and the command."""

import importlib.metadata
import sys
from concurrent.futures import ThreadPoolExecutor

import matchmaker
import pytest
from numpy.testing import assert_array_equal
from support import COMMAND, HISTORY, SAMPLE, clumps, python, run, scipy_labels


@pytest.mark.parametrize("imports", ["matchmaker, h5py, astropy.io.fits", "h5py, astropy.io.fits, matchmaker"])
def test_other_copies_of_hdf5_and_cfitsio_do_not_clash(imports, tmp_path):
    script = f"""
        import sys, {imports}
        with h5py.File(sys.argv[1]) as snapshot, h5py.File("packed.hdf5", "w") as packed:
            for group in ("Header", "Parameters"):
                snapshot.copy(group, packed)
            for name, values in snapshot["PartType1"].items():
                packed.create_dataset("PartType1/" + name, data=values, compression="gzip", shuffle=True)
        with h5py.File("packed.hdf5"):
            catalogue = matchmaker.find("packed.hdf5", output="halos")
        catalogue.write("halos.fits")
        with h5py.File("halos.hdf5") as file:
            print(file["Group/GroupLen"][0], astropy.io.fits.getdata("halos.fits")["NP"][0])
        with h5py.File(sys.argv[2]) as gadget:
            print(gadget["Group/GroupLen"][0], matchmaker.read_catalogue("halos.fits").halos["NP"][0])
    """
    printed = python(script, HISTORY / "snapshot_006.hdf5", HISTORY / "fof_subhalo_tab_006.hdf5", folder=tmp_path)
    assert printed.split() == printed.split()[:1] * 4


def test_threads_may_call_at_once():
    scenes = [clumps(seed=seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for positions, labels in zip(scenes, pool.map(lambda scene: matchmaker.fof(scene, 0.2), scenes), strict=True):
            assert_array_equal(labels, scipy_labels(positions, 0.2))


def test_ctrl_c_returns_in_the_middle_of_a_step(tmp_path):
    """The signal comes from a Python thread, which needs the GIL, as soon as the worker has used some CPU time."""
    script = """
        import os, signal, threading, time, numpy, matchmaker

        def press_ctrl_c():
            start = time.process_time()
            while time.process_time() < start + 0.2:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        def is_busy():
            start = time.process_time()
            time.sleep(0.1)
            return time.process_time() > start + 0.002

        signal.signal(signal.SIGINT, signal.default_int_handler)
        positions = numpy.random.default_rng(1).random((10**7, 3), "f4")
        threading.Thread(target=press_ctrl_c).start()
        try:
            matchmaker.fof(positions, 0.004, 1, backend="cpu", threads=1)
        except KeyboardInterrupt:
            del positions
            print(is_busy(), matchmaker.fof([[0, 0, 0], [0, 0, 1]], 2))
    """
    assert python(script, folder=tmp_path, OPENBLAS_NUM_THREADS="1") == "True [0 0]\n"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_children_work_after_the_parent_has(method, tmp_path):
    script = """
        import functools, multiprocessing, sys, matchmaker
        find = functools.partial(matchmaker.find, format="fits", threads=2)
        if __name__ == "__main__":
            find(sys.argv[2])
            with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
                print(*(catalogue.halos["NP"][0] for catalogue in pool.map(find, sys.argv[2:] * 2)))
    """
    assert python(script, method, SAMPLE, folder=tmp_path) == "1483 1483\n"


def test_too_little_memory_is_an_exception(tmp_path):
    script = """
        import resource, numpy, matchmaker
        positions = numpy.zeros((10**8, 3), "f4")
        pages = int(open("/proc/self/statm").read().split()[0])
        resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 10**9,) * 2)
        try:
            matchmaker.fof(positions, 1)
        except MemoryError as error:
            print(error)
    """
    assert "allow more memory" in python(script, folder=tmp_path)


def test_the_command_is_installed(tmp_path):
    version = importlib.metadata.version("matchmaker-fof")
    assert run(COMMAND, "--version").stdout == f"matchmaker {version}\n"
    assert matchmaker.__version__ == version
    assert "Usage: matchmaker" in run(sys.executable, "-m", "matchmaker", "--help", folder=tmp_path).stdout
    assert run(COMMAND, "info", "none", folder=tmp_path, status=1).stderr.startswith("error: none: ")
