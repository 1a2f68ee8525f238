"""Which component is to blame for a series system's failure, and by when."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array
from skbivlife.distributions._pair import PairDistribution
from skbivlife.nonparametric._aalen_johansen import Incidence
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._reading import warn_if_inspected_apart
from skbivlife.plotting._bands import BandMethod, Bands
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._reliability import times_to_draw
from skbivlife.plotting._scene import Scene, Setting, author_of
from skbivlife.plotting._steps import Steps, thin
from skbivlife.plotting._style import joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_incidence(
    estimator: BaseEstimator,
    X: ArrayLike | None = None,
    censor: ArrayLike | None = None,
    *,
    at: ArrayLike | None = None,
    t: ArrayLike | None = None,
    confidence_level: float | None = None,
    band: BandMethod = "auto",
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of series systems that each cause has failed, over the steps of the data.

    The curves are the distribution's `cumulative_incidence`, and the steps are Aalen and
    Johansen's, from `empirical_incidence`. Failures of both components together get a curve if
    the model or the data have any. With late entry the steps start as in `plot_reliability`.

    Parameters
    ----------
    estimator : fitted estimator of pairs
        Or a pipeline or a search that ends in one.
    X, censor : array-like, default=None
        As in `fit`: series systems, whose causes may be masked, or pairs. Without them the model
        is drawn alone.
    at, t : array-like, default=None
        The covariates and the times at which the model is drawn, as in `plot_reliability`.
    confidence_level : float or None, default=None
        The level of pointwise bands around the curves.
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
    >>> from skbivlife import MarshallOlkinBVW
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.plotting import plot_incidence
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> ax = plot_incidence(MarshallOlkinBVW().fit(X, censor), X, censor)
    """
    scene = Scene.of(estimator, X, censor, sample_weight)
    if scene.model.n_components != 2:
        raise ValueError(
            "plot_incidence needs a model of pairs; for one lifetime use plot_reliability."
        )
    settings = scene.settings(at)
    bands = Bands.of(scene, confidence_level, band)
    steps = [_steps_of_causes(setting) for setting in settings]
    ends = [causes[0].end for causes in steps if causes]
    times = times_to_draw(
        scene, t, ends or [setting.life("series").isf(0.05) for setting in settings]
    )
    names = scene.system_name(1), scene.system_name(2), "both together"

    canvas = Canvas(axes(ax), author_of(scene.model, label))
    for setting, causes in zip(settings, steps, strict=True):
        for cause, shares in enumerate(setting.fit.distribution.cumulative_incidence(times).T):
            if cause == 2 and not (shares.any() or (causes and causes[2].times.size)):
                continue
            look = canvas.next_look()
            canvas.curve(times, shares, joined(setting.name, names[cause]))
            if bands and shares.any():
                edges = bands.of_share(setting, partial(_hazard_of_cause, cause), times)
                canvas.band(edges.x, edges.low, edges.high, look, edges.label)
            if causes:
                causes[cause].draw(canvas, look, is_scaled=setting.is_scaled)
    top = 1.25 * canvas.ax.dataLim.ymax or 1.0
    canvas.set_limits(times[[0, -1]], (-top / 100, min(top, 1.02)))
    canvas.ax.set(xlabel="Time", ylabel="Share of systems failed, by cause")
    canvas.finish()
    return canvas.ax


def _hazard_of_cause(cause: int, model: PairDistribution, t: Array) -> Array:
    """Put an incidence on the scale on which bands are made."""
    return -np.log1p(-np.minimum(model.cumulative_incidence(t)[:, cause], 1 - 1e-15))


def _steps_of_causes(setting: Setting) -> list[Steps]:
    """Return the steps of the three causes, or nothing without data."""
    if setting.sample is None:
        return []
    warn_if_inspected_apart(setting.sample)
    lives = SystemLives.of(setting.sample, "series")
    start = lives.first_age_followed()
    incidence = Incidence.of(setting.sample, replace(lives, start=start))
    times = incidence.curve.times
    starts = times
    if lives.has_intervals:
        falls = replace(lives, start=start).turnbull
        starts = np.r_[falls.starts, np.inf][np.searchsorted(falls.times, times)].clip(max=times)
    # The data say little of the ages before the start; the model stands in for them.
    earlier = setting.fit.distribution.cumulative_incidence(start)
    shares = earlier[:, None] + (1 - earlier.sum()) * incidence.at(times)
    steps = []
    for first, after in zip(earlier, shares, strict=True):
        before = np.r_[first, after][:-1]
        rises = np.flatnonzero(after > before)
        kept = rises[thin(rises.size)]
        columns = starts[kept], times[kept], before[kept], after[kept], np.empty(0)
        steps.append(Steps("Aalen-Johansen", *columns, start, lives.time.max(), first))
    return steps
