"""The levels of a test: the rows of a user's table of covariates that are alike."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skbivlife._utils import Array


def number_levels(table: ArrayLike) -> tuple[Array, Array]:
    """Return the first row of each level, in sorted order, and the level of every row."""
    cells = np.asarray(table.toarray() if sparse.issparse(table) else table)  # type: ignore[union-attr]
    cells = cells.reshape(len(cells), cells.size // max(len(cells), 1))
    level = np.zeros(len(cells), dtype=int)
    for column in cells.T:
        values, place = np.unique(_sortable(column), return_inverse=True)
        level = np.unique(level * values.size + place, return_inverse=True)[1]
    return np.unique(level, return_index=True)[1], level


def _sortable(column: Array) -> Array:
    if column.dtype != object:
        return column
    try:
        return column.astype(float)
    except (TypeError, ValueError):
        return column.astype(str)
