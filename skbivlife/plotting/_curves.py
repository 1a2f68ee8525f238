"""A model's reliability against the data's, on plain axes and on Weibull paper."""

from typing import Any

import numpy as np

from skbivlife._interval import critical_value
from skbivlife._utils import Array, import_optional, warn
from skbivlife.distributions._base import as_mission_times
from skbivlife.distributions._pair import lifetime_of
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._reliability import reliability_ci, threshold_reach
from skbivlife.plotting._steps import Steps, choose_systems, steps_of
from skbivlife.plotting._style import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    VERMILION,
    axes,
    component_name,
    read,
)

# Colour, line and marker, by the order in which the systems are asked for.
_LOOKS = [(BLUE, "-", "o"), (VERMILION, "--", "s"), (GREEN, "-.", "^"), (PURPLE, ":", "D")]


def plot_reliability(
    estimator: Any,
    X: Any = None,
    censor: Any = None,
    *,
    system: Any = None,
    t: Any = None,
    confidence_level: float | None = 0.95,
    sample_weight: Any = None,
    ax: Any = None,
) -> Any:
    """Draw fitted reliability curves, with their bands, over the data's Kaplan-Meier steps.

    The bands are the pointwise intervals of `reliability_ci`, and the steps are those of
    `empirical_reliability`. With late entry the steps start on the model's curve, at the age
    when the number at risk reaches a tenth of its peak. The band of a three-parameter Weibull
    starts after its threshold, where the delta method begins to hold. Intervals are refused.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like, default=None
        As in `fit`. Without them the model is drawn alone.
    system : {"series", "parallel", 1, 2} or a list of them, default=None
        By default series and parallel; series alone for series tests and for late entry.
    t : array-like, default=None
        The times at which the model is drawn; by default those that the data span.
    confidence_level : float or None, default=0.95
        The level of the bands. None leaves them out.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.plotting import plot_reliability
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> ax = plot_reliability(LeeBVWEstimator().fit(X, censor), X, censor)
    """
    final = unwrap(estimator)
    band = _has_band(final, confidence_level)
    if X is None and not (censor is None and sample_weight is None):
        raise ValueError("censor and sample_weight describe X, which is missing.")
    sample = None if X is None else read(estimator, X, censor, sample_weight)
    systems = choose_systems(system, final.n_components, sample, ["series", "parallel"])
    lives = {one: lifetime_of(final.fit.distribution, one) for one in systems}
    steps = {} if sample is None else {s: steps_of(sample, s, life) for s, life in lives.items()}
    t = _times(t, [s.end for s in steps.values()] or [life.isf(0.05) for life in lives.values()])

    ax = axes(ax)
    for (one, life), (colour, dashes, _) in zip(lives.items(), _LOOKS, strict=False):
        ax.plot(t, life.sf(t), color=colour, linestyle=dashes, linewidth=2, label=_name(final, one))
        if band and confidence_level:
            ends = _band(final, one, t, confidence_level)
            ax.fill_between(*ends, color=colour, alpha=0.17, linewidth=0)
        if steps:
            _draw_steps(ax, steps[one], life, colour)
    if band and confidence_level:
        label = f"{100 * confidence_level:g}% pointwise band"
        ax.fill_between([], [], [], color=GREY, alpha=0.17, linewidth=0, label=label)
    if steps:
        ax.plot([], [], color=GREY, linewidth=1, label=f"Kaplan-Meier{_since(steps)}")
    fall = 1 - ax.dataLim.ymin
    span = 1.4 * fall if 0 < fall < 0.3 else 1.0  # a reliable product must not be one flat line
    ax.set(xlabel="Time", ylabel="Reliability", xlim=t[[0, -1]], ylim=(1 - span, 1 + span / 50))
    ax.yaxis.set_major_formatter("{x:.12g}")
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    ax.legend(frameon=False, loc="best")
    return ax


def _has_band(final: Any, confidence_level: float | None) -> bool:
    estimate = final.fit.estimate
    if confidence_level is None:
        return False
    critical_value(confidence_level)
    if estimate.root is None:
        warn(
            f"No band is drawn, since this fit has no valid covariance: {estimate.note}. Pass "
            "confidence_level=None, and use bootstrap_ci for intervals."
        )
    return estimate.root is not None


def _band(final: Any, system: Any, t: Array, level: float) -> Array:
    """Return times with the ends of their intervals, from where the delta method holds."""
    reach = threshold_reach(final.fit, critical_value(level))
    t = t[t > reach] if reach else t
    if not t.size:
        return np.empty((3, 0))
    ends = reliability_ci(final.estimator, t, system=system, confidence_level=level)
    return np.array([t, ends.low, ends.high])


def _times(t: Any, ends: list[float]) -> Array:
    if t is None:
        return max(ends) * np.linspace(0, 1, 200) ** 2  # closest where a curve may be steep
    t = np.unique(as_mission_times(t))
    if t.size < 2 or t[-1] == np.inf:
        raise ValueError("t must hold two or more finite times, such as np.linspace(0, 100).")
    return t


def _draw_steps(ax: Any, steps: Steps, life: Any, colour: str) -> None:
    level = np.append(life.sf(steps.start) if steps.start else 1.0, steps.after)
    times = np.r_[steps.start, steps.times, steps.end]
    ax.step(times, np.append(level, level[-1]), where="post", color=colour, linewidth=1)


def _name(final: Any, system: Any) -> str:
    if final.n_components == 1:
        return "model"
    return (
        f"{system} system"
        if isinstance(system, str)
        else component_name(final.estimator, int(system))
    )


def _since(steps: dict[Any, Steps]) -> str:
    start = max(s.start for s in steps.values())
    return f", from the model at {start:.3g}" if start else ""


def plot_probability(
    estimator: Any,
    X: Any,
    censor: Any = None,
    *,
    system: Any = None,
    sample_weight: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the data and a fit on Weibull paper, where a Weibull distribution is a straight line.

    Each failure time stands at the middle of its Kaplan-Meier step, so survivors count; they
    are marked along the bottom. With late entry the steps start as in `plot_reliability`.
    Intervals are refused.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        As in `fit`.
    system : {"series", "parallel", 1, 2} or a list of them, default=None
        By default both components; the series system for series tests and for late entry.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default. Its y values are percentages.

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
    final, sample = unwrap(estimator), read(estimator, X, censor, sample_weight)
    systems = choose_systems(system, final.n_components, sample, [1, 2])
    lives = {one: lifetime_of(final.fit.distribution, one) for one in systems}
    steps = {one: steps_of(sample, one, life) for one, life in lives.items()}
    points = {one: _positions(s) for one, s in steps.items()}
    times, shares = np.hstack(list(points.values()))
    if not times.size:
        raise ValueError("There is nothing to draw: no such system failed after time 0.")
    t = np.geomspace(times.min() / 1.15, 1.15 * max(s.end for s in steps.values()), 200)

    ax = axes(ax)
    for place, (one, (colour, dashes, marker)) in enumerate(zip(lives, _LOOKS, strict=False)):
        dots = {"color": colour, "marker": marker, "markersize": 4, "markerfacecolor": "none"}
        ax.plot(*points[one], linestyle="", **dots)
        ax.plot(t, 100 * lives[one].cdf(t), color=colour, linestyle=dashes)
        label = _name(final, one) if final.n_components == 2 else "failures and model"
        ax.plot([], [], linestyle=dashes, label=label + _since(steps), **dots)
        alive, rug = steps[one].survivors, ax.get_xaxis_transform()
        ax.plot(alive, np.full(alive.size, 0.02 + 0.03 * place), "|", color=colour, transform=rug)
    if any(s.survivors.size for s in steps.values()):
        ax.plot([], [], "|", color=GREY, label="still working")
    _weibull_paper(ax, t, shares)
    ax.legend(frameon=False, loc="upper left")
    return ax


def _positions(steps: Steps) -> Array:
    """Return the failure times that fit on log axes, and the percentages failed there."""
    shares = 100 - 50 * (steps.before + steps.after)
    keep = (steps.times > 0) & (steps.after < steps.before)
    return np.array([steps.times[keep], shares[keep]])


def _height(percent: Array) -> Array:
    return np.log(-np.log1p(-np.clip(percent / 100, 1e-300, 1 - 1e-15)))


def _percent(height: Array) -> Array:
    return -100 * np.expm1(-np.exp(np.minimum(height, 4.0)))


def _weibull_paper(ax: Any, t: Array, shares: Array) -> None:
    ticker = import_optional("matplotlib.ticker", "plot")
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(_height, _percent))
    low, high = float(_height(shares.min())), float(_height(shares.max()))
    span = max(high - low, 2.0)
    limits = _percent(np.array([low - 0.15 * span, min(high + 0.1 * span, 3.3)]))
    ticks = np.r_[np.outer(10.0 ** np.arange(-9, 2), [1, 2, 5]).ravel(), 80, 95, 99.9]
    if span > 9:
        ticks = np.r_[10.0 ** np.arange(-9, 2), 50, 99]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    decades = np.log10(t[-1] / t[0])
    if decades < 1:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif decades < 3.2:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.set(
        xlim=t[[0, -1]], ylim=limits, xlabel="Time (log scale)", ylabel="Failed (%, Weibull scale)"
    )
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
