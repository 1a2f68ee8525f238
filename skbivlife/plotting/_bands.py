"""Pointwise bands, by the most accurate method that is quick enough for a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from skbivlife._interval import Interval, critical_value
from skbivlife._linalg import norms
from skbivlife._utils import Array, check_option, warn
from skbivlife.distributions._pair import PairDistribution, System, lifetime_of
from skbivlife.distributions._single import SingleDistribution
from skbivlife.inference._confidence import confidence_interval, uses_r_star
from skbivlife.inference._reliability import threshold_reach
from skbivlife.plotting._scene import Scene, Setting

BandMethod: TypeAlias = Literal["auto", "delta"]
Model: TypeAlias = SingleDistribution | PairDistribution
Hazard: TypeAlias = Callable[..., Array]  # of a distribution, at some times

_DELTA = "delta method"
_TIME_KNOTS = 11
_STRESS_KNOTS = 7
_MOST_ROWS = 5000  # r* refits at every knot, and so takes seconds beyond this
_HAZARDS = (1e-9, 30.0)  # outside them a share failed is 0 or 1 on any figure
_UNBOUNDED = 1e3  # standard errors


class Band(NamedTuple):
    """The two edges of a band over `x`, and its line in the legend."""

    x: Array
    low: Array
    high: Array
    label: str


@dataclass(frozen=True)
class Bands:
    """Makes the bands of one model: by `confidence_interval` if `is_refined`, else by Wald."""

    scene: Scene
    confidence_level: float
    is_refined: bool

    @classmethod
    def of(cls, scene: Scene, confidence_level: float | None, band: BandMethod) -> Self | None:
        """Choose the method, or return None if there is to be no band."""
        check_option("band", band, ("auto", "delta"))
        if confidence_level is None:
            return None
        critical_value(confidence_level)
        method, estimate = fit = scene.model.fit
        is_quick = method.has_threshold or (uses_r_star(fit) and estimate.root is not None)
        if band == "auto" and is_quick and scene.has_data_of_fit and len(scene.data) <= _MOST_ROWS:
            return cls(scene, confidence_level, is_refined=True)
        if estimate.root is None:
            warn(
                f"No band is drawn, since this fit has no valid covariance: {estimate.note}. Pass "
                "confidence_level=None, and use confidence_interval at the times that matter."
            )
            return None
        if estimate.at_boundary:
            warn(
                f"{' and '.join(estimate.at_boundary)} is on the boundary of its range, so the "
                "delta method's band leaves out its uncertainty. Use confidence_interval at the "
                "times that matter."
            )
        return cls(scene, confidence_level, is_refined=False)

    def of_system(self, setting: Setting, system: System, t: Array) -> Band:
        """Return the band of the share of systems that have failed."""
        return self.of_share(setting, lambda model, t: -lifetime_of(model, system).logsf(t), t)

    def of_share(self, setting: Setting, hazard: Hazard, t: Array) -> Band:
        """Return the band of the rising share ``1 - exp(-hazard)``, at the times where it holds."""
        if self.is_refined and setting.fit.method.has_threshold:
            interval = self._interval(setting, lambda model: -np.expm1(-hazard(model, t)))
            low, high = np.clip([interval.low, interval.high], 0.0, 1.0)
            method = _short_name(interval.method)
        else:
            fitted = hazard(setting.fit.distribution, t)
            reach = threshold_reach(setting.fit, critical_value(self.confidence_level))
            t = t[(fitted > _HAZARDS[0]) & (fitted < _HAZARDS[1]) & (t > reach)]
            ends, method = self._log_hazard_ends(setting, hazard, t)
            low, high = -np.expm1(-np.exp(np.minimum(ends, 5.0)))
        # A share cannot fall with time, so a bound at one age also holds on one side of it.
        low = np.maximum.accumulate(low)
        high = np.minimum.accumulate(high[::-1])[::-1]
        return Band(t, low, high, self._label(method))

    def of_life(
        self, settings: list[Setting], system: System, p: float, stress: Array, exact: list[int]
    ) -> Band:
        """Return the band of a B-life over stresses, without interpolation at places `exact`."""

        def log_life(model: Model) -> Array:
            return np.log(lifetime_of(model, system).ppf([p]))

        estimate = np.ravel([log_life(setting.fit.distribution) for setting in settings])
        error = np.ravel([norms(setting.fit.statistic_root(log_life)) for setting in settings])
        if self.is_refined:
            knots = np.union1d(
                np.linspace(0, stress.size - 1, _STRESS_KNOTS).astype(int), exact
            ).astype(int)
            intervals = [self._interval(settings[knot], log_life) for knot in knots]
            known = np.hstack([[interval.low, interval.high] for interval in intervals])
            ends = _through_knots(stress, estimate, error, knots, known)
            method = _short_name(max((interval.method for interval in intervals), key=len))
        else:
            ends = self._wald_ends(estimate, error)
            method = _DELTA
        low, high = np.exp(np.clip(ends, estimate - 100, estimate + 100))
        return Band(stress, low, high, self._label(method))

    def _log_hazard_ends(self, setting: Setting, hazard: Hazard, t: Array) -> tuple[Array, str]:
        if not t.size:
            return np.empty((2, 0)), _DELTA
        estimate = np.log(hazard(setting.fit.distribution, t))
        error = norms(setting.fit.statistic_root(lambda model: np.log(hazard(model, t))))
        if not self.is_refined:
            return self._wald_ends(estimate, error), _DELTA
        knots = _knots(estimate)
        interval = self._interval(setting, lambda model: np.log(hazard(model, t[knots])))
        known = np.array([interval.low, interval.high])
        return _through_knots(np.log(t), estimate, error, knots, known), _short_name(
            interval.method
        )

    def _wald_ends(self, estimate: Array, error: Array) -> Array:
        z = critical_value(self.confidence_level)
        return estimate + np.outer([-z, z], error)

    def _interval(self, setting: Setting, statistic: Callable[[Model], Array]) -> Interval:
        scene = self.scene
        assert scene.X is not None
        return confidence_interval(
            scene.estimator,
            scene.X,
            scene.censor,
            statistic=statistic,
            at=setting.at,
            confidence_level=self.confidence_level,
            sample_weight=scene.sample_weight,
        )

    def _label(self, method: str) -> str:
        return f"{100 * self.confidence_level:g}% pointwise band ({method})"


def _knots(log_hazard: Array) -> Array:
    """Pick the places for exact ends, closest where the share is large enough to be seen."""
    last = log_hazard.size - 1
    if last < _TIME_KNOTS:
        return np.arange(last + 1)
    targets = log_hazard[-1] - np.ptp(log_hazard) * np.linspace(0, 1, _TIME_KNOTS) ** 3
    return np.unique(np.r_[0, np.minimum(np.searchsorted(log_hazard, targets), last), last])


def _through_knots(x: Array, estimate: Array, error: Array, knots: Array, known: Array) -> Array:
    """Interpolate known ends, in standard errors from the estimate, which change slowly."""
    if knots.size == x.size:
        return known
    error = np.maximum(error, 1e-12)
    deviations = np.clip((known - estimate[knots]) / error[knots], -_UNBOUNDED, _UNBOUNDED)
    # A spline would swing wide beside an end that the data do not bound.
    interpolate = CubicSpline if abs(deviations).max() < _UNBOUNDED else PchipInterpolator
    return estimate + error * interpolate(x[knots], deviations, axis=1)(x)


def _short_name(method: str) -> str:
    """Keep of an interval's method what a legend has room for."""
    name, _, notes = method.partition(",")
    return name + ", in part the profile likelihood" * ("profile" in notes)
