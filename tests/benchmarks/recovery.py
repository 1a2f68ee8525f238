"""How often is the model that made the data chosen?

Table 1, families. Each truth has Kendall's tau 0.35 (0 for independence), and both components stop
at one uniform random time that censors 30% of the lifetimes. Six estimators compete in
compare_models, with their defaults. "Strict" counts the true family alone. "Or parent" also counts
a family that contains the truth: Freund for Weinman, and Lee, Marshall-Olkin, Clayton or Freund for
independence. "Within noise" counts the true family when it is no more than two paired standard
errors behind the best.

Table 2, ties. Lee's and Marshall and Olkin's models compete, with their defaults. Each Lee pair has
visits of its own, and a failure is recorded at the visit that finds it, so both may be found at
once. "Told" is the share of Marshall-Olkin's wins in which the comparison says that the ties decide
it or that Lee's model is within noise. The last two columns try the remedies, by AIC: the mean time
between visits as the resolution, and the visits themselves as intervals.

Table 3, copulas and margins. The twelve models of CopulaMLE compete by AIC, on data that are
censored as in table 1.
"""

import argparse
import time
import warnings
from collections import Counter
from functools import partial
from itertools import product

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
TAU = 0.35
SHAPE = 1.5
CENSORED = 0.3
TALLY = Counter()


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


MARGINS = ("weibull", "lognormal", "loglogistic")
COPULAS = {
    "gumbel": 1 / (1 - TAU),
    "clayton": 2 * TAU / (1 - TAU),
    "frank": brentq(lambda x: d.CopulaDistribution("frank", 1, 1, 1, x).kendall_tau() - TAU, 1, 9),
    "independent": None,
}


def last_stop(truth, rng, share):
    """Return the end of the range of uniform stop times that censor this share of lifetimes."""
    lives = truth.rvs(100_000, rng)
    return brentq(lambda end: np.minimum(lives / end, 1).mean() - share, 1e-3, 1e3)


def censored(truth, size, rng):
    """Return a function that draws samples, with one uniform stop time for each row."""
    last = last_stop(truth, rng, CENSORED)

    def draw():
        lives = truth.rvs(size, rng).reshape(size, -1)
        stop = rng.uniform(0, last, (size, 1))
        return np.minimum(lives, stop), lives > stop

    return draw


def at_visits(truth, size, rng, step, share=CENSORED, jitter=0.5):
    """Return a function that draws censored pairs, each with visits of its own.

    It gives the visit that finds each failure or ends the watch, the flags, and the visit before.
    The time between two visits is uniform within ``step * (1 +- jitter)``; None is exponential.
    """
    last = last_stop(truth, rng, share)

    def draw():
        lives = truth.rvs(size, rng)
        stop = rng.uniform(0, last, (size, 1))
        ends = np.minimum(lives, stop)
        shape = size, int(2 * ends.max() / step) + 30
        if jitter is None:
            gaps = rng.exponential(1, shape)
        else:
            gaps = rng.uniform(1 - jitter, 1 + jitter, shape)
        gaps[:, 0] = 0.0
        visits = step * gaps.cumsum(axis=1)
        passed = (visits[:, None, :] < ends[:, :, None]).sum(axis=2)
        found, before = (np.take_along_axis(visits, at, axis=1) for at in (passed, passed - 1))
        return found, lives > found, before

    return draw


def compare(models, data):
    with warnings.catch_warnings(record=True):  # they are counted from the table's notes
        result = sk.compare_models(models, *data)
    TALLY["troubled"] += result.to_frame()["note"].any()
    return result


def percent(count, total):
    return f"{count / total:.1%}" if total else "-"


def rivals(wins, truth):
    return ", ".join(f"{name} {n}" for name, n in wins.most_common(4) if name != truth) or "-"


def family_rows(options):
    for size, name in product(options.sizes, options.truths):
        rng = np.random.default_rng([options.seed, size, list(TRUTHS).index(name)])
        draw = censored(TRUTHS[name], size, rng)
        results = [compare(MODELS, draw()) for _ in range(options.replicates)]
        wins = Counter(result.best_ for result in results)
        counts = (
            wins[name],
            sum(wins[family] for family in {name, *PARENTS.get(name, ())}),
            sum(name in (result.best_, *result.within_noise_) for result in results),
            sum(result.to_frame()["aic"].idxmin() == name for result in results),
        )
        yield name, str(size), *(percent(n, len(results)) for n in counts), rivals(wins, name)


def tie_cases():
    """Yield each case's name, its way to draw samples, and the time between its visits."""
    visited = partial(at_visits, TRUTHS["Lee"])
    for size, step in product((200, 25), (0.03, 0.1)):
        yield f"{size} Lee pairs, visits {step} apart", partial(visited, size, step=step), step
    sparse = partial(visited, 60, step=0.25, share=0.8)
    yield "60 Lee pairs, 80% censored, visits 0.25 apart", sparse, 0.25
    erratic = partial(visited, 200, step=0.1, jitter=None)
    yield "200 Lee pairs, Poisson visits 0.1 apart", erratic, 0.1
    for tau in (0.2, 0.35):
        shocks = d.MarshallOlkinDistribution(1.0, 2 / 3, 5 / 3 * tau / (1 - tau), SHAPE)
        yield f"200 Marshall-Olkin pairs, tau {tau}", partial(censored, shocks, 200), None


def shocks_win_by_aic(X, censor, resolution=None):
    models = sk.MarshallOlkinBVW(resolution=resolution), sk.LeeBVWEstimator(resolution=resolution)
    try:
        with warnings.catch_warnings(record=True):
            shock, lee = (model.fit(X, censor).aic(X, censor) for model in models)
    except ValueError:
        TALLY["troubled"] += 1
        return False
    return shock < lee


def tie_rows(options):
    models = {name: MODELS[name] for name in ("Lee", "Marshall-Olkin")}
    for place, (name, scheme, step) in enumerate(tie_cases()):
        draw = scheme(np.random.default_rng([options.seed, 2, place]))
        samples = [draw() for _ in range(options.replicates)]
        results = [compare(models, sample[:2]) for sample in samples]
        won = [result for result in results if result.best_ == "Marshall-Olkin"]
        by_aic = sum(result.to_frame()["aic"].idxmin() == "Marshall-Olkin" for result in results)
        told = sum(result.decided_by_ties_ or bool(result.within_noise_) for result in won)
        remedies = ["-", "-"]
        if step:
            rounded = [shocks_win_by_aic(X, censor, step) for X, censor, _ in samples]
            inspected = [shocks_win_by_aic(*as_intervals(*sample)) for sample in samples]
            remedies = [percent(sum(wins), len(samples)) for wins in (rounded, inspected)]
        shares = (percent(count, len(samples)) for count in (len(won), by_aic))
        yield name, *shares, percent(told, len(won)), *remedies


def as_intervals(found, censor, before):
    return sk.data.from_intervals(np.where(censor, found, before), np.where(censor, np.inf, found))


def lowest_aic(data):
    criteria = {}
    for copula, margins in product(COPULAS, MARGINS):
        try:
            criteria[copula, margins] = sk.CopulaMLE(copula, margins=margins).fit(*data).aic(*data)
        except ValueError:
            TALLY["troubled"] += 1
    return min(criteria, key=criteria.get)


def copula_rows(options):
    for place, (size, copula, margins) in enumerate(product(options.sizes, COPULAS, MARGINS)):
        truth = d.CopulaDistribution(copula, 1.0, 1.3, SHAPE, COPULAS[copula], margins=margins)
        draw = censored(truth, size, np.random.default_rng([options.seed, 3, place]))
        winners = [lowest_aic(draw()) for _ in range(options.replicates)]
        wins = Counter(map("/".join, winners))
        name = f"{copula}/{margins}"
        copulas, families = zip(*winners, strict=True)
        counts = wins[name], copulas.count(copula), families.count(margins)
        yield name, str(size), *(percent(n, len(winners)) for n in counts), rivals(wins, name)


def show(title, columns, rows):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 400])
    parser.add_argument("--truths", nargs="+", choices=list(TRUTHS), default=list(TRUTHS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if 1 in options.tables:
        columns = ["Truth", "Pairs", "Strict", "Or parent", "Within noise", "AIC, strict"]
        show("Families", [*columns, "Other winners"], family_rows(options))
    if 2 in options.tables:
        columns = [
            "Data",
            "Marshall-Olkin wins",
            "By AIC",
            "Told",
            "With resolution=",
            "As intervals",
        ]
        show("Ties", columns, tie_rows(options))
    if 3 in options.tables:
        columns = ["Truth", "Pairs", "Both right", "Copula", "Margins", "Other winners"]
        show("Copulas and margins", columns, copula_rows(options))
    print(
        f"\n{options.replicates} samples a row. {TALLY['troubled']} times a model warned or was "
        f"not ranked. {time.process_time():.0f} s of CPU."
    )


if __name__ == "__main__":
    main()
