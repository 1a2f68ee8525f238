"""The margins and the copulas, by the names that the options take."""

from skbivlife.distributions._clayton import CLAYTON
from skbivlife.distributions._frank import FRANK
from skbivlife.distributions._independent import INDEPENDENT
from skbivlife.distributions._lee import GUMBEL
from skbivlife.distributions._log_location_scale import LogLocationScale
from skbivlife.distributions._loglogistic import LogLogisticDistribution
from skbivlife.distributions._lognormal import LognormalDistribution
from skbivlife.distributions._weibull import WeibullDistribution

MARGINS: dict[str, type[WeibullDistribution | LogLocationScale]] = {
    family.margin.name: family
    for family in (WeibullDistribution, LognormalDistribution, LogLogisticDistribution)
}
COPULAS = {copula.name: copula for copula in (GUMBEL, CLAYTON, FRANK, INDEPENDENT)}
