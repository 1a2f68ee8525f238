"""Frank's copula: dependence of either sign, alike early and late in life.

With the margins' survival probabilities a and b, ``C(a, b) = -log1p(z) / theta``, where
``z = expm1(-theta a) expm1(-theta b) / expm1(-theta)`` (Nelsen, An Introduction to Copulas,
table 4.1). Written with ``log(exprel)``, nothing is 0 / 0 at ``theta = 0`` and nothing overflows.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import spence

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._joined import Copula

_EARLY = math.log(0.25)  # of a cumulative hazard


def frank_kernel(u1: Value, u2: Value, d1: Flags, d2: Flags, theta: Value) -> tuple[Value, Value]:
    """Differentiate ``C(exp(-H1), exp(-H2))``."""
    log_a = -jet.exp(u1)
    log_b = -jet.exp(u2)
    log_not_b = u2 + jet.log_exprel(log_b)
    undifferentiated = np.logical_not(d1 | d2)
    # Early in life 1 - C needs its own digits. It is (1 - a) + (1 - b) - C(1 - a, 1 - b).
    early = (jet.value_of(u1) < _EARLY) & (jet.value_of(u2) < _EARLY) & undifferentiated
    if jet.anywhere(early):
        log_a = jet.where(early, u1 + jet.log_exprel(log_a), log_a)
        log_b, log_not_b = jet.where(early, log_not_b, log_b), jet.where(early, log_b, log_not_b)
    a = jet.exp(log_a)
    b = jet.exp(log_b)

    power_a = -theta * a
    power_b = -theta * b
    ratio_a = jet.log_exprel(power_a)
    ratio_b = jet.log_exprel(power_b)
    ratio_one = jet.log_exprel(-theta)
    # 1 + z is a sum of two positive terms, for either sign of theta.
    first_term = power_a + log_b + ratio_b
    second_term = power_b + log_not_b + jet.log_exprel(-theta * jet.exp(log_not_b))
    log1p_z = jet.logaddexp(first_term, second_term) - ratio_one

    exponent = log_a + log_b - ratio_one
    exponent = exponent + jet.where(d1, power_a - log1p_z, ratio_a)
    exponent = exponent + jet.where(d2, power_b - log1p_z, ratio_b)
    if jet.anywhere(undifferentiated):
        exponent = jet.where(d1 | d2, exponent, exponent - jet.log_exprel(log1p_z))
    if jet.anywhere(early):
        failed = jet.where(early, a + b - jet.exp(exponent), 0.0)
        exponent = jet.where(early, jet.log1p(-failed), exponent)
    return exponent, 1.0


def _kendall_tau(theta: float) -> float:
    """Return ``1 - 4 (1 - D1) / theta``, with the Debye function (Nelsen, exercise 5.9)."""
    size = abs(theta)
    if size < 0.25:
        series = [1 / 9, -1 / 900, 1 / 52920, -1 / 2721600, 1 / 131725440]
        return theta * float(polyval(theta**2, series))
    rest = -math.expm1(-size)
    debye = (math.pi**2 / 6 - spence(rest)) / size + math.log(rest)
    return math.copysign(1 - 4 * (1 - debye) / size, theta)


def _draw(size: int, rng: np.random.Generator, theta: float) -> Array:
    """Invert the survival function of the second component, given the first."""
    first, level = rng.standard_exponential((2, size))
    rest = np.log(-np.expm1(-level)) - theta * np.exp(-first)
    log_total = np.logaddexp(-level, rest)
    power_b = np.logaddexp(-level - theta, rest) - log_total
    second = level + log_total + jet.log_exprel(power_b) - jet.log_exprel(-theta)
    return np.array([first, abs(second)])  # rounding may turn the sign of a hazard near 0


FRANK = Copula("frank", frank_kernel, _kendall_tau, _draw, lowest=-math.inf)
