"""Covariates, which shift each row's log scale by a linear function of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skbivlife._blocks import BLOCK, blocks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.fitting._newton import Derivatives, Objective

ABSENT = -1


@dataclass(frozen=True, eq=False)
class Effects:
    """Which covariate each coefficient multiplies, and how it is centred and scaled.

    The solver sees standardised covariates, so that their units and origins do not matter.

    Attributes
    ----------
    names : tuple of str
        One for each coefficient.
    columns : (n_shifts, n_coefficients) integers
        The line of `Sample.covariates` that a coefficient multiplies, or `ABSENT`. There is one
        shift if all components share it, and otherwise one a component.
    centre, scale : (n_coefficients,) floats
        The mean, without outliers, and the standard deviation of what a coefficient multiplies.
    """

    names: tuple[str, ...]
    columns: Array
    centre: Array
    scale: Array

    @classmethod
    def standardized(cls, names: tuple[str, ...], columns: Array, sample: Sample) -> Self:
        """Take the centres and scales from a sample; a constant covariate gets the scale 1."""
        assert sample.covariates is not None
        share = sample.weight / sample.weight.sum()
        lines = np.where(columns == ABSENT, columns.max(axis=0), columns)
        centre, scale = np.empty((2, len(names)))
        for some in blocks(len(names), BLOCK // len(sample)):
            values = sample.covariates[lines[:, some]]
            low = values.min(axis=(0, 2))
            width = values.max(axis=(0, 2)) - low
            values -= low[:, None]
            values /= np.where(width > 0, width, 1.0)[:, None]  # so that squares cannot overflow
            mean = (values @ share).sum(axis=0) / len(lines)
            values -= mean[:, None]
            squares = values * values
            variance = (squares @ share).sum(axis=0) / len(lines)
            # An outlier would draw the mean off the other rows, and bend the likelihood's ridge.
            near = (squares <= 4 * variance[:, None]) * share
            mean += (near * values).sum(axis=(0, 2)) / near.sum(axis=(0, 2))
            centre[some] = low + mean * width
            scale[some] = np.where(width > 0, np.sqrt(variance) * width, 1.0)
        return cls(names, columns, centre, scale)

    def design(self, covariates: Array) -> Array:
        """Return the standardised covariates, as (n_shifts, n_coefficients, n_rows)."""
        design = covariates[self.columns]
        design -= self.centre[:, None]
        design /= self.scale[:, None]
        design[self.columns == ABSENT] = 0.0
        return design


class EffectSums:
    """Derivatives by the coefficients, gathered from each row's derivatives by its shifts."""

    def __init__(self, n_members: int, n_others: int, n_coefficients: int) -> None:
        self.grad = np.zeros((n_members, n_coefficients))
        self.cross = np.zeros((n_members, n_others, n_coefficients))
        self.hess = np.zeros((n_members, n_coefficients, n_coefficients))

    def add(self, part: slice, design: Array, slope: Array, cross: Array, bend: Array) -> None:
        """Add the weighted derivatives of some rows, for a part of the batch.

        With h shifts, b members and n rows, `slope` is (h, b, n), `bend` is (h, h, b, n), and
        `cross`, by a shift and another coordinate, is (h, n_others, b, n).
        """
        for shift, lines in enumerate(design):
            self.grad[part] += slope[shift] @ lines.T
            self.cross[part] += cross[shift].swapaxes(0, 1) @ lines.T
            pulled = bend[shift, 0][:, None] * design[0]
            if len(design) == 2:
                pulled += bend[shift, 1][:, None] * design[1]
            self.hess[part] += pulled @ lines.T

    def join(self, value: Array, grad: Array, hess: Array) -> Derivatives:
        """Return the derivatives by the other coordinates, followed by these."""
        size = grad.shape[1]
        grad = np.concatenate([grad, self.grad], axis=1)
        joined = np.empty((*grad.shape, grad.shape[1]))
        joined[:, :size, :size] = hess
        joined[:, :size, size:] = self.cross
        joined[:, size:, :size] = self.cross.swapaxes(1, 2)
        joined[:, size:, size:] = self.hess
        return value, grad, joined


def ridge(alpha: float, scale: Array, total_weights: Array) -> Objective:
    """Return minus ``alpha / 2`` times the squared coefficients in the user's units, a row."""

    def penalty(x: Array, members: Array) -> Derivatives:
        stiffness = np.zeros(x.shape)
        stiffness[:, -scale.size :] = alpha * total_weights[members, None] / scale / scale
        grad = -stiffness * x
        return (grad * x).sum(axis=1) / 2, grad, -stiffness[:, None] * np.eye(x.shape[1])

    return penalty


def least_squares(design: Array, log_times: Array, weights: Array) -> Array:
    """Return rough coefficients, from lines of log times and weights, one a component.

    Survivors count as failures, which draws the coefficients safely toward 0.
    """
    size = design.shape[1]
    products = np.zeros((size + 1, size + 1))
    for component, (times, weight) in enumerate(zip(log_times, weights, strict=True)):
        lines = design[min(component, len(design) - 1)]
        total = weight.sum()
        if total > 0:
            means = np.append(lines @ weight, times @ weight)[:, None] / total
            for block in blocks(weight.size):
                centred = np.vstack([lines[:, block], times[block]]) - means
                products += (centred * weight[block]) @ centred.T
    shrinkage = 1e-3 * weights.sum() * np.eye(size)
    return np.linalg.solve(products[:-1, :-1] + shrinkage, products[:-1, -1])
