"""The bootstrap, and the simulation of data censored like a sample."""

import warnings

import numpy as np
import pytest
from _models import ALL, LEE, THRESHOLD, WEINMAN, draw, over
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

import skbivlife as sb
from skbivlife import data
from skbivlife.datasets import load_kidney, load_retinopathy

EYES = load_retinopathy(return_X_y=True)
QUICK = {"n_resamples": 99, "method": "percentile", "random_state": 0}


@pytest.mark.parametrize(
    ("n", "method"), [(25, "bca"), (25, "percentile"), (25, "basic"), (700, "bca")]
)
def test_against_scipy(n, method):
    # On complete data theta1 is the mean gap, which SciPy can bootstrap by itself.
    X = WEINMAN.rvs(n, 3) ** 2
    ours = sb.bootstrap_ci(
        sb.WeinmanBVE().fit(X),
        X,
        statistic="theta1",
        method=method,
        n_resamples=9999,
        random_state=0,
    )
    theirs = stats.bootstrap(
        [np.ptp(X, axis=1)], np.mean, method=method, n_resamples=19_999, random_state=0
    )
    # The ends have a Monte Carlo error of about 0.05 standard errors.
    assert_allclose(
        [ours.low, ours.high], theirs.confidence_interval, atol=0.15 * theirs.standard_error
    )
    assert ours.standard_error == pytest.approx(theirs.standard_error, rel=0.03)
    assert (ours.bootstrap_distribution.shape, ours.n_failed) == ((9999,), 0)


def test_parametric_against_the_exact_distribution():
    # The mean of n exponential gaps has a gamma distribution.
    X = WEINMAN.rvs(10, 0)
    model = sb.WeinmanBVE().fit(X)
    result = sb.bootstrap_ci(model, X, resampling="parametric", **QUICK | {"n_resamples": 300})
    exact = stats.gamma(10, scale=model.theta1_ / 10)
    assert stats.kstest(result.bootstrap_distribution[1], exact.cdf).pvalue > 0.05


@over(ALL)
def test_every_estimator_with_weights_as_copies(model, truth):
    X, censor = draw(truth, 150)
    weight = np.arange(150) % 3 + 1
    copies = np.repeat(X, weight, axis=0)[::-1], np.repeat(censor, weight, axis=0)[::-1]
    fitted = clone(model).fit(X, censor, weight)
    options = {
        "statistic": lambda d: d.reliability([1.0, 1.2]),
        "n_resamples": 199,
        "random_state": 1,
    }
    weighted = sb.bootstrap_ci(fitted, X, censor, sample_weight=weight, **options)
    copied = sb.bootstrap_ci(fitted, *copies, **options)
    assert_allclose(weighted.bootstrap_distribution, copied.bootstrap_distribution, rtol=1e-6)
    assert ((weighted.low < weighted.estimate) & (weighted.estimate < weighted.high)).all()
    assert ("parametric" if truth is THRESHOLD else "cases") in weighted.method


def test_one_seed_gives_one_answer_for_any_n_jobs(capsys):
    model = sb.LeeBVWEstimator().fit(*EYES)
    serial = sb.bootstrap_ci(model, *EYES, n_resamples=600, random_state=5)
    spread = sb.bootstrap_ci(model, *EYES, n_resamples=600, random_state=5, n_jobs=2, progress=True)
    # Workers run BLAS on fewer threads, which may change the last bits of a sum.
    assert_allclose(serial.bootstrap_distribution, spread.bootstrap_distribution, rtol=1e-10)
    assert_allclose(serial.low, spread.low, rtol=1e-10)
    assert "600/600" in capsys.readouterr().err


def test_cases_keep_the_sizes_of_separate_tests():
    # Component 2's test is one unit, so its exponential mean is the same in every resample.
    X = np.c_[np.r_[1:31, np.nan], np.r_[[np.nan] * 30, 7]]
    result = sb.bootstrap_ci(sb.IndependentWeibull(shape=1).fit(X), X, **QUICK)
    assert_allclose(result.bootstrap_distribution[1], 7)
    assert result.standard_error[0] > 1


def test_failed_refits_are_counted_and_warned_about_once():
    X, censor = LEE.rvs(30, 0), np.zeros((30, 2), dtype=bool)
    censor[1:, 1] = True  # a resample lacks component 2's one failure with probability 0.36
    with pytest.warns(UserWarning, match="resamples could not be fitted") as caught:
        result = sb.bootstrap_ci(sb.IndependentWeibull().fit(X, censor), X, censor, **QUICK)
    assert len(caught) == 1
    assert 22 < result.n_failed < 50
    assert result.bootstrap_distribution.shape == (3, 99 - result.n_failed)


def test_unsound_intervals_are_flagged():
    kidney, X = load_kidney(return_X_y=True), THRESHOLD.rvs(100, 0)
    with pytest.warns(UserWarning, match="single point.*confidence_interval"):
        sb.bootstrap_ci(sb.MarshallOlkinBVW().fit(*kidney), *kidney, statistic="lambda12", **QUICK)
    with pytest.warns(UserWarning, match="Raise n_resamples"):
        sb.bootstrap_ci(sb.WeinmanBVE().fit(*EYES), *EYES, confidence_level=0.999, **QUICK)
    with pytest.warns(UserWarning, match="uncertainty of the threshold"):
        sb.bootstrap_ci(sb.ThreeParamWeibullMME().fit(X), X, resampling="cases", **QUICK)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_resamples": 1_000_001}, "to 1,000,000"),
        ({"method": "student"}, "method must be one of"),
        ({"censoring": "type1"}, 'pass resampling="parametric"'),
        ({"resampling": "parametric", "censoring": "type1"}, "does not fit"),
        ({"resampling": "parametric", "censoring": "series"}, "does not fit"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        sb.bootstrap_ci(sb.WeinmanBVE().fit(*EYES), *EYES, **options)


def test_intervals_and_entry_pass_through_both_bootstraps():
    life = WEINMAN.rvs(200, 0)
    lower = np.floor(life[life.min(axis=1) > 0.2] * 5) / 5
    X, censor = data.from_intervals(lower, lower + 0.2)
    censor = data.with_entry(censor, 0.2)
    model = sb.WeinmanBVE().fit(X, censor)
    for resampling in ("cases", "parametric"):
        result = sb.bootstrap_ci(model, X, censor, resampling=resampling, **QUICK)
        assert_allclose(result.standard_error, sb.delta_method(model).standard_error, rtol=0.25)
        bias = result.bootstrap_distribution.mean(axis=1) - result.estimate
        assert (abs(bias) < 0.4 * result.standard_error).all()


def test_a_threshold_on_its_boundary_gets_no_bias_correction():
    X = stats.weibull_min(8).ppf(np.arange(1, 31) / 31) + 0.0
    model = sb.ThreeParamWeibullMME(min_location=0.3).fit(X)
    assert model.at_boundary_ == ("location",)
    bca, plain = (sb.bootstrap_ci(model, X, **QUICK | {"method": m}) for m in ("bca", "percentile"))
    assert_array_equal([bca.low, bca.high], [plain.low, plain.high])


def test_the_interval_of_a_location_ends_by_the_first_failure():
    X, censor = sb.datasets.load_rats(return_X_y=True)
    model = sb.ThreeParamWeibullMLE().fit(X, censor)
    result = sb.bootstrap_ci(model, X, censor, statistic="location", **QUICK)
    assert result.high == X.min() < np.quantile(result.bootstrap_distribution, 0.95)


@pytest.mark.parametrize("total", [1, 2e19])
def test_weights_that_count_no_copies_are_named(total):
    weight = np.full(len(EYES[0]), total / len(EYES[0]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "sample_weight")  # the fit's own warning
        model = sb.WeinmanBVE().fit(*EYES, weight)
        with pytest.raises(ValueError, match="sample_weight counts the copies of each row"):
            sb.bootstrap_ci(model, *EYES, sample_weight=weight)


def test_simulations_keep_each_stress_level_s_stop_time():
    # With a known shape of 1 a level's log mean has the variance 1 / failures, about.
    Z = np.repeat([[0.0], [1.0]], 400, axis=0)
    life = np.random.default_rng(0).exponential(size=800)
    stop = np.repeat([0.1, 3.0], 400)
    y = data.as_target(np.minimum(life, stop), life > stop)
    model = sb.AFTRegressor(sb.WeibullMLE(shape=1)).fit(Z, y)
    for level, failed in enumerate(np.split(life <= stop, 2)):
        options = {"statistic": lambda d: np.log(d.scale), "at": [[level]]} | QUICK
        result = sb.bootstrap_ci(model, Z, y, resampling="parametric", **options)
        assert result.standard_error == pytest.approx(failed.sum() ** -0.5, rel=0.25)
