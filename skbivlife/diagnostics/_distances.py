"""How far a sample lies from a model, in its margins, its dependence and its ties.

Each distance sets counts against their expectations. The difference has mean 0 under the model
for every observation scheme, series tests included, in which Kaplan-Meier margins would be
biased. In a regression the counts are of the lifetimes divided by their time ratios.
"""

from typing import NamedTuple

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.diagnostics._probabilities import RowModel
from skbivlife.diagnostics._survivors import Ranges, survival_shares
from skbivlife.diagnostics._ties import count_ties
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._ties import default_resolution, has_shocks_at
from skbivlife.fitting._method import Method
from skbivlife.nonparametric._kaplan_meier import spread_points

# The shares of the failures at which margins are compared, and those used for dependence.
_SHARES = (np.arange(15) + 0.5) / 15
_JOINT_POINTS = np.array([0, 3, 7, 11, 14])
_RECORDS_A_BLOCK = 1 << 12  # each has a share for every point of the grids


class Yardstick(NamedTuple):
    """The distances by which one sample, and those simulated like it, are measured.

    Attributes
    ----------
    parts : tuple of str
        The aspects of a model that the sample can show.
    tie_width : float or None
        The fit's `resolution_`, if the sample has ties that the model can only read as rounding.
    """

    parts: tuple[str, ...]
    tie_width: float | None

    @classmethod
    def of(cls, fit: Fitted, sample: Sample) -> "Yardstick":
        """Return the yardstick for a sample and its fit."""
        resolution = fit.method.resolution
        rounded = fit.method.rounded(sample)
        ties = rounded.ends[:, rounded.failed_together]
        if not ties.size or has_shocks_at(fit, ties).all():
            return cls(visible_parts(sample), None)
        return cls(visible_parts(sample), resolution or default_resolution(sample))

    def measure(self, method: Method, theta: Array, sample: Sample) -> Array:
        """Return the distance in each part."""
        model = RowModel(method, theta, _merged(method.rounded(sample)))
        distances = _survival_distances(model, "dependence" in self.parts)
        if "ties" not in self.parts:
            return distances
        excess = count_ties(model, self.tie_width).excess
        # The smallest gap is only an upper bound for the step, so a lack of ties says nothing.
        return np.append(distances, abs(excess) if self.tie_width is None else max(excess, 0.0))


def visible_parts(sample: Sample) -> tuple[str, ...]:
    """Name the aspects of a model that a sample can show."""
    if len(sample.time) == 1:
        return ("lifetime",)
    if not sample.observed.all(axis=0).any():
        return "component 1", "component 2"
    if sample.is_series_test:
        return "component 1", "component 2", "ties"
    return "component 1", "component 2", "dependence", "ties"


def _merged(sample: Sample) -> Sample:
    """Merge equal rows if there are intervals, which are costly and often equal."""
    return sample if sample.upper is None else sample.distinct()[0]


def _survival_distances(model: RowModel, with_dependence: bool) -> Array:
    """Return the distance of each margin, and if asked that of the dependence."""
    sample = model.sample
    grids = np.array([_grid(model, j) for j in range(len(sample.time))])
    points = _JOINT_POINTS if with_dependence else _JOINT_POINTS[:0]
    ranges, weight = _signed_records(sample)
    surplus = np.zeros(grids.shape)
    joint_surplus = np.zeros((points.size, points.size))
    for block in blocks(weight.size, _RECORDS_A_BLOCK):
        alone, together = survival_shares(model, ranges.take(block), grids, points)
        surplus += weight[block] @ alone
        joint_surplus += np.tensordot(weight[block], together, 1)
    survival = alone[:, -1]  # the last record is a new unit's

    # As in Anderson and Darling's test, a count is judged by its variance in complete data.
    # Half a unit more keeps one stray failure in a far tail from swamping the rest.
    size = sample.weight.sum()
    variance = survival * (1 - survival)
    distances = np.sqrt((surplus**2 / (size * variance + 0.5)).mean(axis=1))
    if not with_dependence:
        return distances
    # Take out what an error in a margin alone would add to the joint count.
    joint_surplus -= np.outer(surplus[0, points], survival[1, points])
    joint_surplus -= np.outer(survival[0, points], surplus[1, points])
    joint_variance = size * np.outer(*variance[:, points]) + 0.5
    return np.append(distances, np.sqrt((joint_surplus**2 / joint_variance).mean()))


def _signed_records(sample: Sample) -> tuple[Ranges, Array]:
    """Return the records, followed with negative weights by what was known at their entries.

    The last of all is that of a new unit, and stands for every row that entered at 0.
    """
    entry = np.zeros(sample.time.shape) if sample.entry is None else sample.entry
    is_late = entry.any(axis=0)
    late = np.flatnonzero(is_late)
    starts = np.hstack([entry[:, late], np.zeros((len(entry), 1))])
    cause = np.zeros(len(sample) + late.size + 1, dtype=np.int8)
    if sample.cause is not None:
        cause[: len(sample)] = sample.cause
    ranges = Ranges(
        rows=np.concatenate([np.arange(len(sample)), late, [0]]),
        lower=np.hstack([sample.time, starts]),
        upper=np.hstack([sample.ends, np.full(starts.shape, np.inf)]),
        cause=cause,
    )
    return ranges, np.concatenate([sample.weight, -sample.weight[late], [-sample.count(~is_late)]])


def _grid(model: RowModel, component: int) -> Array:
    """Return quantiles of a component's baseline failure times; its mate's, if it never failed."""
    sample = model.sample
    if not sample.failed[component].any():
        component = 1 - component
    failed = sample.failed[component]
    times = (sample.ends[component] / model.ratios[component])[failed]
    return spread_points(times, sample.weight[failed], _SHARES)
