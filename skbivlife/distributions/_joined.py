"""A survival copula, and the base of the pairs in which one joins two margins of one family."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from skbivlife._utils import Array
from skbivlife.distributions._base import OneOrTwo, number, one_or_two, shared
from skbivlife.distributions._law import Kernel, Law
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._pair import PairDistribution
from skbivlife.distributions._single import SingleDistribution
from skbivlife.distributions._weibull import WeibullDistribution


class Copula(NamedTuple):
    """The joint distribution of two cumulative hazards, each of them standard exponential.

    Every function takes the copula's parameter last, if it has one.

    Attributes
    ----------
    name : str
        The copula's name among the options.
    kernel : callable
        The survival function and its derivatives; see `Law`.
    kendall_tau : callable
        Kendall's rank correlation.
    draw : callable
        ``draw(size, rng)`` gives cumulative hazards, with shape (2, size).
    lowest : float or None
        The smallest value of the parameter; None if there is no parameter.
    norm : callable or None
        If ``-log(S)`` is a p-norm of the two cumulative hazards, this gives p. Weibull margins
        then have closed formulas (Lee, Multivariate distributions having Weibull properties).
    """

    name: str
    kernel: Kernel
    kendall_tau: Callable[..., float]
    draw: Callable[..., Array]
    lowest: float | None
    norm: Callable[..., float] | None = None


class JoinedMargins(PairDistribution):
    """Two margins of one family, joined by a survival copula."""

    scale1: float
    scale2: float
    shape1: float
    shape2: float

    @property
    @abstractmethod
    def _copula(self) -> Copula:
        """The survival copula."""

    @property
    @abstractmethod
    def _dependence(self) -> tuple[float, ...]:
        """The copula's parameter, if it has one."""

    @property
    def _family(self) -> type[WeibullDistribution | LogLocationScale]:
        return WeibullDistribution

    def _set_margins(self, scale1: float, scale2: float, shape: OneOrTwo) -> None:
        shape1, shape2 = one_or_two("shape", shape)
        self._set(scale1=number("scale1", scale1), scale2=number("scale2", scale2))
        self._set(shape1=shape1, shape2=shape2)

    @property
    def shape(self) -> float | tuple[float, float]:
        """The margins' shape, or both if they differ."""
        return shared((self.shape1, self.shape2))

    @property
    def marginals(self) -> tuple[SingleDistribution, SingleDistribution]:
        """Each component's own distribution."""
        return self._family(self.shape1, self.scale1), self._family(self.shape2, self.scale2)

    @cached_property
    def _law(self) -> Law:
        kernel = self._family.margin.wrap(self._copula.kernel)
        offsets = -self.shape1 * math.log(self.scale1), -self.shape2 * math.log(self.scale2)
        return Law(kernel, offsets, (self.shape1, self.shape2), self._dependence)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation of the two lifetimes."""
        return self._copula.kendall_tau(*self._dependence)

    def _norm(self) -> float | None:
        """Return the copula's p, if the pair is Lee's bivariate Weibull."""
        if self._copula.norm is None or self._family is not WeibullDistribution:
            return None
        return self._copula.norm(*self._dependence)

    def _constant_causes(self) -> Array | None:
        norm = self._norm()
        if norm is None or self.shape1 != self.shape2:
            return None
        log_odds = norm * self.shape1 * math.log(self.scale2 / self.scale1)
        return np.array([expit(log_odds), expit(-log_odds), 0.0])

    def _series(self) -> SingleDistribution:
        norm = self._norm()
        if norm is None or self.shape1 != self.shape2:
            return super()._series()
        low, high = sorted((self.scale1, self.scale2))
        power = norm * self.shape1
        log_shrink = math.log1p((low / high) ** power) / power
        return WeibullDistribution(self.shape1, low * math.exp(-log_shrink))

    def _product_moment(self, j: float, k: float) -> float:
        norm = self._norm()
        if norm is None:
            return super()._product_moment(j, k)
        a = j / self.shape1
        b = k / self.shape2
        log_gamma = gammaln(1 + np.array([a / norm, b / norm, a + b, (a + b) / norm]))
        log_scales = j * math.log(self.scale1) + k * math.log(self.scale2)
        return float(np.exp(log_scales + log_gamma[:3].sum() - log_gamma[3]))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._times_at(self._copula.draw(size, rng, *self._dependence))

    def _times_at(self, hazards: Array) -> Array:
        first, second = self.marginals
        return np.array([first._time_at(hazards[0]), second._time_at(hazards[1])])
