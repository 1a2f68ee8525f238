"""How far a sample lies from a distribution, in its margins, its dependence and its ties.

Each distance sets counts against their expectations. Where a record leaves open whether a
lifetime exceeds some time, it counts by the model's probability given that record. The
difference has mean 0 under the model for every observation scheme, series tests included,
in which Kaplan-Meier margins would be biased.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._records import is_shock, log_range_probability
from skbivlife.nonparametric._kaplan_meier import spread_points

# The shares of the failures at which margins are compared, and those used for dependence.
_SHARES = (np.arange(15) + 0.5) / 15
_COARSE = np.array([0, 3, 7, 11, 14])
_BLOCK = 1 << 12


def visible_parts(sample: Sample) -> tuple[str, ...]:
    """Name the aspects of a model that a sample can show."""
    if len(sample.time) == 1:
        return ("lifetime",)
    if not sample.observed.all(axis=0).any():
        return "component 1", "component 2"
    if sample.is_series_test:
        return "component 1", "component 2", "ties"
    return "component 1", "component 2", "dependence", "ties"


def distances(distribution: Any, sample: Sample, parts: tuple[str, ...]) -> Array:
    """Return the distance in each part, for a sample that is already rounded."""
    grids = np.array([_grid(sample, j) for j in range(len(sample.time))])
    joint = "dependence" in parts
    origin = np.zeros((len(grids), 1))
    margins, table = _survivors(distribution, grids, sample.time, sample.ends, sample.weight, joint)
    prior = _survivors(distribution, grids, origin, origin + np.inf, np.ones(1), joint)
    size, survival = sample.weight.sum(), prior[0]
    if sample.entry is None:
        expected = size * survival, size * prior[1]
    else:
        open_ends = np.full(sample.entry.shape, np.inf)
        expected = _survivors(distribution, grids, sample.entry, open_ends, sample.weight, joint)
    margins, table = margins - expected[0], table - expected[1]

    # As in Anderson and Darling's test, a count is judged by its variance in complete data.
    # Half a unit more keeps one stray failure in a far tail from swamping the rest.
    variance = survival * (1 - survival)
    found = list(np.sqrt((margins**2 / (size * variance + 0.5)).mean(axis=1)))
    if joint:
        (u, v), (first, second) = survival[:, _COARSE], margins[:, _COARSE]
        # Take out what an error in a margin alone would add to the joint count.
        table -= np.outer(first, v) + np.outer(u, second)
        found.append(np.sqrt((table**2 / (size * np.outer(*variance[:, _COARSE]) + 0.5)).mean()))
    if "ties" in parts:
        found.append(_tie_distance(distribution, sample))
    return np.array(found)


def _grid(sample: Sample, j: int) -> Array:
    """Return quantiles of a component's failure times; its mate's, if it never failed."""
    j = j if sample.failed[j].any() else 1 - j
    times = sample.ends[j, sample.failed[j]]
    order = np.argsort(times)
    return spread_points(times[order], sample.weight[sample.failed[j]][order], _SHARES)


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))


def _survivors(
    distribution: Any, grids: Array, lowers: Array, uppers: Array, weights: Array, joint: bool
) -> tuple[Array, Array]:
    """Return the expected numbers that outlive each grid time, and each coarse pair of them."""
    margins, table = np.zeros(grids.shape), np.zeros((_COARSE.size, _COARSE.size))
    for block in _blocks(weights.size):
        lower, upper, weight = lowers[:, block], uppers[:, block], weights[block]
        start, end, grid = lower[:, :, None], upper[:, :, None], grids[:, None, :]
        # A failure at a grid time counts as half, since it is why the time was chosen.
        alive = np.where(start == end, (1 + np.sign(start - grid)) / 2, start >= grid)
        unsure = (start < grid) & (grid < end)
        line, row, point = np.nonzero(unsure)
        raised = lower[:, row]
        raised[line, np.arange(row.size)] = grids[line, point]
        both = row[:0]
        if joint:
            coarse = unsure[:, :, _COARSE]
            both, i, j = np.nonzero(coarse[0][:, :, None] & coarse[1][:, None, :])
            raised = np.hstack([raised, [grids[0, _COARSE[i]], grids[1, _COARSE[j]]]])
        shares = _share_beyond(distribution, lower, upper, np.r_[row, both], raised)
        alive[unsure] = shares[: row.size]
        margins += np.einsum("n,jng->jg", weight, alive)
        if joint:
            first, second = alive[:, :, _COARSE]
            table += (first.T * weight) @ second
            # The product is right unless both are in doubt.
            excess = shares[row.size :] - first[both, i] * second[both, j]
            np.add.at(table, (i, j), weight[both] * excess)
    return margins, table


def _share_beyond(
    distribution: Any, lower: Array, upper: Array, rows: Array, raised: Array
) -> Array:
    """Return the probability that the lifetimes of `rows` exceed `raised`, given their ranges."""
    if not rows.size:
        return np.zeros(0)
    used, place = np.unique(rows, return_inverse=True)
    logs = log_range_probability(
        distribution, np.hstack([lower[:, used], raised]), upper[:, np.r_[used, rows]]
    )
    whole, part = logs[place], logs[used.size :]
    # A moment fit may give a record no probability at all; it then outlives nothing further.
    possible = np.isfinite(whole)
    return np.exp(np.minimum(part - np.where(possible, whole, 0.0), 0.0)) * possible


def _tie_distance(distribution: Any, sample: Sample) -> float:
    """Compare the ties with those expected, given when each pair's first failure came."""
    ends = sample.ends
    start, end = sample.time.min(axis=0), ends.min(axis=0)
    tied = sample.failed.all(axis=0) & (sample.time[0] == sample.time[1]) & (ends[0] == ends[1])
    # A tie could have been seen only if the mate was under watch throughout that failure's range.
    rows = (tied | (ends <= sample.time[::-1]).any(axis=0)) & sample.observed.all(axis=0)
    if sample.entry is not None:
        rows &= start >= sample.entry.max(axis=0)
    start, end, weight = start[rows], end[rows], sample.weight[rows]
    lower, upper = np.array([start, start]), np.array([end, end])
    can_tie = (start < end) | is_shock(distribution, lower, upper)
    chance = np.zeros(start.size)
    if can_tie.any():
        a, b = start[can_tie], end[can_tie]
        never = np.full(a.size, np.inf)
        # Both fail in the range, only the first does, only the second does.
        logs = log_range_probability(
            distribution,
            np.array([np.r_[a, a, b], np.r_[a, b, a]]),
            np.array([np.r_[b, b, never], np.r_[b, never, b]]),
        ).reshape(3, -1)
        logs = np.clip(logs, -1e300, 1e300)
        chance[can_tie] = np.exp(logs[0] - np.logaddexp.reduce(logs))
    # The roots of a Poisson count and of its mean differ by about 1/2, whatever the mean.
    return 2 * abs(np.sqrt(sample.count(tied) + 0.375) - np.sqrt((weight * chance).sum() + 0.375))
