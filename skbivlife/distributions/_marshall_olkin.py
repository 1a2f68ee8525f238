"""The Marshall-Olkin bivariate Weibull distribution: a common shock.

The model is that of Marshall and Olkin, A multivariate exponential distribution, on a Weibull
clock.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import betainc

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import number
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._rates import RatesOnClock
from skbivlife.distributions._weibull import WeibullDistribution


def shock_kernel(
    u1: Value, u2: Value, d1: Flags, d2: Flags, rate1: Value, rate2: Value, shock: Value
) -> tuple[Value, Value]:
    """Differentiate ``exp(-rate1 H1 - rate2 H2 - shock max(H1, H2))``."""
    later1 = jet.value_of(u1) > jet.value_of(u2)
    later2 = jet.value_of(u2) > jet.value_of(u1)
    exponent = -(rate1 + shock * np.logical_not(later2)) * jet.exp(u1) - (
        rate2 + shock * later2
    ) * jet.exp(u2)
    # A shock can explain a failure only if the mate is not known to have outlived it.
    factor = jet.where(d1, rate1 + shock * later1, 1.0) * jet.where(d2, rate2 + shock * later2, 1.0)
    return exponent, factor


class MarshallOlkinDistribution(RatesOnClock):
    """The Marshall-Olkin bivariate Weibull distribution, for components that share shocks.

    ``S(x, y) = exp(-lambda1 * x**k - lambda2 * y**k - lambda12 * max(x, y)**k)``.

    Parameters
    ----------
    lambda1, lambda2 : float
        The rates of shocks that kill one component.
    lambda12 : float
        The rate of shocks that kill both at once; 0 is independence.
    shape : float, default=1.0
        The Weibull shape k.

    Examples
    --------
    >>> from skbivlife.distributions import MarshallOlkinDistribution
    >>> MarshallOlkinDistribution(1, 2, 1, shape=2).order_probabilities()
    array([0.25, 0.5 , 0.25])
    """

    _parameters = ("lambda1", "lambda2", "lambda12", "shape")
    lambda1: float
    lambda2: float
    lambda12: float

    def __init__(self, lambda1: float, lambda2: float, lambda12: float, shape: float = 1.0) -> None:
        self._set_rates((lambda1, lambda2, lambda12), shape)

    def _checked(self, rates: Sequence[float]) -> tuple[float, ...]:
        named = zip(self._parameters, rates, strict=False)
        rates = tuple(number(name, rate, zero=True) for name, rate in named)
        if min(rates[:2]) + rates[2] == 0:
            raise ValueError("With lambda12 = 0, both lambda1 and lambda2 must be positive.")
        return rates

    @cached_property
    def _law(self) -> Law:
        return Law(shock_kernel, *self._clocks, self._rates, self._rates[2] or None)

    @property
    def marginals(self) -> tuple[WeibullDistribution, WeibullDistribution]:
        """Each component's own Weibull distribution."""
        rate1, rate2, shock = self._rates
        return self._weibull(rate1 + shock), self._weibull(rate2 + shock)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, which is also the probability of a tie."""
        return self._rates[2] / sum(self._rates)

    def _constant_causes(self) -> Array:
        return np.array(self._rates) / sum(self._rates)

    def _series(self) -> WeibullDistribution:
        return self._weibull(sum(self._rates))

    def _product_moment(self, j: float, k: float) -> float:
        # On each side of the diagonal the survival function is that of independent Weibulls.
        rate1, rate2, shock = self._rates
        moment = 0.0
        for rate, rest, early, late in ((rate1, rate2 + shock, j, k), (rate2, rate1 + shock, k, j)):
            powers = early / self.shape, late / self.shape
            if rate > 0:
                sides = self._weibull(rate).moment(early) * self._weibull(rest).moment(late)
                moment += sides * betainc(*powers, rate / (rate + rest))
            else:
                moment += self._series().moment(j + k) * late / (j + k)
        return float(moment)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        first, second, both = (
            self._weibull(rate).rvs(size, rng) if rate else np.full(size, math.inf)
            for rate in self._rates
        )
        return np.minimum([first, second], both)
