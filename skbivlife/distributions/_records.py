"""The probability of recorded data under a distribution, for the layers above."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, Sample
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._law import Law
from skbivlife.distributions._rectangles import Scaled, rectangle_probability
from skbivlife.distributions._series import SeriesLaw, log_series_probability, series_probability


def record_probability(
    law_of: Callable[[Array], Law],
    lower: Array,
    upper: Array,
    cause: Array | None,
    n_variables: int = 0,
) -> Scaled:
    """Return `rectangle_probability`, but `series_probability` where `Sample.cause` marks a row."""
    if cause is None or not cause.any():
        return rectangle_probability(law_of, lower, upper, n_variables)
    shift = np.empty(cause.size)
    rows = np.empty((jet.n_entries(n_variables), cause.size))
    early_ties = _early_ties(law_of(np.zeros(1, dtype=int)), lower, upper, cause)
    is_series = (cause > 0) & ~early_ties
    series = np.flatnonzero(is_series)
    ends = lower[0, series], upper[:, series].min(axis=0)
    shift[series], rows[:, series] = series_probability(
        lambda at: law_of(series[at]), *ends, cause[series], n_variables
    )
    plain = np.flatnonzero(~is_series)
    if plain.size:
        shift[plain], rows[:, plain] = rectangle_probability(
            lambda at: law_of(plain[at]), lower[:, plain], upper[:, plain], n_variables
        )
    shift[early_ties] -= np.log(upper[0, early_ties])
    return shift, rows


def log_range_probability(
    distribution: Any, lower: Array, upper: Array, cause: Array | None = None
) -> Array:
    """Return the log-probability of ranges, one line a component; a density for equal ends.

    `cause` marks the series systems whose record is no rectangle, as in `Sample`.
    """
    if cause is None:
        return distribution._log_probability(lower, upper)
    law = distribution._series_law
    early_ties = _early_ties(law, lower, upper, cause)
    series = (cause > 0) & ~early_ties
    value = np.empty(cause.size)
    value[~series] = distribution._log_probability(lower[:, ~series], upper[:, ~series])
    ends = lower[0, series], upper[:, series].min(axis=0)
    value[series] = log_series_probability(law, *ends, cause[series])
    value[early_ties] -= np.log(upper[0, early_ties])
    return value


def _early_ties(law: SeriesLaw, lower: Array, upper: Array, cause: Array) -> Array:
    """Flag the ties in a first interval ``(0, b]``, if the model has no shocks to explain them.

    Such a model reads a tie as two failures too close to tell apart, and gives its chance per
    unit of the gap between them: the integral of ``f(t, t)``. From 0 that integral may diverge,
    since ever smaller gaps crowd there. All that the record shows is that both failed by b, so it
    takes ``P(X <= b, Y <= b) / b``. In a narrow interval later in life the two rules agree.
    """
    return (cause == BOTH) & (lower[0] == 0) & (upper[0] > 0) & (law.shock is None)


def is_shock(distribution: Any, lower: Array, upper: Array) -> Array:
    """Tell which ranges of pairs are exact ties that the distribution reads as common shocks."""
    return distribution._shocks(lower, upper)


def log_probability(distribution: Any, sample: Sample) -> Array:
    """Return each row's plain log-likelihood, given that it outlived its entry."""
    # Time 0 stands for "not watched" and "no entry", even where a threshold is negative.
    value = log_range_probability(distribution, sample.time, sample.ends, sample.cause)
    value *= sample.observed.any(axis=0)
    if sample.entry is not None:
        forever = np.full_like(sample.entry, np.inf)
        value -= distribution._log_probability(sample.entry, forever) * sample.entry.any(axis=0)
    return value
