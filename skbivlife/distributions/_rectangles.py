"""The probability of any record of one lifetime or a pair, from the survival function.

A record gives each component a range ``(lower, upper]``. Equal ends ask for a density and an
infinite upper end for a survival probability. Other ranges are differences of the survival
function, one axis at a time. A difference loses its digits when the range is narrow or lies in
a far tail; there the derivative is integrated instead.

A quantity is held as ``exp(shift) * rows``, so that it cannot underflow. The first row is its
value and the others its derivatives by the parameters, which sums and differences carry along.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, roots_sh_legendre

from skbivlife._blocks import blocks
from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import LOG_ZERO, Law, log_time

Scaled: TypeAlias = tuple[Array, Array]
Rule: TypeAlias = tuple[Array, Array]

_NARROW = 0.02  # width over upper end, below which four nodes are tried
_SMOOTH = 0.1  # spread of the log integrand, below which four nodes give twelve digits
CANCELLED = 1e-4  # share of its first term, below which a difference is not trusted
_MOST_NODES = 1 << 13
NO_CHANCE = -1e300  # the shift of a quantity that is 0

_GAUSS: Rule = roots_sh_legendre(4)
# The tanh-sinh rule copes with the steep powers of time that a tail holds.
_STEPS = np.arange(-36, 23) / 7
_SPAN = np.pi * np.sinh(_STEPS)
_TANH_SINH: Rule = (expit(_SPAN), np.pi / 7 * np.cosh(_STEPS) * expit(_SPAN) * expit(-_SPAN))


class _Axis(NamedTuple):
    """One component's ranges, with what is known of its mate."""

    lower: Array
    upper: Array
    mate_lower: Array
    mate_upper: Array
    survival: Callable[[Array, Array, Array], Scaled]  # of (index, time, differentiate)
    shock: Callable[[Array], Scaled] | None  # of index: both fail at the mate's time
    law_of: Callable[[Array], Law]  # of index
    component: int


class _Nodes(NamedTuple):
    """A quadrature rule with one row a panel, and the range that owns each panel."""

    owner: Array
    times: Array
    log_weights: Array


def to_scaled(exponent: Value, factor: Value, n_variables: int) -> Scaled:
    """Return ``factor * exp(exponent)`` as a shift and rows."""
    shift = jet.value_of(exponent)
    product = factor * jet.exp(exponent - shift) if n_variables else factor
    rows = jet.stack(product, n_variables, shift.shape)
    impossible = shift < -1e140  # the squares of such a hazard's derivatives would overflow
    if impossible.any():
        shift = np.where(impossible, NO_CHANCE, shift)
        rows[:, impossible] = 0.0
    return shift, rows


def add_scaled(first: Scaled, second: Scaled) -> Scaled:
    """Return the sum of two quantities."""
    shift = np.maximum(first[0], second[0])
    return shift, first[1] * np.exp(first[0] - shift) + second[1] * np.exp(second[0] - shift)


def to_log(quantity: Scaled) -> Array:
    """Return the logarithm of a quantity's value."""
    shift, rows = quantity
    with np.errstate(divide="ignore", invalid="ignore"):
        value = shift + np.log(rows[0])
    value[np.isnan(value)] = -np.inf  # beyond the range of floats the hazard is infinite
    at_zero = abs(value) > -LOG_ZERO * 1e-20
    value[at_zero] *= np.inf
    return value


def log_rectangle_probability(
    law: Law, lower: Array, upper: Array, shocks: Array | None = None
) -> Array:
    """Return the log-probability of records, of which `shocks` lie on the diagonal."""
    value = np.empty(lower.shape[1])
    for block in blocks(value.size):
        mass = rectangle_probability(lambda _: law, lower[:, block], upper[:, block])
        value[block] = to_log(mass)
    if shocks is not None and shocks.any():
        with np.errstate(over="ignore", invalid="ignore"):
            value[shocks] = to_log(to_scaled(*law.diagonal(log_time(lower[0, shocks])), 0))
    return value


def rectangle_probability(
    law_of: Callable[[Array], Law], lower: Array, upper: Array, n_variables: int = 0
) -> Scaled:
    """Return the probability of each record, per unit time for each exact failure.

    `lower` and `upper` have the shape (n_components, n_records), and ``law_of(records)`` gives
    the law of those records. At an exact tie this is the density off the diagonal.
    """

    def scaled(exponent: Value, factor: Value) -> Scaled:
        return to_scaled(exponent, factor, n_variables)

    def alone(records: Array, time: Array, failed: Array) -> Scaled:
        return scaled(*law_of(records).term(log_time(time), failed))

    has_shock = law_of(np.zeros(1, dtype=int)).shock is not None

    def shock(records: Array, time: Array) -> Callable[[Array], Scaled] | None:
        if not has_shock:
            return None
        return lambda at: scaled(*law_of(records[at]).diagonal(log_time(time[at])))

    def over_second(records: Array, x: Array, d1: Array) -> Scaled:
        s1 = log_time(x)

        def survival(at: Array, y: Array, d2: Array) -> Scaled:
            return scaled(*law_of(records[at]).term(s1[at], log_time(y), d1[at], d2))

        mate = x, np.where(d1, x, np.inf)
        ends = lower[1, records], upper[1, records]
        return _mass(
            _Axis(*ends, *mate, survival, shock(records, x), lambda at: law_of(records[at]), 2)
        )

    first = lower[0], upper[0]
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if len(lower) == 1:
            return _mass(_Axis(*first, *first, alone, None, law_of, 1))
        at_second = shock(np.arange(lower.shape[1]), lower[1])
        return _mass(_Axis(*first, lower[1], upper[1], over_second, at_second, law_of, 1))


def _mass(axis: _Axis) -> Scaled:
    """Return the mass in each range of one axis, by the cheapest rule that is accurate."""
    lower = axis.lower
    upper = axis.upper
    bounded = (lower < upper) & (upper < np.inf)
    by_ends = ~bounded | (upper - lower > _NARROW * upper)
    parts = []
    for index in _chunks(np.flatnonzero(~by_ends), _GAUSS):
        part, by_ends[index] = _integrate(axis, index, _narrow_nodes(axis, index))
        parts.append((index, part))
    if by_ends.any():
        index = np.flatnonzero(by_ends)
        part, cancelled = _subtract(axis, index, bounded[index])
        parts.append((index, part))
        for lost in _chunks(index[cancelled], _TANH_SINH):
            parts.append((lost, _integrate(axis, lost, _steep_nodes(axis, lost))[0]))
    if len(parts) == 1:
        return parts[0][1]
    _, (_, first_rows) = parts[0]
    shift = np.empty(lower.size)
    rows = np.empty((len(first_rows), lower.size))
    for index, part in parts:
        shift[index], rows[:, index] = part
    return shift, rows


def _chunks(index: Array, rule: Rule) -> list[Array]:
    return [index[block] for block in blocks(index.size, _MOST_NODES // rule[0].size)]


def _subtract(axis: _Axis, index: Array, bounded: Array) -> tuple[Scaled, Array]:
    """Take the survival function at the lower ends, less that at the finite upper ends."""
    lower = axis.lower[index]
    upper = axis.upper[index]
    size = index.size
    shift, rows = axis.survival(
        np.concatenate([index, index[bounded]]),
        np.concatenate([lower, upper[bounded]]),
        np.concatenate([lower == upper, ~bounded[bounded]]),
    )
    kept = rows[:, :size]
    before = kept[0].copy()
    kept[:, bounded] -= np.exp(shift[size:] - shift[:size][bounded]) * rows[:, size:]
    return (shift[:size], kept), kept[0] < CANCELLED * before


def _panels(axis: _Axis, index: Array, cuts: Array) -> tuple[Array, Array, Array]:
    """Cut each range in up to three; return each panel's place in `index`, and its two ends."""
    lower = axis.lower[index]
    upper = axis.upper[index]
    edges = np.vstack([lower, np.clip(cuts, lower, upper), upper]).T
    owner, panel = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return owner, edges[owner, panel, None], edges[owner, panel + 1, None]


def _narrow_nodes(axis: _Axis, index: Array) -> _Nodes:
    """Return Gauss's rule, cut at the mate's two ends, where the density may have a kink."""
    cuts = np.array([axis.mate_lower[index], axis.mate_upper[index]])
    owner, start, end = _panels(axis, index, cuts)
    nodes, weights = _GAUSS
    return _Nodes(owner, start + (end - start) * nodes, np.log(end - start) + np.log(weights))


def _steep_nodes(axis: _Axis, index: Array) -> _Nodes:
    """Return the tanh-sinh rule on the clock ``t ** shape``, which is the same for any shape.

    It resolves a sharp bend only at the end of a panel, so the ranges are cut along the ridge.
    """
    law = axis.law_of(index).without_derivatives()
    cuts = np.array([axis.mate_lower[index], axis.mate_upper[index]])
    if len(law.shapes) == 2:
        ridge = law.ridge(np.log(cuts), axis.component)
        cuts = np.where(ridge == np.log(cuts), cuts, np.exp(ridge))  # the diagonal stays exact
    owner, start, end = _panels(axis, index, cuts)
    shape = np.broadcast_to(law.shapes[axis.component - 1], index.shape)[owner, None]
    log_start = shape * np.log1p((start - end) / end)  # on a clock that reads 1 at the end
    span = -np.expm1(log_start)
    nodes, weights = _TANH_SINH
    log_clock = np.log(np.exp(log_start) + span * nodes)
    # A node must neither round onto the wrong side of a kink nor underflow onto a pole at 0.
    times = np.clip(end * np.exp(log_clock / shape), np.nextafter(start, end), end)
    log_speed = np.log(shape) - np.log(end) + log_clock * (1 - 1 / shape)
    return _Nodes(owner, times, np.log(span) + np.log(weights) - log_speed)


def _integrate(axis: _Axis, index: Array, nodes: _Nodes) -> tuple[Scaled, Array]:
    """Integrate the density over the ranges; also tell where it was far from constant."""
    owner, times, log_weights = nodes
    per_panel = times.shape[1]
    at = np.repeat(index[owner], per_panel)
    shift, rows = axis.survival(at, times.ravel(), np.ones(times.size, dtype=bool))

    spread = np.ptp((shift + np.log(rows[0])).reshape(owner.size, -1), axis=1)
    rough = np.bincount(owner, spread > _SMOOTH, index.size) > 0
    shift = shift + log_weights.ravel()
    first = np.searchsorted(owner, np.arange(index.size)) * per_panel
    top = np.maximum.reduceat(shift, first)
    weights = np.exp(shift - np.repeat(top[owner], per_panel))
    rows = np.add.reduceat(rows * weights, first, axis=1)

    mate = axis.mate_lower[index]
    hit = (
        (mate == axis.mate_upper[index]) & (axis.lower[index] < mate) & (mate <= axis.upper[index])
    )
    if axis.shock is not None and hit.any():
        top[hit], rows[:, hit] = add_scaled((top[hit], rows[:, hit]), axis.shock(index[hit]))
    return (top, rows), rough
