"""The probability of recorded data under a distribution, for the layers above."""

from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample


def log_range_probability(distribution: Any, lower: Array, upper: Array) -> Array:
    """Return the log-probability of ranges, one line a component; a density for equal ends."""
    return distribution._log_probability(lower, upper)


def is_shock(distribution: Any, lower: Array, upper: Array) -> Array:
    """Tell which ranges of pairs are exact ties that the distribution reads as common shocks."""
    return distribution._shocks(lower, upper)


def log_probability(distribution: Any, sample: Sample) -> Array:
    """Return each row's plain log-likelihood, given that it outlived its entry."""
    # Time 0 stands for "not watched" and "no entry", even where a threshold is negative.
    value = distribution._log_probability(sample.time, sample.ends) * sample.observed.any(axis=0)
    if sample.entry is not None:
        forever = np.full_like(sample.entry, np.inf)
        value -= distribution._log_probability(sample.entry, forever) * sample.entry.any(axis=0)
    return value
