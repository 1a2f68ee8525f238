"""The integrated Brier score and its scorer."""

import numpy as np
import pytest
from scipy.integrate import quad
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skbivlife import (
    ClaytonBVW,
    IndependentWeibull,
    LeeBVWEstimator,
    ThreeParamWeibullMLE,
    WeibullMLE,
    WeinmanBVE,
)
from skbivlife.data import censor_series, censor_type1, from_intervals, from_series, with_entry
from skbivlife.datasets import load_rats, load_retinopathy
from skbivlife.distributions import LeeDistribution
from skbivlife.metrics import BrierScorer, neg_integrated_brier_score

TRUTH = LeeDistribution(1.0, 1.5, 0.7, 0.4)
X, CENSOR = load_retinopathy(return_X_y=True)
# Failures at 1, 3 and 5, and survivors at 2 and 4.
TIMES, ALIVE = np.arange(1.0, 6.0), np.array([False, True, False, True, False])


def integrated_brier_score(*args, **options):
    return -neg_integrated_brier_score(*args, **options)


def by_hand(survival):
    """Graf's score of TIMES up to 4.5, term by term.

    The chance of escaping censoring falls to 3/4 at time 2, and to 3/8 at time 4.
    """
    pieces = [  # start, end, the weight of the failed, the weight of the living
        (0, 1, 0, 5),
        (1, 2, 1, 4),
        (2, 3, 1, 3 * 4 / 3),
        (3, 4, 1 + 4 / 3, 2 * 4 / 3),
        (4, 4.5, 1 + 4 / 3, 8 / 3),
    ]

    def error(t, failed, living):
        return (failed * survival(t) ** 2 + living * (1 - survival(t)) ** 2) / 5

    return sum(quad(error, a, b, args=tuple(weights))[0] for a, b, *weights in pieces) / 4.5


def uncensored(model, lives, horizon):
    """The definition, on complete pairs and a plain grid."""
    grid = (np.arange(40) + 0.5) / 40
    s, t = grid[:, None] * horizon[0], grid * horizon[1]
    first, second = 1.0 * (lives[:, 0] > s), 1.0 * (lives[:, 1] > t[:, None])
    d = model.distribution_
    chances = [d.sf(s, t), d.sf(s, 0) - d.sf(s, t), d.sf(0, t) - d.sf(s, t), d.cdf(s, t)]
    shares = [a @ b.T / len(lives) for a in (first, 1 - first) for b in (second, 1 - second)]
    errors = (f * (1 - p) ** 2 + (1 - f) * p**2 for f, p in zip(shares, chances, strict=True))
    return sum(errors).mean() / 2


@pytest.fixture(scope="module")
def lee():
    return LeeBVWEstimator().fit(X, CENSOR)


def test_one_lifetime_worked_by_hand():
    times, censor = load_rats(return_X_y=True)
    model = ThreeParamWeibullMLE().fit(times / 70, censor)
    score = integrated_brier_score(model, TIMES, ALIVE, horizon=4.5)
    assert score == pytest.approx(by_hand(model.reliability), abs=1e-5)
    with pytest.raises(ValueError, match="is for pairs"):
        integrated_brier_score(model, TIMES, ALIVE, system=2)


def test_first_failures_worked_by_hand():
    model = WeinmanBVE().fit([[1, 4], [5, 3], [2, 3], [2, 4]])  # the first failure has mean 2
    data = from_series(TIMES, [1, 0, 2, 0, 3])
    score = integrated_brier_score(model, *data, horizon=4.5, system="series")
    assert score == pytest.approx(by_hand(lambda t: np.exp(-t / 2)), abs=1e-5)


def test_complete_pairs_follow_the_definition():
    lives = TRUTH.rvs(200, 0)
    model = ClaytonBVW().fit(lives)
    score = integrated_brier_score(model, lives, horizon=(1.2, 2.0))
    assert score == pytest.approx(uncensored(model, lives, (1.2, 2.0)), abs=3e-4)


@pytest.mark.parametrize("scheme", ["shared", "separate", "opposed", "unobserved"])
def test_weights_recover_the_uncensored_score(scheme):
    rng = np.random.default_rng(1)
    lives, u = TRUTH.rvs(20_000, rng), rng.random((20_000, 2))
    stops = 3 * {"shared": u[:, [0, 0]], "opposed": abs([0, 1] - u[:, :1])}.get(scheme, u)
    times, censor = np.minimum(lives, stops), stops < lives
    if scheme == "unobserved":
        times[:4000, 0] = times[-4000:, 1] = np.nan
        censor |= np.isnan(times)
    model = IndependentWeibull().fit(lives[:200])
    expected = uncensored(model, lives, (1.2, 1.2))
    assert integrated_brier_score(model, times, censor, horizon=1.2) == pytest.approx(
        expected, abs=0.002
    )
    # The censoring matters: without its flags the score is far off.
    assert abs(integrated_brier_score(model, times, False, horizon=1.2) - expected) > 0.02


@pytest.mark.parametrize("system", ["series", "parallel", 1, 2])
def test_each_system_follows_the_definition(system):
    lives = TRUTH.rvs(200, 0)
    model = ClaytonBVW().fit(lives)
    life = {"series": lives.min(axis=1), "parallel": lives.max(axis=1), 1: lives[:, 0]}
    t = (np.arange(2000) + 0.5) / 2000 * 1.5
    errors = ((life.get(system, lives[:, 1])[:, None] > t) - model.reliability(t, system)) ** 2
    score = integrated_brier_score(model, lives, horizon=1.5, system=system)
    assert score == pytest.approx(errors.mean(), abs=1e-5)


def test_masked_causes_are_failures_of_the_series_system(lee):
    cause = [1, 0, 2, 0, 3]
    known, masked = from_series(TIMES, cause), from_series(TIMES, cause, masked=[0, 0, 1, 0, 0])
    score = integrated_brier_score(lee, *masked, system="series")
    assert score == pytest.approx(integrated_brier_score(lee, *known, system="series"))


def test_late_entry_worked_exactly():
    # Two are watched from 0. The curve falls to 1/2 at age 1, and at age 3, when the third has
    # entered, to 1/4.
    model = WeibullMLE(shape=1).fit([1, 3])  # the mean is 2
    data = [1, 3, 4], with_entry(np.array([0, 0, 1]), [0, 0, 2])

    def error(t, alive):
        return alive * (1 - np.exp(-t / 2)) ** 2 + (1 - alive) * np.exp(-t)

    pieces = [(0, 1, 1), (1, 3, 1 / 2), (3, 4, 1 / 4)]
    expected = sum(quad(error, a, b, args=alive)[0] for a, b, alive in pieces) / 4
    assert integrated_brier_score(model, *data, horizon=4) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("system", [None, "series", "parallel", 1])
def test_late_entry_recovers_the_score_of_the_whole_population(system):
    rng = np.random.default_rng(0)
    lives = TRUTH.rvs(20_000, rng)
    entry = np.maximum(rng.uniform(-1, 1, (20_000, 1)), 0) * [1, 1]
    seen = (lives > entry).all(axis=1)
    times, alive = censor_type1(lives[seen], entry[seen] + 1.5)
    model = IndependentWeibull().fit(lives[:200])
    options = {"horizon": 1.2, "system": system}
    score = integrated_brier_score(model, times, with_entry(alive, entry[seen]), **options)
    assert score == pytest.approx(integrated_brier_score(model, lives, **options), abs=0.003)


@pytest.mark.parametrize("system", [None, "series", "parallel", 2])
def test_forecasts_are_for_the_units_that_reach_the_first_age(system):
    # Weinman's pair does not age while both work, so entering at 7 is like starting anew.
    model = WeinmanBVE().fit(X, CENSOR)
    late = integrated_brier_score(model, X + 7, with_entry(CENSOR, 7), system=system)
    assert late == pytest.approx(integrated_brier_score(model, X, CENSOR, system=system))


def test_times_that_differ_by_rounding_error_are_one_time():
    model = WeibullMLE().fit([0.2, 0.5, 0.9])
    scores = [
        integrated_brier_score(model, [first, 0.3, 0.5, 0.7], [0, 1, 0, 1])
        for first in (0.1 + 0.2, 0.3)
    ]
    assert scores[0] == pytest.approx(scores[1])


def test_dependence_counts_when_the_margins_are_right():
    lives = TRUTH.rvs(3000, 2)
    models = [m.fit(lives[:1500]) for m in (LeeBVWEstimator(), IndependentWeibull())]
    right, wrong = (integrated_brier_score(m, lives[1500:]) for m in models)
    assert wrong > right + 0.01


@pytest.mark.parametrize("unit", [1e-9, 1 / 12, 1e9])
def test_unit_and_pipeline(lee, unit):
    model = make_pipeline(FunctionTransformer(lambda x: x * unit), LeeBVWEstimator()).fit(X, CENSOR)
    expected = integrated_brier_score(lee, X, CENSOR)
    assert integrated_brier_score(model, X, CENSOR) == pytest.approx(expected, rel=1e-8)


def test_weights_are_copies(lee):
    weight = np.random.default_rng(0).integers(0, 3, len(X))
    copies = np.repeat(X, weight, axis=0), np.repeat(CENSOR, weight, axis=0)
    score = integrated_brier_score(lee, X, CENSOR, sample_weight=weight)
    assert score == pytest.approx(integrated_brier_score(lee, *copies), rel=1e-10)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (censor_series(TRUTH.rvs(5, 0)), {}, "series systems"),
        (
            (np.r_[X, X[:60, [0, 0]]], np.r_[CENSOR, [[False, True]] * 60]),
            {},
            'system="series"',
        ),
        (from_intervals(X, X + 1), {}, "intervals"),
        ((X + 9, with_entry(CENSOR, 9)), {"horizon": 5}, "starts at the age 9"),
        (from_series([1, 2, 3], [1, 2, 1], masked=[0, 1, 0]), {}, 'system="series"'),
        (([[1, np.nan], [np.nan, 2]], False), {}, "nothing to score"),
        ((X, CENSOR), {"horizon": 100}, "beyond the data"),
        ((X, CENSOR), {"horizon": -1}, "horizon must be"),
        ((X, CENSOR), {"horizon": (10, 20), "system": "series"}, "one number"),
        ((X, CENSOR), {"system": "both"}, "system must be"),
    ],
)
def test_refusals(lee, data, options, message):
    with pytest.raises(ValueError, match=message):
        integrated_brier_score(lee, *data, **options)


@pytest.mark.parametrize("scorer", [BrierScorer(horizon=40), neg_integrated_brier_score])
@pytest.mark.parametrize(("routing", "by_name"), [(False, False), (True, False), (True, True)])
def test_scorer_in_scikit_learn(routing, by_name, scorer):
    weight, cv = 1 + np.arange(len(X)) % 2, KFold(2)
    expected = [
        -integrated_brier_score(
            WeinmanBVE().fit(X[a], CENSOR[a], weight[a] if routing else None),
            X[b],
            CENSOR[b],
            sample_weight=weight[b] if routing else None,
            horizon=getattr(scorer, "horizon", None),
        )
        for a, b in cv.split(X)
    ]
    y = None if by_name else CENSOR
    params = ({"sample_weight": weight} if routing else {}) | (
        {"censor": CENSOR} if by_name else {}
    )
    model = Pipeline([("model", WeinmanBVE())])
    with config_context(enable_metadata_routing=routing):
        scores = cross_val_score(model, X, y, cv=cv, scoring=scorer, params=params)
        search = GridSearchCV(model, {}, cv=cv, scoring={"brier": scorer}, refit="brier")
        search.fit(X, y, **params)
    assert scores == pytest.approx(expected)
    assert search.best_score_ == pytest.approx(np.mean(expected))


def test_scorer_warns_when_censor_goes_missing():
    search = GridSearchCV(WeinmanBVE(), {}, cv=2, scoring=BrierScorer())
    with pytest.warns(UserWarning, match="censor is missing"):
        search.fit(X, censor=CENSOR)


def test_scorer_checks_its_arguments_at_once():
    with pytest.raises(ValueError, match="horizon must be"):
        BrierScorer(horizon=0)


def test_the_function_itself_is_a_scorer():
    X, censor = load_retinopathy(return_X_y=True)
    grid = {"shape": [3.0, None]}  # the shape is near 0.8
    search = GridSearchCV(LeeBVWEstimator(), grid, scoring=neg_integrated_brier_score, cv=3)
    assert search.fit(X, censor).best_params_ == {"shape": None}
