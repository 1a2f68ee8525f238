"""The structured form of `censor`, which carries interval ends, entry times and causes."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._numbers import read_times
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.data._tables import Table, refuse

_LAYOUTS = ({"censored"}, {"censored", "lower", "upper"})
_OPTIONAL_FIELDS = {"entry", "cause"}


def same_time(a: Array, b: Array) -> Array:
    """Mark the times that differ by rounding error at most."""
    return np.maximum(a, b) * (1 - SAME_TIME) <= np.minimum(a, b)


def pack(fields: dict[str, Array]) -> Array:
    """Join arrays that have one line a component, or one value a row, into one record a row."""
    n_rows = fields["censored"].shape[1]
    cells = {name: (2,) if lines.shape == (2, n_rows) else () for name, lines in fields.items()}
    records = np.empty(n_rows, dtype=[(name, fields[name].dtype, cells[name]) for name in fields])
    for name, lines in fields.items():
        records[name] = lines.T.reshape(n_rows, *cells[name])
    return records


def is_survival_array(table: Array) -> bool:
    """Tell whether a structured array is laid out like scikit-survival's (event, time)."""
    names = table.dtype.names or ()
    return len(names) == 2 and "censored" not in names and table.dtype[0].kind == "b"


def unpack(table: Table) -> dict[str, Table]:
    """Split `censor` into its fields; plain flags are the one field "censored"."""
    names = table.dtype.names if isinstance(table, np.ndarray) else None
    if names is None:
        return {"censored": table}
    if is_survival_array(table):
        raise ValueError(
            f"censor looks like scikit-survival's y (fields {names}), where True means failed. "
            f"Pass y[{names[1]!r}] as X and ~y[{names[0]!r}] as censor."
        )
    if {"time", "censored"} <= set(names):
        raise ValueError(
            "censor is a target from as_target, which is the y of AFTRegressor. Without "
            "covariates, pass the times and the censor that it was built from."
        )
    if set(names) - _OPTIONAL_FIELDS not in _LAYOUTS or table.ndim != 1:
        raise ValueError(
            f"censor is a structured array of shape {table.shape} with the fields {names}. It "
            "must have one record a row, with 'censored' and optionally 'entry', 'cause' and both "
            "of 'lower' and 'upper'. Build it with from_intervals, from_series or with_entry in "
            "skbivlife.data."
        )
    return {name: table[name] for name in names}


def split_sample(sample: Sample) -> tuple[Array, dict[str, Array]]:
    """Return the times and the fields of `censor` that `check_sample` reads as this sample."""
    time = shown_times(sample.time, sample.ends, sample.cause)
    fields = {"censored": ~sample.failed}
    if (sample.failed & (sample.time < sample.ends)).any():
        fields["lower"] = sample.time
        fields["upper"] = sample.ends
    if sample.entry is not None:
        fields["entry"] = sample.entry
    if sample.cause is not None:
        fields["cause"] = sample.cause
    return np.where(sample.observed, time, np.nan), fields


def shown_times(lower: Array, upper: Array, cause: Array | None) -> Array:
    """Return the `X` that goes with interval ends: when each was found failed, or last seen."""
    time = np.where(upper < np.inf, upper, lower)
    return time if cause is None else np.where(cause > 0, upper.min(axis=0), time)


def read_ends(lower_table: Table, upper_table: Table) -> tuple[Array, Array]:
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
