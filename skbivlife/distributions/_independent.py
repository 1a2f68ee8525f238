"""Two independent Weibull lifetimes."""

from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import OneOrTwo
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._joined import Copula, JoinedMargins


def independent_kernel(u1: Value, u2: Value, d1: Flags, d2: Flags) -> tuple[Value, Value]:
    """Differentiate ``exp(-H1 - H2)``, which leaves it as it is."""
    return -(jet.exp(u1) + jet.exp(u2)), 1.0


INDEPENDENT = Copula(
    "independent",
    independent_kernel,
    kendall_tau=lambda: 0.0,
    draw=lambda size, rng: rng.standard_exponential((2, size)),
    lowest=None,
    norm=lambda: 1.0,
)


class IndependentDistribution(JoinedMargins):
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
    _copula = INDEPENDENT
    _dependence = ()

    def __init__(self, scale1: float, scale2: float, shape: OneOrTwo) -> None:
        self._set_margins(scale1, scale2, shape)
