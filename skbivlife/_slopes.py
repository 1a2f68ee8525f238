"""Numerical derivatives of a user's statistic."""

from collections.abc import Callable
from functools import cache

import numpy as np

from skbivlife._utils import Array

_STEP = 1e-4  # in standard errors
_ROUNDING = 4 * np.finfo(float).eps


def slopes_along(func: Callable[[Array], Array], point: Array, directions: Array) -> Array:
    """Return the derivatives of `func` along each column of `directions`, as (n_values, n_columns).

    Differences are one-sided where `func` is not defined on one side, as next to a boundary,
    and the step shrinks until two sizes of it agree.
    """
    centre = np.ravel(func(point))

    def change(shift: Array) -> Array:
        try:
            with np.errstate(all="ignore"):  # a point outside the range is left out
                return np.ravel(func(point + shift)) - centre
        except ValueError:
            return np.full(centre.size, np.nan)

    def extrapolated(shift: Array) -> tuple[Array, Array]:
        """Return the change per shift by Richardson's extrapolation, and whether it is settled."""
        up, far_up, down, far_down = (change(multiple * shift) for multiple in (1, 2, -1, -2))
        with np.errstate(invalid="ignore", over="ignore"):
            is_central = np.isfinite(far_up + far_down)
            is_upward = np.isfinite(far_up)
            near = np.where(is_central, (up - down) / 2, np.where(is_upward, up, -down))
            far = np.where(is_upward, far_up, -far_down)
            far = np.where(is_central, (far_up - far_down) / 2, far)
            error = near - far / 2
            is_settled = abs(error) <= 1e-3 * abs(near) + 1e-9 * abs(centre)
            return near + error / np.where(is_central, 3, 1), is_settled

    def slope(direction: Array) -> Array:
        derivative = np.full(centre.size, np.nan)
        pending = np.ones(centre.size, dtype=bool)
        for step in _STEP * 0.03 ** np.arange(8):
            changes, is_settled = extrapolated(step * direction)
            with np.errstate(over="ignore"):  # refused below
                derivative[pending] = changes[pending] / step
            pending &= ~is_settled
            if not pending.any():
                break
        return derivative

    slopes = np.array([slope(direction) for direction in directions.T]).reshape(-1, centre.size)
    if not np.isfinite(slopes).all():
        raise ValueError(
            "The statistic is NaN or infinite next to the estimate, so it has no derivative there."
        )
    return slopes.T


def quadratic_model(
    func: Callable[[Array], Array], point: Array, value: float, steps: Array, bounds: Array
) -> tuple[Array, Array]:
    """Return the gradient and the Hessian of a function that has this `value` at `point`.

    `func` takes a batch of points, all within `bounds`: differences are central where there is
    room, and otherwise one-sided. A coordinate with equal bounds has the derivatives 0.
    """
    lower, upper = bounds
    free = np.flatnonzero(lower < upper)
    steps = np.minimum(steps, (upper - lower) / 4)[free]
    # Each coordinate is moved by two multiples of its step, alone and with each other one.
    first = np.where(point[free] + steps <= upper[free], 1.0, -1.0)
    is_central = (first > 0) & (point[free] - steps >= lower[free])
    second = np.where(is_central, -1.0, 2 * first)
    multiples = np.array([first, second])
    i, j = _pairs(free.size)
    moves = (multiples * steps)[:, :, None] * np.eye(point.size)[free]
    moves = np.concatenate([moves, moves[:, i] + moves[:, j]], axis=1)
    changes = func(point + moves.reshape(-1, point.size)).reshape(2, -1) - value
    changes[abs(changes) <= _ROUNDING * abs(value)] = 0.0
    alone = changes[:, : free.size]
    together = changes[:, free.size :]

    gradient = np.zeros(point.size)
    hessian = np.zeros((point.size, point.size))
    with np.errstate(invalid="ignore", over="ignore"):  # the caller refuses what is not finite
        chords = alone / multiples
        half_bend = (chords[0] - chords[1]) / (first - second)
        gradient[free] = (chords[0] - half_bend * first) / steps
        hessian[free, free] = 2 * half_bend / steps / steps
        mixed = (together - alone[:, i] - alone[:, j]) / (multiples[:, i] * multiples[:, j])
        hessian[free[i], free[j]] = (mixed[0] + mixed[1]) / 2 / steps[i] / steps[j]
    hessian[free[j], free[i]] = hessian[free[i], free[j]]
    return gradient, hessian


@cache
def _pairs(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size, 1)
