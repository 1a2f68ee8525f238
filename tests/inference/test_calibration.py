"""The bounds of threshold fits and of moment fits of pairs."""

import numpy as np
import pytest
from _models import COPULA, LEE, MOMENTS, SINGLES, THRESHOLD, draw, over
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone

import skbivlife as sb
from skbivlife.data import censor_type2, from_intervals, with_entry
from skbivlife.datasets import load_rats
from skbivlife.distributions import LeeDistribution
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._inversion import _refit_together
from skbivlife.simulation._design import mimic

RATS = load_rats(return_X_y=True)


def b10(distribution):
    return distribution.b_life(0.1)


def ends(model, *data, **options):
    interval = sb.confidence_interval(clone(model).fit(*data), *data, **options)
    return np.array([interval.low, interval.high])


def posterior_share(time, censor, life):
    """Return the chance that B10 is below `life`, by quadrature over the location and the shape.

    Given those, ``scale ** -shape`` has a gamma distribution.
    """
    first, n_failed = time[~censor].min(), (~censor).sum()
    gap = np.ptp(time) * np.exp(np.linspace(-14, 8, 300))[:, None]
    shape = np.exp(np.linspace(-2, 10, 700))
    log_age = np.log1p((time - first) / gap)[:, None]  # in gaps
    log_exposure = special.logsumexp(shape[:, None] * log_age, axis=-1)
    log_density = (shape - 1) * log_age[..., ~censor].sum(axis=-1) - n_failed * log_exposure
    log_density += n_failed * np.log(shape / gap) + np.log(gap) - 2 * np.log1p(shape)
    age = np.maximum(1 + (np.reshape(life, (-1, 1, 1)) - first) / gap, 1e-300)
    needed = np.exp(np.minimum(log_exposure - shape * np.log(age), 50)) * -np.log(0.9)
    return (special.softmax(log_density) * special.gammaincc(n_failed, needed)).sum(axis=(1, 2))


@pytest.mark.parametrize(("shape", "n_failures"), [(0.8, 12), (3, 9)])
def test_a_threshold_bound_is_the_posterior_quantile(shape, n_failures):
    time, censor = censor_type2(5 + np.random.default_rng(1).weibull(shape, 12), n_failures)
    model = sb.ThreeParamWeibullMPS(min_location=-1e4)
    found = ends(model, time, censor, statistic=b10, confidence_level=0.9)
    assert_allclose(posterior_share(time, censor, found), [0.05, 0.95], atol=0.005)


@over(SINGLES)
def test_threshold_bounds_repeat_and_follow_the_time_unit(model, truth):
    X, censor = draw(truth, 30)
    found = ends(model, X, censor)
    estimate = list(clone(model).fit(X, censor).params_.values())
    assert (found[0] <= estimate).all()
    assert (found[1] > estimate).all()
    assert 0 <= found[0, 2] < found[1, 2] < X.min()
    assert_array_equal(ends(model, X, censor), found)
    assert_allclose(ends(model, 1e9 * X, censor), found * [1, 1e9, 1e9], rtol=1e-6)


def test_a_life_and_a_reliability_give_one_bound():
    model = sb.ThreeParamWeibullMLE()
    low, high = ends(model, *RATS, statistic=b10, alternative="greater")
    assert high == np.inf
    found = ends(model, *RATS, statistic=lambda d: d.reliability(low), alternative="greater")
    assert_allclose(found, [0.9, 1], rtol=1e-9)


def test_with_many_failures_the_bounds_are_the_delta_methods():
    X = THRESHOLD.rvs(2000, 0)
    model = sb.ThreeParamWeibullMLE().fit(X)
    delta = sb.delta_method(model, b10)
    found = ends(model, X, statistic=b10)
    assert_allclose(found, [delta.low, delta.high], atol=0.2 * delta.standard_error)


def test_a_location_on_its_limit_has_an_interval_of_some_width():
    time = 10 - stats.expon.ppf((np.arange(300) + 0.5) / 300)  # far to the left of any Weibull
    low, high = ends(sb.ThreeParamWeibullMLE(), time)
    assert low[2] == 0 < high[2] < time.min()
    plain = ends(sb.WeibullMLE(), time)
    assert (low[:2] < plain[0] * 1.002).all()
    assert_allclose([low[:2], high[:2]], plain, rtol=0.04)


def test_ties_at_the_first_failure_do_not_pull_the_bounds_into_the_spike():
    time = np.sort(THRESHOLD.rvs(40, 0))
    tied = np.append([time[1]] * 3, time[3:])
    model = sb.ThreeParamWeibullMPS()
    assert_allclose(ends(model, tied, statistic=b10), ends(model, time, statistic=b10), rtol=0.06)


def test_threshold_bounds_read_rounding_intervals_entry_and_weights():
    time, counts = np.unique(THRESHOLD.rvs(200, 1).round(1), return_counts=True)
    copies = time.repeat(counts)
    exact = sb.ThreeParamWeibullMLE()
    expected = ends(sb.ThreeParamWeibullMLE(resolution=0.1), copies, statistic=b10)
    X, censor = from_intervals(time - 0.05, time + 0.05)

    def weighted(censor):
        model = exact.fit(X, censor, counts)
        interval = sb.confidence_interval(model, X, censor, statistic=b10, sample_weight=counts)
        return interval.low, interval.high

    assert_allclose(weighted(censor), expected, rtol=1e-6)
    # An entry before any plausible location changes only the draws, and so their random error.
    early = with_entry(censor, np.full(time.size, 1e-3))
    assert_allclose(weighted(early), expected, atol=0.03 * np.ptp(expected))


def test_a_statistic_that_is_undefined_within_the_interval_is_told():
    def root(life):
        return np.sqrt(life.location - 100)

    with pytest.warns(UserWarning, match="do not bound the low end"):
        assert ends(sb.ThreeParamWeibullMLE(), *RATS, statistic=root)[0] == -np.inf


def test_a_level_beyond_the_draws_is_told():
    with pytest.warns(UserWarning, match="effective draws"):
        ends(sb.ThreeParamWeibullMLE(), *RATS, confidence_level=1 - 1e-9)


def test_simulated_tests_find_the_exact_bounds_of_an_exponential_mean():
    # At theta = 1 a pair is one exponential lifetime, whose mean has chi-squared bounds.
    time = np.random.default_rng(0).exponential(size=8)
    model = sb.MarshallOlkinCopula("kendall", margins="exponential")
    X = np.column_stack([time, time])
    found = ends(model, X, statistic="scale", confidence_level=0.8)
    assert_allclose(found, 2 * time.sum() / stats.chi2.ppf([0.9, 0.1], 16), rtol=0.07)


@pytest.mark.filterwarnings("ignore:The moment equation")
def test_a_clipped_dependence_has_an_interval_of_some_width():
    X, censor = draw(LeeDistribution.from_scales(1, 1.2, 2, 1.0), 30, seed=1)
    model = sb.LeeBVWEstimator("moments")
    assert clone(model).fit(X, censor).delta_ == 1

    def taus(pair):  # the second is flat at the estimate
        return pair.kendall_tau(), max(pair.kendall_tau() - 0.01, 0)

    low, high = ends(model, X, censor, statistic=taus, confidence_level=0.9)
    assert (low == 0).all()
    assert 0.1 < high[0] < 0.5
    assert high[1] == pytest.approx(high[0] - 0.01, abs=0.01)


def test_simulated_tests_repeat_and_leave_a_fixed_parameter_alone():
    model = sb.LeeBVWEstimator("moments", delta=0.6)
    options = {"statistic": lambda d: [d.kendall_tau(), b10(d)], "alternative": "greater"}
    low, _ = ends(model, *draw(LEE, 20), **options)
    assert low[0] == pytest.approx(0.4)
    assert 0 < low[1] < b10(clone(model).fit(*draw(LEE, 20)).distribution_)
    assert_array_equal(ends(model, *draw(LEE, 20), **options)[0], low)


def test_many_pairs_need_no_simulation():
    X, censor = draw(COPULA, 8000)
    model = sb.MarshallOlkinCopula().fit(X, censor)
    interval, delta = sb.confidence_interval(model, X, censor), sb.delta_method(model)
    assert interval.method == "normal approximation"
    assert_allclose([interval.low, interval.high], [delta.low, delta.high], rtol=1e-3)


@over(MOMENTS)
def test_samples_refitted_together_equal_their_own_fits(model, truth):
    data = draw(truth, 30)
    fitted, sample = unwrap(clone(model).fit(*data)).refit(*data)
    method, estimate = fitted
    samples = mimic(sample).replicate(method, estimate.theta, 6, np.random.default_rng(0))
    expected = [method.fit(sample).theta for sample in samples]
    assert_allclose(_refit_together(fitted, samples), expected, rtol=1e-6, atol=1e-9)


def test_weights_that_cannot_be_simulated_send_lee_to_its_likelihood():
    X, censor = draw(LEE, 40)
    weight = np.full(40, 1.1)
    moments, likelihood = (
        sb.confidence_interval(
            sb.LeeBVWEstimator(method).fit(X, censor, weight), X, censor, sample_weight=weight
        )
        for method in ("moments", "mle")
    )
    assert "of the likelihood" in moments.method
    assert_allclose([moments.low, moments.high], [likelihood.low, likelihood.high])
