"""Step I of the copula's fit: Weibull margins, by moments or by censored likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._law import log_time
from skbivlife.fitting._sandwich import weighted_sums
from skbivlife.fitting._weibull_shape import LEAST_SHAPE, MOST_SHAPE, solve_shape


class Margins(NamedTuple):
    """Fitted margins; each array has one line for each line of weights, one column a component.

    A row's log cumulative hazard is ``offset + shape * s``, where s is its log time over the
    latest one. `residuals` gives each row's influence on the log shape, with a fit of one line.
    """

    shape: Array
    offset: Array
    n_failed: Array
    centre: Array  # the mean of the log cumulative hazard, weighted by the hazard
    residuals: Callable[[slice, Array, Array], Array]  # of rows, log hazards and hazards


class MarginFitter:
    """The margins' equations on one sample, for any batch of weights."""

    def __init__(self, sample: Sample, failed: Array, *, pooled: bool) -> None:
        self.s = log_time(sample.time)
        self.failed = failed
        self.pooled = pooled
        latest = self.s.max(axis=1)
        self.log_unit = np.full(2, latest.max()) if pooled else latest
        self.s -= self.log_unit[:, None]

    def fit(self, weights: Array, how: str) -> Margins:
        """Fit by "moments", by "likelihood" or as "exponential"; NaN where there is no fit."""
        n_failed, log_sum = self._sums(
            lambda rows: [self.failed[:, rows], self.failed[:, rows] * self.s[:, rows]], weights
        )
        if how == "likelihood":
            return self._by_likelihood(weights, n_failed, -log_sum / n_failed)
        if how == "moments":
            shape, residuals = self._shape_by_moments(weights, n_failed)
        else:
            shape = np.ones_like(n_failed)
            residuals = _no_residuals
        log_total, mean, _ = self._hazard_moments(weights, shape)
        offset = np.log(n_failed) - log_total
        return Margins(shape, offset, n_failed, offset + shape * mean, residuals)

    def log_hazards(self, margins: Margins, rows: slice) -> Array:
        """Return the log cumulative hazards, with shape (n_lines, 2, n_rows)."""
        return margins.offset[..., None] + margins.shape[..., None] * self.s[:, rows]

    def _sums(self, terms: Callable[[slice], list[Array]], weights: Array) -> Array:
        sums = weighted_sums(terms, weights)
        return sums + sums[..., ::-1] if self.pooled else sums

    def _hazard_moments(self, weights: Array, shape: Array) -> tuple[Array, Array, Array]:
        """Return the log of the sum of ``exp(shape * s)``, and s's mean and variance under it."""

        def terms(rows: slice) -> list[Array]:
            s = self.s[:, rows]
            hazard = np.exp(shape[..., None] * s)
            moment = hazard * s
            return [hazard, moment, moment * s]

        total, first, second = self._sums(terms, weights)
        mean = first / total
        return np.log(total), mean, second / total - mean * mean

    def _by_likelihood(self, weights: Array, n_failed: Array, lag: Array) -> Margins:
        """Solve the likelihood equations."""
        passes = []

        def moments(shape: Array) -> tuple[Array, Array]:
            passes.append(self._hazard_moments(weights, shape))
            return passes[-1][1:]

        shape, step = solve_shape(moments, lag, 1e-7)
        log_total, mean, variance = passes[-1]
        information = 1 + shape * shape * variance
        # The last step is so short that a Taylor series can stand for another pass.
        shape = _in_range(shape + step)
        offset = np.log(n_failed) - log_total - step * (mean + step * variance / 2)
        centre = offset + shape * (mean + step * variance)

        def residuals(rows: slice, log_z: Array, z: Array) -> Array:
            failed = self.failed[:, rows]
            return (failed + (failed - z) * (log_z - centre.T)) / (n_failed * information).T

        return Margins(shape, offset, n_failed, centre, residuals)

    def _shape_by_moments(
        self, weights: Array, size: Array
    ) -> tuple[Array, Callable[[slice, Array, Array], Array]]:
        """Match the coefficient of variation; every unit that was watched counts as failed."""
        mean = self._sums(lambda rows: [np.exp(self.s[:, rows])], weights)[0] / size

        def deviation(rows: slice) -> Array:
            return np.exp(self.s[:, rows]) / mean[..., None] - self.failed[:, rows]

        variance = self._sums(lambda rows: [deviation(rows) ** 2], weights)[0] / size
        target = np.log1p(variance)
        alpha = np.sqrt(target / 1.645)
        for _ in range(6):  # on log scales the curve is nearly straight, with slopes from 2 to 1
            value = gammaln(1 + 2 * alpha) - 2 * gammaln(1 + alpha)
            slope = 2 * alpha * (digamma(1 + 2 * alpha) - digamma(1 + alpha))
            alpha = alpha * (target / value) ** (value / slope)

        def residuals(rows: slice, log_z: Array, z: Array) -> Array:
            e = deviation(rows)[0]
            failed = self.failed[:, rows]
            return (variance.T * (2 * e + failed) - e * e) / (size * slope * (1 + variance)).T

        return _in_range(1 / alpha), residuals


def _in_range(shape: Array) -> Array:
    return np.where((shape >= LEAST_SHAPE) & (shape <= MOST_SHAPE), shape, np.nan)


def _no_residuals(rows: slice, log_z: Array, z: Array) -> Array:
    """Return the residuals of a shape that is held fixed."""
    return np.zeros_like(z)
