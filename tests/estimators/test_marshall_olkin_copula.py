"""The two-step estimators of the Marshall-Olkin copula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skbivlife import IndependentWeibull, MarshallOlkinCopula
from skbivlife.data import censor_series, censor_type1, censor_type2, from_intervals, with_entry
from skbivlife.data._validation import check_sample
from skbivlife.distributions import MarshallOlkinCopulaDistribution, WeibullDistribution
from skbivlife.distributions._records import log_probability
from skbivlife.estimators._marshall_olkin_copula._kendall import kendall_tau
from skbivlife.estimators._marshall_olkin_copula._score import copula_log_probability

ALIKE = MarshallOlkinCopulaDistribution(0.6, WeibullDistribution(2.0, 3.0))
UNLIKE = MarshallOlkinCopulaDistribution(0.6, ALIKE.margin1, WeibullDistribution(1.2, 4.0))


def complete(n, seed=0, truth=ALIKE):
    return truth.rvs(n, seed), np.zeros((n, 2), dtype=bool)


def censored(n, seed=0, truth=ALIKE):
    rng = np.random.default_rng(seed)
    return censor_type1(truth.rvs(n, rng), rng.uniform(0, 9, (n, 2)))


def series(n, seed=0):
    return censor_series(ALIKE.rvs(n, seed))


def with_gaps(X, censor):
    X[:3, 0] = X[3:5, 1] = np.nan
    return X, censor | np.isnan(X)


def values(model):
    return np.array(list(model.params_.values()))


def refits(model, X, censor, weights):
    """Return the parameters for each line of weights, from the batched code."""
    method, estimate = model._fitted()
    thetas = method.refit(check_sample(X, censor, n_components=2), weights, estimate)
    return np.column_stack(method.parameters(thetas.T))


def step_one(x):
    """The paper's equation 20 and its rate, solved by SciPy; returns scale and shape."""
    ratio = x.mean() ** 2 / np.mean(x**2)
    k = optimize.brentq(
        lambda k: special.gamma(1 + 1 / k) ** 2 / special.gamma(1 + 2 / k) - ratio, 0.05, 500
    )
    return np.mean(x**k) ** (1 / k), k


def test_exponential_margins_worked_exactly():
    # The mean is 2, so the products z1 z2 are 1/4, 1/2 and 3, with the mean 5/4.
    model = MarshallOlkinCopula(margins="exponential").fit([[1, 1], [2, 1], [3, 4]])
    assert_allclose(values(model), [2 - 2 / 1.25, 2, 1])
    assert (model.shape_, model.standard_errors_["shape"]) == (1, 0)


def test_censored_exponential_margins_worked_exactly():
    # 5 failures in the time 20; the smaller times sum to 8 and are failures in three pairs.
    X = [[1, 1], [2, 4], [3, 3], [2, 3], [1, np.nan]]
    censor = [[0, 0], [0, 1], [0, 1], [1, 0], [1, 1]]
    assert_allclose(values(MarshallOlkinCopula(margins="exponential").fit(X, censor)), [0.5, 4, 1])


@pytest.mark.parametrize("shape", [0.15, 1.0, 100.0])
@pytest.mark.filterwarnings("ignore:The moment equation for theta")
def test_the_papers_two_steps(shape):
    X = MarshallOlkinCopulaDistribution(0.6, WeibullDistribution(shape, 3.0)).rvs(200, 0)
    X[:5, 0] = np.nan
    pooled = step_one(X[~np.isnan(X)])
    apart = np.transpose([step_one(X[5:, 0]), step_one(X[:, 1])])
    for exchangeable, (scale, k) in ((True, pooled), (False, apart)):
        model = MarshallOlkinCopula(exchangeable=exchangeable).fit(X)
        theta = 2 - 2 / np.mean(((X[5:] / scale) ** k).prod(axis=1))
        assert_allclose([model.raw_theta_, *values(model)[1:]], np.r_[theta, scale, k], rtol=1e-8)


def test_censored_margins_are_maximum_likelihood():
    X, censor = censored(300, truth=UNLIKE)
    model = MarshallOlkinCopula(exchangeable=False).fit(X, censor)
    margins = IndependentWeibull(common_shape=False).fit(X, censor).distribution_.marginals
    scale, shape = np.transpose([[m.scale, m.shape] for m in margins])
    z = (X / scale) ** shape
    theta = 2 - (~censor[np.arange(300), z.argmin(axis=1)]).sum() / z.min(axis=1).sum()
    assert_allclose(values(model), np.r_[theta, scale, shape], rtol=1e-6)


@pytest.mark.parametrize("design", [complete, censored, series])
def test_recovers_the_truth(design):
    model = MarshallOlkinCopula().fit(*with_gaps(*design(40_000)))
    errors = np.array(list(model.standard_errors_.values()))
    assert (abs(values(model) - [0.6, 3, 2]) < np.minimum(3.5 * errors, 0.03)).all()


def test_the_papers_censored_version_is_biased():
    # Table 5 at theta = 0.9, n = 1000: the biases are -0.2085 (rate) and 0.2718 (theta).
    X = MarshallOlkinCopulaDistribution(0.9, stats.expon()).rvs(100_000, 0)
    with pytest.warns(UserWarning, match="counts survivors as failures"):
        model = MarshallOlkinCopula("osmetti", margins="exponential").fit(*censor_type2(X, 80_000))
    assert_allclose([1 - 1 / model.scale_, 0.9 - model.theta_], [-0.2085, 0.2718], atol=0.01)
    assert MarshallOlkinCopula("osmetti").fit(X).params_ == MarshallOlkinCopula().fit(X).params_


def test_variance_of_theta_with_exponential_margins():
    # The delta method on the exact moments gives n Var = (2 - theta)^2.
    X = MarshallOlkinCopulaDistribution(0.6, stats.expon()).rvs(300_000, 0)
    model = MarshallOlkinCopula(margins="exponential").fit(X)
    assert_allclose(model.standard_errors_["theta"] * np.sqrt(len(X)), 1.4, rtol=0.03)


@pytest.mark.parametrize("n", [7, 16, 33, 200])
def test_weighted_tau_is_scipys_on_copies(n):
    rng = np.random.default_rng(n)
    weights = rng.integers(0, 4, (3, n))
    for x, y in (rng.integers(0, 6, (2, n)) * 1.0, ALIKE.rvs(n, rng).T):
        expected = [stats.kendalltau(x.repeat(w), y.repeat(w)).statistic for w in weights]
        assert_allclose(kendall_tau(x, y, weights * 1.0)[0], expected, atol=1e-14)


def test_kendall_uses_the_whole_pairs():
    X, _ = with_gaps(*complete(100))
    tau = stats.kendalltau(*X[5:].T).statistic
    assert_allclose(MarshallOlkinCopula("kendall").fit(X).theta_, 2 * tau / (1 + tau))


CASES = [
    (MarshallOlkinCopula(method, margins=margins, exchangeable=exchangeable), design)
    for method, design in [("moments", complete), ("kendall", complete), ("moments", censored)]
    for margins, exchangeable in [("weibull", True), ("weibull", False), ("exponential", True)]
] + [(MarshallOlkinCopula(), series), (MarshallOlkinCopula("osmetti"), censored)]
EXPONENTIAL = MarshallOlkinCopulaDistribution(0.6, WeibullDistribution(1.0, 3.0))


def data_for(model, design, n):
    data = design(n) if model.margins == "weibull" else design(n, truth=EXPONENTIAL)
    return with_gaps(np.round(data[0], 1) + 0.1, data[1])  # with tied values


@pytest.mark.parametrize(("model", "design"), CASES)
@pytest.mark.filterwarnings("ignore:method=.osmetti. counts survivors")
def test_sandwich_is_the_infinitesimal_jackknife(model, design):
    X, censor = data_for(model, design, 150)
    model.fit(X, censor)
    nudge = 1e-4 * np.eye(len(X))
    slopes = (refits(model, X, censor, 1 + nudge) - refits(model, X, censor, 1 - nudge)) / 2e-4
    # Under unlike margins the censored theta is not smooth, and is checked by simulation.
    kept = np.s_[int(design is censored and not model.exchangeable) :]
    assert_allclose(model.covariance_[kept, kept], (slopes.T @ slopes)[kept, kept], rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "design", "truth"),
    [
        (MarshallOlkinCopula(), complete, ALIKE),
        (MarshallOlkinCopula("kendall"), complete, ALIKE),
        (MarshallOlkinCopula(), censored, ALIKE),
        (MarshallOlkinCopula(exchangeable=False), censored, UNLIKE),
    ],
)
def test_standard_errors_against_simulation(model, design, truth):
    true = [0.6, 3, 2] if truth is ALIKE else [0.6, 3, 4, 2, 1.2]
    errors, claimed = [], []
    for seed in range(200):
        errors.append(values(model.fit(*design(600, seed, truth))) - true)
        claimed.append(model.covariance_.diagonal())
    ratio = np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(claimed, axis=0))
    assert_allclose(ratio, 1, atol=0.15)  # three Monte Carlo errors


@pytest.mark.parametrize(("model", "design"), CASES)
@pytest.mark.filterwarnings("ignore:method=.osmetti. counts survivors")
def test_batch_equals_copies(model, design):
    X, censor = data_for(model, design, 200)
    weights = np.random.default_rng(0).integers(0, 3, (3, len(X)))
    weights[2] = 0
    batch = refits(model.fit(X, censor), X, censor, weights * 1.0)
    assert np.isnan(batch[2]).all()
    for line, weight in zip(batch[:2], weights, strict=False):
        covariance = model.fit(X, censor, weight).covariance_
        model.fit(X.repeat(weight, 0), censor.repeat(weight, 0))
        assert_allclose(line, values(model), rtol=1e-10)
        assert_allclose(covariance, model.covariance_, rtol=1e-6)


@pytest.mark.parametrize("theta", [0, 0.4, 1])
@pytest.mark.parametrize("margins", [ALIKE.marginals, UNLIKE.marginals])
def test_closed_form_score_is_the_distributions(theta, margins):
    X, censor = (np.vstack(parts) for parts in zip(censored(100), series(20), strict=True))
    sample = check_sample(*with_gaps(X, censor), n_components=2)
    expected, nearby = (
        log_probability(MarshallOlkinCopulaDistribution(value, *margins), sample)
        for value in (theta, 0.999)
    )
    found = copula_log_probability(MarshallOlkinCopulaDistribution(theta, *margins), sample)
    assert_allclose(found, np.where(expected == -np.inf, nearby, expected), rtol=1e-11)


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize(
    ("X", "theta", "raw"),
    [([[1, 1], [1, 2], [1, 1], [9, 8]], 1, 2 - 18 / 19), ([[1, 4], [3, 1], [1, 2]], 0, -2 / 3)],
)
def test_clipped_theta_keeps_the_score_finite(X, theta, raw, resolution):
    with pytest.warns(UserWarning, match=f"clipped to {theta}"):
        model = MarshallOlkinCopula(margins="exponential", resolution=resolution).fit(X)
    assert_allclose(model.raw_theta_, raw)  # worked exactly
    assert (model.theta_, model.at_boundary_) == (theta, ("theta",))
    assert np.isnan(model.standard_errors_["theta"])
    assert np.isfinite([model.score(X), model.log_likelihood_]).all()
    assert model.standard_errors_["scale"] > 0


def test_equal_columns_are_all_shocks():
    x = np.array([1.0, 2, 4, 5, 6])
    model = MarshallOlkinCopula().fit(np.c_[x, x], np.c_[x, x] == 6)
    margin = stats.weibull_min(model.shape_, scale=model.scale_)
    assert (model.theta_, model.at_boundary_) == (1, ("theta",))
    assert_allclose(model.log_likelihood_, margin.logpdf(x[:4]).sum() + margin.logsf(6))


def test_equal_rows_have_no_standard_errors():
    model = MarshallOlkinCopula(margins="exponential").fit(np.full((5, 2), 3.0))
    assert np.isnan(list(model.standard_errors_.values())).all()
    assert "too much alike" in repr(model.summary())


def test_moments_take_failures_rounded_to_zero():
    X = np.round(EXPONENTIAL.rvs(200, 0))
    model = MarshallOlkinCopula(resolution=1).fit(X)
    assert (X == 0).any()
    assert_allclose(values(model)[1:], step_one(X))
    assert np.isfinite([model.score(X), *model.standard_errors_.values()]).all()


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({"method": "mle"}, complete(9), "method must be one of"),
        ({"margins": "gamma"}, complete(9), "margins must be one of"),
        ({"method": "kendall"}, censored(30), "needs complete data"),
        ({"method": "kendall"}, ([[1, 2], [1, 3]],), "one and the same time"),
        ({"method": "osmetti"}, series(30), "Series systems"),
        ({"exchangeable": False}, series(30), "Series systems"),
        ({"exchangeable": False}, ([[1, 5], [2, 5]], [[0, 1], [0, 1]]), "2 never failed"),
        ({}, ([[1, 2], [3, 4]], [[1, 1], [1, 1]]), "Nothing failed"),
        ({}, ([[1, np.nan], [np.nan, 2]],), "No row has both"),
        ({}, (np.full((4, 2), 7.0),), "shape cannot be identified"),
        ({}, ([[1, 2], [5, 5]], [[1, 1], [0, 1]]), "shape cannot be identified"),
        ({}, ([[1, 2], [3, 5]], [[1, 0], [1, 0]]), "cannot identify theta"),
        ({"resolution": 1}, ([[0, 2], [3, 5]], [[0, 0], [0, 1]]), r"time 0 \(row 0\)"),
        ({"resolution": 1}, (np.zeros((3, 2)),), "Every time"),
        ({}, from_intervals([[1, 2], [2, 1]], [[2, 2], [2, 1]]), "intervals.*MarshallOlkinBVW"),
        ({}, ([[1, 2], [2, 1]], with_entry(np.zeros((2, 2), bool), 0.5)), "late entry"),
    ],
)
def test_refusals(settings, data, message):
    with pytest.raises(ValueError, match=message):
        MarshallOlkinCopula(**settings).fit(*data)
