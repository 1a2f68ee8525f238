"""Data with covariates, for the tests of the regressor."""

import numpy as np

from skbivlife import data, datasets


def table_and_target(loader):
    bunch = loader(as_frame=True)
    return bunch.covariates, data.as_target(bunch.data, bunch.censor)


EYES = table_and_target(datasets.load_retinopathy)
KIDNEY = table_and_target(datasets.load_kidney)
MOTORS = table_and_target(datasets.load_motor_insulation)
UNTREATED = data.as_target(EYES[1]["time"][:, 1], EYES[1]["censored"][:, 1])


def simulate(truth, n, seed=0):
    """Three covariates, and complete lifetimes that they stretch by shared effects."""
    rng = np.random.default_rng(seed)
    Z = np.c_[rng.integers(2, size=n), rng.normal(5, 2, n), rng.normal(5, 2, n)]
    return Z, (truth.rvs(n, rng).T * np.exp((Z - [0, 5, 5]) @ [0.4, -0.1, 0.0])).T


def mixed_records(lives, *, series=True, seed=0):
    """A target with every kind of row: exact, censored, in intervals, late, alone, in series."""
    rng = np.random.default_rng(seed)
    n = len(lives)
    stop = rng.uniform(1, 3, lives.shape)
    inspected = rng.random(lives.shape) < 0.3
    lower = np.where(inspected, np.floor(lives * 3) / 3, lives)
    upper = np.where(inspected, lower + 1 / 3, lives)
    lower, upper = np.minimum(lower, stop), np.where(lives > stop, np.inf, upper)
    if lives.ndim == 2:
        lower[-3:, 0], upper[-3:, 0] = 0, np.inf
    X, censor = data.from_intervals(lower, upper)
    if lives.ndim == 2 and series:
        first, rows = lives[:12].min(axis=1), np.arange(12)
        cause = (lives[:12] == first[:, None]) @ [1, 2]
        since = np.where(rows % 3, np.floor(first * 3) / 3, first)
        time = np.where(rows % 3, since + 1 / 3, first)
        X[:12], systems = data.from_series(time, cause, masked=rows % 2 == 0, since=since)
        whole = np.zeros(n, systems.dtype)
        for field in censor.dtype.names:
            whole[field] = censor[field]
        whole[:12], censor = systems, whole
    earliest = censor["lower"].reshape(n, -1).min(axis=1)
    return data.as_target(X, data.with_entry(censor, earliest / 2 * (np.arange(n) % 5 == 0)))
