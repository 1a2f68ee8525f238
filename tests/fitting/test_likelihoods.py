"""The pair likelihoods: reference fits, derivatives, observation schemes and refusals."""

import numpy as np
import pytest
from _models import FREUND, LEE, LIKELIHOODS, SHOCK, WEINMAN, draw, fingerprint, over
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import skbivlife as sb
from skbivlife import data
from skbivlife.datasets import load_cho_series, load_kidney, load_retinopathy
from skbivlife.distributions import LeeDistribution, MarshallOlkinDistribution
from skbivlife.fitting import _newton

EYES, KIDNEY = load_retinopathy(return_X_y=True), load_kidney(return_X_y=True)


def margins(d):
    return [1 / d.delta, d.scale1, d.scale2, d.shape1, d.shape2]


@pytest.mark.parametrize(
    ("sample", "log_likelihood", "statistic", "values", "errors"),
    [
        (EYES, -829.545182, lambda d: d.scale2, [1.25612, 0.79264, 71.005], [0.0903, 0.0622, 9.37]),
        (KIDNEY, -339.391898, lambda d: d.scale1, [1.2816, 0.8719, 121.583], [0.194, 0.0956, 25.2]),
    ],
)
def test_lee_matches_r(sample, log_likelihood, statistic, values, errors):
    # From R's parfm and CopulaCenR.
    model = sb.LeeBVWEstimator().fit(*sample)
    result = sb.delta_method(model, lambda d: [1 / d.delta, d.shape, statistic(d)])
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-5)
    assert_allclose(result.estimate, values, rtol=1e-4)
    assert_allclose(result.standard_error, errors, rtol=0.005)


def test_lee_with_two_shapes_matches_surpyval():
    model = sb.LeeBVWEstimator(common_shape=False).fit(*EYES)
    assert model.log_likelihood_ == pytest.approx(-829.456306, abs=1e-5)
    expected = [1.258885, 199.921, 69.9439, 0.761357, 0.806681]
    assert_allclose(margins(model.distribution_), expected, rtol=2e-5)


@pytest.mark.parametrize(
    ("model", "sample", "log_likelihood", "values"),
    [
        # By a direct search of the papers' likelihoods.
        (sb.MarshallOlkinBVW(), EYES, -827.135059, [0.0121006, 0.0301837, 0.00265913, 0.807025]),
        (sb.WeinmanBVE(), EYES, -852.000053, [96.5829, 71.5274]),
        (sb.WeinmanBVE(), KIDNEY, -341.691882, [137.457, 128.845]),
        # Cho and Cho's example, whose printed rates are 1.5472, 1.4298 and 0.2011.
        (sb.MarshallOlkinBVW(shape=2), None, -30.881150, [1.547398, 1.430022, 0.201138, 2]),
        (sb.MarshallOlkinBVW(), None, -30.831495, [1.527748, 1.413608, 0.202258, 1.928506]),
        # From R's survreg.
        (sb.IndependentWeibull(), EYES, -836.379103, None),
    ],
)
def test_reference_fits(model, sample, log_likelihood, values):
    model.fit(*(sample or load_cho_series(return_X_y=True)))
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-5)
    if values:
        assert_allclose(list(model.params_.values()), values, rtol=1e-5)


def test_clayton_matches_surpyval():
    # surpyval 0.30: Clayton.fit(X, c=censor, margins=[Weibull, Weibull], how="MLE", rotation=180)
    model = sb.ClaytonBVW(common_shape=False).fit(*EYES)
    assert model.log_likelihood_ == pytest.approx(-829.580398, abs=1e-5)
    assert_allclose(
        list(model.params_.values()), [187.086, 68.9024, 0.794871, 0.821086, 0.893805], rtol=1e-4
    )


def test_areds_intervals_match_surpyval(outside):
    eyes = outside("areds_interval")
    alive = eyes[["censored1", "censored2"]].to_numpy() == 1
    upper = np.where(alive, np.inf, eyes[["right1", "right2"]])
    sample = data.from_intervals(eyes[["left1", "left2"]], upper)
    model = sb.LeeBVWEstimator(common_shape=False).fit(*sample)
    assert model.log_likelihood_ == pytest.approx(-2256.983531, abs=1e-5)
    expected = [1.659054, 13.44158, 12.42004, 1.142179, 1.250549]
    assert_allclose(margins(model.distribution_), expected, rtol=1e-5)


def test_canlifins_late_entry_matches_surpyval(outside):
    couples = outside("canlifins")
    censor = data.with_entry(couples[["censored1", "censored2"]], couples[["entry1", "entry2"]])
    model = sb.LeeBVWEstimator(common_shape=False).fit(couples[["time1", "time2"]], censor)
    assert model.log_likelihood_ == pytest.approx(-9995.441800, abs=1e-5)
    expected = [1.423704, 86.38578, 91.00035, 8.381636, 9.151056]
    assert_allclose(margins(model.distribution_), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "modes", "expected"),
    [
        ("shock_absorber", ["mode_1", "mode_2"], [31205.8, 40865.9, 3.38395, 2.82221]),
        ("device_g", ["Surge", "Wearout"], [449.469, 340.384, 0.670993, 4.33728]),
    ],
)
def test_competing_modes_match_survreg(outside, name, modes, expected):
    table = outside(name)
    cause = np.select([table["mode"] == mode for mode in modes], [1, 2])
    model = sb.IndependentWeibull(common_shape=False).fit(*data.from_series(table["time"], cause))
    assert_allclose(list(model.params_.values()), expected, rtol=1e-5)


def test_weinman_has_lis_closed_form_and_exact_variances():
    X = WEINMAN.rvs(40, 0)
    model = sb.WeinmanBVE().fit(X)
    thetas = np.array([2 * X.min(axis=1).mean(), abs(X[:, 0] - X[:, 1]).mean()])
    assert_allclose(list(model.params_.values()), thetas, rtol=1e-13)
    assert_allclose(model.covariance_, np.diag(thetas**2 / 40), atol=1e-15)
    assert model.n_iter_ == 0


def test_freund_has_his_closed_form():
    X = FREUND.rvs(60, 0)
    lead, first = X[:, 0] - X[:, 1], X.min(axis=1).sum()
    n1, n2 = (lead < 0).sum(), (lead > 0).sum()
    expected = [n1 / first, n2 / first, n2 / lead[lead > 0].sum(), -n1 / lead[lead < 0].sum(), 1]
    assert_allclose(list(sb.FreundBVW(shape=1).fit(X).params_.values()), expected, rtol=1e-12)


def mixed_sample(truth, n=90):
    """Every kind of row: exact, tied, censored apart, missing, series, inspected, late."""
    rng = np.random.default_rng(1)
    life = truth.rvs(n, rng)
    life[:4, 1] = life[:4, 0]
    stop = rng.uniform(0.3, 3, life.shape)
    stop[:4], stop[4:10], stop[10:14, 0] = np.inf, life[4:10].min(axis=1, keepdims=True), 0
    lower, upper = np.minimum(life, stop), np.where(life > stop, np.inf, life)
    inspected = (np.arange(n)[:, None] >= 50) & (life <= stop) & (rng.random(life.shape) < 0.7)
    step = rng.choice([1e-5, 0.01, 0.3, 1.0], life.shape)
    lower = np.where(inspected, np.floor(life / step) * step, lower)
    X, censor = data.from_intervals(lower, np.where(inspected, lower + step, upper))
    return X, data.with_entry(censor, 0.5 * lower * (rng.random(life.shape) < 0.3))


@over(LIKELIHOODS)
def test_derivatives_against_finite_differences(model, truth):
    X, censor = mixed_sample(truth)
    model = clone(model).fit(X, censor, np.arange(len(X)) % 3 + 1)
    (method, estimate), sample = model._fitted(), model._read(X, censor, np.arange(len(X)) % 3 + 1)
    evaluate, unit = method.surface(sample, estimate).evaluate, estimate.theta[-1]
    assert method.log_likelihood(sample, estimate.theta) == pytest.approx(model.log_likelihood_)
    assert abs(evaluate(estimate.theta[:-1])[1]).max() < 1e-7

    x = estimate.theta[:-1] * 1.1
    _, grad, hess = evaluate(x)
    steps = 1e-5 * np.eye(x.size)
    # The values come from the distribution, which shares no derivative code with the sums.
    value = [
        [method.log_likelihood(sample, np.append(x + s, unit)) for s in (h, -h)] for h in steps
    ]
    assert_allclose(grad, np.subtract(*np.transpose(value)) / 2e-5, rtol=1e-5, atol=1e-4)
    slopes = [evaluate(x + h)[1] - evaluate(x - h)[1] for h in steps]
    assert_allclose(hess, np.array(slopes) / 2e-5, rtol=1e-5, atol=1e-4)


@over(LIKELIHOODS)
def test_a_batch_of_weights_gives_the_separate_fits(model, truth):
    X, censor = mixed_sample(truth)
    weights = np.random.default_rng(0).poisson(1.5, (3, len(X))).astype(float)
    model = clone(model).fit(X, censor)
    method, estimate = model._fitted()
    thetas = method.refit(model._read(X, censor), weights, estimate)
    for theta, weight in zip(thetas, weights, strict=True):
        alone = clone(model).fit(X, censor, weight)
        assert_allclose(method.parameters(theta), list(alone.params_.values()), rtol=1e-6)


@over(LIKELIHOODS)
def test_inspections_and_late_entry_recover_the_truth(model, truth):
    rng = np.random.default_rng(2)
    life, entry = truth.rvs(30_000, rng), 0.25 * rng.integers(0, 3, (30_000, 1))
    kept = (life > entry).all(axis=1)
    lower = np.minimum(np.floor(life[kept] * 4) / 4, 1.75)
    X, censor = data.from_intervals(lower, np.where(lower < 1.75, lower + 0.25, np.inf))
    fitted = clone(model).fit(X, data.with_entry(censor, entry[kept, 0]))
    expected = [truth.reliability([0.4, 0.9, 1.5], system) for system in (1, 2, "series")]
    assert_allclose(fingerprint(fitted), expected, atol=0.012)


@over(LIKELIHOODS)
def test_a_fine_resolution_gives_the_exact_fit(model, truth):
    X, censor = draw(truth, 60)
    exact, fine = clone(model).fit(X, censor), clone(model).set_params(resolution=1e-8)
    assert fine.fit(X, censor).params_ == pytest.approx(exact.params_, rel=1e-5)
    assert_allclose(fine.score_samples(X, censor), exact.score_samples(X, censor), atol=1e-4)


def test_resolution_tells_shocks_from_rounding():
    truth = MarshallOlkinDistribution(1.0, 1.2, 0.3, 1.5)
    step = truth.mean().mean() / 4
    X = np.rint(truth.rvs(20_000, 0) / step) * step
    model = sb.MarshallOlkinBVW(resolution=step).fit(X)
    assert abs(model.lambda12_ - 0.3) < 2.5 * model.standard_errors_["lambda12"] < 0.04
    assert sb.MarshallOlkinBVW().fit(X[X.min(axis=1) > 0]).lambda12_ > 0.4


def test_a_boundary_is_reached_exactly():
    X = np.sort(LEE.rvs(60, 0), axis=0)
    X[:, 1] = X[::-1, 1]
    independent = sb.IndependentWeibull().fit(X)
    for model, name, value in (
        (sb.LeeBVWEstimator(), "delta", 1.0),
        (sb.MarshallOlkinBVW(), "lambda12", 0.0),
        (sb.ClaytonBVW(), "theta", 0.0),
    ):
        assert model.fit(X).params_[name] == value
        assert model.at_boundary_ == (name,)
        assert np.isnan(model.standard_errors_[name])
        assert model.log_likelihood_ == pytest.approx(independent.log_likelihood_)
        assert model.summary().to_frame()["note"][[name, "kendall_tau"]].eq("boundary").all()


@pytest.mark.parametrize("shape", [0.1, 100])
@pytest.mark.parametrize("delta", [0.002, 0.9])
def test_extreme_shapes_and_dependence(shape, delta):
    model = sb.LeeBVWEstimator().fit(LeeDistribution.from_scales(1, 1, shape, delta).rvs(2000, 0))
    for name, value in (("alpha", 1 / shape), ("delta", delta)):
        assert abs(model.params_[name] - value) < 3 * model.standard_errors_[name] < 0.1 * value


def test_a_handful_of_failures_among_thousands():
    # Exponential, type I and independent: each mean life is the exposure over the failures.
    X, censor = np.full((5000, 2), 10.0), np.ones((5000, 2), dtype=bool)
    X[:3, 0], X[3:5, 1], censor[:3, 0], censor[3:5, 1] = [1, 4, 9], [2, 7], False, False
    model = sb.LeeBVWEstimator(shape=1).fit(X, censor)
    assert_allclose([model.theta1_, model.theta2_, model.delta_], [*X.sum(axis=0) / [3, 2], 1])


TIMES = np.array([[1.0, 2.5], [2.0, 0.7], [3.0, 3.6], [4.0, 1.9], [5.0, 6.1], [0.5, 0.9]])
APART = np.where(np.arange(6)[:, None] % 2 == [0, 1], TIMES, np.nan)
SERIES = data.censor_series(TIMES)


@pytest.mark.parametrize(
    ("model", "sample", "cause"),
    [
        (sb.LeeBVWEstimator(), (TIMES, [[0, 1]] * 6), "Component 2 never failed"),
        (sb.LeeBVWEstimator(), (TIMES, TIMES.max(axis=0) > TIMES), "shape cannot be identified"),
        (sb.MarshallOlkinBVW(), (np.ones((6, 2)),), "shape cannot be identified"),
        (sb.MarshallOlkinBVW(resolution=1), (TIMES // 4 + 1,), "shape cannot be identified"),
        (sb.LeeBVWEstimator(), SERIES, "series tests alone.*component tests or fix delta="),
        (sb.LeeBVWEstimator(), (TIMES[:, [0, 0]],), "two columns of X are equal"),
        (sb.LeeBVWEstimator(), (TIMES[:, [0]] * [1, 2],), "dependence is perfect"),
        (sb.ClaytonBVW(), (TIMES[:, [0, 0]],), "dependence is perfect"),
        (sb.ClaytonBVW(), (APART,), "No row has both components"),
        (sb.WeinmanBVE(), SERIES, "no component was seen working alone"),
        (sb.WeinmanBVE(), ([[1, 1], [2, 3]], [[0, 0], [1, 1]]), "cannot identify theta1"),
        (sb.FreundBVW(), (np.sort(TIMES),), "no failure of that kind"),
        (sb.MarshallOlkinBVW(), (np.sort(TIMES),), "lambda2 and lambda12.*flat"),
        (sb.MarshallOlkinBVW(information="expected"), (TIMES,), "needs a fixed shape"),
        (sb.MarshallOlkinBVW(information="expected", shape=1), EYES, "no single stop time"),
        (sb.LeeBVWEstimator(delta=1.5), (TIMES,), r"delta must be a number in \(0, 1\]"),
        (sb.LeeBVWEstimator("ml"), (TIMES,), "method must be one of"),
        (sb.ClaytonBVW(shape=(1, 2)), (TIMES,), "need common_shape=False"),
    ],
)
def test_named_refusals(model, sample, cause):
    with pytest.raises(ValueError, match=cause):
        model.fit(*sample)


def test_what_a_refusal_suggests_works():
    assert sb.LeeBVWEstimator(delta=0.5).fit(*SERIES).converged_
    assert sb.IndependentWeibull().fit(APART).converged_
    assert sb.MarshallOlkinBVW(symmetric=True).fit(TIMES, [[0, 1]] * 6).converged_
    shocks = sb.MarshallOlkinBVW().fit(TIMES[:, [0, 0]])
    assert (shocks.at_boundary_, shocks.distribution_.kendall_tau()) == (("lambda1", "lambda2"), 1)


def test_no_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(_newton, "_MOST_PASSES", 1)
    with pytest.warns(ConvergenceWarning, match="not to be trusted"):
        model = sb.MarshallOlkinBVW().fit(*draw(SHOCK, 200))
    assert not model.converged_
    assert np.isnan(model.covariance_).all()


def test_separate_tests_may_put_the_maximum_at_perfect_dependence():
    # The series system outlives both components, which no delta in (0, 1] can explain.
    times = np.array([0.2, 0.5, 0.9, 1.3, 1.9])
    sample = data.from_life_tests(
        component1=(times, False),
        component2=(1.1 * times, False),
        system=(1.5 * times, [1, 2, 1, 2, 1]),
    )
    with pytest.warns(UserWarning, match="highest at perfect dependence"):
        model = sb.LeeBVWEstimator().fit(*sample)
    assert (model.delta_, model.at_boundary_) == (1e-4, ("delta",))
    assert model.log_likelihood_ > sb.LeeBVWEstimator(delta=0.01).fit(*sample).log_likelihood_
    interval = sb.profile_ci(model, *sample, statistic="delta")
    assert interval.low == 1e-4 < 0.5 < interval.high


def test_a_refusal_counts_rows_as_the_user_does():
    X = np.vstack([np.ones((3, 2)), TIMES])
    weight = np.arange(len(X)) >= 3
    with pytest.raises(ValueError, match=r"no single stop time \(row 7:"):
        sb.MarshallOlkinBVW(information="expected", shape=1).fit(X, X == 4, weight)
