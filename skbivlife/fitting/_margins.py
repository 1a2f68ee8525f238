"""The likelihoods whose clocks are those of the components' own margins."""

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import CopulaDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._families import COPULAS, MARGINS
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Kernel, log_time
from skbivlife.fitting._coordinates import Links
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._method import Estimate
from skbivlife.fitting._model import Shapes
from skbivlife.fitting._series_shapes import review_common_shape
from skbivlife.fitting._start import point_times, rough_offsets, rough_shapes


class MarginsLikelihood(Likelihood):
    """A kernel on margins of one family, in which ``log T = log(scale) + W / shape``."""

    takes_separate_effects = True
    first_guesses: ClassVar[tuple[tuple[float, ...], ...]] = ((),)  # of the dependence

    def __init__(self, kernel: Kernel, margins: str, links: Links) -> None:
        self.family = MARGINS[margins]
        self.margin = self.family.margin
        super().__init__(self.margin.wrap(kernel, self.n_components), links)

    def _log_scales(self, full: list[Value], unit: Value) -> list[Value]:
        return [unit - full[j] / full[self.n_components + j] for j in range(self.n_components)]

    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        labels = (coordinate.label for coordinate in self.own.values())
        return dict(zip(labels, full[2 * self.n_components :], strict=True))

    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        s = log_time(point_times(sample)) - unit
        if fixed := self.coordinates.is_fixed("k1"):
            shapes = self.coordinates.offset[self.n_components : 2 * self.n_components]
        else:
            shapes = rough_shapes(sample, s, common=self.common_shape, pooled=self.symmetric)
        offsets = rough_offsets(sample, s, shapes, unit, pooled=self.symmetric)
        if self.margin.name != "weibull":
            # Match the Weibull fit's log cumulative hazard, and its slope, amid the failures.
            log_hazards = np.clip(offsets, -30.0, 1.0)
            offsets = self.margin.inverse(np.exp(log_hazards))
            if not fixed:
                shapes = shapes / np.exp(self.margin.log_ratio(offsets) + offsets - log_hazards)
        for guess in self.first_guesses:
            yield np.concatenate([offsets, shapes, guess])


class CopulaLikelihood(MarginsLikelihood):
    """Two margins joined by a copula, of which a subclass gives the name and the range.

    `build` makes the distribution from two scales, the shapes and the dependence.
    """

    copula: ClassVar[str]
    dependence_name = "theta"
    enough_pairs = 15

    def __init__(
        self,
        shapes: Shapes,
        margins: str = "weibull",
        build: Callable[..., Any] | None = None,
        **fixed: float,
    ) -> None:
        super().__init__(COPULAS[self.copula].kernel, margins, shapes.links() | fixed)
        self.common_shape = shapes.common
        self.symmetric = shapes.symmetric
        self.build = build
        full = [1.0] * len(self.coordinates.full)
        self.names = ("scale1", "scale2", *self._shapes(full), *self._dependence(full))

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        return review_common_shape(estimate, self, sample)

    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        scales = map(jet.exp, self._log_scales(full, unit))
        return [*scales, *self._shapes(full).values(), *self._dependence(full).values()]

    def _distribution(self, full: list[float], unit: float) -> Any:
        scale1, scale2 = map(math.exp, self._log_scales(full, unit))
        arguments: tuple[Any, ...] = (scale1, scale2, (full[2], full[3]), *full[4:])
        if self.build is not None:
            return self.build(*arguments)
        return CopulaDistribution(self.copula, *arguments, margins=self.margin.name)
