"""The checked, immutable form of the data that the rest of the package takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array, name_rows

# Times closer than this, relatively, are one time.
SAME_TIME = 1e-12
# The values of `Sample.cause`; 1 and 2 are the components.
BOTH = 3
MASKED = 4
# The share of failed pairs that may look like series systems; in the retinopathy data it is 8%.
_BY_CHANCE = 0.2


class Source(NamedTuple):
    """What is known of the user's table beyond the lifetimes in it."""

    in_days: bool = False  # the times were durations
    empty_rows: float = 0.0  # rows without any time
    lost_failures: float = 0.0  # components that are flagged as failed, and have no time


class SeriesRule(NamedTuple):
    """How series systems are told from pairs, and read. It takes a whole table to decide that."""

    before: float = 0.0  # an earlier failure at its mate's last time is one that ended the watch
    with_ties: bool = False  # exact ties are series systems too
    mates_run_on: bool = False  # a mate outlives the whole interval of the failure


@dataclass(frozen=True, eq=False)
class Sample:
    """Lifetimes with one line a component, so that each component is contiguous in memory.

    Attributes
    ----------
    time : (n_components, n_rows) floats
        The failure time, the lower end of its interval, or the last time seen working.
        An unobserved component was last seen working at 0.
    failed : (n_components, n_rows) booleans
        True for a failure, exact or within an interval.
    weight : (n_rows,) floats
        Frequency weights.
    upper : like `time`, or None
        `time` for an exact failure, infinity for a survivor, else the interval's upper end.
        None when no failure lies in an interval and no cause is masked.
    entry : like `time`, or None
        Left-truncation times, at most `time`. None when all are 0.
    cause : (n_rows,) integers, or None
        Marks the series systems whose record is no rectangle; 0 is any other row. With 1, 2 or
        `BOTH` the first failure came through that cause within an interval, and a mate is known
        to outlive only that failure. With `MASKED` it came at a time or within an interval, and
        both lines hold it as if both had failed. Both lines of `time` hold the lower end.
        None when all are 0.
    covariates : (n_covariates, n_rows) floats, or None
        In the user's own units.
    positions : (n_rows,) integers, or None
        Where each row stands in the user's table. None when they are in its order.
    source : Source
        Describes that whole table, also in a sample of some of its rows.
    """

    time: Array
    failed: Array
    weight: Array
    upper: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    covariates: Array | None = None
    positions: Array | None = None
    source: Source = Source()  # noqa: RUF009

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __len__(self) -> int:
        return self.weight.size

    @cached_property
    def observed(self) -> Array:
        """Which components were watched at all."""
        observed = self.failed | (self.time > 0)
        return observed if self.cause is None else observed | (self.cause > 0)

    @property
    def masked(self) -> Array:
        """The series systems that failed through an unknown cause."""
        return np.zeros(len(self), dtype=bool) if self.cause is None else self.cause == MASKED

    @property
    def blamed(self) -> Array:
        """Which components are known to have failed."""
        return self.failed if self.cause is None else self.failed & ~self.masked

    @property
    def exact(self) -> Array:
        """Which components are known to have failed, at a known time."""
        return self.failed if self.upper is None else (self.upper == self.time) & self.blamed

    @property
    def ends(self) -> Array:
        """The upper end of every lifetime's range."""
        return np.where(self.failed, self.time, np.inf) if self.upper is None else self.upper

    @property
    def last_seen(self) -> Array:
        """When each component was found failed, or last seen working."""
        return self.time if self.upper is None else np.where(self.failed, self.upper, self.time)

    @cached_property
    def tied(self) -> Array:
        """Rows in which two components failed at one known time."""
        if len(self.time) == 1:
            return np.zeros(len(self), dtype=bool)
        first, second = self.exact
        return first & second & (self.time[0] == self.time[1])

    @cached_property
    def ends_together(self) -> Array:
        """Rows in which the watch of both components ended at one moment."""
        if len(self.time) == 1:
            return np.zeros(len(self), dtype=bool)
        together = self.observed.all(axis=0) & (self.time[0] == self.time[1])
        if self.upper is not None:
            together &= (self.failed == self.exact).all(axis=0)
        return together if self.cause is None else together | (self.cause > 0)

    @property
    def is_series_test(self) -> bool:
        """Whether every row is a series system, watched up to its first failure at most."""
        return bool(self.ends_together.all())

    @property
    def failed_together(self) -> Array:
        """The ties, among them series systems in which both components were found failed."""
        return self.tied if self.cause is None else self.tied | (self.cause == BOTH)

    @property
    def has_pairs_apart(self) -> bool:
        """Whether the two components of some row were last seen at different times."""
        return bool((self.observed.all(axis=0) & ~self.ends_together).any())

    @cached_property
    def series_rule(self) -> SeriesRule:
        """Which rows are series systems, besides those that `cause` marks.

        In any study by visits some failures fall on the mate's last one, above all at its end.
        So such rows count only if they are too many for chance.
        """
        if len(self.time) == 1:
            return SeriesRule()
        before = float(self.time.max()) if self.has_pairs_apart else np.inf
        n_failed = self.count(self.observed.all(axis=0) & self.blamed.any(axis=0))
        are_many = self.count(self._stopped(before)) > _BY_CHANCE * n_failed
        return SeriesRule(before if are_many else 0.0, self.is_series_test)

    @cached_property
    def series_rows(self) -> Array:
        """Rows in which one component's failure ended the watch of its mate."""
        stopped = self._stopped(self.series_rule.before)
        return stopped if self.cause is None else stopped | (self.cause > 0)

    @property
    def has_series_ties(self) -> bool:
        """Whether both components failed in some row that is known to be a series system."""
        if self.cause is not None and (self.cause == BOTH).any():
            return True
        if not self.tied.any() or self.has_pairs_apart:
            return False
        return self.is_series_test or bool(self.series_rows.any())

    def _stopped(self, before: float) -> Array:
        """Flag the rows in which one component failed at its mate's last time, if that is early."""
        return self.ends_together & (self.blamed[0] != self.blamed[-1]) & (self.time[0] < before)

    @property
    def test_kind(self) -> Array:
        """1 or 2 where only that component was watched, 3 where both were, else 0."""
        kind = self.observed[0].astype(np.uint8)
        return kind if len(self.time) == 1 else kind + self.observed[1] * np.uint8(2)

    @cached_property
    def _unweighted(self) -> bool:
        return bool((self.weight == 1).all())

    def count(self, rows: Array | np.bool_) -> float:
        """Return the total weight of the flagged rows."""
        return float(np.count_nonzero(rows) if self._unweighted else (self.weight * rows).sum())

    def name_rows(self, mask: Array) -> str:
        """Name the first flagged rows by their positions in the user's table."""
        return name_rows(mask, self.positions)

    def take(self, rows: Array | slice) -> "Sample":
        """Return some rows."""

        def some(array: Array | None) -> Array | None:
            return None if array is None else np.ascontiguousarray(array[..., rows])

        time = np.ascontiguousarray(self.time[:, rows])
        failed = np.ascontiguousarray(self.failed[:, rows])
        upper, entry, cause = map(some, (self.upper, self.entry, self.cause))
        if cause is not None and not cause.any():
            cause = None
        if cause is None and upper is not None and np.array_equal(upper == time, failed):
            upper = None
        if entry is not None and not entry.any():
            entry = None
        positions = some(np.arange(len(self)) if self.positions is None else self.positions)
        weight = self.weight[rows]
        covariates = some(self.covariates)
        return Sample(time, failed, weight, upper, entry, cause, covariates, positions, self.source)

    def informative(self) -> "Sample":
        """Return the rows that have a weight and say something."""
        kept = self.observed.any(axis=0) & (self.weight > 0)
        return self if kept.all() else self.take(kept)

    def distinct(self) -> tuple["Sample", Array]:
        """Return the sorted distinct rows with summed weights, and each row's place among them."""
        parts = self.time, self.ends, self.entry, self.cause, self.covariates
        keys = np.vstack([part for part in parts if part is not None])
        order = np.lexsort(keys[::-1])
        keys = keys[:, order]
        first = np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)]
        place = np.empty_like(order)
        place[order] = np.cumsum(first) - 1
        return replace(self.take(order[first]), weight=np.bincount(place, self.weight)), place

    def rounded(self, step: float | None, rule: SeriesRule | None = None) -> "Sample":
        """Read the times as rounded to `step`: exact failures become intervals.

        Series systems are read by `rule`, which defaults to this table's own.
        """
        rounded = self if step is None else self._widened(step, rule or self.series_rule)
        return rounded._as_rectangles() if rule and rule.mates_run_on else rounded

    def _as_rectangles(self) -> "Sample":
        """Return the sample in which each series system of known cause is an inspected pair."""
        if self.cause is None:
            return self
        mates = (self.cause > 0) & ~self.failed
        time = np.where(mates, self.ends.min(axis=0), self.time)
        return replace(self, time=time, cause=self.cause * self.masked).take(slice(None))

    def _widened(self, step: float, rule: SeriesRule) -> "Sample":
        half = step / 2
        timed = self.failed & (self.ends == self.time)
        earliest = 0.0 if self.entry is None else self.entry
        time = np.where(timed, np.maximum(self.time - half, earliest), self.time)
        time += half * (self.observed & ~self.failed)
        upper = self.ends + half * timed
        # A mate in series outlives the failure, which is less than the whole interval.
        series = self._stopped(rule.before) | (self.tied & rule.with_ties)
        if self.cause is not None:
            series |= self.cause > 0
        if not series.any():
            return replace(self, time=time, upper=upper)
        start = np.where(self.failed, time, np.inf).min(axis=0)
        if self.entry is not None:
            start = np.maximum(start, self.entry.max(axis=0))
        cause = (self.failed[0] + 2 * self.failed[1]) * series
        cause[self.masked] = MASKED
        return replace(self, time=np.where(series, start, time), upper=upper, cause=cause)

    def reweighted(self, weight: Array) -> "Sample":
        """Return the rows with other weights."""
        return replace(self, weight=weight.copy())

    def divided(self, factors: Array) -> "Sample":
        """Return the sample with its times divided by factors, one for each row or lifetime."""
        upper, entry = (None if x is None else x / factors for x in (self.upper, self.entry))
        return replace(self, time=self.time / factors, upper=upper, entry=entry)

    def smallest_gap(self) -> float:
        """Return the smallest gap between distinct times; the time itself if there is only one."""
        times = np.sort(self.time if self.upper is None else [self.time, self.last_seen], axis=None)
        times = times[np.searchsorted(times, 0.0, side="right") :]
        smallest = times[-1]
        for rows in blocks(times.size):
            block = times[rows.start : rows.stop + 1]
            gaps = np.diff(block)
            smallest = gaps.min(where=gaps > SAME_TIME * block[1:], initial=smallest)
        return float(smallest)
