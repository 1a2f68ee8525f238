"""Maximum likelihood for every model and every observation scheme."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skbivlife._blocks import blocks
from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._checks import require_failures, require_pairs
from skbivlife.fitting._diagnosis import diagnose
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._newton import Maxima
from skbivlife.fitting._objective import ALONE
from skbivlife.fitting._rows import Parts, can_stack, pool_rows, split_rows, stack_rows
from skbivlife.fitting._search import ModelWithSearch

_REFIT_TOLERANCE = 5e-7  # leaves about 1e-5 standard errors, far below the noise of resampling
_STACKED_ROWS = 1 << 17  # in a batch of samples
_POOLED_SAMPLES = 16  # each member of such a batch also visits the others' plain rows


class Likelihood(ModelWithSearch):
    """The fit of a model by maximum likelihood, and its refits to resamples."""

    def _information(self, sample: Sample, theta: Array, observed: Array) -> Array:
        """Return the information from which the covariance comes."""
        return observed

    def _check(self, sample: Sample) -> None:
        """Refuse samples whose design cannot identify the model."""
        require_failures(sample, each=not self.symmetric)

    def fit(self, sample: Sample) -> Estimate:
        estimate = self._review(self._maximum(sample), sample)
        if not self.rule_for(sample).mates_run_on:
            return estimate
        message = _MATES_RUN_ON.format(sample.name_rows(sample.failed_together))
        return replace(estimate, warnings=((message, UserWarning), *estimate.warnings))

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        """Return the estimate with the model's own attributes, and warnings on its assumptions."""
        return estimate

    def _check_design(self, sample: Sample) -> None:
        self._check(sample)
        if self.fits_dependence:
            require_pairs(sample, self.dependence_name)

    def _maximum(self, sample: Sample) -> Estimate:
        self._check_design(sample)
        sample = self._read(sample)
        design = self._design(sample)
        natural = self._natural(sample.exact)
        several = self._needs_several_starts(sample, design)
        peak, unit = self._highest_peak(sample, design, natural, several=several)
        retry = self.fits_dependence and not several and peak.status != newton.ADRIFT
        if retry and not self._usable(peak, natural):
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
            value -= float(self._ridge(sample.weight[None])(peak.x[None], ALONE)[0][0])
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

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        sample = self.rounded(sample)
        parts = split_rows(sample, weights, estimate.theta[-1], self._design(sample))
        thetas, again = self._climb(parts, weights, sample.failed, sample.exact, estimate)
        if again.any():
            samples = (sample.reweighted(weight) for weight in weights[again])
            thetas[again] = Method.refit_samples(self._unrounded(), samples, estimate)
        return thetas

    def refit_samples(self, samples: Iterable[Sample], estimate: Estimate) -> Array:
        thetas = []
        for batch in _batches(self.rounded(sample) for sample in samples):
            if not can_stack(batch):
                for block in blocks(len(batch), _POOLED_SAMPLES):
                    pooled = pool_rows(batch[block])
                    thetas.append(self._unrounded().refit(*pooled, estimate))
                continue
            rows = stack_rows(batch, estimate.theta[-1], self._design(batch[0]))
            climbed, again = self._climb(
                Parts(rows), rows.weights, rows.failed, rows.failed, estimate
            )
            if again.any():
                hard = (batch[index] for index in np.flatnonzero(again))
                climbed[again] = Method.refit_samples(self._unrounded(), hard, estimate)
            thetas.append(climbed)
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

    def _build_checked(self, theta: Array) -> None:
        """Build the fitted distribution, which raises a ValueError if a scale is no float."""
        self.baseline(theta)

    def _check_range(self, theta: Array) -> None:
        try:
            self._build_checked(theta)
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
_MATES_RUN_ON = (
    "These data hold series systems in which both components failed ({}). This model has no common "
    "shocks, so it takes every mate to have run on to the end of the interval in which its system "
    "failed, which overstates the lives if it did not. If the two fail at one instant, use "
    "MarshallOlkinBVW(). If nobody knows which failed first, mark the system with masked=."
)
