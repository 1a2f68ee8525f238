"""The type I life tests that Ye's estimators read from a table, and their moments."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._law import log_time
from skbivlife.fitting._sandwich import weighted_sums

SYSTEM = 2
LABELS = ("component 1", "component 2", "the system")
_SEEN = 0.9  # the share of a test without survivors that counts as failed


class LifeTests(NamedTuple):
    """The tests that a table holds, one line a test; a row outside a test has the time 0."""

    kinds: list[int]  # 0 and 1 for the components, then SYSTEM
    log_time: Array
    member: Array
    failed: Array
    cause: Array  # 1 where component 1 stopped the system; a tie is half each component's
    dependent: bool  # whether pairs feed several tests
    unused: str  # names the pairs that were watched beyond their first failure, to no avail


def read_tests(sample: Sample) -> LifeTests:
    """Sort the rows into tests, or refuse censoring with more than one stop time a test."""
    paired = sample.observed[0] & sample.observed[1]
    first = np.minimum(*sample.time)
    stopped = sample.failed & (sample.time == first) & paired
    time = np.vstack([sample.time, first])
    failed = np.vstack([sample.failed, stopped[0] | stopped[1]])
    member = np.vstack([sample.observed, paired])
    beyond = paired & (sample.time[0] != sample.time[1])
    # Pairs join the component tests, unless those ran apart and to stop times of their own.
    alone = sample.observed & ~paired
    dependent = bool(beyond.any()) and not (
        alone.any(axis=1).all() and _early_survivors(time, failed, member)[:SYSTEM].any()
    )
    if not dependent:
        member[:SYSTEM] = alone
        failed &= member
        time *= member
    for label, early in zip(LABELS, _early_survivors(time, failed, member), strict=True):
        if early.any():
            raise ValueError(
                f"Ye's estimators need one stop time a test, but the test of {label} has "
                f"survivors ({sample.name_rows(early)}) that left before its last time. Use "
                'method="mle", which takes any censoring.'
            )
    kinds = np.flatnonzero(member.any(axis=1)).tolist()
    lines = slice(None) if len(kinds) == len(time) else kinds
    cause = stopped[0] * np.where(stopped[1], np.float32(0.5), np.float32(1))
    unused = sample.name_rows(beyond) if beyond.any() and not dependent else ""
    for line in time:
        line[:] = log_time(line)
    return LifeTests(kinds, time[lines], member[lines], failed[lines], cause, dependent, unused)


def _early_survivors(time: Array, failed: Array, member: Array) -> Array:
    return member & ~failed & (time < (1 - SAME_TIME) * time.max(axis=1, keepdims=True))


def log_stops(tests: LifeTests, weights: Array, *, need_survivors: bool) -> Array:
    """Return each test's log stop time for each line of weights; NaN if none can be set."""
    stops = np.tile(tests.log_time.max(axis=1), (len(weights), 1))
    if need_survivors:
        alive = tests.member & ~tests.failed
        complete = weighted_sums(lambda rows: [alive[:, rows]], weights)[0] == 0
        for j in np.flatnonzero(complete.any(axis=0)):
            rows = np.flatnonzero(tests.failed[j])
            rows = rows[np.argsort(tests.log_time[j, rows])]
            lines = complete[:, j]
            if rows.size:
                stops[lines, j] = _late_stop(tests.log_time[j, rows], weights[:, rows][lines])
    return stops


def _late_stop(s: Array, weights: Array) -> Array:
    """Return the log of the time midway between the 90% order statistic and the next."""
    seen = np.cumsum(weights, axis=1)
    after = s[np.argmax(seen > (_SEEN + 1e-12) * seen[:, -1:], axis=1)]
    before = np.where((weights > 0) & (s < after[:, None]), s, -np.inf).max(axis=1)
    return np.where(before > -np.inf, np.logaddexp(before, after) - math.log(2), np.nan)


class LogMoments(NamedTuple):
    """Ye's functions of a test's failed share p."""

    p: Array
    c: Array  # the cumulative hazard at the stop
    h: Array  # the mean of log(c / z) over unit exponential failures z before c
    slope: Array  # of h by p
    v: Array  # the test's size times the relative variance of its alpha


def log_moments(n_failed: Array, n_alive: Array) -> LogMoments:
    """Return the moments of a test with these counts.

    Both integrals are Poisson means of harmonic sums. All their terms are positive, so they
    keep their digits at any c, which the forms with the exponential integral do not.
    """
    p = n_failed / (n_failed + n_alive)
    c = np.log1p(n_failed / n_alive)
    most = c.max(where=np.isfinite(c), initial=0.0)
    k = np.arange(1.0, most + 9 * math.sqrt(most) + 20)
    poisson = np.exp(k * np.log(c)[..., None] - c[..., None] - gammaln(k + 1))
    harmonic = np.cumsum(1 / k)
    h = (poisson * harmonic).sum(axis=-1) / p
    square = 2 * (poisson * np.cumsum(harmonic / k)).sum(axis=-1) / p
    slope = np.exp(c) / c - h / p
    return LogMoments(
        p, c, h, slope, (square - h * h + (p * slope) ** 2 * np.exp(-c)) / (p * h * h)
    )
