"""pynbody's units, in which the scale factor and h are factors. It is not imported."""

import math
from typing import Any

import numpy as np


def unit_of(value: object) -> Any:
    """That of one of pynbody's arrays or, since it gives a box's size as a unit, that unit. Otherwise None."""
    unit = value if _is_unit(value) else getattr(value, "units", None)
    return unit if _is_unit(unit) and not lacks_unit(unit) else None


def lacks_unit(unit: object) -> bool:
    return _is_unit(unit) and type(unit).__name__ == "NoUnit"


def context_of(*values: Any) -> dict[str, float]:
    """The `a` and `h` of the snapshots that the values are from, as far as those have them."""
    arrays = [value for value in values if unit_of(value) is not None and not _is_unit(value)]
    return {key: float(factor) for array in reversed(arrays) for key, factor in array.conversion_context().items()}


def settled(context: dict[str, float], redshift: float | None, hubble: float | None) -> tuple[float, float | None]:
    """The redshift and h, from the arguments or else from the snapshot. The two must not disagree."""
    if redshift is None:
        redshift = 1 / context["a"] - 1 if context.get("a", 0) > 0 else 0.0
    elif not math.isclose(context.get("a", 0) * (1 + redshift), 1, rel_tol=1e-3) and "a" in context:
        raise ValueError(f"`redshift` is {redshift}, and pynbody's snapshot has a = {context['a']:g}; leave it out")
    if hubble is not None and not math.isclose(context.get("h", hubble), hubble, rel_tol=1e-3):
        raise ValueError(f"`hubble` is {hubble}, and pynbody's snapshot has h = {context['h']:g}; leave it out")
    return redshift, context.get("h") if hubble is None else hubble


def converted(value: Any, unit: object, context: dict[str, float]) -> Any:
    """Bare numbers, or None if the units do not agree."""
    try:
        ratio = float(unit_of(value).ratio(unit, **context))
    except Exception:  # noqa: BLE001
        return None
    numbers = np.asarray(1.0 if _is_unit(value) else value)
    return numbers if ratio == 1 else numbers.astype(np.float64) * ratio


def _is_unit(value: object) -> bool:
    return type(value).__module__ == "pynbody.units"
