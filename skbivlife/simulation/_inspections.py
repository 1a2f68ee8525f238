"""Read a schedule of inspections from interval-censored data, and apply it to new lifetimes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample

# Takes one component's lifetimes, of shape (count, n_rows), and returns the last inspection that
# each passed and the one that found it failed. Both are the lifetime where it is seen exactly.
Schedule: TypeAlias = Callable[[Array, np.random.Generator], tuple[Array, Array]]


def read_schedules(sample: Sample) -> list[Schedule]:
    """Return each component's schedule, with a warning if it has to be guessed."""
    starts = np.zeros(sample.time.shape) if sample.entry is None else sample.entry
    readings = [_read(*line) for line in zip(sample.time, sample.ends, starts, strict=True)]
    if not all(certain for _, certain in readings):
        warn(
            "The data do not show when each unit was to be inspected, so simulated units are "
            "inspected at the pace of their own intervals, and the result is approximate. State "
            "the schedule with censoring=, a function of complete lifetimes."
        )
    return [schedule for schedule, _ in readings]


def is_current_status(sample: Sample) -> bool:
    """Tell whether every unit was inspected just once."""
    start = 0.0 if sample.entry is None else sample.entry
    return not (sample.exact | (sample.failed & (sample.time > start))).any()


def _read(lower: Array, upper: Array, start: Array) -> tuple[Schedule, bool]:
    """Return a schedule, and whether the data leave no doubt of it."""
    failed = upper < np.inf
    exact = lower == upper
    ranged = failed & ~exact
    if not ranged.any():
        return _continuous, True
    passed_one = ranged & (lower > start)
    if not (passed_one.any() or exact.any()):
        return _single_visit(np.where(failed, upper, lower)), True

    grid = np.unique(np.concatenate([[0.0], lower[passed_one], upper[ranged]]))
    cells = np.searchsorted(grid, upper[ranged])
    # All units share the grid if no interval holds the end of another.
    shared = bool((cells == np.searchsorted(grid, lower[ranged], side="right")).all())
    if shared and exact.any() and not np.isin(np.searchsorted(grid, lower[exact]), cells).any():
        return _by_age(grid, cells), True
    widths = np.where(failed, upper - lower, np.nan)
    regular = passed_one.any() and np.ptp(widths[passed_one]) <= 1e-9 * widths[ranged].max()
    return _by_unit(lower, widths, grid if shared else None), shared or bool(regular)


def _continuous(lifetimes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    return lifetimes, lifetimes


def _single_visit(visit: Array) -> Schedule:
    def schedule(lifetimes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return np.where(lifetimes <= visit, 0.0, visit), np.maximum(lifetimes, visit)

    return schedule


def _by_age(grid: Array, hidden_cells: Array) -> Schedule:
    """Return a schedule like a detection limit, where the lifetime decides whether it is exact."""

    def schedule(lifetimes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        hidden = np.isin(np.searchsorted(grid, lifetimes), hidden_cells)
        passed, found = np.where(hidden, _on_grid(grid, lifetimes), lifetimes)
        return passed, found

    return schedule


def _by_unit(anchors: Array, widths: Array, grid: Array | None) -> Schedule:
    """Return a schedule on a shared grid, or else at each unit's own pace from its anchor.

    A width of 0 is a unit that is watched all the time. A survivor's is NaN, and is drawn from
    those of the failures.
    """
    known = ~np.isnan(widths)

    def schedule(lifetimes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        width = np.where(known, widths, rng.choice(widths[known], lifetimes.shape))
        if grid is None:
            step = np.where(width > 0, width, 1.0)
            found = anchors + np.ceil((lifetimes - anchors) / step) * step
            passed = np.where(found > step * (1 + 1e-9), found - step, 0.0)
        else:
            passed, found = _on_grid(grid, lifetimes)
        return np.where(width > 0, passed, lifetimes), np.where(width > 0, found, lifetimes)

    return schedule


def _on_grid(grid: Array, lifetimes: Array) -> tuple[Array, Array]:
    """Return the ends of each lifetime's cell; the grid goes on at the pace of its last cell."""
    cell = np.clip(np.searchsorted(grid, lifetimes), 1, grid.size - 1)
    pace = grid[-1] - grid[-2]
    beyond = lifetimes > grid[-1]
    later = grid[-1] + np.ceil((lifetimes - grid[-1]) / pace) * pace
    return np.where(beyond, later - pace, grid[cell - 1]), np.where(beyond, later, grid[cell])
