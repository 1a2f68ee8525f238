"""A model and its data on probability paper."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife.plotting._bands import BandMethod, Bands
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._paper import Paper, check_paper
from skbivlife.plotting._scene import Scene, Systems, author_of
from skbivlife.plotting._steps import Steps, steps_of
from skbivlife.plotting._style import Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_probability(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    system: Systems = None,
    at: ArrayLike | None = None,
    paper: str | None = None,
    confidence_level: float | None = None,
    band: BandMethod = "auto",
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the data and a fit on probability paper, where the model's family is a straight line.

    Each failure time stands at the middle of its Kaplan-Meier step, so survivors count; they are
    marked along the bottom. Failures within intervals stand at Turnbull's estimate, at the
    inspection that ends each of its falls. With late entry the steps start as in
    `plot_reliability`. The y values are percentages.

    A regressor gets a line for each level of its covariates. Points that follow their own line
    support both the family and the one shape that the levels share.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        As in `fit`, so the covariates and `y` for a regressor.
    system : {"series", "parallel", 1, 2} or a list of them, default=None
        By default both components; the series system for series tests, for late entry, and for
        more than two rows of covariates.
    at : array-like, default=None
        For a regressor, rows of covariates that get a line too, such as the conditions of use.
        Data with more than eight levels need it, and are scaled to it by the model's time ratios.
    paper : {"weibull", "lognormal", "loglogistic"}, default=None
        By default the family of the model's margins, or the paper that `ax` already has.
    confidence_level : float or None, default=None
        The level of pointwise bands around the lines, or with `at` around its lines alone.
    band : {"auto", "delta"}, default="auto"
        How the bands are made, as in `plot_reliability`.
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
    >>> from skbivlife import LeeBVWEstimator
    >>> from skbivlife.datasets import load_kidney
    >>> from skbivlife.plotting import plot_probability
    >>> X, censor = load_kidney(return_X_y=True)
    >>> ax = plot_probability(LeeBVWEstimator().fit(X, censor), X, censor)
    """
    check_paper(paper)
    scene = Scene.of(estimator, X, censor, sample_weight)
    settings = scene.settings(at, with_levels=True)
    systems = scene.systems(system, [1, 2] if len(settings) <= 2 else ["series"])
    bands = Bands.of(scene, confidence_level, band)
    curves = [(setting, one) for setting in settings for one in systems]
    steps = [
        None if setting.sample is None else steps_of(setting.sample, one, setting.life(one))
        for setting, one in curves
    ]
    times, shares = np.hstack([np.empty((2, 0)), *(step.positions() for step in steps if step)])
    if not times.size:
        raise ValueError("There is nothing to draw: no such system failed after time 0.")
    shown = [times, [step.end for step in steps if step]]
    if len(settings) > 1:
        shown += [setting.life(one).ppf([shares.min(), shares.max()]) for setting, one in curves]
    t = np.geomspace(np.hstack(shown).min() / 1.15, 1.15 * np.hstack(shown).max(), 200)

    canvas = Canvas(axes(ax), author_of(scene.model, label))
    chosen = Paper.choose(paper, settings[0].life(1), canvas)
    for place, ((setting, one), step) in enumerate(zip(curves, steps, strict=True)):
        look = canvas.next_look()
        name = scene.curve_name(setting, one)
        # The marker shows in the legend only, where it names the points of this line.
        marks: dict[str, Any] = look.dots | {"markevery": []} if step and len(curves) > 1 else {}
        canvas.curve(t, 100 * setting.life(one).cdf(t), name, linewidth=1.5, **marks)
        if bands and (at is None or setting.is_asked_for):
            failed = bands.of_system(setting, one, t)
            canvas.band(failed.x, 100 * failed.low, 100 * failed.high, look, failed.label)
        if step:
            _draw_points(canvas, step, look, place, is_scaled=setting.is_scaled)
    chosen.lay(canvas, t, 100 * shares)
    canvas.finish()
    return canvas.ax


def _draw_points(canvas: Canvas, steps: Steps, look: Look, place: int, *, is_scaled: bool) -> None:
    times, shares = steps.positions()
    canvas.data(times, 100 * shares, linestyle="", color=look.colour, **look.dots)
    canvas.key(steps.name + steps.remark(is_scaled=is_scaled), linestyle="", **Look.number(0).dots)
    if steps.survivors.size:
        heights = np.full(steps.survivors.size, 0.02 + 0.025 * place)
        rug = {"linestyle": "", "marker": "|"}
        transform = canvas.ax.get_xaxis_transform()
        canvas.data(steps.survivors, heights, color=look.colour, transform=transform, **rug)
        canvas.key("still working", **rug)
