"""scikit-learn estimators for the censored lifetimes of two dependent components."""

from skbivlife import (
    data,
    datasets,
    distributions,
    metrics,
    model_selection,
    plotting,
    preprocessing,
)
from skbivlife._interval import Interval
from skbivlife._old_paths import register_old_paths
from skbivlife.diagnostics._goodness_of_fit import goodness_of_fit
from skbivlife.diagnostics._independence import independence_test
from skbivlife.estimators._clayton import ClaytonBVW
from skbivlife.estimators._copula_mle import CopulaMLE
from skbivlife.estimators._freund import FreundBVW
from skbivlife.estimators._independent import IndependentWeibull
from skbivlife.estimators._lee import LeeBVWEstimator
from skbivlife.estimators._marshall_olkin import MarshallOlkinBVW
from skbivlife.estimators._marshall_olkin_copula import MarshallOlkinCopula
from skbivlife.estimators._regressor import AFTRegressor
from skbivlife.estimators._single import LogLogisticMLE, LognormalMLE, WeibullMLE
from skbivlife.estimators._three_parameter import (
    ThreeParamWeibullMLE,
    ThreeParamWeibullMME,
    ThreeParamWeibullMPS,
)
from skbivlife.estimators._weinman import WeinmanBVE
from skbivlife.estimators._zero_failure import zero_failure_bound
from skbivlife.inference._bootstrap import bootstrap_ci
from skbivlife.inference._confidence import confidence_interval
from skbivlife.inference._delta import delta_covariance, delta_method
from skbivlife.inference._profile import profile_ci
from skbivlife.inference._reliability import reliability_ci, stress_strength
from skbivlife.model_selection import compare_models
from skbivlife.model_selection._study import simulation_study
from skbivlife.nonparametric._dabrowska import dabrowska
from skbivlife.nonparametric._empirical import empirical_reliability
from skbivlife.nonparametric._incidence import empirical_incidence

register_old_paths()

__version__ = "0.1.0"

__all__ = [
    "AFTRegressor",
    "ClaytonBVW",
    "CopulaMLE",
    "FreundBVW",
    "IndependentWeibull",
    "Interval",
    "LeeBVWEstimator",
    "LogLogisticMLE",
    "LognormalMLE",
    "MarshallOlkinBVW",
    "MarshallOlkinCopula",
    "ThreeParamWeibullMLE",
    "ThreeParamWeibullMME",
    "ThreeParamWeibullMPS",
    "WeibullMLE",
    "WeinmanBVE",
    "bootstrap_ci",
    "compare_models",
    "confidence_interval",
    "dabrowska",
    "data",
    "datasets",
    "delta_covariance",
    "delta_method",
    "distributions",
    "empirical_incidence",
    "empirical_reliability",
    "goodness_of_fit",
    "independence_test",
    "metrics",
    "model_selection",
    "plotting",
    "preprocessing",
    "profile_ci",
    "reliability_ci",
    "simulation_study",
    "stress_strength",
    "zero_failure_bound",
]
