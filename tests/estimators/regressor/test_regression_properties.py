"""What the regression of every model satisfies, on every kind of record."""

import numpy as np
import pytest
from _models import LEE, LIKELIHOODS, PLAIN, SHOCK
from _regressions import EYES, mixed_records, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.base import clone

import skbivlife as sb
from skbivlife import AFTRegressor, data
from skbivlife.distributions._records import log_probability
from skbivlife.estimators._unwrap import unwrap

ONE_CLOCK = ("shock", "weinman", "freund")
CASES = {
    name: (AFTRegressor(model), truth) for name, (model, truth) in (LIKELIHOODS | PLAIN).items()
}
# The margins of the other pairs are free to have their own effects.
for name, (model, truth) in LIKELIHOODS.items():
    if not name.startswith(ONE_CLOCK):
        effects = "separate" if "," in name else "shared"
        CASES[name] = AFTRegressor(model, effects=effects, paired=[(1, 2)]), truth
CASES |= {
    "lee, fixed": (AFTRegressor(sb.LeeBVWEstimator(shape=1.6, delta=0.6)), LEE),
    "lee, symmetric": (AFTRegressor(sb.LeeBVWEstimator(symmetric=True), paired=[(2, 1)]), LEE),
    "lee, rounded": (AFTRegressor(sb.LeeBVWEstimator(resolution=0.05), effects="separate"), LEE),
    "shock, rounded": (AFTRegressor(sb.MarshallOlkinBVW(resolution=0.05), alpha=0.1), SHOCK),
}


@pytest.fixture(scope="module", params=CASES)
def fitted(request):
    model, truth = CASES[request.param]
    Z, lives = simulate(truth, 60)
    y, weight = mixed_records(lives), (np.arange(60) % 3 + 1) / 4
    return clone(model).fit(Z, y, weight), Z, y, weight


def test_derivatives_are_finite_differences_of_the_rows(fitted):
    model, Z, y, weight = fitted
    held = unwrap(model)
    (method, estimate), sample = held.fit, held.read(Z, y, weight)
    method, rounded = method.replace(penalty=0.0), sample.rounded(method.resolution)
    evaluate, unit = method.surface(sample, estimate).evaluate, estimate.theta[-1]
    x = estimate.theta[:-1] * 1.05 + 0.02
    steps = 1e-5 * np.eye(x.size)

    def rows(point):
        return method.row_log_likelihoods(np.append(point, unit), rounded)

    slopes = np.array([rows(x + step) - rows(x - step) for step in steps]) / 2e-5
    values, row_slopes = method.row_derivatives(np.append(x, unit), rounded)
    assert_allclose(values, rows(x), rtol=1e-8)
    assert_allclose(row_slopes, slopes.T, rtol=1e-5, atol=1e-6)
    _, gradient, hessian = evaluate(x)
    assert_allclose(gradient, slopes @ weight, rtol=1e-5, atol=1e-5)
    direction = np.random.default_rng(0).normal(size=x.size)
    change = evaluate(x + 1e-5 * direction)[1] - evaluate(x - 1e-5 * direction)[1]
    assert_allclose(hessian @ direction, change / 2e-5, rtol=1e-5, atol=1e-5)
    assert model.log_likelihood_ == pytest.approx(rows(estimate.theta[:-1]) @ weight)


def test_each_row_has_the_ordinary_distribution_at_its_covariates(fitted):
    model, Z, y, _ = fitted
    held = unwrap(model)
    method, estimate = held.fit
    sample = held.read(Z, y).rounded(method.resolution)
    values = method.row_log_likelihoods(estimate.theta, sample)
    for row in (0, 1, 2, 15, 20, 33, 59):
        life = model.distribution_at(Z[row])
        assert values[row] == pytest.approx(log_probability(life, sample.take([row]))[0])
    t = np.array([0, 0.3, 2.0, np.inf])
    if y["time"].ndim == 1:
        assert_allclose(model.predict_reliability(Z, t)[-1], life.reliability(t))
        assert model.predict(Z)[-1] == pytest.approx(life.b_life(0.5))
        return
    for system in ("series", "parallel", 1, 2):
        assert_allclose(model.predict_reliability(Z, t, system)[-1], life.reliability(t, system))
    medians = model.predict(Z)[-1]
    assert_allclose([life.reliability(medians[0], 1), life.reliability(medians[1], 2)], 0.5)


@pytest.mark.parametrize("name", ["lognormal", "lee", "lee, two shapes", "shock"])
def test_units_and_origins_do_not_matter(name):
    model, truth = CASES[name]
    Z, lives = simulate(truth, 100)
    Z = np.round(Z * 64) / 64  # so that adding a date loses no digits
    X, censor = data.censor_type1(lives, 2.0)
    plain = clone(model).fit(Z, data.as_target(X, censor))
    moved = Z * [1e-30, -3600, -3600] + [0, 1.7e9, 1.7e9]
    other = clone(model).fit(moved, data.as_target(X * 1e6, censor))
    factors = [1e-30, -3600, -3600][: plain.coef_.shape[-1]]
    assert_allclose(other.coef_ * factors, plain.coef_, rtol=1e-7)
    assert_allclose(other.predict(moved), 1e6 * plain.predict(Z), rtol=1e-7)
    pvalues = [fit.summary().to_frame().p_value for fit in (other, plain)]
    assert_allclose(*pvalues, rtol=1e-6)


@pytest.mark.parametrize("name", ["weibull", "lee, two shapes", "shock", "weinman"])
def test_it_recovers_the_truth_and_its_own_draws(name):
    model, truth = CASES[name]
    Z, lives = simulate(truth, 1500)
    first = clone(model).set_params(paired=None).fit(Z, data.as_target(lives))
    errors = np.array([error for key, error in first.standard_errors_.items() if key[0] == "x"])
    assert (abs(first.coef_ - [0.4, -0.1, 0]).ravel() < 3.5 * errors).all()
    draws = first.sample(Z, random_state=1)
    assert draws.shape == lives.shape
    assert_array_equal(draws, first.sample(Z, random_state=1))
    for residuals in first.cox_snell_residuals(Z, data.as_target(draws)).reshape(1500, -1).T:
        assert stats.kstest(residuals, "expon").pvalue > 0.005


def test_the_intercepts_and_coefficients_give_the_scales():
    Z, y = EYES[0][["age", "risk1", "risk2"]], EYES[1]
    model = AFTRegressor(effects="separate", paired=[("risk1", "risk2")]).fit(Z, y)
    assert list(model.params_)[2:6] == ["age[1]", "risk1[1]", "age[2]", "risk1[2]"]
    scales = np.exp(model.intercept_ + (model.coef_ * [[30, 7], [30, 11]]).sum(axis=1))
    for row in ([30, 7, 11], [[30, 7, 11]], {"risk2": 11, "age": 30, "risk1": 7}):
        assert_allclose([margin.scale for margin in model.distribution_at(row).marginals], scales)
    assert model.distribution_at(Z.iloc[3][::-1]) == model.distribution_at(Z[3:4])


def test_independent_separate_effects_are_two_single_regressions():
    table, y = EYES
    pair = sb.IndependentWeibull(common_shape=False)
    both = AFTRegressor(pair, effects="separate", paired=[(1, 2)], alpha=0.05)
    both.fit(table[["age", "risk1", "risk2"]], y)
    for j, risk in enumerate(["risk1", "risk2"]):
        own = data.as_target(y["time"][:, j], y["censored"][:, j])
        alone = AFTRegressor(alpha=0.05).fit(table[["age", risk]], own)
        assert_allclose(both.coef_[j], alone.coef_)


@pytest.mark.parametrize("alpha", [0, 0.3])
def test_weights_are_copies(alpha):
    Z, lives = simulate(LEE, 50)
    y, copies = mixed_records(lives, series=False), np.arange(50) % 3
    weighted = AFTRegressor(alpha=alpha).fit(Z, y, copies)
    repeated = AFTRegressor(alpha=alpha).fit(Z.repeat(copies, axis=0), y.repeat(copies))
    assert weighted.params_ == pytest.approx(repeated.params_)
    assert_allclose(weighted.covariance_, repeated.covariance_, rtol=1e-5)
    assert weighted.bic(Z, y, copies) == pytest.approx(repeated.bic(Z, y, copies))


def test_ties_are_scored_as_without_covariates():
    Z, y = EYES[0][["adult"]], EYES[1]
    model = AFTRegressor().fit(Z, y)
    tied = ~y["censored"].any(axis=1) & (y["time"][:, 0] == y["time"][:, 1])
    row = np.flatnonzero(tied)[0]
    density = model.distribution_at(Z.iloc[row]).pdf(*y["time"][row])
    assert model.resolution_ == pytest.approx(3.73)
    assert model.score_samples(Z, y)[row] == pytest.approx(np.log(density * 3.73))
    assert f"AIC {model.aic(Z, y):.3f}" in repr(model.summary())


def test_residuals_of_intervals_and_late_entry_against_quadrature():
    Z, lives = simulate(PLAIN["lognormal"][1], 30)
    y = mixed_records(lives)
    model = AFTRegressor(sb.LognormalMLE()).fit(Z, y)
    for z, record, residual in zip(Z, y, model.cox_snell_residuals(Z, y), strict=True):
        life, ends = model.distribution_at(z), (record["lower"], record["upper"])
        hazard = -life.logsf(ends[0])
        if ends[0] < ends[1] < np.inf:
            total = integrate.quad(lambda t, life=life: -life.logsf(t) * life.pdf(t), *ends)[0]
            hazard = total / (life.sf(ends[0]) - life.sf(ends[1]))
        assert residual == pytest.approx(hazard + life.logsf(record["entry"]), rel=1e-6)


def test_residuals_say_when_they_are_not_exponential():
    Z, lives = simulate(LEE, 60)
    model = AFTRegressor().fit(Z, data.as_target(lives))
    with pytest.warns(UserWarning, match="which component failed in rows 0, 2"):
        residuals = model.cox_snell_residuals(Z, mixed_records(lives))
    assert_array_equal(np.argwhere(np.isnan(residuals)), [[57, 0], [58, 0], [59, 0]])
    in_series = data.as_target(*data.censor_series(lives))
    with pytest.warns(UserWarning, match="not unit exponential"):
        model.cox_snell_residuals(Z, in_series)
    AFTRegressor(sb.IndependentWeibull()).fit(Z, in_series).cox_snell_residuals(Z, in_series)
