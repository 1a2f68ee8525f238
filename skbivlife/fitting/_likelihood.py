"""Maximum likelihood for every model and every observation scheme."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, SAME_TIME, Sample
from skbivlife.distributions._law import log_time
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._checks import require_failures, require_pairs
from skbivlife.fitting._diagnosis import NO_SPREAD, diagnose
from skbivlife.fitting._effects import least_squares, ridge
from skbivlife.fitting._kernel_sum import KernelDerivatives, KernelSum, by_jets
from skbivlife.fitting._method import Estimate, Method, Surface
from skbivlife.fitting._model import KernelModel
from skbivlife.fitting._newton import Maxima, Objective
from skbivlife.fitting._range_sum import RangeSum
from skbivlife.fitting._rows import Parts, can_stack, pool_rows, split_rows, stack_rows
from skbivlife.fitting._start import log_unit, point_times
from skbivlife.fitting._sums import Rows, add

_TOLERANCE = 1e-12
_REFIT_TOLERANCE = 5e-7  # leaves about 1e-5 standard errors, far below the noise of resampling
_PILOT_ROWS = 4096
_UPPER = np.array([[False], [True]])  # of the bounds
_FIRST = np.zeros(1, dtype=int)  # the members of a batch of one
_STACKED_ROWS = 1 << 17  # in a batch of samples
_POOLED_SAMPLES = 16  # each member of such a batch also visits the others' plain rows


class Likelihood(KernelModel):
    """The fit of a model by Newton's method. A model may replace the hooks with faster ones."""

    enough_pairs: ClassVar[int] = 40  # with both failures, for one start to find the highest peak

    def _derivatives(self) -> KernelDerivatives:
        """Return the derivatives of the kernel's logarithm."""
        return by_jets(self.kernel, self.n_components)

    def _plain_sum(self, rows: Rows) -> Objective:
        """Return the log-likelihood of plain rows that a batch shares, without covariates."""
        return self._kernel_sum(rows)

    def _typical(self, full: Array) -> Array:
        """Return the magnitude of each coordinate."""
        return np.ones(full.size)

    def _information(self, sample: Sample, theta: Array, observed: Array) -> Array:
        """Return the information from which the covariance comes."""
        return observed

    def _check(self, sample: Sample) -> None:
        """Refuse samples whose design cannot identify the model."""
        require_failures(sample, each=not self.symmetric)

    def _may_have_peaks(self, sample: Sample) -> bool:
        """Tell whether the likelihood may have several peaks, and so needs several starts."""
        first, second = sample.blamed
        plain = sample.upper is None and sample.entry is None
        return sample.count(first & second) < (self.enough_pairs if plain else 40)

    def fit(self, sample: Sample) -> Estimate:
        return self._review(self._maximum(sample), sample)

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        """Return the estimate with the model's own attributes, and warnings on its assumptions."""
        return estimate

    def _check_design(self, sample: Sample) -> None:
        self._check(sample)
        if self.fits_dependence:
            require_pairs(sample, self.dependence_name)

    def _maximum(self, sample: Sample) -> Estimate:
        """Fit the sample, without any review of the model's assumptions."""
        self._check_design(sample)
        sample = self._read(sample)
        design = self._design(sample)
        natural = self._natural(sample.exact)
        several = self.fits_dependence and self._may_have_peaks(sample)
        peak, unit = self._highest_peak(sample, design, natural, several=several)
        if self.fits_dependence and not several and not self._usable(peak, natural):
            peak, unit = self._highest_peak(sample, design, natural, several=True)
        return self._estimate(sample, peak, unit, natural)

    def _estimate(self, sample: Sample, peak: Maxima, unit: float, natural: Array) -> Estimate:
        """Return the estimate at the end of a search, or say why that is no maximum."""
        lowest, highest = on_bound = peak.x == self.coordinates.bounds
        if peak.status > newton.STALLED or np.count_nonzero(on_bound & ~natural):
            raise ValueError(diagnose(self.coordinates, peak))
        theta = np.concatenate([peak.x, [unit]])
        self._check_range(theta)
        value = float(peak.value) - unit * float(sample.weight @ self._count_densities(sample))
        if self.penalty:
            value -= float(self._ridge(sample.weight[None])(peak.x[None], _FIRST)[0][0])
        held = lowest | highest
        converged = bool(peak.status == newton.CONVERGED)
        root = None
        warnings: list[tuple[str, type[Warning]]] = []
        if converged:
            root = _covariance_root(self._information(sample, theta, -peak.hessian), held)
        else:
            warnings.append((_NOT_CONVERGED, ConvergenceWarning))
        if np.count_nonzero(highest):
            warnings.append((_PERFECT.format(self.dependence_name), UserWarning))
        return Estimate(
            theta,
            root,
            value,
            converged,
            int(peak.n_iter),
            self.coordinates.labels(held),
            note="" if converged else "the fit did not converge",
            warnings=tuple(warnings),
        )

    def _highest_peak(
        self, sample: Sample, design: Array | None, natural: Array, *, several: bool
    ) -> tuple[Maxima, float]:
        """Climb from the best start or from several; return the best end and the log unit."""
        starts, unit = self._pilot_start(sample) or self._rough_starts(sample, design, several)
        weights = sample.weight[None]
        if len(starts) > 1:
            weights = np.broadcast_to(weights, (len(starts), len(sample)))
        objective = self._objective(split_rows(sample, weights, unit, design), weights)
        maxima = self._maximize(objective, starts, weights, sample.failed)
        return self._highest(maxima, natural), unit

    def _highest(self, maxima: Maxima, natural: Array) -> Maxima:
        """Return the end of the search that reached the highest peak, or a higher plateau.

        A likelihood that grows without limit toward a degenerate model has its estimate at a
        local peak, so such a search does not count.
        """
        best = 0
        if len(maxima.x) > 1:
            heights = np.where(self._usable(maxima, natural), maxima.value, -np.inf)
            plateau = maxima.levelled_off & ~self._at_limit(maxima.x, natural)
            heights[plateau] = maxima.value[plateau] - 1e-6 * (1 + abs(maxima.value[plateau]))
            best = int(heights.argmax())
        return Maxima(*(part[best] for part in maxima))

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        sample = sample.rounded(self.resolution)
        parts = split_rows(sample, weights, estimate.theta[-1], self._design(sample))
        thetas, again = self._climb(parts, weights, sample.failed, sample.exact, estimate)
        if again.any():
            samples = (sample.reweighted(weight) for weight in weights[again])
            thetas[again] = Method.refit_samples(self._unrounded(), samples, estimate)
        return thetas

    def refit_samples(self, samples: Iterable[Sample], estimate: Estimate) -> Array:
        thetas = []
        for batch in _batches(sample.rounded(self.resolution) for sample in samples):
            if not can_stack(batch):
                for start in range(0, len(batch), _POOLED_SAMPLES):
                    pooled = pool_rows(batch[start : start + _POOLED_SAMPLES])
                    thetas.append(self._unrounded().refit(*pooled, estimate))
                continue
            rows = stack_rows(batch, estimate.theta[-1], self._design(batch[0]))
            found, again = self._climb(
                Parts(rows), rows.weights, rows.failed, rows.failed, estimate
            )
            if again.any():
                hard = (batch[index] for index in np.flatnonzero(again))
                found[again] = Method.refit_samples(self._unrounded(), hard, estimate)
            thetas.append(found)
        return np.vstack(thetas)

    def _climb(
        self, parts: Parts, weights: Array, failed: Array, exact: Array, estimate: Estimate
    ) -> tuple[Array, Array]:
        """Maximise a batch from the estimate, and tell which members need a start of their own."""
        starts = np.tile(estimate.theta[:-1], (len(weights), 1))
        objective = self._objective(parts, weights)
        maxima = self._maximize(objective, starts, weights, failed, _REFIT_TOLERANCE)
        thetas = np.column_stack([maxima.x, np.full(len(weights), estimate.theta[-1])])
        thetas[~self._usable(maxima, self._natural(exact))] = np.nan
        return thetas, (maxima.status == newton.STALLED) | (maxima.status == newton.INFEASIBLE)

    def surface(self, sample: Sample, estimate: Estimate) -> Surface:
        sample = self._read(sample)
        weights = sample.weight[None]
        parts = split_rows(sample, weights, estimate.theta[-1], self._design(sample))
        objective = self._objective(parts, weights)

        def evaluate(x: Array) -> tuple[float, Array, Array]:
            with np.errstate(all="ignore"):  # the caller refuses what is not finite
                value, grad, hess = objective(x[None], _FIRST)
            return float(value[0]), grad[0], hess[0]

        # As dependence grows, the components' scales close in on each other as its reciprocal.
        powers = [i for i, c in enumerate(self.coordinates.free) if c.natural and c.upper < np.inf]
        return Surface(
            evaluate, self.coordinates.bounds, self._natural(sample.exact), tuple(powers)
        )

    def row_derivatives(self, theta: Array, sample: Sample) -> tuple[Array, Array]:
        """Return each rounded row's log-likelihood, and its gradient by the free coordinates.

        They leave out the weights and any penalty, and may be infinite or NaN.
        """
        x, unit = theta[:-1], theta[-1]
        parts = split_rows(sample, np.ones((1, len(sample))), unit, self._design(sample))
        table = np.zeros((len(sample), theta.size))
        with np.errstate(all="ignore"):
            if parts.ranges is not None:
                lines = RangeSum(parts.ranges, self.coordinates, self._law).by_row(x)
                table[parts.range_sources] = np.vstack(lines).T
            if parts.rows is not None:
                signed = np.vstack(self._kernel_sum(parts.rows).by_row(x)) * parts.rows.weights
                if sample.entry is None:
                    table[parts.row_sources] = signed.T
                else:
                    np.add.at(table, np.asarray(parts.row_sources), signed.T)
        return table[:, 0] - unit * self._count_densities(sample), table[:, 1:]

    def _read(self, sample: Sample) -> Sample:
        """Apply the resolution; rows with intervals are costly and often equal, so merge them."""
        sample = sample.rounded(self.resolution)
        return sample if sample.upper is None else sample.distinct()[0]

    def _unrounded(self) -> "Likelihood":
        """Return this likelihood for a sample to which the resolution is already applied."""
        return self.replace(resolution=None)

    def _check_spread(self, sample: Sample) -> None:
        """Refuse a free shape if all the records that share it agree with one fixed lifetime."""
        if self.coordinates.is_fixed("k1"):
            return
        latest = sample.time.max(axis=1)
        earliest = sample.ends.min(axis=1)
        if self.symmetric:
            latest, earliest = latest.max(), earliest.min()
        fixed = latest <= earliest * (1 + SAME_TIME)
        if np.count_nonzero(fixed) >= (np.size(fixed) if self.common_shape else 1):
            raise ValueError(NO_SPREAD)

    def _pilot_start(self, sample: Sample) -> tuple[Array, float] | None:
        """Return a long table's start and log unit, from the fit of some of its rows."""
        if len(sample) <= 4 * _PILOT_ROWS:
            return None
        pilot = sample.take(slice(None, None, len(sample) // _PILOT_ROWS))
        try:
            theta = self._unrounded()._maximum(pilot).theta
        except ValueError:
            return None  # the rows left out may hold what is needed
        x = theta[:-1]  # a rate of 0 in it may be impossible for the other rows
        return np.where(x == 0, 1e-4 * self._magnitudes(x), x)[None], float(theta[-1])

    def _rough_starts(
        self, sample: Sample, design: Array | None, several: bool
    ) -> tuple[Array, float]:
        """Return the model's first start, or all of them, and the log unit."""
        self._check_spread(sample)
        unit = log_unit(sample)
        with np.errstate(all="ignore"):  # the solver reports a start that is not finite
            if design is not None:
                times = point_times(sample)
                log_times = np.where(times > 0, log_time(times) - unit, 0.0)
                coefficients = least_squares(design, log_times, sample.weight * (times > 0))
                sample = sample.divided(np.exp(coefficients @ design))
            guesses = islice(self._starts(sample, unit), None if several else 1)
            starts = self.coordinates.project(np.array(list(guesses)))
        if design is not None:
            starts = np.hstack([starts, np.tile(coefficients, (len(starts), 1))])
        return starts, unit

    def _kernel_sum(self, rows: Rows) -> KernelSum:
        timed = rows.failed
        if self.has_shocks:
            timed = np.array([timed[0], timed[1] & ~(timed[0] & (rows.s[0] == rows.s[1]))])
        return KernelSum(rows, self.coordinates, self._derivatives(), timed)

    def _ridge(self, weights: Array) -> Objective:
        assert self.effects is not None
        return ridge(self.penalty, self.effects.scale, weights.sum(axis=1))

    def _objective(self, parts: Parts, weights: Array) -> Objective:
        terms: list[Objective] = []
        if parts.ranges is not None:
            terms.append(RangeSum(parts.ranges, self.coordinates, self._law))
        if parts.rows is not None:
            shared = parts.rows.design is None and parts.rows.s.ndim == 2
            terms.append(self._plain_sum(parts.rows) if shared else self._kernel_sum(parts.rows))
        if self.penalty:
            terms.append(self._ridge(weights))
        return add(terms)

    def _maximize(
        self,
        objective: Objective,
        starts: Array,
        weights: Array,
        failed: Array,
        tolerance: float = _TOLERANCE,
    ) -> Maxima:
        size = (weights * (failed[0] | failed[-1])).sum(axis=1)
        size[size == 0] = 1.0
        typical = self._magnitudes(starts[0])
        return newton.maximize(objective, starts, self.coordinates.bounds, typical, size, tolerance)

    def _magnitudes(self, x: Array) -> Array:
        full = self.coordinates.expand(x)
        magnitudes = np.full(x.size, 1 / full[self.n_components])  # that of a coefficient
        magnitudes[: self.coordinates.n_base] = self.coordinates.project(self._typical(full))
        return magnitudes

    def _natural(self, exact: Array) -> Array:
        """Flag the bounds on which a maximum may lie, as (2, n_free) or one such for each member.

        Perfect dependence is one of them unless a pair has two exact failures, whose density
        would grow without limit on the way there.
        """
        unbounded = (exact[0] & exact[-1]).any(axis=-1, keepdims=True)
        return self.coordinates.natural & ~(unbounded[..., None] & _UPPER)

    def _at_limit(self, x: Array, natural: Array) -> Array:
        """Tell whether points are on a bound that is only there for safety."""
        return ((x[..., None, :] == self.coordinates.bounds) & ~natural).any(axis=(-2, -1))

    def _usable(self, maxima: Maxima, natural: Array) -> Array:
        return (maxima.status == newton.CONVERGED) & ~self._at_limit(maxima.x, natural)

    def _count_densities(self, sample: Sample) -> Array:
        """Return the power of the time unit in each row's likelihood."""
        counts = sample.exact.sum(axis=0, dtype=np.int8)
        if self.has_shocks:
            counts -= sample.tied
        if sample.cause is not None:
            counts += sample.masked & (sample.time[0] == sample.ends[0])
            counts += (sample.cause == BOTH) & (not self.has_shocks)
        return counts

    def _check_range(self, theta: Array) -> None:
        try:
            self.baseline(theta)
        except ValueError as error:
            raise ValueError(
                "The data cannot identify the scales: the fitted ones are beyond the range of "
                "floats. Fix the shape with shape=, or add failures."
            ) from error


def _covariance_root(information: Array, held: Array) -> Array:
    """Return a root of the inverse information, with zeros for what is held and for the unit."""
    free = (~held).nonzero()[0]
    values, vectors, scale = scaled_eigh(information.take(free, axis=0).take(free, axis=1))
    root = np.zeros((held.size + 1, free.size))
    root[free] = vectors / np.sqrt(values) / scale
    return root


def _batches(samples: Iterable[Sample]) -> Iterator[list[Sample]]:
    """Yield as many samples at a time as keep the memory bounded."""
    samples = iter(samples)
    for first in samples:
        yield [first, *islice(samples, _STACKED_ROWS // max(len(first), 1))]


_NOT_CONVERGED = (
    "The likelihood's maximum was not reached, so these estimates are not to be trusted. The "
    "data may be too few for this model; hold a parameter fixed, or use a simpler one."
)
_PERFECT = (
    "The likelihood is highest at perfect dependence, so {} was held next to it. Such data often "
    "allow much weaker dependence too: confidence_interval shows how much."
)
