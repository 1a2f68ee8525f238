"""The Brier score of a regressor, which forecasts each row from its covariates."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skbivlife as sk
from skbivlife.data import as_target, censor_type1, with_entry
from skbivlife.distributions import LeeDistribution
from skbivlife.metrics import BrierScorer, neg_integrated_brier_score

PAIR = LeeDistribution(1.0, 1.5, 0.7, 0.5)


def draw(size, rng, effects=(0.6,)):
    """Return one covariate, and lives that it stretches: single ones, or pairs for two effects."""
    Z = rng.normal(size=(size, 1)).round(1)
    lives = PAIR.rvs(size, rng)[:, : len(effects)] * np.exp(Z * effects)
    return Z, lives.squeeze()


def squared_errors(model, Z, lives, t, system="series"):
    """The definition, for complete lives, with a line a row."""
    return ((lives[:, None] > t) - model.predict_reliability(Z, t, system)) ** 2


def middles(end, size=400):
    return (np.arange(size) + 0.5) / size * end


def test_grafs_weights_term_by_term():
    rng = np.random.default_rng(0)
    Z, lives = draw(60, rng)
    time, alive = censor_type1(lives, rng.uniform(0, 4, 60))
    model = sk.AFTRegressor().fit(Z, as_target(time, alive))

    def watched(t):
        """The reverse Kaplan-Meier estimate."""
        factors = 1 - alive / (time >= time[:, None]).sum(axis=1)
        return np.where(time <= t[:, None], factors, 1).prod(axis=1)

    t = middles(1.5, 3000)
    weight = np.where(time[:, None] > t, 1 / watched(t), (~alive / watched(time - 1e-9))[:, None])
    expected = (weight * squared_errors(model, Z, time, t)).mean()
    score = neg_integrated_brier_score(model, Z, as_target(time, alive), horizon=1.5)
    assert -score == pytest.approx(expected, abs=2e-5)


def test_complete_pairs_follow_the_definition():
    Z, lives = draw(25, np.random.default_rng(0), (0.6, -0.3))
    y = as_target(lives)
    model = sk.AFTRegressor(effects="separate").fit(Z, y)
    s, t = middles(1.2, 60)[:, None], middles(2.0, 60)
    errors = []
    for z, (first, second) in zip(Z, lives, strict=True):
        d = model.distribution_at(z)
        both, one, two = d.sf(s, t), d.sf(s, 0), d.sf(0, t)
        chances = [both, one - both, two - both, 1 - one - two + both]
        facts = [a & b for a in (first > s, first <= s) for b in (second > t, second <= t)]
        errors.append(((np.array(facts) - np.array(chances)) ** 2).sum(axis=0).mean() / 2)
    score = neg_integrated_brier_score(model, Z, y, horizon=(1.2, 2.0))
    assert -score == pytest.approx(np.mean(errors), abs=1e-3)
    parallel = squared_errors(model, Z, lives.max(axis=1), middles(2.0), "parallel").mean()
    score = neg_integrated_brier_score(model, Z, y, horizon=2, system="parallel")
    assert -score == pytest.approx(parallel, abs=3e-4)


def test_censoring_and_late_entry_leave_the_score_of_the_population():
    rng = np.random.default_rng(0)
    Z, lives = draw(10_000, rng)
    model = sk.AFTRegressor().fit(Z[:100], as_target(lives[:100]))
    entry = np.maximum(rng.uniform(-1, 1, lives.size), 0)
    seen = lives > entry
    time, alive = censor_type1(lives, entry + rng.uniform(0.1, 3, lives.size))
    y = as_target(time[seen], with_entry(alive[seen], entry[seen]))
    expected = squared_errors(model, Z, lives, middles(1.5, 50)).mean()
    assert -neg_integrated_brier_score(model, Z[seen], y, horizon=1.5) == pytest.approx(
        expected, abs=0.004
    )


def test_each_level_of_an_accelerated_test_is_scored_up_to_its_own_stop():
    motors = sk.datasets.load_motor_insulation()
    celsius = motors.covariates["celsius"].reshape(-1, 1)
    y = as_target(motors.data, motors.censor)
    model = make_pipeline(sk.preprocessing.Arrhenius(), sk.AFTRegressor()).fit(celsius, y)
    t = middles(6000, 3000)
    stops = np.array([motors.data[celsius[:, 0] == level].max() for level in celsius[:, 0]])
    errors = squared_errors(model[-1], model[0].transform(celsius), motors.data, t)
    score = neg_integrated_brier_score(model, celsius, y, horizon=6000)
    assert -score == pytest.approx(errors[t < stops[:, None]].mean(), abs=1e-4)


@pytest.mark.parametrize("name", ["censoring", "age at entry"])
def test_a_watch_that_depends_on_the_covariates_is_named(name):
    rng = np.random.default_rng(0)
    Z, lives = draw(400, rng)
    if name == "censoring":
        y = as_target(*censor_type1(lives, rng.exponential(1, 400) * np.exp(Z[:, 0])))
    else:
        y = as_target(lives, with_entry(lives < 0, np.where(Z[:, 0] > 0, lives / 2, 0)))
    with pytest.warns(UserWarning, match=f"The {name} depends on the covariates"):
        neg_integrated_brier_score(sk.AFTRegressor().fit(Z, y), Z, y)


def test_no_columns_score_as_the_plain_fit():
    X, censor = sk.datasets.load_kidney(return_X_y=True)
    data = np.empty((len(X), 0)), as_target(X, censor)
    expected = neg_integrated_brier_score(sk.LeeBVWEstimator().fit(X, censor), X, censor)
    assert neg_integrated_brier_score(sk.AFTRegressor().fit(*data), *data) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("scorer", [BrierScorer(), neg_integrated_brier_score])
@pytest.mark.parametrize("routing", [False, True])
def test_pipelines_in_scikit_learn(routing, scorer):
    Z, lives = draw(80, np.random.default_rng(0))
    y = as_target(*censor_type1(lives, 2.0))
    weight = 1 + np.arange(80) % 3 * routing
    cv = KFold(2)
    expected = [
        neg_integrated_brier_score(
            sk.AFTRegressor().fit(Z[a], y[a], weight[a]),
            Z[b].repeat(weight[b], axis=0),
            y[b].repeat(weight[b]),
        )
        for a, b in cv.split(Z)
    ]
    params = {"sample_weight": weight} if routing else {}
    with config_context(enable_metadata_routing=routing):
        scaler = (
            StandardScaler().set_fit_request(sample_weight=False) if routing else StandardScaler()
        )
        model = make_pipeline(scaler, sk.AFTRegressor())
        scores = cross_val_score(model, Z, y, cv=cv, scoring=scorer, params=params)
        search = GridSearchCV(model, {"aftregressor__alpha": [1e3, 0]}, cv=cv, scoring=scorer)
        search.fit(Z, y, **params)
    assert scores == pytest.approx(expected)
    assert search.best_score_ == pytest.approx(np.mean(expected))
