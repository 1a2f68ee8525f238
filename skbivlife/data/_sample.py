"""The checked, immutable form of the data that the rest of the package takes."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skbivlife._utils import Array

# Times closer than this, relatively, are one time.
SAME_TIME = 1e-12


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
        None when no failure lies in an interval.
    entry : like `time`, or None
        Left-truncation times, at most `time`. None when all are 0.
    """

    time: Array
    failed: Array
    weight: Array
    upper: Array | None = None
    entry: Array | None = None

    def __post_init__(self) -> None:
        for array in (self.time, self.failed, self.weight, self.upper, self.entry):
            if array is not None:
                array.flags.writeable = False

    def __len__(self) -> int:
        return self.weight.size

    @cached_property
    def observed(self) -> Array:
        """Which components were watched at all."""
        return self.failed | (self.time > 0)

    @property
    def exact(self) -> Array:
        """Which components failed at a known time."""
        return self.failed if self.upper is None else self.upper == self.time

    @property
    def ends(self) -> Array:
        """The upper end of every lifetime's range."""
        return np.where(self.failed, self.time, np.inf) if self.upper is None else self.upper

    @property
    def last_seen(self) -> Array:
        """When each component was found failed, or last seen working."""
        return self.time if self.upper is None else np.where(self.failed, self.upper, self.time)

    @property
    def tied(self) -> Array:
        """Rows in which two components failed at one known time."""
        if len(self.time) == 1:
            return np.zeros(len(self), dtype=bool)
        return self.exact[0] & self.exact[1] & (self.time[0] == self.time[1])

    @property
    def test_kind(self) -> Array:
        """1 or 2 where only that component was watched, 3 where both were, else 0."""
        return sum(seen * np.uint8(j + 1) for j, seen in enumerate(self.observed))  # type: ignore[return-value]

    @cached_property
    def _unweighted(self) -> bool:
        return bool((self.weight == 1).all())

    def count(self, rows: Any) -> float:
        """Return the total weight of the flagged rows."""
        return float(np.count_nonzero(rows) if self._unweighted else (self.weight * rows).sum())

    def take(self, rows: Array | slice) -> "Sample":
        """Return some rows."""
        time, failed, upper, entry = (
            None if array is None else np.ascontiguousarray(array[:, rows])
            for array in (self.time, self.failed, self.upper, self.entry)
        )
        assert time is not None
        assert failed is not None
        if upper is not None and np.array_equal(upper == time, failed):
            upper = None
        if entry is not None and not entry.any():
            entry = None
        return Sample(time, failed, self.weight[rows], upper, entry)

    def informative(self) -> "Sample":
        """Return the rows that have a weight and say something."""
        return self if self._kept.all() else self.take(self._kept)

    @cached_property
    def _kept(self) -> Array:
        return self.observed.any(axis=0) & (self.weight > 0)

    def renumber(self, message: str) -> str:
        """Turn the rows that a message about `informative()` names into rows of this sample."""

        def restore(match: re.Match[str]) -> str:
            rows = np.flatnonzero(self._kept)[[int(row) for row in match[2].split(", ")]]
            return match[1] + ", ".join(map(str, rows))

        return re.sub(r"(\brows? )(\d+(?:, \d+)*)", restore, message)

    def distinct(self) -> tuple["Sample", Array]:
        """Return the sorted distinct rows with summed weights, and each row's place among them."""
        keys = np.vstack([self.time, self.ends, *([] if self.entry is None else [self.entry])])
        order = np.lexsort(keys[::-1])
        keys = keys[:, order]
        first = np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)]
        place = np.empty_like(order)
        place[order] = np.cumsum(first) - 1
        return replace(self.take(order[first]), weight=np.bincount(place, self.weight)), place

    def rounded(self, step: float | None) -> "Sample":
        """Read the times as rounded to `step`: exact failures become intervals."""
        if step is None:
            return self
        exact, half = self.exact, step / 2
        earliest = 0.0 if self.entry is None else self.entry
        time = np.where(exact, np.maximum(self.time - half, earliest), self.time)
        time += half * (self.observed & ~self.failed)
        return replace(self, time=time, upper=self.ends + half * exact)

    def smallest_gap(self) -> float:
        """Return the smallest gap between distinct times; the time itself if there is only one."""
        times = np.sort(self.time if self.upper is None else [self.time, self.last_seen], axis=None)
        times = times[np.searchsorted(times, 0.0, side="right") :]
        smallest = times[-1]
        for start in range(0, times.size, 1 << 16):
            block = times[start : start + (1 << 16) + 1]
            gaps = np.diff(block)
            smallest = gaps.min(where=gaps > SAME_TIME * block[1:], initial=smallest)
        return float(smallest)
