"""Read censoring flags from booleans, 0 and 1, or words."""

import numpy as np

from skbivlife._utils import Array, name_rows
from skbivlife.data._tables import Table, columns, find_blanks, is_blank, refuse

# Answers, whose meaning depends on the question that the column asks.
_ANSWERS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0"], False),
}
# States, which mean the same in any column: True is censored.
_STATES = {
    **dict.fromkeys(["s", "suspended", "suspension", "c", "censored"], True),
    **dict.fromkeys(["f", "fail", "failed", "failure"], False),
}


def read_flags(table: Table, name: str, missing: Array, *, event: bool = False) -> Array:
    """Return new booleans, one line a column, that are True for censored and where `missing`.

    `missing` marks the cells that have no time; `event` says that true means failed.
    """
    censored = np.empty(missing.shape, dtype=bool)
    for line, column, skip in zip(censored, columns(table), missing, strict=True):
        if column.dtype.kind == "b":
            line[:] = ~column if event else column
            continue
        refuse(
            find_blanks(column) & ~skip,
            f"{name} has a missing flag beside a real time",
            "Say whether the component had failed, or make its time missing too.",
        )
        read = _read_codes if column.dtype.kind in "fiu" else _read_words
        line[:] = read(column, name, ~skip, event)
    censored |= missing
    return censored


def stated_flags(table: Table, missing: Array, *, event: bool = False) -> tuple[Array, Array]:
    """Mark the cells without a time that are flagged failed, and those flagged still working.

    Such a cell may have any flag or none, so nothing is refused.
    """
    failed = np.empty_like(missing)
    working = np.empty_like(missing)
    for j, column in enumerate(columns(table)):
        if column.dtype.kind in "fiub":
            failed[j] = column == event
            working[j] = column == (not event)
            continue
        words = np.array(_words(column))
        meanings = {word: answer != event for word, answer in _ANSWERS.items()}
        meanings = _STATES | meanings if "t" in words else meanings | _STATES
        failed[j] = np.isin(words, [word for word in meanings if not meanings[word]])
        working[j] = np.isin(words, [word for word in meanings if meanings[word]])
    return failed & missing, working & missing


def read_answers(column: Array, name: str, needed: Array) -> Array:
    """Return new booleans from one column of answers to a question, such as "masked?"."""
    if column.dtype.kind == "b":
        return column.copy()
    words = np.array(_words(column))
    refuse(
        needed & ~np.isin(words, list(_ANSWERS)),
        f"{name} is missing or neither true nor false",
        "Use booleans, 0/1, true/false or yes/no.",
    )
    return np.isin(words, [word for word, answer in _ANSWERS.items() if answer])


def check_flag_shape(table: Table, name: str, shape: tuple[int, ...]) -> None:
    """Refuse flags that are not one a time; `shape` is (n_components, n_rows)."""
    count, n_rows = shape
    if table.shape == (n_rows, count) or (count == 1 and table.shape == (n_rows,)):
        return
    remedy = "Give one flag a time."
    if table.shape == shape:
        remedy = f"If it is transposed, pass {name}.T."
    elif table.shape == (n_rows,):
        remedy = (
            "Give one flag a component, with np.column_stack; for systems that stop at their "
            "first failure, use skbivlife.data.from_series."
        )
    raise ValueError(
        f"{name} has shape {table.shape}, and the times have shape {(n_rows, count)}. {remedy}"
    )


def is_states(column: Array) -> bool:
    """Tell whether a column holds words such as "failed", which mean the same under any name."""
    return column.dtype.kind not in "fiub" and set(_words(column)) <= {"", *_STATES}


def _read_codes(column: Array, name: str, needed: Array, event: bool) -> Array:
    wrong = (column != 0) & (column != 1) & needed
    if wrong.any():
        codes = set(np.unique(column[needed]).tolist())
        remedy = f"Use 1 for {'failed' if event else 'still working'} and 0 otherwise."
        if codes <= {1, 2}:
            remedy = (
                "If these are R's status codes (1 censored, 2 failed), pass "
                f"status == {2 if event else 1}. For surpyval's 2 (an interval), use "
                "skbivlife.data.from_intervals."
            )
        elif -2 in codes and codes <= {-1, -2}:
            remedy = "The operator ~ turns the integers 0 and 1 into -1 and -2. Use flags == 0."
        elif codes <= {-1, 0, 1, 2}:
            remedy = (
                "For surpyval's -1 (left-censored) and 2 (an interval), use "
                "skbivlife.data.from_intervals; for causes of failure, from_series. For R's "
                f"status codes (1 censored, 2 failed), pass status == {2 if event else 1}."
            )
        refuse(wrong, f"{name} has flags other than 0 and 1, such as {column[wrong][0]:g},", remedy)
    return column == (0 if event else 1)


def _read_words(column: Array, name: str, needed: Array, event: bool) -> Array:
    words = np.array(_words(column))
    used = set(words[needed].tolist())
    # States are tried first, so F is "false" only beside an answer such as T.
    if {"c", "s"} <= used and "f" not in used:
        raise ValueError(
            f"{name} has the flags C and S, where C may mean censored or complete. Write F for "
            "failed and S for still working."
        )
    if used <= _STATES.keys():
        return np.isin(words, [word for word in used if _STATES[word]])
    if used <= _ANSWERS.keys():
        return np.isin(words, [word for word in used if _ANSWERS[word] != event])
    if used <= {"-2", "-1", "0", "1", "2"}:
        return _read_codes(np.where(needed, words, "0").astype(int), name, needed, event)
    wrong = needed & ~np.isin(words, [*_STATES, *_ANSWERS])
    cause = "has a flag that is not understood"
    if not wrong.any():
        wrong = needed & ~np.isin(words, list(_STATES))
        cause = "mixes failed/suspended words with true/false flags"
    meaning = "failed" if event else "still working"
    raise ValueError(
        f"{name} {cause}, such as {str(column[wrong][0])!r}, in {name_rows(wrong)}. Within a "
        "column use one of: booleans, 0/1, true/false, yes/no, F/S, F/C, failed/suspended/censored."
        f" Here True means {meaning}, so for words of your own pass "
        f"column.isin([the words for {meaning}])."
    )


def _words(column: Array) -> list[str]:
    return [_word(cell) for cell in column.tolist()]


def _word(cell: object) -> str:
    if is_blank(cell):
        return ""
    word = (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip().lower()
    return word.rstrip("0").removesuffix(".") if "." in word else word
