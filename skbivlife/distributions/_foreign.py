"""A SciPy distribution, seen as one of our lifetimes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.distributions._base import Floats, Lifetime, as_times
from skbivlife.distributions._single import SingleDistribution

_LAST = math.log(1e150)  # the log time from which a tail is continued as a power of time
_SPAN = 100.0  # of log time, over which that power is measured


def checked_margin(name: str, margin: Lifetime) -> Lifetime:
    """Return a distribution of positive lifetimes that has a frozen distribution's methods."""
    try:
        checked = _Renamed(margin) if hasattr(margin, "logccdf") else margin
        is_lifetime = hasattr(checked, "logpdf") and np.array_equal(checked.sf(0.0), 1.0)
        if is_lifetime and hasattr(margin, "pmf"):  # the newer kind has one even if continuous
            is_lifetime = margin.pmf(checked.ppf(0.5)) == 0
    except (AttributeError, TypeError):  # no survival function, or a family without parameters
        is_lifetime = False
    if not is_lifetime:
        raise ValueError(
            f"{name} must be one continuous distribution of positive lifetimes, with valid "
            f"parameters, such as scipy.stats.lognorm(0.5); got {margin!r}."
        )
    return checked


class _Renamed:
    """One of SciPy's newer random variables, under the names that its frozen distributions use."""

    def __init__(self, variable: Lifetime) -> None:
        self.variable = variable
        self.sf = variable.ccdf
        self.logsf = variable.logccdf
        self.ppf = variable.icdf
        self.isf = variable.iccdf
        self.var = variable.variance
        for name in ("cdf", "pdf", "logpdf", "mean", "moment"):
            setattr(self, name, getattr(variable, name))

    def __repr__(self) -> str:
        return str(self.variable)


def as_lifetime(lifetime: Lifetime) -> SingleDistribution:
    """Return a distribution that has all our methods."""
    return lifetime if isinstance(lifetime, SingleDistribution) else ForeignLifetime(lifetime)


class ForeignLifetime(SingleDistribution):
    """A frozen SciPy distribution. Its tail is as accurate as SciPy's `logsf` and `logpdf`."""

    _parameters = ("frozen",)
    frozen: Lifetime

    def __init__(self, frozen: Lifetime) -> None:
        self._set(frozen=frozen)

    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of the probability of outliving `t`."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.frozen.logsf(as_times(t))

    def logpdf(self, t: ArrayLike) -> Floats:
        """Return the log density at `t`."""
        return self.frozen.logpdf(as_times(t))

    def ppf(self, p: ArrayLike) -> Floats:
        """Return the time by which the share `p` has failed."""
        return self.frozen.ppf(p)

    def mean(self) -> float:
        """Return the mean lifetime."""
        mean = float(self.frozen.mean())
        return math.inf if math.isnan(mean) else mean  # SciPy's NaN is a divergent integral

    def _log_hazard_rate(self, t: Array) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            log_sf = self.logsf(t)
            value = self.logpdf(t) - log_sf
        # Past the end of a bounded range failure is immediate. Elsewhere SciPy has underflowed.
        ended = t >= self.frozen.isf(0.0)
        return np.where(log_sf == -np.inf, np.where(ended & (t < np.inf), np.inf, np.nan), value)[
            ()
        ]

    def _log_survival(self, s: Floats) -> Floats:
        value = self.logsf(np.exp(np.minimum(s, _LAST)))
        if np.any(s > _LAST):
            before, last = self.logsf(np.exp([_LAST - _SPAN, _LAST]))
            value = np.where(s > _LAST, last + (last - before) / _SPAN * (s - _LAST), value)
        return value

    def _time_at(self, hazard: Array) -> Floats:
        early = self.frozen.ppf(-np.expm1(-hazard))
        return np.where(hazard < 1, early, self.frozen.isf(np.exp(-hazard)))[()]

    def _mean_residual(self, age: Array) -> Array:
        if self.mean() == math.inf:
            return np.full(age.size, np.inf)
        return super()._mean_residual(age)
