"""The Marshall-Olkin survival copula, with any two margins."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.distributions._base import as_times, one_or_two, shared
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
    margin1, margin2 : frozen SciPy distribution or WeibullDistribution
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
    theta: Any
    margin1: Any
    margin2: Any
    _thetas: tuple[float, float]

    def __init__(self, theta: Any, margin1: Any, margin2: Any = None) -> None:
        thetas = one_or_two("theta", theta, zero=True, high=1)
        margin2 = margin1 if margin2 is None else margin2
        for name, margin in (("margin1", margin1), ("margin2", margin2)):
            if not hasattr(margin, "logpdf") or not hasattr(margin, "sf") or margin.sf(0.0) != 1:
                raise ValueError(
                    f"{name} must be a continuous distribution of positive lifetimes, such as "
                    f"scipy.stats.lognorm(0.5); got {margin!r}."
                )
        self._set(theta=shared(thetas), margin1=margin1, margin2=margin2, _thetas=thetas)

    @property
    def marginals(self) -> tuple[Any, Any]:
        """The two margins."""
        return self.margin1, self.margin2

    @property
    def _stretch(self) -> Array:
        """Factors on the margins' cumulative hazards that put the shocks on the diagonal."""
        return np.divide(self._thetas, max(self._thetas)) if min(self._thetas) else np.ones(2)

    @property
    def _core(self) -> MarshallOlkinDistribution:
        """The distribution of the stretched cumulative hazards."""
        if not min(self._thetas):
            return MarshallOlkinDistribution(1.0, 1.0, 0.0)
        rate1, rate2 = np.subtract(1, self._thetas) / self._stretch
        return MarshallOlkinDistribution(rate1, rate2, max(self._thetas))

    @property
    def _law(self) -> Law:
        return self._core._law

    def _hazards(self, times: Any) -> list[Array]:
        parts = zip(self._stretch, self.marginals, times, strict=True)
        with np.errstate(divide="ignore"):
            return [0.0 - stretch * margin.logsf(t) for stretch, margin, t in parts]

    def logsf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Return the log of the probability that the components outlive `x` and `y`."""
        return super().logsf(*self._hazards((as_times(x), as_times(y))))

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation, ``theta / (2 - theta)`` for one parameter."""
        a, b = self._thetas
        return a / (a / b + 1 - a) if a and b else 0.0

    def _shocks(self, lower: Array, upper: Array) -> Array:
        return super()._shocks(lower, upper) & _same(self._hazards(lower))

    def _log_probability(self, lower: Array, upper: Array) -> Array:
        shocks, exact = self._shocks(lower, upper), lower == upper
        start, end = np.array(self._hazards(lower)), np.array(self._hazards(upper))
        for hazard, time in ((start, lower), (end, upper)):  # rounding must not break a tie
            same = (time[0] == time[1]) & _same(hazard)
            hazard[1, same] = hazard[0, same]
        possible = ((exact | (start < end)) & (start < np.inf)).all(axis=0)
        value = np.full(possible.size, -np.inf)
        value[possible] = log_rectangle_probability(
            self._law, start[:, possible], end[:, possible], shocks[possible]
        )
        for j, margin in enumerate(self.marginals):
            rows = possible & exact[j] & ~(shocks & (j == 1))
            t = lower[j, rows]
            value[rows] += math.log(self._stretch[j]) + margin.logpdf(t) - margin.logsf(t)
        return value

    @property
    def _series_law(self) -> "_FirstFailure":
        return _FirstFailure(self)

    def _log_typical_time(self) -> float:
        return math.log(self.margin1.ppf(0.5))

    def _ridge(self, x: Array) -> Array:
        return self.margin2.isf(np.exp(self.margin1.logsf(x) * np.divide(*self._stretch)))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        hazards = self._core._draw(size, rng) / self._stretch[:, None]
        times = np.array([m.isf(np.exp(-z)) for m, z in zip(self.marginals, hazards, strict=True)])
        return np.where(_same(times), times[0], times)


class _FirstFailure:
    """The `SeriesLaw` of a pair whose clocks are the cumulative hazards of any two margins."""

    def __init__(self, pair: MarshallOlkinCopulaDistribution) -> None:
        self.pair = pair
        quartiles = np.array([margin.ppf([0.25, 0.75]) for margin in pair.marginals])
        self.log_quartiles = np.log(quartiles)
        # Shocks are ties only if the stretched hazards match, and not where they merely cross.
        matching = _same(pair._hazards([quartiles.ravel()] * 2)).all()
        self.shock = pair._law.shock if matching else None

    def log_series_sf(self, s: Array) -> Array:
        return self.pair.logsf(np.exp(s), np.exp(s))

    def first_failure(self, s: Array, cause: int) -> tuple[Array, float]:
        t = np.exp(s)
        if self.shock is None:  # step off a crossing, so that its shocks count on one side
            t = np.where(_same(self.pair._hazards((t, t))), t * (1 + 1e-10), t)
        ends = t, np.inf if cause == 2 else t, t, np.inf if cause == 1 else t
        return self.pair._log_ranges(*ends), 1.0

    def early_clock(self) -> tuple[float, float]:
        return self.log_quartiles[:, 1].min(), 1 / np.diff(self.log_quartiles).max()

    def without_derivatives(self) -> "_FirstFailure":
        return self


def _same(pair: Any) -> Array:
    """Tell where two lines are equal but for rounding."""
    return np.isclose(pair[0], pair[1], rtol=1e-12, atol=0.0)
