"""Kendall's tau-b under frequency weights, in n log n steps."""

import numpy as np

from skbivlife._utils import Array


def kendall_tau(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return tau-b for each line of `weights`, and its derivative by each weight.

    Copies of a row are tied in both columns, so they are neither concordant nor discordant.
    Tau is NaN where a column has one value only.
    """
    order = np.lexsort((y, x)).astype(np.int32)
    weight = weights.T[order]  # one line a row, so that a permutation moves whole lines
    new_x = _changes(x[order])
    y = y[order]
    # From here on the rows are in the order of x, then y; `by_y` sorts them by y, then x.
    new_row = new_x | _changes(y)
    by_y = np.argsort(y, kind="stable").astype(np.int32)
    new_y = _changes(y[by_y])
    del y

    score = _discordant(weight, by_y)
    score *= -2
    total = weight.sum(axis=0)
    apart_x = total - _tied(weight, new_x)
    apart_y = np.empty_like(weight)
    apart_y[by_y] = total - _tied(weight[by_y], new_y)
    score += _tied(weight, new_row) - total
    score += apart_x
    score += apart_y
    sums = [np.einsum("nb,nb->b", weight, part) for part in (score, apart_x, apart_y)]
    # A constant column leaves only rounding errors in its sum.
    varied = np.minimum(sums[1], sums[2]) > 1e-13 * total * total
    norm = np.where(varied, np.sqrt(sums[1]) * np.sqrt(sums[2]), np.nan)
    tau = np.clip(sums[0] / norm, -1.0, 1.0)
    score *= 2 / norm
    score -= apart_x * (tau / sums[1])
    score -= apart_y * (tau / sums[2])
    weight[order] = score
    return tau, weight.T


def _changes(values: Array) -> Array:
    return np.r_[True, values[1:] != values[:-1]]


def _tied(weight: Array, new: Array) -> Array:
    """Return the weight of each row's run of equal values."""
    if new.all():
        return weight
    return np.add.reduceat(weight, np.flatnonzero(new))[np.cumsum(new) - 1]


def _discordant(weight: Array, by_y: Array) -> Array:
    """Return the weight of the rows whose order against each row `by_y` reverses.

    This sorts the ranks one bit at a time, from the highest. Within a group that shares the
    higher bits, a row with the bit clear is overtaken by each earlier row with the bit set.
    """
    index = np.arange(by_y.size, dtype=np.int32)
    rank = np.empty_like(index)
    rank[by_y] = index
    moved = weight
    overtaken = np.zeros_like(weight)
    for level in reversed(range((by_y.size - 1).bit_length())):
        half = 1 << level
        bit = (rank & half) > 0
        start = index & -2 * half
        ahead = moved * bit[:, None]
        np.cumsum(ahead, axis=0, out=ahead)
        ahead[2 * half :] -= ahead[start[2 * half :] - 1]
        ahead *= ~bit[:, None]
        overtaken += ahead
        del ahead
        ones = np.cumsum(bit, dtype=np.int32) - start // 2
        source = np.empty_like(index)
        source[np.where(bit, start + (half - 1) + ones, index - ones)] = index
        rank = rank[source]
        moved = moved[source]
        overtaken = overtaken[source]
    # Those that a row overtakes follow from how far it moved.
    result = np.empty_like(weight)
    result[by_y] = 2 * overtaken + np.cumsum(moved, axis=0)
    result -= np.cumsum(weight, axis=0)
    return result
