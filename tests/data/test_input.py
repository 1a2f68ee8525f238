"""Every accepted form of a table gives the clean array, and is left as it was."""

import datetime
import io
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skbivlife.data._validation import check_sample, warn_if_inverted

NAN = np.nan
TIMES = np.array([[3.0, 8.0], [5.0, 5.0], [12.0, 2.0], [0.0, 7.0]])
FLAGS = np.array([[False, True], [False, False], [True, False], [True, False]])
# The same data with the survivor at time 0 written as not observed.
ROWS = [[3, 8], [5, 5], [12, 2], [None, 7]]
GAPPED = np.array(ROWS, dtype=float)
DAYS = [[None if t is None else datetime.timedelta(days=t) for t in row] for row in ROWS]


def polars(rows):
    return pl.DataFrame(rows, schema=["a", "b"], orient="row")


def spelled(yes, no, blank=None):
    return [[no, yes], [no, no], [yes, no], [blank, no]]


def assert_clean(sample):
    assert_array_equal(sample.time, TIMES.T, strict=True)
    assert_array_equal(sample.failed, ~FLAGS.T, strict=True)
    assert_array_equal(sample.weight, np.ones(4), strict=True)
    assert sample.time.flags.c_contiguous
    assert sample.failed.flags.c_contiguous
    assert sample.upper is None
    assert sample.entry is None


TIME_FORMS = {
    "array": TIMES,
    "nan": GAPPED,
    "list": ROWS,
    "integers": TIMES.astype(np.uint8),
    "float32": GAPPED.astype(np.float32),
    "big-endian": TIMES.astype(">f8"),
    "read-only": np.broadcast_to(TIMES, (4, 2)),
    "fortran": np.asfortranarray(TIMES),
    "strided": np.repeat(TIMES, 2, axis=1)[:, ::2],
    "masked": np.ma.masked_equal(np.nan_to_num(GAPPED, nan=-99), -99),
    "masked durations": np.ma.masked_array(TIMES.astype(int).astype("m8[D]"), TIMES == 0),
    "decimal": [[Decimal(int(t)) for t in row] for row in TIMES],
    "text": [[" 3", "8.0"], ["5 ", "5e0"], ["12", "2"], [" NA", "7"]],
    "timedelta": DAYS,
    "hours": (TIMES * 24).astype(int).astype("m8[h]"),
    "pandas": pd.DataFrame(GAPPED),
    "pandas nullable": pd.DataFrame(ROWS).astype({0: "Int64", 1: "Float32"}),
    "pandas objects": pd.DataFrame(ROWS).astype("Int64").astype(object),
    "pandas categories": pd.DataFrame(ROWS).astype("category"),
    "pandas durations": pd.DataFrame(DAYS),
    "pandas duration objects": pd.DataFrame(DAYS).astype(object),
    "polars": polars(ROWS),
    "polars durations": polars(DAYS),
}
FLAG_FORMS = {
    "list": spelled(True, False),
    "integers": spelled(1, 0, 1),
    "floats": np.array(spelled(1, 0), dtype=float),
    "digits": spelled("1.0", " 0", ""),
    "true/false": spelled(" TRUE", "False "),
    "T/F": spelled("T", "F"),
    "yes/no": spelled("Yes", "NO"),
    "F/S": spelled("S", "f"),
    "bytes": np.array(spelled(b"S", b"F", b"")),
    "suspended": spelled("Suspended ", "FAILED"),
    "censored": spelled("censored", "failed", NAN),
    "odd code beside no time": spelled(1, 0, -9),
    "odd word beside no time": spelled("S", "F", "-"),
    "pandas nullable": pd.DataFrame(spelled(True, False), dtype="boolean"),
    "pandas strings": pd.DataFrame(spelled("S", "F"), dtype="string"),
    "pandas categories": pd.DataFrame(spelled("yes", "no"), dtype="category"),
    "polars": polars(spelled(True, False)),
    "polars strings": polars(spelled("S", "F")),
    "polars categories": polars(spelled("S", "F")).cast(pl.Categorical),
}


@pytest.mark.parametrize("form", TIME_FORMS)
def test_forms_of_times(form):
    assert_clean(check_sample(TIME_FORMS[form], FLAGS, n_components=2))


@pytest.mark.parametrize("form", FLAG_FORMS)
def test_forms_of_flags(form):
    assert_clean(check_sample(GAPPED, FLAG_FORMS[form], n_components=None))


@pytest.mark.parametrize("read_csv", [pd.read_csv, pl.read_csv])
def test_spreadsheet_with_spaces_and_an_empty_row(read_csv):
    frame = read_csv(io.BytesIO(b"a,b,c,d\n3, 8,F, s\n5, 5,F, f\n12, 2,S, F\n, 7,, F\n,,,\n"))
    sample = check_sample(frame[["a", "b"]], frame[["c", "d"]], n_components=2)
    assert sample.observed[:, 4].tolist() == [False, False]
    assert_clean(sample.take(slice(4)))


@pytest.mark.parametrize("wrap", [list, pd.Series, pl.Series, pd.DataFrame, np.vstack])
def test_single_lifetimes(wrap):
    sample = check_sample(wrap([4, 9]), wrap([0, 1]), wrap([2, 0]), n_components=1)
    assert sample.time.tolist() == [[4, 9]]
    assert sample.failed.tolist() == [[True, False]]
    assert sample.weight.tolist() == [2, 0]


@pytest.mark.parametrize(
    ("censor", "failed"), [(None, True), (False, True), (True, False), (np.array(True), False)]
)
def test_one_flag_for_all(censor, failed):
    sample = check_sample([[0, NAN]], censor, n_components=2)
    assert sample.failed.tolist() == [[failed], [False]]


def test_durations_keep_fractions_of_a_day():
    sample = check_sample(pd.to_timedelta(["36h", "6h"]), n_components=1)
    assert sample.time.tolist() == [[1.5, 0.25]]


@pytest.mark.parametrize(("weight", "expected"), [(3, [3, 3]), ([True, False], [1, 0])])
def test_forms_of_weights(weight, expected):
    assert check_sample([1, 2], None, weight, n_components=1).weight.tolist() == expected


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_nearly_equal_times_become_a_tie_in_any_unit_and_order(unit):
    X = np.tile([[1, 1 + 1e-13], [1 + 1e-13, 1], [1, 1 + 1e-11]], (12_000, 1)) * unit
    sample = check_sample(X, n_components=2)
    assert_array_equal(sample.tied, np.tile([True, True, False], 12_000))
    assert_array_equal(check_sample(X[:, ::-1], n_components=2).time, sample.time[::-1])


@pytest.mark.parametrize("shape", [(4,), (2, 2)])
def test_callers_arrays_are_neither_changed_nor_shared(shape):
    X = np.asfortranarray(np.reshape([1, 1 + 1e-13, NAN, 2], shape))
    inputs = (X, np.isnan(X), np.arange(shape[0]) % 2.0)
    copies = [array.copy() for array in inputs]
    sample = check_sample(*inputs, n_components=None)
    outputs = (sample.time, sample.failed, sample.weight)
    for given, copy, result in zip(inputs, copies, outputs, strict=True):
        assert_array_equal(given, copy)
        assert given.flags.writeable
        assert not np.shares_memory(given, result)


def test_input_is_read_without_data_frame_libraries(monkeypatch):
    for library in ("pandas", "polars"):
        monkeypatch.setitem(sys.modules, library, None)
    assert_clean(check_sample(ROWS, spelled("S", "F"), n_components=2))


def look(X, censor, weight=None):
    warn_if_inverted(censor, check_sample(X, censor, weight, n_components=None))


@pytest.mark.parametrize("name", ["event", "Status_2", "observed", "isFailed", "E", "uncensored"])
@pytest.mark.parametrize("values", [[0, 1], ["T", "F"]])
def test_names_that_mean_failed_warn(name, values):
    message = f"looks inverted: its column is named '{name}'.*opposite flags.*silence"
    with pytest.warns(UserWarning, match=message):
        look([1, 2], pd.Series(values, name=name))
    with pytest.warns(UserWarning, match=message):
        look([[1, 2], [3, 4]], pl.DataFrame({"censored": values, name: values}))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("censored", [0, 1]),
        ("censoring_status", [0, 1]),
        ("not_failed", [0, 1]),
        ("event_free", [0, 1]),
        (None, [0, 1]),
        ("status", ["F", "S"]),
        ("event", ["failed", "suspended"]),
    ],
)
def test_honest_names_are_quiet(name, values, recwarn):
    look([1, 2], pd.Series(values, name=name))
    assert not recwarn


def test_inverted_life_test_warns(recwarn):
    X = np.array([1, 3, 4, 7, 9, 9, 9, 9, 9])
    look(X, X == 9)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"last time, 9 \(rows 4, 5, 6, 7, 8\).*opposite.*silence"):
        look(X, X < 9)
    with pytest.warns(UserWarning, match="looks inverted"):
        look(X[:5], X[:5] < 9, [1, 1, 1, 1, 5])


def test_honest_small_and_rounded_samples_are_quiet(recwarn):
    rng = np.random.default_rng(0)
    for _ in range(300):
        life = rng.weibull(rng.choice([0.5, 1, 3]), (rng.integers(3, 30), 2))
        stop, step = rng.uniform(0, 2, life.shape), rng.choice([0.01, 0.25, 1])
        look(np.ceil(np.minimum(life, stop) / step), life > stop)
    look([2, 4, 5, 7, 9, 10, 10, 10, 10], [1, 1, 1, 1, 0, 0, 0, 0, 0])
    assert not recwarn
