"""The likelihoods of the models with Weibull margins, and the two that need no more."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import ClaytonDistribution, IndependentDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._clayton import clayton_kernel
from skbivlife.distributions._independent import independent_kernel
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import log_time
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._likelihood import PairLikelihood, shape_links
from skbivlife.fitting._start import point_times, rough_offsets, rough_shapes


class MarginsLikelihood(PairLikelihood):
    """A likelihood whose clocks are the margins' cumulative hazards."""

    build: ClassVar[Any]  # makes the distribution from two scales, the shapes and the dependence
    first_guesses: ClassVar[tuple[tuple[float, ...], ...]]

    def __init__(self, shapes: tuple[float, float] | None, common: bool, **fixed: float) -> None:
        super().__init__(shape_links(shapes, common) | fixed)
        self.common = common
        shape_names = ("shape",) if common else ("shape1", "shape2")
        self.names = ("scale1", "scale2", *shape_names, *(c.label for c in self.own.values()))

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        a1, a2, k1, k2, *dependence = self.coordinates.values(theta)
        scales = jet.exp(theta[-1] - a1 / k1), jet.exp(theta[-1] - a2 / k2)
        return [*scales, *((k1,) if self.common else (k1, k2)), *dependence]

    def _distribution(self, full: list[float], unit: float) -> Any:
        a1, a2, k1, k2, *dependence = full
        scales = math.exp(unit - a1 / k1), math.exp(unit - a2 / k2)
        return type(self).build(*scales, (k1, k2), *dependence)

    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        s = log_time(point_times(sample)) - unit
        if self.coordinates.is_fixed("k1"):
            shapes = self.coordinates.offset[2:4]
        else:
            exact = sample.upper is None
            shapes = rough_shapes(s, sample.failed, sample.weight, common=self.common, exact=exact)
        offsets = rough_offsets(sample, s, shapes, unit)
        for guess in self.first_guesses:
            yield np.concatenate([offsets, shapes, guess])


class IndependentLikelihood(MarginsLikelihood):
    """Two independent Weibull lifetimes."""

    kernel, build = independent_kernel, IndependentDistribution
    own: ClassVar = {}
    independence: ClassVar = {}
    first_guesses = ((),)


class ClaytonLikelihood(MarginsLikelihood):
    """A shared gamma frailty."""

    kernel, build = clayton_kernel, ClaytonDistribution
    own: ClassVar = {"theta": Coordinate("theta", 0.0, 2e4, natural=True)}
    independence: ClassVar = {"theta": 0.0}
    dependence_name = "theta"
    first_guesses = ((0.7,), (0.0,), (8.0,))
