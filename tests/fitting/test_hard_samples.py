"""Samples on which the search of hard samples once found a fault."""

import numpy as np
import pytest
from _hard_data import hard_sample
from hard_samples import trial

import skbivlife as sb


@pytest.mark.parametrize(
    ("seed", "expected"),
    [
        (1074, "refused"),  # load sharing whose likelihood is unbounded by ties
        (411, "refused"),  # rounded failures that all agree with one lifetime
        (6411, "refused"),  # a rate that runs away along a curved ridge
        (2444, "warned"),  # intervals at perfect dependence
        (6382, "answered"),  # a second peak, higher than independence
        (22302, "answered"),  # the same, among thousands of weighted rows
        (406604, "answered"),  # wide intervals, with the highest peak at independence
        (769485, "refused"),  # late entry, with a scale below the least float
        (10588, "refused"),  # a flat threshold, whose search takes corrective steps
    ],
)
def test_a_right_answer_or_a_named_refusal(seed, expected):
    *_, outcome, detail = trial(seed, "papers' models", seconds=float("inf"))
    assert outcome == expected, detail


@pytest.mark.parametrize(
    ("seed", "variation", "expected"),
    [
        (110167, "leverage", "answered"),  # a far outlier among the covariates
        (111636, "separation", "refused"),  # a long climb with no peak in sight
        (
            113374,
            "masked series systems",
            "warned",
        ),  # masked causes, with the highest peak near independence
        (455318, "masked series systems", "refused"),  # the only peak is below independence
        (577985, "copulas and margins", "refused"),  # the same, with plain rows
        (650649, "leverage", "answered"),  # an outlier among the covariates makes a second peak
        (476217, "masked series systems", "answered"),  # few pairs, with large weights
    ],
)
def test_covariates_and_masked_causes(seed, variation, expected):
    *_, outcome, detail = trial(seed, variation, seconds=float("inf"))
    assert outcome == expected, detail


def test_the_search_leaves_a_bound_with_a_steep_wall():
    # Early joint failures are far likelier just off independence, by less than a float can show.
    _, _, *sample = hard_sample(100554)
    options = {"margins": "lognormal", "shape": 2.0, "symmetric": True}
    independent = sb.CopulaMLE("independent", **options).fit(*sample)
    assert sb.CopulaMLE(**options).fit(*sample).log_likelihood_ > independent.log_likelihood_ + 1


def test_a_peak_below_a_plateau_is_no_estimate():
    _, _, *sample = hard_sample(100729)
    with pytest.raises(ValueError, match="perfectly negative"):
        sb.CopulaMLE("frank", shape=2.0, symmetric=True).fit(*sample)


def test_an_interval_whose_end_has_an_enormous_hazard():
    # One failure in (0, 1] and one in (1, 1.5]: the maximum has R(1) = 1/2, as R(1.5) is 0.
    model = sb.WeibullMLE(shape=1000).fit(*sb.data.from_intervals([0, 1], [1, 1.5]))
    assert model.log_likelihood_ == pytest.approx(np.log(1 / 4))
