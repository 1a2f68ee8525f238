"""The base of the lifetimes with ``log T = log(scale) + W / shape``, for a standard W."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.distributions._base import Floats, as_times, number
from skbivlife.distributions._law import Law, log_time, single_kernel
from skbivlife.distributions._margin import Margin
from skbivlife.distributions._rectangles import log_rectangle_probability
from skbivlife.distributions._single import SingleDistribution


class LogLocationScale(SingleDistribution):
    """A lifetime with a shape and a scale. A family supplies its `margin` and its moments."""

    _parameters = ("shape", "scale")
    margin: ClassVar[Margin]
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float) -> None:
        self._set(shape=number("shape", shape), scale=number("scale", scale))

    @property
    def _law(self) -> Law:
        kernel = self.margin.wrap(single_kernel, n_components=1)
        return Law(kernel, (-self.shape * math.log(self.scale),), (self.shape,), ())

    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of the probability of outliving `t`."""
        return self._log_survival(log_time(as_times(t)))

    def _log_survival(self, s: Floats) -> Floats:
        return -np.exp(self.margin.log_cumulative_hazard(self.shape * (s - math.log(self.scale))))

    def _log_hazard_rate(self, t: Array) -> Floats:
        log_age = log_time(t) - math.log(self.scale)
        with np.errstate(invalid="ignore"):
            weibull = math.log(self.shape / self.scale) + (self.shape - 1) * log_age
            value = weibull + self.margin.log_ratio(self.shape * log_age)
        value = np.where((t == 0) & (abs(value) > 1e50), np.copysign(np.inf, value), value)
        return np.where((t < 0) | (t == np.inf), -np.inf, value)[()]

    def _time_at(self, hazard: Array) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.scale * np.exp(self.margin.inverse(hazard) / self.shape)

    def _log_probability(self, lower: Array, upper: Array) -> Array:
        """Return the log-probability of ranges of shape (1, n); a density for equal ends."""
        return log_rectangle_probability(self._law, lower, upper)
