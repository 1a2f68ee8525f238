"""Newton's method within brackets, for the nested equations of the threshold methods."""

from collections.abc import Callable

import numpy as np

from skbivlife._utils import Array

_MOST_STEPS = 120
_TRUSTED_STEPS = 12  # Newton's steps may creep or cycle, so after these every other one bisects


def falling_root(
    func: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array,
    high: Array,
    tolerance: float,
) -> tuple[Array, Array]:
    """Return where each function falls through 0, and the steps taken to find it.

    `func` returns values and slopes. The last step, which is below `tolerance`, is taken, so the
    error is about its square. A jump through 0 is approached from above. NaN marks a failure.
    """
    x = start
    active = np.ones(start.size, dtype=bool)
    steps = np.zeros(start.size, dtype=int)
    for count in range(_MOST_STEPS):
        value, slope = func(x)
        above = value > 0
        low = np.where(above, x, low)
        high = np.where(above, high, x)
        step = value / slope
        new = x - step
        newton = (slope < 0) & (new >= low) & (new <= high)
        done = newton & (abs(step) < tolerance)
        if count > _TRUSTED_STEPS and count % 2:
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
