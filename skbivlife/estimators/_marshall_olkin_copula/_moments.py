"""The two-step estimators of the Marshall-Olkin copula: the margins, then theta."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import MarshallOlkinCopulaDistribution, WeibullDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import LOG_ZERO
from skbivlife.estimators._marshall_olkin_copula._kendall import kendall_tau
from skbivlife.estimators._marshall_olkin_copula._margins import MarginFitter, Margins
from skbivlife.estimators._marshall_olkin_copula._score import NEARLY_ONE, copula_log_probability
from skbivlife.fitting._checks import (
    require_failures,
    require_pairs,
    require_right_censoring,
)
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._sandwich import NO_VARIANCE, covariance_root, second_moments, weighted_sums

_ROUNDING = 1e-12


class _Dependence(ABC):
    """Step II, for a batch of weights; `raw` is each line's unclipped theta.

    The methods describe the error of a fit of one line. An error of the margins is a change
    ``a + b * log(z)`` of each component's log cumulative hazard.
    """

    raw: Array

    def __init__(self, sample: Sample, fitter: MarginFitter, margins: Margins, weights: Array):
        self.sample = sample
        self.fitter = fitter
        self.margins = margins
        self.weights = weights
        self.paired = sample.observed[0] & sample.observed[1]
        self.raw = self._solve()

    @abstractmethod
    def _solve(self) -> Array:
        """Return the raw theta."""

    @abstractmethod
    def influence(self, rows: slice, log_z: Array, z: Array) -> Array:
        """Return each row's influence on theta at known margins."""

    @abstractmethod
    def slopes(self) -> Array:
        """Return the slopes of theta by a1, a2, b1 and b2."""

    def kink(self, covariance: Array) -> float:
        """Return the mean square of the error that is not linear, given that of a and b."""
        return 0.0


class _ProductMoment(_Dependence):
    """The paper's step II: the mean of ``z1 * z2`` is ``2 / (2 - theta)``."""

    def _solve(self) -> Array:
        def terms(rows: slice) -> list[Array]:
            log_z = self.fitter.log_hazards(self.margins, rows)
            return [self.paired[None, rows], np.exp(log_z.sum(axis=1, keepdims=True))]

        self.size, self.total = weighted_sums(terms, self.weights)[..., 0]
        return 2 - 2 * self.size / self.total

    def influence(self, rows: slice, log_z: Array, z: Array) -> Array:
        return ((2 - self.raw) * z[0] * z[1] - 2 * self.paired[rows]) / self.total

    def slopes(self) -> Array:
        def terms(rows: slice) -> list[Array]:
            log_z = self.fitter.log_hazards(self.margins, rows)[0]
            return [log_z * np.exp(log_z[0] + log_z[1])]

        return (2 - self.raw) * np.r_[1, 1, weighted_sums(terms, self.weights)[0, 0] / self.total]


class _FirstFailure(_Dependence):
    """Step II under censoring: the smaller z is exponential with the rate ``2 - theta``."""

    def _first(self, rows: slice, log_z: Array) -> tuple[Array, Array]:
        """Return the smaller log hazard, and whether it is a failure."""
        one, two = log_z[..., :1, :], log_z[..., 1:, :]
        failed = self.sample.failed[:, rows] & self.paired[rows]
        return np.minimum(one, two), (failed[0] & (one <= two)) | (failed[1] & (two <= one))

    def _solve(self) -> Array:
        def terms(rows: slice) -> list[Array]:
            least, failed = self._first(rows, self.fitter.log_hazards(self.margins, rows))
            z = np.exp(least)
            moment = z * least
            return [failed, z, moment, moment * least]

        count, self.exposure, first, second = weighted_sums(terms, self.weights)[..., 0]
        self.log_mean = first / self.exposure
        self.log_square = second / self.exposure
        return np.where(count > 0, 2 - count / self.exposure, np.nan)

    def influence(self, rows: slice, log_z: Array, z: Array) -> Array:
        return ((2 - self.raw) * np.minimum(*z) - self._first(rows, log_z)[1][0]) / self.exposure

    def slopes(self) -> Array:
        # Errors of the margins change the cumulative hazard of the smaller z, whose sum over
        # the pairs is the expected count. So the count needs no derivative of its own.
        return (1 - self.raw / 2) * np.repeat([1.0, self.log_mean[0]], 2)

    def kink(self, covariance: Array) -> float:
        # Margins fitted apart split each shock in two, and the smaller z takes the earlier half.
        # That lowers theta by theta / 2 times the mean absolute gap between the log hazards: a
        # bias as large as the standard error, at any sample size. Jensen bounds its square.
        gap = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
        (aa, ab), (_, bb) = gap @ covariance @ gap.T
        square = aa + 2 * ab * self.log_mean[0] + bb * self.log_square[0]
        return float(self.raw[0] ** 2 / 4 * max(square, 0.0))


class _Kendall(_Dependence):
    """Step II from ranks: ``tau = theta / (2 - theta)``."""

    def _solve(self) -> Array:
        x, y = self.sample.time
        weights = self.weights if self.paired.all() else self.weights * self.paired
        tau, self.tau_slopes = kendall_tau(x, y, weights)
        return 2 * tau / (1 + tau)

    def influence(self, rows: slice, log_z: Array, z: Array) -> Array:
        return (2 - self.raw) ** 2 / 2 * self.tau_slopes[0, rows] * self.paired[rows]

    def slopes(self) -> Array:
        return np.zeros(4)


class CopulaMoments(Method):
    """The copula's estimators; `theta` is its parameter, the log scales and the log shapes."""

    def __init__(self, variant: str, exponential: bool, exchangeable: bool) -> None:
        self.variant = variant
        self.exponential = exponential
        self.exchangeable = exchangeable
        margins = ("scale", "shape") if exchangeable else ("scale1", "scale2", "shape1", "shape2")
        self.names = ("theta", *margins)
        self.n_free = 1 + len(margins) // (1 + exponential)
        # Of theta and both components' coordinates, those that are distinct.
        self.kept = [0, 1, 3] if exchangeable else [0, 1, 2, 3, 4]

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        return [theta[0], *map(jet.exp, theta[1:])]

    def distribution(self, theta: Array) -> Any:
        with np.errstate(over="ignore"):  # the margins refuse an infinite value
            scales, shapes = np.exp(theta[1:]).reshape(2, -1).tolist()
        margins = map(WeibullDistribution, shapes, scales)
        return MarshallOlkinCopulaDistribution(float(theta[0]), *margins)

    def range_of(self, name: str, estimate: Estimate) -> tuple[float, float]:
        return (0.0, 1.0) if name == "theta" else super().range_of(name, estimate)

    def log_probability(self, distribution: Any, sample: Sample) -> Array:
        return copula_log_probability(distribution, sample)

    def fit(self, sample: Sample) -> Estimate:
        censored = _is_censored(sample)
        self._check(sample, censored)
        with np.errstate(all="ignore"):  # `_diagnose` names what is not finite
            step = self._steps(sample, sample.weight[None], censored)
            theta = self._coordinates(step)[0]
            if np.isnan(theta).any():
                raise ValueError(self._diagnose(step))
            inside = 0 < theta[0] < 1
            free = np.array([inside, True, True, not self.exponential, not self.exponential])
            covariance = _covariance(step)[self.kept][:, self.kept]
        root = covariance_root(covariance, free[self.kept])
        raw = float(step.raw[0])
        return Estimate(
            theta,
            root,
            self.log_likelihood(sample, theta),
            at_boundary=() if inside else ("theta",),
            note=NO_VARIANCE * (root is None),
            warnings=tuple((text, UserWarning) for text in self._cautions(censored, theta[0], raw)),
            extras={"raw_theta": raw},
        )

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        # A resample without survivors keeps the sample's estimator: that is the one in question.
        with np.errstate(all="ignore"):  # a failed line ends as NaN
            return self._coordinates(self._steps(sample, weights, _is_censored(sample)))

    def _steps(self, sample: Sample, weights: Array, censored: bool) -> _Dependence:
        consistent = censored and self.variant == "moments"
        failed = sample.failed if consistent else sample.observed
        fitter = MarginFitter(sample, failed, pooled=self.exchangeable)
        how = "exponential" if self.exponential else "likelihood" if consistent else "moments"
        margins = fitter.fit(weights, how)
        if self.variant == "kendall":
            return _Kendall(sample, fitter, margins, weights)
        return (_FirstFailure if consistent else _ProductMoment)(sample, fitter, margins, weights)

    def _coordinates(self, step: _Dependence) -> Array:
        """Return each line's `theta`; NaN where the fit fails."""
        margins = step.margins
        clipped = np.where(step.raw < _ROUNDING, 0, np.where(step.raw > 1 - _ROUNDING, 1, step.raw))
        log_scale = step.fitter.log_unit - margins.offset / margins.shape
        thetas = np.column_stack([clipped, log_scale, np.log(margins.shape)])
        thetas[~(abs(thetas) < 700).all(axis=1)] = np.nan
        return thetas[:, self.kept]

    def _check(self, sample: Sample, censored: bool) -> None:
        """Refuse a design that the method cannot use."""
        require_right_censoring(sample, "MarshallOlkinCopula", "MarshallOlkinBVW()")
        require_failures(sample, each=not self.exchangeable)
        require_pairs(sample, "theta")
        if censored and self.variant == "kendall":
            raise ValueError(
                'method="kendall" needs complete data, but there are survivors '
                f'({sample.name_rows(sample.observed & ~sample.failed)}). Use method="moments".'
            )
        # One Weibull clock for both makes a component's hazard the same whatever its mate did,
        # so only the exchangeable model may take a mate's failure as plain censoring.
        needs_pairs = censored and (self.variant == "osmetti" or not self.exchangeable)
        if needs_pairs and (series := sample.series_rows).any():
            raise ValueError(
                f"Series systems ({sample.name_rows(series)}) stop at their first failure, which "
                'biases this fit. Use method="moments" with exchangeable=True, or '
                "MarshallOlkinBVW() for unlike components."
            )
        if self.resolution is not None and self.variant == "moments" and not self.exponential:
            at_zero = sample.failed & (sample.time == 0)
            if censored and at_zero.any():
                raise ValueError(
                    "Weibull margins cannot be fitted to censored data with a failure at time 0 "
                    f"({sample.name_rows(at_zero)}). Use MarshallOlkinBVW(), which reads it "
                    'through resolution, or margins="exponential".'
                )

    def _diagnose(self, step: _Dependence) -> str:
        """Say why a fit failed."""
        if (step.fitter.log_unit == LOG_ZERO).any():
            return "Every time of a component is 0, so no lifetime can be estimated."
        if np.isnan(step.margins.shape).any():
            return (
                "The shape cannot be identified: it grows without limit, since the failures are "
                "all at one time (or nearly so) and no survivor outlasts them. Use "
                'margins="exponential", or add failures.'
            )
        if np.isnan(step.raw[0]) and self.variant == "kendall":
            return (
                "Kendall's tau cannot identify theta: a component has one and the same time in "
                "every pair. Add pairs."
            )
        if np.isnan(step.raw[0]):
            return (
                "The pairs cannot identify theta: none has a failure while its mate was still "
                "watched. Add pairs that ran longer, or use IndependentWeibull()."
            )
        return (
            "The data cannot identify the scales: the fitted ones are beyond the range of floats. "
            'Use margins="exponential", or add failures.'
        )

    def _cautions(self, censored: bool, theta: float, raw: float) -> list[str]:
        texts = []
        if censored and self.variant == "osmetti":
            texts.append(
                'method="osmetti" counts survivors as failures, so on censored data it is biased '
                'at any sample size. method="moments" is consistent.'
            )
        if abs(raw - theta) > _ROUNDING:
            texts.append(
                f"The moment equation for theta gives {raw:.4g}, outside [0, 1], so theta_ was "
                f"clipped to {theta:g}; raw_theta_ is the unclipped value."
                + f" Pairs that fail apart are scored at theta = {NEARLY_ONE}."
                * bool(theta)
            )
        return texts


def _is_censored(sample: Sample) -> bool:
    return bool((sample.observed != sample.failed).any())


def _covariance(step: _Dependence) -> Array:
    """Return the sandwich covariance of theta, both log scales and both log shapes."""
    fitter = step.fitter
    margins = step.margins

    def influence(rows: slice) -> Array:
        log_z = fitter.log_hazards(margins, rows)[0]
        z = np.exp(log_z)
        on_level = (fitter.failed[:, rows] - z) / margins.n_failed.T
        on_shape = margins.residuals(rows, log_z, z)
        return np.vstack([step.influence(rows, log_z, z), on_level, on_shape])

    errors = second_moments(influence, step.weights[0])
    both = np.ones((2, 2)) if fitter.pooled else np.eye(2)
    to_hazards = np.zeros((4, 4))  # a1, a2, b1 and b2, from the influences on the margins
    to_hazards[:2, :2] = to_hazards[2:, 2:] = both
    to_hazards[:2, 2:] = -margins.centre.T * both
    to_logs = np.append(-1 / margins.shape[0], [1, 1])[:, None] * to_hazards
    covariance = np.empty((5, 5))
    # Theta's influence may be infinite at a boundary, and must not reach the margins then.
    covariance[1:, 1:] = to_logs @ errors[1:, 1:] @ to_logs.T
    slopes = np.append(1.0, step.slopes() @ to_hazards)
    with_theta = errors @ slopes
    covariance[0, 1:] = covariance[1:, 0] = to_logs @ with_theta[1:]
    covariance[0, 0] = slopes @ with_theta + step.kink(to_hazards @ errors[1:, 1:] @ to_hazards.T)
    return covariance
