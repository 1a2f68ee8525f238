"""The log-likelihood around its maximum, in the coordinates in which it is searched."""

import copy
import math
from typing import Self

import numpy as np

from skbivlife._linalg import norms, scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._method import Surface

_REACH = 1e4  # the search's limit, in standard errors


class Region:
    """A box of parameters with the log-likelihood on it.

    The radius of a point is the root of its deviance. The coordinates are the method's free
    ones, except that some are replaced by their reciprocals, in which the ridge of strong
    dependence is straight.

    Attributes
    ----------
    centre : (p,) floats
        The maximum, where the log-likelihood is `top`.
    bounds : (2, p) floats
        The box. A coordinate with equal bounds is held fixed.
    natural : (2, p) booleans
        True for an end of the model's range, and False for a limit of the search.
    errors : (p,) floats
        Rough standard errors, which exist on a boundary too.
    """

    def __init__(self, fitted: Fitted, surface: Surface) -> None:
        self.fitted = fitted
        self._surface = surface
        free, self._constants = np.split(fitted.estimate.theta, [surface.bounds.shape[1]])
        self._inverted = np.isin(np.arange(free.size), surface.reciprocal)
        self._origin = np.where(self._inverted, surface.bounds[0] - 1, 0.0)
        self._ends = np.sort(self._from_free(surface.bounds), axis=0)
        self.centre = self._from_free(free)
        self.top, gradient, hessian = self.evaluate(self.centre)
        self.errors = norms(unit_axes(gradient, hessian, np.ones(free.size, dtype=bool)))
        reach = _REACH * self.errors
        self.bounds = np.clip(self._ends, self.centre - reach, self.centre + reach)
        natural = np.where(self._inverted, surface.natural[::-1], surface.natural)
        self.natural = natural & (self.bounds == self._ends)

    @classmethod
    def of(cls, fitted: Fitted, sample: Sample) -> Self | None:
        """Return the region of a fit, or None if it is no maximum of a likelihood."""
        surface = fitted.method.surface(sample, fitted.estimate)
        return None if surface is None else cls(fitted, surface)

    def _from_free(self, free: Array) -> Array:
        return np.divide(1.0, free - self._origin, out=free.astype(float), where=self._inverted)

    def _to_free(self, x: Array) -> Array:
        free = np.divide(1.0, x, out=x.copy(), where=self._inverted) + self._origin
        return np.where(self._inverted & (x == self._ends[0]), self._surface.bounds[1], free)

    def theta(self, x: Array) -> Array:
        """Return the method's coordinates of points, along the last axis."""
        constants = np.broadcast_to(self._constants, (*x.shape[:-1], self._constants.size))
        return np.concatenate([self._to_free(x), constants], axis=-1)

    def stretch(self, x: Array) -> Array:
        """Return the derivative of each of the method's free coordinates by its own."""
        return np.divide(-1.0, x * x, out=np.ones(x.size), where=self._inverted)

    def evaluate(self, x: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood and its two derivatives; -inf unless all are finite."""
        value, gradient, hessian = self._surface.evaluate(self._to_free(x))
        stretch = self.stretch(x)
        with np.errstate(invalid="ignore", over="ignore"):
            gradient = gradient * stretch
            bend = np.divide(-2 * gradient, x, out=np.zeros(x.size), where=self._inverted)
            hessian = hessian * stretch * stretch[:, None] + np.diag(bend)
            is_finite = math.isfinite(value + gradient @ gradient + hessian.sum())
        return value if is_finite else -math.inf, gradient, hessian

    def radius(self, log_likelihood: float) -> float:
        """Return the root of the deviance."""
        return math.sqrt(max(2 * (self.top - log_likelihood), 0.0))

    def on_bounds(self, x: Array) -> Array:
        """Flag the coordinates of a point that lie on a side of the box."""
        return (x == self.bounds).any(axis=0)

    def is_limited(self, x: Array) -> bool:
        """Tell whether a point is at a limit of the search, which is no part of the model."""
        return bool(((x == self.bounds) & ~self.natural).any())

    def holding(self, held: Array, start: Array) -> Self | None:
        """Return the smaller model with some coordinates held as in `start`; None if it fails."""
        free = np.flatnonzero(~held)
        centre = start.copy()

        def objective(points: Array, members: Array) -> newton.Derivatives:
            centre[free] = points[0]
            value, gradient, hessian = self.evaluate(centre)
            return np.array([value]), gradient[None, free], hessian[np.ix_(free, free)][None]

        maxima = newton.maximize(
            objective, start[None, free], self.bounds[:, free], self.errors[free], np.ones(1), 1e-9
        )
        centre[free] = maxima.x[0]
        if maxima.status[0] != newton.CONVERGED or self.is_limited(centre):
            return None
        smaller = copy.copy(self)
        smaller.centre = centre
        smaller.top = self.evaluate(centre)[0]
        smaller.bounds = np.where(held, centre, self.bounds)
        smaller.natural = self.natural | held
        return smaller


def unit_axes(gradient: Array, hessian: Array, free: Array) -> Array:
    """Return steps of the free coordinates, as columns, that change the log-likelihood by 1."""
    # On a boundary or far out the likelihood falls linearly, and its slope sets the scale.
    metric = (np.outer(gradient, gradient) - hessian)[free][:, free]
    values, vectors, scale = scaled_eigh(metric)
    axes = np.zeros((free.size, values.size))
    axes[free] = vectors / np.sqrt(np.maximum(abs(values), 1e-12)) / scale
    return axes
