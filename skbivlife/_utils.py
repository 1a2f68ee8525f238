"""Small helpers that every layer may use."""

import importlib
import os
import sys
import warnings
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None

_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level = level + 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


def import_optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the extra '{extra}': "
            f"install skbivlife[{extra}]."
        ) from error


def as_generator(random_state: Seed) -> np.random.Generator:
    """Turn any of NumPy's or scikit-learn's forms of a seed into a generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)


def check_option(name: str, value: object, options: tuple[object, ...]) -> None:
    """Refuse a value that is not one of the options."""
    if not any(value is option or (np.ndim(value) == 0 and value == option) for option in options):  # type: ignore[arg-type]
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_count(name: str, value: Any, low: int, high: int | None = None) -> None:
    """Refuse anything but a whole number in a range."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        limits = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise ValueError(f"{name} must be a whole number {limits}; got {value!r}.")


def name_rows(mask: Array, positions: Array | None = None) -> str:
    """Name the first flagged rows by position; a 2-D mask has one line a component."""
    rows = np.flatnonzero(mask.any(axis=0) if mask.ndim == 2 else mask)
    if positions is not None:
        rows = np.sort(positions[rows])
    more = f" and {rows.size - 5:,} more" if rows.size > 5 else ""
    return f"row{'s' * (rows.size > 1)} {', '.join(map(str, rows[:5]))}{more}"
