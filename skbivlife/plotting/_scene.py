"""A model and its data, read once, and the settings and systems that a plot shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array, check_option, warn
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import SYSTEMS, PairDistribution, System, lifetime_of
from skbivlife.distributions._single import SingleDistribution
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import FittedModel, unwrap
from skbivlife.nonparametric._levels import number_levels
from skbivlife.nonparametric._same_times import with_merged_times
from skbivlife.plotting._canvas import Author
from skbivlife.plotting._style import joined, plain
from skbivlife.plotting._table import Table

Systems: TypeAlias = System | Sequence[System] | None
_MOST_LEVELS = 8


@dataclass(frozen=True, eq=False)
class Setting:
    """The model at one row of covariates, with the data that are drawn beside it.

    Attributes
    ----------
    at : table of one row, or None
        None without covariates.
    is_scaled : bool
        Whether the model's time ratios brought the sample here from other covariates.
    is_asked_for : bool
        False for a level of the data that is no row of the argument `at`.
    """

    name: str
    at: ArrayLike | None
    fit: Fitted
    sample: Sample | None
    is_scaled: bool = False
    is_asked_for: bool = True

    def life(self, system: System) -> SingleDistribution:
        """Return the distribution of a system's lifetime."""
        return lifetime_of(self.fit.distribution, system)


@dataclass(frozen=True, eq=False)
class Scene:
    """A plot's arguments, with the rows that have data as the final estimator sees them."""

    estimator: BaseEstimator
    X: ArrayLike | None
    censor: ArrayLike | None
    sample_weight: ArrayLike | None
    model: FittedModel
    sample: Sample | None

    @classmethod
    def of(
        cls,
        estimator: BaseEstimator,
        X: ArrayLike | None,
        censor: ArrayLike | None,
        sample_weight: ArrayLike | None,
    ) -> Self:
        """Read a fitted estimator, and its data if there are any."""
        model = unwrap(estimator)
        if X is None:
            if censor is not None or sample_weight is not None:
                raise ValueError("censor and sample_weight describe X, which is missing.")
            return cls(estimator, None, None, None, model, None)
        sample = model.read(X, censor, sample_weight).informative()
        if not len(sample):
            raise ValueError("There is nothing to draw: every row is empty or has weight 0.")
        return cls(estimator, X, censor, sample_weight, model, with_merged_times(sample))

    @property
    def data(self) -> Sample:
        """The sample, for a plot that cannot do without one."""
        if self.sample is None:
            raise ValueError("This plot draws data, and X is None.")
        return self.sample

    @cached_property
    def has_data_of_fit(self) -> bool:
        """Whether the data are those that the model was fitted to, and not held-out ones."""
        if self.sample is None:
            return False
        method, estimate = self.model.fit
        log_likelihood = method.log_likelihood(self.sample, estimate.theta)
        return bool(np.isclose(log_likelihood, estimate.log_likelihood, rtol=1e-9, atol=1e-9))

    @cached_property
    def covariates(self) -> Table:
        """The user's own covariates, for the rows of the sample."""
        table = Table.of(self.X)
        return table if self.data.positions is None else table.take(self.data.positions)

    def systems(self, system: Systems, usual: list[System]) -> list[System]:
        """Return the systems asked for or, by default, those that the data show."""
        is_pair = self.model.n_components == 2
        if system is None:
            return usual if is_pair and _shows_components(self.sample) else ["series"]
        systems: list[Any] = (
            list(system) if isinstance(system, list | tuple) and system else [system]
        )
        for one in systems:
            check_option("system", one, SYSTEMS if is_pair else ("series", "parallel", 1))
        return systems if is_pair else ["series"]

    def system_name(self, system: System) -> str:
        """Name a system or a component; one lifetime needs no name."""
        if self.model.n_components == 1:
            return ""
        if isinstance(system, str):
            return f"{system} system"
        columns = getattr(self.model.estimator, "feature_names_in_", None)
        if columns is None or hasattr(self.model.estimator, "coef_"):
            return f"component {system}"
        return f"component {system} ({plain(columns[int(system) - 1])})"

    def curve_name(self, setting: Setting, system: System) -> str:
        """Name the curve of a system at a setting."""
        return joined(setting.name, self.system_name(system))

    def settings(self, at: ArrayLike | None, *, with_levels: bool = False) -> list[Setting]:
        """Return a setting for each row of `at` or, without it, for each level of the data.

        A row that is a level gets that level's data, and any other all the data, scaled to it.
        `with_levels` adds the rows of `at` to the levels, and then they get no data.
        """
        if not self.model.fit.method.has_covariates:
            return [Setting("", None, unwrap(self.estimator, at).fit, self.sample)]
        levels = self._levels()
        if at is None:
            if not levels:
                raise ValueError(
                    "This model's curves depend on the covariates. Pass at=, with a row for each "
                    f"curve, or data whose covariates have at most {_MOST_LEVELS} levels."
                )
            return list(levels.values())
        rows = Table.of(at, like=None if self.sample is None else self.covariates)
        settings = {}
        if with_levels:
            settings = {
                cells: replace(level, is_asked_for=False) for cells, level in levels.items()
            }
        for index in range(len(rows)):
            row = rows.take([index])
            cells = tuple(row.cells[0])
            if cells in levels:
                settings[cells] = levels[cells]
            else:
                setting = self.setting(
                    row, row.describe(self._varying(rows), f"row {index} of at=")
                )
                settings[cells] = setting if with_levels and levels else self.scaled(setting)
        return list(settings.values())

    def setting(self, row: Table, name: str = "", sample: Sample | None = None) -> Setting:
        """Return the model at one row of covariates."""
        at = row.rebuilt()
        return Setting(name, at, unwrap(self.estimator, at).fit, sample)

    def scaled(self, setting: Setting) -> Setting:
        """Return the setting with all the data, stretched by the model's time ratios to it."""
        if self.sample is None:
            return setting
        method, estimate = self.model.fit
        target = _medians(setting.fit.distribution) / _medians(method.baseline(estimate.theta))
        sample = self.divided(self.time_ratios() / target[:, None])
        return replace(setting, sample=sample, is_scaled=True)

    def time_ratios(self) -> Array:
        """Return the factors by which the covariates stretch each lifetime of the sample."""
        method, estimate = self.model.fit
        ratios = method.time_ratios(estimate.theta, self.data)
        return np.ones(self.data.time.shape) if ratios is None else ratios

    def divided(self, factors: Array) -> Sample | None:
        """Return the sample with its times divided; None if that would break up series systems."""
        if np.allclose(factors, factors[:1], rtol=1e-7, atol=0):
            factors = factors[:1]  # so that ties stay ties
        elif self.data.series_rows.any():
            warn(
                "The data are not drawn: a series system cannot be scaled to other covariates when "
                "they act differently on its components. Check the fit with plot_residuals."
            )
            return None
        return with_merged_times(self.data.divided(factors))

    def _levels(self) -> dict[tuple[object, ...], Setting]:
        """Return the setting of each level, by its cells; nothing if they are too many."""
        if self.sample is None:
            return {}
        firsts, level = number_levels(self.covariates.cells)
        if firsts.size > _MOST_LEVELS:
            return {}
        named = self._varying(self.covariates.take(firsts))
        levels = {}
        for number, first in enumerate(firsts):
            row = self.covariates.take([first])
            members = level == number
            name = row.describe(
                named, f"like {self.sample.name_rows(np.arange(level.size) == first)}"
            )
            levels[tuple(row.cells[0])] = self.setting(row, name, self.sample.take(members))
        return levels

    @staticmethod
    def _varying(rows: Table) -> Array | None:
        varies = (rows.cells != rows.cells[0]).any(axis=0)
        return varies if varies.any() else None


def author_of(model: FittedModel, label: str | None) -> Author:
    """Name a model by its estimator's repr, and tell it from others by its estimate."""
    name = " ".join(repr(model.estimator).split()).removesuffix("()")
    return Author(name, model.fit.estimate.theta.tobytes(), label)


def _shows_components(sample: Sample | None) -> bool:
    if sample is None:
        return True
    outlived = sample.failed & (sample.time < sample.time[::-1])
    return sample.entry is None and sample.cause is None and bool(outlived.any())


def _medians(distribution: PairDistribution | SingleDistribution) -> Array:
    is_pair = isinstance(distribution, PairDistribution)
    components: tuple[System, ...] = (1, 2) if is_pair else (1,)
    return np.array([lifetime_of(distribution, number).isf(0.5) for number in components])
