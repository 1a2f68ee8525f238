"""The shape and the columns of arrays, lists and data frames, without importing their library."""

import sys
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import issparse

from skbivlife._utils import Array, name_rows

MAX_ROWS = 100_000_000
# An array, or a table of pandas, polars or pyarrow. They are optional, and share no protocol.
Table: TypeAlias = Any

_BLANKS = frozenset({"", "na", "n/a", "nan", "null"})


def refuse(mask: Array, cause: str, remedy: str) -> None:
    """Raise if any row is flagged; a 2-D mask has one line a component."""
    if mask.any():
        raise ValueError(f"{cause} in {name_rows(mask)}. {remedy}")


def as_table(values: Table, name: str) -> Table:
    """Return a data frame as it is and anything else as an array, which may be the caller's."""
    if type(values) is np.ndarray and values.size <= MAX_ROWS:
        return values
    if issparse(values):
        raise TypeError(f"{name} is sparse, and lifetimes are dense: pass {name}.toarray().")
    shape = (len(values),) if isinstance(values, Sequence) else getattr(values, "shape", ())
    if max(shape, default=0) > MAX_ROWS:
        raise ValueError(
            f"{name} has {max(shape):,} rows, and the limit is 100 million. Merge equal rows "
            "and pass their counts as sample_weight, or take a random subset."
        )
    if len(shape) == 2 and is_frame(values):
        return values
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None:
        # np.asarray would uncover the masked values.
        if values.dtype.kind in "mM":
            return values.filled(values.dtype.type("NaT", np.datetime_data(values.dtype)))
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of different lengths. Give every row one value a component, "
            "with NaN for a component that was not observed."
        ) from error


def is_frame(values: object) -> bool:
    """Tell whether this is a table of pandas, polars or pyarrow."""
    return any(hasattr(type(values), name) for name in ("items", "get_columns", "num_columns"))


def columns(table: Table) -> list[Array]:
    """Split a table of at most two dimensions into columns, each with its own type."""
    if isinstance(table, np.ndarray):
        return list(table.T) if table.ndim == 2 else [table.reshape(-1)]
    if hasattr(table, "iloc"):
        return [np.asarray(column) for _, column in table.items()]
    parts = table.get_columns() if hasattr(table, "get_columns") else table.columns
    return [np.asarray(column) for column in parts]


def by_rows(lines: Array, shape: tuple[int, ...]) -> Array:
    """Turn one line a component back into the user's layout."""
    return np.ascontiguousarray(lines.T).reshape(shape)


def column_names(values: Table) -> list[Hashable]:
    """Return the labels of a data frame's columns, or the name of a series."""
    if hasattr(type(values), "column_names"):  # pyarrow's `columns` are the arrays themselves
        return list(values.column_names)
    if hasattr(values, "columns"):
        return list(values.columns)
    return [values.name] if hasattr(values, "name") else []


def is_blank(cell: object) -> bool:
    """Tell whether one cell holds any of the forms of a missing value."""
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    pandas = sys.modules.get("pandas")
    if cell is None or (pandas is not None and cell is pandas.NA):
        return True
    is_nan: object = cell != cell
    return is_nan is True or is_nan is np.True_


def find_blanks(column: Array) -> Array:
    """Mark the missing cells of one column."""
    if column.dtype.kind in "fiubmM":
        return np.isnan(column)
    return np.array([is_blank(cell) for cell in column.tolist()], dtype=bool)


def count_components(table: Table, name: str, expected: int | None) -> int:
    """Return the number of columns, if the table is shaped like lifetimes."""
    shape = table.shape
    wanted = {1: "(n,) or (n, 1)", 2: "(n, 2)", None: "(n, 2) for pairs or (n,)"}[expected]
    allowed = (1, 2) if expected is None else (expected,)
    if len(shape) not in (1, 2):
        got = f"shape {shape}" if shape else f"the single value {table.item()!r:.60}"
        raise ValueError(f"{name} must be a table of shape {wanted}; got {got}.")
    if shape[0] == 0:
        raise ValueError(f"{name} has 0 sample(s) (shape={shape}); at least one row is required.")
    count = shape[1] if len(shape) == 2 else 1
    if count in allowed:
        return count
    if count < allowed[0]:
        raise ValueError(
            f"{name} has {count} feature(s) (shape={shape}) while a minimum of {allowed[0]} is "
            f"required. Reshape your data to {wanted}, one column a component; from_long and "
            "from_series in skbivlife.data build pairs from other layouts. For one "
            "lifetime, use WeibullMLE()."
        )
    remedy = "Select the time columns only: flags go in censor, and covariates to AFTRegressor."
    if count == 2:
        remedy += " For two lifetimes a row, use a model of pairs, such as LeeBVWEstimator()."
    if shape[0] in allowed:
        remedy = f"If it is transposed, pass {name}.T. Otherwise s{remedy[1:]}"
    raise ValueError(f"{name} has {count} columns (shape={shape}), not shape {wanted}. {remedy}")
