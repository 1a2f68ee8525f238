"""Carry the covariates of a long table over to one row a pair."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._tables import Table, find_blanks, refuse


def widen_covariates(
    frame: Table,
    per_pair: Sequence[Hashable],
    per_component: Sequence[Hashable],
    rows: Array,
    pairs: list[Any],
) -> Table:
    """Return a table of the kind of `frame`, with one row a pair.

    `rows` has one line a component, and gives its row in `frame`, or -1 if it is absent.
    """
    # An absent component adds nothing to a likelihood, so any value will do for it.
    rows = np.where(rows < 0, rows[::-1], rows)
    picks = [(title, title, _agreed_rows(frame[title], title, rows)) for title in per_pair]
    picks += [(f"{title}{j + 1}", title, rows[j]) for title in per_component for j in (0, 1)]
    names = [name for name, _, _ in picks]
    if len(set(names)) < len(names):
        raise ValueError(
            f"The covariates would have the names {names}, of which some are equal. Name each "
            "column once, or rename it in frame."
        )
    table = {name: _take(frame[title], picked) for name, title, picked in picks}
    if hasattr(frame, "iloc"):
        return type(frame)(table, index=pairs)
    if hasattr(frame, "from_pydict"):  # pyarrow
        return frame.from_pydict(table)
    return table if isinstance(frame, dict) else type(frame)(table)


def _agreed_rows(column: Table, title: Hashable, rows: Array) -> Array:
    """Return a row of each pair that has its value, refusing a pair with two values."""
    values = np.asarray(column, dtype=object if isinstance(column, list) else None)
    blank = find_blanks(values)[rows]
    both = rows[:, ~blank.any(axis=0)]
    differs = np.zeros(len(values), dtype=bool)
    differs[both[:, values[both[0]] != values[both[1]]]] = True
    refuse(
        differs,
        f"The covariate {title!r} differs within a pair",
        "If each component has a value of its own, name it in per_component.",
    )
    return np.where(blank[0], rows[1], rows[0])


def _take(column: Table, rows: Array) -> Table:
    """Return some cells of a column, in its own type."""
    if hasattr(column, "iloc"):
        return column.array.take(rows)
    if hasattr(column, "gather"):  # polars
        return column.gather(rows)
    return column.take(rows) if hasattr(column, "take") else np.asarray(column)[rows]
