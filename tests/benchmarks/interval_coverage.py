"""Measure how often the 95% intervals hold the truth, with about 30% of the times censored.

    python tests/benchmarks/interval_coverage.py [--replicates 1000] [--bootstraps 300] [--jobs 2]

A sample that gets no interval counts as a miss; the last column has their share.
"""

import argparse
from functools import partial
from types import SimpleNamespace

import numpy as np

import skbivlife as sb
from skbivlife import distributions as laws
from skbivlife.data import censor_type1

LEE = laws.LeeDistribution.from_scales(1.0, 1.2, 1.5, 0.65)
SHOCK = laws.MarshallOlkinDistribution(0.55, 0.4, 0.5, 1.5)
COPULA = laws.MarshallOlkinCopulaDistribution(0.5, laws.WeibullDistribution(1.5, 1.0))
THRESHOLD = laws.WeibullDistribution(2.5, 1.0, 1.0)
# The estimator, the truth, the quantity, and the scale of its delta-method interval.
CASES = {
    "Lee": (sb.LeeBVWEstimator(), LEE, "delta", "logit"),
    "Marshall-Olkin": (sb.MarshallOlkinBVW(), SHOCK, "lambda12", "log"),
    "Weinman": (sb.WeinmanBVE(), laws.WeinmanDistribution(1.5, 0.57), "theta1", "log"),
    "Freund": (sb.FreundBVW(), laws.FreundDistribution(0.7, 0.5, 1.9, 1.3, 1.5), "tau", None),
    "Clayton": (sb.ClaytonBVW(), laws.ClaytonDistribution(1.0, 1.2, 1.5, 1.08), "theta", "log"),
    "Independent": (
        sb.IndependentWeibull(),
        laws.IndependentDistribution(1, 1.2, 1.5),
        "shape",
        "log",
    ),
    "Lee, moments": (sb.LeeBVWEstimator("moments"), LEE, "delta", None),
    "Copula": (sb.MarshallOlkinCopula(), COPULA, "theta", "logit"),
    "Three-parameter MLE": (sb.ThreeParamWeibullMLE(), THRESHOLD, "location", None),
    "Three-parameter MME": (sb.ThreeParamWeibullMME(), THRESHOLD, "location", None),
    "Three-parameter MPS": (sb.ThreeParamWeibullMPS(), THRESHOLD, "location", None),
}


def quantity(name, distribution):
    return distribution.kendall_tau() if name == "tau" else getattr(distribution, name)


def by_delta(name, transform, mission, model, X, censor, statistic, confidence_level):
    own = sb.delta_method(model, partial(quantity, name), transform=transform)
    reliability = sb.reliability_ci(model, mission)
    return SimpleNamespace(low=[own.low, reliability.low], high=[own.high, reliability.high])


def coverage(case, n, method, arguments):
    """Return the coverages of the quantity and of the reliability, and the share with none."""
    model, truth, name, transform = CASES[case]
    if method == "percentile" and truth is not THRESHOLD:
        return [np.nan, np.nan], 1.0  # only a threshold needs this alternative to BCa
    stop, mission = np.quantile(truth.rvs(100_000, 0), 0.7), truth.b_life(0.1)
    intervals = {
        "delta": partial(by_delta, name, transform, mission),
        "profile": "profile",
    }
    bootstrap = partial(sb.bootstrap_ci, n_resamples=arguments.resamples, method=method)
    study = sb.simulation_study(
        truth,
        model,
        n,
        censoring=partial(censor_type1, limits=stop),
        statistic={name: partial(quantity, name), "R": lambda d: d.reliability(mission)},
        interval=intervals.get(method, bootstrap),
        n_replicates=arguments.replicates
        if method in ("delta", "profile")
        else arguments.bootstraps,
        n_jobs=arguments.jobs,
        random_state=n,
    )
    rows = list(study.table.values())
    shares = [row["coverage"] * (1 - row["no_interval"] - row["failed"]) for row in rows]
    return shares, rows[0]["no_interval"] + rows[0]["failed"]


def show(share):
    if np.isnan(share):
        return "-"
    return f"{100 * share:.1f}" if 0.93 <= round(share, 3) <= 0.97 else f"**{100 * share:.1f}**"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--bootstraps", type=int, default=300, help="replicates of the bootstrap")
    parser.add_argument("--resamples", type=int, default=499)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--methods", nargs="+", default=["delta", "profile", "bca", "percentile"])
    arguments = parser.parse_args()
    heads = [f"{what}: {method}" for what in ("Quantity", "R") for method in arguments.methods]
    print(f"| Model | Quantity | n | {' | '.join(heads)} | No interval |")
    print("|---" * (4 + len(heads)) + "|")
    for case in arguments.only:
        for n in (50, 200):
            shares, failed = zip(
                *(coverage(case, n, m, arguments) for m in arguments.methods), strict=True
            )
            cells = " | ".join(map(show, np.transpose(shares).ravel()))
            lacking = zip(arguments.methods, failed, strict=True)
            none = ", ".join(f"{method} {x:.1%}" for method, x in lacking if 0 < x < 1)
            print(f"| {case} | {CASES[case][2]} | {n} | {cells} | {none} |", flush=True)
