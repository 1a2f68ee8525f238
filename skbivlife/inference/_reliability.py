"""Intervals for a system's reliability, over a mission or under a stress."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import (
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
from skbivlife._utils import Array, check_option, name_rows, warn
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._base import as_mission_times, as_times
from skbivlife.distributions._pair import System, lifetime_of
from skbivlife.distributions._single import gauss_rule, panel_edges
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._delta import statistic_root


def threshold_reach(fitted: Fitted, z: float) -> float:
    """Return the latest plausible location, up to which a reliability is not smooth; else 0."""
    if not fitted.method.has_threshold:
        return 0.0
    values, root = fitted.parameter_root()
    index = fitted.method.names.index("location")
    latest = fitted.method.range_of("location", fitted.estimate)[1]
    return float(min(values[index] + z * np.nan_to_num(norms(root)[index]), latest))


def reliability_ci(
    estimator: BaseEstimator,
    t: ArrayLike,
    *,
    system: System = "series",
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    transform: str | None = "loglog",
) -> Interval:
    """Return the reliability at mission times, with pointwise delta-method intervals.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit. If a pipeline step rescales the times, `t` is in the unit after that step.
    t : float or array-like
        Mission times.
    system : {"series", "parallel", 1, 2}, default="series"
        A series system needs both components and a parallel one either; 1 or 2 is that
        component, working beside its mate.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives lower bounds, and "less" upper bounds.
    transform : {"loglog", "logit", "log", None}, default="loglog"
        The scale on which the interval is symmetric. The first two stay inside [0, 1].

    Returns
    -------
    Interval

    Examples
    --------
    >>> from skbivlife import MarshallOlkinBVW, reliability_ci
    >>> from skbivlife.datasets import load_cho_series
    >>> model = MarshallOlkinBVW(shape=2).fit(*load_cho_series(return_X_y=True))
    >>> mission = reliability_ci(model, 0.2, transform=None)
    >>> print(f"{mission.estimate:.4f} ({mission.low:.4f}, {mission.high:.4f})")
    0.8806 (0.8496, 0.9116)
    """
    z = critical_value(confidence_level, alternative)
    check_option("transform", transform, TRANSFORMS)
    fitted, t = unwrap(estimator, at).fit, as_mission_times(t)
    if not t.size:
        raise ValueError("t is empty; give one mission time or more.")
    hazard = np.array(-lifetime_of(fitted.distribution, system).logsf(t.ravel()))
    inside = (hazard > 0) & (hazard < np.inf)
    times = t.ravel()[inside]

    def log_hazard(distribution: Any) -> Array:
        # The leading 0 keeps the statistic from being empty.
        return np.append(0.0, np.log(-lifetime_of(distribution, system).logsf(times)))

    root = statistic_root(fitted, log_hazard)
    spread = np.zeros((t.size, root.shape[1]))
    spread[inside] = root[1:]
    reach = threshold_reach(fitted, abs(z))
    if ((t > 0) & (t <= reach)).any():
        warn(
            f"Up to t = {reach:g} the location may lie on either side of t, and the delta method "
            "cannot see that, so its interval there is not sound. Use profile_ci or bootstrap_ci "
            "with statistic=lambda d: d.reliability(t)."
        )
    value = np.exp(-hazard)
    root = -(value * np.where(inside, hazard, 0.0))[:, None] * spread
    if transform == "loglog":  # from the hazard itself, which keeps its digits at both ends
        with np.errstate(over="ignore"):
            low, high = np.exp(-hazard * np.exp(np.outer([z, -z], norms(spread))))
    else:
        low, high = wald_ends(value, z * norms(root) * (value < 1), transform)
    low, high = open_ends(low, high, alternative, (0.0, 1.0))
    value, error, low, high = (x.reshape(t.shape) for x in (value, norms(root), low, high))
    names = tuple(f"R({time:.10g})" for time in t.flat)
    method = method_name("delta method", transform)
    return Interval(
        value,
        error,
        low,
        high,
        names,
        confidence_level,
        method,
        CovarianceRoot(root),
        alternative=alternative,
    )


def stress_strength(
    estimator: BaseEstimator,
    stress: Any,
    *,
    system: System = "parallel",
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    transform: str | None = "logit",
) -> Interval:
    """Return the probability that a system's strength exceeds an independent stress.

    The estimator was fitted to the components' strengths, and both meet the same stress. With
    `WeinmanBVE` and a sample of stresses, this is Li's result.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit of the strengths.
    stress : array-like, float or frozen SciPy distribution
        A sample is taken to be exponential, and the error of its mean joins the interval.
        A number or a continuous distribution is taken as known.
    system : {"parallel", "series", 1, 2}, default="parallel"
        A parallel system is as strong as its stronger component, a series one as its weaker.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives lower bounds, and "less" upper bounds.
    transform : {"logit", "loglog", "log", None}, default="logit"
        The scale on which the interval is symmetric. The first two stay inside [0, 1].

    Returns
    -------
    Interval

    Examples
    --------
    >>> from skbivlife import WeinmanBVE, stress_strength
    >>> model = WeinmanBVE().fit([[1, 4], [5, 1], [1, 3]])
    >>> print(f"{stress_strength(model, [1.0, 1.5, 2.0]).estimate:.4f}")
    0.8000
    """
    z = critical_value(confidence_level, alternative)
    check_option("transform", transform, TRANSFORMS)
    fitted, (stress, n_stresses) = unwrap(estimator, at).fit, _read_stress(stress)
    strength = lifetime_of(fitted.distribution, system)
    if isinstance(stress, float):
        nodes, weights = np.array([stress]), np.ones(1)
    else:
        nodes, weights = _stress_rule(strength, stress)

    # For pairs `cdf` is costly, and its last digits matter only if failure is very rare.
    rare = (weights * (1 - strength.sf(nodes))).sum() < 1e-7

    def failures(distribution: Any) -> Array:
        life = lifetime_of(distribution, system)
        return weights * (life.cdf(nodes) if rare else 1 - life.sf(nodes))

    def failure(distribution: Any) -> float:
        return float(failures(distribution).sum())

    error = norms(statistic_root(fitted, failure))[0]
    if n_stresses:
        terms, ratios = failures(fitted.distribution), nodes / stress.scale

        def with_log_mean(shift: Array) -> Array:
            return (terms * np.exp(ratios * -np.expm1(-shift) - shift)).sum()

        slope = slopes_along(with_log_mean, np.zeros(1), np.ones((1, 1)))[0, 0]
        error = np.hypot(error, slope / np.sqrt(n_stresses))
    value = 1 - min(failure(fitted.distribution), 1.0)
    low, high = wald_ends(value, z * error * (0 < value < 1), transform)
    low, high = open_ends(low, high, alternative, (0.0, 1.0))
    method, covariance = method_name("delta method", transform), np.full((1, 1), error**2)
    names = ("P(strength > stress)",)
    return Interval(
        value,
        error,
        low,
        high,
        names,
        confidence_level,
        method,
        covariance,
        alternative=alternative,
    )


def _read_stress(stress: Any) -> tuple[Any, int]:
    """Return a number or a distribution, and the size of the sample that it was fitted to."""
    if hasattr(stress, "cdf"):
        if not all(hasattr(stress, name) for name in ("pdf", "sf", "ppf", "isf")):
            raise ValueError(
                "stress must be a continuous distribution with pdf, ppf and isf, such as "
                f"scipy.stats.norm(10, 2); got {stress!r}."
            )
        return stress, 0
    values = as_times(stress)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim > 1 or not values.size:
        raise ValueError(f"A sample of stresses must be one column; got the shape {values.shape}.")
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        place = f" ({name_rows(bad)})" if values.ndim else ""
        raise ValueError(
            f"stress is negative, missing or infinite{place}. Give magnitudes, or a SciPy "
            "distribution."
        )
    if not values.ndim:
        return float(values), 0
    if not values.any():
        raise ValueError("Every stress is 0, so no exponential distribution fits them.")
    return WeibullDistribution(1.0, values.mean()), values.size


def _stress_rule(strength: Any, stress: Any) -> tuple[Array, Array]:
    """Return positive stresses and their probabilities, for integrating the strength's cdf."""
    own, other = panel_edges(stress), panel_edges(strength)
    middle = stress.ppf(np.arange(1, 50) / 50)
    if not own.size:  # the stress is never positive
        return np.ones(1), np.zeros(1)
    first = min(own[0], other[0]) if stress.cdf(0.0) > 0 else own[0]
    edges = np.log(
        np.concatenate([own, middle[middle > 0], other[(other >= first) & (other < own[-1])]])
    )
    edges = np.union1d(edges, np.linspace(edges.min(), edges.max(), 200))
    nodes, weights = (x.reshape(edges.size - 1, -1) for x in gauss_rule(edges))
    nodes, cuts = np.exp(nodes), np.r_[0.0, np.exp(edges[1:-1]), np.inf]
    with np.errstate(all="ignore"):  # a density may be infinite at an end of its range
        shaped = weights * nodes * stress.pdf(nodes)
        below, above = stress.cdf(cuts), stress.sf(cuts)
    total = shaped.sum(axis=1, keepdims=True)
    weights = np.where((total > 0) & (total < np.inf), shaped, weights)
    # Each panel gets its exact probability, since a density may jump or spike within it.
    mass = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return nodes.ravel(), (weights * (mass / weights.sum(axis=1))[:, None]).ravel()
