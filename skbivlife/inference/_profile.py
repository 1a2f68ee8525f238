"""Profile-likelihood intervals."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value
from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._batch import BatchStatistic
from skbivlife.inference._constrained import Profile
from skbivlife.inference._delta import standard_errors
from skbivlife.inference._region import Region

# The name of each end that an alternative asks for, and its side of the estimate.
SIDES = {"two-sided": {"low": -1, "high": 1}, "greater": {"low": -1}, "less": {"high": 1}}


def profile_ci(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    statistic: Statistic = None,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    sample_weight: ArrayLike | None = None,
) -> Interval:
    """Return profile-likelihood intervals, for a maximum-likelihood fit.

    They follow the likelihood's skew, do not depend on the statistic's scale, and may end on a
    boundary such as ``delta = 1``. With few failures one tail takes more than its share of the
    misses, which `confidence_interval` corrects.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit.
    X, censor : array-like
        The data that it was fitted to; for a regressor, its covariates and its target.
    statistic : callable, str or dict, default=None
        Takes a distribution and returns a number or an array; or the name of a parameter; or a
        dict of those, whose keys name the results. None means all parameters.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives lower bounds, and "less" upper bounds.
    sample_weight : array-like, default=None
        The weights of the fit.

    Returns
    -------
    Interval
        Its `standard_error` is the delta method's, or NaN where that is not valid.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, profile_ci
    >>> from skbivlife.datasets import load_retinopathy
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = LeeBVWEstimator().fit(X, censor)
    >>> b10 = profile_ci(model, X, censor, statistic=lambda d: d.b_life(0.1, "parallel"))
    >>> b10.low < b10.estimate < b10.high
    True
    """
    critical_value(confidence_level, alternative)
    region = _region(*unwrap(estimator, at).refit(X, censor, sample_weight))
    return _interval(
        region, BatchStatistic(region.fitted, statistic), confidence_level, alternative
    )


def profile_curve(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None,
    statistic: Statistic,
    sample_weight: ArrayLike | None = None,
    confidence_level: float = 0.95,
    *,
    at: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
) -> tuple[Array, Array, Interval]:
    """Return rising values of one statistic, their profile deviances, and the interval."""
    z = abs(critical_value(confidence_level, alternative)) or 1.0
    region = _region(*unwrap(estimator, at).refit(X, censor, sample_weight))
    batch = BatchStatistic(region.fitted, statistic)
    value = batch.value
    if value.size != 1:
        raise ValueError(
            "statistic must be a function that returns one number, or one of the names "
            f"{', '.join(region.fitted.method.names)}."
        )
    interval = _interval(region, batch, confidence_level, alternative)
    profile = Profile(region, partial(batch.element, 0))
    curve = {value.item(): 0.0}
    for sign in (-1, 1):
        for radius in z * np.arange(1, 14) / 10:
            fit = profile.at_radius(sign, radius)
            if not fit.found:
                break
            if fit.is_last:  # the end of the range is reached within a smaller radius
                curve.setdefault(fit.value, min(profile.at_value(fit.value).radius, radius) ** 2)
                break
            curve[fit.value] = radius**2
    values, deviances = np.array(sorted(curve.items())).T
    return values, deviances, interval


def _region(fitted: Fitted, sample: Sample) -> Region:
    region = Region.of(fitted, sample)
    if region is None:
        raise ValueError(
            "profile_ci needs a maximum of the likelihood, and this fit is not one. Use "
            "confidence_interval or bootstrap_ci, or a maximum-likelihood estimator."
        )
    return region


def _interval(
    region: Region, batch: BatchStatistic, level: float, alternative: Alternative
) -> Interval:
    """Return the intervals of all elements of the statistic."""
    z = critical_value(level, alternative)
    value = batch.value
    ends: dict[str, Array] = {end: np.full(value.size, np.nan) for end in ("low", "high")}
    unreached = []
    for index, name in enumerate(batch.names):
        profile = Profile(region, batch.rising_with(index))
        for end, sign in SIDES[alternative].items():
            fit = profile.at_radius(sign if z > 0 else -sign, abs(z))
            ends[end][index] = batch.element(index, region.theta(fit.x[None]))[0]
            if not fit.found:
                unreached.append(f"{end} end of {name}")
    if unreached:
        warn(
            f"The likelihood has not fallen far enough at the {' and the '.join(unreached)}, "
            "where the search reaches its limit: the true end lies further out. Unless the "
            "statistic is not smooth, the data say little in that direction; use "
            "confidence_interval, or a simpler model."
        )
    errors = standard_errors(batch)
    return batch.interval(
        (ends["low"], ends["high"]), errors, level, alternative, "profile likelihood"
    )
