"""The bundled data sets."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skbivlife.datasets import (
    load_cho_series,
    load_kidney,
    load_motor_insulation,
    load_rats,
    load_retinopathy,
)

LOADERS = [load_retinopathy, load_kidney, load_rats, load_motor_insulation, load_cho_series]


# Sizes and failures as in the sources; total times as pandas sums the CSV files.
@pytest.mark.parametrize(
    ("load", "shape", "failures", "total", "source"),
    [
        (load_retinopathy, (197, 2), 155, [7657.55, 6360.69], "Huster"),
        (load_kidney, (38, 2), 58, [4245, 3479], "McGilchrist"),
        (load_rats, (19,), 17, 4095, "Lawless"),
        (load_motor_insulation, (40,), 17, 140654, "Nelson and Hahn"),
        (load_cho_series, (30, 2), 53, [19.7926, 19.2726], "Cho and Cho"),
    ],
)
def test_contents(load, shape, failures, total, source):
    bunch = load()
    assert (bunch.data.shape, bunch.data.dtype) == (shape, float)
    assert (bunch.censor.shape, bunch.censor.dtype) == (shape, bool)
    assert bunch.target is bunch.censor
    assert np.count_nonzero(~bunch.censor) == failures
    assert bunch.data.sum(axis=0) == pytest.approx(total, rel=1e-12)
    assert f"Source: {source}" in bunch.DESCR
    assert "Unit: " in bunch.DESCR


@pytest.mark.parametrize("load", LOADERS)
def test_every_form_holds_the_same_data(load):
    arrays, frames = load(), load(as_frame=True)
    for X, censor in (load(return_X_y=True), load(return_X_y=True, as_frame=True)):
        assert_array_equal(np.asarray(X), arrays.data, strict=True)
        assert_array_equal(np.asarray(censor), arrays.censor, strict=True)
    assert arrays.frame is None
    assert_array_equal(frames.frame[arrays.feature_names].squeeze(), arrays.data)
    assert frames.covariates.to_dict("list") == {
        name: column.tolist() for name, column in arrays.covariates.items()
    }


def test_covariates_stay_with_their_rows():
    # The second patient of R's survival::kidney.
    kidney = load_kidney()
    assert kidney.data[1].tolist() == [23, 13]
    assert kidney.censor[1].tolist() == [False, True]
    assert [column[1] for column in kidney.covariates.values()] == [2, 48, 48, 1, "GN"]
    # The second patient of survival::retinopathy, and the failures by temperature in imotor.
    eyes = load_retinopathy().covariates
    assert [column[1] for column in eyes.values()] == [14, 12, 0, 8, 6, 1, 1]
    motors = load_motor_insulation()
    celsius = motors.covariates["celsius"][~motors.censor]
    assert celsius.tolist() == [170] * 7 + [190] * 5 + [220] * 5
