"""Single lifetimes in the frame of their first failure, one sample a line.

A time ``x`` becomes ``d = (x - first) / span``. With ``gap = first - location`` and
``u = log(1 + span / gap)``, the log cumulative hazard is ``a + b * g``, where
``g = log1p(expm1(u) * d) / u`` and ``b = shape * u``. This stays well scaled both as the
location nears the first failure (large u) and as it runs to minus infinity (u = 0).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample

# Beyond these, the location is taken to be at minus infinity or at the first failure.
LEAST_U = 1e-6
MOST_U = 300.0
_EMPTY = np.empty((1, 0))


class Table(NamedTuple):
    """The terms of a log-likelihood. Short lines are padded with zeros.

    Attributes
    ----------
    first, span : (lines,) floats
        The frame. `first` is the earliest time by which a unit is known to have failed.
    d, failed, exposed : (lines, points) floats
        Each point adds `failed` log hazard rates and takes away `exposed` cumulative hazards.
    lower, upper, width, ranged : (lines, ranges) floats
        Each range adds `ranged` log-probabilities of failing in it, having reached its lower end.
    """

    first: Array
    span: Array
    d: Array
    failed: Array
    exposed: Array
    lower: Array = _EMPTY
    upper: Array = _EMPTY
    width: Array = _EMPTY
    ranged: Array = _EMPTY

    @property
    def size(self) -> int:
        """The elements of one line."""
        return self.d.shape[1] + self.ranged.shape[1]

    def take(self, lines: Array) -> "Table":
        """Return some lines; a single one is left to broadcast."""
        return self if len(self.first) == 1 else Table(*(part[lines] for part in self))


class Solution(NamedTuple):
    """The coordinates (a, b, u) of each line of a table, NaN where there are none."""

    x: Array
    n_iter: Array
    hessian: Array | None = None
    log_likelihood: float | None = None  # of a single line, if the solver has it at hand


def stack(tables: Sequence[Table]) -> Table:
    """Join tables of one line each."""
    parts = []
    for arrays in zip(*tables, strict=True):
        if arrays[0].ndim == 1:
            parts.append(np.concatenate(arrays))
            continue
        padded = np.zeros((len(arrays), max(array.size for array in arrays)))
        for line, array in zip(padded, arrays, strict=True):
            line[: array.size] = array[0]
        parts.append(padded)
    return Table(*parts)


def tally(time: Array, *weights: Array) -> list[Array]:
    """Return the distinct times in order, and each kind of weight summed at them."""
    order = time.argsort()
    time = time[order]
    weights = tuple(weight[order] for weight in weights)
    # The second limit keeps a dense sample with a huge offset from merging link by link.
    same = np.minimum(SAME_TIME * abs(time[1:]), 1e-9 * (time[-1] - time[0]))
    apart = time[1:] - time[:-1] > same
    if apart.all():
        return [time, *weights]
    starts = np.flatnonzero(np.append(True, apart))
    return [time[starts], *(np.add.reduceat(weight, starts) for weight in weights)]


def require_three(times: Array, weight: float) -> None:
    """Refuse too few distinct failure `times`, or too little `weight` of failures."""
    count = times.size if times[-1] - times[0] > SAME_TIME * abs(times[-1]) else 1
    if count < 3:
        raise ValueError(
            "The data cannot identify three parameters: they need at least three distinct "
            f"failure times, and have {count}. Add failures, or fit WeibullMLE()."
        )
    if weight < 3 - 1e-9:
        raise ValueError(
            f"The data cannot identify three parameters: the failures weigh {weight:g} in all. "
            "sample_weight counts copies of a row, so do not normalise it."
        )


def right_censored(sample: Sample) -> list[Array]:
    """Return the distinct times, and the weight of the failures and of all units at each."""
    time, failed, units = tally(sample.time[0], sample.weight * sample.failed[0], sample.weight)
    require_three(time[failed > 0], failed.sum())
    return [time, failed, units]


def framed(first: float, time: Array, failed: Array, exposed: Array, *ranges: Array) -> Table:
    """Return one line, from points and from any lower ends, upper ends and weights of ranges."""
    span = time.max(initial=first) - first
    range_parts = []
    if ranges:
        lower, upper, weight = ranges
        span = max(span, upper.max() - first)
        width = upper - lower
        # Ends that should meet at `first` may miss it by rounding, and the location would
        # slip in between them.
        same = min(SAME_TIME * abs(first), width.min() / 4)
        time, lower, upper = (
            np.where(abs(t - first) <= same, first, t) for t in (time, lower, upper)
        )
        range_parts = [(lower - first) / span, (upper - first) / span, width / span, weight]
    parts = ((time - first) / span, failed, exposed, *range_parts)
    return Table(np.array([first]), np.array([span]), *(part[None] for part in parts))


def likelihood_table(sample: Sample) -> Table:
    """Return the terms of the log-likelihood of a sample that is already rounded."""
    if sample.upper is None and sample.entry is None:
        time, failed, units = right_censored(sample)
        return framed(time[(failed > 0).argmax()], time, failed, units)
    lower = sample.time[0]
    upper = sample.ends[0]
    weight = sample.weight
    ends, counts = tally(upper[sample.failed[0]], weight[sample.failed[0]])
    require_three(ends, counts.sum())
    ranged = sample.failed[0] & ~sample.exact[0]
    # A range from 0 is left-censored and an entry at 0 is none, even under a negative location.
    reached = ~ranged | (lower > 0)
    points = tally(lower, weight * sample.exact[0], weight * reached)
    if sample.entry is not None:
        entry, late = tally(sample.entry[0], weight * (sample.entry[0] > 0))
        points = list(np.hstack([points, [entry, 0 * late, -late]]))
    if not ranged.any():
        return framed(ends[0], *points)
    pairs, place = np.unique(lower[ranged] + 1j * upper[ranged], return_inverse=True)
    starts = np.where(pairs.real > 0, pairs.real, -np.inf)
    return framed(ends[0], *points, starts, pairs.imag, np.bincount(place, weight[ranged]))


def spacings_table(sample: Sample) -> Table:
    """Return the log product of spacings, as the log-likelihood of the ranges between failures.

    Cheng and Amin, "Estimating parameters in continuous univariate distributions with a shifted
    origin". A repeated failure has no spacing of its own and counts by its density. At the first
    time that would be unbounded, so there each failure counts the first spacing.
    """
    time, failed, units = right_censored(sample)
    places = np.flatnonzero(failed)
    spacings = np.minimum(failed[places], 1.0)
    spacings[0] = failed[places[0]]
    failed[places] -= spacings
    # Each spacing starts at the failure before it, and the last is a survivor.
    units[places] += np.append(spacings[1:], 1.0) - spacings
    ends = time[places]
    return framed(ends[0], time, failed, units, np.append(-np.inf, ends[:-1]), ends, spacings)


def clock(d: Array, u: Array) -> tuple[Array, Array, Array | None]:
    """Return g, the slope q of ``u * g`` in u, and which points lie past the location.

    `u` is a column. Points that do not lie past the location get zeros; None stands for all.
    """
    grown = np.expm1(u)
    gaps = grown * d  # the time since the first failure, in units of the gap before it
    past = None
    if (grown * d.min(axis=1, keepdims=True, initial=0.0)).min() <= 1e-13 - 1:
        past = gaps > 1e-13 - 1
        gaps = np.where(past, gaps, 0.0)
    return np.log1p(gaps) / u, gaps / (1 + gaps) * (1 + 1 / grown), past


def dot(x: Array, y: Array) -> Array:
    """Return each line's sum of products."""
    return (x[:, None] @ y[..., None])[:, 0, 0]
