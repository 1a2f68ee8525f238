"""Bad input to the regressor is named, and the remedy that is offered works."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from _models import LEE, PLAIN
from _regressions import EYES, KIDNEY, MOTORS, UNTREATED, simulate
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skbivlife as sb
from skbivlife import AFTRegressor, data

TABLE, PAIRS = EYES
Z = TABLE[["age", "risk1", "risk2"]]
ROWS = np.arange(197)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (
            np.where(ROWS == 4, np.nan, ROWS),
            r"'new' of Z is missing \(NaN\) in row 4.*SimpleImputer",
        ),
        (pd.array([None, *ROWS[1:]], "Int64"), "'new' of Z is missing .* row 0"),
        (pd.array([None, *(ROWS[1:] > 50)], "boolean"), "'new' of Z is missing .* row 0"),
        (np.where(ROWS == 9, -np.inf, ROWS), "'new' of Z is infinite .* row 9"),
        (np.where(ROWS % 2, "left", "right"), "'new' of Z has text.*'right'.*OneHotEncoder"),
        (pd.date_range("2020", periods=197), "'new' of Z has dates.*into a number"),
        (0.1, "constant in column 'new'.*VarianceThreshold"),
        (np.where(ROWS % 2, 0.3, 0.1 + 0.2), "constant in column 'new'"),
        (Z.age * 12 + 1.7e9, "dependent columns 'age', 'new': "),
        (Z.risk1 - Z.risk2, "dependent columns 'risk1', 'risk2', 'new': "),
    ],
)
def test_a_bad_column_is_named(column, message):
    for y in (PAIRS, UNTREATED):
        with pytest.raises(ValueError, match=message):
            AFTRegressor().fit(Z.assign(new=column), y)


def test_the_remedies_for_columns_work():
    expected = AFTRegressor().fit(Z, PAIRS).coef_
    pruned = make_pipeline(VarianceThreshold(), AFTRegressor()).fit(Z.assign(new=0.1), PAIRS)
    assert_allclose(pruned[-1].coef_, expected)
    penalised = AFTRegressor(alpha=1e-9).fit(Z.assign(new=0.1), PAIRS)
    assert_allclose(penalised.coef_, [*expected, 0], rtol=1e-6)
    assert make_pipeline(SimpleImputer(), AFTRegressor()).fit(Z.mask(Z == 6), PAIRS)[-1].converged_


def test_a_full_set_of_dummies():
    table, y = KIDNEY
    dummies = table[["female"]].join(pd.get_dummies(table.disease))
    with pytest.raises(ValueError, match=r"columns 'AN', 'GN', 'Other', 'PKD': .*drop=\"first\""):
        AFTRegressor().fit(dummies, y)
    penalised = AFTRegressor(alpha=1e-7).fit(dummies, y)
    dropped = AFTRegressor().fit(dummies.drop(columns="AN"), y)
    assert penalised.aic(dummies, y) == pytest.approx(dropped.aic(dummies.drop(columns="AN"), y))


def test_a_paired_column_that_only_tells_the_components_apart():
    treated = pd.DataFrame({"laser1": np.ones(197), "laser2": 0})
    model = AFTRegressor(paired=[("laser1", "laser2")])
    with pytest.raises(ValueError, match=r"for each component in column 'laser1'.*symmetric=True"):
        model.fit(treated, PAIRS)
    model.set_params(estimator=sb.LeeBVWEstimator(symmetric=True)).fit(treated, PAIRS)
    assert model.log_likelihood_ == pytest.approx(-829.545182)  # two free scales, as in R's parfm


def survivors(y, count=6):
    """Flag the first rows in which nothing failed."""
    alive = y["censored"].reshape(len(y), -1).all(axis=1)
    return alive & (alive.cumsum() <= count)


@pytest.mark.parametrize(
    ("estimator", "y"), [(None, UNTREATED), (None, PAIRS), (sb.MarshallOlkinBVW(), PAIRS)]
)
def test_a_group_without_failures(estimator, y):
    spared, model = survivors(y), AFTRegressor(estimator)
    first = np.flatnonzero(spared)[0]
    message = rf"no failures .* with new = 1 \(rows {first}, .* infinity for column 'new'\."
    with pytest.raises(ValueError, match=message):
        model.fit(Z.assign(new=spared), y)
    baseline = Z.assign(b=~spared & (ROWS < 90), c=~spared & (ROWS >= 90))
    with pytest.raises(ValueError, match=r"no failures .* with b = 0, c = 0 .* columns 'b', 'c'"):
        model.fit(baseline, y)
    assert model.set_params(alpha=0.01).fit(baseline, y).converged_


def test_a_group_in_which_one_component_never_failed():
    group = Z.assign(new=PAIRS["censored"][:, 0] & (ROWS < 40))
    assert AFTRegressor().fit(group, PAIRS).converged_
    with pytest.raises(ValueError, match=r"of component 1 in the group with new = 1.*'new\[1\]'\."):
        AFTRegressor(effects="separate").fit(group, PAIRS)


def test_failures_of_weight_zero_do_not_count():
    group, weight = Z.assign(new=ROWS < 20), (ROWS >= 20) | UNTREATED["censored"]
    with pytest.raises(ValueError, match="no failures in the group with new = 1"):
        AFTRegressor().fit(group, UNTREATED, weight)


def test_failures_at_one_level_of_a_stress():
    table, y = MOTORS
    low = (table.celsius <= 170).to_numpy()
    with pytest.raises(ValueError, match=r"celsius = 150 .* failures at two of its levels"):
        AFTRegressor().fit(table[low], y[low])
    # Survivors on both sides of that level bound the slope.
    kept = low | y["censored"]
    assert AFTRegressor().fit(table[kept], y[kept]).converged_


def test_units_that_were_inspected_once():
    covariates, lives = simulate(PLAIN["weibull"][1], 200)
    visit = np.random.default_rng(1).uniform(0.3, 2.5, 200)
    dead = lives < visit
    y = data.as_target(*data.from_intervals(visit * ~dead, np.where(dead, visit, np.inf)))
    assert_allclose(AFTRegressor().fit(covariates, y).coef_, [0.4, -0.1, 0], atol=0.2)
    with pytest.raises(ValueError, match=r"x3 = 1 .* came before the first inspection"):
        AFTRegressor().fit(np.c_[covariates, dead & (visit < 1)], y)
    with pytest.raises(ValueError, match="separate the failures from the survivors"):
        AFTRegressor().fit(np.c_[dead + visit / 10], y)


def test_a_rare_group_in_a_long_table():
    covariates, lives = simulate(PLAIN["weibull"][1], 9000)
    censor, rare = np.arange(9000) == 7, np.isin(np.arange(9000), [7, 11])
    assert AFTRegressor().fit(np.c_[covariates, rare], data.as_target(lives, censor)).converged_
    with pytest.raises(ValueError, match=r"x3 = 1 \(rows 7, 11\)"):
        AFTRegressor().fit(np.c_[covariates, rare], data.as_target(lives, rare))


def test_strongly_correlated_columns_fit():
    term = 11604.518 / (MOTORS[0].to_numpy() + 273.15)
    raw = AFTRegressor().fit(np.c_[term, term**2], MOTORS[1])
    centred = AFTRegressor().fit(np.c_[term, (term - 25) ** 2], MOTORS[1])
    assert raw.coef_[1] == pytest.approx(centred.coef_[1])


@pytest.mark.parametrize(
    ("settings", "y", "message"),
    [
        ({}, PAIRS["censored"], "plain flags.*as_target"),
        ({}, PAIRS["time"], "plain numbers.*as_target"),
        ({}, PAIRS[:50], "197 and 50 rows"),
        ({}, data.as_target(ROWS + 1.0, True), "Nothing failed"),
        ({}, data.as_target(ROWS), r"failure at time 0 \(row 0\)"),
        ({"effects": "both"}, PAIRS, "effects must be one of"),
        ({"alpha": -1}, PAIRS, "alpha must be a number"),
        ({"effects": "separate"}, UNTREATED, "is for pairs"),
        ({"paired": [(1, 2)]}, UNTREATED, "is for pairs"),
        ({"paired": ("risk1", "risk2")}, PAIRS, "a list of pairs"),
        ({"paired": [("risk1", "risk")]}, PAIRS, "the column 'risk', and Z has"),
        ({"paired": [(1, 3)]}, PAIRS, "position 3, and Z has 3 columns"),
        ({"paired": [(1, 2), (0, 1)]}, PAIRS, "'risk1' more than once"),
        ({"estimator": sb.WeibullMLE()}, PAIRS, "y has a pair a row"),
        ({"estimator": sb.CopulaMLE()}, UNTREATED, "y has one lifetime a row"),
        ({"estimator": sb.ThreeParamWeibullMLE()}, UNTREATED, "without a threshold"),
        ({"estimator": sb.LeeBVWEstimator("moments")}, PAIRS, "needs a likelihood fit"),
        ({"estimator": sb.FreundBVW(), "paired": [(1, 2)]}, PAIRS, "shared, unpaired effects"),
        ({"estimator": sb.MarshallOlkinBVW(), "effects": "separate"}, PAIRS, "shared, unpaired"),
        (
            {"estimator": sb.CopulaMLE(symmetric=True), "effects": "separate"},
            PAIRS,
            "equal margins",
        ),
    ],
)
def test_bad_settings_and_targets_leave_the_fit_alone(settings, y, message):
    model = AFTRegressor().fit(Z, UNTREATED)
    before = model.predict(Z)
    with pytest.raises(ValueError, match=message):
        model.set_params(**settings).fit(Z, y)
    assert_allclose(model.predict(Z), before)


def test_other_mistakes():
    for estimator in (AFTRegressor(), make_pipeline(sb.WeibullMLE()), sb.WeibullMLE):
        with pytest.raises(TypeError, match="estimators without covariates"):
            AFTRegressor(estimator).fit(Z, UNTREATED)
    with pytest.raises(ValueError, match=r"'shape' of Z has the name of .* a parameter"):
        AFTRegressor().fit(Z.rename(columns={"age": "shape"}), UNTREATED)
    with pytest.raises(ValueError, match=r"frame\[\['name'\]\]"):
        AFTRegressor().fit(Z.age, UNTREATED)
    with pytest.raises(ValueError, match="different pandas indexes"):
        AFTRegressor().fit(Z, UNTREATED, Z.age[::-1])
    with pytest.warns(UserWarning, match="'risk1' of Z is categorical"):
        AFTRegressor().fit(Z.astype({"risk1": "category"}), UNTREATED)
    with pytest.raises(NotFittedError):
        AFTRegressor().predict(Z)


def test_mistakes_after_the_fit():
    model = AFTRegressor().fit(Z, UNTREATED)
    with pytest.raises(AttributeError, match="Use distribution_at"):
        _ = model.distribution_
    for call, message in [
        (lambda: model.predict(Z[Z.columns[::-1]]), "same order"),
        (lambda: model.predict(Z.mask(Z == 6)), "'age' of Z is missing"),
        (lambda: model.distribution_at(Z), "one row of covariates, and 197 were given"),
        (lambda: model.distribution_at([30, 7]), "2 features, but AFTRegressor is expecting 3"),
        (lambda: model.distribution_at({"age": 30}), r"The covariates are \['age'\]"),
        (lambda: model.score(Z, PAIRS), "2 lifetime.* fitted to 1"),
        (lambda: model.predict_reliability(Z, [1], 2), "no component 2"),
        (lambda: model.predict_reliability(Z, [-1]), "not negative"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_an_unobserved_component_needs_no_covariate_of_its_own():
    covariates, lives = simulate(LEE, 50)
    lives[:5, 1] = np.nan
    model, y = AFTRegressor(paired=[(1, 2)]), data.as_target(lives)
    expected = model.fit(covariates, y).coef_
    covariates[:5, 2] = np.nan
    assert_allclose(model.fit(covariates, y).coef_, expected)
    assert np.isnan(covariates[:5, 2]).all()
    covariates[5, 2] = np.nan
    with pytest.raises(ValueError, match=r"'x2' of Z is missing .* row 5\."):
        model.fit(covariates, y)


def test_tables_of_other_kinds():
    table = Z.assign(adult=TABLE.adult == 1)
    expected = AFTRegressor().fit(table, PAIRS).coef_
    frame = pl.DataFrame({name: table[name].to_numpy() for name in table})
    for other in (frame, table.to_numpy(), table.to_numpy().tolist(), table.convert_dtypes()):
        assert_allclose(AFTRegressor().fit(other, PAIRS).coef_, expected)
    assert "adult" in AFTRegressor().fit(frame, PAIRS).params_


def test_covariates_that_give_the_times_away():
    with pytest.warns(UserWarning, match="'months' of Z holds the times of y"):
        AFTRegressor().fit(Z.assign(months=PAIRS["time"][:, 1]), PAIRS)
    stress, y = [[1], [2], [2]], data.as_target([10, 5, 3], [0, 0, 1])
    with pytest.raises(ValueError, match="covariates give every failure time exactly"):
        AFTRegressor().fit(stress, y)
    # An exponential's mean is the time on test over the failures: 10 and 8.
    model = AFTRegressor(sb.WeibullMLE(shape=1)).fit(stress, y)
    assert model.coef_[0] == pytest.approx(np.log(8 / 10))


def test_paired_columns_that_were_scaled_apart():
    model = make_pipeline(StandardScaler(), AFTRegressor(paired=[(1, 2)]))
    with pytest.warns(UserWarning, match="'x1' and 'x2' each have mean 0 and variance 1"):
        model.fit(Z, PAIRS)
    model.set_params(aftregressor__effects="separate").fit(Z, PAIRS)
    side = np.resize([1, -1], 196)
    AFTRegressor(paired=[(0, 1)]).fit(np.c_[side, -side], PAIRS[:196])


def test_a_temperature_that_skipped_its_transformer():
    model = make_pipeline(sb.preprocessing.Arrhenius(), AFTRegressor()).fit(*MOTORS)
    for call in (model[-1].distribution_at, model[-1].predict):
        with pytest.warns(UserWarning, match="row 0 give lives that differ"):
            call([[130]])
    assert model.predict([[20]]) > model.predict([[130]])


def test_a_dict_of_columns_as_the_loaders_and_from_long_return():
    columns = {name: Z[name].to_numpy() for name in Z}
    model = AFTRegressor(paired=[("risk1", "risk2")])
    expected = model.fit(Z, PAIRS).score(Z, PAIRS)
    assert model.fit(columns, PAIRS).score(dict(reversed(columns.items())), PAIRS) == expected
    assert model.score(Z, PAIRS) == expected
    first = {name: column[:1] for name, column in columns.items()}
    assert model.distribution_at(first) == model.distribution_at(Z[:1])
    with pytest.raises(ValueError, match="columns of one length"):
        model.fit(columns | {"age": [30]}, PAIRS)
