"""Intervals and entry times, from their builders to the checked sample."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import train_test_split

from skbivlife.data import from_intervals, with_entry
from skbivlife.data._validation import check_sample, warn_if_inverted

NAN, INF = np.nan, np.inf
# Left-censored and exact; interval and survivor; not observed and interval.
LOWER = np.array([[0, 3], [2, 6], [0, 1.0]])
UPPER = np.array([[4, 3], [5, INF], [INF, 2]])


def check(X, censor):
    return check_sample(X, censor, n_components=None)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        (LOWER, UPPER),
        (pd.DataFrame(LOWER).replace(0, NAN), pd.DataFrame(UPPER).replace(INF, NAN)),
    ],
)
def test_intervals(lower, upper):
    X, censor = from_intervals(lower, upper)
    assert_array_equal(X, [[4, 3], [5, 6], [NAN, 2]])
    assert censor.shape == (3,)
    assert censor["censored"].tolist() == [[False, False], [False, True], [True, False]]
    sample = check(X, censor)
    assert_array_equal(sample.time, LOWER.T)
    assert_array_equal(sample.upper, UPPER.T)
    assert sample.exact.T.tolist() == [[False, True], [False, False], [False, False]]
    assert sample.upper.flags.c_contiguous


@pytest.mark.parametrize("shape", [(3,), (3, 1)])
def test_single_lifetimes(shape):
    X, censor = from_intervals(LOWER[:, 1].reshape(shape), UPPER[:, 1].reshape(shape))
    assert X.shape == shape
    sample = check(X, with_entry(censor, [0, 1, 1.5]))
    assert sample.time.tolist() == [[3, 6, 1.5]]
    assert sample.upper.tolist() == [[3, INF, 2]]
    assert sample.entry.tolist() == [[0, 1, 1.5]]


def test_plain_data_in_records_stay_plain():
    X, censor = from_intervals([[1, 2]], [[1 + 1e-14, INF]])
    sample = check(X, with_entry(censor, 0))
    assert sample.failed.tolist() == [[True], [False]]
    assert sample.upper is None
    assert sample.entry is None


def test_rounding_error_does_not_hide_a_tie_or_an_overlap():
    above = 0.1 + 0.2
    lower, upper = [[0.3, above], [0.1, above], [0, 0]], [[0.3, above], [0.3, above], [0.3, above]]
    sample = check(*from_intervals(lower, upper))
    assert sample.tied.tolist() == [True, False, False]
    assert sample.exact.T.tolist() == [[True, True], [False, True], [False, False]]
    assert_array_equal(sample.upper[0], sample.upper[1])


def test_records_are_split_with_their_rows_and_left_alone():
    X, censor = from_intervals(LOWER, UPPER)
    censor = with_entry(censor, [1, 3, 0])
    X, _, censor, _ = train_test_split(X, censor, train_size=2, shuffle=False)
    before = censor.copy()
    sample = check(X, censor)
    assert sample.time.T.tolist() == [[1, 3], [3, 6]]
    assert sample.entry.T.tolist() == [[1, 1], [3, 3]]
    assert_array_equal(censor, before)
    assert censor.flags.writeable


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (2, [[2, 2], [2, 2], [2, 2]]),
        ([1, 2, 3], [[1, 1], [2, 2], [3, 3]]),
        ([1, 2], [[1, 2], [1, 2], [1, 2]]),
        ([[0, 1], [2, 3], [4, 5]], [[0, 1], [2, 3], [4, 5]]),
    ],
)
def test_forms_of_entry(entry, expected):
    sample = check(np.full((3, 2), 5), with_entry([["F", "S"]] * 3, entry))
    assert sample.entry.T.tolist() == expected
    assert sample.failed.T.tolist() == [[True, False]] * 3
    assert sample.entry.flags.c_contiguous


def test_two_entries_for_two_pairs_are_one_a_row():
    assert with_entry(np.zeros((2, 2)), [1, 2])["entry"].tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize("censor", [None, False])
def test_entry_alone_gives_the_shape(censor):
    sample = check([[3, 4]], with_entry(censor, [[1, 2]]))
    assert sample.failed.tolist() == [[True], [True]]
    assert sample.entry.tolist() == [[1], [2]]


def test_entry_is_replaced():
    assert with_entry(with_entry([0, 1], 5), [1, 2])["entry"].tolist() == [1, 2]


def test_missing_entry_and_flag_beside_a_missing_time():
    censor = with_entry([[0, None], [None, None]], [[1, NAN], [2, 2]])
    assert check([[3, NAN], [NAN, NAN]], censor).entry.T.tolist() == [[1, 0], [0, 0]]
    with pytest.raises(ValueError, match="missing flag beside a real time in row 0"):
        check([[3, 4], [NAN, NAN]], censor)


def test_entry_at_exit_up_to_rounding_error():
    assert check([0.3], with_entry([1], 0.1 + 0.2)).entry.tolist() == [[0.3]]


def test_entry_does_not_hide_a_name_that_means_failed():
    with pytest.warns(UserWarning, match="looks inverted"):
        with_entry(pd.Series([1, 0], name="event"), 1)


def test_failures_found_at_the_last_inspection_are_no_sign_of_inversion(recwarn):
    X, censor = from_intervals([1, 2, 3, 4, 8, 8, 8, 8, 8], [INF] * 4 + [9] * 5)
    warn_if_inverted(censor, check(X, censor))
    assert not recwarn


@pytest.mark.parametrize(
    ("X", "censor", "entry", "message"),
    [
        ([3, 4], [0, 1], [1, 5], "entry is after exit in row 1.*ages in one unit"),
        ([3, 4], [0, 1], [NAN, 1], "entry is missing beside a real time in row 0. Use 0"),
        ([[3, NAN]], [[0, 1]], 1, "has no time in row 0.*censored at its entry.*entry 0"),
        (*from_intervals([0, 1], [4, 2]), 2, "entry is after exit in row 1"),
        (*from_intervals([0, 1], [4, INF]), 2, "entry is after exit in row 1"),
        ([[3, 4]] * 3, None, [1, 1, 1], "one flag a component"),
        ([3, 4], None, 1, "cannot tell the number of rows"),
        ([3, 4], [0, 1], [1, 1, 1], r"entry has shape \(3,\)"),
        ([3, 4], [0, 1], [1, -1], "entry has a negative time in row 1"),
        ([3, 4], pd.Series([0, 1]), pd.Series([1, 2], [1, 0]), "different pandas indexes"),
    ],
)
def test_bad_entry(X, censor, entry, message):
    with pytest.raises(ValueError, match=message):
        check(X, with_entry(censor, entry))


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 5], [2, 4], "lower is above upper in row 1. Give the last time seen working"),
        ([INF], [INF], "lower has an infinite time"),
        ([-INF], [1], "lower has a negative time"),
        ([1, 2], [3], "both ends"),
        (LOWER, UPPER[:, 0], "upper has 1 feature"),
        (pd.Series([1, 2]), pd.Series([3, 4], [1, 0]), "different pandas indexes"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        from_intervals(lower, upper)


def test_times_and_flags_must_still_match_the_ends():
    X, censor = from_intervals(LOWER, UPPER)
    with pytest.raises(ValueError, match=r"does not match.*rows 0, 1, 2.*pipeline step"):
        check(X / 12, censor)
    censor["censored"][1, 0] = True
    with pytest.raises(ValueError, match=r"contradicts.*row 1.*from_intervals"):
        check(X, censor)
