"""The lifetimes of the systems that a pair makes, where they have no closed form."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import Floats, as_times
from skbivlife.distributions._law import LOG_ZERO, log_time
from skbivlife.distributions._quantiles import RARE
from skbivlife.distributions._rectangles import CANCELLED
from skbivlife.distributions._single import SingleDistribution

if TYPE_CHECKING:
    from skbivlife.distributions._pair import PairDistribution

# Multiples of a typical life, over which a hazard shows what it does in the limit.
_EXTREMES = np.array([1e120, 1e150])
_LEVEL = 1e-3  # a power of time that counts as 0 there


class _PairLifetime(SingleDistribution):
    """A lifetime that is a function of a pair's two lifetimes."""

    pair: "PairDistribution"

    @abstractmethod
    def _log_inner_hazard(self, t: Array) -> Array:
        """Return the log hazard at a line of times that are positive and finite."""

    @abstractmethod
    def _rare_cdf(self, t: Array) -> Array:
        """Return the probability of failing by `t`, with all its digits however small it is."""

    def sf(self, t: ArrayLike) -> Floats:
        """Return the probability of outliving `t`."""
        return np.exp(self._rough_logsf(as_times(t)))

    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of the probability of outliving `t`."""
        t = as_times(t)
        value = np.array(self._rough_logsf(t))
        rare = value > -RARE
        if rare.any():
            value[rare] = np.log1p(-self._rare_cdf(t[rare]))
        return value[()]

    def _log_hazard_rate(self, t: Array) -> Floats:
        value = np.where(t < 0, -np.inf, np.nan)
        inside = (t > 0) & (t < np.inf)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            value[inside] = self._log_inner_hazard(t[inside])
            for end, multiples in (0.0, 1 / _EXTREMES), (np.inf, _EXTREMES):
                if (t == end).any():
                    value[t == end] = self._log_limit(multiples)
        return value[()]

    def _log_limit(self, multiples: Array) -> float:
        """Return the log of the hazard's limit: it settles, vanishes or grows without bound."""
        nearer, farther = self._log_inner_hazard(np.exp(self._log_typical_time()) * multiples)
        power = (farther - nearer) / math.log(_EXTREMES[1] / _EXTREMES[0])
        return math.copysign(math.inf, power) if abs(power) > _LEVEL else farther

    def _log_typical_time(self) -> float:
        return self.pair._log_typical_time()


class SystemLifetime(_PairLifetime):
    """The lifetime of one component of a pair, or of both in series."""

    _parameters = ("pair", "system")
    system: Literal["series", 1, 2]

    def __init__(self, pair: "PairDistribution", system: Literal["series", 1, 2]) -> None:
        self._set(pair=pair, system=system)

    def _ends(self, own: Floats, other: Floats) -> tuple[Floats, Floats]:
        """Return `own` for each component that the system needs, and `other` for the rest."""
        return other if self.system == 2 else own, other if self.system == 1 else own

    def _rough_logsf(self, t: Array) -> Floats:
        return self.pair.logsf(*self._ends(t, 0.0))

    def _rare_cdf(self, t: Array) -> Array:
        if self.system == "series":  # on the diagonal no model's formula cancels
            return -np.expm1(self._rough_logsf(t))
        return self.pair.cdf(*self._ends(t, np.inf))

    def mean(self) -> float:
        """Return the mean lifetime."""
        return (
            super().mean() if self.system == "series" else float(self.pair.mean()[self.system - 1])
        )

    def _log_survival(self, s: Floats) -> Floats:
        return self.pair._log_survival(*self._ends(s, LOG_ZERO))

    def _log_inner_hazard(self, t: Array) -> Array:
        if self.system == "series":
            return np.logaddexp.reduce(self.pair._log_cause_hazards(t))
        log_times = self._ends(log_time(t), np.full(t.size, LOG_ZERO))
        return self.pair._law.log_hazard_rate(*log_times, self.system)


class ParallelLifetime(_PairLifetime):
    """The later of a pair's two lifetimes.

    Its survival function and its density are those of the components, less that of the series.
    """

    _parameters = ("pair",)
    _parts: tuple[SingleDistribution, SingleDistribution, SingleDistribution]

    def __init__(self, pair: "PairDistribution") -> None:
        self._set(pair=pair, _parts=(*pair._components(), pair._series()))

    def mean(self) -> float:
        """Return the mean lifetime."""
        first, second, series = self._parts
        total = first.mean() + second.mean()
        return total if total == math.inf else total - series.mean()

    def _rough_logsf(self, t: Array) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return _log_either(*(part._rough_logsf(t) for part in self._parts))

    def _rare_cdf(self, t: Array) -> Array:
        first, second, series = (part.cdf(t) for part in self._parts)
        value = first + second - series
        lost = value < CANCELLED * series
        if lost.any():
            value[lost] = self.pair.cdf(t[lost], t[lost])
        return value

    def _log_survival(self, s: Floats) -> Floats:
        first, second, series = self._parts
        return _log_either(first._log_survival(s), second._log_survival(s), series._log_survival(s))

    def _log_inner_hazard(self, t: Array) -> Array:
        log_rates = np.array([part._log_hazard_rate(t) for part in self._parts])
        log_shares = np.array([part._rough_logsf(t) for part in self._parts])
        log_shares[2] = log_shares.min(axis=0)  # rounding must not lift the series above a part
        overflowed = log_shares.max(axis=0) == -np.inf
        log_shares -= log_shares.max(axis=0)
        log_densities = np.where(log_shares == -np.inf, -np.inf, log_shares + log_rates)
        top = log_densities.max(axis=0)
        signs = np.array([1.0, 1.0, -1.0])
        density = signs @ np.exp(log_densities - top)
        value = top + np.log(density / (signs @ np.exp(log_shares)))
        value = np.where(np.isinf(top), top, value)
        lost = density < CANCELLED
        if lost.any():
            value[lost] = self._log_last_failure(t[lost]) - self.logsf(t[lost])
        return np.where(overflowed, log_rates[:2].min(axis=0), value)

    def _log_last_failure(self, t: Array) -> Array:
        """Return the log density that one component fails at `t`, and its mate no later."""
        value = np.logaddexp(
            self.pair._log_ranges(t, t, 0.0, t), self.pair._log_ranges(0.0, t, t, t)
        )
        tied = self.pair._shocks(np.array([t, t]), np.array([t, t])) & (value > -np.inf)
        # Both terms hold the common shock.
        value[tied] += np.log1p(-np.exp(self.pair.logpdf(t[tied], t[tied]) - value[tied]))
        return value


def _log_either(first: Floats, second: Floats, both: Floats) -> Floats:
    """Return the log-probability of either of two events, from those of each and of both."""
    swap = (second > first) | (first != first)  # NaN is an event that has no chance
    likelier = jet.where(swap, second, first)
    other = jet.where(swap, first, second)
    # The chance of the other event alone, as a share of the likelier one.
    alone = np.exp(other - likelier) * -np.expm1(np.fmin(both - other, 0.0))
    value = likelier + np.log1p(jet.where(alone > 0, alone, 0.0))
    return jet.where(value > 0, 0.0, value)
