"""Linear algebra on matrices whose coordinates have very different scales."""

import numpy as np
from scipy.linalg.lapack import dsyevd

from skbivlife._utils import Array


def eigh_batch(matrices: Array) -> tuple[Array, Array]:
    """Return `numpy.linalg.eigh`, whose overhead would be most of the cost of one small matrix."""
    if len(matrices) == 1:
        values, vectors, failure = dsyevd(matrices[0], lower=1)
        if not failure:
            return values[None], vectors[None]
    return np.linalg.eigh(matrices)


def scaled_eigh(matrix: Array) -> tuple[Array, Array, Array]:
    """Return the eigenvalues and vectors after scaling to a unit diagonal, and the scales.

    The scales are a column. That of a zero on the diagonal is tiny, so that it can divide.
    """
    scale = np.sqrt(abs(matrix.diagonal()))
    scale = np.where(scale > 0, scale, 1e-150)
    values, vectors = eigh_batch((matrix / scale / scale[:, None])[None])
    return values[0], vectors[0], scale[:, None]


def norms(root: Array) -> Array:
    """Return the standard errors from a root of the covariance, whose squares may overflow."""
    return np.hypot.reduce(root, axis=1, initial=0.0)
