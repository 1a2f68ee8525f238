"""The replicates of a study: samples from the truth, and what each estimator makes of them."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from skbivlife._blocks import blocks
from skbivlife._interval import Alternative, Interval
from skbivlife._parallel import recorded_warnings, samples_a_task
from skbivlife._utils import Array, warn
from skbivlife.estimators._base import LifetimeEstimator
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import Problem, pose, unwrap
from skbivlife.fitting._together import fit_together
from skbivlife.inference._delta import delta_interval, delta_method
from skbivlife.model_selection._truth import true_parameters
from skbivlife.simulation._design import CensoringFunction, Sampler, apply_censoring


class Replicate(NamedTuple):
    """One simulated sample, and the seed of any resampling of it."""

    X: ArrayLike
    censor: ArrayLike | None
    seed: int


@dataclass
class Outcome:
    """What one estimator made of one sample.

    Attributes
    ----------
    rows : dict
        Each statistic's truth, estimate, low end and high end. Empty if the fit failed.
    messages : list of str
        The first words of each error and warning.
    """

    rows: dict[str, tuple[float, float, float, float]] = field(default_factory=dict)
    messages: list[str] = field(default_factory=list)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep the warnings of a block, and its ValueError if there is one."""
        errors = []
        with recorded_warnings() as caught:
            try:
                yield
            except ValueError as error:
                errors.append(error)
        said = [*errors, *(warning.message for warning in caught)]
        self.messages = list(dict.fromkeys([*self.messages, *map(_first_words, said)]))


@dataclass(frozen=True)
class Experiment:
    """The settings of a study. Without a `statistic`, the parameters are studied."""

    distribution: Sampler
    n_samples: int
    censoring: CensoringFunction | None
    estimators: dict[str, BaseEstimator]
    statistic: Callable[[object], Array] | None
    truth: dict[str, float]
    interval: Callable[..., Interval] | None
    confidence_level: float
    alternative: Alternative

    def run(self, count: int, rng: np.random.Generator) -> dict[str, list[Outcome]]:
        """Return each estimator's outcomes on the same `count` samples."""
        outcomes: dict[str, list[Outcome]] = {name: [] for name in self.estimators}
        for block in blocks(count, samples_a_task(self.n_samples)):
            replicates = [self._draw(rng) for _ in range(count)[block]]
            for name, estimator in self.estimators.items():
                outcomes[name] += self._outcomes(estimator, replicates)
        return outcomes

    def _draw(self, rng: np.random.Generator) -> Replicate:
        lifetimes = self.distribution.rvs(self.n_samples, rng)
        if self.censoring is None:
            return Replicate(lifetimes, False, int(rng.integers(2**32)))
        X, censor = apply_censoring(self.censoring, lifetimes, rng)
        return Replicate(X, censor, int(rng.integers(2**32)))

    def _outcomes(self, estimator: BaseEstimator, replicates: list[Replicate]) -> list[Outcome]:
        outcomes = [Outcome() for _ in replicates]
        # Any other interval needs a fitted estimator, and costs far more than the fit.
        if isinstance(estimator, LifetimeEstimator) and self.interval in (None, delta_method):
            fits = _fit_batch(clone(estimator), replicates, outcomes)
            for fit, outcome, replicate in zip(fits, outcomes, replicates, strict=True):
                self._measure(outcome, fit, estimator, replicate)
            return outcomes
        for outcome, replicate in zip(outcomes, replicates, strict=True):
            model = clone(estimator)
            self._measure(outcome, _fit_alone(model, replicate, outcome), model, replicate)
        return outcomes

    def _measure(
        self, outcome: Outcome, fit: Fitted | None, model: BaseEstimator, replicate: Replicate
    ) -> None:
        """Fill in the rows of an outcome, if there is a fit."""
        if fit is None or not fit.estimate.converged:
            return
        truth = self.truth or true_parameters(self.distribution, fit.distribution, fit.method.names)
        if not truth:
            raise ValueError(
                f"{model!r} has no parameter in common with {self.distribution!r}. Compare them "
                "on a statistic, such as statistic=lambda d: d.b_life(0.1)."
            )
        names = tuple(self.truth) or fit.method.names
        estimates, low, high = np.full((3, len(names)), np.nan)
        with outcome.recording():
            estimates = fit.function(self.statistic)(fit.estimate.theta)
            if self.interval is not None:
                interval = self._interval(fit, model, replicate)
                low, high = np.ravel(interval.low), np.ravel(interval.high)
        rows = zip(names, estimates, low, high, strict=True)
        outcome.rows = {name: (truth[name], x, a, b) for name, x, a, b in rows if name in truth}

    def _interval(self, fit: Fitted, model: BaseEstimator, replicate: Replicate) -> Interval:
        assert self.interval is not None
        if self.interval is delta_method:
            return delta_interval(fit, self.statistic, self.confidence_level, self.alternative)
        options: dict[str, object] = {
            "statistic": self.statistic,
            "confidence_level": self.confidence_level,
        }
        if self.alternative != "two-sided":  # a user's function need not take it, or may fix it
            options["alternative"] = self.alternative
        if "random_state" in inspect.signature(self.interval).parameters:
            options["random_state"] = replicate.seed
        return self.interval(model, replicate.X, replicate.censor, **options)


def _fit_batch(
    estimator: LifetimeEstimator, replicates: list[Replicate], outcomes: list[Outcome]
) -> list[Fitted | None]:
    """Return the fit that the estimator would make of each sample; None where it refuses."""
    problems: dict[int, Problem] = {}
    for index, (X, censor, _) in enumerate(replicates):
        with outcomes[index].recording():
            problems[index] = pose(estimator, X, censor, None)
    fits: list[Fitted | None] = [None] * len(replicates)
    if not problems:
        return fits
    method = next(iter(problems.values())).method
    estimates = fit_together(method, [problem.sample for problem in problems.values()])
    for (index, problem), estimate in zip(problems.items(), estimates, strict=True):
        with outcomes[index].recording():
            fit = Fitted(problem.method, estimate or problem.method.fit(problem.sample))
            for message, category in fit.estimate.warnings:
                warn(message, category)
            fits[index] = fit
    return fits


def _fit_alone(model: BaseEstimator, replicate: Replicate, outcome: Outcome) -> Fitted | None:
    """Fit a model in place, and return its fit; None if it refuses."""
    X, censor, _ = replicate
    fitted = None
    with outcome.recording():
        fitted = unwrap(model.fit(X, censor))
    if fitted is None:
        return None
    seen = fitted.transform(X)
    if seen is not X and not np.array_equal(np.ravel(seen), np.ravel(X), equal_nan=True):
        raise ValueError(
            "A pipeline step changes the times, so its estimates cannot be compared with the "
            "truth. Give the distribution in the final unit, and leave that step out."
        )
    return fitted.fit


def _first_words(message: object) -> str:
    """Return a message's first sentence without its numbers, so that like ones are counted."""
    sentence = re.split(r"(?<=\.)\s", str(message).strip(), maxsplit=1)[0]
    return re.sub(r"(?<![\w.])-?\d([\d,.]*\d)?(e[-+]?\d+)?", "#", sentence)
