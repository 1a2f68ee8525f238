"""Fits to series systems with masked causes, inspections and rounding."""

import numpy as np
import pytest
from _models import LEE, LIKELIHOODS, MOMENTS, draw, fingerprint, over
from numpy.testing import assert_allclose
from sklearn.base import clone

import skbivlife as sb
from skbivlife import data
from skbivlife.distributions import IndependentDistribution, MarshallOlkinDistribution


def returned(truth, n, step, seed=0):
    """Systems inspected every `step`, five times, with 40% of the causes masked."""
    rng = np.random.default_rng(seed)
    life = truth.rvs(n, rng)
    first = life.min(axis=1)
    cause = np.where(life[:, 0] == life[:, 1], 3, 1 + life.argmin(axis=1))
    visit = np.ceil(first / step)
    failed = visit <= 5
    since = np.where(failed, (visit - 1) * step, np.nan)
    masked = failed & (rng.random(n) < 0.4)
    return np.minimum(visit, 5) * step, cause * failed, masked, since


def test_the_prostate_trial_matches_a_direct_search(outside):
    trial = outside("byar_masked")
    sample = data.from_series(trial["time"], trial["cause"], masked=trial["masked"])
    model = sb.IndependentWeibull(common_shape=False).fit(*sample)
    assert model.log_likelihood_ == pytest.approx(-1979.934721, abs=1e-6)
    expected = [125.732, 88.0421, 1.09781, 0.912308]
    assert_allclose(list(model.params_.values()), expected, rtol=1e-5)


def test_masked_exponential_modes_have_a_closed_form():
    # The total rate is failures over exposure, and the known causes share it out.
    time = np.array([2.0, 3, 5, 7, 11, 13, 17])
    masked = [0, 0, 0, 1, 1, 0, 0]
    sample = data.from_series(time, [1, 1, 2, 0, 0, 1, 0], masked=masked)
    model = sb.IndependentWeibull(shape=1).fit(*sample)
    assert_allclose([model.scale1_, model.scale2_], time.sum() / 6 / np.array([3 / 4, 1 / 4]))


@over(LIKELIHOODS)
def test_masked_and_inspected_systems_beside_pairs_recover_the_truth(model, truth):
    time, cause, masked, since = returned(truth, 20_000, truth.mttf("series") / 3)
    sample = data.from_life_tests(
        system=(time, cause), masked=masked, since=since, pairs=draw(truth, 400)
    )
    fitted = clone(model).fit(*sample)
    # The systems decide the series reliability, whose standard error is at most 0.004.
    assert_allclose(fingerprint(fitted)[2], truth.reliability([0.4, 0.9, 1.5]), atol=0.01)
    assert fitted.score_samples(*sample).sum() == pytest.approx(fitted.log_likelihood_)


def test_masked_and_inspected_systems_alone_recover_each_mode():
    truth = IndependentDistribution(1.0, 1.3, (1.2, 3.0))
    time, cause, masked, since = returned(truth, 20_000, truth.mttf("series") / 3)
    sample = data.from_series(time, cause, masked=masked, since=since)
    model = sb.IndependentWeibull(common_shape=False).fit(*sample)
    errors = np.array(list(model.standard_errors_.values()))
    assert (abs(np.subtract(list(model.params_.values()), [1, 1.3, 1.2, 3])) < 3 * errors).all()
    assert (errors < 0.1).all()


def test_if_every_cause_is_masked_the_refusal_points_to_one_lifetime():
    time = np.array([2.0, 3, 5, 7, 11])
    with pytest.raises(ValueError, match=r"every failure is masked.*WeibullMLE"):
        sb.IndependentWeibull().fit(*data.from_series(time, [0] * 5, masked=[1, 1, 1, 1, 0]))
    assert sb.WeibullMLE().fit(time, [0, 0, 0, 0, 1]).converged_


@over(MOMENTS)
def test_moment_fits_refuse_masked_causes(model, truth):
    time, cause, masked, _ = returned(LEE, 30, 0.3)
    with pytest.raises(ValueError, match="cannot use masked causes"):
        clone(model).fit(*data.from_series(time, cause, masked=masked))


def test_one_shape_for_unlike_modes_is_flagged():
    time = [3, 8, 20, 35, 60, 110, 170, 190, 215, 240, 260, 280, 300, 300, 300, 300]
    sample = data.from_series(time, [1] * 7 + [2] * 5 + [0] * 4)
    with pytest.warns(UserWarning, match="reject one shape.*common_shape=False"):
        sb.IndependentWeibull().fit(*sample)
    # From R's survreg, with the other mode censored.
    model = sb.IndependentWeibull(common_shape=False).fit(*sample)
    assert model.distribution_.b_life(0.1, 2) == pytest.approx(201.1, abs=0.05)


def test_a_coarse_resolution_leaves_no_bias():
    # Read as rectangles, these rows give 0.41; the binomial standard error is 0.007.
    truth = IndependentDistribution(10, 10, 2)
    X, censor = data.censor_series(truth.rvs(5000, 0))
    model = sb.IndependentWeibull(resolution=2).fit(np.rint(X / 2) * 2, censor)
    assert model.reliability(7) == pytest.approx(truth.reliability(7), abs=0.01)


def shocked_systems(step=0.5):
    """The rounded times and the causes of systems, of which a tenth fail through a shock."""
    life = 10 * MarshallOlkinDistribution(1, 0.7, 0.2, 1.6).rvs(100, 0)
    cause = np.where(life[:, 0] == life[:, 1], 3, 1 + life.argmin(axis=1))
    return np.ceil(life.min(axis=1) / step) * step, cause


@pytest.mark.parametrize("in_series", [True, False])
def test_a_rounded_row_scores_the_same_whatever_rows_are_beside_it(in_series):
    rows = np.array([[4.0, 4], [4, 4], [4, 4], [3, 6], [9, 5]])
    flags = np.array([[0, 1], [1, 0], [0, 0], [0, 0], [0, 0]])
    pairs = np.ceil(10 * LEE.rvs(60, 0)), None
    time, cause = shocked_systems()
    training = data.from_series(time, np.minimum(cause, 2)) if in_series else pairs
    model = sb.IndependentWeibull(resolution=1).fit(*training)
    alone = [model.score_samples(rows[[i]], flags[[i]])[0] for i in range(len(rows))]
    assert_allclose(model.score_samples(rows, flags), alone)
    # With one shape, the cause of a system's failure is independent of its time.
    sf = model.distribution_.sf
    system = model.distribution_.order_probabilities()[0] * (sf(3.5, 3.5) - sf(4.5, 4.5))
    assert np.exp(alone[0]) == pytest.approx(system if in_series else sf(3.5, 4.5) - sf(4.5, 4.5))


@pytest.mark.parametrize("resolution", [0.5, None])
def test_ties_in_series_do_not_drive_a_model_without_shocks_to_perfect_dependence(resolution):
    time, cause = shocked_systems()
    lower, upper = time - 0.25, time + 0.25
    sample = data.from_series(upper, cause, since=lower)
    if resolution:
        sample = data.from_series(time, cause)
    with pytest.warns(UserWarning, match="both components failed.*MarshallOlkinBVW"):
        model = sb.ClaytonBVW(shape=1.6, resolution=resolution).fit(*sample)
    failed = np.column_stack([cause != 2, cause != 1])
    pairs = data.from_intervals(
        np.where(failed, lower[:, None], upper[:, None]), np.where(failed, upper[:, None], np.inf)
    )
    of_pairs = sb.ClaytonBVW(shape=1.6).fit(*pairs)
    assert model.log_likelihood_ == pytest.approx(of_pairs.log_likelihood_)
    assert sb.MarshallOlkinBVW(resolution=resolution).fit(*sample).aic(*sample) < model.aic(*sample)
    tested = sb.independence_test(model, *sample)
    gain = model.log_likelihood_ - sb.IndependentWeibull(shape=1.6).fit(*pairs).log_likelihood_
    assert tested.statistic == pytest.approx(2 * gain)


def test_coarse_times_do_not_hide_the_shocks_of_series_systems():
    time, cause = shocked_systems(step=3)
    models = [sb.IndependentWeibull(), sb.MarshallOlkinBVW()]
    with pytest.warns(UserWarning, match="favours it over MarshallOlkinBVW.*since="):
        sb.compare_models(models, *data.from_series(time, cause), cv=2)
    inspected = data.from_series(time, cause, since=time - 3)
    with pytest.warns(UserWarning, match="both components failed"):
        assert sb.compare_models(models, *inspected, cv=2).best_ == "MarshallOlkinBVW"


def test_the_records_of_an_inspected_system_share_its_probability():
    time, cause = shocked_systems(step=3)
    with pytest.warns(UserWarning, match="both components failed"):
        model = sb.IndependentWeibull().fit(*data.from_series(time, cause, since=time - 3))
    scores = model.score_samples(*data.from_series([6] * 3, [1, 2, 3], since=[3] * 3))
    assert np.exp(scores).sum() == pytest.approx(model.reliability(3) - model.reliability(6))
