"""A survival copula, and the base of the pairs in which one joins two margins of one family."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions._base import OneOrTwo, number, one_or_two, shared
from skbivlife.distributions._law import Kernel, Law
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._pair import PairDistribution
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
    tail_norm : callable
        The p for which ``-log(S)`` grows like the p-norm of the two cumulative hazards. It
        decides which moments are finite when the margins have heavy tails.
    lowest : float or None
        The smallest value of the parameter; None if there is no parameter.
    """

    name: str
    kernel: Kernel
    kendall_tau: Callable[..., float]
    draw: Callable[..., Array]
    tail_norm: Callable[..., float]
    lowest: float | None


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
    def marginals(self) -> tuple[WeibullDistribution | LogLocationScale, ...]:
        """Each component's own distribution."""
        return self._family(self.shape1, self.scale1), self._family(self.shape2, self.scale2)

    @property
    def _law(self) -> Law:
        kernel = self._family.margin.wrap(self._copula.kernel)
        offsets = -self.shape1 * math.log(self.scale1), -self.shape2 * math.log(self.scale2)
        return Law(kernel, offsets, (self.shape1, self.shape2), self._dependence)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation of the two lifetimes."""
        return self._copula.kendall_tau(*self._dependence)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._times_at(self._copula.draw(size, rng, *self._dependence))

    def _times_at(self, hazards: Array) -> Array:
        first, second = self.marginals
        return np.array([first._time_at(hazards[0]), second._time_at(hazards[1])])
