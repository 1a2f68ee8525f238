"""A table's log-likelihood in (a, b, u) with its derivatives, and its profile in u."""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Jet, Value
from skbivlife.estimators._three_parameter._roots import falling_root
from skbivlife.estimators._three_parameter._table import BLOCK, Table, clock, dot
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._sums import unpack

_BOUNDS = np.array([[-np.inf, 1e-8], [np.inf, np.inf]])


class Profile(NamedTuple):
    """Maxima over (a, b) at given u. Where there is none, `slope` is NaN."""

    line: Array
    x: Array  # (a, b, u)
    value: Array
    slope: Array
    bend: Array
    drift: Array  # the slope of x in u
    hessian: Array

    def take(self, which: Array | slice) -> "Profile":
        return Profile(*(part[which] for part in self))


def join(profiles: list[Profile]) -> Profile:
    """Return the points of several profiles as one."""
    if len(profiles) == 1:
        return profiles[0]
    return Profile(*map(np.concatenate, zip(*profiles, strict=True)))


def profile(table: Table, line: Array, u: Array, near: Profile | None = None) -> Profile:
    """Maximise these lines at these u, starting along the tangents of any points `near` them."""
    count, found = max(BLOCK // table.size, 1), []
    start = None if near is None else near.x + near.drift * (u - near.x[:, 2])[:, None]
    for at in range(0, u.size, count):
        block = slice(at, at + count)
        section = Section(table.take(line[block]), u[block])
        a, b, solved = section.maximize(None if start is None else start[block, :2])
        value, grad, hess = section.derivatives(a, b)
        # The inverse of the block in (a, b) gives a last Newton step, and the tangent.
        aa, ab, bb = hess[:, 0, 0], hess[:, 0, 1], hess[:, 1, 1]
        zero = np.zeros_like(aa)
        inverse = np.array([[-bb, ab, zero], [ab, -aa, zero], [zero] * 3]) / (aa * bb - ab * ab)
        step = np.where(solved[:, None], np.einsum("ijn,nj->ni", inverse, grad), 0.0)
        drift = np.einsum("ijn,nj->ni", inverse, hess[:, 2])
        drift[:, 2] = 1.0
        slope = np.where(solved, dot(grad, drift), np.nan)
        x, value = np.column_stack([a, b, u[block]]) + step, value + dot(grad, step) / 2
        found.append(Profile(line[block], x, value, slope, dot(hess[:, 2], drift), drift, hess))
    return join(found)


class Section:
    """The log-likelihood at one u a line, per `span` of time for each density."""

    def __init__(self, table: Table, u: Array) -> None:
        self.table, self.u = table, u
        self.g, self.q, past = clock(table.d, u[:, None])
        self.exposed = table.exposed if past is None else table.exposed * past
        self.count, self.total = table.failed.sum(axis=1), dot(table.failed, self.g)
        if table.ranged.size:
            grown = np.expm1(u[:, None])
            self.top, self.top_q, _ = clock(table.upper, u[:, None])
            # The step in g over a range comes from its width, so a narrow one loses no digits.
            self.closed = (grown * table.lower > 1e-13 - 1) & (table.width > 0)
            self.ratio = np.where(self.closed, grown * table.width / (1 + grown * table.lower), 1.0)
            self.step = np.log1p(self.ratio) / u[:, None]

    def maximize(self, start: Array | None) -> tuple[Array, Array, Array]:
        """Return the best a and b, and where they were found."""
        table = self.table
        if not table.ranged.size and table.exposed.min() >= 0:
            b = None if start is None else start[:, 1]
            return *_fit_points(self.g, table.failed, self.exposed, b), np.ones(self.u.size, bool)
        rough = self._rough_start()
        if start is not None:
            trusted = (abs(start - rough) < 0.5 * (abs(rough) + 1)).all(axis=1) & (start[:, 1] > 0)
            rough = np.where(trusted[:, None], start, rough)
        section, members = self, np.arange(self.u.size)

        def objective(x: Array, wanted: Array) -> newton.Derivatives:
            nonlocal section, members
            if not np.array_equal(wanted, members):
                section, members = Section(table.take(wanted), self.u[wanted]), wanted
            value, grad, hess = section.derivatives(x[:, 0], x[:, 1], in_u=False)
            return value, grad[:, :2], hess[:, :2, :2]

        size = np.broadcast_to(self.count + table.ranged.sum(axis=1), self.u.shape)
        found = newton.maximize(objective, rough, _BOUNDS, np.ones(2), size, 1e-7)
        a, b = found.x.T
        return a, b, (found.status == newton.CONVERGED) & (b > _BOUNDS[0, 1])

    def _rough_start(self) -> Array:
        """Return (a, b) as if there were no late entry, and ranges were failures at their ends."""
        table, exposed = self.table, np.maximum(self.exposed, 0.0)
        if not table.ranged.size:
            return np.column_stack(_fit_points(self.g, table.failed, exposed, None))
        ranged = np.broadcast_to(table.ranged, self.top.shape)
        # A range is exposed at both ends, so each counts half.
        exposed = np.broadcast_to(exposed, self.g.shape)
        g, failed = np.hstack([self.g, self.top]), np.hstack([table.failed, table.ranged])
        a, b = _fit_points(g, failed, np.hstack([exposed, ranged]), None)
        twice = (ranged * self.closed).sum(axis=1) / (exposed.sum(axis=1) + ranged.sum(axis=1))
        return np.column_stack([a - np.log1p(-np.minimum(twice, 0.5)), b])

    def value(self, a: Array, b: Array) -> Array:
        """Return the log-likelihood alone."""
        return self.derivatives(a, b, in_u=False)[0]

    def derivatives(self, a: Array, b: Array, in_u: bool = True) -> newton.Derivatives:
        """Return the value, gradient and Hessian; without `in_u`, those in u are left at 0."""
        u, g, count, total = self.u, self.g, self.count, self.total
        hazard = self.exposed * np.exp(a[:, None] + b[:, None] * g)
        moment = hazard * g
        mass, first = hazard.sum(axis=1), moment.sum(axis=1)
        share = -np.expm1(-u)
        out = np.zeros((10, u.size))  # in the order of a jet's entries
        out[0] = count * (a + u + np.log(b * share / u)) + (b - u) * total - mass
        out[1], out[2] = count - mass, count / b + total - first
        out[4], out[5], out[7] = -mass, -first, -count / b**2 - dot(moment, g)
        if in_u:
            g1, g2 = _slopes(g, self.q, self.q * (1 - self.q), u)
            net, moved = (b - u)[:, None] * self.table.failed - b[:, None] * hazard, hazard * g1
            total1, mass1 = dot(self.table.failed, g1), moved.sum(axis=1)
            out[3] = count * (1 / share - 1 / u) - total + (b - u) * total1 - b * mass1
            out[6], out[8] = -b * mass1, total1 - mass1 - b * dot(moved, g)
            out[9] = count * (u**-2 - np.exp(-u) / share**2) - 2 * total1
            out[9] += dot(net, g2) - b**2 * dot(moved, g1)
        if self.table.ranged.size:
            for row, entry in zip(out, jet.entries(self._ranges(a, b, in_u), 3), strict=True):
                if np.ndim(entry):
                    row += dot(self.table.ranged, entry)
        return unpack(out, 3)

    def _ranges(self, a: Array, b: Array, in_u: bool) -> Jet:
        """Return the log-probability of failing in each range, having reached its lower end."""
        top: Value = self.top
        step: Value = self.step
        if in_u:
            q = self.top_q
            grown = np.expm1(self.u[:, None])
            q_step = self.ratio * (1 + 1 / grown) / (1 + grown * self.table.upper)
            top = _in_u(top, q, q * (1 - q), self.u)
            step = _in_u(step, q_step, q_step * (1 - 2 * q + q_step), self.u)
        slope = jet.variable(b[:, None], 1)
        rise = slope * step
        odds = self.closed / np.expm1(rise.value)
        share = rise.chain(-np.log1p(odds), odds, -odds * (1 + odds))
        log_gain = jet.variable(a[:, None], 0) + slope * top + share
        gain = np.exp(np.clip(log_gain.value, -300.0, 6.0))
        pull = gain / np.expm1(gain)
        value = np.minimum(log_gain.value, 6.0) - gain - np.log(pull)
        return log_gain.chain(value, pull, pull * (1 - gain - pull))


def _slopes(g: Array, first: Array, second: Array, u: Array) -> tuple[Array, Array]:
    """Return two derivatives of g in u, from those of ``u * g``."""
    inverse = 1 / u[:, None]
    slope = (first - g) * inverse
    return slope, (second - 2 * slope) * inverse


def _in_u(g: Array, first: Array, second: Array, u: Array) -> Jet:
    slope, bend = _slopes(g, first, second, u)
    return Jet(g, {2: slope}, {(2, 2): bend})


def _fit_points(g: Array, failed: Array, exposed: Array, b: Array | None) -> tuple[Array, Array]:
    """Return (a, b) for failures and survivors alone; a has a closed form."""
    count, back = failed.sum(axis=1), g - 1  # at most 0, so that nothing overflows
    mean = dot(failed, back) / count
    if b is None:
        b = 1.2 / np.sqrt(abs(dot(failed * back, back) / count - mean**2))
    last: list[Array] = []

    def score(log_b: Array) -> tuple[Array, Array]:
        b = np.exp(log_b)
        hazard = np.exp(b[:, None] * back)
        hazard *= exposed
        mass = hazard.sum(axis=1)
        hazard *= back
        centre = hazard.sum(axis=1) / mass
        spread = dot(hazard, back) / mass - centre**2
        last[:] = b, mass, centre, spread
        shift = b * (centre - mean)
        return 1 - shift, -shift - b * b * spread

    low = -np.log(-mean)
    start = np.fmin(np.fmax(np.log(b), low), low + 5)
    b = np.exp(falling_root(score, start, low - 1e-3, low + 5, 1e-3)[0])
    before, mass, centre, spread = last
    return np.log(count / mass) - b - (b - before) * (centre + (b - before) * spread / 2), b
