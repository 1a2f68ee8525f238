"""Which component of a pair fails first, and by when (Crowder, Classical Competing Risks)."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import softmax

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH
from skbivlife.distributions._series import log_series_probability

if TYPE_CHECKING:
    from skbivlife.distributions._pair import PairDistribution

# Two cumulative hazards. Past the first a failure follows an inspection at once, and the log of
# its probability has too few digits to tell the causes apart. Past the second a slope overflows.
_IMMEDIATE = 1e8
_LARGEST = 1e250


def cumulative_incidence(pair: "PairDistribution", t: Array) -> Array:
    """Return the probability of a first failure by `t`, with a last axis for its cause."""
    shares = pair._constant_causes()
    if shares is not None:
        return np.multiply.outer(pair._series().cdf(t), shares)
    # Sums over the gaps between the sorted times can only rise.
    edges = np.unique(np.append(0.0, t[t > 0]))
    gains = np.exp(_log_masses(pair, edges[:-1], edges[1:]))
    totals = np.minimum(np.cumsum(np.vstack([np.zeros(3), gains.T]), axis=0), 1.0)
    places = np.searchsorted(edges, np.where(t > 0, t, 0.0))
    return np.where(np.isnan(t)[..., None], np.nan, totals[places])


def cause_probabilities(pair: "PairDistribution", since: Array, t: Array) -> Array:
    """Return the causes' shares of the first failures in ``(since, t]``, or at equal ends."""
    lower, upper = np.broadcast_arrays(since, t)
    if (lower > upper).any():
        raise ValueError("since must not be later than t: the system failed in (since, t].")
    value = np.full((*upper.shape, 3), np.nan)
    possible = (upper >= 0) & ~np.isnan(lower)
    shares = pair._constant_causes()
    if shares is None:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            log_weights = _log_weights(pair, np.maximum(lower[possible], 0.0), upper[possible])
            shares = softmax(log_weights, axis=0).T
    value[possible] = shares
    return value


def _log_weights(pair: "PairDistribution", lower: Array, upper: Array) -> Array:
    """Return the logs of numbers in proportion to the causes' chances, one line a cause."""
    series = pair._series()
    hazard = series.cumulative_hazard(lower)
    times = np.clip(lower, 1e-300, 1e300)
    if (hazard > _LARGEST).any():
        times = np.minimum(times, series._time_at(np.array(_LARGEST)))
    value = pair._log_cause_hazards(times)
    ranges = (lower < upper) & (hazard < _IMMEDIATE)
    if ranges.any():
        value[:, ranges] = _log_masses(pair, lower[ranges], upper[ranges])
    return value


def _log_masses(pair: "PairDistribution", lower: Array, upper: Array) -> Array:
    """Return the log-probabilities of a first failure in the ranges, one line a cause."""
    value = np.full((3, lower.size), -np.inf)
    law = pair._series_law
    for line, cause in enumerate((1, 2) if law.shock is None else (1, 2, BOTH)):
        value[line] = log_series_probability(law, lower, upper, np.full(lower.size, cause))
    return value
