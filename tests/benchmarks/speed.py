"""Time skbivlife and its peers on the same data, in one run, on one thread each.

    python tests/benchmarks/speed.py [--outside FOLDER] [--only WORD ...]

Needs the extra `bench`, and Rscript on the PATH for the rows against survreg.
FOLDER holds areds_interval.csv and canlifins.csv.
"""

import argparse
import contextlib
import io
import shutil
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import skbivlife as sb
from skbivlife.data import as_target, from_intervals, with_entry
from skbivlife.distributions import LeeDistribution, WeibullDistribution

_SURVREG = """
library(survival)
table <- read.csv(commandArgs(TRUE)[1])
fit <- function() survreg(Surv(time, failed) ~ ., table)
repeats <- ceiling(20000 / nrow(table))
seconds <- replicate(5, sum(system.time(for (i in 1:repeats) fit())[1:2]))
cat(min(seconds) / repeats, format(fit()$loglik[2], digits = 16))
"""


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


def with_covariates(n, n_components, seed=0):
    """Five normal covariates, and lifetimes of which about 30% are censored."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, 5))
    life = LeeDistribution.from_scales(100, 100, 1.5, 0.65).rvs(n, rng)[:, :n_components]
    life *= np.exp(Z @ [0.3, -0.2, 0.1, 0.0, 0.4])[:, None]
    stop = 190 * rng.weibull(1.5, life.shape)
    return Z, np.minimum(life, stop), life > stop


def surpyval_fit(x, **data):
    from surpyval import Weibull
    from surpyval.multivariate import Gumbel

    options = {"margins": [Weibull, Weibull], "how": "MLE", "rotation": 180}
    return quietly(lambda: Gumbel.fit(x, **options, **data))


def shown(seconds):
    return f"{1e3 * seconds:,.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def report(work, ours, against, theirs, gain=None):
    ratio = theirs / ours
    cells = [
        work,
        shown(ours),
        f"{against}, {shown(theirs)}",
        f"{ratio:.0f}x" if ratio > 20 else f"{ratio:.1f}x",
        "" if gain is None else f"{gain:+.0e}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    assert gain is None or gain > -1e-6, "the peer reached a higher likelihood"


def against_fastest(work, ours, peers):
    """Race one of our fits against peers, each of which returns its log-likelihood."""
    times, results = race(ours, *map(quietly, peers.values()))
    theirs, peer = min(zip(times[1:], peers, strict=True))
    report(work, times[0], peer, theirs, results[0].log_likelihood_ - max(results[1:]))
    return times[0], results[0]


def against_surpyval(work, X, censor, peer):
    model = sb.LeeBVWEstimator(common_shape=False)
    (ours, theirs), (_, fit) = race(lambda: model.fit(X, censor), peer)
    gain = model.log_likelihood_ - quietly(lambda: fit.log_likelihood)()
    report(work, ours, "surpyval", theirs, gain)


def lee(_):
    for n in (1_000, 100_000):
        X, censor = pairs(n)
        peer = surpyval_fit(X, c=censor.astype(int))
        against_surpyval(f"Lee, two shapes, {n:,} pairs", X, censor, peer)


def few_pairs(_):
    model = sb.LeeBVWEstimator(common_shape=False)
    tables = [[pairs(n, seed) for seed in range(20)] for n in (50, 1_000)]
    times, _ = race(*(lambda some=some: [model.fit(*one) for one in some] for some in tables))
    report("Lee, two shapes, 50 pairs", times[0] / 20, "our fit of 1,000", times[1] / 20)


def weibull(_):
    for n in (100, 100_000):
        weibull_against_peers(*(table[:, 0].copy() for table in pairs(n)))


def weibull_against_peers(x, censor):
    import surpyval
    from lifelines import WeibullFitter
    from reliability.Fitters import Fit_Weibull_2P

    def by_scipy():
        fit = stats.weibull_min.fit(stats.CensoredData.right_censored(x, censor), floc=0)
        return weibull_log_likelihood(fit, x, censor)

    silent = {"show_probability_plot": False, "print_results": False}
    peers = {
        "surpyval": lambda: -surpyval.Weibull.fit(x, c=censor.astype(int)).neg_ll(),
        "lifelines": lambda: WeibullFitter().fit(x, ~censor).log_likelihood_,
        "reliability": lambda: Fit_Weibull_2P(x[~censor], x[censor], **silent).loglik,
        "SciPy": by_scipy,
    }
    model = sb.WeibullMLE()
    against_fastest(f"Weibull, {x.size:,} units", lambda: model.fit(x, censor), peers)


def weibull_log_likelihood(fit, x, censor):
    life = stats.weibull_min(*fit)
    return np.where(censor, life.logsf(x), life.logpdf(x)).sum()


def regression(_):
    for n in (1_000, 100_000):
        weibull_regression(*with_covariates(n, 1))
    for n in (1_000, 100_000):
        lee_regression(*with_covariates(n, 2))


def weibull_regression(Z, X, censor):
    from lifelines import WeibullAFTFitter
    from surpyval import WeibullAFT

    x, alive = X[:, 0], censor[:, 0]
    table = pd.DataFrame(Z, columns=list("abcde")).assign(time=x, failed=1 - alive)
    peers = {
        "surpyval": lambda: -WeibullAFT.fit(x, Z, c=alive.astype(int)).neg_ll(),
        "lifelines": lambda: WeibullAFTFitter().fit(table, "time", "failed").log_likelihood_,
    }
    model, y = sb.AFTRegressor(), as_target(x, alive)
    work = f"Weibull regression, 5 covariates, {x.size:,} rows"
    ours, _ = against_fastest(work, lambda: model.fit(Z, y), peers)
    if shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder) / "table.csv", index=False)
            output = subprocess.check_output(["Rscript", "-", path], input=_SURVREG, text=True)
        theirs, log_likelihood = map(float, output.split())
        report(work, ours, "R's survreg", theirs, model.log_likelihood_ - log_likelihood)


def lee_regression(Z, X, censor):
    from surpyval import Frailty, Weibull

    long = {
        "x": X.ravel(),
        "Z": np.repeat(Z, 2, axis=0),
        "c": censor.ravel().astype(int),
        "groups": np.repeat(np.arange(len(X)), 2),
    }
    peers = {"surpyval": lambda: -Frailty(Weibull, "positive_stable").fit(**long).neg_ll()}
    model, y = sb.AFTRegressor(sb.LeeBVWEstimator(symmetric=True)), as_target(X, censor)
    work = f"Lee regression, 5 covariates, {len(X):,} pairs"
    against_fastest(work, lambda: model.fit(Z, y), peers)


def field(outside):
    if outside is None:
        print("| AREDS and canlifins need --outside | | | | |")
        return
    eyes = pd.read_csv(outside / "areds_interval.csv")
    alive = eyes[["censored1", "censored2"]].to_numpy() == 1
    lower = eyes[["left1", "left2"]].to_numpy(float)
    upper = np.where(alive, np.inf, eyes[["right1", "right2"]].to_numpy(float))
    flags = np.where(alive, 1, np.where(lower == 0, -1, 2))
    x = np.where(flags == -1, upper, lower)
    peer = surpyval_fit(x, c=flags, xl=np.where(flags == 2, lower, x), xr=np.where(alive, x, upper))
    against_surpyval("Lee, AREDS (intervals)", *from_intervals(lower, upper), peer)

    couples = pd.read_csv(outside / "canlifins.csv")
    X, flags, entry = (
        couples[[f"{c}1", f"{c}2"]].to_numpy() for c in ("time", "censored", "entry")
    )
    peer = surpyval_fit(X, c=flags, t=np.stack([entry, np.full_like(entry, np.inf)], axis=2))
    against_surpyval("Lee, canlifins (late entry)", X, with_entry(flags, entry), peer)


def series_b10(distribution):
    return distribution.b_life(0.1)


def intervals(_):
    X, censor = sb.datasets.load_retinopathy(return_X_y=True)
    model = sb.LeeBVWEstimator().fit(X, censor)
    functions = sb.bootstrap_ci, sb.confidence_interval
    ours = [
        lambda f=f: f(model, X, censor, statistic=series_b10, random_state=0) for f in functions
    ]
    times, _ = race(*ours, surpyval_fit(X, c=censor.astype(int)))
    for function, best in zip(functions, times, strict=False):
        work = f"`{function.__name__}` of series B10, retinopathy"
        report(work, best, "one surpyval fit", times[-1])


def parametric(_):
    X, censor = sb.data.censor_type1(LeeDistribution.from_scales(100, 130, 2, 0.65).rvs(50, 0), 130)
    model = sb.LeeBVWEstimator().fit(X, censor)
    options = {"resampling": "parametric", "n_resamples": 1999, "random_state": 0}
    (ours, single), _ = race(
        lambda: sb.bootstrap_ci(model, X, censor, **options), lambda: model.fit(X, censor)
    )
    report("Parametric `bootstrap_ci` of Lee, 50 pairs", ours, "our 1,999 fits", 1999 * single)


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

    peers = {
        "surpyval": by_surpyval,
        "reliability": by_reliability,
        "SciPy": lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(x, censor)),
    }
    models = {"MME": sb.ThreeParamWeibullMME(), "MLE": sb.ThreeParamWeibullMLE()}
    ours = [lambda model=model: model.fit(x, censor) for model in models.values()]
    times, fits = race(*ours, *map(quietly, peers.values()), seconds=1.5)
    theirs, peer = min(zip(times[2:], peers, strict=True))
    highest = max(weibull_log_likelihood(fit, x, censor) for fit in fits[2:])
    gains = None, fits[1].log_likelihood_ - highest
    for name, best, gain in zip(models, times, gains, strict=False):
        report(f"Three-parameter {name}, 1,000 units, {label}", best, peer, theirs, gain)


def scaling(_):
    print("\n| Model | 1 million pairs | 10 million | Ratio | Peak memory |")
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
    races = lee, few_pairs, field, weibull, regression, threshold, intervals, parametric, scaling
    parts = {part.__name__: part for part in races}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outside", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print("| Work | Ours | Against | Ratio | Log-likelihood gain |")
    print("|---|---|---|---|---|")
    with threadpool_limits(1):
        for part in arguments.only:
            parts[part](arguments.outside)
