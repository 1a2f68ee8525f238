"""What every distribution of a pair derives from its survival function."""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad_vec

from skbivlife._utils import Array, Seed, as_generator, check_count, check_option
from skbivlife.distributions._base import Distribution, as_probabilities, as_times, number
from skbivlife.distributions._law import Law, log_time
from skbivlife.distributions._rectangles import log_rectangle_probability, to_log
from skbivlife.distributions._series import SeriesLaw, series_probability
from skbivlife.distributions._single import SingleDistribution, panel_edges, power_rule

System: TypeAlias = Literal["series", "parallel", 1, 2]
SYSTEMS = ("series", "parallel", 1, 2)


class PairDistribution(Distribution, ABC):
    """Two dependent lifetimes.

    A model supplies `_law`, `_draw` and `kendall_tau`, and overrides what it has in closed form.
    """

    @property
    @abstractmethod
    def _law(self) -> Law:
        """The survival function and its derivatives."""

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw pairs, with shape (2, size)."""

    @abstractmethod
    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation of the two lifetimes."""

    @property
    def marginals(self) -> tuple[Any, Any]:
        """Each component's own distribution, with `sf`, `cdf`, `pdf`, `ppf`, `mean` and `var`."""
        return SystemLifetime(self, 1), SystemLifetime(self, 2)

    def logsf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the log of the probability that the components outlive `x` and `y`."""
        x, y = as_times(x), as_times(y)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            exponent, factor = self._law.term(log_time(x), log_time(y), False, False)
            value = np.minimum(exponent + np.log(factor), 0.0)
        # Beyond the range of floats the hazard is infinite, and its parts give NaN.
        return np.where(np.isnan(value) & ~np.isnan(x + y), -np.inf, value)[()]

    def sf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the probability that the components outlive `x` and `y`."""
        return np.exp(self.logsf(x, y))

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the probability that the components have failed by `x` and `y`."""
        x, y = as_times(x), as_times(y)
        value = np.minimum(np.exp(self._log_ranges(0.0, x, 0.0, y)), 1.0)
        return np.where((x <= 0) | (y <= 0), 0.0, value)[()]

    def logpdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the log density at ``(x, y)``.

        Where ``x == y`` and the model has common shocks, this is the density along the
        diagonal, per unit time. Elsewhere it is per unit time squared.
        """
        x, y = as_times(x), as_times(y)
        return np.where((x < 0) | (y < 0), -np.inf, self._log_ranges(x, x, y, y))[()]

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the density at ``(x, y)``; see `logpdf`."""
        return np.exp(self.logpdf(x, y))

    def conditional_sf(
        self, t: ArrayLike, mate_time: ArrayLike, *, component: int = 1, mate_failed: bool = True
    ) -> Any:
        """Return the probability that a component outlives `t`, given the fate of its mate.

        Parameters
        ----------
        t : array-like
            Times, counted from 0.
        mate_time : array-like
            When the mate failed, or the time that it outlived.
        component : {1, 2}, default=1
            The component asked about.
        mate_failed : bool, default=True
            True if the mate failed at `mate_time`, False if it outlived it.
        """
        check_option("component", component, (1, 2))
        mate_time = as_times(mate_time)
        if mate_failed and (mate_time <= 0).any():
            raise ValueError("A mate that failed needs a positive mate_time.")
        mate = (mate_time, mate_time if mate_failed else np.inf)

        def log_joint(time: Any) -> Array:
            own = (time, np.inf)
            return self._log_ranges(*(own + mate if component == 1 else mate + own))

        return np.exp(np.minimum(log_joint(as_times(t)) - log_joint(0.0), 0.0))

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` pairs, as an array of shape (size, 2)."""
        check_count("size", size, 0)
        return np.ascontiguousarray(self._draw(size, as_generator(random_state)).T)

    def moment(self, j: float, k: float) -> float:
        """Return the mean of ``X ** j * Y ** k``, for powers that are not negative."""
        j, k = number("j", j, zero=True), number("k", k, zero=True)
        if j == 0 or k == 0:
            order = j + k
            return float(self.marginals[j == 0].moment(int(order) if order % 1 == 0 else order))
        return self._product_moment(j, k)

    def mean(self) -> Array:
        """Return the two mean lifetimes."""
        return np.array([margin.mean() for margin in self.marginals])

    def cov(self) -> Array:
        """Return the covariance matrix of the two lifetimes."""
        first, second = self.marginals
        cross = self.moment(1, 1) - first.mean() * second.mean()
        return np.array([[first.var(), cross], [cross, second.var()]])

    def order_probabilities(self) -> Array:
        """Return the probabilities that component 1 fails first, that 2 does, and of a tie."""

        def first_failure(s: float) -> Array:
            t = math.exp(s)
            return np.exp(s + self._log_ranges(t, [t, np.inf], t, [np.inf, t]))

        edges = np.log(panel_edges(self._lifetime("series")))
        apart = quad_vec(first_failure, edges[0], edges[-1], epsabs=1e-11, points=edges[::4])[0]
        together = 1 - apart.sum()
        return np.r_[apart, together] if together > 1e-8 else np.r_[apart / apart.sum(), 0.0]

    def reliability(self, t: ArrayLike, system: System = "series") -> Any:
        """Return the probability that a system outlives `t`.

        Parameters
        ----------
        t : array-like
            Mission times.
        system : {"series", "parallel", 1, 2}, default="series"
            A series system needs both components and a parallel one either; 1 or 2 is
            that component, working beside its mate.
        """
        return self._lifetime(system).sf(as_times(t))

    def b_life(self, p: ArrayLike, system: System = "series") -> Any:
        """Return the time by which the share `p` of systems has failed; B10 has ``p=0.1``."""
        return self._lifetime(system).ppf(as_probabilities(p))

    def mttf(self, system: System = "series") -> float:
        """Return a system's mean time to failure."""
        if system == "parallel":
            return float(self.mean().sum() - self.mttf("series"))
        return float(self._lifetime(system).mean())

    def _lifetime(self, system: System) -> Any:
        """Return the distribution of a system's lifetime."""
        check_option("system", system, SYSTEMS)
        if isinstance(system, str):
            return self._series() if system == "series" else SystemLifetime(self, system)
        return self.marginals[int(system) - 1]

    def _series(self) -> SingleDistribution:
        return SystemLifetime(self, "series")

    def _log_typical_time(self) -> float:
        return float(-self._law.offsets[0] / self._law.shapes[0])

    def _ridge(self, x: Array) -> Array:
        """Return the second time at which the survival function may have a kink."""
        (a1, a2), (k1, k2) = self._law.offsets, self._law.shapes
        return np.exp(np.minimum((a1 + k1 * np.log(x) - a2) / k2, 700))

    def _product_moment(self, j: float, k: float) -> float:
        x, outer = power_rule(panel_edges(self.marginals[0]), j)
        edges = panel_edges(self.marginals[1])
        ridge = np.clip(self._ridge(x), edges[0], edges[-1])
        y, inner = power_rule(np.sort(np.c_[np.tile(edges, (x.size, 1)), ridge]), k)
        return float((outer * (inner * self.sf(x[:, None], y)).sum(axis=1)).sum())

    def _shocks(self, lower: Array, upper: Array) -> Array:
        """Tell which records are exact ties that this model reads as common shocks."""
        tied = (lower == upper).all(axis=0) & (lower[0] == lower[1])
        return tied & bool(self._law.shock)

    def _log_probability(self, lower: Array, upper: Array) -> Array:
        """Return the log-probability of ranges of shape (2, n); a density for equal ends."""
        return log_rectangle_probability(self._law, lower, upper, self._shocks(lower, upper))

    @property
    def _series_law(self) -> SeriesLaw:
        return self._law

    def _log_first_failure(self, lower: Array, upper: Array, cause: Array) -> Array:
        """Return the log-probability of a first failure in each range, through each cause."""
        law = self._series_law
        return to_log(series_probability(lambda _: law, lower, upper, cause))

    def _log_ranges(self, *ends: Any) -> Array:
        """Return `_log_probability` for lower 1, upper 1, lower 2 and upper 2, broadcast."""
        table = np.maximum(np.array(np.broadcast_arrays(*ends)), 0.0)
        flat = table.reshape(4, -1)
        value = np.where(np.isnan(flat).any(axis=0), np.nan, -np.inf)
        possible = ~np.isnan(value) & (flat[::2] < np.inf).all(axis=0)
        value[possible] = self._log_probability(flat[::2, possible], flat[1::2, possible])
        return value.reshape(table.shape[1:])


def lifetime_of(distribution: Any, system: System) -> Any:
    """Return the distribution of a system's lifetime; one unit is its own system."""
    if isinstance(distribution, PairDistribution):
        return distribution._lifetime(system)
    check_option("For a single lifetime, system", system, ("series", "parallel", 1))
    return distribution


class SystemLifetime(SingleDistribution):
    """The lifetime of one component of a pair, or of the pair in series or in parallel."""

    _parameters = ("pair", "system")
    pair: PairDistribution
    system: System

    def __init__(self, pair: PairDistribution, system: System) -> None:
        self._set(pair=pair, system=system)

    def _rough_logsf(self, t: Array) -> Any:
        """Return the log reliability, with an absolute error near that of 1.0."""
        if self.system != "parallel":
            return self.pair.logsf(0.0 if self.system == 2 else t, 0.0 if self.system == 1 else t)
        either = np.logaddexp(self.pair.logsf(t, 0.0), self.pair.logsf(0.0, t))
        both = np.exp(self.pair.logsf(t, t) - np.maximum(either, -1e300))
        return np.minimum(either + np.log1p(-np.minimum(both, 0.5)), 0.0)

    def sf(self, t: ArrayLike) -> Any:
        """Return the probability of outliving `t`."""
        return np.exp(self._rough_logsf(as_times(t)))

    def logsf(self, t: ArrayLike) -> Any:
        """Return the log of the probability of outliving `t`."""
        t = as_times(t)
        value = np.array(self._rough_logsf(t))
        early = value > -1e-5
        if self.system != "series" and early.any():
            ends = [t[early] if self.system in (j, "parallel") else np.inf for j in (1, 2)]
            value[early] = np.log1p(-self.pair.cdf(*ends))
        return value[()]

    def logpdf(self, t: ArrayLike) -> Any:
        """Return the log density of one component."""
        t = as_times(t)
        ends = (t, t, 0.0, np.inf) if self.system == 1 else (0.0, np.inf, t, t)
        return np.where(t < 0, -np.inf, self.pair._log_ranges(*ends))[()]

    def _log_typical_time(self) -> float:
        return self.pair._log_typical_time()
