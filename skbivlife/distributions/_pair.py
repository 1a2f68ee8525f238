"""What every distribution of a pair derives from its survival function."""

from abc import ABC, abstractmethod
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, Seed, as_generator, check_count, check_option
from skbivlife.distributions import _causes as causes
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import (
    MOST_DRAWS,
    Distribution,
    Floats,
    Lifetime,
    as_probabilities,
    as_times,
    number,
)
from skbivlife.distributions._foreign import as_lifetime
from skbivlife.distributions._law import Law, log_time
from skbivlife.distributions._panels import log_integrals
from skbivlife.distributions._rectangles import log_rectangle_probability
from skbivlife.distributions._series import SeriesLaw
from skbivlife.distributions._single import SingleDistribution
from skbivlife.distributions._systems import ParallelLifetime, SystemLifetime

System: TypeAlias = Literal["series", "parallel", 1, 2]
SYSTEMS = ("series", "parallel", 1, 2)


class PairDistribution(Distribution, ABC):
    """Two dependent lifetimes.

    A model supplies the abstract members, and overrides what it has in closed form.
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
    @abstractmethod
    def marginals(self) -> tuple[Lifetime, Lifetime]:
        """Each component's own distribution, with `sf`, `cdf`, `pdf`, `ppf`, `mean` and `var`."""

    def logsf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the log of the probability that the components outlive `x` and `y`."""
        s1 = log_time(as_times(x))
        s2 = log_time(as_times(y))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            value = np.minimum(self._law.log_sf(s1, s2), 0.0)
        # Beyond the range of floats the hazard is infinite, and its parts give NaN.
        undefined = np.isnan(value)
        if jet.anywhere(undefined):
            return np.where(undefined & ~np.isnan(s1 + s2), -np.inf, value)[()]
        return value

    def sf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the probability that the components outlive `x` and `y`."""
        return np.exp(self.logsf(x, y))

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the probability that the components have failed by `x` and `y`."""
        x = as_times(x)
        y = as_times(y)
        value = np.minimum(np.exp(self._log_ranges(0.0, x, 0.0, y)), 1.0)
        return np.where((x <= 0) | (y <= 0), 0.0, value)[()]

    def logpdf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the log density at ``(x, y)``.

        Where ``x == y`` and the model has common shocks, this is the density along the
        diagonal, per unit time. Elsewhere it is per unit time squared.
        """
        x = as_times(x)
        y = as_times(y)
        return np.where((x < 0) | (y < 0), -np.inf, self._log_ranges(x, x, y, y))[()]

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the density at ``(x, y)``; see `logpdf`."""
        return np.exp(self.logpdf(x, y))

    def conditional_sf(
        self, t: ArrayLike, mate_time: ArrayLike, *, component: int = 1, mate_failed: bool = True
    ) -> Floats:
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

        def log_joint(time: Floats) -> Array:
            own = (time, np.inf)
            return self._log_ranges(*(own + mate if component == 1 else mate + own))

        return np.exp(np.minimum(log_joint(as_times(t)) - log_joint(0.0), 0.0))

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` pairs, as an array of shape (size, 2)."""
        check_count("size", size, 0, MOST_DRAWS)
        return np.ascontiguousarray(self._draw(size, as_generator(random_state)).T)

    def moment(self, j: float, k: float) -> float:
        """Return the mean of ``X ** j * Y ** k``, for powers that are not negative."""
        j = number("j", j, zero=True)
        k = number("k", k, zero=True)
        if j == 0 or k == 0:
            order = j + k
            return float(
                self.marginals[0 if j else 1].moment(int(order) if order % 1 == 0 else order)
            )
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
        shares = self._constant_causes()
        if shares is None:
            shares = self.cumulative_incidence(np.inf)
            shares /= shares.sum()
        return shares

    def cumulative_incidence(self, t: ArrayLike) -> Array:
        """Return the probability that the first failure has come by `t`, through each cause.

        Parameters
        ----------
        t : array-like
            Times, counted from 0.

        Returns
        -------
        ndarray of shape t.shape + (3,)
            The last axis is component 1 first, component 2 first, and both together. It sums to
            ``1 - reliability(t, "series")``, and tends to `order_probabilities`.

        Examples
        --------
        >>> from skbivlife.distributions import IndependentDistribution
        >>> pair = IndependentDistribution(400, 200, shape=(0.8, 4))
        >>> pair.cumulative_incidence([100, 300]).round(3)
        array([[0.278, 0.046, 0.   ],
               [0.405, 0.592, 0.   ]])
        """
        return causes.cumulative_incidence(self, as_times(t))

    def cause_probabilities(self, t: ArrayLike, *, since: ArrayLike | None = None) -> Array:
        """Return the probability of each cause, given that a series system failed at `t`.

        It tells which component to open first in a failed unit.

        Parameters
        ----------
        t : array-like
            When the system failed, or was found failed.
        since : array-like, default=None
            The last inspection that it passed, so that it failed in ``(since, t]``.

        Returns
        -------
        ndarray of shape t.shape + (3,)
            The last axis is component 1 first, component 2 first, and both together. It sums to 1,
            but is NaN at a time when no failure is possible.

        Examples
        --------
        >>> from skbivlife.distributions import IndependentDistribution
        >>> pair = IndependentDistribution(400, 200, shape=(0.8, 4))
        >>> pair.cause_probabilities([50, 300]).round(3)
        array([[0.907, 0.093, 0.   ],
               [0.03 , 0.97 , 0.   ]])
        """
        t = as_times(t)
        return causes.cause_probabilities(self, t if since is None else as_times(since), t)

    def reliability(self, t: ArrayLike, system: System = "series") -> Floats:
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

    def b_life(self, p: ArrayLike, system: System = "series") -> Floats:
        """Return the time by which the share `p` of systems has failed; B10 has ``p=0.1``."""
        return self._lifetime(system).ppf(as_probabilities(p))

    def mttf(self, system: System = "series") -> float:
        """Return a system's mean time to failure, which may be infinite."""
        return float(self._lifetime(system).mean())

    def hazard(self, t: ArrayLike, system: System = "series") -> Floats:
        """Return the failure rate, per unit time, of the systems that still work at `t`.

        `system` is as in `reliability`. Nothing is known but that the system works: a parallel
        one may have lost a component, and a single component may have lost its mate.

        Examples
        --------
        >>> from skbivlife.distributions import IndependentDistribution
        >>> pair = IndependentDistribution(100, 100, shape=1)
        >>> pair.hazard([0, 100, 10_000], "parallel").round(4)
        array([0.    , 0.0077, 0.01  ])
        """
        return self._lifetime(system).hazard(t)

    def cumulative_hazard(self, t: ArrayLike, system: System = "series") -> Floats:
        """Return ``-log(reliability(t, system))``, with all its digits at both ends of life.

        Examples
        --------
        >>> from skbivlife.distributions import IndependentDistribution
        >>> print(f"{IndependentDistribution(100, 100, shape=1).cumulative_hazard(1e5):.0f}")
        2000
        """
        return self._lifetime(system).cumulative_hazard(t)

    def mean_residual_life(self, age: ArrayLike, system: System = "series") -> Floats:
        """Return the mean remaining life of a system that still works at `age`.

        `system` is as in `hazard`. The result is infinite at every age if `mttf` is.

        Examples
        --------
        >>> from skbivlife.distributions import IndependentDistribution
        >>> pair = IndependentDistribution(100, 100, shape=1)
        >>> pair.mean_residual_life([0, 100, 10_000], "parallel").round(1)
        array([150. , 111.3, 100. ])
        """
        return self._lifetime(system).mean_residual_life(age)

    def _lifetime(self, system: System) -> SingleDistribution:
        """Return the distribution of a system's lifetime."""
        if not (isinstance(system, (str, int)) and system in SYSTEMS):  # the quick test first
            check_option("system", system, SYSTEMS)
        if isinstance(system, str):
            return self._series() if system == "series" else ParallelLifetime(self)
        return self._components()[int(system) - 1]

    def _components(self) -> tuple[SingleDistribution, SingleDistribution]:
        first, second = self.marginals
        return as_lifetime(first), as_lifetime(second)

    def _series(self) -> SingleDistribution:
        return SystemLifetime(self, "series")

    def _log_survival(self, s1: Floats, s2: Floats) -> Floats:
        """Return `logsf` at log times, on the terms of `SingleDistribution._log_survival`."""
        return self._law.log_sf(s1, s2)

    def _log_typical_time(self) -> float:
        return float(-self._law.offsets[0] / self._law.shapes[0])

    def _ridge(self, s1: Array) -> Array:
        """Return the second log time at which the survival function may have a kink."""
        return self._law.ridge(s1, 2)

    def _product_moment(self, j: float, k: float) -> float:
        """Integrate ``j k x ** (j - 1) y ** (k - 1) S(x, y)``, over log times."""
        first, second = self._components()
        if np.inf in (first.moment(j), second.moment(k)):
            return np.inf
        centre1, unit1 = first._bulk()
        centre2, unit2 = second._bulk()

        def log_inner(_: Array, s1: Array) -> Array:
            def log_integrand(owner: Array, s2: Array) -> Array:
                return j * s1[owner] + k * s2 + self._log_survival(s1[owner], s2)

            # The kink lies on an edge, unless it is too early to matter.
            centres = np.maximum(self._ridge(s1), centre2 - 30 / k)
            return log_integrals(log_integrand, centres, unit2)

        log_volume = log_integrals(log_inner, np.array([centre1]), unit1)[0]
        with np.errstate(over="ignore"):
            return float(j * k * np.exp(log_volume))

    def _constant_causes(self) -> Array | None:
        """Return the causes' probabilities if they are the same at every time, else None."""
        return None

    def _log_cause_hazards(self, t: Array) -> Array:
        """Return the log hazard of each cause, as lines. A model with shocks has its own."""
        s = log_time(t)
        apart = [self._law.log_hazard_rate(s, s, component) for component in (1, 2)]
        return np.array([*apart, np.full(t.size, -np.inf)])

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

    def _log_ranges(self, *ends: Floats) -> Array:
        """Return `_log_probability` for lower 1, upper 1, lower 2 and upper 2, broadcast."""
        table = np.maximum(np.array(np.broadcast_arrays(*ends)), 0.0)
        flat = table.reshape(4, -1)
        value = np.where(np.isnan(flat).any(axis=0), np.nan, -np.inf)
        possible = ~np.isnan(value) & (flat[::2] < np.inf).all(axis=0)
        value[possible] = self._log_probability(flat[::2, possible], flat[1::2, possible])
        return value.reshape(table.shape[1:])


def lifetime_of(
    distribution: SingleDistribution | PairDistribution, system: System
) -> SingleDistribution:
    """Return the distribution of a system's lifetime; one unit is its own system."""
    if isinstance(distribution, PairDistribution):
        return distribution._lifetime(system)
    check_option("For a single lifetime, system", system, ("series", "parallel", 1))
    return distribution
