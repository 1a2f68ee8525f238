"""Tables are matched by position; check that their labels do not contradict that."""

import re
from collections.abc import Hashable, Sequence
from itertools import takewhile

import numpy as np

from skbivlife._utils import warn
from skbivlife.data._tables import Table, column_names, is_blank, refuse

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")


def check_aligned(**tables: Table) -> None:
    """Refuse tables whose index or column names contradict matching them by position."""
    labelled = {
        name: table
        for name, table in tables.items()
        if table is not None and not isinstance(table, np.ndarray)
    }
    if len(labelled) < 2:
        return
    check_same_index(**labelled)
    named = [(name, _component_names(table)) for name, table in labelled.items()]
    named = [(name, labels) for name, labels in named if len(labels) == 2]
    for name, labels in named[1:]:
        first_name, first_labels = named[0]
        found = f"{first_name} has the columns {first_labels} and {name} has {labels}"
        if first_labels != labels and first_labels == labels[::-1]:
            raise ValueError(
                f"{found}. Columns are matched by position: pass {name}[{first_labels}]."
            )
        if compare_names(first_labels, labels) == "crossed":
            warn(
                f"The columns look crossed: {found}. They are matched by position, so pass "
                f"{name}[{labels[::-1]}]. If they are right as they stand, pass {name}.to_numpy()."
            )


def check_same_index(**tables: Table) -> None:
    """Refuse pandas objects of one length whose indexes differ."""
    indexed = [(name, table) for name, table in tables.items() if hasattr(table, "iloc")]
    for name, table in indexed[1:]:
        first_name, first = indexed[0]
        if len(first) == len(table) and not first.index.equals(table.index):
            labels = zip(first.index, table.index, strict=True)
            refuse(
                np.array([is_blank(a) or is_blank(b) or a != b for a, b in labels]),
                f"{first_name} and {name} have different pandas indexes",
                f"Align them with {name}.loc[{first_name}.index], or pass {name}.to_numpy() "
                "if the rows already match by position.",
            )


def compare_names(first: Sequence[Hashable], second: Sequence[Hashable]) -> str:
    """Return "straight", "crossed" or "unrelated" for two pairs of column names.

    They are compared by what tells each name from its neighbour, so that ``time1, time2`` and
    ``cens2, cens1`` are crossed, and so are ``left_t, right_t`` and ``cRight, cLeft``.
    """
    first1, first2 = _distinguishing_parts(first)
    second1, second2 = _distinguishing_parts(second)
    straight = bool(first1 & second1 and first2 & second2)
    crossed = bool(first1 & second2 and first2 & second1)
    if straight == crossed:
        return "unrelated"
    return "straight" if straight else "crossed"


def _component_names(table: Table) -> list[Hashable]:
    """Return the column names, or the labels of a series that has one value a component."""
    if hasattr(table, "iloc") and table.shape == (2,):
        return list(table.index) if all(isinstance(label, str) for label in table.index) else []
    return column_names(table)


def _distinguishing_parts(labels: Sequence[Hashable]) -> tuple[set[str], set[str]]:
    """Return the words of each name that the other lacks, and its stem between shared affixes."""
    # A ColumnTransformer puts the name of its step and two underscores in front.
    names = [str(label).rpartition("__")[2] for label in labels]
    words1, words2 = ({word.lower() for word in _WORD.findall(name)} for name in names)
    prefix = _common_start(*names)
    stems = [name.removeprefix(prefix).lower() for name in names]
    suffix = _common_start(*(stem[::-1] for stem in stems))[::-1]
    stem1, stem2 = (stem.removesuffix(suffix) for stem in stems)
    return (words1 - words2 | {stem1}) - {""}, (words2 - words1 | {stem2}) - {""}


def _common_start(first: str, second: str) -> str:
    letters = zip(first, second, strict=False)
    return "".join(letter for letter, _ in takewhile(lambda pair: pair[0] == pair[1], letters))
