"""The forms in which a stress can be given, and sums over its distribution."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from skbivlife._utils import Array, name_rows, warn
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._base import as_times
from skbivlife.distributions._panels import gauss_rule
from skbivlife.distributions._single import SingleDistribution, panel_edges

# The upper 1% point of the Cramer-von Mises statistic for an exponential with a fitted mean, from
# Stephens, "EDF statistics for goodness of fit and some comparisons".
_CRITICAL_DISTANCE = 0.337


class Continuous(Protocol):
    """A continuous distribution: ours, or SciPy's in its frozen or its newer form."""

    def cdf(self, x: ArrayLike, /) -> ArrayLike:
        """Return the probability of a value up to `x`."""


class _Functions(NamedTuple):
    """The functions of a distribution, by the names that SciPy's frozen ones have."""

    pdf: Callable[..., Array]
    cdf: Callable[..., Array]
    sf: Callable[..., Array]
    ppf: Callable[..., Array]
    isf: Callable[..., Array]


_NEWER_NAMES = ("pdf", "cdf", "ccdf", "icdf", "iccdf")


class Stresses(NamedTuple):
    """Stresses with their probabilities.

    `sampling_error` takes the probability of failure at each stress, and returns the standard
    error that a sample of stresses brings to their mean.
    """

    nodes: Array
    weights: Array
    sampling_error: Callable[[Array], float] = lambda failures: 0.0


def read_stress(
    stress: ArrayLike | Continuous, stress_model: str, strength: SingleDistribution
) -> Stresses:
    """Return a number, a sample or a distribution as the nodes of a sum over the stresses."""
    if hasattr(stress, "cdf"):
        return Stresses(*_quadrature(strength, _functions_of(stress)))
    values = _magnitudes(stress)
    if not values.ndim:
        return Stresses(values[None], np.ones(1))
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


def _empirical(values: Array) -> Stresses:
    if values.size < 2:
        raise ValueError(
            'stress_model="empirical" needs two stresses or more. Give a known stress as a number.'
        )
    weights = np.full(values.size, 1 / values.size)
    return Stresses(values, weights, lambda failures: failures.std(ddof=1) / np.sqrt(values.size))


def _exponential(values: Array, strength: SingleDistribution) -> Stresses:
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

    return Stresses(nodes, weights, sampling_error)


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
    log_nodes, weights = gauss_rule(log_edges)
    nodes = np.exp(log_nodes)
    cuts = np.r_[0.0, np.exp(log_edges[1:-1]), np.inf]
    with np.errstate(all="ignore"):  # a density may be infinite at an end of its range
        shaped = weights * nodes * stress.pdf(nodes)
        below = stress.cdf(cuts)
        above = stress.sf(cuts)
    total = shaped.sum(axis=1, keepdims=True)
    weights = np.where((total > 0) & (total < np.inf), shaped, weights)
    # Each panel gets its exact probability, since a density may jump or spike within it.
    mass = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return nodes.ravel(), (weights * (mass / weights.sum(axis=1))[:, None]).ravel()
