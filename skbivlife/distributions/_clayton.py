"""Clayton's bivariate Weibull distribution: a shared gamma frailty."""

from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import number
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._margins import WeibullMargins


def clayton_kernel(u1: Value, u2: Value, d1: Any, d2: Any, theta: Value) -> tuple[Value, Value]:
    """Differentiate ``exp(-A)``, with ``exp(theta A) = exp(theta H1) + exp(theta H2) - 1``."""
    first = jet.value_of(u1) > jet.value_of(u2)
    high, low = jet.exp(jet.where(first, u1, u2)), jet.exp(jet.where(first, u2, u1))
    lag = theta * (low - high)
    # A - high, in a form that has no 0 / 0 at theta = 0 and cannot overflow.
    excess = jet.exp(lag) * low * jet.exprel(-theta * low)
    excess = excess * jet.log1prel(theta * excess)
    n_failed = np.add(d1, d2, dtype=float)
    exponent = lag * np.where(first, d2, d1) - high - (1 + theta * n_failed) * excess
    return exponent, 1 + theta * (d1 & d2)


class ClaytonDistribution(WeibullMargins):
    """Weibull margins joined by a shared gamma frailty (Clayton's survival copula).

    ``S(x, y) = (S1(x) ** -theta + S2(y) ** -theta - 1) ** (-1 / theta)``.

    Parameters
    ----------
    scale1, scale2 : float
        The Weibull scales of the margins.
    shape : float or pair of floats
        The Weibull shape, for both components or for each (`shape1`, `shape2`).
    theta : float
        The variance of the frailty; 0 is independence.

    Examples
    --------
    >>> from skbivlife.distributions import ClaytonDistribution
    >>> ClaytonDistribution(100, 120, shape=2, theta=2).kendall_tau()
    0.5
    """

    _parameters = ("scale1", "scale2", "shape", "theta")
    theta: float

    def __init__(self, scale1: float, scale2: float, shape: Any, theta: float) -> None:
        self._set_margins(scale1, scale2, shape)
        self._set(theta=number("theta", theta, zero=True))

    @property
    def _law(self) -> Law:
        return Law(clayton_kernel, *self._clocks, (self.theta,))

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, ``theta / (theta + 2)``."""
        return self.theta / (self.theta + 2)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        first, second = rng.standard_exponential((2, size))
        if self.theta > 0:  # invert the survival function of the second, given the first
            growth = np.log(np.expm1(second * self.theta / (1 + self.theta)))
            second = np.logaddexp(0.0, self.theta * first + growth) / self.theta
        return np.array([self.marginals[0]._time_at(first), self.marginals[1]._time_at(second)])
