"""Profile-likelihood intervals.

An end of the interval is the extreme of the statistic over all parameters whose deviance is at
most the chi-squared quantile. So any statistic can be profiled, without being a parameter.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from skbivlife._utils import Array, warn
from skbivlife.inference._delta import norms, statistic_root
from skbivlife.inference._estimators import refit_on
from skbivlife.inference._fitted import Fitted, Statistic
from skbivlife.inference._interval import Interval, critical_value

_REACH = 1e4  # the search's limit, in standard errors


def profile_ci(
    estimator: Any,
    X: ArrayLike,
    censor: Any = None,
    *,
    statistic: Statistic = None,
    confidence_level: float = 0.95,
    sample_weight: Any = None,
) -> Interval:
    """Return profile-likelihood intervals, for a maximum-likelihood fit.

    They follow the likelihood's skew, do not depend on the statistic's scale, and may end on a
    boundary such as ``delta = 1``.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit.
    X, censor : array-like
        The data that it was fitted to.
    statistic : callable or str, default=None
        Takes a distribution and returns a number or an array; or the name of a parameter.
        None means all parameters.
    confidence_level : float, default=0.95
        The level of the two-sided intervals.
    sample_weight : array-like, default=None
        The weights of the fit.

    Returns
    -------
    Interval
        Its `standard_error` is the delta method's, or NaN where that is not valid.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, profile_ci
    >>> from skbivlife.datasets import load_retinopathy
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = LeeBVWEstimator().fit(X, censor)
    >>> b10 = profile_ci(model, X, censor, statistic=lambda d: d.b_life(0.1, "parallel"))
    >>> b10.low < b10.estimate < b10.high
    True
    """
    z = critical_value(confidence_level)
    region = _Region(*refit_on(estimator, X, censor, sample_weight))
    return region.interval(statistic, z, confidence_level)


def profile_curve(
    estimator: Any,
    X: ArrayLike,
    censor: Any,
    statistic: Statistic,
    sample_weight: Any = None,
    confidence_level: float = 0.95,
) -> tuple[Array, Array, Interval]:
    """Return rising values of one statistic, their profile deviances, and the interval."""
    z = critical_value(confidence_level)
    region = _Region(*refit_on(estimator, X, censor, sample_weight))
    if region.fitted.value(statistic)[0].size != 1:
        raise ValueError(
            "statistic must be a function that returns one number, or one of the names "
            f"{', '.join(region.fitted.method.names)}."
        )
    interval, function = (
        region.interval(statistic, z, confidence_level),
        region.scalar(statistic, 0),
    )
    curve = {float(np.ravel(interval.estimate)[0]): 0.0}
    for sign in (-1, 1):
        for radius in z * np.arange(1, 14) / 10:
            y = region.extreme(function, sign, radius)
            if y is None or region.is_limited(y):
                break
            value = function(region.point(y))
            if np.isclose(value, list(curve), rtol=1e-7, atol=0).any():
                break
            if region.radius(y)[0] < 0.999 * radius or region.is_on_boundary(y):
                radius = region.first_reach(function, sign, value, radius)
            curve[value] = radius**2
    values, deviances = np.array(sorted(curve.items())).T
    return values, deviances, interval


class _Region:
    """The likelihood region, in coordinates y in which it is nearly a ball about 0."""

    def __init__(self, fitted: Fitted, sample: Any) -> None:
        surface = fitted.method.surface(sample, fitted.estimate)
        if surface is None:
            raise ValueError(
                "profile_ci needs a maximum of the likelihood, and this fit is not one. Use "
                "bootstrap_ci, or a maximum-likelihood estimator."
            )
        self.fitted, self.surface, n_free = fitted, surface, surface.bounds.shape[1]
        self.centre, self.constants = np.split(fitted.estimate.theta, [n_free])
        self.top, grad, hess = surface.evaluate(self.centre)
        # On a boundary the likelihood falls linearly, and its slope sets the scale.
        information = np.diag(grad**2) - hess
        scale = np.sqrt(abs(information.diagonal()))
        values, vectors = np.linalg.eigh(information / scale / scale[:, None])
        self.axes = vectors / np.sqrt(np.maximum(abs(values), 1e-12)) / scale[:, None]
        self.errors = norms(self.axes)
        finite = np.isfinite(surface.bounds)
        self.walls = (
            np.array([self.axes, -self.axes])[finite] / (finite * self.errors)[finite, None]
        )
        self.room = (abs(surface.bounds - self.centre) / self.errors)[finite]
        self._last: tuple[bytes, tuple[float, Array]] | None = None

    def point(self, y: Array) -> Array:
        """Return the free coordinates, exactly on a bound if they are next to it."""
        x, (lower, upper) = self.centre + self.axes @ y, self.surface.bounds
        near = 1e-7 * self.errors
        return np.where(x < lower + near, lower, np.where(x > upper - near, upper, x))

    def radius(self, y: Array) -> tuple[float, Array]:
        """Return the root of the deviance, which is nearly ``|y|``, and its gradient."""
        if self._last is None or self._last[0] != y.tobytes():
            value, grad, _ = self.surface.evaluate(self.point(y))
            if np.isfinite(value) and np.isfinite(grad).all():
                root = np.sqrt(max(2 * (self.top - value), 1e-12))
                result = root, -(grad @ self.axes) / root
            else:
                result = 1e3 * (1 + np.linalg.norm(y)), 1e3 * y / np.linalg.norm(y)
            self._last = y.tobytes(), result
        return self._last[1]

    def scalar(self, statistic: Statistic, index: int) -> Callable[[Array], float]:
        """Return one element of the statistic, as a function of the free coordinates."""
        function = self.fitted.function(statistic)

        def element(x: Array) -> float:
            try:
                with np.errstate(all="ignore"):  # the search backs away from NaN
                    return float(function(np.append(x, self.constants)).flat[index])
            except ValueError:
                return np.nan

        return element

    def _slope(self, function: Callable[[Array], float], y: Array) -> Array:
        x, slopes = self.point(y), []
        for step in np.diag(1e-5 * self.errors):
            above, below = (np.clip(x + side, *self.surface.bounds) for side in (step, -step))
            slopes.append((function(above) - function(below)) / float((above - below).sum()))
        return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0) @ self.axes

    def _inside(self, y: Array, z: float) -> Array:
        """Return a point of the region, on the way from the centre to the box's point for `y`."""
        y = np.linalg.solve(self.axes, self.point(y) - self.centre)
        while (radius := self.radius(y)[0]) > z * (1 + 1e-6):
            y = y * np.clip(z / radius, 0.5, 0.99)
        return y

    def extreme(self, function: Callable[[Array], float], sign: int, z: float) -> Array | None:
        """Return where ``sign * function`` is largest within the radius; None if not found."""
        slope = sign * self._slope(function, np.zeros(self.centre.size))
        if not slope.any():
            return self._extreme_of_flat(function, sign, z)
        return self._climb(function, sign, z, self._inside(z * slope / np.hypot.reduce(slope), z))

    def _extreme_of_flat(self, function: Callable[[Array], float], sign: int, z: float) -> Any:
        """Search from far points, since a reliability is flat while the threshold is beyond t."""
        directions = self.axes / self.errors[:, None]
        starts = [self._inside(z * y, z) for y in np.vstack([directions, -directions])]
        gains = [sign * (function(self.point(y)) - function(self.centre)) for y in starts]
        if not np.nanmax([0.0, *gains]) > 0:
            return np.zeros(self.centre.size)
        return self._climb(function, sign, z, starts[int(np.nanargmax(gains))])

    def _climb(self, function: Callable[[Array], float], sign: int, z: float, y: Array) -> Any:
        """Search from a point of the region, in rounds that each rescale the statistic."""
        constraint = {
            "type": "ineq",
            "fun": lambda y: np.append(z - self.radius(y)[0], self.room + self.walls @ y),
            "jac": lambda y: np.vstack([-self.radius(y)[1], self.walls]),
        }
        for _ in range(30):
            base, size = function(self.point(y)), np.hypot.reduce(self._slope(function, y))
            if not size > 0 or self.is_limited(y):
                return None if np.isnan(base) else y

            # The arcsinh tames a statistic that grows by many powers of ten, such as a rate.
            def loss(x: Array, base: float = base, size: float = float(size)) -> float:
                return -math.asinh(sign * (function(x) - base) / size)

            result = minimize(
                lambda y: np.nan_to_num(loss(self.point(y)), nan=1e3, posinf=1e3, neginf=-1e3),
                y,
                jac=lambda y: self._slope(loss, y),
                method="SLSQP",
                constraints=constraint,
                options={"ftol": 1e-9, "maxiter": 40},
            )
            if not np.isfinite(result.x).all():
                return None
            found = self._inside(np.clip(result.x, -_REACH, _REACH), z)
            gain = -loss(self.point(found))
            steady = 0.1 * size < np.hypot.reduce(self._slope(function, found)) < 10 * size
            if result.success and gain > -1e-6 and (steady or gain < 1e-6):
                return found
            if not gain > 1e-7:
                return y if np.linalg.norm(result.x - y) < 1e-3 else None
            y = found
        return None

    def is_limited(self, y: Array) -> bool:
        """Tell whether a point is at a limit of the search, which is no part of the model."""
        at_bound = self.point(y) == self.surface.bounds
        return bool((at_bound & ~self.surface.natural).any() or abs(y).max() > 0.9 * _REACH)

    def is_on_boundary(self, y: Array) -> bool:
        """Tell whether a point is on a bound that the estimate is not on."""
        bounds = self.surface.bounds
        return bool(((self.point(y) == bounds) & (self.centre != bounds)).any())

    def first_reach(
        self, function: Callable[[Array], float], sign: int, value: float, radius: float
    ) -> float:
        """Return the least radius within which the function reaches a value, as on a boundary."""
        low, slack = 0.0, 1e-6 * abs(value - function(self.centre))
        for _ in range(10):
            y = self.extreme(function, sign, middle := (low + radius) / 2)
            if y is not None and sign * (function(self.point(y)) - value) >= -slack:
                radius = middle
            else:
                low = middle
        return radius

    def interval(self, statistic: Statistic, z: float, level: float) -> Interval:
        """Return the intervals of all elements of the statistic."""
        value, names = self.fitted.value(statistic)
        ends, lost, limited = np.full((2, value.size), np.nan), [], []
        for index, name in enumerate(names):
            function = self.scalar(statistic, index)
            for side, sign in enumerate((-1, 1)):
                y, end = self.extreme(function, sign, z), f"{('low', 'high')[side]} end of {name}"
                if y is None:
                    lost.append(end)
                    continue
                ends[side, index] = function(self.point(y))
                if self.is_limited(y):
                    limited.append(end)
        if lost:
            warn(f"The search for the {' and the '.join(lost)} failed, so it is NaN. {_FEW}")
        if limited:
            warn(
                f"The likelihood has not fallen far enough at the {' and the '.join(limited)}, "
                f"where the search reaches its limit: the true end lies further out. {_FEW}"
            )
        error: Array = np.full(value.size, np.nan)
        estimate = self.fitted.estimate
        if estimate.root is not None and not estimate.at_boundary:
            error = norms(statistic_root(self.fitted, statistic))
        error, low, high = (x.reshape(value.shape) for x in (error, *ends))
        return Interval(value, error, low, high, names, level, "profile likelihood")


_FEW = "The data say little in that direction; try bootstrap_ci, or a simpler model."
