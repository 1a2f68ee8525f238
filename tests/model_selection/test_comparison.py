"""Balanced folds, and the comparison of models on them."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import sem
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skbivlife import (
    AFTRegressor,
    ClaytonBVW,
    CopulaMLE,
    IndependentWeibull,
    LeeBVWEstimator,
    MarshallOlkinBVW,
    ThreeParamWeibullMME,
    ThreeParamWeibullMPS,
    WeinmanBVE,
    compare_models,
)
from skbivlife.data import as_target, censor_series, from_intervals, from_series, with_entry
from skbivlife.datasets import load_kidney, load_rats, load_retinopathy
from skbivlife.distributions import LeeDistribution, MarshallOlkinDistribution
from skbivlife.model_selection import CensoredKFold

X, CENSOR = load_retinopathy(return_X_y=True)
MODELS = {"load": WeinmanBVE(), "shock": MarshallOlkinBVW()}


def spread(folds, rows):
    return np.ptp([rows[test].sum() for _, test in folds])


def same(first, second):
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame(), rtol=1e-7)


@pytest.fixture(scope="module")
def comparison():
    return compare_models(MODELS, X, CENSOR)


@pytest.mark.parametrize("options", [{"random_state": 0}, {"shuffle": False}])
def test_folds_are_a_balanced_partition_of_a_sorted_table(options):
    order = np.argsort(X.max(axis=1))
    times, censor = X[order], CENSOR[order]
    times[:11, 0], times[-7:, 1] = np.nan, np.nan
    censor |= np.isnan(times)
    folds = list(CensoredKFold(**options).split(times, censor))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(X)))
    assert all(sorted([*train, *test]) == list(range(len(X))) for train, test in folds)
    equal = times[:, 0] == times[:, 1]
    kinds = [*~censor.T, *np.isnan(times).T, *(equal & (censor.sum(axis=1) == k) for k in (0, 2))]
    assert max(spread(folds, rows) for rows in [np.ones(len(X)), *kinds]) == 1


def test_folds_of_single_lifetimes_and_structured_flags():
    times, censor = load_rats(return_X_y=True)
    assert spread(list(CensoredKFold(2, random_state=0).split(times, censor)), censor) == 0
    ranged = np.arange(len(times)) < 6
    times, censor = from_intervals(times - ranged, times)
    folds = CensoredKFold(3, random_state=0).split(times, with_entry(censor, 100))
    assert spread(list(folds), ranged) == 0


def test_masked_systems_and_each_known_cause_are_spread_evenly():
    rng = np.random.default_rng(0)
    time, cause, masked = rng.integers(1, 5, 90), rng.integers(4, size=90), rng.random(90) < 0.3
    data = from_series(time, cause, masked=masked, since=time - rng.integers(2, size=90))
    folds = list(CensoredKFold(random_state=0).split(*data))
    kinds = [masked, *((cause == code) & ~masked for code in range(4))]
    assert max(spread(folds, rows) for rows in kinds) <= 1


def test_folds_of_a_target_mix_equal_lifetimes_of_a_sorted_table():
    # Survivors of one test share a time, and the table lists them by stress.
    stress = np.repeat([0, 1], 100)
    censor = np.arange(200) % 100 >= 10
    y = as_target(np.where(censor, 500, np.arange(200) + 1), censor)
    folds = list(CensoredKFold(random_state=0).split(pd.DataFrame({"a": stress, "b": "x"}), y))
    assert spread(folds, censor) == 0
    assert all(0.25 < stress[test].mean() < 0.75 for _, test in folds)


def test_seed_decides_the_folds():
    first, again, other = (
        next(CensoredKFold(random_state=seed).split(X, CENSOR))[1].tolist() for seed in (0, 0, 1)
    )
    assert first == again != other


def test_equal_rows_are_dealt_at_random():
    # Two values, 500 times each: a fold's count of one is hypergeometric, with variance 40.04.
    times = np.repeat([1.0, 2.0], 500)
    folds = (next(CensoredKFold(random_state=seed).split(times)) for seed in range(200))
    assert np.var([(test < 500).sum() for _, test in folds]) == pytest.approx(40.04, rel=0.3)


def test_routing_brings_censor_to_the_folds():
    cv = CensoredKFold(3, random_state=0)
    expected = cross_val_score(WeinmanBVE(), X, CENSOR, cv=list(cv.split(X, censor=CENSOR)))
    assert cross_val_score(WeinmanBVE(), X, CENSOR, cv=cv) == pytest.approx(expected)
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(WeinmanBVE(), {}, cv=cv).fit(X, censor=CENSOR)
    assert search.best_score_ == pytest.approx(expected.mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CensoredKFold(1), "n_splits"),
        (lambda: CensoredKFold(shuffle=False, random_state=0), "no effect"),
        (lambda: list(CensoredKFold().split(X[:4], CENSOR[:4])), "there are 4"),
        (lambda: CensoredKFold().split(X, CENSOR, np.arange(len(X))), "GroupKFold"),
        (lambda: CensoredKFold().split(np.c_[X, X], CENSOR), "4 columns"),
        (lambda: compare_models(MODELS, X, CENSOR, groups=[1, 2]), "one label a row"),
        (lambda: compare_models(MODELS, X, CENSOR, cv=CensoredKFold(), groups=X), "GroupKFold"),
        (lambda: compare_models([], X, CENSOR), "empty"),
        (lambda: compare_models(MODELS, X, CENSOR, cv=2.5), "cv must"),
        (lambda: compare_models(MODELS, X, CENSOR, cv=[]), "holds out no row"),
        (lambda: compare_models(MODELS, -X, CENSOR), "load, shock. Not fitted: Negative"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("models", [WeinmanBVE(), [WeinmanBVE], [FunctionTransformer()]])
def test_models_must_be_our_estimators(models):
    with pytest.raises(TypeError, match="estimators"):
        compare_models(models, X, CENSOR)


def test_table_against_a_plain_loop(comparison):
    scores = {name: np.empty(len(X)) for name in MODELS}
    for train, test in CensoredKFold(random_state=0).split(X, CENSOR):
        for name, model in MODELS.items():
            fitted = type(model)().fit(X[train], CENSOR[train])
            scores[name][test] = fitted.score_samples(X[test], CENSOR[test])
    table, gaps = comparison.to_frame(), scores["load"] - scores["shock"]
    assert list(table.index) == ["shock", "load"]
    assert table["score"].tolist() == pytest.approx([scores[n].mean() for n in table.index])
    assert table["difference"].tolist() == pytest.approx([0, gaps.mean()])
    assert table["standard_error"].tolist() == pytest.approx([0, sem(gaps)])
    # A direct search gives this fit the log-likelihood -827.135059 and the rates below.
    best = table.loc[comparison.best_]
    assert best["aic"] == pytest.approx(2 * 827.135059 + 2 * 4)
    assert best["bic"] == pytest.approx(2 * 827.135059 + np.log(197) * 4)
    assert best["kendall_tau"] == pytest.approx(0.00265913 / 0.04494343, rel=1e-4)
    assert comparison.best_estimator_.log_likelihood_ == pytest.approx(-827.135059)
    assert not hasattr(MODELS["shock"], "params_")


def test_row_order_empty_rows_tables_and_workers_change_nothing(comparison):
    times, censor = np.r_[X[::-1], [[np.nan] * 2]], np.r_[CENSOR[::-1], [[True] * 2]]
    same(comparison, compare_models(MODELS, times.tolist(), censor.tolist()))
    with joblib.parallel_config(backend="threading"):
        same(comparison, compare_models(MODELS, pl.DataFrame(X), pl.DataFrame(CENSOR), n_jobs=2))
    with joblib.parallel_config(backend="multiprocessing"):
        same(comparison, compare_models(MODELS, X, CENSOR))
    same(comparison, pickle.loads(pickle.dumps(comparison)))


def test_weights_are_copies_even_inside_pipelines():
    weight = np.random.default_rng(0).integers(0, 4, len(X))
    weight[1] = 150
    models = MODELS | {"search": make_pipeline(GridSearchCV(WeinmanBVE(), {}, cv=2))}
    copies = np.repeat(X, weight, axis=0), np.repeat(CENSOR, weight, axis=0)
    same(compare_models(models, X, CENSOR, sample_weight=weight), compare_models(models, *copies))


@pytest.mark.parametrize("weight", [0.5, 1e12])
def test_any_weights_keep_their_total(weight):
    result = compare_models(MODELS, X, CENSOR, sample_weight=weight, cv=3)
    # Heavy rows are in every fold, so their held-out score is the training score.
    assert result.to_frame().loc["shock", "score"] == pytest.approx(
        -827.135059 / 197, abs=1e-3 if weight > 1 else 0.05
    )


def test_pipelines_that_select_columns_and_other_splitters():
    frame = load_retinopathy(as_frame=True).frame
    select = make_column_transformer(("passthrough", ["time1", "time2"]))
    result = compare_models([make_pipeline(select, WeinmanBVE())], frame[:195], CENSOR[:195], cv=3)
    same(result, compare_models([WeinmanBVE()], X[:195], CENSOR[:195], cv=3))
    once = list(KFold(3).split(X[:195]))
    result = compare_models(MODELS, X[:195], CENSOR[:195], cv=once)
    expected = cross_val_score(WeinmanBVE(), X[:195], CENSOR[:195], cv=once).mean()
    assert result.to_frame().loc["load", "score"] == pytest.approx(expected)
    # Repeating the folds brings no new data, so it must not shrink the error.
    same(result, compare_models(MODELS, X[:195], CENSOR[:195], cv=once * 2))


@pytest.mark.parametrize(
    ("rival", "message"),
    [
        (WeinmanBVE(resolution=1.0), "resolution=None and resolution=1.0"),
        (make_pipeline(FunctionTransformer(lambda x: x / 12), WeinmanBVE()), "different times"),
    ],
)
def test_scores_that_mean_different_things_are_not_ranked(rival, message):
    with pytest.raises(ValueError, match=message):
        compare_models([WeinmanBVE(), rival], X, CENSOR)


def test_resolution_is_stated_only_where_it_matters(comparison):
    assert "Ties: 6" in repr(comparison)
    # The closest two failures of one patient's eyes are 3.73 months apart.
    assert np.unique(np.ptp(X[~CENSOR.any(axis=1)], axis=1))[1] == pytest.approx(3.73, abs=0.005)
    assert "resolution 3.73" in repr(comparison)
    assert "resolution 0.5" in repr(compare_models([WeinmanBVE(resolution=0.5)], X, CENSOR, cv=2))
    assert "resolution" not in repr(compare_models([WeinmanBVE()], *load_kidney(return_X_y=True)))


def test_ties_at_visits_leave_lee_and_clayton_level_and_ahead_of_shocks():
    result = compare_models([MarshallOlkinBVW(), LeeBVWEstimator(), ClaytonBVW()], X, CENSOR)
    first, second, last = result.estimators_
    assert last == "MarshallOlkinBVW"
    assert second in result.within_noise_
    assert f"errors) of {first}: {second}" in repr(result)
    assert not result.decided_by_ties_


def test_a_clear_winner_has_no_rival_within_noise(comparison):
    table = comparison.to_frame()
    assert table.loc["load", "difference"] < -2 * table.loc["load", "standard_error"]
    assert comparison.within_noise_ == []
    assert "noise" not in repr(comparison)


@pytest.mark.parametrize("resolution", [None, 1e-3])
def test_ties_that_decide_the_winner_are_told_with_what_to_set(resolution):
    lives = MarshallOlkinDistribution(1, 1, 0.7, 1.5).rvs(100, 0).round(3)
    models = [LeeBVWEstimator(resolution=resolution), MarshallOlkinBVW(resolution=resolution)]
    result = compare_models(models, lives, cv=2)
    assert (result.best_, result.decided_by_ties_) == ("MarshallOlkinBVW", True)
    text = " ".join(repr(result).split())
    assert "without the tied rows, LeeBVWEstimator comes first" in text
    assert "resolution=" in text


def test_groups_stay_together_and_are_the_units_of_the_error(capsys):
    # Each pair appears twice, which must not shrink the error.
    groups = np.repeat([f"patient {i}" for i in range(len(X))], 2)
    doubled = np.repeat(X, 2, axis=0), np.repeat(CENSOR, 2, axis=0)
    grouped = compare_models(MODELS, *doubled, cv=GroupKFold(2), groups=groups, progress=True)
    assert "2/2" in capsys.readouterr().err
    splits = [(a[::2] // 2, b[::2] // 2) for a, b in GroupKFold(2).split(*doubled, groups)]
    columns = ["score", "standard_error"]
    expected = compare_models(MODELS, X, CENSOR, cv=splits).to_frame()[columns]
    pd.testing.assert_frame_equal(grouped.to_frame()[columns], expected, rtol=1e-6)
    with pytest.raises(ValueError, match="number of groups"):
        compare_models(MODELS, X, CENSOR, cv=3, groups=np.arange(len(X)) % 2)


def test_a_frozen_model_is_told_to_be_scored_on_its_training_rows():
    frozen = FrozenEstimator(WeinmanBVE().fit(X, CENSOR))
    with pytest.warns(UserWarning, match="ice is frozen.*training rows"):
        table = compare_models({"ice": frozen}, X, CENSOR, cv=2).to_frame()
    assert table.loc["ice", "score"] == pytest.approx(frozen.score(X, CENSOR))


def test_models_that_cannot_be_fitted_give_their_reason():
    times, censor = censor_series(LeeDistribution(1, 2, 1, 0.5).rvs(40, 0))
    censor[:] = False, True
    censor[0] = True, False  # the second component's only failure
    models = [LeeBVWEstimator(), IndependentWeibull(), MarshallOlkinBVW(symmetric=True)]
    result = compare_models(models, times, censor)
    table = result.to_frame()
    assert result.best_ == "MarshallOlkinBVW"
    assert table["score"].isna().tolist() == [False, True, True]
    assert table["aic"].isna().tolist() == [False, True, False]
    assert "delta" in table.loc["LeeBVWEstimator", "note"]
    assert "in fold" in table.loc["IndependentWeibull", "note"]
    assert "never failed" in " ".join(repr(result).split())


def test_warnings_are_issued_once_and_kept():
    def step(times):
        warnings.warn(f"{len(times)} rows" if len(times) < len(X) else "all", FutureWarning, 1)
        return times

    models = {name: make_pipeline(FunctionTransformer(step), WeinmanBVE()) for name in "ab"}
    with pytest.warns(FutureWarning) as caught:
        note = compare_models(models, X, CENSOR, cv=2).to_frame().loc["a", "note"]
    assert {str(w.message) for w in caught} >= {"all [a, b]", "98 rows (fold 1) [a, b]"}
    assert note == "Warning: all Warning: 98 rows (fold 1)"


def test_a_nested_model_wins_a_draw():
    lives = np.sort(np.random.default_rng(0).exponential(size=(40, 2)), axis=0)
    lives[:, 1] = lives[::-1, 1]  # negative dependence holds Lee's model at independence
    assert compare_models([LeeBVWEstimator(), IndependentWeibull()], lives).best_ == (
        "IndependentWeibull"
    )


def test_names_are_distinct_and_stay_text():
    models = [IndependentWeibull(), IndependentWeibull(shape=1), IndependentWeibull()]
    assert set(compare_models(models, X, CENSOR, cv=2).estimators_) == {
        "IndependentWeibull()",
        "IndependentWeibull(shape=1)",
        "IndependentWeibull() #3",
    }
    page = compare_models({"<b>": WeinmanBVE(), "<i>": WeinmanBVE(resolution="<u>")}, X, CENSOR)
    assert "&lt;b&gt;" in page._repr_html_()
    assert not any(tag in page._repr_html_() for tag in ("<b>", "<i>", "<u>"))


def test_single_lifetimes_keep_a_finite_score_before_the_threshold():
    models = [ThreeParamWeibullMME(), ThreeParamWeibullMPS()]
    table = compare_models(models, *load_rats(return_X_y=True)).to_frame()
    assert np.isfinite(table["score"]).all()
    assert "kendall_tau" not in table


def test_intervals_and_late_entry_pass_through_the_folds():
    times, censor = from_intervals(X[:195], np.where(CENSOR, np.inf, X + 2)[:195])
    censor = with_entry(censor, X[:195].min(axis=1) / 4)
    scores = cross_val_score(WeinmanBVE(), times, censor, cv=CensoredKFold(3, random_state=0))
    table = compare_models([WeinmanBVE()], times, censor, cv=3).to_frame()
    assert table.loc["WeinmanBVE", "score"] == pytest.approx(scores.mean())


def test_copulas_and_margins_compete_on_one_scale():
    models = {"lee": LeeBVWEstimator(), "gumbel": CopulaMLE()}
    models["frank"] = CopulaMLE("frank", margins="lognormal")
    table = compare_models(models, X, CENSOR, cv=2).to_frame()
    assert table["aic"].idxmin() == "frank"
    assert table.loc["gumbel", "score"] == pytest.approx(table.loc["lee", "score"])


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(0)
    Z = pd.DataFrame({"noise": rng.integers(2, size=90), "stress": rng.integers(3, size=90)})
    lives = LeeDistribution(1, 1.5, 0.7, 0.6).rvs(90, 0) * np.exp(Z[["stress"]].to_numpy())
    models = {
        name: make_pipeline(make_column_transformer((StandardScaler(), [name])), AFTRegressor())
        for name in Z
    }
    return models, Z, np.minimum(lives, 2), lives > 2


def test_regressors_are_ranked_beside_a_model_without_covariates(regression):
    models, Z, times, censor = regression
    y = as_target(times, censor)
    table = compare_models(models | {"none": LeeBVWEstimator()}, Z, y, cv=2).to_frame()
    folds = list(CensoredKFold(2, random_state=0).split(Z, y))
    assert table.index[0] == "stress"
    expected = cross_val_score(models["stress"], Z, y, cv=folds).mean()
    assert table.loc["stress", "score"] == pytest.approx(expected)
    expected = cross_val_score(LeeBVWEstimator(), times, censor, cv=folds).mean()
    assert table.loc["none", "score"] == pytest.approx(expected)


def test_weights_reach_a_scaler_and_keep_each_row_with_its_own_covariates(regression):
    # Heavy rows are in every fold, so the held-out score is the training score.
    models, Z, *lives = regression
    y = as_target(*lives)
    table = compare_models(models, Z, y, cv=2, sample_weight=np.full(90, 1e6)).to_frame()
    expected = clone(models["stress"]).fit(Z, y).score(Z, y)
    assert table.loc["stress", "score"] == pytest.approx(expected, abs=1e-4)
