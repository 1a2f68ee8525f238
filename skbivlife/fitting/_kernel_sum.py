"""The log-likelihood of exact failures and survivors, from each row's linear predictors.

A component's predictor is ``u = a + k * (s - shift)``. Here s is the log of the rescaled time,
k the shape, and the shift a linear function of any covariates. A model's coordinates are each
component's a, then each one's k, then the arguments of its kernel.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._blocks import batch_blocks
from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._law import Kernel
from skbivlife.fitting._coordinates import Coordinates
from skbivlife.fitting._effects import EffectSums
from skbivlife.fitting._newton import Derivatives
from skbivlife.fitting._sums import TABLE_BLOCK, Rows, failure_sums, hessian_places

# Takes what a kernel takes. Returns the kernel's logarithm with its derivatives by the
# predictors and the dependence, in the order of `jet.entries`.
KernelDerivatives: TypeAlias = Callable[..., Array]


def by_jets(kernel: Kernel, n_components: int) -> KernelDerivatives:
    """Return the derivatives of any kernel."""

    def derivatives(*arguments: Array) -> Array:
        flags = arguments[n_components : 2 * n_components]
        inputs = (*arguments[:n_components], *arguments[2 * n_components :])
        variables = [jet.variable(value, index) for index, value in enumerate(inputs)]
        exponent, factor = kernel(*variables[:n_components], *flags, *variables[n_components:])
        return jet.stack(exponent + jet.log(factor), len(variables), arguments[0].shape)

    return derivatives


class _Chain(NamedTuple):
    """The chain rule: each coordinate moves one variable of the kernel, in proportion to 1 or s."""

    variable: Array  # of each coordinate
    factor: Array  # of each coordinate: 0 for 1, or the number of the component whose s it is
    places: Array  # of the kernel's second derivatives
    first: tuple[Array, Array]  # where the gradient stands in the sums of entries times features
    second: tuple[Array, Array]


@cache
def _chain(n_components: int, n_coordinates: int) -> _Chain:
    clocks = np.arange(n_components)
    n_variables = n_coordinates - n_components
    variable = np.concatenate([clocks, np.arange(n_variables)])
    factor = np.zeros(n_coordinates, dtype=int)
    factor[n_components + clocks] = 1 + clocks
    places = hessian_places(n_variables)
    products = hessian_places(n_components + 1) - n_components - 2
    second = places[variable][:, variable], products[factor][:, factor]
    return _Chain(variable, factor, places, (1 + variable, factor), second)


def _features(s: Array) -> Array:
    """Return 1, each line of log times, and their products."""
    products = [left * right for j, left in enumerate(s) for right in s[j:]]
    return np.array([np.ones(s.shape[1:]), *s, *products])


class KernelSum:
    """The objective for plain rows.

    `timed` flags the failures whose times have a density. It is ``rows.failed``, but for the
    second failure of a common shock.
    """

    def __init__(
        self, rows: Rows, coordinates: Coordinates, derivatives: KernelDerivatives, timed: Array
    ) -> None:
        self.rows = rows
        self.coordinates = coordinates
        self.derivatives = derivatives
        self.timed = timed
        self.n_components = len(rows.s)
        self.chain = _chain(self.n_components, len(coordinates.full))
        self.counts, self.log_sums = failure_sums(rows._replace(failed=timed))
        if rows.design is not None:
            self.covariate_sums = np.stack(
                [(rows.weights * flags) @ rows.design[j % len(rows.design)].T
                 for j, flags in enumerate(timed)], axis=1
            )  # fmt: skip

    def __call__(self, x: Array, members: Array) -> Derivatives:
        rows, chain, coordinates = self.rows, self.chain, self.coordinates
        full = coordinates.expand(x)
        coefficients = x[:, coordinates.n_base :]
        effects = None
        if rows.design is not None:
            effects = EffectSums(len(x), full.shape[1], coefficients.shape[1])
        sums = np.zeros((len(x), chain.places[-1, -1] + 1, 3 * self.n_components))
        for block, parts in batch_blocks(len(x), rows.weights.shape[1], TABLE_BLOCK):
            for part in parts:
                s, table = self._table(full[part], coefficients[part], members[part], block)
                table *= rows.weights[members[part], block]
                features = _features(s)
                if s.ndim == 2:
                    moments = table.reshape(-1, s.shape[1]) @ features.T
                    sums[part] += moments.reshape(len(table), -1, len(features)).swapaxes(0, 1)
                else:
                    sums[part] += table.swapaxes(0, 1) @ features.transpose(1, 2, 0)
                if effects is not None:
                    self._add_effects(effects, part, block, full[part], table, features)
        value, grad, hess = sums[:, 0, 0], sums[:, *chain.first], sums[:, *chain.second]

        # Each failure adds the log of its clock's speed, a + log(k) + (k - 1) s - k shift.
        offsets, shapes = slice(self.n_components), slice(self.n_components, 2 * self.n_components)
        counts, log_sums, k = self.counts[members], self.log_sums[members], full[:, shapes]
        value = value + (counts * (full[:, offsets] + np.log(k)) + (k - 1) * log_sums).sum(axis=1)
        grad[:, offsets] += counts
        grad[:, shapes] += counts / k + log_sums
        diagonal = np.arange(shapes.start, shapes.stop)
        hess[:, diagonal, diagonal] -= counts / k**2
        if effects is None:
            return coordinates.reduce(value, grad, hess)
        covariate_sums = self.covariate_sums[members]
        shift_sums = (covariate_sums * coefficients[:, None]).sum(axis=2)
        value -= (k * shift_sums).sum(axis=1)
        grad[:, shapes] -= shift_sums
        effects.grad -= (k[:, :, None] * covariate_sums).sum(axis=1)
        effects.cross[:, shapes] -= covariate_sums
        effects.cross = coordinates.matrix.T @ effects.cross
        return effects.join(*coordinates.reduce(value, grad, hess))

    def _table(
        self, full: Array, coefficients: Array, members: Array, block: slice
    ) -> tuple[Array, Array]:
        """Return the shifted log times of a block, and the kernel's derivatives there."""
        rows, n_components = self.rows, self.n_components
        place = (slice(None), block) if rows.s.ndim == 2 else (slice(None), members, block)
        s = rows.s[place]
        if rows.design is not None:
            s = (s[:, None] if s.ndim == 2 else s) - coefficients @ rows.design[..., block]
        columns = full.T[:, :, None]
        predictors = [columns[j] + columns[n_components + j] * s[j] for j in range(n_components)]
        return s, self.derivatives(*predictors, *rows.failed[place], *columns[2 * n_components :])

    def _add_effects(
        self,
        effects: EffectSums,
        part: slice,
        block: slice,
        full: Array,
        table: Array,
        features: Array,
    ) -> None:
        """Add a block's derivatives by the coefficients; a shift moves u by minus the shape."""
        assert self.rows.design is not None
        design, chain, n_components = self.rows.design[..., block], self.chain, self.n_components
        clocks = np.arange(n_components)
        speeds = -full.T[n_components : 2 * n_components, :, None]
        slope = table[1 : 1 + n_components]
        cross = table[chain.places[:n_components, chain.variable]]
        cross *= speeds[:, None]
        bend = cross[:, :n_components] * speeds
        cross[:, n_components : 2 * n_components] *= features[1 : 1 + n_components]
        cross[clocks, n_components + clocks] -= slope
        slope = slope * speeds
        if len(design) < n_components:
            slope, cross = slope.sum(axis=0, keepdims=True), cross.sum(axis=0, keepdims=True)
            bend = bend.sum(axis=(0, 1), keepdims=True)
        effects.add(part, design, slope, cross, bend)

    def by_row(self, x: Array) -> tuple[Array, Array]:
        """Return each row's log-likelihood and its gradient, as lines, without the weights."""
        rows, chain, n_components = self.rows, self.chain, self.n_components
        full = self.coordinates.expand(x)
        coefficients = x[None, self.coordinates.n_base :]
        s, table = self._table(full[None], coefficients, np.zeros(1, dtype=int), slice(None))
        s, table = s.reshape(rows.s.shape), table[:, 0]
        offsets, shapes = full[:n_components, None], full[n_components : 2 * n_components, None]
        speeds = offsets + np.log(shapes) + (shapes - 1) * rows.s + shapes * (s - rows.s)
        value = table[0] + (self.timed * speeds).sum(axis=0)
        slope = table[1 : 1 + n_components] + self.timed
        dependence = table[1 + chain.variable[2 * n_components :]]
        grad = self.coordinates.matrix.T @ np.vstack(
            [slope, slope * s + self.timed / shapes, dependence]
        )
        if rows.design is not None:
            grad = np.vstack([grad, ((-shapes * slope)[:, None] * rows.design).sum(axis=0)])
        return value, grad
