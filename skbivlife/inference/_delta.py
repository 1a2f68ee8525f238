"""The delta method."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import (
    TRANSFORM_RANGES,
    TRANSFORMS,
    Alternative,
    CovarianceRoot,
    Interval,
    critical_value,
    method_name,
    open_ends,
    wald_ends,
)
from skbivlife._linalg import norms
from skbivlife._slopes import slopes_along
from skbivlife._utils import Array, check_option, warn
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._batch import BatchStatistic
from skbivlife.inference._statistic import statistic_range


def statistic_root(fitted: Fitted, statistic: Statistic) -> Array:
    """Return a root of the statistic's covariance, one line an element."""
    estimate = fitted.estimate
    if estimate.root is None:
        raise ValueError(
            f"The delta method does not apply, since this fit has no valid covariance: "
            f"{estimate.note}. Use confidence_interval(estimator, X, censor, statistic=...)."
        )
    if estimate.at_boundary:
        warn(
            f"{' and '.join(estimate.at_boundary)} is on the boundary of its range, so the delta "
            "method holds it fixed, and the interval leaves out its uncertainty. Use "
            "confidence_interval."
        )
    return fitted.statistic_root(statistic)


def standard_errors(batch: BatchStatistic) -> Array:
    """Return the delta method's standard error of each element, or NaN where it is not valid."""
    estimate = batch.fitted.estimate
    if estimate.root is None or estimate.at_boundary:
        return np.full(batch.value.size, np.nan)
    return norms(batch.fitted.statistic_root(batch.statistic))


def delta_method(
    estimator: BaseEstimator,
    statistic: Statistic = None,
    *,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    transform: str | None = None,
) -> Interval:
    """Return Wald intervals for any smooth function of the fitted distribution.

    They suit large samples; with few failures use `confidence_interval`. A parameter on its
    boundary is held fixed, with a warning, and its own interval is NaN.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit, which must have a valid `covariance_`.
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
    transform : {None, "log", "logit", "loglog"}, default=None
        The scale on which the interval is symmetric. "log" keeps it positive, and the other
        two keep it inside (0, 1).

    Returns
    -------
    Interval
        With `covariance`.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, delta_method
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = LeeBVWEstimator().fit(*load_retinopathy(return_X_y=True))
    >>> tau = delta_method(model, lambda d: d.kendall_tau())
    >>> print(f"{tau.estimate:.3f} ({tau.low:.3f}, {tau.high:.3f})")
    0.204 (0.092, 0.316)
    """
    check_option("transform", transform, TRANSFORMS)
    fitted = unwrap(estimator, at).fit
    return delta_interval(fitted, statistic, confidence_level, alternative, transform)


def delta_interval(
    fitted: Fitted,
    statistic: Statistic,
    confidence_level: float,
    alternative: Alternative,
    transform: str | None = None,
) -> Interval:
    """Return the `delta_method` of a fit."""
    z = critical_value(confidence_level, alternative)
    value, names = fitted.value(statistic)
    root = statistic_root(fitted, statistic)
    limits = np.clip(statistic_range(fitted, statistic), *TRANSFORM_RANGES[transform])
    ends = wald_ends(value, z * norms(root).reshape(value.shape), transform)
    ends = open_ends(*ends, alternative, limits)
    return wald_interval(value, root, ends, names, confidence_level, alternative, transform)


def wald_interval(
    value: Array,
    root: Array,
    ends: tuple[Array, Array],
    names: tuple[str, ...],
    confidence_level: float,
    alternative: Alternative,
    transform: str | None,
) -> Interval:
    """Return a result of the delta method; `root` is that of the covariance of the elements."""
    errors, low, high = (x.reshape(value.shape) for x in (norms(root), *ends))
    method = method_name("delta method", transform)
    covariance = CovarianceRoot(root)
    return Interval(
        value,
        errors,
        low,
        high,
        names,
        confidence_level,
        method,
        covariance,
        alternative=alternative,
    )


def delta_covariance(
    func: Callable[..., ArrayLike], params: ArrayLike | Mapping[str, float], covariance: ArrayLike
) -> Array:
    """Return ``J @ covariance @ J.T``, where J is the Jacobian of `func` at `params`.

    Parameters
    ----------
    func : callable
        Takes a vector like `params`, and returns a number or an array. Outside its range it
        may return NaN or raise a ValueError; the derivative is then taken on the other side.
    params : array-like of shape (p,), or dict
        The estimates, on any scales. Given a dict, `func` gets a dict.
    covariance : array-like of shape (p, p)
        Their covariance.

    Returns
    -------
    ndarray of shape (k, k)
        For the k values of `func`.

    Examples
    --------
    >>> from skbivlife import delta_covariance
    >>> delta_covariance(lambda p: p[0] * p[1], [2, 3], [[0.01, 0], [0, 0.04]]).round(6)
    array([[0.25]])
    """
    keys = list(params) if isinstance(params, Mapping) else None
    estimates = list(params.values()) if isinstance(params, Mapping) else params
    point = np.array(estimates, dtype=float, ndmin=1)
    covariance = np.array(covariance, dtype=float, ndmin=2)
    if point.ndim != 1 or covariance.shape != 2 * point.shape:
        raise ValueError(
            f"params has shape {point.shape} and covariance {covariance.shape}; they must be "
            "(p,) and (p, p)."
        )
    if not (np.isfinite(point).all() and np.isfinite(covariance).all()):
        raise ValueError(
            "params or covariance is NaN or infinite. An estimator's covariance_ is NaN where "
            "none is valid; use confidence_interval there."
        )
    errors = np.sqrt(abs(covariance.diagonal()))
    scale = np.where(errors > 0, errors, 1.0)
    correlation = covariance / scale / scale[:, None]
    if abs(correlation - correlation.T).max() > 1e-6 or np.linalg.eigvalsh(correlation)[0] < -1e-3:
        raise ValueError("covariance must be symmetric and positive semi-definite.")

    def values(x: Array) -> Array:
        argument = x.copy() if keys is None else dict(zip(keys, x, strict=True))
        return np.asarray(func(argument), dtype=float)

    if not np.isfinite(values(point)).all():
        raise ValueError(f"func returned {values(point)} at params; it must return finite numbers.")
    # A step that is small beside the estimate itself would be lost in rounding.
    steps = np.maximum(errors, 1e-2 * abs(point)) * (errors > 0)
    slopes = slopes_along(values, point, np.diag(steps)) * (errors / np.where(steps, steps, 1.0))
    return slopes @ correlation @ slopes.T
