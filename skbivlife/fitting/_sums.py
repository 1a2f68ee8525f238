"""Weighted sums of the rows' log-likelihoods and their derivatives, for a batch of weights.

All pair models have the coordinates ``a1, a2, k1, k2`` and then their own. A row's log
cumulative hazards are ``u_j = a_j + k_j * s_j``, where s is the log of the rescaled time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._rectangles import rectangle_probability
from skbivlife.fitting._coordinates import Coordinates
from skbivlife.fitting._newton import Derivatives, Objective

_BLOCK = 4096  # elements at a time: the temporaries stay in cache, and BLAS on one thread


class Rows(NamedTuple):
    """Rows with exact failures and survivors only; a late entry is a survivor of weight < 0."""

    s: Array  # (2, n)
    failed: Array  # (2, n)
    weights: Array  # (batch, n)


def blocks(
    n_members: int, n_rows: int, *, size: int = _BLOCK
) -> Iterator[tuple[slice, list[slice]]]:
    """Cut the rows into blocks, and the members into parts that fit beside each."""
    step = max(size // max(n_rows, 1), 1)
    parts = [slice(start, start + step) for start in range(0, n_members, step)]
    for start in range(0, n_rows, size):
        yield slice(start, start + size), parts


def add(terms: Sequence[Objective]) -> Objective:
    """Return the sum of several objectives."""

    def total(x: Array, members: Array) -> Derivatives:
        value, grad, hess = map(sum, zip(*(term(x, members) for term in terms), strict=True))
        return value, grad, hess  # type: ignore[return-value]

    return terms[0] if len(terms) == 1 else total


@cache
def _places(n_variables: int) -> Array:
    """Return where each second derivative stands in `jet.entries`."""
    places = np.zeros((n_variables, n_variables), dtype=int)
    upper = np.triu_indices(n_variables)
    places[upper] = places.T[upper] = 1 + n_variables + np.arange(upper[0].size)
    return places


def unpack(sums: Array, n_variables: int) -> Derivatives:
    """Turn lines in the order of `jet.entries` into a value, a gradient and a Hessian."""
    return sums[0], sums[1 : 1 + n_variables].T, sums.T[:, _places(n_variables)]


def by_jets(kernel: Callable[..., tuple[Value, Value]]) -> Callable[..., Array]:
    """Return the derivatives of a kernel's logarithm, in the form that `KernelSum` takes."""

    def derivatives(u1: Array, u2: Array, d1: Array, d2: Array, *dependence: Array) -> Array:
        v1, v2, *own = (jet.variable(x, i) for i, x in enumerate((u1, u2, *dependence)))
        exponent, factor = kernel(v1, v2, d1, d2, *own)
        return jet.stack(exponent + jet.log(factor), 2 + len(own), u1.shape)

    return derivatives


class KernelSum:
    """The log-likelihood of plain rows, from each row's derivatives by its log hazards.

    ``derivatives(u1, u2, d1, d2, *dependence)`` returns those of the kernel's logarithm by
    u1, u2 and the dependence, in the order of `jet.entries`.
    """

    def __init__(
        self, rows: Rows, coordinates: Coordinates, derivatives: Callable[..., Array]
    ) -> None:
        self.rows, self.coordinates, self.derivatives = rows, coordinates, derivatives
        self.counts, self.log_sums = failure_sums(rows)
        # Each coordinate moves one variable of the kernel, in proportion to 1, s1 or s2.
        n_own = len(coordinates.full) - 4
        variable = np.array([0, 1, 0, 1, *range(2, 2 + n_own)])
        factor = np.array([0, 0, 1, 2] + [0] * n_own)
        product = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
        self.first = 1 + variable, factor
        self.second = _places(2 + n_own)[variable][:, variable], product[factor][:, factor]

    def __call__(self, x: Array, members: Array) -> Derivatives:
        full = self.coordinates.expand(x)
        sums = np.zeros((len(x), self.second[0].max() + 1, 6))
        for block, parts in blocks(len(x), self.rows.s.shape[1]):
            (s1, s2), (d1, d2) = self.rows.s[:, block], self.rows.failed[:, block]
            features = np.array([np.ones(s1.size), s1, s2, s1 * s1, s1 * s2, s2 * s2]).T
            for part in parts:
                a1, a2, k1, k2, *dependence = full[part].T[:, :, None]
                table = self.derivatives(a1 + k1 * s1, a2 + k2 * s2, d1, d2, *dependence)
                table *= self.rows.weights[members[part], block]
                moments = table.reshape(-1, s1.size) @ features
                sums[part] += moments.reshape(len(table), -1, 6).swapaxes(0, 1)
        value, grad, hess = sums[:, 0, 0], sums[:, *self.first], sums[:, *self.second]

        # Each failure adds the log of its clock's speed, a + log(k) + (k - 1) s.
        counts, log_sums, a, k = (
            self.counts[members],
            self.log_sums[members],
            full[:, :2],
            full[:, 2:4],
        )
        value = value + (counts * (a + np.log(k)) + (k - 1) * log_sums).sum(axis=1)
        grad[:, :2] += counts
        grad[:, 2:4] += counts / k + log_sums
        hess[:, [2, 3], [2, 3]] -= counts / k**2
        return self.coordinates.reduce(value, grad, hess)


def column_sums(weights: Array, columns: Callable[[slice], Array], n_columns: int) -> Array:
    """Sum the lines of ``columns(block)`` under each line of weights, as (batch, n_columns)."""
    sums = np.zeros((len(weights), n_columns))
    for block, parts in blocks(*weights.shape, size=4 * _BLOCK):
        table = columns(block).T
        for part in parts:
            sums[part] += weights[part, block] @ table
    return sums


def failure_sums(rows: Rows) -> tuple[Array, Array]:
    """Return each component's number of failures and their sum of log times, as (batch, 2)."""

    def columns(block: slice) -> Array:
        failed = rows.failed[:, block]
        return np.concatenate([failed, failed * rows.s[:, block]])

    sums = column_sums(rows.weights, columns, 4)
    return sums[:, :2], sums[:, 2:]


@dataclass
class RectangleSum:
    """The log-likelihood of rows with a failure in an interval, for any model."""

    lower: Array  # (2, n) rescaled times
    upper: Array
    weights: Array
    coordinates: Coordinates
    law: Callable[[list[Value]], Law]

    def __call__(self, x: Array, members: Array) -> Derivatives:
        n_free, weights = x.shape[1], self.weights[members]
        sums = np.zeros((jet.n_entries(n_free), len(x)))
        owners, rows = np.nonzero(weights)
        for start in range(0, rows.size, _BLOCK):
            owner, row = owners[start : start + _BLOCK], rows[start : start + _BLOCK]
            table = self._log_probability(x, owner, row) * weights[owner, row]
            present, first = np.unique(owner, return_index=True)
            sums[:, present] += np.add.reduceat(table, first, axis=1)
        return unpack(sums, n_free)

    def _log_probability(self, x: Array, owner: Array, row: Array) -> Array:
        def law_of(records: Array) -> Law:
            # Numbers are much cheaper than arrays, and one fit needs no more.
            free = x[owner[0]] if owner[0] == owner[-1] else x[owner[records]].T
            return self.law(self.coordinates.jets(free))

        n_free = x.shape[1]
        shift, table = rectangle_probability(law_of, self.lower[:, row], self.upper[:, row], n_free)
        table[1:] /= table[0]
        table[0] = shift + np.log(table[0])
        i, j = np.triu_indices(n_free)
        table[1 + n_free :] -= table[1 + i] * table[1 + j]
        return table
