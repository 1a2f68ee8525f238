"""The plots of a regressor, in the user's own covariates."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plotting._figures import bands, curves, is_straight, legend, marks, steps
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

import skbivlife as sk
from skbivlife import plotting
from skbivlife.data import as_target, censor_series, with_entry
from skbivlife.distributions import LeeDistribution
from skbivlife.preprocessing import Arrhenius

MOTORS = sk.datasets.load_motor_insulation()
CELSIUS = MOTORS.covariates["celsius"].reshape(-1, 1)
Y = as_target(MOTORS.data, MOTORS.censor)


@pytest.fixture(scope="module")
def arrhenius():
    return make_pipeline(Arrhenius(), sk.AFTRegressor()).fit(CELSIUS, Y)


@pytest.fixture(scope="module")
def two_suppliers():
    """A pipeline on a frame with text, and that frame."""
    frame = pd.DataFrame({"_supplier": ["$a{$", "b"] * 20, "celsius": CELSIUS[:, 0]})
    columns = make_column_transformer(
        (OneHotEncoder(drop="first"), ["_supplier"]), (Arrhenius(), ["celsius"])
    )
    return make_pipeline(columns, sk.AFTRegressor()).fit(frame, Y), frame


def test_life_against_stress_reaches_the_conditions_of_use(arrhenius, ax):
    plotting.plot_life_stress(arrhenius, CELSIUS, Y, at=[[130]], ax=ax)
    celsius, b10 = curves(ax)["B10 life"].get_data()
    assert celsius[[0, -1]].tolist() == [130, 220]
    assert b10[0] == pytest.approx(22797, rel=1e-4)  # R's survreg
    assert_allclose(curves(ax)["B50 life"].get_ydata(), arrhenius.predict(celsius[:, None]))
    ((_, low, high),) = bands(ax)
    for place, tolerance in [(0, 1e-4), (12, 0.005)]:  # a knot, and a place between two
        exact = sk.confidence_interval(
            arrhenius, CELSIUS, Y, statistic=lambda d: d.b_life(0.1), at=[[celsius[place]]]
        )
        assert_allclose([low[place], high[place]], [exact.low, exact.high], rtol=tolerance)
    assert {"95% pointwise band (Skovgaard's r*)", "failed (17)"} <= set(legend(ax))
    assert [150, 8064] in marks(ax)[-1].tolist()


def test_other_covariates_are_held_and_the_data_are_scaled_to_them(two_suppliers, ax):
    model, frame = two_suppliers
    at = {"celsius": 130, "_supplier": "b"}
    plotting.plot_life_stress(model, frame, Y, stress="celsius", at=at, band="delta", ax=ax)
    ax.figure.draw_without_rendering()
    ratio = np.where(frame["_supplier"] == "b", 1, np.exp(model[-1].coef_[0]))
    expected = np.unique((MOTORS.data * ratio)[~MOTORS.censor].round(6))
    assert_allclose(np.unique(marks(ax)[-2][:, 1].round(6)), expected)
    assert "failed (17), scaled by the model" in legend(ax)
    with pytest.raises(ValueError, match="Pass at="):
        plotting.plot_life_stress(model, frame, Y, stress=1)
    with pytest.raises(ValueError, match="stress must name"):
        plotting.plot_life_stress(model, frame, Y, at=at)
    with pytest.raises(ValueError, match="column of numbers"):
        plotting.plot_life_stress(model, frame, Y, stress=0, at=at)


def test_an_inverse_power_law_is_straight(ax):
    volts = np.repeat([[2.0], [8.0], [30.0]], 10, axis=0)
    y = as_target(np.random.default_rng(0).weibull(2, 30) / volts[:, 0] ** 2)
    model = make_pipeline(FunctionTransformer(np.log), sk.AFTRegressor()).fit(volts, y)
    plotting.plot_life_stress(model, volts, y, p=0.1, confidence_level=None, ax=ax)
    assert is_straight(ax, curves(ax)["B10 life"])


def test_probability_paper_has_a_line_for_each_level(arrhenius):
    ax = plotting.plot_probability(arrhenius, CELSIUS, Y, at=[[130]], confidence_level=0.9)
    assert list(curves(ax)) == ["at 150", "at 170", "at 190", "at 220", "at 130"]
    for name, curve in curves(ax).items():
        t, percent = curve.get_data()
        reliability = arrhenius[-1].predict_reliability(Arrhenius().transform([[int(name[3:])]]), t)
        assert_allclose(percent, 100 * (1 - reliability[0]), atol=1e-9)
    assert len(bands(ax)) == 1
    assert_allclose(marks(ax)[1][0], [1764, 5])  # the first of ten at 170 degrees
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)  # it would hide points
    plt.close(ax.figure)


def test_levels_of_text_stay_text(two_suppliers, ax):
    plotting.plot_probability(*two_suppliers, Y, ax=ax).figure.draw_without_rendering()
    assert len(curves(ax)) == 8
    assert legend(ax)[0].endswith(r"_supplier = \$a{\$, celsius = 150")


def test_a_level_is_drawn_over_its_own_data_and_another_row_over_all(arrhenius, ax):
    plotting.plot_reliability(arrhenius, CELSIUS, Y, at=[[190], [130]], band="delta", ax=ax)
    own, scaled = steps(ax)
    assert_allclose(own, [[0, 408, 1344, 1440, 1680], [1, 0.8, 0.6, 0.5, 0.5]])
    stretched = MOTORS.data * arrhenius.predict([[130]]) / arrhenius.predict(CELSIUS)
    expected = stats.ecdf(stats.CensoredData.right_censored(stretched, MOTORS.censor)).sf
    assert_allclose(scaled[1], expected.evaluate(scaled[0] * (1 + 1e-9)))
    t, low, _ = bands(ax)[1]
    assert_allclose(low, sk.reliability_ci(arrhenius, t, at=[[130]]).low, rtol=1e-6)


def test_at_is_needed_with_covariates_and_refused_without(arrhenius, ax):
    with pytest.raises(ValueError, match="Pass at="):
        plotting.plot_reliability(arrhenius)
    assert list(curves(plotting.plot_reliability(arrhenius, at=[[130]], ax=ax))) == ["at 130"]
    plain = sk.WeibullMLE().fit(MOTORS.data, MOTORS.censor)
    with pytest.raises(ValueError, match="this model has none"):
        plotting.plot_reliability(plain, at=[[130]])
    with pytest.raises(ValueError, match="needs an AFTRegressor"):
        plotting.plot_life_stress(plain, MOTORS.data, MOTORS.censor)


def test_a_profile_at_the_conditions_of_use(arrhenius, ax):
    options = {"statistic": lambda d: d.b_life(0.1), "at": [[130]]}
    plotting.plot_profile(arrhenius, CELSIUS, Y, ax=ax, **options)
    assert legend(ax)[0].startswith("estimate 22,800")


def test_residuals_are_the_regressors_own(arrhenius, ax):
    residuals = arrhenius[-1].cox_snell_residuals(Arrhenius().transform(CELSIUS), Y)
    ((x, hazard),) = (
        points.T for points in marks(plotting.plot_residuals(arrhenius, CELSIUS, Y, ax=ax))
    )
    curve = stats.ecdf(stats.CensoredData.right_censored(residuals, MOTORS.censor)).sf
    assert_allclose(x, np.unique(residuals[~MOTORS.censor]))
    assert_allclose(
        np.exp(-hazard), (curve.evaluate(x * 0.99999) + curve.evaluate(x * 1.00001)) / 2
    )


def test_residuals_of_late_series_systems_with_separate_effects_follow_the_diagonal(ax):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(3000, 1))
    lives = LeeDistribution(1.0, 1.5, 0.5, 1.0).rvs(3000, rng) * np.exp(z * [0.5, -0.3])
    entry = rng.uniform(0, 0.4, 3000)
    seen = lives.min(axis=1) > entry
    times, censor = censor_series(lives[seen])
    data = z[seen], as_target(times, with_entry(censor, entry[seen]))
    model = sk.AFTRegressor(sk.IndependentWeibull(), effects="separate").fit(*data)
    x, hazard = marks(plotting.plot_residuals(model, *data, ax=ax))[0].T
    assert_allclose(hazard[x < 2], x[x < 2], atol=0.1)
    with pytest.warns(UserWarning, match="cannot be scaled"):
        plotting.plot_incidence(model, *data, at=[[0]], ax=ax)


def test_shared_effects_keep_the_ties_of_scaled_pairs(ax):
    eyes = sk.datasets.load_retinopathy()
    data = eyes.covariates["age"].reshape(-1, 1), as_target(eyes.data, eyes.censor)
    plotting.plot_pairs(sk.AFTRegressor().fit(*data), *data, at=[[20.5]], ax=ax)
    assert "failed together (6)" in legend(ax)


@pytest.mark.parametrize("form", [dict, pd.Series, lambda row: pd.DataFrame([row])])
def test_a_row_with_names_is_read_by_its_names(form, ax):
    frame = pd.DataFrame({"celsius": CELSIUS[:, 0], "batch": np.arange(40) % 3})
    model = sk.AFTRegressor().fit(frame, Y)
    at = form({"batch": 1, "celsius": 130})
    plotting.plot_reliability(model, frame, Y, at=at, confidence_level=None, ax=ax)
    t, reliability = curves(ax)["celsius = 130, batch = 1"].get_data()
    assert_allclose(reliability, model.distribution_at([130, 1]).sf(t))
