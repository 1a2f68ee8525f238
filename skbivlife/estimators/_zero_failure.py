"""The bound that a test without failures supports."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from skbivlife._interval import critical_value
from skbivlife.data._validation import check_sample, warn_if_normalised
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._base import number


def zero_failure_bound(
    X: ArrayLike,
    *,
    shape: float,
    confidence_level: float = 0.95,
    sample_weight: ArrayLike | None = None,
) -> WeibullDistribution:
    """Return the Weibull distribution at the lower bound of the scale, when no unit failed.

    Under any smaller scale, a test without failures has a probability below
    ``1 - confidence_level``. So the result's reliabilities and B-lives are lower bounds too,
    provided that the shape is right (Nelson, "Weibull analysis of reliability data with few or
    no failures").

    Parameters
    ----------
    X : array-like of shape (n,) or (n, 1)
        The ages of units that all survived. For a failure mode that was never seen, they are
        the ages at which each unit failed otherwise or was last seen working.
    shape : float
        The Weibull shape, known from experience. The data say nothing about it.
    confidence_level : float, default=0.95
        The level of the one-sided bound.
    sample_weight : array-like of shape (n,), default=None
        The number of units of each age.

    Returns
    -------
    WeibullDistribution

    Examples
    --------
    >>> from skbivlife import zero_failure_bound
    >>> life = zero_failure_bound([1000], shape=2, sample_weight=[20])
    >>> print(f"{life.scale:.1f} {life.reliability(500):.3f}")
    2583.8 0.963
    """
    shape = number("shape", shape)
    critical_value(confidence_level)
    sample = check_sample(X, True, sample_weight, n_components=1).informative()
    if not len(sample):
        raise ValueError("No unit has a positive age and weight, so no bound can be given.")
    warn_if_normalised(sample)
    log_exposure = logsumexp(shape * np.log(sample.time[0]), b=sample.weight)
    log_scale = (log_exposure - math.log(-math.log1p(-confidence_level))) / shape
    with np.errstate(over="ignore"):  # the distribution refuses an infinite scale
        return WeibullDistribution(shape, float(np.exp(log_scale)))
