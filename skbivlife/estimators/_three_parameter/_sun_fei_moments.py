"""Sun and Fei's modified moments for the three-parameter Weibull, under any right censoring.

With Y = F for a failure and (1 + F) / 2 for a survivor, three equations match F at the first
failure, and the mean and the variance of Y, to their expectations (Sun and Fei, "Moment
estimation of the three-parameter Weibull distribution under censored samples"). The first is
the location's own, so it is dropped where the location is held at `min_location`. Kept there,
it would let one early failure set the shape.
"""

from dataclasses import replace

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._three_parameter._direct import (
    MOST_PASSES,
    Clock,
    is_in_reach,
    rough_start,
)
from skbivlife.estimators._three_parameter._method import ThresholdMethod
from skbivlife.estimators._three_parameter._roots import falling_root
from skbivlife.estimators._three_parameter._table import (
    MOST_U,
    Solution,
    Table,
    clock,
    dot,
    framed,
    right_censored,
)
from skbivlife.fitting._checks import require_right_censoring
from skbivlife.fitting._method import Estimate

_NOT_NORMAL = "the modified moments rest on the first failure, which is not normal in the limit"
_TOO_TIED = (
    "So many times are tied that no shape matches their variance, and the first failure sets it "
    "instead. If the times were rounded, use ThreeParamWeibullMLE(resolution=...)."
)
_MOST_LOG_HAZARD = 5.0  # F is 1 beyond it


class ThresholdMoments(ThresholdMethod):
    """The first failure fixes a, the mean fixes b at each u, and the variance fixes u."""

    def fit(self, sample: Sample) -> Estimate:
        table = self._table(sample)
        (theta,), solution = self._thetas(table)
        if np.isnan(theta).any():
            raise ValueError(
                "The moment equations have no root, so they cannot identify the location: too "
                f"many failures tie at the first failure time, {theta[3]:g}, or the failures are "
                "too few for so many survivors. Use ThreeParamWeibullMPS() or, if the times were "
                "rounded, ThreeParamWeibullMLE(resolution=...)."
            )
        estimate = self._estimate(sample, table, theta, solution, _NOT_NORMAL)
        if estimate.at_boundary and theta[0] == _first_log_hazard(table)[0]:
            return replace(estimate, warnings=((_TOO_TIED, UserWarning),))
        return estimate

    def _tabulate(self, sample: Sample) -> Table:
        require_right_censoring(sample, "ThreeParamWeibullMME", "ThreeParamWeibullMLE")
        time, failed, units = right_censored(sample)
        start = (failed > 0).argmax()  # the equations leave out units that were censored before
        return framed(time[start], time[start:], failed[start:], units[start:])

    def _solve(self, table: Table, least: Array) -> Solution:
        if least.size == 1 and (solution := _direct_root(table, float(least[0]))) is not None:
            return solution
        return _bracketed_roots(table, least)


class _Equations:
    """The equations' constants, one line a sample.

    The mean is matched where ``sum(linear * F)`` is `mean_target`, and then the variance where
    ``sum(square * F ** 2 - failed * F)`` is `variance_target`.
    """

    def __init__(self, table: Table) -> None:
        self.failed = table.failed
        survived = table.exposed - table.failed
        self.units = table.exposed.sum(axis=1)
        self.first_log_hazard = _first_log_hazard(table)
        self.linear = self.failed + survived / 2
        self.square = self.failed + survived / 4
        failures = self.failed.sum(axis=1)
        self.mean_target = failures / 2
        explained = dot(survived, _explained(table)) if survived.any() else 0.0
        omega = (failures + explained) / self.units
        self.variance_target = (self.units - 1) * omega / 12 - failures / 4

    def uniform_log_hazard(self) -> Array:
        """Return the log hazard that would match the mean if all units had it."""
        return np.log(-np.log1p(-self.mean_target / self.linear.sum(axis=1)))

    def excesses(self, cdf: Array) -> tuple[Array, Array, Array]:
        """Return the excesses of the mean and of the variance, and the latter's slopes in F."""
        part = self.square * cdf
        net = part - self.failed
        mean = dot(self.linear, cdf) - self.mean_target
        return mean, dot(net, cdf) - self.variance_target, part + net


def _first_log_hazard(table: Table) -> Array:
    """Return the a at which F is 1 / (N + 1), its expectation at the first of N units."""
    return np.log(np.log1p(1 / table.exposed.sum(axis=1)))


def _explained(table: Table) -> Array:
    """Return one minus the product of m / (m + 2) over the failures up to each time.

    m is the number at risk. This extends the paper's omega from type II to any right censoring.
    """
    at_risk = table.exposed[:, ::-1].cumsum(axis=1)[:, ::-1]
    # The factors of tied failures telescope.
    logs = np.log1p(-table.failed / (at_risk + 1)) + np.log1p(-table.failed / (at_risk + 2))
    return -np.expm1(logs.cumsum(axis=1))


def _cdf(log_hazard: Array) -> tuple[Array, Array]:
    """Return F, and its slope in the log hazard."""
    hazard = np.exp(np.minimum(log_hazard, _MOST_LOG_HAZARD))
    cdf = -np.expm1(-hazard)
    return cdf, hazard * (1 - cdf)


def _direct_root(table: Table, least: float) -> Solution | None:
    """Solve one sample by Newton's method in (b, u), or in (b, a) once u rests at `least`."""
    start = rough_start(table, least)
    if start is None:
        return None
    equations = _Equations(table)
    first_log_hazard = float(equations.first_log_hazard[0])
    clock = Clock(table.d[0])
    a = first_log_hazard
    b = start.b
    u = start.u
    for n_iter in range(1, MOST_PASSES + 1):
        terms = clock.at(u)
        shape = b / u
        cdf, density = _cdf(a + shape * terms[1:2])
        mean, variance, pull = equations.excesses(cdf)
        mean_by_a, mean_s, mean_q = (terms @ (equations.linear * density)[0]).tolist()
        variance_by_a, variance_s, variance_q = (terms @ (pull * density)[0]).tolist()
        if not mean_s > 0:
            return None
        # Eliminate b: what is left of the variance's excess and slopes once the mean is matched.
        trade = variance_s / mean_s
        excess = float(variance[0] - trade * mean[0])
        by_a = variance_by_a - trade * mean_by_a
        by_u = shape * (variance_q - trade * mean_q)
        if not (by_a < 0 and by_u < 0):
            return None
        new_a = a
        new_u = u
        if u == least and (excess < 0 or a < first_log_hazard):
            new_a = min(a - excess / by_a, first_log_hazard)
        else:
            new_u = max(u + min(max(-excess / by_u, -u / 2), 1.0), least)
        mean_by_u = shape * (mean_q - mean_s / u)
        step_b = -(float(mean[0]) + mean_by_a * (new_a - a) + mean_by_u * (new_u - u)) * u / mean_s
        settled = max(abs(new_a - a), abs(new_u - u) / u, abs(step_b) / b) < 1e-5
        a = new_a
        b = b + step_b
        u = new_u
        if not is_in_reach(b, u):
            return None
        if settled:
            return Solution(np.array([[a, b, u]]), np.array([n_iter]))
    return None


def _bracketed_roots(table: Table, least: Array) -> Solution:
    """Solve every line, by one bracketed search inside another."""
    search = _LocationSearch(table)
    excess, slope = search.variance(least)
    u = least
    n_iter = np.zeros(least.size, dtype=int)
    inside = excess > 0
    if inside.any():
        most = np.where(inside, MOST_U, least)
        start = np.clip(np.where(slope < 0, least - excess / slope, least + 1), least, most)
        u, n_iter = falling_root(search.variance, start, least, most, 1e-7)
    x = np.column_stack([search.equations.first_log_hazard, np.exp(search.log_b_at(u)), u])
    x[~(u < MOST_U) | np.isnan(excess)] = np.nan
    held = np.flatnonzero(excess < 0)
    if held.size:
        a, b, n_iter[held] = _held_roots(table.take(held), *x[held].T)
        # Heavy ties may keep the variance too low at any b; the first two equations then stand.
        x[held, :2] = np.where(np.isnan(a + b), x[held, :2].T, [a, b]).T
    return Solution(x, n_iter)


class _LocationSearch:
    """The variance as a function of u, with the first failure and the mean matched."""

    def __init__(self, table: Table) -> None:
        self.d = table.d
        self.equations = equations = _Equations(table)
        self.a = equations.first_log_hazard
        self.least_b = equations.uniform_log_hazard() - self.a
        total = equations.linear.sum(axis=1)
        self.share = equations.linear / total[:, None]
        # Ties at the first failure, whose F is fixed, may keep the mean too low at any b.
        most_mean = total - equations.linear[:, 0] * equations.units / (equations.units + 1)
        self.solvable = most_mean > equations.mean_target
        # The last u that was tried, with its log b and the slope of that in u.
        self.u = self.log_b = self.drift = np.full(total.size, np.nan)

    def log_b_at(self, u: Array) -> Array:
        """Return log b, along the tangent at the last u that was tried."""
        return self.log_b + self.drift * (u - self.u)

    def variance(self, u: Array) -> tuple[Array, Array]:
        """Return the excess of the variance, and its slope in u."""
        linear = self.equations.linear
        g, q, _ = clock(self.d, u[:, None])
        log_b = self._match_mean(u, g)
        b = np.exp(log_b)[:, None]
        cdf, density = _cdf(self.a[:, None] + b * g)
        mean, excess, pull = self.equations.excesses(cdf)
        by_log_b = density * b * g
        by_u = density * (q - g) * (b / u[:, None])
        speed = dot(linear, by_log_b)
        step = -mean / speed  # one more Newton step in log b
        self.u = u
        self.log_b = log_b + step
        self.drift = -dot(linear, by_u) / speed
        along_b = dot(pull, by_log_b)
        return excess + along_b * step, dot(pull, by_u) + along_b * self.drift

    def _match_mean(self, u: Array, g: Array) -> Array:
        """Return log b, to within a Newton step."""
        linear = self.equations.linear
        target = self.equations.mean_target

        def shortfall(log_b: Array) -> tuple[Array, Array]:
            rise = np.exp(log_b)[:, None] * g
            cdf, density = _cdf(self.a[:, None] + rise)
            return target - dot(linear, cdf), -dot(linear, density * rise)

        low = np.log(self.least_b)
        high = np.log(_MOST_LOG_HAZARD - 1 - self.a) - np.log(g[:, 1])
        start = np.where(abs(u - self.u) < 1, self.log_b_at(u), low - np.log(dot(self.share, g)))
        start = np.where(self.solvable, np.clip(start, low, high), np.nan)
        return falling_root(shortfall, start, low, high, 1e-3)[0]


def _held_roots(table: Table, a: Array, b: Array, u: Array) -> tuple[Array, Array, Array]:
    """Match the mean and the variance at a fixed u, from an (a, b) that matches the mean alone.

    The variance rises with b. Return a, b and the number of steps.
    """
    equations = _Equations(table)
    linear = equations.linear
    g = clock(table.d, u[:, None])[0]
    uniform = equations.uniform_log_hazard()
    pivot = np.zeros(u.size)  # minus the slope of a in b, while the mean is matched

    def shortfall(log_b: Array) -> tuple[Array, Array]:
        nonlocal a, b, pivot
        start = a - pivot * (np.exp(log_b) - b)
        b = np.exp(log_b)
        rise = b[:, None] * g

        def mean_shortfall(a: Array) -> tuple[Array, Array]:
            cdf, density = _cdf(a[:, None] + rise)
            return equations.mean_target - dot(linear, cdf), -dot(linear, density)

        start = np.clip(start, uniform - b, uniform)
        a = falling_root(mean_shortfall, start, uniform - b, uniform, 1e-6)[0]
        cdf, density = _cdf(a[:, None] + rise)
        pivot = dot(linear * density, g) / dot(linear, density)
        _, excess, pull = equations.excesses(cdf)
        return -excess, -b * dot(pull * density, g - pivot[:, None])

    low = np.log(b)
    shortfall(low)  # gives the first pivot
    log_b, n_iter = falling_root(shortfall, low, low - 1e-3, low + 20, 1e-7)
    root = np.where(log_b < low + 19, np.exp(log_b), np.nan)
    return a - pivot * (root - b), root, n_iter
