"""Starting values: a rough fit of Weibull margins that ignores their dependence."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._law import log_time

# Beyond these shapes a fit is taken to have no maximum.
LEAST_SHAPE, MOST_SHAPE = 1e-3, 1e4


def point_times(sample: Sample) -> Array:
    """Return the times, with each interval's midpoint in its place."""
    return sample.time if sample.upper is None else (sample.time + sample.last_seen) / 2


def log_unit(sample: Sample) -> float:
    """Return the mean log time of the failures; as a unit it parts the shape from the rest."""
    time = point_times(sample)
    weight = sample.weight * (sample.failed & (time > 0))
    if not weight.any():
        raise ValueError("Every failure is at time 0, so no lifetime can be estimated.")
    return float((weight * log_time(time)).sum() / weight.sum())


def rough_shapes(s: Array, failed: Array, weight: Array, *, common: bool, exact: bool) -> Array:
    """Return the Weibull shape of each line of log times, to a few percent."""

    def mean(values: Array) -> Array:
        return np.full(len(s), (counts * values).sum() / counts.sum()) if common else values

    events = weight * failed
    counts = events.sum(axis=1)
    z = s - s.max(axis=1, keepdims=True)
    lag = mean(-(events * z).sum(axis=1) / counts)
    if lag.min() < SAME_TIME:
        return np.ones(len(s))
    # The likelihood equation is k * (mean of z under the hazards + lag) = 1, so k > 1 / lag.
    shape = 1.6 / lag
    for _ in range(8):
        hazard = weight * np.exp(shape[:, None] * z)
        total, moment = hazard.sum(axis=1), hazard * z
        centre = moment.sum(axis=1) / total
        spread = mean((moment * z).sum(axis=1) / total - centre**2)
        excess = shape * (mean(centre) + lag)
        change = (1 - excess) / (1 + shape**2 * spread)
        shape = shape * (1 + np.clip(change, -0.5, 2.0))
        if abs(change).max() < 0.1:
            break
    # Midpoints of wide intervals understate the spread.
    return np.clip(shape if exact else 0.8 * shape, 2 * LEAST_SHAPE, MOST_SHAPE / 2)


def rough_offsets(sample: Sample, s: Array, shapes: Array, unit: float) -> Array:
    """Return each component's log of failures over exposure."""
    top = s.max(axis=1, keepdims=True)
    hazard = np.exp(shapes[:, None] * (s - top))
    if sample.entry is not None:
        # Keeping a little of the time before entry keeps the exposure positive.
        hazard -= 0.999 * np.exp(shapes[:, None] * (log_time(sample.entry) - unit - top))
    counts = (sample.failed * sample.weight).sum(axis=1)
    return np.log(counts / (hazard * sample.weight).sum(axis=1)) - shapes * top[:, 0]
