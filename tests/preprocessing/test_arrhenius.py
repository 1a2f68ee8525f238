"""The Arrhenius transformer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import constants
from sklearn.utils.estimator_checks import check_estimator

from skbivlife.preprocessing import Arrhenius

KELVIN = np.array([[233.15, 403.15], [np.nan, 1000.0]])


@pytest.mark.parametrize("unit", ["celsius", "kelvin", "fahrenheit"])
def test_it_is_the_reciprocal_of_the_thermal_energy(unit):
    temperatures = constants.convert_temperature(KELVIN, "kelvin", unit)
    terms = Arrhenius(unit).fit_transform(temperatures)
    assert_allclose(terms, constants.electron_volt / (constants.Boltzmann * KELVIN), rtol=2e-8)
    assert_allclose(Arrhenius(unit).inverse_transform(terms), temperatures)


def test_names_survive_and_one_column_needs_none():
    table = pd.DataFrame({"oven": [150, 170]}, index=[7, 3])
    step = Arrhenius().set_output(transform="pandas").fit(table)
    pd.testing.assert_frame_equal(step.transform(table), 11604.518 / (table + 273.15))
    assert step.transform([[150]]).oven[0] == 11604.518 / 423.15
    with pytest.raises(ValueError, match="feature names should match"):
        step.transform(table.rename(columns={"oven": "volts"}))


def test_refusals():
    with pytest.raises(ValueError, match="absolute zero, 0 kelvin, in row 1"):
        Arrhenius("kelvin").fit([[20], [-5]])
    with pytest.raises(ValueError, match="unit must be one of"):
        Arrhenius("C").fit([[20]])
    with pytest.raises(ValueError, match="positive, and X is not in row 0"):
        Arrhenius().inverse_transform([[0]])


def test_the_estimator_checks():
    check_estimator(Arrhenius(), on_skip=None)


def test_kelvin_read_as_celsius_is_pointed_out():
    kelvin = [[358.15], [float("nan")], [398.15]]
    with pytest.warns(UserWarning, match=r"look like kelvin.*358.15.*unit='kelvin'"):
        Arrhenius().fit(kelvin)
    Arrhenius("kelvin").fit(kelvin)
    Arrhenius().fit([[538], [593], [650]])
