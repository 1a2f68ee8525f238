"""Read a schedule of inspections from interval-censored data, and apply it to new lifetimes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample

# Takes one component's lifetimes, and returns the ends of their intervals; equal where exact.
Schedule: TypeAlias = Callable[[Array, np.random.Generator], tuple[Array, Array]]


def read_schedules(sample: Sample) -> list[Schedule]:
    """Return each component's schedule, with a warning if it has to be guessed."""
    starts = np.zeros(sample.time.shape) if sample.entry is None else sample.entry
    found = [_read(*line) for line in zip(sample.time, sample.ends, starts, strict=True)]
    if not all(certain for _, certain in found):
        warn(
            "The data do not show when each unit was to be inspected, so simulated units are "
            "inspected at the pace of their own intervals, and the result is approximate. State "
            "the schedule with censoring=, a function of complete lifetimes."
        )
    return [schedule for schedule, _ in found]


def is_current_status(sample: Sample) -> bool:
    """Tell whether every unit was inspected just once."""
    start = 0.0 if sample.entry is None else sample.entry
    return not (sample.exact | (sample.failed & (sample.time > start))).any()


def _read(lower: Array, upper: Array, start: Array) -> tuple[Schedule, bool]:
    """Return a schedule, and whether the data leave no doubt of it."""
    failed = upper < np.inf
    ranged, exact = failed & (lower < upper), lower == upper
    if not ranged.any():
        return lambda life, rng: (life, life), True
    opened = ranged & (lower > start)  # by an inspection, and not by the start of the watch
    if not (opened.any() or exact.any()):
        visit = np.where(failed, upper, lower)
        return lambda life, rng: (
            np.where(life <= visit, 0.0, visit),
            np.maximum(life, visit),
        ), True

    grid = np.unique(np.concatenate([[0.0], lower[opened], upper[ranged]]))
    cells = np.searchsorted(grid, upper[ranged])
    shared = bool((cells == np.searchsorted(grid, lower[ranged], side="right")).all())
    pace = grid[-1] - grid[-2]

    def on_grid(life: Array) -> tuple[Array, Array]:
        cell, beyond = np.clip(np.searchsorted(grid, life), 1, grid.size - 1), life > grid[-1]
        end = np.where(beyond, grid[-1] + np.ceil((life - grid[-1]) / pace) * pace, grid[cell])
        return np.where(beyond, end - pace, grid[cell - 1]), end

    if shared and exact.any() and not np.isin(np.searchsorted(grid, lower[exact]), cells).any():
        # As under a detection limit: the lifetime, not the unit, decides whether it is exact.
        def by_age(life: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            low, high = np.where(np.isin(np.searchsorted(grid, life), cells), on_grid(life), life)
            return low, high

        return by_age, True

    widths = np.where(ranged, np.where(failed, upper, 0.0) - lower, 0.0)

    def by_unit(life: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        width = np.where(failed, widths, rng.choice(widths[failed], life.size))
        step = np.where(width > 0, width, 1.0)
        end = lower + np.ceil((life - lower) / step) * step
        ends = (
            on_grid(life) if shared else (np.where(end > step * (1 + 1e-9), end - step, 0.0), end)
        )
        low, high = np.where(width > 0, ends, life)
        return low, high

    regular = opened.any() and np.ptp(widths[opened]) <= 1e-9 * widths.max()
    return by_unit, shared or bool(regular)
