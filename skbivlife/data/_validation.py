"""Check the user's input once, and turn it into a Sample."""

from typing import Any

import numpy as np

from skbivlife._utils import Array, name_rows, warn
from skbivlife.data._flags import check_flag_shape, read_flags, warn_if_misnamed
from skbivlife.data._records import read_ends, same_time, shown_times, unpack
from skbivlife.data._sample import MASKED, Sample
from skbivlife.data._tables import (
    as_table,
    check_aligned,
    count_components,
    read_numbers,
    read_times,
    refuse,
)

_BLOCK = 1 << 15


def check_sample(
    X: Any, censor: Any = None, sample_weight: Any = None, *, n_components: int | None
) -> Sample:
    """Check times, flags and weights, and return a copy that has every row, in order.

    `n_components` is 1, 2, or None to take it from `X`.
    """
    time = read_lifetimes(as_table(X, "X"), "X", n_components)
    check_aligned(X=X, censor=censor, sample_weight=sample_weight)
    missing = np.isnan(time)
    time[missing] = 0.0
    fields = unpack(as_table(False if censor is None else censor, "censor"))
    cause = fields.pop("cause", None)
    flags = fields["censored"]
    if flags.shape == ():
        flags = np.broadcast_to(flags, time.shape[::-1])
    for table in (fields | {"censored": flags}).values():
        check_flag_shape(table, "censor", time.shape)
    failed = read_flags(flags, "censor", missing)
    np.logical_not(failed, out=failed)

    upper = entry = None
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
    weight = _read_weights(sample_weight, time.shape[1])
    return Sample(time, failed, weight, upper, entry, cause)


def read_lifetimes(table: Any, name: str, n_components: int | None) -> Array:
    """Return new times, one line a component, that are finite and not negative, or NaN."""
    count_components(table, name, n_components)
    remedy = "For a unit that never failed, give the last time seen working and flag it censored."
    return read_times(table, name, infinite=remedy)


def warn_if_inverted(censor: Any, sample: Sample) -> None:
    """Warn if the names or the pattern of the flags suggest that True stands for failed."""
    warn_if_misnamed(censor)
    for time, failed, exact in zip(sample.time, sample.failed, sample.exact, strict=True):
        last = time.max()
        pile = exact & (time == last)
        if _looks_like_survivors(pile, time, failed, sample.weight):
            warn(
                f"censor looks inverted: most failures are at the last time, {last:g} "
                f"({name_rows(pile)}), while the survivors are spread out before it. True or 1 "
                "in censor means still working; if yours means failed, pass the opposite flags. "
                "If they are right, silence this with "
                "warnings.filterwarnings('ignore', 'censor looks inverted')."
            )
            return


def _looks_like_survivors(pile: Array, time: Array, failed: Array, weight: Array) -> bool:
    size = weight[pile].sum()
    if size < 4 or 2 * size <= weight[failed].sum():
        return False
    survivors = ~failed & (time > 0) & (weight > 0)
    times, place = np.unique(time[survivors], return_inverse=True)
    counts = np.bincount(place, weight[survivors])
    if times.size < 4 or 2 * counts.max() >= counts.sum():
        return False
    # Sharp wear-out, once rounded, makes a true pile; its other failures come just before it.
    others = time[failed & ~pile & (weight > 0)]
    return others.size == 0 or bool(others.min() < times[times.size // 2])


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
    # Blocks keep the temporaries small.
    for start in range(0, time.shape[1], _BLOCK):
        block = time[:, start : start + _BLOCK]
        np.copyto(block, np.minimum(*block), where=same_time(*block))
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


def _read_weights(sample_weight: Any, n_rows: int) -> Array:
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


def one_censor(*places: Any) -> Any:
    """Return `censor` from the one place, such as scikit-learn's `y`, in which it was given."""
    given = [flags for flags in places if flags is not None]
    if len(given) > 1:
        raise TypeError("censor was given twice: it takes the place of y, so pass only one.")
    return given[0] if given else None
