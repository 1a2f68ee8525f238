"""Each kernel, on each margin, has the values and the derivatives of its textbook formula."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbivlife.distributions import _jet as jet
from skbivlife.distributions._families import COPULAS, MARGINS
from skbivlife.distributions._frank import frank_kernel
from skbivlife.distributions._law import LOG_ZERO

DEPENDENCE = [
    ("gumbel", 1.7),
    ("clayton", 1.3),
    ("frank", -30.0),
    ("frank", 0.0),
    ("frank", 0.005),
    ("frank", 4.0),
]
HAZARDS = {
    "lognormal": lambda u: -mp.log1p(-mp.ncdf(u)) if u < 0 else -mp.log(mp.ncdf(-u)),
    "loglogistic": lambda u: mp.log1p(mp.exp(u)),
}


def log_kernel(kernel, point, d1, d2):
    """Return the value, the gradient and the upper Hessian of the log kernel."""
    u1, u2, theta = (jet.variable(x, i) for i, x in enumerate(point))
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent, factor = kernel(u1, u2, d1, d2, theta)
    return jet.stack(exponent + jet.log(factor), 3, d1.shape)


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize(("copula", "theta"), DEPENDENCE)
def test_derivatives_against_differences(copula, theta, margins):
    kernel = MARGINS[margins].margin.wrap(COPULAS[copula].kernel)
    kernel = pickle.loads(pickle.dumps(kernel))
    clocks = [-12.0, -2.5, -0.3, 1.1, 3.0]
    u1, u2, d1, d2 = np.reshape(np.meshgrid(clocks, np.add(clocks, 0.2), [0, 1], [0, 1]), (4, -1))
    flags = d1 > 0, d2 > 0
    point = np.array([u1, u2, np.full(u1.size, theta)])
    table = log_kernel(kernel, point, *flags)
    for i, lines in enumerate([[1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]]):
        step = 1e-6 * np.eye(3)[i, :, None]
        change = log_kernel(kernel, point + step, *flags) - log_kernel(kernel, point - step, *flags)
        assert_allclose(table[lines], change[:4] / 2e-6, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize(("copula", "theta"), DEPENDENCE)
def test_an_unwatched_mate_leaves_the_margin(copula, theta, margins):
    margin = MARGINS[margins].margin
    u = np.array([3 * LOG_ZERO, -3.0, -3.0, 2.0, 2.0])
    failed = np.array([False, False, True, False, True])
    point = u, np.full(5, 3 * LOG_ZERO), np.full(5, theta)
    table = log_kernel(margin.wrap(COPULAS[copula].kernel), point, failed, np.zeros(5, bool))
    clock = jet.variable(u, 0)
    alone = margin.log_ratio(clock) * failed - jet.exp(margin.log_cumulative_hazard(clock))
    assert_allclose(table, jet.stack(alone, 3, u.shape), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("name", HAZARDS)
@pytest.mark.parametrize("u", [-3000, -45, -10.5, -9.5, 0.3, 39, 41, 3000])
def test_margins_in_both_tails_against_mpmath(name, u):
    hazard = HAZARDS[name]
    margin = MARGINS[name].margin
    with mp.workdps(25):
        log_hazard = list(mp.diffs(lambda x: mp.log(hazard(x)), u, 2))
        log_ratio = list(mp.diffs(lambda x: mp.log(mp.diff(hazard, x)) - x, u, 2))
    clock = jet.variable(np.array([u], dtype=float), 0)
    for function, expected in (
        (margin.log_cumulative_hazard, log_hazard),
        (margin.log_ratio, log_ratio),
    ):
        actual = jet.stack(function(clock), 1, (1,))[:, 0]
        assert_allclose(actual, np.array(expected, dtype=float), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("theta", [-2000, -3, -1e-9, 1e-9, 3, 2000])
def test_frank_early_and_late_against_mpmath(theta):
    clocks = [-60.0, -2.0, 0.0, 7.0]
    u1, u2 = np.reshape(np.meshgrid(clocks, clocks), (2, -1))

    def log_copula(*clocks):
        first, second = (mp.expm1(-theta * mp.exp(-mp.exp(u))) for u in clocks)
        return float(mp.log(-mp.log1p(first * second / mp.expm1(-theta)) / theta))

    with mp.workdps(1000):
        expected = list(map(log_copula, u1, u2))
    assert_allclose(frank_kernel(u1, u2, False, False, theta)[0], expected, rtol=1e-11)
