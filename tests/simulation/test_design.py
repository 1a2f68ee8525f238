"""Many samples at once, with covariates and with series systems from the field."""

from dataclasses import replace

import numpy as np
import pytest
from _models import LEE, SHOCK, KnownModel
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skbivlife import data
from skbivlife.data._records import pack, split_sample
from skbivlife.data._sample import BOTH
from skbivlife.data._validation import check_sample
from skbivlife.distributions import IndependentDistribution, WeibullDistribution
from skbivlife.simulation._design import mimic

EXPONENTIAL = WeibullDistribution(1.0, 1.0)


def read(X, censor=None, covariates=None):
    sample = check_sample(X, censor, n_components=None)
    return sample if covariates is None else replace(sample, covariates=np.atleast_2d(covariates))


def replicate(sample, truth, count, *options):
    design = mimic(sample, *options)
    return design.replicate(KnownModel(truth), None, count, np.random.default_rng(1))


def pooled(samples, field):
    return np.concatenate([getattr(sample, field) for sample in samples], axis=-1)


def test_each_sample_of_a_type_two_test_has_its_own_stop():
    sample = read(*data.censor_type2(EXPONENTIAL.rvs(20, 0), 8))
    samples = replicate(sample, EXPONENTIAL, 500)
    assert {each.failed.sum() for each in samples} == {8}
    # The 8th of 20 uniform order statistics is beta(8, 13).
    stops = EXPONENTIAL.cdf(np.array([each.time.max() for each in samples]))
    assert stats.kstest(stops, stats.beta(8, 13).cdf).pvalue > 0.01


@pytest.mark.parametrize("noise", [False, True])
def test_each_stress_level_keeps_its_stop(noise):
    rng = np.random.default_rng(0)
    stress = np.tile([2.0, 0.0, -1.0], 10)
    stops = np.tile([0.01, 1.0, 0.3], 10)  # the first level has no failures
    covariates = np.array([stress, rng.random(30) * noise, rng.integers(2, size=30) * noise])
    X, censor = data.censor_type1(EXPONENTIAL.rvs(30, rng) * np.exp(stress), stops)
    samples = replicate(read(X, censor, covariates), EXPONENTIAL, 400)
    time, failed = pooled(samples, "time")[0], pooled(samples, "failed")[0]
    for level, stop in zip(stress[:3], stops[:3], strict=True):
        rows = pooled(samples, "covariates")[0] == level
        assert set(time[rows & ~failed]) == {stop}
        assert failed[rows].mean() == pytest.approx(1 - np.exp(-stop / np.exp(level)), abs=0.025)


def test_a_level_without_failures_is_still_a_series_test():
    stress = np.repeat([9.0, 0.0], 20)
    lifetimes = LEE.rvs(40, 0) * np.exp(stress)[:, None]
    X, censor = data.censor_series(*data.censor_type1(lifetimes, 0.8)[:1])
    censor |= X == 0.8
    for sample in replicate(read(X, censor, stress * 0.01), LEE, 5):
        assert sample.is_series_test


def test_a_continuous_covariate_with_random_stops_and_late_entry():
    rng = np.random.default_rng(0)
    stress, entry = rng.normal(0, 0.7, 2000), rng.uniform(0, 1, 2000)
    lifetimes = entry + rng.exponential(np.exp(stress))
    X, censor = data.censor_type1(lifetimes, entry + rng.exponential(2, 2000))
    samples = replicate(read(X, data.with_entry(censor, entry), stress), EXPONENTIAL, 10)
    failed = pooled(samples, "failed")[0]
    assert failed.mean() == pytest.approx(1 - censor.mean(), abs=0.015)
    # An exponential has no memory, so a failure is expected in each unit of scaled exposure.
    ratios = np.exp(pooled(samples, "covariates")[0])
    exposure = (pooled(samples, "time") - pooled(samples, "entry"))[0] / ratios
    for rows in (ratios < 1, ratios > 1):
        assert exposure[rows].sum() == pytest.approx(failed[rows].sum(), rel=0.04)


def test_a_stated_scheme_sees_the_rows_in_the_order_of_the_table():
    stress = np.array([30.0, -30.0, 30.0])
    sample = read([3.0, 1.0, 2.0], None, stress)
    (drawn,) = replicate(sample, EXPONENTIAL, 1, lambda X: data.censor_type1(X, [7, 8, 9]))
    assert_allclose(drawn.time[0], [7, 0, 9], atol=1e-9)
    assert_array_equal(drawn.covariates[0], stress)
    with pytest.raises(ValueError, match="2 of 3 rows"):
        replicate(sample, EXPONENTIAL, 1, lambda X: (X[1:], False))


def test_entries_that_the_model_cannot_reach_are_refused():
    sample = read([1.0, 60.0], data.with_entry([False, False], [0.0, 50.0]))
    with pytest.raises(ValueError, match="almost never outlives"):
        replicate(sample, EXPONENTIAL, 3)


def field_returns(lifetimes, rng, masking, step, stop=0.75):
    first = lifetimes.min(axis=1)
    cause = (lifetimes == first[:, None]) @ [1, 2] * (first <= stop)
    found = first if step is None else np.ceil(first / step) * step
    masked = (cause > 0) & (rng.random(first.size) < masking)
    return (np.minimum(found, stop), cause), masked, None if step is None else found - step


def shares(samples):
    time, failed, ends = (pooled(samples, name) for name in ("time", "failed", "ends"))
    cause = np.concatenate([np.zeros(len(s)) if s.cause is None else s.cause for s in samples])
    kinds = [cause == code for code in range(5)]
    together = pooled(samples, "ends_together")
    return np.vstack([*kinds, failed, time < 0.3, time > 0.8, ends == time, together]).mean(axis=1)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("masking", "step"), [(0.4, None), (0, 0.25), (0.4, 0.25)])
def test_masking_and_inspections_of_systems_are_reproduced(masking, step, mixed):
    rng = np.random.default_rng(0)
    system, masked, since = field_returns(SHOCK.rvs(4000, rng), rng, masking, step)
    others = {
        "component1": data.censor_type1(SHOCK.rvs(1000, rng)[:, 0], 1.1),
        "pairs": data.censor_type1(SHOCK.rvs(2000, rng), 0.9),
    }
    sample = read(
        *data.from_life_tests(system=system, masked=masked, since=since, **others if mixed else {})
    )
    samples = replicate(sample, SHOCK, 3)
    assert_allclose(shares(samples), shares([sample]), atol=0.025)
    drawn = samples[0]
    if step:
        assert set(drawn.time[0, drawn.cause > 0]) == {0, 0.25, 0.5}
    # The records are just what the input checks make of them.
    time, fields = split_sample(drawn)
    again = read(time.T, pack(fields))
    for name in ("time", "failed", "upper", "cause"):
        assert_array_equal(getattr(drawn, name), getattr(again, name))


def test_rounding_a_series_test_makes_no_ties():
    X, censor = data.censor_series(LEE.rvs(300, 0))
    samples = replicate(read(np.rint(X * 2) / 2, censor), LEE, 5, "auto", 0.5)
    assert (pooled(samples, "failed").sum(axis=0) == 1).all()
    assert not (pooled(samples, "time") % 0.5).any()


def test_a_model_without_shocks_blames_one_component():
    rng = np.random.default_rng(0)
    system, masked, since = field_returns(SHOCK.rvs(300, rng), rng, 0.2, 0.25)
    sample = read(*data.from_series(*system, masked=masked, since=since))
    assert (sample.cause == BOTH).any()
    assert not (pooled(replicate(sample, LEE, 5), "cause") == BOTH).any()


def test_failures_within_half_the_tie_width_are_recorded_as_ties():
    # The gap between two unit exponentials is a unit exponential.
    truth = IndependentDistribution(1, 1, 1)
    samples = replicate(read(truth.rvs(100, 0)), truth, 100, "auto", None, 0.4)
    assert pooled(samples, "tied").mean() == pytest.approx(stats.expon.cdf(0.2), abs=0.012)


def test_a_scheme_that_does_not_fit_names_the_users_row():
    with pytest.raises(ValueError, match="row 0 has survivors"):
        mimic(read([9.0, 1.0, 2.0], [True, False, False]), "none")
