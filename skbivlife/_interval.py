"""The one result type of all intervals, and Wald intervals on transformed scales."""

from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, check_option, import_optional

if TYPE_CHECKING:
    import pandas as pd

Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
_FloatOrArray: TypeAlias = Any  # which it is depends on the statistic, so a union would not serve
ALTERNATIVES = ("two-sided", "greater", "less")
# Each transform, with the range that it keeps an interval within.
TRANSFORM_RANGES = {
    None: (-np.inf, np.inf),
    "log": (0.0, np.inf),
    "logit": (0.0, 1.0),
    "loglog": (0.0, 1.0),
}
TRANSFORMS = tuple(TRANSFORM_RANGES)
_COLUMNS = ("estimate", "standard_error", "low", "high")
_KINDS = {"two-sided": "interval", "greater": "lower bound", "less": "upper bound"}


class CovarianceRoot(NamedTuple):
    """The covariance ``root @ root.T``, in memory that is linear in the number of estimates."""

    root: Array


class _Covariance:
    """A dataclass field that multiplies a `CovarianceRoot` out when it is first read."""

    def __get__(self, interval: object, owner: type | None = None) -> Array | None:
        if interval is None:
            return None  # the field's default
        stored = vars(interval)["covariance"]
        if isinstance(stored, CovarianceRoot):
            stored = vars(interval)["covariance"] = stored.root @ stored.root.T
        return stored

    def __set__(self, interval: object, value: Array | CovarianceRoot | None) -> None:
        vars(interval)["covariance"] = value


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """Estimates with their confidence intervals.

    The numbers are floats for a scalar statistic, and otherwise arrays of its shape.

    Attributes
    ----------
    estimate, standard_error, low, high : float or ndarray
        The standard error is NaN where none is valid.
    names : tuple of str
        One for each element.
    confidence_level : float
        The level of the intervals, or of the one-sided bounds.
    method : str
        How the intervals were made.
    covariance : ndarray of shape (len(names), len(names)), or None
        From the delta method. It is formed when it is first read.
    bootstrap_distribution : ndarray or None
        The statistic on each resample that could be fitted, along the last axis as in SciPy.
    n_failed : int or None
        The number of resamples that could not be fitted.
    alternative : {"two-sided", "greater", "less"}
        With "greater", `low` is a lower bound, and `high` is the end of the statistic's range,
        or infinity where that is not known. "less" is the reverse.

    Examples
    --------
    >>> from skbivlife import WeinmanBVE, delta_method
    >>> delta_method(WeinmanBVE().fit([[1, 4], [5, 3], [2, 3], [2, 4]]), transform="log")
    95% intervals (delta method, log scale)
            estimate  standard_error     low    high
    theta0         4               2  1.5013  10.658
    theta1         2               1  0.75064  5.3288
    """

    estimate: _FloatOrArray
    standard_error: _FloatOrArray
    low: _FloatOrArray
    high: _FloatOrArray
    names: tuple[str, ...]
    confidence_level: float
    method: str
    covariance: _Covariance = _Covariance()
    bootstrap_distribution: Array | None = None
    n_failed: int | None = None
    alternative: Alternative = "two-sided"

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            if np.ndim(getattr(self, name)) == 0:
                object.__setattr__(self, name, float(getattr(self, name)))

    def _columns(self) -> dict[str, Array]:
        return {name: np.ravel(getattr(self, name)) for name in _COLUMNS}

    def _title(self) -> str:
        plural = "s" * (len(self.names) > 1)
        failed = f"; {self.n_failed:,} failed" if self.n_failed else ""
        kind = _KINDS[self.alternative]
        return f"{100 * self.confidence_level:g}% {kind}{plural} ({self.method}{failed})"

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas DataFrame with one row for each of `names`."""
        return import_optional("pandas", "pandas").DataFrame(self._columns(), list(self.names))

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(self.names, self._columns())}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._title())}</p>{html_table(self.names, self._columns())}"


def tail_probabilities(confidence_level: float, alternative: Alternative) -> tuple[float, float]:
    """Return the chances that the truth lies below `low`, and above `high`; 0 for an open end."""
    if isinstance(alternative, str) and alternative in ("lower", "upper"):
        raise ValueError(
            'Use alternative="greater" for a lower bound, and "less" for an upper bound, as in '
            f"SciPy; got {alternative!r}."
        )
    check_option("alternative", alternative, ALTERNATIVES)
    if not (isinstance(confidence_level, Real) and 0 < confidence_level < 1):
        raise ValueError(
            f"confidence_level must lie between 0 and 1, such as 0.95; got {confidence_level!r}."
        )
    miss = 1 - float(confidence_level)
    if alternative == "two-sided":
        return miss / 2, miss / 2
    return (miss, 0.0) if alternative == "greater" else (0.0, miss)


def critical_value(confidence_level: float, alternative: Alternative = "two-sided") -> float:
    """Return the normal quantile at an interval's ends, refusing a bad level or alternative."""
    return float(-ndtri(max(tail_probabilities(confidence_level, alternative))))


def open_ends(
    low: ArrayLike,
    high: ArrayLike,
    alternative: Alternative,
    limits: Array | tuple[ArrayLike, ArrayLike],
) -> tuple[Array, Array]:
    """Return the ends, with the one that a one-sided bound leaves open at its limit."""
    if alternative == "greater":
        high = np.full(np.shape(low), limits[1], dtype=float)
    elif alternative == "less":
        low = np.full(np.shape(high), limits[0], dtype=float)
    return np.asarray(low), np.asarray(high)


def wald_ends(estimate: ArrayLike, margin: ArrayLike, transform: str | None) -> tuple[Array, Array]:
    """Return the ends of ``estimate +- margin``, taken on the scale of the transform."""
    check_option("transform", transform, TRANSFORMS)
    estimate = np.asarray(estimate, dtype=float)
    margin = np.asarray(margin, dtype=float)
    uncertain = abs(margin) > 0  # a one-sided level below a half has a negative margin
    both = np.array([-margin, margin])
    if transform is None:
        return tuple(estimate + both)
    top = TRANSFORM_RANGES[transform][1]
    inside = (estimate > 0) & (estimate < top)
    if not (inside | (((estimate == 0) | (estimate == top)) & ~uncertain)).all():
        raise ValueError(
            f"transform={transform!r} needs estimates in (0, {top:g}); got {estimate}. Use another "
            "transform, or None."
        )
    safe = np.where(inside, estimate, 0.5)
    with np.errstate(over="ignore"):  # an infinite end is the right answer
        if transform == "log":
            ends = safe * np.exp(both / safe)
        elif transform == "logit":
            ends = expit(logit(safe) + both / (safe * (1 - safe)))
        else:
            ends = safe ** np.exp(both / (safe * np.log(safe)))
    return tuple(np.where(inside & uncertain, ends, estimate + both))


def method_name(base: str, transform: str | None) -> str:
    """Describe a Wald interval."""
    return base if transform is None else f"{base}, {transform} scale"
