"""The regressor among scikit-learn's transformers, searches and checks."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from _regressions import EYES, KIDNEY, UNTREATED
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import skbivlife as sb
from skbivlife import AFTRegressor, data
from skbivlife.estimators._unwrap import unwrap

Z, PAIRS = EYES[0][["age", "adult"]], EYES[1]


def test_after_a_sparse_encoder_and_a_column_transformer():
    table, y = KIDNEY
    encode = (OneHotEncoder(drop="first"), ["disease", "female"])
    columns = make_column_transformer(encode, ("passthrough", ["age1", "age2"]), sparse_threshold=1)
    assert sparse.issparse(columns.fit_transform(table))
    regressor = AFTRegressor(sb.LeeBVWEstimator(symmetric=True), paired=[(-2, -1)])
    model = make_pipeline(columns, regressor).fit(table, y)
    assert model[-1].log_likelihood_ == pytest.approx(-330.363472)  # R's parfm
    named = clone(model).set_params(
        aftregressor__paired=[("age1", "age2")],
        columntransformer__onehotencoder__sparse_output=False,
    )
    named.set_output(transform="pandas").fit(table, y)
    assert "passthrough__age1" in named[-1].params_
    assert_allclose(named.predict(table), model.predict(table))
    assert named.score(table, y) == pytest.approx(model.score(table, y))
    lives = [unwrap(m, at=table[:1]).fit.distribution for m in (model, named)]
    assert lives[0].mttf() == pytest.approx(lives[1].mttf())


def test_after_a_scaler_and_splines():
    plain = AFTRegressor().fit(Z, PAIRS)
    scaled = make_pipeline(StandardScaler(), AFTRegressor()).fit(Z, PAIRS)
    assert_allclose(scaled.predict(Z), plain.predict(Z))
    age = Z[["age"]]
    with pytest.raises(ValueError, match=r"SplineTransformer\(include_bias=False\)"):
        make_pipeline(SplineTransformer(), AFTRegressor()).fit(age, PAIRS)
    # Cubic splines without inner knots span the cubic polynomials.
    splines = make_pipeline(SplineTransformer(2, include_bias=False), AFTRegressor())
    cubic = age.to_numpy() ** [1, 2, 3]
    expected = AFTRegressor().fit(cubic, PAIRS).predict(cubic)
    assert_allclose(splines.fit(age, PAIRS).predict(age), expected)


@pytest.mark.parametrize("routing", [False, True], ids=["plain", "routed"])
def test_a_search_over_everything(routing):
    grid = [
        {"estimator": [None, sb.MarshallOlkinBVW()], "alpha": [0.1]},
        {"estimator": [sb.CopulaMLE()], "estimator__copula": ["clayton"], "effects": ["separate"]},
    ]
    weight = np.arange(197) % 3 + 1
    with config_context(enable_metadata_routing=routing):
        search = GridSearchCV(AFTRegressor(), grid, cv=2)
        search.fit(Z, PAIRS, **({"sample_weight": weight} if routing else {}))
        piped = cross_val_score(make_pipeline(StandardScaler(), AFTRegressor()), Z, PAIRS, cv=2)

    def by_hand(model, weight):
        return np.mean(
            [
                model.fit(Z.iloc[a], PAIRS[a], weight[a]).score(Z.iloc[b], PAIRS[b], weight[b])
                for a, b in KFold(2).split(Z)
            ]
        )

    models = [AFTRegressor().set_params(**settings) for settings in search.cv_results_["params"]]
    expected = [by_hand(model, weight**routing) for model in models]
    assert_allclose(search.cv_results_["mean_test_score"], expected)
    assert piped.mean() == pytest.approx(by_hand(AFTRegressor(), weight**0))
    assert search.predict(Z).shape == (197, 2)


def test_only_the_weights_are_metadata():
    routing = AFTRegressor().get_metadata_routing()
    assert routing.fit.requests == routing.score.requests == {"sample_weight": True}
    assert routing.predict.requests == {}


def test_the_target_of_scikit_survival():
    y = np.empty(197, dtype=[("event", bool), ("months", float)])
    y["event"], y["months"] = ~UNTREATED["censored"], UNTREATED["time"]
    model = AFTRegressor().fit(Z, y)
    assert model.params_ == AFTRegressor().fit(Z, UNTREATED).params_
    assert model.score(Z, y) == model.score(Z, UNTREATED)


def test_inspection():
    model, table = AFTRegressor().fit(Z, UNTREATED), Z.astype(float)
    young, adult = partial_dependence(model, table, ["adult"]).average[0]
    assert adult / young == pytest.approx(np.exp(model.coef_[1]))
    losses = permutation_importance(model, table, UNTREATED, n_repeats=2, random_state=0)
    assert losses.importances_mean[0] > 0


def test_a_pickle_has_public_names_only_and_keeps_the_settings_of_the_fit():
    model = AFTRegressor(sb.CopulaMLE("frank"), effects="separate", alpha=0.1).fit(Z, PAIRS)
    before = repr(model.summary()), model.score(Z, PAIRS)
    stored = pickle.dumps(model.set_params(estimator__copula="clayton", alpha=0), protocol=2)
    classes = {name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"}
    assert {name.split()[1] for name in classes if "skbivlife" in name} <= set(sb.__all__)
    opened = pickle.loads(stored)
    assert (repr(opened.summary()), opened.score(Z, PAIRS)) == before


def test_columns_do_not_become_attributes_or_markup():
    table = pd.DataFrame({"coef": Z.age, "<b>": Z.adult})
    model = AFTRegressor().fit(table, UNTREATED)
    assert model.coef_.tolist() == [model.params_["coef"], model.params_["<b>"]]
    assert "<b>" not in model.summary()._repr_html_()


class OnNumbers(AFTRegressor):
    """Reads the plain numbers that scikit-learn's checks pass as the logs of failure times."""

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, self.target(y), sample_weight)

    def score(self, X, y, sample_weight=None):
        return super().score(X, self.target(y), sample_weight)

    def score_samples(self, X):
        return super().score_samples(X, data.as_target(np.ones(np.shape(X)[0])))

    @staticmethod
    def target(y):
        return None if y is None else data.as_target(np.exp(np.asarray(y).real.astype(float) / 10))


def test_the_estimator_checks():
    results = check_estimator(
        OnNumbers(sb.WeibullMLE(shape=1), alpha=0.01), on_fail=None, on_skip=None
    )
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    # Z may have no columns, a time may be NaN, and y is never a column of numbers.
    assert set(failed) <= {
        "check_estimators_empty_data_messages",
        "check_supervised_y_no_nan",
        "check_supervised_y_2d",
    }, failed
    assert len(results) > 45


def test_a_dict_that_the_steps_cannot_take_as_at_is_named():
    motors = sb.datasets.load_motor_insulation(as_frame=True)
    y = sb.data.as_target(motors.data, motors.censor)
    model = make_pipeline(sb.preprocessing.Arrhenius(), sb.AFTRegressor())
    model.fit(motors.covariates, y)
    with pytest.raises(TypeError, match="table of one row"):
        sb.reliability_ci(model, 10_000, at={"celsius": 130})
