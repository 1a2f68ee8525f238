"""Build the structured `censor` of field data: inspections and late entry."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._alignment import check_aligned
from skbivlife.data._durations import mark_days, warn_if_units_differ
from skbivlife.data._flags import read_flags
from skbivlife.data._inversion import warn_if_misnamed
from skbivlife.data._numbers import spread_times
from skbivlife.data._records import pack, read_ends, unpack
from skbivlife.data._tables import as_table, by_rows, columns, count_components, find_blanks


def from_intervals(lower: ArrayLike, upper: ArrayLike) -> tuple[Array, Array]:
    """Build lifetimes that are known to lie in intervals ``(lower, upper]``.

    Parameters
    ----------
    lower : array-like of shape (n, 2), (n, 1) or (n,)
        The last time seen working. 0 or missing: left-censored.
    upper : array-like, shaped like `lower`
        The first time seen failed. Infinite or missing: right-censored. Equal to `lower`: an
        exact failure. A component with both ends open was not observed.

    Returns
    -------
    X : ndarray, shaped like `lower`
        The time last seen: `upper` for a failure, `lower` for a survivor, NaN if not observed.
    censor : structured ndarray of shape (n,)
        With the fields ``censored``, ``lower`` and ``upper``.

    Examples
    --------
    >>> X, censor = from_intervals(lower=[0, 2, 5, 6], upper=[2, 4, 5, np.inf])
    >>> X.tolist(), censor["censored"].tolist()
    ([2.0, 4.0, 5.0, 6.0], [False, False, False, True])
    """
    lower_table = as_table(lower, "lower")
    upper_table = as_table(upper, "upper")
    count = count_components(lower_table, "lower", None)
    count_components(upper_table, "upper", count)
    shape = lower_table.shape
    if upper_table.shape[0] != shape[0]:
        raise ValueError(
            f"lower has {shape[0]:,} rows and upper has {upper_table.shape[0]:,}. Give both ends "
            "for every lifetime."
        )
    check_aligned(lower=lower, upper=upper)
    low, high = read_ends(lower_table, upper_table)
    warn_if_units_differ(lower=(lower_table, low), upper=(upper_table, high))
    censored = high == np.inf
    last_seen = np.where(censored, np.where(low > 0, low, np.nan), high)
    X = mark_days(by_rows(last_seen, shape), lower_table, upper_table)
    return X, pack({"censored": censored, "lower": low, "upper": high})


def with_entry(censor: ArrayLike | None, entry: ArrayLike) -> Array:
    """Add entry times to `censor`: a row is in the data only because it outlived them.

    This is left truncation. Times in `X` and `entry` are both ages, in the same unit.

    Parameters
    ----------
    censor : array-like of shape (n, 2), (n, 1) or (n,), structured array, bool or None
        Flags, or the `censor` of another builder; entry times already in it are replaced.
        None or False says that all failed, and then `entry` must be shaped like `X`.
    entry : float or array-like
        One age for all, one a row, one a component (shape (2,)), or one a lifetime
        (shape (n, 2)). Two ages for two pairs are one a row.

    Returns
    -------
    censor : structured ndarray of shape (n,)
        With the fields ``censored`` and ``entry``, and any interval ends and causes.

    Examples
    --------
    >>> censor = with_entry([[False, True], [False, False], [True, True]], entry=[0, 2, 5])
    >>> censor["entry"].tolist()
    [[0.0, 0.0], [2.0, 2.0], [5.0, 5.0]]
    """
    fields = unpack(as_table(False if censor is None else censor, "censor"))
    flags = fields.pop("censored")
    cause = {"cause": fields.pop("cause")} if "cause" in fields else {}
    if flags.shape == ():
        shape = as_table(entry, "entry").shape
        if shape == ():
            raise ValueError(
                "with_entry cannot tell the number of rows from two single values. Give censor "
                "or entry the shape of X, as in np.full(X.shape, entry)."
            )
        flags = np.broadcast_to(flags, shape)
    count_components(flags, "censor", None)
    check_aligned(censor=censor, entry=entry)
    blank = np.array([find_blanks(column) for column in columns(flags)])
    censored = read_flags(flags, "censor", blank)
    warn_if_misnamed(censor)
    # Whether a flag may be missing depends on X, so it stays missing until the two meet.
    lines = {"censored": np.where(blank, np.nan, censored) if blank.any() else censored}
    lines |= {name: np.atleast_2d(field.T) for name, field in fields.items() if name != "entry"}
    lines |= cause
    lines["entry"] = mark_days(spread_times(entry, "entry", blank.shape, by_row=True), entry)
    return pack(lines)
