"""Turnbull's estimate of a survival curve from intervals, with weights and late entry.

It is the nonparametric maximum of the likelihood (Turnbull, "The empirical distribution function
with arbitrarily grouped, censored and truncated data"). Entry times also bound the ranges that
may hold mass, as Frydman shows in "A note on nonparametric estimation of the distribution function
from interval-censored and truncated observations".
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from skbivlife._utils import Array, warn
from skbivlife.nonparametric._hazard_jumps import HazardJumps
from skbivlife.nonparametric._kaplan_meier import sum_from


class Turnbull(NamedTuple):
    """A survival curve that falls somewhere within each range ``(starts, times]``."""

    starts: Array
    times: Array
    survival: Array  # just after each range

    @property
    def before(self) -> Array:
        """The survival just before each range."""
        return np.r_[1.0, self.survival][:-1]

    def at(self, t: Array | float, *, before: bool = False) -> Array:
        """Return the survival once the ranges that end by `t`, or `before` it, have passed."""
        steps = np.searchsorted(self.times, t, side="left" if before else "right")
        return np.append(1.0, self.survival)[steps]


class _Maximum(NamedTuple):
    jumps: Array  # of the cumulative hazard, in each cell; infinite where the curve reaches 0
    reach: Array  # the last cell to which each cell's jump could move at no cost
    log_likelihood: float
    converged: bool


@dataclass(frozen=True, eq=False)
class IntervalLikelihood:
    """Lifetimes on cells: cell ``2 k`` is the time ``grid[k]``, and the next is the gap after it.

    `exposure`, `first`, `stop` and `weight` are as in `HazardJumps`, for the distinct ranges.
    """

    grid: Array
    exposure: Array
    first: Array
    stop: Array
    weight: Array

    @classmethod
    def of(
        cls, lower: Array, upper: Array, weight: Array, entry: Array | None, t: Array | tuple = ()
    ) -> "IntervalLikelihood":
        """Read lifetimes in ``(lower, upper]``; the cells also end at each of `t`."""
        entry = np.zeros(lower.size) if entry is None else entry
        grid = np.unique(np.r_[0.0, lower, upper, entry, t, np.inf])
        size = 2 * grid.size
        first = 2 * np.searchsorted(grid, lower) + (lower < upper)
        joins = np.minimum(2 * np.searchsorted(grid, entry) + (entry > 0), first)
        exposure = (sum_from(first, weight, size) - sum_from(joins, weight, size))[1:]
        # Rounding in the sums of fractional weights must not leave a sliver of a survivor.
        exposure[exposure < weight.min() / 2] = 0.0
        failed = upper < np.inf
        stop = 2 * np.searchsorted(grid, upper[failed]) + 1
        ranges, place = np.unique(first[failed] * size + stop, return_inverse=True)
        return cls(
            grid, exposure, ranges // size, ranges % size, np.bincount(place, weight[failed])
        )

    def curve(self, start: float = 0.0) -> Turnbull:
        """Return the estimate, for the units that outlive an age of entry if `start` is one."""
        best = self._maximise(self.exposure)
        if not best.converged:
            warn("Turnbull's estimate did not converge, so its last digits may be wrong.")
        cells = np.flatnonzero(best.jumps)
        if start:
            cells = cells[cells > 2 * np.searchsorted(self.grid, start)]
        survival = np.exp(-np.cumsum(best.jumps[cells]))
        steps = np.r_[1.0, survival][:-1] > 0
        starts = self.grid[cells // 2]
        times = self.grid[(best.reach[cells] + 1) // 2]
        return Turnbull(starts[steps], times[steps], survival[steps])

    def bounds(self, t: Array, tail: float, *, upper: bool) -> Array:
        """Return likelihood-ratio bounds for the survival at `t`, which the grid must hold.

        `tail` is the chance of a miss.
        """
        if tail > 0.5:
            return self.bounds(t, 1 - tail, upper=not upper)
        best = self._maximise(self.exposure)
        ends = 2 * np.searchsorted(self.grid, t) + 1
        return np.exp([-self._hazard_bound(best, end, tail, upper) for end in ends])

    def _hazard_bound(self, best: _Maximum, end: int, tail: float, upper: bool) -> float:
        """Return the extreme cumulative hazard of the cells before `end` that the data allow.

        A Lagrange multiplier adds to the exposure of those cells, as in Thomas and Grunkemeier,
        "Confidence interval estimation of survival probabilities for censored data". By duality
        every multiplier gives a bound that is too wide, if anything; the tightest is kept.
        """
        estimate = best.jumps[:end].sum()
        exposed = self.exposure[:end] > 0
        # Nothing is taken to fail at ages at which nobody was watched.
        size = self.exposure.size + 1
        covered = sum_from(self.stop, None, size) > sum_from(self.first, None, size)
        watched = exposed | covered[1 : end + 1]
        if (estimate == 0 and upper) or not watched.any():
            return 0.0
        most = np.inf if upper else self.exposure[:end][watched].min() * (1 - 1e-7)
        if not upper and (most == 0 or self.grid[end // 2] > self._last_watched()):
            return np.inf
        # With no failure, or no survivor, this fall gives the exact binomial bound.
        fall = max(ndtri(tail) ** 2 / 2, 1e-9) if 0 < estimate < np.inf else -np.log(tail)
        sign = 1.0 if upper else -1.0
        bounds = []
        starts = [best.jumps]

        @cache
        def shortfall(multiplier: float) -> float:
            if multiplier == 0:
                return -1.0
            exposure = self.exposure.copy()
            exposure[:end] += sign * multiplier * watched
            tilted = self._maximise(exposure, starts[-1])
            starts[-1] = tilted.jumps
            hazard = tilted.jumps[:end].sum()
            lost = best.log_likelihood - tilted.log_likelihood - sign * multiplier * hazard
            bounds.append(hazard + sign * (lost - fall) / multiplier)
            return 0.0 if upper and hazard == 0 and lost < fall else np.sqrt(abs(lost) / fall) - 1

        low, high = 0.0, min(np.sqrt(self.weight.sum() + 1), most / 2)
        while shortfall(high) < 0 and high < most:
            low, high = high, min(4 * high, most)
        if shortfall(high) > 0:
            brentq(shortfall, low, high, xtol=1e-4 * high)
        return max(*bounds, 0.0) if upper else min(bounds)

    def _last_watched(self) -> float:
        """Return the last time at which some unit was known to work."""
        return self.grid[(np.flatnonzero(self.exposure).max(initial=0) + 1) // 2]

    def _maximise(self, exposure: Array, start: Array | None = None) -> _Maximum:
        jumps = np.zeros(exposure.size)
        reach = np.arange(exposure.size)
        cells, reach_of_cells = _innermost(exposure, self.first, self.stop)
        reach[cells] = reach_of_cells
        # Where nobody is known to survive, every unit whose range holds the cell may fail in it.
        fatal = cells[exposure[cells] == 0]
        jumps[fatal] = np.inf
        finite = np.equal(*np.searchsorted(fatal, [self.first, self.stop]))
        if not finite.any():
            return _Maximum(jumps, reach, 0.0, True)
        first = self.first[finite]
        stop = self.stop[finite]
        if fatal.size:
            cells, reach_of_cells = _innermost(exposure, first, stop)
            reach[cells] = reach_of_cells
        first, stop = np.searchsorted(cells, [first, stop])
        problem = HazardJumps(exposure[cells], first, stop, self.weight[finite])
        if start is not None:
            start = np.add.reduceat(np.nan_to_num(start, posinf=1.0), cells)
        jumps[cells], converged = problem.maximise(start)
        return _Maximum(jumps, reach, problem.log_likelihood(jumps[cells]), converged)


def _innermost(exposure: Array, first: Array, stop: Array) -> tuple[Array, Array]:
    """Return the first and the last cell of each run of cells in which a jump may lie.

    A jump gains by moving to a neighbouring cell that more ranges hold or fewer units survive. So
    a run begins where a range begins or the exposure falls, and ends where a range ends or the
    exposure rises. Among runs that the same ranges hold, only the least exposed is kept.
    """
    size = exposure.size + 1
    begins = np.bincount(first, minlength=size)
    ends = np.bincount(stop, minlength=size)
    change = np.diff(exposure, prepend=exposure[0], append=exposure[-1])
    opens = (begins > 0) | (change < 0)
    closes = (ends > 0) | (change > 0)
    edges = np.flatnonzero(opens | closes)
    runs = opens[edges[:-1]] & closes[edges[1:]] & (np.cumsum(begins - ends)[edges[:-1]] > 0)
    cells = edges[:-1][runs]
    last = edges[1:][runs] - 1
    ranges = np.cumsum(begins + ends)[cells]
    order = np.lexsort([exposure[cells], ranges])
    leaders = np.flatnonzero(np.diff(ranges, prepend=-1))
    kept = order[leaders]
    least = np.repeat(exposure[cells[kept]], np.diff(leaders, append=cells.size))
    return cells[kept], np.maximum.reduceat(last * (exposure[cells] == least), leaders)
