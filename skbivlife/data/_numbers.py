"""Read numbers and times from the cells of a table, and say what any other cell is."""

import datetime
import re

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._durations import to_days
from skbivlife.data._tables import Table, as_table, columns, is_blank, refuse

_COLUMN_KINDS = {"m": "duration", "M": "date", "b": "flag", "c": "complex"}
_CELL_KINDS = (
    ((bool, np.bool_), "flag"),
    ((complex, np.complexfloating), "complex"),
    ((datetime.date, datetime.time, np.datetime64), "date"),
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TEXT_KINDS = {
    "survivor's mark": re.compile(r"(>=?|\u2265)\s*[\d.,]+|[\d.,]+\s*[+*]"),
    "bound": re.compile(r"(<=?|\u2264)\s*[\d.,]+|[\d.,]+\s*(-|\u2013|to)\s*[\d.,]+"),
    "date as text": re.compile(
        rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ t].*)?"
        rf"|(\d+[-/. ]+)?{_MONTH}[-/., ]+\d.*"
    ),
    "duration as text": re.compile(r"(\d+ days?,? )?\d+:\d\d(:[\d.]+)?|\d+ days?"),
}
# The cause and the remedy. Marks come before other text, whose remedy would lose their rows.
_REFUSED_KINDS = {
    "survivor's mark": (
        "{} has a time with the mark of a survivor",
        "Split the mark off, and do not read these cells as missing. In pandas: censor = "
        "text.str.contains('[+*>]') and times = text.str.strip('+*>= ').astype(float).",
    ),
    "bound": (
        "{} has a range or an upper bound",
        "Put its two ends in two columns, with 0 for an open lower end, and pass them to "
        "skbivlife.data.from_intervals.",
    ),
    "date as text": (
        "{} has dates as text",
        "Read them as dates, for example with pandas.to_datetime, and subtract each unit's "
        "start: durations are read as days.",
    ),
    "duration as text": (
        "{} has durations as text",
        "Convert them, for example with pandas.to_timedelta: durations are read as days.",
    ),
    "text": (
        "{} has text that is not a number",
        "Use a decimal point, no unit and no thousands separator. pandas.read_csv takes "
        "decimal=',', thousands= and, for marks that mean not observed, na_values=. A unit that "
        "has not failed needs the time at which it was last seen working.",
    ),
    "date": (
        "{} has dates or clock times",
        "Subtract each unit's start from them: durations are read as days.",
    ),
    "flag": ("{} has flags where numbers belong", "Times go in X, and flags after it in censor."),
    "complex": ("Complex data not supported: {} has complex numbers", "Pass real numbers."),
}


def read_numbers(table: Table, name: str, remedy: str | None = None) -> Array:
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


def read_times(table: Table, name: str, *, infinite: str | None = None) -> Array:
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


def spread_times(values: Table, name: str, shape: tuple[int, ...], *, by_row: bool) -> Array:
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
    """Return the numbers of one column, and the kinds of cell that it has."""
    if column.dtype.kind in "fiu":
        return column, {"number"}
    column_kind = _COLUMN_KINDS.get(column.dtype.kind)
    if column_kind == "duration":
        return to_days(column, name), {column_kind}
    if column_kind is None:
        cells = [_read_cell(cell, name) for cell in column.tolist()]
    else:
        cells = [(np.nan, column_kind)] * len(column)
    values, cell_kinds = zip(*cells, strict=True)
    kinds = set(cell_kinds)
    for kind, (cause, advice) in _REFUSED_KINDS.items():
        if kind in kinds:
            mask = np.array(cell_kinds) == kind
            refuse(mask, f"{cause.format(name)}, such as '{column[mask][0]}',", remedy or advice)
    return np.array(values), kinds


def _read_cell(cell: object, name: str) -> tuple[float, str]:
    """Return the number in a cell, or NaN, and the cell's kind."""
    if is_blank(cell):
        return np.nan, "blank"
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1), "duration"
    if isinstance(cell, np.timedelta64):
        return float(to_days(cell, name)), "duration"
    for types, kind in _CELL_KINDS:
        if isinstance(cell, types):
            return np.nan, kind
    try:
        return float(cell), "number"  # type: ignore[arg-type]
    except ValueError:
        text = str(cell).strip().lower()
        return np.nan, next((k for k, form in _TEXT_KINDS.items() if form.fullmatch(text)), "text")
    except TypeError as error:
        raise TypeError(f"{name} must have one number a cell; got {cell!r:.60}: {error}") from None
