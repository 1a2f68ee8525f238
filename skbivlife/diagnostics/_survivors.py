"""Count the lifetimes that exceed given times, as far as their records and a model tell.

Where a record leaves the answer open, it counts by the model's probability given that record.
"""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import MASKED
from skbivlife.diagnostics._probabilities import RowModel


class Ranges(NamedTuple):
    """Records, laid out as in `Sample`, and the row whose distribution each of them has."""

    rows: Array
    lower: Array
    upper: Array
    cause: Array

    def take(self, index: Array | slice) -> "Ranges":
        """Return some records."""
        return Ranges(*(field[..., index] for field in self))


def survival_shares(
    model: RowModel, ranges: Ranges, grids: Array, joint_points: Array
) -> tuple[Array, Array]:
    """Return the probability that each record's lifetimes exceed the times of a grid.

    `grids` has a line of baseline times for each component. The first result is for each
    component alone, as (n_components, n_records, n_times). The second is for both together, at
    each pair of the `joint_points` of the grids, as (n_records, n_points, n_points).
    """
    ratios = model.ratios[:, ranges.rows]
    # In a masked system either component may have lived on.
    latest = np.where(ranges.cause == MASKED, np.inf, ranges.upper)
    start = (ranges.lower / ratios)[:, :, None]
    end = (latest / ratios)[:, :, None]
    grid = grids[:, None, :]
    # A failure at a grid time counts as half, since it is why the time was chosen.
    alone = (start >= grid) - 0.5 * (end == grid) * (start == end)
    in_doubt = (start < grid) & (grid < end)

    component, record, point = np.nonzero(in_doubt)
    n_alone = record.size
    times = np.zeros((len(grids), n_alone))
    times[component, np.arange(n_alone)] = grids[component, point]
    first, second = in_doubt[[0, -1]][:, :, joint_points]
    pair, i, j = np.nonzero(first[:, :, None] & second[:, None, :])
    if pair.size:
        record = np.append(record, pair)
        times = np.hstack([times, [grids[0, joint_points[i]], grids[1, joint_points[j]]]])
    shares = _share_beyond(model, ranges, record, times * ratios[:, record])

    alone[in_doubt] = shares[:n_alone]
    first, second = alone[[0, -1]][:, :, joint_points]
    together = first[:, :, None] * second[:, None, :]  # right unless both are in doubt
    together[pair, i, j] = shares[n_alone:]
    return alone, together


def _share_beyond(model: RowModel, ranges: Ranges, record: Array, times: Array) -> Array:
    """Return the probability that both lifetimes exceed `times`, given the indexed records."""
    asked = ranges.take(record)
    raised = np.maximum(asked.lower, times)
    plain = np.flatnonzero(asked.cause == 0)
    pieces = [(plain, asked._replace(lower=raised).take(plain))]
    if plain.size < record.size:
        pieces += _series_pieces(asked, raised)
    needed = np.flatnonzero(np.bincount(record))
    every = [ranges.take(needed), *(piece for _, piece in pieces)]
    logs = model.log_probability(*(np.concatenate(f, axis=-1) for f in zip(*every, strict=True)))

    log_whole = np.zeros(ranges.rows.size)
    log_whole[needed] = logs[: needed.size]
    # A moment fit may give a record no probability at all; it then outlives nothing further.
    log_whole[~np.isfinite(log_whole)] = np.finfo(float).max
    owner = np.concatenate([index for index, _ in pieces])
    with np.errstate(over="ignore"):
        shares = np.exp(np.minimum(logs[needed.size :] - log_whole[record[owner]], 0.0))
    return np.bincount(owner, shares, record.size)


def _series_pieces(systems: Ranges, raised: Array) -> list[tuple[Array, Ranges]]:
    """Cut the event that a series system's lifetimes exceed `raised` into two kinds of record.

    Either the first failure comes after both times. Or it comes between them, in the component
    with the earlier time, and the mate outlives the later one; that is a rectangle.
    """
    rows, lower, upper, cause = systems
    found = upper.min(axis=0)
    early = raised.min(axis=0)
    late = raised.max(axis=0)
    after_both = np.flatnonzero((cause > 0) & (late < found))
    later_systems = Ranges(rows, np.array([late, late]), upper, cause)

    fails = raised < late
    may_be_cause = (cause == MASKED) | (cause == fails[0] + 2 * fails[1])
    fits = (early < found) | (lower[0] == found) & (early == found)
    between = np.flatnonzero((cause > 0) & (early < late) & may_be_cause & fits)
    ends = np.where(fails, np.minimum(found, late), np.inf)
    rectangles = Ranges(rows, raised, ends, np.zeros_like(cause))
    return [(after_both, later_systems.take(after_both)), (between, rectangles.take(between))]
