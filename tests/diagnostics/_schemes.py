"""Ways to observe complete pairs; each returns ``(X, censor)``."""

import numpy as np

from skbivlife.data import censor_series, censor_type1, from_intervals, from_series, with_entry


def censored(X):
    return censor_type1(X, np.random.default_rng(7).uniform(0, 4, X.shape))


def inspected(X):
    lower = np.minimum(np.floor(X * 4) / 4, 1.5)
    return from_intervals(lower, np.where(lower < 1.5, lower + 0.25, np.inf))


def entered_late(X):
    entry = np.random.default_rng(1).uniform(0, 0.5, X.shape)
    kept = (entry < X).all(axis=1)
    X, censor = censor_type1(X[kept], 1.5)
    return X, with_entry(censor, entry[kept])


def life_tests(X):
    X = X.copy()
    censor = np.zeros(X.shape, dtype=bool)
    third = len(X) // 3
    X[:third], censor[:third] = censor_series(X[:third])
    X[third : 2 * third, 0] = X[2 * third :, 1] = np.nan
    return X, censor


def field_returns(X, paces=(0.25, 0.5)):
    """Series systems, of which half are inspected at one of the paces and 40% are masked."""
    rng = np.random.default_rng(3)
    first = X.min(axis=1)
    cause = (first[:, None] == X) @ [1, 2] * (first <= 1)
    step = rng.choice(paces, len(X))
    watched = rng.random(len(X)) < 0.5
    found = np.where(watched, first, np.ceil(first / step) * step)
    masked = (cause > 0) & (rng.random(len(X)) < 0.4)
    since = np.where(watched, first, found - step)
    return from_series(np.minimum(found, 1), cause, masked=masked, since=since)
