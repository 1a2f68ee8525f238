"""Turn complete lifetimes into records, where each component is watched for its own failure."""

from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.simulation._inspections import is_current_status, read_schedules
from skbivlife.simulation._stops import LifeTest, Stop, fixed_stops, read_stops


class Records(NamedTuple):
    """The fields of many samples, each with a leading axis for the samples."""

    time: Array
    failed: Array
    upper: Array
    cause: Array


def round_to(lifetimes: Array, step: float | None) -> Array:
    """Round to the nearest multiple of `step`; None leaves the lifetimes as they are."""
    return lifetimes if step is None else np.rint(lifetimes / step) * step


class ComponentWatch:
    """The stop times and inspections of single lifetimes, component tests and pairs."""

    def __init__(self, sample: Sample, scheme: str, resolution: float | None) -> None:
        survivors = sample.observed & ~sample.failed
        if scheme == "none" and survivors.any():
            raise ValueError(
                f'censoring="none" does not fit: {sample.name_rows(survivors)} has survivors. '
                'Use censoring="auto".'
            )
        self.entry = sample.entry
        self.resolution = resolution
        self.schedules = [] if sample.upper is None else read_schedules(sample)
        self.stops = _read_tests(sample, scheme)

    def observe(self, lifetimes: Array, rng: np.random.Generator) -> Records:
        """Return what would be recorded of lifetimes of shape (count, n_components, n_rows)."""
        lower, upper = self._failure_ranges(lifetimes, rng)
        stop = np.full(lifetimes.shape, -np.inf)
        for components, rows, rule in self.stops:
            stop[:, components, rows] = rule(upper[:, components, rows], rng)
        # The watch ends with an inspection, which finds a failure since the one before.
        failed = (upper <= stop) | ((lower < upper) & (lifetimes <= stop))
        return Records(
            time=np.where(failed, lower, np.maximum(stop, 0.0)),
            failed=failed,
            upper=np.where(failed, np.minimum(upper, stop), np.inf),
            cause=np.zeros(lifetimes[:, 0].shape, dtype=np.int8),
        )

    def _failure_ranges(self, lifetimes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the range in which an endless watch would place each failure."""
        lower = upper = round_to(lifetimes, self.resolution)
        if self.schedules:
            ends = [schedule(lifetimes[:, j], rng) for j, schedule in enumerate(self.schedules)]
            passed, found = np.stack(ends, axis=2)
            lower = np.where(passed < found, passed, lower)
            upper = np.where(passed < found, found, upper)
        if self.entry is None:
            return lower, upper
        return np.maximum(lower, self.entry), np.maximum(upper, self.entry)


def _read_tests(sample: Sample, scheme: str) -> list[tuple[slice, Array | slice, Stop]]:
    """Return the components, the rows and the stopping rule of each test in a sample."""
    everything = slice(None)
    if sample.upper is not None and is_current_status(sample):
        visits = np.where(sample.observed, sample.last_seen, -np.inf)
        return [(everything, everything, fixed_stops(visits))]
    if scheme == "auto" and (sample.upper is not None or sample.entry is not None):
        scheme = "random"  # which includes type I; such a study does not stop at a failure
    kinds = sample.test_kind
    tests = []
    for kind, components in ((1, slice(0, 1)), (2, slice(1, 2)), (3, everything)):
        members = kinds == kind
        if not members.any():
            continue
        rows = everything if members.all() else np.flatnonzero(members)
        test = LifeTest(
            sample.last_seen[components, rows],
            sample.failed[components, rows],
            None if sample.entry is None else sample.entry[components, rows],
            None if sample.covariates is None else sample.covariates[:, rows],
        )
        tests.append((components, rows, read_stops(test, scheme)))
    return tests
