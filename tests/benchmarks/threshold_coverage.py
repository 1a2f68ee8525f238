"""Measure the bounds of three-parameter Weibull fits and of moment fits of pairs, tail by tail.

    python tests/benchmarks/threshold_coverage.py STUDY [--samples N] [--seed S]

bounds   `confidence_interval` of B10 after each of the three estimators, beside the profile's.
others   The same method on other statistics, other kinds of data and other sizes.
rivals   Other methods for B10, calibration by simulation among them.
pairs    `confidence_interval` after the moment fits of pairs, and other methods.
ye       The public call for B10 on Ye's separate tests, where the shortcut of `pairs` is rough.

Each figure is the percentage of nominal 95% lower bounds above the truth, and then that of upper
bounds below it. A fitted sample without a bound is a miss. Seeds below 100 were used for tuning.
"""

import argparse
import itertools
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import optimize, stats

import skbivlife as sb
from skbivlife import distributions as laws
from skbivlife.data import (
    censor_type1,
    censor_type2,
    from_intervals,
    from_life_tests,
    with_entry,
)
from skbivlife.estimators._unwrap import pose, unwrap
from skbivlife.inference._calibration import accurate_posterior, posterior_ends
from skbivlife.inference._inversion import SimulatedTests, SimulationError, Simulator
from skbivlife.simulation._design import mimic

TAIL = 0.05
LEVEL = 1 - 2 * TAIL  # the ends of such an interval are the two one-sided bounds
ESTIMATORS = {
    "MLE": sb.ThreeParamWeibullMLE(),
    "MPS": sb.ThreeParamWeibullMPS(),
    "MME": sb.ThreeParamWeibullMME(),
}
NO_ENDS = (np.nan, np.nan)


def b10(distribution):
    return distribution.b_life(0.1)


def b_lives(method, thetas, share=0.1):
    """Return a B-life for many lines of coordinates at once."""
    shape, scale, location = method.parameters(thetas.T)
    return location + scale * (-np.log1p(-share)) ** (1 / shape)


def misses(ends, truth):
    low, high = np.transpose(ends)
    return f"{100 * np.mean(~(low <= truth)):4.1f} {100 * np.mean(~(high >= truth)):4.1f}"


def ends_by(function, *arguments, **options):
    with suppress(ValueError):
        interval = function(*arguments, confidence_level=LEVEL, **options)
        return float(interval.low), float(interval.high)
    return NO_ENDS


def draw_tables(life, n, censored, count, key):
    """Return type I tests that leave the share `censored` working, on average."""
    rng = np.random.default_rng(key)
    stop = life.isf(censored) if censored else 1e9
    return [censor_type1(life.rvs(n, rng), stop) for _ in range(count)]


def fit_all(estimator, tables):
    """Return the method, the checked samples, and their coordinates; NaN for a refusal."""
    problems = [pose(estimator, *table, None) for table in tables]
    samples = [problem.sample for problem in problems]
    return problems[0].method, samples, problems[0].method.refit_samples(samples, None)


def posterior_of(method, sample):
    """Return the draws that `confidence_interval` makes with its default seed."""
    return accurate_posterior(method, sample, (TAIL, TAIL), np.random.default_rng(0))


def bounds(count, seed):
    """The three estimators share one posterior, and B10 is evaluated for all draws at once.

    The first samples of each cell show that the public call agrees, and give the distances.
    """
    print("units censored shape location |", " | ".join(ESTIMATORS), "| refused | distances")
    for cell in itertools.product((30, 50), (0, 25), (1, 2, 3, 4), (0, 1)):
        n, censored, shape, location = cell
        life = laws.WeibullDistribution(shape, 1, location)
        tables = draw_tables(life, n, censored / 100, count, [seed, *cell])
        estimates = {}
        for name, estimator in ESTIMATORS.items():
            method, samples, thetas = fit_all(estimator, tables)
            estimates[name] = b_lives(method, thetas)
        estimates = np.column_stack(list(estimates.values()))
        ends = np.empty((count, 2, len(ESTIMATORS)))
        for sample, estimate, line in zip(samples, estimates, ends, strict=True):
            posterior = posterior_of(method, sample)
            values = np.tile(b_lives(method, posterior.thetas)[:, None], estimate.size)
            line[:] = posterior_ends(posterior, values, estimate, (TAIL, TAIL))
        fitted = np.isfinite(estimates)
        figures = [misses(ends[kept, :, j], b10(life)) for j, kept in enumerate(fitted.T)]
        for j, estimator in enumerate(ESTIMATORS.values()):
            model = estimator.fit(*tables[j])
            public = ends_by(sb.confidence_interval, model, *tables[j], statistic=b10)
            np.testing.assert_allclose(public, ends[j, :, j], rtol=1e-6)
        distances = beside_the_profile(tables[:40], estimates[:, 0], ends[:, 0, 0])
        print(*cell, "|", " | ".join(figures), "|", (~fitted).sum(), "|", distances, flush=True)


def beside_the_profile(tables, estimates, lows):
    """Describe the median distance of the lower bound from the MLE, and the profile's."""
    pairs = []
    for table, estimate, low in zip(tables, estimates, lows, strict=False):
        model = ESTIMATORS["MLE"].fit(*table)
        profile = ends_by(partial(sb.profile_ci, statistic=b10), model, *table)[0]
        if np.isfinite(profile):
            pairs.append((estimate - low, estimate - profile))
    ours, theirs = np.median(pairs, axis=0) if pairs else NO_ENDS
    return (
        f"{np.nanmedian(estimates - lows):.4f}; where the profile has a bound ({len(pairs)} of "
        f"{len(tables)}) {ours:.4f} against {theirs:.4f}"
    )


def inspected(time, rng):
    return from_intervals(time // 0.25 * 0.25, time // 0.25 * 0.25 + 0.25)


def at_random(time, rng):
    stops = rng.uniform(0, 2 * np.quantile(time, 0.9), time.size)
    return np.minimum(time, stops), time > stops


def entering_late(time, rng):
    entry = rng.uniform(-1, 1.5, time.size).clip(0)
    return time[time > entry], with_entry(np.zeros((time > entry).sum(), bool), entry[time > entry])


def complete(time, rng):
    return time, None


# The units, the shape, the location and how they are watched.
OTHERS = {
    "30 complete, shape 1, location 0": (30, 1, 0, complete),
    "30 complete, shape 2, location 0": (30, 2, 0, complete),
    "30 complete, shape 4, location 0": (30, 4, 0, complete),
    "30 complete, shape 2, location 1": (30, 2, 1, complete),
    "30 complete, shape 4, location 10": (30, 4, 10, complete),
    "30 complete, shape 0.5": (30, 0.5, 1, complete),
    "10 complete": (10, 2, 1, complete),
    "300 complete": (300, 2, 0, complete),
    "10 failures of 100, type II": (100, 2, 0, lambda time, rng: censor_type2(time, 10)),
    "50 censored at random": (50, 2, 1, at_random),
    "50 inspected": (50, 2, 1, inspected),
    "50 entering late": (50, 2, 0.5, entering_late),
}


def others(count, seed):
    print("case | B1 | B10 | median | shape | scale | location | refused")
    for place, (name, (n, shape, location, watch)) in enumerate(OTHERS.items()):
        life = laws.WeibullDistribution(shape, 1, location)
        rng = np.random.default_rng([seed, place])
        tables = [watch(life.rvs(n, rng), rng) for _ in range(count)]
        method, samples, thetas = fit_all(ESTIMATORS["MLE"], tables)

        def statistics(thetas, method=method):
            lives = [b_lives(method, thetas, share) for share in (0.01, 0.1, 0.5)]
            return np.column_stack([*lives, *method.parameters(thetas.T)])

        ends = []
        for sample, estimate in zip(samples, statistics(thetas), strict=True):
            if np.isfinite(estimate).all():
                posterior = posterior_of(method, sample)
                values = statistics(posterior.thetas)
                ends.append(posterior_ends(posterior, values, estimate, (TAIL, TAIL)))
        truths = [*life.b_life([0.01, 0.1, 0.5]), shape, 1, location]
        figures = map(misses, np.moveaxis(ends, 2, 0), truths)
        print(name, "|", " | ".join(figures), "|", count - len(ends), flush=True)


def simulated_ends(method, sample, theta, rng):
    """Return the percentile, bias-corrected and calibrated ends, from 199 parametric resamples.

    The last take the quantiles of the error over the distance from B10 to the median, which
    would be a pivot if the shape were known.
    """
    thetas = method.refit_samples(mimic(sample).replicate(method, theta, 199, rng), None)
    thetas = thetas[np.isfinite(thetas[:, 0])]
    estimate, median = (b_lives(method, theta, share) for share in (0.1, 0.5))
    lives, medians = (b_lives(method, thetas, share) for share in (0.1, 0.5))
    quantiles = partial(np.quantile, method="weibull")
    bias = stats.norm.ppf(np.mean(lives < estimate))
    corrected = stats.norm.cdf(2 * bias + stats.norm.ppf([TAIL, 1 - TAIL]))
    pivots = quantiles((lives - estimate) / (medians - lives), [1 - TAIL, TAIL])
    calibrated = estimate - pivots * (median - estimate)
    return quantiles(lives, [TAIL, 1 - TAIL]), quantiles(lives, corrected), calibrated


def rivals(count, seed):
    print("30 units, 25% censored. Each method: the two tails, then the median lower bound.")
    for shape, location in itertools.product((1, 2, 4), (0, 1)):
        life = laws.WeibullDistribution(shape, 1, location)
        tables = draw_tables(life, 30, 0.25, count, [seed, shape, location])
        rng = np.random.default_rng([seed, shape, location, 1])
        ends = {}
        for name in ("MME", "MLE"):
            method, samples, thetas = fit_all(ESTIMATORS[name], tables)
            fits = [fit for fit in zip(samples, thetas, strict=True) if np.isfinite(fit[1]).all()]
            simulated = zip(*(simulated_ends(method, *fit, rng) for fit in fits), strict=True)
            kinds = (f"{name} {kind}" for kind in ("percentile", "bias-corrected", "calibrated"))
            ends |= zip(kinds, simulated, strict=True)
        ends["limited posterior"], ends["confidence_interval"] = [], []
        for sample, theta in fits:
            posterior = posterior_of(method, sample)
            arguments = b_lives(method, posterior.thetas)[:, None], b_lives(method, theta[None])
            for name, free in zip(
                list(ends)[-2:], (posterior.limited, posterior.free), strict=True
            ):
                both = posterior_ends(posterior._replace(free=free), *arguments, (TAIL, TAIL))
                ends[name].append(both[:, 0])
        ends["profile"] = [
            ends_by(sb.profile_ci, ESTIMATORS["MLE"].fit(*table), *table, statistic=b10)
            for table in tables
        ]
        print(f"shape {shape}, location {location}, B10 {b10(life):.3f}")
        for name, both in ends.items():
            low = np.nanmedian(np.array(both)[:, 0])
            print(f"  {name:20} {misses(both, b10(life))} {low:.3f}", flush=True)


def as_pairs(n, stop):
    return lambda pair, rng: censor_type1(pair.rvs(n, rng), stop)


def as_life_tests(pair, rng):
    first, second, system = (pair.rvs(30, rng) for _ in range(3))
    time, working = censor_type1(system.min(axis=1), 1.0)
    cause = np.where(working, 0, system.argmin(axis=1) + 1)
    tests = censor_type1(first[:, 0], 1.2), censor_type1(second[:, 1], 1.2), (time, cause)
    return from_life_tests(*tests)


def lee(tau):
    return laws.LeeDistribution.from_scales(1.0, 1.2, 2.0, 1 - tau)


def copula(tau):
    return laws.MarshallOlkinCopulaDistribution(2 * tau / (1 + tau), laws.WeibullDistribution(2, 1))


PAIRS = {
    "Lee moments, 30 pairs, tau 0.4": (sb.LeeBVWEstimator("moments"), lee(0.4), as_pairs(30, 1.2)),
    "Lee moments, 30 pairs, tau 0.05": (
        sb.LeeBVWEstimator("moments"),
        lee(0.05),
        as_pairs(30, 1.2),
    ),
    "Ye, three tests of 30, tau 0.4": (sb.LeeBVWEstimator("ye"), lee(0.4), as_life_tests),
    "copula, 30 complete, tau 0.4": (sb.MarshallOlkinCopula(), copula(0.4), as_pairs(30, 99)),
    "copula, 30 censored, tau 0.05": (sb.MarshallOlkinCopula(), copula(0.05), as_pairs(30, 1.0)),
}
PAIR_STATISTICS = {"B10": b10, "tau": lambda pair: pair.kendall_tau()}


def holds_truth(tests, index, truth):
    """Return ends that stand for the test of the true value alone, which saves the search."""
    estimate = tests.estimate[index]
    sign = 1 if truth > estimate else -1
    direction = sign * tests.direction(index)

    def excess(reach):
        return sign * (tests.element(index, tests.model(reach * direction)[None])[0] - truth)

    rejected = False
    if excess(0.5) < 0:  # a truth within half a standard error is never rejected
        rejected = True
        if excess(30) > 0:
            model = tests.model(optimize.brentq(excess, 0.5, 30, xtol=0.01) * direction)
            rejected = tests.chance(index, sign, tests.simulator.refits(model, 199), 199) < TAIL
    return (estimate, estimate) if rejected else (truth, truth)


def pairs(count, seed):
    """The first samples of each case show how often the public call gives the same verdict."""
    print("case | statistic | simulated tests | delta | BCa, 399 cases | same verdict")

    def both(pair):
        return [statistic(pair) for statistic in PAIR_STATISTICS.values()]

    def arrays(function, *arguments, **options):
        with suppress(ValueError):
            interval = function(*arguments, confidence_level=LEVEL, **options)
            return np.column_stack([interval.low, interval.high])
        return np.full((2, 2), np.nan)

    for place, (name, (estimator, pair, watch)) in enumerate(PAIRS.items()):
        rng = np.random.default_rng([seed, place])
        truths = np.array(both(pair))
        tested, delta, bca, public = [], [], [], []
        for _ in range(count):
            table = watch(pair, rng)
            try:
                model = estimator.fit(*table)
            except ValueError:
                continue
            fitted, sample = unwrap(model).refit(*table)
            try:
                tests = SimulatedTests(Simulator(fitted, mimic(sample), rng, None), both, 100)
                tested.append([holds_truth(tests, *element) for element in enumerate(truths)])
            except SimulationError:
                tested.append(arrays(sb.confidence_interval, model, *table, statistic=both))
            delta.append(arrays(sb.delta_method, model, both))
            if len(bca) < count // 3:
                options = {"statistic": both, "n_resamples": 399, "random_state": rng}
                bca.append(arrays(sb.bootstrap_ci, model, *table, **options))
            if len(public) < count // 25:
                public.append(arrays(sb.confidence_interval, model, *table, statistic=both))
        for j, statistic in enumerate(PAIR_STATISTICS):
            figures = [misses(np.array(ends)[:, j], truths[j]) for ends in (tested, delta, bca)]
            low, high = np.array([public, tested[: len(public)]])[:, :, j].T
            holds = (low <= truths[j]) & (truths[j] <= high)
            same = f"{(holds[:, 0] == holds[:, 1]).sum()} of {len(public)}"
            print(name, statistic, *figures, same, sep=" | ", flush=True)


def ye(count, seed):
    pair = lee(0.4)
    rng = np.random.default_rng([seed, len(PAIRS)])
    ends = []
    for _ in range(count):
        table = as_life_tests(pair, rng)
        with suppress(ValueError):  # a sample that cannot be fitted
            model = sb.LeeBVWEstimator("ye").fit(*table)
            ends.append(ends_by(sb.confidence_interval, model, *table, statistic=b10))
    print(f"{len(ends)} fitted samples |", misses(ends, b10(pair)))


STUDIES = {"bounds": (bounds, 1000), "others": (others, 500), "rivals": (rivals, 200)}
STUDIES |= {"pairs": (pairs, 400), "ye": (ye, 300)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--samples", type=int)
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    study, default = STUDIES[arguments.study]
    warnings.simplefilter("ignore")  # a fit that warns counts like any other
    study(arguments.samples or default, arguments.seed)
