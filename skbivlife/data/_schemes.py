"""Censor complete lifetimes as a life test would."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, check_count
from skbivlife.data._alignment import check_aligned
from skbivlife.data._durations import is_duration, mark_days, warn_if_duration
from skbivlife.data._numbers import spread_times
from skbivlife.data._tables import as_table, by_rows, refuse
from skbivlife.data._validation import check_sample


def censor_type1(X: ArrayLike, limits: ArrayLike) -> tuple[Array, Array]:
    """Stop watching at fixed times (type I censoring).

    Parameters
    ----------
    X : array-like of shape (n, 2), (n, 1) or (n,)
        Complete lifetimes.
    limits : float or array-like
        The stopping time: one for all, one a component (shape (2,)), one a row, or one a
        lifetime. Infinity sets no limit. Two limits for two pairs are one a component.

    Returns
    -------
    X, censor : ndarray, shaped like `X`
        A lifetime equal to its limit counts as a failure.

    Examples
    --------
    >>> X, censor = censor_type1([[1, 7], [6, 2], [3, 4]], limits=[5, 4])
    >>> X.tolist(), censor.tolist()
    ([[1.0, 4.0], [5.0, 2.0], [3.0, 4.0]], [[False, True], [True, False], [False, False]])
    """
    time = _read_complete(X, None)
    stop = spread_times(limits, "limits", time.shape, by_row=False)
    check_aligned(X=X, limits=limits)
    warn_if_duration("limits", limits, is_duration(X))
    refuse(np.isnan(stop), "limits is missing", "Use infinity where there is no limit.")
    return _stop_at(time, stop, X)


def censor_type2(X: ArrayLike, n_failures: int) -> tuple[Array, Array]:
    """Stop watching after a fixed number of failures (type II censoring).

    Parameters
    ----------
    X : array-like of shape (n, 2), (n, 1) or (n,)
        Complete lifetimes.
    n_failures : int
        The test stops when this many rows have failed; a pair has failed when both its
        components have. Failures tied with the last one are seen too.

    Returns
    -------
    X, censor : ndarray, shaped like `X`

    Examples
    --------
    >>> X, censor = censor_type2([5, 1, 9, 3], n_failures=2)
    >>> X.tolist(), censor.tolist()
    ([3.0, 1.0, 3.0, 3.0], [True, False, True, False])
    """
    time = _read_complete(X, None)
    check_count("n_failures", n_failures, 1, time.shape[1])
    stop = np.partition(time.max(axis=0), n_failures - 1)[n_failures - 1]
    return _stop_at(time, stop, X)


def censor_series(X: ArrayLike) -> tuple[Array, Array]:
    """Stop watching each pair at its first failure, as in a series system.

    Parameters
    ----------
    X : array-like of shape (n, 2)
        Complete lifetimes.

    Returns
    -------
    X, censor : ndarray of shape (n, 2)
        Both columns of `X` hold the system's lifetime. In a tie both components failed.

    Examples
    --------
    >>> X, censor = censor_series([[1, 7], [4, 4]])
    >>> X.tolist(), censor.tolist()
    ([[1.0, 1.0], [4.0, 4.0]], [[False, True], [False, False]])
    """
    time = _read_complete(X, 2)
    return _stop_at(time, time.min(axis=0), X)


def _read_complete(X: ArrayLike, n_components: int | None) -> Array:
    sample = check_sample(X, False, n_components=n_components)
    refuse(~sample.failed, "X has a missing time (NaN)", "Censoring needs complete lifetimes.")
    return sample.time


def _stop_at(time: Array, stop: Array, X: ArrayLike) -> tuple[Array, Array]:
    shape = as_table(X, "X").shape
    return mark_days(by_rows(np.minimum(time, stop), shape), X), by_rows(time > stop, shape)
