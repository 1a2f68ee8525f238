"""What the sums of the rows' log-likelihoods share: the rows, and the layout of derivatives.

Each sum is an `Objective`, for a batch of members that differ in their weights or their rows.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from skbivlife._blocks import batch_blocks
from skbivlife._utils import Array
from skbivlife.fitting._newton import Derivatives, Objective

# Elements at a time, where each has a table of derivatives; it also keeps BLAS on one thread.
TABLE_BLOCK = 4096


class Rows(NamedTuple):
    """Rows with exact failures and survivors only; a late entry is a survivor of weight < 0.

    Attributes
    ----------
    s, failed : (n_components, n_rows), or (n_components, n_members, n_rows)
        The logs of the rescaled times, and which are failures.
    weights : (n_members, n_rows)
    design : (n_shifts, n_coefficients, n_rows), or None
        The standardised covariates.
    """

    s: Array
    failed: Array
    weights: Array
    design: Array | None = None


def add(terms: Sequence[Objective]) -> Objective:
    """Return the sum of several objectives."""

    def total(x: Array, members: Array) -> Derivatives:
        value, grad, hess = map(sum, zip(*(term(x, members) for term in terms), strict=True))
        return value, grad, hess  # type: ignore[return-value]

    return terms[0] if len(terms) == 1 else total


@cache
def hessian_places(n_variables: int) -> Array:
    """Return where each second derivative stands in `jet.entries`."""
    places = np.zeros((n_variables, n_variables), dtype=int)
    upper = np.triu_indices(n_variables)
    places[upper] = places.T[upper] = 1 + n_variables + np.arange(upper[0].size)
    return places


def unpack(sums: Array, n_variables: int) -> Derivatives:
    """Turn lines in the order of `jet.entries` into a value, a gradient and a Hessian."""
    return sums[0], sums[1 : 1 + n_variables].T, sums.T[:, hessian_places(n_variables)]


def column_sums(weights: Array, columns: Callable[[slice], Array], n_columns: int) -> Array:
    """Sum the lines of ``columns(block)`` under each line of weights, as (n_members, n_columns)."""
    sums = np.zeros((len(weights), n_columns))
    for block, parts in batch_blocks(*weights.shape):
        table = columns(block).T
        for part in parts:
            sums[part] += weights[part, block] @ table
    return sums


def failure_sums(rows: Rows) -> tuple[Array, Array]:
    """Return the numbers of failures and their sums of log times, as (n_members, n_components)."""
    if rows.s.ndim == 3:
        events = rows.failed * rows.weights
        return events.sum(axis=2).T, (events * rows.s).sum(axis=2).T

    def columns(block: slice) -> Array:
        failed = rows.failed[:, block]
        return np.concatenate([failed, failed * rows.s[:, block]])

    n_components = len(rows.s)
    sums = column_sums(rows.weights, columns, 2 * n_components)
    return sums[:, :n_components], sums[:, n_components:]
