"""Checks of the arguments that several estimators have."""

import math
from typing import TypeAlias

from skbivlife._utils import check_option
from skbivlife.distributions._base import number, one_or_two
from skbivlife.fitting._model import Shapes

Shape: TypeAlias = float | tuple[float, float] | None


def optional_number(name: str, value: float | None, high: float = math.inf) -> float | None:
    """Return a positive number, or None."""
    return None if value is None else number(name, value, high=high)


def flag(name: str, value: object) -> bool:
    """Return a boolean argument."""
    check_option(name, value, (True, False))
    return bool(value)


def shapes(shape: Shape, common_shape: bool, symmetric: bool) -> Shapes:
    """Return what the margins of two components have in common."""
    common = flag("common_shape", common_shape)
    if flag("symmetric", symmetric) and not common:
        raise ValueError("symmetric=True means equal margins, so it needs common_shape=True.")
    fixed = None if shape is None else one_or_two("shape", shape)
    if common and fixed is not None and fixed[0] != fixed[1]:
        raise ValueError(f"Two different shapes, {shape!r}, need common_shape=False.")
    return Shapes(fixed, common, bool(symmetric))
