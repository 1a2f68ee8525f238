"""Turn `effects` and `paired` into the coefficients of a regression."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._regressor._covariates import Covariates
from skbivlife.fitting._effects import ABSENT

Column: TypeAlias = str | int
Paired: TypeAlias = Sequence[tuple[Column, Column]] | None


def paired_positions(paired: Paired, names: list[str]) -> list[tuple[int, int]]:
    """Return the positions of each pair of columns."""
    if paired is None:
        return []
    if not _is_sequence(paired) or not all(_is_sequence(p) and len(p) == 2 for p in paired):
        raise ValueError(
            "paired must be a list of pairs of columns, such as [('risk1', 'risk2')] or "
            f"[(0, 1)]; got {paired!r}."
        )
    pairs = [(_position(first, names), _position(second, names)) for first, second in paired]
    for position, count in Counter(position for pair in pairs for position in pair).items():
        if count > 1:
            raise ValueError(
                f"paired names the column {names[position]!r} more than once. A covariate that "
                "the components share needs no entry in paired."
            )
    return pairs


def _is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _position(column: Column, names: list[str]) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool):
        if -len(names) <= column < len(names):
            return int(column) % len(names)
        raise ValueError(f"paired names the position {column}, and Z has {len(names)} columns.")
    if column in names:
        return names.index(str(column))
    # A ColumnTransformer puts the name of its step in front.
    prefixed = [index for index, name in enumerate(names) if name.endswith(f"__{column}")]
    if len(prefixed) == 1:
        return prefixed[0]
    raise ValueError(
        f"paired names the column {column!r}, and Z has {names}. Give positions, or keep the "
        "names through a pipeline with set_output(transform='pandas')."
    )


def join(sample: Sample, covariates: Covariates, pairs: list[tuple[int, int]]) -> Sample:
    """Return the lifetimes with their covariates, of which none that matters may be missing."""
    values = covariates.values
    if values.shape[1] != len(sample):
        raise ValueError(
            f"Z and y have inconsistent numbers of samples: {values.shape[1]:,} and "
            f"{len(sample):,} rows. Give one row of covariates for each unit or pair."
        )
    for pair in pairs:
        # An unobserved component needs no covariate of its own; any number will do.
        for own, mate, seen in zip(pair, pair[::-1], sample.observed, strict=True):
            np.copyto(values[own], values[mate], where=~seen & np.isnan(values[own]))
    covariates.require_finite()
    return replace(sample, covariates=values)


def coefficients(
    names: list[str], pairs: list[tuple[int, int]], *, separate: bool
) -> tuple[tuple[str, ...], Array]:
    """Return the names and the columns of `Effects`."""
    mates = dict(pairs)
    first = [index for index in range(len(names)) if index not in mates.values()]
    second = [mates.get(index, index) for index in first]
    if not separate:
        columns = [first, second] if pairs else [first]
        return tuple(names[index] for index in first), np.array(columns, dtype=int)
    absent = [ABSENT] * len(first)
    labels = tuple(f"{names[index]}[{number}]" for number in (1, 2) for index in first)
    return labels, np.array([first + absent, absent + second], dtype=int)


def require_distinct(parameter_names: tuple[str, ...]) -> None:
    """Refuse a coefficient whose name is taken."""
    name, count = Counter((*parameter_names, "kendall_tau")).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"Column {name!r} of Z has the name of another column or of a parameter of the model, "
            "so params_ could not hold both. Rename the column."
        )


def warn_if_times_are_covariates(sample: Sample, names: list[str]) -> None:
    """Warn of a column that holds the very times which it is to explain."""
    assert sample.covariates is not None
    for times, seen in zip(sample.last_seen, sample.observed, strict=True):
        first = seen.argmax()
        for index in np.flatnonzero(sample.covariates[:, first] == times[first]):
            column = sample.covariates[index, seen]
            if (column == times[seen]).all() and (column != times[first]).any():
                warn(
                    f"Column {names[index]!r} of Z holds the times of y, so the fit explains the "
                    "lives by themselves. Pass only the covariates as Z."
                )
                return


def warn_if_scaled_apart(covariates: Covariates, pairs: list[tuple[int, int]]) -> None:
    """Warn of paired columns that were each standardised, and so no longer share a unit."""
    for pair in pairs:
        values = covariates.values[list(pair)]
        if abs(values).max() > 1e6:  # not standardised, and the squares might overflow
            continue
        is_standard = np.allclose([values.mean(axis=1), values.std(axis=1) - 1], 0, atol=1e-6)
        if is_standard and not np.allclose(*np.sort(values)):
            first, second = (covariates.names[index] for index in pair)
            warn(
                f"The paired columns {first!r} and {second!r} each have mean 0 and variance 1. A "
                "StandardScaler gives each its own unit, while they share one coefficient. Let "
                "them pass the scaler, with a ColumnTransformer."
            )
