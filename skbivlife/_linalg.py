"""Linear algebra on matrices whose coordinates have very different scales."""

import numpy as np

from skbivlife._utils import Array


def scaled_eigh(matrix: Array) -> tuple[Array, Array, Array]:
    """Return the eigenvalues and vectors after scaling to a unit diagonal, and the scales.

    The scales are a column. That of a zero on the diagonal is tiny, so that it can divide.
    """
    scale = np.sqrt(abs(matrix.diagonal()))
    scale = np.where(scale > 0, scale, 1e-150)
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return values, vectors, scale[:, None]


def norms(root: Array) -> Array:
    """Return the standard errors from a root of the covariance, whose squares may overflow."""
    return np.hypot.reduce(root, axis=1, initial=0.0)
