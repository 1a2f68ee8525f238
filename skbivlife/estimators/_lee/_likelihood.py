"""The likelihood of Lee's model, in terms of ``power = 1 / delta``."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import LeeDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._lee import lee_kernel
from skbivlife.fitting._checks import SERIES_ALONE
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._margins import MarginsLikelihood
from skbivlife.fitting._newton import Objective
from skbivlife.fitting._sums import KernelSum, Rows


def lee_derivatives(u1: Array, u2: Array, d1: Array, d2: Array, r: Array) -> Array:
    """Return the log of `lee_kernel` and its derivatives by u1, u2 and the power r.

    With ``L = log(exp(r u1) + exp(r u2)) / r``, ``A = exp(L)`` and ``c = r - 1``, it is
    ``c (d1 u1 + d2 u2) + g``, where ``g = -A - c (d1 + d2) L + d1 d2 log(1 + c / A)``.
    """
    d1, d2 = d1.astype(float), d2.astype(float)
    c, m, n_failed, both = r - 1, u1 - u2, d1 + d2, d1 * d2
    distance = abs(m)
    ratio = np.exp(np.maximum(-r * distance, -800.0))
    lift = np.log1p(ratio) / r
    major = 1 / (1 + ratio)
    minor = ratio * major
    first = m > 0
    p, q, pq = np.where(first, major, minor), np.where(first, minor, major), major * minor
    L = np.maximum(u1, u2) + lift
    L_r = (lift + minor * distance) / -r
    A = np.exp(L)

    shifted = A + c + (1 - both)
    inverse = both / shifted
    square = inverse * inverse
    bend = A * square
    behind = d1 * u1 + d2 * u2 - n_failed * L
    g_L = -c * (n_failed + inverse) - A
    g_LL, g_Lr = c * bend - A, -n_failed - bend
    mixed, tilt = g_LL * L_r + g_Lr, g_L * pq
    across, along = r * tilt, m * tilt

    table = np.empty((10, *u1.shape))
    np.add(c * behind - A, both * (np.log(shifted) - L), out=table[0])
    np.add(g_L * p, c * d1, out=table[1])
    np.add(g_L * q, c * d2, out=table[2])
    drift = g_L * L_r
    np.add(behind + inverse, drift, out=table[3])
    np.add(g_LL * p * p, across, out=table[4])
    np.subtract(g_LL * pq, across, out=table[5])
    np.add(p * mixed + along, d1, out=table[6])
    np.add(g_LL * q * q, across, out=table[7])
    np.add(q * mixed - along, d2, out=table[8])
    np.add((mixed + g_Lr) * L_r - square, (m * along - 2 * drift) / r, out=table[9])
    return table


class LeeLikelihood(MarginsLikelihood):
    """A shared environment."""

    kernel = lee_kernel
    own: ClassVar = {"power": Coordinate("delta", 1.0, 1e4, natural=True)}
    independence: ClassVar = {"power": 1.0}
    dependence_name = "delta"
    first_guesses = ((1.4,), (1.0,), (5.0,))

    def __init__(self, shapes: tuple[float, float] | None, common: bool, delta: float | None):
        super().__init__(shapes, common, **({} if delta is None else {"power": 1 / delta}))
        self.delta = delta
        alphas = ("alpha",) if common else ("alpha1", "alpha2")
        self.names = ("theta1", "theta2", *alphas, "delta")

    @staticmethod
    def build(scale1: float, scale2: float, shape: tuple[float, float], power: float) -> Value:
        return LeeDistribution.from_scales(scale1, scale2, shape, 1 / power)

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        a1, a2, k1, k2, power = self.coordinates.values(theta)
        thetas = jet.exp(k1 * theta[-1] - a1), jet.exp(k2 * theta[-1] - a2)
        alphas = (1 / k1,) if self.common else (1 / k1, 1 / k2)
        return [*thetas, *alphas, self.delta or 1 / power]

    def _plain_sum(self, rows: Rows) -> Objective:
        return KernelSum(rows, self.coordinates, lee_derivatives)

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        links = self.coordinates.links
        one_shape = self.common or ("k1" in links and links["k1"] == links["k2"])
        if self.fits_dependence and one_shape and sample.is_series_test:
            raise ValueError(SERIES_ALONE)
