"""The distributions that the shared tests run over; a new one adds a line here."""

import pytest
from scipy import stats

from skbivlife.distributions import (
    ClaytonDistribution,
    CopulaDistribution,
    FreundDistribution,
    IndependentDistribution,
    LeeDistribution,
    MarshallOlkinCopulaDistribution,
    MarshallOlkinDistribution,
    WeibullDistribution,
    WeinmanDistribution,
)
from skbivlife.distributions._families import COPULAS, MARGINS

PAIRS = [
    LeeDistribution(1.2, 1.4, 0.7, 0.4),
    LeeDistribution(1.2, 1.4, (0.7, 0.4), 0.6),
    MarshallOlkinDistribution(0.5, 0.8, 0.4, 1.7),
    MarshallOlkinDistribution(0.0, 0.8, 0.4, 1.2),
    WeinmanDistribution(2.0, 0.6),
    WeinmanDistribution(2.0, 1.0),  # the removable singularity
    FreundDistribution(0.4, 0.7, 2.0, 0.3, 1.5),
    ClaytonDistribution(1.0, 1.5, (1.3, 2.0), 1.5),
    ClaytonDistribution(1.0, 1.5, 1.3, 0.0),
    IndependentDistribution(1.0, 1.5, (0.8, 2.0)),
    MarshallOlkinCopulaDistribution(0.6, WeibullDistribution(2.0, 1.3)),
    MarshallOlkinCopulaDistribution((0.3, 0.7), stats.gamma(2, scale=0.5), stats.lognorm(0.5)),
    CopulaDistribution("frank", 1.0, 1.5, (1.3, 2.0), -4.0),
    CopulaDistribution("frank", 1.0, 1.2, 2.5, 6.0, margins="lognormal"),
    CopulaDistribution("gumbel", 1.0, 1.2, (2.0, 3.0), 1.8, margins="lognormal"),
    CopulaDistribution("clayton", 0.8, 1.0, (7.0, 8.0), 1.2, margins="loglogistic"),
]
# Every copula on every family of margins; a new one of either joins by itself, given a theta.
THETAS = {"gumbel": [1.6], "clayton": [2.0], "frank": [4.0, -3.0], "independent": [None]}
COMBINATIONS = [
    CopulaDistribution(copula, 1.0, 1.3, (1.8, 2.4), theta, margins=margins)
    for copula in COPULAS
    for theta in THETAS[copula]
    for margins in MARGINS
]
EVERY_PAIR = PAIRS + COMBINATIONS
SYSTEMS = ["series", "parallel", 1, 2]


def skip_without_early_digits(pair):
    """Skip a SciPy margin in the versions of SciPy whose `logsf` rounds to 0 early in life."""
    if any(hasattr(m, "dist") and m.logsf(m.ppf(1e-20)) == 0 for m in pair.marginals):
        pytest.skip("this SciPy's logsf has no digits early in life")
