"""A parallel system's reliability as that of component 1, plus that of 2, minus that in series.

When a component's watch ends before its mate's, whether the parallel system is lost to view
depends on which of them failed. Each component and the series system are still censored
independently, so their three curves are valid.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import System
from skbivlife.nonparametric._lives import SystemLives

PARTS: tuple[System, ...] = (1, 2, "series")


def shared_watch_end(sample: Sample) -> float:
    """Return the first time at which a working component was lost to view before its mate."""
    lost = ~sample.failed & (sample.time < sample.last_seen[::-1])
    return float(sample.time.min(where=lost, initial=np.inf))


def either_works(first: Array, second: Array, both: Array) -> Array:
    """Combine three reliabilities, within the range that the first two allow."""
    value = np.clip(first + second - both, np.maximum(first, second), 1.0)
    return np.where(value > 1 - 1e-12, 1.0, value)


class _Switch(NamedTuple):
    """A term of each row's influence: 0 before `time`, then ``factors @ [1, greenwood(t)]``."""

    time: Array  # (n_rows,)
    factors: Array  # (2, n_rows)
    scale: Array  # (2, n_times): 1 and Greenwood's sum, each times the part's signed estimate


def standard_error(parts: list[SystemLives], weight: Array, t: Array) -> Array:
    """Return the infinitesimal jackknife's standard error, in about ``n log n`` steps.

    A row's influence on a Kaplan-Meier curve changes its form only at the row's entry and exit.
    So the sum of the squared influences is made of running sums over those times.
    """
    t, place = np.unique(t, return_inverse=True)
    switches = [
        switch
        for lives, sign in zip(parts, (1, 1, -1), strict=True)
        for switch in _switches(lives, sign, t)
    ]
    variance = np.zeros(t.size)
    for one, other in combinations_with_replacement(switches, 2):
        start = np.searchsorted(t, np.maximum(one.time, other.time))
        for i, j in np.ndindex(2, 2):
            products = np.bincount(start, weight * one.factors[i] * other.factors[j], t.size + 1)
            copies = 1 if one is other else 2
            variance += copies * one.scale[i] * other.scale[j] * products.cumsum()[:-1]
    return np.sqrt(np.maximum(variance, 0.0))[place]


def _switches(lives: SystemLives, sign: int, t: Array) -> list[_Switch]:
    """Return the terms of the derivative of a curve by each row's weight."""
    curve = lives.kaplan_meier
    scale = sign * curve.at(t) * np.array([np.ones(t.size), curve.greenwood(t)])
    step = np.searchsorted(curve.times, lives.time, side="right")
    own_failure = np.r_[0.0, curve.at_risk * curve.leverage][step] * lives.failed

    def switch(time: Array, constant: Array, slope: float) -> _Switch:
        table = np.zeros((3, lives.rows.size))
        table[:, lives.rows] = time, constant, np.full(time.size, slope)
        return _Switch(table[0], table[1:], scale)

    entry = np.zeros(lives.time.size) if lives.entry is None else lives.entry
    return [
        switch(entry, -curve.greenwood(entry) * (entry > 0), 1.0),
        switch(lives.time, curve.greenwood(lives.time) - own_failure, -1.0),
    ]
