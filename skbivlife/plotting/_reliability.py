"""A model's reliability against the data's."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array
from skbivlife.plotting._bands import BandMethod, Bands
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._scene import Scene, Systems, author_of
from skbivlife.plotting._steps import steps_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_reliability(
    estimator: BaseEstimator,
    X: ArrayLike | None = None,
    censor: ArrayLike | None = None,
    *,
    system: Systems = None,
    at: ArrayLike | None = None,
    t: ArrayLike | None = None,
    confidence_level: float | None = 0.95,
    band: BandMethod = "auto",
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw fitted reliability curves, with their bands, over the steps of the data.

    The steps are those of `empirical_reliability`: Kaplan and Meier's, or for intervals Turnbull's,
    with a box wherever the curve falls between two inspections. With late entry they start on the
    model's curve, at the age when the number at risk reaches a tenth of its peak.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like, default=None
        As in `fit`, so the covariates and `y` for a regressor. Without them the model is drawn
        alone.
    system : {"series", "parallel", 1, 2} or a list of them, default=None
        By default series and parallel; series alone for series tests, for late entry, and for
        several rows of covariates.
    at : array-like, default=None
        For a regressor, a row of covariates for each curve, in the form that the whole pipeline
        takes. By default each level of the data gets a curve. A row that is no such level is
        drawn over all the data, scaled to it by the model's time ratios.
    t : array-like, default=None
        The times at which the model is drawn; by default those that the data span.
    confidence_level : float or None, default=0.95
        The level of the pointwise bands. None leaves them out.
    band : {"auto", "delta"}, default="auto"
        "auto" takes the intervals of `confidence_interval` if it is given the data of the fit, in
        at most 5,000 rows, and the fit is by likelihood or has a threshold. Otherwise, and with
        "delta", they are the quicker ones of `reliability_ci`, which start after any threshold.
        The legend names the method.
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
    >>> from skbivlife import WeibullMLE
    >>> from skbivlife.datasets import load_rats
    >>> from skbivlife.plotting import plot_reliability
    >>> X, censor = load_rats(return_X_y=True)
    >>> ax = plot_reliability(WeibullMLE().fit(X, censor), X, censor)
    """
    scene = Scene.of(estimator, X, censor, sample_weight)
    settings = scene.settings(at)
    systems = scene.systems(system, ["series", "parallel"] if len(settings) == 1 else ["series"])
    bands = Bands.of(scene, confidence_level, band)
    curves = [(setting, one) for setting in settings for one in systems]
    steps = [
        None if setting.sample is None else steps_of(setting.sample, one, setting.life(one))
        for setting, one in curves
    ]
    ends = [step.end for step in steps if step]
    times = times_to_draw(
        scene, t, ends or [setting.life(one).isf(0.05) for setting, one in curves]
    )

    canvas = Canvas(axes(ax), author_of(scene.model, label))
    for (setting, one), step in zip(curves, steps, strict=True):
        look = canvas.next_look()
        canvas.curve(times, setting.life(one).sf(times), scene.curve_name(setting, one))
        if bands:
            failed = bands.of_system(setting, one, times)
            canvas.band(failed.x, 1 - failed.high, 1 - failed.low, look, failed.label)
        if step:
            step.draw(canvas, look, is_scaled=setting.is_scaled)
    fall = 1 - canvas.ax.dataLim.ymin
    span = 1.4 * fall if 0 < fall < 0.3 else 1.0  # a reliable product must not be one flat line
    canvas.set_limits(times[[0, -1]], (1 - span, 1 + span / 50))
    canvas.ax.set(xlabel="Time", ylabel="Reliability")
    canvas.ax.yaxis.set_major_formatter("{x:.12g}")
    canvas.finish()
    return canvas.ax


def times_to_draw(scene: Scene, t: ArrayLike | None, ends: list[float]) -> Array:
    """Return the user's times in order or, by default, times up to the last of `ends`."""
    if t is None:
        return max(ends) * np.linspace(0, 1, 200) ** 2  # closest where a curve may be steep
    times = np.unique(scene.model.times(t))
    if times.size < 2 or times[-1] == np.inf:
        raise ValueError("t must hold two or more finite times, such as np.linspace(0, 100).")
    return times
