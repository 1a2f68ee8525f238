"""How often do independence_test and goodness_of_fit reject at the 5% level?

The truths are those of recovery.py, with Kendall's tau 0.35. Both components stop at one uniform
random time that censors 30% of the lifetimes.

goodness_of_fit is studied at warp speed: each replicate draws one resample, and the resamples of
all replicates together stand in for the null distribution of each.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from recovery import CENSORED, MODELS, SHAPE, TRUTHS
from scipy.optimize import brentq

import skbivlife as sk
from skbivlife import distributions as d
from skbivlife.diagnostics._distances import distances, visible_parts
from skbivlife.diagnostics._goodness_of_fit import simulate_distances
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import converged_fit, pose
from skbivlife.simulation._design import mimic

LEVEL, SIZES, STEP = 0.05, (100, 400), 0.1
TALLY = Counter()


def censored(truth, size, rng):
    """Return a function that draws randomly censored samples."""
    lives = truth.rvs(100_000, rng)
    last = brentq(lambda end: np.minimum(lives / end, 1).mean() - CENSORED, 1e-3, 1e3)

    def draw():
        lives, stop = truth.rvs(size, rng).reshape(size, -1), rng.uniform(0, last, (size, 1))
        return np.minimum(lives, stop), lives > stop

    return draw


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
        fitted, parts = Fitted(method, converged_fit(method, sample)), visible_parts(sample)
        observed = distances(fitted.distribution, sample.rounded(method.resolution), parts)
        design = mimic(sample, "auto", method.resolution)
        return observed, simulate_distances(fitted, design, parts, 1, rng)[0]

    observed, null = outcomes(replicate, replicates).swapaxes(0, 1)
    TALLY["failed"] += np.isnan(null).any(axis=1).sum()
    null = null[~np.isnan(null).any(axis=1)]
    centre, spread = null.mean(axis=0), np.maximum(null.std(axis=0), 1e-9)
    observed, null = (((table - centre) / spread).max(axis=1) for table in (observed, null))
    return np.mean(observed > np.quantile(null, 1 - LEVEL))


def show(title, columns, rows):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def independence_rows(n_size, n_power, rng):
    cases = [(name, MODELS[name], name, censored) for name in MODELS if name != "Independent"]
    coarse = sk.MarshallOlkinBVW(resolution=STEP)
    cases.append((f"Marshall-Olkin, rounded to {STEP}", coarse, "Marshall-Olkin", rounded))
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
    lee, shocks, single = (
        TRUTHS["Lee"],
        TRUTHS["Marshall-Olkin"],
        d.WeibullDistribution(SHAPE, 1, 1),
    )
    cases = [
        ("Marshall-Olkin, series test", sk.MarshallOlkinBVW(), shocks, series),
        (
            f"Marshall-Olkin, rounded to {STEP}",
            sk.MarshallOlkinBVW(resolution=STEP),
            shocks,
            rounded,
        ),
        ("Lee, five inspections", sk.LeeBVWEstimator(), lee, inspected),
        ("Lee, late entry", sk.LeeBVWEstimator(), lee, entered_late),
        (
            "Marshall-Olkin copula",
            sk.MarshallOlkinCopula(),
            d.MarshallOlkinDistribution(1, 1, 1, SHAPE),
            censored,
        ),
        ("Three-parameter Weibull, moments", sk.ThreeParamWeibullMME(), single, censored),
    ]
    for label, model, truth, scheme in cases:
        yield label, f"{goodness(model, scheme(truth, SIZES[0], rng), n_size, rng):.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-replicates", type=int, default=1000)
    parser.add_argument("--power-replicates", type=int, default=200)
    parser.add_argument("--tables", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    n_size, n_power, start = args.size_replicates, args.power_replicates, time.process_time()
    rngs = np.random.default_rng(args.seed).spawn(3)
    if 1 in args.tables:
        columns = [f"{kind}, n = {n}" for kind in ("Size", "Power") for n in SIZES]
        show("Independence", ["Model", *columns], independence_rows(n_size, n_power, rngs[0]))
    if 2 in args.tables:
        title = f"Goodness of fit: percent rejected at n = {SIZES[0]} / {SIZES[1]}; size in bold"
        show(title, ["Truth", *MODELS], family_rows(n_size, n_power, rngs[1]))
    if 3 in args.tables:
        columns = ["Model and data", f"Size, n = {SIZES[0]}"]
        show("Goodness of fit on other data", columns, scheme_rows(n_size, rngs[2]))
    print(f"\n{TALLY['failed']} fits failed. {time.process_time() - start:.0f} s of CPU.")


if __name__ == "__main__":
    main()
