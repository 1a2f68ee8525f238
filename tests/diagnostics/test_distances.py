"""The counts that the test of fit sets against a model's."""

import numpy as np
import pytest
from _models import KnownModel
from _schemes import censored, entered_late, field_returns, inspected, life_tests
from numpy.testing import assert_allclose
from scipy import stats

import skbivlife as sb
from skbivlife import distributions as d
from skbivlife.data import as_target, censor_series
from skbivlife.data._sample import BOTH, MASKED
from skbivlife.data._validation import check_sample
from skbivlife.diagnostics._distances import Yardstick, visible_parts
from skbivlife.diagnostics._probabilities import RowModel
from skbivlife.diagnostics._survivors import Ranges, survival_shares
from skbivlife.diagnostics._ties import count_ties
from skbivlife.estimators._unwrap import pose

LEE = d.LeeDistribution(1.0, 1.5, 0.7, 0.5)
SHOCKS = d.MarshallOlkinDistribution(1.0, 0.7, 0.6, 1.5)
FREUND = d.FreundDistribution(1, 0.7, 3, 1, 1.5)


def distances(truth, X, censor=None):
    sample = check_sample(X, censor, n_components=2)
    return Yardstick(visible_parts(sample), None).measure(KnownModel(truth), None, sample)


def shares(truth, lower, upper, cause, grid):
    lower, upper = np.array([lower, upper])[:, :, None]
    model = RowModel(KnownModel(truth), None, check_sample([[1, 1]], n_components=2))
    ranges = Ranges(np.zeros(1, dtype=int), lower, upper, np.array([cause]))
    alone, together = survival_shares(model, ranges, np.array([grid, grid]), np.arange(grid.size))
    return alone[:, 0], together[0]


@pytest.mark.parametrize(
    "scheme", [censored, censor_series, inspected, entered_late, life_tests, field_returns]
)
@pytest.mark.parametrize("truth", [LEE, SHOCKS, FREUND])
def test_distances_from_the_truth_stay_at_the_level_of_noise(truth, scheme):
    # Each is a root mean square of counts over their standard deviations under independence,
    # so noise is about 1 whatever the size. A bias of 2% in a probability would show as 4 or more.
    assert (distances(truth, *scheme(truth.rvs(10_000, 0))) < 3).all()


@pytest.mark.parametrize("scheme", [censored, field_returns])
def test_separate_effects_leave_only_noise(scheme):
    Z = np.tile([[0.0], [1.0]], (1000, 1))
    y = as_target(*scheme(d.ClaytonDistribution(1, 1, 1.5, 2).rvs(2000, 0) * [2, 0.5] ** Z))
    _, method, sample = pose(sb.AFTRegressor(sb.ClaytonBVW(), effects="separate"), Z, y, None)
    yardstick = Yardstick(visible_parts(sample), None)
    assert (yardstick.measure(method, method.fit(sample).theta, sample) < 2).all()


def test_survivors_count_by_their_conditional_probabilities():
    grid = np.linspace(0.1, 2.2, 5)
    x = grid[:, None]
    _, both_alive = shares(LEE, [0.4, 0.6], [np.inf, np.inf], 0, grid)
    assert_allclose(
        both_alive, LEE.sf(np.maximum(x, 0.4), np.maximum(grid, 0.6)) / LEE.sf(0.4, 0.6)
    )
    _, bereft = shares(LEE, [0.5, 0.7], [0.5, np.inf], 0, grid)
    mate = LEE.conditional_sf(np.maximum(grid, 0.7), 0.5, component=2)
    assert_allclose(bereft, (x < 0.5) * mate / LEE.conditional_sf(0.7, 0.5, component=2))


@pytest.mark.parametrize(
    ("cause", "end"), [(1, 0.7), (2, 0.7), (BOTH, 0.7), (MASKED, 0.7), (MASKED, 0.3)]
)
def test_series_systems_count_as_the_simulated_pairs_with_their_record(cause, end):
    pairs = SHOCKS.rvs(200_000, 0)
    first = pairs.min(axis=1)
    same_record = (first > 0.3 - 0.02 * (end == 0.3)) & (first <= end + 0.02 * (end == 0.3))
    if cause != MASKED:
        same_record &= (pairs == first[:, None]) @ [1, 2] == cause
    grid = np.array([0.1, 0.4, 0.6, 0.9, 1.3])
    alive = pairs[same_record].T[:, :, None] > grid
    upper = [np.inf if cause == mate else end for mate in (2, 1)]
    alone, together = shares(SHOCKS, [0.3, 0.3], upper, cause, grid)
    assert_allclose(alone, alive.mean(axis=1), atol=0.015)
    assert_allclose(together, alive[0].T @ (alive[1] / same_record.sum()), atol=0.015)


def test_distances_see_wrong_dependence_apart_from_the_margins():
    same_margins = d.LeeDistribution(1.0, 1.5, 0.7, 0.7)
    first, second, dependence, ties = distances(same_margins, LEE.rvs(10_000, 0))
    assert max(first, second) < 2.5 < 10 < dependence
    assert ties == 0


def test_expected_ties_are_the_pairs_within_half_the_resolution():
    # The gap between two unit exponentials is a unit exponential.
    truth = d.IndependentDistribution(1, 1, 1)
    model = RowModel(KnownModel(truth), None, check_sample(truth.rvs(50, 0), n_components=2))
    assert count_ties(model, 0.2) == (0, pytest.approx(50 * stats.expon.cdf(0.1)))
    assert count_ties(model, None) == (0, 0)
