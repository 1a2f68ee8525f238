"""The likelihood of Freund's model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skbivlife._blocks import batch_blocks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import FreundDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._freund import load_kernel, unseen_failure
from skbivlife.distributions._jet import Value
from skbivlife.fitting._coordinates import Coordinate, Coordinates
from skbivlife.fitting._newton import Derivatives, Objective
from skbivlife.fitting._rates import RatesLikelihood, RateSum, clock_speed, ends_later, tally
from skbivlife.fitting._start import point_times
from skbivlife.fitting._sums import TABLE_BLOCK, Rows, add, unpack

_LEAST_SECOND_FAILURES = 6
# The exposures of the four rates, from the sums over first ends, over the last and the first
# ends of pairs that component 1 outlasted, and over those of pairs that component 2 outlasted.
_LOADS = np.array([[1, 0, 0, 0, 0], [1, 0, 0, 0, 0], [0, 1, -1, 0, 0], [0, 0, 0, 1, -1]], float)


@dataclass
class UnseenSum:
    """The time after a mate was last seen working, in which it may have failed unseen."""

    rows: Rows  # the mate first, then the component watched for longer
    component: int
    coordinates: Coordinates

    def __call__(self, x: Array, members: Array) -> Derivatives:
        n_free = x.shape[1]
        j = self.component
        sums = np.zeros((jet.n_entries(n_free), len(x)))
        for block, parts in batch_blocks(len(x), self.rows.s.shape[1], TABLE_BLOCK):
            early, late = self.rows.s[:, block]
            failed = self.rows.failed[1, block]
            for part in parts:
                weights = self.rows.weights[members[part], block]
                free = x[part][0].tolist() if len(weights) == 1 else x[part].T[:, :, None]
                _, _, k, _, *rates = self.coordinates.jets(free)
                gap = jet.exp(k * late) - jet.exp(k * early)
                exponent, factor = unseen_failure(gap, failed, rates[j], rates[1 - j], rates[2 + j])
                table = jet.stack(exponent + jet.log(factor), n_free, weights.shape)
                sums[:, part] += np.einsum("ebn,bn->eb", table, weights)
        return unpack(sums, n_free)


@dataclass
class TieSum:
    """Ties, whose density is the mean of those for the two orders of failure."""

    counts: Array
    coordinates: Coordinates

    def __call__(self, x: Array, members: Array) -> Derivatives:
        *_, rate1, rate2, after1, after2 = self.coordinates.jets(x.T)
        value = jet.log((rate1 * after2 + rate2 * after1) / 2) * self.counts[members]
        return unpack(jet.stack(value, x.shape[1], (len(x),)), x.shape[1])


class FreundLikelihood(RatesLikelihood):
    """Load sharing between unequal components."""

    family = FreundDistribution
    own: ClassVar = {
        name: Coordinate(name, 0.0)
        for name in ("lambda1", "lambda2", "lambda1_after", "lambda2_after")
    }
    independence: ClassVar = {"lambda1_after": "lambda1", "lambda2_after": "lambda2"}
    dependence_name = "the rates after a failure"
    ranges: ClassVar = {"kendall_tau": (-1.0, 1.0)}  # negative where a failure relieves the mate

    def __init__(self, shape: float | None, **links: str) -> None:
        super().__init__(load_kernel, shape, **links)

    def _log_scales(self, full: list[Value], unit: Value) -> list[Value]:
        return [unit - jet.log(rate) / full[2] for rate in full[4:6]]

    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        return {"rate_ratio1": full[6] / full[4], "rate_ratio2": full[7] / full[5]}

    @property
    def fits_dependence(self) -> bool:
        return self.coordinates.links.get("lambda1_after") != "lambda1"

    def _rate_sum(self, rows: Rows) -> RateSum:
        s1, s2 = rows.s
        d1, d2 = rows.failed
        later = ends_later(rows)
        if not self.symmetric:  # with equal components either order gives a tie's density
            apart = ~(d1 & d2 & (s1 == s2))
            d1, d2 = d1 & apart, d2 & apart
        alone1, alone2 = d2 & later, d1 & ~later
        spans = [(np.minimum(s1, s2), rows.weights)]
        for alone, last, first in ((alone1, s1, s2), (alone2, s2, s1)):
            index = np.flatnonzero(alone)
            weights = rows.weights.take(index, axis=1)
            spans += [(last.take(index), weights), (first.take(index), weights)]
        events = tally(rows, (alone2, alone1, alone1 & d1, alone2 & d2))
        speed = clock_speed(rows, rows.failed)
        return RateSum(self.coordinates, events, np.eye(4), spans, _LOADS, speed)

    def _plain_sum(self, rows: Rows) -> Objective:
        s1, s2 = rows.s
        d1, d2 = rows.failed
        terms: list[Objective] = [self._rate_sum(rows)]
        unseen = [(s1 > s2) & ~d2, (s2 > s1) & ~d1]
        for j, which in enumerate([unseen[0] | unseen[1]] if self.symmetric else unseen):
            if which.any():
                index = np.flatnonzero(which)
                ends = rows.s.take(index, axis=1)
                failed = rows.failed.take(index, axis=1)
                ordered = np.array([ends.min(axis=0), ends.max(axis=0)])
                failed[1] |= failed[0]
                subset = Rows(ordered, failed, rows.weights.take(index, axis=1))
                terms.append(UnseenSum(subset, j, self.coordinates))
        tied = d1 & d2 & (s1 == s2)
        if not self.symmetric and tied.any():
            terms.append(TieSum(tally(rows, [tied])[:, 0], self.coordinates))
        return add(terms)

    def _rough_counts(self, events: Array) -> Array:
        if self.symmetric and events[:2].any() and events[2:].any():
            return events  # the closed form, unless a mate's fate is unseen
        least = events[events > 0].min() if events.any() else 1.0
        return np.maximum(events, least / 2)

    def _may_have_peaks(self, sample: Sample) -> bool:
        # A life whose mate went unseen is a mixture; without such rows there is one peak.
        x, y = sample.time
        d1, d2 = sample.failed
        unseen = sample.count(((x < y) & ~d1) | ((y < x) & ~d2))
        return unseen > sample.count(d1 & d2) or (unseen > 0 and super()._may_have_peaks(sample))

    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        yield (first := next(super()._starts(sample, unit)))
        clocks = (point_times(sample) / math.exp(unit)) ** first[2]
        counts, exposures = ((x * sample.weight).sum(axis=1) for x in (sample.failed, clocks))
        rates = np.where(counts > 0, counts / exposures, counts.sum() / exposures.sum())
        for before_and_after in (1, 1), (0.5, 4), (3, 0.5):
            yield np.append(first[:4], np.outer(before_and_after, rates))

    def doubt_about_bounds(self, sample: Sample) -> str:
        n_both = sample.count(sample.blamed[0] & sample.blamed[1])
        if self.symmetric or n_both >= _LEAST_SECOND_FAILURES:
            return ""
        return (
            f"Both components failed in only {n_both:g} pairs, too few for Freund's two rates "
            "after a failure. Most such tests cannot be fitted at all, so those that can overstate "
            "the dependence, and a 95% bound misses in up to 12% of them. Use LeeBVWEstimator() "
            "or ClaytonBVW(), or test for longer."
        )

    def _typical(self, full: Array) -> Array:
        return np.append(np.ones(4), 1e-3 * full[4:])

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        if self.fits_dependence and sample.is_series_test:
            raise ValueError(
                "The two columns of X are equal in every row, as in a series test, so no "
                "component was seen working alone and its life after its mate's failure cannot "
                "be identified. Use MarshallOlkinBVW() or IndependentWeibull()."
            )
