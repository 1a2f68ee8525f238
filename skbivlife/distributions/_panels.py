"""Adaptive quadrature of many positive functions at once, from their logarithms."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import Legendre
from scipy.special import roots_sh_legendre

from skbivlife._utils import Array

# Gauss's rule of 8 nodes and Lobatto's of 9 have one degree, and errors of opposite sign.
# Lobatto's has a node at each end, so it also sees a peak that Gauss's would miss there.
_GAUSS_NODES, _GAUSS_WEIGHTS = roots_sh_legendre(8)
_LEGENDRE = Legendre.basis(8, domain=[0, 1])
_LOBATTO_NODES = np.r_[0.0, _LEGENDRE.deriv().roots(), 1.0]
_LOBATTO_WEIGHTS = 1 / (72 * _LEGENDRE(_LOBATTO_NODES) ** 2)
_NODES = np.r_[_GAUSS_NODES, _LOBATTO_NODES]

_TOLERANCE = 1e-11  # of a panel's error, as a share of the whole integral
_NEGLIGIBLE = 1e-15
_MOST_HALVINGS = 50
_MOST_ROUGH = 256  # panels of one integral; with more, what remains is rounding noise
_STEPS = 2.0 ** np.arange(2, 12) - 2
# Edges about a peak, in units of the length over which the function falls by a factor of e.
LADDER = np.r_[-_STEPS[::-1], 0.0, _STEPS]
# A power of time that only just converges falls so slowly that it needs a far longer ladder.
_LONG_STEPS = 2.0 ** np.arange(1, 41) - 1
_LONG_LADDER = np.r_[-_LONG_STEPS[::-1], 0.0, _LONG_STEPS]
_DEPTH = 45.0  # below the peak of a logarithm, where a panel adds nothing

LogIntegrand: TypeAlias = Callable[[Array, Array], Array]


class Rule(NamedTuple):
    """The nodes of many integrals in one list, sorted by the integral that owns them."""

    owner: Array
    nodes: Array
    log_weights: Array
    log_values: Array

    def log_sums(self) -> Array:
        """Return the logarithm of each integral."""
        top, shares = self.shares(self.log_values)
        with np.errstate(divide="ignore"):
            return top + np.log(np.bincount(self.owner, shares))

    def shares(self, log_values: Array) -> tuple[Array, Array]:
        """Return the log of each integral's largest term, and the terms divided by it."""
        terms = log_values + self.log_weights
        top = np.maximum(np.maximum.reduceat(terms, self.starts), -1e300)
        return top, np.exp(terms - top[self.owner])

    @property
    def starts(self) -> Array:
        """Where each integral's nodes begin."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Return Gauss's nodes and weights on fixed panels, one row a panel."""
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * _GAUSS_NODES, widths * _GAUSS_WEIGHTS


def adapt_rule(log_integrand: LogIntegrand, edges: Array) -> Rule:
    """Halve panels until Gauss's rule integrates each function to about eleven digits.

    ``log_integrand(owner, x)`` is the logarithm of function number `owner` at `x`. NaN counts as
    a function of 0, and so does a node that falls on a pole. `edges` has a sorted row of first
    panels for each function; empty panels are skipped.
    """
    widths = np.diff(edges)
    used = widths > 0
    used[:, 0] |= ~used.any(axis=1)
    owner = np.nonzero(used)[0]
    start = edges[:, :-1][used]
    width = widths[used]
    log_settled = np.full(len(edges), -np.inf)
    parts = []
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        for halvings in range(_MOST_HALVINGS + 1):
            nodes = start[:, None] + width[:, None] * _NODES
            values = log_integrand(np.repeat(owner, _NODES.size), nodes.ravel())
            values = np.where(np.isfinite(values), values, -1e300).reshape(nodes.shape)
            log_mass, log_error = _estimate(values, np.log(width))
            log_total = log_settled.copy()
            np.logaddexp.at(log_total, owner, log_mass)
            # Far in a tail the logarithm is large, and has no more digits than any other float.
            tolerance = _TOLERANCE * (1 + abs(log_total[owner]) / 100)
            rough = log_error - log_total[owner] > np.log(tolerance)
            rough &= halvings < _MOST_HALVINGS
            rough &= np.bincount(owner, rough)[owner] <= _MOST_ROUGH
            np.logaddexp.at(log_settled, owner[~rough], log_mass[~rough])
            parts.append([x[~rough] for x in (owner, width, log_mass, nodes, values)])
            if not rough.any():
                break
            half = width[rough] / 2
            start = np.concatenate([start[rough], start[rough] + half])
            owner = np.tile(owner[rough], 2)
            width = np.tile(half, 2)

        owner, width, log_mass, nodes, values = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero(~(log_mass - log_settled[owner] < np.log(_NEGLIGIBLE)))
        kept = kept[np.argsort(owner[kept], kind="stable")]
        log_weights = np.log(width[kept, None] * _GAUSS_WEIGHTS)
    gauss = kept, slice(_GAUSS_NODES.size)
    owner = np.repeat(owner[kept], _GAUSS_NODES.size)
    return Rule(owner, nodes[gauss].ravel(), log_weights.ravel(), values[gauss].ravel())


def log_integrals(
    log_integrand: LogIntegrand, centre: Array, unit: Array | float, start: Array | float = -np.inf
) -> Array:
    """Return the logs of integrals from `start` to infinity; infinity where one diverges.

    Each function has one broad peak. The search for it spreads out from `centre`, at first in
    steps of `unit`.
    """

    def centred(owner: Array, x: Array) -> Array:
        return log_integrand(owner, centre[owner] + x)

    steps = np.broadcast_to(unit, centre.shape)[:, None] * _LONG_LADDER
    edges = np.maximum(steps, (start - centre)[:, None])
    owners = np.arange(centre.size)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        values = centred(np.repeat(owners, _LONG_LADDER.size), edges.ravel())
    values = np.fmax(values.reshape(edges.shape), -1e300)
    log_mass = values + np.log1p(abs(edges / steps[:, -1:]) * _LONG_STEPS[-1])
    matters = log_mass >= log_mass.max(axis=1, keepdims=True) - _DEPTH
    # A huge negative logarithm looks level only because it has no digits left.
    diverges = (matters[:, -1] & (values[:, -1] > -1e15)) | (values == np.inf).any(axis=1)

    first = np.maximum(matters.argmax(axis=1) - 1, 0)
    last = np.minimum(_LONG_LADDER.size - matters[:, ::-1].argmax(axis=1), _LONG_LADDER.size - 1)
    edges = np.clip(edges, edges[owners, first, None], edges[owners, last, None])
    result = np.full(centre.size, np.inf)
    finite = np.flatnonzero(~diverges)
    if finite.size:
        rule = adapt_rule(lambda owner, x: centred(finite[owner], x), edges[finite])
        result[finite] = rule.log_sums()
    return result


def _estimate(log_values: Array, log_width: Array) -> tuple[Array, Array]:
    """Return the logarithms of each panel's integral and of a bound on its error."""
    top = log_values.max(axis=1)
    values = np.exp(log_values - top[:, None])
    gauss = values[:, : _GAUSS_NODES.size] @ _GAUSS_WEIGHTS
    lobatto = values[:, _GAUSS_NODES.size :] @ _LOBATTO_WEIGHTS
    return top + log_width + np.log(gauss), top + log_width + np.log(abs(gauss - lobatto))
