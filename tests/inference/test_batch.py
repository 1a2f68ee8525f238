"""A statistic on a batch of parameters, against one distribution for each."""

import numpy as np
import pytest
from _models import LEE, LIKELIHOODS, PLAIN, draw, over
from numpy.testing import assert_allclose
from sklearn.base import clone

import skbivlife as sb
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._batch import BatchStatistic


def assert_as_one_by_one(fitted, statistic):
    method, estimate = fitted
    noise = np.random.default_rng(0).normal(size=(3, estimate.root.shape[1]))
    thetas = np.vstack([estimate.theta + 0.5 * noise @ estimate.root.T, estimate.theta * np.nan])
    expected = [np.ravel(statistic(method.distribution(theta))) for theta in thetas[:-1]]
    batch = BatchStatistic(fitted, statistic)
    values = batch(thetas)
    assert_allclose(values[:-1], expected, rtol=1e-9)
    assert np.isnan(values[-1]).all()
    assert_allclose(batch.element(values.shape[1] - 1, thetas), values[:, -1], rtol=1e-9)


@over(LIKELIHOODS | PLAIN)
def test_reliabilities_and_b_lives(model, truth):
    fitted = unwrap(clone(model).fit(*draw(truth, 100))).fit
    systems = [{}, {"system": "parallel"}, {"system": 2}] if hasattr(truth, "marginals") else [{}]
    for system in systems:
        assert_as_one_by_one(fitted, lambda d, of=system: d.reliability([0, 0.5, 4], **of))
        assert_as_one_by_one(fitted, lambda d, of=system: d.b_life([0.9, 0.1], **of))


def test_separate_effects_and_far_tails():
    Z = np.random.default_rng(0).normal(size=(100, 2))
    y = sb.data.as_target(LEE.rvs(100, 0) * np.exp(Z))
    fitted = unwrap(sb.AFTRegressor(effects="separate").fit(Z, y), at=[[1.0, -0.5]]).fit
    assert_as_one_by_one(fitted, lambda d: d.b_life(0.1, "parallel"))
    assert_as_one_by_one(fitted, lambda d: d.b_life([0, 1e-12], "parallel"))
    assert_as_one_by_one(fitted, lambda d: d.reliability([1e-9, np.inf, 2], 1))


@pytest.mark.parametrize(
    "statistic",
    [
        lambda d: 1 - d.reliability(1),
        lambda d: d.reliability(d.scale1),
        lambda d: d.reliability(1 if d.delta > 0.6 else 2),
        lambda d: d.marginals[0].b_life(0.1),
        lambda d: d.b_life(0.1) if isinstance(d, type(LEE)) else d.b_life(0.2),
    ],
)
def test_a_statistic_that_does_more_than_ask_is_called_itself(statistic):
    assert_as_one_by_one(unwrap(sb.LeeBVWEstimator().fit(*draw(LEE, 100))).fit, statistic)
