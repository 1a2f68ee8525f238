"""Ye's moment estimators of Lee's model, from type I tests of components and series systems."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skbivlife._roots import find_root
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import LeeDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.estimators._lee._likelihood import SERIES_ALONE
from skbivlife.estimators._lee._ye_life_tests import (
    LABELS,
    SYSTEM,
    LifeTests,
    LogMoments,
    log_moments,
    log_stops,
    read_tests,
)
from skbivlife.fitting._checks import (
    require_failures,
    require_pairs,
    require_right_censoring,
)
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._sandwich import NO_VARIANCE, covariance_root, second_moments, weighted_sums
from skbivlife.fitting._weibull_shape import LEAST_SHAPE, MOST_SHAPE

LEAST_DELTA = 1e-3
_MLE = 'LeeBVWEstimator(method="mle")'
_UNIT = (
    'method="{}" depends on the time unit: each theta has the alpha of its own test, which here '
    'puts a fitted scale off {}. Use method="moments", or a unit that brings the times near 1.'
)


class _Statistics(NamedTuple):
    """What the tests give: one line for each line of weights, and one column a test."""

    stop: Array  # its log
    n_failed: Array
    size: Array
    moments: LogMoments
    alpha: Array  # the one in each test's theta
    mix: Array  # each test's part in the reported alpha
    exposure: Array  # the sum of (time / stop) ** shape
    log_theta: Array
    share: Array  # of system failures that component 1 caused; one column


class YeMoments(Method):
    """Ye's estimators; `theta` is the two log scales, the log shape and delta."""

    names = ("theta1", "theta2", "alpha", "delta")

    def __init__(self, variant: str, shape: float | None, delta: float | None) -> None:
        self.variant = variant
        self.shape = shape
        self.delta = delta
        self.pooled = variant == "moments"
        self.n_free = 2 + (shape is None) + (delta is None)

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        shape = self.shape or jet.exp(theta[2])
        return [jet.exp(shape * theta[0]), jet.exp(shape * theta[1]), 1 / shape, theta[3]]

    def distribution(self, theta: Array) -> Any:
        with np.errstate(over="ignore"):  # the distribution refuses an infinite value
            scale1, scale2, shape = np.exp(theta[:3]).tolist()
        return LeeDistribution.from_scales(scale1, scale2, self.shape or shape, float(theta[3]))

    def fit(self, sample: Sample) -> Estimate:
        tests = self._read(sample)
        with np.errstate(all="ignore"):  # `_check` names what is not finite
            statistics = self._statistics(tests, sample.weight[None])
            theta = self._solve(tests, statistics)[0]
        self._check(tests, statistics, theta)
        raw = float(theta[3])
        theta[3] = self.delta or min(max(raw, LEAST_DELTA), 1.0)
        clipped = bool(theta[3] != raw)
        free = np.array([True, True, self.shape is None, self.delta is None and not clipped])
        with np.errstate(all="ignore"):  # a delta without a root has no slope, and is not free
            root = covariance_root(self._covariance(tests, statistics, sample.weight), free)
        log_likelihood = self.log_likelihood(sample, theta)
        if log_likelihood == -np.inf and not self.pooled:
            raise ValueError(_UNIT.format(self.variant, "so far that the data have no probability"))
        return Estimate(
            theta,
            root,
            log_likelihood,
            at_boundary=("delta",) * clipped,
            note=NO_VARIANCE * (root is None),
            warnings=tuple(
                (text, UserWarning) for text in self._cautions(tests, statistics, theta, raw)
            ),
            extras={"raw_delta": raw},
        )

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        tests = read_tests(sample)
        with np.errstate(all="ignore"):  # a failed line ends as NaN
            thetas = self._solve(tests, self._statistics(tests, weights))
        if self.delta is None:
            thetas[:, 3] = np.clip(thetas[:, 3], LEAST_DELTA, 1.0)
        return thetas

    def _read(self, sample: Sample) -> LifeTests:
        """Return the tests, or refuse a design that the method cannot use."""
        require_right_censoring(sample, f'method="{self.variant}"', _MLE)
        require_failures(sample)
        at_zero = sample.failed & (sample.time == 0)
        if at_zero.any():
            raise ValueError(
                f"Ye's estimators take logs of the times, so they cannot use a failure at time 0 "
                f"({sample.name_rows(at_zero)}). Use {_MLE}, which reads it through resolution."
            )
        if self.delta is None:
            require_pairs(sample, "delta")
        tests = read_tests(sample)
        if self.delta is None and tests.kinds == [SYSTEM]:
            raise ValueError(SERIES_ALONE)
        if self.delta is None and len(tests.kinds) < 3:
            raise ValueError(
                f"Ye's estimators of delta need a test of each component, and there is none of "
                f"{LABELS[1 - tests.kinds[0]]}. Add one, fix delta=, or use {_MLE}."
            )
        for kind, failed in zip(tests.kinds, tests.failed, strict=True):
            if not failed.any():
                raise ValueError(
                    f"Nothing failed in the test of {LABELS[kind]}, and Ye's estimators need a "
                    f"failure in every test. Use {_MLE}."
                )
        return tests

    def _statistics(self, tests: LifeTests, weights: Array) -> _Statistics:
        stop = log_stops(tests, weights, need_survivors=self.shape is None)

        def counts(rows: slice) -> list[Array]:
            lead, failed = _at_stop(tests, stop, rows)
            alive = tests.member[:, rows] & ~failed
            return [failed, alive, lead * failed, failed * tests.cause[rows]]

        n_failed, n_alive, leads, causes = weighted_sums(counts, weights)
        moments = log_moments(n_failed, n_alive)
        if self.shape is None:
            mix = n_failed * moments.h
            alpha = leads / mix
            if not self.pooled and SYSTEM in tests.kinds:
                mix = mix * np.equal(tests.kinds, SYSTEM)
            mix /= mix.sum(axis=1, keepdims=True)
            if self.pooled:
                alpha[:] = (mix * alpha).sum(axis=1, keepdims=True)
            alpha[(alpha < 1 / MOST_SHAPE) | (alpha > 1 / LEAST_SHAPE)] = np.nan
        else:
            alpha = np.full_like(stop, 1 / self.shape)
            mix = np.full_like(stop, 1 / stop.shape[1])

        def hazards(rows: slice) -> list[Array]:
            return [np.exp(_at_stop(tests, stop, rows)[0] / -alpha[..., None])]

        exposure = weighted_sums(hazards, weights)[0]
        log_theta = stop / alpha + np.log(exposure / n_failed)
        size = n_failed + n_alive
        share = causes[:, -1] / n_failed[:, -1]
        return _Statistics(stop, n_failed, size, moments, alpha, mix, exposure, log_theta, share)

    def _coordinates(
        self, kinds: list[int], alpha: Value, log_thetas: Sequence[Value], share: Value
    ) -> list[Value]:
        """Return `theta` with the raw delta, from arrays or jets."""
        by_kind = dict(zip(kinds, log_thetas, strict=True))
        log_shares = jet.log(share), jet.log(1 - share)
        if self.delta is not None:
            delta = self.delta + 0 * alpha
            for j in {0, 1} - by_kind.keys():
                by_kind[j] = by_kind[SYSTEM] - self.delta * log_shares[j]
        elif self.variant == "ye_root":
            delta = _delta_by_root(by_kind[0] - by_kind[SYSTEM], by_kind[1] - by_kind[SYSTEM])
        else:
            spread = log_shares[0] + log_shares[1]
            delta = (2 * by_kind[SYSTEM] - by_kind[0] - by_kind[1]) / spread
            delta = jet.where(np.isfinite(jet.value_of(spread)), delta, np.nan)
        return [alpha * by_kind[0], alpha * by_kind[1], -jet.log(alpha), delta]

    def _solve(self, tests: LifeTests, statistics: _Statistics) -> Array:
        """Return each line's `theta` with the raw delta; NaN where the fit fails."""
        alpha = (statistics.mix * statistics.alpha).sum(axis=1)
        parts = self._coordinates(
            tests.kinds, alpha, list(statistics.log_theta.T), statistics.share
        )
        thetas = np.column_stack(parts)
        usable = np.isfinite(thetas).all(axis=1) & np.isfinite(statistics.log_theta).all(axis=1)
        thetas[~usable | (abs(thetas[:, :2]) > 700).any(axis=1)] = np.nan
        return thetas

    def _check(self, tests: LifeTests, statistics: _Statistics, theta: Array) -> None:
        """Say why a fit failed."""
        if np.isfinite(theta).all():
            return
        lost = (
            np.isnan(statistics.stop[0])
            if np.isnan(statistics.stop).any()
            else np.isnan(statistics.alpha[0])
        )
        if lost.any():
            raise ValueError(
                f"The shape cannot be identified from the test of "
                f"{LABELS[tests.kinds[lost.argmax()]]}: its failures are all at one time, or "
                f"nearly so, and no survivor outlasts them. Fix it with shape=, or use {_MLE}."
            )
        by_share = self.variant != "ye_root" if self.delta is None else len(tests.kinds) < 3
        if by_share and tests.kinds[-1] == SYSTEM and statistics.share[0] in (0, 1):
            raise ValueError(
                f"Component {2 - int(statistics.share[0])} caused every system failure, and Ye's "
                f"estimator needs failures of both causes. Use {_MLE}."
            )
        raise ValueError(
            "The data cannot identify the scales: the fitted ones are beyond the range of floats. "
            f"Fix the shape with shape=, or use {_MLE}."
        )

    def _covariance(self, tests: LifeTests, statistics: _Statistics, weight: Array) -> Array:
        """Return the covariance of `theta`, with the raw delta.

        It follows from that of three kinds of error: of each test's log alpha, of its log theta
        at a known alpha, and of the share. In separate tests they are uncorrelated.
        """
        m = len(tests.kinds)
        share = statistics.share[0]
        if tests.dependent:
            errors, tilt = _sandwich(tests, statistics, weight)
        else:
            _, c, h, _, v = statistics.moments
            binomial = share * (1 - share) / statistics.n_failed[0, -1]
            errors = np.diag(np.r_[(v / statistics.size)[0], 1 / statistics.n_failed[0], binomial])
            tilt = (1 + np.log(c) - h + statistics.log_theta)[0]
        own: list[Value] = [jet.variable(0.0, j) for j in range(m)]
        mixed: Value = sum(part * error for part, error in zip(statistics.mix[0], own, strict=True))
        log_thetas = [
            value + jet.variable(0.0, m + j) for j, value in enumerate(statistics.log_theta[0])
        ]
        alpha = (statistics.mix * statistics.alpha).sum()
        if self.shape is None:
            alpha = alpha * (1 + mixed)
            for j in range(m):
                log_thetas[j] -= tilt[j] * (mixed if self.pooled else own[j])
        parts = self._coordinates(tests.kinds, alpha, log_thetas, jet.variable(share, 2 * m))
        slopes = np.array([jet.entries(part, 2 * m + 1)[1 : 2 * m + 2] for part in parts], float)
        used = slice(m * (self.shape is not None), None)  # a fixed shape has no error
        return slopes[:, used] @ errors[used, used] @ slopes[:, used].T

    def _cautions(
        self, tests: LifeTests, statistics: _Statistics, theta: Array, raw: float
    ) -> list[str]:
        texts = []
        if theta[3] != raw:
            no_root = self.variant == "ye_root" and raw == 0
            cause = "has no root" if no_root else f"gives {raw:.4g}, outside [{LEAST_DELTA}, 1]"
            texts.append(
                f"The moment equation for delta {cause}, so delta_ was clipped to {theta[3]:g}; "
                f'raw_delta_ is the unclipped value. Add data, or try method="mle".'
            )
        if tests.unused:
            texts.append(
                f"Only the first failure of each pair is used ({tests.unused}), since "
                'the component tests have other stop times. method="mle" uses every time.'
            )
        drift = abs((statistics.alpha - math.exp(-theta[2])) * statistics.log_theta).max()
        if drift > math.log(2):
            texts.append(_UNIT.format(self.variant, "by more than a factor of 2"))
        return texts


def _at_stop(tests: LifeTests, stop: Array, rows: slice) -> tuple[Array, Array]:
    """Return how far each log time lies before its test's stop, and whether it is a failure."""
    lead = stop[..., None] - tests.log_time[:, rows]
    return np.maximum(lead, 0.0), tests.failed[:, rows] & (lead >= 0)


def _sandwich(tests: LifeTests, statistics: _Statistics, weight: Array) -> tuple[Array, Array]:
    """Return the errors' covariance, and the slope of each log theta by the log shape."""
    p, _, h, slope, _ = (part.T for part in statistics.moments)
    alpha = statistics.alpha.T
    n_failed = statistics.n_failed.T
    exposure = statistics.exposure.T

    def influence(rows: slice) -> Array:
        lead, failed = (part[0] for part in _at_stop(tests, statistics.stop, rows))
        age = lead / alpha
        on_alpha = failed * (age / h - 1) - p * slope / h * (failed - p * tests.member[:, rows])
        on_theta = np.exp(-age) / exposure - failed / n_failed
        on_share = failed[-1] * (tests.cause[rows] - statistics.share) / n_failed[-1]
        return np.vstack([on_alpha / n_failed, on_theta, on_share])

    def tilted(rows: slice) -> list[Array]:
        age = _at_stop(tests, statistics.stop, rows)[0] / alpha
        return [age * np.exp(-age)]

    tilt = (
        statistics.stop / statistics.alpha
        - weighted_sums(tilted, weight[None])[0] / statistics.exposure
    )
    return second_moments(influence, weight), tilt[0]


def _delta_by_root(gap1: Value, gap2: Value) -> Value:
    """Solve ``exp(-gap1 / delta) + exp(-gap2 / delta) = 1``; 0 where a gap is not positive."""
    gaps = np.array([jet.value_of(gap1), jet.value_of(gap2)])
    exists = (gaps > 0).all(axis=0)
    low, high = np.sort(np.where(exists, gaps, 1.0), axis=0)

    def excess(log_delta: Array) -> Array:
        power = np.exp(-log_delta)
        return np.log(-np.expm1(-low * power)) + high * power

    delta = np.exp(find_root(excess, np.log(low), np.log(2 * high)))
    # This ratio is 1, and gives a jet the slopes of the implicit function.
    shares = np.exp(-abs(gaps) / delta)
    ratio = (shares[0] * gap1 + shares[1] * gap2) / (shares * gaps).sum(axis=0)
    return jet.where(exists, delta * ratio, 0.0)
