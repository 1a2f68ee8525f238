"""The posterior of the three-parameter Weibull, whose quantiles serve as confidence bounds.

At a known shape, location and scale form a location-scale family. Under their invariant prior,
``d(location) d(log scale)``, a posterior quantile of a B-life or a reliability is an exact
confidence bound for complete and type II data (Lawless, "Statistical Models and Methods for
Lifetime Data"). The shape gets the vague prior ``1 / (1 + shape) ** 2``, whose median is 1. The
spike that denies the likelihood a maximum has a finite integral, so shapes near 1 need no rule
of their own.

The posterior is drawn by importance sampling around Laplace's approximation at each u.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from skbivlife._blocks import BLOCK, blocks
from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.estimators._three_parameter._method import ThresholdMethod
from skbivlife.estimators._three_parameter._profile import Profile, Section, join, profile
from skbivlife.estimators._three_parameter._table import LEAST_U, MOST_U, Table, likelihood_table

_FIRST_GRID = (LEAST_U, 0.2, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 11, 15, 25, 50, 100, MOST_U)
_MOST_REFINEMENTS = 16
_NEGLIGIBLE = 1e-7  # as a share of the mass
# The proposal's degrees of freedom; its tails must be heavier than the posterior's.
_DEGREES = 6
# Under late entry the likelihood levels off as the shape falls to 0, at a Pareto distribution.
_DEGREES_WITH_ENTRY = 1.5
_LEAST_SHAPE = 0.01
# Multiples of these fill the unit square evenly; the base is the real root of x ** 3 = x + 1.
_LATTICE = 1.324717957244746 ** -np.array([1.0, 2.0])


class Posterior(NamedTuple):
    """Draws of `theta`, one a line, with three sets of weights that each sum to 1.

    Attributes
    ----------
    thetas : (n_draws, 5) floats
        The draws.
    free : (n_draws,) floats
        The posterior that ignores `min_location`.
    limited : (n_draws,) floats
        The same, but with all the mass below `min_location` moved onto it.
    inside : (n_draws,) floats
        The posterior given that the location lies above `min_location`.
    """

    thetas: Array
    free: Array
    limited: Array
    inside: Array


class _Laplace(NamedTuple):
    """Normal approximations to the posterior of (a, log b), at rising values of u."""

    u: Array
    log_density: Array  # of u, up to a constant
    log_b: Array
    log_b_spread: Array
    level: Array  # the log hazard at `pivot`, that is ``a + b * pivot``
    level_spread: Array
    pivot: Array  # the g at which the log hazard is uncorrelated with b

    def take(self, which: Array) -> "_Laplace":
        return _Laplace(*(part[which] for part in self))

    def at(self, u: Array) -> "_Laplace":
        return _Laplace(*(np.interp(u, self.u, part) for part in self))

    def log_masses(self) -> Array:
        """Return the log of the mass between neighbours, by the trapezoidal rule."""
        heights = np.logaddexp(self.log_density[1:], self.log_density[:-1])
        return heights + np.log(np.diff(self.u) / 2)


def draw_posterior(
    method: ThresholdMethod, sample: Sample, count: int, rng: np.random.Generator
) -> Posterior:
    """Return at least `count` draws, and up to twice as many if `min_location` matters."""
    table = likelihood_table(_untie_first_failure(sample.rounded(method.resolution)))
    least = min(float(method.least_u(table)[0]), MOST_U / 2)
    with np.errstate(all="ignore"):  # a point that overflows gets no weight
        laplace = _approximate(table, least)
        above = laplace.take(laplace.u >= least)
        below = laplace.take(laplace.u <= least)
        if above.u.size < 2:
            raise ValueError(
                "The data cannot bound three parameters: the likelihood is flat, or keeps rising "
                "toward a limit. Add failures, or fit WeibullMLE()."
            )
        log_above, log_below = (np.logaddexp.reduce(side.log_masses()) for side in (above, below))
        share = float(expit(log_below - log_above))
        n_above = round(count * max(1 - share, 0.25))
        thetas, weight = _draw(table, laplace, *_draw_u(above, n_above), rng)
        if share < _NEGLIGIBLE:
            return Posterior(thetas, weight, weight, weight)
        n_below = round(count * max(share, 0.125))
        beyond, beyond_weight = _draw(table, laplace, *_draw_u(below, n_below), rng)
        held, held_weight = _draw(table, laplace, np.full(n_below, least), np.zeros(n_below), rng)
    none = np.zeros(n_below)
    return Posterior(
        np.vstack([thetas, beyond, held]),
        free=np.concatenate([(1 - share) * weight, share * beyond_weight, none]),
        limited=np.concatenate([(1 - share) * weight, none, share * held_weight]),
        inside=np.concatenate([weight, none, none]),
    )


def _untie_first_failure(sample: Sample) -> Sample:
    """Read a tie at the first failure as rounded, by the step from there to the next failure.

    The spike of several densities at that time would have an infinite integral.
    """
    ends = sample.ends
    first = ends.min()
    later = ends > first * (1 + SAME_TIME)
    tied = sample.exact & ~later
    if sample.count(tied[0]) <= 1 or not (later & sample.failed).any():
        return sample
    half = (ends[later].min() - first) / 2
    lower = np.maximum(first - half, 0.0 if sample.entry is None else sample.entry)
    return replace(
        sample, time=np.where(tied, lower, sample.time), upper=np.where(tied, first + half, ends)
    )


def _draw_u(laplace: _Laplace, count: int) -> tuple[Array, Array]:
    """Return evenly spaced quantiles of u, and the log density that they are drawn from."""
    mass = softmax(laplace.log_masses())
    u = np.interp((np.arange(count) + 0.5) / count, np.append(0.0, mass.cumsum()), laplace.u)
    cell = np.searchsorted(laplace.u, u) - 1
    return u, np.log(mass[cell] / np.diff(laplace.u)[cell])


def _draw(
    table: Table, laplace: _Laplace, u: Array, log_proposal: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw (a, b) at each u; return the draws of `theta` and their weights."""
    has_entry = table.exposed.min() < 0
    degrees = _DEGREES_WITH_ENTRY if has_entry else _DEGREES
    # A bivariate Student's t in polar form: its density is a power of the radius's tail area.
    tail, turn = (np.outer(_LATTICE, np.arange(u.size)) + rng.random((2, 1))) % 1
    radius = np.sqrt(degrees * (tail ** (-2 / degrees) - 1))
    normal = laplace.at(u)
    b = np.exp(normal.log_b + normal.log_b_spread * radius * np.cos(2 * np.pi * turn))
    offset = normal.level_spread * radius * np.sin(2 * np.pi * turn)
    area = normal.log_b_spread * normal.level_spread
    log_proposal = log_proposal + (1 + 2 / degrees) * np.log(tail) - np.log(area)

    a = normal.level - b * normal.pivot + offset
    log_likelihood = np.empty(u.size)
    for block in blocks(u.size, BLOCK // table.size):
        section = Section(table, u[block])
        if has_entry and not table.ranged.size:  # the ridge in (a, b) is far from straight
            a[block] = section.best_a(b[block]) + offset[block]
        log_likelihood[block] = section.value(a[block], b[block])
    log_weight = log_likelihood + _log_prior(b, u) - log_proposal
    log_weight[b < _LEAST_SHAPE * u] = -np.inf
    thetas = np.column_stack(np.broadcast_arrays(a, b, u, table.first, table.span))
    return thetas, softmax(np.where(np.isfinite(log_weight), log_weight, -np.inf))


def _log_prior(b: Array, u: Array) -> Array:
    """Return the log of the prior's density in (a, log b, u)."""
    log_location_slope = -u - 2 * np.log(-np.expm1(-u))
    return log_location_slope - 2 * np.log1p(b / u)


def _approximate(table: Table, least: float) -> _Laplace:
    """Return Laplace's approximation, on a grid that is refined on both sides of `least`."""
    u = np.unique([least, *_FIRST_GRID])
    profiles = []
    for _ in range(_MOST_REFINEMENTS):
        profiles.append(profile(table, np.zeros(u.size, dtype=int), u))
        laplace = _normal_sections(join(profiles))
        starts = laplace.u[:-1]
        log_masses = laplace.log_masses()
        share = np.zeros(starts.size)
        for side in (starts < least, starts >= least):
            share[side] = np.exp(log_masses[side] - np.logaddexp.reduce(log_masses[side]))
        steep = abs(np.diff(laplace.log_density)) > 2
        coarse = (share > 0.1) | (steep & (share > 1e-3))
        u = (starts[coarse] + np.outer([1 / 3, 2 / 3], np.diff(laplace.u)[coarse])).ravel()
        if not u.size:
            break
    return laplace


def _normal_sections(points: Profile) -> _Laplace:
    """Return the approximations at those points of the profile that have a maximum."""
    a, b, u = points.x.T
    information = -points.hessian
    pivot = information[:, 0, 1] / information[:, 0, 0]
    level_spread = information[:, 0, 0] ** -0.5
    log_b_spread = (information[:, 1, 1] - pivot * information[:, 0, 1]) ** -0.5 / b
    log_density = points.value + _log_prior(b, u) + np.log(level_spread * log_b_spread)
    laplace = _Laplace(u, log_density, np.log(b), log_b_spread, a + b * pivot, level_spread, pivot)
    order = np.unique(u, return_index=True)[1]
    solved = np.isfinite(log_density + points.slope)
    return laplace.take(order[solved[order]])
