"""The plots draw the right numbers, on the axes given."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skbivlife as sk
from skbivlife import plotting
from skbivlife.data import from_intervals, from_series, with_entry
from skbivlife.distributions import LeeDistribution

X, CENSOR = sk.datasets.load_retinopathy(return_X_y=True)
TRUTH = LeeDistribution(1.0, 1.5, 0.5, 0.6)
WITH_DATA = [plotting.plot_reliability, plotting.plot_probability, plotting.plot_pairs]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def lee():
    return sk.LeeBVWEstimator().fit(X, CENSOR)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def steps(ax):
    return [line.get_data() for line in ax.lines if line.get_drawstyle() == "steps-post"]


def test_import_leaves_matplotlib_out():
    code = "import sys, skbivlife; skbivlife.plotting; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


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
    plotting.plot_reliability(lee, X, CENSOR, system=systems, t=t, confidence_level=0.9, ax=ax)
    for place, system in enumerate(systems):
        interval = sk.reliability_ci(lee, t, system=system, confidence_level=0.9)
        assert ax.lines[2 * place].get_ydata() == pytest.approx(interval.estimate)
        band = np.unique(ax.collections[place].get_paths()[0].vertices[:, 1])
        assert band == pytest.approx(np.sort(np.r_[interval.low, interval.high]))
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
    points, line, _, survivors = ax.lines[:4]
    assert points.get_xydata() == pytest.approx(np.array([[1, 10], [3, 100 / 3], [5, 220 / 3]]))
    assert survivors.get_xdata().tolist() == [2, 4]
    x, y = ax.transScale.transform(line.get_xydata()).T  # a Weibull law is straight on this paper
    assert y == pytest.approx(np.polyval(np.polyfit(x, y, 1), x), abs=1e-9)


def test_late_entry_follows_the_truth_despite_an_early_failure(ax):
    lives, entry = TRUTH.rvs(8000, 0), np.random.default_rng(1).uniform(0.4, 0.9, 8000)
    lives[0], entry[0] = (0.02, 1.0), 0.01  # alone at risk: plain Kaplan-Meier would fall to 0
    seen = lives.min(axis=1) > entry
    data = lives[seen], with_entry(np.zeros((seen.sum(), 2), bool), entry[seen])
    model = sk.LeeBVWEstimator().fit(*data)
    ((times, levels),) = steps(plotting.plot_reliability(model, *data, ax=ax))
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
    contours, *marks = ax.collections
    assert marks[2].get_offsets().tolist() == [[4, 2]]
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert lee.distribution_.sf(*path.vertices.T) == pytest.approx(level, abs=2e-3)


@pytest.mark.parametrize("plot", WITH_DATA)
def test_large_tables_are_thinned(plot, lee, ax):
    plot(lee, 30 * TRUTH.rvs(30_000, 0), False, ax=ax)
    drawn = [len(line.get_xdata()) for line in ax.lines]
    assert 500 < sum(drawn) + sum(len(marks.get_offsets()) for marks in ax.collections) < 3000


def test_pipelines_are_drawn_in_the_unit_of_their_model(ax):
    years = make_pipeline(FunctionTransformer(lambda x: x / 12), sk.WeinmanBVE()).fit(X, CENSOR)
    assert plotting.plot_reliability(years, X, CENSOR, ax=ax).get_xlim()[1] == X.max() / 12


@pytest.mark.parametrize("plot", WITH_DATA)
def test_intervals_are_refused_before_a_figure_opens(plot, lee):
    figures = plt.get_fignums()
    with pytest.raises(ValueError, match="cannot draw intervals"):
        plot(lee, *from_intervals(X, X + 1))
    assert plt.get_fignums() == figures


def test_components_of_series_tests_come_with_a_warning(ax):
    data = sk.data.censor_series(TRUTH.rvs(30, 0))
    model = sk.IndependentWeibull().fit(*data)
    assert legend(plotting.plot_reliability(model, *data, ax=ax))[:2] == [
        "series system",
        "95% pointwise band",
    ]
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
    curve, cut, _, low, high = plotting.plot_profile(
        lee, X, CENSOR, statistic="delta", ax=ax
    ).lines[:5]
    ends = [low.get_xdata()[0], high.get_xdata()[0]]
    assert cut.get_ydata()[0] == pytest.approx(3.841459)  # chi-squared, 1 degree of freedom
    assert np.interp(ends, *curve.get_data()) == pytest.approx(3.841459, abs=0.01)
    fixed = [sk.LeeBVWEstimator(delta=end).fit(X, CENSOR).log_likelihood_ for end in ends]
    assert 2 * (lee.log_likelihood_ - np.array(fixed)) == pytest.approx(3.841459, abs=0.01)


def test_bootstrap_counts_what_it_leaves_out(ax):
    draws = np.array([np.zeros(100), np.r_[np.linspace(1, 2, 99), 1e6]])
    ends = [0, 1.5], [0, 0.3], [0, 1.1], [0, 1.9]
    interval = sk.Interval(*ends, ("a", "b"), 0.9, "", bootstrap_distribution=draws, n_failed=2)
    plotting.plot_bootstrap(interval, name="b", ax=ax)
    assert sum(bar.get_height() for bar in ax.patches) == 99
    assert ax.get_ylabel() == "Resamples (1 off the scale, 2 failed)"
    assert legend(ax) == ["estimate 1.5", "90% interval 1.1 to 1.9"]
    with pytest.raises(ValueError, match="'a', 'b'"):
        plotting.plot_bootstrap(interval, ax=ax)


def test_one_lifetime_has_no_band_where_the_delta_method_fails(ax):
    data = sk.datasets.load_rats(return_X_y=True)
    model = sk.ThreeParamWeibullMLE().fit(*data)
    outline = plotting.plot_reliability(model, *data, ax=ax).collections[0].get_paths()[0].vertices
    assert outline[:, 0].min() > model.location_
    assert outline[outline[:, 0] < 170, 1].min() > 0.5  # only 2 of the 19 rats had died by then
    with pytest.warns(UserWarning, match="No band is drawn"):
        plotting.plot_reliability(sk.ThreeParamWeibullMME().fit(*data), ax=ax)
    with pytest.raises(ValueError, match="model of pairs"):
        plotting.plot_pairs(model, *data, ax=ax)


def test_high_reliabilities_fill_the_axis(lee, ax):
    plotting.plot_reliability(lee, t=[0, 0.01], ax=ax)
    assert 0.99 < ax.get_ylim()[0] < lee.reliability(0.01)
