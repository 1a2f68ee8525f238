"""Two independent Weibull lifetimes."""

from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._margins import WeibullMargins


def independent_kernel(u1: Value, u2: Value, d1: Any, d2: Any) -> tuple[Value, Value]:
    """Differentiate ``exp(-H1 - H2)``, which leaves it as it is."""
    return -(jet.exp(u1) + jet.exp(u2)), 1.0


class IndependentDistribution(WeibullMargins):
    """Two independent Weibull lifetimes.

    Parameters
    ----------
    scale1, scale2 : float
        The Weibull scales.
    shape : float or pair of floats
        The Weibull shape, for both components or for each (`shape1`, `shape2`).

    Examples
    --------
    >>> from skbivlife.distributions import IndependentDistribution
    >>> print(f"{IndependentDistribution(100, 100, shape=1).mttf('parallel'):.1f}")
    150.0
    """

    _parameters = ("scale1", "scale2", "shape")

    def __init__(self, scale1: float, scale2: float, shape: Any) -> None:
        self._set_margins(scale1, scale2, shape)

    @property
    def _law(self) -> Law:
        return Law(independent_kernel, *self._clocks, ())

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, which is 0."""
        return 0.0

    def _product_moment(self, j: float, k: float) -> float:
        return self.moment(j, 0) * self.moment(0, k)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.array([margin.rvs(size, rng) for margin in self.marginals])
