"""Numerical derivatives of a user's statistic."""

from collections.abc import Callable

import numpy as np

from skbivlife._utils import Array

_STEP = 1e-4  # in standard errors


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

    def slope(direction: Array) -> Array:
        found, pending = np.full(centre.size, np.nan), np.ones(centre.size, dtype=bool)
        for step in _STEP * 0.03 ** np.arange(8):
            up, far_up, down, far_down = (change(m * step * direction) for m in (1, 2, -1, -2))
            with np.errstate(invalid="ignore", over="ignore"):
                central, upward = np.isfinite(far_up + far_down), np.isfinite(far_up)
                near = np.where(central, (up - down) / 2, np.where(upward, up, -down))
                far = np.where(
                    central, (far_up - far_down) / 2, np.where(upward, far_up, -far_down)
                )
                error = near - far / 2
                found[pending] = ((near + error / np.where(central, 3, 1)) / step)[pending]
                pending &= ~(abs(error) <= 1e-3 * abs(near) + 1e-9 * abs(centre))
            if not pending.any():
                break
        return found

    slopes = np.array([slope(direction) for direction in directions.T]).reshape(-1, centre.size)
    if not np.isfinite(slopes).all():
        raise ValueError(
            "The statistic is NaN or infinite next to the estimate, so it has no derivative there."
        )
    return slopes.T
