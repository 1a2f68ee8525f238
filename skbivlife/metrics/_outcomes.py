"""Who is alive and who has failed at each age, weighted for censoring and late entry.

The inverse probability of being watched gives the living the total weight ``KM(t)``, and each
failure its part of the fall of that curve. So Kaplan and Meier's curve is all that is needed.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from skbivlife._utils import Array
from skbivlife.nonparametric._kaplan_meier import kaplan_meier, sum_from


class _Clock(NamedTuple):
    """The integral of a step function of age."""

    knots: Array
    area: Array

    @classmethod
    def of(cls, knots: Array, heights: Array) -> Self:
        return cls(knots, np.r_[0.0, np.cumsum(heights * np.diff(knots))])

    def at(self, age: Array) -> Array:
        return np.interp(age, self.knots, self.area)


class Outcomes:
    """One line of right-censored lifetimes, in groups that share a forecast, up to the age `end`.

    The methods give means over the cells between `edges`, with a line for each of some `groups`.
    Over all groups the living and the failed sum to 1, except where the data leave an age open.
    """

    def __init__(
        self,
        time: Array,
        failed: Array,
        weight: Array,
        entry: Array | None,
        group: Array,
        end: float,
    ) -> None:
        order = np.argsort(group, kind="stable")
        self.group = group[order]
        self.time = time[order]
        self.has_failed = failed[order]
        self.weight = weight[order]
        self.entry = None if entry is None else entry[order]
        self.end = end
        self.curve = kaplan_meier(time, failed, weight, entry)

    def alive(self, edges: Array, groups: range) -> Array:
        """Return the share of all units that belong to each group and are alive."""
        if self._is_one_cohort:
            return (np.diff(self._survival.at(edges)) / np.diff(edges))[None]
        alive = self._mean_until(self.time, self.weight, self._share_of_living, edges, groups)
        if self.entry is not None:
            alive -= self._mean_until(self.entry, self.weight, self._share_of_living, edges, groups)
        return alive

    def failed(self, edges: Array, groups: range) -> Array:
        """Return the share of all units that belong to each group and have failed."""
        if self._is_one_cohort:
            return 1 - self.alive(edges, groups)
        forever = np.broadcast_to(np.inf, self.time.size)
        in_all = self._mean_until(forever, self._fall, self._known, edges, groups)
        return in_all - self._mean_until(self.time, self._fall, self._known, edges, groups)

    @cached_property
    def _is_one_cohort(self) -> bool:
        """Whether the curve itself is the answer, which is three times as quick."""
        return self.entry is None and not self.group.any()

    @cached_property
    def _survival(self) -> _Clock:
        knots = np.r_[0.0, self.curve.times[self.curve.times < self.end], self.end]
        return _Clock.of(knots, self.curve.at(knots[:-1]))

    @cached_property
    def _fall(self) -> Array:
        """The part of the curve's fall that each row makes."""
        step = np.searchsorted(self.curve.times, self.time, side="right")
        return (
            self.weight * self.has_failed * np.r_[0.0, self.curve.before / self.curve.at_risk][step]
        )

    @cached_property
    def _watched(self) -> tuple[Array, Array]:
        """The ages at which the weight under watch changes, and that weight between them."""
        knots = np.unique(np.r_[0.0, self.end, self.time, () if self.entry is None else self.entry])
        watched = sum_from(np.searchsorted(knots, self.time), self.weight, knots.size)[1:]
        if self.entry is not None:
            watched -= sum_from(np.searchsorted(knots, self.entry), self.weight, knots.size)[1:]
        return knots, watched * (watched > self.weight.min() / 2)

    @cached_property
    def _share_of_living(self) -> _Clock:
        """Runs at the share of all units that one unit under watch stands for."""
        knots, watched = self._watched
        return _Clock.of(knots, self.curve.at(knots[:-1]) / np.where(watched, watched, np.inf))

    @cached_property
    def _known(self) -> _Clock:
        """Runs while somebody is watched, and once all have failed."""
        knots, watched = self._watched
        return _Clock.of(knots, (watched > 0) | (self.curve.at(knots[:-1]) == 0))

    def _mean_until(
        self, age: Array, weight: Array, clock: _Clock, edges: Array, groups: range
    ) -> Array:
        """Run the clock for each row until its `age`, and sum by group and cell."""
        rows = slice(*np.searchsorted(self.group, [groups.start, groups.stop]))
        age = np.clip(age[rows], edges[0], edges[-1])
        cell = np.searchsorted(edges, age, side="right") - 1
        place = (self.group[rows] - groups.start) * edges.size + cell

        def table(values: Array) -> Array:
            return np.bincount(place, values, len(groups) * edges.size).reshape(-1, edges.size)

        at_edges = clock.at(edges)
        outlasting = table(weight[rows])[:, :0:-1].cumsum(axis=1)[:, ::-1]
        ending = table(weight[rows] * (clock.at(age) - at_edges[cell]))[:, :-1]
        return (outlasting * np.diff(at_edges) + ending) / np.diff(edges)
