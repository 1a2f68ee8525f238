"""Time skbivlife and its peers on the same data, in one run, on one thread each.

    python tests/benchmarks/speed.py [--outside FOLDER] [--only WORD ...]

Needs the extra `bench`. FOLDER holds areds_interval.csv and canlifins.csv.
"""

import argparse
import contextlib
import io
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import skbivlife as sb
from skbivlife.data import from_intervals, with_entry
from skbivlife.distributions import LeeDistribution, WeibullDistribution


def race(*works, seconds=3.0):
    """Return each work's best CPU time and its result; they take turns, to share the noise."""
    best, results, spent = [np.inf] * len(works), [None] * len(works), [0.0] * len(works)
    for _ in range(10):
        for i, work in enumerate(works):
            until = min(spent[i] + seconds / 10, seconds)
            while spent[i] < until:
                start = time.process_time()
                results[i] = work()
                elapsed = time.process_time() - start
                best[i], spent[i] = min(best[i], elapsed), spent[i] + elapsed
    return best, results


def quietly(work):
    """Peers print and warn as they fit; ours is never wrapped."""

    def quiet():
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            return work()

    return quiet


def pairs(n, seed=0):
    """Lee pairs with two shapes, each time censored independently with probability 0.3."""
    rng = np.random.default_rng(seed)
    truth = LeeDistribution.from_scales(100, 130, (1.5, 2.0), 0.65)
    life = truth.rvs(n, rng)
    stop = rng.weibull([1.5, 2.0], (n, 2)) * [100, 130] * (7 / 3) ** (1 / np.array([1.5, 2.0]))
    return np.minimum(life, stop), life > stop


def surpyval_fit(x, **data):
    from surpyval import Weibull
    from surpyval.multivariate import Gumbel

    options = {"margins": [Weibull, Weibull], "how": "MLE", "rotation": 180}
    return quietly(lambda: Gumbel.fit(x, **options, **data))


def report(work, ours, against, theirs, goal, floor=None, gain=None):
    ratio = theirs / ours
    cells = [
        work,
        f"{1e3 * ours:,.3g} ms" if ours < 1 else f"{ours:.3g} s",
        f"{against}, " + (f"{1e3 * theirs:,.3g} ms" if theirs < 1 else f"{theirs:.3g} s"),
        f"{ratio:.0f}x" if ratio > 10 else f"{ratio:.2f}x",
        "" if goal is None else f"{goal}x, {'met' if ratio >= goal else '**missed**'}",
        "" if floor is None else f"{ours / floor:,.0f}",
        "" if gain is None else f"{gain:+.0e}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    assert gain is None or gain > -1e-6, "the peer reached a higher likelihood"


def floor_of(X):
    X = np.where(X > 0, X, 1.0)
    repeats = range(max(1, 1_000_000 // X.size))  # one pass may be too brief for the clock
    return race(lambda: [np.exp(np.log(X)).size for _ in repeats], seconds=0.1)[0][0] / len(repeats)


def against_surpyval(work, X, censor, peer, goal):
    model = sb.LeeBVWEstimator(common_shape=False)
    (ours, theirs), (_, fit) = race(lambda: model.fit(X, censor), peer)
    gain = model.log_likelihood_ - quietly(lambda: fit.log_likelihood)()
    report(work, ours, "surpyval", theirs, goal, floor_of(X), gain)


def lee(_):
    for n, goal in ((1_000, 150), (100_000, 300)):
        X, censor = pairs(n)
        peer = surpyval_fit(X, c=censor.astype(int))
        against_surpyval(f"Lee, two shapes, {n:,} pairs", X, censor, peer, goal)


def field(outside):
    if outside is None:
        print("| AREDS and canlifins need --outside | | | | | | |")
        return
    eyes = pd.read_csv(outside / "areds_interval.csv")
    alive = eyes[["censored1", "censored2"]].to_numpy() == 1
    lower = eyes[["left1", "left2"]].to_numpy(float)
    upper = np.where(alive, np.inf, eyes[["right1", "right2"]].to_numpy(float))
    flags = np.where(alive, 1, np.where(lower == 0, -1, 2))
    x = np.where(flags == -1, upper, lower)
    peer = surpyval_fit(x, c=flags, xl=np.where(flags == 2, lower, x), xr=np.where(alive, x, upper))
    against_surpyval("Lee, AREDS (intervals)", *from_intervals(lower, upper), peer, 50)

    couples = pd.read_csv(outside / "canlifins.csv")
    X, flags, entry = (
        couples[[f"{c}1", f"{c}2"]].to_numpy() for c in ("time", "censored", "entry")
    )
    peer = surpyval_fit(X, c=flags, t=np.stack([entry, np.full_like(entry, np.inf)], axis=2))
    against_surpyval("Lee, canlifins (late entry)", X, with_entry(flags, entry), peer, 50)


def bootstrap(_):
    X, censor = sb.datasets.load_retinopathy(return_X_y=True)
    model = sb.LeeBVWEstimator().fit(X, censor)
    peer = surpyval_fit(X, c=censor.astype(int))
    (ours, theirs), _ = race(lambda: sb.bootstrap_ci(model, X, censor, random_state=0), peer)
    report("BCa bootstrap of Lee, retinopathy", ours, "one surpyval fit", theirs, 1)


def threshold(_):
    life = WeibullDistribution(2.5, 100, 50).rvs(1000, 0)
    against_weibull_fitters("30% censored", *sb.data.censor_type2(life, 700))
    against_weibull_fitters("complete", life, np.zeros(1000, dtype=bool))


def against_weibull_fitters(label, x, censor):
    import surpyval
    from reliability.Fitters import Fit_Weibull_3P

    def by_surpyval():
        fit = surpyval.Weibull.fit(x, c=censor.astype(int), offset=True)
        return fit.params[1], fit.gamma, fit.params[0]

    def by_reliability():
        fit = Fit_Weibull_3P(
            x[~censor], x[censor], show_probability_plot=False, print_results=False
        )
        return fit.beta, fit.gamma, fit.alpha

    def log_likelihood(fit):
        life = stats.weibull_min(*fit)
        return np.where(censor, life.logsf(x), life.logpdf(x)).sum()

    peers = {
        "surpyval": by_surpyval,
        "reliability": by_reliability,
        "SciPy": lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(x, censor)),
    }
    models = {"MME": sb.ThreeParamWeibullMME(), "MLE": sb.ThreeParamWeibullMLE()}
    ours = [lambda model=model: model.fit(x, censor) for model in models.values()]
    times, fits = race(*ours, *map(quietly, peers.values()), seconds=1.5)
    theirs, peer = min(zip(times[2:], peers, strict=True))
    gains = None, fits[1].log_likelihood_ - max(map(log_likelihood, fits[2:]))
    for name, best, gain in zip(models, times, gains, strict=False):
        report(
            f"Three-parameter {name}, 1,000 units, {label}",
            best,
            peer,
            theirs,
            15,
            floor_of(x),
            gain,
        )


def independent(_):
    from lifelines import WeibullFitter

    X, censor = pairs(1000)
    model = sb.IndependentWeibull(common_shape=False)
    peer = quietly(lambda: [WeibullFitter().fit(X[:, j], ~censor[:, j]) for j in (0, 1)])
    (ours, theirs), (_, fits) = race(lambda: model.fit(X, censor), peer)
    gain = model.log_likelihood_ - sum(fit.log_likelihood_ for fit in fits)
    report("Independent Weibulls, 1,000 pairs", ours, "lifelines", theirs, None, floor_of(X), gain)


def rivals(_):
    models = {
        "Lee": sb.LeeBVWEstimator(),
        "Marshall-Olkin": sb.MarshallOlkinBVW(),
        "Weinman": sb.WeinmanBVE(),
        "Copula": sb.MarshallOlkinCopula(),
    }
    for n in (1_000, 100_000):
        X, censor = pairs(n)
        works = [lambda m=m, X=X, censor=censor: m.fit(X, censor) for m in models.values()]
        times, _ = race(*works, seconds=1.5)
        for name, ours in list(zip(models, times, strict=True))[1:]:
            report(f"{name}, {n:,} pairs", ours, "our Lee", times[0], 1, floor_of(X))


def scaling(_):
    print("\n| Model | 1 million pairs | 10 million | Ratio (goal 12) | Peak memory (goal 8) |")
    print("|---|---|---|---|---|")
    small, large = pairs(1_000_000), pairs(10_000_000)
    for model in (
        sb.LeeBVWEstimator(common_shape=False),
        sb.MarshallOlkinBVW(),
        sb.WeinmanBVE(),
        sb.MarshallOlkinCopula(),
    ):
        # Ten small fits make one timing, since the best of many brief ones would flatter them.
        (short, long), _ = race(
            lambda m=model: [m.fit(*small) for _ in range(10)],
            lambda m=model: m.fit(*large),
            seconds=10,
        )
        short /= 10
        tracemalloc.start()
        model.fit(*large)
        memory = tracemalloc.get_traced_memory()[1] / (large[0].nbytes + large[1].nbytes)
        tracemalloc.stop()
        name = type(model).__name__
        print(f"| {name} | {short:.2f} s | {long:.1f} s | {long / short:.1f}x | {memory:.1f}x |")


if __name__ == "__main__":
    parts = {
        f.__name__: f for f in (lee, field, bootstrap, threshold, independent, rivals, scaling)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outside", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print("| Work | Ours | Against | Ratio | Goal | Passes | Log-likelihood gain |")
    print("|---|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for part in arguments.only:
            parts[part](arguments.outside)
