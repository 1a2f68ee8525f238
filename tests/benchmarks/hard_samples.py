"""Fit random hard samples; each must end in a right answer or a named refusal.

    python tests/benchmarks/hard_samples.py [--samples 100000] [--first 0] [--jobs 2] [--bounds]

An answer is right if everything reported is finite and, for a likelihood fit, the log-likelihood
equals the one that the distribution gives, cannot be raised by a small step, and is no lower than
that of the independent model nested in it. Anything but a ValueError or one of our own warnings,
and any fit slower than a minute, is a fault. With --bounds, each likelihood fit must also give
an interval for B10 that holds the estimate and is no point.
"""

import argparse
import re
import time
import warnings
from collections import Counter

import numpy as np
from _hard_data import KINDS, VARIATIONS, hard_sample, vary
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning

import skbivlife as sb
from skbivlife.estimators._unwrap import unwrap
from skbivlife.fitting._likelihood import Likelihood

OUTCOMES = ("answered", "warned", "refused", "fault")


def check_answer(model, X, censor, weight, overflows):
    assert overflows or np.isfinite(list(model.params_.values())).all(), "a parameter is not finite"
    fitted = unwrap(model)
    sample = fitted.read(X, censor, weight).informative()
    t = np.median(sample.last_seen)
    if isinstance(model, sb.AFTRegressor):
        reliability = model.predict_reliability(X[:3], [t])
    else:
        reliability = model.reliability(t)
    assert np.all((reliability >= 0) & (reliability <= 1)), "a reliability is not a probability"
    assert np.isfinite(model.log_likelihood_), "the log-likelihood is not finite"
    assert np.isfinite(model.score(X, censor, weight)), "the score is not finite"
    repr(model.summary())
    if isinstance(fitted.fit.method, Likelihood):
        check_maximum(*fitted.fit, sample)


def check_maximum(method, estimate, sample):
    def penalty(theta):
        if not method.penalty:
            return 0.0
        coefficients = theta[method.coordinates.n_base : -1] / method.effects.scale
        return method.penalty / 2 * sample.weight.sum() * (coefficients**2).sum()

    slack = 1e-7 * sample.weight.sum()
    if method.resolution:  # an interval's width has only the digits that its ends leave it
        slack += 1e-15 * (sample.weight * sample.time).sum() / method.resolution
    value = estimate.log_likelihood
    assert abs(method.log_likelihood(sample, estimate.theta) - value) < slack, "two likelihoods"
    highest = value - penalty(estimate.theta) + slack
    lowest_x, highest_x = method.coordinates.bounds
    steps = estimate.root @ np.random.default_rng(0).normal(0, 0.01, (estimate.root.shape[1], 2))
    for theta in estimate.theta + np.vstack([steps.T, -steps.T]):
        if ((theta[:-1] < lowest_x) | (theta[:-1] > highest_x)).any():
            continue
        try:
            nearby = method.log_likelihood(sample, theta) - penalty(theta)
        except ValueError:
            continue
        assert nearby < highest, "a step raises the likelihood"
    if method.fits_dependence and not (method.has_shocks and sample.tied.any()):
        try:
            nested = (independent := method.under_independence()).fit(sample)
        except ValueError:
            return
        padded = np.r_[np.zeros(method.n_free - independent.n_free), nested.theta]
        assert nested.log_likelihood - penalty(padded) < highest, "independence is more likely"


def check_bounds(model, X, censor, weight):
    if not isinstance(unwrap(model).fit.method, Likelihood):
        return
    at = np.median(X, axis=0)[None] if isinstance(model, sb.AFTRegressor) else None
    options = {"statistic": lambda d: d.b_life(0.1), "at": at, "sample_weight": weight}
    bounds = sb.confidence_interval(model, X, censor, **options)
    assert bounds.low < bounds.estimate < bounds.high, f"the bounds are {bounds.low, bounds.high}"


def refusal(work, seconds):
    """Do the work, and return the message if it refuses."""
    start, found = time.process_time(), None
    try:
        work()
    except ValueError as error:
        found = error
    assert time.process_time() - start < seconds, "too slow"
    if found is not None:
        # Our refusals are plain ValueErrors of a sentence or more; NumPy's and SciPy's are short.
        assert type(found) is ValueError, repr(found)
        assert re.fullmatch(r".{50,}\.", str(found), re.DOTALL), repr(found)
    return found and str(found)


def judge(model, arguments, seconds, bounds):
    """Return the outcome and its detail."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UserWarning)
        if (message := refusal(lambda: model.fit(*arguments), seconds)) is not None:
            return "refused", message
        said = [str(warning.message) for warning in caught]
        assert not any(each.category is ConvergenceWarning for each in caught), "no convergence"
        check_answer(model, *arguments, any("range of floats" in text for text in said))
        if bounds and (message := refusal(lambda: check_bounds(model, *arguments), seconds)):
            return "refused", f"No bounds: {message}"
    return ("warned", said[0]) if said else ("answered", "")


def trial(seed, variation=None, *, seconds=60, bounds=False):
    """Return the kind of sample, its variation, the outcome and its detail."""
    kind, *problem = hard_sample(seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `fit` reads them anew
        variation, model, *arguments = vary(seed, *problem, variation)
    try:
        return kind, variation, *judge(model, arguments, seconds, bounds)
    except Exception as error:
        return kind, variation, "fault", f"seed {seed}, {kind}, {variation}, {model}: {error!r}"


def print_table(title, names, counts):
    print(f"| {title} | Answered | Answered with a warning | Refused | Faults |")
    print("|---|---|---|---|---|")
    for name in names:
        print(f"| {name} | {' | '.join(f'{counts[name, each]:,}' for each in OUTCOMES)} |")
    totals = (sum(counts[name, each] for name in names) for each in OUTCOMES)
    print(f"| all | {' | '.join(f'{total:,}' for total in totals)} |\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--bounds", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.samples)
    counts, details = Counter(), Counter()
    trials = (delayed(trial)(seed, bounds=options.bounds) for seed in seeds)
    for kind, variation, outcome, detail in Parallel(options.jobs, return_as="generator")(trials):
        counts.update([(kind, outcome), (variation, outcome)])
        if outcome == "fault":
            print(" ".join(detail.split()), flush=True)
        elif detail:
            details[outcome, re.sub(r"\d+", "#", detail)[:70]] += 1
    print_table("Sample", KINDS, counts)
    print_table("Variation", VARIATIONS, counts)
    for (outcome, detail), count in sorted(details.items()):
        print(count, outcome, detail)
