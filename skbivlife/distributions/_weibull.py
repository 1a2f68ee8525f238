"""The Weibull distribution of one lifetime, with a threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammaincc, gammaln, xlogy

from skbivlife._utils import Array
from skbivlife.distributions._base import Floats, as_times, is_finite, number
from skbivlife.distributions._jet import Value
from skbivlife.distributions._margin import Margin
from skbivlife.distributions._single import SingleDistribution

_EARLY = 1e-20  # a cumulative hazard at which the chance of having failed is below rounding
_LATE = 500.0  # one at which the incomplete gamma function is about to underflow


def _log_cumulative_hazard(u: Value) -> Value:
    return u


def _log_ratio(u: Value) -> Value:
    return 0.0 * u


def _log_range(log_hazard: Array, shape: float, age: Array, width: Array) -> Array:
    """Return the log-probability of failing in the last `width` before `age`.

    `age` counts from the threshold, and `log_hazard` is the log cumulative hazard there.
    Only the ratio of the ends enters, so a narrow range loses no digits.
    """
    inside = width < age
    log_ratio = shape * np.log1p(-np.where(inside, width / age, 0.5))
    earlier = np.where(inside, np.exp(log_hazard + log_ratio), 0.0)
    log_gain = log_hazard + np.where(inside, np.log(-np.expm1(log_ratio)), 0.0)
    certain = log_gain > 6  # all but exp(-400) of those at risk fail
    share = log_gain + np.log(exprel(-np.exp(log_gain)))
    return np.where(certain, 0.0, share) - earlier


class WeibullDistribution(SingleDistribution):
    """The Weibull distribution, ``S(t) = exp(-((t - location) / scale) ** shape)``.

    Parameters
    ----------
    shape, scale : float
        Positive numbers.
    location : float, default=0.0
        The threshold, before which nothing fails.

    Examples
    --------
    >>> from skbivlife.distributions import WeibullDistribution
    >>> life = WeibullDistribution(shape=2, scale=1000, location=100)
    >>> print(f"{life.reliability(600):.4f} {life.b_life(0.1):.1f}")
    0.7788 424.6
    """

    _parameters = ("shape", "scale", "location")
    margin = Margin("weibull", _log_cumulative_hazard, _log_ratio, np.log)
    shape: float
    scale: float
    location: float

    def __init__(self, shape: float, scale: float, location: float = 0.0) -> None:
        if not is_finite(location[()] if isinstance(location, np.ndarray) else location):
            raise ValueError(f"location must be a finite number; got {location!r}.")
        self._set(
            shape=number("shape", shape), scale=number("scale", scale), location=float(location)
        )

    def _age(self, t: ArrayLike) -> Array:
        return np.maximum(as_times(t) - self.location, 0.0) / self.scale

    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of the probability of outliving `t`."""
        with np.errstate(over="ignore"):
            return -(self._age(t) ** self.shape)

    def _log_survival(self, s: Floats) -> Floats:
        if self.location:
            return super()._log_survival(s)
        return -np.exp(self.shape * (s - math.log(self.scale)))

    def _log_hazard_rate(self, t: Array) -> Floats:
        with np.errstate(over="ignore"):
            value = math.log(self.shape / self.scale) + xlogy(self.shape - 1, self._age(t))
        return np.where(t < self.location, -np.inf, value)[()]

    def _mean_residual(self, age: Array) -> Array:
        """Return ``scale / shape * exp(H) * Gamma(1 / shape, H)``, at the cumulative hazard H."""
        hazard = self.cumulative_hazard(age)
        power = 1 / self.shape
        value = self._moment_of_age(1) * np.exp(hazard) * gammaincc(power, hazard)
        late = hazard > _LATE
        if late.any():  # the asymptotic series (NIST Digital Library, equation 8.11.2)
            terms = np.cumprod((power - np.arange(1, 40)) / hazard[late, None], axis=1)
            value[late] = (1 + terms.sum(axis=1)) / self.hazard(age[late])
        return np.where(hazard < _EARLY, self.location - age + self._moment_of_age(1), value)

    def moment(self, order: float) -> float:
        """Return the mean of the lifetime to the power `order`."""
        if self.location == 0:
            return self._moment_of_age(order)
        if order < 0 or order != int(order):
            return super().moment(order)
        terms = (
            math.comb(int(order), j) * self._moment_of_age(j) * self.location ** (order - j)
            for j in range(int(order) + 1)
        )
        return sum(terms)

    def _moment_of_age(self, order: float) -> float:
        if order <= -self.shape:
            return math.inf
        with np.errstate(over="ignore"):
            return float(np.exp(order * math.log(self.scale) + gammaln(1 + order / self.shape)))

    def var(self) -> float:
        """Return the variance of the lifetime."""
        excess = gammaln(1 + 2 / self.shape) - 2 * gammaln(1 + 1 / self.shape)
        return self._moment_of_age(1) ** 2 * math.expm1(excess)

    def _time_at(self, hazard: Array) -> Floats:
        return self.location + self.scale * hazard ** (1 / self.shape)

    def _log_probability(self, lower: Array, upper: Array) -> Array:
        """Return the log-probability of ranges of shape (1, n); a density for equal ends."""
        lower = lower[0]
        upper = upper[0]
        exact = lower == upper
        log_density: Array = self.logpdf(lower)
        if exact.all():
            return log_density
        log_sf: Array = self.logsf(lower)
        value = np.where(exact, log_density, log_sf)
        bounded = (lower < upper) & (upper < np.inf)
        if bounded.any():
            age = self._age(upper[bounded])
            # A range that starts at 0 is left-censored, even under a negative threshold.
            width = np.where(lower > 0, upper - lower, np.inf)[bounded] / self.scale
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                value[bounded] = _log_range(self.shape * np.log(age), self.shape, age, width)
        return value
