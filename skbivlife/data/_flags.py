"""Read censoring flags from booleans, 0 and 1, or words."""

import re
from typing import Any

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._tables import as_table, column_names, columns, is_blank, refuse

# Answers, whose meaning depends on the question that the column asks.
_ANSWERS = dict.fromkeys(["true", "t", "yes", "y", "1"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0"], False
)
# States, which mean the same in any column: True is censored.
_STATES = dict.fromkeys(["s", "suspended", "suspension", "censored"], True) | dict.fromkeys(
    ["f", "failed", "failure"], False
)
_EVENT_NAME = re.compile(r"event|status|observed|fail|dead|death|died|uncens|^e\d?$")
_CENSOR_NAME = re.compile(r"(?<!un)(?<!not_)cens|suspen|alive|working|running")
_NEGATED_NAME = re.compile(r"(?<![a-z])(not|non|no[^a-z]|un(?!cens|it))|free")


def read_flags(table: Any, name: str, missing: Array, *, event: bool = False) -> Array:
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


def check_flag_shape(table: Any, name: str, shape: tuple[int, ...]) -> None:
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


def find_blanks(column: Array) -> Array:
    """Mark the missing cells of one column."""
    if column.dtype.kind in "fiub":
        return np.isnan(column)
    return np.array([is_blank(cell) for cell in column.tolist()], dtype=bool)


def warn_if_misnamed(flags: Any, label: Any = None, *, event: bool = False) -> None:
    """Warn if a column's name, or `label`, says the opposite of how its flags are read."""
    for position, title in enumerate(column_names(flags) if label is None else [label]):
        text = str(title).strip().lower()
        says_censored = _CENSOR_NAME.search(text)
        opposite = says_censored if event else _EVENT_NAME.search(text) and not says_censored
        if not opposite or _NEGATED_NAME.search(text):
            continue
        column = columns(as_table(flags, "censor"))[position]
        if column.dtype.kind not in "fiub" and set(_words(column)) <= {"", *_STATES}:
            continue
        argument, meaning = ("event", "failed") if event else ("censor", "still working")
        remedy = "pass the column as " + ("censor=" if event else "event=")
        if label is None:
            remedy = "pass the opposite flags, such as (column == 0).to_numpy()"
        warn(
            f"{argument} looks inverted: its column is named {title!r}, but True or 1 in "
            f"{argument} means {meaning}. If it is inverted, {remedy}. If it is right, rename "
            f"the column{' or pass censor.to_numpy()' * (label is None)} to silence this warning."
        )
        return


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
    if used <= _STATES.keys():
        return np.isin(words, [word for word in used if _STATES[word]])
    if used <= _ANSWERS.keys():
        return np.isin(words, [word for word in used if _ANSWERS[word] != event])
    if used <= {"-1", "0", "1", "2"}:
        return _read_codes(np.where(needed, words, "0").astype(int), name, needed, event)
    wrong = needed & ~np.isin(words, [*_STATES, *_ANSWERS])
    cause = "has a flag that is not understood"
    if not wrong.any():
        wrong = needed & ~np.isin(words, list(_STATES))
        cause = "mixes failed/suspended words with true/false flags"
    refuse(
        wrong,
        f"{name} {cause}, such as {str(column[wrong][0])!r},",
        "Within a column use one of: booleans, 0/1, true/false, yes/no, F/S, "
        "failed/suspended/censored.",
    )
    return wrong


def _words(column: Array) -> list[str]:
    return [_word(cell) for cell in column.tolist()]


def _word(cell: Any) -> str:
    if is_blank(cell):
        return ""
    word = (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip().lower()
    return word.rstrip("0").removesuffix(".") if "." in word else word
