"""How often do independence_test and goodness_of_fit reject at the 5% level?

The truths are those of recovery.py, with Kendall's tau 0.35. Both components stop at one uniform
random time that censors 30% of the lifetimes.

goodness_of_fit is studied at warp speed: each replicate draws one resample, and the resamples of
all replicates together stand in for the null distribution of each. The last table, on failures
that are found at visits, runs the whole test on a quarter as many replicates.
"""

import argparse
import time
import warnings
from collections import Counter
from functools import partial
from itertools import product

import numpy as np
from recovery import MODELS, SHAPE, TRUTHS, at_visits, censored, show

import skbivlife as sk
from skbivlife import distributions as d
from skbivlife.diagnostics._distances import Yardstick
from skbivlife.diagnostics._goodness_of_fit import simulate_distances
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import converged_fit, pose
from skbivlife.simulation._design import mimic

LEVEL = 0.05
SIZES = (100, 400)
STEP = 0.1
TALLY = Counter()


def rounded(truth, size, rng):
    def draw():
        lives = np.rint(truth.rvs(size, rng) / STEP) * STEP
        return sk.data.censor_type1(lives, 12 * STEP)

    return draw


def series(truth, size, rng):
    return lambda: sk.data.censor_series(truth.rvs(size, rng))


def inspected(truth, size, rng):
    def draw():
        lower = np.minimum(np.floor(truth.rvs(size, rng) * 4) / 4, 1.25)
        return sk.data.from_intervals(lower, np.where(lower < 1.25, lower + 0.25, np.inf))

    return draw


def entered_late(truth, size, rng):
    def draw():
        lives, entry = truth.rvs(4 * size, rng), rng.uniform(0, 0.6, 4 * size)
        kept = np.flatnonzero(lives.min(axis=1) > entry)[:size]
        X, censor = sk.data.censor_type1(lives[kept], 1.4)
        return X, sk.data.with_entry(censor, entry[kept])

    return draw


def field_returns(truth, size, rng):
    """Series systems that are inspected four times, with 40% of the causes masked."""

    def draw():
        lives = truth.rvs(size, rng)
        first = lives.min(axis=1)
        cause = (lives == first[:, None]) @ [1, 2] * (first <= 1)
        found = np.minimum(np.ceil(first * 4) / 4, 1)
        masked = (cause > 0) & (rng.random(size) < 0.4)
        return sk.data.from_series(found, cause, masked=masked, since=found - 0.25)

    return draw


def accelerated(truth, size, rng):
    """Four stress levels, each with its own stop time."""
    level = np.arange(size)[:, None] % 4

    def draw():
        lives = truth.rvs(size, rng).reshape(size, -1) * np.exp(-0.5 * level)
        stops = np.broadcast_to(0.9 * np.exp(-0.3 * level), lives.shape)
        return level, sk.data.as_target(*sk.data.censor_type1(lives, stops))

    return draw


def outcomes(function, replicates):
    """Return the results of the replicates that could be fitted, and count the others."""
    results = []
    for _ in range(replicates):
        try:
            results.append(function())
        except ValueError:
            TALLY["failed"] += 1
    return np.array(results)


def independence(model, draw, replicates):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Both components failed at one instant")
        pvalues = outcomes(lambda: sk.independence_test(model, *draw()).pvalue, replicates)
    return np.mean(pvalues <= LEVEL)


def goodness(model, draw, replicates, rng):
    def replicate():
        _, method, sample = pose(model, *draw(), None)
        fitted = Fitted(method, converged_fit(method, sample))
        yardstick = Yardstick.of(fitted, sample)
        observed = yardstick.measure(method, fitted.estimate.theta, sample)
        design = mimic(sample, "auto", method.resolution, yardstick.tie_width)
        return observed, simulate_distances(fitted, design, yardstick, 1, rng)[0]

    observed, null = outcomes(replicate, replicates).swapaxes(0, 1)
    TALLY["failed"] += np.isnan(null).any(axis=1).sum()
    null = null[~np.isnan(null).any(axis=1)]
    centre = null.mean(axis=0)
    spread = np.maximum(null.std(axis=0), 1e-9)
    observed, null = (((table - centre) / spread).max(axis=1) for table in (observed, null))
    return np.mean(observed > np.quantile(null, 1 - LEVEL))


def independence_rows(n_size, n_power, rng):
    cases = [(name, MODELS[name], name, censored) for name in MODELS if name != "Independent"]
    coarse = sk.MarshallOlkinBVW(resolution=STEP)
    cases.append((f"Marshall-Olkin, rounded to {STEP}", coarse, "Marshall-Olkin", rounded))
    cases.append(("Frank", sk.CopulaMLE("frank"), "Lee", censored))
    cases.append(("Lee regression", sk.AFTRegressor(), "Lee", accelerated))
    for label, model, name, scheme in cases:
        null = d.WeinmanDistribution(1, 1) if name == "Weinman" else TRUTHS["Independent"]
        sizes = (independence(model, scheme(null, n, rng), n_size) for n in SIZES)
        powers = (independence(model, scheme(TRUTHS[name], n, rng), n_power) for n in SIZES)
        yield label, *(f"{s:.1%}" for s in sizes), *(f"{p:.0%}" for p in powers)


def family_rows(n_size, n_power, rng):
    for name, truth in TRUTHS.items():
        cells = []
        for other, model in MODELS.items():
            contains = name == "Independent" or (name, other) == ("Weinman", "Freund")
            if contains and other != name:
                cells.append("-")
                continue
            replicates, form = (
                (n_size, "{:.1f} / {:.1f}") if other == name else (n_power, "{:.0f} / {:.0f}")
            )
            rates = (goodness(model, censored(truth, n, rng), replicates, rng) for n in SIZES)
            cell = form.format(*(100 * rate for rate in rates))
            cells.append(f"**{cell}**" if other == name else cell)
        yield name, *cells


def scheme_rows(n_size, rng):
    lee = TRUTHS["Lee"]
    shocks = TRUTHS["Marshall-Olkin"]
    weibull = d.WeibullDistribution(SHAPE, 1)
    frank = d.CopulaDistribution("frank", 1, 1.3, SHAPE, -3, margins="lognormal")
    exchangeable = d.MarshallOlkinDistribution(1, 1, 1, SHAPE)
    threshold = d.WeibullDistribution(SHAPE, 1, 1)
    coarse = sk.MarshallOlkinBVW(resolution=STEP)
    cases = [
        ("Marshall-Olkin, series test", sk.MarshallOlkinBVW(), shocks, series),
        ("Marshall-Olkin, masked and inspected", sk.MarshallOlkinBVW(), shocks, field_returns),
        (f"Marshall-Olkin, rounded to {STEP}", coarse, shocks, rounded),
        ("Lee, five inspections", sk.LeeBVWEstimator(), lee, inspected),
        ("Lee, late entry", sk.LeeBVWEstimator(), lee, entered_late),
        ("Frank, lognormal", sk.CopulaMLE("frank", margins="lognormal"), frank, censored),
        ("Weibull", sk.WeibullMLE(), weibull, censored),
        ("Weibull regression", sk.AFTRegressor(), weibull, accelerated),
        ("Lee regression", sk.AFTRegressor(), lee, accelerated),
        ("Marshall-Olkin copula", sk.MarshallOlkinCopula(), exchangeable, censored),
        ("Three-parameter Weibull, moments", sk.ThreeParamWeibullMME(), threshold, censored),
    ]
    for label, model, truth, scheme in cases:
        yield label, f"{goodness(model, scheme(truth, SIZES[0], rng), n_size, rng):.1%}"


def visit_rows(n_size, rng):
    """Run the whole test, since the ties' null distribution differs from sample to sample."""
    model = sk.LeeBVWEstimator()

    def pvalues(draw):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Both components failed together")
            result = sk.goodness_of_fit(model, *draw()[:2], n_resamples=19, random_state=rng)
        return result.pvalue, result.parts["ties"].pvalue

    for step, jitter in product((0.03, 0.1), (0.1, 0.5)):
        draw = at_visits(TRUTHS["Lee"], SIZES[0], rng, step, jitter=jitter)
        rejected = outcomes(partial(pvalues, draw), n_size // 4) <= LEVEL
        yield (
            f"Visits {step} apart, give or take {jitter:.0%}",
            *(f"{share:.1%}" for share in rejected.mean(axis=0)),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-replicates", type=int, default=1000)
    parser.add_argument("--power-replicates", type=int, default=200)
    parser.add_argument("--tables", type=int, nargs="+", choices=(1, 2, 3, 4), default=(1, 2, 3, 4))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    n_size = args.size_replicates
    n_power = args.power_replicates
    rngs = np.random.default_rng(args.seed).spawn(4)
    if 1 in args.tables:
        columns = [f"{kind}, n = {n}" for kind in ("Size", "Power") for n in SIZES]
        show("Independence", ["Model", *columns], independence_rows(n_size, n_power, rngs[0]))
    if 2 in args.tables:
        title = f"Goodness of fit: percent rejected at n = {SIZES[0]} / {SIZES[1]}; size in bold"
        show(title, ["Truth", *MODELS], family_rows(n_size, n_power, rngs[1]))
    if 3 in args.tables:
        columns = ["Model and data", f"Size, n = {SIZES[0]}"]
        show("Goodness of fit on other data", columns, scheme_rows(n_size, rngs[2]))
    if 4 in args.tables:
        title = f"Goodness of fit of {SIZES[0]} Lee pairs at visits, without resolution="
        show(title, ["Data", "Rejected", "Rejected for ties"], visit_rows(n_size, rngs[3]))
    print(f"\n{TALLY['failed']} fits failed. {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    main()
