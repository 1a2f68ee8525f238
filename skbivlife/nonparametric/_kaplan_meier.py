"""The Kaplan-Meier estimate, with weights and late entry."""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array


class KaplanMeier(NamedTuple):
    """The steps of a survival curve, one at each distinct failure time."""

    times: Array
    failures: Array
    at_risk: Array
    survival: Array  # just after each time

    def at(self, t: Array, *, before: bool = False) -> Array:
        """Return the probability of outliving `t`, or with `before` of reaching it."""
        steps = np.searchsorted(self.times, t, side="left" if before else "right")
        return np.append(1.0, self.survival)[steps]


def kaplan_meier(
    time: Array, failed: Array, weight: Array, entry: Array | None = None
) -> KaplanMeier:
    """Estimate survival from one line of times; a survivor at `t` is at risk at `t`."""
    times, place = np.unique(time, return_inverse=True)
    failures = np.bincount(place, weight * failed, times.size)
    at_risk = np.bincount(place, weight, times.size)[::-1].cumsum()[::-1]
    if entry is not None:
        # A unit is at risk after its entry, and at it only if it fails then.
        joins = np.minimum(np.searchsorted(times, entry, side="right"), place + ~failed)
        at_risk -= np.bincount(joins, weight, times.size + 1)[::-1].cumsum()[::-1][1:]
    steps = failures > 0
    failures = failures[steps]
    # Rounding in the sums of fractional weights must not leave a sliver of a survivor.
    at_risk = np.where(at_risk[steps] > failures * (1 + 1e-10), at_risk[steps], failures)
    return KaplanMeier(times[steps], failures, at_risk, np.cumprod(1 - failures / at_risk))


def spread_points(times: Array, weight: Array, shares: Array) -> Array:
    """Return the first of the sorted `times` by which each share of their weight is reached."""
    total = np.cumsum(weight)
    # The slack keeps rounding in the sum from choosing between two neighbours.
    return times[np.searchsorted(total, shares * total[-1] * (1 - 1e-9))]
