"""Checks of the arguments that several estimators have."""

from typing import Any

from skbivlife._utils import check_option
from skbivlife.distributions._base import number, one_or_two


def optional_number(name: str, value: Any, **limits: Any) -> float | None:
    """Return a positive number, or None."""
    return None if value is None else number(name, value, **limits)


def flag(name: str, value: Any) -> bool:
    """Return a boolean argument."""
    check_option(name, value, (True, False))
    return bool(value)


def shapes(shape: Any, common_shape: Any) -> tuple[tuple[float, float] | None, bool]:
    """Return both components' fixed shapes, or None, and whether they share one."""
    common = flag("common_shape", common_shape)
    fixed = None if shape is None else one_or_two("shape", shape)
    if common and fixed is not None and fixed[0] != fixed[1]:
        raise ValueError(f"Two different shapes, {shape!r}, need common_shape=False.")
    return fixed, common
