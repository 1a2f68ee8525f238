"""Starting values: a rough fit of Weibull margins that ignores their dependence."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._law import log_time
from skbivlife.fitting._weibull_shape import LEAST_SHAPE, MOST_SHAPE, solve_shape


def point_times(sample: Sample) -> Array:
    """Return the times, with each interval's midpoint in its place."""
    if sample.upper is None:
        return sample.time
    middle = (sample.time + sample.last_seen) / 2
    return middle if sample.cause is None else np.where(sample.cause, middle.max(axis=0), middle)


def log_unit(sample: Sample) -> float:
    """Return the mean log time of the failures; as a unit it parts the shape from the rest."""
    time = point_times(sample)
    weight = sample.weight * (sample.failed & (time > 0))
    if not weight.any():
        raise ValueError("Every failure is at time 0, so no lifetime can be estimated.")
    return float((weight * log_time(time)).sum() / weight.sum())


def rough_shapes(sample: Sample, s: Array, *, common: bool, pooled: bool) -> Array:
    """Return each component's Weibull shape to a few percent, from its line of log times.

    With `common` they share the shape, and with `pooled` the scale too.
    """
    failed = sample.failed
    weight = sample.weight
    n_components = len(s)
    if pooled:
        s = s.reshape(1, -1)
        failed = failed.reshape(1, -1)
        weight = np.tile(weight, 2)
    counts = failed @ weight
    shares = (counts / counts.sum())[None]
    z = s - s.max(axis=1, keepdims=True)
    powers = np.empty((3, *s.shape))
    powers[0] = weight
    np.multiply(powers[0], z, out=powers[1])
    np.multiply(powers[1], z, out=powers[2])

    def average(values: Array) -> Array:
        return shares @ values if common else values

    def moments(shape: Array) -> tuple[Array, Array]:
        total, first, second = np.einsum("pjn,jn->pj", powers, np.exp(shape[:, None] * z))
        mean = first / total
        return average(mean), average(second / total - mean * mean)

    lag = average(-(failed * powers[1]).sum(axis=1) / counts)
    if lag.min() < SAME_TIME:
        return np.ones(n_components)
    shape, step = solve_shape(moments, lag, 0.15)
    # Midpoints of wide intervals understate the spread.
    shape = (shape + step) * (1.0 if sample.upper is None else 0.8)
    return np.full(n_components, np.maximum(np.fmin(shape, MOST_SHAPE / 2), 2 * LEAST_SHAPE))


def rough_offsets(sample: Sample, s: Array, shapes: Array, unit: float, *, pooled: bool) -> Array:
    """Return each component's log of failures over exposure."""
    top = np.full((2, 1), s.max()) if pooled else s.max(axis=1, keepdims=True)
    hazard = np.exp(shapes[:, None] * (s - top))
    if sample.entry is not None:
        # Keeping a little of the time before entry keeps the exposure positive.
        hazard -= 0.999 * np.exp(shapes[:, None] * (log_time(sample.entry) - unit - top))
    counts = sample.failed @ sample.weight
    exposures = hazard @ sample.weight
    rates = counts.sum() / exposures.sum() if pooled else counts / exposures
    return np.log(rates) - shapes * top[:, 0]
