"""Signs that flags mean the opposite of how they are read, or stand where times belong."""

import re
from collections.abc import Hashable

import numpy as np

from skbivlife._utils import Array, name_rows, warn
from skbivlife.data._flags import is_states
from skbivlife.data._sample import Sample
from skbivlife.data._tables import Table, as_table, column_names, columns

_EVENT_NAME = re.compile(
    r"event|status|observed|fail|dead|death|died|uncens|relapse|recur|infect|broke|fustat"
    r"|(?<![a-z])(delta|stat|evt)(?![a-z])|^[de]_?\d?$"
)
_CENSOR_NAME = re.compile(r"(?<!un)(?<!not_)cens|suspen|alive|working|running")
_NEGATED_NAME = re.compile(r"(?<![a-z])(not|non|no[^a-z]|un(?!cens|it))|free")
_REMEDY = (
    "True or 1 in censor means still working; if yours means failed, pass the opposite flags. If "
    "they are right, silence this with warnings.filterwarnings('ignore', 'censor looks inverted')."
)
# Fewer rows than this fall into any pattern by chance.
_FEW = 4
_NEARLY_ALL = 0.97


def warn_if_misnamed(flags: Table, label: Hashable = None, *, event: bool = False) -> bool:
    """Warn if a column's name, or `label`, says the opposite of how its flags are read."""
    for position, title in enumerate(column_names(flags) if label is None else [label]):
        if _meaning(title) != ("censored" if event else "failed"):
            continue
        if is_states(columns(as_table(flags, "censor"))[position]):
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
        return True
    return False


def warn_of_inverted_pattern(sample: Sample) -> None:
    """Warn if the failures fall where survivors would: at the ends of follow-up."""
    sign = _pile_at_the_end(sample) or _ties_like_follow_up(sample)
    if sign:
        warn(f"censor looks inverted: {sign}. {_REMEDY}")


def refuse_flags_as_times(time: Array, X: Table) -> None:
    """Refuse a pair of columns that is a time and its status; `time` has one line a column."""
    for j, first_rows in enumerate(time[:, :8].tolist()):
        # These few rows clear nearly all data.
        if any(value > 3 or value % 1 > 0 for value in first_rows):
            continue
        names = column_names(X)
        if _are_codes(time[j], time[1 - j], named=bool(names and _meaning(names[j]))):
            raise ValueError(
                f"The {('first', 'second')[j]} column of X looks like flags or causes, not times: "
                "it has only a few small whole numbers. For one lifetime, fit WeibullMLE to the "
                "times, with censor True where still working. For causes of failure, use "
                "skbivlife.data.from_series. If both are lifetimes, pass censor=False."
            )


def _meaning(title: Hashable) -> str:
    """Return what True would mean under this name: "failed", "censored", or "" if unknown."""
    text = str(title).strip().lower()
    if _NEGATED_NAME.search(text):
        return ""
    if _CENSOR_NAME.search(text):
        return "censored"
    return "failed" if _EVENT_NAME.search(text) else ""


def _are_codes(codes: Array, other: Array, named: bool) -> bool:
    codes = codes[~np.isnan(codes)]
    if codes.size <= _FEW or not np.isin(codes, (0, 1, 2, 3)).all():
        return False
    times = np.unique(other[~np.isnan(other)])
    if times.size <= _FEW:
        return False
    # Lifetimes that were rounded so coarsely would have a mate on a like grid.
    finer = (times % 1 > 0).any() or times[times.size // 2] > 10 * codes.max()
    binary = (codes <= 1).all() or np.isin(codes, (1, 2)).all()
    return bool(named or finer or (binary and times.size >= 12))


def _pile_at_the_end(sample: Sample) -> str:
    """Describe failures that look like the survivors of a test that stopped at one time."""
    ends = sample.time.max(axis=1, keepdims=True)
    piles = sample.exact & (sample.time == ends)
    if not piles.any():
        return ""
    for time, failed, pile, (last,) in zip(sample.time, sample.failed, piles, ends, strict=True):
        size = sample.count(pile)
        if size < _FEW or 2 * size <= sample.count(failed):
            continue
        if _is_spread_before(pile, time, failed, sample.weight):
            return (
                f"most failures are at the last time, {last:g} ({name_rows(pile)}), while the "
                "survivors are spread out before it"
            )
    return ""


def _is_spread_before(pile: Array, time: Array, failed: Array, weight: Array) -> bool:
    survivors = ~failed & (time > 0) & (weight > 0)
    times, place = np.unique(time[survivors], return_inverse=True)
    counts = np.bincount(place, weight[survivors])
    if times.size < _FEW or 2 * counts.max() >= counts.sum():
        return False
    # Sharp wear-out, once rounded, makes a true pile; its other failures come just before it.
    others = time[failed & ~pile & (weight > 0)]
    return others.size == 0 or bool(others.min() < times[times.size // 2])


def _ties_like_follow_up(sample: Sample) -> str:
    """Describe ties that look like pairs whose shared follow-up ended with both working."""
    if not sample.tied.any():
        return ""
    n_ties = sample.count(sample.tied)
    if n_ties < _FEW or n_ties < _NEARLY_ALL * sample.count(sample.failed[0] & sample.failed[1]):
        return ""
    first, second = sample.time
    failed1, failed2 = sample.failed
    found = f"where both components failed they are tied ({name_rows(sample.tied)})"
    apart = (first != second) & sample.observed.all(axis=0)
    one_failed = apart & (failed1 != failed2)
    n_later = sample.count(one_failed & (failed1 == (first > second)))
    if n_ties >= 2 * _FEW and n_later >= max(2 * _FEW, _NEARLY_ALL * sample.count(one_failed)):
        return (
            f"{found}, and a lone failure comes after its mate was last seen, so the ties look "
            "like shared ends of follow-up"
        )
    at_end = first == first.max()
    if (sample.tied == at_end).all() and np.unique(first).size > sample.count(~at_end) / 2 >= _FEW:
        return f"{found}, all at the last time, so the ties look like the survivors of a test"
    return ""
