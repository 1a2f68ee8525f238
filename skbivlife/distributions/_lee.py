"""Lee's bivariate Weibull distribution, and its copula, Gumbel's: a shared environment."""

import math
from typing import Self

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import OneOrTwo, number, one_or_two, shared
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._joined import Copula, JoinedMargins


def lee_kernel(u1: Value, u2: Value, d1: Flags, d2: Flags, power: Value) -> tuple[Value, Value]:
    """Differentiate ``exp(-A)``, with ``A ** power = H1 ** power + H2 ** power``."""
    first = jet.value_of(u1) > jet.value_of(u2)
    high = jet.where(first, u1, u2)
    low = jet.where(first, u2, u1)
    log_total = high + jet.log1p(jet.exp(power * (low - high))) / power
    exponent = -jet.exp(log_total)
    if jet.anywhere(d1 | d2):
        exponent = exponent + (power - 1) * ((u1 - log_total) * d1 + (u2 - log_total) * d2)
    both = d1 & d2
    if not jet.anywhere(both):
        return exponent, 1.0
    # The factor 1 + (power - 1) / A overflows early in life, so its size joins the exponent.
    log_excess = np.log(np.maximum(jet.value_of(power) - 1, 1e-300))
    size = both * np.maximum(log_excess - jet.value_of(log_total), 0.0)
    factor = np.exp(-size) + (power - 1) * jet.exp(-log_total - size)
    return exponent + size, jet.where(both, factor, 1.0)


def _draw_hazards(size: int, rng: np.random.Generator, delta: float) -> Array:
    """Split a gamma mixture (Lee, Multivariate distributions having Weibull properties)."""
    share = rng.random(size)
    total = rng.standard_gamma(1 + (rng.random(size) < delta))
    return np.array([share**delta * total, (1 - share) ** delta * total])


GUMBEL = Copula(
    "gumbel",
    lee_kernel,
    kendall_tau=lambda theta: 1 - 1 / theta,
    draw=lambda size, rng, theta: _draw_hazards(size, rng, 1 / theta),
    lowest=1.0,
    norm=lambda theta: theta,
)


class LeeDistribution(JoinedMargins):
    """Lee's bivariate Weibull distribution, for components that share an environment.

    ``S(x, y) = exp(-(H1 ** (1 / delta) + H2 ** (1 / delta)) ** delta)``, where
    ``H1 = x ** (1 / alpha) / theta1`` and ``H2 = y ** (1 / alpha) / theta2``.

    Parameters
    ----------
    theta1, theta2 : float
        Each component's ``scale ** shape``.
    alpha : float or pair of floats
        ``1 / shape``, for both components or for each.
    delta : float
        In (0, 1]. Kendall's tau is ``1 - delta``, so 1 is independence.

    Attributes
    ----------
    alpha1, alpha2, scale1, scale2, shape1, shape2 : float
        Each component's own parameters.

    Examples
    --------
    >>> from skbivlife.distributions import LeeDistribution
    >>> pair = LeeDistribution.from_scales(1000, 1200, shape=2, delta=0.6)
    >>> print(f"{pair.kendall_tau():.1f} {pair.reliability(500, 'parallel'):.4f}")
    0.4 0.8965
    """

    _parameters = ("theta1", "theta2", "alpha", "delta")
    _copula = GUMBEL
    theta1: float
    theta2: float
    alpha1: float
    alpha2: float
    delta: float

    def __init__(self, theta1: float, theta2: float, alpha: OneOrTwo, delta: float) -> None:
        theta1 = number("theta1", theta1)
        theta2 = number("theta2", theta2)
        alpha1, alpha2 = one_or_two("alpha", alpha)
        self._set(theta1=theta1, theta2=theta2, alpha1=alpha1, alpha2=alpha2)
        self._set(delta=number("delta", delta, high=1))
        if max(abs(alpha1 * math.log(theta1)), abs(alpha2 * math.log(theta2))) > 709:
            raise ValueError(
                "A component's scale, theta ** alpha, is beyond the range of floats. alpha is "
                "1 / shape; LeeDistribution.from_scales takes scales and shapes."
            )
        self._set_margins(theta1**alpha1, theta2**alpha2, (1 / alpha1, 1 / alpha2))

    @classmethod
    def from_scales(cls, scale1: float, scale2: float, shape: OneOrTwo, delta: float) -> Self:
        """Make the distribution from Weibull scales and one shape or two.

        This works even where ``theta = scale ** shape`` is beyond the range of floats.
        """
        self = cls.__new__(cls)
        self._set_margins(scale1, scale2, shape)
        with np.errstate(over="ignore"):
            theta1, theta2 = np.power([self.scale1, self.scale2], [self.shape1, self.shape2])
        self._set(theta1=float(theta1), theta2=float(theta2), delta=number("delta", delta, high=1))
        self._set(alpha1=1 / self.shape1, alpha2=1 / self.shape2)
        return self

    @property
    def alpha(self) -> float | tuple[float, float]:
        """``1 / shape``, or both if they differ."""
        return shared((self.alpha1, self.alpha2))

    def _key(self) -> tuple[object, ...]:
        return self.scale1, self.scale2, self.shape, self.delta

    @property
    def _dependence(self) -> tuple[float]:
        return (1 / self.delta,)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, ``1 - delta``."""
        return 1 - self.delta

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._times_at(_draw_hazards(size, rng, self.delta))
