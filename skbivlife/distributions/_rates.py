"""The base of the pair models that have failure rates on one Weibull clock."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from skbivlife.distributions._base import number
from skbivlife.distributions._pair import PairDistribution
from skbivlife.distributions._weibull import WeibullDistribution


class RatesOnClock(PairDistribution):
    """A pair with constant rates on the clock ``(t / unit) ** shape``.

    The public rates have the unit 1, and may be beyond the range of floats when the
    shape is large. All computing uses `_rates`, which go with `_unit`.
    """

    shape: float
    _unit: float
    _rates: tuple[float, ...]

    def _set_rates(self, rates: Sequence[float], shape: float, unit: float = 1.0) -> None:
        """Check and store the rates, which are all the parameters but the last."""
        shape = number("shape", shape)
        rates = self._checked(rates)
        self._set(shape=shape, _unit=unit, _rates=rates)
        if unit != 1:
            with np.errstate(divide="ignore", over="ignore"):
                rates = np.exp(np.log(rates) - shape * math.log(unit)).tolist()
        self._set(**dict(zip(self._parameters[:-1], rates, strict=True)))

    def _checked(self, rates: Sequence[float]) -> tuple[float, ...]:
        return tuple(map(number, self._parameters, rates))

    @classmethod
    def _in_unit(cls, rates: Sequence[float], shape: float, unit: float) -> Self:
        self = cls.__new__(cls)
        self._set_rates(rates, shape, unit)
        return self

    def _key(self) -> tuple[object, ...]:
        return self._rates, self.shape, self._unit

    @property
    def _clocks(self) -> tuple[tuple[float, float], tuple[float, float]]:
        offset = -self.shape * math.log(self._unit)
        return (offset, offset), (self.shape, self.shape)

    def _weibull(self, rate: float) -> WeibullDistribution:
        """Return the distribution of the time to an event with this rate."""
        with np.errstate(over="ignore"):
            scale = np.exp(math.log(self._unit) - math.log(rate) / self.shape)
        return WeibullDistribution(self.shape, scale)

    def _log_typical_time(self) -> float:
        return math.log(self._unit) - math.log(max(self._rates)) / self.shape


def with_rates_in_unit(
    family: type[RatesOnClock], rates: Sequence[float], shape: float, unit: float
) -> RatesOnClock:
    """Return the distribution whose rates are on the clock ``(t / unit) ** shape``."""
    return family._in_unit(rates, shape, unit)
