"""Small published data sets, in the input format of the estimators."""

from skbivlife.datasets._loaders import (
    load_cho_series,
    load_kidney,
    load_motor_insulation,
    load_rats,
    load_retinopathy,
)

__all__ = [
    "load_cho_series",
    "load_kidney",
    "load_motor_insulation",
    "load_rats",
    "load_retinopathy",
]
