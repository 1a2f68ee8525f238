"""The warning for a threshold that is fitted to coarsely rounded times as if they were exact."""

import math

import numpy as np

from skbivlife.data._sample import Sample
from skbivlife.estimators._three_parameter._table import tally

# With m failures in the first step, the location's standard error is about a step over m.
_MANY_TIED_FIRST = 5
# Rounding adds step ** 2 / 12 to the variance (Sheppard). Beyond this value of step ** 2 /
# variance * sqrt(failures), that moves the shape by more than half its standard error.
_COARSE = 8.0


def rounding_caution(sample: Sample, resolution: float | None) -> str:
    """Return a warning if rounding biases a fit that ignores it, and otherwise nothing.

    Without a `resolution`, the times count as rounded if most neighbours are one step apart.
    """
    exact = sample.exact[0]
    if not exact.any():
        return ""
    time, failures = tally(sample.time[0, exact], sample.weight[exact])
    if time.size < 3:
        return ""
    step = resolution
    if step is None:
        gaps = np.diff(time)
        step = float(gaps.min())
        if not math.isclose(np.median(gaps), step, rel_tol=1e-6):
            return ""
    in_steps = (time - time[0]) / step
    variance = np.average(
        (in_steps - np.average(in_steps, weights=failures)) ** 2, weights=failures
    )
    if failures[0] < _MANY_TIED_FIRST and math.sqrt(failures.sum()) < _COARSE * variance:
        return ""
    return (
        f"This fit takes the failure times as exact, but they are rounded to {step:g}, which is "
        "coarse enough to bias the location and the shape. "
        f"ThreeParamWeibullMLE(resolution={step:g}) reads them as intervals."
    )
