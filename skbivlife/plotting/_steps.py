"""The model-free reliability of a system, as steps that are quick to draw."""

from typing import Any, NamedTuple

import numpy as np

from skbivlife._utils import Array, check_option
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import SYSTEMS
from skbivlife.nonparametric._kaplan_meier import KaplanMeier, kaplan_meier
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._reading import warn_if_censored_by_mate

_MOST_POINTS = 1000


class Steps(NamedTuple):
    """A reliability curve just before and after some failures, from `start` to `end`."""

    times: Array
    before: Array
    after: Array
    survivors: Array  # some of the times at which systems were last seen working
    start: float
    end: float


def choose_systems(
    system: Any, n_components: int, sample: Sample | None, usual: list[Any]
) -> list[Any]:
    """Return the systems asked for or, by default, those that the data show."""
    if system is None:
        return usual if n_components == 2 and _shows_components(sample) else ["series"]
    systems = list(system) if isinstance(system, list | tuple) and system else [system]
    for one in systems:
        check_option("system", one, SYSTEMS if n_components == 2 else ("series",))
    return systems


def _shows_components(sample: Sample | None) -> bool:
    if sample is None:
        return True
    return sample.entry is None and bool((sample.failed & (sample.time < sample.time[::-1])).any())


def steps_of(sample: Sample, system: Any, model: Any) -> Steps:
    """Return the curve of `empirical_reliability`; `model` is the system's fitted lifetime."""
    if system != "series":
        if sample.entry is not None:
            raise ValueError(
                "With late entry a component is seen only if its mate outlived its entry, so "
                f'system={system!r} has no estimate without a model. Use system="series".'
            )
        warn_if_censored_by_mate(sample, (0, 1) if system == "parallel" else (int(system) - 1,))
    if system == "parallel":
        return _parallel(sample)
    lives = SystemLives.of(sample, system)
    start, curve = (0.0, lives.kaplan_meier) if lives.entry is None else _once_followed(lives)
    # The data say little of the ages before the start; the model stands in for them.
    level = model.sf(start) if start else 1.0
    times = _thin(curve.times)
    before, after = (level * curve.at(times, before=side) for side in (True, False))
    return Steps(times, before, after, _survivors(lives), start, lives.time.max())


def _once_followed(lives: SystemLives) -> tuple[float, KaplanMeier]:
    """Return the age at which a tenth of the largest number are at risk, and the curve from it.

    One failure among the first few to enter would pull down the whole curve.
    """
    assert lives.entry is not None
    ages, place = np.unique(np.r_[lives.entry, lives.time], return_inverse=True)
    at_risk = np.bincount(place, np.r_[lives.weight, -lives.weight]).cumsum()
    start = ages[np.argmax(at_risk >= at_risk.max() / 10)]
    later = lives.failed & (lives.time >= start)
    return start, kaplan_meier(lives.time, later, lives.weight, lives.entry)


def _parallel(sample: Sample) -> Steps:
    """Use the system's own times until a component is lost before its mate, then 1 + 2 - series."""
    lives = SystemLives.of(sample, "parallel")
    lost = sample.time.min(where=~sample.failed & (sample.time < sample.time[::-1]), initial=np.inf)
    parts = [SystemLives.of(sample, s) for s in (1, 2, "series") if lost < np.inf]
    end = min(
        [
            lives.time.max(),
            *(p.time.max() for p in parts if p.kaplan_meier.at(np.array(np.inf)) > 0),
        ]
    )
    times = np.unique(np.concatenate([part.kaplan_meier.times for part in (lives, *parts)]))
    times = _thin(times[times <= end])

    def at(before: bool) -> Array:
        own = lives.kaplan_meier.at(times, before=before)
        if not parts:
            return own
        first, second, both = (part.kaplan_meier.at(times, before=before) for part in parts)
        return np.where(
            times <= lost, own, np.clip(first + second - both, np.maximum(first, second), 1.0)
        )

    return Steps(times, at(True), at(False), _survivors(lives), 0.0, end)


def _survivors(lives: SystemLives) -> Array:
    return _thin(np.unique(lives.time[~lives.failed]))


def _thin(times: Array) -> Array:
    """Keep an even share of many sorted times, and more at the ends, where they lie apart."""
    if times.size <= _MOST_POINTS:
        return times
    ends = np.geomspace(1, times.size, _MOST_POINTS // 4).astype(int)
    even = np.linspace(0, times.size - 1, _MOST_POINTS // 2).astype(int)
    return times[np.unique(np.r_[ends - 1, even, times.size - ends])]
