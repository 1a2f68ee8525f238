"""The lognormal distribution of one lifetime."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Jet, Value
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._margin import Margin

_EARLY = -10.0  # below it the cumulative hazard equals the normal cdf to all digits
_FLOOR = -1e52  # stands for time 0: its square outweighs `LOG_ZERO`, and can be squared again


def _normal_hazard(u: Array) -> tuple[Array, Array]:
    """Return the log of the standard normal hazard, and its slope, ``hazard - u``."""
    with np.errstate(divide="ignore", invalid="ignore"):
        late = 0.5 * math.log(2 / math.pi) - np.log(erfcx(np.maximum(u, _EARLY) / math.sqrt(2)))
        log_hazard = np.where(u < _EARLY, -0.5 * (u * u + math.log(2 * math.pi)), late)
        # The difference cancels in the tail, where Laplace's continued fraction takes over.
        far = np.maximum(u, 40.0)
        fraction = 1 / (far + 2 / (far + 3 / (far + 4 / (far + 5 / (far + 6 / far)))))
        return log_hazard, np.where(u > 40, fraction, np.exp(log_hazard) - u)


def _log_cumulative_hazard(u: Value) -> Value:
    u = jet.where(jet.value_of(u) < _FLOOR, _FLOOR, u)
    x = jet.value_of(u)
    early = x < _EARLY
    log_tail = log_ndtr(jet.where(early, x, -x))
    value = jet.where(early, log_tail, np.log(-log_tail))
    if not isinstance(u, Jet):
        return value
    log_rate, excess = _normal_hazard(np.where(early, -x, x))
    slope = np.exp(np.where(early, log_rate, log_rate - value))
    return u.chain(value, slope, slope * np.where(early, -excess, excess - slope))


def _log_ratio(u: Value) -> Value:
    floored = jet.where(jet.value_of(u) < _FLOOR, _FLOOR, u)
    log_rate, excess = _normal_hazard(jet.value_of(floored))
    if isinstance(floored, Jet):
        return floored.chain(log_rate, excess, np.exp(log_rate) * excess - 1) - u
    return log_rate - u


def _inverse(hazard: Array) -> Array:
    return -ndtri_exp(-hazard)


class LognormalDistribution(LogLocationScale):
    """The lognormal distribution: ``shape * log(T / scale)`` is standard normal.

    Parameters
    ----------
    shape : float
        ``1 / sigma``. As for a Weibull, a larger shape means less scatter. SciPy's ``s`` is sigma.
    scale : float
        The median, ``exp(mu)``.

    Attributes
    ----------
    mu, sigma : float
        The mean and the standard deviation of the log lifetime.

    Examples
    --------
    >>> from skbivlife.distributions import LognormalDistribution
    >>> life = LognormalDistribution(shape=2, scale=1000)
    >>> print(f"{life.sigma} {life.reliability(600):.4f} {life.b_life(0.1):.1f}")
    0.5 0.8465 526.9
    """

    margin = Margin("lognormal", _log_cumulative_hazard, _log_ratio, _inverse)

    @property
    def mu(self) -> float:
        """The mean of the log lifetime."""
        return math.log(self.scale)

    @property
    def sigma(self) -> float:
        """The standard deviation of the log lifetime."""
        return 1 / self.shape

    def moment(self, order: float) -> float:
        """Return the mean of the lifetime to the power `order`."""
        with np.errstate(over="ignore"):
            return float(np.exp(order * self.mu + (order * self.sigma) ** 2 / 2))

    def var(self) -> float:
        """Return the variance of the lifetime."""
        return self.moment(2) * -math.expm1(-(self.sigma**2))
