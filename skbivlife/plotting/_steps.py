"""The model-free reliability of a system, as steps that are quick to draw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._records import same_time
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import System
from skbivlife.distributions._single import SingleDistribution
from skbivlife.nonparametric._kaplan_meier import KaplanMeier
from skbivlife.nonparametric._lives import SystemLives, inside_fall
from skbivlife.nonparametric._parallel_system import PARTS, either_works, shared_watch_end
from skbivlife.nonparametric._reading import (
    refuse_marked_series_rows,
    warn_if_censored_by_mate,
    warn_if_inspected_apart,
)
from skbivlife.nonparametric._turnbull import Turnbull
from skbivlife.plotting._canvas import Canvas
from skbivlife.plotting._style import Look

_MOST_POINTS = 1000


class Steps(NamedTuple):
    """A curve from the age `start` to `end`, which steps somewhere in each ``(starts, times]``."""

    name: str
    starts: Array
    times: Array
    before: Array
    after: Array
    survivors: Array  # some of the times at which systems were last seen working
    start: float
    end: float
    first_value: float = 1.0

    def positions(self) -> tuple[Array, Array]:
        """Return times and shares failed, of those that fit on log axes.

        A failure at a known time stands at the middle of its step. After an interval the curve is
        known only at the inspection, as in Meeker and Escobar, "Statistical Methods for
        Reliability Data".
        """
        survival = np.where(self.starts < self.times, self.after, (self.before + self.after) / 2)
        kept = (self.times > 0) & (self.after < self.before) & (survival > 0)
        return self.times[kept], 1 - survival[kept]

    def draw(self, canvas: Canvas, look: Look, *, is_scaled: bool) -> None:
        """Draw the steps. Those within intervals are boxes, which the curve crosses somehow."""
        values = np.r_[self.first_value, self.after]
        style = {"drawstyle": "steps-post", "linewidth": 0.9}
        has_boxes = bool((self.starts < self.times).any())
        # The boxes of two curves overlap, and in greyscale only their dashes tell them apart.
        line = look.line if has_boxes else {"color": look.colour}
        for times in [self.times] + [self.starts] * has_boxes:
            x = np.r_[self.start, times, self.end]
            canvas.data(x, np.r_[values, values[-1]], **line, **style)
        name = self.name + " (anywhere in each box)" * has_boxes
        canvas.key(name + self.remark(is_scaled=is_scaled), linewidth=0.9)

    def remark(self, *, is_scaled: bool) -> str:
        """Say where the steps lean on the model."""
        since = f", from the model at {self.start:.3g}" if self.start else ""
        return ", scaled by the model" * is_scaled + since


def steps_of(sample: Sample, system: System, model: SingleDistribution) -> Steps:
    """Return the curve of `empirical_reliability`; `model` is the system's fitted lifetime."""
    check_system_is_shown(sample, system)
    if system == "parallel":
        return _parallel(sample)
    return steps_of_lives(SystemLives.of(sample, system), model)


def check_system_is_shown(sample: Sample, system: System) -> None:
    """Refuse a system that has no estimate without a model, and warn of one that may be biased."""
    if isinstance(system, str):
        warn_if_inspected_apart(sample)
    if system == "series":
        return
    refuse_marked_series_rows(sample, f"system={system!r}")
    if sample.entry is not None:
        raise ValueError(
            "With late entry a component is seen only if its mate outlived its entry, so "
            f'system={system!r} has no estimate without a model. Use system="series".'
        )
    warn_if_censored_by_mate(sample, (0, 1) if system == "parallel" else (int(system) - 1,))


def steps_of_lives(lives: SystemLives, model: SingleDistribution) -> Steps:
    """Return Kaplan and Meier's or Turnbull's curve."""
    # The data say little of the ages before the start; the model stands in for them.
    start = lives.first_age_followed()
    level = float(model.sf(start)) if start else 1.0
    curve = _curve(replace(lives, start=start))
    kept = thin(curve.times.size)
    falls = curve.starts[kept], curve.times[kept]
    values = level * curve.before[kept], level * curve.survival[kept]
    return Steps(_name(lives), *falls, *values, _survivors(lives), start, lives.time.max(), level)


def thin(size: int) -> Array:
    """Pick an even share of many sorted times, and more at the ends, where they lie apart."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    ends = np.geomspace(1, size, _MOST_POINTS // 4).astype(int)
    even = np.linspace(0, size - 1, _MOST_POINTS // 2).astype(int)
    return np.unique(np.r_[ends - 1, even, size - ends])


def _parallel(sample: Sample) -> Steps:
    """Use the system's own times until a component is lost before its mate, then 1 + 2 - series."""
    lives = SystemLives.of(sample, "parallel")
    shared_until = shared_watch_end(sample)
    parts = [SystemLives.of(sample, system) for system in PARTS if shared_until < np.inf]
    unfinished = [part.time.max() for part in parts if _curve(part).at(np.inf) > 0]
    end = min([lives.time.max(), *unfinished])
    own, *others = curves = [_curve(part) for part in (lives, *parts)]

    ends = np.concatenate([np.r_[curve.starts, curve.times] for curve in curves])
    ages = np.unique(np.r_[ends, np.nextafter(ends, -np.inf)])
    ages = ages[ages <= end]
    values = own.at(ages)
    is_open = inside_fall(own, ages)
    if others:
        later = ages > shared_until
        values[later] = either_works(*(curve.at(ages[later]) for curve in others))
        is_open[later] = np.any([inside_fall(curve, ages[later]) for curve in others], axis=0)
    ages = ages[~is_open]
    values = values[~is_open]

    changes = np.flatnonzero(abs(np.diff(values)) > 1e-12)
    kept = changes[thin(changes.size)]
    times = ages[kept + 1]
    starts = np.where(same_time(ages[kept], times), times, np.maximum(ages[kept], 0.0))
    name = _name(lives, *parts)
    return Steps(name, starts, times, values[kept], values[kept + 1], _survivors(lives), 0.0, end)


def _curve(lives: SystemLives) -> KaplanMeier | Turnbull:
    return lives.turnbull if lives.has_intervals else lives.kaplan_meier


def _name(*parts: SystemLives) -> str:
    return "Turnbull" if any(lives.has_intervals for lives in parts) else "Kaplan-Meier"


def _survivors(lives: SystemLives) -> Array:
    times = np.unique(lives.time[~lives.failed])
    return times[thin(times.size)]
