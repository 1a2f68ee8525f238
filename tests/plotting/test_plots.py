"""The plots draw the right numbers, on the axes given."""

import sys
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from _models import ALL, draw, over
from numpy.testing import assert_allclose
from plotting._figures import bands, curves, is_straight, legend, marks, steps
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sk
from skbivlife import plotting
from skbivlife.data import from_intervals, from_series, with_entry
from skbivlife.distributions import LeeDistribution

X, CENSOR = sk.datasets.load_retinopathy(return_X_y=True)
TRUTH = LeeDistribution(1.0, 1.5, 0.5, 0.6)
RATS = sk.datasets.load_rats(return_X_y=True)
quick_reliability = partial(plotting.plot_reliability, confidence_level=None)
WITH_DATA = [quick_reliability, plotting.plot_probability, plotting.plot_pairs]


@pytest.fixture(scope="module")
def lee():
    return sk.LeeBVWEstimator().fit(X, CENSOR)


def test_missing_matplotlib_names_the_extra(lee, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skbivlife\[plot\]"):
        plotting.plot_reliability(lee)


def test_a_new_figure_is_not_shown(lee, monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    ax = plotting.plot_reliability(lee)
    assert ax.figure.number in plt.get_fignums()
    plt.close(ax.figure)


@pytest.mark.parametrize("plot", WITH_DATA)
def test_column_names_stay_text(plot, ax):
    frame = pd.DataFrame(X, columns=[r"$\bad{$", "_second"])
    options = {} if plot is plotting.plot_pairs else {"system": [1, 2]}
    assert plot(sk.WeinmanBVE().fit(frame, CENSOR), frame, CENSOR, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()  # mathtext would refuse the first name
    assert "_second" in " ".join([*legend(ax), ax.get_ylabel()])


def test_curves_bands_and_steps_are_the_public_numbers(lee, ax):
    systems, t = ["series", "parallel", 1], [10.0, 20.0, 40.0]
    options = {"system": systems, "t": t, "confidence_level": 0.9, "band": "delta"}
    plotting.plot_reliability(lee, X, CENSOR, ax=ax, **options)
    assert legend(ax)[3:] == ["90% pointwise band (delta method)", "Kaplan-Meier"]
    assert ax.get_legend_handles_labels()[1] == legend(ax)
    for place, (system, curve) in enumerate(zip(systems, curves(ax).values(), strict=True)):
        interval = sk.reliability_ci(lee, t, system=system, confidence_level=0.9)
        assert curve.get_ydata() == pytest.approx(interval.estimate)
        assert_allclose(bands(ax)[place], [t, interval.low, interval.high], rtol=1e-6)
        times, levels = (values[::7] for values in steps(ax)[place])
        expected = sk.empirical_reliability(X, CENSOR, times, system=system).estimate
        assert levels == pytest.approx(expected)


def test_parallel_steps_under_separate_censoring(lee, ax):
    lives, stops = TRUTH.rvs(100, 0), np.random.default_rng(1).uniform(0.3, 3, (100, 2))
    data = np.minimum(lives, stops), stops < lives
    ((times, levels),) = steps(plotting.plot_reliability(lee, *data, system="parallel", ax=ax))
    expected = sk.empirical_reliability(*data, times[::9], system="parallel").estimate
    assert levels[::9] == pytest.approx(expected)


def test_plotting_positions_worked_by_hand(ax):
    # Kaplan-Meier falls from 1 to 4/5 at time 1, to 8/15 at time 3, and to 0 at time 5.
    data = from_series([1, 2, 3, 4, 5], [1, 0, 2, 0, 1])
    plotting.plot_probability(sk.IndependentWeibull().fit(*data), *data, ax=ax)
    points, survivors = marks(ax)
    assert points == pytest.approx(np.array([[1, 10], [3, 100 / 3], [5, 220 / 3]]))
    assert survivors[:, 0].tolist() == [2, 4]


def test_late_entry_follows_the_truth_despite_an_early_failure(ax):
    lives, entry = TRUTH.rvs(8000, 0), np.random.default_rng(1).uniform(0.4, 0.9, 8000)
    lives[0], entry[0] = (0.02, 1.0), 0.01  # alone at risk: plain Kaplan-Meier would fall to 0
    seen = lives.min(axis=1) > entry
    data = lives[seen], with_entry(np.zeros((seen.sum(), 2), bool), entry[seen])
    model = sk.LeeBVWEstimator().fit(*data)
    ((times, levels),) = steps(quick_reliability(model, *data, ax=ax))
    assert levels == pytest.approx(TRUTH.reliability(times), abs=0.04)
    with pytest.raises(ValueError, match="late entry"):
        plotting.plot_probability(model, *data, system=1, ax=ax)


def test_pairs_are_counted_by_kind(lee, ax):
    nan = np.nan
    times = [[1, 2], [3, 3], [4, 2], [2, 5], [6, 6], [nan, 1], [2, nan]]
    censor = [[0, 0], [0, 0], [1, 0], [0, 1], [1, 1], [1, 0], [1, 1]]
    plotting.plot_pairs(lee, times, censor, sample_weight=np.arange(1, 8), ax=ax)
    assert legend(ax)[1:] == [
        "both still working (5)",
        "1 still working (3)",
        "2 still working (4)",
        "both failed (1)",
        "failed together (2)",
        "alone, failed (6)",
        "alone, still working (7)",
    ]
    contours, *points = ax.collections
    assert points[1].get_offsets().tolist() == [[4, 2]]
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert lee.distribution_.sf(*path.vertices.T) == pytest.approx(level, abs=2e-3)


@pytest.mark.parametrize("plot", WITH_DATA)
def test_large_tables_are_thinned(plot, lee, ax):
    plot(lee, 30 * TRUTH.rvs(30_000, 0), False, ax=ax)
    drawn = [len(line.get_xdata()) for line in ax.lines]
    assert 500 < sum(drawn) + sum(len(points.get_offsets()) for points in ax.collections) < 3000


def test_pipelines_are_drawn_in_the_unit_of_their_model(ax):
    years = make_pipeline(FunctionTransformer(lambda x: x / 12), sk.WeinmanBVE()).fit(X, CENSOR)
    assert quick_reliability(years, X, CENSOR, ax=ax).get_xlim()[1] == X.max() / 12


def test_a_refusal_opens_no_figure(lee):
    figures = plt.get_fignums()
    with pytest.raises(ValueError, match="cannot draw intervals"):
        plotting.plot_pairs(lee, *from_intervals(X, X + 1))
    assert plt.get_fignums() == figures


def test_components_of_series_tests_come_with_a_warning(ax):
    data = sk.data.censor_series(TRUTH.rvs(30, 0))
    model = sk.IndependentWeibull().fit(*data)
    assert list(curves(quick_reliability(model, *data, ax=ax))) == ["series system"]
    with pytest.warns(UserWarning, match="only if the components are independent"):
        plotting.plot_probability(model, *data, system=1, ax=ax)


def test_comparison(ax):
    models = {"$a{$": sk.WeinmanBVE(), "b": sk.LeeBVWEstimator(), "c": sk.LeeBVWEstimator(delta=2)}
    result = sk.compare_models(models, X, CENSOR, cv=2)
    plotting.plot_comparison(result, ax=ax).figure.draw_without_rendering()
    gap, error = result.to_frame().loc["$a{$", ["difference", "standard_error"]]
    bar = ax.collections[0].get_segments()[0]
    assert bar == pytest.approx(np.array([[gap - 2 * error, 1], [gap + 2 * error, 1]]))
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("not ranked", 2)]


def test_profile_crosses_the_cut_at_the_ends_of_the_interval(lee, ax):
    curve, cut, low, high = plotting.plot_profile(lee, X, CENSOR, statistic="delta", ax=ax).lines[
        :4
    ]
    ends = [low.get_xdata()[0], high.get_xdata()[0]]
    assert cut.get_ydata()[0] == pytest.approx(3.841459)  # chi-squared, 1 degree of freedom
    assert np.interp(ends, *curve.get_data()) == pytest.approx(3.841459, abs=0.01)
    fixed = [sk.LeeBVWEstimator(delta=end).fit(X, CENSOR).log_likelihood_ for end in ends]
    assert 2 * (lee.log_likelihood_ - np.array(fixed)) == pytest.approx(3.841459, abs=0.01)


def test_bootstrap_counts_what_it_leaves_out(ax):
    draws = np.array([np.zeros(100), np.r_[np.linspace(1, 2, 99), 1e6]])
    ends = [0, 1.5], [0, 0.3], [0, 1.1], [0, 1.9]
    interval = sk.Interval(
        *ends, ("a", "b"), 0.9, "basic", bootstrap_distribution=draws, n_failed=2
    )
    plotting.plot_bootstrap(interval, name="b", ax=ax)
    assert sum(bar.get_height() for bar in ax.patches) == 99
    assert ax.get_ylabel() == "Resamples (1 off the scale, 2 failed)"
    assert legend(ax) == ["estimate 1.5, 90% interval 1.1 to 1.9 (basic)"]
    with pytest.raises(ValueError, match="'a', 'b'"):
        plotting.plot_bootstrap(interval, ax=ax)


@pytest.mark.parametrize("data", [RATS, ()])
def test_no_edge_of_a_band_rises_with_time(data, ax):
    model = sk.ThreeParamWeibullMLE().fit(*RATS)
    ((t, low, high),) = bands(plotting.plot_reliability(model, *data, ax=ax))
    assert (np.diff([low, high]) <= 0).all()
    assert low[t < 170].min() > 0.5  # only 2 of the 19 rats had died by then
    assert data or t.min() > model.location_  # where the delta method begins to hold


def test_a_band_that_the_delta_method_cannot_give_is_named(ax):
    with pytest.warns(UserWarning, match="No band is drawn"):
        plotting.plot_reliability(sk.ThreeParamWeibullMME().fit(*RATS), ax=ax)
    lives = np.c_[np.arange(1, 21), np.arange(21, 1, -1)]
    with pytest.warns(UserWarning, match="leaves out its uncertainty"):
        plotting.plot_reliability(sk.LeeBVWEstimator().fit(lives), ax=ax)


def test_bands_are_those_of_confidence_interval_between_their_knots_too(ax):
    data = [40, 90, 150, 260, 300, 300, 300, 300], [0, 0, 0, 0, 1, 1, 1, 1]
    model = sk.WeibullMLE().fit(*data)
    t, low, high = np.array(bands(plotting.plot_reliability(model, *data, ax=ax))[0])[:, 20::40]
    exact = sk.confidence_interval(model, *data, statistic=lambda d: d.reliability(t))
    assert_allclose([low, high], [exact.low, exact.high], atol=0.003)
    assert "95% pointwise band (Skovgaard's r*)" in legend(ax)


def test_held_out_data_leave_the_band_of_the_fit(lee, ax):
    plotting.plot_reliability(lee, X[:50], CENSOR[:50], ax=ax)
    assert "95% pointwise band (delta method)" in legend(ax)


@pytest.mark.parametrize("plot", [plotting.plot_pairs, plotting.plot_incidence])
def test_plots_of_pairs_refuse_one_lifetime(plot):
    with pytest.raises(ValueError, match="model of pairs"):
        plot(sk.WeibullMLE().fit(*RATS), *RATS)


@over(ALL)
def test_every_estimator_can_be_drawn(model, truth, ax):
    data = draw(truth, 120)
    model = clone(model).fit(*data)
    for plot in (quick_reliability, plotting.plot_residuals, plotting.plot_probability):
        plot(model, *data, ax=ax)
    assert all(np.isfinite(curve.get_xydata()).all() for curve in curves(ax).values())


@pytest.mark.parametrize(
    ("model", "title"),
    [
        (sk.IndependentWeibull(), "Weibull"),
        (sk.CopulaMLE("frank", margins="lognormal"), "lognormal"),
        (sk.CopulaMLE("clayton", margins="loglogistic"), "log-logistic"),
        (sk.LognormalMLE(), "lognormal"),
        (sk.LogLogisticMLE(), "log-logistic"),
    ],
)
def test_each_family_is_straight_on_its_own_paper(model, title, ax):
    data = RATS if "Log" in repr(model) else (X, CENSOR)
    plotting.plot_probability(clone(model).fit(*data), *data, ax=ax)
    assert ax.get_ylabel() == f"Failed (%, {title} scale)"
    assert all(is_straight(ax, curve) for curve in curves(ax).values())


def test_a_second_model_keeps_the_paper_unless_another_is_asked_for(ax):
    for model in (sk.LognormalMLE(), sk.WeibullMLE()):
        plotting.plot_probability(model.fit(*RATS), *RATS, ax=ax)
    assert "lognormal" in ax.get_ylabel()
    plotting.plot_probability(model, *RATS, paper="loglogistic", ax=ax)
    assert "log-logistic" in ax.get_ylabel()


def test_intervals_are_drawn_as_turnbulls_boxes_and_points(ax):
    # Worked exactly: masses of 1/4 in (0, 1] and 3/8 in (2, 4].
    data = from_intervals([0, 1, 2, 5], [1, 4, np.inf, np.inf])
    model = sk.WeibullMLE().fit(*data)
    upper, lower = steps(quick_reliability(model, *data, ax=ax))
    assert_allclose(upper, [[0, 1, 4, 5], [1, 3 / 4, 3 / 8, 3 / 8]])
    assert_allclose(lower, [[0, 0, 2, 5], [1, 3 / 4, 3 / 8, 3 / 8]])
    ax.clear()
    assert_allclose(marks(plotting.plot_probability(model, *data, ax=ax))[0], [[1, 25], [4, 62.5]])


@pytest.mark.parametrize("system", ["series", "parallel", 2])
def test_steps_of_inspected_pairs_are_the_empirical_reliability(system, lee, ax):
    lower = np.where(CENSOR, np.ceil(X), 6 * np.floor(X / 6))
    data = from_intervals(lower, np.where(CENSOR, np.inf, lower + 6))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The components were inspected|.*has no interval")
        times, levels = steps(quick_reliability(lee, *data, system=system, ax=ax))[0]
        expected = sk.empirical_reliability(*data, times[2:8:3], system=system).estimate
    assert_allclose(levels[2:8:3], expected, rtol=1e-6)


def test_inspected_units_that_enter_late_follow_the_truth(ax):
    rng = np.random.default_rng(0)
    truth = sk.distributions.WeibullDistribution(2.0, 10.0)
    lives, entry = truth.rvs(3000, rng), rng.integers(3, 9, 3000).astype(float)
    lives[0], entry[0] = 1.5, 1.0  # alone at risk
    lives, entry = lives[lives > entry], entry[lives > entry]
    lower = entry + 2 * np.floor((lives - entry) / 2)
    times, censor = from_intervals(lower, lower + 2)
    data = times, with_entry(censor, entry)
    times, levels = steps(quick_reliability(sk.WeibullMLE().fit(*data), *data, ax=ax))[0]
    assert_allclose(levels, truth.sf(times), atol=0.04)


def test_incidence_is_drawn_over_aalen_and_johansens_steps(ax):
    model = sk.MarshallOlkinBVW().fit(X, CENSOR)
    plotting.plot_incidence(model, X, CENSOR, confidence_level=0.9, band="delta", ax=ax)
    assert list(curves(ax)) == ["component 1", "component 2", "both together"]
    for cause, curve in enumerate(curves(ax).values()):
        t, shares = curve.get_data()
        assert_allclose(shares, model.distribution_.cumulative_incidence(t)[:, cause])
        assert bands(ax)[cause][1][-1] < shares[-1] < bands(ax)[cause][2][-1]
        times, levels = steps(ax)[cause]
        assert_allclose(levels, sk.empirical_incidence(X, CENSOR, times).estimate[:, cause])


def test_incidence_of_masked_inspected_and_late_systems_follows_the_truth(ax):
    rng = np.random.default_rng(0)
    lives, entry = 10 * TRUTH.rvs(4000, rng), rng.integers(2, 6, 4000).astype(float)
    lives, entry = lives[lives.min(axis=1) > entry], entry[lives.min(axis=1) > entry]
    since = entry + 2 * np.floor((lives.min(axis=1) - entry) / 2)
    masked = rng.random(since.size) < 0.3
    times, censor = from_series(since + 2, 1 + lives.argmin(axis=1), masked=masked, since=since)
    data = times, with_entry(censor, entry)
    plotting.plot_incidence(sk.IndependentWeibull().fit(*data), *data, ax=ax)
    assert list(curves(ax)) == ["component 1", "component 2"]
    for cause, (times, levels) in enumerate(steps(ax)[::2]):
        assert_allclose(levels, TRUTH.cumulative_incidence(times / 10)[:, cause], atol=0.04)


@pytest.mark.parametrize(
    "plot",
    [
        *WITH_DATA,
        plotting.plot_incidence,
        plotting.plot_residuals,
        partial(plotting.plot_profile, statistic=lambda d: d.reliability(30)),
    ],
)
def test_models_on_one_axes_differ_in_colour_line_and_label(plot, lee, ax):
    plot(lee, X, CENSOR, ax=ax)
    plot(sk.ClaytonBVW().fit(X, CENSOR), X, CENSOR, ax=ax)
    plot(sk.IndependentWeibull().fit(X, CENSOR), X, CENSOR, label="_$ {$", ax=ax)
    named = [line for line in ax.lines if ": " in line.get_label()][:7]
    assert len({line.get_color() for line in named}) == len(named) >= 3
    assert len(set(legend(ax))) == len(legend(ax))
    names = {line.get_label().partition(":")[0] for line in named}
    assert names == {"LeeBVWEstimator", "ClaytonBVW", "\N{ZERO WIDTH SPACE}_\\$ {\\$"}
    if plot is not plotting.plot_residuals:
        assert len({line.get_linestyle() for line in named[:4]}) == len(named[:4])


def test_namesakes_are_numbered_and_shared_data_are_drawn_once(ax):
    for rows in (slice(None), slice(10)):
        quick_reliability(sk.WeibullMLE().fit(RATS[0][rows], RATS[1][rows]), *RATS, ax=ax)
    assert legend(ax) == ["WeibullMLE 1", "WeibullMLE 2", "Kaplan-Meier"]
    assert len(steps(ax)) == 1


def test_the_legend_leaves_room_for_a_title(lee, ax):
    plotting.plot_profile(lee, X, CENSOR, statistic="delta", alternative="less", ax=ax)
    title = ax.set_title("A title")
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(title.get_window_extent())
    assert "95% upper bound" in legend(ax)[0]


def test_high_reliabilities_fill_the_axis(lee, ax):
    plotting.plot_reliability(lee, t=[0, 0.01], ax=ax)
    assert 0.99 < ax.get_ylim()[0] < lee.reliability(0.01)
