"""Check the user's input once, and turn it into a Sample."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array, warn
from skbivlife.data._alignment import check_aligned
from skbivlife.data._blanks import review_blanks, review_empty_rows
from skbivlife.data._durations import is_duration, warn_if_duration
from skbivlife.data._flags import check_flag_shape, read_flags, stated_flags
from skbivlife.data._inversion import (
    refuse_flags_as_times,
    warn_if_misnamed,
    warn_of_inverted_pattern,
)
from skbivlife.data._numbers import read_numbers, read_times
from skbivlife.data._records import read_ends, same_time, shown_times, unpack
from skbivlife.data._sample import MASKED, SAME_TIME, Sample, Source
from skbivlife.data._tables import Table, as_table, count_components, refuse

_Flags = TypeVar("_Flags")


def check_sample(
    X: Table, censor: Table = None, sample_weight: Table = None, *, n_components: int | None
) -> Sample:
    """Check times, flags and weights, and return a copy that has every row, in order.

    `n_components` is 1, 2, or None to take it from `X`.
    """
    fields = unpack(as_table(False if censor is None else censor, "censor"))
    table = as_table(X, "X")
    time = read_lifetimes(table, "X", n_components)
    check_aligned(X=X, censor=censor, sample_weight=sample_weight)
    if censor is None and len(time) == 2:
        refuse_flags_as_times(time, X)
    missing = np.isnan(time)
    source = Source(in_days=is_duration(table))
    if "entry" in fields:
        warn_if_duration("entry", fields["entry"], source.in_days)
    sample = _assemble(time, missing, fields, _read_weights(sample_weight, time.shape[1]), source)
    if not np.count_nonzero(missing):
        return sample

    flags = fields["censored"]
    lost_failures = 0.0
    if censor is None:
        review_empty_rows(sample, missing)
    elif flags.shape != ():
        booleans = isinstance(flags, np.ndarray) and flags.dtype.kind == "b"
        lost_failures = review_blanks(sample, *stated_flags(flags, missing), booleans=booleans)
    empty_rows = sample.count(missing.all(axis=0))
    return replace(sample, source=Source(source.in_days, empty_rows, lost_failures))


def _assemble(
    time: Array, missing: Array, fields: dict[str, Table], weight: Array, source: Source
) -> Sample:
    """Join the times, which are changed in place, with the fields of `censor`."""
    time[missing] = 0.0
    flags = fields["censored"]
    if flags.shape == ():
        flags = np.broadcast_to(flags, time.shape[::-1])
    for name, table in (fields | {"censored": flags}).items():
        if name != "cause":
            check_flag_shape(table, "censor", time.shape)
    failed = read_flags(flags, "censor", missing)
    np.logical_not(failed, out=failed)

    upper = entry = None
    cause = fields.get("cause")
    if "lower" in fields:
        lower, upper = read_ends(fields["lower"], fields["upper"])
        _check_ends(time, failed, lower, upper, cause)
        time = lower
    if len(time) == 2:
        _snap_pairs(time, upper)
    if cause is not None:
        upper = np.where(failed, time, np.inf) if upper is None else upper
        cause = _read_cause(cause, time, failed, upper)
    if "entry" in fields:
        entry = read_times(fields["entry"], "entry")
        if cause is not None and upper is not None:
            _raise_series_to_entry(entry, time, upper, cause)
        entry = _apply_entry(entry, time, failed, upper, missing)
    if cause is None and upper is not None and np.array_equal(upper == time, failed):
        upper = None
    return Sample(time, failed, weight, upper, entry, cause, source=source)


def read_lifetimes(table: Table, name: str, n_components: int | None) -> Array:
    """Return new times, one line a component, that are finite and not negative, or NaN."""
    count_components(table, name, n_components)
    remedy = "For a unit that never failed, give the last time seen working and flag it censored."
    time = read_times(table, name, infinite=remedy)
    if _ends_in_total(time):
        warn(
            f"The last row of {name} is the sum of the others, like a spreadsheet's total, but it "
            "is read as a lifetime. Drop it; or if it is one, move it to another row."
        )
    return time


def _ends_in_total(time: Array) -> bool:
    """Tell whether the last of many rows holds the sum of each column."""
    # The first rows clear nearly all data; below 10 rows, a sum can be chance.
    if time.shape[1] < 10 or sum(time[0, :9].tolist()) > time[0, -1] * (1 + 1e-9):
        return False
    total = np.nansum(time[:, :-1], axis=1)
    return bool(total.all() and np.allclose(time[:, -1], total, rtol=1e-9, atol=0))


def warn_if_inverted(censor: Table, sample: Sample) -> None:
    """Warn if the names or the pattern of the flags suggest that True stands for failed."""
    if censor is not None and not warn_if_misnamed(censor):
        warn_of_inverted_pattern(sample)


def warn_if_normalised(sample: Sample) -> None:
    """Warn of weights that are shares, where they are about to be read as counts."""
    if len(sample) > 1 and abs(sample.weight.sum() - 1) < 1e-6:
        warn(
            "sample_weight sums to 1, but a weight is the number of copies of its row, so the "
            "standard errors and intervals will be those of a single row. Multiply the weights "
            "by the number of units that were observed."
        )


def _check_ends(
    time: Array, failed: Array, lower: Array, upper: Array, cause: Array | None
) -> None:
    refuse(
        ~same_time(time, shown_times(lower, upper, cause)),
        "X does not match the interval ends stored in censor",
        "Pass X as from_intervals or from_series returned it. To change the unit, rescale the "
        "times before that call, not X in a pipeline step.",
    )
    refuse(
        failed != (upper < np.inf),
        "censor['censored'] contradicts censor['upper'], which is infinite just for survivors,",
        "Build censor again with from_intervals.",
    )


def _read_cause(codes: Array, time: Array, failed: Array, upper: Array) -> Array | None:
    """Return `Sample.cause`, if the marked rows are those of series systems."""
    if not codes.any():
        return None
    found = upper.min(axis=0)
    is_system = (time[0] == time[-1]) & (upper == np.where(failed, found, np.inf)).all(axis=0)
    blamed = np.where(codes == MASKED, failed.all(axis=0), codes == failed[0] + 2 * failed[-1])
    refuse(
        (codes != 0) & ~(is_system & blamed & (len(time) == 2)),
        "censor['cause'] marks a series system, but X and the flags are not those of one,",
        "Pass X and censor as from_series returned them, with one time in both columns.",
    )
    cause = (codes * ((codes == MASKED) | (time[0] < found))).astype(np.int8)
    return cause if cause.any() else None


def _raise_series_to_entry(entry: Array, time: Array, upper: Array, cause: Array) -> None:
    """Start a system's interval at its entry, in place: both components were working then."""
    latest = entry.max(axis=0)
    found = upper.min(axis=0)
    inside = (cause > 0) & (time[0] < latest) & (latest < found) & ~same_time(latest, found)
    np.copyto(time, latest, where=inside)


def _snap_pairs(time: Array, upper: Array | None) -> None:
    """Make nearly equal times of a row equal, in place, so that == finds ties and order."""
    for rows in blocks(time.shape[1]):
        first, second = block = time[:, rows]
        earlier = np.minimum(first, second)
        np.copyto(block, earlier, where=np.maximum(first, second) * (1 - SAME_TIME) <= earlier)
    if upper is not None:
        np.copyto(upper, time[::-1], where=same_time(upper, time[::-1]))
        np.copyto(upper, np.minimum(*upper), where=same_time(*upper))
        np.copyto(upper, time, where=same_time(upper, time))


def _apply_entry(
    entry: Array, time: Array, failed: Array, upper: Array | None, missing: Array
) -> Array | None:
    """Check entry times, and raise the lower ends of intervals to them in place."""
    entry[(np.isnan(entry) & missing) | missing.all(axis=0)] = 0.0
    refuse(
        np.isnan(entry),
        "entry is missing beside a real time",
        "Use 0 for a component that was watched from its start.",
    )
    refuse(
        missing & (entry > 0),
        "entry is after exit for a component that has no time",
        "If that component had to outlive its entry for the row to be in the data, record it as "
        "censored at its entry. If it played no part, give it entry 0.",
    )
    np.copyto(entry, time, where=same_time(entry, time))
    late = entry > time
    if upper is not None:
        late &= ~failed | (entry > upper) | same_time(entry, upper)
    refuse(
        late,
        "entry is after exit",
        "Both are ages in one unit, counted from the component's start: X is not the time since "
        "entry, and a pipeline step that rescales X does not rescale entry.",
    )
    np.maximum(time, entry, out=time)
    return entry if entry.any() else None


def _read_weights(sample_weight: Table, n_rows: int) -> Array:
    if sample_weight is None:
        return np.ones(n_rows)
    table = as_table(sample_weight, "sample_weight")
    if table.shape == ():
        table = np.broadcast_to(table, n_rows)
    if table.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(
            f"sample_weight has shape {table.shape}, and X has {n_rows:,} rows. Give one weight "
            "a row."
        )
    if isinstance(table, np.ndarray) and table.dtype.kind == "b":
        table = table.view(np.uint8)
    remedy = "A weight is the number of copies of its row; 0 leaves the row out."
    weight = read_numbers(table, "sample_weight", remedy)[0]
    if not (weight.min() >= 0 and 0 < weight.max() < np.inf):
        refuse(~np.isfinite(weight), "sample_weight is missing (NaN) or infinite", remedy)
        refuse(weight < 0, "Negative values in data: sample_weight is negative", remedy)
        raise ValueError(f"sample_weight is zero in every row. {remedy}")
    return weight


def one_censor(*places: _Flags | None) -> _Flags | None:
    """Return `censor` from the one place, such as scikit-learn's `y`, in which it was given."""
    given = [flags for flags in places if flags is not None]
    if len(given) > 1:
        raise TypeError("censor was given twice: it takes the place of y, so pass only one.")
    return given[0] if given else None
