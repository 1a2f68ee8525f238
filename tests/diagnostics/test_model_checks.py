"""The test of independence and the test of fit."""

import pickle

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skbivlife import (
    ClaytonBVW,
    FreundBVW,
    IndependentWeibull,
    LeeBVWEstimator,
    MarshallOlkinBVW,
    MarshallOlkinCopula,
    ThreeParamWeibullMME,
    ThreeParamWeibullMPS,
    WeinmanBVE,
    goodness_of_fit,
    independence_test,
)
from skbivlife import distributions as d
from skbivlife.data import censor_series, censor_type1, from_intervals, with_entry
from skbivlife.data._validation import check_sample
from skbivlife.datasets import load_kidney, load_retinopathy
from skbivlife.diagnostics._distances import _COARSE, _survivors, distances, visible_parts
from skbivlife.diagnostics._independence import _poisson_tail

RETINOPATHY = load_retinopathy(return_X_y=True)
KIDNEY = load_kidney(return_X_y=True)
LEE = d.LeeDistribution(1.0, 1.5, 0.7, 0.5)
SHOCKS = d.MarshallOlkinDistribution(1.0, 0.7, 0.6, 1.5)
INDEPENDENT = d.IndependentDistribution(1.0, 1.3, 1.5)


def censored(X):
    return censor_type1(X, np.random.default_rng(7).uniform(0, 4, X.shape))


def inspected(X):
    lower = np.minimum(np.floor(X * 4) / 4, 1.5)
    return from_intervals(lower, np.where(lower < 1.5, lower + 0.25, np.inf))


def entered_late(X):
    entry = np.random.default_rng(1).uniform(0, 0.5, X.shape)
    kept = (entry < X).all(axis=1)
    X, censor = censor_type1(X[kept], 1.5)
    return X, with_entry(censor, entry[kept])


def life_tests(X):
    X, censor, third = X.copy(), np.zeros(X.shape, dtype=bool), len(X) // 3
    X[:third], censor[:third] = censor_series(X[:third])
    X[third : 2 * third, 0] = X[2 * third :, 1] = np.nan
    return X, censor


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


@pytest.mark.parametrize("scheme", [censored, censor_series, inspected, entered_late, life_tests])
@pytest.mark.parametrize("truth", [LEE, SHOCKS, d.FreundDistribution(1, 0.7, 3, 1, 1.5)])
def test_distances_from_the_truth_stay_at_the_level_of_noise(truth, scheme):
    # Each is a root mean square of counts over their standard deviations under independence,
    # so noise is about 1 whatever the size. A bias of 2% in a probability would show as 5.7.
    sample = check_sample(*scheme(truth.rvs(20_000, 0)), n_components=2)
    assert (distances(truth, sample, visible_parts(sample)) < 4).all()


def test_survivors_count_by_their_conditional_probabilities():
    # One row with both alive, at 0.4 and 0.6, and one whose first component failed at 0.5.
    grid = np.linspace(0.1, 2.2, 15)
    lower, upper = np.array([[0.4, 0.5], [0.6, 0.7]]), np.array([[np.inf, 0.5], [np.inf, np.inf]])
    _, table = _survivors(LEE, np.array([grid, grid]), lower, upper, np.array([2.0, 3.0]), True)
    x, y = grid[_COARSE, None], grid[_COARSE]
    alive = LEE.sf(np.maximum(x, 0.4), np.maximum(y, 0.6)) / LEE.sf(0.4, 0.6)
    bereft = LEE.conditional_sf(np.maximum(y, 0.7), 0.5, component=2)
    assert_allclose(
        table, 2 * alive + 3 * (x < 0.5) * bereft / LEE.conditional_sf(0.7, 0.5, component=2)
    )


def test_distances_see_wrong_dependence_apart_from_the_margins():
    same_margins = d.LeeDistribution(1.0, 1.5, 0.7, 0.7)
    sample = check_sample(LEE.rvs(10_000, 0), n_components=2)
    first, second, dependence, ties = distances(same_margins, sample, visible_parts(sample))
    assert max(first, second) < 2.5 < 10 < dependence
    assert ties == 0


@pytest.mark.parametrize(
    ("model", "data", "part"),
    [
        (ClaytonBVW(), censored(LEE.rvs(500, 0)), "dependence"),
        (IndependentWeibull(), inspected(LEE.rvs(100, 0)), "dependence"),
        (IndependentWeibull(), entered_late(LEE.rvs(200, 0)), "dependence"),
        (LeeBVWEstimator(), censored(LEE.rvs(200, 0) ** [1, 2]), "component 2"),
        (MarshallOlkinBVW(shape=1.0), censor_series(SHOCKS.rvs(200, 0)), "component 1"),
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


def test_exact_ties_reject_a_model_without_shocks_and_point_to_rounding():
    with pytest.warns(UserWarning, match="in 6 of the pairs.*resolution="):
        result = fit_test(WeinmanBVE(), *RETINOPATHY)
    assert result.pvalue == result.parts["ties"].pvalue == 1 / 20


def test_one_seed_gives_one_answer_for_any_workers():
    X = d.WeinmanDistribution(1, 2).rvs(20, 0)
    serial = fit_test(WeinmanBVE(), X, n_resamples=60)
    with parallel_config(backend="threading"):
        threaded = fit_test(WeinmanBVE(), X, n_resamples=60, n_jobs=2)
    assert_array_equal(serial.null_distribution, threaded.null_distribution)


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
