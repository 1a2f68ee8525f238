"""Cox-Snell residuals, which check a model at all its covariates at once."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._pair import System
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._scene import Scene, Systems, author_of
from skbivlife.plotting._steps import check_system_is_shown, steps_of_lives
from skbivlife.plotting._style import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_residuals(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    system: Systems = None,
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cumulative hazard of the Cox-Snell residuals, which should follow the diagonal.

    A residual is the fitted cumulative hazard at a unit's own time and covariates. Under the true
    model the residuals are a censored sample of the unit exponential distribution. Their hazard is
    estimated as in `plot_probability`, so intervals and late entry are allowed for. The largest
    few scatter widely. A wrong family shows here sooner than a missing covariate does.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        As in `fit`, so the covariates and `y` for a regressor.
    system : {"series", 1, 2} or a list of them, default=None
        By default both components; the series system for series tests and for late entry.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    label : str, default=None
        The model's name in the legend. Models that share an axes are named by default.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import skbivlife as sk
    >>> motors = sk.datasets.load_motor_insulation()
    >>> celsius = motors.covariates["celsius"].reshape(-1, 1)
    >>> y = sk.data.as_target(motors.data, motors.censor)
    >>> ax = sk.plotting.plot_residuals(sk.AFTRegressor().fit(celsius, y), celsius, y)
    """
    scene = Scene.of(estimator, X, censor, sample_weight)
    systems = scene.systems(system, [1, 2])
    if "parallel" in systems:
        raise ValueError(
            "A parallel system's residuals are not censored independently of their size. Use "
            'system=[1, 2, "series"], which together check all that it depends on.'
        )
    unit_exponential = WeibullDistribution(1.0, 1.0)
    points = [
        steps_of_lives(_residuals(scene, one), unit_exponential).positions() for one in systems
    ]
    if not any(residuals.size for residuals, _ in points):
        raise ValueError("There is nothing to draw: no such system failed after time 0.")

    canvas = Canvas(axes(ax, (5.2, 4.6)), author_of(scene.model, label))
    for one, (residuals, shares) in zip(systems, points, strict=True):
        name = scene.system_name(one) or "residuals"
        canvas.curve(residuals, -np.log1p(-shares), name, linestyle="", **canvas.next_look().dots)
    top = 1.05 * max(canvas.ax.dataLim.max)
    if canvas.is_first:
        canvas.ax.axline((0, 0), slope=1, color=GREY, linewidth=1)
    canvas.key("a perfect fit", linewidth=1)
    canvas.set_limits((0, top), (0, top))
    canvas.ax.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard of the residuals")
    canvas.finish()
    return canvas.ax


def _residuals(scene: Scene, system: System) -> SystemLives:
    """Return a system's lifetimes and entries, each on the clock of its own fitted hazard."""
    check_system_is_shown(scene.data, system)
    lives = SystemLives.of(scene.data, system)
    method, estimate = scene.model.fit
    baseline = method.baseline(estimate.theta)
    ratios = scene.time_ratios()[:, lives.rows]

    def hazard(t: Array) -> Array:
        ages = (
            t / ratio if system in ("series", number) else 0.0
            for number, ratio in enumerate(ratios, 1)
        )
        return np.where(t < np.inf, 0.0 - baseline.logsf(*ages), np.inf)

    entry = None if lives.entry is None else hazard(lives.entry)
    return replace(lives, lower=hazard(lives.lower), upper=hazard(lives.upper), entry=entry)
