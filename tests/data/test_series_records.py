"""Series systems with masked causes and inspections, mixed tables, and the target of a regression.

Every expected array is written out by hand from the definition of `Sample`.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skbivlife.data import as_target, from_intervals, from_life_tests, from_series, with_entry
from skbivlife.data._sample import BOTH, MASKED
from skbivlife.data._target import is_target, read_target
from skbivlife.data._validation import check_sample

INF, NAN = np.inf, np.nan
TIME = [6, 6, 9, 9, 4, 5, 12]
CAUSE = [1, 2, 3, NAN, NAN, 2, 0]
IS_MASKED = [False, False, False, True, True, False, False]
SINCE = [3, 0, 6, 6, 4, 5, NAN]
FIELD = from_series(TIME, CAUSE, masked=IS_MASKED, since=SINCE)
INSPECTED = from_intervals([[0, 2], [3, 3]], [[2, INF], [3, 7]])


def read(X, censor, weight=None):
    return check_sample(X, censor, weight, n_components=None)


def assert_same(sample, expected):
    for name in ("time", "failed", "weight", "upper", "entry", "cause"):
        assert_array_equal(getattr(sample, name), getattr(expected, name), err_msg=name)


def test_masked_and_inspected_systems():
    sample = read(*FIELD)
    assert_array_equal(FIELD[0].T, [TIME, TIME])
    assert sample.cause.tolist() == [1, 2, BOTH, MASKED, MASKED, 0, 0]
    assert sample.time.tolist() == [[3, 0, 6, 6, 4, 5, 12]] * 2
    assert sample.upper.tolist() == [[6, INF, 9, 9, 4, INF, INF], [INF, 6, 9, 9, 4, 5, INF]]
    assert_array_equal(sample.failed, sample.upper < INF)
    assert sample.is_series_test
    assert not sample.tied.any()


@pytest.mark.parametrize("unknown", [None, "unknown", -1, 0, 2, pd.NA])
@pytest.mark.parametrize("masked", [[False, True], [0, 1], ["no", "Yes"]])
def test_the_cause_of_a_masked_system_is_ignored(unknown, masked):
    X, censor = from_series([2, 5], [1, unknown], masked=masked)
    sample = read(24 * X, censor)
    assert sample.cause.tolist() == [0, MASKED]
    assert sample.upper.tolist() == [[48, 120], [INF, 120]]


def test_arguments_that_add_nothing_give_the_plain_sample():
    plain = from_series([2, 5, 7], [1, 3, 0])
    assert plain[1].dtype == bool
    full = from_series([2, 5, 7], [1, 3, 0], masked=[0, 0, 0], since=[2, 5, 1])
    assert_same(read(*full), read(*plain))


@pytest.mark.parametrize("rows", [[0, 3], [4], [5, 6], [6, 1]])
def test_rows_can_be_split_off(rows):
    X, censor = FIELD
    weight = np.arange(1.0, 8.0)
    assert_same(read(X[rows], censor[rows], weight[rows]), read(X, censor, weight).take(rows))


def test_entry_shortens_the_interval_of_both_components():
    X, censor = FIELD
    sample = read(X, with_entry(censor, [4, 1, 2, 7, 4, 0, 3]))
    assert sample.time.tolist() == [[4, 1, 6, 7, 4, 5, 12]] * 2
    assert_array_equal(sample.cause, read(X, censor).cause)
    with pytest.raises(ValueError, match="entry is after exit in rows 0, 1, 4, 5"):
        read(X, with_entry(censor, 6))


def test_a_blank_inspection_beside_a_failure_is_told():
    with pytest.warns(UserWarning, match="since is missing beside a failure in row 1"):
        X, censor = from_series([2, 5], [1, 2], since=[1, NAN])
    assert read(X, censor).exact[1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cause": [1, NAN]}, "cause is missing.* row 1.*masked="),
        ({"cause": [1, "?"]}, "row 1.*masked="),
        ({"cause": [NAN, 1], "masked": [0, 1]}, "cause is missing.* row 0"),
        ({"masked": [0, NAN]}, "masked is missing.* row 1"),
        ({"masked": [True]}, "masked has 1 rows"),
        ({"since": [1, 6]}, "since is after time in row 1"),
        ({"since": [-1, 2]}, "since has a negative time in row 0"),
        ({"since": pd.Series([1, 2], index=[1, 0])}, "different pandas indexes"),
    ],
)
def test_refusals_of_series_records(arguments, message):
    with pytest.raises(ValueError, match=message):
        from_series(pd.Series([2, 5]), **({"cause": [1, 2]} | arguments))


def test_times_that_left_their_records_are_refused():
    with pytest.raises(ValueError, match="X does not match"):
        read(2 * FIELD[0], FIELD[1])
    X, censor = from_series([2, 5], [1, 0], masked=[0, 1])
    with pytest.raises(ValueError, match="not those of one, in row 1"):
        read(X * [1, 2], censor)


def test_every_kind_of_test_in_one_table():
    first = [4, 8], with_entry([False, True], [1, 0])
    second = from_intervals([1], [2])
    X, censor = from_life_tests(
        first, second, (TIME, CAUSE), masked=IS_MASKED, since=SINCE, pairs=INSPECTED
    )
    sample = read(X, censor)
    assert sample.time[:, :3].tolist() == [[4, 8, 0], [0, 0, 1]]
    assert sample.upper[:, :3].tolist() == [[4, INF, INF], [INF, INF, 2]]
    assert sample.entry[:, :3].tolist() == [[1, 0, 0], [0, 0, 0]]
    assert_same(sample.take(slice(3, 10)), read(*FIELD))
    assert_same(sample.take(slice(10, None)), read(*INSPECTED))
    assert_same(read(*from_life_tests(first, second, FIELD, pairs=INSPECTED)), sample)
    with pytest.raises(ValueError, match="masked and since describe"):
        from_life_tests(first, masked=[True, False])


@pytest.mark.parametrize(
    ("X", "censor"),
    [
        ([3, 5], None),
        ([[3], [5]], ["F", "S"]),
        ([[3, NAN], [5, 2]], [[0, 1], [1, 0]]),
        INSPECTED,
        FIELD,
        (FIELD[0], with_entry(FIELD[1], 3.5)),
        from_series([2, 5], [1, 0], masked=[0, 1]),
    ],
)
def test_a_target_holds_every_kind_of_censor(X, censor):
    y = as_target(X, censor)
    assert y.shape == (len(X),)
    assert is_target(y)
    assert not is_target(censor)
    assert_same(read_target(y, 2), read(X, censor, 2))
    with pytest.raises(ValueError, match="y of AFTRegressor"):
        read(X, y)


def test_scikit_survivals_target():
    y = np.array([(True, 3.0), (False, 5.0)], dtype=[("cens", bool), ("days", float)])
    assert is_target(y)
    assert_same(read_target(y), read([3, 5], [False, True]))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "y is None"),
        ([True, False], "plain flags"),
        ([[0, 1], [1, 1]], "plain flags"),
        (pd.Series([3.5, 8]), "plain numbers"),
        (INSPECTED[1], "not those of a target"),
        (np.ones(2, dtype=[("censored", bool), ("time", float)]), "layout of scikit-survival"),
    ],
)
def test_anything_else_is_no_target(y, message):
    with pytest.raises(ValueError, match=f"{message}.*as_target"):
        read_target(y)


def test_working_systems_that_were_masked_are_pointed_out():
    time = [6, 12, 18, 24]
    since = [0, 6, 12, 24]
    with pytest.warns(UserWarning, match=r"masked is true in row 3.*cause 0"):
        from_series(time, [1, 2, None, None], masked=[0, 0, 1, 1], since=since)
    from_series(time, [1, 2, None, 0], masked=[0, 0, 1, 0], since=since)
    # Beside a working system, or a known cause at an exact time, the row is meant as a failure.
    from_series(time, [1, 0, None, None], masked=[0, 0, 1, 1], since=since)
    from_series(time, [1, 2, None, None], masked=[0, 0, 1, 1], since=[6, 6, 12, 24])
