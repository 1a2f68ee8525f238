"""The Kaplan-Meier estimate with weights and late entry, and weighted quantiles."""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.nonparametric._same_times import merge_times


class KaplanMeier(NamedTuple):
    """The steps of a survival curve, one at each distinct failure time."""

    times: Array
    failures: Array
    at_risk: Array
    survival: Array  # just after each time

    @property
    def starts(self) -> Array:
        """Where each fall starts, which is also where it ends."""
        return self.times

    @property
    def before(self) -> Array:
        """The survival just before each time."""
        return np.r_[1.0, self.survival][:-1]

    @property
    def leverage(self) -> Array:
        """Greenwood's term for one failure at each time; 0 where none survives."""
        survivors = self.at_risk - self.failures
        terms = np.zeros(survivors.size)
        return np.divide(1 / self.at_risk, survivors, out=terms, where=survivors > 0)

    def at(self, t: Array | float, *, before: bool = False) -> Array:
        """Return the probability of outliving `t`, or with `before` of reaching it."""
        steps = np.searchsorted(self.times, t, side="left" if before else "right")
        return np.append(1.0, self.survival)[steps]

    def sum_until(self, terms: Array, t: Array) -> Array:
        """Sum terms that stand one at each failure time, up to and including `t`."""
        return np.r_[0.0, np.cumsum(terms)][np.searchsorted(self.times, t, side="right")]

    def greenwood(self, t: Array) -> Array:
        """Return Greenwood's variance of the log of the survival at `t`."""
        return self.sum_until(self.failures * self.leverage, t)


def kaplan_meier(
    time: Array, failed: Array, weight: Array, entry: Array | None = None
) -> KaplanMeier:
    """Estimate survival from one line of times; a survivor at `t` is at risk at `t`."""
    if entry is None:
        time = merge_times(time)
    else:
        time, entry = merge_times(np.array([time, entry]))
    times, place = np.unique(time, return_inverse=True)
    failures = np.bincount(place, weight * failed, times.size)
    at_risk = sum_from(place, weight, times.size)
    if entry is not None:
        # A unit is at risk after its entry, and at it only if it fails then.
        joins = np.minimum(np.searchsorted(times, entry, side="right"), place + ~failed)
        at_risk -= sum_from(joins, weight, times.size + 1)[1:]
    steps = failures > 0
    failures = failures[steps]
    # Rounding in the sums of fractional weights must not leave a sliver of a survivor.
    at_risk = np.where(at_risk[steps] > failures * (1 + 1e-10), at_risk[steps], failures)
    return KaplanMeier(times[steps], failures, at_risk, np.cumprod(1 - failures / at_risk))


def sum_from(place: Array, weight: Array | None, size: int) -> Array:
    """Return, for each of `size` places, the weight that lies at it or after it."""
    return np.bincount(place, weight, size)[::-1].cumsum()[::-1]


def weight_reaching(time: Array, weight: Array, t: Array) -> Array:
    """Return, for each of `t`, the weight of the times that are not earlier."""
    order = np.argsort(time)
    return np.r_[weight[order][::-1].cumsum()[::-1], 0.0][np.searchsorted(time[order], t)]


def spread_points(times: Array, weight: Array, shares: Array | float) -> Array:
    """Return weighted quantiles: the first time by which each share of the weight is reached."""
    order = np.argsort(times, kind="stable")
    total = np.cumsum(weight[order])
    # The slack keeps rounding in the sum from choosing between two neighbours.
    return times[order[np.searchsorted(total, shares * total[-1] * (1 - 1e-9))]]
