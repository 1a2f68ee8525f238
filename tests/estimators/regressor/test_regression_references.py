"""Regressions against R, and against direct searches with automatic derivatives."""

import numpy as np
import pandas as pd
import pytest
from _models import LIKELIHOODS, PLAIN, draw, over
from _regressions import EYES, KIDNEY, MOTORS, UNTREATED
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sb
from skbivlife import AFTRegressor, data
from skbivlife.preprocessing import Arrhenius

FAMILIES = {
    "weibull": sb.WeibullMLE(),
    "lognormal": sb.LognormalMLE(),
    "loglogistic": sb.LogLogisticMLE(),
}
AGE_AND_RISK = EYES[0][["age", "risk2"]]


def printed(value, text):
    """Tell whether a value agrees with a printed one to a unit in its last place."""
    return abs(value - float(text)) <= 10.0 ** -len(text.partition(".")[2])


def check(model, log_likelihood, **expected):
    """Compare with printed estimates, each with any standard error after it."""
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-6)
    values = model.params_ | ({"theta": 1 / model.delta_} if "delta" in model.params_ else {})
    for name, text in expected.items():
        estimate, *error = text.split()
        assert printed(values[name], estimate), name
        assert not error or printed(model.standard_errors_[name], *error), name


# The pairs' values come from a direct search. R's CopulaCenR or parfm gives the same
# log-likelihoods, but for Frank's copula and the intervals.


def test_retinopathy_with_separate_effects():
    Z, y = EYES[0][["adult"]], EYES[1]
    lee = AFTRegressor(effects="separate").fit(Z, y)
    effects = {"adult[1]": "0.538391 0.3441", "adult[2]": "-0.457331 0.2495"}
    intercepts = {"intercept1": "5.00729 0.2206", "intercept2": "4.46819 0.1827"}
    check(lee, -825.541712, **effects, **intercepts, shape="0.796341", theta="1.27518")
    assert_allclose(lee.coef_, [[0.538391], [-0.457331]], atol=1e-6)
    assert_allclose(lee.intercept_, [5.00729, 4.46819], atol=1e-5)
    clayton = AFTRegressor(sb.ClaytonBVW(), effects="separate").fit(Z, y)
    check(clayton, -825.257294, theta="1.00619")
    frank = AFTRegressor(sb.CopulaMLE("frank"), effects="separate").fit(Z, y)
    check(frank, -824.844419, theta="2.43232")


def test_retinopathy_with_shared_and_paired_effects():
    table, y = EYES
    check(AFTRegressor().fit(table[["adult"]], y), -829.326952, adult="-0.147539 0.2232")
    Z = table[["adult", "risk2", "age", "argon", "risk1"]]
    model = AFTRegressor(paired=[("risk1", "risk2")]).fit(Z, y)
    check(model, -824.764223, risk1="-0.185089 0.06887")
    assert_allclose(model.coef_, [0.0846958, -0.0106269, -0.239809, -0.185089], atol=1e-6)
    by_position = AFTRegressor(paired=[(-1, 1)]).fit(Z.to_numpy(), y)
    assert_allclose(by_position.coef_, model.coef_)
    assert list(by_position.params_)[2:6] == ["x0", "x2", "x3", "x4"]


def test_kidney():
    table, y = KIDNEY
    Z, model = table[["female", "age1", "age2"]], AFTRegressor(paired=[("age1", "age2")])
    effects = {"female": "1.01558 0.3674", "age1": "-0.00598521"}
    check(model.fit(Z, y), -335.645377, **effects, shape="0.895074", theta="1.19014")
    model.set_params(estimator=sb.LeeBVWEstimator(symmetric=True)).fit(Z, y)
    check(model, -336.157544, female="0.937127 0.3565", age1="-0.00455507")
    assert model.intercept_[0] == model.intercept_[1]
    check(model.fit(Z.join(pd.get_dummies(table.disease, drop_first=True)), y), -330.363472)
    assert model.at_boundary_ == ("delta",)


def test_eyes_seen_at_visits(outside):
    table = outside("areds_interval")
    upper = table[["right1", "right2"]].mask(table[["censored1", "censored2"]].to_numpy() == 1)
    y = data.as_target(*data.from_intervals(table[["left1", "left2"]], upper))
    Z = table[["severity1", "severity2", "age", "rs2284665"]]
    model = AFTRegressor(paired=[("severity1", "severity2")])
    effects = {"severity1": "-0.370747 0.02726", "age": "-0.021002", "rs2284665": "-0.202033"}
    check(model.fit(Z, y), -2132.817980, **effects, shape="1.36805", theta="1.43909")
    check(model.set_params(estimator=sb.ClaytonBVW()).fit(Z, y), -2123.777550)


def check_life_test(step, stress, y, weight, log_likelihoods, use, b10, **estimates):
    """Compare the three families with R's survreg, and the Weibull's B10 at the stress of use."""
    models = [
        make_pipeline(step, AFTRegressor(family)).fit(
            stress.to_numpy(), y, aftregressor__sample_weight=weight
        )
        for family in FAMILIES.values()
    ]
    assert_allclose([model[-1].log_likelihood_ for model in models], log_likelihoods, atol=1e-6)
    check(models[0][-1], log_likelihoods[0], **estimates)
    life = sb.delta_method(models[0], statistic=lambda d: d.b_life(0.1), at=[[use]])
    assert_allclose([life.estimate, life.standard_error], b10, atol=1)


def test_motor_insulation_of_which_none_failed_at_150_degrees():
    totals = -146.254296, -148.537306, -147.039470
    estimates = {"x0": "0.837939 0.0600", "shape": "3.07272"}
    check_life_test(Arrhenius(), *MOTORS, None, totals, 130, (22797, 5618), **estimates)


def test_insulating_fluid(outside):
    table = outside("ifluid")
    records = table[["kilovolts"]], data.as_target(table.time, table.censored), None
    totals = -160.820197, -162.622621, -162.037542
    estimates = {"x0": "-17.86966 1.937", "shape": "0.833827"}
    check_life_test(FunctionTransformer(np.log), *records, totals, 20, (8711, 9184), **estimates)


def test_device_with_counts(outside):
    table = outside("device_a")
    records = table[["celsius"]], data.as_target(table.time, table.censored), table["count"]
    totals = -323.618710, -321.702778, -322.089808
    estimates = {"x0": "0.633825 0.0969", "shape": "1.41446"}
    check_life_test(Arrhenius(), *records, totals, 10, (64128, 33962), **estimates)


# survreg(Surv(...) ~ age + risk2) of R's survival 3.8-12, on the untreated eyes: the
# log-likelihood, the three coefficients, 1 / scale, and the slopes' standard errors.
SURVREG = """
weibull exact -511.0625555 6.7335581 -0.018357722 -0.21589333 0.84109436 0.0078198511 0.08347607
weibull interval -331.0214376 6.7860158 -0.018681218 -0.21827224 0.81937108 0.008070155 0.08610253
weibull weighted -1011.73139 6.6936307 -0.024058647 -0.19256462 0.85567676 0.005397159 0.05836926
lognormal exact -509.8158979 6.5934147 -0.016548995 -0.25195746 0.57588294 0.00920093 0.09364505
lognormal interval -330.9924246 6.5126027 -0.01684029 -0.2431783 0.6096858 0.008930768 0.0907689
lognormal weighted -1013.021574 6.7447171 -0.02247354 -0.2447458 0.5694467 0.006777846 0.06915507
loglogistic exact -510.1626778 6.5790891 -0.017714357 -0.2494333 1.0166836 0.008906025 0.0936901
loglogistic interval -330.8913229 6.537271 -0.01777965 -0.2435591 1.0239142 0.008898365 0.09317956
loglogistic weighted -1012.799871 6.5258715 -0.02377247 -0.2207916 1.017408 0.006405176 0.06734327
"""


@pytest.mark.parametrize("line", SURVREG.strip().splitlines(), ids=lambda line: line[:20])
def test_one_lifetime_is_survreg(line):
    family, kind, log_likelihood, *expected = line.split()
    y, weight = UNTREATED, np.arange(197) % 3 + 1 if kind == "weighted" else None
    if kind == "interval":
        lower = np.where(y["censored"], y["time"], y["time"] // 6 * 6)
        y = data.as_target(*data.from_intervals(lower, np.where(y["censored"], np.inf, lower + 6)))
    model = AFTRegressor(FAMILIES[family]).fit(AGE_AND_RISK, y, weight)
    errors = [model.standard_errors_[name] for name in AGE_AND_RISK]
    assert model.log_likelihood_ == pytest.approx(float(log_likelihood), abs=1e-6)
    assert_allclose([*model.params_.values(), *errors], np.array(expected, float), rtol=1e-6)


def test_summary_predictions_and_residuals_are_those_of_survreg():
    model = AFTRegressor().fit(AGE_AND_RISK, UNTREATED)
    table = model.summary(confidence_level=0.9).to_frame()
    assert_allclose(table.p_value, [np.nan, 0.01889583914, 0.009701524162, np.nan], rtol=1e-6)
    ratios = np.exp(-0.2158933336 + np.array([0, -1, 1]) * 1.644853627 * 0.083476070317)
    assert_allclose(table.loc["risk2", ["time_ratio", "ratio_low", "ratio_high"]].tolist(), ratios)
    assert_allclose(model.predict(AGE_AND_RISK)[:2], [46.56013274, 119.36048644])
    residuals = model.cox_snell_residuals(AGE_AND_RISK, UNTREATED)
    assert_allclose(residuals[:3], [0.6890110919, 0.2248452131, 0.6852190922])
    assert model.aic(AGE_AND_RISK, UNTREATED) == pytest.approx(2 * 511.0625555 + 2 * 4)


def test_the_penalty_is_the_ridge_of_survreg():
    # survreg(Surv(...) ~ ridge(age, risk2, theta=0.2 * 197, scale=FALSE)); the effective number
    # of parameters is the trace of var2 %*% solve(var).
    model = AFTRegressor(alpha=0.2).fit(AGE_AND_RISK, UNTREATED)
    estimates = [6.26912221, -0.01797968774, -0.1703308999, 0.8463654647]
    assert_allclose(list(model.params_.values()), estimates, rtol=1e-6)
    errors = list(model.standard_errors_.values())[:3]
    assert_allclose(errors, [0.7656989537, 0.007764131157, 0.07252525144], rtol=1e-6)
    assert model.log_likelihood_ == pytest.approx(-511.2143213, abs=1e-6)
    assert model.aic(AGE_AND_RISK, UNTREATED) == pytest.approx(2 * 511.2143213 + 2 * 3.790384363)
    bic = 2 * 511.2143213 + np.log(197) * 3.790384363
    assert model.bic(AGE_AND_RISK, UNTREATED) == pytest.approx(bic)
    assert model.summary().to_frame().p_value.isna().all()
    assert "AIC 1030.009" in repr(model.summary())
    assert "no p-values" in repr(model.summary())


@over(LIKELIHOODS | PLAIN)
def test_without_columns_it_is_the_plain_fit(model, truth):
    X, censor = draw(truth, 80)
    Z, y = np.empty((80, 0)), data.as_target(X, censor)
    regression, plain = AFTRegressor(model).fit(Z, y), clone(model).fit(X, censor)
    assert regression.coef_.shape == (0,)
    assert regression.log_likelihood_ == plain.log_likelihood_
    assert regression.distribution_ == regression.distribution_at([]) == plain.distribution_
    assert regression.aic(Z, y) == plain.aic(X, censor)
