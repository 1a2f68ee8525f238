"""The ties in a sample, beside the number that a model expects."""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, MASKED
from skbivlife.diagnostics._probabilities import RowModel


class TieCount(NamedTuple):
    """The pairs that failed at one time or within one interval."""

    seen: float
    expected: float

    @property
    def excess(self) -> float:
        """The surplus of ties, in standard deviations of a Poisson count.

        The root is that of Anscombe, "The transformation of Poisson, binomial and
        negative-binomial data".
        """
        return float(2 * (np.sqrt(self.seen + 0.375) - np.sqrt(self.expected + 0.375)))


def count_ties(model: RowModel, tie_width: float | None) -> TieCount:
    """Count the ties, and those expected given when each pair's first failure came.

    As in the score, a model without shocks gives an exact tie the probability
    ``f(t, t) * tie_width``. With None it gives it none.
    """
    sample = model.sample
    ends = sample.ends
    start = sample.time.min(axis=0)
    end = ends.min(axis=0)
    cause = np.zeros(len(sample), dtype=np.int8) if sample.cause is None else sample.cause
    tied = sample.blamed.all(axis=0) & (sample.time[0] == sample.time[1]) & (ends[0] == ends[1])
    # A tie could have been seen only if the mate was under watch throughout that failure's range.
    could_tie = tied | (ends <= sample.time[::-1]).any(axis=0) | (cause > 0)
    could_tie &= sample.observed.all(axis=0) & (cause != MASKED)
    if sample.entry is not None:
        could_tie &= start >= sample.entry.max(axis=0)
    # A series system has both components to blame only if they failed at one instant.
    at_an_instant = (start == end) | (cause > 0)
    by_rounding = could_tie & at_an_instant
    by_rounding[by_rounding] = ~model.has_shocks_at(end[by_rounding])
    if tie_width is None:
        could_tie &= ~by_rounding

    rows = np.flatnonzero(could_tie)
    if not rows.size:
        return TieCount(sample.count(tied), 0.0)
    log_tied, log_apart = _log_outcomes(model, rows, start[rows], end[rows], cause[rows] > 0)
    chance = np.exp(log_tied - np.logaddexp(log_tied, log_apart))
    if tie_width is not None:
        # This is the mate's cumulative hazard over half the width, after the first failure.
        log_hazard = np.minimum(log_tied - log_apart + np.log(tie_width), 10.0)
        chance = np.where(by_rounding[rows], -np.expm1(-np.exp(log_hazard)), chance)
    return TieCount(sample.count(tied), float(sample.weight[rows] @ chance))


def _log_outcomes(
    model: RowModel, rows: Array, start: Array, end: Array, in_series: Array
) -> tuple[Array, Array]:
    """Return the log-probabilities that both components fail in each range, and that one does."""
    never = np.full(rows.size, np.inf)
    mate_start = np.where(in_series, start, end)
    logs = model.log_probability(
        np.tile(rows, 3),
        np.hstack([[start, start], [start, mate_start], [mate_start, start]]),
        np.hstack([[end, end], [end, never], [never, end]]),
        np.outer([BOTH, 1, 2], in_series).ravel(),
    )
    both, first, second = np.clip(logs, -1e300, 1e300).reshape(3, -1)
    return both, np.logaddexp(first, second)


def chance_ties(independent: RowModel) -> float:
    """Return the expected number of pairs that fail within one interval, given independence."""
    sample = independent.sample
    ranged = sample.failed & (sample.time < sample.ends) & (sample.last_seen[::-1] > sample.time)
    if sample.cause is not None:
        ranged &= sample.cause == 0
    component, rows = np.nonzero(ranged)
    is_mate = np.arange(2)[:, None] != component
    never = np.full(is_mate.shape, np.inf)
    before, after = (
        independent.log_probability(rows, is_mate * times[ranged], never)
        for times in (sample.time, sample.ends)
    )
    # Each tie is reached from both of its failures.
    return float(sample.weight[rows] @ -np.expm1(after - before)) / 2
