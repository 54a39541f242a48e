"""Python's arguments as the options of the command."""

import operator
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native, _units

PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def parse(keywords: Mapping[str, object]) -> _native.Options:
    """Checks them as a parameter file's are. None leaves an option at its default."""
    return _native.Options(pairs(keywords))


def pairs(keywords: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(key, _text(key, value)) for key, value in keywords.items() if value is not None]


def path(value: PathLike) -> str:
    return os.path.expanduser(os.fsdecode(value))


def number(name: str, value: Any) -> float:
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or _units.unit_of(name, value) is not None:
        raise TypeError(f"`{name}` is {value!r}; give a real number")
    if array.size != 1:
        raise ValueError(f"`{name}` has the shape {array.shape}; give one number")
    return float(array.item())


def side(value: Any) -> float:
    """Of a cube, which snapshots may give as three equal sides."""
    sides = np.asarray(value)
    if sides.shape == (3,):
        if not np.all(sides == sides[0]):
            raise ValueError(f"`box_size` is {value}, but a periodic box must be a cube; give one side")
        value = sides[0]
    return number("box_size", value)


def whole(name: str, value: Any, least: int) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` is {value!r}; give an integer") from None
    if not least <= count < 2**63:
        raise ValueError(f"`{name}` is {count}; give an integer from {least} to 2**63 - 1")
    return count


def threads(value: object) -> int | None:
    return parse({"threads": value}).threads


def _text(key: str, value: Any) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if _units.unit_of(key, value) is not None:
        raise TypeError(f"`{key}` is {value}, with a unit; give a bare number, in the unit of the command's option")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | set | frozenset | range):
        return ",".join(_text(key, item) for item in value)
    return str(value)
