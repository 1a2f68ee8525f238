"""Build the input format from the records of life tests."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, check_count
from skbivlife.data._durations import mark_days, warn_if_units_differ
from skbivlife.data._records import pack, split_sample
from skbivlife.data._sample import Sample
from skbivlife.data._series import from_series
from skbivlife.data._tables import MAX_ROWS, as_table, refuse
from skbivlife.data._validation import check_sample, read_lifetimes, warn_if_inverted

LifeTest: TypeAlias = tuple[ArrayLike, ArrayLike | None]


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
    return mark_days(X, times), np.arange(n_units) >= seen.size


def from_life_tests(
    component1: LifeTest | None = None,
    component2: LifeTest | None = None,
    system: tuple[ArrayLike, ArrayLike] | None = None,
    *,
    masked: ArrayLike | None = None,
    since: ArrayLike | None = None,
    pairs: LifeTest | None = None,
) -> tuple[Array, Array]:
    """Stack separate tests of each component, of the series system and of pairs into one table.

    Parameters
    ----------
    component1, component2 : (time, censor), optional
        A test of that component alone. `censor` is True for still working; None if all failed.
        It may come from `from_intervals` or `with_entry`.
    system : (time, cause), optional
        A test of series systems, as for `from_series`; or the ``(X, censor)`` that
        `from_series` returned, to which `with_entry` may have added entry times.
    masked, since : array-like, optional
        For each row of ``system=(time, cause)``, as in `from_series`.
    pairs : (X, censor), optional
        Pairs whose components were each watched to their own end, with any kind of `censor`.

    Returns
    -------
    X, censor : ndarray
        The rows of each test, in the order of the parameters. The component that took no
        part in a test has the time NaN and is flagged censored. `censor` holds plain flags,
        unless some row has an interval, an entry time or a masked cause.

    Examples
    --------
    >>> X, censor = from_life_tests(component2=([8], [False]), system=([3], [1]))
    >>> X.tolist(), censor.tolist()
    ([[nan, 8.0], [3.0, 3.0]], [[True, False], [False, True]])
    """
    given = {"component1": component1, "component2": component2, "system": system, "pairs": pairs}
    tests = {name: test for name, test in given.items() if test is not None}
    if not tests:
        raise ValueError("Give at least one of component1, component2, system and pairs.")
    for name, test in tests.items():
        if not isinstance(test, tuple | list) or len(test) != 2 or np.isscalar(test[0]):
            second = "cause" if name == "system" else "censor"
            raise ValueError(f"{name} must be a tuple of two columns, (time, {second}).")
    has_causes = system is not None and as_table(system[0], "time").shape[1:] != (2,)
    if not has_causes and (masked is not None or since is not None):
        raise ValueError("masked and since describe the rows of system=(time, cause); pass that.")

    samples = []
    for name, (time, outcome) in tests.items():
        try:
            if name == "system" and has_causes:
                time, outcome = from_series(time, outcome, masked=masked, since=since)  # type: ignore[arg-type]
            samples.append(_read_test(name, time, outcome))
        except ValueError as error:
            raise ValueError(f"In {name}: {error}") from None
    read = zip(tests.items(), samples, strict=True)
    warn_if_units_differ(**{name: (test[0], sample.time) for (name, test), sample in read})
    lines, fields = split_sample(_stack(samples))
    censor = pack(fields) if len(fields) > 1 else np.ascontiguousarray(fields["censored"].T)
    return mark_days(np.ascontiguousarray(lines.T), *(test[0] for test in tests.values())), censor


def _read_test(name: str, time: ArrayLike, censor: ArrayLike | None) -> Sample:
    """Return one test as pairs, in which a component that took no part is unobserved."""
    alone = name.startswith("component")
    sample = check_sample(time, censor, n_components=1 if alone else 2)
    if name != "system":
        warn_if_inverted(censor, sample)
    if not alone:
        return sample
    tested = np.array([[name == "component1"], [name == "component2"]])
    upper = np.where(tested, sample.ends, np.inf)
    entry = None if sample.entry is None else sample.entry * tested
    return Sample(sample.time * tested, sample.failed & tested, sample.weight, upper, entry)


def _stack(samples: list[Sample]) -> Sample:
    """Join samples of pairs, one below the other."""
    entry = np.hstack([_or_zeros(test.entry, (2, len(test))) for test in samples])
    cause = np.hstack([_or_zeros(test.cause, (len(test),)) for test in samples])
    return Sample(
        time=np.hstack([sample.time for sample in samples]),
        failed=np.hstack([sample.failed for sample in samples]),
        weight=np.hstack([sample.weight for sample in samples]),
        upper=np.hstack([sample.ends for sample in samples]),
        entry=entry if entry.any() else None,
        cause=cause if cause.any() else None,
    )


def _or_zeros(values: Array | None, shape: tuple[int, ...]) -> Array:
    return np.zeros(shape, np.int8) if values is None else values
