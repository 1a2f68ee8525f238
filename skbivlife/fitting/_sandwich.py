"""Weighted sums and covariances for the moment methods, in blocks that stay in the cache."""

from collections.abc import Callable

import numpy as np

from skbivlife._blocks import BLOCK, blocks
from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array


def weighted_sums(terms: Callable[[slice], list[Array]], weights: Array) -> Array:
    """Sum each of ``terms(rows)`` under each line of `weights`.

    The terms all have the shape (m, n_rows) or (n_lines, m, n_rows); the result has the shape
    (n_terms, n_lines, m).
    """

    def total(term: Array, rows: slice) -> Array:
        return np.einsum("bn,bmn->bm" if term.ndim == 3 else "bn,mn->bm", weights[:, rows], term)

    parts = blocks(weights.shape[1], max(BLOCK // (2 * len(weights)), 32))
    return np.sum([[total(term, rows) for term in terms(rows)] for rows in parts], axis=0)


def second_moments(influence: Callable[[slice], Array], weight: Array) -> Array:
    """Return the weighted sums of the products of the lines of ``influence(rows)``."""

    def total(rows: slice) -> Array:
        lines = influence(rows)
        return np.einsum("in,jn->ij", lines * weight[rows], lines)

    return np.sum([total(rows) for rows in blocks(weight.size)], axis=0)


def covariance_root(covariance: Array, free: Array) -> Array | None:
    """Return a root of the covariance, with lines of zeros for what is not `free`.

    None if a free coordinate has no variance to speak of, as in a sample of equal rows.
    """
    inner = covariance[free][:, free]
    if not (np.isfinite(inner).all() and (inner.diagonal() > 1e-26).all()):
        return None
    values, vectors, scale = scaled_eigh(inner)
    kept = values > 1e-14
    root = np.zeros((free.size, kept.sum()))
    root[free] = scale * vectors[:, kept] * np.sqrt(values[kept])
    return root


NO_VARIANCE = "the rows are too few or too much alike to show how the estimates vary"
