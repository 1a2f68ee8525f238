"""Fits that are constrained to a value of a statistic, which need not be a parameter.

These fits form a path away from the estimate, on which the statistic cannot be improved without
lowering the likelihood. A point of it is asked for by its value or by its radius. Newton's steps
are those of Venzon and Moolgavkar, "A method for computing profile-likelihood-based confidence
intervals". They are accepted by a filter (Fletcher and Leyffer, "Nonlinear programming without a
penalty function"), which only compares values, so the statistic's scale does not matter.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skbivlife._slopes import quadratic_model
from skbivlife._utils import Array
from skbivlife.inference._region import Region, unit_axes

# Lengths are in standard errors. The error of the result is the square of the last step.
_DIFFERENCE = 3e-3
_LAST_STEP = 1e-3
_NEAR_ENOUGH = 0.05  # a step at which a search that rounding errors stop has still succeeded
_LONGEST_STEP = 10.0
_CAREFUL_STEP = 0.1
_MOST_STEPS = 100
_MOST_HALVINGS = 30


class _Expansion(NamedTuple):
    """The log-likelihood and the statistic around a point, to the second order."""

    x: Array
    log_likelihood: float
    gradient: Array
    hessian: Array
    value: float
    slope: Array
    bend: Array
    differences: Array  # the steps that gave `slope` and `bend`


class _Goal(NamedTuple):
    """Where a search ends: at a radius or at a value. The other is infinite."""

    sign: int  # 1 for the values above the estimate, and -1 for those below
    radius: float
    value: float


class _Step(NamedTuple):
    shift: Array
    length: float
    is_flat: bool  # whether the statistic is constant in the coordinates that may move
    tangents: Array
    information: Array


class ConstrainedFit(NamedTuple):
    """A point of the path.

    Attributes
    ----------
    x, value, radius
        The point, the statistic there, and the root of the deviance.
    sign : int
        The side of the estimate.
    found : bool
        False if the search failed or met its limit. The true point then lies further out.
    is_last : bool
        Whether the statistic is at an end of its range, as Kendall's tau is at independence.
    tangents : (p, k) floats
        The directions, as columns, that keep the statistic and leave no boundary.
    information : (k, k) floats
        The observed information along them, the curvature of the constraint included.
    """

    x: Array
    value: float
    radius: float
    sign: int
    found: bool
    is_last: bool
    tangents: Array
    information: Array


class Profile:
    """The constrained fits of one statistic. Each search starts where the last on its side ended.

    `function` takes lines of the method's coordinates, and returns a value or NaN for each.
    """

    def __init__(self, region: Region, function: Callable[[Array], Array]) -> None:
        self.region = region
        self.function = function
        self._latest: dict[int, _Expansion] = {}
        self._has_stairs = False

    def at_radius(self, sign: int, radius: float) -> ConstrainedFit:
        """Return the fit that takes the statistic furthest to one side, within a radius."""
        return self._search(_Goal(sign, radius, sign * math.inf))

    def at_value(self, value: float) -> ConstrainedFit:
        """Return the best fit that has this value of the statistic."""
        return self._search(_Goal(1 if value > self._centre.value else -1, math.inf, value))

    def _values(self, points: Array) -> Array:
        return self.function(self.region.theta(points))

    def _value(self, x: Array) -> float:
        return float(self._values(x[None])[0])

    @cached_property
    def _centre(self) -> _Expansion:
        x = self.region.centre
        centre = self._expand(x, self.region.evaluate(x), self._value(x))
        if centre is None:
            raise ValueError(
                "The statistic is NaN or infinite next to the estimate, so it has no derivative "
                "there. Use a smooth statistic, or bootstrap_ci."
            )
        return centre

    def _expand(
        self, x: Array, likelihood: tuple[float, Array, Array], value: float
    ) -> _Expansion | None:
        _, gradient, hessian = likelihood
        precision = np.sqrt(abs(hessian.diagonal()) + gradient**2)
        differences = _DIFFERENCE / np.maximum(precision, 1 / self.region.errors)
        slope, bend = quadratic_model(self._values, x, value, differences, self.region.bounds)
        if not (np.isfinite(slope).all() and np.isfinite(bend).all()):
            return None
        return _Expansion(x, *likelihood, value, slope, bend, differences)

    def _start(self, goal: _Goal) -> _Expansion:
        start = self._latest.get(goal.sign, self._centre)
        if start is not self._centre or start.slope.any():
            return start
        # A reliability is flat while the threshold lies beyond t, so look at far points too.
        region = self.region
        axes = unit_axes(start.gradient, start.hessian, region.bounds[0] < region.bounds[1])
        shifts = min(goal.radius, 4.0) * (axes / region.errors[:, None]) @ axes.T
        points = np.clip(start.x + np.vstack([shifts, -shifts]), *region.bounds)
        gains = np.nan_to_num(goal.sign * (self._values(points) - start.value))
        for x in points[np.argsort(-gains)[: np.count_nonzero(gains > 0)]]:
            far = self._expand_if_finite(x)
            if far is not None:
                return far
        return start

    def _expand_if_finite(self, x: Array) -> _Expansion | None:
        likelihood = self.region.evaluate(x)
        return self._expand(x, likelihood, self._value(x)) if likelihood[0] > -math.inf else None

    def _search(self, goal: _Goal) -> ConstrainedFit:
        fit = self._walk(goal, _LONGEST_STEP)
        if not (fit.found or self.region.is_limited(fit.x)):
            # A long step may overshoot a bend of the path, to where the filter bars the way back.
            careful = self._walk(goal, _CAREFUL_STEP)
            if careful.found or goal.sign * (careful.value - fit.value) > 0:
                fit = careful
        return _unfound(fit) if self._has_stairs else fit

    def _walk(self, goal: _Goal, longest_step: float) -> ConstrainedFit:
        region = self.region
        here = self._start(goal)
        visited = [here]
        for _ in range(_MOST_STEPS):
            step = self._step(here, goal)
            radius = region.radius(here.log_likelihood)
            if step.is_flat and radius <= goal.radius < math.inf:
                self._has_stairs |= self._is_on_a_stair(here, goal, visited)
                return self._fit(here.x, radius, goal, step)
            if step.length < _LAST_STEP:
                self._latest[goal.sign] = here
                x = np.clip(here.x + step.shift, *region.bounds)
                shift = x - here.x
                change = (here.gradient + here.hessian @ shift / 2) @ shift
                return self._fit(x, region.radius(here.log_likelihood + change), goal, step)
            ahead = self._advance(here, step, goal, visited, longest_step)
            if ahead is None:
                break
            here = ahead
            visited.append(here)
        if step.length < _NEAR_ENOUGH:
            return self._fit(here.x, region.radius(here.log_likelihood), goal, step)
        inside = [p for p in visited if region.radius(p.log_likelihood) <= goal.radius + 1e-3]
        best = max([self._centre, *inside], key=lambda point: goal.sign * point.value)
        return _unfound(self._fit(best.x, region.radius(best.log_likelihood), goal, step))

    def _is_on_a_stair(self, here: _Expansion, goal: _Goal, visited: list[_Expansion]) -> bool:
        """Tell whether the statistic is flat here and yet goes further, as a rounded one does."""
        if here.slope.any():
            return False
        others = [point.value for point in visited if not point.slope.any()]
        centre = self._centre
        if here.value != centre.value:
            beyond = centre.x + np.outer([1.25, 1.5, 2, 3, 5], here.x - centre.x)
            others += list(self._values(np.clip(beyond, *self.region.bounds)))
        return any(goal.sign * (value - here.value) > 0 for value in others)

    def _fit(self, x: Array, radius: float, goal: _Goal, step: _Step) -> ConstrainedFit:
        found = not self.region.is_limited(x)
        value = self._value(x)
        return ConstrainedFit(
            x, value, radius, goal.sign, found, step.is_flat, step.tangents, step.information
        )

    def _step(self, here: _Expansion, goal: _Goal) -> _Step:
        """Return Newton's step, which leaves a bound only if it then points into the box."""
        lower, upper = self.region.bounds
        outward = (here.x == upper) * 1.0 - (here.x == lower)
        radius = self.region.radius(here.log_likelihood)
        aim = goal.radius if goal.radius < math.inf else 2 * radius + 3
        surplus = (aim**2 - radius**2) / 2
        free = ~self.region.on_bounds(here.x)
        step = _newton_step(here, free, goal, surplus)
        for index in np.flatnonzero(outward):
            freer = free | (np.arange(free.size) == index)
            trial = _newton_step(here, freer, goal, surplus)
            if (outward * trial.shift)[freer & (outward != 0)].max() < 0:
                free = freer
                step = trial
        return step

    def _advance(
        self,
        here: _Expansion,
        step: _Step,
        goal: _Goal,
        visited: list[_Expansion],
        longest_step: float,
    ) -> _Expansion | None:
        """Shorten the step until no earlier point is better in both likelihood and statistic."""
        region = self.region

        def merits(log_likelihood: float, value: float) -> tuple[float, float]:
            radius = region.radius(log_likelihood)
            excess = radius if goal.radius == math.inf else max(radius, goal.radius)
            return -excess, min(goal.sign * value, goal.sign * goal.value)

        earlier = np.array([merits(point.log_likelihood, point.value) for point in visited])
        radius = region.radius(here.log_likelihood)
        widest = 2 * radius + 4 if goal.radius == math.inf else max(radius, 1.5 * goal.radius + 0.5)
        wall = np.where(step.shift > 0, region.bounds[1], region.bounds[0])
        room = np.divide(
            wall - here.x, step.shift, out=np.full(wall.size, np.inf), where=step.shift != 0
        )
        share = min(1.0, longest_step / step.length, room.min())
        # Next to the solution a good step may lose a little in both, through the curvature.
        is_trusted = share * step.length < _NEAR_ENOUGH and len(visited) < _MOST_STEPS // 4
        for _ in range(_MOST_HALVINGS):
            x = np.where(share >= room, wall, here.x + share * step.shift)
            likelihood = region.evaluate(x)
            if region.radius(likelihood[0]) <= widest and math.isfinite(value := self._value(x)):
                is_worse = (earlier >= merits(likelihood[0], value)).all(axis=1).any()
                if is_trusted or not is_worse:
                    ahead = self._expand(x, likelihood, value)
                    if ahead is not None:
                        return ahead
            share /= 2
        return None


def _unfound(fit: ConstrainedFit) -> ConstrainedFit:
    return fit._replace(found=False, is_last=False)


def _newton_step(here: _Expansion, free: Array, goal: _Goal, surplus: float) -> _Step:
    """Return the step to the goal's value, or to where the log-likelihood is `surplus` lower."""
    axes = unit_axes(here.gradient, here.hessian, free)
    changes = abs(here.slope) * here.differences
    if not (changes[free] > 1e-9 * changes.max()).any():
        information = -axes.T @ here.hessian @ axes
        climb = _solve(information, here.gradient @ axes)
        return _Step(axes @ climb, math.hypot(*climb), True, axes, information)

    # Turn the axes, so that the first is the only one along which the statistic changes.
    normal = goal.sign * here.slope @ axes
    steepness = math.hypot(*normal)
    axes = axes @ _basis_from(normal / steepness)
    gradient = here.gradient @ axes
    bend = axes.T @ (goal.sign * here.bend / steepness) @ axes
    bend[0, 0] = 0.0  # it tells only of the statistic's scale
    information = -axes.T @ here.hessian @ axes + min(gradient[0], 0.0) * bend

    # The best move along the constraint is `climb + drift * advance`.
    climb, drift = _solve(information[1:, 1:], np.array([gradient[1:], -information[0, 1:]]).T).T
    surplus += gradient[1:] @ climb / 2
    fall = -gradient[0] - gradient[1:] @ drift
    curvature = max(information[0, 0] + information[0, 1:] @ drift, 1e-6)
    advance = (math.sqrt(max(fall**2 + 2 * curvature * surplus, 0.0)) - fall) / curvature
    advance = min(advance, goal.sign * (goal.value - here.value) / steepness)
    move = np.append(advance, climb + drift * advance)
    return _Step(axes @ move, math.hypot(*move), False, axes[:, 1:], information[1:, 1:])


def _basis_from(unit: Array) -> Array:
    """Return an orthogonal matrix whose first column is this unit vector, by a reflection."""
    sign = math.copysign(1.0, unit[0])
    mirror = unit.copy()
    mirror[0] += sign
    return sign * (np.outer(mirror, mirror) / abs(mirror[0]) - np.eye(unit.size))


def _solve(information: Array, gradients: Array) -> Array:
    """Solve Newton's equations with absolute eigenvalues, so that the step always climbs."""
    values, vectors = np.linalg.eigh(information)
    return (vectors / np.maximum(abs(values), 1e-6)) @ (vectors.T @ gradients)
