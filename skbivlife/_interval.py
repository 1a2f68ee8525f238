"""The one result type of all intervals, and Wald intervals on transformed scales."""

from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, check_option, import_optional

TRANSFORMS = (None, "log", "logit", "loglog")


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
        The level of the two-sided intervals. The `low` of a 90% interval is a one-sided
        95% bound.
    method : str
        How the intervals were made.
    covariance : ndarray of shape (len(names), len(names)), or None
        From the delta method.
    bootstrap_distribution : ndarray or None
        The statistic on each resample that could be fitted, along the last axis as in SciPy.
    n_failed : int or None
        The number of resamples that could not be fitted.

    Examples
    --------
    >>> from skbivlife import WeinmanBVE, delta_method
    >>> delta_method(WeinmanBVE().fit([[1, 4], [5, 3], [2, 3], [2, 4]]), transform="log")
    95% intervals (delta method, log scale)
            estimate  standard_error     low    high
    theta0         4               2  1.5013  10.658
    theta1         2               1  0.75064  5.3288
    """

    estimate: Any
    standard_error: Any
    low: Any
    high: Any
    names: tuple[str, ...]
    confidence_level: float
    method: str
    covariance: Array | None = None
    bootstrap_distribution: Array | None = None
    n_failed: int | None = None

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            if np.ndim(getattr(self, name)) == 0:
                object.__setattr__(self, name, float(getattr(self, name)))

    def _columns(self) -> dict[str, Array]:
        return {name: np.ravel(getattr(self, name)) for name in _COLUMNS}

    def _title(self) -> str:
        plural = "s" * (len(self.names) > 1)
        failed = f"; {self.n_failed:,} failed" if self.n_failed else ""
        return f"{100 * self.confidence_level:g}% interval{plural} ({self.method}{failed})"

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each of `names`."""
        return import_optional("pandas", "pandas").DataFrame(self._columns(), list(self.names))

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(self.names, self._columns())}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._title())}</p>{html_table(self.names, self._columns())}"


_COLUMNS = ("estimate", "standard_error", "low", "high")


def critical_value(confidence_level: float) -> float:
    """Return the normal quantile of a two-sided interval, refusing a bad level."""
    if not (isinstance(confidence_level, Real) and 0 < confidence_level < 1):
        raise ValueError(
            f"confidence_level must lie between 0 and 1, such as 0.95; got {confidence_level!r}."
        )
    return float(-ndtri((1 - confidence_level) / 2))


def wald_ends(estimate: Any, margin: Any, transform: str | None) -> tuple[Array, Array]:
    """Return the ends of ``estimate +- margin``, taken on the scale of the transform."""
    check_option("transform", transform, TRANSFORMS)
    estimate, margin = np.asarray(estimate, dtype=float), np.asarray(margin, dtype=float)
    both = np.array([-margin, margin])
    if transform is None:
        return tuple(estimate + both)
    top = np.inf if transform == "log" else 1.0
    inside = (estimate > 0) & (estimate < top)
    if not (inside | (((estimate == 0) | (estimate == top)) & ~(margin > 0))).all():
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
    return tuple(np.where(inside & (margin > 0), ends, estimate + both))


def method_name(base: str, transform: str | None) -> str:
    """Describe a Wald interval."""
    return base if transform is None else f"{base}, {transform} scale"
