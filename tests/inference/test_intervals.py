"""The delta method, the profile likelihood and the reliability intervals."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from _models import ALL, LEE, LIKELIHOODS, PAIRS, SHOCK, SINGLES, WEINMAN, draw, over
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sb
from skbivlife.datasets import load_cho_series, load_kidney, load_retinopathy

EYES, KIDNEY = load_retinopathy(return_X_y=True), load_kidney(return_X_y=True)
WITH_COVARIANCE = PAIRS | {"mle": SINGLES["mle"]}
CUT = stats.chi2.ppf(0.95, 1)


def test_chos_published_interval():
    sample = load_cho_series(return_X_y=True)
    for information, ends in (("expected", [0.8502, 0.9111]), ("observed", [0.8496, 0.9116])):
        model = sb.MarshallOlkinBVW(shape=2, information=information).fit(*sample)
        result = sb.reliability_ci(model, 0.2, transform=None)
        assert result.estimate == pytest.approx(0.880608, abs=1e-6)
        assert_allclose([result.low, result.high], ends, atol=6e-5)
        if information == "expected":  # as printed, from rates that are not quite converged
            assert_allclose([result.low, result.high], [0.8500, 0.9112], atol=2e-4)


def test_expected_information_is_the_limit_of_the_observed():
    X, censor = sb.data.censor_type1(SHOCK.rvs(200_000, 0), [0.8, 1.3])
    X[:40_000, 0] = X[40_000:60_000, 1] = np.nan
    observed, expected = (
        sb.MarshallOlkinBVW(shape=1.6, information=kind).fit(X, censor).covariance_
        for kind in ("observed", "expected")
    )
    assert_allclose(expected, observed, rtol=0.03)


@over(WITH_COVARIANCE)
def test_covariance_agrees_with_the_bootstrap(model, truth):
    X, censor = draw(truth, 1500)
    fitted = clone(model).fit(X, censor)
    resampling = "parametric" if X.ndim == 1 else "cases"
    options = {"n_resamples": 200, "method": "percentile", "random_state": 0}
    spread = sb.bootstrap_ci(fitted, X, censor, resampling=resampling, **options).standard_error
    # 200 resamples give a standard deviation to 5%.
    assert_allclose(sb.delta_method(fitted).standard_error, spread, rtol=0.2, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_delta_method_against_exact_derivatives(unit):
    model = sb.LeeBVWEstimator().fit(EYES[0] * unit, EYES[1])
    theta, alpha = model.theta1_, model.alpha_
    jacobian = np.array([[1, 0, 0, 0], [alpha / theta, 0, np.log(theta), 0], [0, 0, 0, -1]])
    jacobian[1] *= theta**alpha
    result = sb.delta_method(model, lambda d: [d.theta1, d.scale1, d.kendall_tau()])
    assert_allclose(result.covariance, jacobian @ model.covariance_ @ jacobian.T, rtol=1e-6)
    assert_allclose(result.high - result.estimate, 1.959964 * result.standard_error, rtol=1e-6)
    by_name = sb.delta_covariance(
        lambda p: p["theta1"] ** p["alpha"], model.params_, model.covariance_
    )
    assert by_name[0, 0] == pytest.approx(result.covariance[1, 1], rel=1e-6)


@pytest.mark.parametrize(
    ("func", "point", "variance", "slope"),
    [
        (np.log, 1e-9, 1.0, 1e9),  # far nearer to the edge than its error
        (lambda p: 1 + p, 1e-20, 1.0, 1.0),
        (np.sqrt, 1e18, 1.0, 0.5e-9),  # far larger than its error
        (lambda p: np.where(p <= 1, p**2, np.nan), 1.0, 0.01, 2.0),  # on the edge
        (np.exp, 0.0, 0.0, 1.0),
    ],
)
def test_delta_covariance_on_any_scale(func, point, variance, slope):
    assert_allclose(
        sb.delta_covariance(func, [point], [[variance]]), slope**2 * variance, rtol=1e-5
    )


def test_delta_method_next_to_a_boundary():
    X = np.sort(LEE.rvs(60, 0), axis=0)
    X = np.vstack([X, np.c_[X[:, 0], X[::-1, 1]]])

    def fit(share):
        return sb.LeeBVWEstimator().fit(X, None, np.repeat([share, 1 - share], 60))

    share = optimize.brentq(lambda share: fit(share).delta_ - (1 - 1e-7), 0.01, 0.99, xtol=1e-12)
    model = fit(share)
    assert 0 < 1 - model.delta_ < 1e-6
    error = sb.delta_method(model, lambda d: d.kendall_tau()).standard_error
    assert error == pytest.approx(model.standard_errors_["delta"], rel=1e-6)


def test_on_a_boundary_the_delta_method_warns_and_the_profile_answers():
    model = sb.MarshallOlkinBVW().fit(*KIDNEY)
    with pytest.warns(UserWarning, match="lambda12 is on the boundary.*confidence_interval"):
        result = sb.delta_method(model, transform="log")
    assert np.isnan([result.low[2], result.high[2]]).all()
    expected = sb.IndependentWeibull().fit(*KIDNEY).standard_errors_["shape"]
    assert result.standard_error[3] == pytest.approx(expected, rel=1e-5)
    profile = sb.profile_ci(model, *KIDNEY, statistic="lambda12")
    assert profile.low == 0 < profile.high
    assert sb.profile_ci(sb.LeeBVWEstimator().fit(*KIDNEY), *KIDNEY, statistic="delta").high == 1


@pytest.mark.parametrize("transform", ["log", "logit", "loglog"])
def test_transforms(transform):
    link = {
        "log": np.log,
        "logit": lambda p: np.log(p / (1 - p)),
        "loglog": lambda p: -np.log(-np.log(p)),
    }[transform]
    model = sb.WeinmanBVE().fit(*EYES)
    linked = sb.delta_method(model, lambda d: link(d.reliability(30)))
    for result in (
        sb.delta_method(model, lambda d: d.reliability(30), transform=transform),
        sb.reliability_ci(model, 30, transform=transform),
    ):
        assert_allclose(link(np.array([result.low, result.high])), [linked.low, linked.high])


@pytest.mark.parametrize("name", ["delta", "alpha"])
def test_profile_ends_drop_the_likelihood_by_the_quantile(name):
    model = sb.LeeBVWEstimator().fit(*EYES)
    result = sb.profile_ci(model, *EYES, statistic=name)
    for end in (result.low, result.high):
        held = sb.LeeBVWEstimator(**({"delta": end} if name == "delta" else {"shape": 1 / end}))
        assert 2 * (model.log_likelihood_ - held.fit(*EYES).log_likelihood_) == pytest.approx(
            CUT, abs=1e-4
        )


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_profile_of_an_exponential_mean_worked_exactly(unit):
    # With n complete pairs the deviance of theta0 is 2 n (r - 1 - log r), r = estimate / theta0.
    X = WEINMAN.rvs(12, 0) * unit
    model = sb.WeinmanBVE().fit(X)
    ratios = [
        optimize.brentq(lambda r: 24 * (r - 1 - np.log(r)) - CUT, *b) for b in ((1, 9), (0.1, 1))
    ]
    ends = model.theta0_ / np.array(ratios)
    result = sb.profile_ci(model, X, statistic=lambda d: [d.reliability(unit), d.b_life(0.1)])
    expected = [np.exp(-2 * unit / ends), -np.log(0.9) * ends / 2]
    assert_allclose(np.c_[result.low, result.high], expected, rtol=1e-5)


@over(LIKELIHOODS | {"mle": SINGLES["mle"]})
def test_profile_nears_the_delta_method_in_large_samples(model, truth):
    X, censor = draw(truth, 200)
    fitted = clone(model).fit(X, censor, 1e4)
    wald = sb.delta_method(fitted, lambda d: d.reliability(1.0))
    profile = sb.profile_ci(
        fitted, X, censor, statistic=lambda d: d.reliability(1.0), sample_weight=1e4
    )
    assert_allclose(
        [profile.low, profile.high], [wald.low, wald.high], atol=0.02 * wald.standard_error
    )


def test_profile_follows_a_path_that_bends_toward_equal_scales():
    # Newton's first steps overshoot on these three life tests.
    rng = np.random.default_rng(5)
    truth = sb.distributions.LeeDistribution.from_scales(1.0, 1.2, 2.0, 0.6)
    first, second, system = [truth.rvs(30, rng) for _ in range(27)][-3:]
    time, working = sb.data.censor_type1(system.min(axis=1), 1.0)
    sample = sb.data.from_life_tests(
        sb.data.censor_type1(first[:, 0], 1.2),
        sb.data.censor_type1(second[:, 1], 1.2),
        (time, np.where(working, 0, system.argmin(axis=1) + 1)),
    )
    model = sb.LeeBVWEstimator().fit(*sample)
    options = {"statistic": lambda d: d.b_life(0.1), "alternative": "less"}

    def bound_with(delta):  # a fit with delta held leaves less of the deviance to spend
        held = sb.LeeBVWEstimator(delta=delta).fit(*sample)
        left = stats.norm.ppf(0.95) ** 2 - 2 * (model.log_likelihood_ - held.log_likelihood_)
        level = stats.norm.cdf(left**0.5)
        return sb.profile_ci(held, *sample, confidence_level=level, **options).high

    furthest = max(map(bound_with, [0.1, 0.15, 0.2, 0.25]))
    assert sb.profile_ci(model, *sample, **options).high == pytest.approx(furthest, rel=2e-3)


def test_profile_says_when_an_end_is_out_of_reach():
    # With ten failures the region reaches the valley before the likelihood's infinite spike.
    X = stats.weibull_min(2.5, 1).ppf(np.arange(1, 11) / 11)
    with pytest.warns(UserWarning, match="has not fallen far enough at the low end of shape"):
        result = sb.profile_ci(sb.ThreeParamWeibullMLE().fit(X), X, statistic="shape")
    assert 0 < result.low < 1


@over(WITH_COVARIANCE)
def test_reliability_intervals_stay_inside_the_unit_interval(model, truth):
    fitted = clone(model).fit(*draw(truth, 300))
    for system in ("series", "parallel", 1, 2) if truth is not SINGLES["mle"][1] else ("series",):
        t = [0, 0.2, 1, 30, np.inf] if fitted.n_features_in_ == 2 else [0, 0.9, 1, 30, np.inf]
        result = sb.reliability_ci(fitted, t, system=system)
        assert (
            np.diff([np.zeros(5), result.low, result.estimate, result.high, np.ones(5)], axis=0)
            >= 0
        ).all()
        assert (result.low[0], result.high[-1]) == (1, 0)
        assert result.low[1] < result.estimate[1] < 1
        assert list(result.to_frame().index) == list(result.names)


def test_a_reliability_near_one_does_not_print_as_one():
    result = sb.reliability_ci(sb.WeinmanBVE().fit(*EYES), 0.01, system="parallel")
    assert "0.9999999" in repr(result)
    assert "0.9999999" in result._repr_html_()


def test_pipelines_and_searches_are_looked_through():
    X, censor = EYES
    pipeline = make_pipeline(FunctionTransformer(lambda X: X / 12), "passthrough", sb.WeinmanBVE())
    search = GridSearchCV(pipeline, {}, cv=2).fit(X, censor)
    plain = sb.WeinmanBVE().fit(X / 12, censor)
    options = {"n_resamples": 99, "random_state": 0, "method": "percentile"}
    for interval in (
        lambda model, X: sb.delta_method(model),
        lambda model, X: sb.reliability_ci(model, 2),
        lambda model, X: sb.stress_strength(model, 2),
        lambda model, X: sb.profile_ci(model, X, censor),
        lambda model, X: sb.confidence_interval(model, X, censor),
        lambda model, X: sb.bootstrap_ci(model, X, censor, **options),
    ):
        assert_allclose(interval(search, X).low, interval(plain, X / 12).low)


@pytest.mark.parametrize(
    "interval",
    [
        sb.delta_method,
        lambda model, **options: sb.profile_ci(model, *EYES, **options),
        lambda model, **options: sb.bootstrap_ci(model, *EYES, **options),
        lambda model, **options: sb.confidence_interval(model, *EYES, **options),
    ],
    ids=["delta", "profile", "bootstrap", "chosen"],
)
def test_bad_arguments(interval):
    model = sb.WeinmanBVE().fit(*EYES)
    for level in (95, 0, 1, np.nan, "0.95"):
        with pytest.raises(ValueError, match="confidence_level must lie between 0 and 1"):
            interval(model, confidence_level=level)
    with pytest.raises(ValueError, match="alternative must be one of"):
        interval(model, alternative="above")
    with pytest.raises(NotFittedError):
        interval(sb.WeinmanBVE())
    with pytest.raises(NotFittedError):
        interval(GridSearchCV(sb.WeinmanBVE(), {}))
    with pytest.raises(TypeError, match="one of skbivlife's estimators"):
        interval(model.distribution_)
    with pytest.raises(ValueError, match="returned nan"):
        interval(model, statistic=lambda d: np.nan)
    with pytest.raises(ValueError, match="one of theta0, theta1"):
        interval(model, statistic="delta")


def test_other_refusals():
    model = sb.WeinmanBVE().fit(*EYES)
    with pytest.raises(ValueError, match=r"needs estimates in \(0, 1\)"):
        sb.delta_method(model, transform="logit")
    with pytest.raises(ValueError, match="system must be one of"):
        sb.reliability_ci(model, 1, system="both")
    with pytest.raises(ValueError, match="positive semi-definite"):
        sb.delta_covariance(np.sum, [1, 1], [[1, 2], [2, 1]])
    with pytest.warns(UserWarning, match="not the data that the estimator was fitted to"):
        sb.profile_ci(model, *KIDNEY)


@pytest.mark.parametrize("name", ["mme", "mps"])
def test_no_covariance_is_said_with_what_works(name):
    X, censor = draw(ALL[name][1], 100)
    model = clone(ALL[name][0]).fit(X, censor)
    assert np.isnan(model.covariance_).all()
    for refused in (
        lambda: sb.delta_method(model),
        lambda: sb.reliability_ci(model, 1),
        lambda: sb.profile_ci(model, X, censor),
    ):
        with pytest.raises(ValueError, match="confidence_interval"):
            refused()


def test_durations_are_days_everywhere():
    hours = np.array([720, 480], dtype="m8[h]")
    days = np.round(EYES[0] * 86_400).astype("m8[s]"), EYES[1]
    model = sb.WeinmanBVE(resolution=hours[0] / 30).fit(*days)
    assert model.score(*days) == pytest.approx(sb.WeinmanBVE(resolution=1).fit(*EYES).score(*EYES))
    for interval in (sb.stress_strength, sb.reliability_ci):
        assert_allclose(interval(model, hours).low, interval(model, [30, 20]).low)


def test_many_mission_times_take_memory_in_proportion():
    model = sb.LeeBVWEstimator().fit(*EYES)
    tracemalloc.start()
    try:
        many = sb.reliability_ci(model, np.linspace(1, 100, 10_000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2e7  # a dense covariance has 8e8 bytes
    few = sb.reliability_ci(model, [1, 100])
    assert_allclose(few.covariance.diagonal(), many.standard_error[[0, -1]] ** 2)


def test_a_one_sided_bound_is_an_end_of_the_wider_interval():
    model = sb.WeinmanBVE().fit(*EYES)
    mission = {"statistic": lambda d: d.reliability(30)}
    resamples = {"n_resamples": 199, "random_state": 0}
    for interval in (
        partial(sb.delta_method, model, **mission),
        partial(sb.reliability_ci, model, 30),
        partial(sb.stress_strength, model, 30),
        partial(sb.profile_ci, model, *EYES, **mission),
        partial(sb.bootstrap_ci, model, *EYES, **mission, **resamples),
        partial(sb.confidence_interval, model, *EYES, **mission),
    ):
        both = interval(confidence_level=0.9)
        lower, upper = interval(alternative="greater"), interval(alternative="less")
        assert_allclose([lower.low, lower.high, upper.low, upper.high], [both.low, 1, 0, both.high])
        assert repr(lower).startswith("95% lower bound")


def test_every_interval_takes_a_regression_with_masked_and_inspected_rows():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(200, 1))
    life = LEE.rvs(200, rng) * np.exp(0.5 * Z)
    found = np.ceil(life.min(axis=1) * 4) / 4
    masked = rng.random(200) < 0.3
    rows = sb.data.from_series(found, life.argmin(axis=1) + 1, masked=masked, since=found - 0.25)
    y = sb.data.as_target(*rows)
    model = sb.AFTRegressor(sb.IndependentWeibull()).fit(Z, y)
    mission = {"statistic": lambda d: d.reliability(1.0), "at": [[1.0]]}
    resamples = {"n_resamples": 59, "method": "percentile", "random_state": 0}
    # With 200 rows all methods nearly agree.
    wald = sb.delta_method(model, **mission)
    for result in (
        sb.reliability_ci(model, 1.0, at=[[1.0]]),
        sb.stress_strength(model, 1.0, system="series", at=[[1.0]]),
        sb.profile_ci(model, Z, y, **mission),
        sb.confidence_interval(model, Z, y, **mission),
        sb.bootstrap_ci(model, Z, y, **mission, **resamples),
        sb.bootstrap_ci(model, Z, y, resampling="parametric", **mission, **resamples),
    ):
        assert_allclose([result.low, result.high], [wald.low, wald.high], atol=wald.standard_error)
    with pytest.raises(ValueError, match="Pass at="):
        sb.confidence_interval(model, Z, y, statistic=mission["statistic"])


@pytest.mark.parametrize("name", ["weibull", "mle"])
def test_a_dict_names_the_results_of_its_statistics(name):
    X, censor = draw(ALL[name][1], 200)
    model = clone(ALL[name][0]).fit(X, censor)
    named = {"R": lambda d: d.reliability([1.0, 1.2]), "k": "shape", "mean": lambda d: d.mean()}
    resamples = {"n_resamples": 39, "method": "percentile", "random_state": 0}
    for interval in (
        partial(sb.delta_method, model),
        partial(sb.profile_ci, model, X, censor),
        partial(sb.bootstrap_ci, model, X, censor, **resamples),
        partial(sb.confidence_interval, model, X, censor),
    ):
        together = interval(statistic=named, alternative="greater")
        apart = [interval(statistic=entry, alternative="greater") for entry in named.values()]
        assert together.names == ("R[0]", "R[1]", "k", "mean")
        for column in ("estimate", "standard_error", "low", "high"):
            expected = np.hstack([getattr(result, column) for result in apart])
            assert_allclose(getattr(together, column), expected)
    with pytest.raises(ValueError, match="A dict of statistics must give"):
        sb.delta_method(model, {})
