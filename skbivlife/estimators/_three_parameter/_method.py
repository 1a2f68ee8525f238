"""What the three ways of fitting a Weibull distribution with a threshold share."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from skbivlife._blocks import BLOCK
from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.estimators._three_parameter._rounding import rounding_caution
from skbivlife.estimators._three_parameter._score import early_log_probability
from skbivlife.estimators._three_parameter._table import LEAST_U, Solution, Table, stack
from skbivlife.fitting._checks import require_failures
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._weibull_shape import MOST_SHAPE

N_COORDINATES = 5


class ThresholdMethod(Method):
    """A fit in the frame of the first failure: `theta` is (a, b, u, first, span) of `_table`."""

    names = ("shape", "scale", "location")
    n_free = 3
    has_threshold = True
    uses_resolution = False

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
        shape = b / u
        log_gap = _log_gap(u)
        gap = span * jet.exp(log_gap)
        # Rounding must neither leave the boundary nor close the gap; slopes stay as they are.
        size = jet.value_of(gap)
        on_boundary = abs(first - size - self.min_location) <= 1e-13 * size
        below = jet.where(first - size < first, first - size, np.nextafter(first, -np.inf))
        location = jet.where(on_boundary, self.min_location, below) + (size - gap)
        return [shape, span * jet.exp(log_gap - a / shape), location]

    def distribution(self, theta: Array) -> WeibullDistribution:
        with np.errstate(all="ignore"):  # the distribution refuses what is not finite
            return WeibullDistribution(*map(float, self.parameters(theta)))

    def range_of(self, name: str, estimate: Estimate) -> tuple[float, float]:
        if name == "location":
            return self.min_location, self.first_failure(estimate.theta)
        may_be_negative = name not in self.names and self.min_location < 0
        return -np.inf if may_be_negative else 0.0, np.inf

    def score_rows(self, theta: Array, sample: Sample) -> Array:
        """Return log-likelihoods, but by the rule of `_score` before the first training failure."""
        life = self.distribution(theta)
        first = self.first_failure(theta)
        scores = super().score_rows(theta, sample)
        ends = sample.ends[0]
        early = (ends < first * (1 - SAME_TIME)) | (ends <= life.location)
        if early.any():
            scores[early] = early_log_probability(life, first, sample.take(early))
        return scores

    def first_failure(self, theta: Array) -> float:
        """Return the earliest time by which a training unit is known to have failed."""
        half_step = 0.0 if self.uses_resolution else (self.resolution or 0.0) / 2
        return float(theta[3]) + half_step

    def least_u(self, table: Table) -> Array:
        """Return u at `min_location`, or at the safety limit."""
        return np.maximum(np.log1p(table.span / (table.first - self.min_location)), LEAST_U)

    def refit_samples(self, samples: Iterable[Sample], estimate: Estimate) -> Array:
        samples = (sample.informative() for sample in samples)
        thetas = [np.empty((0, N_COORDINATES))]
        for head in samples:  # in groups of bounded size
            group = [head, *islice(samples, BLOCK // max(len(head), 1))]
            thetas.append(self._refit_group(group))
        return np.concatenate(thetas)

    def _refit_group(self, samples: list[Sample]) -> Array:
        thetas = np.full((len(samples), N_COORDINATES), np.nan)
        tables = {}
        for place, sample in enumerate(samples):
            with suppress(ValueError):  # a refusal is a line of NaN
                tables[place] = self._table(sample)
        if not tables:
            return thetas
        places = np.array(list(tables))
        solved, _ = self._thetas(stack(list(tables.values())))
        thetas[places] = np.where(_is_usable(solved)[:, None], solved, np.nan)
        stand_in = self._stand_in()
        if stand_in is not None:
            unsolved = places[np.isnan(solved[:, 0])]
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

    def _thetas(self, table: Table) -> tuple[Array, Solution]:
        with np.errstate(all="ignore"):  # trial points may overflow; a failure comes back as NaN
            solution = self._solve(table, self.least_u(table))
        return np.column_stack([solution.x, table.first, table.span]), solution

    def _estimate(
        self, sample: Sample, table: Table, theta: Array, solution: Solution, note: str
    ) -> Estimate:
        """Return the estimate without a covariance, or refuse one that is out of range."""
        _, b, u, first, _ = theta.tolist()
        if not (u > LEAST_U and b <= MOST_SHAPE * u):
            raise ValueError(
                "The data cannot identify the location: it runs toward minus infinity while the "
                f"shape passes {MOST_SHAPE:,.0f}, as happens when failures are skewed to the left "
                f"or nearly equal. Raise min_location from {self.min_location:g} to the earliest "
                f"time at which a unit could fail; the first failure is at {first:g}."
            )
        if not _is_usable(theta):
            raise ValueError(
                "The data cannot identify the scale: the fitted one is beyond the range of "
                "floats. Add failures."
            )
        log_likelihood = solution.log_likelihood
        held = math.isclose(u, self.least_u(table)[0], rel_tol=1e-14)
        return Estimate(
            theta,
            None,
            self.log_likelihood(sample, theta) if log_likelihood is None else log_likelihood,
            n_iter=int(solution.n_iter[0]),
            at_boundary=("location",) if held else (),
            note=note,
            warnings=self._cautions(sample, table),
        )

    def _cautions(self, sample: Sample, table: Table) -> tuple[tuple[str, type[Warning]], ...]:
        if self.uses_resolution and self.resolution is not None:
            return ()
        n_times = max(np.count_nonzero(table.failed), np.count_nonzero(table.ranged))
        has_ties = sample.count(sample.failed[0]) > n_times
        caution = rounding_caution(sample, self.resolution) if has_ties else ""
        return ((caution, UserWarning),) if caution else ()


def _log_gap(u: Value) -> Value:
    """Return the log of the time from the location to the first failure, per span."""
    share = -np.expm1(-jet.value_of(u))
    value = -jet.value_of(u) - np.log(share)
    return u.chain(value, -1 / share, (1 - share) / share**2) if isinstance(u, jet.Jet) else value


def _is_usable(thetas: Array) -> Array:
    """Flag the coordinates whose location is finite, and whose scale is within the floats."""
    a, b, u, _, span = thetas.T
    with np.errstate(all="ignore"):
        scale = span * np.exp(_log_gap(u) - a * u / b)
    return (u > LEAST_U) & (b <= MOST_SHAPE * u) & (scale > 0) & (scale < np.inf)
