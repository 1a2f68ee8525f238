"""Aalen and Johansen's estimate: each fall of a series system's curve, shared among the causes.

A failure whose cause is masked is shared as the known causes of about the same age are. For that,
the steps are cut into blocks that each hold about the square root of the number of known causes.
The chance of masking may then change with age, though not with the cause.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import BOTH, MASKED, Sample
from skbivlife.nonparametric._kaplan_meier import KaplanMeier, sum_from
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._turnbull import Turnbull

CAUSES = ("first", "second", "together")
_MOST_ROUNDS = 5000


@dataclass(frozen=True, eq=False)
class Incidence:
    """The steps of a series system's curve, with the failures of each cause at each step.

    Attributes
    ----------
    curve : KaplanMeier or Turnbull
        Turnbull's if the intervals overlap; the failures are then expected numbers.
    known : (3, n_steps) floats
        The failures whose cause is known.
    masked : (n_steps,) floats
        The other failures.
    block : (n_steps,) integers
        The block of each step.
    """

    curve: KaplanMeier | Turnbull
    known: Array
    masked: Array
    block: Array

    @classmethod
    def of(cls, sample: Sample, lives: SystemLives) -> "Incidence":
        """Estimate from pairs or series systems whose times are merged, and their series lives."""
        cause = _first_causes(sample, lives)[lives.failed]
        overlap = lives.overlapped(np.r_[lives.lower, lives.time]).any()
        curve = lives.turnbull if overlap else lives.kaplan_meier
        failures = _Failures.of(lives, curve, cause)
        counts = failures.spread(np.ones((MASKED, curve.times.size)))
        if curve.times.size and not counts[:BOTH].any():
            raise ValueError(
                "Every cause is masked among the failures that make the curve fall, so they cannot "
                "be shared among the components. empirical_reliability gives the reliability of "
                "the system."
            )
        block = _blocks(counts[:BOTH].sum(axis=0))
        if overlap:
            counts = failures.self_consistent(counts, block)
        return cls(curve, counts[:BOTH], counts[-1], block)

    def at(self, t: Array) -> Array:
        """Return the chance of failing by `t` through each cause, with shape (3, len(t))."""
        return self._sum_until(self._fall * self._shares(power=1), t)

    def standard_error(self, t: Array) -> Array:
        """Return the delta method's standard errors, for a curve of Kaplan and Meier.

        Without masking this is the Greenwood-type estimate in Andersen, Borgan, Gill and Keiding,
        "Statistical Models Based on Counting Processes", section IV.4.
        """
        curve = self.curve
        assert isinstance(curve, KaplanMeier)
        hazard = curve.failures / curve.at_risk
        own = hazard * self._shares(power=1)
        direct = curve.before**2 * (hazard * self._shares(power=2) - own**2) / curve.at_risk
        cross = -2 * curve.before * own / curve.at_risk
        greenwood = curve.failures * curve.leverage
        # A step's terms hold the incidence still to come, F(t) - F(step), expanded in F(t).
        reached = np.cumsum(self._fall * self._shares(power=1), axis=1)
        final = self.at(t)
        variance = self._sum_until(direct - cross * reached + greenwood * reached**2, t)
        variance += final * self._sum_until(cross - 2 * greenwood * reached, t)
        variance += final**2 * curve.greenwood(t)
        variance += self._sum_until(self._variance_of_sharing(), t)
        return np.sqrt(np.maximum(variance, 0.0))

    @property
    def _fall(self) -> Array:
        return self.curve.before - self.curve.survival

    @cached_property
    def _failures(self) -> Array:
        total = self.known.sum(axis=0) + self.masked
        return np.where(total > 0, total, 1.0)  # after the curve has reached 0, none are counted

    @cached_property
    def _block_shares(self) -> Array:
        return _shares_in_blocks(self.known, self.block)

    def _shares(self, power: int) -> Array:
        """Return the mean, over a step's failures, of a power of the blame that each cause gets."""
        return (self.known + self.masked * self._block_shares**power) / self._failures

    def _variance_of_sharing(self) -> Array:
        """Return what each step adds to the variance, because the blocks' shares are estimates."""
        in_block = np.bincount(self.block, self.known.sum(axis=0))[self.block]
        share_variance = self._block_shares * (1 - self._block_shares) / in_block
        masked_fall = self._fall * self.masked / self._failures

        def gain_in_square(falls: Array) -> Array:
            before = np.cumsum(falls) - falls
            before -= before[np.searchsorted(self.block, self.block)]
            return falls * (2 * before + falls)

        return share_variance * (
            gain_in_square(self._fall) - gain_in_square(self._fall - masked_fall)
        )

    def _sum_until(self, terms: Array, t: Array) -> Array:
        sums = np.c_[np.zeros(len(terms)), np.cumsum(terms, axis=1)]
        return sums[:, np.searchsorted(self.curve.times, t, side="right")]


@dataclass(frozen=True, eq=False)
class _Failures:
    """The distinct failures: each lies in the steps ``first:stop`` and has a cause from 0 to 3."""

    cause: Array
    first: Array
    stop: Array
    weight: Array
    fall: Array  # of the curve, at each step

    @classmethod
    def of(cls, lives: SystemLives, curve: KaplanMeier | Turnbull, cause: Array) -> "_Failures":
        lower = lives.lower[lives.failed]
        stop = np.searchsorted(curve.times, lives.upper[lives.failed], side="right")
        exact = lower == lives.upper[lives.failed]
        first = np.searchsorted(curve.times, lower, side="right")
        first[exact] = np.searchsorted(curve.times, lower[exact])
        shape = (MASKED, curve.times.size + 1, curve.times.size + 1)
        keys = np.ravel_multi_index((cause - 1, first, stop), shape)[first < stop]
        keys, place = np.unique(keys, return_inverse=True)
        weight = np.bincount(place, lives.weight[lives.failed][first < stop])
        cause, first, stop = np.unravel_index(keys, shape)
        return cls(cause, first, stop, weight, curve.before - curve.survival)

    def spread(self, shares: Array) -> Array:
        """Return the expected failures of each cause at each step, given the causes' shares."""
        size = self.fall.size
        if (self.stop - self.first == 1).all():
            counts = np.bincount(self.cause * size + self.first, self.weight, MASKED * size)
            return counts.reshape(MASKED, size)
        mass = self.fall * shares
        later = np.c_[mass[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(MASKED)]
        density = self.weight / (later[self.cause, self.first] - later[self.cause, self.stop])
        ends = np.r_[self.stop, self.first] + np.tile(self.cause, 2) * (size + 1)
        holding = sum_from(ends, np.r_[density, -density], MASKED * (size + 1))
        return mass * np.maximum(holding.reshape(MASKED, size + 1)[:, 1:], 0.0)

    def self_consistent(self, counts: Array, block: Array) -> Array:
        """Return the expected failures at the blocks' most likely shares, found by EM."""
        for _ in range(_MOST_ROUNDS):
            shares = np.vstack([_shares_in_blocks(counts[:BOTH], block), np.ones(block.size)])
            previous = counts
            counts = self.spread(shares)
            if abs(counts - previous).sum() <= 1e-6 * self.weight.sum():
                return counts
        warn("The shares of the causes did not converge, so their last digits may be wrong.")
        return counts


def _blocks(known: Array) -> Array:
    """Number runs of steps so that each holds the square root of all known causes, or more."""
    reached = np.cumsum(known)
    starts = np.zeros(known.size, dtype=int)
    total = known.sum()
    least = np.sqrt(total)
    end = np.searchsorted(reached, least)
    while end < known.size - 1 and total - reached[end] >= least:
        starts[end + 1] = 1
        end += 1 + np.searchsorted(reached[end + 1 :], reached[end] + least)
    return np.cumsum(starts)


def _shares_in_blocks(known: Array, block: Array) -> Array:
    """Return, for each step, the shares of the causes in its block."""
    totals = np.array([np.bincount(block, counts) for counts in known])
    return (totals / totals.sum(axis=0))[:, block]


def _first_causes(sample: Sample, lives: SystemLives) -> Array:
    """Return 1, 2, `BOTH` or `MASKED` for the first failure of each system."""
    ahead = sample.failed & (sample.ends <= sample.time[::-1])
    cause = ahead[0] + 2 * ahead[1].astype(int)
    if sample.cause is not None:
        cause = np.where(sample.cause > 0, sample.cause, cause)
    unordered = lives.rows.copy()
    unordered[lives.rows] = lives.failed & (cause[lives.rows] == 0)
    if unordered.any():
        raise ValueError(
            f"The intervals leave open which component failed first ({sample.name_rows(unordered)})"
            ". If these are series systems, build the data with from_series(time, cause, since=); "
            "otherwise fit a model, and use the cumulative_incidence of its distribution_."
        )
    return cause[lives.rows]
