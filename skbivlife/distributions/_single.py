"""What every distribution of one lifetime derives from its survival function."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._blocks import blocks
from skbivlife._utils import Array, Seed, as_generator, check_count
from skbivlife.distributions._base import (
    MOST_DRAWS,
    Distribution,
    Floats,
    Lifetime,
    as_probabilities,
    as_times,
)
from skbivlife.distributions._law import log_time
from skbivlife.distributions._panels import log_integrals
from skbivlife.distributions._quantiles import invert_hazard

# At this cumulative hazard H, differences of H and a series in 1 / H both have ten digits.
_FAR = 1e5
_AGES_AT_ONCE = 256
# Cumulative hazards that cut a lifetime's range into panels on which it is smooth.
_LEVELS = np.exp(np.r_[-30:-10:2, -10:1:1, 0.5:5.5:0.5])


def panel_edges(lifetime: Lifetime) -> Array:
    """Return times that span a lifetime distribution, ours or SciPy's."""
    early = _LEVELS < 1
    edges = np.r_[lifetime.ppf(-np.expm1(-_LEVELS[early])), lifetime.isf(np.exp(-_LEVELS[~early]))]
    return edges[(edges > 0) & (edges < np.inf)]


class SingleDistribution(Distribution, ABC):
    """One lifetime, with the method names of a frozen SciPy distribution.

    A model supplies `logsf` and `_log_hazard_rate`, and overrides what it has in closed form.
    """

    @abstractmethod
    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of the probability of outliving `t`."""

    @abstractmethod
    def _log_hazard_rate(self, t: Array) -> Floats:
        """Return the log of `hazard`."""

    def sf(self, t: ArrayLike) -> Floats:
        """Return the probability of outliving `t`."""
        return np.exp(self.logsf(t))

    def cdf(self, t: ArrayLike) -> Floats:
        """Return the probability of failing by `t`."""
        return 0.0 - np.expm1(self.logsf(t))

    def logpdf(self, t: ArrayLike) -> Floats:
        """Return the log density at `t`."""
        t = as_times(t)
        log_sf = self.logsf(t)
        return np.where(log_sf == -np.inf, 0.0, self._log_hazard_rate(t)) + log_sf

    def pdf(self, t: ArrayLike) -> Floats:
        """Return the density at `t`."""
        return np.exp(self.logpdf(t))

    def ppf(self, p: ArrayLike) -> Floats:
        """Return the time by which the share `p` has failed."""
        with np.errstate(divide="ignore"):
            return self._time_at(-np.log1p(-as_probabilities(p)))

    def isf(self, p: ArrayLike) -> Floats:
        """Return the time that the share `p` outlives."""
        with np.errstate(divide="ignore"):
            return self._time_at(0.0 - np.log(as_probabilities(p)))

    def moment(self, order: float) -> float:
        """Return the mean of the lifetime to the power `order`, which may be infinite."""
        if order == 0:
            return 1.0
        if order < 0:
            return self._inverse_moment(-order)
        centre, unit = self._bulk()
        log_area = log_integrals(
            lambda _, s: order * s + self._log_survival(s), np.array([centre]), unit
        )
        with np.errstate(over="ignore"):
            return float(order * np.exp(log_area[0]))

    def mean(self) -> float:
        """Return the mean lifetime."""
        return self.moment(1)

    def var(self) -> float:
        """Return the variance of the lifetime."""
        second = self.moment(2)
        return second if second == np.inf else second - self.mean() ** 2

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` lifetimes."""
        if size is not None:  # as in NumPy, it may also be a shape
            count = math.prod(np.ravel(size).tolist()) if np.ndim(size) else size
            check_count("size", count, 0, MOST_DRAWS)
        return self._time_at(as_generator(random_state).standard_exponential(size))

    def reliability(self, t: ArrayLike) -> Floats:
        """Return the probability of outliving `t`."""
        return self.sf(t)

    def b_life(self, p: ArrayLike) -> Floats:
        """Return the time by which the share `p` has failed; the B10 life has ``p=0.1``."""
        return self.ppf(p)

    def mttf(self) -> float:
        """Return the mean time to failure."""
        return self.mean()

    def hazard(self, t: ArrayLike) -> Floats:
        """Return the failure rate, per unit time, of the units that still work at `t`.

        Examples
        --------
        >>> from skbivlife.distributions import WeibullDistribution
        >>> print(f"{WeibullDistribution(shape=2, scale=100).hazard(50):.4f}")
        0.0100
        """
        with np.errstate(over="ignore"):
            return np.exp(self._log_hazard_rate(as_times(t)))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return the integral of the hazard up to `t`, which is ``-log(reliability(t))``.

        Examples
        --------
        >>> from skbivlife.distributions import WeibullDistribution
        >>> print(WeibullDistribution(shape=2, scale=100).cumulative_hazard(50))
        0.25
        """
        return 0.0 - self.logsf(t)

    def mean_residual_life(self, age: ArrayLike) -> Floats:
        """Return the mean remaining life of a unit that still works at `age`.

        It is infinite at every age if the mean life is.

        Examples
        --------
        >>> from skbivlife.distributions import WeibullDistribution
        >>> print(f"{WeibullDistribution(shape=2, scale=100).mean_residual_life(50):.3f}")
        54.564
        """
        age = as_times(age)
        value = np.full(age.size, np.nan)
        known = np.flatnonzero(~np.isnan(age))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for block in blocks(known.size, _AGES_AT_ONCE):
                value[known[block]] = self._mean_residual(age.ravel()[known[block]])
        return value.reshape(age.shape)[()]

    def _rough_logsf(self, t: Array) -> Floats:
        """Return `logsf` quickly, with an absolute error near that of 1.0."""
        return self.logsf(t)

    def _log_survival(self, s: Floats) -> Floats:
        """Return `_rough_logsf` at log times.

        A heavy tail matters beyond the largest float, where only the log time exists. Callers
        silence NumPy's warnings, and read NaN as an infinite cumulative hazard.
        """
        return self.logsf(np.exp(s))

    def _log_typical_time(self) -> float:
        """Return where the search for a quantile starts."""
        return 0.0

    def _time_at(self, hazard: Array) -> Floats:
        """Return the times at which the cumulative hazard has these values."""
        return invert_hazard(hazard, self.logsf, self._log_survival, self._log_typical_time())

    def _bulk(self) -> tuple[float, float]:
        """Return a log time amid the failures, and a step in log time that resolves them."""
        with np.errstate(divide="ignore"):
            early, late = np.log(np.clip(self._time_at(np.array([0.4, 1.2])), 1e-300, 1e300))
        return late, min(late - early, 1.0) or 1.0

    def _inverse_moment(self, power: float) -> float:
        """Return the mean of ``T ** -power``, from the probability of an early failure."""

        def log_integrand(_: Array, s: Array) -> Array:
            return np.log(self.cdf(np.exp(s))) - power * s

        centre, unit = self._bulk()
        earliest = max(float(self.ppf(1e-250)), 1e-300)
        log_area = log_integrals(log_integrand, np.array([centre]), unit, math.log(earliest))[0]
        with np.errstate(divide="ignore", over="ignore"):
            left_out = np.log(self.cdf(earliest)) - power * math.log(earliest)
            return math.inf if left_out > log_area - 10 else float(power * np.exp(log_area))

    def _mean_residual(self, age: Array) -> Array:
        """Return `mean_residual_life` for a line of ages, none of them missing."""
        rate = self.hazard(age)
        log_age = log_time(age)
        log_sf = np.fmax(self._log_survival(log_age), -np.inf)
        far = ((log_sf < -_FAR) & ~(age * rate < _FAR)) | (age == np.inf)
        value = np.empty(age.size)
        if far.any():
            # The mean of 1 / hazard at the failure, to first order in the hazard's change.
            value[far] = 1 / self.hazard(age[far] + 1 / rate[far])
        near = np.flatnonzero(~far)
        if near.size:
            centre, unit = self._bulk()
            log_area = log_integrals(
                lambda owner, s: s + (self._log_survival(s) - log_sf[near[owner]]),
                np.maximum(centre, log_age[near]),
                1 / np.fmax(np.where(log_age > centre, age * rate, 0.0), 1 / unit)[near],
                log_age[near],
            )
            value[near] = np.exp(log_area) - np.minimum(age[near], 0.0)
        return value
