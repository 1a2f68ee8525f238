"""The rule for ties, which makes the scores of all models comparable.

A row's score is the log-probability of what was recorded, per unit time for each distinct
failure time in the row. A tie in a model without common shocks counts as rounding, and so
scores ``f(t, t) * resolution``.
"""

import math

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._records import is_shock
from skbivlife.estimators._fitted import Fitted


def default_resolution(sample: Sample) -> float:
    """Return how close two failures of one pair can be and still be told apart.

    That is the smallest positive gap within a pair. The smallest gap among all times, which
    stands in where no pair has one, shrinks like ``1 / n ** 2`` and makes every tie a miracle.
    """
    if len(sample.time) == 2:
        first, second = sample.time
        gaps = abs(first - second)
        apart = sample.exact[0] & sample.exact[1] & (gaps > SAME_TIME * first)
        if apart.any():
            return float(gaps[apart].min())
    return sample.smallest_gap()


def has_shocks_at(fit: Fitted, times: Array) -> Array:
    """Tell which ties, at times of shape (2, n), the fitted model reads as common shocks."""
    return is_shock(fit.method.baseline(fit.estimate.theta), times, times)


def resolution_powers(fit: Fitted, sample: Sample) -> Array:
    """Return the power of the resolution that turns each row's likelihood into its score."""
    powers = np.zeros(len(sample))
    rounded = fit.method.rounded(sample)
    if rounded is not sample:
        widened = (sample.time == sample.ends) & (rounded.time < rounded.ends)
        powers -= widened.sum(axis=0) - ((sample.tied | sample.masked) & widened[0])
    together = rounded.failed_together
    if together.any():
        powers[together] += ~has_shocks_at(fit, rounded.ends[:, together])
    return powers


def row_scores(fit: Fitted, sample: Sample, resolution: float) -> Array:
    """Return each row's score."""
    method, estimate = fit
    scores = method.score_rows(estimate.theta, method.rounded(sample))
    return scores + math.log(resolution) * resolution_powers(fit, sample)
