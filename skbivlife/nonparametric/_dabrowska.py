"""Dabrowska's model-free estimate of the joint survival function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, check_count
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._base import as_times
from skbivlife.fitting._checks import require_right_censoring
from skbivlife.nonparametric._kaplan_meier import kaplan_meier, spread_points
from skbivlife.nonparametric._reading import (
    read_sample,
    refuse_marked_series_rows,
    warn_if_censored_by_mate,
)

_MOST_POINTS = 4000  # each table is then 128 MB


@dataclass(frozen=True, eq=False, repr=False)
class JointSurvival:
    """A joint survival function that steps down on a grid, as `dabrowska` returns it.

    Attributes
    ----------
    x, y : ndarray
        The grid of each component: 0, then failure times.
    survival : ndarray of shape (len(x), len(y))
        The probability of outliving ``x[i]`` and ``y[j]``. The first column and the first row
        are the Kaplan-Meier margins.
    limits : tuple of two floats
        The last time at which each component was watched; infinite if none outlived it.
    exact : bool
        Whether the grid holds every failure time.
    """

    x: Array
    y: Array
    survival: Array
    limits: tuple[float, float]
    exact: bool

    def __post_init__(self) -> None:
        for array in (self.x, self.y, self.survival):
            array.flags.writeable = False

    def sf(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the probability of outliving `x` and `y`, broadcast; NaN beyond `limits`."""
        x, y = as_times(x), as_times(y)
        slack = 1 + SAME_TIME  # a time that is off by rounding error is that time
        row = np.searchsorted(self.x[1:], x * slack, side="right")
        column = np.searchsorted(self.y[1:], y * slack, side="right")
        value = self.survival[row, column]
        known = ((x <= self.limits[0] * slack) & (y <= self.limits[1] * slack)) | (value == 0)
        return np.where(known & ~np.isnan(x) & ~np.isnan(y), value, np.nan)[()]

    def __repr__(self) -> str:
        kind = "every failure time" if self.exact else "thinned"
        return f"Dabrowska's joint survival on a {self.x.size} by {self.y.size} grid ({kind})"


def dabrowska(
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    grid_size: int = 500,
) -> JointSurvival:
    """Estimate the joint survival function of right-censored pairs, without a model.

    This is the two Kaplan-Meier margins times a product of local measures of dependence
    (Dabrowska, "Kaplan-Meier estimate on the plane"). On complete data it is the share of pairs
    that outlive both times. Under censoring it need not be monotone, and it is noisy where few
    pairs are at risk.

    Parameters
    ----------
    X, censor : array-like of shape (n, 2)
        As in an estimator's `fit`. Intervals, late entry and masked causes are refused.
        Series tests get a warning, since they cannot show dependence.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    grid_size : int, default=500
        The most failure times of one component to keep, up to 4,000. If there are more, the
        dependence is measured between their quantiles; the margins stay exact on the grid.

    Returns
    -------
    JointSurvival
        It has ``sf(x, y)``, and the grid as `x`, `y` and `survival`.

    Examples
    --------
    >>> from skbivlife import dabrowska
    >>> joint = dabrowska([[1, 2], [3, 1], [4, 5], [6, 3]])
    >>> joint.sf([0, 2, 5], 2.5).round(6).tolist()
    [0.5, 0.5, 0.25]
    """
    check_count("grid_size", grid_size, 2, _MOST_POINTS)
    sample = read_sample(X, censor, sample_weight, 2)
    refuse_marked_series_rows(sample, "dabrowska")
    require_right_censoring(sample, "dabrowska", "a model such as LeeBVWEstimator()")
    if not sample.observed.all(axis=0).any():
        raise ValueError(
            "No row has both components, so their joint survival cannot be estimated. For one "
            "component, use empirical_reliability with system=1 or 2."
        )
    warn_if_censored_by_mate(sample, (0, 1))

    grids = []
    margins = []
    limits = []
    exact = True
    for time, failed, seen in zip(sample.time, sample.failed, sample.observed, strict=True):
        curve = kaplan_meier(time[seen], failed[seen], sample.weight[seen])
        grid = curve.times
        if grid.size > grid_size:
            shares = np.arange(1, grid_size) / grid_size
            quantiles = spread_points(grid, curve.before - curve.survival, shares)
            grid = np.union1d(quantiles, grid[-1])
            exact = False
        grids.append(grid)
        margins.append(np.r_[1.0, curve.at(grid)])
        limits.append(float(time.max()) if margins[-1][-1] > 0 else np.inf)
    survival = np.outer(*margins)
    survival[1:, 1:] *= _cross_ratios(sample, grids).cumprod(axis=0).cumprod(axis=1)
    x, y = (np.r_[0.0, grid] for grid in grids)
    return JointSurvival(x, y, np.minimum(survival, 1.0), (limits[0], limits[1]), exact)


def _cross_ratios(sample: Sample, grids: list[Array]) -> Array:
    """Return, for each cell, the share of its pairs that pass both steps over that expected."""
    reached, passed = [], []  # the number of steps for which a component is at risk, and outlives
    for grid, time, failed, seen in zip(
        grids, sample.time, sample.failed, sample.observed, strict=True
    ):
        steps = np.where(failed, np.searchsorted(grid, time), np.searchsorted(grid, time, "right"))
        passed.append(steps * seen)
        reached.append(passed[-1] + failed)
    rows, columns = (grid.size + 1 for grid in grids)

    def beyond(first: Array, second: Array) -> Array:
        table = np.bincount(first * columns + second, sample.weight, rows * columns)
        return table.reshape(rows, columns)[:0:-1, :0:-1].cumsum(0).cumsum(1)[::-1, ::-1]

    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = beyond(*passed) / beyond(passed[0], reached[1])
        ratios *= beyond(*reached) / beyond(reached[0], passed[1])
    # Where no pair passes one of the steps, the cell says nothing of dependence.
    return np.where(np.isnan(ratios), 1.0, ratios)
