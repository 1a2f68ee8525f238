"""The log-likelihood of rows with a failure in an interval or an unknown cause, for any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law, log_time
from skbivlife.distributions._records import record_probability
from skbivlife.fitting._coordinates import Coordinates
from skbivlife.fitting._effects import EffectSums
from skbivlife.fitting._newton import Derivatives
from skbivlife.fitting._sums import TABLE_BLOCK, hessian_places, unpack


class Ranges(NamedTuple):
    """Rows as ranges of rescaled times, with the meanings that `Sample` and `Rows` give."""

    lower: Array
    upper: Array
    cause: Array | None
    weights: Array
    design: Array | None


def shifted(law: Law, shifts: Sequence[Value] | Array) -> Law:
    """Return the law with its log scales raised, by one shift or by one a component."""
    clocks = enumerate(zip(law.offsets, law.shapes, strict=True))
    return law._replace(offsets=tuple(a - k * shifts[j % len(shifts)] for j, (a, k) in clocks))


@dataclass
class RangeSum:
    """The objective for ranges, whose derivatives are carried through their probabilities."""

    ranges: Ranges
    coordinates: Coordinates
    law: Callable[[list[Value]], Law]

    def __call__(self, x: Array, members: Array) -> Derivatives:
        design = self.ranges.design
        n_base = self.coordinates.n_base
        n_variables = n_base + (0 if design is None else len(design))
        places = hessian_places(n_variables)
        weights = self.ranges.weights[members]
        sums = np.zeros((jet.n_entries(n_variables), len(x)))
        effects = EffectSums(len(x), n_base, x.shape[1] - n_base)
        owners, rows = np.nonzero(weights)
        for block in blocks(rows.size, TABLE_BLOCK):
            owner = owners[block]
            row = rows[block]
            table = self._table(x, owner, row) * weights[owner, row]
            present, first = np.unique(owner, return_index=True)
            sums[:, present] += np.add.reduceat(table, first, axis=1)
            if design is None:
                continue
            for member, own in zip(present, np.split(np.arange(row.size), first[1:]), strict=True):
                lines = table[:, None, own]
                slope = lines[1 + n_base : 1 + n_variables]
                cross = lines[places[n_base:, :n_base]]
                bend = lines[places[n_base:, n_base:]]
                effects.add(slice(member, member + 1), design[..., row[own]], slope, cross, bend)
        value, grad, hess = unpack(sums, n_variables)
        if design is None:
            return value, grad, hess
        return effects.join(value, grad[:, :n_base], hess[:, :n_base, :n_base])

    def _table(self, x: Array, owner: Array, row: Array) -> Array:
        """Return the logs with their derivatives, by the model's coordinates and the shifts."""
        lower, upper, cause, _, design = self.ranges
        n_variables = n_base = self.coordinates.n_base
        if design is not None:
            shifts = np.einsum("hqn,nq->hn", design[..., row], x[owner, n_base:])
            n_variables += len(design)

        def law_of(records: Array) -> Law:
            # Numbers are much cheaper than arrays, and one fit needs no more.
            free = x[owner[0]] if owner[0] == owner[-1] else x[owner[records]].T
            law = self.law(self.coordinates.jets(free))
            if design is None:
                return law
            lines = enumerate(shifts[:, records], n_base)
            return shifted(law, [jet.variable(line, index) for index, line in lines])

        causes = None if cause is None else cause[row]
        size, table = record_probability(law_of, lower[:, row], upper[:, row], causes, n_variables)
        table[1:] /= table[0]
        table[0] = size + np.log(table[0])
        i, j = np.triu_indices(n_variables)
        table[1 + n_variables :] -= table[1 + i] * table[1 + j]
        return table

    def by_row(self, x: Array) -> tuple[Array, Array]:
        """Return each row's log-likelihood and its gradient, as lines, without the weights."""
        design = self.ranges.design
        n_base = self.coordinates.n_base
        rows = np.arange(self.ranges.lower.shape[1])
        parts = (rows[block] for block in blocks(rows.size, TABLE_BLOCK))
        table = np.hstack([self._table(x[None], 0 * row, row) for row in parts])
        grad = table[1 : 1 + n_base]
        if design is not None:
            slope = table[1 + n_base : 1 + n_base + len(design)]
            grad = np.vstack([grad, (slope[:, None] * design).sum(axis=0)])
        return table[0], grad


def shifted_log_probability(
    law: Law, shifts: Array, lower: Array, upper: Array, cause: Array | None
) -> Array:
    """Return the log-probability of ranges that each have their own shifts of the log scale."""
    value = np.empty(lower.shape[1])
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        for block in blocks(value.size):

            def law_of(records: Array, own: Array = shifts[:, block]) -> Law:
                return shifted(law, own[:, records])

            causes = None if cause is None else cause[block]
            size, table = record_probability(law_of, lower[:, block], upper[:, block], causes)
            value[block] = size + np.log(table[0])
        if law.shock is not None:
            tied = (lower == upper).all(axis=0) & (lower[0] == lower[1])
            tied &= cause is None or cause == 0
            exponent, factor = shifted(law, shifts[:, tied]).diagonal(log_time(lower[0, tied]))
            value[tied] = exponent + np.log(factor)
    return np.where(np.isnan(value), -np.inf, value)  # NaN comes of an infinite hazard
