"""The statistic on resamples of the data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._parallel import run_random, run_tasks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.inference._batch import BatchStatistic
from skbivlife.simulation._design import Design

_CHUNK = 500  # resamples a task, or fewer to keep their rows within `_MOST_ROWS`
_MOST_ROWS = 1 << 21
_MOST_JACKKNIVES = 500
_FEW_COPIES = 2  # a row; up to there it is quicker to draw units than multinomial counts


def chunk_size(n_rows: int) -> int:
    """Return the number of resamples that one task holds in memory."""
    return max(1, min(_CHUNK, _MOST_ROWS // n_rows))


def _draw_weights(weight: Array, count: int, rng: np.random.Generator) -> Array:
    """Return `count` lines of the rows' weights in a draw with replacement."""
    total = weight.sum()
    n_units = max(round(total), 1)
    if n_units > _FEW_COPIES * weight.size or (weight % 1).any():
        return rng.multinomial(n_units, weight / total, count) * (total / n_units)
    rows = np.repeat(np.arange(weight.size), weight.astype(int))
    drawn = rows[rng.integers(n_units, size=(count, n_units))]
    drawn += weight.size * np.arange(count)[:, None]
    return np.bincount(drawn.ravel(), minlength=count * weight.size).reshape(count, -1)


@dataclass(frozen=True)
class Resampler:
    """Tasks that return the statistic on resamples, one line each, NaN where the fit fails."""

    statistic: BatchStatistic
    sample: Sample

    @classmethod
    def of(cls, statistic: BatchStatistic, sample: Sample) -> Self:
        """Merge equal rows, so that weights and copies in any order give the same resamples."""
        return cls(statistic, sample.distinct()[0])

    def cases(self, count: int, rng: np.random.Generator) -> Array:
        """Draw rows with replacement, within each of the separate tests."""
        weights = np.empty((count, len(self.sample)))
        kinds = self.sample.test_kind
        for kind in np.unique(kinds):
            members = kinds == kind
            weights[:, members] = _draw_weights(self.sample.weight[members], count, rng)
        return self._reweighted(weights)

    def simulations(self, design: Design, count: int, rng: np.random.Generator) -> Array:
        """Draw samples from the fit, censored by the design."""
        method, estimate = self.statistic.fitted
        samples = design.replicate(method, estimate.theta, count, rng)
        return self.statistic(method.refit_samples(samples, estimate))

    def acceleration(self, rng: np.random.Generator, n_jobs: int | None) -> Array:
        """Return BCa's acceleration, from the skewness of the rows' influence.

        See Efron, "Better bootstrap confidence intervals".
        """
        values, copies, kinds = self._jackknife(rng, n_jobs)
        fitted = np.isfinite(values).all(axis=1)
        influence = values[fitted]
        copies = copies[fitted]
        kinds = kinds[fitted]
        for kind in np.unique(kinds):
            members = kinds == kind
            changes = influence[members] - influence[members][0]  # a constant gives exactly 0
            influence[members] = np.average(changes, axis=0, weights=copies[members]) - changes
        spread = np.hypot.reduce(influence * np.sqrt(copies)[:, None], axis=0, initial=0.0)
        return copies @ (influence / np.where(spread > 0, spread, 1.0)) ** 3 / 6

    def _jackknife(
        self, rng: np.random.Generator, n_jobs: int | None
    ) -> tuple[Array, Array, Array]:
        """Return the statistic without each unit, how many units are like it, and their test."""
        n_rows = len(self.sample)
        if n_rows > _MOST_JACKKNIVES:  # random groups give the same skewness, in linear time
            parts = run_random(
                self._without_some, _MOST_JACKKNIVES, chunk_size(n_rows), rng, n_jobs
            )
            return np.concatenate(parts), np.ones(_MOST_JACKKNIVES), np.ones(_MOST_JACKKNIVES)
        groups = [np.arange(n_rows)[block] for block in blocks(n_rows, _CHUNK // 2)]
        tasks = [(self._without_one, rows) for rows in groups]
        parts = run_tasks(tasks, list(map(len, groups)), n_jobs)
        return np.concatenate(parts), np.maximum(self.sample.weight, 1.0), self.sample.test_kind

    def _without_one(self, rows: Array) -> Array:
        weights = np.tile(self.sample.weight, (rows.size, 1))
        weights[np.arange(rows.size), rows] -= np.minimum(self.sample.weight[rows], 1.0)
        return self._reweighted(weights)

    def _without_some(self, count: int, rng: np.random.Generator) -> Array:
        weight = self.sample.weight
        n_units = np.ceil(weight)
        dropped = rng.binomial(n_units.astype(int), 1 / _MOST_JACKKNIVES, (count, weight.size))
        return self._reweighted(weight * (1 - dropped / n_units))

    def _reweighted(self, weights: Array) -> Array:
        method, estimate = self.statistic.fitted
        return self.statistic(method.refit(self.sample, weights, estimate))
