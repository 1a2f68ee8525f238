"""The test of independence and the test of fit."""

import pickle

import numpy as np
import pytest
from _schemes import censored, entered_late, field_returns, inspected
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skbivlife import (
    AFTRegressor,
    ClaytonBVW,
    CopulaMLE,
    FreundBVW,
    IndependentWeibull,
    LeeBVWEstimator,
    LognormalMLE,
    MarshallOlkinBVW,
    MarshallOlkinCopula,
    ThreeParamWeibullMME,
    ThreeParamWeibullMPS,
    WeibullMLE,
    WeinmanBVE,
    goodness_of_fit,
    independence_test,
)
from skbivlife import distributions as d
from skbivlife.data import as_target, censor_series, censor_type1, from_intervals, from_series
from skbivlife.datasets import load_kidney, load_retinopathy
from skbivlife.diagnostics._independence import _poisson_tail

RETINOPATHY = load_retinopathy(return_X_y=True)
KIDNEY = load_kidney(return_X_y=True)
LEE = d.LeeDistribution(1.0, 1.5, 0.7, 0.5)
SHOCKS = d.MarshallOlkinDistribution(1.0, 0.7, 0.6, 1.5)
INDEPENDENT = d.IndependentDistribution(1.0, 1.3, 1.5)


def fit_test(estimator, X, censor=None, **options):
    return goodness_of_fit(estimator, X, censor, **{"n_resamples": 19, "random_state": 0} | options)


def test_lee_against_the_log_likelihoods_of_r():
    # parfm's fit of Lee's model, and survreg's of independent eyes with one shape.
    statistic = 2 * (-829.545182 + 836.379103)
    result = independence_test(LeeBVWEstimator(), *RETINOPATHY)
    assert result.statistic == pytest.approx(statistic, abs=1e-4)
    assert result.pvalue == pytest.approx(stats.chi2.sf(statistic, 1) / 2, rel=1e-3)


@pytest.mark.parametrize("model", [LeeBVWEstimator(), ClaytonBVW(), MarshallOlkinBVW()])
def test_a_fit_on_the_boundary_is_no_evidence(model):
    opposed = np.sort(INDEPENDENT.rvs(50, 0), axis=0)
    opposed[:, 1] = opposed[::-1, 1].copy()
    result = independence_test(model, opposed)
    assert (result.statistic, result.pvalue) == (0, 1)


def test_weinman_against_the_closed_form():
    # Two exponential samples of n, with means theta0 and theta1, against one pooled mean.
    X = d.WeinmanDistribution(2, 3).rvs(60, 0)
    theta0, theta1 = 2 * X.min(axis=1).mean(), np.ptp(X, axis=1).mean()
    statistic = 2 * 60 * np.log(((theta0 + theta1) / 2) ** 2 / (theta0 * theta1))
    result = independence_test(WeinmanBVE(), X)
    assert_allclose([result.statistic, result.pvalue], [statistic, stats.chi2.sf(statistic, 1)])


def test_freund_has_two_degrees_of_freedom():
    statistic = 2 * (FreundBVW().fit(*RETINOPATHY).log_likelihood_ + 836.379103)  # survreg
    result = independence_test(FreundBVW(), *RETINOPATHY)
    assert result.pvalue == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-3)


@pytest.mark.parametrize("theta", [-3.0, 3.0])
def test_frank_detects_dependence_of_either_sign(theta):
    X = d.CopulaDistribution("frank", 1.0, 1.3, 1.6, theta, margins="lognormal").rvs(60, 0)
    full, null = (CopulaMLE(name, margins="lognormal") for name in ("frank", "independent"))
    statistic = 2 * (full.fit(X).log_likelihood_ - null.fit(X).log_likelihood_)
    assert independence_test(full, X).pvalue == pytest.approx(stats.chi2.sf(statistic, 1))
    assert statistic > 4


def test_perfect_dependence_is_strong_evidence():
    lower = np.repeat(np.arange(4.0), [6, 10, 8, 4])[:, None] * [1, 1]
    assert independence_test(LeeBVWEstimator(), *from_intervals(lower, lower + 1)).pvalue < 1e-6


def test_a_system_with_two_causes_proves_shocks_and_a_masked_one_does_not():
    time, cause = np.arange(12) % 4 + 1, np.arange(12) % 3
    options = {"masked": np.arange(12) == 5, "since": time - 1}
    model = MarshallOlkinBVW(shape=1.0)
    assert independence_test(model, *from_series(time, cause, **options)).pvalue > 0.4
    cause[1] = 3
    with pytest.warns(UserWarning, match=r"\(row 1\).*masked="):
        assert independence_test(model, *from_series(time, cause, **options)).pvalue == 0


@pytest.mark.parametrize("alpha", [0.0, 0.01])
def test_dependence_that_a_covariate_explains_is_not_found_by_a_regression(alpha):
    Z = np.random.default_rng(0).normal(size=(80, 1))
    X = INDEPENDENT.rvs(80, 1) * np.exp(Z)
    assert independence_test(LeeBVWEstimator(), X).pvalue < 1e-6
    model = make_pipeline(StandardScaler(), AFTRegressor(alpha=alpha))
    assert independence_test(model, Z, as_target(X)).pvalue > 0.05
    assert independence_test(model, Z, as_target(LEE.rvs(80, 1) * np.exp(Z))).pvalue < 1e-6


def test_a_regression_is_tested_by_its_residual_lifetimes():
    Z = np.repeat([[0.0], [1.0], [2.0]], 100, axis=0)
    lives = d.WeibullDistribution(1.5, 1.0).rvs(300, 0) * np.exp(Z[:, 0])
    y = as_target(*censor_type1(lives, 2 * np.exp(Z[:, 0])))
    assert fit_test(make_pipeline(StandardScaler(), AFTRegressor()), Z, y).pvalue > 0.05
    assert fit_test(AFTRegressor(LognormalMLE()), Z, y).pvalue == 1 / 20


def test_ties_prove_shocks_only_if_times_are_exact():
    X = (INDEPENDENT.rvs(200, 0) * 10).round() + 1
    with pytest.warns(UserWarning, match="resolution="):
        result = independence_test(MarshallOlkinBVW(), X)
    assert (result.statistic, result.pvalue) == (np.inf, 0)
    assert independence_test(MarshallOlkinBVW(resolution=1), X).pvalue > 0.05
    shocked = (SHOCKS.rvs(200, 0) * 10).round()
    assert independence_test(MarshallOlkinBVW(resolution=1), shocked).pvalue < 1e-4


def test_one_tie_at_a_fine_resolution_is_as_rare_as_chance_makes_it():
    # Two unit exponentials share a cell of width h with probability h / 2.
    X = (np.random.default_rng(0).exponential(size=(400, 2)) / 1e-4).round()
    X[0] = X[0].min()
    assert (X[:, 0] == X[:, 1]).sum() == 1
    result = independence_test(MarshallOlkinBVW(shape=1.0, resolution=1), X)
    assert result.pvalue == pytest.approx(400 * 1e-4 / 2, rel=0.3)


@pytest.mark.parametrize(("count", "mean"), [(1, 0.05), (3, 0.7), (130, 100.0)])
def test_poisson_tail(count, mean):
    deviance = 2 * (stats.poisson.logpmf(count, count) - stats.poisson.logpmf(count, mean))
    assert _poisson_tail(deviance, mean) == pytest.approx(stats.poisson.sf(count - 1, mean))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (IndependentWeibull(), "does not estimate a dependence"),
        (LeeBVWEstimator(delta=0.5), "does not estimate a dependence"),
        (LeeBVWEstimator("moments"), r"Use LeeBVWEstimator\(\)"),
        (MarshallOlkinCopula(), r"Use MarshallOlkinBVW\(\)"),
        (ThreeParamWeibullMME(), "one lifetime"),
    ],
)
def test_estimators_without_a_likelihood_ratio_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        independence_test(model, LEE.rvs(30, 0)[:, : model._n_components])


@pytest.mark.parametrize("check", [independence_test, fit_test])
def test_any_wrapping_gives_one_answer_and_is_left_alone(check):
    X, censor = censored(LEE.rvs(40, 0))
    options = {"n_resamples": 3} if check is fit_test else {}
    expected = check(ClaytonBVW(), X, censor, **options)
    pipeline = make_pipeline(FunctionTransformer(np.sqrt), ClaytonBVW())
    cases = [
        (ClaytonBVW(), X),
        (pipeline, X**2),
        (GridSearchCV(ClaytonBVW(), {"common_shape": [True]}, cv=2), X),
    ]
    for model, times in cases:
        for _ in ("unfitted", "fitted"):
            before = pickle.dumps(model)
            result = check(model, times, censor, **options)
            assert pickle.dumps(model) == before
            assert_allclose(
                [result.statistic, result.pvalue], [expected.statistic, expected.pvalue]
            )
            model.fit(times, censor)
    with pytest.raises(TypeError, match="one of skbivlife's estimators"):
        check(FunctionTransformer(), X)


@pytest.mark.parametrize("check", [independence_test, fit_test])
def test_weights_are_copies_in_any_order_and_unit(check):
    (X, censor), weight = KIDNEY, np.arange(38) % 3
    rows = np.repeat(np.arange(38), weight)[::-1]
    weighted = check(WeinmanBVE(), X, censor, sample_weight=weight)
    copied = check(WeinmanBVE(), X[rows] * 1e-9, censor[rows])
    assert_allclose(weighted.to_frame(), copied.to_frame(), rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "data", "part"),
    [
        (ClaytonBVW(), censored(LEE.rvs(500, 0)), "dependence"),
        (IndependentWeibull(), inspected(LEE.rvs(100, 0)), "dependence"),
        (IndependentWeibull(), entered_late(LEE.rvs(200, 0)), "dependence"),
        (LeeBVWEstimator(), censored(LEE.rvs(200, 0) ** [1, 2]), "component 2"),
        (MarshallOlkinBVW(shape=1.0), censor_series(SHOCKS.rvs(200, 0)), "component 1"),
        (MarshallOlkinBVW(shape=1.0), field_returns(SHOCKS.rvs(600, 0), [0.25]), "component 1"),
        (CopulaMLE("frank"), censored(LEE.rvs(900, 0)), "dependence"),
        (WeibullMLE(), (d.LogLogisticDistribution(2, 1).rvs(200, 0), None), "lifetime"),
        (ClaytonBVW(resolution=0.05), ((SHOCKS.rvs(100, 0) * 20).round() / 20, None), "ties"),
        (
            ThreeParamWeibullMPS(),
            (np.r_[LEE.rvs(40, 0)[:, 0], 9 + LEE.rvs(40, 1)[:, 0]], None),
            "lifetime",
        ),
    ],
)
def test_a_wrong_model_is_rejected_in_the_part_that_is_wrong(model, data, part):
    result = fit_test(model, *data)
    assert result.pvalue == result.parts[part].pvalue == 1 / 20


def test_a_true_model_gets_uniform_pvalues():
    truth = d.WeinmanDistribution(1, 2)
    pvalues = [
        fit_test(WeinmanBVE(), truth.rvs(30, seed), n_resamples=3, random_state=99 + seed).pvalue
        for seed in range(80)
    ]
    counts = [pvalues.count(p) for p in (0.25, 0.5, 0.75, 1)]
    assert stats.chisquare(counts).pvalue > 0.01
    assert sum(counts) == 80


def test_only_what_the_data_can_show_is_tested():
    X = SHOCKS.rvs(60, 0)
    series = fit_test(MarshallOlkinBVW(), *censor_series(X), n_resamples=2)
    assert list(series.parts) == ["component 1", "component 2", "ties"]
    X[:30, 0] = X[30:, 1] = np.nan
    assert list(fit_test(IndependentWeibull(), X, n_resamples=2).parts) == list(series.parts)[:2]


def test_ties_at_visits_are_as_many_as_the_resolution_explains():
    result = fit_test(LeeBVWEstimator(), *RETINOPATHY)
    assert result.parts["ties"].pvalue > 0.1
    assert "in 6 of the pairs" in repr(result)
    assert "resolution 3.73" in result._repr_html_()


@pytest.mark.parametrize("scheme", [censored, censor_series])
def test_too_many_ties_reject_a_model_without_shocks_and_point_to_rounding(scheme):
    with pytest.warns(UserWarning, match="failed together.*resolution=.*MarshallOlkinBVW"):
        result = fit_test(IndependentWeibull(), *scheme(SHOCKS.rvs(60, 0)))
    assert result.pvalue == result.parts["ties"].pvalue == 1 / 20


def test_one_seed_gives_one_answer_for_any_workers():
    X = d.WeinmanDistribution(1, 2).rvs(20, 0)
    serial = fit_test(WeinmanBVE(), X, n_resamples=60)
    with parallel_config(backend="threading"):
        threaded = fit_test(WeinmanBVE(), X, n_resamples=60, n_jobs=2)
    assert_allclose(serial.null_distribution, threaded.null_distribution, rtol=1e-9)


def test_failed_refits_are_counted_and_warned_about_once():
    X, censor = censor_type1([[1, 9], [9, 2], [3, 9], [9, 9], [9, 9]], 5)
    with pytest.warns(UserWarning, match="of 30 simulated samples could not be fitted") as caught:
        result = fit_test(IndependentWeibull(shape=1.0), X, censor, n_resamples=30)
    assert len(caught) == 1
    assert result.null_distribution.size == 30 - result.n_failed < 30
    with pytest.raises(ValueError, match="None of the simulated samples"):
        fit_test(IndependentWeibull(), X, censor, censoring=lambda X: censor_type1(X, 1e-30))


@pytest.mark.parametrize(
    "options", [{"n_resamples": 0}, {"n_resamples": 10**6 + 1}, {"censoring": "left"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        fit_test(WeinmanBVE(), *KIDNEY, **options)
