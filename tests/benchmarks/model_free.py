"""Coverage and speed of the estimates that need no model, and the Brier score's false alarms.

Run it as ``python tests/benchmarks/model_free.py [samples]``.
"""

import sys
import time
import warnings

import numpy as np

import skbivlife as sk
from skbivlife.data import as_target, censor_type1, from_intervals, from_series, with_entry
from skbivlife.distributions import LeeDistribution
from skbivlife.metrics import neg_integrated_brier_score

TRUTH = LeeDistribution.from_scales(1.0, 1.4, 1.5, 0.6)
AGE = 0.6


def inspected(size, n_visits, rng):
    """Return component 1, seen at its own irregular visits, which span about 1.5 scales."""
    lives = TRUTH.rvs(size, rng)[:, :1]
    visits = np.cumsum(rng.uniform(0, 3 / n_visits, (size, n_visits)), axis=1)
    passed = visits < lives
    lower = np.where(passed, visits, 0).max(axis=1)
    return from_intervals(lower, np.where(passed, np.inf, visits).min(axis=1))


def masked(size, rng):
    """Return censored series systems, of whose failures 40% are masked."""
    lives = TRUTH.rvs(size, rng)
    time, alive = censor_type1(lives.min(axis=1), rng.uniform(0.3, 2, size))
    cause = (1 + lives.argmin(axis=1)) * ~alive
    return from_series(time, cause, masked=~alive & (rng.random(size) < 0.4))


def report_misses(name, intervals, truth):
    below = np.mean([truth < np.ravel(interval.low)[0] for interval in intervals])
    above = np.mean([truth > np.ravel(interval.high)[0] for interval in intervals])
    print(f"{name}: the truth is below {below:.1%} and above {above:.1%} of the 95% intervals")


def coverage(n_samples, rng):
    for size, n_visits in [(50, 1), (50, 5), (200, 5)]:
        samples = (inspected(size, n_visits, rng) for _ in range(n_samples))
        intervals = [sk.empirical_reliability(*data, AGE) for data in samples]
        name = f"Turnbull, {size} units, {n_visits} visit(s)"
        report_misses(name, intervals, TRUTH.reliability(AGE, 1))
    for size in (50, 200):
        intervals = [sk.empirical_incidence(*masked(size, rng), AGE) for _ in range(4 * n_samples)]
        name = f"Aalen-Johansen, {size} systems, 40% masked"
        report_misses(name, intervals, TRUTH.cumulative_incidence(AGE)[0])


def false_alarms(n_samples, rng):
    """Count warnings on data whose censoring and entry do not depend on the covariate."""

    def draw(size):
        Z = rng.normal(size=(size, 1))
        lives = rng.weibull(1.5, size) * np.exp(0.6 * Z[:, 0])
        entry = np.maximum(rng.uniform(-1, 1, size), 0)
        time, alive = censor_type1(lives, entry + rng.uniform(0.2, 3, size))
        seen = lives > entry
        return Z[seen], as_target(time[seen], with_entry(alive[seen], entry[seen]))

    model = sk.AFTRegressor().fit(*draw(200))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(n_samples):
            neg_integrated_brier_score(model, *draw(150))
    print(f"Brier score: {len(caught)} warnings in {n_samples} clean samples")


def speed(rng):
    for size in (6_000, 60_000):
        pairs = censor_type1(TRUTH.rvs(size, rng), rng.exponential(2, (size, 2)))
        visits = inspected(size, 5, rng)
        began = time.process_time()
        sk.empirical_reliability(*pairs, np.linspace(0, 1.5, size), system="parallel")
        between = time.process_time()
        sk.empirical_reliability(*visits, AGE)
        ended = time.process_time()
        print(
            f"{size:,} rows: parallel at as many times {between - began:.2f} s, "
            f"Turnbull with one interval {ended - between:.2f} s"
        )


def main(n_samples=300):
    # An age inside one of Turnbull's falls has no estimate, but still has an interval.
    warnings.filterwarnings("ignore", "The intervals leave open")
    rng = np.random.default_rng(2026)
    coverage(n_samples, rng)
    false_alarms(4 * n_samples, rng)
    speed(rng)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
