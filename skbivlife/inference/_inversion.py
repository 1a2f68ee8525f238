"""Confidence bounds for moment fits, by inverting simulated tests.

A lower bound is the value of the statistic under which an estimate as high as the one seen has
just the chance of the tail. The models that are tried lie on the least favourable line through
the estimate (DiCiccio and Romano, "The automatic percentile method: accurate confidence limits
in parametric models"). Each is simulated and censored like the data, so the bounds allow for the
estimator's bias and skew, and for its clipping at a boundary.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skbivlife._blocks import BLOCK, blocks
from skbivlife._parallel import run_random
from skbivlife._slopes import slopes_along
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._arguments import shapes
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._lee._likelihood import LeeLikelihood
from skbivlife.estimators._lee._ye_moments import LEAST_DELTA, YeMoments
from skbivlife.fitting._method import Method
from skbivlife.inference._resampler import chunk_size
from skbivlife.inference._statistic import statistic_element
from skbivlife.simulation._design import Design, mimic

_PILOT = 200  # the samples that show how the estimates vary
_LEAST_SAMPLES = 400
_MOST_SAMPLES = 20_000
_SAMPLES_IN_A_TAIL = 15
# The models tried lie ``z * _GROWTH ** (step - 1/2)`` standard errors from the estimate.
_GROWTH = 1.35
_FIRST_STEP = -3  # stands for the estimate itself
_LAST_STEP = 12
_SAME_LINE = 0.98  # the cosine above which elements of the statistic share their simulations
_DOUBTFUL = 0.3  # the sine of the angle to the level surface, within which a tangent may mislead
# Beyond this many failures the estimates are as good as normal, away from a boundary.
_MANY_FAILURES = 5000
_TOO_FEW = (
    "Most samples simulated from this fit cannot be fitted, so the data are too few to bound it. "
    "Use a maximum-likelihood estimator."
)


class SimulationError(ValueError):
    """Samples like the data cannot be simulated, or too few of them can be fitted."""


def likelihood_of(method: Method) -> Method | None:
    """Return the likelihood of a moment fit's model, if r* of it can stand in for simulation."""
    if not isinstance(method, YeMoments):
        return None
    likelihood = LeeLikelihood(shapes(method.shape, True, False), method.delta)
    return likelihood.replace(resolution=method.resolution)


def inverted_ends(
    fitted: Fitted,
    sample: Sample,
    statistic: Statistic,
    tails: tuple[float, float],
    rng: np.random.Generator,
    n_jobs: int | None,
) -> tuple[Array, str]:
    """Return the ends as (2, n_elements), NaN where there are none, and the method's name."""
    if _is_as_good_as_normal(fitted, sample):
        return _normal_ends(fitted, statistic, tails), "normal approximation"
    try:
        design = mimic(sample, "auto", fitted.method.resolution)
    except ValueError as error:
        raise SimulationError(*error.args) from None
    tests = SimulatedTests(Simulator(fitted, design, rng, n_jobs), statistic)
    ends = np.full((2, tests.estimate.size), np.nan)
    for index in range(tests.estimate.size):
        for side, sign in enumerate((-1, 1)):
            if tails[side]:
                ends[side, index] = tests.bound(index, sign, tails[side])
    return ends, "inversion of simulated tests"


class Simulator(NamedTuple):
    """Refits of samples like the data, from any coordinates."""

    fitted: Fitted
    design: Design
    rng: np.random.Generator
    n_jobs: int | None

    def refits(self, theta: Array, count: int) -> Array:
        """Return `theta` for those of `count` simulated samples that can be fitted."""
        task = partial(_simulate_and_refit, self.fitted, self.design, theta)
        chunk = chunk_size(len(self.design.sample))
        thetas = np.concatenate(run_random(task, count, chunk, self.rng, self.n_jobs))
        thetas = thetas[np.isfinite(thetas).all(axis=1)]
        # Ye's estimators refuse many samples when delta is small, which would distort the tests.
        if isinstance(self.fitted.method, YeMoments) and len(thetas) < count / 2:
            raise SimulationError(_TOO_FEW)
        return thetas


@dataclass
class _Line:
    """A direction in standard errors, and the refits that were simulated along it."""

    direction: Array
    refits: dict[tuple[float, int], Array] = field(default_factory=dict)


class SimulatedTests:
    """Tests of the values of a statistic, and the bounds that they give."""

    def __init__(self, simulator: Simulator, statistic: Statistic, pilot: int = _PILOT) -> None:
        self.simulator = simulator
        fitted = simulator.fitted
        self.theta = fitted.estimate.theta
        self.estimate = fitted.value(statistic)[0].ravel()
        self.element = partial(statistic_element, fitted, statistic, self.estimate.size)
        self.limits = _limits(fitted)
        # On a boundary the estimates may not vary at all, so the pilot starts a little inside.
        inside = np.clip(self.theta, self.limits[0] + 0.02, self.limits[1] - 0.02)
        refits = simulator.refits(inside, pilot)
        if len(refits) < pilot / 10:
            raise SimulationError(_TOO_FEW)
        self.root = _spread(refits)
        self.whiten = np.linalg.pinv(self.root)
        self.slopes = slopes_along(fitted.function(statistic), self.theta, self.root)
        # An element may be flat at the estimate without being constant.
        axes = np.eye(self.root.shape[1])
        for index in np.flatnonzero(~self.slopes.any(axis=1)).tolist():
            up, down = (self.element(index, self.model(shifts)) for shifts in (axes, -axes))
            self.slopes[index] = np.nan_to_num(up - down)
        self.lines: list[_Line] = []

    def bound(self, index: int, sign: int, tail: float) -> float:
        """Return an element's low (`sign` -1) or high end; NaN if no value is rejected."""
        if tail > 0.5:
            return self.bound(index, -sign, 1 - tail)
        if not self.slopes[index].any():
            return float(self.estimate[index])
        line = self._line(sign * self.direction(index))
        z = float(-ndtri(tail))
        count = min(max(_LEAST_SAMPLES, math.ceil(_SAMPLES_IN_A_TAIL / tail)), _MOST_SAMPLES)

        def trial(step: int) -> tuple[Array, float]:
            """Return a model, and by how much the normal score of its test passes z."""
            reach = 0.0 if step == _FIRST_STEP else max(z, 0.5) * _GROWTH ** (step - 0.5)
            model = self.model(reach * line.direction)
            if (reach, count) not in line.refits:
                line.refits[reach, count] = self.simulator.refits(model, count)
            chance = self.chance(index, sign, line.refits[reach, count], count)
            return model, float(-ndtri(chance)) - z

        step = 0
        model, excess = trial(step)
        way = -1 if excess > 0 else 1
        while _FIRST_STEP < step < _LAST_STEP:
            step += way
            last_model = model
            last_excess = excess
            model, excess = trial(step)
            if (excess > 0) != (last_excess > 0):
                model = model + (last_model - model) * excess / (excess - last_excess)
                return float(self.element(index, model[None])[0])
            last_value, value = self.element(index, np.array([last_model, model]))
            if way > 0 and (value == last_value or not np.isfinite(value)):
                return float(value)  # the end of its range
        return np.nan if way > 0 else float(self.estimate[index])

    def direction(self, index: int) -> Array:
        """Return the unit vector, in standard errors, along which an element rises fastest."""
        return self.slopes[index] / np.hypot.reduce(self.slopes[index])

    def model(self, shift: Array) -> Array:
        """Return the coordinates that lie `shift` from the estimate, in standard errors."""
        return np.clip(self.theta + shift @ self.root.T, *self.limits)

    def chance(self, index: int, sign: int, refits: Array, count: int) -> float:
        """Return the chance that an element's estimate lies no further toward `sign` than ours."""
        shifts = (refits - self.theta) @ self.whiten.T
        rise = shifts @ self.direction(index)
        # A statistic may be slow, and its tangent plane settles most of the comparisons.
        doubtful = abs(rise) <= _DOUBTFUL * np.linalg.norm(shifts, axis=1)
        rise[doubtful] = self.element(index, refits[doubtful]) - self.estimate[index]
        # A model whose samples can seldom be fitted is not the one behind the data.
        fitted = max(len(refits), count / 2)
        return (np.count_nonzero(sign * rise <= 0) + 0.5) / (fitted + 1)

    def _line(self, direction: Array) -> _Line:
        for line in self.lines:
            if line.direction @ direction > _SAME_LINE:
                return line
        self.lines.append(_Line(direction))
        return self.lines[-1]


def _limits(fitted: Fitted) -> Array:
    """Return the least and the greatest coordinates; only the dependence has any."""
    limits = np.outer([-np.inf, np.inf], np.ones(fitted.estimate.theta.size))
    for index, name in enumerate(fitted.method.names):
        if name in ("delta", "theta"):
            limits[:, index] = LEAST_DELTA * (name == "delta"), 1.0
    return limits


def _spread(refits: Array) -> Array:
    """Return a root of the refits' covariance, with no column for a coordinate that is fixed."""
    # Few failures give wild refits now and then, which would set the direction by themselves.
    tamed = np.clip(refits, *np.quantile(refits, [0.02, 0.98], axis=0))
    varies = np.ptp(tamed, axis=0) > 1e-12
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(tamed[:, varies].T)))
    kept = variances > 1e-12 * variances.max()
    root = np.zeros((varies.size, kept.sum()))
    root[varies] = axes[:, kept] * np.sqrt(variances[kept])
    return root


def _simulate_and_refit(
    fitted: Fitted, design: Design, theta: Array, count: int, rng: np.random.Generator
) -> Array:
    try:
        samples = design.replicate(fitted.method, theta, count, rng)
    except ValueError:  # a model beyond the range of floats
        return np.full((count, theta.size), np.nan)
    groups = blocks(count, math.isqrt(BLOCK // (2 * len(design.sample))))
    return np.concatenate([_refit_together(fitted, samples[group]) for group in groups])


def _refit_together(fitted: Fitted, samples: list[Sample]) -> Array:
    """Refit small samples in one batch, as weights that each pick their own rows of one table."""
    method, estimate = fitted
    if all(sample.upper is None for sample in samples):
        time = np.hstack([sample.time for sample in samples])
        failed = np.hstack([sample.failed for sample in samples])
        weights = np.eye(len(samples)).repeat(len(samples[0]), axis=1)
        with suppress(ValueError):  # Ye's estimators take one stop time a table
            return method.refit(Sample(time, failed, weights.sum(axis=0)), weights, estimate)
    if len(samples) == 1:
        return method.refit_samples(samples, estimate)
    return np.concatenate([_refit_together(fitted, [sample]) for sample in samples])


def _is_as_good_as_normal(fitted: Fitted, sample: Sample) -> bool:
    theta = fitted.estimate.theta
    root = fitted.estimate.root
    if root is None or sample.count(sample.failed.any(axis=0)) < _MANY_FAILURES:
        return False
    least, most = _limits(fitted)
    reach = 5 * np.linalg.norm(root, axis=1)
    inside = (least <= theta - reach) & (theta + reach <= most)
    return bool(inside.all()) and not fitted.estimate.at_boundary


def _normal_ends(fitted: Fitted, statistic: Statistic, tails: tuple[float, float]) -> Array:
    """Return the statistic at z standard errors along each element's least favourable line."""
    theta = fitted.estimate.theta
    root = fitted.estimate.root
    assert root is not None
    slopes = slopes_along(fitted.function(statistic), theta, root)
    z = ndtri(np.where(tails, tails, np.nan)) * [1, -1]
    ends = np.empty((2, len(slopes)))
    for index, slope in enumerate(slopes):
        direction = slope / (np.hypot.reduce(slope) or 1.0)
        models = theta + np.outer(z, root @ direction)
        ends[:, index] = statistic_element(fitted, statistic, len(slopes), index, models)
    return ends
