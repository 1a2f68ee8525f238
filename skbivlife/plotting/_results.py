"""Plots of a comparison, a profile likelihood and a bootstrap distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value
from skbivlife._utils import check_option
from skbivlife.estimators._fitted import Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._profile import profile_curve
from skbivlife.model_selection._comparison import Comparison
from skbivlife.plotting._canvas import Author, Canvas, axes
from skbivlife.plotting._scene import author_of
from skbivlife.plotting._style import BLUE, GREY, VERMILION, Look, plain, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BELOW_LEGEND = 0.76  # the share of the height that the data and their marks may take


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw how far each model's held-out score lies behind the best, with two standard errors.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare_models`.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, WeinmanBVE, compare_models
    >>> from skbivlife.datasets import load_kidney
    >>> from skbivlife.plotting import plot_comparison
    >>> models = [LeeBVWEstimator(), WeinmanBVE()]
    >>> ax = plot_comparison(compare_models(models, *load_kidney(return_X_y=True)))
    """
    if not isinstance(comparison, Comparison):
        raise TypeError(f"comparison must come from compare_models; got {comparison!r:.80}.")
    names = comparison._names
    gaps = comparison._numbers["difference"]
    errors = comparison._numbers["standard_error"]
    places = np.arange(len(names))
    ax = axes(ax, (6.4, 1.2 + 0.4 * len(names)))
    ax.axvline(0, color="0.7", linewidth=1)
    ax.errorbar(gaps[1:], places[1:], xerr=2 * errors[1:], fmt="o", color=BLUE, capsize=3)
    ax.plot(0, 0, "D", color=VERMILION)
    for place in places[np.isnan(gaps)]:
        ax.text(
            0.02, place, "not ranked", color=GREY, va="center", transform=ax.get_yaxis_transform()
        )
    ax.set_yticks(places, [plain(name) for name in names])
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel("Held-out score less the best (± 2 standard errors)")
    return ax


def plot_profile(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    statistic: Statistic,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a profile likelihood as a deviance, with the interval that it gives.

    Parameters
    ----------
    estimator : fitted maximum-likelihood estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        The data of the fit.
    statistic : str or callable
        A parameter's name, or a function of a distribution that returns one number.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the interval.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives a lower bound, and "less" an upper one.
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
    >>> from skbivlife import WeinmanBVE
    >>> from skbivlife.datasets import load_kidney
    >>> from skbivlife.plotting import plot_profile
    >>> X, censor = load_kidney(return_X_y=True)
    >>> ax = plot_profile(WeinmanBVE().fit(X, censor), X, censor, statistic="theta1")
    """
    values, deviances, interval = profile_curve(
        estimator,
        X,
        censor,
        statistic,
        sample_weight,
        confidence_level,
        at=at,
        alternative=alternative,
    )
    canvas = Canvas(axes(ax), author_of(unwrap(estimator), label))
    look = canvas.next_look()
    canvas.curve(values, deviances, _describe(interval, 0))
    cut = critical_value(confidence_level, alternative) ** 2
    canvas.ax.axhline(cut, color=GREY, linewidth=1, linestyle=":")
    canvas.ax.set_ylabel("Deviance (twice the fall in log-likelihood)")
    _mark(canvas, interval, 0, look)
    return canvas.ax


def plot_bootstrap(
    interval: Interval, *, name: str | None = None, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the histogram of a bootstrapped statistic, with its estimate and interval.

    Parameters
    ----------
    interval : Interval
        The result of `bootstrap_ci`.
    name : str, default=None
        Which of ``interval.names`` to draw, if there are several.
    label : str, default=None
        The result's name in the legend.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from skbivlife import WeinmanBVE, bootstrap_ci
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.plotting import plot_bootstrap
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = WeinmanBVE().fit(X, censor)
    >>> result = bootstrap_ci(model, X, censor, n_resamples=499, random_state=0)
    >>> ax = plot_bootstrap(result, name="theta1")
    """
    draws = getattr(interval, "bootstrap_distribution", None)
    if draws is None:
        raise ValueError("interval must come from bootstrap_ci, which keeps its resamples.")
    if name is None and len(interval.names) == 1:
        name = interval.names[0]
    check_option("name", name, interval.names)
    place = interval.names.index(name)
    draws = draws.reshape(len(interval.names), -1)[place]
    # A few wild resamples must not squeeze all the others into one bar.
    low, high = np.quantile(draws, [0.02, 0.98])
    near = draws[(draws >= 2 * low - high) & (draws <= 2 * high - low)] if low < high else draws

    author = Author("bootstrap", hash(draws.tobytes()), label)
    canvas = Canvas(axes(ax), author)
    look = canvas.next_look()
    bins = int(np.clip(np.sqrt(near.size), 10, 50))
    if canvas.is_first:
        canvas.ax.hist(near, bins, color=look.colour, alpha=0.4, edgecolor="white", linewidth=0.4)
    else:
        canvas.ax.hist(near, bins, histtype="step", **look.line)
    canvas.curve([], [], _describe(interval, place))
    left_out = {"off the scale": draws.size - near.size, "failed": interval.n_failed}
    notes = ", ".join(f"{count:,} {why}" for why, count in left_out.items() if count)
    canvas.ax.set_ylabel(f"Resamples ({notes})" if notes else "Resamples")
    _mark(canvas, interval, place, look)
    return canvas.ax


def _numbers(interval: Interval, place: int) -> list[float]:
    """Return one estimate, and the ends of its interval."""
    return [float(np.ravel(x)[place]) for x in (interval.estimate, interval.low, interval.high)]


def _describe(interval: Interval, place: int) -> str:
    estimate, low, high = map(rounded, _numbers(interval, place))
    ends = {
        "two-sided": f"interval {low} to {high}",
        "greater": f"lower bound {low}",
        "less": f"upper bound {high}",
    }
    level = f"{100 * interval.confidence_level:g}%"
    method = plain(interval.method.partition(",")[0])
    return f"estimate {estimate}, {level} {ends[interval.alternative]} ({method})"


def _mark(canvas: Canvas, interval: Interval, place: int, look: Look) -> None:
    """Mark an estimate and the ends of its interval, and leave room above them for the legend."""
    ax = canvas.ax
    estimate, low, high = _numbers(interval, place)
    ends = {"two-sided": [low, high], "greater": [low], "less": [high]}[interval.alternative]
    for end in filter(np.isfinite, ends):
        ax.axvline(end, ymax=_BELOW_LEGEND, linewidth=1.2, **look.line)
    ax.plot(estimate, 0, color=look.colour, marker=look.marker, clip_on=False, zorder=3)
    ax.set_ylim(0, (ax.dataLim.ymax or 1.0) / _BELOW_LEGEND)
    ax.set_xlabel(plain(interval.names[place]))
    canvas.finish(grid=False)
