"""scikit-learn estimators for the censored lifetimes of two dependent components."""

from skbivlife import data, datasets, distributions
from skbivlife.estimators._clayton import ClaytonBVW
from skbivlife.estimators._freund import FreundBVW
from skbivlife.estimators._independent import IndependentWeibull
from skbivlife.estimators._lee import LeeBVWEstimator
from skbivlife.estimators._marshall_olkin import MarshallOlkinBVW
from skbivlife.estimators._weinman import WeinmanBVE
from skbivlife.inference._delta import delta_covariance, delta_method
from skbivlife.inference._interval import Interval

__version__ = "0.1.0"

__all__ = [
    "ClaytonBVW",
    "FreundBVW",
    "IndependentWeibull",
    "Interval",
    "LeeBVWEstimator",
    "MarshallOlkinBVW",
    "WeinmanBVE",
    "data",
    "datasets",
    "delta_covariance",
    "delta_method",
    "distributions",
]
