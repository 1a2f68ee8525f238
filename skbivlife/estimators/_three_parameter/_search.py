"""The search along u for the best local maximum of a table's log-likelihood."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.estimators._three_parameter._method import Solution
from skbivlife.estimators._three_parameter._profile import Profile, join, profile
from skbivlife.estimators._three_parameter._roots import falling_root
from skbivlife.estimators._three_parameter._table import MOST_U, Table, dot

_GRID = np.linspace(0.0, 1.0, 10) ** 1.5
_KNOTS = 32
_BESIDE = 1e-11  # the distance in u, relatively, of the points on either side of a knot
# A quartic on [0, 1], from its value and slope at 0, the same at 1, and its mean.
_T = np.linspace(0.0, 1.0, 33)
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
    @ _T ** np.arange(5)[:, None]
)


def search(table: Table, least: Array) -> Solution:
    """Return each line's highest local maximum, counting one that leans on u = `least`."""
    spiked = has_spike(table)
    points = _scan(table, least, spiked)
    line, slope = points.line, points.slope
    cells = np.flatnonzero((line[1:] == line[:-1]) & (slope[:-1] > 0) & (slope[1:] <= 0))
    found = points.take((points.x[:, 2] == least[line]) & (slope <= 0))
    n_iter = np.zeros(found.line.size, dtype=int)
    if cells.size:
        peaks, steps = _climb(table, points.take(cells), points.take(cells + 1))
        found, n_iter = join([found, peaks]), np.append(n_iter, steps)

    score = np.where(_genuine(table, found, least, spiked), found.value, -np.inf)
    top = np.full(least.size, -np.inf)
    np.maximum.at(top, found.line, score)
    # Without a spike, a point above every peak shows that the likelihood has no maximum.
    higher = ~spiked[line] & (points.value > top[line] + 1e-7 * (1 + abs(top[line])))
    score[np.bincount(line, higher)[found.line] > 0] = -np.inf
    if table.ranged.size:
        # Rounding only blunts the spike. As for exact times, a peak of shape above 1 comes first.
        _, b, u = found.x.T
        blunted = (b < u) & (np.expm1(u) * lone_width(table)[found.line] > 1 - 1e-9)
        rivals = np.bincount(found.line, (b > u) & (score > -np.inf), least.size)
        score[blunted & (rivals[found.line] > 0)] = -np.inf

    x, hessian = np.full((least.size, 3), np.nan), np.zeros((least.size, 3, 3))
    steps = np.zeros(least.size, dtype=int)
    order = np.argsort(-score)[: np.count_nonzero(score > -np.inf)]
    at, first = np.unique(found.line[order], return_index=True)
    best = order[first]
    x[at], hessian[at], steps[at] = found.x[best], found.hessian[best], n_iter[best]
    return Solution(x, steps, hessian)


def _genuine(table: Table, peaks: Profile, least: Array, spiked: Array) -> Array:
    """Leave out the false peaks that entry times put on the way up to a spike, below shape 1."""
    solved = np.isfinite(peaks.slope + peaks.value)
    if table.exposed.min() >= 0:
        return solved
    earliest = np.where(table.exposed < 0, table.d, np.inf).min(axis=1)[peaks.line]
    _, b, u = peaks.x.T
    clear = (np.expm1(u) * earliest > -0.5) | (u == least[peaks.line])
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
    ahead = np.hstack([table.d, table.upper])
    second = np.where(ahead > 0, ahead, 1.0).min(axis=1)
    count = table.failed.sum(axis=1) + table.ranged.sum(axis=1)
    # A peak under a spike needs a gap of about the first spacing over the number of failures.
    most = np.log(np.maximum(1 / second, count) * count) + 2
    most = np.minimum(np.maximum(most, least + 2), np.maximum(MOST_U, least))
    u = least[:, None] + (most - least)[:, None] * _GRID
    line = np.repeat(np.arange(least.size), _GRID.size)
    knot_line, knot_u = _knots(table, least, spiked)
    points = profile(table, np.append(line, knot_line), np.append(u, knot_u))
    for _ in range(10):
        points = points.take(np.lexsort((points.x[:, 2], points.line)))
        line, u, slope, bend = points.line, points.x[:, 2], points.slope, points.bend
        inner, width = line[1:] == line[:-1], u[1:] - u[:-1]
        # The slope has one sign at both ends, but its tangents there allow it to cross and return.
        reach = slope[:-1] + 1.5 * width * bend[:-1], slope[1:] - 1.5 * width * bend[1:]
        crosses = (slope[:-1] * reach[0] < 0), (slope[1:] * reach[1] < 0)
        turns = (slope[:-1] * bend[:-1] < 0) & (slope[1:] * bend[1:] > 0)
        doubt = (slope[:-1] * slope[1:] > 0) & turns & (crosses[0] | crosses[1])
        split = np.flatnonzero(inner & doubt & (width > 1e-3 * u[1:]))
        rising = np.append(~inner, True) & ~spiked[line] & (slope > 0) & (u < MOST_U)
        if not (split.size or rising.any()):
            return points
        more = np.append(u[split] + width[split] / 2, np.minimum(2 * u[rising], MOST_U))
        points = join([points, profile(table, np.append(line[split], line[rising]), more)])
    return points.take(np.lexsort((points.x[:, 2], points.line)))


def _knots(table: Table, least: Array, spiked: Array) -> tuple[Array, Array]:
    """Return lines and u on both sides of the last times before the first failure.

    Below shape 1 the profile has a cusp where the location passes one, and may peak there.
    """
    early = (table.d < 0) & (table.exposed != 0) & ~spiked[:, None]
    if not early.any():
        return np.empty(0, dtype=int), np.empty(0)
    u = np.sort(np.where(early, np.log1p(-1 / table.d), 0.0), axis=1)[:, -_KNOTS:]
    line, place = np.nonzero((u * (1 - _BESIDE) > least[:, None]) & (u < MOST_U))
    return np.tile(line, 2), np.outer([1 - _BESIDE, 1 + _BESIDE], u[line, place]).ravel()


def _climb(table: Table, left: Profile, right: Profile) -> tuple[Profile, Array]:
    """Return the peak between each rising point and the falling one after it."""
    low, high = left.x[:, 2], right.x[:, 2]
    near = left

    def slope(u: Array) -> tuple[Array, Array]:
        nonlocal near
        near = profile(table, left.line, u, near)
        return near.slope, near.bend

    start = low + (high - low) * _guess(left, right)
    cusp = high - low < 3 * _BESIDE * high
    u, steps = falling_root(
        slope, np.where(cusp, high, start), np.where(cusp, high, low), high, 1e-5
    )
    last = u - near.x[:, 2]
    if (abs(near.slope + near.bend * last) <= 1e-9 * abs(near.bend * u)).all():
        # Every last step was Newton's and tiny, so the tangent is as good as a new pass.
        return near._replace(x=near.x + near.drift * last[:, None]), steps
    return profile(table, left.line, u, near), steps


def _guess(left: Profile, right: Profile) -> Array:
    """Return how far across each cell lies the peak of the quintic that matches both ends."""
    width = right.x[:, 2] - left.x[:, 2]
    mean = (right.value - left.value) / width
    known = [left.slope, left.bend * width, right.slope, right.bend * width, mean]
    slopes = np.column_stack(known) @ _HERMITE
    at = np.maximum((slopes <= 0).argmax(axis=1), 1)
    before, after = (slopes[np.arange(at.size), i] for i in (at - 1, at))
    share = (at - 1 + before / (before - after)) / (_T.size - 1)
    return np.fmin(np.fmax(share, 1e-3), 1 - 1e-3)
