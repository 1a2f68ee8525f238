"""A safeguarded Newton solver for a batch of maximisations within a box."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._linalg import eigh_batch
from skbivlife._utils import Array

Derivatives: TypeAlias = tuple[Array, Array, Array]  # (b,), (b, p) and (b, p, p)
# Takes points of shape (b, p), and which members of the batch they belong to.
Objective: TypeAlias = Callable[[Array, Array], Derivatives]

CONVERGED, STALLED, FLAT, RUNAWAY, ADRIFT, INFEASIBLE = range(6)
_MOST_PASSES = 300
_SMALL_BATCH = 8
_SLOW = 6  # passes, after which a search is likely to be on a curved ridge
_LONG_WAY = 150  # steps, after which a search that still climbs has no maximum ahead
_NOISE = 1e-9  # rounding and quadrature error of the objective, relative to its size
# Eigenvalues of the Hessian, scaled to a unit diagonal.
_SINGULAR = 1e-11
_BARELY_CURVED = 1e-6
_WELL_CURVED = 1e-3
_SHORT = 1e-3  # a stride, which is a step's largest share of a coordinate's magnitude


class Maxima(NamedTuple):
    """Where each member of a batch ended.

    The status is FLAT on a ridge, and RUNAWAY where the objective levels off without a maximum.
    It is ADRIFT where a long climb ended with no peak in sight, STALLED where another was cut
    short, and INFEASIBLE where the objective is not finite at the start.
    """

    x: Array
    value: Array
    hessian: Array
    step: Array
    status: Array
    n_iter: Array

    @property
    def levelled_off(self) -> Array:
        """Which searches ended on a plateau, and so know the height of a supremum."""
        return (self.status == FLAT) | (self.status == RUNAWAY)


def maximize(
    objective: Objective, start: Array, bounds: Array, typical: Array, size: Array, tol: float
) -> Maxima:
    """Maximise from each line of `start`, within `bounds` of shape (2, p).

    `typical` is each coordinate's magnitude, and `size` each objective's (its number of
    failures). A member stops when the gain that Newton's step promises is below ``tol * size``;
    that last step is taken, so the error in `x` is of the order of `tol`.
    """
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then refused
        search = _Search(objective, start, bounds, typical, size, tol)
        for count in range(_MOST_PASSES):
            if not search.members.size:
                break
            search.iterate(follow_ridges=count >= _SLOW)
        return search.finish()


class _Search:
    """The members of a batch that are still climbing, and the `maxima` of those that ended."""

    def __init__(
        self,
        objective: Objective,
        start: Array,
        bounds: Array,
        typical: Array,
        size: Array,
        tol: float,
    ) -> None:
        self.objective = objective
        self.bounds = bounds
        self.typical = typical
        self.tol = tol
        self.members = np.arange(len(start))
        self.size = size
        self.x = start
        self.value, self.grad, self.hess = objective(start, self.members)
        self.step = np.zeros(start.shape)
        self.length = np.ones(len(start))  # the share of the step to try
        self.n_iter = np.zeros(len(start), dtype=int)
        self.settled = self.n_iter.copy()  # successive steps that promised next to nothing
        self.maxima = Maxima(*map(np.empty_like, self._outcome(self.x, self.n_iter)))
        feasible = _finite(self.value, self.grad, self.hess)
        if not feasible.all():
            self._retire(~feasible, self.x, np.full(len(start), INFEASIBLE))

    def iterate(self, *, follow_ridges: bool) -> None:
        """Retire the members that have arrived, and try a step with the others."""
        enough = self.tol * self.size
        self.step, stride, curvature = self._propose(self.x, self.grad, self.hess, enough)
        gain = (self.grad * self.step).sum(axis=1)
        trial, share = _advance(self.x, self.step, stride, self.length, self.bounds)
        least = self.value + 1e-4 * share * gain - _NOISE * self.size
        self.settled = (self.settled + 1) * (gain <= enough)
        if np.count_nonzero(self.settled):
            # Only further steps tell a narrow peak from a curved ridge or a levelling off.
            short = stride < _SHORT
            done = self.settled > np.where(short & (curvature >= _WELL_CURVED), 0, 3)
            status = np.where(curvature > _SINGULAR, np.where(short, CONVERGED, RUNAWAY), FLAT)
            self._retire(done, trial, status)
            if not self.members.size:
                return
            trial = trial[~done]
            least = least[~done]
        if follow_ridges:
            # A steep wall at a bound makes the step away from it too short to change a float.
            stuck = (trial == self.x) & (self.step != 0)
            trial[stuck] = np.nextafter(trial[stuck], trial[stuck] + np.sign(self.step[stuck]))
        at_trial = self.objective(trial, self.members)
        if follow_ridges:
            off = _finite(*at_trial) & (at_trial[0] < least) & (self.length > 0.1)
            self._regain_ridge(trial, at_trial, off)
        self._move(trial, at_trial, _finite(*at_trial) & (at_trial[0] >= least))

    def finish(self) -> Maxima:
        """Retire the members that ran out of passes, and return where all ended."""
        if self.members.size:
            self._give_up(np.ones(self.members.size, dtype=bool))
        return self.maxima

    def _propose(self, x: Array, grad: Array, hess: Array, enough: Array) -> tuple[Array, ...]:
        """Return Newton's step, its stride, and the least curvature."""
        reach = abs(x) + self.typical
        step, curvature = _direction(x, grad, hess, self.bounds, reach, enough)
        return step, (abs(step) / reach).max(axis=1), curvature

    def _regain_ridge(self, trial: Array, at_trial: Derivatives, off: Array) -> None:
        """Take a second step, in place, where a straight one has left a curved ridge."""
        if off.any():
            value, grad, hess = at_trial
            enough = self.tol * self.size[off]
            step, stride, _ = self._propose(trial[off], grad[off], hess[off], enough)
            trial[off] = _advance(trial[off], step, stride, 1.0, self.bounds)[0]
            value[off], grad[off], hess[off] = self.objective(trial[off], self.members[off])

    def _move(self, trial: Array, at_trial: Derivatives, better: Array) -> None:
        """Go to the trial points that are better, and shorten the steps to the others."""
        self.n_iter += better
        if np.count_nonzero(better) == better.size:
            self.x = trial
            self.value, self.grad, self.hess = at_trial
            self.length.fill(1.0)
            return
        self.x = np.where(better[:, None], trial, self.x)
        for old, new in zip((self.value, self.grad, self.hess), at_trial, strict=True):
            old[better] = new[better]
        self.length = np.where(better, 1.0, self.length / np.where(self.length > 0.1, 2, 8))
        if (stuck := self.length <= 1e-12).any():
            self._give_up(stuck)

    def _give_up(self, which: Array) -> None:
        _, stride, curvature = self._propose(self.x, self.grad, self.hess, self.tol * self.size)
        at_top = (self.x >= self.bounds[1]).any(axis=1)
        no_peak = at_top | (stride > 0.5) | (curvature < _BARELY_CURVED)
        adrift = self.n_iter > np.where(no_peak, 2 * _SLOW, _LONG_WAY)
        self._retire(which, self.x, np.where(adrift, ADRIFT, STALLED))

    def _outcome(self, x: Array, status: Array) -> Maxima:
        return Maxima(x, self.value, self.hess, self.step, status, self.n_iter)

    def _retire(self, which: Array, x: Array, status: Array) -> None:
        """Record the flagged members' outcomes, and drop them from the search."""
        if which.size == len(self.maxima.x) == np.count_nonzero(which):
            self.maxima = self._outcome(x, status)
            self.members = self.members[:0]
            return
        for recorded, part in zip(self.maxima, self._outcome(x, status), strict=True):
            recorded[self.members[which]] = part[which]
        kept = np.flatnonzero(~which)
        for name in _BY_MEMBER:
            setattr(self, name, getattr(self, name)[kept])


_BY_MEMBER = "members", "size", "x", "value", "grad", "hess", "step", "length", "n_iter", "settled"


def _finite(value: Array, grad: Array, hess: Array) -> Array:
    return np.isfinite(value + grad.sum(axis=1) + hess.sum(axis=(1, 2)))


def _direction(
    x: Array, grad: Array, hess: Array, bounds: Array, reach: Array, enough: Array
) -> tuple[Array, Array]:
    """Return the step in the coordinates that no bound holds, and the least curvature."""
    scale = np.sqrt(np.maximum(abs(hess.diagonal(0, 1, 2)), 1e-6 * enough[:, None] / reach**2))
    slope = grad / scale
    bend = hess / (-scale[:, :, None] * scale[:, None, :])
    lowest = x <= bounds[0]
    highest = x >= bounds[1]
    if not np.count_nonzero(lowest | highest):
        step, curvature = _solve(slope, bend)
        return step / scale, curvature
    outward = highest * 1.0 - lowest
    # A bound that is barely pressed may lie on a ridge, so it counts toward the curvature.
    held = outward * slope > np.sqrt(enough)[:, None]
    step, curvature = _solve_free(slope, bend, held)
    while (leaving := outward * step > 0).any():
        held |= leaving
        step = _solve_free(slope, bend, held)[0]
    return step / scale, curvature


def _solve(slope: Array, bend: Array) -> tuple[Array, Array]:
    """Solve Newton's equations with absolute eigenvalues, so that the step always climbs.

    The curvature is the least eigenvalue, but need not be told beyond `_WELL_CURVED`.
    """
    if len(bend) > _SMALL_BATCH and _well_curved(bend):
        step = np.linalg.solve(bend, slope[:, :, None])[:, :, 0]
        return step, np.full(len(bend), _WELL_CURVED)
    values, vectors = eigh_batch(bend)
    along = (slope[:, None, :] @ vectors) / np.maximum(abs(values), _SINGULAR)[:, None, :]
    return (along * vectors).sum(axis=2), values[:, 0]


def _well_curved(bend: Array) -> bool:
    """Tell whether all eigenvalues are large, at a fraction of the cost of finding them."""
    try:
        np.linalg.cholesky(bend - _WELL_CURVED * np.eye(bend.shape[1]))
    except np.linalg.LinAlgError:
        return False
    return True


def _solve_free(slope: Array, bend: Array, held: Array) -> tuple[Array, Array]:
    """Return `_solve` in the coordinates that are not held."""
    bend = np.where(held[:, :, None] | held[:, None, :], np.eye(slope.shape[1]), bend)
    step, curvature = _solve(np.where(held, 0.0, slope), bend)
    return np.where(held, 0.0, step), curvature


def _advance(
    x: Array, step: Array, stride: Array, length: Array | float, bounds: Array
) -> tuple[Array, Array]:
    """Go `length` of the way along the step, which ends at a stride of 2 or exactly on a bound."""
    share = length * np.minimum(1.0, 2 / stride)
    end = x + step
    if not np.count_nonzero((end <= bounds[0]) | (end >= bounds[1])):
        return x + share[:, None] * step, share
    ahead = np.where(step > 0, bounds[1], bounds[0])
    room = np.where(step == 0, np.inf, (ahead - x) / step)
    share = np.minimum(share, length * room.min(axis=1))
    return np.where(share[:, None] >= room, ahead, x + share[:, None] * step), share
