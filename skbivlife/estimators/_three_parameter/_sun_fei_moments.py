"""Sun and Fei's modified moments for the three-parameter Weibull, under any right censoring."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._three_parameter._method import Solution, ThresholdMethod
from skbivlife.estimators._three_parameter._roots import falling_root
from skbivlife.estimators._three_parameter._table import (
    MOST_U,
    Table,
    clock,
    dot,
    framed,
    right_censored,
)
from skbivlife.fitting._checks import require_right_censoring
from skbivlife.fitting._method import Estimate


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
        note = "the modified moments rest on the first failure, which is not normal in the limit"
        return self._estimate(sample, table, theta, solution, note)

    def _tabulate(self, sample: Sample) -> Table:
        require_right_censoring(sample, "ThreeParamWeibullMME", "ThreeParamWeibullMLE")
        time, failed, units = right_censored(sample)
        start = (failed > 0).argmax()  # the equations leave out units that were censored before
        return framed(time[start], time[start:], failed[start:], units[start:])

    def _solve(self, table: Table, least: Array) -> Solution:
        equations = _Equations(table)
        value, slope = equations.variance(least)
        u, n_iter = least, np.zeros(least.size, dtype=int)
        inside = value > 0
        if inside.any():
            most = np.where(inside, MOST_U, least)
            start = np.clip(np.where(slope < 0, least - value / slope, least + 1), least, most)
            u, n_iter = falling_root(equations.variance, start, least, most, 1e-7)
        x = np.column_stack([equations.a, np.exp(equations.log_b_at(u)), u])
        x[~(u < MOST_U) | np.isnan(value)] = np.nan
        return Solution(x, n_iter)


class _Equations:
    """The equations in Y, which is F for a failure and (1 + F) / 2 for a survivor."""

    def __init__(self, table: Table) -> None:
        self.d, self.failed = table.d, table.failed
        survived, units = table.exposed - table.failed, table.exposed.sum(axis=1)
        self.a = np.log(np.log1p(1 / units))
        # The weights of F in the sum of Y, and of F ** 2 in the sum of (Y - 1/2) ** 2.
        self.linear, self.square = self.failed + survived / 2, self.failed + survived / 4
        failures, total = self.failed.sum(axis=1), self.linear.sum(axis=1)
        self.sum = failures / 2
        omega = (failures + dot(survived, _explained(table))) / units
        self.squares = (units - 1) * omega / 12 - failures / 4
        # The rise in log hazard that would solve the mean if all units had it.
        self.rise = np.log(-np.log1p(-self.sum / total)) - self.a
        self.share = self.linear / total[:, None]
        self.solvable = (total - self.linear[:, 0] * units / (units + 1)) > self.sum
        self.last: tuple[Array, Array, Array] | None = None  # u, log b, and its slope in u

    def log_b_at(self, u: Array) -> Array:
        """Return log b, along the tangent at the last u that was tried."""
        assert self.last is not None
        return self.last[1] + self.last[2] * (u - self.last[0])

    def variance(self, u: Array) -> tuple[Array, Array]:
        """Return the excess of the variance and its slope in u, where the mean is solved."""
        g, q, _ = clock(self.d, u[:, None])
        low, high = np.log(self.rise), np.log(4 - self.a) - np.log(g[:, 1])
        start = low - np.log(dot(self.share, g))
        if self.last is not None:
            start = np.where(abs(u - self.last[0]) < 1, self.log_b_at(u), start)

        def mean(log_b: Array) -> tuple[Array, Array]:
            rise, cdf, density = self._at(log_b, g)
            return self.sum - dot(self.linear, cdf), -dot(self.linear, density * rise)

        start = np.where(self.solvable, np.clip(start, low, high), np.nan)
        log_b, _ = falling_root(mean, start, low, high, 1e-3)
        rise, cdf, density = self._at(log_b, g)
        by_b, by_u = density * rise, density * (q - g) * (np.exp(log_b) / u)[:, None]
        speed = dot(self.linear, by_b)
        # One more Newton step in log b, and the change of log b with u.
        step, drift = (self.sum - dot(self.linear, cdf)) / speed, -dot(self.linear, by_u) / speed
        self.last = u, log_b + step, drift
        part = self.square * cdf
        pull = 2 * part - self.failed
        along_b = dot(pull, by_b)
        excess = dot(part - self.failed, cdf) - self.squares + along_b * step
        return excess, dot(pull, by_u) + along_b * drift

    def _at(self, log_b: Array, g: Array) -> tuple[Array, Array, Array]:
        """Return the rise in log hazard since the first failure, F, and F's slope in that rise."""
        rise = np.exp(log_b)[:, None] * g
        hazard = np.exp(np.minimum(rise + self.a[:, None], 5.0))
        cdf = -np.expm1(-hazard)
        return rise, cdf, hazard * (1 - cdf)


def _explained(table: Table) -> Array:
    """Return one minus the product of m / (m + 2) over the failures up to each time."""
    at_risk = table.exposed[:, ::-1].cumsum(axis=1)[:, ::-1]
    # The factors of tied failures telescope.
    logs = np.log1p(-table.failed / (at_risk + 1)) + np.log1p(-table.failed / (at_risk + 2))
    return -np.expm1(logs.cumsum(axis=1))
