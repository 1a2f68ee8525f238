"""Measure how often the 95% one-sided bounds of `confidence_interval` miss the truth.

    python tests/benchmarks/interval_coverage.py [--samples 1000] [--calls 25] [--only Lee pivots]

A bound misses if r* at the true value passes the normal quantile, so each sample needs one
constrained fit. Where that fit fails, the public call decides, and a sample that it refuses is a
miss in both tails. The first `--calls` samples all get the public call too: they show that it
agrees, and give the median distance from the estimate to the lower bound (for B10, the log of
their ratio). Samples that the estimator itself refuses are replaced and counted.

The last table sets the plain Weibull's bounds beside the exact ones for type II data.
"""

import argparse
import math
import time
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri
from sklearn.base import clone

import skbivlife as sb
from skbivlife import distributions as laws
from skbivlife.data import as_target, censor_type1, censor_type2
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._batch import BatchStatistic
from skbivlife.inference._region import Region
from skbivlife.inference._skovgaard import Corrector, ModifiedProfile

Z = ndtri(0.95)
# The number of units or pairs, and the number of components that are expected to fail.
DESIGNS = {"15 complete": (15, None), "10 of 30": (30, 10), "10 of 100": (100, 10)}
LONGER = {"half failed": (30, 30)}


class Case(NamedTuple):
    """`draw(rng)` returns data; `truth` is the distribution, at the covariates `at` if any."""

    estimator: object
    truth: object
    draw: Callable
    quantities: tuple[str, ...]
    at: object = None


def life_test(estimator, truth, design, quantities=("series", "parallel", "tau")):
    """Return a test that stops when the design expects its number of failed components."""
    n, failures = (DESIGNS | LONGER)[design]
    if failures is None:
        return Case(estimator, truth, lambda rng: (truth.rvs(n, rng), None), quantities)
    margins = getattr(truth, "marginals", [truth])
    stop = brentq(lambda t: n * sum(margin.cdf(t) for margin in margins) - failures, 1e-3, 10)
    return Case(estimator, truth, lambda rng: censor_type1(truth.rvs(n, rng), stop), quantities)


def cases():
    weibull = laws.WeibullDistribution(2.0, 1.0)
    for design in DESIGNS:
        yield f"Weibull, {design}", life_test(sb.WeibullMLE(), weibull, design, ("B10",))
    for tau in (0.05, 0.4):
        lee = laws.LeeDistribution.from_scales(1.0, 1.2, 2.0, 1 - tau)
        for design in DESIGNS:
            yield f"Lee, tau {tau}, {design}", life_test(sb.LeeBVWEstimator(), lee, design)

    # Kendall's tau is about 0.4 in each of these, and 0.35 under load sharing.
    copula = partial(laws.CopulaDistribution, scale1=1.0, scale2=1.2, shape=2.0)
    others = {
        "Marshall-Olkin": (
            sb.MarshallOlkinBVW(),
            laws.MarshallOlkinDistribution(0.5, 0.25, 0.5, 2),
        ),
        "Weinman": (sb.WeinmanBVE(), laws.WeinmanDistribution(1.5, 0.57)),
        "Freund": (sb.FreundBVW(), laws.FreundDistribution(0.7, 0.5, 1.9, 1.3, 2.0)),
        "Clayton": (sb.ClaytonBVW(), laws.ClaytonDistribution(1.0, 1.2, 2.0, 4 / 3)),
        "Frank": (sb.CopulaMLE("frank"), copula("frank", theta=4.16)),
        "Gumbel, lognormal": (
            sb.CopulaMLE(margins="lognormal"),
            copula("gumbel", theta=5 / 3, margins="lognormal"),
        ),
        "Clayton, log-logistic": (
            sb.CopulaMLE("clayton", margins="loglogistic"),
            copula("clayton", theta=4 / 3, margins="loglogistic"),
        ),
    }
    for name, (estimator, truth) in others.items():
        yield f"{name}, 10 of 30", life_test(estimator, truth, "10 of 30")
    # Ten failures often hold too few second ones to fit these three, so the fitted samples are a
    # selected share. In a longer test nearly all can be fitted.
    for name in ("Weinman", "Freund", "Frank"):
        yield f"{name}, 30 pairs, half failed", life_test(*others[name], "half failed")
    apart = laws.IndependentDistribution(1.0, 1.2, 2.0)
    independent = life_test(sb.IndependentWeibull(), apart, "10 of 30", ("series", "parallel"))
    yield "Independent, 10 of 30", independent
    yield "Motor insulation, at 130 C", motor_test()


def motor_test():
    """Return Nelson and Hahn's design, with the Arrhenius-Weibull fit of their data as truth."""
    celsius = np.repeat([150.0, 170.0, 190.0, 220.0], 10)[:, None]
    stops = np.repeat([8064.0, 5448.0, 1680.0, 528.0], 10)
    arrhenius = 11604.518 / (celsius + 273.15)
    use = 11604.518 / (130 + 273.15)
    truth = laws.WeibullDistribution(3.07272, 22797 / (-math.log(0.9)) ** (1 / 3.07272))
    ratios = np.exp(0.837939 * (arrhenius[:, 0] - use))

    def draw(rng):
        lifetimes = truth.rvs(40, rng) * ratios
        return arrhenius, as_target(np.minimum(lifetimes, stops), lifetimes > stops)

    return Case(sb.AFTRegressor(), truth, draw, ("B10",), [[use]])


def statistic_of(quantity):
    if quantity == "tau":
        return lambda d: d.kendall_tau()
    return lambda d: d.b_life(0.1, *system_of(quantity))


def system_of(quantity):
    return () if quantity == "B10" else (quantity,)


def cheap_equivalent(quantity, truth):
    """Return a statistic that passes its true value when the quantity does, in the same sense."""
    if quantity == "tau":
        return statistic_of(quantity)
    b10 = statistic_of(quantity)(truth)
    return lambda d: d.reliability(b10, *system_of(quantity))


def fitted_samples(case, seed):
    """Yield data with their fit, and the number of samples that were refused so far."""
    rng = np.random.default_rng(seed)
    refused = 0
    while True:
        data = case.draw(rng)
        try:
            yield clone(case.estimator).fit(*data), data, refused
        except ValueError:
            refused += 1


def signed_roots(corrector, statistic, true_value):
    """Return r and r* at the true value, positive if the estimate is above it; NaN on failure."""
    element = partial(BatchStatistic(corrector.region.fitted, statistic).element, 0)
    modified = ModifiedProfile(corrector, element)
    fit = modified.profile.at_value(true_value)
    if not (fit.found and corrector.region.fitted.estimate.converged):
        return math.nan, math.nan
    # No correction takes a radius below 0.9 to the quantile, and leaving them out saves time.
    correction = modified.correction(fit) if fit.radius > 0.9 else 0.0
    return -fit.sign * fit.radius, -fit.sign * (fit.radius + correction)


def public_ends(interval, case, model, data, statistic):
    """Return the estimate and both 95% bounds; the bounds are NaN if the call is refused."""
    try:
        result = interval(model, *data, statistic=statistic, at=case.at, confidence_level=0.9)
    except ValueError:
        return np.full(3, np.nan)
    return np.array([result.estimate, result.low, result.high])


def misses(ends, true_value):
    return not ends[1] <= true_value, not ends[2] >= true_value


def study(case, n_samples, n_calls, seed):
    """Return for each quantity the misses of r* and of r, the agreements and the distances."""
    cheap = {quantity: cheap_equivalent(quantity, case.truth) for quantity in case.quantities}
    true_values = {quantity: float(cheap[quantity](case.truth)) for quantity in cheap}
    columns = "r*", "r", "agrees", "distance", "public"
    results = {quantity: {column: [] for column in columns} for quantity in cheap}
    samples = fitted_samples(case, seed)
    for index in range(n_samples):
        model, data, refused = next(samples)
        unwrapped = unwrap(model, case.at)
        sample = unwrapped.read(*data).informative()
        corrector = Corrector(Region.of(unwrapped.fit, sample), sample, index)
        for quantity, result in results.items():
            statistic, true_value = cheap[quantity], true_values[quantity]
            call = partial(public_ends, case=case, model=model, data=data)
            r, r_star = signed_roots(corrector, statistic, true_value)
            result["r"].append((r > Z, r < -Z))
            result["public"].append(math.isnan(r_star))
            if math.isnan(r_star):
                ends = call(sb.confidence_interval, statistic=statistic)
                result["r*"].append(misses(ends, true_value))
            else:
                result["r*"].append((r_star > Z, r_star < -Z))
            if index < n_calls:
                asked = statistic_of(quantity)
                both = [call(f, statistic=asked) for f in (sb.confidence_interval, sb.profile_ci)]
                result["agrees"].append(misses(both[0], asked(case.truth)) == result["r*"][-1])
                with np.errstate(divide="ignore"):
                    ends = np.array(both) if quantity == "tau" else np.log(both)
                result["distance"].append(ends[:, 0] - ends[:, 1])
    return results, refused


def print_coverage(arguments):
    print(
        "| Case | Quantity | Lower bound too high, % | Upper too low, % | The profile's, % "
        "| Median distance | The profile's | Call agrees | Decided by the call | Not fitted |"
    )
    print("|---" * 10 + "|")
    for name, case in cases():
        if not name.startswith(tuple(arguments.only)):
            continue
        seed = [arguments.seed, zlib.crc32(name.encode())]
        results, refused = study(case, arguments.samples, arguments.calls, seed)
        for quantity, result in results.items():
            ours, profile = (100 * np.mean(result[root], axis=0) for root in ("r*", "r"))
            distances = np.median(result["distance"] or [[np.nan] * 2], axis=0)
            label = quantity if quantity in ("tau", "B10") else f"B10 {quantity}"
            print(
                f"| {name} | {label} | {ours[0]:.1f} "
                f"| {ours[1]:.1f} | {profile[0]:.1f}, {profile[1]:.1f} | {distances[0]:.3f} "
                f"| {distances[1]:.3f} | {sum(result['agrees'])}/{len(result['agrees'])} "
                f"| {sum(result['public'])} | {refused} |",
                flush=True,
            )


def pivots(n, failures, size, rng):
    """Simulate ``(log B10_hat - log B10) * shape_hat``, solving the likelihood by bisection."""
    logs = np.log(np.sort(rng.standard_exponential((size, n)))[:, :failures])
    counts = np.append(np.ones(failures - 1), n - failures + 1)
    low, high = np.full(size, 0.05), np.full(size, 50.0)
    for _ in range(25):
        shape = np.sqrt(low * high)
        terms = counts * np.exp(shape[:, None] * logs)
        too_low = 1 / shape + logs.mean(axis=1) > (terms * logs).sum(axis=1) / terms.sum(axis=1)
        low, high = np.where(too_low, shape, low), np.where(too_low, high, shape)
    level = np.log(-np.log(0.9))
    return np.log(terms.sum(axis=1) / failures) + level * (1 - shape)


def print_pivots(arguments):
    print("\n| Type II Weibull | Exact distance to the lower, upper bound | r* | Profile |")
    print("|---" * 4 + "|")
    rng = np.random.default_rng(arguments.seed)
    for n, failures in ((15, 15), (30, 10), (100, 10), (20, 5)):
        exact = np.quantile(pivots(n, failures, 200_000, rng), [0.95, 0.05]) * [1, -1]
        distances = []
        for _ in range(100):
            data = censor_type2(rng.weibull(2.0, n), failures)
            model = sb.WeibullMLE().fit(*data)
            for interval in (sb.confidence_interval, sb.profile_ci):
                b10 = interval(model, *data, statistic=statistic_of("B10"), confidence_level=0.9)
                ratios = b10.estimate / b10.low, b10.high / b10.estimate
                distances.append(model.shape_ * np.log(ratios))
        medians = np.median(np.reshape(distances, (-1, 2, 2)), axis=0)
        cells = " | ".join(f"{low:.3f}, {high:.3f}" for low, high in (exact, *medians))
        print(f"| {failures} of {n} | {cells} |", flush=True)


def print_time():
    data = sb.datasets.load_retinopathy(return_X_y=True)
    model = sb.LeeBVWEstimator().fit(*data)
    print()
    for system in ("series", "parallel"):
        start = time.process_time()
        sb.confidence_interval(model, *data, statistic=statistic_of(system), alternative="greater")
        print(f"A bound for B10 in {system}, retinopathy: {time.process_time() - start:.3f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--calls", type=int, default=25)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="the starts of the cases' names")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # of boundaries and open ends, in many samples
    print_coverage(arguments)
    if "pivots".startswith(tuple(arguments.only)):
        print_pivots(arguments)
        print_time()
