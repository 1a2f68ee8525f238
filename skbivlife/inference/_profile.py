"""Profile-likelihood intervals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value, open_ends
from skbivlife._linalg import norms
from skbivlife._utils import Array, warn
from skbivlife.estimators._fitted import Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._delta import statistic_root
from skbivlife.inference._region import Region
from skbivlife.inference._statistic import statistic_range


def profile_ci(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: Any = None,
    *,
    statistic: Statistic = None,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    sample_weight: Any = None,
) -> Interval:
    """Return profile-likelihood intervals, for a maximum-likelihood fit.

    They follow the likelihood's skew, do not depend on the statistic's scale, and may end on a
    boundary such as ``delta = 1``.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit.
    X, censor : array-like
        The data that it was fitted to; for a regressor, its covariates and its target.
    statistic : callable or str, default=None
        Takes a distribution and returns a number or an array; or the name of a parameter.
        None means all parameters.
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
    z = critical_value(confidence_level, alternative)
    region = Region(*unwrap(estimator, at).refit(X, censor, sample_weight))
    return _interval(region, statistic, z, confidence_level, alternative)


def profile_curve(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: Any,
    statistic: Statistic,
    sample_weight: Any = None,
    confidence_level: float = 0.95,
    *,
    at: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
) -> tuple[Array, Array, Interval]:
    """Return rising values of one statistic, their profile deviances, and the interval."""
    z = critical_value(confidence_level, alternative)
    region = Region(*unwrap(estimator, at).refit(X, censor, sample_weight))
    if region.fitted.value(statistic)[0].size != 1:
        raise ValueError(
            "statistic must be a function that returns one number, or one of the names "
            f"{', '.join(region.fitted.method.names)}."
        )
    interval, function = (
        _interval(region, statistic, z, confidence_level, alternative),
        region.scalar(statistic, 0),
    )
    curve = {float(np.ravel(interval.estimate)[0]): 0.0}
    for sign in (-1, 1):
        for radius in z * np.arange(1, 14) / 10:
            x = region.extreme(function, sign, radius)
            if x is None or region.is_limited(x):
                break
            value = function(x)
            if np.isclose(value, list(curve), rtol=1e-7, atol=0).any():
                break
            if region.radius(x)[0] < 0.999 * radius or region.is_on_boundary(x):
                radius = region.first_reach(function, sign, value, radius)
            curve[value] = radius**2
    values, deviances = np.array(sorted(curve.items())).T
    return values, deviances, interval


def _interval(
    region: Region, statistic: Statistic, z: float, level: float, alternative: Alternative
) -> Interval:
    """Return the intervals of all elements of the statistic."""
    value, names = region.fitted.value(statistic)
    ends, lost, limited = np.full((2, value.size), np.nan), [], []
    for index, name in enumerate(names):
        function = region.scalar(statistic, index)
        for side, sign in enumerate((-1, 1)):
            if alternative == ("less", "greater")[side]:
                continue
            x, end = (
                region.extreme(function, sign if z > 0 else -sign, abs(z)),
                f"{('low', 'high')[side]} end of {name}",
            )
            if x is None:
                lost.append(end)
                continue
            ends[side, index] = function(x)
            if region.is_limited(x):
                limited.append(end)
    if lost:
        warn(f"The search for the {' and the '.join(lost)} failed, so it is NaN. {_FEW}")
    if limited:
        warn(
            f"The likelihood has not fallen far enough at the {' and the '.join(limited)}, "
            f"where the search reaches its limit: the true end lies further out. {_FEW}"
        )
    error: Array = np.full(value.size, np.nan)
    estimate = region.fitted.estimate
    if estimate.root is not None and not estimate.at_boundary:
        error = norms(statistic_root(region.fitted, statistic))
    ends = open_ends(*ends, alternative, statistic_range(region.fitted, statistic))
    error, low, high = (x.reshape(value.shape) for x in (error, *ends))
    return Interval(
        value, error, low, high, names, level, "profile likelihood", alternative=alternative
    )


_FEW = "The data say little in that direction; try bootstrap_ci, or a simpler model."
