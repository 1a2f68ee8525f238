"""What a model tells the engine, and what its coordinates mean with and without covariates."""

import math
import operator
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample, SeriesRule
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Kernel, Law
from skbivlife.fitting._coordinates import Coordinate, Coordinates, Links
from skbivlife.fitting._effects import ABSENT, Effects
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._range_sum import shifted_log_probability
from skbivlife.fitting._weibull_shape import LEAST_SHAPE, MOST_SHAPE

_SHAPE = Coordinate("shape", LEAST_SHAPE, MOST_SHAPE)
_CLOCKS = {
    1: {"a1": Coordinate("scale"), "k1": _SHAPE},
    2: {"a1": Coordinate("scale1"), "a2": Coordinate("scale2"), "k1": _SHAPE, "k2": _SHAPE},
}
_INTERCEPTS = {f"scale{number}": f"intercept{number}" for number in ("", 1, 2)}


class KernelModel(Method):
    """A kernel on one or two clocks ``u = a + k * log(t / unit)``.

    `theta` holds the free coordinates, the coefficients of any standardised covariates, and
    last the log of the time unit. In the hooks, `full` lists all the model's coordinates: each
    component's a, each one's k, and then `own`.
    """

    n_components: ClassVar[int] = 2
    own: ClassVar[dict[str, Coordinate]]  # the kernel's arguments
    ranges: ClassVar[dict[str, tuple[float, float]]] = {}  # where they are not the usual ones
    # The names that coordinates go by in a regression, where they differ.
    regression_labels: ClassVar[dict[str, str]] = {}
    independence: ClassVar[Links]  # the links that make the components independent
    dependence_name = ""
    has_shocks: ClassVar[bool] = False  # whether both components can fail at one instant
    takes_separate_effects: ClassVar[bool] = False  # whether each component can have its own
    symmetric = False  # whether the components share all their parameters
    common_shape = True
    effects: Effects | None = None
    penalty = 0.0  # the ridge's alpha
    design_row: Array | None = None  # the covariates at which `distribution` is taken

    def __init__(self, kernel: Kernel, links: Links) -> None:
        self.kernel = kernel
        self.coordinates = Coordinates(_CLOCKS[self.n_components] | self.own, links)
        self.n_free = len(self.coordinates.free)

    @abstractmethod
    def _starts(self, sample: Sample, unit: float) -> Iterator[Array]:
        """Yield starting values for all coordinates, the best guess first."""

    @abstractmethod
    def _distribution(self, full: list[float], unit: float) -> Any:
        """Return the distribution."""

    @abstractmethod
    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        """Return the public parameters of a fit without covariates."""

    @abstractmethod
    def _log_scales(self, full: list[Value], unit: Value) -> list[Value]:
        """Return the log of each component's scale."""

    @abstractmethod
    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        """Return the parameters of the dependence by name, in a form that has no time unit."""

    def _law(self, full: list[Value]) -> Law:
        n = self.n_components
        return Law(self.kernel, tuple(full[:n]), tuple(full[n : 2 * n]), tuple(full[2 * n :]))

    def _shapes(self, full: list[Value]) -> dict[str, Value]:
        if self.common_shape:
            return {"shape": full[self.n_components]}
        return {"shape1": full[2], "shape2": full[3]}

    @property
    def fits_dependence(self) -> bool:
        """Whether the dependence is estimated."""
        return not self.independence.keys() <= self.coordinates.links.keys()

    def _choose_rule(self, sample: Sample) -> SeriesRule:
        """Let mates run on if the model has no shocks to explain the ties in series.

        The two causes already share all the probability of a first failure, so a tie's density
        would come on top. That favours such a model over one with shocks, and lets perfect
        dependence raise its likelihood without limit. Rectangles give ties a share of their own.
        """
        rule = sample.series_rule
        if self.has_shocks or not sample.has_series_ties:
            return rule
        inspected = sample.cause is not None and bool(sample.cause[~sample.masked].any())
        return rule._replace(mates_run_on=inspected or self.resolution is not None)

    def under_independence(self) -> Self:
        """Return this likelihood with the components held independent."""
        return self.relinked(self.coordinates.links | self.independence)

    def relinked(self, links: Links, **settings: object) -> Self:
        """Return this model with other links among its coordinates."""
        changed = self.replace(**settings)
        names = () if changed.effects is None else changed.effects.names
        full = self.coordinates.full
        if changed.effects is not None:
            labels = _INTERCEPTS | self.regression_labels
            full = {key: c._replace(label=labels.get(c.label, c.label)) for key, c in full.items()}
        coordinates = Coordinates(full, links, names)
        return changed.replace(coordinates=coordinates, n_free=len(coordinates.free))

    def with_effects(self, effects: Effects, penalty: float = 0.0) -> Self:
        """Return the regression on covariates; without any it is the plain fit, renamed."""
        full = [1.0] * len(self.coordinates.full)
        intercepts = ("intercept",) if self.n_components == 1 else ("intercept1", "intercept2")
        return self.relinked(
            self.coordinates.links,
            effects=effects,
            penalty=penalty if effects.names else 0.0,
            has_covariates=True,
            dependence_name=self.regression_labels.get(self.dependence_name, self.dependence_name),
            design_row=None if effects.names else np.zeros(effects.columns.shape),
            names=(*intercepts, *effects.names, *self._shapes(full), *self._dependence(full)),
        )

    def at(self, covariates: Array) -> Self:
        if self.effects is None:
            return super().at(covariates)
        return self.replace(design_row=self.effects.design(covariates[:, None])[..., 0])

    def _design(self, sample: Sample) -> Array | None:
        """Return the standardised covariates of a sample, or None if there are none."""
        if self.effects is None or not self.effects.names:
            return None
        assert sample.covariates is not None
        return self.effects.design(sample.covariates)

    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        full = self.coordinates.values(theta)
        unit = theta[-1]
        if self.effects is None:
            return self._parameters(full, unit)
        standardized = theta[self.coordinates.n_base : -1]
        factors = (1 / self.effects.scale).tolist()
        coefficients = [b * factor for b, factor in zip(standardized, factors, strict=True)]
        # The intercepts hold at covariates of 0, and the solver's log scales at their centres.
        origins = np.where(self.effects.columns == ABSENT, 0.0, -self.effects.centre).tolist()
        shifts = [sum(map(operator.mul, coefficients, origin)) for origin in origins]
        log_scales = enumerate(self._log_scales(full, unit))
        intercepts = [log_scale + shifts[j % len(shifts)] for j, log_scale in log_scales]
        rest = self._shapes(full) | self._dependence(full)
        return [*intercepts, *coefficients, *rest.values()]

    def range_of(self, name: str, estimate: Estimate) -> tuple[float, float]:
        if self.effects is not None:
            n_linear = self.n_components + len(self.effects.names)
            if name in self.names[:n_linear]:
                return -np.inf, np.inf
        return self.ranges.get(name) or super().range_of(name, estimate)

    def distribution(self, theta: Array) -> Any:
        if self.effects is None:
            return self.baseline(theta)
        if self.design_row is None:
            raise ValueError(
                "The distribution of a regression depends on the covariates. Pass at=, a table of "
                "one row in the form that was fitted, or ask for a parameter by its name."
            )
        return self._shifted(
            theta, (self.design_row @ theta[self.coordinates.n_base : -1]).tolist()
        )

    def baseline(self, theta: Array) -> Any:
        return self._shifted(theta, [0.0])

    def _shifted(self, theta: Array, shifts: list[float]) -> Any:
        """Return the distribution with its log scales raised."""
        values = theta.tolist()
        full = self.coordinates.values(values)
        if len(shifts) == 2:
            full[1] -= full[3] * (shifts[1] - shifts[0])
        try:
            return self._distribution(full, values[-1] + shifts[0])
        except (OverflowError, ZeroDivisionError) as error:
            raise ValueError("A parameter is beyond the range of floats.") from error

    def log_survival(self, thetas: Array, *log_times: Array) -> Array:
        """Return the log of `distribution`'s survival function for many lines of coordinates.

        Each component has its own log times, whose last axis runs over the lines.
        """
        shifts = thetas[None, :, -1]
        if self.design_row is not None:
            shifts = shifts + self.design_row @ thetas[:, self.coordinates.n_base : -1].T
        clocks = [s - shifts[j % len(shifts)] for j, s in enumerate(log_times)]
        law = self._law(self.coordinates.values(thetas.T))
        exponent, factor = law.term(*clocks, *[False] * self.n_components)
        return np.minimum(exponent + np.log(factor), 0.0)

    def time_ratios(self, theta: Array, sample: Sample) -> Array | None:
        design = self._design(sample)
        if design is None:
            return None
        ratios = np.exp(theta[self.coordinates.n_base : -1] @ design)
        return np.broadcast_to(ratios, sample.time.shape)

    def row_log_likelihoods(self, theta: Array, sample: Sample) -> Array:
        design = self._design(sample)
        if design is None:
            return self.log_probability(self.baseline(theta), sample)
        law = self._law(self.coordinates.values(theta.tolist()))
        law = law._replace(shock=law.shock or None)
        shifts = theta[-1] + theta[self.coordinates.n_base : -1] @ design
        value = shifted_log_probability(law, shifts, sample.time, sample.ends, sample.cause)
        if sample.entry is not None:
            forever = np.full_like(sample.entry, math.inf)
            value -= shifted_log_probability(law, shifts, sample.entry, forever, None)
        return value


class Shapes(NamedTuple):
    """What the margins of two components have in common."""

    fixed: tuple[float, float] | None = None
    common: bool = True  # whether they share the shape
    symmetric: bool = False  # whether they share the scale too

    def links(self) -> Links:
        """Return the links among the clocks' coordinates."""
        links: Links = {"a2": "a1"} if self.symmetric else {}
        if self.fixed is not None:
            return links | {"k1": self.fixed[0], "k2": self.fixed[1]}
        return links | ({"k2": "k1"} if self.common else {})
