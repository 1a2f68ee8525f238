"""The likelihood equation for a Weibull shape, on exact and right-censored times."""

from collections.abc import Callable

import numpy as np

from skbivlife._utils import Array

# Beyond these shapes a fit is taken to have no maximum.
LEAST_SHAPE, MOST_SHAPE = 1e-3, 1e4


def solve_shape(
    moments: Callable[[Array], tuple[Array, Array]],
    lag: Array,
    tolerance: float,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """Solve ``shape * (mean + lag) = 1`` by Newton steps inside a shrinking bracket.

    Parameters
    ----------
    moments : callable
        Takes shapes. Returns the mean and the variance of the log times, which are counted back
        from the latest and weighted by ``time ** shape``.
    lag : ndarray
        Minus the mean of the failures' log times.
    tolerance : float
        The relative size of the step at which to stop.
    start : ndarray, default=None
        Guesses at the shapes.

    Returns
    -------
    shape, step : ndarray
        The last shapes given to `moments`, NaN where there is no root, and the step from there.
    """
    low = 1 / np.where(lag > 1 / MOST_SHAPE, lag, np.nan)
    high = np.full_like(low, np.inf)
    shape = 1.6 * low if start is None else np.maximum(start, low)
    for _ in range(100):
        mean, variance = moments(shape)
        step = shape * (1 - shape * (mean + lag)) / (1 + shape * shape * variance)
        moving = abs(step) > tolerance * shape
        if not moving.any():
            break
        low = np.where(step > 0, shape, low)
        high = np.where(step < 0, shape, high)
        trial = shape + step
        inside = ~moving | ((low < trial) & (trial < high))
        shape = np.where(inside, trial, np.sqrt(low * high))
        shape[low > MOST_SHAPE] = np.nan
    return np.where(moving, np.nan, shape), step
