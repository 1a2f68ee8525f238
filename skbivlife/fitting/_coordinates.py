"""A model's working coordinates, of which some are fixed or shared."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.fitting._newton import Derivatives

# Gives a coordinate either a fixed value or the key of another that it equals.
Links: TypeAlias = dict[str, str | float]


class Coordinate(NamedTuple):
    """One coordinate, with the name that users know it by."""

    label: str
    lower: float = -np.inf
    upper: float = np.inf
    natural: bool = False  # whether the bounds are the ends of the model's range, not safety limits


class Coordinates:
    """The linear map from the solver's vector to all of a model's coordinates.

    The vector holds the `n_base` free coordinates of the model, and then the coefficients of
    any covariates, which `effects` names.
    """

    def __init__(
        self, full: dict[str, Coordinate], links: Links, effects: tuple[str, ...] = ()
    ) -> None:
        self.full = full
        self.links = links
        self.effects = effects
        free = [key for key in full if key not in links]
        self.n_base = len(free)
        self.free = [*(full[key] for key in free), *map(Coordinate, effects)]
        self.sources: list[int | float] = []  # the index of a free coordinate, or a value
        self.matrix = np.zeros((len(full), len(free)))
        self.offset = np.zeros(len(full))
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
        self.natural = np.array([coordinate.natural for coordinate in self.free])

    def is_fixed(self, key: str) -> bool:
        """Tell whether a coordinate is a constant."""
        return isinstance(self.sources[list(self.full).index(key)], float)

    def labels(self, which: Array) -> tuple[str, ...]:
        """Name every coordinate that follows one of the flagged free ones."""
        if not np.count_nonzero(which):
            return ()
        labels = [*(coordinate.label for coordinate in self.full.values()), *self.effects]
        flags = [*self.matrix @ which[: self.n_base], *which[self.n_base :]]
        return tuple(dict.fromkeys(name for name, flag in zip(labels, flags, strict=True) if flag))

    def expand(self, free: Array) -> Array:
        """Return the model's coordinates, along the last axis."""
        return free[..., : self.n_base] @ self.matrix.T + self.offset

    def values(self, free: Sequence[Value] | Array) -> list[Value]:
        """Return the model's coordinates, from free ones that are numbers, arrays or jets."""
        return [source if isinstance(source, float) else free[source] for source in self.sources]

    def jets(self, free: Array) -> list[Value]:
        """Return the model's coordinates as jets, from free ones along the first axis."""
        return self.values([jet.variable(free[index], index) for index in range(self.n_base)])

    def project(self, full: Array) -> Array:
        """Return the model's free coordinates as the means of those that follow them."""
        return full @ self.matrix / self.matrix.sum(axis=0)

    def reduce(self, value: Array, grad: Array, hess: Array) -> Derivatives:
        """Turn derivatives by the model's coordinates into those by its free ones."""
        return value, grad @ self.matrix, self.matrix.T @ hess @ self.matrix
