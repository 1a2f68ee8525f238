"""Interval probabilities keep their digits, against differences taken with 400 digits."""

import mpmath as mp
import numpy as np
import pytest

from skbivlife.distributions import (
    ClaytonDistribution,
    FreundDistribution,
    LeeDistribution,
    MarshallOlkinDistribution,
    WeibullDistribution,
)


def lee(shape, delta):
    def sf(x, y):
        power = shape / mp.mpf(delta)
        return mp.exp(-((x**power + (y / 1.25) ** power) ** delta))

    return LeeDistribution.from_scales(1, 1.25, shape, delta), sf


def clayton(x, y):
    return (mp.exp(3 * x**2) + mp.exp(3 * y**2) - 1) ** (-1 / mp.mpf(3))


def shock(x, y):
    return mp.exp(-(x**2) / 2 - y**2 - max(x, y) ** 2 / 4)


def freund(x, y):
    a, b = sorted([x**2, y**2])
    mate, after = (1, 7) if x < y else (2, mp.mpf(0.5))
    c = 3 - after
    return mp.exp(-3 * b) + mate * mp.exp(-after * b) * (mp.exp(-c * a) - mp.exp(-c * b)) / c


MODELS = {
    "lee": lee(2, 0.5),
    "lee, independent": lee(0.25, 1.0),
    "lee, nearly perfect": lee(2, 1 / 32),
    "clayton": (ClaytonDistribution(1, 1, 2, 3), clayton),
    "shock": (MarshallOlkinDistribution(0.5, 1, 0.25, 2), shock),
    "load": (FreundDistribution(1, 2, 0.5, 7, 2), freund),
}
RANGES = [
    (0, 1e-7),
    (0, 0.5),
    (0.01, 0.02),
    (0.7, 0.7),
    (0.7, 0.7 + 1e-9),
    (0.7 - 3e-6, 0.7 + 2e-6),
    (0.695, 0.705),
    (0.5, 1.0),
    (6, 7),
    (2, np.inf),
]


def exact(sf, first, second):
    tiny = mp.mpf(10) ** -40

    def ends(lower, upper):
        if lower == upper:  # a density, from the left, so that a survivor outlives it
            return [(mp.mpf(lower) - tiny, 1 / tiny), (mp.mpf(upper), -1 / tiny)]
        return [(mp.mpf(lower), 1)] + [(mp.mpf(upper), -1)] * (upper < np.inf)

    return float(mp.log(sum(a * b * sf(x, y) for x, a in ends(*first) for y, b in ends(*second))))


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_record(name):
    pair, sf = MODELS[name]
    records = [(a, b) for a in RANGES for b in RANGES if not a == b == (0.7, 0.7)]
    with mp.workdps(650):
        expected = [exact(sf, *record) for record in records]
    lower, upper = np.transpose(records, (2, 1, 0))
    np.testing.assert_allclose(pair._log_probability(lower, upper), expected, rtol=1e-9, atol=2e-7)


@pytest.mark.parametrize("shape", [0.25, 3.0])
def test_single_lifetime(shape):
    lower, upper = np.transpose([r for r in RANGES if r[0] < r[1] < np.inf])
    with mp.workdps(100):
        expected = [
            float(mp.log(mp.exp(-(mp.mpf(a) ** shape)) - mp.exp(-(mp.mpf(b) ** shape))))
            for a, b in zip(lower, upper, strict=True)
        ]
    actual = WeibullDistribution(shape, 1)._log_probability(lower[None], upper[None])
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


def test_parallel_unreliability_far_below_rounding():
    # Independent exponentials fail together by t with probability (1 - exp(-t)) ** 2.
    pair = LeeDistribution(1, 1, 1, 1)
    np.testing.assert_allclose(pair.cdf(1e-12, 1e-12), 1e-24, rtol=1e-9)
    np.testing.assert_allclose(pair.b_life(1e-20, "parallel"), 1e-10, rtol=1e-9)


@pytest.mark.parametrize(("shape", "delta"), [(0.25, 1 / 8), (2, 1 / 8), (10, 1 / 3), (40, 1 / 64)])
def test_early_ranges_that_the_ridge_crosses_keep_six_digits(shape, delta):
    pair, sf = lee(shape, delta)
    x, y = float(pair.b_life(1e-9, 1)), float(pair.b_life(5e-9, 2))
    for ends in (x, y), (y / 1.25, x * 1.25):
        with mp.workdps(50):
            expected = exact(sf, (0, ends[0]), (0, ends[1]))
        np.testing.assert_allclose(pair.cdf(*ends), np.exp(expected), rtol=1e-6)
