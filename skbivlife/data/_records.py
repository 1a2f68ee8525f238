"""The structured form of `censor`, which carries interval ends and entry times."""

from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME
from skbivlife.data._tables import read_times, refuse

_LAYOUTS = (
    {"censored"},
    {"censored", "entry"},
    {"censored", "lower", "upper"},
    {"censored", "lower", "upper", "entry"},
)


def same_time(a: Array, b: Array) -> Array:
    """Mark the times that differ by rounding error at most."""
    return np.maximum(a, b) * (1 - SAME_TIME) <= np.minimum(a, b)


def pack(fields: dict[str, Array]) -> Array:
    """Join arrays that have one line a component into one record a row."""
    count, n_rows = fields["censored"].shape
    cell = (2,) if count == 2 else ()
    records = np.empty(n_rows, dtype=[(name, lines.dtype, cell) for name, lines in fields.items()])
    for name, lines in fields.items():
        records[name] = lines.T.reshape(n_rows, *cell)
    return records


def unpack(table: Any) -> dict[str, Any]:
    """Split `censor` into its fields; plain flags are the one field "censored"."""
    names = table.dtype.names if isinstance(table, np.ndarray) else None
    if names is None:
        return {"censored": table}
    if "censored" not in names and len(names) == 2 and table.dtype[0].kind == "b":
        raise ValueError(
            f"censor looks like scikit-survival's y (fields {names}), where True means failed. "
            f"Pass y[{names[1]!r}] as X and ~y[{names[0]!r}] as censor."
        )
    if set(names) not in _LAYOUTS or table.ndim != 1:
        raise ValueError(
            f"censor is a structured array of shape {table.shape} with the fields {names}. It "
            "must have one record a row, with 'censored' and optionally 'entry' and both of "
            "'lower' and 'upper'. Build it with from_intervals or with_entry in skbivlife.data."
        )
    return {name: table[name] for name in names}


def read_ends(lower_table: Any, upper_table: Any) -> tuple[Array, Array]:
    """Return new, ordered interval ends, one line a component; a missing end is an open one."""
    lower = read_times(lower_table, "lower", infinite="Give the last time seen working.")
    upper = read_times(upper_table, "upper")
    lower[np.isnan(lower)] = 0.0
    upper[np.isnan(upper)] = np.inf
    np.copyto(lower, upper, where=same_time(lower, upper))
    refuse(
        lower > upper,
        "lower is above upper",
        "Give the last time seen working as lower and the first time seen failed as upper; "
        "upper is infinite for a survivor.",
    )
    return lower, upper
