"""The functions of skbivlife.data, on cases small enough to work by hand."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skbivlife.data import (
    censor_series,
    censor_type1,
    censor_type2,
    from_failures,
    from_life_tests,
    from_long,
    from_series,
)

NAN, INF = np.nan, np.inf
LIVES = np.array([[1.0, 7.0], [6.0, 2.0], [4.0, 4.0]])


def assert_data(result, X, censor):
    assert_array_equal(result[0], np.array(X, dtype=float), strict=True)
    assert_array_equal(result[1], np.array(censor, dtype=bool), strict=True)
    assert result[0].flags.writeable


@pytest.mark.parametrize(
    ("limits", "X", "censor"),
    [
        (4, [[1, 4], [4, 2], [4, 4]], [[0, 1], [1, 0], [0, 0]]),
        ([INF, 3], [[1, 3], [6, 2], [4, 3]], [[0, 1], [0, 0], [0, 1]]),
        ([9, 1, 5], [[1, 7], [1, 1], [4, 4]], [[0, 0], [1, 1], [0, 0]]),
        ([[9, 5], [3, 9], [9, 1]], [[1, 5], [3, 2], [4, 1]], [[0, 1], [1, 0], [0, 1]]),
    ],
)
def test_type1(limits, X, censor):
    assert_data(censor_type1(LIVES, limits), X, censor)


def test_two_limits_for_two_pairs_are_one_a_component():
    assert_data(censor_type1(LIVES[:2], [5, 3]), [[1, 3], [5, 2]], [[0, 1], [1, 0]])


def test_type2_waits_for_both_components():
    assert_data(censor_type2(LIVES, 2), [[1, 6], [6, 2], [4, 4]], [[0, 1], [0, 0], [0, 0]])
    assert_data(censor_type2(LIVES, 3), LIVES, np.zeros((3, 2)))


def test_single_lifetimes_keep_their_shape():
    assert_data(censor_type1([[1], [6]], 5), [[1], [5]], [[0], [1]])
    assert_data(censor_type1([1, 6], [0.5, 9]), [0.5, 6], [1, 0])
    assert_data(censor_type2([3, 9, 3, 1], 2), [3, 3, 3, 1], [0, 1, 0, 0])


def test_series():
    X, censor = [[1, 1], [2, 2], [4, 4]], [[0, 1], [1, 0], [0, 0]]
    assert_data(censor_series(LIVES), X, censor)
    assert_data(from_series([1, 2, 4], [1, 2, 3]), X, censor)
    assert_data(from_series([5, None], [0, None]), [[5, 5], [NAN, NAN]], [[1, 1], [1, 1]])


def test_failures():
    assert_data(from_failures([9, 2], 4), [9, 2, 9, 9], [0, 0, 1, 1])


def test_life_tests():
    assert_data(
        from_life_tests(component1=([1, 5], ["F", "S"]), component2=([2], None), system=([3], [2])),
        [[1, NAN], [5, NAN], [NAN, 2], [3, 3]],
        [[0, 1], [1, 1], [1, 0], [1, 0]],
    )
    with pytest.warns(UserWarning, match="looks inverted"):
        from_life_tests(component1=([1, 5], pd.Series([1, 0], name="event")))


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (censor_type1, (LIVES, [1, 2, 3, 4]), r"limits has shape \(4,\).*one a component"),
        (censor_type1, (LIVES, [1, NAN, 2]), "limits is missing in row 1. Use infinity"),
        (censor_type1, (LIVES, -1), "limits has a negative time"),
        (censor_type2, (LIVES, 4), "n_failures must be a whole number from 1 to 3"),
        (censor_type2, ([1, NAN], 1), "missing time.*row 1.*complete lifetimes"),
        (censor_series, ([1, 2],), "Reshape your data"),
        (from_failures, ([1, 2, 3], 2), "includes the failed units.*from 3"),
        (from_failures, ([1], 10**9), "to 100,000,000"),
        (from_failures, ([1, NAN], 5), "missing.*row 1. List only"),
        (from_series, ([1, 2, 3], [4, 1, NAN]), "not 0, 1, 2 or 3 in rows 0, 2. Use 1 or 2"),
        (from_series, ([1, 2], [True, False]), "cause has flags.*Use 1 or 2"),
        (from_series, ([1], ["pump"]), "'pump', in row 0. Use 1 or 2"),
        (from_series, ([1, 2], [1]), "one cause a time"),
        (from_series, (pd.Series([1, 2]), pd.Series([1, 2], [1, 0])), "different pandas indexes"),
        (from_life_tests, (), "at least one"),
        (from_life_tests, ([4.0, 1.0],), r"component1 must be a tuple.*\(time, censor\)"),
        (from_life_tests, (None, ([1, -1], None)), "In component2: Negative.*row 1"),
    ],
)
def test_refusals(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


LONG = {"id": ["b", "a ", "c", "a"], "eye": list("RRLL"), "t": [5, 8, 6, 2], "e": [1, 0, 0, 1]}
WIDE = [[2, 8], [NAN, 5], [6, NAN]], [[0, 1], [1, 0], [1, 1]]


def widen(table=LONG, **names):
    return from_long(table, **{"pair": "id", "time": "t", "event": "e", "component": "eye"} | names)


@pytest.mark.parametrize("wrap", [dict, pd.DataFrame, pl.DataFrame])
def test_long_table_in_any_order_with_an_empty_row(wrap):
    for order in itertools.permutations(range(4)):
        table = {name: [*(column[i] for i in order), None] for name, column in LONG.items()}
        assert_data(widen(wrap(table)), *WIDE)


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("event", [True, False, False, True]),
        ("event", list("TFFT")),
        ("event", list("FSSF")),
        ("event", ["yes", "no", "no", "yes"]),
        ("event", ["failed", "censored", "suspended", "failed"]),
        ("censor", [0, 1, 1, 0]),
        ("censor", list("FTTF")),
        ("censor", list("FSSF")),
    ],
)
def test_long_flags(kind, flags):
    assert_data(widen(LONG | {"flag": flags}, **{"event": None, kind: "flag"}), *WIDE)


def test_long_without_component_follows_the_rows():
    assert_data(widen(component=None), [[8, 2], [5, NAN], [6, NAN]], [[1, 0], [0, 1], [1, 1]])


def test_long_serial_numbers_are_not_rounded():
    table = {"id": [2**60 + 1, 2**60, None], "t": [1, 2, None], "e": [1, 1, None]}
    assert_data(widen(pl.DataFrame(table), component=None), [[2, NAN], [1, NAN]], [[0, 1], [0, 1]])


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        ({"status": LONG["e"]}, {"event": None, "censor": "status"}, "inverted.*as event="),
        ({"censored": LONG["e"]}, {"event": "censored"}, "inverted.*as censor="),
        ({"id": list("bAca")}, {}, "'A' and 'a' look alike"),
        ({"id": ["b", "\xe9", "c", "e\u0301"]}, {}, "look alike.*spell them the same"),
    ],
)
def test_long_warnings(change, names, message):
    with pytest.warns(UserWarning, match=message):
        widen(LONG | change, **names)


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        ({"id": list("baaa")}, {}, "Pair 'a' appears more than twice in rows 1, 2, 3. Keep one"),
        ({"id": list("baaa")}, {"component": None}, "more than twice"),
        ({"eye": list("RLLL")}, {}, "Pair 'a' has the same component twice in rows 1, 3"),
        ({"eye": list("RrLL")}, {}, r"two labels.*\['L', 'R', 'r'\]"),
        ({"id": [1, NAN, 2, 3]}, {}, "pair has no label beside a real time in row 1"),
        ({"id": [1, "1", 2, 3]}, {}, "cannot be sorted.*one type"),
        ({"e": [2, 1, 1, 2]}, {}, "rows 0, 3.*R's status codes.*status == 2"),
        ({"e": [1, None, 0, 1]}, {}, "event has a missing flag beside a real time in row 1"),
        ({"t": [1, 2]}, {}, "one length"),
        ({}, {"time": "age"}, "time='age' is not a column.*'id', 'eye'"),
        ({}, {"censor": "e"}, "exactly one"),
        ({}, {"event": None}, "exactly one"),
    ],
)
def test_long_refusals(change, names, message):
    with pytest.raises(ValueError, match=message):
        widen(LONG | change, **names)


COVARIATES = LONG | {"age": [50, None, 70, 40], "site": list("xyzy"), "risk": [9, 11, 6, 10]}


@pytest.mark.parametrize("wrap", [dict, pd.DataFrame, pl.DataFrame])
def test_long_covariates(wrap):
    *wide, Z = widen(wrap(COVARIATES), per_pair=["age", "site"], per_component="risk")
    assert_data(wide, *WIDE)
    assert isinstance(Z, wrap)
    expected = {"age": [40, 50, 70], "site": list("yxz"), "risk1": [10, 9, 6], "risk2": [11, 9, 6]}
    assert {name: list(Z[name]) for name in getattr(Z, "columns", Z)} == expected


def test_long_covariates_keep_their_type_and_the_pairs_labels():
    table = pd.DataFrame(COVARIATES, index=[7, 7, 1, 0]).astype({"site": "category"})
    Z = widen(table, per_pair=["site"])[2]
    assert Z.index.tolist() == ["a", "b", "c"]
    assert Z["site"].dtype == table["site"].dtype


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"per_pair": ["risk"]}, "'risk' differs within a pair in rows 1, 3.*per_component"),
        ({"per_component": ["dose"]}, "per_component='dose' is not a column"),
        ({"per_pair": ["age", "age"]}, "some are equal"),
    ],
)
def test_long_covariate_refusals(names, message):
    with pytest.raises(ValueError, match=message):
        widen(COVARIATES, **names)
