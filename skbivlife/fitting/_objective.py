"""The log-likelihood of a model on a sample, with its derivatives."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, Sample
from skbivlife.fitting._effects import ridge
from skbivlife.fitting._kernel_sum import KernelDerivatives, KernelSum, by_jets
from skbivlife.fitting._method import Estimate, Surface
from skbivlife.fitting._model import KernelModel
from skbivlife.fitting._newton import Objective
from skbivlife.fitting._range_sum import RangeSum
from skbivlife.fitting._rows import Parts, split_rows
from skbivlife.fitting._sums import Rows, add

_UPPER = np.array([[False], [True]])  # of the bounds
ALONE = np.zeros(1, dtype=int)  # the members of a batch of one


class ModelWithObjective(KernelModel):
    """A model that sums its rows. A subclass may replace the first two hooks with faster ones."""

    def _derivatives(self) -> KernelDerivatives:
        """Return the derivatives of the kernel's logarithm."""
        return by_jets(self.kernel, self.n_components)

    def _plain_sum(self, rows: Rows) -> Objective:
        """Return the log-likelihood of plain rows that a batch shares, without covariates."""
        return self._kernel_sum(rows)

    def surface(self, sample: Sample, estimate: Estimate) -> Surface:
        sample = self._read(sample)
        weights = sample.weight[None]
        parts = split_rows(sample, weights, estimate.theta[-1], self._design(sample))
        objective = self._objective(parts, weights)

        def evaluate(x: Array) -> tuple[float, Array, Array]:
            with np.errstate(all="ignore"):  # the caller refuses what is not finite
                value, grad, hess = objective(x[None], ALONE)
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
        x = theta[:-1]
        unit = theta[-1]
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

    def _kernel_sum(self, rows: Rows) -> KernelSum:
        timed = rows.failed
        if self.has_shocks:
            timed = np.array([timed[0], timed[1] & ~(timed[0] & (rows.s[0] == rows.s[1]))])
        return KernelSum(rows, self.coordinates, self._derivatives(), timed)

    def _ridge(self, weights: Array) -> Objective:
        assert self.effects is not None
        return ridge(self.penalty, self.effects.scale, weights.sum(axis=1))

    def _read(self, sample: Sample) -> Sample:
        """Apply the resolution; rows with intervals are costly and often equal, so merge them."""
        sample = self.rounded(sample)
        return sample if sample.upper is None else sample.distinct()[0]

    def _count_densities(self, sample: Sample) -> Array:
        """Return the power of the time unit in each row's likelihood."""
        counts = sample.exact.sum(axis=0, dtype=np.int8)
        if self.has_shocks:
            counts -= sample.tied
        if sample.cause is not None:
            counts += sample.masked & (sample.time[0] == sample.ends[0])
            counts += (sample.cause == BOTH) & (not self.has_shocks)
        return counts

    def _natural(self, exact: Array) -> Array:
        """Flag the bounds on which a maximum may lie, as (2, n_free) or one such for each member.

        Perfect dependence is one of them unless a pair has two exact failures, whose density
        would grow without limit on the way there.
        """
        unbounded = (exact[0] & exact[-1]).any(axis=-1, keepdims=True)
        return self.coordinates.natural & ~(unbounded[..., None] & _UPPER)
