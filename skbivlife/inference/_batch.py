"""A statistic at many points at once.

A statistic is the user's own function, so in general each point needs a distribution and a call.
But if it only asks a likelihood's model for reliabilities or B-lives, the model's survival
function gives them for the whole batch, which is much faster.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from skbivlife._interval import Alternative, Interval, open_ends
from skbivlife._utils import Array
from skbivlife.distributions._base import as_times
from skbivlife.distributions._law import LOG_ZERO, log_time
from skbivlife.distributions._pair import System, lifetime_of
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.fitting._model import KernelModel
from skbivlife.inference._statistic import one_by_one, sole_query, statistic_range, statistic_values

_ARGUMENTS = {"reliability": ("t", "system"), "b_life": ("p", "system")}
_MOST_STEPS = 20
_LAST_STEP = 1e-10  # in log time; the error of the result is far below it
_LEAST_HAZARD = 1e-5  # below it, differences of survival probabilities have lost their digits


class _Question(NamedTuple):
    """Reliabilities at the times `points`, or B-lives at the shares `points`."""

    name: str
    system: System
    points: Array
    estimates: Array

    def only(self, index: int) -> "_Question":
        """Return the question about one of the points."""
        return self._replace(points=self.points[[index]], estimates=self.estimates[[index]])


class BatchStatistic:
    """A statistic as a function of lines of the method's coordinates.

    Attributes
    ----------
    value, names
        The statistic at the estimate, and the names of its elements.
    """

    def __init__(self, fitted: Fitted, statistic: Statistic) -> None:
        self.fitted = fitted
        self.statistic = statistic
        self.value, self.names = fitted.value(statistic)
        self._question = _read_question(fitted, statistic, self.value.ravel())
        # Each entry of a dict is a statistic of its own, and may be one that takes a batch.
        entries = statistic.values() if isinstance(statistic, Mapping) else ()
        self._parts = [BatchStatistic(fitted, entry) for entry in entries]
        self._places = [(part, index) for part in self._parts for index in range(part.value.size)]

    def __call__(self, thetas: Array) -> Array:
        """Return the elements, as (n_lines, size); NaN where the statistic has no value."""
        if self._parts:
            return np.hstack([part(thetas) for part in self._parts])
        if self._question is None:
            return statistic_values(self.fitted, self.statistic, self.value.size, thetas)
        return _answers(self.fitted, self._question, thetas)

    def element(self, index: int, thetas: Array) -> Array:
        """Return one element for each line."""
        if self._parts:
            part, place = self._places[index]
            return part.element(place, thetas)
        if self._question is None:
            return self(thetas)[:, index]
        return _answers(self.fitted, self._question.only(index), thetas)[:, 0]

    def rising_with(self, index: int) -> Callable[[Array], Array]:
        """Return a function that rises with one element, on a scale that keeps its digits."""
        if self._parts:
            part, place = self._places[index]
            return part.rising_with(place)
        question = self._question
        if question and question.name == "reliability" and 0 < question.points[index] < np.inf:
            return partial(_log_log_reliability, self.fitted, question.only(index))
        return partial(self.element, index)

    @cached_property
    def limits(self) -> Array:
        """The range of each element, as (2, size); infinite where it is not known."""
        limits = statistic_range(self.fitted, self.statistic).reshape(2, -1)
        return np.broadcast_to(limits, (2, self.value.size))

    def interval(
        self,
        ends: tuple[Array, Array],
        errors: Array,
        confidence_level: float,
        alternative: Alternative,
        method: str,
    ) -> Interval:
        """Return the result, from flat ends and errors. An end that is not asked for is opened."""
        low, high = open_ends(*ends, alternative, self.limits)
        errors, low, high = (x.reshape(self.value.shape) for x in (errors, low, high))
        return Interval(
            self.value,
            errors,
            low,
            high,
            self.names,
            confidence_level,
            method,
            alternative=alternative,
        )


def _read_question(fitted: Fitted, statistic: Statistic, estimates: Array) -> _Question | None:
    """Return the question that a statistic asks, if its answer for a batch is the same."""
    query = sole_query(statistic) if isinstance(fitted.method, KernelModel) else None
    if query is None or query.name not in _ARGUMENTS:
        return None
    names = _ARGUMENTS[query.name]
    given: dict[str, Any] = dict(zip(names, query.args, strict=False)) | (query.kwargs or {})
    if names[0] not in given or not given.keys() <= set(names):
        return None
    points = as_times(given[names[0]]).ravel()
    if points.size != estimates.size:
        return None
    question = _Question(query.name, given.get("system", "series"), points, estimates)
    answers = _answers(fitted, question, fitted.estimate.theta[None])[0]
    return question if np.allclose(answers, estimates, rtol=1e-8, atol=0) else None


def _answers(fitted: Fitted, question: _Question, thetas: Array) -> Array:
    if question.name == "reliability":
        return np.exp(-_hazards(fitted, question, thetas))
    return _b_lives(fitted, question, thetas)


def _log_log_reliability(fitted: Fitted, question: _Question, thetas: Array) -> Array:
    with np.errstate(divide="ignore"):
        return -np.log(_hazards(fitted, question, thetas)[:, 0])


def _hazards(fitted: Fitted, question: _Question, thetas: Array) -> Array:
    """Return the system's cumulative hazards, as (n_lines, n_times)."""
    _, system, times, _ = question

    def by_distribution(theta: Array) -> Array:
        return -lifetime_of(fitted.method.distribution(theta), system).logsf(times)

    with np.errstate(all="ignore"):  # what fails here is left to the distribution
        hazards = _system_hazards(fitted, system, log_time(times)[:, None], thetas)
    hazards[times <= 0] = 0.0
    return _mended(hazards.T, thetas, by_distribution)


def _b_lives(fitted: Fitted, question: _Question, thetas: Array) -> Array:
    """Return the system's B-lives, by the secant method on Weibull paper."""
    _, system, shares, estimates = question

    def by_distribution(theta: Array) -> Array:
        return lifetime_of(fitted.method.distribution(theta), system).ppf(shares)

    def excess(log_times: Array) -> Array:
        hazards = _system_hazards(fitted, system, log_times, thetas)
        return np.log(hazards / -np.log1p(-shares[:, None]))

    with np.errstate(all="ignore"):  # what fails here is left to the distribution
        log_times = np.log(estimates)[:, None] + np.zeros(len(thetas))
        step = np.full(log_times.shape, 1e-3)
        before = excess(log_times - step)
        for _ in range(_MOST_STEPS):
            now = excess(log_times)
            step = np.where(abs(step) < _LAST_STEP, 0.0, step * now / (before - now))
            log_times += step
            before = now
            if not (abs(step) >= _LAST_STEP).any():
                break
        is_found = (abs(step) < _LAST_STEP) & (abs(now) < 1e-6)
        lives = np.where(is_found, np.exp(log_times), np.nan)
    return _mended(lives.T, thetas, by_distribution)


def _mended(values: Array, thetas: Array, function: Callable[[Array], Array]) -> Array:
    """Replace each line that holds a NaN by the function of its coordinates."""
    lines = np.isnan(values).any(axis=1)
    if lines.any():
        values[lines] = one_by_one(function, thetas[lines], values.shape[1])
    return values


def _system_hazards(fitted: Fitted, system: System, log_times: Array, thetas: Array) -> Array:
    """Return cumulative hazards, with the lines along the last axis; NaN where digits are lost."""
    method = fitted.method
    assert isinstance(method, KernelModel)
    if method.n_components == 1 or system == "series":
        return -method.log_survival(thetas, *[log_times] * method.n_components)
    start = np.full(log_times.shape, LOG_ZERO)
    if system == "parallel":
        ends = np.array([[log_times, start, log_times], [start, log_times, log_times]])
        first, second, both = method.log_survival(thetas, *ends)
        either = np.logaddexp(first, second)
        hazards = -either - np.log1p(-np.exp(both - either))
    elif system == 1:
        hazards = -method.log_survival(thetas, log_times, start)
    else:
        hazards = -method.log_survival(thetas, start, log_times)
    return np.where(hazards >= _LEAST_HAZARD, hazards, np.nan)
