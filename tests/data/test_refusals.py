"""Each refusal names its cause, the first rows concerned and a remedy."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from skbivlife.data._validation import check_sample

NAN, INF = np.nan, np.inf
X = np.array([[3.0, 8.0], [5.0, 5.0], [12.0, 2.0]])
DAY = datetime.timedelta(days=1)
DATES = pd.DataFrame({"a": [1.0], "b": pd.to_datetime(["2020-01-02"])})

BAD_TIMES = [
    ([[1, 2], [-1, NAN]], "Negative values in data.*in row 1. Count times from"),
    (-np.ones((8, 2)), "in rows 0, 1, 2, 3, 4 and 3 more"),
    ([[1, INF], [NAN, 2]], "infinite time.*in row 0.*last time seen working"),
    ([[1, 2], ["12,5", 3]], "not a number, such as '12,5', in row 1.*decimal=','"),
    (pl.DataFrame({"a": ["1", "1,250.5"], "b": [1, 2]}), "'1,250.5', in row 1.*thousands="),
    (DATES, "dates.*2020-01-02.*in row 0. Subtract"),
    (DATES.assign(b=DATES["b"].dt.tz_localize("UTC")), "dates.*in row 0. Subtract"),
    ([[1, 2], [3, datetime.date(2020, 1, 2)]], "dates.*in row 1. Subtract"),
    (pd.DataFrame({"a": [DAY], "b": [24]}), "mixes durations with plain numbers.*one unit"),
    (np.array([[1, 2]], dtype="m8[M]"), "no fixed number of days.*plain numbers"),
    (X > 4, "flags where numbers belong.*rows 0, 1, 2. Times go in X"),
    (pd.DataFrame({"time": [2.0], "event": [True]}), "flags where numbers belong"),
    (X + 1j, "Complex data not supported.*real numbers"),
    (X.T, r"3 columns.*transposed, pass X\.T"),
    (np.ones((5, 4)), "4 columns.*Select the time columns"),
    (X[:, 0], "1 feature.*Reshape your data"),
    (np.empty((0, 2)), r"0 sample\(s\)"),
    (np.empty((3, 0)), r"0 feature\(s\) \(shape=\(3, 0\)\) while a minimum of 2 is required"),
    (np.ones((2, 2, 2)), r"shape \(n, 2\); got shape \(2, 2, 2\)"),
    (None, "single value None"),
    ([[1, 2], [3]], "different lengths.*NaN"),
    (np.broadcast_to(1.0, (10**12, 2)), "1,000,000,000,000 rows.*100 million.*sample_weight"),
]
BAD_FLAGS = [
    ([1, 2, 2], "such as 2, in rows 1, 2.*R's status codes.*status == 1"),
    (["1", "2", "2"], "rows 1, 2.*R's status codes"),
    ([0, -1, 2], "such as -1, in rows 1, 2.*surpyval.*from_intervals"),
    ([0, 0.5, 1], "such as 0.5, in row 1. Use 1 for still working"),
    ([0, NAN, 1], "missing flag beside a real time in row 1. Say whether"),
    (["F", "S", " "], "missing flag beside a real time in row 2"),
    (pd.Series([True, None, False], dtype="boolean"), "missing flag.*row 1"),
    (np.ma.array([0, 1, 1], mask=[0, 0, 1]), "missing flag.*row 2"),
    (["F", "S", "broken"], "not understood, such as 'broken', in row 2.*F/S"),
    (["censored", "yes", "yes"], "mixes.*'yes', in rows 1, 2.*use one of"),
    ([0, 1], r"shape \(2,\), and the times have shape \(3, 1\)"),
    (np.zeros(3, dtype=[("Status", "?"), ("days", "f8")]), r"scikit-survival.*~y\['Status'\]"),
    (np.zeros(3, dtype=[("censored", "?"), ("entri", "f8")]), "'entri'.*with_entry"),
    (np.zeros(3, dtype=[("censored", "?"), ("lower", "f8")]), "both of 'lower' and 'upper'"),
]
BAD_WEIGHTS = [
    ([1, -1, 1], "sample_weight is negative in row 1.*number of copies"),
    ([NAN, 1, INF], "missing.*or infinite in rows 0, 2.*number of copies"),
    ([0, 0, 0], "sample_weight is zero in every row"),
    ([1, 1], r"shape \(2,\), and X has 3 rows. Give one weight a row"),
    (np.ones((3, 2)), "one weight a row"),
]


@pytest.mark.parametrize(("times", "message"), BAD_TIMES)
def test_bad_times(times, message):
    with pytest.raises(ValueError, match=message):
        check_sample(times, n_components=2)


@pytest.mark.parametrize(("censor", "message"), BAD_FLAGS)
def test_bad_flags(censor, message):
    with pytest.raises(ValueError, match=message):
        check_sample(X[:, 0], censor, n_components=1)


@pytest.mark.parametrize(("weight", "message"), BAD_WEIGHTS)
def test_bad_weights(weight, message):
    with pytest.raises(ValueError, match=message):
        check_sample(X, None, weight, n_components=2)


def test_wrong_types():
    with pytest.raises(TypeError, match=r"sparse.*X\.toarray"):
        check_sample(sparse.csr_array(X), n_components=2)
    with pytest.raises(TypeError, match=r"one number a cell; got \{\}"):
        check_sample([1, {}], n_components=1)


def test_flags_are_never_spread_over_components():
    with pytest.raises(ValueError, match=r"one flag a component.*from_series"):
        check_sample(X, [0, 1, 0], n_components=2)
    with pytest.raises(ValueError, match=r"transposed, pass censor\.T"):
        check_sample(X, X.T > 4, n_components=2)


def test_pairs_are_not_single_lifetimes():
    with pytest.raises(ValueError, match=r"2 columns.*\(n,\) or \(n, 1\)"):
        check_sample(X, n_components=1)


def test_pandas_labels_must_agree():
    frame = pd.DataFrame(X, columns=["left", "right"])
    with pytest.raises(ValueError, match=r"indexes in rows 1, 2.*censor\.loc\[X\.index\]"):
        check_sample(frame, (frame > 4).iloc[[0, 2, 1]], n_components=2)
    with pytest.raises(ValueError, match="X and sample_weight have different pandas indexes"):
        check_sample(frame, None, pd.Series(1.0, index=[2, 1, 0]), n_components=2)
    with pytest.raises(ValueError, match=r"by position: pass censor\[\['left', 'right'\]\]"):
        check_sample(frame, frame[["right", "left"]] > 4, n_components=2)
