"""What every distribution of one lifetime derives from its survival function."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._roots import find_root
from skbivlife._utils import Array, Seed, as_generator
from skbivlife.distributions._base import Distribution, as_probabilities

# Cumulative hazards that cut a lifetime's range into panels on which it is smooth.
_LEVELS = np.exp(np.r_[-30:-10:2, -10:1:1, 0.5:5.5:0.5])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def panel_edges(lifetime: Any) -> Array:
    """Return times that span a lifetime distribution, ours or SciPy's."""
    early = _LEVELS < 1
    edges = np.r_[lifetime.ppf(-np.expm1(-_LEVELS[early])), lifetime.isf(np.exp(-_LEVELS[~early]))]
    return edges[(edges > 0) & (edges < np.inf)]


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights over the panels along the last axis."""
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    nodes = edges[..., :-1, None] + half * (1 + _NODES)
    return nodes.reshape(shape), (half * _WEIGHTS).reshape(shape)


def power_rule(edges: Array, power: float) -> tuple[Array, Array]:
    """Return times and weights that integrate a survival function against ``d(t ** power)``."""
    nodes, weights = gauss_rule(np.log(edges))
    first = edges[..., :1]  # nothing fails before it
    weights = power * weights * np.exp(power * nodes)
    return np.concatenate([first, np.exp(nodes)], -1), np.concatenate([first**power, weights], -1)


class SingleDistribution(Distribution, ABC):
    """One lifetime, with the method names of a frozen SciPy distribution."""

    @abstractmethod
    def logsf(self, t: ArrayLike) -> Any:
        """Return the log of the probability of outliving `t`."""

    @abstractmethod
    def logpdf(self, t: ArrayLike) -> Any:
        """Return the log density at `t`."""

    def sf(self, t: ArrayLike) -> Any:
        """Return the probability of outliving `t`."""
        return np.exp(self.logsf(t))

    def cdf(self, t: ArrayLike) -> Any:
        """Return the probability of failing by `t`."""
        return 0.0 - np.expm1(self.logsf(t))

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density at `t`."""
        return np.exp(self.logpdf(t))

    def ppf(self, p: ArrayLike) -> Any:
        """Return the time by which the share `p` has failed."""
        with np.errstate(divide="ignore"):
            return self._time_at(-np.log1p(-as_probabilities(p)))

    def isf(self, p: ArrayLike) -> Any:
        """Return the time that the share `p` outlives."""
        with np.errstate(divide="ignore"):
            return self._time_at(0.0 - np.log(as_probabilities(p)))

    def moment(self, order: float) -> float:
        """Return the mean of the lifetime to the power `order`."""
        if order == 0:
            return 1.0
        times, weights = power_rule(panel_edges(self), order)
        return float((weights * self.sf(times)).sum())

    def mean(self) -> float:
        """Return the mean lifetime."""
        return self.moment(1)

    def var(self) -> float:
        """Return the variance of the lifetime."""
        second = self.moment(2)
        return second if second == np.inf else second - self.mean() ** 2

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` lifetimes."""
        return self._time_at(as_generator(random_state).standard_exponential(size))

    def reliability(self, t: ArrayLike) -> Any:
        """Return the probability of outliving `t`."""
        return self.sf(t)

    def b_life(self, p: ArrayLike) -> Any:
        """Return the time by which the share `p` has failed; the B10 life has ``p=0.1``."""
        return self.ppf(p)

    def mttf(self) -> float:
        """Return the mean time to failure."""
        return self.mean()

    def _log_typical_time(self) -> float:
        """Return where the search for a quantile starts."""
        return 0.0

    def _time_at(self, hazard: Array) -> Any:
        """Return the times at which the cumulative hazard has these values."""
        inside = (hazard > 0) & (hazard < np.inf)
        target = np.log(np.where(inside, hazard, 1.0))

        def excess(s: Array) -> Array:
            with np.errstate(divide="ignore", over="ignore"):
                return np.clip(np.log(-self.logsf(np.exp(s))) - target, -1e3, 1e3)

        low = high = np.full(target.shape, self._log_typical_time())
        for reach in 4.0 ** np.arange(7):
            late, early = excess(low) > 0, excess(high) < 0
            if not (late.any() or early.any()):
                break
            low, high = low - reach * late, high + reach * early
        with np.errstate(over="ignore"):
            return np.where(inside, np.exp(find_root(excess, low, high)), hazard)[()]
