"""Build pairs from a table that has one row a component."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, overload

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._alignment import check_same_index
from skbivlife.data._blanks import warn_of_lost_failures, warn_of_lost_survivors
from skbivlife.data._durations import mark_days
from skbivlife.data._flags import read_flags, stated_flags
from skbivlife.data._inversion import warn_if_misnamed
from skbivlife.data._labels import rank_labels, warn_if_alike
from skbivlife.data._long_covariates import widen_covariates
from skbivlife.data._tables import Table, as_table, column_names, count_components, refuse
from skbivlife.data._validation import read_lifetimes


@overload
def from_long(
    frame: Table,
    *,
    pair: Hashable,
    time: Hashable,
    event: Hashable | None = ...,
    censor: Hashable | None = ...,
    component: Hashable | None = ...,
) -> tuple[Array, Array]: ...
@overload
def from_long(
    frame: Table,
    *,
    pair: Hashable,
    time: Hashable,
    event: Hashable | None = ...,
    censor: Hashable | None = ...,
    component: Hashable | None = ...,
    per_pair: Sequence[Hashable] | None = ...,
    per_component: Sequence[Hashable] | None = ...,
) -> tuple[Array, Array, Table]: ...
def from_long(
    frame: Table,
    *,
    pair: Hashable,
    time: Hashable,
    event: Hashable | None = None,
    censor: Hashable | None = None,
    component: Hashable | None = None,
    per_pair: Sequence[Hashable] | None = None,
    per_component: Sequence[Hashable] | None = None,
) -> tuple[Array, Array] | tuple[Array, Array, Table]:
    """Build pairs from a long table, which has one row a component.

    Parameters
    ----------
    frame : pandas or polars DataFrame, pyarrow Table, or dict of columns
        The table. Rows that have no time may also lack their labels.
    pair : column name
        Labels that the two rows of a pair share.
    time : column name
        When the component failed or was last seen working.
    event, censor : column name
        Give one of them: in `event` True or 1 means failed, in `censor` still working.
    component : column name, optional
        Two labels; the one that sorts first is component 1. An ordered categorical or an enum
        sorts in its own order. Without it, the first row of each pair is component 1, so the
        order of the rows matters.
    per_pair : list of column names, optional
        Covariates of the pair, such as a patient's age. One of its two rows may leave them blank.
    per_component : list of column names, optional
        Covariates of each component. The column ``risk`` becomes ``risk1`` and ``risk2``, for
        ``AFTRegressor(paired=[("risk1", "risk2")])``. An absent component gets its mate's value,
        which has no effect on a fit.

    Returns
    -------
    X, censor : ndarray of shape (n_pairs, 2)
        Sorted by the pairs' labels. An absent component has the time NaN and is flagged
        censored.
    Z : table of the kind of `frame`, with one row a pair
        Only if `per_pair` or `per_component` is given: those columns, in that order. A pandas
        table has the pairs' labels as its index.

    Examples
    --------
    >>> table = {"id": [7, 3, 3], "eye": ["R", "R", "L"], "t": [5, 8, 2], "lost": [1, 0, 1]}
    >>> X, censor = from_long(table, pair="id", time="t", event="lost", component="eye")
    >>> X.tolist(), censor.tolist()
    ([[2.0, 8.0], [nan, 5.0]], [[False, True], [True, False]])

    >>> table |= {"age": [61, 48, 48], "risk": [9, 11, 10]}
    >>> columns = {"pair": "id", "time": "t", "event": "lost", "component": "eye"}
    >>> X, censor, Z = from_long(table, **columns, per_pair=["age"], per_component=["risk"])
    >>> {name: column.tolist() for name, column in Z.items()}
    {'age': [48, 61], 'risk1': [10, 9], 'risk2': [11, 9]}
    """
    if (event is None) == (censor is None):
        raise ValueError(
            "Name exactly one column of flags: event= if True or 1 means failed, censor= if it "
            "means still working."
        )
    flag_name, flag = ("censor", censor) if event is None else ("event", event)
    shared = _as_list(per_pair)
    own = _as_list(per_component)
    titles = [("time", time), ("pair", pair), (flag_name, flag)]
    titles += [("component", component)] * (component is not None)
    titles += [("per_pair", title) for title in shared]
    titles += [("per_component", title) for title in own]
    _check_columns(frame, titles)

    times = read_lifetimes(as_table(frame[time], "time"), "time", 1)[0]
    censored = _read_censored(frame[flag], flag_name, flag, np.isnan(times))
    rows, pairs = _find_rows(frame, pair, component, needed=~np.isnan(times))
    lines = np.where(rows < 0, np.nan, times[rows])
    flag_lines = (rows < 0) | censored[rows]
    if component is None:
        _warn_if_sorted_by_time(lines, flag_lines)
    X = mark_days(np.ascontiguousarray(lines.T), frame[time])
    flags = np.ascontiguousarray(flag_lines.T)
    if per_pair is None and per_component is None:
        return X, flags
    return X, flags, widen_covariates(frame, shared, own, rows, pairs)


def _as_list(titles: Iterable[Hashable] | None) -> list[Hashable]:
    if titles is None:
        return []
    return [titles] if isinstance(titles, str | int) else list(titles)


def _check_columns(frame: Table, titles: list[tuple[str, Hashable]]) -> None:
    """Refuse names that are not those of single, aligned columns; each comes with its argument."""
    known = list(frame) if isinstance(frame, dict) else column_names(frame)
    lengths = {}
    for name, title in titles:
        if title not in known:
            raise ValueError(
                f"{name}={title!r} is not a column of frame. Pass a data frame or a dict of "
                f"columns, and one of its names: {known[:20]}."
            )
        column = as_table(frame[title], name)
        count_components(column, name, 1)
        lengths[title] = column.shape[0]
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The columns of frame must have one length; got {lengths}.")
    check_same_index(**{f"frame[{title!r}]": frame[title] for _, title in titles})


def _read_censored(column: Table, name: str, title: Hashable, missing: Array) -> Array:
    """Return the flags of the argument `name`, True for censored and where the time is missing."""
    table = as_table(column, name)
    censored = read_flags(table, name, missing[None], event=name == "event")[0]
    warn_if_misnamed(column, title, event=name == "event")
    if missing.any():
        failed, working = stated_flags(table, missing[None], event=name == "event")
        warn_of_lost_failures(failed)
        warn_of_lost_survivors(working, working.sum(), (censored & ~missing).sum())
    return censored


def _find_rows(
    frame: Table, pair: Hashable, component: Hashable | None, needed: Array
) -> tuple[Array, list[Any]]:
    """Return the row of each component, or -1, with one line a component; and the pairs' labels."""
    place, pairs = rank_labels(frame[pair], "pair", needed)
    warn_if_alike(pairs)
    if component is None:
        side = np.ones_like(place)
        side[np.unique(place, return_index=True)[1]] = 0
    else:
        side, sides = rank_labels(frame[component], "component", needed, own_order=True)
        if len(sides) != 2:
            raise ValueError(
                f"component must have two labels; {component!r} has {len(sides):,}, starting "
                f"with {sides[:5]}. Select the rows of two components, or mend the labels."
            )
    used = (place >= 0) & (side >= 0)
    _refuse_repeats(place, side, used, pairs)
    rows = np.full((2, len(pairs)), -1)
    rows[side[used], place[used]] = np.flatnonzero(used)
    return rows, pairs


def _warn_if_sorted_by_time(lines: Array, censored: Array) -> None:
    """Warn if the order of the rows in a pair follows their times, and not the components."""
    apart = (lines[0] != lines[1]) & (lines > 0).all(axis=0)
    first, second = np.log(lines[:, apart])
    gaps = (second - first)[~censored[:, apart].any(axis=0)]
    if gaps.size < 10:
        return
    share = np.mean(first < second)
    # Sorting folds the gaps between failures at 0, where most then lie: the mean of a folded
    # normal law is 1.3 standard deviations. A truly weaker component keeps its gaps away from 0.
    if abs(share - 0.5) > 0.49 and abs(gaps.mean()) < 1.7 * gaps.std():
        warn(
            f"The first row of nearly every pair is its {'earlier' if share > 0.5 else 'later'} "
            "one, as in a table that was sorted by time. Component 1 would then be chosen by its "
            "lifetime, which distorts both margins and the dependence. Name the column that "
            "tells the components apart as component=. If they are alike, fit with symmetric=True."
        )


def _refuse_repeats(place: Array, side: Array, used: Array, pairs: list[Any]) -> None:
    checks = (
        (place, 2, "appears more than twice"),
        (2 * place + side, 1, "has the same component twice"),
    )
    for key, most, cause in checks:
        repeated = np.zeros_like(used)
        repeated[used] = np.bincount(key[used])[key[used]] > most
        if repeated.any():
            first = place[repeated][0]
            refuse(
                repeated & (place == first),
                f"Pair {pairs[first]!r} {cause}",
                "Keep one row a component, and give every pair a label of its own.",
            )
