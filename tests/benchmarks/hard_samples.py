"""Fit random hard samples; each must end in a right answer or a named refusal.

    python tests/benchmarks/hard_samples.py [--samples 24000] [--first 0] [--jobs 2]

An answer is right if everything reported is finite and, for a likelihood fit, the log-likelihood
equals the one that the distribution gives, cannot be raised by a small step, and is no lower than
that of the independent model nested in it. Anything but a ValueError or one of our own warnings,
and any fit slower than 5 seconds, is a fault.
"""

import argparse
import re
import time
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import skbivlife as sb
from skbivlife import data
from skbivlife import distributions as laws

PAIRS = [
    sb.LeeBVWEstimator(),
    sb.LeeBVWEstimator(common_shape=False),
    sb.LeeBVWEstimator(delta=0.5),
    sb.MarshallOlkinBVW(),
    sb.MarshallOlkinBVW(symmetric=True),
    sb.WeinmanBVE(),
    sb.FreundBVW(),
    sb.ClaytonBVW(),
    sb.ClaytonBVW(common_shape=False),
    sb.IndependentWeibull(common_shape=False),
    *(sb.LeeBVWEstimator(method) for method in ("moments", "ye", "ye_root")),
    sb.MarshallOlkinCopula(),
    sb.MarshallOlkinCopula("kendall", exchangeable=False),
]
SINGLES = [sb.ThreeParamWeibullMME(), sb.ThreeParamWeibullMLE(), sb.ThreeParamWeibullMPS()]
KINDS = [
    "nothing failed",
    "a component never failed",
    "the only failure is the latest time",
    "all times equal",
    "both columns equal",
    "a handful of failures among thousands",
    "three or four points",
    "left-skewed",
    "nearly perfect dependence",
    "negative dependence",
    "unlike components",
    "coarse rounding",
    "inspections",
    "late entry",
    "series and missing components",
    "ordinary",
]


def lifetimes(kind, n, rng):
    shape, tau = 10 ** rng.uniform(-1, 2), rng.uniform(0, 0.9)
    if kind == "nearly perfect dependence":
        tau = 1 - 10 ** rng.uniform(-5, -1.5)
    odds = tau / (1 - tau)
    truth = [
        laws.LeeDistribution(1, 1.3, 1, 1 - tau),
        laws.ClaytonDistribution(1, 1.3, 1, 2 * odds),
        laws.MarshallOlkinDistribution(1, 1.3, 2.3 * odds),
        laws.FreundDistribution(1, 1.3, 1 + 3 * odds, 1 + 4 * odds),
    ][rng.integers(4)]
    X = truth.rvs(n, rng)
    if kind == "negative dependence":
        X = np.column_stack([np.sort(X[:, 0]), np.sort(X[:, 1])[::-1]]) * rng.lognormal(
            0, 0.1, (n, 2)
        )
    if kind == "left-skewed":
        return X.max() * (1 + 10 ** rng.uniform(-2, 1)) - X
    X **= 1 / shape
    if kind == "unlike components":
        X[:, 1] = X[:, 1] ** rng.uniform(0.3, 3) * 10 ** rng.uniform(-3, 3)
    return X


def hard_sample(seed):
    """Return the kind, an estimator, and the arguments of `fit`."""
    rng = np.random.default_rng(seed)
    kind, n = KINDS[seed % len(KINDS)], int(10 ** rng.uniform(0.7, 2.5))
    n = {"three or four points": 3 + seed % 32 // 16, KINDS[5]: 3000}.get(kind, n)
    estimators = PAIRS + SINGLES
    model = clone(estimators[rng.integers(len(estimators))])
    X = lifetimes(kind, n, rng) * 10.0 ** rng.choice([-12, -3, 0, 0, 3, 12])
    limit = [np.inf, np.quantile(X, rng.uniform(0.2, 0.95)), 2 * rng.permutation(X)][
        rng.integers(3)
    ]
    if kind == KINDS[5]:
        limit = np.sort(X, axis=None)[rng.integers(2, 14)]
    if kind == "both columns equal":
        X[:, 1] = X[:, 0]
    life, (X, censor) = X, (np.minimum(X, limit), limit < X)
    X, censor = degrade(kind, X, censor, rng)
    if kind == "coarse rounding":
        step = np.median(X) * rng.uniform(0.05, 1.5)
        X = np.rint(X / step) * step
        model.set_params(resolution=step if rng.random() < 0.8 else None)
    if type(model) in map(type, SINGLES):
        life, X, censor = life[:, 0], X[:, 0], censor[:, 0]
    if kind == "inspections":
        lower = X * rng.random(X.shape) ** 10 ** rng.uniform(-6, 0) * (rng.random(X.shape) < 0.8)
        upper = np.where(censor, np.inf, X * (1 + rng.random(X.shape) * 10 ** rng.uniform(-6, 0)))
        exact = censor | (rng.random(X.shape) < rng.choice([0, 0.5]))
        X, censor = data.from_intervals(
            np.where(exact, X, lower), np.where(exact & ~censor, X, upper)
        )
    if kind == "late entry":
        entry = np.minimum(X, rng.permutation(life) * rng.uniform(0.3, 1)) * (
            rng.random(X.shape) < 0.9
        )
        censor = data.with_entry(censor, entry * rng.uniform(0.9, 1))
    weight = rng.integers(1, 10 ** rng.integers(1, 5), n) if rng.random() < 0.2 else None
    return kind, model, X, censor, weight


def degrade(kind, X, censor, rng):
    if kind == "nothing failed":
        censor[:] = True
    elif kind == "a component never failed":
        censor[:, 1] = True
    elif kind == "the only failure is the latest time":
        censor = X.max(axis=0) > X
    elif kind == "all times equal":
        X[:] = X[0, 0]
    elif kind == "series and missing components":
        role = rng.choice(4, len(X), p=rng.dirichlet(np.full(4, 0.4)))
        first = X.min(axis=1, keepdims=True)
        censor = np.where(role[:, None] == 2, censor | (first < X), censor)
        X = np.where(role[:, None] == 2, first, X)
        X[role == 0, 0] = X[role == 1, 1] = np.nan
    return X, censor


def check_answer(model, X, censor, weight, overflows):
    assert overflows or np.isfinite(list(model.params_.values())).all(), "a parameter is not finite"
    reliability = model.reliability(np.nanmedian(X))
    assert 0 <= reliability <= 1, "a reliability is not a probability"
    assert np.isfinite(model.log_likelihood_), "the log-likelihood is not finite"
    assert np.isfinite(model.score(X, censor, weight)), "the score is not finite"
    repr(model.summary())
    (method, estimate), sample = model._fitted(), model._read(X, censor, weight).informative()
    if not hasattr(method, "under_independence"):
        return
    slack, value = 1e-7 * sample.weight.sum(), model.log_likelihood_
    if model.resolution:  # an interval's width has only the digits that its ends leave it
        slack += 1e-15 * (sample.weight * sample.time).sum() / model.resolution
    assert abs(method.log_likelihood(sample, estimate.theta) - value) < slack, "two likelihoods"
    for step in 0.02 * np.vstack([estimate.root.T, -estimate.root.T]):
        try:
            nearby = method.log_likelihood(sample, estimate.theta + step)
        except ValueError:
            continue
        assert nearby < value + slack, "a step raises the likelihood"
    if method.fits_dependence and not (
        isinstance(model, sb.MarshallOlkinBVW) and sample.tied.any()
    ):
        try:
            nested = method.under_independence().fit(sample).log_likelihood
        except ValueError:
            return
        assert nested < value + slack, "independence has a higher likelihood"


def refusal(model, seconds, *arguments):
    """Fit the model, and return the message if it refuses."""
    start, found = time.process_time(), None
    try:
        model.fit(*arguments)
    except ValueError as error:
        found = error
    assert time.process_time() - start < seconds, "too slow"
    if found is not None:
        # Our refusals are plain ValueErrors of a sentence or more; NumPy's and SciPy's are short.
        assert type(found) is ValueError, repr(found)
        assert re.fullmatch(r".{50,}\.", str(found), re.DOTALL), repr(found)
    return found and str(found)


def trial(seed, seconds=5):
    """Return the kind of sample, the outcome and its detail."""
    kind, model, X, censor, weight = hard_sample(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UserWarning)
        try:
            if (message := refusal(model, seconds, X, censor, weight)) is not None:
                return kind, "refused", message
            said = [str(warning.message) for warning in caught]
            if any(warning.category is ConvergenceWarning for warning in caught):
                return kind, "fault", f"seed {seed}, {model}: no convergence"
            check_answer(model, X, censor, weight, any("range of floats" in s for s in said))
        except Exception as error:
            return kind, "fault", f"seed {seed}, {model}: {error!r}"
    return kind, "warned" if said else "answered", said[0] if said else ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=24_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.samples)
    results = Parallel(arguments.jobs)(delayed(trial)(seed) for seed in seeds)
    counts = Counter(result[:2] for result in results)
    outcomes = ("answered", "warned", "refused", "fault")
    print(
        "| Sample | Answered | Answered with a warning | Refused | Faults |\n|---|---|---|---|---|"
    )
    for kind in KINDS:
        print(f"| {kind} | {' | '.join(f'{counts[kind, each]:,}' for each in outcomes)} |")
    totals = (sum(counts[kind, each] for kind in KINDS) for each in outcomes)
    print(f"| all | {' | '.join(f'{total:,}' for total in totals)} |\n")
    details = Counter(
        (o, d if o == "fault" else re.sub(r"\d+", "#", d)[:70]) for _, o, d in results
    )
    for (outcome, detail), count in sorted(details.items()):
        if detail:
            print(count, outcome, detail)
