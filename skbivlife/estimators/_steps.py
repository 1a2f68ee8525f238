"""Check what the steps of a pipeline did to the times, which `censor` does not follow."""

from collections.abc import Sequence

import numpy as np
from sklearn.base import BaseEstimator

from skbivlife._utils import Array, warn
from skbivlife.data._alignment import check_same_index, compare_names
from skbivlife.data._numbers import read_numbers
from skbivlife.data._sample import Sample
from skbivlife.data._tables import Table, as_table, column_names, columns

# The steps treat all rows alike, so this many show what they do.
_N_ROWS = 500


def review_steps(
    steps: Sequence[BaseEstimator], X: Table, censor: Table, sample_weight: Table, sample: Sample
) -> None:
    """Warn if the steps swapped or distorted the pairs of `X`, of which they made `sample`."""
    # Most transformers drop the index, and with it the estimator's own check.
    check_same_index(X=X, censor=censor, sample_weight=sample_weight)
    if len(sample.time) == 1 or sample.covariates is not None or sample.upper is not None:
        return
    table = as_table(X, "X")
    kept = slice(None, None, max(len(sample) // _N_ROWS, 1))
    rows = np.arange(len(sample))[kept] if sample.positions is None else sample.positions[kept]
    if len(table.shape) != 2 or not rows.size or rows.max() >= table.shape[0]:
        return
    raw = {
        j: read_numbers(column[rows], "X")[0]
        for j, column in enumerate(columns(table))
        if column.dtype.kind in "fium"
    }
    times = np.where(sample.observed[:, kept], sample.time[:, kept], np.nan)
    sources = [[j for j in raw if _follows(time, raw[j])] for time in times]
    if list(map(len, sources)) != [1, 1] or sources[0] == sources[1]:
        return
    (first,), (second,) = sources
    has_flags = as_table(censor, "censor").shape and (sample.failed != sample.failed[::-1]).any()
    if has_flags and _are_crossed(table, censor, first, second):
        warn(
            "The pipeline reorders the columns of X, but no step can reorder those of censor, so "
            "each time gets its mate's flag. Keep the times in the order of the flags. If censor "
            "is in the new order already, pass both as data frames with matching names, such as "
            "time1, time2 and censored2, censored1."
        )
    parted = (raw[first] == raw[second]) & (abs(times[0] - times[1]) > 0)
    has_two_scales = any(np.unique(getattr(step, "scale_", 1.0)).size > 1 for step in steps)
    if parted.any() or (has_two_scales and table.shape[1] == 2):
        warn(
            "The pipeline rescales each column of times in its own way, so that ties, shared ends "
            "of follow-up and the order of a pair's failures are lost. Leave the scaler out, "
            "since no fit needs one, or divide both columns by one number."
        )


def _follows(time: Array, column: Array) -> bool:
    """Tell whether the times rise with a column of the raw table, as after any change of unit."""
    known = ~np.isnan(time)
    if np.isnan(column[known]).any():
        return False
    order = np.argsort(column[known])
    column = column[known][order]
    time = time[known][order]
    rise = np.diff(time)
    rounding = 1e-9 * time[1:]
    return bool(((rise >= -rounding) & ((np.diff(column) > 0) | (rise <= rounding))).all())


def _are_crossed(table: Table, censor: Table, first: int, second: int) -> bool:
    """Tell whether two columns of a table, by position, are in the other order than `censor`."""
    names = column_names(table)
    flag_names = column_names(censor)
    if names and len(flag_names) == 2:
        relation = compare_names([names[first], names[second]], flag_names)
        if relation != "unrelated":
            return relation == "crossed"
    # Without names, only a table of just the two times says which order the flags have.
    return (first, second) == (1, 0) and table.shape[1] == 2
