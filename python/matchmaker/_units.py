"""Values that carry units, from astropy, unyt and yt, pint or pynbody. None is imported unless its values are met."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _pynbody_units


@dataclass(frozen=True)
class Unit:
    """A unit of the catalogue, which is `name` over h to the power `per_h`."""

    name: str
    per_h: int
    in_yt: str
    in_pynbody: str


LENGTH = Unit("Mpc", 1, "Mpccm/h", "Mpc a h^-1")
MASS = Unit("Msun", 1, "Msun/h", "Msol h^-1")
VELOCITY = Unit("km/s", 0, "km/s", "km s^-1")


def unit_of(name: str, value: object) -> Any:
    """None for bare numbers."""
    if isinstance(value, list | tuple):
        if _holds_units(value):
            raise TypeError(
                f"`{name}` is a list of values with units, which NumPy would drop; give one array with one unit"
            )
        return None
    if (unit := _pynbody_units.unit_of(value)) is not None:
        return unit
    unit = getattr(value, "unit", None)
    unit = getattr(value, "units", None) if unit is None else unit
    if _pynbody_units.lacks_unit(unit):
        return None
    # A table's column of that name is no unit.
    return None if hasattr(unit, "__len__") and not isinstance(unit, str) else unit


def bare(value: Any) -> Any:
    """The numbers of a value that may have a unit. NumPy takes them from astropy's and unyt's by itself."""
    return getattr(value, "magnitude", value)


def check_lengths_alike(positions: object, **lengths: object) -> None:
    """Refuses a mix of lengths with and without units, since a bare one could be meant in any."""
    unit = unit_of("positions", positions)
    for name, length in lengths.items():
        if length is None:
            continue
        if (unit_of(name, length) is None) != (unit is None):
            has, lacks = (name, "positions") if unit is None else ("positions", name)
            raise ValueError(f"`{has}` has a unit and `{lacks}` has none; give both a unit, or neither")
        if len({getattr(value, "comoving", None) for value in (positions, length)} - {None}) > 1:
            raise ValueError(f"only one of `positions` and `{name}` is comoving; convert one of them")


def in_unit_of(positions: object, name: str, length: Any) -> Any:
    """A length as a bare number in the unit of the positions."""
    unit = unit_of("positions", positions)
    if unit is None or length is None:
        return length
    if _pynbody_units.unit_of(length) is None:
        converted = None if _pynbody_units.unit_of(positions) is not None else _converted(length, unit)
    else:
        converted = _pynbody_units.converted(length, unit, _pynbody_units.context_of(positions, length))
    if converted is None:
        cause = f"`{name}` is in {unit_of(name, length)}, which does not convert to the positions' {unit}"
        raise ValueError(f"{cause}; give both in one unit, from one package")
    return converted


def in_catalogue_unit(name: str, value: Any, unit: Unit, hubble: float | None, redshift: float) -> Any:
    """Bare numbers in a unit of the catalogue. Those that have no unit are in it already."""
    own = unit_of(name, value)
    if own is None:
        return value
    if _pynbody_units.unit_of(value) is not None:
        context = {"a": 1 / (1 + redshift) if redshift > -1 else 1.0} | ({} if hubble is None else {"h": hubble})
        if (converted := _pynbody_units.converted(value, unit.in_pynbody, context)) is None:
            remedy = "check its unit, or give `hubble`" if hubble is None else "check its unit"
            raise ValueError(f"`{name}` is in pynbody's {own}, which does not convert to {unit.in_pynbody}; {remedy}")
        return converted
    if unit is LENGTH and getattr(value, "comoving", None) is False:
        raise ValueError(f"`{name}` is physical; convert it to comoving")
    if (converted := _converted(value, _with_h(own, unit))) is not None:
        return converted
    if (converted := _converted(value, unit.name)) is None:
        raise ValueError(f"`{name}` is in {own}, which does not convert to {unit.name}; check its unit")
    if hubble is None:
        raise ValueError(f"`{name}` is in {own}, and the catalogue in {unit.name}/h; give `hubble`, or bare numbers")
    return np.asarray(converted, np.float64) * hubble**unit.per_h


def _with_h(own: object, unit: Unit) -> object:
    """The unit in the terms of the package that `own` is from."""
    if not type(own).__module__.startswith("astropy"):
        return unit.in_yt
    units, cosmology = (importlib.import_module(f"astropy.{part}") for part in ("units", "cosmology.units"))
    return units.Unit(unit.name) / cosmology.littleh**unit.per_h


def _converted(value: Any, unit: object) -> Any:
    """None if the units do not agree. Each package has exceptions of its own for that."""
    try:
        if unit_of("", value) == unit:
            return np.asarray(bare(value))
        # In double precision: a mass in grams overflows single, and positions would be rounded twice.
        return np.asarray(bare(value.astype(np.float64).to(unit) if hasattr(value, "astype") else value.to(unit)))
    except MemoryError:
        raise
    except Exception:  # noqa: BLE001
        return None


def _holds_units(items: list[Any] | tuple[Any, ...]) -> bool:
    return any(
        _holds_units(item) if isinstance(item, list | tuple) else unit_of("", item) is not None
        for item in items
        if type(item) not in (float, int)
    )
