"""The likelihood of the Marshall-Olkin model, and Cho's expected information."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions import MarshallOlkinDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._marshall_olkin import shock_kernel
from skbivlife.estimators._independent import IndependentLikelihood
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._kernel_sum import KernelDerivatives, by_jets
from skbivlife.fitting._method import Estimate
from skbivlife.fitting._model import Shapes
from skbivlife.fitting._rates import RatesLikelihood, RateSum, clock_speed, ends_later, tally
from skbivlife.fitting._sums import Rows

# The rates of the five kinds of failure: 1 first, 2 first, both at once, 1 last, 2 last.
_MIX = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]], dtype=float)


def _kernel_with_ties(
    u1: Value, u2: Value, d1: Array, d2: Array, *rates: Value
) -> tuple[Value, Value]:
    """Return `shock_kernel`, with the density along the diagonal at a tie."""
    exponent, factor = shock_kernel(u1, u2, d1, d2, *rates)
    tied = d1 & d2 & (jet.value_of(u1) == jet.value_of(u2))
    return exponent, jet.where(tied, rates[2], factor)


class MarshallOlkinLikelihood(RatesLikelihood):
    """A common shock."""

    family = MarshallOlkinDistribution
    has_shocks = True
    own: ClassVar = {
        name: Coordinate(name, 0.0, natural=True) for name in ("lambda1", "lambda2", "lambda12")
    }
    independence: ClassVar = {"lambda12": 0.0}
    dependence_name = "lambda12"
    regression_labels: ClassVar = {"lambda12": "shock_share"}
    ranges: ClassVar = {"shock_share": (0.0, 1.0)}

    def __init__(self, shape: float | None, symmetric: bool, expected: bool = False) -> None:
        super().__init__(shock_kernel, shape, **({"lambda2": "lambda1"} if symmetric else {}))
        self.expected = expected

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        if self.symmetric or self.coordinates.is_fixed("k1") or not sample.series_rows.any():
            return estimate
        # In series the model is that of independent modes, of which the shocks are a third.
        modes = IndependentLikelihood(Shapes()).replace(resolution=self.resolution)
        if self.effects is not None:
            modes = modes.with_effects(self.effects, self.penalty)
        apart = sample.take(~(sample.blamed[0] & sample.blamed[1]))
        try:
            reviewed = modes.fit(apart).warnings
        except ValueError:  # too few failures apart to say
            return estimate
        return replace(estimate, warnings=estimate.warnings + reviewed)

    def _log_scales(self, full: list[Value], unit: Value) -> list[Value]:
        _, _, k, _, rate1, rate2, shock = full
        return [unit - jet.log(rate + shock) / k for rate in (rate1, rate2)]

    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        return {"shock_share": full[6] / (full[4] + full[5] + full[6])}

    def _derivatives(self) -> KernelDerivatives:
        return by_jets(_kernel_with_ties, 2)

    def _law(self, full: list[Value]) -> Law:
        return super()._law(full)._replace(shock=full[-1])

    def _rate_sum(self, rows: Rows) -> RateSum:
        s1, s2 = rows.s
        d1, d2 = rows.failed
        later = ends_later(rows)
        tied = d1 & d2 & (s1 == s2)
        d1_alone, d2_alone = d1 & ~tied, d2 & ~tied
        kinds = d1_alone & ~later, d2_alone & later, tied, d1_alone & later, d2_alone & ~later
        spans = [(s, rows.weights) for s in (s1, s2, np.maximum(s1, s2))]
        speed = clock_speed(rows, np.array([d1, d2_alone]))
        return RateSum(self.coordinates, tally(rows, kinds), _MIX, spans, np.eye(3), speed)

    _plain_sum = _rate_sum

    def _rough_counts(self, events: Array) -> Array:
        first1, first2, tied, last1, last2 = events
        # Shocks have about the same share of the last failures as of the first.
        share = (tied + 0.05 * (first1 + first2)) / (tied + (first1 + first2) / 2 + 1e-300)
        share = min(max(share, 0.05), 0.95)
        own = (1 - share) * np.array([last1, last2]) + [first1, first2]
        counts = np.append(own, tied + share * (last1 + last2))
        return np.maximum(counts, 0.01 * counts[counts > 0].min())

    def _typical(self, full: Array) -> Array:
        rate1, rate2, shock = full[4:]
        return np.array([1, 1, 1, 1, rate1 + shock, rate2 + shock, min(rate1, rate2) + shock])

    def _information(self, sample: Sample, theta: Array, observed: Array) -> Array:
        if not self.expected:
            return observed
        if self.coordinates.effects:
            raise ValueError('With covariates, use information="observed".')
        full = self.coordinates.expand(theta[:-1])
        clocks = (_stop_times(sample) / np.exp(theta[-1])) ** full[2]
        events = sample.weight @ _expected_events(clocks, full[4:])
        rates = _MIX @ full[4:]
        mix = _MIX @ self.coordinates.matrix[4:]
        return (mix.T * (events / np.where(rates > 0, rates, 1.0) ** 2)) @ mix


def _stop_times(sample: Sample) -> Array:
    """Return when the watch of each component was to end, for type I data."""
    remedy = 'information="expected" needs type I data. Use information="observed".'
    if sample.upper is not None or sample.entry is not None:
        raise ValueError(f"With intervals, resolution= or late entry: {remedy}")
    stops = np.zeros(sample.time.shape)
    kinds = sample.test_kind
    for kind in np.unique(kinds):
        for j, (time, failed) in enumerate(zip(sample.time, sample.failed, strict=True)):
            test = kinds == kind
            stop = time[test & ~failed].min(initial=np.inf)
            beyond = test & (time > stop * (1 + SAME_TIME))
            if beyond.any():
                raise ValueError(
                    f"Component {j + 1} has no single stop time ({sample.name_rows(beyond)}: past "
                    f"a survivor at {stop:g}), and {remedy}"
                )
            stops[j, test] = stop
    return stops


def _expected_events(clocks: Array, rates: Array) -> Array:
    """Return each row's probability of each kind of failure, before its stop times."""
    first = np.outer(-np.expm1(-rates.sum() * clocks.min(axis=0)), rates / rates.sum())
    at_all = -np.expm1(-(rates[:2] + rates[2]) * clocks.T)
    return np.hstack([first, at_all - first[:, :2] - first[:, 2:]])
