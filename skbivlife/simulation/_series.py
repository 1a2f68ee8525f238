"""Series systems: the first failure ends the watch, and its cause may be masked."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, MASKED, Sample
from skbivlife.simulation._watch import ComponentWatch, Records


def find_systems(sample: Sample, scheme: str, resolution: float | None) -> Array:
    """Flag the rows to simulate as series systems."""
    together = sample.ends_together
    if not together.any():
        return together
    systems = sample.series_rows
    pairs = sample.observed.all(axis=0) & ~together
    if not pairs.any():
        return together & (systems.any() or scheme == "series")
    # Where times are coarse, many failures fall on the mate's last visit by chance.
    rounded = sample.rounded(resolution)
    if rounded.cause is None and (rounded.upper is not None or not systems.any()):
        return np.zeros(len(sample), dtype=bool)
    # Two survivors, or a tie, could be either kind of row.
    survivors = together & ~sample.failed.any(axis=0)
    n_pairs = (pairs & sample.failed.any(axis=0)).sum()
    n_timed = (systems & (sample.time == sample.ends).any(axis=0)).sum()
    systems = systems | _surviving_systems(sample, survivors, pairs, systems.sum(), n_pairs)
    ties = sample.tied & (sample.time[0] <= sample.last_seen[:, systems].max())
    return systems | _share_out(ties, n_timed, n_pairs)


def _surviving_systems(
    sample: Sample, survivors: Array, pairs: Array, n_systems: int, n_pairs: int
) -> Array:
    """Choose the systems among the rows with two survivors."""
    pair_stops = np.unique(sample.time[~sample.failed & pairs])
    if pair_stops.size == 1:
        # If the two tests stopped at different times, a survivor's time tells which it was in.
        elsewhere = survivors & (sample.time[0] != pair_stops[0])
        if elsewhere.any():
            return elsewhere
    return _share_out(survivors, n_systems, n_pairs)


def _share_out(rows: Array, n_systems: int, n_pairs: int) -> Array:
    """Choose systems among the flagged rows, in the ratio of the known systems to known pairs."""
    # The rows are sorted by time, so even steps give both tests the same spread of times.
    quota = np.rint(np.arange(rows.sum() + 1) * n_systems / max(n_systems + n_pairs, 1))
    chosen = np.zeros(rows.size, dtype=bool)
    chosen[rows] = np.diff(quota) > 0
    return chosen


class SeriesWatch:
    """The watch of each system as one unit, and the masking of causes.

    Masking does not depend on the cause. A system that failed in the data stays masked or not,
    which keeps the rate of each stress level; any other is masked at the overall rate.
    """

    def __init__(self, sample: Sample, scheme: str, resolution: float | None) -> None:
        self.units = ComponentWatch(_first_failures(sample), scheme, resolution)
        failed = sample.failed.any(axis=0)
        rate = sample.masked.sum() / max(failed.sum(), 1)
        self.masking = np.where(failed, sample.masked, rate)

    def observe(self, lifetimes: Array, rng: np.random.Generator) -> Records:
        """Return what would be recorded of lifetimes of shape (count, 2, n_rows)."""
        first = lifetimes.min(axis=1, keepdims=True)
        system = self.units.observe(first, rng)
        failed = system.failed & (lifetimes == first)
        cause = np.select([failed.all(axis=1), failed[:, 0], failed[:, 1]], [BOTH, 1, 2])
        cause *= (system.time < system.upper)[:, 0]  # at a known time the record is a rectangle
        if self.masking.any():
            masked = system.failed[:, 0] & (rng.random(cause.shape) < self.masking)
            cause[masked] = MASKED
            failed |= masked[:, None]
        time = np.repeat(system.time, 2, axis=1)
        return Records(time, failed, np.where(failed, system.upper, np.inf), cause.astype(np.int8))


def _first_failures(sample: Sample) -> Sample:
    """Return the systems' own lifetimes."""
    time = sample.time[:1]
    failed = sample.failed[:1] | sample.failed[1:]
    upper = sample.ends.min(axis=0, keepdims=True)
    return Sample(
        time,
        failed,
        sample.weight,
        upper if (failed & (time < upper)).any() else None,
        None if sample.entry is None else sample.entry.max(axis=0, keepdims=True),
        covariates=sample.covariates,
        positions=sample.positions,
    )
