"""Read numbers from arrays, lists and data frames, without importing pandas or polars."""

import datetime
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import issparse

from skbivlife._utils import Array, name_rows

MAX_ROWS = 100_000_000

_BLANKS = frozenset({"", "na", "n/a", "nan", "null"})
_DAY = np.timedelta64(1, "D")
_KINDS = {"m": "duration", "M": "date", "b": "flag", "c": "complex"}
_CELL_KINDS = (
    ((bool, np.bool_), "flag"),
    ((complex, np.complexfloating), "complex"),
    ((datetime.date, datetime.time, np.datetime64), "date"),
)
_REFUSED_KINDS = {
    "text": (
        "{} has text that is not a number",
        "Use a decimal point, no unit and no thousands separator. pandas.read_csv takes "
        "decimal=',', thousands= and, for marks that mean not observed, na_values=.",
    ),
    "date": (
        "{} has dates or clock times",
        "Subtract each unit's start from them: durations are read as days.",
    ),
    "flag": ("{} has flags where numbers belong", "Times go in X, and flags after it in censor."),
    "complex": ("Complex data not supported: {} has complex numbers", "Pass real numbers."),
}


def refuse(mask: Array, cause: str, remedy: str) -> None:
    """Raise if any row is flagged; a 2-D mask has one line a component."""
    if mask.any():
        raise ValueError(f"{cause} in {name_rows(mask)}. {remedy}")


def as_table(values: Any, name: str) -> Any:
    """Return a data frame as it is and anything else as an array, which may be the caller's."""
    if issparse(values):
        raise TypeError(f"{name} is sparse, and lifetimes are dense: pass {name}.toarray().")
    shape = (len(values),) if isinstance(values, Sequence) else getattr(values, "shape", ())
    if max(shape, default=0) > MAX_ROWS:
        raise ValueError(
            f"{name} has {max(shape):,} rows, and the limit is 100 million. Merge equal rows "
            "and pass their counts as sample_weight, or take a random subset."
        )
    if len(shape) == 2 and (hasattr(values, "iloc") or hasattr(values, "get_columns")):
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


def columns(table: Any) -> list[Array]:
    """Split a table of at most two dimensions into columns, each with its own type."""
    if isinstance(table, np.ndarray):
        return list(table.T) if table.ndim == 2 else [table.reshape(-1)]
    if hasattr(table, "iloc"):
        return [np.asarray(column) for _, column in table.items()]
    return [np.asarray(column) for column in table.get_columns()]


def by_rows(lines: Array, shape: tuple[int, ...]) -> Array:
    """Turn one line a component back into the user's layout."""
    return np.ascontiguousarray(lines.T).reshape(shape)


def column_names(values: Any) -> list[Any]:
    """Return the labels of a data frame's columns, or the name of a series."""
    if hasattr(values, "columns"):
        return list(values.columns)
    return [values.name] if hasattr(values, "name") else []


def is_blank(cell: Any) -> bool:
    """Tell whether one cell holds any of the forms of a missing value."""
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    pandas = sys.modules.get("pandas")
    if cell is None or (pandas is not None and cell is pandas.NA):
        return True
    return (cell != cell) is True or (cell != cell) is np.True_


def check_aligned(**tables: Any) -> None:
    """Refuse tables whose labels contradict matching them by position."""
    labelled = [(name, table) for name, table in tables.items() if hasattr(table, "iloc")]
    for name, table in labelled[1:]:
        first_name, first = labelled[0]
        if len(first) == len(table) and not first.index.equals(table.index):
            pairs = zip(first.index, table.index, strict=True)
            refuse(
                np.array([is_blank(a) or is_blank(b) or a != b for a, b in pairs]),
                f"{first_name} and {name} have different pandas indexes",
                f"Align them with {name}.loc[{first_name}.index], or pass {name}.to_numpy() "
                "if the rows already match by position.",
            )
    named = [(name, column_names(table)) for name, table in tables.items()]
    named = [(name, columns) for name, columns in named if len(columns) == 2]
    for name, theirs in named[1:]:
        first_name, ours = named[0]
        if ours != theirs and ours == theirs[::-1]:
            raise ValueError(
                f"{first_name} has the columns {ours} and {name} has {theirs}. Columns are "
                f"matched by position: pass {name}[{ours}]."
            )


def count_components(table: Any, name: str, expected: int | None) -> int:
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
            "from_series in skbivlife.data build pairs from other layouts."
        )
    remedy = "Select the time columns only: flags go in censor, and covariates are not used."
    if shape[0] in allowed:
        remedy = f"If it is transposed, pass {name}.T. Otherwise s{remedy[1:]}"
    raise ValueError(f"{name} has {count} columns (shape={shape}), not shape {wanted}. {remedy}")


def read_numbers(table: Any, name: str, remedy: str | None = None) -> Array:
    """Return new floats, one line a column, with NaN for missing values and durations in days.

    `remedy` replaces the advice, meant for times, on cells that are not numbers.
    """
    parts = columns(table)
    numbers = np.empty((len(parts), len(parts[0])))
    kinds: set[str] = set()
    for line, column in zip(numbers, parts, strict=True):
        if column.dtype.names is not None:
            raise ValueError(
                f"{name} is a structured array with the fields {column.dtype.names}. Pass the "
                "field that holds the numbers, or np.column_stack of two fields."
            )
        line[:], found = _read_column(column, name, remedy)
        kinds |= found
    if kinds >= {"number", "duration"}:
        raise ValueError(
            f"{name} mixes durations with plain numbers, whose unit is unknown. Convert all to "
            "one unit, for example with durations / np.timedelta64(1, 'D')."
        )
    return numbers


def read_times(table: Any, name: str, *, infinite: str | None = None) -> Array:
    """Read numbers that cannot be negative; `infinite` is the remedy if infinity is refused."""
    times = read_numbers(table, name)
    # Two reductions clear most data without building a mask; a NaN fails both comparisons.
    if not (times.min() >= 0 and times.max() < np.inf):
        refuse(
            times < 0,
            f"Negative values in data: {name} has a negative time",
            "Count times from each unit's start, and write NaN for one that was not observed.",
        )
        if infinite is not None:
            refuse(times == np.inf, f"{name} has an infinite time (inf)", infinite)
    return times


def spread_times(values: Any, name: str, shape: tuple[int, ...], *, by_row: bool) -> Array:
    """Read one time for all, one a row, one a column or one a cell, as an array of `shape`.

    Two values for two pairs could be either; `by_row` decides.
    """
    table = as_table(values, name)
    count, n_rows = shape
    if table.shape not in {(), (n_rows,), (count,), (n_rows, 1), (1, count), (n_rows, count)}:
        raise ValueError(
            f"{name} has shape {table.shape}, for {n_rows:,} rows of {count} component(s). Give "
            "one number, one a row, one a component, or a table with one for every lifetime."
        )
    times = read_times(table, name)
    if table.shape == (count,) and not (by_row and n_rows == count):
        times = times.T
    return np.broadcast_to(times, shape)


def _read_column(column: Array, name: str, remedy: str | None) -> tuple[Array, set[str]]:
    if column.dtype.kind in "fiu":
        return column, {"number"}
    kind = _KINDS.get(column.dtype.kind)
    if kind == "duration":
        return _days(column, name), {kind}
    if kind is None:
        values, found = zip(*(_read_cell(cell, name) for cell in column.tolist()), strict=True)
    else:
        values, found = (), (kind,) * len(column)
    kinds = set(found)
    for kind, (cause, advice) in _REFUSED_KINDS.items():
        if kind in kinds:
            mask = np.array(found) == kind
            refuse(mask, f"{cause.format(name)}, such as '{column[mask][0]}',", remedy or advice)
    return np.array(values), kinds


def _read_cell(cell: Any, name: str) -> tuple[Any, str]:
    if is_blank(cell):
        return np.nan, "blank"
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1), "duration"
    if isinstance(cell, np.timedelta64):
        return _days(cell, name), "duration"
    for types, kind in _CELL_KINDS:
        if isinstance(cell, types):
            return np.nan, kind
    try:
        return float(cell), "number"
    except ValueError:
        return np.nan, "text"
    except TypeError as error:
        raise TypeError(f"{name} must have one number a cell; got {cell!r:.60}: {error}") from None


def _days(durations: Any, name: str) -> Any:
    unit = np.datetime_data(durations.dtype)[0]
    if unit in ("Y", "M", "generic") and not np.isnat(durations).all():
        raise ValueError(
            f"{name} has durations in the unit {unit!r}, which is no fixed number of days. Pass "
            "plain numbers in a unit of your choice."
        )
    return durations.astype("m8[D]") / _DAY if unit in ("Y", "M") else durations / _DAY
