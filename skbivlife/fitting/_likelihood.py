"""Maximum likelihood for every pair model and every observation scheme."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law, log_time
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._checks import require_failures, require_pairs
from skbivlife.fitting._coordinates import Coordinate, Coordinates
from skbivlife.fitting._diagnosis import NO_SPREAD, diagnose
from skbivlife.fitting._method import Estimate, Method, Surface
from skbivlife.fitting._newton import Maxima, Objective
from skbivlife.fitting._start import LEAST_SHAPE, MOST_SHAPE, log_unit
from skbivlife.fitting._sums import KernelSum, RectangleSum, Rows, add, by_jets

_CLOCKS = {
    "a1": Coordinate("scale1"),
    "a2": Coordinate("scale2"),
    "k1": Coordinate("shape", LEAST_SHAPE, MOST_SHAPE),
    "k2": Coordinate("shape", LEAST_SHAPE, MOST_SHAPE),
}
_TOLERANCE = 1e-12
_REFIT_TOLERANCE = 1e-8  # far below the noise of resampling, and one step sooner
_PILOT_ROWS = 4096
_FEW_PAIRS = 40


class PairLikelihood(Method):
    """The likelihood of a kernel on two Weibull clocks; `theta` ends with the log time unit."""

    kernel: ClassVar[Callable[..., tuple[Value, Value]]]
    own: ClassVar[dict[str, Coordinate]]  # the kernel's arguments
    independence: ClassVar[dict[str, str | float]]  # the links that make the components independent
    dependence_name: ClassVar[str]
    symmetric = False  # whether the components share all their parameters

    def __init__(self, links: dict[str, str | float]) -> None:
        self.coordinates = Coordinates(_CLOCKS | self.own, links)
        self.n_free = len(self.coordinates.free)

    @abstractmethod
    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        """Yield starting values for all coordinates, the best guess first."""

    @abstractmethod
    def _distribution(self, full: list[float], unit: float) -> Any:
        """Return the distribution at all coordinates."""

    def _typical(self, full: Array) -> Array:
        """Return the magnitude of each coordinate."""
        return np.ones(full.size)

    def _plain_sum(self, rows: Rows) -> Objective:
        """Return the log-likelihood of exact failures and survivors."""
        return KernelSum(rows, self.coordinates, by_jets(type(self).kernel))

    def _law(self, full: list[Value]) -> Law:
        a1, a2, k1, k2, *dependence = full
        return Law(type(self).kernel, (a1, a2), (k1, k2), tuple(dependence))

    def _check(self, sample: Sample) -> None:
        """Refuse samples whose design cannot identify the model."""
        require_failures(sample)

    @property
    def fits_dependence(self) -> bool:
        """Whether the dependence is estimated."""
        return not self.independence.keys() <= self.coordinates.links.keys()

    def under_independence(self) -> Self:
        """Return this likelihood with the components held independent."""
        coordinates = Coordinates(self.coordinates.full, self.coordinates.links | self.independence)
        return self.replace(coordinates=coordinates, n_free=len(coordinates.free))

    def distribution(self, theta: Array) -> Any:
        *free, unit = theta.tolist()
        try:
            return self._distribution(self.coordinates.values(free), unit)
        except (OverflowError, ZeroDivisionError) as error:
            raise ValueError("A parameter is beyond the range of floats.") from error

    def fit(self, sample: Sample) -> Estimate:
        self._check(sample)
        if self.fits_dependence:
            require_pairs(sample, self.dependence_name)
        warnings: list[Any] = [(_COARSE_SERIES, UserWarning)] * self._overstates_survival(sample)
        sample = self._read(sample)
        starts, unit = self._warm_starts(sample)
        weights = np.broadcast_to(sample.weight, (len(starts), len(sample)))
        maxima = self._maximize(sample, weights, unit, starts, _TOLERANCE)
        best = int(np.argmax(np.where(self._usable(maxima, sample), maxima.value, -np.inf)))
        x, value, hessian, step, status, n_iter = (part[best] for part in maxima)
        if status > newton.STALLED or self._at_limit(x, sample):
            raise ValueError(diagnose(self.coordinates, x, hessian, step, status))
        theta = np.append(x, unit)
        self._check_range(theta)
        lowest, highest = x == self.coordinates.bounds
        held, converged = lowest | highest, bool(status == newton.CONVERGED)
        if not converged:
            warnings.append((_NOT_CONVERGED, ConvergenceWarning))
        if highest.any():
            warnings.append((_PERFECT.format(self.dependence_name), UserWarning))
        return Estimate(
            theta,
            self._root(sample, theta, hessian, held) if converged else None,
            float(value) - unit * self._count_densities(sample),
            converged,
            int(n_iter),
            self.coordinates.labels(held),
            note="" if converged else "the fit did not converge",
            warnings=tuple(warnings),
        )

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        x, unit = estimate.theta[:-1], estimate.theta[-1]
        starts = np.tile(x, (len(weights), 1))
        sample = sample.rounded(self.resolution)
        maxima = self._maximize(sample, weights, unit, starts, _REFIT_TOLERANCE)
        thetas = np.column_stack([maxima.x, np.full(len(weights), unit)])
        thetas[~self._usable(maxima, sample)] = np.nan
        # A maximum far from the estimate may need the start that a new fit would take.
        again = (maxima.status == newton.STALLED) | (maxima.status == newton.INFEASIBLE)
        if again.any():
            thetas[again] = Method.refit(self._unrounded(), sample, weights[again], estimate)
        return thetas

    def surface(self, sample: Sample, estimate: Estimate) -> Surface:
        sample = self._read(sample)
        objective = self._objective(sample, sample.weight[None], estimate.theta[-1])

        def evaluate(x: Array) -> tuple[float, Array, Array]:
            with np.errstate(all="ignore"):  # the caller refuses what is not finite
                value, grad, hess = objective(x[None], np.zeros(1, dtype=int))
            return float(value[0]), grad[0], hess[0]

        # As dependence grows, the components' scales close in on each other as its reciprocal.
        powers = [i for i, c in enumerate(self.coordinates.free) if c.natural and c.upper < np.inf]
        return Surface(evaluate, self.coordinates.bounds, self._natural(sample), tuple(powers))

    def _read(self, sample: Sample) -> Sample:
        """Apply the resolution; rows with intervals are costly and often equal, so merge them."""
        sample = sample.rounded(self.resolution)
        return sample if sample.upper is None else sample.distinct()[0]

    def _unrounded(self) -> Self:
        """Return this likelihood for a sample to which the resolution is already applied."""
        return self.replace(resolution=None)

    def _overstates_survival(self, sample: Sample) -> bool:
        """Tell whether half a step more for the mates in series systems biases the fit."""
        if self.resolution is None:
            return False
        count = sample.count(sample.series_rows)
        extra, exposure = count * self.resolution / 2, (sample.weight * sample.time).sum()
        # The rates' relative bias is about extra / exposure, and their error 1 / sqrt(count).
        return bool(extra * math.sqrt(count) > 0.1 * exposure)

    def _check_spread(self, sample: Sample) -> None:
        """Refuse a free shape if all the records that share it agree with one fixed lifetime."""
        if self.coordinates.is_fixed("k1"):
            return
        latest = sample.time.max(axis=1)
        earliest = np.array([ends.min() for ends in sample.ends])
        if self.symmetric:
            latest, earliest = latest.max(), earliest.min()
        fixed = latest <= earliest * (1 + SAME_TIME)
        if fixed.all() or (fixed.any() and "k2" not in self.coordinates.links):
            raise ValueError(NO_SPREAD)

    def _may_have_peaks(self, sample: Sample) -> bool:
        """Tell whether the likelihood may have several peaks, and so needs several starts."""
        return sample.count(sample.failed[0] & sample.failed[1]) < _FEW_PAIRS

    def _warm_starts(self, sample: Sample) -> tuple[Array, float]:
        """Return starts and the log unit; a long table starts from the fit of some of its rows."""
        if len(sample) > 4 * _PILOT_ROWS:
            pilot = sample.take(slice(None, None, len(sample) // _PILOT_ROWS))
            try:
                theta = self._unrounded().fit(pilot).theta
            except ValueError:
                pass  # the rows left out may hold what is needed
            else:
                x = theta[:-1]  # a rate of 0 in it may be impossible for the other rows
                return np.where(x == 0, 1e-4 * self._magnitudes(x), x)[None], float(theta[-1])
        self._check_spread(sample)
        unit = log_unit(sample)
        several = self.fits_dependence and self._may_have_peaks(sample)
        with np.errstate(all="ignore"):  # the solver reports a start that is not finite
            starts = list(islice(self._starts(sample, unit), None if several else 1))
            return self.coordinates.project(np.array(starts)), unit

    def _objective(self, sample: Sample, weights: Array, unit: float) -> Objective:
        terms: list[Objective] = []
        time, failed, plain_weights = sample.time, sample.failed, weights
        if sample.upper is not None:
            ranged = (sample.failed & ~sample.exact).any(axis=0)
            lower, upper = (end[:, ranged] / math.exp(unit) for end in (sample.time, sample.upper))
            terms.append(
                RectangleSum(lower, upper, weights[:, ranged], self.coordinates, self._law)
            )
            time, failed, plain_weights = time[:, ~ranged], failed[:, ~ranged], weights[:, ~ranged]
        if sample.entry is not None:
            late = sample.entry.any(axis=0)
            time = np.hstack([time, sample.entry[:, late]])
            failed = np.hstack([failed, np.zeros((2, late.sum()), dtype=bool)])
            plain_weights = np.hstack([plain_weights, -weights[:, late]])
        if time.size:
            s = log_time(time)
            s -= unit
            terms.append(self._plain_sum(Rows(s, failed, plain_weights)))
        return add(terms)

    def _maximize(
        self, sample: Sample, weights: Array, unit: float, starts: Array, tol: float
    ) -> Maxima:
        size = np.einsum("bn,n->b", weights, sample.failed[0] | sample.failed[1])
        typical = self._magnitudes(starts[0])
        size[size == 0] = 1.0
        objective = self._objective(sample, weights, unit)
        return newton.maximize(objective, starts, self.coordinates.bounds, typical, size, tol)

    def _magnitudes(self, x: Array) -> Array:
        return self.coordinates.project(self._typical(self.coordinates.expand(x)))

    def _natural(self, sample: Sample) -> Array:
        """Flag the bounds on which a maximum may lie, as (2, n_free).

        Perfect dependence is one of them unless a pair has two exact failures, whose density
        would grow without limit on the way there.
        """
        lower = np.array([coordinate.natural for coordinate in self.coordinates.free])
        return np.array([lower, lower & ~(sample.exact[0] & sample.exact[1]).any()])

    def _at_limit(self, x: Array, sample: Sample) -> Array:
        """Tell whether points are on a bound that is only there for safety."""
        on_bound = x[..., None, :] == self.coordinates.bounds
        return (on_bound & ~self._natural(sample)).any(axis=(-2, -1))

    def _usable(self, maxima: Maxima, sample: Sample) -> Array:
        return (maxima.status == newton.CONVERGED) & ~self._at_limit(maxima.x, sample)

    def _count_densities(self, sample: Sample) -> float:
        """Return the power of the time unit in the likelihood."""
        exact = sample.exact
        return sample.count(exact[0]) + sample.count(exact[1])

    def _root(self, sample: Sample, theta: Array, hessian: Array, held: Array) -> Array:
        """Return a root of the inverse information of the coordinates that are not held."""
        free = np.flatnonzero(~held)
        values, vectors, scale = scaled_eigh(-hessian[free][:, free])
        root = np.zeros((theta.size, free.size))
        root[free] = vectors / np.sqrt(values) / scale
        return root

    def _check_range(self, theta: Array) -> None:
        try:
            self.distribution(theta)
        except ValueError as error:
            raise ValueError(
                "The data cannot identify the scales: the fitted ones are beyond the range of "
                "floats. Fix the shape with shape=, or add failures."
            ) from error


def shape_links(shapes: tuple[float, float] | None, common: bool) -> dict[str, str | float]:
    """Return the links for shapes that are fixed, shared or free."""
    if shapes is not None:
        return {"k1": shapes[0], "k2": shapes[1]}
    return {"k2": "k1"} if common else {}


_NOT_CONVERGED = (
    "The likelihood's maximum was not reached, so these estimates are not to be trusted. The "
    "data may be too few for this model; hold a parameter fixed, or use a simpler one."
)
_PERFECT = (
    "The likelihood is highest at perfect dependence, so {} was held next to it. Such data often "
    "allow much weaker dependence too: profile_ci shows how much."
)
_COARSE_SERIES = (
    "These data hold series systems, and resolution= takes the mate of a failed component to "
    "outlive the whole rounding interval. With a step this coarse, that overstates reliability. "
    "Leave resolution out, which keeps each failure's cause, and give any failure at time 0 a "
    "quarter of the step as its time."
)
