"""Simulated samples are censored by the scheme that the data show."""

import numpy as np
import pytest
from _models import SHOCK, THRESHOLD, KnownModel
from numpy.testing import assert_allclose, assert_array_equal

from skbivlife import data
from skbivlife.data._validation import check_sample
from skbivlife.simulation._design import mimic


def simulate(X, censor, truth, *args):
    design = mimic(check_sample(X, censor, n_components=None), *args)
    return design.replicate(KnownModel(truth), None, 1, np.random.default_rng(1))[0]


def random_stops(X, rng, shared):
    return data.censor_type1(X, rng.uniform(0.2, 2.5, (len(X), 1 if shared else 2)) * np.ones(2))


def life_tests(X, rng):
    first, second, system = np.array_split(X, 3)
    time, alive = data.censor_type1(system.min(axis=1), 0.9)
    cause = (system == time[:, None]) @ [1, 2] * ~alive
    return data.from_life_tests(
        component1=data.censor_type1(first[:, 0], 1.2),
        component2=data.censor_type2(second[:, 1], 1500),
        system=(time, cause),
    )


def mixed_series(X, rng):
    stop = np.where(np.arange(len(X)) % 3, 1.5, np.minimum(X.min(axis=1), 1.5))
    return data.censor_type1(X, np.c_[stop, stop])


def inspections(X, rng, grid=(0, 0.1, 0.3, 0.7, 1.5, np.inf)):
    cell = np.searchsorted(grid, X)
    return data.from_intervals(np.take(grid, cell - 1), np.take(grid, cell))


def late_entry(X, rng):
    entry = rng.uniform(0, 0.8, len(X))
    kept = X.min(axis=1) > entry
    X, censor = data.censor_type1(X[kept], 1.6)
    return X, data.with_entry(censor, entry[kept])


def detection_limit(X, rng):
    return data.from_intervals(np.where(X < 0.6, 0, X), np.maximum(X, 0.6))


def current_status(X, rng):
    visit = rng.uniform(0.1, 2, (len(X), 1))
    return data.from_intervals(np.where(visit > X, 0, visit), np.where(visit > X, visit, np.inf))


def dropouts(X, rng):
    end = rng.choice([0.4, 0.8], (len(X), 1), p=[0.3, 0.7])
    lower = np.minimum(np.floor(X / 0.4) * 0.4, end)
    return data.from_intervals(lower, np.where(lower < end, lower + 0.4, np.inf))


SCHEMES = {
    "detection limit": detection_limit,
    "current status": current_status,
    "dropouts": dropouts,
    "complete": lambda X, rng: (X, False),
    "type1": lambda X, rng: data.censor_type1(X, [1.0, 1.4]),
    "type2": lambda X, rng: data.censor_type2(X, 3000),
    "series": lambda X, rng: data.censor_series(X),
    "one watch": lambda X, rng: random_stops(X, rng, True),
    "two watches": lambda X, rng: random_stops(X, rng, False),
    "life tests": life_tests,
    "mixed series": mixed_series,
    "inspections": inspections,
    "late entry": late_entry,
}


@pytest.mark.parametrize("name", SCHEMES)
def test_simulated_data_are_censored_as_the_data_were(name):
    def features(s):
        level = s.time[0] == s.time[1]
        patterns = [level, level & (s.failed[0] != s.failed[1]), s.failed.all(axis=0)]
        return np.vstack(
            [s.failed, s.exact, s.time == 0, s.observed, s.time < 0.5, s.last_seen < 1.2, *patterns]
        ).mean(axis=1)

    rng = np.random.default_rng(0)
    X, censor = SCHEMES[name](SHOCK.rvs(6000, rng), rng)
    seen, simulated = check_sample(X, censor, n_components=2), simulate(X, censor, SHOCK)
    assert_allclose(features(simulated), features(seen), atol=0.03)
    if name == "type2":
        assert simulated.failed.all(axis=0).sum() == 3000
    if name in ("type1", "inspections", "dropouts"):
        assert set(simulated.time[~simulated.failed]) == set(seen.time[~seen.failed])
    if name == "detection limit":
        assert simulated.time[simulated.exact].min() > 0.6
    if name == "late entry":
        assert (simulated.time > simulated.entry).all()


def test_a_stated_scheme_and_a_resolution_are_followed():
    X, censor = data.from_failures(np.sort(THRESHOLD.rvs(30, 0))[:12], 30)
    assert simulate(X, censor, THRESHOLD).failed.sum() == 12
    as_type1 = simulate(X, censor, THRESHOLD, "type1")
    assert as_type1.time.max() == X.max()
    stated = simulate(X, censor, THRESHOLD, lambda X, rng: data.censor_type2(X, 20))
    assert (len(stated), stated.failed.sum()) == (30, 20)
    assert_array_equal(simulate(X, False, THRESHOLD, "auto", 0.25).time % 0.25, 0)


def test_a_guessed_schedule_is_flagged():
    life = THRESHOLD.rvs(50, 0)
    X, censor = data.from_intervals(life * 0.9, life * 1.2)
    with pytest.warns(UserWarning, match="State the schedule with censoring="):
        simulate(X, censor, THRESHOLD)
