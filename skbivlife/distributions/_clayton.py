"""Clayton's bivariate Weibull distribution: a shared gamma frailty.

The copula is family 1 in Nelsen, An Introduction to Copulas, table 4.1.
"""

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import OneOrTwo, number
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._joined import Copula, JoinedMargins


def clayton_kernel(u1: Value, u2: Value, d1: Flags, d2: Flags, theta: Value) -> tuple[Value, Value]:
    """Differentiate ``exp(-A)``, with ``exp(theta A) = exp(theta H1) + exp(theta H2) - 1``."""
    first = jet.value_of(u1) > jet.value_of(u2)
    high = jet.exp(jet.where(first, u1, u2))
    low = jet.exp(jet.where(first, u2, u1))
    lag = theta * (low - high)
    # `excess` is A - high, in a form that has no 0 / 0 at theta = 0 and cannot overflow.
    excess = jet.exp(lag) * low * jet.exprel(-theta * low)
    excess = excess * jet.log1prel(theta * excess)
    n_failed = 1.0 * d1 + 1.0 * d2
    exponent = lag * jet.where(first, 1.0 * d2, 1.0 * d1) - high - (1 + theta * n_failed) * excess
    return exponent, 1 + theta * (d1 & d2)


def _draw(size: int, rng: np.random.Generator, theta: float) -> Array:
    """Invert the survival function of the second component, given the first."""
    first, second = rng.standard_exponential((2, size))
    if theta > 0:
        growth = np.log(np.expm1(second * theta / (1 + theta)))
        second = np.logaddexp(0.0, theta * first + growth) / theta
    return np.array([first, second])


CLAYTON = Copula(
    "clayton",
    clayton_kernel,
    kendall_tau=lambda theta: theta / (theta + 2),
    draw=_draw,
    lowest=0.0,
)


class ClaytonDistribution(JoinedMargins):
    """Weibull margins joined by a shared gamma frailty (Clayton's survival copula).

    ``S(x, y) = (S1(x) ** -theta + S2(y) ** -theta - 1) ** (-1 / theta)``.

    Parameters
    ----------
    scale1, scale2 : float
        The Weibull scales of the margins.
    shape : float or pair of floats
        The Weibull shape, for both components or for each (`shape1`, `shape2`).
    theta : float
        The variance of the frailty; 0 is independence. Kendall's tau is ``theta / (theta + 2)``.

    Examples
    --------
    >>> from skbivlife.distributions import ClaytonDistribution
    >>> ClaytonDistribution(100, 120, shape=2, theta=2).kendall_tau()
    0.5
    """

    _parameters = ("scale1", "scale2", "shape", "theta")
    _copula = CLAYTON
    theta: float

    def __init__(self, scale1: float, scale2: float, shape: OneOrTwo, theta: float) -> None:
        self._set_margins(scale1, scale2, shape)
        self._set(theta=number("theta", theta, zero=True))

    @property
    def _dependence(self) -> tuple[float]:
        return (self.theta,)
