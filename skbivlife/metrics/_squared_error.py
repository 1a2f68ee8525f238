"""The squared error of a model's forecasts, integrated over the ages of one lifetime or of a pair.

For one lifetime the weights are those of Graf, Schmoor, Sauerbrei and Schumacher, "Assessment and
comparison of prognostic classification schemes for survival data".

For pairs, "both outlive ``(a u, b u)``" says that the one lifetime ``min(X / a, Y / b)`` outlives
`u`. It is censored by ``min(C1 / a, C2 / b)``, which is independent of it however the two
censoring times depend on each other. So each ray from the origin gets its own weights, and the
joint distribution of the censoring times is never needed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from skbivlife._blocks import BLOCK, blocks
from skbivlife._utils import Array
from skbivlife.data._records import same_time
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import PairDistribution, System
from skbivlife.distributions._panels import gauss_rule
from skbivlife.distributions._single import SingleDistribution
from skbivlife.estimators._fitted import Fitted
from skbivlife.metrics._outcomes import Outcomes
from skbivlife.nonparametric._lives import SystemLives

_CELLS = 512
_CELLS_OF_MANY_PAIRS = 64  # each pair with its own covariates needs its own 16 rays
(_SLOPES,), (_WEIGHTS,) = gauss_rule(np.array([0.0, 1.0]))

# From the chances that both, the first and the second work, to the error when both have failed,
# and what it gains from each of those three events.
_Loss: TypeAlias = Callable[[Array, Array, Array], tuple[Array, list[Array]]]


@dataclass(frozen=True, eq=False)
class Forecast:
    """A model's survival for units that work at the age `start`.

    Attributes
    ----------
    baseline : distribution
        That of the lifetimes divided by their time ratios.
    ratios : (n_components, n_groups) floats
        The distinct time ratios; 1 without covariates.
    group : (n_rows,) integers
        The place of each row of the sample among them.
    """

    baseline: PairDistribution | SingleDistribution
    ratios: Array
    group: Array
    start: float

    @classmethod
    def of(cls, fit: Fitted, sample: Sample, start: float) -> Self:
        """Return the forecast for the rows of a sample."""
        baseline = fit.method.baseline(fit.estimate.theta)
        ratios = fit.method.time_ratios(fit.estimate.theta, sample)
        if ratios is None:
            return cls(baseline, np.ones((len(sample.time), 1)), np.zeros(len(sample), int), start)
        ratios = np.broadcast_to(ratios, sample.time.shape)
        ratios, group = np.unique(ratios, axis=1, return_inverse=True)
        return cls(baseline, ratios, group.ravel(), start)

    def batches(self, n_cells: int) -> Iterator[range]:
        """Yield the groups, a few at a time."""
        everyone = range(self.ratios.shape[1])
        return (everyone[block] for block in blocks(len(everyone), BLOCK // n_cells))

    def survival(self, ages: list[Array | float], groups: range) -> Array:
        """Return the chance of outliving `ages`, one for each component, with a line a group."""
        ratios = self.ratios[:, groups, None]
        log_survival = self.baseline.logsf(
            *(age / ratio for age, ratio in zip(ages, ratios, strict=True))
        )
        if self.start:
            log_survival = log_survival - self.baseline.logsf(*(self.start / ratios))
        return np.exp(log_survival)


def lifetime_error(forecast: Forecast, lives: SystemLives, system: System, end: float) -> float:
    """Return the mean error for one lifetime, one component or the series system."""
    start = forecast.start
    group = forecast.group[lives.rows]
    outcomes = Outcomes(lives.time, lives.failed, lives.weight, lives.entry, group, end)
    edges = start + (end - start) * _edges(_CELLS)
    middles = (edges[1:] + edges[:-1]) / 2
    components = range(1, len(forecast.ratios) + 1)
    ages = [middles if system in ("series", number) else start for number in components]
    total = 0.0
    known = 0.0
    for groups in forecast.batches(_CELLS):
        survival = forecast.survival(ages, groups)
        alive = outcomes.alive(edges, groups) * np.diff(edges)
        failed = outcomes.failed(edges, groups) * np.diff(edges)
        total += (alive * (1 - survival) ** 2 + failed * survival**2).sum()
        known += alive.sum() + failed.sum()
    return float(total / known)


def pair_error(forecast: Forecast, sample: Sample, end: Array) -> float:
    """Return the mean error over a rectangle of ages, along rays that end on its two far sides."""
    rays = _Rays(forecast, sample, end)
    area = np.diff(rays.edges**2 / 2)
    return sum(
        float(weight * rays.error(direction, _four_outcomes) @ area)
        for slope, weight in zip(_SLOPES, _WEIGHTS, strict=True)
        for direction in np.array([[1, slope], [slope, 1]])
    )


def parallel_error(forecast: Forecast, sample: Sample, end: Array) -> float:
    """Return the mean error for the parallel system, which lies along the diagonal."""
    rays = _Rays(forecast, sample, end)
    return float(rays.error(np.ones(2), _either_works) @ np.diff(rays.edges))


def first_failure(sample: Sample, start: float, unit: Array) -> tuple[Array, Array]:
    """Return the first of each row's times since `start`, each in its own unit, and its flag."""
    times = (sample.time - start) / unit[:, None]
    time = times.min(axis=0)
    return time, np.logical_or.reduce(sample.failed & same_time(times, time))


class _Rays:
    """Pairs that are all watched from the forecast's start, read along rays from there."""

    def __init__(self, forecast: Forecast, sample: Sample, end: Array) -> None:
        self.forecast = forecast
        self.span = end - forecast.start
        few = forecast.ratios.shape[1] <= _CELLS // _CELLS_OF_MANY_PAIRS
        self.edges = _edges(_CELLS if few else _CELLS_OF_MANY_PAIRS)
        complete = np.flatnonzero(sample.observed.all(axis=0))
        self.pairs = sample.take(complete)
        self.group = forecast.group[complete]
        weight = self.pairs.weight
        self.shares = np.bincount(self.group, weight / weight.sum(), forecast.ratios.shape[1])
        times = (sample.time - forecast.start) / self.span[:, None]
        self.margins = [
            Outcomes(time, failed, sample.weight, None, forecast.group, 1.0)
            for time, failed in zip(times, sample.failed, strict=True)
        ]

    def error(self, direction: Array, loss: _Loss) -> Array:
        """Return the error in each cell of a ray, whose direction is in shares of the span."""
        forecast = self.forecast
        edges = self.edges
        start = forecast.start
        time, failed = first_failure(self.pairs, start, direction * self.span)
        both = Outcomes(time, failed, self.pairs.weight, None, self.group, 1.0)
        check_followed(time, failed, 1.0)
        x, y = start + np.outer(direction * self.span, (edges[1:] + edges[:-1]) / 2)
        error = np.zeros(edges.size - 1)
        for groups in forecast.batches(error.size):
            chances = (forecast.survival(ages, groups) for ages in ([x, y], [x, start], [start, y]))
            base, gains = loss(*chances)
            error += self.shares[groups] @ base
            events = zip((both, *self.margins), (1, *direction), gains, strict=True)
            for outcomes, length, gain in events:
                error += (outcomes.alive(length * edges, groups) * gain).sum(axis=0)
        return error


def check_followed(time: Array, failed: Array, end: float) -> None:
    """Refuse lifetimes whose survival is not known up to `end`."""
    last = time.max()
    if last < end and not same_time(last, np.array(end)) and not failed[time == last].all():
        raise ValueError(
            f"horizon lies beyond the data: follow-up ends at {100 * last / end:.3g}% of it, with "
            "units still working. Give an earlier horizon, or None."
        )


def _four_outcomes(both: Array, first: Array, second: Array) -> tuple[Array, list[Array]]:
    """Half the squared error of the chances that both, either one alone, or neither works."""
    first_alone = first - both
    second_alone = second - both
    neither = 1 - first - second_alone
    base = (both**2 + first_alone**2 + second_alone**2 + (1 - neither) ** 2) / 2
    interaction = first_alone + second_alone - both - neither
    return base, [interaction, neither - first_alone, neither - second_alone]


def _either_works(both: Array, first: Array, second: Array) -> tuple[Array, list[Array]]:
    """The squared error of the chance that at least one works."""
    either = first + second - both
    gain = 1 - 2 * either
    return either**2, [-gain, gain, gain]


def _edges(n_cells: int) -> Array:
    """Cut (0, 1) into cells, which are finer at the ends, where a Weibull curve can be steep."""
    return (1 - np.cos(np.linspace(0, np.pi, n_cells + 1))) / 2
