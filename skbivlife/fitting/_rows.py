"""Arrange samples for the sums: plain rows apart from ranges, and many samples as one batch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._law import log_time
from skbivlife.fitting._range_sum import Ranges
from skbivlife.fitting._sums import Rows


class Parts(NamedTuple):
    """A sample's plain rows and its ranges, each with the rows that they come from."""

    rows: Rows | None
    ranges: Ranges | None = None
    row_sources: Array | slice = slice(None)
    range_sources: Array | slice = slice(None)


def split_rows(sample: Sample, weights: Array, unit: float, design: Array | None) -> Parts:
    """Split a rounded sample, whose times are to be divided by ``exp(unit)``."""

    def design_of(rows: Array) -> Array | None:
        return None if design is None else design[..., rows]

    if sample.upper is None and sample.entry is None:
        return Parts(Rows(_rescaled_logs(sample.time, unit), sample.failed, weights, design))
    has_range = (sample.failed & ~sample.exact).any(axis=0)
    ranged = np.flatnonzero(has_range)
    plain = np.flatnonzero(~has_range)
    ranges = None
    if ranged.size:
        lower, upper = (end[:, ranged] / math.exp(unit) for end in (sample.time, sample.ends))
        cause = None if sample.cause is None else sample.cause[ranged]
        ranges = Ranges(lower, upper, cause, weights[:, ranged], design_of(ranged))
    time = sample.time[:, plain]
    failed = sample.failed[:, plain]
    signed = weights[:, plain]
    if sample.entry is not None:
        late = np.flatnonzero(sample.entry.any(axis=0))
        time = np.hstack([time, sample.entry[:, late]])
        failed = np.hstack([failed, np.zeros((len(time), late.size), dtype=bool)])
        signed = np.hstack([signed, -weights[:, late]])
        plain = np.append(plain, late)
    rows = Rows(_rescaled_logs(time, unit), failed, signed, design_of(plain))
    return Parts(rows if plain.size else None, ranges, plain, ranged)


def _rescaled_logs(time: Array, unit: float) -> Array:
    s = log_time(time)
    s -= unit
    return s


def can_stack(samples: Sequence[Sample]) -> bool:
    """Tell whether samples have only plain rows, equally many and with equal covariates."""
    first = samples[0]
    return all(
        sample.upper is None
        and sample.entry is None
        and len(sample) == len(first)
        and (
            sample.covariates is first.covariates
            or np.array_equal(sample.covariates, first.covariates)  # type: ignore[arg-type]
        )
        for sample in samples
    )


def stack_rows(samples: Sequence[Sample], unit: float, design: Array | None) -> Rows:
    """Return samples that `can_stack` as a batch whose members have their own rows."""
    time = np.array([sample.time for sample in samples]).swapaxes(0, 1)
    failed = np.array([sample.failed for sample in samples]).swapaxes(0, 1)
    weights = np.array([sample.weight for sample in samples])
    return Rows(_rescaled_logs(time, unit), failed, weights, design)


def join_rows(samples: Sequence[Sample]) -> Sample:
    """Return the rows of any samples, one sample after the other."""

    def joined(name: str, like: str) -> Array | None:
        arrays = [getattr(sample, name) for sample in samples]
        if all(array is None for array in arrays):
            return None
        blanks = (np.zeros_like(getattr(sample, like), dtype=np.int8) for sample in samples)
        filled = [blank if x is None else x for x, blank in zip(arrays, blanks, strict=True)]
        return np.concatenate(filled, axis=-1)

    time, failed, weight, ends = (
        np.concatenate([getattr(sample, name) for sample in samples], axis=-1)
        for name in ("time", "failed", "weight", "ends")
    )
    extras = joined("entry", "time"), joined("cause", "weight"), joined("covariates", "time")
    return Sample(time, failed, weight, ends, *extras).take(slice(None))


def pool_rows(samples: Sequence[Sample]) -> tuple[Sample, Array]:
    """Return the distinct rows of any samples, and the weights that each sample gives them."""
    joined = join_rows(samples)
    pooled, place = joined.distinct()
    owner = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    weights = np.bincount(owner * len(pooled) + place, joined.weight, len(samples) * len(pooled))
    return pooled, weights.reshape(len(samples), -1)
