"""The probability that a strength exceeds a stress."""

import warnings

import numpy as np
import pytest
from _models import LEE, PAIRS, SINGLES, draw, over
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.base import clone

import skbivlife as sb
from skbivlife.datasets import load_retinopathy
from skbivlife.distributions import LeeDistribution, WeinmanDistribution

EYES = load_retinopathy(return_X_y=True)
WITH_COVARIANCE = PAIRS | {"mle": SINGLES["mle"]}


def test_lis_parallel_reliability_and_corrected_variance():
    # Estimates of exactly theta0 = 2, theta1 = 3 and b = 1.5, from n = m = 2: n Var = 0.069689.
    result = sb.stress_strength(sb.WeinmanBVE().fit([[0.5, 2.5], [5.5, 1.5]]), [1, 2])
    assert result.estimate == pytest.approx(0.8, rel=1e-10)
    assert 2 * result.standard_error**2 == pytest.approx(0.069689, rel=1e-5)

    rng, n = np.random.default_rng(0), 100
    X = WeinmanDistribution(2, 3).rvs(2000 * n, rng).reshape(2000, n, 2)
    theta0, theta1 = 2 * X.min(axis=2).mean(axis=1), np.ptp(X, axis=2).mean(axis=1)
    b = rng.exponential(1.5, (2000, n)).mean(axis=1)
    simulated = np.var(1 - 2 * b**2 / ((2 * b + theta0) * (b + theta1)))
    assert n * simulated == pytest.approx(2 * result.standard_error**2, rel=0.1)


@over(WITH_COVARIANCE)
def test_stress_strength_against_quadrature(model, truth):
    fitted = clone(model).fit(*draw(truth, 300))
    system = "series" if fitted.n_features_in_ == 1 or truth is LEE else "parallel"
    law = (
        fitted.distribution_
        if fitted.n_features_in_ == 1
        else fitted.distribution_._lifetime(system)
    )
    for stress in (stats.norm(0.8, 0.5), stats.uniform(0.7, 0.4)):
        t = np.linspace(*stress.ppf([1e-12, 1 - 1e-12]), 20_001)
        expected = integrate.simpson(law.sf(t) * stress.pdf(t), x=t)
        assert sb.stress_strength(fitted, stress, system=system).estimate == pytest.approx(
            expected, abs=1e-6
        )
    fixed = sb.stress_strength(fitted, 1.1, system=system)
    mission = sb.reliability_ci(fitted, 1.1, system=system, transform="logit")
    assert_allclose([fixed.low, fixed.high], [mission.low, mission.high], rtol=1e-6)


@pytest.mark.parametrize(
    "stress",
    [
        stats.beta(2, 0.1, 10, 40),
        stats.gamma(0.1, 20, 30),
        stats.rv_histogram(([3, 0, 0, 1], [5, 10, 20, 30, 40]), density=False),
    ],
    ids=["infinite above", "infinite below", "gaps"],
)
def test_stresses_with_rough_densities(stress):
    # By the midpoint rule over the stress's quantiles, which needs no density.
    model = sb.WeinmanBVE().fit(*EYES)
    expected = model.reliability(stress.ppf((np.arange(20_000) + 0.5) / 20_000), "parallel").mean()
    assert sb.stress_strength(model, stress).estimate == pytest.approx(expected, abs=1e-5)


def test_stresses_that_are_not_exponential_are_told_and_can_be_taken_as_they_are():
    model = sb.LeeBVWEstimator().fit(LeeDistribution.from_scales(130, 130, 10, 0.6).rvs(200, 0))
    stresses = stats.norm(100, 10).ppf((np.arange(50) + 0.5) / 50)
    with pytest.warns(UserWarning, match='rejects that.*stress_model="empirical"'):
        assert sb.stress_strength(model, stresses).estimate == pytest.approx(0.72, abs=0.01)
    result = sb.stress_strength(model, stresses, stress_model="empirical")
    assert result.estimate == pytest.approx(0.96, abs=0.01)
    # A mean of reliabilities varies with the fit and, independently, with the stresses drawn.
    survivals = model.reliability(stresses, "parallel")
    fit = sb.delta_method(model, lambda d: d.reliability(stresses, "parallel").mean())
    assert result.estimate == pytest.approx(survivals.mean())
    assert result.standard_error == pytest.approx(
        np.hypot(fit.standard_error, stats.sem(survivals))
    )


def test_exponential_stresses_raise_one_false_alarm_in_a_hundred():
    model = sb.WeibullMLE().fit([2.0, 3.0, 5.0])
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for size in 50 * [5, 30, 300]:
            sb.stress_strength(model, rng.exponential(10, size).round())
    assert len(caught) <= stats.binom(150, 0.01).ppf(0.99)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions():
    model = sb.WeinmanBVE().fit(*EYES)
    newer = sb.stress_strength(model, stats.Normal(mu=20, sigma=3))
    frozen = sb.stress_strength(model, stats.norm(20, 3))
    assert_allclose([newer.low, newer.high], [frozen.low, frozen.high], rtol=1e-9)
    with pytest.raises(ValueError, match="a scale is positive"):
        sb.stress_strength(model, stats.Normal(mu=20, sigma=-3))


@pytest.mark.parametrize(
    ("stress", "stress_model", "cause"),
    [
        (stats.norm(20, -3), "exponential", "a scale is positive"),
        (stats.norm([20, 30], 3), "exponential", "each is one number"),
        (stats.poisson(3), "exponential", "continuous distribution"),
        ([1, -2], "empirical", "stress is negative.*row 1"),
        ([1], "empirical", "two stresses or more"),
        ([1, 2], "normal", "stress_model must be one of"),
    ],
)
def test_refusals(stress, stress_model, cause):
    with pytest.raises(ValueError, match=cause):
        sb.stress_strength(sb.WeinmanBVE().fit(*EYES), stress, stress_model=stress_model)
