"""Times that differ only by rounding error, such as 0.1 + 0.2 and 0.3, are one time."""

from dataclasses import replace

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._records import same_time
from skbivlife.data._sample import Sample


def merge_times(times: Array) -> Array:
    """Replace each run of nearly equal times by its earliest, so that ``==`` finds ties."""
    distinct = np.unique(times)
    repeats = same_time(distinct[:-1], distinct[1:])
    if not repeats.any():
        return times
    earliest = distinct[np.r_[True, ~repeats]]
    return earliest[np.searchsorted(earliest, times, side="right") - 1]


def with_merged_times(sample: Sample) -> Sample:
    """Return the sample with `merge_times` applied across all its rows, ends and entries."""
    names = [name for name in ("time", "upper", "entry") if getattr(sample, name) is not None]
    merged = merge_times(np.array([getattr(sample, name) for name in names]))
    return replace(sample, **dict(zip(names, merged, strict=True)))


def snap_to_sample(t: Array, sample: Sample) -> Array:
    """Move each of `t` onto the time of the sample that it nearly equals, if there is one."""
    parts = [part for part in (sample.time, sample.upper, sample.entry) if part is not None]
    recorded = np.unique(parts)
    later = np.minimum(np.searchsorted(recorded, t), recorded.size - 1)
    for neighbour in (recorded[np.maximum(later - 1, 0)], recorded[later]):
        t = np.where(same_time(t, neighbour), neighbour, t)
    return t
