"""Turnbull's estimate and its likelihood-ratio bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skbivlife import empirical_reliability
from skbivlife.data import from_intervals, from_series, with_entry
from skbivlife.distributions import LeeDistribution
from skbivlife.nonparametric._turnbull import IntervalLikelihood

# In some versions of SciPy, SLSQP warns whenever it clips a step to the bounds.
pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds:RuntimeWarning")
INF = np.inf
LOWER, UPPER = np.array(
    [
        [3, 6, 13, 14, 0, 4, 0, 0, 7, 0, 0, 20, 0, 11, 5, 13, 6, 13, 4, 0, 0, 6, 9, 10],
        [3, 6, 13, INF, 6, 8, 6, 5, 11, 2, 6, INF, 5, INF, 8, 17, 11, 17, 6, 4, 2, 12, 11, 14],
    ]
)
WEIGHT = 1 + np.arange(24) % 3
# Every whole time and a point in each gap between them, so that any curve can be formed.
POINTS = np.arange(1, 43) / 2
HOLDS = np.where(
    (LOWER == UPPER)[:, None],
    UPPER[:, None] == POINTS,
    (LOWER[:, None] < POINTS) & (UPPER[:, None] >= POINTS),
)


def direct_maximum(entry=0.0, constraints=()):
    """Return the log-likelihood and the masses at POINTS, by a general optimiser."""
    seen = np.broadcast_to(entry, 24)[:, None] < POINTS

    def loss(mass):
        inside, reached = HOLDS @ mass, seen @ mass
        slope = (WEIGHT / reached) @ seen - (WEIGHT / inside) @ HOLDS
        return WEIGHT @ np.log(reached / inside), slope

    best = optimize.minimize(
        loss,
        np.full(POINTS.size, 1 / POINTS.size),
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, 1)] * POINTS.size,
        constraints=[optimize.LinearConstraint(np.ones(POINTS.size), 1, 1), *constraints],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return -best.fun, best.x


def inspected(lives, rng):
    """Return the visits before and after each life, from eight irregular ones a unit."""
    visits = np.cumsum(rng.uniform(0.1, 0.5, (len(lives), 8)), axis=1)
    passed = visits < lives[:, None]
    return np.where(passed, visits, 0).max(axis=1), np.where(passed, INF, visits).min(axis=1)


def test_turnbull_agrees_with_r():
    # survival 3.8: survfit(Surv(lower, upper, type="interval2") ~ 1, weights=weight). Its EM stops
    # once a round moves no mass by 5e-5, which leaves three digits; the next test has the rest.
    t = [2, 3, 6, 8, 11, 13, 14, 17]
    expected = [0.785150, 0.731436, 0.535541, 0.457686, 0.305620, 0.213903, 0.114698, 0.091638]
    result = empirical_reliability(*from_intervals(LOWER, UPPER), t, sample_weight=WEIGHT)
    assert_allclose(result.estimate, expected, atol=5e-4)
    assert result.method == "Turnbull, likelihood ratio"


@pytest.mark.parametrize("entry", [0 * LOWER, np.maximum(LOWER - 3 - np.arange(24) % 4, 0)])
def test_turnbull_is_the_maximum_of_the_likelihood(entry):
    t = np.array([2, 6, 11, 17])
    X, censor = from_intervals(LOWER, UPPER)
    result = empirical_reliability(X, with_entry(censor, entry), t, sample_weight=WEIGHT)
    assert_allclose(result.estimate, (t[:, None] < POINTS) @ direct_maximum(entry)[1], atol=1e-5)


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_a_bound_is_where_the_likelihood_has_fallen_by_half_the_chi_square(alternative):
    result = empirical_reliability(
        *from_intervals(LOWER, UPPER), 8, alternative=alternative, sample_weight=WEIGHT
    )
    bound = result.low if alternative == "greater" else result.high
    held = direct_maximum(constraints=[optimize.LinearConstraint(1.0 * (POINTS > 8), bound, bound)])
    assert 2 * (direct_maximum()[0] - held[0]) == pytest.approx(stats.norm.ppf(0.95) ** 2, abs=1e-3)


def test_inside_a_fall_there_is_an_interval_but_no_estimate():
    with pytest.warns(UserWarning, match="somewhere between 14 and 17"):
        result = empirical_reliability(*from_intervals(LOWER, UPPER), [14, 15, 17])
    assert np.isnan(result.estimate[1])
    assert result.low[1] < result.estimate[2] < result.estimate[0] < result.high[1]


def test_one_inspection_a_unit_gives_the_isotonic_regression():
    rng = np.random.default_rng(0)
    visit = np.sort(rng.uniform(0, 2, 2000))
    failed = rng.weibull(1.5, visit.size) < visit
    lower, upper = np.where(failed, 0, visit), np.where(failed, visit, INF)
    curve = IntervalLikelihood.of(lower, upper, np.ones(visit.size), None).curve()
    assert_allclose(1 - curve.at(visit), optimize.isotonic_regression(failed).x, atol=1e-8)


def test_masked_and_inspected_series_systems_count_as_failures():
    rng = np.random.default_rng(0)
    lives = LeeDistribution(1.0, 1.5, 0.7, 0.5).rvs(60, rng)
    lower, upper = (np.ceil(10 * ends) for ends in inspected(lives.min(axis=1), rng))
    failed = upper < INF
    series = from_series(
        np.where(failed, upper, lower),
        (1 + lives.argmin(axis=1)) * failed,
        masked=failed & (np.arange(60) % 3 == 0),
        since=np.where(failed, lower, np.nan),
    )
    expected = empirical_reliability(*from_intervals(lower, upper), 7)
    result = empirical_reliability(*series, 7)
    assert (result.estimate, result.low) == pytest.approx((expected.estimate, expected.low))
    with pytest.raises(ValueError, match='use system="series"'):
        empirical_reliability(*series, 7, system=1)
