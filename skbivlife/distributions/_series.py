"""The probability of a series system's record: when it first failed, and through which cause.

The density of a first failure at t through component j is minus the slope of ``S(x, y)`` in that
component at ``x = y = t``, and a common shock adds the density along the diagonal (Crowder,
Classical Competing Risks). A masked cause sums these, and an interval integrates them. That is
no rectangle: the mate is known to outlive the failure, but not the inspection.
"""

from collections.abc import Callable
from functools import reduce
from typing import Protocol, TypeAlias

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array
from skbivlife.data._sample import BOTH, MASKED
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import log_time
from skbivlife.distributions._panels import LADDER, adapt_rule
from skbivlife.distributions._rectangles import CANCELLED, Scaled, add_scaled, to_log, to_scaled

_CERTAIN = 50.0  # a growth of the cumulative hazard that nothing survives, to all digits
_RECORDS_AT_ONCE = 1 << 10  # each may take a few hundred nodes


class SeriesLaw(Protocol):
    """What the first failure needs of a model; `Law` describes the members."""

    @property
    def shock(self) -> Value: ...

    def log_series_sf(self, s: Array) -> Value: ...

    def first_failure(self, s: Array, cause: int) -> tuple[Value, Value]: ...

    def early_clock(self) -> tuple[Value, Value]: ...

    def without_derivatives(self) -> "SeriesLaw": ...


LawOf: TypeAlias = Callable[[Array], SeriesLaw]


def log_series_probability(law: SeriesLaw, lower: Array, upper: Array, cause: Array) -> Array:
    """Return the logarithm of `series_probability`, under one law for all records."""
    return to_log(series_probability(lambda _: law, lower, upper, cause))


def series_probability(
    law_of: LawOf, lower: Array, upper: Array, cause: Array, n_variables: int = 0
) -> Scaled:
    """Return the probability of a first failure in ``(lower, upper]`` through `cause`.

    The arrays have one entry a record. Equal ends ask for a density. `BOTH`, in a model without
    shocks, asks for the joint density at ``x = y``, which is per unit of the gap between them.
    """
    shift = np.empty(lower.size)
    rows = np.empty((jet.n_entries(n_variables), lower.size))
    series = _Series(law_of, lower, upper, n_variables)
    exact = lower == upper
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        for kind in np.unique(cause):
            for chosen, rule in (exact, series.density), (~exact, series.mass):
                index = np.flatnonzero(chosen & (cause == kind))
                for block in blocks(index.size, _RECORDS_AT_ONCE):
                    records = index[block]
                    shift[records], rows[:, records] = rule(records, kind)
    return shift, rows


class _Series:
    """Some records of series systems. Each method takes those that share a cause."""

    def __init__(self, law_of: LawOf, lower: Array, upper: Array, n_variables: int) -> None:
        self.law_of = law_of
        self.lower = lower
        self.upper = upper
        self.n_variables = n_variables

    def density(self, records: Array, cause: int) -> Scaled:
        if cause == MASKED:
            return self._any_cause(self.density, records)
        parts = self.law_of(records).first_failure(log_time(self.lower[records]), cause)
        return to_scaled(*parts, self.n_variables)

    def mass(self, records: Array, cause: int) -> Scaled:
        return self._difference(records) if cause == MASKED else self._integral(records, cause)

    def _any_cause(self, rule: Callable[[Array, int], Scaled], records: Array) -> Scaled:
        causes = (1, 2) if self.law_of(records[:1]).shock is None else (1, 2, BOTH)
        return reduce(add_scaled, (rule(records, cause) for cause in causes))

    def _difference(self, records: Array) -> Scaled:
        """Return ``S(a, a) - S(b, b)``, or the sum over causes where that loses its digits."""
        law = self.law_of(records)
        before = law.log_series_sf(log_time(self.lower[records]))
        change = law.log_series_sf(log_time(self.upper[records])) - before
        growth = -jet.value_of(change)
        share = jet.where(growth < _CERTAIN, -jet.expm1(change), 1.0)
        shift, rows = to_scaled(before, share, self.n_variables)
        lost = growth < np.maximum(-CANCELLED * jet.value_of(before), 1e-200)
        if lost.any():
            shift[lost], rows[:, lost] = self._any_cause(self._integral, records[lost])
        return shift, rows

    def _integral(self, records: Array, cause: int) -> Scaled:
        """Integrate over log time, on nodes that are chosen without the cost of derivatives."""
        origin, edges = self._first_panels(records)

        def log_integrand(owner: Array, x: Array) -> Array:
            s = origin[owner] + x
            law = self.law_of(records[owner]).without_derivatives()
            exponent, factor = law.first_failure(s, cause)
            return exponent + np.log(factor) + s

        rule = adapt_rule(log_integrand, edges)
        if not self.n_variables:
            return np.maximum(rule.log_sums(), -1e300), np.ones((1, records.size))
        s = origin[rule.owner] + rule.nodes
        parts = self.law_of(records[rule.owner]).first_failure(s, cause)
        shift, rows = to_scaled(*parts, self.n_variables)
        top, shares = rule.shares(shift + s)
        return top, np.add.reduceat(np.where(shares > 0, rows * shares, 0.0), rule.starts, axis=1)

    def _first_panels(self, records: Array) -> tuple[Array, Array]:
        """Return a log time for each record, and edges that count from it.

        They count from the lower end where there is one, so that a narrow range keeps its
        width. They spread out from the point of the range that is nearest to the typical life.
        """
        lower = self.lower[records]
        upper = self.upper[records]
        late = lower > 0
        origin = np.where(late, np.log(lower), 0.0)
        start = np.where(late, 0.0, -np.inf)
        stop = np.where(late, np.log1p((upper - lower) / lower), np.log(upper))
        typical, shape = self.law_of(records).without_derivatives().early_clock()
        centre = np.clip(typical - origin, start, stop)
        edges = centre[:, None] + LADDER / np.reshape(shape, (-1, 1))
        return origin, np.clip(edges, start[:, None], stop[:, None])
