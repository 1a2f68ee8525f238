"""Measure how often a threshold is preferred, and what the moments lose where there is none.

    python tests/benchmarks/threshold_choice.py [--samples N] [--seed S]

The first table has the root mean squared error of B10 on plain Weibull samples. The second has
the percentage of samples in which five-fold cross-validation, and then AIC, put a three-parameter
fit strictly ahead of `WeibullMLE`. The scale is 1,000; no figure depends on it.
"""

import argparse
import warnings

import numpy as np
from sklearn.model_selection import KFold

import skbivlife as sb
from skbivlife.distributions import WeibullDistribution

THRESHOLDS = sb.ThreeParamWeibullMLE(), sb.ThreeParamWeibullMPS()
# The shape, and the location as a multiple of the scale.
TRUTHS = [(1.5, 0), (3, 0), (1.5, 0.25), (1.5, 1), (3, 1)]


def b10_errors(count, seed):
    life = WeibullDistribution(3, 1000)
    rng = np.random.default_rng([seed, 0])
    samples = [life.rvs(200, rng) for _ in range(count)]
    errors = {}
    for model in (sb.ThreeParamWeibullMME(), sb.ThreeParamWeibullMLE(), sb.WeibullMLE()):
        lives = np.array([model.fit(time).distribution_.b_life(0.1) for time in samples])
        errors[repr(model)] = np.sqrt(np.mean((lives - life.b_life(0.1)) ** 2))
    for name, error in errors.items():
        print(f"{name:24}{error:6.2f}{error / errors['ThreeParamWeibullMLE()']:7.3f}", flush=True)


def criteria(model, time):
    """Return the sum of the held-out scores, and minus the AIC."""
    folds = KFold(5).split(time)
    held_out = sum(model.fit(time[a]).score_samples(time[b]).sum() for a, b in folds)
    return held_out, -model.fit(time).aic(time)


def preferences(count, seed):
    print("units shape location | MLE: CV, AIC | MPS: CV, AIC")
    for n in (50, 200):
        for place, (shape, location) in enumerate(TRUTHS):
            life = WeibullDistribution(shape, 1000, 1000 * location)
            rng = np.random.default_rng([seed, n, place])
            wins = np.zeros((len(THRESHOLDS), 2))
            for _ in range(count):
                time = life.rvs(n, rng)
                plain = np.array(criteria(sb.WeibullMLE(), time))
                wins += [criteria(model, time) > plain + 1e-6 for model in THRESHOLDS]
            shares = (f"{100 * cv:3.0f} {100 * aic:3.0f}" for cv, aic in wins / count)
            print(f"{n:3} {shape:3} {location:4}", *shares, sep=" | ", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The likelihood has no local maximum")
    b10_errors(10 * arguments.samples, arguments.seed)
    preferences(arguments.samples, arguments.seed)
