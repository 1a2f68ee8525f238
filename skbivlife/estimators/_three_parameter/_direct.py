"""Newton's method from a rough start, which fits one ordinary sample in a few passes.

The searches elsewhere in this package bracket every root and take many samples at once, at
several times the cost for one. They decide whenever a function here returns None.
"""

import math
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.estimators._three_parameter._table import Solution, Table

MOST_PASSES = 10
_LEAST_DIRECT_U = 0.01  # the slopes in u lose digits below it
_MOST_DIRECT_U = 40.0
# The likelihood can have two peaks in small samples, and in mixtures that no Weibull fits.
_LEAST_FAILURES = 100
_MOST_DISTANCE = 1.1  # Kolmogorov's, times the root of the number of failures


class Clock:
    """The terms whose weighted sums give all derivatives: 1, ``u * g`` and its slope in u."""

    def __init__(self, d: Array) -> None:
        self.d = d
        self.terms = np.ones((3, d.size))

    def at(self, u: float) -> Array:
        """Return the three terms, one a line; the next call overwrites them."""
        _, log_age, slope = self.terms
        age = self.d * math.expm1(u)
        age += 1
        np.log(age, out=log_age)
        np.divide(self.d, age, out=slope)
        slope *= math.exp(u)
        return self.terms


class Start(NamedTuple):
    """Rough coordinates, and the empirical cumulative hazard that they were read from."""

    b: float
    u: float
    hazard: Array


def rough_start(table: Table, least: float) -> Start | None:
    """Return the curve through three points of the first line's Nelson-Aalen estimate."""
    d = table.d[0]
    failed = table.failed[0]
    at_risk = table.exposed[0, ::-1].cumsum()[::-1]
    hazard = (failed / at_risk).cumsum()
    seen = failed.cumsum()
    early, late = seen.searchsorted([0.2 * seen[-1], 0.85 * seen[-1]]).tolist()
    if not 0 < early < late:
        return None
    d_early = float(d[early])
    d_late = float(d[late])
    rise = math.log(hazard[late] / hazard[0])
    ratio = math.log(hazard[early] / hazard[0]) / rise
    low, high = _LEAST_DIRECT_U, _MOST_DIRECT_U
    for _ in range(10):
        u = math.sqrt(low * high)
        grown = math.expm1(u)
        if math.log1p(grown * d_early) < ratio * math.log1p(grown * d_late):
            low = u
        else:
            high = u
    u = max(u, least)
    if not is_in_reach(rise, u):
        return None
    return Start(rise * u / math.log1p(math.expm1(u) * d_late), u, hazard)


def is_in_reach(b: float, u: float) -> bool:
    """Tell whether the direct methods can be trusted at these coordinates."""
    return 0 < b < 200 and _LEAST_DIRECT_U < u < _MOST_DIRECT_U


def direct_maximum(table: Table, least: float) -> Solution | None:
    """Return the peak of the likelihood of one large sample that a Weibull distribution fits."""
    failed = table.failed[0]
    exposed = table.exposed[0]
    count = float(failed.sum())
    plain = not table.ranged.size and table.d[0, 0] == 0 and exposed.min() > 0
    if not plain or count < _LEAST_FAILURES or (start := rough_start(table, least)) is None:
        return None
    clock = Clock(table.d[0])
    b = start.b
    u = start.u
    for n_iter in range(1, MOST_PASSES + 1):
        terms = clock.at(u)
        hazard = np.exp(terms[1] * (b / u))
        point = _profile_point(terms, failed, exposed * hazard, count, b, u)
        if not point.bb < 0:
            return None
        # The step in u follows the ridge along which b is at its best.
        slope = point.by_u - point.bu * point.by_b / point.bb
        bend = point.uu - point.bu * point.bu / point.bb
        step_u = -slope / bend if bend < 0 else math.copysign(1.0, slope)
        new_u = max(u + min(max(step_u, -u / 2), 1.0), least)
        step_u = new_u - u
        step_b = -(point.by_b + point.bu * step_u) / point.bb
        b += step_b
        u = new_u
        if not is_in_reach(b, u):
            return None
        if abs(step_u) < 1e-5 * u and abs(step_b) < 1e-5 * b:
            distance = abs(np.exp(hazard * -math.exp(point.a)) - np.exp(-start.hazard)).max()
            if distance * math.sqrt(count) > _MOST_DISTANCE:
                return None
            a = point.a + point.a_by_b * step_b + point.a_by_u * step_u
            value = point.value + (point.by_b * step_b + point.by_u * step_u) / 2
            value -= count * math.log(table.span[0])
            hessian = point.hessian(count)
            return Solution(np.array([[a, b, u]]), np.array([n_iter]), hessian[None], value)
    return None


class _ProfilePoint(NamedTuple):
    """The best a at (b, u) with its slopes, and the log-likelihood with its derivatives."""

    a: float
    a_by_b: float
    a_by_u: float
    value: float
    by_b: float
    by_u: float
    bb: float
    bu: float
    uu: float

    def hessian(self, count: float) -> Array:
        """Return the Hessian in (a, b, u), from that of the profile."""
        profiled = np.array([[0, 0, 0], [0, self.bb, self.bu], [0, self.bu, self.uu]])
        across = np.array([-1.0, self.a_by_b, self.a_by_u])
        return profiled - count * across * across[:, None]


def _profile_point(
    terms: Array, failed: Array, hazard: Array, count: float, b: float, u: float
) -> _ProfilePoint:
    """Differentiate in the shape k and in u, then change to (b, u).

    With ``s = u * g`` and its slope q, the log-likelihood is ``count * (a + log(k * expm1(u)))
    + (k - 1) * sum(failed * s) - exp(a) * sum(hazard)``.
    """
    k = b / u
    sums = (terms * hazard) @ terms.T
    total = float(sums[0, 0])
    (_, mean_s, mean_q), (_, mean_ss, mean_sq), (_, _, mean_qq) = (sums / total).tolist()
    _, failed_s, failed_q = (terms @ failed).tolist()
    failed_qq = float((terms[2] * failed) @ terms[2])
    gap = 1 / math.expm1(u)

    by_k = count * (1 / k - mean_s) + failed_s
    by_u = count * (1 + gap - k * mean_q) + (k - 1) * failed_q
    kk = -count * (1 / k**2 + mean_ss - mean_s**2)
    ku = failed_q - count * (mean_q + k * (mean_sq - mean_s * mean_q))
    uu = (k - 1) * (failed_q - failed_qq) - count * (
        gap * (1 + gap) + k * (mean_q - mean_qq) + k * k * (mean_qq - mean_q**2)
    )
    drift = -k / u  # the slope of k in u, at a fixed b
    a = math.log(count / total)
    return _ProfilePoint(
        a=a,
        a_by_b=-mean_s / u,
        a_by_u=-k * mean_q - drift * mean_s,
        value=count * (a + math.log(k / gap) - 1) + (k - 1) * failed_s,
        by_b=by_k / u,
        by_u=by_u + drift * by_k,
        bb=kk / u**2,
        bu=(ku + drift * kk - by_k / u) / u,
        uu=uu + drift * (2 * ku + drift * kk - 2 * by_k / u),
    )
