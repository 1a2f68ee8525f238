"""What every distribution shares: immutability, checked parameters, equality and printing."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._durations import to_days

Floats: TypeAlias = Any  # an array, or a NumPy float where the arguments are numbers
OneOrTwo: TypeAlias = float | Sequence[float] | Array  # for both components, or for each


class Distribution:
    """An immutable distribution whose parameters are attributes."""

    _parameters: tuple[str, ...]

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(
            f"{type(self).__name__} is immutable: make a new one to change {name}."
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable.")

    def _key(self) -> tuple[Any, ...]:
        """Return what tells this distribution from others of its class."""
        return tuple(getattr(self, name) for name in self._parameters)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        arguments = (f"{name}={_show(getattr(self, name))}" for name in self._parameters)
        return f"{type(self).__name__}({', '.join(arguments)})"


def _show(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_show, value))})"
    if hasattr(value, "dist"):  # a frozen SciPy distribution prints only its address
        keywords = (f"{name}={_show(item)}" for name, item in value.kwds.items())
        return f"{value.dist.name}({', '.join([*map(_show, value.args), *keywords])})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def number(name: str, value: Any, *, zero: bool = False, high: float = math.inf) -> float:
    """Return a finite parameter that is positive (or 0, with `zero`) and at most `high`."""
    real = isinstance(value, float | Real) and not isinstance(value, np.timedelta64)
    real = real and math.isfinite(value)
    if not (real and (value > 0 or (zero and value == 0)) and value <= high):
        ends = f"{'[' if zero else '('}0, {f'{high:g}]' if high < math.inf else 'inf)'}"
        raise ValueError(f"{name} must be a number in {ends}; got {value!r}.")
    return float(value)


def one_or_two(name: str, value: Any, **limits: Any) -> tuple[float, float]:
    """Return a parameter for each component, from one value or from two."""
    pair = value if isinstance(value, tuple | list) or np.ndim(value) else (value, value)
    if len(pair) != 2:
        raise ValueError(f"{name} must be one number or two; got {value!r}.")
    return number(name, pair[0], **limits), number(name, pair[1], **limits)


def shared(pair: tuple[float, float]) -> float | tuple[float, float]:
    """Return one number if the components share it, else both."""
    return pair[0] if pair[0] == pair[1] else pair


def as_times(t: Any) -> Array:
    """Return times as floats; durations are read as days, as in the data."""
    times = np.asarray(t)
    if times.dtype.kind == "O" and times.size and hasattr(times.flat[0], "total_seconds"):
        times = times.astype("m8[us]")
    if times.dtype.kind == "m":
        return to_days(times, "A time")
    if times.dtype.kind in "Mc":
        raise ValueError(f"Times must be real numbers or durations; got {times.dtype}.")
    return times.astype(float, copy=False)


def as_time(value: Any) -> Any:
    """Return one duration as days, and anything else as it is."""
    is_duration = isinstance(value, np.timedelta64) or hasattr(value, "total_seconds")
    return float(as_times(value)) if is_duration else value


def as_mission_times(t: Any) -> Array:
    """Return times as floats, refusing those that are negative or missing."""
    times = as_times(t)
    if not (times >= 0).all():
        raise ValueError(f"t must hold times that are not negative or missing; got {t!r}.")
    return times


def as_probabilities(p: Any) -> Array:
    """Return probabilities as floats, refusing percentages."""
    p = np.asarray(p, dtype=float)
    if not ((p >= 0) & (p <= 1)).all():
        raise ValueError(f"p must lie in [0, 1] (the B10 life has p=0.1); got {p}.")
    return p
