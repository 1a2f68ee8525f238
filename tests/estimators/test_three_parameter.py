"""The three-parameter Weibull: published fits, and each method against its own definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from sklearn.model_selection import cross_val_score

from skbivlife import (
    ThreeParamWeibullMLE,
    ThreeParamWeibullMME,
    ThreeParamWeibullMPS,
    WeibullMLE,
    delta_method,
    profile_ci,
)
from skbivlife.data import from_failures, from_intervals, with_entry
from skbivlife.datasets import load_rats

ALL = [ThreeParamWeibullMME, ThreeParamWeibullMLE, ThreeParamWeibullMPS]
FAILURES = [12.5, 14.1, 15.0, 16.8, 17.3, 19.9, 21.2, 24.6]
RATS, RATS_CENSOR = load_rats(return_X_y=True)
RATS, RATS_CENSOR = np.ravel(RATS), np.ravel(RATS_CENSOR)


def triple(model):
    """Return the parameters in SciPy's order."""
    return np.array([model.shape_, model.location_, model.scale_])


def censored(seed, n, shape):
    rng = np.random.default_rng(seed)
    life, limit = 50 + 100 * rng.weibull(shape, n), 30 + 250 * rng.random(n)
    return np.minimum(life, limit), life > limit


def log_likelihood(params, lower, upper, entry=0.0):
    """Return the log-likelihood from SciPy's Weibull alone."""
    life, exact = stats.weibull_min(*params), lower == upper
    ranges = np.where(lower > 0, life.sf(lower), 1.0) - life.sf(upper)
    total = life.logpdf(lower[exact]).sum() + np.log(ranges[~exact]).sum()
    return total - np.sum(life.logsf(entry) * (entry > 0))


def differences(func, x, steps):
    """Return a gradient and a Hessian by central differences, per step."""
    moves = np.diag(steps)
    grad = [(func(x + p) - func(x - p)) / 2 for p in moves]
    hess = [
        [func(x + p + q) - func(x + p - q) - func(x - p + q) + func(x - p - q) for q in moves]
        for p in moves
    ]
    return np.array(grad), np.array(hess) / 4


def assert_peak(func, params):
    """Check that Newton's step on finite differences is nil; return the inverse information."""
    steps = 1e-4 * params[[0, 2, 2]]
    grad, hess = differences(func, params, steps)
    assert np.linalg.eigvalsh(hess).max() < 0
    assert -grad @ np.linalg.solve(hess, grad) < 1e-7
    return np.linalg.inv(-hess) * np.outer(steps, steps)


def moment_residuals(model, time, censor):
    """Return Sun and Fei's three equations, unit by unit."""
    order = np.lexsort((censor, time))
    order = order[time[order] >= time[~censor].min()]
    time, censor, n = time[order], censor[order], order.size
    at_risk = n - np.arange(n)
    omega = 1 - np.cumprod(np.where(censor, 1, at_risk / (at_risk + 2)))[censor].sum() / n
    cdf = stats.weibull_min.cdf(time, *triple(model))
    y = np.where(censor, (1 + cdf) / 2, cdf)
    return cdf[0] * (n + 1) - 1, 2 * y.mean() - 1, 12 * y.var(ddof=1) / omega - 1


# The roots of the paper's equations 10 to 12, found independently of this package.
@pytest.mark.parametrize(
    ("n_units", "expected"),
    [(10, [1.47364753, 10.23320194, 11.17267039]), (8, [2.22775366, 8.52061411, 10.39419617])],
)
def test_moments_of_type2_tests(n_units, expected):
    model = ThreeParamWeibullMME().fit(*from_failures(FAILURES, n_units))
    assert_allclose(triple(model), expected, atol=1e-8, rtol=0)
    assert model.at_boundary_ == ()


def test_moments_of_the_rats():
    model = ThreeParamWeibullMME(min_location=-np.inf).fit(RATS, RATS_CENSOR)
    assert_allclose(triple(model), [17.4139, -328.540, 559.234], rtol=3e-6)  # as above


@pytest.mark.parametrize(("shape", "decimals"), [(0.3, 12), (1, 12), (2, 12), (1, 0), (2, 0)])
def test_moments_solve_their_equations_under_random_censoring_and_ties(shape, decimals):
    time, censor = censored(1, 200, shape)
    time = time.round(decimals)
    model = ThreeParamWeibullMME().fit(time, censor)
    assert_allclose(moment_residuals(model, time, censor), 0, atol=1e-7)


@pytest.mark.parametrize("limit", [0.0, -7.3, 1.1])
def test_moments_without_a_root_rest_on_the_boundary(limit):
    time, censor = map(np.ravel, from_failures([2.0, *FAILURES[1:]], 10))
    model = ThreeParamWeibullMME(min_location=limit).fit(time, censor)
    assert (model.location_, model.at_boundary_) == (limit, ("location",))
    assert_allclose(moment_residuals(model, time, censor)[1:], 0, atol=1e-9)
    with pytest.raises(ValueError, match=r"minus infinity.*min_location"):
        ThreeParamWeibullMME(min_location=-np.inf).fit(time, censor)


# The roots of the paper's last two equations at location 0, found independently of this package.
def test_one_early_failure_does_not_set_the_moments_shape():
    model = ThreeParamWeibullMME().fit(*from_failures([2.0, *FAILURES[1:]], 10))
    assert_allclose(triple(model), [2.812355, 0, 21.768629], atol=1e-6)
    time = stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, 3, scale=1000).round()
    time[0] = 100
    assert_allclose(triple(ThreeParamWeibullMME().fit(time)), [2.920851, 0, 1001.984], rtol=1e-6)


def test_moments_are_continuous_where_the_root_meets_the_boundary():
    free = ThreeParamWeibullMME().fit(FAILURES)
    held = ThreeParamWeibullMME(min_location=free.location_ + 1e-6).fit(FAILURES)
    assert held.at_boundary_ == ("location",)
    assert_allclose(triple(held), triple(free), rtol=1e-6)


def test_likelihood_of_the_rats():
    model = ThreeParamWeibullMLE().fit(RATS, RATS_CENSOR)
    # SAS, as SciPy's test_continuous_fit_censored.py quotes it
    assert_allclose(triple(model), [2.7112, 122.03, 108.37], rtol=5e-4)
    assert model.method_ == "mle"


def schemes():
    time, censor = censored(2, 150, 3)
    upper, rng = np.where(censor, np.inf, time), np.random.default_rng(3)
    yield time, upper, None
    entry = time * rng.random(150) * (rng.random(150) < 0.7)
    yield time, upper, entry
    inspected = ~censor & (rng.random(150) < 0.7)
    lower = np.where(inspected, np.where(time < 100, 0, time // 20 * 20), time)
    upper = np.where(inspected, time // 20 * 20 + 20, upper)
    yield lower, upper, None
    yield lower, upper, np.minimum(entry, lower)


@pytest.mark.parametrize(("lower", "upper", "entry"), list(schemes()))
def test_likelihood_and_covariance_against_finite_differences(lower, upper, entry):
    X, censor = from_intervals(lower, upper)
    model = ThreeParamWeibullMLE().fit(X, censor if entry is None else with_entry(censor, entry))

    def func(params):
        return log_likelihood(params, lower, upper, 0.0 if entry is None else entry)

    covariance = assert_peak(func, triple(model))
    assert_allclose(model.log_likelihood_, func(triple(model)), rtol=1e-12)
    assert_allclose(model.covariance_, covariance[[0, 2, 1]][:, [0, 2, 1]], rtol=1e-3)


def test_a_fine_resolution_gives_the_exact_fit():
    exact = ThreeParamWeibullMLE().fit(RATS, RATS_CENSOR)
    rounded = ThreeParamWeibullMLE(resolution=1e-7).fit(RATS, RATS_CENSOR)
    assert_allclose(triple(rounded), triple(exact), rtol=1e-6)
    assert_allclose(rounded.covariance_, exact.covariance_, rtol=1e-4)


@pytest.mark.parametrize(("location", "on_the_cusp"), [(23.0, False), (15.0, True)])
def test_the_location_may_lie_in_the_first_interval_or_at_its_start(location, on_the_cusp):
    life = stats.weibull_min(0.6, location - 1.0 * on_the_cusp, 40)
    time = np.maximum(np.round(life.ppf((np.arange(200) + 0.5) / 200), -1), 20)
    model = ThreeParamWeibullMLE(resolution=10).fit(time)
    assert 15 <= model.location_ < 25
    assert (model.location_ < 15 + 1e-8) == on_the_cusp
    start = [0.6, location, 40]
    direct = optimize.minimize(
        lambda p: -log_likelihood(p, time - 5, time + 5), start, method="Nelder-Mead"
    )
    assert model.log_likelihood_ >= -direct.fun - 1e-8
    assert_allclose(triple(model), direct.x, rtol=1e-2)


def test_likelihood_on_the_boundary_is_the_two_parameter_fit():
    time = 10 - stats.expon.ppf((np.arange(30) + 0.5) / 30)  # skewed to the left
    model = ThreeParamWeibullMLE().fit(time)
    assert (model.location_, model.at_boundary_) == (0.0, ("location",))
    assert_allclose(triple(model), stats.weibull_min.fit(time, floc=0), rtol=1e-5)
    free = triple(model)[[0, 2]]
    _, hess = differences(lambda p: log_likelihood([p[0], 0, p[1]], time, time), free, 1e-4 * free)
    expected = np.linalg.inv(-hess) * np.outer(free, free) * 1e-8
    assert_allclose(model.covariance_[:2, :2], expected, rtol=1e-3)
    assert np.isnan(model.standard_errors_["location"])


def test_no_peak_warns_and_gives_the_spacings():
    time, censor = censored(0, 40, 0.6)
    with pytest.warns(UserWarning, match="no local maximum.*spacings"):
        model = ThreeParamWeibullMLE().fit(time, censor)
    assert model.method_ == "mps"
    assert model.params_ == ThreeParamWeibullMPS().fit(time, censor).params_
    with pytest.raises(ValueError, match="confidence_interval"):
        profile_ci(model, time, censor)
    with pytest.raises(ValueError, match=r"no local maximum.*resolution="):
        ThreeParamWeibullMLE().fit(time, with_entry(censor, time * np.linspace(0, 0.9, 40)))


@pytest.mark.parametrize("kind", ALL)
def test_no_standard_errors_where_none_are_valid(kind):
    model = kind().fit(*censored(0, 200, 1.5))
    assert 1 < model.shape_ < 2
    assert np.isnan(model.covariance_).all()
    assert "No standard errors" in repr(model.summary())
    with pytest.raises(ValueError, match="confidence_interval"):
        delta_method(model)


def test_profile_of_the_location_stops_short_of_the_spike():
    model = ThreeParamWeibullMLE().fit(RATS, RATS_CENSOR)
    interval = profile_ci(model, RATS, RATS_CENSOR, statistic=lambda d: d.location)
    assert interval.low == 0
    data = stats.CensoredData.right_censored(RATS, RATS_CENSOR)
    held = stats.weibull_min.fit(data, 2, floc=float(interval.high), scale=80)
    drop = model.log_likelihood_ - log_likelihood(held, RATS, np.where(RATS_CENSOR, np.inf, RATS))
    assert_allclose(2 * drop, stats.chi2.ppf(0.95, 1), rtol=1e-4)


@pytest.mark.parametrize("tied_first", [0, 3])
def test_spacings_maximise_their_product_with_ties_and_survivors(tied_first):
    time, censor = censored(4, 80, 2)
    time, first = time.round(), time[~censor].min().round()
    time, censor = np.append(time, [first] * tied_first), np.append(censor, [False] * tied_first)
    censor = censor.astype(bool)
    failures, counts = np.unique(time[~censor], return_counts=True)
    assert counts[1:].max() > 1

    def product(params):
        life = stats.weibull_min(*params)
        spacings = np.log(np.diff([0, *life.cdf(failures), 1]))
        repeats = (counts - 1) @ [spacings[0], *life.logpdf(failures[1:])]
        return spacings.sum() + repeats + life.logsf(time[censor]).sum()

    assert_peak(product, triple(ThreeParamWeibullMPS().fit(time, censor)))


def test_spacings_take_times_within_rounding_as_tied():
    tied, near = (ThreeParamWeibullMPS().fit([0.3, t, 0.5, 0.8, 1.4]) for t in (0.3, 0.1 + 0.2))
    assert_allclose(triple(near), triple(tied), rtol=1e-9)


def test_rockettes_maximum_and_not_its_saddle():
    # Rockette, Antle and Klimko (1974); the saddle is at 2.837.
    for limit in (0.0, -np.inf):
        model = ThreeParamWeibullMLE(min_location=limit).fit([3.1, 4.6, 5.6, 6.8])
        assert model.location_ == pytest.approx(1.732572, abs=1e-6)


def test_a_regular_peak_comes_before_the_spike_that_rounding_has_blunted():
    model = ThreeParamWeibullMLE(resolution=1e-4).fit([3.1, 4.6, 5.6, 6.8])
    assert model.location_ == pytest.approx(1.732572, abs=1e-6)  # as above


def test_flood_levels(outside):
    time = outside("flood_levels").time  # Cheng and Amin's fits, to their last digit
    assert_allclose(triple(ThreeParamWeibullMLE().fit(time)), [1.245, 0.261, 0.173], atol=1e-3)
    assert_allclose(triple(ThreeParamWeibullMPS().fit(time)), [1.310, 0.244, 0.202], atol=1e-3)


def test_beach_pollution(outside):
    model = ThreeParamWeibullMPS().fit(outside("beach_pollution").time)
    assert (abs(triple(model) - [0.95, 1085, 6562]) < [0.01, 1, 1]).all()  # Cheng and Amin


@pytest.mark.parametrize("name", ["beach_pollution", "mccool_bearings", "bearing_cage"])
def test_published_samples_without_a_maximum(outside, name):
    frame = outside(name)
    with pytest.warns(UserWarning, match="no local maximum"):
        model = ThreeParamWeibullMLE().fit(frame.time, frame.censored)
    assert model.params_ == ThreeParamWeibullMPS().fit(frame.time, frame.censored).params_


def test_glass_fibre(outside):
    time = outside("glass_fibre_1p5cm").time
    free = ThreeParamWeibullMLE(min_location=-np.inf).fit(time)
    assert free.location_ == pytest.approx(-1.5934, abs=5e-5)  # R's weibullness
    assert ThreeParamWeibullMLE().fit(time).at_boundary_ == ("location",)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("limit", [0.0, -50.0])
def test_scores_before_the_first_failure_are_a_density_of_the_fitted_mass(kind, limit):
    model = kind(min_location=limit).fit(RATS, RATS_CENSOR)
    life = stats.weibull_min(*triple(model))

    def mass(start, end):
        def density(t):
            return np.exp(model.score_samples(t, False))

        return integrate.fixed_quad(density, start, end, n=200)[0]

    assert mass(0, 143) == pytest.approx(life.cdf(143), rel=1e-7)
    scores = model.score_samples([143 - 1e-7, 143, 200, 130], [0, 0, 0, 1])
    assert_allclose(scores, [*life.logpdf([143, 143, 200]), life.logsf(130)], rtol=1e-7)
    X, censor = from_intervals([0, 135, 135], [10, 140, 150])
    scores = model.score_samples(X, with_entry(censor, [0, 130, 0]))
    expected = [mass(0, 10), mass(135, 140) / (1 - mass(0, 130)), life.sf(135) - life.sf(150)]
    assert_allclose(scores, np.log(expected), rtol=1e-7)


def test_at_a_location_of_zero_every_score_is_the_plain_weibulls():
    time = 10 - stats.expon.ppf((np.arange(30) + 0.5) / 30)
    threshold, plain = (kind().fit(time) for kind in (ThreeParamWeibullMLE, WeibullMLE))
    held_out = [0.1, 3, 5.8, 9]
    assert_allclose(threshold.score_samples(held_out), plain.score_samples(held_out), rtol=1e-6)


@pytest.mark.parametrize("kind", ALL)
def test_the_choice_of_a_threshold_does_not_depend_on_the_time_unit(kind):
    time = 0.5 + np.random.default_rng(0).weibull(2.5, 40)

    def lead(time):
        scores = [cross_val_score(model, time[:, None], cv=2) for model in (kind(), WeibullMLE())]
        return scores[0] - scores[1]

    assert_allclose(lead(1e6 * time), lead(time), atol=1e-7)


@pytest.mark.parametrize("kind", ALL)
def test_with_a_resolution_the_cut_is_the_end_of_the_first_interval(kind):
    model = kind(resolution=2).fit(RATS, RATS_CENSOR)
    life = stats.weibull_min(*triple(model))
    # A rounded time scores its interval's probability per unit time, on both sides of the cut.
    chances = 2 * np.exp(model.score_samples([*np.arange(0, 143, 2), 143], False))
    assert chances[-1] == pytest.approx(life.cdf(144) - life.cdf(142), rel=1e-10)
    rest = np.exp(model.score_samples(*from_intervals([143], [144 - 1e-9])))
    assert chances[:-1].sum() + rest[0] == pytest.approx(life.cdf(144), rel=1e-7)


def coarse_counts():
    """Return the expected counts of 10,000 units, with their times rounded to 1."""
    time = np.arange(5.0, 30)
    counts = np.diff(stats.weibull_min.cdf(np.append(time, 30) - 0.5, 1.2, 5, 4))
    return time, None, (10_000 * counts).round()


@pytest.mark.parametrize(
    "model",
    [*(kind() for kind in ALL), *(kind(resolution=1) for kind in ALL[::2])],
    ids=repr,
)
def test_a_fit_that_ignores_coarse_rounding_names_the_resolution(model):
    time, _, counts = coarse_counts()
    if isinstance(model, ThreeParamWeibullMME):  # they have no root with so many ties at first
        counts[0] = 20
    with pytest.warns(UserWarning, match="resolution="):
        model.fit(time, sample_weight=counts)


def test_the_likelihood_reads_coarse_rounding():
    model = ThreeParamWeibullMLE(resolution=1).fit(*coarse_counts())
    assert_allclose(triple(model), [1.2, 5, 4], rtol=5e-3)


def test_under_a_negative_location_an_entry_at_zero_is_no_entry():
    model = ThreeParamWeibullMME(min_location=-np.inf).fit(RATS, RATS_CENSOR)
    life = stats.weibull_min(*triple(model))
    scores = model.score_samples([200, 200], with_entry([False, False], [0, 150]))
    assert_allclose(scores, life.logpdf(200) - [0, life.logsf(150)], rtol=1e-12)
