"""A safeguarded Newton solver for a batch of maximisations within a box."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._utils import Array

Derivatives: TypeAlias = tuple[Array, Array, Array]  # (b,), (b, p) and (b, p, p)
# Takes points of shape (b, p), and which members of the batch they belong to.
Objective: TypeAlias = Callable[[Array, Array], Derivatives]

CONVERGED, STALLED, FLAT, RUNAWAY, INFEASIBLE = range(5)
_MOST_PASSES = 300
_SLOW = 6  # passes, after which a search is likely to be on a curved ridge
_LONG_WAY = 150  # steps, after which a search that still climbs has no maximum ahead
_NOISE = 1e-9  # rounding and quadrature error of the objective, relative to its size
_SINGULAR = 1e-11  # eigenvalue of the Hessian, scaled to a unit diagonal


class Maxima(NamedTuple):
    """Where each member of a batch ended.

    The status is FLAT on a ridge, RUNAWAY where the objective keeps rising without a maximum,
    and INFEASIBLE where it is not finite at the start.
    """

    x: Array
    value: Array
    hessian: Array
    step: Array
    status: Array
    n_iter: Array


def maximize(
    objective: Objective, start: Array, bounds: Array, typical: Array, size: Array, tol: float
) -> Maxima:
    """Maximise from each line of `start`, within `bounds` of shape (2, p).

    `typical` is each coordinate's magnitude, and `size` each objective's (its number of
    failures). A member stops when the gain that Newton's step promises is below ``tol * size``;
    that last step is taken, so the error in `x` is of the order of `tol`.
    """
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then refused
        members = np.arange(len(start))
        x, (value, grad, hess) = start.copy(), objective(start, members)
        status = np.where(_finite(value, grad, hess), STALLED, INFEASIBLE)
        last_step, length = np.zeros_like(x), np.ones(len(x))
        n_iter, settled = np.zeros((2, len(x)), dtype=int)
        members = members[status == STALLED]

        def propose(which: Array, here: Array, slope: Array, bend: Array) -> tuple[Array, ...]:
            reach = abs(here) + typical
            step, curvature = _direction(here, slope, bend, bounds, reach, tol * size[which])
            return step, (abs(step) / reach).max(axis=1), curvature

        for count in range(_MOST_PASSES):
            if not members.size:
                break
            here, slope = x[members], grad[members]
            step, stride, curvature = propose(members, here, slope, hess[members])
            last_step[members], gain = step, (slope * step).sum(axis=1)
            settled[members] = (settled[members] + 1) * (gain <= tol * size[members])
            # Only further steps tell a narrow peak from a curved ridge or a levelling off.
            done = settled[members] > np.where((stride < 1e-3) & (curvature > 1e-3), 0, 3)
            trial, share = _advance(here, step, stride, length[members], bounds)
            if done.any():
                ended = members[done]
                moving = np.where(stride[done] < 1e-3, CONVERGED, RUNAWAY)
                status[ended] = np.where(curvature[done] > _SINGULAR, moving, FLAT)
                x[ended] = trial[done]
                members, trial, gain, share = (a[~done] for a in (members, trial, gain, share))
                if not members.size:
                    break
            new = objective(trial, members)
            least = value[members] + 1e-4 * share * gain - _NOISE * size[members]
            finite = _finite(*new)
            if count >= _SLOW and (off := finite & (new[0] < least)).any():
                # A straight step leaves a curved ridge, and a second one from there regains it.
                step, stride, _ = propose(members[off], trial[off], new[1][off], new[2][off])
                trial[off] = _advance(trial[off], step, stride, 1.0, bounds)[0]
                new[0][off], new[1][off], new[2][off] = objective(trial[off], members[off])
                finite = _finite(*new)
            better = finite & (new[0] >= least)
            moved = members[better]
            x[moved] = trial[better]
            value[moved], grad[moved], hess[moved] = (part[better] for part in new)
            n_iter[moved] += 1
            length[members] = np.where(better, 1.0, length[members] / 2)
            members = members[length[members] > 1e-12]
        status[(status == STALLED) & (n_iter > _LONG_WAY)] = RUNAWAY
    return Maxima(x, value, hess, last_step, status, n_iter)


def _finite(value: Array, grad: Array, hess: Array) -> Array:
    return np.isfinite(value + grad.sum(axis=1) + hess.sum(axis=(1, 2)))


def _direction(
    x: Array, grad: Array, hess: Array, bounds: Array, reach: Array, enough: Array
) -> tuple[Array, Array]:
    """Return the step in the coordinates that no bound holds, and the least curvature."""
    scale = np.sqrt(np.maximum(abs(hess.diagonal(0, 1, 2)), 1e-6 * enough[:, None] / reach**2))
    slope, bend = grad / scale, hess / -scale[:, :, None] / scale[:, None, :]
    outward = (x >= bounds[1]) * 1.0 - (x <= bounds[0])
    if not outward.any():
        step, curvature = _solve(slope, bend)
        return step / scale, curvature
    # A bound that is barely pressed may lie on a ridge, so it counts toward the curvature.
    held = outward * slope > np.sqrt(enough)[:, None]
    step, curvature = _solve(slope, bend, held)
    while (leaving := outward * step > 0).any():
        held |= leaving
        step = _solve(slope, bend, held)[0]
    return step / scale, curvature


def _solve(slope: Array, bend: Array, held: Array | None = None) -> tuple[Array, Array]:
    """Solve Newton's equations with absolute eigenvalues, so that the step always climbs."""
    if held is not None:
        bend = np.where(held[:, :, None] | held[:, None, :], np.eye(slope.shape[1]), bend)
        slope = np.where(held, 0.0, slope)
    values, vectors = np.linalg.eigh(bend)
    along = (slope[:, None, :] @ vectors) / np.maximum(abs(values), _SINGULAR)[:, None, :]
    step = (along * vectors).sum(axis=2)
    return step if held is None else np.where(held, 0.0, step), values[:, 0]


def _advance(
    x: Array, step: Array, stride: Array, length: Array | float, bounds: Array
) -> tuple[Array, Array]:
    """Go `length` of the way along the step, which ends at a stride of 2 or exactly on a bound."""
    ahead = np.where(step > 0, bounds[1], bounds[0])
    room = np.where(step == 0, np.inf, (ahead - x) / step)
    share = length * np.minimum(np.minimum(1.0, 2 / stride), room.min(axis=1))
    return np.where(share[:, None] >= room, ahead, x + share[:, None] * step), share
