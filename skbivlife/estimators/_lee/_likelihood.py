"""The likelihood of Gumbel's copula, which on Weibull margins is Lee's model."""

from typing import ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import LeeDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._kernel_sum import KernelDerivatives
from skbivlife.fitting._margins import CopulaLikelihood
from skbivlife.fitting._model import Shapes

SERIES_ALONE = (
    "The two columns of X are equal in every row, and such series tests alone cannot "
    "identify delta under a common shape. Add component tests or fix delta= in LeeBVWEstimator, "
    "or use IndependentWeibull(); for components that fail at one instant, use MarshallOlkinBVW()."
)


def lee_derivatives(u1: Array, u2: Array, d1: Array, d2: Array, r: Array) -> Array:
    """Return the log of `lee_kernel` and its derivatives by u1, u2 and the power r.

    With ``L = log(exp(r u1) + exp(r u2)) / r``, ``A = exp(L)`` and ``c = r - 1``, it is
    ``c (d1 u1 + d2 u2) + g``, where ``g = -A - c (d1 + d2) L + d1 d2 log(1 + c / A)``.
    """
    d1, d2 = d1.astype(float), d2.astype(float)
    n_failed = d1 + d2
    both = d1 * d2
    c = r - 1

    # L and its derivatives: p and q by u1 and u2, which are the components' shares of A.
    gap = u1 - u2
    distance = abs(gap)
    odds = np.exp(np.maximum(-r * distance, -800.0))
    lift = np.log1p(odds) * (1 / r)
    major = 1 / (1 + odds)
    minor = odds * major
    first = gap > 0
    p = np.maximum(minor, major * first)
    q = np.maximum(minor, major * ~first)
    pq = major * minor
    L = np.maximum(u1, u2) + lift
    L_r = (lift + minor * distance) * (-1 / r)

    # The derivatives of g by L and r.
    A = np.exp(L)
    shifted = A + c + (1 - both)  # used where both failed, and kept above 0 elsewhere
    inverse = both / shifted
    square = inverse * inverse
    bend = A * square
    g_L = -c * (n_failed + inverse) - A
    g_LL = c * bend - A
    g_Lr = -n_failed - bend

    behind = d1 * u1 + d2 * u2 - n_failed * L
    drift = g_L * L_r
    mixed = g_LL * L_r + g_Lr
    tilt = g_L * pq
    across = r * tilt
    along = gap * tilt
    table = np.empty((10, *u1.shape))
    np.add(c * behind - A, both * (np.log(shifted) - L), out=table[0])
    np.add(g_L * p, c * d1, out=table[1])
    np.add(g_L * q, c * d2, out=table[2])
    np.add(behind + inverse, drift, out=table[3])
    np.add(g_LL * p * p, across, out=table[4])
    np.subtract(g_LL * pq, across, out=table[5])
    np.add(p * mixed + along, d1, out=table[6])
    np.add(g_LL * q * q, across, out=table[7])
    np.add(q * mixed - along, d2, out=table[8])
    np.add((mixed + g_Lr) * L_r - square, (gap * along - 2 * drift) * (1 / r), out=table[9])
    return table


class GumbelLikelihood(CopulaLikelihood):
    """A shared environment, whose coordinate is the power ``1 / delta``."""

    copula = "gumbel"
    own: ClassVar = {"power": Coordinate("theta", 1.0, 1e4, natural=True)}
    independence: ClassVar = {"power": 1.0}
    first_guesses = ((1.4,), (1.0,), (5.0,))
    ranges: ClassVar = {"theta": (1.0, np.inf)}

    def _derivatives(self) -> KernelDerivatives:
        return lee_derivatives if self.margin.name == "weibull" else super()._derivatives()

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        links = self.coordinates.links
        one_shape = self.common_shape or ("k1" in links and links["k1"] == links["k2"])
        weibull = self.margin.name == "weibull"
        if self.fits_dependence and one_shape and weibull and sample.is_series_test:
            raise ValueError(SERIES_ALONE)


def _from_power(
    scale1: float, scale2: float, shape: tuple[float, float], power: float
) -> LeeDistribution:
    return LeeDistribution.from_scales(scale1, scale2, shape, 1 / power)


class LeeLikelihood(GumbelLikelihood):
    """Gumbel's copula on Weibull margins, in Lee's parameters."""

    own: ClassVar = {"power": GumbelLikelihood.own["power"]._replace(label="delta")}
    dependence_name = "delta"

    def __init__(self, shapes: Shapes, delta: float | None) -> None:
        self.delta = delta
        fixed = {} if delta is None else {"power": 1 / delta}
        super().__init__(shapes, "weibull", _from_power, **fixed)
        alphas = ("alpha",) if shapes.common else ("alpha1", "alpha2")
        self.names = ("theta1", "theta2", *alphas, "delta")

    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        return {"delta": self.delta or 1 / full[4]}

    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        a1, a2, k1, k2, _ = full
        thetas = jet.exp(k1 * unit - a1), jet.exp(k2 * unit - a2)
        alphas = (1 / shape for shape in self._shapes(full).values())
        return [*thetas, *alphas, *self._dependence(full).values()]
