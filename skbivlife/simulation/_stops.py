"""Read from a life test when the watch of each unit was to end."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME
from skbivlife.nonparametric._kaplan_meier import kaplan_meier

# Takes lifetimes of shape (count, n_components, n_rows), and returns when each watch ends, in a
# shape that broadcasts to theirs.
Stop: TypeAlias = Callable[[Array, np.random.Generator], Array]

# The fewest rows, on average, of a stress level with one stop time, and of one with many.
_ROWS_A_PLANNED_LEVEL = 3
_ROWS_A_RANDOM_LEVEL = 8
_A_MOMENT = 100 * SAME_TIME  # a relative gap that keeps two times distinct


class LifeTest(NamedTuple):
    """Rows in which the same components were watched; `time` is when each was last seen."""

    time: Array
    failed: Array
    entry: Array | None
    covariates: Array | None

    def take(self, rows: Array) -> "LifeTest":
        """Return some rows."""
        entry, covariates = (None if x is None else x[:, rows] for x in self[2:])
        return LifeTest(self.time[:, rows], self.failed[:, rows], entry, covariates)

    @property
    def first_stops(self) -> Array:
        """Each component's earliest survivor, as a column; infinity if all failed."""
        return np.where(self.failed, np.inf, self.time).min(axis=1, keepdims=True)

    @property
    def has_one_stop(self) -> bool:
        """Whether no unit was watched beyond a survivor."""
        return bool((self.time <= self.first_stops).all())

    def as_units(self, time: Array, failed: Array | np.bool_) -> "LifeTest":
        """Return the test in which each pair is one unit, with these records."""
        entry = None if self.entry is None else self.entry.max(axis=0, keepdims=True)
        return LifeTest(time[None], np.atleast_2d(failed), entry, self.covariates)


def fixed_stops(times: Array) -> Stop:
    """Return the rule that ends the watches at these times, whatever the lifetimes."""
    return lambda lifetimes, rng: times


def read_stops(test: LifeTest, scheme: str) -> Stop:
    """Return the rule that ends the watches of a test."""
    named = "auto" if scheme == "series" else scheme
    if len(test.time) == 1:
        return _by_level(test, named)
    together = (test.time[0] == test.time[1]).all()
    if scheme == "series" and not together:
        raise ValueError(
            'censoring="series" does not fit: some pairs have two times. Use censoring="auto".'
        )
    if scheme != "series" and not (together and (test.failed[0] != test.failed[1]).any()):
        return _by_level(test, scheme)

    # Each pair ran until the inspection that found its first failure.
    system_stops = _by_level(test.as_units(test.time[0], test.failed.any(axis=0)), named)

    def at_first_failure(lifetimes: Array, rng: np.random.Generator) -> Array:
        first = lifetimes.min(axis=1, keepdims=True)
        return np.minimum(first, system_stops(first, rng))

    return at_first_failure


def _by_level(test: LifeTest, scheme: str) -> Stop:
    """Return a rule that gives each stress level its own stop times."""
    levels = _stress_levels(test)
    if levels is None:
        return _one_level(test, scheme)
    rules = [_one_level(test.take(rows), scheme) for rows in levels]

    def by_level(lifetimes: Array, rng: np.random.Generator) -> Array:
        stops = np.empty(lifetimes.shape)
        for rows, rule in zip(levels, rules, strict=True):
            stops[..., rows] = rule(lifetimes[..., rows], rng)
        return stops

    return by_level


def _stress_levels(test: LifeTest) -> list[Array] | None:
    """Return the rows of each group that was stopped by a rule of its own, if there are such.

    A group shares the value of one covariate, or of all those that take few values. A covariate
    that differs from row to row makes no groups.
    """
    if test.covariates is None or test.has_one_stop:
        return None
    n_rows = test.time.shape[1]
    most_levels = n_rows / _ROWS_A_PLANNED_LEVEL
    factors = [line for line in test.covariates if np.unique(line).size <= most_levels]
    if not factors:
        return None
    cells = _equal_columns(np.array(factors))
    for levels in [*(_equal_columns(factor[None]) for factor in factors), cells]:
        if len(levels) <= most_levels and all(test.take(rows).has_one_stop for rows in levels):
            return levels
    return cells if len(cells) <= n_rows / _ROWS_A_RANDOM_LEVEL else None


def _equal_columns(table: Array) -> list[Array]:
    """Return the positions of each set of equal columns."""
    order = np.lexsort(table)
    changes = np.diff(table[:, order]).any(axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _one_level(test: LifeTest, scheme: str) -> Stop:
    """Return the type I, type II or random censoring of rows that were all treated alike."""
    time, failed, entry, _ = test
    if scheme in ("type1", "type2") and not test.has_one_stop:
        raise ValueError(
            f"censoring={scheme!r} does not fit: some units were watched beyond a survivor. Use "
            '"random", or pass a function that censors complete lifetimes.'
        )
    complete = failed.all(axis=0)
    if test.has_one_stop:
        # Several failures at the stop are those rounded to it, in a type I test.
        at_a_failure = (time[:, complete] == test.first_stops.min()).any(axis=0).sum() == 1
        if (scheme == "type2" and complete.any()) or (scheme == "auto" and at_a_failure):
            return _after_failures(int(complete.sum()))
        return fixed_stops(test.first_stops)
    if len(time) == 2 and (failed | (time == time.max(axis=0))).all():  # one watch for both
        time, failed, entry, _ = test.as_units(time.max(axis=0), complete)
    rules = [
        _random_stops(time[j], ~failed[j], None if entry is None else entry[j])
        for j in range(len(time))
    ]
    return lambda lifetimes, rng: np.hstack([rule(lifetimes, rng) for rule in rules])


def _after_failures(n_failures: int) -> Stop:
    """Return the type II rule, under which a pair fails when both its components have."""

    def stops(lifetimes: Array, rng: np.random.Generator) -> Array:
        ordered = np.partition(lifetimes.max(axis=1), n_failures - 1)
        return ordered[:, n_failures - 1, None, None]

    return stops


def _random_stops(time: Array, stopped: Array, entry: Array | None) -> Stop:
    """Keep the stop times that were seen, and draw the others given that they came later.

    This is the conditional bootstrap of Davison and Hinkley, "Bootstrap Methods and their
    Application", section 3.5. It draws from the reversed Kaplan-Meier curve.
    """
    # A unit that fails at a stop time does not tell whether its own watch would have ended then.
    exits = np.where(stopped, time, time - _A_MOMENT * abs(time))
    curve = kaplan_meier(exits, stopped, np.ones(time.size), entry)
    hazard = np.cumsum(-np.log1p(-np.minimum(curve.failures / curve.at_risk, 1 - 1e-12)))
    hazard_so_far = np.append(0.0, hazard)[np.searchsorted(curve.times, time)]
    candidates = np.append(curve.times, np.inf)

    def stops(lifetimes: Array, rng: np.random.Generator) -> Array:
        further = rng.standard_exponential((len(lifetimes), 1, time.size))
        drawn = candidates[np.searchsorted(hazard, hazard_so_far + further)]
        return np.where(stopped, time, drawn)

    return stops
