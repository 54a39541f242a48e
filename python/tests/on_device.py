"""What test_cuda.py runs on the stand-in driver. NVIDIA's `cuda.core` makes the arrays, and reads the labels."""

import ctypes
import gc
import json
import os
import signal
import threading
import time
from pathlib import Path

import matchmaker
import numpy as np
import pytest
from cuda.bindings import driver
from cuda.core import Buffer, Device
from cuda.core.utils import StridedMemoryView
from numpy.testing import assert_array_equal
from support import clumps, scipy_labels

STANDIN = ctypes.CDLL("libcuda.so.1")
POSITIONS = clumps(1500)
GPU = Device(1)
GPU.set_current()
STREAM = GPU.create_stream()


def checked(code, value=None):
    assert code == 0, code
    return value


class Uploaded:
    """A view of a NumPy array, on the GPU. The upload is still queued on a stream of ours, so a search that does not
    wait for that stream is refused by the stand-in."""

    def __init__(self, array, select=lambda whole: whole):
        self.whole, self.part = array, select(array)
        self.start = int(checked(*driver.cuMemAlloc(array.nbytes)))
        checked(*driver.cuMemcpyHtoDAsync(self.start, array.ctypes.data, array.nbytes, int(STREAM.handle)))
        self.address = self.start + self.part.ctypes.data - array.ctypes.data

    def interface(self, **changes):
        fields = self.part.__array_interface__ | {"data": (self.address, True), "stream": int(STREAM.handle)}
        return type("Array", (), {"__cuda_array_interface__": fields | changes})()

    def dlpack(self):
        memory = Buffer.from_handle(self.address, self.whole.nbytes, owner=self)
        strides = tuple(stride // self.part.itemsize for stride in self.part.strides)
        return Ordered(StridedMemoryView.from_buffer(memory, self.part.shape, strides, dtype=self.part.dtype))


class Ordered:
    """`cuda.core`'s views know no stream. This orders ours before the consumer's, as CuPy's and PyTorch's arrays do."""

    def __init__(self, view):
        self.view, self.__dlpack_device__ = view, view.__dlpack_device__

    def __dlpack__(self, *, stream, **options):
        event = STREAM.record()
        checked(*driver.cuStreamWaitEvent(stream, int(event.handle), 0))
        return self.view.__dlpack__(stream=stream, **options)


class Unversioned(Ordered):
    def __dlpack__(self, *, stream):
        return super().__dlpack__(stream=stream)


def read(view):
    assert (view.device_id, view.dtype) == (1, np.int64)
    labels = np.empty(view.shape, np.int64)
    checked(*driver.cuMemcpyDtoH(labels.ctypes.data, view.ptr, labels.nbytes))
    return labels


def counted(work):
    STANDIN.cuProfilerStart()
    work()
    STANDIN.standin_write_counts()
    return json.loads(Path(os.environ["STANDIN_COUNTS"]).read_text().splitlines()[-1])


def free_bytes():
    gc.collect()
    return driver.cuMemGetInfo()[1]


def every_layout_gives_scipys_labels_by_both_protocols():
    wide = np.hstack([POSITIONS[:, :1], POSITIONS])
    packed = np.zeros(len(POSITIONS), [("id", "i4"), ("x", "f8", 3)])
    packed["x"] = POSITIONS
    for make, box, rows in [
        (lambda: Uploaded(POSITIONS.astype(np.float32)).dlpack(), 10, POSITIONS),
        (lambda: Uploaded(wide, lambda whole: whole[::2, 1:]).dlpack(), None, POSITIONS[::2]),
        (lambda: Unversioned(Uploaded(POSITIONS.T.copy(), np.transpose).dlpack().view), 10, POSITIONS),
        (lambda: Uploaded(POSITIONS - [0, 30, -1e9]).interface(), 10, POSITIONS),
        (lambda: Uploaded(packed, lambda whole: whole["x"][::-1]).interface(), None, POSITIONS[::-1]),
        (lambda: Uploaded((POSITIONS // 1).astype(np.int32)).interface(), 10, POSITIONS // 1),
    ]:
        labels = matchmaker.fof(make(), 0.25, box)
        for view in (StridedMemoryView.from_dlpack, StridedMemoryView.from_cuda_array_interface):
            assert_array_equal(read(view(labels, int(STREAM.handle))), scipy_labels(rows, 0.25, box))


def small_groups_get_the_hosts_labels_by_every_way():
    array = Uploaded(POSITIONS).interface()
    for least, backend in [(2, "auto"), (20, "auto"), (2**40, "auto"), (20, "cpu")]:
        labels = matchmaker.fof(array, 0.25, 10, min_members=least, backend=backend)
        assert_array_equal(labels, matchmaker.fof(POSITIONS, 0.25, 10, min_members=least, backend="cpu"))
    assert_array_equal(np.from_dlpack(labels, device="cpu"), labels)
    assert len(matchmaker.fof(Uploaded(POSITIONS).interface(shape=(0, 3), data=(0, True)), 0.25)) == 0


def the_catalogue_is_the_hosts():
    ids, masses = np.arange(1500, 0, -1, dtype=np.int32), np.linspace(1e9, 2e9, 1500)
    arrays = [POSITIONS, POSITIONS.astype(np.float32), masses, ids]
    for name, (x, v, m, i) in {"cpu": arrays, "cuda": [Uploaded(array).dlpack() for array in arrays]}.items():
        matchmaker.find_halos(x, v, m, 0.25, 10, ids=i, backend=name, output=name)
    assert Path("cuda.hdf5").read_bytes() == Path("cpu.hdf5").read_bytes()


def calls_reuse_their_buffers_keep_off_the_bus_and_leak_nothing():
    uploaded = Uploaded(clumps(4000, box=30))
    # The first search of a device also runs its self-test.
    matchmaker.fof(uploaded.interface(shape=(1, 3)), 0.25)
    matchmaker.free_gpu_memory()
    before = free_bytes()
    first, _, third = (counted(lambda: matchmaker.fof(uploaded.dlpack(), 0.25, min_members=5)) for _ in range(3))
    assert first["uploaded_bytes"] + first["downloaded_bytes"] < 10_000
    assert third["uploaded_bytes"] + third["downloaded_bytes"] < 0.1 * 4000
    assert (third["allocations"], third["context_waits"]) == (1, 0)

    # A consumer's view keeps the labels, on any thread, and a capsule that no one took does not.
    labels = matchmaker.fof(uploaded.dlpack(), 0.25)
    views = [StridedMemoryView.from_dlpack(labels, -1), labels.__dlpack__(), labels.__dlpack__(copy=True)]
    del labels
    matchmaker.free_gpu_memory()
    assert free_bytes() == before - 2 * 8 * 4000
    thread = threading.Thread(target=views.clear)
    thread.start()
    thread.join()
    assert free_bytes() == before
    kept = np.empty_like(uploaded.whole)
    checked(*driver.cuMemcpyDtoH(kept.ctypes.data, uploaded.start, kept.nbytes))
    assert_array_equal(kept, uploaded.whole)


def mistakes_are_named():
    uploaded, bad = Uploaded(POSITIONS), POSITIONS.copy()
    bad[[700, 1400], 1] = np.inf, np.nan
    for array, kind, words in [
        (Uploaded(bad).dlpack(), ValueError, "index 700 is not finite"),
        (uploaded.interface(shape=(1501, 3)), ValueError, "does not lie in a GPU's memory"),
        (uploaded.interface(data=(POSITIONS.ctypes.data, True)), ValueError, "does not lie in a GPU's memory"),
        (uploaded.interface(strides=(22, 8)), ValueError, "aligned"),
        (uploaded.interface(shape=(3, 1500)), ValueError, "transpose"),
        (uploaded.interface(mask=uploaded), ValueError, "mask"),
        (uploaded.interface(stream=0), ValueError, "stream 0"),
        (uploaded.interface(typestr=">f8"), TypeError, ">f8"),
        (Uploaded(POSITIONS.astype(np.float16)).dlpack(), TypeError, "16 bits"),
    ]:
        for box in (10, None):
            with pytest.raises(kind, match=words):
                matchmaker.fof(array, 0.25, box)


def the_array_can_be_freed_after_ctrl_c():
    uploaded = Uploaded(clumps(100_000, box=100))
    STREAM.sync()
    matchmaker.free_gpu_memory()
    before = free_bytes()

    def interrupt_the_kernels():
        GPU.set_current()
        while driver.cuMemGetInfo()[1] > before - 100_000 * 16:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_the_kernels, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        matchmaker.fof(uploaded.interface(), 0.25)
    checked(*driver.cuMemFree(uploaded.start))
    assert_array_equal(matchmaker.fof(Uploaded(POSITIONS).dlpack(), 0.25), scipy_labels(POSITIONS, 0.25))


def a_full_gpu_goes_by_the_host():
    positions = clumps(4000, box=30)
    array = Uploaded(positions).interface()
    matchmaker.free_gpu_memory()
    os.environ["STANDIN_TAKEN"] = str(free_bytes() - 250_000)
    assert_array_equal(matchmaker.fof(array, 0.1, 30), scipy_labels(positions, 0.1, 30))


every_layout_gives_scipys_labels_by_both_protocols()
small_groups_get_the_hosts_labels_by_every_way()
the_catalogue_is_the_hosts()
calls_reuse_their_buffers_keep_off_the_bus_and_leak_nothing()
mistakes_are_named()
the_array_can_be_freed_after_ctrl_c()
a_full_gpu_goes_by_the_host()
print("passed")
