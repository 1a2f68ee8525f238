"""How often does compare_models find the family that made the data?

Each truth has Kendall's tau 0.35 (0 for independence), and both components stop at one uniform
random time that censors 30% of the lifetimes. All six estimators compete, with their defaults.

"Strict" counts the true family alone. "Or parent" also counts a family that contains the truth:
Freund for Weinman, and Lee, Marshall-Olkin, Clayton or Freund for independence, which therefore
misses only if Weinman wins. "Within 2 errors" counts the true family when it is no more than two
paired standard errors behind the best.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from scipy.optimize import brentq

import skbivlife as sk
from skbivlife import distributions as d

MODELS = {
    "Lee": sk.LeeBVWEstimator(),
    "Marshall-Olkin": sk.MarshallOlkinBVW(),
    "Weinman": sk.WeinmanBVE(),
    "Freund": sk.FreundBVW(),
    "Clayton": sk.ClaytonBVW(),
    "Independent": sk.IndependentWeibull(),
}
PARENTS = {"Weinman": {"Freund"}, "Independent": {"Lee", "Marshall-Olkin", "Clayton", "Freund"}}
TAU, SHAPE, CENSORED = 0.35, 1.5, 0.3


def with_tau(family):
    """Return the member of a one-parameter family that has the wanted Kendall's tau."""
    return family(brentq(lambda x: family(x).kendall_tau() - TAU, 0.1, 10))


TRUTHS = {
    "Lee": d.LeeDistribution(1.0, 1.5, 1 / SHAPE, 1 - TAU),
    "Marshall-Olkin": with_tau(lambda x: d.MarshallOlkinDistribution(1.0, 2 / 3, x, SHAPE)),
    "Weinman": with_tau(lambda x: d.WeinmanDistribution(1.0, x)),
    "Freund": with_tau(lambda x: d.FreundDistribution(1.0, 2 / 3, x, 2 / 3 * x, SHAPE)),
    "Clayton": d.ClaytonDistribution(1.0, 1.5 ** (1 / SHAPE), SHAPE, 2 * TAU / (1 - TAU)),
    "Independent": d.IndependentDistribution(1.0, 1.5 ** (1 / SHAPE), SHAPE),
}


def study(name, size, replicates, rng):
    """Return one row of the table."""
    truth = TRUTHS[name]
    lives = truth.rvs(100_000, rng)
    last = brentq(lambda end: np.minimum(lives / end, 1).mean() - CENSORED, 1e-3, 1e3)
    wins, by_aic, close, troubled = Counter(), 0, 0, 0
    for _ in range(replicates):
        lives, stop = truth.rvs(size, rng), rng.uniform(0, last, (size, 1))
        with warnings.catch_warnings(record=True):  # they are counted from the table's notes
            result = sk.compare_models(MODELS, np.minimum(lives, stop), lives > stop)
        table = result.to_frame()
        wins[result.best_] += 1
        by_aic += table["aic"].idxmin() == name
        close += table.loc[name, "difference"] + 2 * table.loc[name, "standard_error"] >= -1e-8
        troubled += table["note"].any()
    lenient = sum(wins[family] for family in {name, *PARENTS.get(name, ())})
    shares = (f"{count / replicates:.0%}" for count in (wins[name], lenient, close, by_aic))
    others = ", ".join(f"{other} {count}" for other, count in wins.most_common() if other != name)
    return [name, str(size), *shares, others or "-"], troubled


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 400])
    parser.add_argument("--truths", nargs="+", choices=list(TRUTHS), default=list(TRUTHS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Truth | Pairs | Strict | Or parent | Within 2 errors | AIC, strict | Other winners |")
    print("|---|---|---|---|---|---|---|")
    notes = 0
    for size in options.sizes:
        for name in options.truths:
            rng = np.random.default_rng([options.seed, size, list(TRUTHS).index(name)])
            row, troubled = study(name, size, options.replicates, rng)
            notes += troubled
            print(f"| {' | '.join(row)} |", flush=True)
    print(
        f"\n{options.replicates} samples a row. In {notes} of all samples some model warned or "
        f"was not ranked. {time.process_time():.0f} s of CPU."
    )


if __name__ == "__main__":
    main()
