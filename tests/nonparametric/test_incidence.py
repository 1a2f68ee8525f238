"""Aalen and Johansen's estimate of the cumulative incidence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbivlife import empirical_incidence, empirical_reliability
from skbivlife.data import from_intervals, from_series, with_entry
from skbivlife.datasets import load_retinopathy
from skbivlife.nonparametric._aalen_johansen import Incidence
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._reading import read_sample

X, CENSOR = load_retinopathy(return_X_y=True)
ROWS = np.arange(len(X))
MONTHS = [12, 36, 60]


def competing(size, rng):
    """Return first failures and their causes, when the hazards are 1 and 2 t."""
    lives = np.c_[rng.exponential(1, size), rng.weibull(2, size)]
    return lives.min(axis=1), 1 + lives.argmin(axis=1)


def true_incidence(t):
    """Integrate each hazard of `competing` times the survival, by the midpoint rule."""
    u = np.multiply.outer(t, (np.arange(1000) + 0.5) / 1000)
    hazards = np.array([1 + 0 * u, 2 * u, 0 * u])
    return (t * (hazards * np.exp(-u - u**2)).mean(axis=-1)).T


# The values from R are pstate and std.err of survival 3.8's survfit(Surv(time, cause) ~ 1), for the
# first loss of sight in either eye.


def test_aalen_johansen_agrees_with_r():
    result = empirical_incidence(X, CENSOR, MONTHS)
    assert_allclose(
        result.estimate,
        [
            [0.07710392733, 0.1904055859, 0.01552259714],
            [0.12592731455, 0.3729837517, 0.02665255201],
            [0.15812792524, 0.4742616619, 0.03388713554],
        ],
    )
    assert_allclose(
        result.standard_error,
        [
            [0.01912611478, 0.02817982876, 0.008892389512],
            [0.02407143467, 0.03517255374, 0.011776866090],
            [0.02809225823, 0.04226310240, 0.013726729210],
        ],
    )


def test_weights_agree_with_r_on_copied_rows():
    result = empirical_incidence(X, CENSOR, 36, sample_weight=1 + ROWS % 3)
    assert_allclose(result.estimate, [0.11519246974, 0.3631752666, 0.02358525902])
    assert_allclose(result.standard_error, [0.01635706769, 0.02464499953, 0.007773030016])


def test_late_entry_agrees_with_r():
    entry = np.where(ROWS % 3 == 0, np.floor(X.min(axis=1) / 2), 0)
    result = empirical_incidence(X, with_entry(CENSOR, entry), 36)
    assert_allclose(result.estimate, [0.14648267101, 0.4246329210, 0.02965350870])
    # R has the infinitesimal jackknife, which equals Greenwood's form only without late entry.
    assert_allclose(result.standard_error, [0.027808595, 0.038044337, 0.013181357], rtol=0.005)


def test_masking_that_changes_with_age_leaves_no_bias():
    rng = np.random.default_rng(0)
    time, cause = competing(20_000, rng)
    data = from_series(time, cause, masked=rng.random(time.size) < np.minimum(time, 0.8))
    t = np.array([0.3, 0.8, 1.5])
    result = empirical_incidence(*data, t)
    assert (abs(result.estimate - true_incidence(t)) <= 3 * result.standard_error).all()
    assert result.standard_error.max() < 0.006
    assert_allclose(result.estimate.sum(axis=1), 1 - empirical_reliability(*data, t).estimate)


def test_one_inspection_with_masking_gives_the_product_of_two_binomial_shares():
    # Worked exactly: 10 of 20 fail, and 4 of the 6 known causes are the first component.
    cause = np.array([1, 2, 1, 0])
    data = from_series([5] * 4, cause, masked=[0, 0, 1, 0], since=[0, 0, 0, np.nan])
    result = empirical_incidence(*data, 5, sample_weight=[4, 2, 4, 10])
    assert_allclose(result.estimate, [1 / 3, 1 / 6, 0])
    variance = (2 / 3) ** 2 * 0.25 / 20 + 0.25 * (2 / 9) / 6
    assert result.standard_error[0] == pytest.approx(np.sqrt(variance))


def test_overlapping_inspections_leave_no_bias():
    rng = np.random.default_rng(0)
    time, cause = competing(10_000, rng)
    offset = rng.integers(1, 5, time.size)  # every fourth tenth, from a random one
    found = offset + 4 * np.ceil((10 * time - offset) / 4)
    masked = rng.random(time.size) < 0.3
    data = from_series(found / 10, cause, masked=masked, since=np.maximum(found - 4, 0) / 10)
    t = np.array([0.3, 0.8, 1.5])
    with pytest.warns(UserWarning, match="the incidence has no interval"):
        result = empirical_incidence(*data, t)
    assert_allclose(result.estimate, true_incidence(t), atol=0.02)


def test_the_causes_share_the_falls_of_turnbulls_curve():
    data = from_series([2, 3, 5, 4, 7, 6], [1, 2, 1, 0, 2, 0], since=[0, 1, 2, np.nan, 4, np.nan])
    sample = read_sample(*data, None, 2)
    incidence = Incidence.of(sample, SystemLives.of(sample, "series"))
    t = incidence.curve.times
    assert_allclose(incidence.at(t).sum(axis=0), 1 - incidence.curve.survival)


def test_one_sided_bounds_are_the_ends_of_the_wider_interval():
    both = empirical_incidence(X, CENSOR, MONTHS, confidence_level=0.9)
    upper = empirical_incidence(X, CENSOR, MONTHS, alternative="less")
    assert_allclose(upper.high, both.high)
    assert not upper.low.any()


def test_causes_that_the_data_do_not_show_are_refused():
    with pytest.raises(ValueError, match="Every cause is masked"):
        empirical_incidence(*from_series([1, 2], [1, 1], masked=[True, True]), 1)
    with pytest.raises(ValueError, match=r"which component failed first \(row 1\)"):
        empirical_incidence(*from_intervals([[0, 2], [1, 1]], [[1, 3], [2, 2]]), 1)


def test_a_cause_that_is_known_only_after_the_curve_reached_zero_is_no_help():
    time, censor = from_series([1, 2, 5], [1, 1, 2], masked=[1, 1, 0], since=[0, 0, 4])
    with pytest.raises(ValueError, match="Every cause is masked"):
        empirical_incidence(time, with_entry(censor, [0, 0, 3]), 1)


def test_without_failures_the_upper_bound_is_the_binomial_one():
    result = empirical_incidence(*from_series([5] * 20, [0] * 20), 5)
    assert_allclose([result.estimate, result.high], [[0] * 3, [1 - 0.025 ** (1 / 20)] * 3])
