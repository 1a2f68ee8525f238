"""Build the input format from the records of life tests."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, check_count
from skbivlife.data._tables import (
    MAX_ROWS,
    as_table,
    check_aligned,
    count_components,
    read_numbers,
    refuse,
)
from skbivlife.data._validation import check_sample, read_lifetimes, warn_if_inverted

_CAUSES = "Use 1 or 2 for the component that failed, 3 for both at once and 0 for still working."


def from_failures(times: ArrayLike, n_units: int) -> tuple[Array, Array]:
    """Build single lifetimes from a test that stopped at its last failure (type II).

    Parameters
    ----------
    times : array-like of shape (n_failures,)
        The failure times, in any order.
    n_units : int
        How many units ran, failed ones included.

    Returns
    -------
    X, censor : ndarray of shape (n_units,)
        The failures as given, then the survivors, censored at the latest failure.

    Examples
    --------
    >>> X, censor = from_failures([12, 30], n_units=3)
    >>> X.tolist(), censor.tolist()
    ([12.0, 30.0, 30.0], [False, False, True])
    """
    seen = read_lifetimes(as_table(times, "times"), "times", 1)[0]
    refuse(np.isnan(seen), "times is missing (NaN)", "List only the failures that were seen.")
    check_count("n_units, which includes the failed units,", n_units, seen.size, MAX_ROWS)
    X = np.full(n_units, seen.max())
    X[: seen.size] = seen
    return X, np.arange(n_units) >= seen.size


def from_series(time: ArrayLike, cause: ArrayLike) -> tuple[Array, Array]:
    """Build pairs from series systems, which stop at their first failure.

    Parameters
    ----------
    time : array-like of shape (n,)
        When each system failed or was last seen working.
    cause : array-like of shape (n,)
        1 or 2 for the component that failed, 3 for both at once, 0 for still working.

    Returns
    -------
    X, censor : ndarray of shape (n, 2)

    Examples
    --------
    >>> X, censor = from_series([4, 9], cause=[2, 0])
    >>> X.tolist(), censor.tolist()
    ([[4.0, 4.0], [9.0, 9.0]], [[True, False], [True, True]])
    """
    times = read_lifetimes(as_table(time, "time"), "time", 1)[0]
    table = as_table(cause, "cause")
    count_components(table, "cause", 1)
    if table.shape[0] != times.size:
        raise ValueError(
            f"cause has {table.shape[0]:,} rows and time has {times.size:,}. Give one cause a time."
        )
    check_aligned(time=time, cause=cause)
    codes = np.where(np.isnan(times), 0, read_numbers(table, "cause", _CAUSES)[0])
    refuse(~np.isin(codes, (0, 1, 2, 3)), "cause is missing or not 0, 1, 2 or 3", _CAUSES)
    censor = np.column_stack([np.isin(codes, (0, 2)), np.isin(codes, (0, 1))])
    return np.column_stack([times, times]), censor


def from_life_tests(
    component1: tuple[ArrayLike, ArrayLike | None] | None = None,
    component2: tuple[ArrayLike, ArrayLike | None] | None = None,
    system: tuple[ArrayLike, ArrayLike] | None = None,
) -> tuple[Array, Array]:
    """Stack separate tests of each component and of the series system into one table.

    Parameters
    ----------
    component1, component2 : (time, censor), optional
        A test of that component alone. `censor` is True for still working; None if all failed.
    system : (time, cause), optional
        A test of series systems, as for `from_series`.

    Returns
    -------
    X, censor : ndarray of shape (n, 2)
        The rows of each test, in the order of the parameters. The component that took no
        part in a test has the time NaN and is flagged censored.

    Examples
    --------
    >>> X, censor = from_life_tests(component2=([8], [False]), system=([3], [1]))
    >>> X.tolist(), censor.tolist()
    ([[nan, 8.0], [3.0, 3.0]], [[True, False], [False, True]])
    """
    parts = []
    for name, test in (("component1", component1), ("component2", component2), ("system", system)):
        if test is None:
            continue
        if not isinstance(test, tuple | list) or len(test) != 2 or np.isscalar(test[0]):
            second = "cause" if name == "system" else "censor"
            raise ValueError(f"{name} must be a tuple of two columns, (time, {second}).")
        try:
            parts.append(_read_test(name, *test))
        except ValueError as error:
            raise ValueError(f"In {name}: {error}") from None
    if not parts:
        raise ValueError("Give at least one of component1, component2 and system.")
    times, flags = zip(*parts, strict=True)
    return np.vstack(times), np.vstack(flags)


def _read_test(name: str, time: Any, outcome: Any) -> tuple[Array, Array]:
    if name == "system":
        return from_series(time, outcome)
    sample = check_sample(time, outcome, n_components=1)
    if sample.upper is not None or sample.entry is not None:
        raise ValueError(
            "censor has intervals or entry times. Stack the tests first, with NaN for the "
            "absent component, then use from_intervals or with_entry."
        )
    warn_if_inverted(outcome, sample)
    tested = np.array([name == "component1", name == "component2"])
    return np.where(tested & sample.observed.T, sample.time.T, np.nan), ~(tested & sample.failed.T)
