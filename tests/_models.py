"""The estimators that the shared tests run over; a new model adds a line here."""

import numpy as np
import pytest

import skbivlife as sb
from skbivlife import distributions as laws
from skbivlife.data import censor_type1

LEE = laws.LeeDistribution.from_scales(1.0, 1.3, 1.6, 0.6)
SHOCK = laws.MarshallOlkinDistribution(0.6, 0.45, 0.5, 1.6)
WEINMAN = laws.WeinmanDistribution(1.5, 0.45)
FREUND = laws.FreundDistribution(0.7, 0.5, 2.5, 1.6, 1.6)
CLAYTON = laws.ClaytonDistribution(1.0, 1.3, 1.6, 1.3)
INDEPENDENT = laws.IndependentDistribution(1.0, 1.3, (1.6, 2.4))
COPULA = laws.MarshallOlkinCopulaDistribution(0.5, laws.WeibullDistribution(1.6, 1.0))
FRANK = laws.CopulaDistribution("frank", 1.0, 1.3, 1.6, -3.0, margins="lognormal")
GUMBEL = laws.CopulaDistribution("gumbel", 0.8, 1.0, (2.0, 2.8), 1.7, margins="loglogistic")
THRESHOLD = laws.WeibullDistribution(2.8, 1.0, 0.6)

# Each estimator, with a distribution that it can recover.
LIKELIHOODS = {
    "lee": (sb.LeeBVWEstimator(), LEE),
    "lee, two shapes": (sb.LeeBVWEstimator(common_shape=False), LEE),
    "lee, fixed": (sb.LeeBVWEstimator(shape=1.6, delta=0.6), LEE),
    "shock": (sb.MarshallOlkinBVW(), SHOCK),
    "shock, symmetric": (sb.MarshallOlkinBVW(symmetric=True, shape=1.6), COPULA),
    "weinman": (sb.WeinmanBVE(), WEINMAN),
    "freund": (sb.FreundBVW(), FREUND),
    "clayton": (sb.ClaytonBVW(), CLAYTON),
    "independent": (sb.IndependentWeibull(common_shape=False), INDEPENDENT),
    "frank, lognormal": (sb.CopulaMLE("frank", margins="lognormal"), FRANK),
    "gumbel, log-logistic": (sb.CopulaMLE(margins="loglogistic", common_shape=False), GUMBEL),
}
MOMENTS = {
    "lee, moments": (sb.LeeBVWEstimator("moments"), LEE),
    "copula": (sb.MarshallOlkinCopula(), COPULA),
    "copula, two margins": (sb.MarshallOlkinCopula(exchangeable=False), COPULA),
}
PLAIN = {
    "weibull": (sb.WeibullMLE(), laws.WeibullDistribution(1.6, 1.1)),
    "lognormal": (sb.LognormalMLE(), laws.LognormalDistribution(1.6, 0.9)),
    "log-logistic": (sb.LogLogisticMLE(), laws.LogLogisticDistribution(2.5, 0.9)),
}
SINGLES = {
    "mme": (sb.ThreeParamWeibullMME(), THRESHOLD),
    "mle": (sb.ThreeParamWeibullMLE(), THRESHOLD),
    "mps": (sb.ThreeParamWeibullMPS(), THRESHOLD),
}
PAIRS = LIKELIHOODS | MOMENTS
ALL = PAIRS | PLAIN | SINGLES


class KnownModel:
    """A method at the truth: the first covariate, if there is one, is the log time ratio."""

    resolution = None

    def __init__(self, truth):
        self.truth = truth

    def rounded(self, sample):
        return sample

    def baseline(self, theta):
        return self.truth

    def time_ratios(self, theta, sample):
        if sample.covariates is None:
            return None
        return np.broadcast_to(np.exp(sample.covariates[0]), sample.time.shape)


def over(models):
    return pytest.mark.parametrize(("model", "truth"), models.values(), ids=models)


def draw(truth, n, seed=0):
    """A type I sample with about a quarter of the times censored."""
    return censor_type1(truth.rvs(n, seed), 1.8 if truth is THRESHOLD else 1.4)


def fingerprint(model, unit=1.0):
    """Reliabilities that between them depend on every parameter."""
    t = unit * np.array([0.4, 0.9, 1.5])
    if model.n_features_in_ == 1:
        return model.reliability(t + 0.5 * unit)
    return np.array([model.reliability(t, system) for system in (1, 2, "series")])
