"""Likelihoods with constant rates on one Weibull clock, which reduce to a few sums."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from skbivlife._blocks import batch_blocks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Kernel, log_time
from skbivlife.distributions._rates import RatesOnClock, with_rates_in_unit
from skbivlife.fitting._coordinates import Coordinates
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._model import Shapes
from skbivlife.fitting._newton import Derivatives
from skbivlife.fitting._start import point_times, rough_shapes
from skbivlife.fitting._sums import Rows, column_sums, failure_sums


def ends_later(rows: Rows) -> Array:
    """Tell where component 1's record ends after its mate's; a survivor outlasts a failure."""
    s1, s2 = rows.s
    return (s1 > s2) | ((s1 == s2) & ~rows.failed[0])


class RateSum:
    """``sum(events * log(mix @ rates)) - rates @ exposures(shape)``, and the clock's speed.

    Parameters
    ----------
    events : (batch, n_kinds)
        The numbers of failures of each kind, whose rates are ``mix @ rates``.
    spans : list of (log times, weights)
        The exposures are `loads` times these groups' weighted sums of ``time ** shape``.
    speed : two (batch,) arrays
        The number of distinct failure times, and the sum of their logs.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        events: Array,
        mix: Array,
        spans: list[tuple[Array, Array]],
        loads: Array,
        speed: tuple[Array, Array],
    ) -> None:
        self.coordinates = coordinates
        self.events = events
        self.mix = mix
        self.spans = spans
        self.loads = loads
        self.speed = speed
        self.constant = None
        if coordinates.is_fixed("k1"):
            shape = np.full(len(events), coordinates.offset[2])
            with np.errstate(all="ignore"):  # the solver reports a sum that is not finite
                self.constant = self.exposures(shape, np.arange(len(events)), 1)

    def exposures(self, shape: Array, members: Array, n_orders: int = 3) -> Array:
        """Return the exposures and their derivatives by the shape, as (3, batch, n_rates)."""
        if self.constant is not None:
            return self.constant[:, members]
        sums = np.zeros((3, shape.size, len(self.spans)))
        for group, (s, weights) in enumerate(self.spans):
            for block, parts in batch_blocks(shape.size, s.size):
                for part in parts:
                    term = np.exp(shape[part, None] * s[block])
                    term *= weights[members[part], block]
                    for order in range(n_orders):
                        if order:
                            term *= s[block]
                        sums[order, part, group] += term.sum(axis=1)
        return sums @ self.loads.T

    def __call__(self, x: Array, members: Array) -> Derivatives:
        full = self.coordinates.expand(x)
        k = full[:, 2]
        rates = full[:, 4:]
        events = self.events[members]
        count = self.speed[0][members]
        log_sum = self.speed[1][members]
        exposures = self.exposures(k, members)
        risk = (exposures * rates).sum(axis=2)
        mixed = np.where(events > 0, rates @ self.mix.T, 1.0)
        share = events / mixed

        value = (events * np.log(mixed)).sum(axis=1) - risk[0] + count * np.log(k)
        grad = np.zeros(full.shape)
        hess = np.zeros((*full.shape, full.shape[1]))
        grad[:, 2] = count / k + log_sum - risk[1]
        grad[:, 4:] = share @ self.mix - exposures[0]
        hess[:, 2, 2] = -count / k**2 - risk[2]
        hess[:, 2, 4:] = hess[:, 4:, 2] = -exposures[1]
        hess[:, 4:, 4:] = -(self.mix.T * (share / mixed)[:, None, :]) @ self.mix
        return self.coordinates.reduce(value + (k - 1) * log_sum, grad, hess)


def tally(rows: Rows, kinds: Sequence[Array]) -> Array:
    """Return the total weight of each kind of row, as (batch, n_kinds)."""

    def columns(block: slice) -> Array:
        return np.array([kind[block] for kind in kinds], dtype=float)

    return column_sums(rows.weights, columns, len(kinds))


def clock_speed(rows: Rows, counted: Array) -> tuple[Array, Array]:
    """Return the number of the counted failures, and the sum of their log times."""
    counts, log_sums = failure_sums(rows._replace(failed=counted))
    return counts.sum(axis=1), log_sums.sum(axis=1)


class RatesLikelihood(Likelihood):
    """A likelihood whose own coordinates are rates on the clock ``(t / unit) ** shape``."""

    family: ClassVar[type[RatesOnClock]]

    def __init__(self, kernel: Kernel, shape: float | None, **links: str) -> None:
        shapes = Shapes(None if shape is None else (shape, shape))
        super().__init__(kernel, {"a1": 0.0, "a2": 0.0} | shapes.links() | links)
        self.symmetric = bool(links)
        self.names = (*self.own, "shape")

    @abstractmethod
    def _rate_sum(self, rows: Rows) -> RateSum:
        """Return the part of the log-likelihood that reduces to sums."""

    @abstractmethod
    def _rough_counts(self, events: Array) -> Array:
        """Share the failures out among the rates, for a start."""

    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        _, _, k, _, *rates = full
        factor = jet.exp(-k * unit)
        # A rate of 0 stays 0 where the factor overflows.
        return [*(jet.where(jet.value_of(r) == 0, r, r * factor) for r in rates), k]

    def _distribution(self, full: list[float], unit: float) -> Any:
        return with_rates_in_unit(self.family, full[4:], full[2], math.exp(unit))

    def _build_checked(self, theta: Array) -> None:
        # Rates in the fit's own unit are always floats, so only a lifetime shows the scale.
        self.baseline(theta).reliability(1.0)

    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        rows = Rows(log_time(point_times(sample)) - unit, sample.blamed, sample.weight[None])
        shape = self.coordinates.offset[2:3]
        if not self.coordinates.is_fixed("k1"):
            shape = rough_shapes(sample, rows.s, common=True, pooled=self.symmetric)[:1]
        sums = self._rate_sum(rows)
        exposures = sums.exposures(shape, np.zeros(1, dtype=int), 1)[0, 0]
        counts = self._rough_counts(sums.events[0])
        # Rates that are linked pool their failures and their exposures.
        linked = self.coordinates.matrix[4:] @ self.coordinates.matrix[4:].T
        linked += np.diag(linked.diagonal() == 0)
        counts = counts @ linked
        exposures = exposures @ linked
        exposures = np.where(exposures > 0, exposures, exposures.max())
        yield np.concatenate([[0.0, 0.0], shape, shape, counts / exposures])
