"""What the three ways of fitting a Weibull distribution with a threshold share."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._records import log_probability
from skbivlife.estimators._three_parameter._table import BLOCK, LEAST_U, Table, stack
from skbivlife.fitting._checks import require_failures
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._weibull_shape import MOST_SHAPE


class Solution(NamedTuple):
    """The coordinates (a, b, u) of each line of a table, NaN where there are none."""

    x: Array
    n_iter: Array
    hessian: Array | None = None


class ThresholdMethod(Method):
    """A fit in the frame of the first failure: `theta` is (a, b, u, first, span)."""

    names = ("shape", "scale", "location")
    n_free = 3
    has_threshold = True

    def __init__(self, min_location: float) -> None:
        self.min_location = min_location

    @abstractmethod
    def _tabulate(self, sample: Sample) -> Table:
        """Return the sample as one line, or refuse it."""

    @abstractmethod
    def _solve(self, table: Table, least: Array) -> Solution:
        """Solve every line, with u no smaller than `least`."""

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        a, b, u = theta[:3]
        first, span = map(jet.value_of, theta[3:])
        shape, log_gap = b / u, -u - jet.log(-jet.expm1(-u))
        gap = span * jet.exp(log_gap)
        # Rounding must neither leave the boundary nor close the gap; slopes stay as they are.
        size = jet.value_of(gap)
        on_boundary = abs(first - size - self.min_location) <= 1e-13 * size
        below = np.minimum(first - size, np.nextafter(first, -np.inf))
        location = np.where(on_boundary, self.min_location, below)[()] + (size - gap)
        return [shape, span * jet.exp(log_gap - a / shape), location]

    def distribution(self, theta: Array) -> WeibullDistribution:
        with np.errstate(all="ignore"):  # the distribution refuses what is not finite
            return WeibullDistribution(*map(float, self.parameters(theta)))

    def range_of(self, name: str, estimate: Estimate) -> tuple[float, float]:
        if name == "location":
            return self.min_location, float(estimate.theta[3])
        may_be_negative = name not in self.names and self.min_location < 0
        return -np.inf if may_be_negative else 0.0, np.inf

    def score_rows(self, theta: Array, sample: Sample) -> Array:
        """Score a failure before the first training failure as "failed by then".

        It may precede the location, and would make the whole fold minus infinity.
        """
        distribution, first = self.distribution(theta), self.first_failure(theta)
        scores = super().score_rows(theta, sample)
        ends = sample.ends[0]
        early = (ends < first * (1 - SAME_TIME)) | (ends <= distribution.location)
        if early.any():
            rows = sample.take(early)
            start = np.zeros_like(rows.time) if rows.entry is None else rows.entry
            cut = Sample(start, rows.failed, rows.weight, np.full_like(start, first), rows.entry)
            scores[early] = log_probability(distribution, cut)
        return scores

    def first_failure(self, theta: Array) -> float:
        """Return the earliest time by which a training unit is known to have failed."""
        return float(theta[3]) + (self.resolution or 0.0) / 2

    def refit_samples(self, samples: Iterable[Sample], estimate: Estimate) -> Array:
        samples = (sample.informative() for sample in samples)
        thetas = [np.empty((0, 5))]
        for head in samples:  # in groups of bounded size
            group = [head, *islice(samples, BLOCK // max(len(head), 1))]
            thetas.append(self._refit_group(group))
        return np.concatenate(thetas)

    def _refit_group(self, samples: list[Sample]) -> Array:
        thetas, tables = np.full((len(samples), 5), np.nan), {}
        for place, sample in enumerate(samples):
            with suppress(ValueError):  # a refusal is a line of NaN
                tables[place] = self._table(sample)
        if not tables:
            return thetas
        places, found = np.array(list(tables)), self._thetas(stack(list(tables.values())))[0]
        thetas[places] = np.where(self._usable(found)[:, None], found, np.nan)
        unsolved, stand_in = places[np.isnan(found[:, 0])], self._stand_in()
        if stand_in is not None:
            thetas[unsolved] = stand_in._refit_group([samples[place] for place in unsolved])
        return thetas

    def _stand_in(self) -> "ThresholdMethod | None":
        """Return the method for samples that this one cannot solve."""
        return None

    def _table(self, sample: Sample) -> Table:
        require_failures(sample)
        table = self._tabulate(sample)
        if self.min_location >= table.first[0]:
            raise ValueError(
                f"min_location is {self.min_location:g}, but the location must lie below the "
                f"first failure, {table.first[0]:g}. Lower min_location."
            )
        return table

    def least_u(self, table: Table) -> Array:
        """Return u at `min_location`, or at the safety limit."""
        return np.maximum(np.log1p(table.span / (table.first - self.min_location)), LEAST_U)

    def _thetas(self, table: Table) -> tuple[Array, Solution]:
        with np.errstate(all="ignore"):  # trial points may overflow; a failure comes back as NaN
            solution = self._solve(table, self.least_u(table))
        return np.column_stack([solution.x, table.first, table.span]), solution

    def _usable(self, thetas: Array) -> Array:
        with np.errstate(all="ignore"):
            shape, scale, _ = self.parameters(thetas.T)
        return (thetas[:, 2] > LEAST_U) & (shape <= MOST_SHAPE) & (scale > 0) & (scale < np.inf)

    def _estimate(
        self, sample: Sample, table: Table, theta: Array, solution: Solution, note: str
    ) -> Estimate:
        """Return the estimate without a covariance, or refuse one that is out of range."""
        if not self._usable(theta[None])[0]:
            if theta[2] > LEAST_U and theta[1] <= MOST_SHAPE * theta[2]:
                raise ValueError(
                    "The data cannot identify the scale: the fitted one is beyond the range of "
                    "floats. Add failures."
                )
            raise ValueError(
                "The data cannot identify the location: it runs toward minus infinity while the "
                f"shape passes {MOST_SHAPE:,.0f}, as happens when failures are skewed to the left "
                f"or nearly equal. Raise min_location from {self.min_location:g} to the earliest "
                f"time at which a unit could fail; the first failure is at {theta[3]:g}."
            )
        held = math.isclose(theta[2], self.least_u(table)[0], rel_tol=1e-14)
        return Estimate(
            theta,
            None,
            self.log_likelihood(sample, theta),
            n_iter=int(solution.n_iter[0]),
            at_boundary=("location",) * held,
            note=note,
        )
