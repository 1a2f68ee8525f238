"""Hazards, remaining lives and quantiles, from the first moments of life to the far tail."""

import math

import mpmath as mp
import numpy as np
import pytest
from distributions import _textbook as textbook
from distributions._pairs import EVERY_PAIR, PAIRS, SYSTEMS, skip_without_early_digits
from numpy.testing import assert_allclose
from scipy import special, stats

from skbivlife import WeibullMLE, delta_method
from skbivlife.distributions import (
    ClaytonDistribution,
    CopulaDistribution,
    FreundDistribution,
    IndependentDistribution,
    LeeDistribution,
    LogLogisticDistribution,
    LognormalDistribution,
    MarshallOlkinCopulaDistribution,
    WeibullDistribution,
    WeinmanDistribution,
)

every_pair = pytest.mark.parametrize("pair", EVERY_PAIR, ids=repr)
NODES, WEIGHTS = special.roots_sh_legendre(6)


def latest(pair):
    """Return a time far in the tail; SciPy's margins give up sooner than ours."""
    return 200.0 if hasattr(getattr(pair, "margin1", None), "dist") else 1e7


def test_a_weibull_at_half_its_scale():
    life = WeibullDistribution(2, 100)
    assert_allclose([life.hazard(50), life.cumulative_hazard(50)], [0.01, 0.25])
    # The normal integral: 54.564.
    assert_allclose(life.mean_residual_life(50), 50 * math.sqrt(math.pi) * special.erfcx(0.5))


@every_pair
def test_hazards_against_mpmath(pair):
    skip_without_early_digits(pair)
    for system in SYSTEMS:
        times = [pair.b_life(1e-20, system), 0.7, 3.0, latest(pair)]

        def cumulative(t, system=system):
            return -mp.log(textbook.reliability(pair, t, system))

        with mp.workdps(70):
            expected = np.array([[cumulative(t), textbook.slope(cumulative, t)] for t in times])
        expected = expected.astype(float).T
        assert_allclose(pair.cumulative_hazard(times, system), expected[0], rtol=1e-9)
        assert_allclose(pair.hazard(times, system), expected[1], rtol=1e-9)


@every_pair
def test_remaining_life_against_a_fine_fixed_rule(pair):
    ages = np.array([0.4, 2.5])
    edges = np.linspace(0, 2, 401) ** 6
    x = edges[:-1, None] + np.diff(edges)[:, None] * NODES
    times = ages[:, None] * np.exp(x.ravel())
    weights = (np.diff(edges)[:, None] * WEIGHTS).ravel()
    for system in SYSTEMS:
        spent = pair.cumulative_hazard(ages, system)
        area = times * np.exp(spent[:, None] - pair.cumulative_hazard(times, system)) @ weights
        actual = pair.mean_residual_life([0.0, *ages], system)
        assert_allclose(actual[0], pair.mttf(system), rtol=1e-9)
        # SciPy's two margins cross, and the fixed rule does not know of that kink.
        assert_allclose(actual[1:], area, rtol=1e-9 if latest(pair) > 200 else 1e-5)


@pytest.mark.parametrize(
    ("pair", "system", "ages"),
    [
        (LeeDistribution(1.2, 1.4, (0.7, 0.4), 0.6), "series", [30, 300, 1e8]),
        (ClaytonDistribution(1, 1, 2, 1.5), "parallel", [100, 400, 1e8]),
        (FreundDistribution(0.4, 0.7, 2.0, 0.3, 1.5), 1, [1e3, 1e4]),
        (CopulaDistribution("frank", 1, 2, 3, -4, margins="lognormal"), "series", [1e30]),
        (CopulaDistribution("gumbel", 1, 2, 3, 2, margins="loglogistic"), "parallel", [1e200]),
    ],
    ids=repr,
)
def test_remaining_life_in_the_far_tail_against_mpmath(pair, system, ages):
    nodes, weights = special.roots_laguerre(24)

    def remaining(age):
        """Integrate over log time, in which the integrand is all but an exponential."""

        def log_integrand(x):
            return x + mp.log(textbook.reliability(pair, age * mp.exp(x - 1), system))

        rate = -textbook.slope(log_integrand, 1)
        values = [mp.exp(x + log_integrand(1 + x / rate) - log_integrand(1)) for x in nodes]
        return float(age * mp.fdot(weights, values) / rate)

    with mp.workdps(60):
        expected = [remaining(mp.mpf(age)) for age in ages]
    assert_allclose(pair.mean_residual_life(ages, system), expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.1, 1.0, 2.5, 200.0])
def test_weibull_remaining_life_against_the_incomplete_gamma_function(shape):
    life = WeibullDistribution(shape, 3.0)
    ages = 3 * np.array([1e-25, 1e-5, 1, 499, 501, 1e15]) ** (1 / shape)
    with mp.workdps(50):
        hazards = [(mp.mpf(age) / 3) ** shape for age in ages]
        expected = [
            float(3 * mp.exp(h) * mp.gammainc(1 / mp.mpf(shape), h) / shape) for h in hazards
        ]
    assert_allclose(life.mean_residual_life(ages), expected, rtol=1e-11)


def test_nothing_fails_before_a_threshold():
    life = WeibullDistribution(0.5, 3.0, location=10.0)
    assert life.hazard([-1, 9]).tolist() == [0, 0]
    assert_allclose(life.mean_residual_life([0, 4, 10]), [16, 12, 6])


@pytest.mark.parametrize("shape", [0.2, 1.001, 3.0, 80.0])
@pytest.mark.parametrize("u", [-30, -1, 2, 100])
def test_other_margins_against_their_closed_forms(shape, u):
    age = 5 * math.exp(u / shape)
    with mp.workdps(80):
        k = mp.mpf(shape)
        beyond = 5 * mp.exp(1 / (2 * k * k)) * mp.ncdf(1 / k - u) / mp.ncdf(-u)
        lognormal = [k / age * mp.npdf(u) / mp.ncdf(-u), beyond - 5 * mp.exp(u / k)]
        alive = 1 / (1 + mp.exp(u))
        area = 5 / k * mp.betainc(1 - 1 / k, 1 / k, 0, alive) if shape > 1 else mp.inf
        loglogistic = [k / age * (1 - alive), area / alive]
    for family, values in (
        (LognormalDistribution, lognormal),
        (LogLogisticDistribution, loglogistic),
    ):
        life = family(shape, 5)
        actual = life.hazard(age), life.mean_residual_life(age)
        assert_allclose(actual, np.array(values, dtype=float), rtol=1e-9)


@pytest.mark.parametrize(
    ("copula", "theta", "shape", "finite"),
    [
        # The series system's tail has the index 2 shape, sqrt(2) shape or shape.
        ("independent", None, 0.5, False),
        ("frank", -3.0, 0.51, True),
        ("gumbel", 2.0, 0.70, False),
        ("gumbel", 2.0, 0.71, True),
        ("clayton", 1.0, 1.0, False),
    ],
)
def test_infinite_means(copula, theta, shape, finite):
    pair = CopulaDistribution(copula, 1, 2, shape, theta, margins="loglogistic")
    assert np.isfinite([pair.mttf(), *pair.mean_residual_life([0, 5])]).tolist() == [finite] * 3
    for system in "parallel", 1, 2:
        assert [pair.mttf(system), *pair.mean_residual_life([0, 5], system)] == [np.inf] * 3


def test_heavy_tails_that_only_just_converge():
    # Two independent log-logistics in series: the beta integral of (1 + t ** k) ** -2.
    pair = CopulaDistribution("independent", 1, 1, 0.505, margins="loglogistic")
    assert_allclose(pair.mttf(), special.beta(1 / 0.505, 2 - 1 / 0.505) / 0.505, rtol=1e-9)
    pair = CopulaDistribution("independent", 1, 1, 1.05, margins="loglogistic")
    assert_allclose(pair.moment(1, 1), pair.mean().prod(), rtol=1e-9)
    # With theta = 1, S(x, y) = 1 / (1 + x ** k + y ** k), which is Dirichlet's integral.
    pair = CopulaDistribution("clayton", 1, 1, 2.1, 1.0, margins="loglogistic")
    expected = math.gamma(1 + 1 / 2.1) ** 2 * math.gamma(1 - 2 / 2.1)
    assert_allclose(pair.moment(1, 1), expected, rtol=1e-9)
    assert (
        CopulaDistribution("clayton", 1, 1, 1.9, 1.0, margins="loglogistic").moment(1, 1) == np.inf
    )


def test_a_scipy_margin_without_a_mean():
    pair = MarshallOlkinCopulaDistribution(0.5, stats.lomax(0.8))
    assert pair.mttf("parallel") == pair.mean_residual_life(3, 1) == np.inf
    # In series it is a Lomax distribution of shape 1.2.
    assert_allclose(pair.mean_residual_life([0, 3]), [1 / 0.2, 4 / 0.2], rtol=1e-9)


def test_moments_of_negative_order():
    assert WeibullDistribution(1.5, 2).moment(-2) == np.inf
    expected = stats.weibull_min(1.5, 1, 2).expect(lambda t: 1 / t)
    assert_allclose(WeibullDistribution(1.5, 2, 1).moment(-1), expected)
    exponential = WeinmanDistribution(1, 1).marginals[0]
    assert_allclose([exponential.moment(-0.5), exponential.moment(-1)], [math.gamma(0.5), np.inf])


@pytest.mark.parametrize(
    ("pair", "system", "first", "last"),
    [
        (WeinmanDistribution(2, 4), 1, 0.5, 0.25),
        (WeinmanDistribution(2, 4), "parallel", 0, 0.25),
        (IndependentDistribution(4, 9, (1, 2)), "series", 0.25, np.inf),
        (IndependentDistribution(4, 9, 0.5), "parallel", 1 / 6, 0),
        (IndependentDistribution(4, 9, (0.3, 0.4)), "parallel", np.inf, 0),
        (LeeDistribution(1, 1, 1, 0.5), "parallel", 2 - math.sqrt(2), 1),
        (CopulaDistribution("frank", 1, 2, 3, -4, margins="lognormal"), "series", 0, 0),
    ],
    ids=repr,
)
def test_hazard_takes_its_limits_at_both_ends(pair, system, first, last):
    # Each limit follows from the leading term of the survival function.
    assert_allclose(pair.hazard([0, np.inf], system), [first, last], rtol=1e-9)


@pytest.mark.parametrize("pair", PAIRS, ids=repr)
def test_shapes_and_odd_times(pair):
    for system in "series", "parallel", 1:
        t = np.array([[-2.0, 0.0, np.nan], [1e-300, 1e300, np.inf]])
        known = ~np.isnan(t) & (t < (np.inf if latest(pair) > 200 else 1))
        for method in pair.hazard, pair.cumulative_hazard, pair.mean_residual_life:
            value = method(t, system)
            assert (value[known] >= 0).all()
            assert np.isnan(value[0, 2])
        assert_allclose(value[0, 0], value[0, 1] + 2)
    assert isinstance(pair.hazard(1.0), float)


@every_pair
def test_quantiles_have_all_their_digits(pair):
    for system in SYSTEMS:
        for p in 1e-3, 0.1, 0.999:
            with mp.workdps(30):
                failed = 1 - textbook.reliability(pair, pair.b_life(p, system), system)
            assert_allclose(float(failed), p, rtol=2e-12)
    shares = np.linspace(0, 1, 11)
    alone = [pair.b_life(p, "parallel") for p in shares[:3]]
    assert_allclose(pair.b_life(shares, "parallel")[:3], alone, rtol=1e-11)


def test_they_serve_as_statistics():
    # An exponential's mean remaining life is its scale, of standard error scale / sqrt(n).
    times = np.array([3.0, 8.0, 20.0, 49.0])
    model = WeibullMLE(shape=1).fit(times)
    interval = delta_method(model, lambda life: life.mean_residual_life(30))
    assert_allclose([interval.estimate, interval.standard_error], [20, 10], rtol=1e-6)
