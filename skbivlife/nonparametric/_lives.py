"""The lifetimes of one kind of system, read from those of its components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import System
from skbivlife.nonparametric._kaplan_meier import KaplanMeier, kaplan_meier, weight_reaching
from skbivlife.nonparametric._reading import USE_A_MODEL, refuse_marked_series_rows
from skbivlife.nonparametric._turnbull import IntervalLikelihood, Turnbull


@dataclass(frozen=True, eq=False)
class SystemLives:
    """Lifetimes that lie in ``(lower, upper]``, from a sample whose times are merged.

    Attributes
    ----------
    rows : booleans
        Flags the rows of the sample that are used. The other arrays hold only those.
    lower, upper : floats
        They are equal for an exact failure, and `upper` is infinite for a survivor.
    weight : floats
        Frequency weights.
    entry : floats or None
        None when all are 0.
    start : float
        0 or an age of entry. The curves are those of the units that outlive it.
    """

    rows: Array
    lower: Array
    upper: Array
    weight: Array
    entry: Array | None
    start: float = 0.0

    @classmethod
    def of(cls, sample: Sample, system: System) -> "SystemLives":
        """Return the lifetimes of a system, from the rows that follow it for some time."""
        if system != "series":
            refuse_marked_series_rows(sample, f"system={system!r}")
        lines = slice(None) if isinstance(system, str) else slice(int(system) - 1, int(system))
        time = sample.time[lines]
        if system == "parallel":
            lower = time.max(axis=0)
            upper = sample.ends.max(axis=0)
        else:
            lower = time.min(axis=0)
            upper = sample.ends[lines].min(axis=0)
            # Counting a failure after the mate's watch ended would favour short lives.
            watched_until = np.where(sample.failed[lines], np.inf, time).min(axis=0)
            seen = (upper <= watched_until) | (lower < watched_until)
            seen &= sample.observed[lines].all(axis=0)
            if sample.cause is not None:
                seen |= sample.cause > 0
            upper = np.where(seen, upper, np.inf)
        entry = np.zeros(len(sample)) if sample.entry is None else sample.entry[lines].max(axis=0)
        rows = (lower > entry) | ((upper < np.inf) & ((lower == entry) | (upper > entry)))
        if not rows.any():
            needed = "both components" if isinstance(system, str) else f"component {system}"
            raise ValueError(f"No row follows {needed} for any time. {USE_A_MODEL}")
        lower = np.maximum(lower, entry)
        late = entry[rows] if entry[rows].any() else None
        return cls(rows, lower[rows], upper[rows], sample.weight[rows], late)

    @cached_property
    def failed(self) -> Array:
        """Which systems failed."""
        return self.upper < np.inf

    @cached_property
    def time(self) -> Array:
        """When each system was found failed, or last seen working."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def kaplan_meier(self) -> KaplanMeier:
        """The estimate with each failure at its upper end, right except at `overlapped` times."""
        counted = self.failed & (self.time > self.start) if self.start else self.failed
        return kaplan_meier(self.time, counted, self.weight, self.entry)

    @cached_property
    def turnbull(self) -> Turnbull:
        """The estimate for any intervals."""
        return self.likelihood().curve(self.start)

    def likelihood(self, t: Array | tuple = ()) -> IntervalLikelihood:
        """Return the likelihood of the intervals, ready for bounds at `t`."""
        return IntervalLikelihood.of(self.lower, self.upper, self.weight, self.entry, t)

    @cached_property
    def _interval_ends(self) -> Array:
        return np.sort(
            np.array([self.lower, self.upper])[:, self.failed & (self.lower < self.upper)]
        )

    @property
    def has_intervals(self) -> bool:
        """Whether some failure has no exact time."""
        return bool(self._interval_ends.size)

    def inside_interval(self, t: Array) -> Array:
        """Flag the times that lie strictly inside the interval of some failure."""
        lower, upper = self._interval_ends
        return np.searchsorted(lower, t) > np.searchsorted(upper, t, side="right")

    def overlapped(self, t: Array) -> Array:
        """Flag the times inside an interval, or after a watch began or ended inside one."""
        changes = np.r_[self.lower[~self.failed], () if self.entry is None else self.entry]
        first_change = changes.min(where=self.inside_interval(changes), initial=np.inf)
        return self.inside_interval(t) | (t > first_change)

    def equivalent_size(self, t: Array) -> Array:
        """Return the size of an uncensored test that says as much about `t` as these data do."""
        curve = self.kaplan_meier
        reaching = curve.at(t, before=True)
        size = weight_reaching(self.time, self.weight, t) / np.where(reaching > 0, reaching, 1.0)
        if self.entry is not None:
            size = np.minimum(size, self.weight[self.entry == self.entry.min()].sum())
        extinct = curve.at(t) == 0
        if extinct.any():
            last = np.argmax(curve.survival == 0)
            size[extinct] = curve.at_risk[last] / curve.before[last]
        return size

    def first_age_followed(self, share: float = 0.1) -> float:
        """Return the first age at which this share of the largest number at risk is reached.

        One failure among the first few to enter would pull down the whole curve, so five units are
        awaited too, unless they are more than half of that number. It is 0 without late entry.
        """
        ages, at_risk = self._risk_set()
        most = at_risk.max()
        return float(ages[np.argmax(at_risk >= max(share * most, min(5, most / 2)))])

    def _risk_set(self) -> tuple[Array, Array]:
        if self.entry is None:
            return np.zeros(1), self.weight.sum(keepdims=True)
        ages, place = np.unique(np.r_[self.entry, self.time], return_inverse=True)
        return ages, np.bincount(place, np.r_[self.weight, -self.weight]).cumsum()

    def unknown(self, t: Array, curve: KaplanMeier | Turnbull) -> Array:
        """Flag the times that the data leave open, and warn of them and of unwatched ages."""
        last = self.time.max()
        beyond = (t > last) & (curve.at(t) > 0)
        if beyond.any():
            warn(
                f"t={t[beyond].min():g} is beyond the last survivor, at {last:g}, so the data say "
                f"nothing of it and the result is NaN. {USE_A_MODEL}"
            )
        within = inside_fall(curve, t)
        if within.any():
            first = np.searchsorted(curve.times, t[within].min(), side="right")
            warn(
                f"The intervals leave open how many had failed by t={t[within].min():g}, so "
                f"the estimate is NaN: the reliability falls from {curve.before[first]:.4g} to "
                f"{curve.survival[first]:.4g} somewhere between {curve.starts[first]:g} and "
                f"{curve.times[first]:g}. Ask at one of those times, or fit a model."
            )
        if self.entry is not None and not self._warn_of_gap(self.entry, t.max()):
            extinct = curve.times[(curve.survival == 0) & (curve.times <= t.max())]
            if extinct.size and extinct[0] < self.lower.max():
                warn(
                    f"With late entry, none of the units at risk just before {extinct[0]:g} is "
                    f"known to have lived on, so the estimate is 0 from there. {USE_A_MODEL}"
                )
        return beyond | within

    def _warn_of_gap(self, entry: Array, until: float) -> bool:
        order = np.argsort(entry)
        starts = entry[order]
        # A failure takes its unit away at once, and a survivor only just after its time.
        exits = np.where(self.failed, np.nextafter(self.time, 0), self.time)[order]
        covered = np.r_[0.0, np.maximum.accumulate(exits)[:-1]]
        gaps = np.flatnonzero((starts > covered) & (covered < until))
        if gaps.size:
            warn(
                f"With late entry, nothing was at risk from {covered[gaps[0]]:g} to "
                f"{starts[gaps[0]]:g}. The estimate takes it that nothing fails then, and "
                f"stays 0 if all before had failed. {USE_A_MODEL}"
            )
        return bool(gaps.size)


def inside_fall(curve: KaplanMeier | Turnbull, t: Array) -> Array:
    """Flag the times inside a range over which the curve falls, where it has no one value."""
    return t > np.r_[curve.starts, np.inf][np.searchsorted(curve.times, t, side="right")]
