"""Plots of a comparison, a profile likelihood and a bootstrap distribution."""

from typing import Any

import numpy as np

from skbivlife._interval import Interval, critical_value
from skbivlife._utils import check_option
from skbivlife.inference._profile import profile_curve
from skbivlife.model_selection._comparison import Comparison
from skbivlife.plotting._style import BLUE, GREY, VERMILION, axes, plain


def plot_comparison(comparison: Comparison, *, ax: Any = None) -> Any:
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
    names, numbers = comparison._names, comparison._numbers
    gaps, errors, places = numbers["difference"], numbers["standard_error"], np.arange(len(names))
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
    estimator: Any,
    X: Any,
    censor: Any = None,
    *,
    statistic: Any,
    confidence_level: float = 0.95,
    sample_weight: Any = None,
    ax: Any = None,
) -> Any:
    """Draw a profile likelihood as a deviance, with the interval that it gives.

    Parameters
    ----------
    estimator : fitted maximum-likelihood estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        The data of the fit.
    statistic : str or callable
        A parameter's name, or a function of a distribution that returns one number.
    confidence_level : float, default=0.95
        The level of the interval.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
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
        estimator, X, censor, statistic, sample_weight, confidence_level
    )
    ax = axes(ax)
    ax.plot(values, deviances, color=BLUE, linewidth=2)
    ax.axhline(critical_value(confidence_level) ** 2, color=GREY, linewidth=1, linestyle=":")
    _mark(ax, interval, 0)
    ax.set_ylabel("Deviance (twice the fall in log-likelihood)")
    return ax


def plot_bootstrap(interval: Interval, *, name: str | None = None, ax: Any = None) -> Any:
    """Draw the histogram of a bootstrapped statistic, with its estimate and interval.

    Parameters
    ----------
    interval : Interval
        The result of `bootstrap_ci`.
    name : str, default=None
        Which of ``interval.names`` to draw, if there are several.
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
    ax = axes(ax)
    bins = int(np.clip(np.sqrt(near.size), 10, 50))
    ax.hist(near, bins, color=BLUE, alpha=0.75, edgecolor="white", linewidth=0.4, zorder=2)
    _mark(ax, interval, place)
    left_out = {"off the scale": draws.size - near.size, "failed": interval.n_failed}
    notes = ", ".join(f"{count:,} {why}" for why, count in left_out.items() if count)
    ax.set_ylabel(f"Resamples ({notes})" if notes else "Resamples")
    return ax


def _mark(ax: Any, interval: Interval, place: int) -> None:
    """Mark one estimate and its interval, which may be open at an end."""
    estimate, low, high = (
        np.ravel(x)[place] for x in (interval.estimate, interval.low, interval.high)
    )
    ax.axvline(estimate, color="black", linewidth=1.2, label=f"estimate {estimate:.4g}", zorder=3)
    label = f"{100 * interval.confidence_level:g}% interval {low:.4g} to {high:.4g}"
    look = {"color": VERMILION, "linestyle": "--", "linewidth": 1.4, "zorder": 3}
    for end in filter(np.isfinite, (low, high)):
        ax.axvline(end, **look)
    ax.plot([], [], label=label, **look)
    ax.set_xlabel(plain(interval.names[place]))
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
