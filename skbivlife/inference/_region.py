"""The likelihood region, and the extremes of a statistic over it.

An end of a profile interval is the extreme of the statistic over all parameters whose deviance is
at most the chi-squared quantile. So any statistic can be profiled, without being a parameter.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize

from skbivlife._linalg import norms, scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted, Statistic

Scalar: TypeAlias = Callable[[Array], float]
_REACH = 1e4  # the search's limit, in standard errors


class Region:
    """The points within a radius of the estimate; the radius is the root of the deviance."""

    def __init__(self, fitted: Fitted, sample: Sample) -> None:
        surface = fitted.method.surface(sample, fitted.estimate)
        if surface is None:
            raise ValueError(
                "profile_ci needs a maximum of the likelihood, and this fit is not one. Use "
                "bootstrap_ci, or a maximum-likelihood estimator."
            )
        self.fitted, self.surface = fitted, surface
        free, self.constants = np.split(fitted.estimate.theta, [surface.bounds.shape[1]])
        self.turned = np.isin(np.arange(free.size), surface.reciprocal)
        self.origin = np.where(self.turned, surface.bounds[0] - 1, 0.0)
        self.bounds = np.sort(self._turn(surface.bounds), axis=0)
        self.natural = np.where(self.turned, surface.natural[::-1], surface.natural)
        self.centre = self._turn(free)
        self._last: tuple[bytes, tuple[float, Array, Array]] | None = None
        self.top = self._evaluate(self.centre)[0]
        self.axes = self._axes_at(self.centre)
        self.errors = norms(self.axes)

    def _turn(self, free: Array) -> Array:
        """Return the search's coordinates, in which the ridge of strong dependence is straight."""
        return np.divide(1.0, free - self.origin, out=free.astype(float), where=self.turned)

    def _free(self, x: Array) -> Array:
        free = np.divide(1.0, x, out=x.copy(), where=self.turned) + self.origin
        return np.where(self.turned & (x == self.bounds[0]), self.surface.bounds[1], free)

    def _evaluate(self, x: Array) -> tuple[float, Array, Array]:
        if self._last is None or self._last[0] != x.tobytes():
            value, grad, hess = self.surface.evaluate(self._free(x))
            inverse = np.divide(1.0, x, out=np.zeros(x.size), where=self.turned)
            slope = np.where(self.turned, -(inverse**2), 1.0)
            with np.errstate(invalid="ignore", over="ignore"):  # `radius` refuses such a point
                hess = hess * slope * slope[:, None] + np.diag(2 * grad * inverse**3)
                self._last = x.tobytes(), (value, grad * slope, hess)
        return self._last[1]

    def _axes_at(self, x: Array) -> Array:
        """Return steps, as columns, that each change the log-likelihood by about 1."""
        _, grad, hess = self._evaluate(x)
        # On a boundary the likelihood falls linearly, and its slope sets the scale.
        values, vectors, scale = scaled_eigh(np.outer(grad, grad) - hess)
        return vectors / np.sqrt(np.maximum(abs(values), 1e-12)) / scale

    def _boxed(self, x: Array) -> Array:
        """Return a point within the bounds, exactly on one if it is next to it."""
        (lower, upper), near = self.bounds, 1e-9 * self.errors
        x = np.clip(x, self.centre - _REACH * self.errors, self.centre + _REACH * self.errors)
        return np.where(x < lower + near, lower, np.where(x > upper - near, upper, x))

    def radius(self, x: Array) -> tuple[float, Array]:
        """Return the root of the deviance, and its gradient."""
        value, grad, hess = self._evaluate(x)
        if np.isfinite(value) and np.isfinite(grad).all() and np.isfinite(hess).all():
            root = math.sqrt(max(2 * (self.top - value), 1e-12))
            return root, -grad / root
        away = (x - self.centre) / self.errors  # a steep cone leads the search back
        return 1e3 * (1 + math.hypot(*away)), 1e3 * away / math.hypot(*away) / self.errors

    def scalar(self, statistic: Statistic, index: int) -> Scalar:
        """Return one element of the statistic, as a function of the search's coordinates."""
        function = self.fitted.function(statistic)

        def element(x: Array) -> float:
            try:
                with np.errstate(all="ignore"):  # the search backs away from NaN
                    return float(function(np.append(self._free(x), self.constants)).flat[index])
            except ValueError:
                return math.nan

        return element

    def _slope(self, function: Scalar, x: Array) -> Array:
        slopes = []
        for step in np.diag(1e-5 * self.errors):
            above, below = (np.clip(x + side, *self.bounds) for side in (step, -step))
            slopes.append((function(above) - function(below)) / float((above - below).sum()))
        return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0)

    def _inside(self, x: Array, z: float) -> Array:
        """Return a point of the region, on the way from `x` to the centre."""
        x = self._boxed(x)
        while (radius := self.radius(x)[0]) > z * (1 + 1e-6):
            x = self.centre + (x - self.centre) * np.clip(z / radius, 0.5, 0.99)
        return x

    def extreme(self, function: Scalar, sign: int, z: float) -> Array | None:
        """Return where ``sign * function`` is largest within the radius z; None if not found."""
        slope = sign * self._slope(function, self.centre) @ self.axes
        if slope.any():
            start = self._inside(self.centre + self.axes @ (z * slope / math.hypot(*slope)), z)
            return self._climb(function, sign, z, start)
        # A reliability is flat while the threshold lies beyond t, so look at far points too.
        steps = z * (self.axes / self.errors[:, None]) @ self.axes.T
        starts = [self._inside(self.centre + step, z) for step in np.vstack([steps, -steps])]
        gains = [sign * (function(x) - function(self.centre)) for x in starts]
        if not np.nanmax([0.0, *gains]) > 0:
            return self.centre
        return self._climb(function, sign, z, starts[int(np.nanargmax(gains))])

    def _climb(self, function: Scalar, sign: int, z: float, x: Array) -> Array | None:
        """Search from a point of the region, in rounds that each take new scales."""
        for attempt in range(30):
            axes = self._axes_at(x) if attempt else self.axes
            base, size = function(x), math.hypot(*self._slope(function, x) @ axes)
            if not size > 0 or self.is_limited(x):
                return None if math.isnan(base) else x

            # The arcsinh tames a statistic that grows by many powers of ten, such as a rate.
            def loss(x: Array, base: float = base, size: float = size) -> float:
                return -math.asinh(sign * (function(x) - base) / size)

            result = self._minimize(loss, z, x, axes)
            if not np.isfinite(result.x).all():
                return None
            found = self._inside(x + axes @ result.x, z)
            gain, steepness = -loss(found), math.hypot(*self._slope(function, found) @ axes) / size
            if result.success and gain > -1e-6 and (gain < 1e-6 or 0.1 < steepness < 10):
                if gain < 1e-6 or math.hypot(*result.x) < z:  # else the scales were far off
                    return found
            elif attempt and not gain > 1e-7:
                return x if math.hypot(*result.x) < 1e-3 else None
            x = found if gain > 0 else x
        return None

    def _minimize(self, loss: Scalar, z: float, x: Array, axes: Array) -> Any:
        """Minimise over the points ``x + axes @ y`` of the region."""
        finite, errors = np.isfinite(self.bounds), norms(axes)
        walls = (np.array([axes, -axes]) / errors[:, None])[finite]
        room = (abs(self.bounds - x) / errors)[finite]

        def point(y: Array) -> Array:
            return self._boxed(x + axes @ y)

        return minimize(
            lambda y: np.nan_to_num(loss(point(y)), nan=1e3, posinf=1e3, neginf=-1e3),
            np.zeros(x.size),
            jac=lambda y: self._slope(loss, point(y)) @ axes,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda y: np.append(z - self.radius(point(y))[0], room + walls @ y),
                "jac": lambda y: np.vstack([-self.radius(point(y))[1] @ axes, walls]),
            },
            options={"ftol": 1e-9, "maxiter": 40},
        )

    def is_limited(self, x: Array) -> bool:
        """Tell whether a point is at a limit of the search, which is no part of the model."""
        far = abs(x - self.centre) > 0.9 * _REACH * self.errors
        return bool((((x == self.bounds) & ~self.natural) | far).any())

    def is_on_boundary(self, x: Array) -> bool:
        """Tell whether a point is on a bound that the estimate is not on."""
        return bool(((x == self.bounds) & (self.centre != self.bounds)).any())

    def first_reach(self, function: Scalar, sign: int, value: float, radius: float) -> float:
        """Return the least radius within which the function reaches a value, as on a boundary."""
        low, slack = 0.0, 1e-6 * abs(value - function(self.centre))
        for _ in range(10):
            x = self.extreme(function, sign, middle := (low + radius) / 2)
            if x is not None and sign * (function(x) - value) >= -slack:
                radius = middle
            else:
                low = middle
        return radius
