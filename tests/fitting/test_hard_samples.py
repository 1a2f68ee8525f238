"""Samples on which the search of hard samples once found a fault."""

import pytest
from hard_samples import trial


@pytest.mark.parametrize(
    ("seed", "expected"),
    [
        (1074, "refused"),  # load sharing whose likelihood is unbounded by ties
        (411, "refused"),  # rounded failures that all agree with one lifetime
        (6411, "refused"),  # a rate that runs away along a curved ridge
        (2444, "refused"),  # intervals at perfect dependence
        (6382, "answered"),  # a second peak, higher than independence
        (22302, "answered"),  # the same, among thousands of weighted rows
        (10588, "refused"),  # a flat threshold, whose search takes corrective steps
    ],
)
def test_a_right_answer_or_a_named_refusal(seed, expected):
    *_, outcome, detail = trial(seed, varied=False, seconds=float("inf"))
    assert outcome == expected, detail
