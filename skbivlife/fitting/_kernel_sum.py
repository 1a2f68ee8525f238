"""The log-likelihood of exact failures and survivors, from each row's linear predictors.

A component's predictor is ``u = a + k * (s - shift)``. Here s is the log of the rescaled time,
k the shape, and the shift a linear function of any covariates. A model's coordinates are each
component's a, then each one's k, then the arguments of its kernel.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from skbivlife._blocks import batch_blocks, blocks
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

    n_entries: int  # of the kernel's table
    variable: Array  # of each coordinate
    places: Array  # of the kernel's second derivatives
    first: tuple[Array, Array]  # where the gradient stands in the sums of entries times features
    second: tuple[Array, Array]


@cache
def _chain(n_components: int, n_coordinates: int) -> _Chain:
    clocks = np.arange(n_components)
    n_variables = n_coordinates - n_components
    variable = np.concatenate([clocks, np.arange(n_variables)])
    factor = np.zeros(n_coordinates, dtype=int)  # 0 for 1, or the component whose s it is
    factor[n_components + clocks] = 1 + clocks
    places = hessian_places(n_variables)
    products = hessian_places(n_components + 1) - n_components - 2
    second = places[variable][:, variable], products[factor][:, factor]
    return _Chain(jet.n_entries(n_variables), variable, places, (1 + variable, factor), second)


def _features(s: Array) -> Array:
    """Return 1, each line of log times, and their products."""
    features = np.empty((3 * len(s), *s.shape[1:]))
    features[0] = 1.0
    features[1 : 1 + len(s)] = s
    np.multiply(s[0], s, out=features[1 + len(s) : 1 + 2 * len(s)])
    if len(s) == 2:
        np.multiply(s[1], s[1], out=features[-1])
    return features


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
            designs = (rows.design[j % len(rows.design)] for j in range(self.n_components))
            sums = [(rows.weights * flags) @ z.T for flags, z in zip(timed, designs, strict=True)]
            self.covariate_sums = np.stack(sums, axis=1)

    def __call__(self, x: Array, members: Array) -> Derivatives:
        full = self.coordinates.expand(x)
        coefficients = x[:, self.coordinates.n_base :]
        effects = None
        if self.rows.design is not None:
            effects = EffectSums(len(x), full.shape[1], coefficients.shape[1])
        if len(x) > 1 and effects is None and self.rows.s.ndim == 2 and (x == x[0]).all():
            sums = self._sums_at_one_point(full[:1], members)
        else:
            sums = self._sums(full, coefficients, members, effects)
        grad = sums[:, *self.chain.first]
        hess = sums[:, *self.chain.second]
        value = sums[:, 0, 0] + self._add_speeds(grad, hess, full, members)
        if effects is None:
            return self.coordinates.reduce(value, grad, hess)

        # A shift slows the clock of each failure by the factor exp(-k shift).
        shapes = slice(self.n_components, 2 * self.n_components)
        covariate_sums = self.covariate_sums[members]
        shift_sums = (covariate_sums * coefficients[:, None]).sum(axis=2)
        value -= (full[:, shapes] * shift_sums).sum(axis=1)
        grad[:, shapes] -= shift_sums
        effects.grad -= (full[:, shapes, None] * covariate_sums).sum(axis=1)
        effects.cross[:, shapes] -= covariate_sums
        effects.cross = self.coordinates.matrix.T @ effects.cross
        return effects.join(*self.coordinates.reduce(value, grad, hess))

    def _add_speeds(self, grad: Array, hess: Array, full: Array, members: Array) -> Array:
        """Return the failures' sum of ``a + log(k) + (k - 1) s``, and add its derivatives."""
        offsets = slice(self.n_components)
        shapes = slice(self.n_components, 2 * self.n_components)
        counts = self.counts.take(members, axis=0)
        log_sums = self.log_sums.take(members, axis=0)
        k = full[:, shapes]
        slope = counts / k
        grad[:, offsets] += counts
        grad[:, shapes] += slope + log_sums
        np.einsum("bii->bi", hess)[:, shapes] -= slope / k
        return (counts * (full[:, offsets] + np.log(k)) + (k - 1) * log_sums).sum(axis=1)

    def _sums(
        self, full: Array, coefficients: Array, members: Array, effects: EffectSums | None
    ) -> Array:
        """Return the kernel's derivatives times `_features`, summed over each member's rows."""
        weights = self.rows.weights
        sums = np.zeros((len(full), self.chain.n_entries, 3 * self.n_components))
        for block, parts in batch_blocks(len(full), weights.shape[1], TABLE_BLOCK):
            for part in parts:
                s, table = self._table(full[part], coefficients[part], members[part], block)
                table *= weights[members[part], block]
                features = _features(s)
                if s.ndim == 2:
                    moments = table.reshape(-1, s.shape[1]) @ features.T
                    sums[part] += moments.reshape(len(table), -1, len(features)).swapaxes(0, 1)
                else:
                    sums[part] += table.swapaxes(0, 1) @ features.transpose(1, 2, 0)
                if effects is not None:
                    self._add_effects(effects, part, block, full[part], table, features)
        return sums

    def _sums_at_one_point(self, full: Array, members: Array) -> Array:
        """Return `_sums` for members that differ in their weights alone, as resamples start."""
        sums = np.zeros((members.size, self.chain.n_entries, 3 * self.n_components))
        for block in blocks(self.rows.s.shape[1], TABLE_BLOCK):
            s, table = self._table(full, np.zeros((1, 0)), members[:1], block)
            products = (table * _features(s)).reshape(-1, s.shape[1])
            sums += (self.rows.weights[members, block] @ products.T).reshape(sums.shape)
        return sums

    def _table(
        self, full: Array, coefficients: Array, members: Array, block: slice
    ) -> tuple[Array, Array]:
        """Return the shifted log times of a block, and the kernel's derivatives there."""
        rows = self.rows
        n_components = self.n_components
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
        design = self.rows.design[..., block]
        chain = self.chain
        n_components = self.n_components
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
            slope = slope.sum(axis=0, keepdims=True)
            cross = cross.sum(axis=0, keepdims=True)
            bend = bend.sum(axis=(0, 1), keepdims=True)
        effects.add(part, design, slope, cross, bend)

    def by_row(self, x: Array) -> tuple[Array, Array]:
        """Return each row's log-likelihood and its gradient, as lines, without the weights."""
        rows = self.rows
        chain = self.chain
        n_components = self.n_components
        full = self.coordinates.expand(x)
        coefficients = x[None, self.coordinates.n_base :]
        s, table = self._table(full[None], coefficients, np.zeros(1, dtype=int), slice(None))
        s = s.reshape(rows.s.shape)
        table = table[:, 0]
        offsets = full[:n_components, None]
        shapes = full[n_components : 2 * n_components, None]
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
