"""The probabilities of series records: by cause, masked, exact and between inspections."""

import mpmath as mp
import numpy as np
import pytest
from distributions import _textbook as textbook
from distributions._pairs import EVERY_PAIR, skip_without_early_digits
from numpy.testing import assert_allclose
from scipy import integrate, special

from skbivlife.data._sample import BOTH, MASKED
from skbivlife.distributions import (
    ClaytonDistribution,
    CopulaDistribution,
    FreundDistribution,
    IndependentDistribution,
    LeeDistribution,
    MarshallOlkinCopulaDistribution,
    MarshallOlkinDistribution,
    WeibullDistribution,
)
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._records import log_range_probability, record_probability

EXTREME = [
    *(CopulaDistribution("frank", 1, 1.3, (1.8, 2.4), theta) for theta in (-700, -1e-9, 0, 700)),
    CopulaDistribution("frank", 1, 1.3, 0.4, -700, margins="loglogistic"),
    CopulaDistribution("gumbel", 1, 1.3, (1.8, 2.4), 200, margins="lognormal"),
    LeeDistribution.from_scales(1e-9, 1.1e-9, (0.1, 0.15), 0.01),
    LeeDistribution.from_scales(1e12, 1.01e12, (100, 120), 0.5),
    ClaytonDistribution(1, 1.3, (1.8, 2.4), 500),
    IndependentDistribution(1, 1e6, (0.2, 30)),
    MarshallOlkinDistribution(1e-30, 2e-30, 1e-40, 3),
    FreundDistribution(1e9, 2e9, 1e15, 1e3, 0.5),
]
every_pair = pytest.mark.parametrize("pair", EVERY_PAIR, ids=repr)
extreme_too = pytest.mark.parametrize("pair", EVERY_PAIR + EXTREME, ids=repr)


def as_records(lower, upper, cause):
    """Lay out series rows as `Sample` does."""
    lower, upper, cause = np.reshape(np.broadcast_arrays(lower, upper, cause), (3, -1))
    ends = [np.where(cause == 2, np.inf, upper), np.where(cause == 1, np.inf, upper)]
    return np.array([lower, lower]), np.array(ends), cause.astype(int)


def log_chance(pair, lower, upper, cause):
    return log_range_probability(pair, *as_records(lower, upper, cause))


def causes_of(pair):
    return [1, 2, BOTH] if pair.order_probabilities()[2] else [1, 2]


@every_pair
def test_densities_and_causes_against_mpmath(pair):
    for t in 0.05, 3.0:
        with mp.workdps(100):
            expected = np.array(textbook.cause_densities(pair, t), dtype=float)
        total = expected.sum()
        assert_allclose(np.exp(log_chance(pair, t, t, MASKED)), total, rtol=1e-10)
        assert_allclose(pair.cause_probabilities(t), expected / total, rtol=1e-10, atol=1e-30)
        for cause in causes_of(pair):
            actual = np.exp(log_chance(pair, t, t, cause))
            assert_allclose(actual, expected[cause - 1], rtol=1e-10, atol=1e-30 * total)


@every_pair
def test_intervals_against_quadrature_of_the_textbook_density(pair):
    for lower, upper, n_nodes in (0.3, 0.5, 12), (2.0, 2.0 + 1e-9, 1):
        nodes, weights = special.roots_sh_legendre(n_nodes)
        with mp.workdps(50):
            densities = [textbook.cause_densities(pair, lower + (upper - lower) * x) for x in nodes]
        expected = (upper - lower) * weights @ np.array(densities, dtype=float)
        causes = np.array(causes_of(pair))
        actual = np.exp(log_chance(pair, lower, upper, [*causes, MASKED]))
        total = expected.sum()
        assert_allclose(actual, [*expected[causes - 1], total], rtol=1e-9, atol=1e-20 * total)
        shares = pair.cause_probabilities(upper, since=lower)
        assert_allclose(shares, expected / total, rtol=1e-9, atol=1e-20)


@extreme_too
def test_causes_and_intervals_sum_to_one(pair):
    skip_without_early_digits(pair)
    edges = np.r_[0.0, pair.b_life([1e-12, 0.1, 0.5, 0.99, 1 - 1e-12]), np.inf]
    chances = np.exp([log_chance(pair, edges[:-1], edges[1:], cause) for cause in causes_of(pair)])
    # The sum over causes needs no quadrature: it is a difference of the survival function.
    hazards = pair.cumulative_hazard(edges)
    expected = np.exp(-hazards[:-1]) * -np.expm1(-np.diff(hazards))
    assert_allclose(chances.sum(axis=0), expected, rtol=1e-9)
    assert_allclose(np.exp(log_chance(pair, edges[:-1], edges[1:], MASKED)), expected, rtol=1e-9)
    assert_allclose(chances.sum(), 1, rtol=1e-10)
    incidence = pair.cumulative_incidence(edges[1:])
    assert_allclose(incidence[:, : len(chances)], chances.cumsum(axis=1).T, rtol=1e-9, atol=1e-30)
    assert_allclose(incidence[-1], pair.order_probabilities(), rtol=1e-9, atol=1e-30)


@extreme_too
def test_tiny_and_huge_times(pair):
    median = pair.b_life(0.5)
    has_scipy_margins = hasattr(getattr(pair, "margin1", None), "dist")
    t = median * np.array([1e-3, 50] if has_scipy_margins else [1e-200, 1e-30, 1e3, 1e30, 1e200])
    assert_allclose(pair.cause_probabilities(t).sum(axis=1), 1)
    assert_allclose(pair.cause_probabilities(t, since=t / 2).sum(axis=1), 1)
    incidence = pair.cumulative_incidence(t).sum(axis=1)
    assert_allclose(incidence, -np.expm1(-pair.cumulative_hazard(t)), rtol=1e-9, atol=1e-290)


def test_causes_of_independent_components_are_shares_of_the_hazard():
    pair = IndependentDistribution(400, 200, (2.0, 2.1))
    t = np.array([1e-100, 1.0, 300.0, 1e6, 1e60])
    rates = np.array([2.0 / 400 * (t / 400), 2.1 / 200 * (t / 200) ** 1.1, 0 * t])
    assert_allclose(pair.cause_probabilities(t), (rates / rates.sum(axis=0)).T, rtol=1e-11)


@pytest.mark.parametrize("pair", EVERY_PAIR[:2], ids=["constant causes", "changing causes"])
def test_shapes_and_odd_times(pair):
    t = np.array([[2.0, -1.0, np.nan], [0.0, 2.0, np.inf]])
    incidence = pair.cumulative_incidence(t)
    assert_allclose(incidence.sum(axis=-1), 1 - pair.reliability(t))
    assert_allclose(pair.cause_probabilities(t).sum(axis=-1), [[1, np.nan, np.nan], [1, 1, 1]])
    assert pair.cumulative_incidence(1).shape == pair.cause_probabilities(1).shape == (3,)
    assert pair.cumulative_incidence([]).shape == pair.cause_probabilities([]).shape == (0, 3)
    assert_allclose(pair.cause_probabilities(np.inf, since=0), pair.order_probabilities())
    with pytest.raises(ValueError, match="since must not be later"):
        pair.cause_probabilities(1, since=2)


def test_a_component_cannot_be_blamed_before_its_threshold():
    early, late = WeibullDistribution(2, 1, 1), WeibullDistribution(0.5, 1, 2)
    pair = MarshallOlkinCopulaDistribution(0.3, early, late)
    assert_allclose(pair.cause_probabilities([0.5, 1.5]), [[np.nan] * 3, [1, 0, 0]])
    assert_allclose(pair.cumulative_incidence(2), [early.cdf(2), 0, 0], rtol=1e-9)
    assert_allclose(pair.cumulative_incidence(np.inf).sum(), 1, rtol=1e-7)


@pytest.mark.parametrize(
    "pair", [p for p in EVERY_PAIR + EXTREME[:4] if not hasattr(p, "margin1")], ids=repr
)
def test_derivatives_against_differences(pair):
    law = pair._law
    point = np.array([*law.offsets, *law.shapes, *law.dependence])
    directions = np.random.default_rng(0).uniform(0.2, 1, (2, point.size))
    if law.offsets[0] == law.offsets[1] and len(law.dependence) > 1:  # the rates share one clock
        directions[:, [1, 3]] = directions[:, [0, 2]]
    directions[:, 4:] *= abs(point[4:])  # a rate or a theta of 0 stays in its range
    lower, upper = np.array([[0, 0.7, 0.7, 1.0], [0.4, 0.7, 0.7 + 1e-7, 30]])
    causes = [c for c in (1, 2, BOTH, MASKED) if c > 2 or pair.order_probabilities()[c - 1]]
    records = as_records(lower, upper, np.array(causes)[:, None])

    def log_table(a, b):
        a, b = jet.variable(a, 0), jet.variable(b, 1)
        x = [a * u + b * v + start for start, u, v in zip(point, *directions, strict=True)]
        moved = law._replace(offsets=x[:2], shapes=x[2:4], dependence=x[4:])
        if law.shock is not None:
            moved = moved._replace(shock=x[-1])
        shift, rows = record_probability(lambda _: moved, *records, 2)
        slopes = rows[1:3] / rows[0]
        bends = rows[3:] / rows[0] - slopes[[0, 0, 1]] * slopes[[0, 1, 1]]
        return np.vstack([shift + np.log(rows[0]), slopes, bends])

    table = log_table(0.0, 0.0)
    assert_allclose(table[0], log_range_probability(pair, *records), rtol=1e-9, atol=1e-9)
    change = (log_table(1e-6, 0.0) - log_table(-1e-6, 0.0))[:3] / 2e-6
    assert_allclose(table[[1, 3, 4]], change, rtol=1e-5, atol=1e-5)


def test_a_tie_without_shocks_is_per_unit_of_the_gap():
    pair = LeeDistribution.from_scales(1, 1.2, 0.4, 0.5)
    along_diagonal = integrate.quad(lambda t: pair.pdf(t, t), 0.2, 0.9)[0]
    assert_allclose(np.exp(log_chance(pair, 0.2, 0.9, BOTH)), along_diagonal)
    # From 0 that integral diverges, and the chance that both fail in the interval stands in.
    both = 1 - pair.sf(0.5, 0) - pair.sf(0, 0.5) + pair.sf(0.5, 0.5)
    assert_allclose(np.exp(log_chance(pair, 0, 0.5, BOTH)), both / 0.5)
