"""What every distribution shares: immutability, checked parameters, equality and printing."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NoReturn, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._durations import to_days
from skbivlife.data._tables import is_blank

Floats: TypeAlias = Any  # an array, or a NumPy float where the arguments are numbers
Lifetime: TypeAlias = Any  # one of ours or one of SciPy's, which have no common class
OneOrTwo: TypeAlias = float | Sequence[float] | Array  # for both components, or for each

MOST_DRAWS = 10**9  # of one call; as many pairs take 16 GB


class Distribution:
    """An immutable distribution whose parameters are attributes."""

    _parameters: tuple[str, ...]

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"{type(self).__name__} is immutable: make a new one to change {name}."
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable.")

    def __getstate__(self) -> dict[str, object]:
        # The cached law names private functions, on which no pickle should depend.
        return {name: value for name, value in vars(self).items() if name != "_law"}

    def _key(self) -> tuple[object, ...]:
        """Return what tells this distribution from others of its class."""
        return tuple(getattr(self, name) for name in self._parameters)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Distribution)
            and type(other) is type(self)
            and self._key() == other._key()
        )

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


def is_finite(value: object) -> TypeGuard[float]:
    """Tell whether a parameter is one finite real number."""
    if isinstance(value, float):  # the usual case, and much quicker to tell than `Real`
        return math.isfinite(value)
    return (
        isinstance(value, Real) and not isinstance(value, np.timedelta64) and math.isfinite(value)
    )


def number(name: str, value: object, *, zero: bool = False, high: float = math.inf) -> float:
    """Return a finite parameter that is positive (or 0, with `zero`) and at most `high`."""
    if is_finite(value) and (value > 0 or (zero and value == 0)) and value <= high:
        return float(value)
    start = "[0" if zero else "(0"
    end = f"{high:g}]" if high < math.inf else "inf)"
    raise ValueError(f"{name} must be a number in {start}, {end}; got {value!r}.")


def one_or_two(
    name: str, value: Any, *, zero: bool = False, high: float = math.inf
) -> tuple[float, float]:
    """Return a parameter for each component, from one value or from two."""
    is_sequence = isinstance(value, (tuple, list)) or (not is_finite(value) and np.ndim(value))
    pair = value if is_sequence else (value, value)
    if len(pair) != 2:
        raise ValueError(f"{name} must be one number or two; got {value!r}.")
    return number(name, pair[0], zero=zero, high=high), number(name, pair[1], zero=zero, high=high)


def shared(pair: tuple[float, float]) -> float | tuple[float, float]:
    """Return one number if the components share it, else both."""
    return pair[0] if pair[0] == pair[1] else pair


def as_times(t: object) -> Array:
    """Return times as floats; durations are read as days, as in the data."""
    times = np.asarray(t)
    if times.dtype.kind == "O":
        durations = [_is_duration(item) for item in times.flat if not is_blank(item)]
        if any(durations):
            if not all(durations):
                raise ValueError("The times mix durations with plain numbers; give one kind.")
            times = times.astype("m8[us]")
    if times.dtype.kind == "m":
        return to_days(times, "A time")
    if times.dtype.kind not in "Mc":
        try:
            return times.astype(float, copy=False)
        except (TypeError, ValueError):
            pass
    raise ValueError(
        f"Times must be real numbers or durations; got {times.dtype} such as "
        f"{times.ravel()[:3].tolist()}. From a date, subtract the start of service."
    )


def _is_duration(value: object) -> bool:
    return isinstance(value, np.timedelta64) or hasattr(value, "total_seconds")


def as_time(value: Any) -> Any:
    """Return one duration as days, and anything else as it is."""
    return float(as_times(value)) if _is_duration(value) else value


def as_mission_times(t: object) -> Array:
    """Return times as floats, refusing those that are negative or missing."""
    times = as_times(t)
    if not (times >= 0).all():
        raise ValueError(f"t must hold times that are not negative or missing; got {t!r}.")
    return times


def as_probabilities(p: ArrayLike) -> Array:
    """Return probabilities as floats, refusing percentages."""
    shares = np.asarray(p, dtype=float)
    valid = ((shares >= 0) & (shares <= 1)).all() if shares.ndim else 0 <= float(shares) <= 1
    if not valid:
        raise ValueError(f"p must lie in [0, 1] (the B10 life has p=0.1); got {shares}.")
    return shares
