"""The Marshall-Olkin survival copula, with any two margins."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH
from skbivlife.distributions._base import Floats, Lifetime, OneOrTwo, as_times, one_or_two, shared
from skbivlife.distributions._foreign import checked_margin
from skbivlife.distributions._law import Law
from skbivlife.distributions._marshall_olkin import MarshallOlkinDistribution
from skbivlife.distributions._pair import PairDistribution
from skbivlife.distributions._rectangles import log_rectangle_probability


class MarshallOlkinCopulaDistribution(PairDistribution):
    """Any two lifetimes, joined by the Marshall-Olkin survival copula.

    ``S(x, y) = u * v * min(u ** -a, v ** -b)``, where u and v are the margins' survival
    functions. Common shocks lie on the curve ``u ** a == v ** b``, which is the diagonal only
    for matching margins. `logpdf` has the shocks' density where the curve meets the diagonal.

    Parameters
    ----------
    theta : float or pair of floats
        In [0, 1]: one value for ``a = b``, or ``(a, b)``. 0 is independence.
    margin1, margin2 : SciPy distribution, or one of ours
        Continuous distributions of positive lifetimes. `margin2` defaults to `margin1`.

    Examples
    --------
    >>> from scipy import stats
    >>> from skbivlife.distributions import MarshallOlkinCopulaDistribution
    >>> pair = MarshallOlkinCopulaDistribution(0.4, stats.expon(scale=10), stats.lognorm(1))
    >>> pair.kendall_tau()
    0.25
    """

    _parameters = ("theta", "margin1", "margin2")
    theta: float | tuple[float, float]
    margin1: Lifetime
    margin2: Lifetime
    _thetas: tuple[float, float]

    def __init__(self, theta: OneOrTwo, margin1: Lifetime, margin2: Lifetime = None) -> None:
        thetas = one_or_two("theta", theta, zero=True, high=1)
        margin1 = checked_margin("margin1", margin1)
        margin2 = margin1 if margin2 is None else checked_margin("margin2", margin2)
        self._set(theta=shared(thetas), margin1=margin1, margin2=margin2, _thetas=thetas)

    @property
    def marginals(self) -> tuple[Lifetime, Lifetime]:
        """The two margins."""
        return self.margin1, self.margin2

    @property
    def _stretch(self) -> tuple[float, float]:
        """Factors on the margins' cumulative hazards that put the shocks on the diagonal."""
        a, b = self._thetas
        return (a / max(a, b), b / max(a, b)) if a and b else (1.0, 1.0)

    @property
    def _core(self) -> MarshallOlkinDistribution:
        """The distribution of the stretched cumulative hazards."""
        a, b = self._thetas
        if not (a and b):
            return MarshallOlkinDistribution(1.0, 1.0, 0.0)
        stretch1, stretch2 = self._stretch
        return MarshallOlkinDistribution((1 - a) / stretch1, (1 - b) / stretch2, max(a, b))

    @cached_property
    def _law(self) -> Law:
        return self._core._law

    def _hazards(self, times: Floats) -> list[Array]:
        parts = zip(self._stretch, self.marginals, times, strict=True)
        with np.errstate(divide="ignore", over="ignore"):
            return [0.0 - stretch * margin.logsf(t) for stretch, margin, t in parts]

    def logsf(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the log of the probability that the components outlive `x` and `y`."""
        return super().logsf(*self._hazards((as_times(x), as_times(y))))

    def _log_survival(self, s1: Floats, s2: Floats) -> Floats:
        a, b = self._thetas
        first, second = self._components()
        log_u = first._log_survival(s1)
        log_v = second._log_survival(s2)
        return np.minimum((1 - a) * log_u + log_v, log_u + (1 - b) * log_v)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, ``theta / (2 - theta)`` for one parameter."""
        a, b = self._thetas
        return a / (a / b + 1 - a) if a and b else 0.0

    def _shocks(self, lower: Array, upper: Array) -> Array:
        return super()._shocks(lower, upper) & _same(self._hazards(lower))

    def _log_probability(self, lower: Array, upper: Array) -> Array:
        shocks = self._shocks(lower, upper)
        exact = lower == upper
        start = np.array(self._hazards(lower))
        end = np.array(self._hazards(upper))
        for hazard, time in ((start, lower), (end, upper)):  # rounding must not break a tie
            same = (time[0] == time[1]) & _same(hazard)
            hazard[1, same] = hazard[0, same]
        possible = ((exact | (start < end)) & (start < np.inf)).all(axis=0)
        value = np.full(possible.size, -np.inf)
        value[possible] = log_rectangle_probability(
            self._law, start[:, possible], end[:, possible], shocks[possible]
        )
        for j, margin in enumerate(self.marginals):
            # A density is per unit of each failure's own time, and a shock has only one time.
            rows = possible & exact[j] & ~(shocks & (j == 1))
            t = lower[j, rows]
            value[rows] += math.log(self._stretch[j]) + margin.logpdf(t) - margin.logsf(t)
        return value

    @property
    def _series_law(self) -> "_FirstFailure":
        return _FirstFailure(self)

    def _log_typical_time(self) -> float:
        return math.log(self.margin1.ppf(0.5))

    def _ridge(self, s1: Array) -> Array:
        first, second = self._components()
        hazard = -first._log_survival(s1) * self._stretch[0] / self._stretch[1]
        return np.log(np.fmin(np.maximum(second._time_at(hazard), 1e-300), 1e300))

    def _log_cause_hazards(self, t: Array) -> Array:
        """Give the shocks to the component whose stretched cumulative hazard is ahead."""
        hazards = self._hazards((t, t))
        log_speeds = np.array([life._log_hazard_rate(t) for life in self._components()])
        log_speeds += np.log(self._stretch)[:, None]
        level = _same(hazards)
        together = level & np.isclose(log_speeds[0], log_speeds[1], rtol=1e-12, atol=1e-9)
        first_ahead = np.where(level, log_speeds[0] > log_speeds[1], hazards[0] > hazards[1])
        rate1, rate2, shock = self._law.dependence
        rates = [
            rate1 + shock * (~together & first_ahead),
            rate2 + shock * (~together & ~first_ahead),
            shock * together,
        ]
        return np.where(np.array(rates) > 0, np.log(rates) + log_speeds[[0, 1, 0]], -np.inf)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        hazards = self._core._draw(size, rng) / np.array(self._stretch)[:, None]
        times = np.array([m.isf(np.exp(-z)) for m, z in zip(self.marginals, hazards, strict=True)])
        return np.where(_same(times), times[0], times)


class _FirstFailure:
    """The `SeriesLaw` of a pair whose clocks are the cumulative hazards of any two margins."""

    def __init__(self, pair: MarshallOlkinCopulaDistribution) -> None:
        self.pair = pair
        shares = np.arange(1, 20) / 20
        quantiles = np.array([margin.ppf(shares) for margin in pair.marginals])
        self.log_quartiles = np.log(quantiles[:, [4, 14]])
        # Shocks are ties where the stretched hazards match, and not where they merely cross.
        with np.errstate(divide="ignore", invalid="ignore"):
            has_ties = (pair._log_cause_hazards(quantiles[0])[2] > -np.inf).any()
        self.shock = pair._law.shock if has_ties else None

    def log_series_sf(self, s: Array) -> Array:
        t = np.exp(s)
        return self.pair.logsf(t, t)

    def first_failure(self, s: Array, cause: int) -> tuple[Array, float]:
        t = np.exp(s)
        if cause == BOTH and self.shock is None:
            # Step off a crossing, where the shocks' density would be taken for that of the rest.
            t = np.where(_same(self.pair._hazards((t, t))), t * (1 + 1e-10), t)
            return self.pair.logpdf(t, t), 1.0
        value = self.pair._log_cause_hazards(t)[cause - 1] + self.pair.logsf(t, t)
        return np.where((t > 0) & ~np.isnan(value), value, -np.inf), 1.0

    def early_clock(self) -> tuple[float, float]:
        return self.log_quartiles[:, 1].min(), 1 / np.diff(self.log_quartiles).max()

    def without_derivatives(self) -> "_FirstFailure":
        return self


def _same(pair: Floats) -> Array:
    """Tell where two lines are equal but for rounding."""
    return np.isclose(pair[0], pair[1], rtol=1e-12, atol=0.0)
