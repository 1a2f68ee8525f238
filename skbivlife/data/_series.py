"""Build pairs from series systems, which stop at their first failure."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, name_rows, warn
from skbivlife.data._alignment import check_aligned
from skbivlife.data._blanks import warn_of_lost_failures, warn_of_lost_survivors
from skbivlife.data._durations import mark_days, warn_if_units_differ
from skbivlife.data._flags import read_answers
from skbivlife.data._numbers import read_numbers, read_times
from skbivlife.data._records import pack, same_time
from skbivlife.data._sample import BOTH, MASKED
from skbivlife.data._tables import as_table, columns, count_components, refuse
from skbivlife.data._validation import read_lifetimes

_CAUSES = (
    "Use 1 or 2 for the component that failed, 3 for both at once and 0 for still working. "
    "Mark the systems that failed through an unknown cause with masked=."
)


def from_series(
    time: ArrayLike,
    cause: ArrayLike,
    *,
    masked: ArrayLike | None = None,
    since: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """Build pairs from series systems, which stop at their first failure.

    Parameters
    ----------
    time : array-like of shape (n,)
        When each system failed, was found failed, or was last seen working.
    cause : array-like of shape (n,)
        1 or 2 for the component that failed, 3 for both at once, 0 for still working.
    masked : array-like of shape (n,), optional
        True where the system failed and nobody found out why; its `cause` is ignored. The fits
        assume that masking does not depend on the cause: a system is as likely to stay unopened
        whichever component failed.
    since : array-like of shape (n,), optional
        The last inspection that a failed system passed, so that it failed in
        ``(since, time]``. It is 0 if the system passed none, and `time` if the moment of
        failure is known. It is ignored for a system that is still working.

    Returns
    -------
    X : ndarray of shape (n, 2)
        `time`, in both columns.
    censor : ndarray of shape (n, 2), or structured ndarray of shape (n,)
        Plain flags, unless `masked` or `since` is given. The records then have the fields
        ``censored`` and ``cause``, and with `since` also ``lower`` and ``upper``. Pass them on
        whole, since the flags alone would show a masked failure as a tie.

    Examples
    --------
    >>> X, censor = from_series([4, 9], cause=[2, 0])
    >>> X.tolist(), censor.tolist()
    ([[4.0, 4.0], [9.0, 9.0]], [[True, False], [True, True]])

    Two systems that were found failed at an inspection, of which one was never opened:

    >>> X, censor = from_series([6, 9], cause=[1, None], masked=[False, True], since=[3, 6])
    >>> censor["lower"].tolist(), censor["upper"].tolist()
    ([[3.0, 3.0], [6.0, 6.0]], [[6.0, inf], [9.0, 9.0]])
    """
    times = read_lifetimes(as_table(time, "time"), "time", 1)[0]
    cause_column = _one_a_system(cause, "cause", times.size)
    check_aligned(time=time, cause=cause, masked=masked, since=since)
    missing = np.isnan(times)
    unknown = np.zeros(times.size, dtype=bool)
    if masked is not None:
        unknown = read_answers(_one_a_system(masked, "masked", times.size), "masked", ~missing)
    causes = _read_causes(cause_column, unknown, missing)
    causes[missing] = 0

    X = mark_days(np.column_stack([times, times]), time)
    censored = np.array([np.isin(causes, (0, 2)), np.isin(causes, (0, 1))])
    if masked is None and since is None:
        return X, np.ascontiguousarray(censored.T)
    fields = {"censored": censored}
    marked = causes == MASKED
    if since is not None:
        passed = read_times(_one_a_system(since, "since", times.size), "since")[0]
        warn_if_units_differ(time=(time, times), since=(since, passed))
        lower = _last_seen_working(passed, times, causes > 0)
        _warn_of_masked_survivors(causes, lower < times)
        fields["lower"] = np.array([lower, lower])
        fields["upper"] = np.where(censored, np.inf, times)
        marked |= lower < times
    return X, pack(fields | {"cause": causes * marked})


def _one_a_system(values: ArrayLike, name: str, n_rows: int) -> Array:
    """Return the one column of an argument that must match `time`."""
    table = as_table(values, name)
    count_components(table, name, 1)
    if table.shape[0] != n_rows:
        raise ValueError(
            f"{name} has {table.shape[0]:,} rows and time has {n_rows:,}. Give one "
            f"{name if name == 'cause' else 'value'} a time."
        )
    return columns(table)[0]


def _read_causes(column: Array, masked: Array, missing: Array) -> Array:
    """Return the codes of `Sample.cause`, for every row."""
    if column.dtype.kind in "OUS":
        # The cause of a masked row may be any word, such as "unknown".
        column = np.where(masked, np.array(None), column)
    codes = read_numbers(column, "cause", _CAUSES)[0]
    known = np.isin(codes, (0, 1, 2, BOTH))
    refuse(~(known | masked | missing), "cause is missing or not 0, 1, 2 or 3", _CAUSES)
    if missing.any():
        warn_of_lost_failures(missing & (masked | (known & (codes > 0))))
        working = ~masked & (codes == 0)
        blank = working & missing
        warn_of_lost_survivors(blank, blank.sum(), (working & ~missing).sum())
    return np.where(masked, MASKED, np.where(known, codes, 0)).astype(np.int8)


def _warn_of_masked_survivors(causes: Array, inspected: Array) -> None:
    """Warn if the working systems seem to have been masked, because their causes were blank."""
    masked = causes == MASKED
    passed_last = masked & ~inspected
    # A system with cause 0 is never in `inspected`, so this also says that there is none.
    known_are_inspected = inspected.any() and inspected[~masked].all()
    if passed_last.any() and known_are_inspected:
        warn(
            f"No system is still working, and masked is true in {name_rows(passed_last)}, where "
            "since gives no earlier inspection. These count as failures. If they were still "
            "working, give them cause 0 and masked=False."
        )


def _last_seen_working(since: Array, times: Array, failed: Array) -> Array:
    """Return when each system was last seen working."""
    blank = failed & np.isnan(since)
    if blank.any():
        warn(
            f"since is missing beside a failure in {name_rows(blank)}, so time is read as the "
            "moment of failure. If it is, set since to time there. If the system was found "
            "failed at its first inspection, set since to 0."
        )
    inspected = failed & ~blank & ~same_time(since, times)
    refuse(
        inspected & (since > times),
        "since is after time",
        "Give the age at the last inspection passed as since, and the age at which the system "
        "was found failed as time.",
    )
    return np.where(inspected, since, np.nan_to_num(times))
