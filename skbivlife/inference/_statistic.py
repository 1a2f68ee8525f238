"""What can be known about a user's statistic besides its values."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple, NoReturn

import numpy as np

from skbivlife._utils import Array
from skbivlife.estimators._fitted import Fitted, Statistic

_PROBABILITIES = (
    "reliability",
    "sf",
    "cdf",
    "conditional_sf",
    "order_probabilities",
    "cumulative_incidence",
    "cause_probabilities",
)
_WITH_MODEL_RANGE = ("b_life", "mttf", "mean", "ppf", "isf", "kendall_tau")
_POSITIVE = ("hazard", "cumulative_hazard", "mean_residual_life")


class Query(NamedTuple):
    """One attribute of a distribution, with its arguments if it is a method."""

    name: str
    args: tuple[object, ...] = ()
    kwargs: dict[str, object] | None = None


class _Answer:
    """Stands for the answer to a query, and supports no arithmetic and no comparison."""

    def __init__(self, query: Query) -> None:
        self.query = query

    def __call__(self, *args: object, **kwargs: object) -> "_Answer":
        return _Answer(Query(self.query.name, args, kwargs))

    def __bool__(self) -> NoReturn:
        raise TypeError("The statistic does more than ask one question.")

    def __eq__(self, other: object) -> bool:
        return bool(self)


class _Listener:
    """Stands for a distribution, of which one attribute may be read."""

    _is_asked = False

    def __getattr__(self, name: str) -> _Answer:
        if self._is_asked:
            raise TypeError("The statistic asks more than one question.")
        self._is_asked = True
        return _Answer(Query(name))


def sole_query(statistic: Statistic) -> Query | None:
    """Return the query whose answer a statistic returns untouched; None for any other statistic.

    Most statistics are like ``lambda d: d.reliability(48)``. Any use of the answer but returning
    it raises an error or gives another object.
    """
    if not callable(statistic):
        return None
    try:
        answer = statistic(_Listener())
    except Exception:  # its own errors surface when it is given a real distribution
        return None
    return answer.query if isinstance(answer, _Answer) else None


def statistic_range(fitted: Fitted, statistic: Statistic) -> Array:
    """Return the least and the greatest possible values, infinite where they are not known.

    The shape is (2,), or (2, n_elements) for all parameters and for a dict.
    """
    method, estimate = fitted
    if statistic is None:
        return np.transpose([method.range_of(name, estimate) for name in method.names])
    if isinstance(statistic, Mapping):
        ranges = [statistic_range(fitted, part) for part in statistic.values()]
        sizes = [fitted.value(part)[0].size for part in statistic.values()]
        return np.repeat(ranges, sizes, axis=0).T
    query = sole_query(statistic)
    name = statistic if query is None else query.name
    if name in method.names or name in _WITH_MODEL_RANGE:
        return np.array(method.range_of(str(name), estimate))
    if name in _PROBABILITIES:
        return np.array([0.0, 1.0])
    return np.array([0.0 if name in _POSITIVE else -np.inf, np.inf])


def statistic_values(fitted: Fitted, statistic: Statistic, size: int, thetas: Array) -> Array:
    """Return the statistic's `size` elements at each line of coordinates; NaN where it has none."""
    function = fitted.function(statistic)
    if callable(statistic) or isinstance(statistic, Mapping):
        return one_by_one(function, thetas, size)
    with np.errstate(all="ignore"):  # the callers deal with values that are not finite
        values = function(thetas.T).T.reshape(-1, size)
    return np.where(np.isnan(thetas).any(axis=1, keepdims=True), np.nan, values)


def one_by_one(function: Callable[[Array], Array], thetas: Array, size: int) -> Array:
    """Return a function's `size` elements at each line of coordinates; NaN where it has none."""
    values = np.full((len(thetas), size), np.nan)
    with np.errstate(all="ignore"):  # the callers deal with values that are not finite
        for line in np.flatnonzero(~np.isnan(thetas).any(axis=1)):
            with suppress(ValueError, OverflowError):  # a parameter beyond the range of floats
                values[line] = np.ravel(function(thetas[line]))
    return values


def statistic_element(
    fitted: Fitted, statistic: Statistic, size: int, index: int, thetas: Array
) -> Array:
    """Return one element of the statistic at each line of coordinates."""
    return statistic_values(fitted, statistic, size, thetas)[:, index]
