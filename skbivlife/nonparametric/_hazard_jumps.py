"""The concave problem behind Turnbull's estimate, in the jumps of the cumulative hazard.

The time axis is cut into cells. With a jump ``x[k] >= 0`` in each, the log-likelihood is ::

    sum_i weight[i] * log(1 - exp(-sum(x[first[i]:stop[i]])))  -  exposure @ x

where row `i` failed somewhere in the cells ``first[i]:stop[i]``, and ``exposure[k]`` is the weight
of the rows known to pass through cell `k` alive. Late entry only lowers the exposure, so the
problem stays concave, and a point that meets Kuhn and Tucker's conditions is the maximum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from skbivlife._utils import Array

_TOLERANCE = 1e-9  # of the slope in a cell, as a share of its exposure
_MOST_ROUNDS = 300
_MOST_CONJUGATE_STEPS = 60


@dataclass(frozen=True, eq=False)
class HazardJumps:
    """The log-likelihood of the jumps, for cells that all have a positive exposure."""

    exposure: Array
    first: Array
    stop: Array
    weight: Array

    def maximise(self, start: Array | None = None) -> tuple[Array, bool]:
        """Return the best jumps, and whether they were reached.

        A step of the iterative convex minorant finds the cells that hold mass, as in Pan,
        "Extending the iterative convex minorant algorithm to the Cox model for interval-censored
        data". A step of Newton's method on those cells then gives the digits.
        """
        jumps = np.log1p(self._over_rows(self.weight / (self.stop - self.first)) / self.exposure)
        if start is not None:
            jumps = start if (self._in_rows(start) > 0).all() else start + jumps / 100
        for _ in range(_MOST_ROUNDS):
            excess = self._slopes(jumps) / self.exposure
            if (np.where(jumps > 0, abs(excess), excess) <= _TOLERANCE).all():
                return jumps, True
            jumps = self._climb(jumps, self._minorant_target(jumps))
            support = np.flatnonzero(jumps)
            on_support = self._restricted(support)
            jumps[support] = on_support._newton_step(jumps[support])
        return jumps, False

    def log_likelihood(self, jumps: Array) -> float:
        """Return the log-likelihood, which is minus infinity if some row has no mass."""
        with np.errstate(divide="ignore"):
            failing = np.log(-np.expm1(-self._in_rows(jumps)))
        return float(self.weight @ failing - self.exposure @ jumps)

    @cached_property
    def _narrow(self) -> Array:
        """The rows of one cell, which skip the running sums and so keep all their digits."""
        return self.stop - self.first == 1

    def _in_rows(self, cells: Array) -> Array:
        """Sum values of the cells over each row's range."""
        running = np.concatenate([[0.0], np.cumsum(cells)])
        return np.where(self._narrow, cells[self.first], running[self.stop] - running[self.first])

    def _over_rows(self, rows: Array) -> Array:
        """Sum values of the rows whose range holds each cell."""
        size = self.exposure.size
        wide = rows * ~self._narrow
        changes = np.bincount(self.stop, wide, size + 1) - np.bincount(self.first, wide, size + 1)
        return changes[:0:-1].cumsum()[::-1] + np.bincount(self.first, rows - wide, size)

    def _odds(self, jumps: Array) -> Array:
        """Return each row's odds of passing through its range alive."""
        hazard = self._in_rows(jumps)
        return np.exp(-hazard) / -np.expm1(-hazard)

    def _slopes(self, jumps: Array) -> Array:
        return self._over_rows(self.weight * self._odds(jumps)) - self.exposure

    def _curvatures(self, jumps: Array) -> Array:
        """Return minus each row's second derivative; a floor keeps the steps finite."""
        odds = self._odds(jumps)
        return self.weight * np.maximum(odds * (1 + odds), 1e-12)

    def _restricted(self, cells: Array) -> "HazardJumps":
        first, stop = np.searchsorted(cells, [self.first, self.stop])
        return HazardJumps(self.exposure[cells], first, stop, self.weight)

    def _minorant_target(self, jumps: Array) -> Array:
        """Take a diagonal Newton step in the cumulative hazard, and make it rise again."""
        size = jumps.size + 1
        rows = self._curvatures(jumps)
        curvature = (np.bincount(self.first, rows, size) + np.bincount(self.stop, rows, size))[1:]
        slope = -np.diff(self._slopes(jumps), append=0.0)
        target = isotonic_regression(np.cumsum(jumps) + slope / curvature, weights=curvature).x
        return np.diff(np.maximum(target, 0.0), prepend=0.0)

    def _newton_step(self, jumps: Array) -> Array:
        """Solve Newton's equations by conjugate gradients, which need no matrix, and climb."""
        rows = self._curvatures(jumps)
        diagonal = np.maximum(self._over_rows(rows), rows.min())
        residual = self._slopes(jumps)
        step = np.zeros(jumps.size)
        direction = residual / diagonal
        error = first_error = residual @ direction
        for _ in range(_MOST_CONJUGATE_STEPS):
            product = self._over_rows(rows * self._in_rows(direction)) + 1e-9 * diagonal * direction
            bend = direction @ product
            if error <= 1e-6 * first_error or bend <= 0:
                break
            step += error / bend * direction
            residual = residual - error / bend * product
            previous_error = error
            error = residual @ (residual / diagonal)
            direction = residual / diagonal + error / previous_error * direction
        return self._climb(jumps, jumps + step)

    def _climb(self, jumps: Array, target: Array) -> Array:
        """Go towards the target as far as the likelihood rises, holding jumps at 0 or above."""
        level = self.log_likelihood(jumps)
        noise = 1e-14 * abs(level)
        for length in 0.5 ** np.arange(50):
            trial = np.maximum(jumps + length * (target - jumps), 0.0)
            if self.log_likelihood(trial) >= level - noise:
                return trial
        return jumps.copy()
