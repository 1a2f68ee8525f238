"""Newton's method within brackets, for the nested equations of the threshold methods."""

from collections.abc import Callable

import numpy as np

from skbivlife._utils import Array


def falling_root(
    func: Callable[[Array], tuple[Array, Array]], start: Array, low: Array, high: Array, tol: float
) -> tuple[Array, Array]:
    """Return where each function falls through 0, and the steps taken to find it.

    `func` returns values and slopes. The last step, which is below `tol`, is taken, so the error
    is about ``tol ** 2``. A jump through 0 is approached from above. NaN marks a failure.
    """
    x, active = start, np.ones(start.size, dtype=bool)
    steps = np.zeros(start.size, dtype=int)
    for count in range(120):
        value, slope = func(x)
        above = value > 0
        low, high = np.where(above, x, low), np.where(above, high, x)
        step = value / slope
        new = x - step
        newton = (slope < 0) & (new >= low) & (new <= high)
        done = newton & (abs(step) < tol)
        if count > 12 and count % 2:  # Newton's steps may creep or cycle
            newton = done
        if not newton.all():
            closed = ~done & (high - low <= 1e-12 * abs(high))
            new = np.where(closed, high, np.where(newton, new, (low + high) / 2))
            new[np.isnan(value)] = np.nan
            done |= closed | np.isnan(new)
        x = np.where(active, new, x)
        steps += active
        active &= ~done
        if not active.any():
            break
    return np.where(active, np.nan, x), steps
