"""Simulate samples that are censored as the data were."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from skbivlife._utils import Array, check_option, name_rows
from skbivlife.data._sample import Sample
from skbivlife.data._validation import check_sample
from skbivlife.fitting._method import Method
from skbivlife.nonparametric._kaplan_meier import kaplan_meier
from skbivlife.simulation._inspections import is_current_status, read_schedules

Censoring: TypeAlias = str | Callable[..., Any]
# Takes the lifetimes of one test, and returns the times at which each watch ends.
Stop: TypeAlias = Callable[[Array, np.random.Generator], Any]

SCHEMES = ("auto", "none", "type1", "type2", "series", "random")
_MOST_ROWS = 10_000_000
_MOST_REJECTIONS = 2000


def apply_censoring(censoring: Callable[..., Any], X: Array, rng: np.random.Generator) -> Any:
    """Call a user's ``censoring(X)``, with `rng` if it takes an argument of that name."""
    takes_rng = "rng" in inspect.signature(censoring).parameters
    result = censoring(X, rng=rng) if takes_rng else censoring(X)
    if not (isinstance(result, tuple) and len(result) == 2):
        raise TypeError(
            "censoring must take complete lifetimes and return (X, censor), as "
            "lambda X: censor_type1(X, 100) does."
        )
    return result


class Design(ABC):
    """How the lifetimes of a study were watched."""

    @abstractmethod
    def simulate(self, distribution: Any, rng: np.random.Generator) -> Sample:
        """Draw and censor one sample."""

    def replicate(
        self, method: Method, theta: Array, count: int, rng: np.random.Generator
    ) -> list[Sample]:
        """Draw and censor `count` samples from a method's model at these coordinates."""
        distribution = method.baseline(theta)
        return [self.simulate(distribution, rng) for _ in range(count)]


@dataclass(frozen=True)
class StatedDesign(Design):
    """The user's own function from complete lifetimes to ``(X, censor)``."""

    censoring: Callable[..., Any]
    shape: tuple[int, int]
    resolution: float | None

    def simulate(self, distribution: Any, rng: np.random.Generator) -> Sample:
        """Draw and censor one sample."""
        lifetimes = _round(distribution.rvs(self.shape[1], rng), self.resolution)
        if lifetimes.min() < 0:
            raise ValueError(
                "The fitted location is negative, and so are some lifetimes simulated from it, "
                "which a censoring function cannot take. Use min_location=0, or name the scheme."
            )
        X, censor = apply_censoring(self.censoring, lifetimes, rng)
        return check_sample(X, censor, n_components=self.shape[0]).informative()


class ObservedDesign(Design):
    """The tests, stop times, entries and inspections that a sample shows."""

    def __init__(self, sample: Sample, scheme: str, resolution: float | None) -> None:
        self.sample, self.resolution, kinds = sample, resolution, sample.test_kind
        self.schedules = [] if sample.upper is None else read_schedules(sample)
        self.tests: list[tuple[Any, Stop]] = []
        if scheme == "auto" and (sample.upper is not None or sample.entry is not None):
            scheme = "random"  # which includes type I; such a study does not stop at a failure
        if sample.upper is not None and is_current_status(sample):
            visits = np.where(sample.observed, sample.last_seen, -np.inf)
            self.tests.append((..., lambda life, rng: visits))
            return
        # Where times are coarse, many failures fall on the mate's last visit by chance.
        series = sample.series_rows & (resolution is None and sample.upper is None)
        for kind in np.unique(kinds):
            rows = np.flatnonzero(kinds == kind)
            place = np.ix_(np.flatnonzero(sample.observed[:, rows[0]]), rows)
            entry = None if sample.entry is None else sample.entry[place]
            seen = sample.last_seen[place], sample.failed[place], entry
            self.tests.append((place, _stop_rule(*seen, series[rows], scheme)))

    def simulate(self, distribution: Any, rng: np.random.Generator) -> Sample:
        """Draw and censor one sample."""
        sample, life = self.sample, self._draw(distribution, rng)
        lower = upper = _round(life, self.resolution)
        if self.schedules:
            seen = np.stack([f(t, rng) for f, t in zip(self.schedules, life, strict=True)], axis=1)
            lower, upper = np.where(seen[0] < seen[1], seen, upper)
        if sample.entry is not None:
            lower, upper = np.maximum(lower, sample.entry), np.maximum(upper, sample.entry)
        stop = np.full(life.shape, -np.inf)
        for place, rule in self.tests:
            stop[place] = rule(upper[place], rng)
        # The watch ends with an inspection, which finds a failure since the one before.
        failed = (upper <= stop) | ((lower < upper) & (life <= stop))
        time = np.where(failed, lower, np.maximum(stop, 0.0))
        ends = None if sample.upper is None else np.where(failed, np.minimum(upper, stop), np.inf)
        return Sample(time, failed, sample.weight, ends, sample.entry)

    def _draw(self, distribution: Any, rng: np.random.Generator) -> Array:
        def draw(size: int) -> Array:
            return np.ascontiguousarray(distribution.rvs(size, rng).reshape(size, -1).T)

        life, entry = draw(len(self.sample)), self.sample.entry
        if entry is None:
            return life
        rows = np.arange(life.shape[1])
        for _ in range(_MOST_REJECTIONS):
            rows = rows[(life[:, rows] <= entry[:, rows]).any(axis=0)]
            if not rows.size:
                return life
            # The last few rows are the hard ones, so each gets many tries at once.
            tries = np.repeat(rows, max(1, 1000 // rows.size))
            drawn = draw(tries.size)
            good = (drawn > entry[:, tries]).all(axis=0)
            life[:, tries[good]] = drawn[:, good]
        raise ValueError(
            "The fitted model almost never outlives some entry times, so these data cannot be "
            'simulated. Use another model, or for a bootstrap resampling="cases".'
        )


def mimic(sample: Sample, censoring: Censoring = "auto", resolution: float | None = None) -> Design:
    """Return the design of a sample, whose weights count copies."""
    copies = np.rint(sample.weight)
    if (copies != sample.weight).any() or copies.sum() > _MOST_ROWS:
        raise ValueError(
            f"To simulate data like these, sample_weight must be whole numbers that sum to at most "
            f'{_MOST_ROWS:,}. Round them, or for a bootstrap use resampling="cases".'
        )
    if callable(censoring):
        return StatedDesign(censoring, (len(sample.time), int(copies.sum())), resolution)
    check_option("censoring", censoring, SCHEMES)
    sample = sample.distinct()[0]
    each = sample.take(np.repeat(np.arange(len(sample)), sample.weight.astype(int)))
    each = Sample(each.time, each.failed, np.ones(len(each)), each.upper, each.entry)
    return ObservedDesign(each, censoring, resolution)


def _round(life: Array, step: float | None) -> Array:
    return life if step is None else np.rint(life / step) * step


def _stop_rule(time: Array, failed: Array, entry: Array | None, series: Array, scheme: str) -> Stop:
    """Return the rule that ends the watches of one test, which has one line or two."""
    if len(time) == 1:
        return _watch_rule(time, failed, entry, "auto" if scheme == "series" else scheme)
    level = time[0] == time[1]
    if scheme == "series" or (level.all() and (failed[0] != failed[1]).any()):
        if not level.all():
            raise ValueError('censoring="series" does not fit: some pairs have two times.')
        start = None if entry is None else entry.max(axis=0, keepdims=True)
        inner = "auto" if scheme == "series" else scheme
        system = _watch_rule(time[:1], failed.any(axis=0, keepdims=True), start, inner)
        return lambda life, rng: np.minimum(life.min(axis=0), system(life.min(0)[None], rng))
    if not series.any():
        return _watch_rule(time, failed, entry, scheme)
    rule, apart = _watch_rule(time, failed | series, entry, scheme), ~level & failed.any(axis=0)
    share = series.sum() / (series | apart).sum()

    def mixed(life: Array, rng: np.random.Generator) -> Array:
        in_series = series | (~apart & (rng.random(level.size) < share))
        return np.minimum(rule(life, rng), np.where(in_series, life.min(axis=0), np.inf))

    return mixed


def _watch_rule(time: Array, failed: Any, entry: Array | None, scheme: str) -> Stop:
    """Return the rule for a test in which a failure does not end the mate's watch."""
    limits = np.where(failed, np.inf, time).min(axis=1, keepdims=True)
    one_stop = bool((time <= limits).all())
    if scheme in ("type1", "type2") and not one_stop:
        raise ValueError(
            f"censoring={scheme!r} does not fit: some units were watched beyond a survivor. Use "
            '"random", or pass a function that censors complete lifetimes.'
        )
    if scheme == "none" and not failed.all():
        raise ValueError(f'censoring="none" does not fit: {name_rows(~failed)} has survivors.')
    complete = failed.all(axis=0)
    # Several failures at the stop are those rounded to it, in a type I test.
    at_a_failure = one_stop and (time[:, complete] == limits.min()).any(axis=0).sum() == 1
    if (scheme == "type2" and complete.any()) or (scheme == "auto" and at_a_failure):
        last = complete.sum() - 1
        return lambda life, rng: np.partition(life.max(axis=0), last)[last]
    if one_stop:
        return lambda life, rng: limits
    if len(time) == 2 and (failed | (time == time.max(axis=0))).all():  # one watch for both
        start = None if entry is None else entry.max(axis=0)
        return _random_stops(time.max(axis=0), ~complete, start)
    starts = [None] * len(time) if entry is None else entry
    rules = [_random_stops(*line) for line in zip(time, ~failed, starts, strict=True)]
    return lambda life, rng: np.array([rule(life, rng) for rule in rules])


def _random_stops(time: Array, stopped: Any, entry: Array | None) -> Stop:
    """Keep the stop times that were seen, and draw the others given that they came later.

    This is Davison and Hinkley's conditional bootstrap, from the reversed Kaplan-Meier curve.
    """
    # A unit that fails at a stop time does not tell whether its own watch would have ended then.
    curve = kaplan_meier(
        np.where(stopped, time, np.nextafter(time, -np.inf)), stopped, np.ones(time.size), entry
    )
    hazard = np.cumsum(-np.log1p(-np.minimum(curve.failures / curve.at_risk, 1 - 1e-12)))
    reached = np.append(0.0, hazard)[np.searchsorted(curve.times, time)]
    times = np.append(curve.times, np.inf)

    def stops(life: Array, rng: np.random.Generator) -> Array:
        drawn = times[np.searchsorted(hazard, reached + rng.standard_exponential(time.size))]
        return np.where(stopped, time, drawn)

    return stops
