"""System reliability without a model: the relative frequency, Kaplan-Meier and Turnbull."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._interval import (
    TRANSFORMS,
    Alternative,
    Interval,
    method_name,
    open_ends,
    tail_probabilities,
)
from skbivlife._utils import Array, check_option, warn
from skbivlife.data._durations import warn_if_duration
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import SYSTEMS, System
from skbivlife.nonparametric._kaplan_meier import weight_reaching
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._parallel_system import (
    PARTS,
    either_works,
    shared_watch_end,
    standard_error,
)
from skbivlife.nonparametric._reading import (
    USE_A_MODEL,
    read_mission_times,
    read_sample,
    refuse_marked_series_rows,
    warn_if_censored_by_mate,
    warn_if_inspected_apart,
)
from skbivlife.nonparametric._same_times import snap_to_sample
from skbivlife.nonparametric._shares import share_ends


def empirical_reliability(
    X: ArrayLike,
    censor: ArrayLike | None,
    t: ArrayLike,
    *,
    system: System = "series",
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    transform: str | None = "loglog",
    sample_weight: ArrayLike | None = None,
) -> Interval:
    """Estimate the probability that a system outlives `t`, without a model.

    This is the share of systems alive at `t`, with its binomial variance. Once systems are
    censored before `t`, or enter late, it is Kaplan-Meier's estimate with Greenwood's variance.
    Where the estimate is 1 or 0, the interval is the exact binomial one.

    Where the intervals between inspections overlap, it is Turnbull's estimate. That has no valid
    standard error, and its interval is the likelihood ratio's, which errs on the wide side.

    Parameters
    ----------
    X, censor : array-like
        As in an estimator's `fit`: pairs or single lifetimes. `censor` may be None.
    t : array-like
        Mission times. One beyond the last survivor gets NaN and a warning. So does one inside a
        range over which Turnbull's curve falls, though it still has an interval.
    system : {"series", "parallel", 1, 2}, default="series"
        A series system needs both components and a parallel one either; 1 or 2 is that
        component. Once a component is censored before its mate's time, the parallel estimate
        is that of 1 plus that of 2 minus that of the series system. Series systems with masked
        causes or inspections show only "series".
    confidence_level : float, default=0.95
        The level of the intervals.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives a lower bound, and "less" an upper one.
    transform : {"loglog", "logit", "log", None}, default="loglog"
        The scale on which the interval is symmetric. None is the plain Wald interval. The
        likelihood ratio's interval is the same on every scale.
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

    Units inspected at different times:

    >>> from skbivlife.data import from_intervals
    >>> X, censor = from_intervals([0, 1, 2, 3, 4, 6], [2, 3, 5, np.inf, 7, np.inf])
    >>> print(f"{empirical_reliability(X, censor, 3).estimate:.4f}")
    0.6667
    """
    check_option("system", system, SYSTEMS)
    check_option("transform", transform, TRANSFORMS)
    tail_probabilities(confidence_level, alternative)
    sample = read_sample(X, censor, sample_weight, None)
    times = read_mission_times(t, sample)
    warn_if_duration("t", t, sample.source.in_days)

    table = _Table(snap_to_sample(times.ravel(), sample), confidence_level, alternative, transform)
    _estimate(sample, system, table)
    estimate, error, low, high = table.columns.reshape(4, *times.shape)
    low = np.where((times == 0) & (estimate == 1), 1.0, low)
    low, high = open_ends(low, high, alternative, (0.0, 1.0))
    names = tuple(f"R({time:.10g})" for time in times.flat)
    method = "; ".join(table.methods)
    return Interval(
        estimate, error, low, high, names, confidence_level, method, alternative=alternative
    )


@dataclass
class _Table:
    """The estimate, standard error, low and high at each time, filled in by several methods."""

    t: Array
    confidence_level: float
    alternative: Alternative
    transform: str | None

    def __post_init__(self) -> None:
        self.columns = np.full((4, self.t.size), np.nan)
        self.methods: list[str] = []

    def fill_wald(
        self, where: Array, name: str, estimate: Array, error: Array, size: Array
    ) -> None:
        """Enter estimates that have a standard error."""
        error = np.where(np.isnan(estimate), np.nan, error)
        options = self.confidence_level, self.alternative, self.transform
        self.columns[:, where] = estimate, error, *share_ends(estimate, error, size, *options)
        self.methods.append(method_name(name, self.transform))

    def fill_likelihood_ratio(self, where: Array, name: str, lives: SystemLives) -> None:
        """Enter the likelihood-ratio bounds of Turnbull's estimate."""
        t, place = np.unique(self.t[where], return_inverse=True)
        likelihood = lives.likelihood(t)
        below, above = tail_probabilities(self.confidence_level, self.alternative)
        if below:
            self.columns[2, where] = likelihood.bounds(t, below, upper=False)[place]
        if above:
            self.columns[3, where] = likelihood.bounds(t, above, upper=True)[place]
        self.methods.append(f"{name}, likelihood ratio")


def _estimate(sample: Sample, system: System, table: _Table) -> None:
    """Fill the table for any system, after the warnings that the data call for."""
    everywhere = np.ones(table.t.size, dtype=bool)
    if len(sample.time) == 1:
        if system not in ("series", 1):
            raise ValueError(f"system={system!r} needs pairs, but X has one lifetime a row.")
        _estimate_directly(SystemLives.of(sample, system), table, everywhere)
    elif system == "series":
        warn_if_inspected_apart(sample)
        alone = sample.count(~sample.observed.all(axis=0))
        remark = f" without {alone:g} rows of one component" if alone else ""
        _estimate_directly(SystemLives.of(sample, system), table, everywhere, remark)
    elif system == "parallel":
        direct = table.t <= shared_watch_end(sample)
        if _warn_if_independence_is_needed(sample, system, (0, 1)):
            direct[:] = False
        warn_if_inspected_apart(sample)
        if direct.any():
            _estimate_directly(SystemLives.of(sample, system), table, direct)
        if not direct.all():
            _estimate_by_parts(sample, table, ~direct)
    else:
        _warn_if_independence_is_needed(sample, system, (int(system) - 1,))
        _estimate_directly(SystemLives.of(sample, system), table, everywhere)


def _warn_if_independence_is_needed(
    sample: Sample, system: System, components: tuple[int, ...]
) -> bool:
    refuse_marked_series_rows(sample, f"system={system!r}")
    in_series = warn_if_censored_by_mate(sample, components)
    late = sample.entry is not None and any(sample.entry[1 - j].any() for j in components)
    if late:
        warn(
            "With late entry a component is seen only if its mate outlived its entry, so this "
            f"estimate is right only if the components are independent. {USE_A_MODEL}"
        )
    return in_series or late


def _reliability(lives: SystemLives, t: Array) -> Array:
    """Return the estimate; NaN, with a warning, where the data leave it open."""
    curve = lives.turnbull if lives.overlapped(t).any() else lives.kaplan_meier
    return np.where(lives.unknown(t, curve), np.nan, curve.at(t))


def _estimate_directly(lives: SystemLives, table: _Table, where: Array, remark: str = "") -> None:
    """Estimate from the system's own lifetimes."""
    table.columns[0, where] = _reliability(lives, table.t[where])
    overlapped = where & lives.overlapped(table.t)
    plain = where & ~overlapped
    if plain.any():
        t = table.t[plain]
        curve = lives.kaplan_meier
        # Turnbull's estimate equals this one here, but for its last digits.
        estimate = np.where(np.isnan(table.columns[0, plain]), np.nan, curve.at(t))
        error = estimate * np.sqrt(curve.greenwood(t))
        censored = lives.entry is not None or (~lives.failed & (lives.time < t.max())).any()
        name = "Kaplan-Meier" if censored else "relative frequency"
        table.fill_wald(plain, name + remark, estimate, error, lives.equivalent_size(t))
    if overlapped.any():
        beyond = (table.t > lives.time.max()) & np.isnan(table.columns[0])
        table.fill_likelihood_ratio(overlapped & ~beyond, "Turnbull" + remark, lives)


def _estimate_by_parts(sample: Sample, table: _Table, where: Array) -> None:
    """Estimate a parallel system from its components and the series system."""
    parts = [SystemLives.of(sample, system) for system in PARTS]
    table.columns[0, where] = either_works(*(_reliability(part, table.t[where]) for part in parts))
    overlapped = where & np.any([part.overlapped(table.t) for part in parts], axis=0)
    plain = where & ~overlapped
    if plain.any():
        t = table.t[plain]
        error = standard_error(parts, sample.weight, t)
        known_until = np.where(sample.failed, np.inf, sample.time).min(axis=0)
        size = weight_reaching(known_until, sample.weight, t)
        name = "Kaplan-Meier of 1 + 2 - series"
        table.fill_wald(plain, name, table.columns[0, plain], error, size)
    if overlapped.any():
        table.methods.append("Turnbull of 1 + 2 - series, no interval")
        warn(
            f"At t={table.t[overlapped].min():g} the parallel estimate combines three of "
            f"Turnbull's curves, and has no interval: low and high are NaN. {USE_A_MODEL}"
        )
