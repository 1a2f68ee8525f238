"""The base of the pair models that join two Weibull margins."""

import math
from typing import Any

from skbivlife.distributions._base import number, one_or_two, shared
from skbivlife.distributions._pair import PairDistribution
from skbivlife.distributions._weibull import WeibullDistribution


class WeibullMargins(PairDistribution):
    """A pair whose clocks are the cumulative hazards of its own Weibull margins."""

    scale1: float
    scale2: float
    shape1: float
    shape2: float

    def _set_margins(self, scale1: float, scale2: float, shape: Any) -> None:
        shape1, shape2 = one_or_two("shape", shape)
        scale1, scale2 = number("scale1", scale1), number("scale2", scale2)
        self._set(scale1=scale1, scale2=scale2, shape1=shape1, shape2=shape2)

    @property
    def shape(self) -> Any:
        """The Weibull shape, or both if they differ."""
        return shared((self.shape1, self.shape2))

    @property
    def marginals(self) -> tuple[WeibullDistribution, WeibullDistribution]:
        """Each component's own Weibull distribution."""
        return (
            WeibullDistribution(self.shape1, self.scale1),
            WeibullDistribution(self.shape2, self.scale2),
        )

    @property
    def _clocks(self) -> tuple[tuple[float, float], tuple[float, float]]:
        offsets = -self.shape1 * math.log(self.scale1), -self.shape2 * math.log(self.scale2)
        return offsets, (self.shape1, self.shape2)
