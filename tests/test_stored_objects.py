"""Every other kind of object that a release could pickle opens and works.

Run this file, with a release installed, to write that release's fixture.
"""

import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skbivlife as sb
from skbivlife import distributions as laws

STORED = Path(__file__).with_name("stored")
X, CENSOR = sb.datasets.load_kidney(return_X_y=True)


def fitted():
    return sb.LeeBVWEstimator().fit(X, CENSOR)


def numbers(result, columns):
    """Show a result in every way, and return the columns that it had when it was stored."""
    assert repr(result)
    assert "<table>" in result._repr_html_()
    return result.to_frame()[columns].to_numpy().ravel()


def interval(result):
    extras = (result.covariance, result.bootstrap_distribution, result.n_failed)
    table = numbers(result, ["estimate", "standard_error", "low", "high"])
    return np.concatenate([table, *(np.ravel(x) for x in extras if x is not None)])


def pair(law):
    return [*law.reliability([0.5, 1], "parallel"), law.logpdf(0.4, 0.9), law.kendall_tau()]


def comparison(result):
    table = numbers(result, ["score", "difference", "standard_error", "aic", "bic"])
    return [*table, result.best_estimator_.reliability(100), len(result.best_)]


# How to get numbers from each kind of object.
ANSWERS = {
    "pair": pair,
    "single": lambda law: [law.sf(1.0), law.ppf(0.1), law.mean()],
    "interval": interval,
    "summary": lambda result: numbers(result, ["estimate", "standard_error", "low", "high"]),
    "check": lambda result: numbers(result, ["statistic", "pvalue"]),
    "study": lambda result: numbers(result, ["truth", "bias", "rmse", "coverage"]),
    "comparison": comparison,
    "surface": lambda joint: joint.sf([10, 100], 50),
    "scorer": lambda scorer: [scorer(fitted(), X, CENSOR)],
    "splitter": lambda cv: np.concatenate([test for _, test in cv.split(X, CENSOR)]),
    "unfitted": lambda model: [model.fit(X, CENSOR).log_likelihood_],
    "function": lambda function: [callable(function)],
}


@pytest.mark.parametrize("path", sorted(STORED.glob("objects*.pickle")), ids=lambda path: path.stem)
def test_stored_objects_give_the_answers_that_they_gave(path):
    stored = pickle.loads(path.read_bytes())
    assert {kind for kind, _, _ in stored} == set(ANSWERS)
    for kind, item, expected in stored:
        assert_allclose(ANSWERS[kind](item), expected, rtol=1e-6, atol=1e-12, err_msg=kind)


def objects():
    model, weibull = fitted(), laws.WeibullDistribution(1.6, 1.0, 0.2)
    freund = laws.FreundDistribution(0.7, 0.5, 2.5, 1.6, 1.6)
    modules = (sb, sb.data, sb.datasets, sb.metrics, sb.model_selection, sb.plotting)
    public = [getattr(module, name) for module in modules for name in module.__all__]
    models = [sb.LeeBVWEstimator(), sb.IndependentWeibull()]
    return {
        "pair": [
            laws.LeeDistribution(1.0, 1.3, 0.6, 0.6),
            laws.ClaytonDistribution(1.0, 1.3, (1.6, 2.0), 1.3),
            laws.IndependentDistribution(1.0, 1.3, 1.6),
            laws.MarshallOlkinDistribution(0.6, 0.45, 0.5, 1.6),
            laws.MarshallOlkinCopulaDistribution(0.5, weibull),
            laws.WeinmanDistribution(1.5, 0.45),
            freund,
        ],
        "single": [weibull, freund.marginals[0]],
        "interval": [
            sb.delta_method(model),
            sb.reliability_ci(model, [50, 100]),
            sb.profile_ci(model, X, CENSOR, statistic="delta"),
            sb.bootstrap_ci(model, X, CENSOR, n_resamples=99, method="basic", random_state=0),
            sb.empirical_reliability(X, CENSOR, 50),
        ],
        "summary": [model.summary()],
        "check": [
            sb.independence_test(model, X, CENSOR),
            sb.goodness_of_fit(model, X, CENSOR, n_resamples=9, random_state=0),
        ],
        "study": [sb.simulation_study(freund, sb.FreundBVW(), 50, n_replicates=5, random_state=0)],
        "comparison": [sb.compare_models(models, X, CENSOR)],
        "surface": [sb.dabrowska(X, CENSOR)],
        "scorer": [sb.metrics.BrierScorer(horizon=100), sb.metrics.neg_integrated_brier_score],
        "splitter": [sb.model_selection.CensoredKFold(3, random_state=0)],
        "unfitted": [*models, sb.ClaytonBVW(), sb.MarshallOlkinBVW(), sb.MarshallOlkinCopula()],
        "function": [partial(sb.bootstrap_ci, n_resamples=99), *filter(callable, public)],
    }


if __name__ == "__main__":
    entries = [
        (kind, item, np.array(ANSWERS[kind](pickle.loads(pickle.dumps(item))), dtype=float))
        for kind, items in objects().items()
        for item in items
    ]
    with (STORED / f"objects{sys.argv[1]}.pickle").open("xb") as file:  # never over an old one
        pickle.dump(entries, file, protocol=4)
