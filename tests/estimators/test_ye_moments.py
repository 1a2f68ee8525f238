"""Ye's estimators of Lee's model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from skbivlife import LeeBVWEstimator
from skbivlife.data import (
    censor_series,
    censor_type1,
    from_intervals,
    from_life_tests,
    with_entry,
)
from skbivlife.data._validation import check_sample
from skbivlife.distributions import LeeDistribution
from skbivlife.estimators._lee._ye_life_tests import log_moments

METHODS = ["moments", "ye", "ye_root"]
TRUTH = LeeDistribution(1.2, 1.4, 1.15, 0.5)
STOPS = (1.5, 1.35, 1.4)  # of the paper's section 4
SMALL = {
    "component1": ([0.2, 0.5, 0.9, 1.3, 1.5, 1.5], [0, 0, 0, 0, 1, 1]),
    "component2": ([0.4, 0.8, 1.1, 1.35, 1.35, 1.35], [0, 0, 0, 1, 1, 1]),
    "system": ([0.1, 0.3, 0.6, 0.7, 1.2, 1.4], [1, 2, 1, 2, 1, 0]),
}


def separate(n, seed=0, stops=STOPS, truth=TRUTH):
    X = truth.rvs(3 * n, seed)
    censor = np.zeros(X.shape, dtype=bool)
    X[2 * n :], censor[2 * n :] = censor_series(X[2 * n :])
    limits = np.repeat(stops, n)[:, None]
    X, censor = np.minimum(X, limits), censor | (limits < X)
    X[:n, 1] = X[n : 2 * n, 0] = np.nan
    return X, censor


def pairs(n, seed=0, stops=STOPS[:2]):
    return censor_type1(TRUTH.rvs(n, seed), stops)


def values(model):
    return np.array(list(model.params_.values()))


def refits(model, X, censor, weights):
    """Return the parameters for each line of weights, from the batched code."""
    method, estimate = model._fitted()
    thetas = method.refit(check_sample(X, censor, n_components=2), weights, estimate)
    return np.column_stack(np.broadcast_arrays(*method.parameters(thetas.T)))


def h(p):
    """The paper's definition, by quadrature."""
    inner = integrate.quad(lambda t: np.log(-np.log1p(-t)), 0, p, epsabs=0, epsrel=1e-12)[0]
    return np.log(-np.log1p(-p)) - inner / p


def printed(time, failed, stop):
    """Equation 3.2 for one test."""
    alpha = np.log(stop / time[failed]).sum() / (failed.sum() * h(failed.mean()))
    return alpha, (time ** (1 / alpha)).sum() / failed.sum()


# Worked apart from this package, from equations 3.2 to 3.5 and their pooled form.
@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("ye", [1.568938, 2.407501, 0.798618, 1.167233]),
        ("moments", [1.574694, 2.233860, 0.722425, 1.121067]),
    ],
)
def test_worked_example(method, expected):
    with pytest.warns(UserWarning, match="clipped to 1"):
        model = LeeBVWEstimator(method).fit(*from_life_tests(**SMALL))
    assert_allclose([*values(model)[:3], model.raw_delta_], expected, atol=5e-7)
    assert (model.delta_, model.at_boundary_) == (1.0, ("delta",))
    assert np.isnan(model.standard_errors_["delta"])


def test_moments_at_one_half():
    # h = 1.178748 and v = 1.727612, from the exponential integral and quadrature.
    found = log_moments(np.array(3.0), np.array(3.0))
    assert_allclose([found.h, found.v], [1.178748, 1.727612], atol=5e-7)


@pytest.mark.parametrize("p", [1e-9, 1e-3, 0.3, 0.9, 0.9999])
def test_moments_against_quadrature(p):
    found, step = log_moments(np.array(p), np.array(1 - p)), 1e-3 * min(p, 1 - p)
    assert_allclose(found.h, h(p), rtol=1e-9)
    if p > 1e-9:
        assert_allclose(found.slope, (h(p + step) - h(p - step)) / (2 * step), rtol=1e-4)
    else:  # log(c / z) tends to a unit exponential
        assert_allclose(found.v * p, 1.0, rtol=1e-6)


def test_theorem_3_2_as_printed():
    n = 600
    X, censor = separate(n)
    model = LeeBVWEstimator("ye").fit(X, censor)
    system = ~censor[2 * n :].all(axis=1)
    tests = (X[:n, 0], ~censor[:n, 0]), (X[n : 2 * n, 1], ~censor[n : 2 * n, 1])
    inner = np.zeros((5, 5))  # of theta1, theta2, thetaT, alphaT and mu
    thetas = []
    for j, (time, failed) in enumerate([*tests, (X[2 * n :, 0], system)]):
        (alpha, theta), p = printed(time, failed, STOPS[j]), failed.mean()
        c, slope = -np.log1p(-p), (h(p + 1e-5) - h(p - 1e-5)) / 2e-5
        i1, i2 = np.log(c) - h(p), integrate.quad(lambda z: np.log(z) ** 2 * np.exp(-z), 0, c)[0]
        v = (i2 - p * i1**2 + p**3 * (1 - p) * slope**2) / (p * h(p)) ** 2
        b = 1 + i1 + np.log(theta)
        inner[j, j] = theta**2 * (1 / p + b * b * v)
        thetas.append(theta)
    mu = (~censor[2 * n :, 0]).sum() / system.sum()
    inner[3, 3], inner[4, 4] = alpha**2 * v, mu * (1 - mu) / p
    inner[2, 3] = inner[3, 2] = -theta * b * alpha * v
    spread = np.log(mu * (1 - mu))
    delta = np.log(thetas) @ [-1, -1, 2] / spread
    last = np.r_[np.divide([-1, -1, 2], thetas), 0, -delta * (1 - 2 * mu) / (mu * (1 - mu))]
    M = np.vstack([np.eye(5)[[0, 1, 3]], last / spread])
    assert_allclose(values(model), [*thetas[:2], alpha, delta], rtol=1e-9)
    assert_allclose(model.covariance_, M @ inner @ M.T / n, rtol=1e-5, atol=1e-12)

    root = optimize.brentq(lambda d: (np.divide(theta, thetas[:2]) ** (1 / d)).sum() - 1, 0.01, 5)
    assert_allclose(LeeBVWEstimator("ye_root").fit(X, censor).delta_, root, rtol=1e-9)


@pytest.mark.parametrize(
    ("design", "method"), [*((separate, method) for method in METHODS), (pairs, "moments")]
)
def test_covariance_against_simulation(design, method):
    # Several samples share a table, and each line of weights picks one sample.
    n, lines, tables = 500, 3, 150
    model = LeeBVWEstimator(method).fit(*design(50 * n))
    estimates = []
    for seed in range(tables):
        X, censor = design(lines * n, seed + 1)
        weights = np.arange(len(X)) % lines == np.arange(lines)[:, None]
        estimates.append(refits(model, X, censor, weights * 1.0))
    simulated, claimed = np.cov(np.vstack(estimates).T), 50 * model.covariance_
    scale = np.sqrt(np.outer(claimed.diagonal(), claimed.diagonal()))
    assert_allclose(simulated / scale, claimed / scale, atol=3 * np.sqrt(2 / (lines * tables)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fixed", [{}, {"shape": 0.9}, {"delta": 0.4}])
def test_sandwich_is_the_infinitesimal_jackknife(method, fixed):
    X, censor = pairs(60, seed=3)
    X[:3, 0] = np.nan
    censor |= np.isnan(X)
    model = LeeBVWEstimator(method, **fixed).fit(X, censor)
    nudge = 1e-5 * np.eye(len(X))
    slopes = (refits(model, X, censor, 1 + nudge) - refits(model, X, censor, 1 - nudge)) / 2e-5
    assert_allclose(model.covariance_, slopes.T @ slopes, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "data", [separate(80), pairs(80), pairs(80, stops=np.inf), pairs(80, stops=9.0)]
)
@pytest.mark.filterwarnings("ignore:The moment equation for delta")
def test_batch_and_weights_equal_copies(method, data):
    X, censor = data
    weights = np.random.default_rng(0).integers(0, 3, (3, len(X)))
    weights[0, censor.any(axis=1) & (np.nanmax(X, axis=1) == 9)] = 0  # a line without survivors
    batch = refits(LeeBVWEstimator(method).fit(X, censor), X, censor, weights * 1.0)
    for line, weight in zip(batch, weights, strict=True):
        copies = LeeBVWEstimator(method).fit(X.repeat(weight, 0), censor.repeat(weight, 0))
        weighted = LeeBVWEstimator(method).fit(X, censor, weight)
        assert_allclose([line, values(weighted)], [values(copies)] * 2, rtol=1e-10)
        assert_allclose(weighted.covariance_, copies.covariance_, rtol=1e-8, atol=1e-14)


def test_a_failed_resample_is_nan():
    X, censor = separate(100)
    weights = np.ones((2, len(X)))
    weights[1, :100] = censor[:100, 0]
    lines = refits(LeeBVWEstimator("ye").fit(X, censor), X, censor, weights)
    assert np.isnan(lines).tolist() == [[False] * 4, [True] * 4]


def test_pairs_feed_all_three_tests():
    X, censor = pairs(200)
    first = X.min(axis=1)
    cause = np.where(first < 1.35, 1 + X.argmin(axis=1), 0)
    apart = from_life_tests((X[:, 0], censor[:, 0]), (X[:, 1], censor[:, 1]), (first, cause))
    together, alone = (LeeBVWEstimator("ye").fit(*data) for data in ((X, censor), apart))
    assert_allclose(values(together), values(alone), rtol=1e-12)


def test_pairs_beside_other_component_tests_give_their_first_failure():
    X, censor = separate(100)
    expected = LeeBVWEstimator("moments").fit(X, censor)
    X[200:], censor[200:] = censor_type1(TRUTH.rvs(300, 0)[200:], 1.4)
    with pytest.warns(UserWarning, match="Only the first failure"):
        assert_allclose(values(LeeBVWEstimator("moments").fit(X, censor)), values(expected))


def test_a_test_without_survivors_stops_after_90_percent():
    X, censor = separate(100, stops=(np.inf, 1.35, 1.4))
    stop = np.sort(X[:100, 0])[89:91].mean()
    cut = separate(100, stops=(stop, 1.35, 1.4))
    found, expected = (LeeBVWEstimator("ye").fit(*data) for data in ((X, censor), cut))
    assert_allclose(values(found), values(expected), rtol=1e-12)


def test_fixed_shape_gives_exposure_over_failures():
    X, censor = separate(100, stops=(np.inf, 1.35, 1.4))
    model = LeeBVWEstimator("ye", shape=0.9).fit(X, censor)
    assert_allclose(model.theta1_, np.mean(X[:100, 0] ** 0.9))
    assert_allclose(model.standard_errors_["theta1"], model.theta1_ / 10)
    assert (model.alpha_, model.standard_errors_["alpha"]) == (1 / 0.9, 0)


@pytest.mark.parametrize("rows", [np.s_[200:], np.s_[100:], np.s_[:200]])
def test_fixed_delta_needs_fewer_tests(rows):
    X, censor = (part[rows] for part in separate(100))
    model = LeeBVWEstimator("moments", shape=0.9, delta=0.5).fit(X, censor)
    assert (model.delta_, model.standard_errors_["delta"]) == (0.5, 0)
    if rows.start == 100:  # without a test of its own, theta1 comes from the system test alone
        X, censor = X[100:], censor[100:]
    # In these designs the moment equations are the likelihood's.
    best = LeeBVWEstimator(shape=0.9, delta=0.5).fit(X, censor)
    assert_allclose(model.theta1_, best.theta1_, rtol=1e-6)
    assert_allclose(model.standard_errors_["theta1"], best.standard_errors_["theta1"], rtol=1e-5)


def test_only_the_pooled_form_is_free_of_the_unit():
    X, censor = separate(100)
    hours, tiny = (LeeBVWEstimator("moments").fit(X * unit, censor) for unit in (1, 1e-12))
    for name in ("alpha", "delta"):
        assert_allclose(tiny.params_[name], hours.params_[name], rtol=1e-10)
        assert_allclose(tiny.standard_errors_[name], hours.standard_errors_[name], rtol=1e-8)
    with pytest.warns(UserWarning, match="depends on the time unit"):
        LeeBVWEstimator("ye", delta=0.5).fit(X * 1e12, censor)


@pytest.mark.parametrize(("method", "message"), [("ye", "gives -"), ("ye_root", "has no root")])
def test_delta_at_its_lower_edge(method, message):
    X, censor = separate(100)
    X[200:] *= 3
    with pytest.warns(UserWarning, match=message):
        model = LeeBVWEstimator(method).fit(X, censor)
    assert (model.delta_, model.at_boundary_) == (1e-3, ("delta",))
    assert np.isfinite([model.score(X, censor), model.standard_errors_["alpha"]]).all()


def small(**changes):
    return from_life_tests(**(SMALL | changes))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (small(component1=None, component2=None), "series tests alone.*delta="),
        (small(system=None), "No row has both"),
        (small(component1=None), "none of component 1"),
        (small(component2=([0.4, 0.5, 0.9], [0, 1, 0])), r'component 2.*row 7.*"mle"'),
        (small(component2=([2, 2], [1, 1])), "Nothing failed in the test of component 2"),
        (small(component1=([2, 2, 2], None)), "shape cannot be identified.*component 1"),
        (small(component1=([2, 2, 2], [0, 1, 1])), "shape cannot be identified.*component 1"),
        (small(system=([0.3, 0.6, 1], [2, 2, 0])), "Component 2 caused every"),
        (small(component1=([0, 1, 2], [0, 0, 1])), r"time 0 \(row 0\)"),
        (from_intervals([[1, 2], [2, 1]], [[2, 2], [2, 1]]), "intervals.*mle"),
        (([[1, 2], [2, 1]], with_entry(np.zeros((2, 2), bool), 0.5)), "late entry.*mle"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        LeeBVWEstimator("ye", resolution=0.01).fit(*data)


def test_two_shapes_need_the_likelihood():
    with pytest.raises(ValueError, match='needs method="mle"'):
        LeeBVWEstimator("ye", common_shape=False).fit(*small())


def test_resolution_changes_scores_and_not_estimates():
    X, censor = separate(50)
    exact, rounded = (LeeBVWEstimator("moments", resolution=r).fit(X, censor) for r in (None, 0.1))
    assert rounded.params_ == exact.params_
    assert rounded.log_likelihood_ < exact.log_likelihood_
