"""A table's log-likelihood in (a, b, u) with its derivatives, and its profile in u."""

from typing import NamedTuple

import numpy as np

from skbivlife._blocks import BLOCK, blocks
from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Jet, Value
from skbivlife.estimators._three_parameter._table import Table, clock, dot
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._sums import unpack
from skbivlife.fitting._weibull_shape import solve_shape

LEAST_B = 1e-8
_BOUNDS = np.array([[-np.inf, LEAST_B], [np.inf, np.inf]])
# The places of the value and its derivatives, in the order of a jet's entries.
_VALUE, _A, _B, _U, _AA, _AB, _AU, _BB, _BU, _UU = range(10)


class Profile(NamedTuple):
    """Maxima over (a, b) at given u, one for each element of `line`.

    Attributes
    ----------
    line : integers
        The line of the table.
    x, drift : (n, 3) floats
        The coordinates (a, b, u), and their slopes in u along the profile.
    value, slope, bend : floats
        The profile log-likelihood and two derivatives in u. Without a maximum, `slope` is NaN.
    hessian : (n, 3, 3) floats
        Of the log-likelihood in (a, b, u).
    """

    line: Array
    x: Array
    value: Array
    slope: Array
    bend: Array
    drift: Array
    hessian: Array

    def take(self, which: Array | slice) -> "Profile":
        return Profile(*(part[which] for part in self))

    @property
    def u(self) -> Array:
        return self.x[:, 2]


def join(profiles: list[Profile]) -> Profile:
    """Return the points of several profiles as one."""
    if len(profiles) == 1:
        return profiles[0]
    return Profile(*map(np.concatenate, zip(*profiles, strict=True)))


def profile(table: Table, line: Array, u: Array, near: Profile | None = None) -> Profile:
    """Maximise these lines at these u, starting along the tangents of any points `near` them."""
    start = None if near is None else near.x + near.drift * (u - near.u)[:, None]
    parts = []
    for block in blocks(u.size, BLOCK // table.size):
        section = Section(table.take(line[block]), u[block])
        parts.append(section.peaks(line[block], None if start is None else start[block, :2]))
    return join(parts)


class Section:
    """The log-likelihood at one u a line, per `span` of time for each density."""

    def __init__(self, table: Table, u: Array) -> None:
        self.table = table
        self.u = u
        self.g, self.q, past = clock(table.d, u[:, None])
        self.exposed = table.exposed if past is None else table.exposed * past
        self.n_failed = table.failed.sum(axis=1)
        self.failed_g = dot(table.failed, self.g)
        if table.ranged.size:
            grown = np.expm1(u[:, None])
            self.upper_g, self.upper_q, _ = clock(table.upper, u[:, None])
            self.starts_past = (grown * table.lower > 1e-13 - 1) & (table.width > 0)
            # The step in g over a range comes from its width, so a narrow one loses no digits.
            growth = grown * table.width / (1 + grown * table.lower)
            self.growth = np.where(self.starts_past, growth, 1.0)
            self.step_g = np.log1p(self.growth) / u[:, None]

    def peaks(self, line: Array, start: Array | None) -> Profile:
        """Return the maxima over (a, b) as points of the profile."""
        a, b, solved = self._maximize(start)
        value, gradient, hessian = self.derivatives(a, b)
        # The inverse of the block in (a, b) gives a last Newton step, and the tangent.
        aa = hessian[:, 0, 0]
        ab = hessian[:, 0, 1]
        bb = hessian[:, 1, 1]
        zero = np.zeros_like(aa)
        inverse = np.array([[-bb, ab, zero], [ab, -aa, zero], [zero] * 3]) / (aa * bb - ab * ab)
        step = np.where(solved[:, None], np.einsum("ijn,nj->ni", inverse, gradient), 0.0)
        drift = np.einsum("ijn,nj->ni", inverse, hessian[:, 2])
        drift[:, 2] = 1.0
        return Profile(
            line,
            x=np.column_stack([a, b, self.u]) + step,
            value=value + dot(gradient, step) / 2,
            slope=np.where(solved, dot(gradient, drift), np.nan),
            bend=dot(hessian[:, 2], drift),
            drift=drift,
            hessian=hessian,
        )

    def _maximize(self, start: Array | None) -> tuple[Array, Array, Array]:
        """Return the best a and b, and where they were found."""
        table = self.table
        if not table.ranged.size and table.exposed.min() >= 0:
            guess = None if start is None else start[:, 1]
            a, b = _fit_points(self.g, table.failed, self.exposed, guess)
            return a, b, np.isfinite(b)
        rough = self._rough_start()
        if start is not None:
            trusted = (abs(start - rough) < 0.5 * (abs(rough) + 1)).all(axis=1) & (start[:, 1] > 0)
            rough = np.where(trusted[:, None], start, rough)
        section = self
        members = np.arange(self.u.size)

        def objective(x: Array, wanted: Array) -> newton.Derivatives:
            nonlocal section, members
            if not np.array_equal(wanted, members):
                section = Section(table.take(wanted), self.u[wanted])
                members = wanted
            value, gradient, hessian = section.derivatives(x[:, 0], x[:, 1], in_u=False)
            return value, gradient[:, :2], hessian[:, :2, :2]

        size = np.broadcast_to(self.n_failed + table.ranged.sum(axis=1), self.u.shape)
        maxima = newton.maximize(objective, rough, _BOUNDS, np.ones(2), size, 1e-7)
        a, b = maxima.x.T
        return a, b, (maxima.status == newton.CONVERGED) & (b > LEAST_B)

    def _rough_start(self) -> Array:
        """Return (a, b) as if there were no late entry, and ranges were failures at their ends."""
        table = self.table
        exposed = np.maximum(self.exposed, 0.0)
        if not table.ranged.size:
            return np.column_stack(_fit_points(self.g, table.failed, exposed, None))
        ranged = np.broadcast_to(table.ranged, self.upper_g.shape)
        exposed = np.hstack([np.broadcast_to(exposed, self.g.shape), ranged])
        g = np.hstack([self.g, self.upper_g])
        a, b = _fit_points(g, np.hstack([table.failed, table.ranged]), exposed, None)
        # A range is exposed at both ends, so each counts half.
        twice = (ranged * self.starts_past).sum(axis=1) / exposed.sum(axis=1)
        return np.column_stack([a - np.log1p(-np.minimum(twice, 0.5)), b])

    def best_a(self, b: Array) -> Array:
        """Return the a that maximises the likelihood of a table without ranges."""
        return np.log(self.n_failed / dot(self.exposed, np.exp(b[:, None] * (self.g - 1)))) - b

    def value(self, a: Array, b: Array) -> Array:
        """Return the log-likelihood alone."""
        hazard = np.exp(a[:, None] + b[:, None] * self.g)
        value = self._log_rates(a, b) - dot(self.exposed, hazard)
        if self.table.ranged.size:
            value += dot(self.table.ranged, self._ranges(a, b, in_u=False).value)
        return value

    def _log_rates(self, a: Array, b: Array) -> Array:
        """Return the sum of the log hazard rates of the exact failures."""
        u = self.u
        return self.n_failed * (a + u + np.log(-b * np.expm1(-u) / u)) + (b - u) * self.failed_g

    def derivatives(self, a: Array, b: Array, in_u: bool = True) -> newton.Derivatives:
        """Return the value, gradient and Hessian; without `in_u`, those in u are left at 0."""
        u = self.u
        g = self.g
        n_failed = self.n_failed
        hazard = self.exposed * np.exp(a[:, None] + b[:, None] * g)
        moment = hazard * g
        total = hazard.sum(axis=1)
        total_g = moment.sum(axis=1)
        entries = np.zeros((10, u.size))
        entries[_VALUE] = self._log_rates(a, b) - total
        entries[_A] = n_failed - total
        entries[_B] = n_failed / b + self.failed_g - total_g
        entries[_AA] = -total
        entries[_AB] = -total_g
        entries[_BB] = -n_failed / b**2 - dot(moment, g)
        if in_u:
            slope, bend = _slopes(g, self.q, self.q * (1 - self.q), u)
            share = -np.expm1(-u)
            moved = hazard * slope
            total_slope = moved.sum(axis=1)
            failed_slope = dot(self.table.failed, slope)
            by_g = (b - u)[:, None] * self.table.failed - b[:, None] * hazard
            entries[_U] = n_failed * (1 / share - 1 / u) - self.failed_g
            entries[_U] += (b - u) * failed_slope - b * total_slope
            entries[_AU] = -b * total_slope
            entries[_BU] = failed_slope - total_slope - b * dot(moved, g)
            entries[_UU] = n_failed * (u**-2 - np.exp(-u) / share**2) - 2 * failed_slope
            entries[_UU] += dot(by_g, bend) - b**2 * dot(moved, slope)
        if self.table.ranged.size:
            for line, entry in zip(entries, jet.entries(self._ranges(a, b, in_u), 3), strict=True):
                if np.ndim(entry):
                    line += dot(self.table.ranged, entry)
        return unpack(entries, 3)

    def _ranges(self, a: Array, b: Array, in_u: bool) -> Jet:
        """Return the log-probability of failing in each range, having reached its lower end."""
        upper_g: Value = self.upper_g
        step_g: Value = self.step_g
        if in_u:
            q = self.upper_q
            grown = np.expm1(self.u[:, None])
            step_q = self.growth * (1 + 1 / grown) / (1 + grown * self.table.upper)
            upper_g = _in_u(self.upper_g, q, q * (1 - q), self.u)
            step_g = _in_u(self.step_g, step_q, step_q * (1 - 2 * q + step_q), self.u)
        b_jet = jet.variable(b[:, None], 1)
        rise = b_jet * step_g
        # The range adds the share 1 - exp(-rise) of the cumulative hazard at its upper end.
        odds = self.starts_past / np.expm1(rise.value)
        log_share = rise.chain(-np.log1p(odds), odds, -odds * (1 + odds))
        log_gain = jet.variable(a[:, None], 0) + b_jet * upper_g + log_share
        gain = np.exp(np.clip(log_gain.value, -300.0, 6.0))
        slope = gain / np.expm1(gain)
        value = np.minimum(log_gain.value, 6.0) - gain - np.log(slope)
        return log_gain.chain(value, slope, slope * (1 - gain - slope))


def _slopes(g: Array, first: Array, second: Array, u: Array) -> tuple[Array, Array]:
    """Return two derivatives of g in u, from those of ``u * g``."""
    inverse = 1 / u[:, None]
    slope = (first - g) * inverse
    return slope, (second - 2 * slope) * inverse


def _in_u(g: Array, first: Array, second: Array, u: Array) -> Jet:
    slope, bend = _slopes(g, first, second, u)
    return Jet(g, {2: slope}, {(2, 2): bend})


def _fit_points(g: Array, failed: Array, exposed: Array, b: Array | None) -> tuple[Array, Array]:
    """Return (a, b) for failures and survivors alone, from any guess at b.

    This is a plain Weibull fit with g as the log time, b as the shape, and a in closed form.
    """
    n_failed = failed.sum(axis=1)
    log_time = g - 1  # at most 0, so that nothing overflows
    lag = -dot(failed, log_time) / n_failed
    log_time /= lag[:, None]  # b is no shape, and in this unit meets none of the shape's limits
    if b is None:
        start = 1.2 / np.sqrt(abs(dot(failed * log_time, log_time) / n_failed - 1))
    else:
        start = b * lag
    passes = []

    def moments(shape: Array) -> tuple[Array, Array]:
        hazard = np.exp(shape[:, None] * log_time)
        hazard *= exposed
        total = hazard.sum(axis=1)
        hazard *= log_time
        mean = hazard.sum(axis=1) / total
        variance = dot(hazard, log_time) / total - mean**2
        passes.append((total, mean, variance))
        return mean, variance

    shape, step = solve_shape(moments, np.ones(lag.size), 1e-3, np.fmin(start, 100.0))
    total, mean, variance = passes[-1]
    b = (shape + step) / lag
    return np.log(n_failed / total) - b - step * (mean + step * variance / 2), b
