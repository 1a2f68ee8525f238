"""A user's table of covariates, as it enters a pipeline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy import sparse

from skbivlife._utils import Array
from skbivlife.data._tables import column_names
from skbivlife.plotting._style import plain


@dataclass(frozen=True, eq=False)
class Table:
    """Cells that can be picked, changed and described, and then handed back in the user's form."""

    cells: Array
    names: list[Any] | None
    original: Any

    @classmethod
    def of(cls, table: Any, like: "Table | None" = None) -> Self:
        """Read a table or one row; with `like`, give it that table's columns and form."""
        if hasattr(table, "iloc") and table.ndim == 1 and table.index.inferred_type == "string":
            table = table.to_dict()  # one row of a data frame, whose labels must not be lost
        names = column_names(table) if np.ndim(table) == 2 else None
        if isinstance(table, Mapping):
            names = list(table)
            cells = np.array([list(table.values())], dtype=object)
        elif sparse.issparse(table):
            cells = table.toarray()
        elif isinstance(table, np.ndarray) or names:
            cells = np.atleast_2d(table)
        else:
            cells = np.atleast_2d(np.array(table, dtype=object))
        if like is None:
            return cls(cells, list(names) if names else None, table)
        if names and like.names and set(like.names) <= set(names):
            cells = cells[:, [list(names).index(name) for name in like.names]]
        elif (names and like.names) or cells.shape[1] != like.cells.shape[1]:
            wanted = (
                f"the columns {like.names}" if like.names else f"{like.cells.shape[1]} column(s)"
            )
            raise ValueError(f"at must have {wanted}, like the covariates; got {table!r:.200}.")
        return cls(cells, like.names, like.original)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Array | list[int]) -> Self:
        """Return some rows."""
        return replace(self, cells=self.cells[rows])

    def with_column(self, position: int, values: Array) -> Self:
        """Return the first row, repeated with each of these values in one column."""
        cells = np.repeat(self.cells[:1].astype(object), len(values), axis=0)
        cells[:, position] = values
        return replace(self, cells=cells)

    def rebuilt(self) -> Any:
        """Return the cells as the kind of table that the user gave."""
        if self.names is None:
            is_numeric = self.cells.dtype != object or all(
                isinstance(x, Real) for x in self.cells.flat
            )
            return np.array(self.cells.tolist()) if is_numeric else self.cells
        if isinstance(self.original, Mapping):
            return dict(zip(self.names, self.cells[0], strict=True))
        columns = dict(zip(self.names, self.cells.T.tolist(), strict=True))
        return getattr(self.original, "from_pydict", type(self.original))(columns)

    def describe(self, columns: Array | None, otherwise: str) -> str:
        """Describe the first row, or its flagged columns, unless they are too many for a label."""
        shown = [f"{x:.6g}" if isinstance(x, Real) else str(x) for x in self.cells[0]]
        if self.names is not None:
            shown = [f"{name} = {cell}" for name, cell in zip(self.names, shown, strict=True)]
        if columns is not None:
            shown = [text for text, is_kept in zip(shown, columns, strict=True) if is_kept]
        if len(shown) > 3:
            return otherwise
        text = ", ".join(shown)
        return plain(f"at {text}" if self.names is None and text else text)
