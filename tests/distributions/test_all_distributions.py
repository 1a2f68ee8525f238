"""Sampler, survival function, density and moments agree, for every distribution."""

import datetime
import pickle

import mpmath as mp
import numpy as np
import pytest
from distributions._pairs import PAIRS, SYSTEMS
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skbivlife import WeibullMLE
from skbivlife.distributions import (
    CopulaDistribution,
    LeeDistribution,
    MarshallOlkinCopulaDistribution,
    MarshallOlkinDistribution,
    WeibullDistribution,
    WeinmanDistribution,
)

N = 60_000


@pytest.fixture(params=PAIRS, ids=repr, scope="module")
def pair(request):
    return request.param


@pytest.fixture(scope="module")
def draws(pair):
    return pair.rvs(N, random_state=1)


def assert_mean(values, expected):
    """Assert that simulated values have this mean, within 4.5 standard errors."""
    assert abs(values.mean() - expected) <= 4.5 * values.std() / np.sqrt(values.size) + 1e-12


def system_life(draws, system):
    return {"series": draws.min(1), "parallel": draws.max(1), 1: draws[:, 0], 2: draws[:, 1]}[
        system
    ]


@pytest.mark.parametrize(("x", "y"), [(0.3, 0.9), (1.4, 0.5), (0.8, 0.8), (0.0, 1.0)])
def test_sampler_follows_sf_and_cdf(pair, draws, x, y):
    assert_mean((draws > [x, y]).all(axis=1), pair.sf(x, y))
    assert_mean((draws <= [x, y]).all(axis=1), pair.cdf(x, y))


@pytest.mark.parametrize(("x", "y"), [(0.3, 0.9), (1.4, 0.5)])
def test_density_is_the_mixed_difference_of_sf(pair, x, y):
    h = 1e-4
    mixed = pair.sf(x - h, y - h) - pair.sf(x + h, y - h) - pair.sf(x - h, y + h)
    assert_allclose(pair.pdf(x, y), (mixed + pair.sf(x + h, y + h)) / (4 * h * h), 1e-5, 1e-8)


def test_moments_follow_the_sampler(pair, draws):
    x, y = draws.T
    assert_mean(x, pair.mean()[0])
    assert_mean(x * y**2, pair.moment(1, 2))
    assert_mean(y**2, pair.moment(0, 2))
    centred = draws - pair.mean()
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        assert_mean(centred[:, i] * centred[:, j], pair.cov()[i, j])


def test_tau_and_order_follow_the_sampler(pair, draws):
    assert_mean(np.sign(draws[::2] - draws[1::2]).prod(axis=1), pair.kendall_tau())
    x, y = draws.T
    for event, chance in zip([x < y, x > y, x == y], pair.order_probabilities(), strict=True):
        assert_mean(event, chance)


@pytest.mark.parametrize("system", SYSTEMS)
def test_systems(pair, draws, system):
    assert_mean(system_life(draws, system) > 0.7, pair.reliability(0.7, system))
    assert pair.reliability([0, np.inf], system).tolist() == [1, 0]
    p = np.array([1e-3, 0.1, 0.999])
    assert_allclose(1 - pair.reliability(pair.b_life(p, system), system), p, 1e-9)


@pytest.mark.parametrize("component", [1, 2])
def test_conditional_sf_by_differences(pair, component):
    def sf(own, mate):
        return pair.sf(own, mate) if component == 1 else pair.sf(mate, own)

    t, mate, h = np.array([0.4, 1.3]), 0.9, 1e-6
    lasted = pair.conditional_sf(t, mate, component=component, mate_failed=False)
    assert_allclose(lasted, sf(t, mate) / sf(0, mate))
    slope = (sf(t, mate - h) - sf(t, mate + h)) / (sf(0, mate - h) - sf(0, mate + h))
    assert_allclose(pair.conditional_sf(t, mate, component=component), slope, 1e-6, 1e-9)


def test_marginal_density_is_the_slope_of_sf(pair):
    for margin in pair.marginals:
        assert_allclose(margin.pdf(0.7), (margin.sf(0.7 - 1e-6) - margin.sf(0.7 + 1e-6)) / 2e-6)


def test_edges(pair):
    assert pair.sf([0, -1, np.inf, np.inf], [0, -1, 1, np.inf]).tolist() == [1, 1, 0, 0]
    assert pair.cdf([0, np.inf, -1], [1, np.inf, 1]).tolist() == [0, 1, 0]
    assert pair.logpdf([-1, np.inf], 1).tolist() == [-np.inf, -np.inf]
    assert np.isnan([pair.sf(np.nan, 1), pair.cdf(np.nan, 1), pair.logpdf(1, np.nan)]).all()
    assert pair.sf(np.ones((3, 1)), np.ones(4)).shape == (3, 4)


def test_immutable_and_picklable(pair):
    with pytest.raises(AttributeError, match="immutable"):
        pair.shape = 2.0
    assert pickle.loads(pickle.dumps(pair)).sf(1, 2) == pair.sf(1, 2)
    assert b"kernel" not in pickle.dumps(pair)  # the cached law stays out


def test_shock_density_integrates_to_the_chance_of_a_tie():
    pair = MarshallOlkinDistribution(0.5, 0.8, 0.4, 1.7)
    assert_allclose(integrate.quad(lambda t: pair.pdf(t, t), 0, np.inf)[0], 0.4 / 1.7)


def test_copula_with_equal_weibull_margins_is_marshall_olkin():
    copula = MarshallOlkinCopulaDistribution(0.6, stats.weibull_min(2, scale=0.5))
    shock = MarshallOlkinDistribution(0.4 * 4, 0.4 * 4, 0.6 * 4, 2)
    assert_allclose(copula.logpdf([0.2, 0.5, 0.7], 0.5), shock.logpdf([0.2, 0.5, 0.7], 0.5))
    assert_allclose(copula.moment(1, 2), shock.moment(1, 2), 1e-8)
    assert_allclose(copula.order_probabilities(), shock.order_probabilities(), 1e-8)


@pytest.mark.skipif(not hasattr(stats, "Uniform"), reason="needs SciPy's newer distributions")
def test_copula_takes_either_kind_of_scipy_margin():
    newer = MarshallOlkinCopulaDistribution(0.6, stats.Uniform(a=1, b=3))
    frozen = MarshallOlkinCopulaDistribution(0.6, stats.uniform(1, 2))
    for pair in newer, frozen:
        # In series the survival function is ((3 - t) / 2) ** 1.4.
        assert_allclose([pair.hazard(2), pair.mean_residual_life(2)], [1.4, 1 / 2.4])
        assert pair.mean_residual_life(4) == 0
    assert_allclose(newer.cov(), frozen.cov())
    assert_allclose(newer.rvs(3, 0), frozen.rvs(3, 0))


@pytest.mark.parametrize("theta", [-700, -5, -0.26, 1e-9, 0.24, 700])
def test_frank_tau_and_sampler(theta):
    pair = CopulaDistribution("frank", 1, 1, 1, theta)
    with mp.workdps(40):  # Nelsen, An Introduction to Copulas, exercise 5.9
        debye = mp.quad(lambda x: x / mp.expm1(x), [0, theta / 20, theta]) / theta
        assert_allclose(pair.kendall_tau(), float(1 - 4 * (1 - debye) / theta), rtol=1e-11)
    draws = pair.rvs(20_000, random_state=0)
    assert_mean((draws > [0.5, 0.8]).all(axis=1), pair.sf(0.5, 0.8))


def test_copula_mixed_moment():
    # Osmetti and Chiodini, equation 22.
    assert_allclose(MarshallOlkinCopulaDistribution(0.7, stats.expon()).moment(1, 1), 2 / 1.3)


def test_lee_log_covariance():
    # alpha^2 pi^2 (1 - delta^2) / 6, which corrects Ye's section 2.
    logs = np.log(LeeDistribution(1.2, 1.4, 1.15, 0.4).rvs(N, random_state=0))
    assert_mean((logs - logs.mean(axis=0)).prod(axis=1), 1.15**2 * np.pi**2 * (1 - 0.4**2) / 6)


def test_weinman_closed_forms():
    # By integrating Li's density; the pair is (T, T + E) in random order.
    pair, a, b, c = WeinmanDistribution(2.0, 3.0), 0.5, 1.5, 2 / 2.0 - 1 / 3.0
    expected = np.exp(-b) + np.exp(-b / 3) * (np.exp(-c * a) - np.exp(-c * b)) / (2 * c)
    assert_allclose(pair.sf([a, b], [b, a]), expected)
    assert_allclose(pair.moment(1, 1), 2 * 1.0**2 + 1.0 * 3.0, 1e-9)
    assert_allclose(pair.logpdf(0.0, 1.5), -np.log(6) - 0.5)


def test_mirror_sampler():
    pair = WeinmanDistribution(2.0, 0.6)
    draws = pair.rvs(N, random_state=0, method="mirror")
    assert (draws[: N // 2] == draws[N // 2 :, ::-1]).all()
    assert_mean((draws[: N // 2] > [0.4, 1.0]).all(axis=1), pair.sf(0.4, 1.0))
    assert pair.rvs(5, method="mirror").shape == (5, 2)


@pytest.mark.parametrize("method", ["sf", "logsf", "cdf", "pdf", "logpdf"])
def test_weibull_against_scipy(method):
    t = [-1, 2, 2.5, 9, 40]
    ours, theirs = WeibullDistribution(1.7, 4, 2), stats.weibull_min(1.7, 2, 4)
    assert_allclose(getattr(ours, method)(t), getattr(theirs, method)(t))


def test_weibull_summaries_against_scipy():
    ours, theirs = WeibullDistribution(1.7, 4, 2), stats.weibull_min(1.7, 2, 4)
    assert_allclose(ours.b_life([0, 0.1, 1]), theirs.ppf([0, 0.1, 1]))
    assert_allclose([ours.mttf(), ours.var()], theirs.stats())
    assert_allclose(ours.moment(3), theirs.moment(3))
    assert_allclose(ours.moment(0.5), theirs.expect(np.sqrt))
    assert stats.kstest(ours.rvs(5000, random_state=0), theirs.cdf).pvalue > 0.01


def test_scales_beyond_the_range_of_theta():
    huge = LeeDistribution.from_scales(1e12, 1.01e12, 100, 0.5)
    plain = LeeDistribution.from_scales(1, 1.01, 100, 0.5)
    assert huge.theta1 == np.inf
    assert_allclose(huge.reliability(0.99e12, "parallel"), plain.reliability(0.99, "parallel"))


def test_durations_are_days():
    assert PAIRS[0].reliability(np.timedelta64(12, "h")) == PAIRS[0].reliability(0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LeeDistribution(1, 1, 1, 1.2), r"delta must be a number in \(0, 1\]"),
        (lambda: LeeDistribution(1, 1, (1, 2, 3), 1), "one number or two"),
        (lambda: MarshallOlkinDistribution(0, 1, 0), "must be positive"),
        (lambda: WeinmanDistribution(1, np.nan), "theta1"),
        (lambda: MarshallOlkinCopulaDistribution(0.5, stats.norm()), "positive lifetimes"),
        (lambda: PAIRS[0].reliability(1, "both"), "system must be one of"),
        (lambda: MarshallOlkinCopulaDistribution(0.5, stats.lognorm(1, 0, -3)), "valid parameters"),
        (lambda: MarshallOlkinCopulaDistribution(0.5, stats.lognorm), "valid parameters"),
        (lambda: MarshallOlkinCopulaDistribution(0.5, stats.lognorm([1, 2])), "must be one"),
        (lambda: MarshallOlkinCopulaDistribution(0.5, stats.geom(0.1)), "continuous"),
        (lambda: LeeDistribution(1e200, 1, 3, 0.5), "from_scales"),
        (lambda: WeibullDistribution(1, 1, "2"), "location must be a finite number"),
        (lambda: PAIRS[0].hazard("2024-05-01"), "subtract the start of service"),
        (lambda: PAIRS[0].hazard(datetime.date(2024, 5, 1)), "subtract the start of service"),
        (lambda: PAIRS[0].hazard([datetime.timedelta(1), 5]), "mix durations with plain numbers"),
        (lambda: PAIRS[0].hazard(np.timedelta64(1, "Y")), "no fixed number of days"),
        (lambda: PAIRS[0].rvs(10**10), "size .* to 1,000,000,000"),
        (lambda: WeinmanDistribution(1, 2).rvs(10**10, method="mirror"), "to 1,000,000,000"),
        (lambda: WeibullDistribution(1, 2).rvs(10**10), "to 1,000,000,000"),
        (lambda: WeibullDistribution(1, 2).rvs((10**10, 10**10)), "to 1,000,000,000"),
        (lambda: WeibullMLE().fit([1, 2, 4]).sample(10**10), "n_samples .* to 1,000,000,000"),
        (lambda: PAIRS[0].b_life(10), "B10 life has p=0.1"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()
