"""Intervals for an estimated share of the units."""

import numpy as np

from skbivlife._interval import Alternative, critical_value, tail_probabilities, wald_ends
from skbivlife._utils import Array


def share_ends(
    estimate: Array,
    error: Array,
    size: Array,
    confidence_level: float,
    alternative: Alternative,
    transform: str | None,
) -> tuple[Array, Array]:
    """Return Wald's ends; at 0 and 1, where they would meet, the binomial ones of `size` units."""
    margin = critical_value(confidence_level, alternative) * error
    low, high = wald_ends(np.nan_to_num(estimate), margin * (estimate % 1 > 0), transform)
    tail = max(tail_probabilities(confidence_level, alternative))
    with np.errstate(divide="ignore"):
        bound = np.minimum(tail ** (1 / size), np.maximum(1 - margin, 0))
    low = np.where(estimate == 1, bound, low)
    high = np.where(estimate == 0, 1 - bound, high)
    return np.where(np.isnan(estimate), np.nan, low), np.where(np.isnan(estimate), np.nan, high)
