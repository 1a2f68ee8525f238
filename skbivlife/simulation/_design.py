"""Simulate samples that are censored as the data were."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, Seed, check_option
from skbivlife.data._sample import Sample
from skbivlife.data._validation import check_sample
from skbivlife.fitting._method import Method
from skbivlife.simulation._series import SeriesWatch, find_systems
from skbivlife.simulation._watch import ComponentWatch, Records, round_to

CensoringFunction: TypeAlias = Callable[..., tuple[ArrayLike, ArrayLike | None]]
Censoring: TypeAlias = str | CensoringFunction

SCHEMES = ("auto", "none", "type1", "type2", "series", "random")
_MOST_ROWS = 10_000_000
# The limits of rejection sampling under late entry.
_MOST_ROUNDS = 2000
_DRAWS_A_ROUND = 100_000
_MOST_FRUITLESS_DRAWS = 2_000_000


class Sampler(Protocol):
    """A distribution of single lifetimes or of pairs."""

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Draw `size` rows of complete lifetimes."""


def apply_censoring(
    censoring: CensoringFunction, X: Array, rng: np.random.Generator
) -> tuple[ArrayLike, ArrayLike | None]:
    """Call a user's ``censoring(X)``, with `rng` if it takes an argument of that name."""
    takes_rng = "rng" in inspect.signature(censoring).parameters
    result = censoring(X, rng=rng) if takes_rng else censoring(X)
    if not (isinstance(result, tuple) and len(result) == 2):
        raise TypeError(
            "censoring must take complete lifetimes and return (X, censor), as "
            "lambda X: censor_type1(X, 100) does."
        )
    return result


class Design(ABC):
    """How the lifetimes of a study were watched.

    Attributes
    ----------
    sample : Sample
        The data, with one row for each unit or pair.
    tie_width : float or None
        Two failures of a pair are recorded as a tie if they are less than half of it apart.
    """

    def __init__(self, sample: Sample, tie_width: float | None) -> None:
        self.sample = sample
        self.tie_width = tie_width

    def replicate(
        self, method: Method, theta: Array, count: int, rng: np.random.Generator
    ) -> list[Sample]:
        """Draw and censor `count` samples from a method's model at these coordinates.

        They are all made at once, so the caller bounds the memory by its choice of `count`.
        """
        ratios = method.time_ratios(theta, self.sample)
        baseline = method.baseline(theta)
        n_rows = len(self.sample)
        draws = baseline.rvs(count * n_rows, rng).reshape(count * n_rows, -1)
        if self.entry is not None:
            least = self.entry if ratios is None else self.entry / ratios
            _redraw_early_failures(draws, np.tile(least.T, (count, 1)), baseline, rng)
        lifetimes = np.ascontiguousarray(draws.reshape(count, n_rows, -1).swapaxes(1, 2))
        if ratios is not None:
            lifetimes *= ratios
        if self.tie_width is not None:
            later = lifetimes.max(axis=1, keepdims=True)
            np.copyto(lifetimes, later, where=later - lifetimes < self.tie_width / 2)
        return self._record(lifetimes, rng)

    @property
    def entry(self) -> Array | None:
        """The ages that the simulated lifetimes must outlive."""
        return None

    @abstractmethod
    def _record(self, lifetimes: Array, rng: np.random.Generator) -> list[Sample]:
        """Return the samples that lifetimes of shape (count, n_components, n_rows) give."""


class StatedDesign(Design):
    """The user's own function from complete lifetimes to ``(X, censor)``."""

    def __init__(
        self,
        sample: Sample,
        censoring: CensoringFunction,
        resolution: float | None,
        tie_width: float | None,
    ) -> None:
        super().__init__(sample, tie_width)
        self.censoring = censoring
        self.resolution = resolution

    def _record(self, lifetimes: Array, rng: np.random.Generator) -> list[Sample]:
        lifetimes = round_to(lifetimes, self.resolution)
        if lifetimes.min() < 0:
            raise ValueError(
                "The fitted location is negative, and so are some lifetimes simulated from it, "
                "which a censoring function cannot take. Use min_location=0, or name the scheme."
            )
        tables = lifetimes[:, 0] if lifetimes.shape[1] == 1 else lifetimes.swapaxes(1, 2).copy()
        return [self._censor(complete, rng).informative() for complete in tables]

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Sample:
        X, censor = apply_censoring(self.censoring, lifetimes, rng)
        censored = check_sample(X, censor, n_components=len(self.sample.time))
        if self.sample.covariates is None:
            return censored
        if len(censored) != len(self.sample):
            raise ValueError(
                f"censoring returned {len(censored):,} of {len(self.sample):,} rows, so they "
                "cannot be matched with their covariates. Return every row in its place, with NaN "
                "for a lifetime that was not observed."
            )
        return replace(censored, covariates=self.sample.covariates)


class ObservedDesign(Design):
    """The tests, stop times, entries, inspections and masking that a sample shows."""

    def __init__(
        self, sample: Sample, scheme: str, resolution: float | None, tie_width: float | None
    ) -> None:
        super().__init__(sample, tie_width)
        systems = find_systems(sample, scheme, resolution)
        kinds = ((~systems, ComponentWatch), (systems, SeriesWatch))
        self.watches = [
            (rows, watch(sample.take(rows), scheme, resolution))
            for rows, watch in kinds
            if rows.any()
        ]

    @property
    def entry(self) -> Array | None:
        return self.sample.entry

    def _record(self, lifetimes: Array, rng: np.random.Generator) -> list[Sample]:
        time, failed, upper, cause = self._observe(lifetimes, rng)
        has_cause = np.count_nonzero(cause, axis=1) > 0
        has_upper = has_cause | (failed & (time < upper)).any(axis=(1, 2))
        sample = self.sample
        return [
            Sample(
                time[i],
                failed[i],
                sample.weight,
                upper[i] if has_upper[i] else None,
                sample.entry,
                cause[i] if has_cause[i] else None,
                sample.covariates,
            )
            for i in range(len(lifetimes))
        ]

    def _observe(self, lifetimes: Array, rng: np.random.Generator) -> Records:
        if len(self.watches) == 1:
            return self.watches[0][1].observe(lifetimes, rng)
        parts = [watch.observe(lifetimes[..., rows], rng) for rows, watch in self.watches]
        order = np.argsort(np.concatenate([np.flatnonzero(rows) for rows, _ in self.watches]))
        fields = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
        return Records(*(field.take(order, axis=-1) for field in fields))


def mimic(
    sample: Sample,
    censoring: Censoring = "auto",
    resolution: float | None = None,
    tie_width: float | None = None,
) -> Design:
    """Return the design of a sample, whose weights count copies."""
    copies = np.rint(sample.weight)
    if (copies != sample.weight).any() or copies.sum() > _MOST_ROWS:
        raise ValueError(
            f"To simulate data like these, sample_weight must be whole numbers that sum to at most "
            f'{_MOST_ROWS:,}. Round them, or for a bootstrap use resampling="cases".'
        )
    if callable(censoring):
        # The function may tell rows by their places, so these stay in the user's order.
        return StatedDesign(_one_row_a_copy(sample), censoring, resolution, tie_width)
    check_option("censoring", censoring, SCHEMES)
    # Sorted rows give the same samples for any order of the table.
    return ObservedDesign(_one_row_a_copy(sample.distinct()[0]), censoring, resolution, tie_width)


def _one_row_a_copy(sample: Sample) -> Sample:
    rows = np.repeat(np.arange(len(sample)), sample.weight.astype(int))
    return replace(sample.take(rows), weight=np.ones(rows.size))


def _redraw_early_failures(
    draws: Array, entry: Array, distribution: Sampler, rng: np.random.Generator
) -> None:
    """Replace each row of `draws` until it outlives its row of `entry`, by rejection sampling."""
    pending = np.flatnonzero((draws <= entry).any(axis=1))
    fruitless = 0
    for attempt in range(_MOST_ROUNDS):
        if not pending.size:
            return
        # The rows that are left are the hard ones, so each gets ever more tries at once.
        n_tries = min(2**attempt, max(1, _DRAWS_A_ROUND // pending.size))
        rows = np.repeat(pending, n_tries)
        candidates = distribution.rvs(rows.size, rng).reshape(rows.size, -1)
        accepted = (candidates > entry[rows]).all(axis=1)
        done, first = np.unique(rows[accepted], return_index=True)
        draws[done] = candidates[accepted][first]
        pending = np.setdiff1d(pending, done, assume_unique=True)
        fruitless = 0 if done.size else fruitless + rows.size
        if fruitless > _MOST_FRUITLESS_DRAWS:
            break
    raise ValueError(
        "The fitted model almost never outlives some entry times, so these data cannot be "
        'simulated. Use another model, or for a bootstrap resampling="cases".'
    )
