"""Immutable lifetime distributions, for simulation and planning; they need no data."""

from skbivlife.distributions._clayton import ClaytonDistribution
from skbivlife.distributions._copula_distribution import CopulaDistribution
from skbivlife.distributions._freund import FreundDistribution
from skbivlife.distributions._independent import IndependentDistribution
from skbivlife.distributions._lee import LeeDistribution
from skbivlife.distributions._loglogistic import LogLogisticDistribution
from skbivlife.distributions._lognormal import LognormalDistribution
from skbivlife.distributions._marshall_olkin import MarshallOlkinDistribution
from skbivlife.distributions._marshall_olkin_copula import MarshallOlkinCopulaDistribution
from skbivlife.distributions._weibull import WeibullDistribution
from skbivlife.distributions._weinman import WeinmanDistribution

__all__ = [
    "ClaytonDistribution",
    "CopulaDistribution",
    "FreundDistribution",
    "IndependentDistribution",
    "LeeDistribution",
    "LogLogisticDistribution",
    "LognormalDistribution",
    "MarshallOlkinCopulaDistribution",
    "MarshallOlkinDistribution",
    "WeibullDistribution",
    "WeinmanDistribution",
]
