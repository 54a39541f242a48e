"""Any real array as one that the extension can read in place."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _device

Reals = NDArray[np.float32] | NDArray[np.float64]

# Rows copied between two chances for Ctrl-C.
_BLOCK = 1 << 20


def vectors(name: str, values: object) -> Reals:
    """One row of three for each particle."""
    source = _source(name, values)
    if source.shape == (0,):
        return np.empty((0, 3))
    if len(source.shape) != 2 or source.shape[1] != 3:
        remedy = (
            "transpose it" if source.shape[:1] == (3,) and len(source.shape) == 2 else "give x, y and z in each row"
        )
        raise ValueError(f"`{name}` has the shape {source.shape}, not (N, 3); {remedy}")
    return _native_floats(source)


def masses(values: object) -> Reals:
    """One for each particle, or one for all."""
    source = _source("masses", values)
    if len(source.shape) > 1:
        raise ValueError(f"`masses` has the shape {source.shape}, not (N,); give one a particle, or a single number")
    return _native_floats(np.atleast_1d(source[()]) if source.shape == () else source)


def is_one_value(values: object, count: int) -> bool:
    """Whether this is one value broadcast to every particle, as `read_snapshot` gives equal masses."""
    return isinstance(values, np.ndarray) and values.shape == (count,) and values.strides == (0,) and count > 0


def ids(values: object) -> NDArray[np.uint64]:
    source = _source("ids", values)
    if len(source.shape) != 1:
        raise ValueError(f"`ids` has the shape {source.shape}, not (N,); give one a particle")
    if source.dtype.kind == "u":
        return _in_order(source, np.uint64)
    # yt, for one, gives IDs as floats.
    signed = _in_order(source, np.int64 if source.dtype.kind == "i" else np.float64)
    is_exact = signed.dtype.kind == "i" or bool(np.all((signed == np.floor(signed)) & (signed <= 2.0**53)))
    if not is_exact or signed.min(initial=0) < 0:
        raise ValueError("`ids` has a value that is negative or no exact integer; give integers from 0")
    return signed.view(np.uint64) if signed.dtype.kind == "i" else signed.astype(np.uint64)


def require_memory(size: int) -> None:
    """Raises MemoryError now, where the same refusal within the extension would end the process."""
    try:
        np.empty(size, np.uint8)
    except MemoryError:
        raise MemoryError(f"the search needs about {size / 1e9:.1f} GB more; allow more memory") from None


def _source(name: str, values: Any) -> Any:
    """Something with a shape, a real dtype and slices. An h5py dataset stays on disk, and a GPU's array is copied."""
    if (borrowed := values if isinstance(values, _device.DeviceArray) else _device.borrow(name, values)) is not None:
        require_memory(math.prod(borrowed.shape) * borrowed.dtype.itemsize)
        return borrowed.to_host()
    if hasattr(values, "__dlpack__") and not hasattr(values, "__array__"):
        values = np.from_dlpack(values)
    if np.ma.is_masked(values):
        raise ValueError(f"`{name}` has masked values; drop those particles")
    is_dataset = type(values).__module__.startswith("h5py") and getattr(values, "shape", None) is not None
    try:
        source = values if is_dataset else np.asarray(values)
    except ValueError as error:
        raise ValueError(f"`{name}` is no regular array ({error}); give rows of equal length") from None
    if source.dtype.kind not in "fiu":
        raise TypeError(f"`{name}` holds {source.dtype}, not real numbers; give floats or integers")
    return source


def _native_floats(source: Any) -> Reals:
    is_single = source.dtype.kind == "f" and source.dtype.itemsize <= 4
    return _in_order(source, np.float32 if is_single else np.float64)


def _in_order(source: Any, kind: type[np.generic]) -> NDArray[Any]:
    if isinstance(source, np.ndarray) and source.dtype == kind and source.flags.c_contiguous and source.flags.aligned:
        return source
    copy = np.empty(source.shape, kind)
    for start in range(0, len(copy), _BLOCK):
        copy[start : start + _BLOCK] = source[start : start + _BLOCK]
    return copy
