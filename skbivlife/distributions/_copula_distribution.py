"""Any of the copulas on any of the families of margins."""

import math

from skbivlife._utils import check_option
from skbivlife.distributions._base import OneOrTwo, is_finite
from skbivlife.distributions._families import COPULAS, MARGINS
from skbivlife.distributions._joined import Copula, JoinedMargins
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._weibull import WeibullDistribution


class CopulaDistribution(JoinedMargins):
    """Two lifetimes whose survival functions are joined by a copula.

    ``S(x, y) = C(S1(x), S2(y))``. With Weibull margins, Gumbel's copula gives `LeeDistribution`
    and Clayton's gives `ClaytonDistribution`.

    Parameters
    ----------
    copula : {"gumbel", "clayton", "frank", "independent"}
        Gumbel's dependence is strongest among early failures and Clayton's among late ones.
        Frank's is alike for both, and may be negative.
    scale1, scale2 : float
        The scales of the margins.
    shape : float or pair of floats
        The shape of the margins, for both components or for each.
    theta : float or None, default=None
        The dependence. Gumbel's is ``1 / delta``, at least 1, and 1 is independence. Clayton's
        is at least 0 and Frank's is any number; for both, 0 is independence. The independent
        copula takes None.
    margins : {"weibull", "lognormal", "loglogistic"}, default="weibull"
        The family of both margins.

    Attributes
    ----------
    shape1, shape2 : float
        Each component's own shape.

    Examples
    --------
    >>> from skbivlife.distributions import CopulaDistribution
    >>> pair = CopulaDistribution("frank", 100, 120, shape=2, theta=-3, margins="lognormal")
    >>> print(f"{pair.kendall_tau():.3f} {pair.reliability(100, 1):.1f}")
    -0.307 0.5
    """

    _parameters = ("copula", "scale1", "scale2", "shape", "theta", "margins")
    copula: str
    theta: float | None
    margins: str

    def __init__(
        self,
        copula: str,
        scale1: float,
        scale2: float,
        shape: OneOrTwo,
        theta: float | None = None,
        *,
        margins: str = "weibull",
    ) -> None:
        check_option("copula", copula, tuple(COPULAS))
        check_option("margins", margins, tuple(MARGINS))
        self._set(copula=str(copula), margins=str(margins))
        self._set(theta=_checked_theta(self._copula, theta))
        self._set_margins(scale1, scale2, shape)

    @property
    def _copula(self) -> Copula:
        return COPULAS[self.copula]

    @property
    def _dependence(self) -> tuple[float, ...]:
        return () if self.theta is None else (self.theta,)

    @property
    def _family(self) -> type[WeibullDistribution | LogLocationScale]:
        return MARGINS[self.margins]


def _checked_theta(copula: Copula, theta: float | None) -> float | None:
    if copula.lowest is None:
        if theta is not None:
            raise ValueError(f"The {copula.name} copula takes no theta; got {theta!r}.")
        return None
    if not (is_finite(theta) and theta >= copula.lowest):
        limit = f" of at least {copula.lowest:g}" if math.isfinite(copula.lowest) else ""
        raise ValueError(
            f"For the {copula.name} copula, theta must be a finite number{limit}; got {theta!r}."
        )
    return float(theta)
