"""A batch of samples gives what each gives alone."""

import pytest
from _models import LIKELIHOODS, PLAIN, draw, over
from numpy.testing import assert_allclose

from skbivlife.estimators._unwrap import pose
from skbivlife.fitting._together import fit_together


@over(LIKELIHOODS | PLAIN)
def test_each_member_has_its_own_estimate_and_covariance(model, truth):
    data = [draw(truth, 25, seed) for seed in range(3)]
    data = [(X * unit, censor) for (X, censor), unit in zip(data, (1, 1e6, 1e-3), strict=True)]
    data.append((data[0][0], True))  # nothing fails
    problems = [pose(model, X, censor, None) for X, censor in data]
    method = problems[0].method
    *estimates, refused = fit_together(method, [problem.sample for problem in problems])
    assert refused is None
    for estimate, problem in zip(estimates, problems[:3], strict=True):
        alone = method.fit(problem.sample)
        assert estimate.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-8)
        assert_allclose(estimate.theta, alone.theta, atol=1e-5)
        assert_allclose(estimate.root @ estimate.root.T, alone.root @ alone.root.T, atol=1e-4)
        assert (estimate.at_boundary, estimate.warnings) == (alone.at_boundary, alone.warnings)
        assert estimate.extras == pytest.approx(alone.extras)
