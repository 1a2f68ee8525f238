"""System reliability without a model: the relative frequency, and Kaplan-Meier."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._interval import (
    TRANSFORMS,
    Interval,
    critical_value,
    method_name,
    wald_ends,
)
from skbivlife._utils import Array, check_option, warn
from skbivlife.data._sample import Sample
from skbivlife.data._validation import check_sample, warn_if_inverted
from skbivlife.distributions._base import as_mission_times
from skbivlife.distributions._pair import SYSTEMS, System
from skbivlife.nonparametric._kaplan_meier import KaplanMeier, kaplan_meier

_USE_A_MODEL = "Fit a model, and use reliability_ci."
# Some failures fall on the mate's last visit by chance; a larger share marks series tests.
_SERIES_SHARE = 0.25


def empirical_reliability(
    X: ArrayLike,
    censor: Any,
    t: ArrayLike,
    *,
    system: System = "series",
    confidence_level: float = 0.95,
    transform: str | None = "loglog",
    sample_weight: Any = None,
) -> Interval:
    """Estimate the probability that a system outlives `t`, without a model.

    This is the share of systems alive at `t`, with its binomial variance. Once systems are
    censored before `t`, or enter late, it is Kaplan-Meier's estimate with Greenwood's variance.
    Where the estimate is 1 or 0, the interval is the exact binomial one.

    Parameters
    ----------
    X, censor : array-like
        As in an estimator's `fit`: pairs or single lifetimes. `censor` may be None.
    t : array-like
        Mission times. One that is beyond the last survivor, or that inspections leave open,
        gets NaN and a warning.
    system : {"series", "parallel", 1, 2}, default="series"
        A series system needs both components and a parallel one either; 1 or 2 is that
        component. Once a component is censored before its mate's time, the parallel estimate
        is that of 1 plus that of 2 minus that of the series system.
    confidence_level : float, default=0.95
        The level of the two-sided intervals.
    transform : {"loglog", "logit", "log", None}, default="loglog"
        The scale on which the interval is symmetric. None is the plain Wald interval.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.

    Returns
    -------
    Interval
        Its numbers have the shape of `t`.

    Examples
    --------
    >>> from skbivlife import empirical_reliability
    >>> from skbivlife.datasets import load_cho_series
    >>> X, censor = load_cho_series(return_X_y=True)
    >>> empirical_reliability(X, censor, 0.2, transform=None)
    95% interval (relative frequency)
            estimate  standard_error      low     high
    R(0.2)   0.86667        0.062063  0.74502  0.98831
    """
    check_option("system", system, SYSTEMS)
    check_option("transform", transform, TRANSFORMS)
    z, times = critical_value(confidence_level), as_mission_times(t)
    if not times.size:
        raise ValueError("t is empty; give at least one mission time.")
    sample = read_sample(X, censor, sample_weight, None)
    (estimate, error, size), name = _estimate(sample, system, times.ravel())

    low, high = wald_ends(np.nan_to_num(estimate), z * error * (estimate % 1 > 0), transform)
    # With no failure, or no survivor, a Wald interval would be a point.
    with np.errstate(divide="ignore"):
        bound = np.minimum(((1 - confidence_level) / 2) ** (1 / size), np.maximum(1 - z * error, 0))
    low = np.where((estimate == 1) & (times.ravel() > 0), bound, low)
    high = np.where(estimate == 0, 1 - bound, high)
    columns = np.where(np.isnan(estimate), np.nan, [estimate, error, low, high])
    estimate, error, low, high = columns.reshape(4, *times.shape)
    names = tuple(f"R({time:.10g})" for time in times.flat)
    method = method_name(name, transform)
    return Interval(estimate, error, low, high, names, confidence_level, method)


def read_sample(X: Any, censor: Any, sample_weight: Any, n_components: int | None) -> Sample:
    """Return the checked rows that have data, for use without an estimator."""
    sample = check_sample(X, censor, sample_weight, n_components=n_components)
    warn_if_inverted(censor, sample)
    sample = sample.informative()
    if not len(sample):
        raise ValueError("There is nothing to estimate from: every row is empty or has weight 0.")
    return sample


def warn_if_censored_by_mate(sample: Sample, components: tuple[int, ...]) -> bool:
    """Warn if the watch of a component tends to end because its mate failed."""
    for j in components:
        bereft = sample.failed[1 - j] & (sample.time[j] >= sample.ends[1 - j]) & ~sample.tied
        cut = bereft & ~sample.failed[j] & (sample.time[j] == sample.ends[1 - j])
        # A type II test ends in such a row, but nothing is estimated beyond it.
        count = sample.count(cut & (sample.time[j] < sample.time.max()))
        if count > _SERIES_SHARE * sample.count(bereft):
            warn(
                f"In {count:g} rows component {j + 1} is censored by its mate's failure, as in a "
                "series test, so this estimate is right only if the components are independent. "
                'Leave those rows out, fit a model, or use empirical_reliability(system="series").'
            )
            return True
    return False


class _Lifetimes(NamedTuple):
    """The lifetimes of one kind of system, as one line of right-censored times."""

    rows: Array  # flags the rows of the sample that are used
    time: Array  # for a failure within an interval, its upper end
    failed: Array
    weight: Array
    entry: Array | None
    curve: KaplanMeier
    open_after: float  # beyond this, a watch began or ended inside another system's interval
    ranges: Array  # (2, n) the sorted lower and the sorted upper ends of the intervals

    @classmethod
    def of(cls, sample: Sample, system: System) -> "_Lifetimes":
        lines = slice(None) if isinstance(system, str) else slice(int(system) - 1, int(system))
        time, ends, broken = sample.time[lines], sample.ends[lines], sample.failed[lines]
        if system == "parallel":
            lower, upper = time.max(axis=0), ends.max(axis=0)
            failed = upper < np.inf
            stop = np.where(failed, np.inf, lower)
        else:
            # Counting a failure after the mate's watch ended would favour short lives.
            lower, upper = time.min(axis=0), ends.min(axis=0)
            stop = np.where(broken, np.inf, time).min(axis=0)
            stop = np.where(sample.observed[lines].all(axis=0), stop, -1.0)
            failed = (upper <= stop) | ((lower < stop) & (upper < np.inf))
        entry: Array = np.zeros(len(sample))
        if sample.entry is not None:
            entry = sample.entry[lines].max(axis=0)
        rows = (lower > entry) | (failed & ((lower == entry) | (upper > entry)))
        if not rows.any():
            needed = "both components" if isinstance(system, str) else f"component {system}"
            raise ValueError(f"No row follows {needed} for any time. {_USE_A_MODEL}")
        ranges = np.sort(np.array([lower, upper])[:, rows & failed & (lower < upper)])
        changes = np.r_[stop[rows & ~(failed & (upper <= stop))], entry[rows]]
        open_after = changes.min(where=_inside(ranges, changes), initial=np.inf)
        late = entry[rows] if entry[rows].any() else None
        line = np.where(failed, upper, lower)[rows], failed[rows], sample.weight[rows], late
        return cls(rows, *line, kaplan_meier(*line), open_after, ranges)

    def estimate(self, t: Array) -> Array:
        """Return the estimate, its standard error, and the size of an uncensored test like it."""
        curve = self.curve
        steps = np.searchsorted(curve.times, t, side="right")
        value = curve.at(t)
        error = value * np.sqrt(np.r_[0.0, np.cumsum(curve.failures * self._leverage())][steps])
        size = np.zeros(t.size)
        if (value == 1).any():
            order = np.argsort(self.time)
            watched = np.r_[self.weight[order][::-1].cumsum()[::-1], 0.0]
            size = watched[np.searchsorted(self.time[order], t)]
            if self.entry is not None:
                size = np.minimum(size, self.weight[self.entry == self.entry.min()].sum())
        if (value == 0).any():
            last = np.argmax(curve.survival == 0)
            size[value == 0] = curve.at_risk[last] / np.r_[1.0, curve.survival][last]
        return np.array([np.where(self._unknown(t, value), np.nan, value), error, size])

    def influence(self, t: float) -> Array:
        """Return the derivative of the estimate by the weight of each row of the sample."""
        curve, leverage = self.curve, self._leverage()
        sums = np.r_[0.0, np.cumsum(curve.failures * leverage)]
        steps = np.searchsorted(curve.times, np.minimum(self.time, t), side="right")
        slope = sums[steps] - np.r_[0.0, curve.at_risk * leverage][steps] * self._failed_by(t)
        if self.entry is not None:
            slope -= sums[np.searchsorted(curve.times, np.minimum(self.entry, t), side="right")]
        slopes = np.zeros(self.rows.size)
        slopes[self.rows] = slope * curve.at(np.array(t))
        return slopes

    def name(self, t: Array) -> str:
        """Name the estimate, which is a plain share until a system enters late or leaves."""
        plain = self.entry is None and not (~self.failed & (self.time < t.max())).any()
        return "relative frequency" if plain else "Kaplan-Meier"

    def _failed_by(self, t: float) -> Array:
        return self.failed & (self.time <= t)

    def _leverage(self) -> Array:
        """Return Greenwood's term for one failure at each step; 0 where none survives."""
        left = self.curve.at_risk - self.curve.failures
        return np.divide(1 / self.curve.at_risk, left, out=np.zeros(left.size), where=left > 0)

    def _unknown(self, t: Array, value: Array) -> Array:
        """Flag the times that the data leave open, and warn of them and of unwatched ages."""
        beyond = (t > self.time.max()) & (value > 0)
        blurred = ~beyond & (_inside(self.ranges, t) | (t > self.open_after))
        if beyond.any():
            warn(
                f"t={t[beyond].min():g} is beyond the last survivor, at {self.time.max():g}, so "
                f"the data say nothing of it and the result is NaN. {_USE_A_MODEL}"
            )
        if blurred.any():
            warn(
                f"The intervals leave open how many had failed by t={t[blurred].min():g}, so the "
                f"result is NaN: t must be an inspection time that all rows share. {_USE_A_MODEL}"
            )
        if self.entry is not None:
            order = np.argsort(self.entry)
            starts = self.entry[order]
            # A failure takes its unit away at once, and a survivor only just after its time.
            exits = np.where(self.failed, np.nextafter(self.time, 0), self.time)[order]
            covered = np.r_[0.0, np.maximum.accumulate(exits)[:-1]]
            gaps = np.flatnonzero((starts > covered) & (covered < t.max()))
            if gaps.size:
                warn(
                    f"With late entry, nothing was at risk from {covered[gaps[0]]:g} to "
                    f"{starts[gaps[0]]:g}. The estimate takes it that nothing fails then, and "
                    f"stays 0 if all before had failed. {_USE_A_MODEL}"
                )
        return beyond | blurred


def _inside(ranges: Array, t: Array) -> Array:
    """Flag the times that lie strictly inside some interval."""
    return np.searchsorted(ranges[0], t) > np.searchsorted(ranges[1], t, side="right")


def _estimate(sample: Sample, system: System, t: Array) -> tuple[Array, str]:
    """Return what `_Lifetimes.estimate` does, for any system, and the name of the method."""
    if len(sample.time) == 1:
        if system not in ("series", 1):
            raise ValueError(f"system={system!r} needs pairs, but X has one lifetime a row.")
    elif system != "series":
        components = (0, 1) if system == "parallel" else (int(system) - 1,)
        in_series = warn_if_censored_by_mate(sample, components)
        late = sample.entry is not None and any(sample.entry[1 - j].any() for j in components)
        if late:
            warn(
                "With late entry a component is seen only if its mate outlived its entry, so this "
                f"estimate is right only if the components are independent. {_USE_A_MODEL}"
            )
        if system == "parallel":
            return _parallel(sample, t, as_censored=not (in_series or late))
    lifetimes = _Lifetimes.of(sample, system)
    name = lifetimes.name(t)
    alone = sample.count(~sample.observed.all(axis=0)) if system == "series" else 0
    return lifetimes.estimate(t), name + f" without {alone:g} rows of one component" * bool(alone)


def _parallel(sample: Sample, t: Array, *, as_censored: bool) -> tuple[Array, str]:
    """Estimate a parallel system, whose lifetime is right-censored only under a shared watch."""
    # When a component's watch ends before its mate's, whether the row is lost depends on which
    # of them failed. Each component and the series system are still censored independently.
    lost = ~sample.failed & (sample.time < sample.last_seen[::-1])
    plain = (t <= sample.time.min(where=lost, initial=np.inf)) & as_censored
    result, names = np.empty((3, t.size)), []
    if plain.any():
        lifetimes = _Lifetimes.of(sample, "parallel")
        result[:, plain] = lifetimes.estimate(t[plain])
        names.append(lifetimes.name(t[plain]))
    if not plain.all():
        systems: tuple[System, ...] = (1, 2, "series")
        parts, t = [_Lifetimes.of(sample, system) for system in systems], t[~plain]
        first, second, both = (part.estimate(t)[0] for part in parts)
        errors, sizes = [], []
        for time in t:
            slopes = parts[0].influence(time) + parts[1].influence(time) - parts[2].influence(time)
            errors.append(np.sqrt((sample.weight * slopes**2).sum()))
            sizes.append(sample.count((sample.failed | (sample.time >= time)).all(axis=0)))
        value = np.clip(first + second - both, np.maximum(first, second), 1.0)
        result[:, ~plain] = np.where(value > 1 - 1e-12, 1.0, value), errors, sizes
        names.append("Kaplan-Meier of 1 + 2 - series")
    return result, ", then ".join(names)
