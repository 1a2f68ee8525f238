"""Tables that would give a wrong number are read rightly, or else the user is told."""

import enum

import numpy as np
import pandas as pd
import polars as pl
import pytest
from _models import LEE
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import skbivlife as sb
from skbivlife import data
from skbivlife.data._validation import check_sample
from skbivlife.datasets import load_retinopathy

X, CENSOR = load_retinopathy(return_X_y=True)
MODEL = sb.LeeBVWEstimator().fit(X, CENSOR)
BLANKED = np.where(CENSOR, np.nan, X)
LOST = np.where(~CENSOR & (np.arange(197)[:, None] % 3 == 0) & [False, True], np.nan, X)
DAYS = np.round(X * 86_400).astype("m8[s]")
HOURS = pd.Timedelta(hours=48)
LONG = pd.DataFrame(
    {
        "id": np.repeat(np.arange(197), 2),
        "eye": ["treated", "control"] * 197,
        "time": X.ravel(),
        "event": ~CENSOR.ravel(),
    }
)

ENTRY_POINTS = {
    "fit": lambda times, censor: sb.IndependentWeibull().fit(times, censor),
    "one lifetime": lambda times, censor: sb.WeibullMLE().fit(times[:, 1], censor[:, 1]),
    "score": MODEL.score,
    "test": lambda times, censor: sb.independence_test(sb.LeeBVWEstimator(), times, censor),
    "empirical": lambda times, censor: sb.empirical_reliability(times, censor, 10, system=2),
    "as_target": data.as_target,
    "from_life_tests": lambda times, censor: data.from_life_tests((times[:, 1], censor[:, 1])),
    "from_series": lambda times, censor: data.from_series(times[:, 1], 2 * ~censor[:, 1]),
    "from_long": lambda times, censor: widen(LONG.assign(time=times.ravel())),
}


def widen(table, **options):
    names = {"pair": "id", "time": "time", "event": "event", "component": "eye"}
    return data.from_long(table, **names | options)


def told(words):
    """Expect a warning, which the test settings turn into an error, so that no fit follows."""
    return pytest.raises(UserWarning, match=words)


@pytest.mark.parametrize("use", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_blank_times(use):
    with told("A survivor has no time in rows 0, .*last seen working"):
        use(BLANKED, CENSOR)
    with told("A failure has no time in rows .*from_intervals"):
        use(LOST, CENSOR)


def test_blank_survivors_in_other_forms():
    with told("no time in rows 2, 3.*not yet failed"):
        sb.WeibullMLE().fit([40, 90, None, None])
    with told("A survivor has no time"):
        sb.WeibullMLE().fit(*data.from_intervals(BLANKED[:, 0], BLANKED[:, 0]))
    with told("A survivor has no time in row 2"):
        check_sample([40, 90, None], ["F", "F", "S"], n_components=1)
    some_failed = ~CENSOR.all(axis=1)
    with told("Every survivor has a missing time.*leave censor out"):
        sb.LeeBVWEstimator().fit(BLANKED[some_failed], CENSOR[some_failed])
    sb.LeeBVWEstimator().fit(BLANKED[some_failed])


def test_separate_tests_and_empty_rows_are_quiet():
    lives = LEE.rvs(60, 0)
    alone = (lives[:20, 0], None), (lives[20:40, 1], None)
    series = lives[40:].min(axis=1), 1 + lives[40:].argmin(axis=1)
    for more in ({}, {"system": series}, {"pairs": (lives[40:], None)}):
        times, censor = data.from_life_tests(*alone, **more)
        for flags in (censor, censor & ~np.isnan(times)):
            check_sample(times, flags, n_components=2)
    empty = np.full((3, 2), np.nan)
    check_sample(np.vstack([X, empty]), np.vstack([CENSOR, empty]), n_components=2)
    check_sample(LOST, CENSOR, ~np.isnan(LOST).any(axis=1), n_components=2)


def test_the_summary_counts_what_was_left_out():
    times = np.vstack([LOST, [np.nan, np.nan]])
    with pytest.warns(UserWarning, match="A failure has no time"):
        model = sb.LeeBVWEstimator().fit(times, np.vstack([CENSOR, [True, True]]))
    n_lost = np.isnan(LOST).sum()
    expected = f"left out: 1 row without a time, {n_lost} failures whose time is missing"
    assert expected in repr(model.summary())
    assert "left out" not in repr(MODEL.summary())


def test_the_summary_counts_masked_and_inspected_systems():
    table = data.from_series(
        time=[2, 3, 4, 6, 6, 7, 9],
        cause=[1, 2, None, 1, None, 2, 0],
        masked=[0, 0, 1, 0, 1, 0, 0],
        since=[2, 3, 4, 3, 3, 5, None],
    )
    lines = repr(sb.IndependentWeibull().fit(*table).summary()).splitlines()
    assert lines[1] == "7 rows, 0 ties, 3 system failures in intervals, 2 masked causes"
    assert lines[2] == "component 1: 2 failures, 3 survivors"
    assert "confidence_interval" in lines[-1]


@pytest.mark.parametrize(
    ("times", "flags"),
    [
        (["time1", "time2"], ["cens1", "cens2"]),
        (["left_t", "right_t"], ["left_c", "right_c"]),
        (["left_t", "right_t"], ["censLeft", "censRight"]),
        (["ta", "tb"], ["ca", "cb"]),
        (["b__time1", "a__time2"], ["cens1", "cens2"]),
        (["Pump hours", "Motor hours"], ["pump running?", "motor running?"]),
    ],
)
def test_crossed_column_names(times, flags):
    table = pd.DataFrame(X, columns=times)
    censor = pd.DataFrame(CENSOR, columns=flags)
    check_sample(table, censor, n_components=2)
    with told("columns look crossed.*by position"):
        check_sample(table, censor[flags[::-1]], n_components=2)


def test_builders_check_labels_too():
    lives = pd.DataFrame(X, columns=["time1", "time2"])
    with told("crossed"):
        data.from_intervals(lives, pd.DataFrame(X + 1, columns=["upper2", "upper1"]))
    with told("crossed"):
        data.censor_type1(lives, pd.Series({"stop2": 10, "stop1": 20}))
    with pytest.raises(ValueError, match="different pandas indexes"):
        data.censor_type1(lives, lives["time1"][::-1])
    with pytest.raises(ValueError, match="different pandas indexes"):
        data.with_entry(pd.DataFrame(CENSOR), lives[::-1] / 2)


USES_OF_A_DURATION = {
    "t": lambda times: sb.WeinmanBVE().fit(times, CENSOR).reliability(HOURS),
    "interval": lambda times: sb.reliability_ci(sb.WeinmanBVE().fit(times, CENSOR), [HOURS]),
    "empirical": lambda times: sb.empirical_reliability(times, CENSOR, HOURS),
    "horizon": lambda times: sb.metrics.neg_integrated_brier_score(
        sb.WeinmanBVE().fit(times, CENSOR), times, CENSOR, horizon=HOURS
    ),
    "plot": lambda times: sb.plotting.plot_reliability(
        sb.WeinmanBVE().fit(times, CENSOR), t=[HOURS, 2 * HOURS], ax=Figure().subplots()
    ),
    "resolution": lambda times: sb.WeinmanBVE(resolution=HOURS).fit(times, CENSOR),
    "entry": lambda times: sb.WeinmanBVE().fit(times, data.with_entry(CENSOR, HOURS / 100)),
    "end": lambda times: data.from_intervals(times, DAYS * 2),
    "since": lambda times: data.from_series(times[:, 0], np.ones(197), since=DAYS[:, 0] / 2),
    "limit": lambda times: data.censor_type1(times, HOURS),
    "other test": lambda times: data.from_life_tests((times[:, 0], None), (DAYS[:, 1], None)),
    "new data": lambda times: sb.WeinmanBVE().fit(times, CENSOR).score(DAYS, CENSOR),
    "regression": lambda times: (
        sb.AFTRegressor()
        .fit(X[:, :1], data.as_target(times[:, 1], CENSOR[:, 1]))
        .predict_reliability(X[:1, :1], HOURS)
    ),
}


@pytest.mark.parametrize("use", USES_OF_A_DURATION.values(), ids=USES_OF_A_DURATION)
def test_a_duration_needs_times_that_were_durations(use):
    use(DAYS)
    with told("read as days.*plain numbers"):
        use(X)


def test_days_from_a_builder_are_known_as_such_until_they_are_rescaled():
    times, censor = data.censor_type1(DAYS[:, 0], 50)
    model = sb.WeibullMLE().fit(times[::2], censor[::2])
    assert model.reliability(HOURS) == model.reliability(2)
    with told("read as days"):
        model.fit(times / 365, censor).reliability(HOURS)


def test_years_are_no_fixed_number_of_days():
    with pytest.raises(ValueError, match=r"unit 'Y'.*plain numbers"):
        MODEL.reliability(np.timedelta64(1, "Y"))


@pytest.mark.parametrize(("ascending", "word"), [(True, "earlier"), (False, "later")])
def test_a_long_table_that_is_sorted_by_time(ascending, word):
    assert_array_equal(widen(LONG, component=None)[0], X)
    with told(f"nearly every pair is its {word}.*component="):
        widen(LONG.sort_values(["id", "time"], ascending=ascending), component=None)


Eye = enum.Enum("Eye", ["treated", "control"])
EyeText = enum.StrEnum("EyeText", ["treated", "control"])
ORDER = ["placebo", "treated", "control"]


@pytest.mark.parametrize(
    "table",
    [
        LONG.astype({"eye": pd.CategoricalDtype(ORDER, ordered=True)}),
        LONG.assign(eye=list(Eye) * 197),
        LONG.to_dict("list") | {"eye": list(EyeText) * 197},
        pl.DataFrame(LONG.to_dict("list")).cast({"eye": pl.Enum(ORDER)}),
    ],
    ids=["categorical", "enum", "text enum", "polars"],
)
def test_components_keep_an_order_of_their_own(table):
    assert_array_equal(widen(table)[0], X)


def test_components_without_an_order_sort_as_text():
    for table in (LONG, LONG.astype({"eye": pd.CategoricalDtype(ORDER)})):
        assert_array_equal(widen(table)[0], X[:, ::-1])


@pytest.mark.parametrize("codes", [(0, 1), (1, 2), (0, 3)])
@pytest.mark.parametrize("times", [X[:, 0], np.ceil(X[:, 0])])
def test_a_status_column_is_no_lifetime(times, codes):
    table = np.c_[times, np.where(CENSOR[:, 0], *codes)]
    for columns, which in ((table, "second"), (table[:, ::-1], "first")):
        with pytest.raises(ValueError, match=f"{which} column of X looks like flags.*=False"):
            sb.LeeBVWEstimator().fit(columns)
    check_sample(table, False, n_components=2)


@pytest.mark.parametrize("model", [sb.LeeBVWEstimator(), sb.MarshallOlkinBVW()], ids=repr)
def test_inverted_flags_of_pairs(model):
    with told("looks inverted.*shared ends of follow-up"):
        model.fit(X, ~CENSOR)
    times, censor = data.censor_type1(LEE.rvs(60, 0).min(axis=1), 1.0)
    times, censor = data.from_series(times, np.where(censor, 0, 1 + np.arange(60) % 2))
    with told("looks inverted.*survivors of a test"):
        model.fit(times, ~censor)


@pytest.mark.parametrize("name", ["delta", "relapse", "fustat", "d", "recurrence_"])
def test_names_of_event_flags(name):
    with told(f"looks inverted: its column is named '{name}1'"):
        sb.WeinmanBVE().fit(X, pd.DataFrame(CENSOR, columns=[f"{name}1", f"{name}2"]))


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("120+", r"mark of a survivor, such as '120\+', in row 1. Split"),
        ("> 120", "mark of a survivor"),
        ("<5", "upper bound.*from_intervals"),
        ("100-200", "a range.*from_intervals"),
        ("2020-01-31", "dates as text.*to_datetime"),
        ("31.01.2020 08:00", "dates as text"),
        ("1/31/20", "dates as text"),
        ("31 Jan 2020", "dates as text"),
        ("3 days 04:00:00", "durations as text.*to_timedelta"),
        ("1.234.567", "thousands="),
    ],
)
def test_text_is_named_for_what_it_is(cell, words):
    with pytest.raises(ValueError, match=words):
        check_sample(["90", cell], n_components=1)


def test_the_recipe_for_marked_survivors():
    text = pd.Series(["90", "120+", "> 7", "8*"])
    with pytest.raises(ValueError, match="In pandas") as refusal:
        check_sample(text, n_components=1)
    names = {"text": text}
    exec(str(refusal.value).partition("In pandas: ")[2][:-1].replace(" and ", ";"), names)
    sample = check_sample(names["times"], names["censor"], n_components=1)
    assert sample.time.tolist() == [[90, 120, 7, 8]]
    assert sample.failed.tolist() == [[True, False, False, False]]


def test_flags_from_a_tilde_and_from_letters():
    with pytest.raises(ValueError, match=r"operator ~.*flags == 0"):
        check_sample(X, ~CENSOR.astype(int), n_components=2)
    sample = check_sample(X, np.where(CENSOR, "C", "F"), n_components=2)
    assert_array_equal(sample.failed, ~CENSOR.T)
    with pytest.raises(ValueError, match="censored or complete"):
        check_sample(X, np.where(CENSOR, "S", "C"), n_components=2)


def test_a_pyarrow_table():
    arrow = pytest.importorskip("pyarrow")
    times = arrow.table({"time1": X[:, 0], "time2": X[:, 1]})
    flags = arrow.table({"cens1": CENSOR[:, 0], "cens2": CENSOR[:, 1]})
    model = sb.LeeBVWEstimator().fit(times, flags)
    assert model.params_ == MODEL.params_
    with pytest.raises(ValueError, match="feature names should match"):
        model.score(times.select([1, 0]), flags.select([1, 0]))
    with told("crossed"):
        model.fit(times, flags.select([1, 0]))
    with told("named 'event1'"):
        model.fit(times, flags.rename_columns(["event1", "event2"]))
    wide, _, covariates = widen(arrow.table(LONG.to_dict("list")), per_component=["time"])
    assert_array_equal(covariates["time2"], wide[:, 1])


def test_weights_that_were_normalised():
    with pytest.warns(UserWarning, match="sample_weight sums to 1.*Multiply"):
        model = sb.LeeBVWEstimator().fit(X, CENSOR, np.full(197, 1 / 197))
    assert_allclose(model.delta_, MODEL.delta_, rtol=1e-5)
    with told("sums to 1"):
        sb.empirical_reliability(X, CENSOR, 10, sample_weight=np.full(197, 1 / 197))


def test_a_spreadsheets_total_and_empty_rows():
    with told("last row of X is the sum of the others"):
        sb.LeeBVWEstimator().fit(np.vstack([X, X.sum(axis=0)]))
    sb.IndependentWeibull().fit(
        *data.from_series([3, 5, 8, 9, None, None], [1, 2, 1, 0, None, None])
    )
