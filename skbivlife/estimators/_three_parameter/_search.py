"""The search along u for the best local maximum of a table's log-likelihood."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.estimators._three_parameter._profile import Profile, join, profile
from skbivlife.estimators._three_parameter._roots import falling_root
from skbivlife.estimators._three_parameter._table import MOST_U, Solution, Table, dot

_GRID = np.linspace(0.0, 1.0, 10) ** 1.5
_MOST_REFINEMENTS = 10
_MOST_KNOTS = 32
_BESIDE = 1e-11  # the distance in u, relatively, of the points on either side of a knot
# A quartic at `_SHARES` of a cell, from its value and slope at 0, the same at 1, and its mean.
_SHARES = np.linspace(0.0, 1.0, 33)
_HERMITE = (
    np.array(
        [
            [1, 0, -18, 32, -15],
            [0, 1, -4.5, 6, -2.5],
            [0, 0, -12, 28, -15],
            [0, 0, 1.5, -4, 2.5],
            [0, 0, 30, -60, 30],
        ]
    )
    @ _SHARES ** np.arange(5)[:, None]
)


def search(table: Table, least: Array) -> Solution:
    """Return each line's highest local maximum, counting one that leans on u = `least`."""
    spiked = has_spike(table)
    points = _scan(table, least, spiked)
    line = points.line
    slope = points.slope
    peaks = points.take((points.u == least[line]) & (slope <= 0))
    n_iter = np.zeros(peaks.line.size, dtype=int)
    cells = np.flatnonzero((line[1:] == line[:-1]) & (slope[:-1] > 0) & (slope[1:] <= 0))
    if cells.size:
        inner_peaks, steps = _climb(table, points.take(cells), points.take(cells + 1))
        peaks = join([peaks, inner_peaks])
        n_iter = np.append(n_iter, steps)

    height = np.where(_is_genuine(table, peaks, least, spiked), peaks.value, -np.inf)
    top = np.full(least.size, -np.inf)
    np.maximum.at(top, peaks.line, height)
    # Without a spike, a point above every peak shows that the likelihood has no maximum.
    higher = ~spiked[line] & (points.value > top[line] + 1e-7 * (1 + abs(top[line])))
    height[np.bincount(line, higher)[peaks.line] > 0] = -np.inf
    if table.ranged.size:
        # Rounding only blunts the spike. As for exact times, a peak of shape above 1 comes first.
        _, b, u = peaks.x.T
        blunted = (b < u) & (np.expm1(u) * lone_width(table)[peaks.line] > 1 - 1e-9)
        rivals = np.bincount(peaks.line, (b > u) & (height > -np.inf), least.size)
        height[blunted & (rivals[peaks.line] > 0)] = -np.inf
    return _highest(peaks, height, n_iter, least.size)


def _highest(peaks: Profile, height: Array, n_iter: Array, n_lines: int) -> Solution:
    """Return the highest peak of each line, leaving out those of height minus infinity."""
    order = np.argsort(-height)[: np.count_nonzero(height > -np.inf)]
    lines, first = np.unique(peaks.line[order], return_index=True)
    best = order[first]
    x = np.full((n_lines, 3), np.nan)
    x[lines] = peaks.x[best]
    hessian = np.zeros((n_lines, 3, 3))
    hessian[lines] = peaks.hessian[best]
    steps = np.zeros(n_lines, dtype=int)
    steps[lines] = n_iter[best]
    return Solution(x, steps, hessian)


def _is_genuine(table: Table, peaks: Profile, least: Array, spiked: Array) -> Array:
    """Leave out the false peaks that entry times put on the way up to a spike, below shape 1."""
    solved = np.isfinite(peaks.slope + peaks.value)
    if table.exposed.min() >= 0:
        return solved
    earliest_entry = np.where(table.exposed < 0, table.d, np.inf).min(axis=1)[peaks.line]
    _, b, u = peaks.x.T
    clear = (np.expm1(u) * earliest_entry > -0.5) | (u == least[peaks.line])
    return solved & (~spiked[peaks.line] | (b > u) | clear)


def lone_width(table: Table) -> Array:
    """Return the width of the first range if it has two ends and just one failure, else 0."""
    first = (table.upper <= 0) & (table.ranged > 0)
    width = np.where(first & (table.width < np.inf), table.width, 0.0).max(axis=1, initial=0.0)
    return np.where(dot(table.ranged, first) <= 1, width, 0.0)


def has_spike(table: Table) -> Array:
    """Flag the lines with a density at the first failure, whose likelihood is unbounded."""
    return dot(table.failed, table.d <= 0) > 0


def _scan(table: Table, least: Array, spiked: Array) -> Profile:
    """Return the profile at points, in order, that put each peak in a cell of its own."""
    times = np.hstack([table.d, table.upper])
    spacing = np.where(times > 0, times, 1.0).min(axis=1)
    n_failed = table.failed.sum(axis=1) + table.ranged.sum(axis=1)
    # A peak under a spike needs a gap of about the first spacing over the number of failures.
    most = np.log(np.maximum(1 / spacing, n_failed) * n_failed) + 2
    most = np.minimum(np.maximum(most, least + 2), np.maximum(MOST_U, least))
    u = least[:, None] + (most - least)[:, None] * _GRID
    line = np.repeat(np.arange(least.size), _GRID.size)
    knot_line, knot_u = _knots(table, least, spiked)
    points = _in_order(profile(table, np.append(line, knot_line), np.append(u, knot_u)))
    for _ in range(_MOST_REFINEMENTS):
        line = points.line
        u = points.u
        is_last = np.append(line[1:] != line[:-1], True)
        split = np.flatnonzero(~is_last[:-1] & _may_hide_a_peak(points))
        rising = is_last & ~spiked[line] & (points.slope > 0) & (u < MOST_U)
        if not (split.size or rising.any()):
            break
        more_u = np.append((u[split] + u[split + 1]) / 2, np.minimum(2 * u[rising], MOST_U))
        more = profile(table, np.append(line[split], line[rising]), more_u)
        points = _in_order(join([points, more]))
    return points


def _in_order(points: Profile) -> Profile:
    return points.take(np.lexsort((points.u, points.line)))


def _may_hide_a_peak(points: Profile) -> Array:
    """Flag the cells whose slope has one sign at both ends, but may cross 0 and return."""
    left, right = points.slope[:-1], points.slope[1:]
    left_bend = points.bend[:-1]
    right_bend = points.bend[1:]
    width = np.diff(points.u)
    turns = (left * left_bend < 0) & (right * right_bend > 0)
    crosses = left * (left + 1.5 * width * left_bend) < 0
    crosses |= right * (right - 1.5 * width * right_bend) < 0
    return (left * right > 0) & turns & crosses & (width > 1e-3 * points.u[1:])


def _knots(table: Table, least: Array, spiked: Array) -> tuple[Array, Array]:
    """Return lines and u on both sides of the last times before the first failure.

    Below shape 1 the profile has a cusp where the location passes one, and may peak there.
    """
    early = (table.d < 0) & (table.exposed != 0) & ~spiked[:, None]
    if not early.any():
        return np.empty(0, dtype=int), np.empty(0)
    u = np.sort(np.where(early, np.log1p(-1 / table.d), 0.0), axis=1)[:, -_MOST_KNOTS:]
    line, place = np.nonzero((u * (1 - _BESIDE) > least[:, None]) & (u < MOST_U))
    return np.tile(line, 2), np.outer([1 - _BESIDE, 1 + _BESIDE], u[line, place]).ravel()


def _climb(table: Table, left: Profile, right: Profile) -> tuple[Profile, Array]:
    """Return the peak between each rising point and the falling one after it, and the steps."""
    near = left

    def slope(u: Array) -> tuple[Array, Array]:
        nonlocal near
        near = profile(table, left.line, u, near)
        return near.slope, near.bend

    is_cusp = right.u - left.u < 3 * _BESIDE * right.u
    low = np.where(is_cusp, right.u, left.u)
    start = low + (right.u - low) * _guess(left, right)
    u, steps = falling_root(slope, start, low, right.u, 1e-5)
    last_step = u - near.u
    if (abs(near.slope + near.bend * last_step) <= 1e-9 * abs(near.bend * u)).all():
        # Every last step was Newton's and tiny, so the tangent is as good as a new pass.
        return near._replace(x=near.x + near.drift * last_step[:, None]), steps
    return profile(table, left.line, u, near), steps


def _guess(left: Profile, right: Profile) -> Array:
    """Return how far across each cell lies the peak of the quintic that matches both ends."""
    width = right.u - left.u
    mean_slope = (right.value - left.value) / width
    known = [left.slope, left.bend * width, right.slope, right.bend * width, mean_slope]
    slopes = np.column_stack(known) @ _HERMITE
    falls = np.maximum((slopes <= 0).argmax(axis=1), 1)
    before, after = (slopes[np.arange(falls.size), place] for place in (falls - 1, falls))
    share = (falls - 1 + before / (before - after)) / (_SHARES.size - 1)
    return np.fmin(np.fmax(share, 1e-3), 1 - 1e-3)
