"""A pair model's working coordinates, of which some are fixed or shared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.fitting._newton import Derivatives


class Coordinate(NamedTuple):
    """One coordinate, with the name that users know it by."""

    label: str
    lower: float = -np.inf
    upper: float = np.inf
    natural: bool = False  # whether the bounds are the ends of the model's range, not safety limits


class Coordinates:
    """The linear map from the free coordinates to all of them.

    `links` gives a coordinate either a fixed value or the key of another that it equals.
    """

    def __init__(self, full: dict[str, Coordinate], links: dict[str, str | float]) -> None:
        self.full, self.links = full, links
        free = [key for key in full if key not in links]
        self.free = [full[key] for key in free]
        self.sources: list[int | float] = []  # the index of a free coordinate, or a value
        self.matrix, self.offset = np.zeros((len(full), len(free))), np.zeros(len(full))
        for row, key in enumerate(full):
            source: str | float = key
            while isinstance(source, str) and source in links:
                source = links[source]
            if isinstance(source, str):
                self.sources.append(free.index(source))
                self.matrix[row, free.index(source)] = 1.0
            else:
                self.sources.append(float(source))
                self.offset[row] = source
        self.bounds = np.array([[c.lower for c in self.free], [c.upper for c in self.free]])

    def is_fixed(self, key: str) -> bool:
        """Tell whether a coordinate is a constant."""
        return isinstance(self.sources[list(self.full).index(key)], float)

    def labels(self, which: Array) -> tuple[str, ...]:
        """Name every coordinate that follows one of the flagged free ones."""
        flagged = zip(self.full.values(), self.matrix @ which, strict=True)
        return tuple(dict.fromkeys(coordinate.label for coordinate, flag in flagged if flag))

    def expand(self, free: Array) -> Array:
        """Return all coordinates, along the last axis."""
        return free @ self.matrix.T + self.offset

    def values(self, free: Sequence[Value] | Array) -> list[Value]:
        """Return all coordinates, from free ones that are numbers, arrays or jets."""
        return [source if isinstance(source, float) else free[source] for source in self.sources]

    def jets(self, free: Array) -> list[Value]:
        """Return all coordinates as jets, from free ones along the first axis."""
        return self.values([jet.variable(value, index) for index, value in enumerate(free)])

    def project(self, full: Array) -> Array:
        """Return free coordinates as the means of those that follow them."""
        return full @ self.matrix / self.matrix.sum(axis=0)

    def reduce(self, value: Array, grad: Array, hess: Array) -> Derivatives:
        """Turn derivatives by all coordinates into those by the free ones."""
        return value, grad @ self.matrix, self.matrix.T @ hess @ self.matrix
