"""The three-parameter Weibull on hard samples, its refusals, and its batched refits."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skbivlife import ThreeParamWeibullMLE, ThreeParamWeibullMME, ThreeParamWeibullMPS
from skbivlife.data import censor_type2, from_failures, from_intervals, with_entry

ALL = [ThreeParamWeibullMME, ThreeParamWeibullMLE, ThreeParamWeibullMPS]


def quantiles(n, shape, location=0.0, count=None):
    """Return the sample at which F is i / (n + 1): its spacings are equal, so they fit exactly."""
    return stats.weibull_min.ppf(np.arange(1, (count or n) + 1) / (n + 1), shape, location)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize(
    ("n", "shape", "location"),
    [(3, 1, 2), (4, 3, 2), (50, 0.1, 0), (50, 0.5, 3), (50, 100, 3), (50, 2, 1e7), (2000, 0.1, 0)],
)
def test_equal_spacings_give_back_the_truth(n, shape, location, unit):
    time = quantiles(n, shape, location)
    model = ThreeParamWeibullMPS(min_location=-np.inf).fit(time * unit)
    assert_allclose([model.shape_, model.scale_ / unit], [shape, 1], rtol=1e-5)
    gap = time[0] - model.location_ / unit
    assert_allclose(gap, time[0] - location, rtol=1e-5)


@pytest.mark.parametrize("kind", ALL)
def test_a_huge_offset_moves_only_the_location(kind):
    time = np.round(quantiles(300, 2.5) * 2**12) / 2**12  # the sums below are exact
    near, far = (kind(min_location=offset).fit(time + offset + 1) for offset in (0, 2.0**36))
    assert_allclose([far.shape_, far.scale_], [near.shape_, near.scale_], rtol=1e-9)
    assert far.location_ - 2.0**36 == pytest.approx(near.location_, abs=2.0**-16)


def test_a_gap_that_rounds_away_still_leaves_the_location_below_the_first_failure():
    time = 1 + quantiles(100, 0.1)
    model = ThreeParamWeibullMME().fit(time)
    assert model.location_ == np.nextafter(time[0], 0)
    assert np.isfinite(model.log_likelihood_)


@pytest.mark.parametrize("kind", ALL)
def test_a_few_failures_among_many_survivors(kind):
    failures = quantiles(50_000, 3, 0.05, count=20)
    model = kind().fit(*from_failures(failures, 50_000))
    # Any sound fit puts the last failure near its share of the units.
    assert_allclose(1 - model.reliability(failures[-1]), 20 / 50_000, rtol=0.06)


def test_the_location_does_not_slip_between_interval_ends_that_differ_by_rounding():
    counts, step = [1, 2, 1, 2000], 0.1
    fits = [
        ThreeParamWeibullMLE(resolution=step).fit(
            step * np.add(start, [0, 1, 6, 30]), [0, 0, 0, 1], counts
        )
        for start in range(5, 15)
    ]
    assert_allclose([fit.shape_ for fit in fits], fits[0].shape_, rtol=1e-6)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(
    ("arguments", "data", "message"),
    [
        ({}, ([1, 2, 3], True), "Nothing failed"),
        ({}, ([5, 5, 5, 5],), "three distinct failure times, and have 1"),
        ({}, (1 + 2.3e-16 * np.arange(5),), "three distinct failure times, and have 1"),
        ({}, ([1, 2, 2, 3], [0, 0, 0, 1]), "three distinct failure times, and have 2"),
        ({}, ([1, 2, 3, 5], None, [0.5] * 4), "do not normalise"),
        ({}, (1e9 - quantiles(30, 1),), "minus infinity.*Raise min_location"),
        ({"min_location": -np.inf}, (9 - quantiles(30, 1),), "minus infinity"),
        ({"min_location": 1}, ([1, 2, 4],), "must lie below the first failure"),
        ({"min_location": np.nan}, ([1, 2, 4],), "min_location must be a number"),
        ({"min_location": None}, ([1, 2, 4],), "min_location must be a number"),
    ],
)
def test_refusals(kind, arguments, data, message):
    with pytest.raises(ValueError, match=message):
        kind(**arguments).fit(*data)


@pytest.mark.parametrize("ties", [8, 30])
def test_moments_refuse_many_ties_at_the_first_failure(ties):
    with pytest.raises(ValueError, match="tie at the first failure"):
        ThreeParamWeibullMME().fit([1.0] * ties + list(range(2, 14)))


@pytest.mark.parametrize("kind", [ThreeParamWeibullMME, ThreeParamWeibullMPS])
def test_intervals_and_entry_are_sent_to_the_likelihood(kind):
    with pytest.raises(ValueError, match=r"intervals.*ThreeParamWeibullMLE"):
        kind().fit(*from_intervals([1, 2, 3], [2, 3, 4]))
    with pytest.raises(ValueError, match=r"late entry.*ThreeParamWeibullMLE"):
        kind().fit([2, 3, 5], with_entry([False] * 3, [1, 1, 1]))


def test_intervals_that_all_overlap_have_no_maximum():
    with pytest.raises(ValueError, match="cannot identify"):
        ThreeParamWeibullMLE().fit(*from_intervals([1, 2, 3, 4], [6, 7, 8, 9]))


@pytest.mark.parametrize(
    "model", [*(kind() for kind in ALL), ThreeParamWeibullMLE(resolution=0.1)], ids=repr
)
def test_a_batch_of_refits_equals_separate_fits(model):
    rng = np.random.default_rng(0)
    shapes, sizes = rng.choice([0.7, 2, 6], 24), rng.integers(2, 15, 24)
    data = [
        censor_type2((1 + rng.weibull(shape, 15)).round(1 + i % 3), int(size))
        for i, (shape, size) in enumerate(zip(shapes, sizes, strict=True))
    ]
    method, estimate = model.fit(quantiles(30, 3, 1))._fitted()
    thetas = method.refit_samples((model._read(*pair) for pair in data), estimate)
    expected = np.full((24, 3), np.nan)
    for line, pair in zip(expected, data, strict=True):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The likelihood has no local maximum")
            try:
                line[:] = list(model.fit(*pair).params_.values())
            except ValueError:
                continue
    assert 0 < np.isnan(expected[:, 0]).sum() < 12
    assert_allclose(np.transpose(method.parameters(thetas.T)), expected, rtol=1e-6)


@pytest.mark.parametrize("kind", [ThreeParamWeibullMME, ThreeParamWeibullMLE])
def test_the_direct_iteration_agrees_with_the_search(kind):
    rng = np.random.default_rng(0)
    data = [
        censor_type2(location + rng.weibull(shape, 200), n_failures)
        for shape, location in [(1.5, 0), (3, 0), (3, 0), (3, 2), (8, 0.5)]
        for n_failures in (200, 120)
    ]
    data.append((np.append(quantiles(150, 8), quantiles(50, 1, 1.5)), None))  # no Weibull fits it
    fits = [kind().fit(*pair) for pair in data]
    assert {fit.at_boundary_ for fit in fits} == {(), ("location",)}
    method, estimate = fits[0]._fitted()
    thetas = method.refit_samples((fits[0]._read(*pair) for pair in data), estimate)
    expected = [list(fit.params_.values()) for fit in fits]
    assert_allclose(np.transpose(method.parameters(thetas.T)), expected, rtol=1e-7)


def test_moments_tell_when_ties_leave_no_root_on_the_boundary():
    with pytest.warns(UserWarning, match="no shape matches their variance"):
        model = ThreeParamWeibullMME().fit([1, 2, 3], sample_weight=[1, 42, 357])
    assert 1 - model.reliability(1) == pytest.approx(1 / 401)
