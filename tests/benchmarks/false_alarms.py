"""How often does each check of the input speak up about data that are sound?

Every sample draws its own law (five families, Kendall's tau from 0 to 0.85, shapes from 0.6 to
6, scales up to three times apart), its size (5 to 300 rows) and its rounding (none, or a step
of 0.02 to 0.5 of the median life). Each design then watches it in its own way. A check of the
input should fire on fewer than 1 in 100 samples, and a test of a model's assumption on fewer
than 5 in 100.

The last table spoils the same samples on purpose, and counts how often the user is told.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sk
from skbivlife import data
from skbivlife import distributions as laws
from skbivlife.estimators._unwrap import pose, unwrap

# The words by which each check is known.
CHECKS = {
    "inverted flags": ("looks inverted",),
    "blank times": ("has no time", "has a missing time"),
    "status as a time": ("looks like flags",),
    "sorted long table": ("first row of nearly every pair",),
    "swapped columns": ("columns swapped",),
    "pipeline steps": ("The pipeline",),
    "total row": ("sum of the others",),
    "one shape": ("reject one shape",),
}
SIZES = [5, 10, 20, 40, 100, 300]
STEPS = [0, 0, 0, 0.02, 0.1, 0.5]


def draw_law(rng, independent=False):
    shape = np.exp(rng.uniform(np.log(0.6), np.log(6)))
    scale2 = 3 ** rng.uniform(-1, 1)
    tau = rng.uniform(0.01, 0.85)
    if independent:
        return laws.IndependentDistribution(1, scale2, shape)
    shock = 2 * tau / (1 + tau)
    return [
        laws.LeeDistribution.from_scales(1, scale2, shape, 1 - tau),
        laws.ClaytonDistribution(1, scale2, shape, 2 * tau / (1 - tau)),
        laws.MarshallOlkinDistribution(1 - shock, (1 - shock) * scale2, shock, shape),
        laws.FreundDistribution(1, scale2, 1 + 5 * tau, scale2 * (1 + 5 * tau), shape),
        laws.IndependentDistribution(1, scale2, shape),
    ][rng.integers(5)]


def stop_time(lives, rng):
    return np.quantile(lives, rng.uniform(0.15, 0.98))


def shared_follow_up(lives, rng):
    return data.censor_type1(lives, rng.uniform(0, 2, (len(lives), 1)) * stop_time(lives, rng))


def series(lives, rng):
    first = lives.min(axis=1)
    stop = stop_time(first, rng) * (rng.uniform(0, 2, len(first)) if rng.random() < 0.5 else 1)
    cause = (lives == first[:, None]) @ [1, 2]
    return data.from_series(np.minimum(first, stop), cause * (first <= stop))


def separate_tests(lives, rng):
    X, censor = data.censor_type1(lives, stop_time(lives, rng) if rng.random() < 0.5 else np.inf)
    one, two, rest = np.array_split(np.arange(len(lives)), 3)
    system = series(lives[rest], rng) if rng.random() < 0.5 else None
    X, censor = data.from_life_tests(
        (X[one, 0], censor[one, 0]), (X[two, 1], censor[two, 1]), system
    )
    order = rng.permutation(len(X))
    return X[order], censor[order]


def absent_mates(lives, rng):
    X, censor = shared_follow_up(lives, rng)
    rows = np.flatnonzero(rng.random(len(X)) < rng.uniform(0.02, 0.3))
    X[rows, rng.integers(2, size=rows.size)] = np.nan
    return X, censor | np.isnan(X)


def one_lifetime(lives, rng):
    X, censor = DESIGNS[rng.choice(["type I", "type II", "own follow-up"])](lives, rng)
    return X[:, 0], censor[:, 0]


DESIGNS = {
    "complete": lambda lives, rng: (lives, None),
    "type I": lambda lives, rng: data.censor_type1(lives, stop_time(lives, rng)),
    "type II": lambda lives, rng: data.censor_type2(lives, int(rng.integers(2, len(lives)))),
    "shared follow-up": shared_follow_up,
    "own follow-up": lambda lives, rng: data.censor_type1(
        lives, rng.uniform(0, 2, lives.shape) * stop_time(lives, rng)
    ),
    "series": series,
    "separate tests": separate_tests,
    "absent mates": absent_mates,
    "one lifetime": one_lifetime,
}


def draw_table(design, rng):
    """Return a sound table, of which half are in whole steps."""
    lives = draw_law(rng).rvs(rng.choice(SIZES), rng)
    X, censor = DESIGNS[design](lives, rng)
    step = rng.choice(STEPS) * np.median(lives)
    return (np.ceil(X / step) if step else X), censor


def alarms(action, *arguments):
    """Return the names of the checks that warned or refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            action(*arguments)
            refusal = ""
        except ValueError as error:
            refusal = str(error)
    text = " ".join([refusal, *(str(warning.message) for warning in caught)])
    return {name for name, phrases in CHECKS.items() if any(words in text for words in phrases)}


def read(X, censor):
    """Run the checks of a fit, behind a sound change of unit."""
    model = sk.WeibullMLE() if X.ndim == 1 else sk.IndependentWeibull()
    pose(model, X, censor, None)
    pose(make_pipeline(FunctionTransformer(lambda t: t / 7), model), X, censor, None)


def read_long(X, censor):
    flags = np.zeros(X.shape, bool) if censor is None else censor
    seen = ~np.isnan(X.ravel())
    table = {"id": np.arange(X.size) // 2, "time": X.ravel(), "censored": flags.ravel()}
    table = {name: column[seen] for name, column in table.items()}
    data.from_long(table, pair="id", time="time", censor="censored")


def read_other_half(X, censor):
    """Fit half of the rows, and read as many others as a score would."""
    half = len(X) // 2
    flags = np.zeros(X.shape, bool) if censor is None else censor
    model = sk.IndependentWeibull(shape=1).fit(X[:half], flags[:half])
    unwrap(model).read(X[half : 2 * half], flags[half : 2 * half])


def sound_tables(n_samples, rng):
    names = [name for name in CHECKS if name != "one shape"]
    print(f"{'alarms in ' + str(n_samples):18}", *names, sep="  ")
    for design in DESIGNS:
        counts = Counter()
        for _ in range(n_samples):
            X, censor = draw_table(design, rng)
            found = alarms(read, X, censor)
            if X.ndim == 2:
                found |= alarms(read_long, X, censor)
                found |= alarms(read_other_half, X, censor) & {"swapped columns"}
            counts.update(found)
        print(f"{design:18}", *(f"{counts[name]:{len(name)}}" for name in names), sep="  ")


def one_shape(n_samples, rng):
    print(f"\nSeries systems whose modes share one shape: alarms in {n_samples}")
    for size in (10, 30, 200):
        count = 0
        for _ in range(n_samples):
            table = series(draw_law(rng, independent=True).rvs(size, rng), rng)
            count += "one shape" in alarms(sk.IndependentWeibull().fit, *table)
        print(f"{size:5} systems {count:5}")


def bundled_data():
    loaders = [getattr(sk.datasets, name) for name in sk.datasets.__all__]
    found = set()
    for load in loaders:
        for as_frame in (False, True):
            X, censor = load(return_X_y=True, as_frame=as_frame)
            model = sk.WeibullMLE() if X.ndim == 1 else sk.IndependentWeibull()
            found |= alarms(read, X, censor) | alarms(model.fit, X, censor)
            if X.ndim == 2 and not as_frame:
                found |= alarms(read_long, X, censor)
    print(f"\nAlarms on the {len(loaders)} bundled data sets: {sorted(found) or 'none'}")


def sorted_in_pairs(X, censor):
    order = np.argsort(X, axis=1, kind="stable")
    read_long(np.take_along_axis(X, order, 1), np.take_along_axis(censor, order, 1))


MISTAKES = {
    "inverted flags": lambda X, censor: read(X, ~censor),
    "blank times": lambda X, censor: read(np.where(censor, np.nan, X), censor),
    "status as a time": lambda X, censor: read(np.c_[X[:, 0], 2 - censor[:, 0]], None),
    "sorted long table": sorted_in_pairs,
}


def spoiled_tables(n_samples, rng):
    print(f"\n{'told, 40+ rows':18}", *MISTAKES, sep="  ")
    for design in ("type I", "shared follow-up", "own follow-up"):
        tables = (draw_table(design, rng) for _ in range(n_samples))
        tables = [table for table in tables if len(table[0]) >= 40]
        shares = {
            name: np.mean([name in alarms(mistake, *table) for table in tables])
            for name, mistake in MISTAKES.items()
        }
        print(f"{design:18}", *(f"{shares[name]:{len(name)}.0%}" for name in shares), sep="  ")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=2024)
    options = parser.parse_args()
    generator = np.random.default_rng(options.seed)
    sound_tables(options.samples, generator)
    one_shape(options.samples, generator)
    bundled_data()
    spoiled_tables(options.samples, generator)
