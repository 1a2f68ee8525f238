"""The log-logistic distribution of one lifetime."""

import math

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._margin import Margin

_EARLY = -40.0  # below it ``log1p(exp(u))`` equals ``exp(u)`` to all digits


def _log_cumulative_hazard(u: Value) -> Value:
    early = jet.value_of(u) < _EARLY
    return jet.where(early, u, jet.log(jet.softplus(jet.where(early, 0.0, u))))


def _log_ratio(u: Value) -> Value:
    return -jet.softplus(u)


def _inverse(hazard: Array) -> Array:
    return hazard + np.log(-np.expm1(-hazard))


class LogLogisticDistribution(LogLocationScale):
    """The log-logistic distribution, ``S(t) = 1 / (1 + (t / scale) ** shape)``.

    Its tail is heavy: moments of order `shape` and above are infinite.

    Parameters
    ----------
    shape : float
        A positive number. Above 1 the hazard rises and then falls.
    scale : float
        The median.

    Examples
    --------
    >>> from skbivlife.distributions import LogLogisticDistribution
    >>> life = LogLogisticDistribution(shape=2, scale=1000)
    >>> print(f"{life.reliability(500):.1f} {life.mttf():.1f} {life.var()}")
    0.8 1570.8 inf
    """

    margin = Margin("loglogistic", _log_cumulative_hazard, _log_ratio, _inverse)

    def moment(self, order: float) -> float:
        """Return the mean of the lifetime to the power `order`."""
        if abs(order) >= self.shape:
            return math.inf
        with np.errstate(over="ignore"):
            return float(np.power(self.scale, order) / np.sinc(order / self.shape))
