"""Arrays in a GPU's memory, by DLPack or the CUDA Array Interface, and labels there."""

import math
import operator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _native

# DLPack's devices, kinds of number and flags.
_CPU, _CUDA, _CUDA_MANAGED = 1, 2, 13
_KINDS = {0: "i", 1: "u", 2: "f"}
_IS_COPIED = 2
_LEGACY_STREAM = 1


class _HasDlpack(Protocol):
    def __dlpack_device__(self) -> Any: ...


class _HasCudaInterface(Protocol):
    @property
    def __cuda_array_interface__(self) -> Any: ...


Shared = _HasDlpack | _HasCudaInterface


@dataclass(frozen=True)
class DeviceArray:
    native: _native.Borrowed
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def to_host(self) -> NDArray[Any]:
        return self.native.download().view(self.dtype)[: math.prod(self.shape)].reshape(self.shape)


class DeviceLabels:
    """What `fof` gives for positions on a GPU: N 64-bit labels on the same one, complete when it returns.

    `cupy.asarray`, `torch.from_dlpack` and `jax.numpy.from_dlpack` share their memory, and `numpy.asarray` copies it.
    """

    dtype = np.dtype(np.int64)
    ndim = 1

    def __init__(self, native: _native.Labels) -> None:
        self._native = native

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<DeviceLabels of {len(self):,} particles, on GPU {self._native.gpu}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("the labels are on a GPU, so NumPy needs a copy; leave out copy=False")
        return np.asarray(self._native.download(), dtype)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        data = (self._native.address, False)
        return {
            "version": 3,
            "shape": self.shape,
            "typestr": self.dtype.str,
            "data": data,
            "strides": None,
            "stream": None,
        }

    def __dlpack_device__(self) -> tuple[int, int]:
        return _CUDA, self._native.gpu

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> Any:
        # No work on them is left, so no stream has to wait.
        if dl_device is not None and tuple(dl_device) != self.__dlpack_device__():
            if dl_device[0] != _CPU or copy is False:
                raise BufferError(
                    f"the labels are on GPU {self._native.gpu}; take them there, or copy them to the host"
                )
            options: dict[str, Any] = {} if max_version is None else {"max_version": max_version}
            return self._native.download().__dlpack__(**options)
        native = _native.Labels(self._native.download(), self._native.gpu) if copy else self._native
        return native.capsule(max_version is not None and max_version[0] >= 1, _IS_COPIED if copy else 0)


def borrow(name: str, values: Any) -> DeviceArray | None:
    """None unless the values are on a CUDA device."""
    device = _dlpack_device(values)
    if device is not None:
        return _from_dlpack(name, values, device[1]) if device[0] in (_CUDA, _CUDA_MANAGED) else None
    interface = getattr(values, "__cuda_array_interface__", None)
    return None if interface is None else _from_interface(name, values, interface)


def _dlpack_device(values: Any) -> tuple[int, int] | None:
    if not (hasattr(values, "__dlpack__") and hasattr(values, "__dlpack_device__")):
        return None
    try:
        kind, number = values.__dlpack_device__()
    except (BufferError, TypeError):
        # As for one of JAX's that is spread over devices. NumPy can still gather it.
        if hasattr(values, "__array__"):
            return _CPU, 0
        raise
    return int(kind), int(number)


def _from_dlpack(name: str, values: Any, gpu: int) -> DeviceArray:
    stream = _native.Stream(gpu)
    try:
        capsule = values.__dlpack__(stream=stream.handle, max_version=(1, 0))
    except TypeError:
        capsule = values.__dlpack__(stream=stream.handle)
    lent = _native.Lent(capsule)
    code, bits, lanes = lent.kind
    if code not in _KINDS or bits not in (32, 64) or lanes != 1:
        raise _wrong_type(name, f"DLPack's type {code} of {lanes} x {bits} bits")
    dtype = np.dtype(f"{_KINDS[code]}{bits // 8}")
    strides = None if lent.strides is None else [stride * dtype.itemsize for stride in lent.strides]
    return _borrowed(name, (lent, stream), lent.address, dtype, lent.shape, strides, stream.handle, gpu)


def _from_interface(name: str, values: object, interface: Any) -> DeviceArray:
    try:
        dtype, address, shape = np.dtype(interface["typestr"]), interface["data"][0], interface["shape"]
    except (KeyError, TypeError, IndexError) as error:
        raise ValueError(f"`{name}` has a faulty __cuda_array_interface__ ({error!r}); mend its producer") from None
    if interface.get("mask") is not None:
        raise ValueError(f"`{name}` has a mask; drop the masked particles")
    if dtype.kind not in "fiu" or dtype.itemsize not in (4, 8) or not dtype.isnative:
        raise _wrong_type(name, dtype.str)
    # Before version 3 no stream was named, and work was on the default one.
    stream = interface.get("stream", None if interface.get("version", 0) >= 3 else _LEGACY_STREAM)
    if stream == 0:
        raise ValueError(f"`{name}` names the stream 0, which is ambiguous; give 1, 2, a stream's handle or None")
    return _borrowed(name, values, address or 0, dtype, shape, interface.get("strides"), stream, 0)


def _wrong_type(name: str, kind: str) -> TypeError:
    return TypeError(f"`{name}` is on a GPU and holds {kind}; give floats or integers of 32 or 64 bits")


def _borrowed(
    name: str, owner: object, address: int, dtype: np.dtype[Any], shape: Any, strides: Any, stream: int | None, gpu: int
) -> DeviceArray:
    shape = tuple(map(operator.index, shape))
    if len(shape) > 2 or min(shape, default=0) < 0 or (strides is not None and len(strides) != len(shape)):
        raise ValueError(f"`{name}` has the shape {shape} and the strides {strides}; give a row for each particle")
    rows, columns = (*shape, 1, 1)[:2]
    row_bytes, column_bytes = (columns * dtype.itemsize, dtype.itemsize) if strides is None else (*strides, 0, 0)[:2]
    try:
        native = _native.Borrowed(
            owner, address, dtype.str[1:], (rows, columns), (row_bytes, column_bytes), stream, gpu
        )
    except (ValueError, OverflowError) as error:
        raise ValueError(f"`{name}`: {error}") from None
    return DeviceArray(native, shape, dtype)
