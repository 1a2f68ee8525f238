"""Delta-method intervals for a system's reliability over a mission or under a stress."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import (
    TRANSFORMS,
    Alternative,
    Interval,
    critical_value,
    open_ends,
    wald_ends,
)
from skbivlife._linalg import norms
from skbivlife._utils import Array, check_option, warn
from skbivlife.distributions._pair import PairDistribution, System, lifetime_of
from skbivlife.distributions._single import SingleDistribution
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._delta import statistic_root, wald_interval
from skbivlife.inference._stress import Continuous, read_stress

_RARE = 1e-7  # below this probability of failure, one minus the reliability has too few digits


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

    With few failures, use `confidence_interval` with ``statistic=lambda d: d.reliability(t)``.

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
    model = unwrap(estimator, at)
    fitted = model.fit
    t = model.times(t)
    if not t.size:
        raise ValueError("t is empty; give one mission time or more.")
    hazard = np.array(-lifetime_of(fitted.distribution, system).logsf(t.ravel()))
    is_uncertain = (hazard > 0) & (hazard < np.inf)
    times = t.ravel()[is_uncertain]

    def log_hazard(distribution: PairDistribution | SingleDistribution) -> Array:
        # The leading 0 keeps the statistic from being empty.
        return np.append(0.0, np.log(-lifetime_of(distribution, system).logsf(times)))

    uncertain_root = statistic_root(fitted, log_hazard)[1:]
    log_hazard_root = np.zeros((t.size, uncertain_root.shape[1]))
    log_hazard_root[is_uncertain] = uncertain_root
    reach = threshold_reach(fitted, abs(z))
    if ((t > 0) & (t <= reach)).any():
        warn(
            f"Up to t = {reach:g} the location may lie on either side of t, and the delta method "
            "cannot see that, so its interval there is not sound. Use confidence_interval with "
            "statistic=lambda d: d.reliability(t)."
        )
    value = np.exp(-hazard)
    root = -(value * np.where(is_uncertain, hazard, 0.0))[:, None] * log_hazard_root
    if transform == "loglog":  # from the hazard itself, which keeps its digits at both ends
        with np.errstate(over="ignore"):
            low, high = np.exp(-hazard * np.exp(np.outer([z, -z], norms(log_hazard_root))))
    else:
        low, high = wald_ends(value, z * norms(root) * (value < 1), transform)
    ends = open_ends(low, high, alternative, (0.0, 1.0))
    names = tuple(f"R({time:.10g})" for time in t.flat)
    return wald_interval(
        value.reshape(t.shape), root, ends, names, confidence_level, alternative, transform
    )


def stress_strength(
    estimator: BaseEstimator,
    stress: ArrayLike | Continuous,
    *,
    stress_model: str = "exponential",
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
    stress : array-like, float or continuous distribution
        A number or a distribution, such as ``scipy.stats.norm(10, 2)`` or
        ``scipy.stats.Normal(mu=10, sigma=2)``, is taken as known. The sampling error of a sample
        joins the interval.
    stress_model : {"exponential", "empirical"}, default="exponential"
        What a sample stands for. "exponential" fits its mean, and warns if a test at the 1% level
        rejects that model. "empirical" takes the stresses as they are, so it cannot see a tail
        beyond the largest of them.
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
    check_option("stress_model", stress_model, ("exponential", "empirical"))
    fitted = unwrap(estimator, at).fit
    strength = lifetime_of(fitted.distribution, system)
    nodes, weights, sampling_error = read_stress(stress, stress_model, strength)
    is_rare = weights @ (1 - strength.sf(nodes)) < _RARE  # for pairs `cdf` is the costlier

    def failures(distribution: PairDistribution | SingleDistribution) -> Array:
        life = lifetime_of(distribution, system)
        return life.cdf(nodes) if is_rare else 1 - life.sf(nodes)

    at_estimate = failures(fitted.distribution)
    fit_root = statistic_root(fitted, lambda distribution: weights @ failures(distribution))
    error = np.hypot.reduce(np.append(fit_root, sampling_error(at_estimate)))
    value = np.array(1 - np.minimum(weights @ at_estimate, 1.0))
    ends = wald_ends(value, z * error * (0 < value < 1), transform)
    ends = open_ends(*ends, alternative, (0.0, 1.0))
    root = np.full((1, 1), error)
    names = ("P(strength > stress)",)
    return wald_interval(value, root, ends, names, confidence_level, alternative, transform)
