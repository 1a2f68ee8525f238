"""Durations, which are read as days, and the warning where they meet plain numbers."""

import datetime

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._tables import Table, as_table, columns, is_blank

_DAY = np.timedelta64(1, "D")
# The key, in a dtype's metadata, of the range of the days that a builder made from durations.
_MARK = "skbivlife_days"


def to_days(durations: Array | np.timedelta64, name: str) -> Array:
    """Return NumPy's durations as days, refusing years and months."""
    unit = np.datetime_data(durations.dtype)[0]
    if unit in ("Y", "M", "generic") and not np.isnat(durations).all():
        raise ValueError(
            f"{name} has durations in the unit {unit!r}, which is no fixed number of days. Pass "
            "plain numbers in a unit of your choice."
        )
    return np.asarray((durations.astype("m8[D]") if unit in ("Y", "M") else durations) / _DAY)


def is_duration(values: Table) -> bool:
    """Tell whether one time or a table of them is durations, or days that were built from some."""
    table = as_table(values, "t")
    if isinstance(table, np.ndarray):
        return _holds_durations(table)
    return any(map(_holds_durations, columns(table)))


def mark_days(times: Array, *sources: Table) -> Array:
    """Return a builder's floats, which remember it if they were made from durations."""
    if not any(map(is_duration, sources)):
        return times
    return times.view(np.dtype(float, metadata={_MARK: _range(times)}))


def warn_if_duration(name: str, values: Table, in_days: bool, beside: str = "the times") -> None:
    """Warn if an argument is a duration, unless the data are known to be in days too."""
    if not in_days and is_duration(values):
        warn(
            f"{name} is a duration, which is read as days, but {beside} came as plain numbers, "
            f"whose unit is unknown. Give {name} as plain numbers in the same unit, such as "
            "duration / np.timedelta64(1, 'h') for hours."
        )


def warn_if_units_differ(**tables: tuple[Table, Array]) -> None:
    """Warn if only some tables are durations; each comes with the numbers read from it."""
    plain = [
        name
        for name, (table, times) in tables.items()
        if not is_duration(table) and ((times > 0) & (times < np.inf)).any()
    ]
    for name, (table, _) in tables.items():
        if plain:
            warn_if_duration(name, table, in_days=False, beside=plain[0])


def _holds_durations(column: Array) -> bool:
    if column.dtype.kind == "O":
        first = next((cell for cell in column.flat if not is_blank(cell)), None)
        return isinstance(first, datetime.timedelta | np.timedelta64)
    if column.dtype.metadata and _MARK in column.dtype.metadata:
        # The mark outlives arithmetic, but days that were rescaled leave their range.
        first_day, last_day = column.dtype.metadata[_MARK]
        low, high = _range(column)
        return bool(first_day <= low and high <= last_day)
    return column.dtype.kind == "m"


def _range(times: Array) -> tuple[float, float]:
    positive = times[times > 0]
    return float(positive.min(initial=np.inf)), float(positive.max(initial=0.0))
