"""The probability that a system's strength exceeds a stress."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn.base import BaseEstimator

from skbivlife._interval import (
    TRANSFORMS,
    Alternative,
    Interval,
    critical_value,
    open_ends,
    wald_ends,
)
from skbivlife._utils import Array, check_option, name_rows, warn
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._base import as_times
from skbivlife.distributions._pair import PairDistribution, System, lifetime_of
from skbivlife.distributions._single import SingleDistribution, gauss_rule, panel_edges
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._delta import statistic_root, wald_interval

# The upper 1% point of the Cramer-von Mises statistic for an exponential with a fitted mean, from
# Stephens, "EDF statistics for goodness of fit and some comparisons".
_CRITICAL_DISTANCE = 0.337
_RARE = 1e-7  # below this probability of failure, one minus the reliability has too few digits


class Continuous(Protocol):
    """A continuous distribution: ours, or SciPy's in its frozen or its newer form."""

    def cdf(self, x: ArrayLike, /) -> Any:
        """Return the probability of a value up to `x`."""


class _Functions(NamedTuple):
    """The functions of a distribution, by the names that SciPy's frozen ones have."""

    pdf: Callable[..., Array]
    cdf: Callable[..., Array]
    sf: Callable[..., Array]
    ppf: Callable[..., Array]
    isf: Callable[..., Array]


_NEWER_NAMES = ("pdf", "cdf", "ccdf", "icdf", "iccdf")


class _Stresses(NamedTuple):
    """Stresses with their probabilities.

    `sampling_error` takes the probability of failure at each stress, and returns the standard
    error that a sample of stresses brings to their mean.
    """

    nodes: Array
    weights: Array
    sampling_error: Callable[[Array], float] = lambda failures: 0.0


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
    nodes, weights, sampling_error = _read_stress(stress, stress_model, strength)
    is_rare = weights @ (1 - strength.sf(nodes)) < _RARE  # for pairs `cdf` is the costlier

    def failures(distribution: PairDistribution | SingleDistribution) -> Array:
        life = lifetime_of(distribution, system)
        return life.cdf(nodes) if is_rare else 1 - life.sf(nodes)

    at_estimate = failures(fitted.distribution)
    fit_root = statistic_root(fitted, lambda distribution: weights @ failures(distribution))
    error = np.hypot.reduce(np.append(fit_root, sampling_error(at_estimate)))
    value = np.array(1 - min(weights @ at_estimate, 1.0))
    ends = wald_ends(value, z * error * (0 < value < 1), transform)
    ends = open_ends(*ends, alternative, (0.0, 1.0))
    root = np.full((1, 1), error)
    names = ("P(strength > stress)",)
    return wald_interval(value, root, ends, names, confidence_level, alternative, transform)


def _read_stress(
    stress: ArrayLike | Continuous, stress_model: str, strength: SingleDistribution
) -> _Stresses:
    if hasattr(stress, "cdf"):
        return _Stresses(*_quadrature(strength, _functions_of(stress)))
    values = _magnitudes(stress)
    if not values.ndim:
        return _Stresses(values[None], np.ones(1))
    return _empirical(values) if stress_model == "empirical" else _exponential(values, strength)


def _functions_of(stress: object) -> _Functions:
    names = _NEWER_NAMES if hasattr(stress, "icdf") else _Functions._fields
    not_continuous = ValueError(
        "stress must be a continuous distribution, such as scipy.stats.norm(10, 2); got "
        f"{stress!r}."
    )
    if not all(hasattr(stress, name) for name in names):
        raise not_continuous
    functions = _Functions(*(getattr(stress, name) for name in names))
    median = functions.ppf(0.5)
    if np.ndim(median) or not np.isfinite(median):
        raise ValueError(
            f"The distribution of stress has the median {median}, which must be one finite "
            "number. Check its parameters: each is one number, and a scale is positive."
        )
    if hasattr(stress, "pmf") and stress.pmf(median) > 0:
        raise not_continuous
    return functions


def _magnitudes(stress: object) -> Array:
    """Return one stress, or a sample of them in one dimension."""
    values = as_times(stress)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim > 1 or not values.size:
        raise ValueError(f"A sample of stresses must be one column; got the shape {values.shape}.")
    is_bad = ~((values >= 0) & (values < np.inf))
    if is_bad.any():
        place = f" ({name_rows(is_bad)})" if values.ndim else ""
        raise ValueError(
            f"stress is negative, missing or infinite{place}. Give magnitudes, or a SciPy "
            "distribution."
        )
    return values


def _empirical(values: Array) -> _Stresses:
    if values.size < 2:
        raise ValueError(
            'stress_model="empirical" needs two stresses or more. Give a known stress as a number.'
        )
    weights = np.full(values.size, 1 / values.size)
    return _Stresses(values, weights, lambda failures: failures.std(ddof=1) / np.sqrt(values.size))


def _exponential(values: Array, strength: SingleDistribution) -> _Stresses:
    if not values.any():
        raise ValueError("Every stress is 0, so no exponential distribution fits them.")
    exponential = WeibullDistribution(1.0, values.mean())
    if _distance(exponential.cdf(values)) > _CRITICAL_DISTANCE:
        warn(
            "The stresses are taken to be exponential, but a test at the 1% level rejects that, so "
            'the result may be far off. Pass stress_model="empirical", or a SciPy distribution.'
        )
    nodes, weights = _quadrature(strength, _functions_of(exponential))
    scores = nodes / exponential.scale - 1  # of the log of the mean, whose variance is 1 / size

    def sampling_error(failures: Array) -> float:
        return abs(weights @ (scores * failures)) / np.sqrt(values.size)

    return _Stresses(nodes, weights, sampling_error)


def _distance(shares: Array) -> float:
    """Return Stephens's form of the Cramer-von Mises statistic, from fitted probabilities."""
    size = shares.size
    # Equal values share their middle rank, so that rounding is not held against the model.
    squares = (shares - (rankdata(shares) - 0.5) / size) ** 2
    return (squares.sum() + 1 / (12 * size)) * (1 + 0.16 / size)


def _quadrature(strength: SingleDistribution, stress: _Functions) -> tuple[Array, Array]:
    """Return positive stresses and their probabilities, for integrating the strength's cdf."""
    stress_edges = panel_edges(stress)
    if not stress_edges.size:  # the stress is never positive
        return np.ones(1), np.zeros(1)
    strength_edges = panel_edges(strength)
    first = min(stress_edges[0], strength_edges[0]) if stress.cdf(0.0) > 0 else stress_edges[0]
    strength_edges = strength_edges[(strength_edges >= first) & (strength_edges < stress_edges[-1])]
    quantiles = stress.ppf(np.arange(1, 50) / 50)
    log_edges = np.log(np.concatenate([stress_edges, quantiles[quantiles > 0], strength_edges]))
    log_edges = np.union1d(log_edges, np.linspace(log_edges.min(), log_edges.max(), 200))
    log_nodes, weights = (x.reshape(log_edges.size - 1, -1) for x in gauss_rule(log_edges))
    nodes = np.exp(log_nodes)
    cuts = np.r_[0.0, np.exp(log_edges[1:-1]), np.inf]
    with np.errstate(all="ignore"):  # a density may be infinite at an end of its range
        shaped = weights * nodes * stress.pdf(nodes)
        below, above = stress.cdf(cuts), stress.sf(cuts)
    total = shaped.sum(axis=1, keepdims=True)
    weights = np.where((total > 0) & (total < np.inf), shaped, weights)
    # Each panel gets its exact probability, since a density may jump or spike within it.
    mass = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return nodes.ravel(), (weights * (mass / weights.sum(axis=1))[:, None]).ravel()
