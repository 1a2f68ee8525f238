"""Number the labels of a long table: those of its pairs, and those of its two components."""

import enum
import unicodedata
from typing import Any

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._tables import Table, is_blank, refuse


def rank_labels(
    column: Table, name: str, needed: Array, *, own_order: bool = False
) -> tuple[Array, list[Any]]:
    """Return each row's place among the sorted labels, -1 if it has none, and those labels.

    With `own_order`, the labels of an ordered categorical or an enum keep the order that it
    gives them.
    """
    values = np.asarray(column) if hasattr(column, "dtype") else None
    order = _declared_order(column) if own_order else []
    if values is not None and values.dtype.kind in "iu" and not order:
        numbers, rank = np.unique(values, return_inverse=True)
        return rank.ravel(), numbers.tolist()
    cells = [_tidy(cell) for cell in _cells(column)]
    labels = _sort(set(cells) - {None}, [_tidy(label) for label in order], name)
    places = {label: place for place, label in enumerate(labels)}
    rank = np.array([places.get(cell, -1) for cell in cells])
    refuse((rank < 0) & needed, f"{name} has no label beside a real time", "Label every row.")
    return rank, labels


def warn_if_alike(pairs: list[Any]) -> None:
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


def _cells(column: Table) -> list[Any]:
    # Through NumPy's own types, long integers beside a missing one would be rounded to floats.
    for method in ("to_list", "to_pylist"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column) if isinstance(column, list) else np.asarray(column, object).ravel().tolist()


def _tidy(cell: object) -> object:
    """Return a label without its padding, or None. "NA" may be somebody's initials."""
    if isinstance(cell, enum.Enum):
        return cell
    if isinstance(cell, str):
        return cell.strip() or None
    return None if is_blank(cell) else cell


def _declared_order(column: Table) -> list[Any]:
    """Return the labels in the order that the column's type gives them, if it gives one."""
    dtype: Any = getattr(column, "dtype", None)
    if getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum":  # pandas; polars
        return list(dtype.categories)
    if getattr(dtype, "kind", "O") != "O":
        return []
    first = next((cell for cell in column if not is_blank(cell)), None)
    return list(type(first)) if isinstance(first, enum.Enum) and not isinstance(first, int) else []


def _sort(labels: set[Any], order: list[Any], name: str) -> list[Any]:
    if labels <= set(order):
        return sorted(labels, key=order.index)
    try:
        return sorted(labels)
    except TypeError:
        raise ValueError(
            f"{name} has labels that cannot be sorted, such as numbers mixed with text. Convert "
            "the column to one type."
        ) from None
