"""Quantiles that have no closed form, as roots of the log cumulative hazard in log time.

That function is a straight line for a Weibull, and nearly so for most lifetimes.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from skbivlife._roots import find_root
from skbivlife._utils import Array
from skbivlife.distributions._base import Floats

# Below this cumulative hazard, an absolute error near that of 1.0 leaves too few digits.
RARE = 1e-5
_FEW = 8  # up to so many roots, plain numbers are quicker than arrays
_REACHES = 4.0 ** np.arange(7)  # steps in log time, which together pass the range of floats
_LIMIT = 1e3  # stands for the log of a cumulative hazard of 0 or infinity


def invert_hazard(
    hazard: Array,
    logsf: Callable[[Floats], Floats],
    log_survival: Callable[[Floats], Floats],
    start: float,
) -> Floats:
    """Return the times at which the cumulative hazard has these values.

    `logsf` takes times and is accurate. `log_survival` takes log times, and is quicker but serves
    only above `RARE`. The search begins at the log time `start`.
    """

    def accurate(s: Floats) -> Floats:
        return logsf(np.exp(s))

    times = np.array(hazard, dtype=float)  # 0 and infinity stand for themselves
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if times.size <= _FEW:
            for index, level in enumerate(times.ravel().tolist()):
                if 0 < level < math.inf:
                    function = log_survival if level > RARE else accurate
                    times.flat[index] = np.exp(_one_root(function, level, start))
        else:
            inside = (times > 0) & (times < np.inf)
            times[inside] = np.exp(_many_roots(accurate, times[inside], start))
    return times[()]


def _one_root(log_survival: Callable[[Floats], Floats], level: float, start: float) -> float:
    """Bracket the log time and close in by Brent's method, to the last digits."""
    seen: dict[float, float] = {}  # `brentq` asks for the ends of the bracket again

    def excess(s: float) -> float:
        if s not in seen:
            ratio = -float(log_survival(np.float64(s))) / level
            seen[s] = -_LIMIT if ratio <= 0 else math.log(ratio) if ratio < math.inf else _LIMIT
        return seen[s]

    direction = -math.copysign(1.0, excess(start))
    for reach in _REACHES.tolist():
        end = start + direction * reach
        if direction * excess(end) >= 0:
            return brentq(excess, start, end, xtol=1e-15, rtol=1e-15, maxiter=500)
        start = end
    return direction * math.inf


def _many_roots(log_survival: Callable[[Array], Array], levels: Array, start: float) -> Array:
    excess = partial(_log_ratio, log_survival, np.log(levels))
    low = high = np.full(levels.size, start)
    for reach in _REACHES:
        too_late = excess(low) > 0
        too_early = excess(high) < 0
        if not (too_late.any() or too_early.any()):
            break
        low = low - reach * too_late
        high = high + reach * too_early
    return find_root(excess, low, high)


def _log_ratio(log_survival: Callable[[Array], Array], log_levels: Array, s: Array) -> Array:
    return np.clip(np.log(-log_survival(s)) - log_levels, -_LIMIT, _LIMIT)
