"""Build pairs from a table that has one row a component."""

import unicodedata
from collections.abc import Hashable
from typing import Any

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._flags import read_flags, warn_if_misnamed
from skbivlife.data._tables import (
    as_table,
    check_aligned,
    column_names,
    count_components,
    is_blank,
    refuse,
)
from skbivlife.data._validation import read_lifetimes


def from_long(
    frame: Any,
    *,
    pair: Hashable,
    time: Hashable,
    event: Hashable | None = None,
    censor: Hashable | None = None,
    component: Hashable | None = None,
) -> tuple[Array, Array]:
    """Build pairs from a long table, which has one row a component.

    Parameters
    ----------
    frame : pandas or polars DataFrame, or dict of columns
        The table. Rows that have no time may also lack their labels.
    pair : column name
        Labels that the two rows of a pair share.
    time : column name
        When the component failed or was last seen working.
    event, censor : column name
        Give one of them: in `event` True or 1 means failed, in `censor` still working.
    component : column name, optional
        Two labels; the one that sorts first is component 1. Without it, the first row of each
        pair is component 1, so the order of the rows matters.

    Returns
    -------
    X, censor : ndarray of shape (n_pairs, 2)
        Sorted by the pairs' labels. An absent component has the time NaN and is flagged
        censored.

    Examples
    --------
    >>> table = {"id": [7, 3, 3], "eye": ["R", "R", "L"], "t": [5, 8, 2], "lost": [1, 0, 1]}
    >>> X, censor = from_long(table, pair="id", time="t", event="lost", component="eye")
    >>> X.tolist(), censor.tolist()
    ([[2.0, 8.0], [nan, 5.0]], [[False, True], [True, False]])
    """
    if (event is None) == (censor is None):
        raise ValueError(
            "Name exactly one column of flags: event= if True or 1 means failed, censor= if it "
            "means still working."
        )
    flag, title = ("censor", censor) if event is None else ("event", event)
    titles = {"time": time, "pair": pair, flag: title}
    table = _select(frame, titles if component is None else titles | {"component": component})
    times = read_lifetimes(as_table(table["time"], "time"), "time", 1)[0]
    missing = np.isnan(times)
    censored = read_flags(as_table(table[flag], flag), flag, missing[None], event=flag == "event")
    warn_if_misnamed(table[flag], title, event=flag == "event")

    row, pairs = _rank(table["pair"], "pair", missing)
    _warn_if_alike(pairs)
    if component is None:
        side = np.ones_like(row)
        side[np.unique(row, return_index=True)[1]] = 0
    else:
        side, sides = _rank(table["component"], "component", missing)
        if len(sides) != 2:
            raise ValueError(
                f"component must have two labels; {component!r} has {len(sides):,}, starting "
                f"with {sides[:5]}. Select the rows of two components, or mend the labels."
            )
    used = (row >= 0) & (side >= 0)
    _refuse_repeats(row, side, used, pairs)
    X, flags = np.full((len(pairs), 2), np.nan), np.ones((len(pairs), 2), dtype=bool)
    X[row[used], side[used]] = times[used]
    flags[row[used], side[used]] = censored[0, used]
    return X, flags


def _select(frame: Any, titles: dict[str, Hashable]) -> dict[str, Any]:
    known = list(frame) if isinstance(frame, dict) else column_names(frame)
    table, lengths = {}, {}
    for name, title in titles.items():
        if title not in known:
            raise ValueError(
                f"{name}={title!r} is not a column of frame. Pass a data frame or a dict of "
                f"columns, and one of its names: {known[:20]}."
            )
        table[name] = frame[title]
        column = as_table(table[name], name)
        count_components(column, name, 1)
        lengths[title] = len(column)
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The columns of frame must have one length; got {lengths}.")
    check_aligned(**table)
    return table


def _rank(column: Any, name: str, missing: Array) -> tuple[Array, list[Any]]:
    """Return each row's place among the sorted labels, -1 if it has none, and those labels."""
    # Through NumPy, long integer labels beside a missing one would be rounded to floats.
    cells = column.to_list() if hasattr(column, "to_list") else np.asarray(column, object).tolist()
    cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in cells]
    cells = [cell if isinstance(cell, str) or not is_blank(cell) else None for cell in cells]
    try:
        labels = sorted(set(cells) - {None})
    except TypeError:
        raise ValueError(
            f"{name} has labels that cannot be sorted, such as numbers mixed with text. Convert "
            "the column to one type."
        ) from None
    places = {label: place for place, label in enumerate(labels)}
    rank = np.array([places.get(cell, -1) for cell in cells])
    refuse((rank < 0) & ~missing, f"{name} has no label beside a real time", "Label every row.")
    return rank, labels


def _warn_if_alike(pairs: list[Any]) -> None:
    """Warn of labels that may be two spellings of one, which would split a pair."""
    seen: dict[str, str] = {}
    for label in pairs:
        if isinstance(label, str):
            first = seen.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
            if first != label:
                warn(
                    f"The pair labels {first!a} and {label!a} look alike but are read as two "
                    "pairs. If they are one, spell them the same; if not, number the pairs to "
                    "silence this warning."
                )
                return


def _refuse_repeats(row: Array, side: Array, used: Array, pairs: list[Any]) -> None:
    checks = (
        (row, 2, "has more than two rows"),
        (2 * row + side, 1, "has the same component twice"),
    )
    for key, most, cause in checks:
        repeated = np.zeros_like(used)
        repeated[used] = np.bincount(key[used])[key[used]] > most
        if repeated.any():
            first = row[repeated][0]
            refuse(
                repeated & (row == first),
                f"Pair {pairs[first]!r} {cause}",
                "Keep one row a component, and give every pair a label of its own.",
            )
