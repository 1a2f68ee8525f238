"""`confidence_interval` for likelihood fits: Skovgaard's r*."""

import math
from functools import partial

import numpy as np
import pytest
from _models import LEE, LIKELIHOODS, PLAIN, SHOCK, WEINMAN, draw, over
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

import skbivlife as sb
from skbivlife import data
from skbivlife.datasets import load_kidney, load_retinopathy
from skbivlife.inference._skovgaard import Corrector

EYES = load_retinopathy(return_X_y=True)
KIDNEY = load_kidney(return_X_y=True)
R_STAR = "Skovgaard's r*"


def ends(interval):
    return np.array([interval.low, interval.high])


def b10(distribution):
    return distribution.b_life(0.1)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.54, 0.95, 0.999])
@pytest.mark.parametrize(("alternative", "end"), [("greater", "low"), ("less", "high")])
def test_an_exponential_mean_against_its_exact_bounds(level, alternative, end):
    # Five lifetimes sum to a gamma variable. The profile's level is off by 0.15 in z here.
    X = np.array([0.3, 0.9, 1.1, 2.4, 5.3]) * 1e-9
    options = {"statistic": "scale", "confidence_level": level, "alternative": alternative}
    result = sb.confidence_interval(sb.WeibullMLE(shape=1).fit(X), X, **options)
    exact_level = stats.gamma(5).cdf(X.sum() / getattr(result, end))
    z = stats.norm.ppf(exact_level if end == "low" else 1 - exact_level)
    assert z == pytest.approx(stats.norm.ppf(level), abs=0.01)
    assert (result.high == np.inf) if end == "low" else (result.low == 0)


def test_a_lognormal_against_its_exact_intervals():
    # Student's t for the median, chi-squared for sigma, and the noncentral t for B10.
    n = 12
    logs = np.random.default_rng(0).normal(3, 0.5, n)
    mean, spread = logs.mean(), logs.std(ddof=1)
    tails = [0.975, 0.025]
    offset = -stats.norm.ppf(0.1) * math.sqrt(n)
    exact = [
        mean - stats.t(n - 1).ppf(tails) * spread / math.sqrt(n),
        np.log(spread * np.sqrt((n - 1) / stats.chi2(n - 1).ppf(tails))),
        mean - stats.nct(n - 1, offset).ppf(tails) * spread / math.sqrt(n),
    ]
    arguments = sb.LognormalMLE().fit(np.exp(logs)), np.exp(logs)

    def error(interval):
        result = interval(*arguments, statistic=lambda d: [d.scale, 1 / d.shape, b10(d)])
        return abs(np.log(ends(result)).T - exact).max(axis=1) / np.ptp(exact, axis=1)

    assert (error(sb.confidence_interval) < 0.02).all()
    assert (error(sb.profile_ci) > 0.03).all()


def test_a_regression_against_students_interval():
    rng = np.random.default_rng(1)
    Z = rng.normal(size=(20, 2)) * [1e-3, 1e3] + [25, 0]
    logs = 1e-3 * Z[:, 1] + rng.normal(size=20)
    design = np.c_[np.ones(20), stats.zscore(Z)]
    coefficients, (squares,), *_ = np.linalg.lstsq(design, logs, rcond=None)
    error = math.sqrt(squares / 17 * design[0] @ np.linalg.solve(design.T @ design, design[0]))
    exact = stats.t(17, design[0] @ coefficients, error).interval(0.95)

    y = data.as_target(np.exp(logs))
    model = sb.AFTRegressor(sb.LognormalMLE()).fit(Z, y)
    result = sb.confidence_interval(model, Z, y, statistic=lambda d: d.b_life(0.5), at=Z[:1])
    assert_allclose(np.log(ends(result)), exact, atol=0.06 * error)  # the profile's is 0.24


@over(LIKELIHOODS | PLAIN)
def test_a_b_life_and_a_reliability_give_one_bound(model, truth):
    sample = draw(truth, 25)
    fitted = clone(model).fit(*sample)
    life = sb.confidence_interval(fitted, *sample, statistic=b10, alternative="greater")
    mission = sb.confidence_interval(
        fitted, *sample, statistic=lambda d: d.reliability(life.low), alternative="greater"
    )
    assert life.method.startswith(R_STAR)
    assert 0 < life.low < life.estimate
    assert (mission.low, mission.high) == (pytest.approx(0.9, abs=2e-4), 1)


def inspected_late(X):
    lower = np.floor(X[X.min(axis=1) > 0.2] * 5) / 5
    X, censor = data.from_intervals(lower, lower + 0.2)
    return X, data.with_entry(censor, 0.2)


def masked_series(X):
    time = X.min(axis=1)
    cause = (time[:, None] == X) @ [1, 2]
    return data.from_series(time, cause, masked=np.arange(len(X)) % 3 == 0)


@pytest.mark.parametrize(
    "scheme",
    [inspected_late, masked_series, lambda X: data.from_intervals(X * 0.9, X * 1.2)],
    ids=["inspected late", "masked", "no schedule"],
)
def test_the_correction_is_small_but_there_under_any_censoring(scheme):
    sample = scheme(SHOCK.rvs(30, 0))
    model = sb.MarshallOlkinBVW().fit(*sample)
    options = {"statistic": "shape", "alternative": "less"}
    result = sb.confidence_interval(model, *sample, **options)
    assert result.method == R_STAR
    # The shape's estimate is biased upward, by a fraction of its standard error.
    shift = (sb.profile_ci(model, *sample, **options).high - result.high) / result.standard_error
    assert 0.05 < shift < 0.5


def test_weights_are_copies_and_the_call_is_repeatable():
    X, censor = draw(LEE, 12)
    weight = np.arange(12) % 3 + 1
    model = sb.LeeBVWEstimator().fit(X, censor, weight)
    weighted = sb.confidence_interval(model, X, censor, sample_weight=weight)
    again = sb.confidence_interval(model, X, censor, sample_weight=weight)
    copied = sb.confidence_interval(model, *(np.repeat(x, weight, 0)[::-1] for x in (X, censor)))
    assert_array_equal(ends(weighted), ends(again))
    assert_allclose(ends(weighted), ends(copied), rtol=1e-6)


@pytest.mark.parametrize("weight", [1.5, 1e3])
def test_weights_that_cannot_be_simulated_take_the_data_s_own_rows(weight):
    X = WEINMAN.rvs(6, 0)
    model = sb.WeinmanBVE().fit(X, None, weight)
    result = sb.confidence_interval(model, X, statistic="theta1", sample_weight=weight)
    # The mean of n exponential gaps has a gamma distribution.
    exact = model.theta1_ / stats.gamma(6 * weight, scale=1 / (6 * weight)).ppf([0.975, 0.025])
    assert_allclose(ends(result), exact, atol=0.01 * result.standard_error)


def test_a_fit_on_a_boundary_gets_an_interval_and_no_point():
    model = sb.MarshallOlkinBVW().fit(*KIDNEY)
    result = sb.confidence_interval(model, *KIDNEY)
    assert result.method == f"{R_STAR}, adapted to a boundary"
    assert result.low[2] == result.estimate[2] == 0
    assert ((result.low <= result.estimate) & (result.estimate < result.high)).all()
    # Without shocks the model is the independent one, whose correction the shape keeps.
    independent = sb.IndependentWeibull().fit(*KIDNEY)
    shape = sb.confidence_interval(independent, *KIDNEY, statistic="shape")
    assert_allclose(ends(result)[:, 3], ends(shape), atol=0.05 * shape.standard_error)


def test_no_shock_seen_gives_jeffreys_s_bound_for_a_count_of_zero():
    # In series the shocks are a Poisson count, whose mean has the posterior gamma(1/2).
    X, censor = data.censor_series(WEINMAN.rvs(40, 0))
    model = sb.MarshallOlkinBVW(shape=1).fit(X, censor)
    result = sb.confidence_interval(model, X, censor, statistic="lambda12", alternative="less")
    assert result.high * X[:, 0].sum() == pytest.approx(stats.gamma(0.5).ppf(0.95), rel=1e-3)


def test_an_interval_ends_on_a_boundary_that_it_reaches():
    model = sb.LeeBVWEstimator().fit(*KIDNEY)
    tau = sb.confidence_interval(model, *KIDNEY, statistic=lambda d: d.kendall_tau())
    assert tau.low == 0 < tau.estimate < tau.high < 1


def test_reliabilities_keep_their_shape_and_their_digits():
    X = stats.weibull_min(4).ppf(np.arange(1, 11) / 11)
    model = sb.WeibullMLE().fit(X)
    t = np.array([[0, 1e-5], [1, 3]])
    result = sb.confidence_interval(model, X, statistic=lambda d: d.reliability(t))
    assert result.estimate[0, 1] == 1  # to the precision of floats; its bound is far from that
    assert result.low[0, 0] == 1 > result.low[0, 1] > result.low[1, 0] > 0
    for index, bound in (((0, 1), "low"), ((1, 1), "high")):
        share = 1 - getattr(result, bound)[index]
        life = sb.confidence_interval(model, X, statistic=lambda d, share=share: d.b_life(share))
        assert getattr(life, bound) == pytest.approx(t[index], rel=1e-3)


def test_without_a_correction_the_profile_is_widened_and_the_method_says_so(monkeypatch):
    arguments = sb.WeinmanBVE().fit(*KIDNEY), *KIDNEY
    corrected = sb.confidence_interval(*arguments, statistic=b10)
    monkeypatch.setattr(Corrector, "correction", lambda self, fit: math.nan)
    widened = sb.confidence_interval(*arguments, statistic=b10)
    assert "widened profile likelihood for the low end of statistic and the high" in widened.method
    assert widened.low < corrected.low < corrected.high < widened.high


def test_an_end_that_the_data_do_not_bound_is_open():
    # One visit each, at which two of the four had failed: the shape may as well be 0.
    X, censor = data.from_intervals([0, 2, 0, 3], [2.5, np.inf, 4, np.inf])
    model = sb.WeibullMLE().fit(X, censor)
    with pytest.warns(UserWarning, match="No bound was found for the low end of statistic"):
        result = sb.confidence_interval(model, X, censor, statistic=b10, alternative="greater")
    assert result.low == 0
    assert "no bound for the low end" in result.method


def test_a_ridge_counts_as_a_normal_prior():
    # With a known sigma the penalised likelihood is normal, and its interval is known exactly,
    # even for two equal columns.
    rng = np.random.default_rng(2)
    Z = np.repeat(stats.zscore(rng.normal(size=(20, 1))), 2, axis=1)
    y = data.as_target(np.exp(Z[:, 0] + rng.normal(size=20)))
    model = sb.AFTRegressor(sb.LognormalMLE(shape=1), alpha=0.3).fit(Z, y)
    error = math.sqrt(np.linalg.inv(Z.T @ Z + 0.3 * 20 * np.eye(2))[0, 0])
    result = sb.confidence_interval(model, Z, y, statistic="x0")
    assert_allclose(
        ends(result), stats.norm(model.coef_[0], error).interval(0.95), atol=0.02 * error
    )
    assert "penalized" in result.method


@pytest.mark.parametrize(
    "coarse", [np.floor, partial(np.round, decimals=2), lambda life: float(life > 2.5)]
)
def test_a_statistic_with_steps_gets_no_false_bound(coarse):
    arguments = sb.LeeBVWEstimator().fit(*EYES), *EYES
    with pytest.warns(UserWarning, match="not smooth"):
        result = sb.confidence_interval(*arguments, statistic=lambda d: coarse(b10(d)))
    assert result.low <= coarse(sb.confidence_interval(*arguments, statistic=b10).low)


@pytest.mark.parametrize(("n_units", "resolution"), [(20, 0.002), (1000, None)])
def test_a_type_ii_test_gets_the_exact_bounds_of_the_exponential(n_units, resolution):
    # Twice the exposure over the mean is chi-squared, with two degrees of freedom a failure
    # (Epstein and Sobel, "Life testing"). The bounds of a type I test are 5% and 10% lower.
    time, censor = sb.data.censor_type2(np.random.default_rng(0).exponential(size=n_units), 5)
    model = sb.WeibullMLE(shape=1, resolution=resolution).fit(time, censor)
    scale = sb.confidence_interval(model, time, censor, statistic="scale")
    exact = 10 * model.scale_ / stats.chi2.ppf([0.975, 0.025], 10)
    assert_allclose([scale.low, scale.high], exact, rtol=0.005)


def test_bounds_of_freunds_model_from_few_second_failures_are_doubted():
    X = sb.distributions.FreundDistribution(0.7, 0.5, 1.9, 1.3, 2.0).rvs(30, 3)
    later = X.max(axis=1)
    short = sb.data.censor_type1(X, np.sort(later)[4:6].mean())
    with pytest.warns(UserWarning, match="only 5 pairs, too few for Freund's"):
        sb.confidence_interval(sb.FreundBVW().fit(*short), *short, statistic="shape")
    assert sb.confidence_interval(sb.FreundBVW().fit(X), X, statistic="shape").low > 0


def test_the_wrong_word_for_a_lower_bound_gets_the_right_one():
    with pytest.raises(ValueError, match='"greater" for a lower bound'):
        sb.confidence_interval(sb.WeibullMLE().fit([1, 2, 4]), [1, 2, 4], alternative="lower")
