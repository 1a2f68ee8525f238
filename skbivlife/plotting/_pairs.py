"""The pairs themselves, under the model's contours."""

from dataclasses import replace
from typing import Any

import numpy as np

from skbivlife.data._sample import Sample
from skbivlife.estimators._unwrap import unwrap
from skbivlife.plotting._style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    axes,
    component_name,
    read,
)

_MOST_ROWS = 2000


def plot_pairs(
    estimator: Any, X: Any, censor: Any = None, *, sample_weight: Any = None, ax: Any = None
) -> Any:
    """Draw the pairs, with survivors and ties marked, under contours of the joint survival.

    A contour joins the ages that both components outlive with one probability, counted from
    age 0 even under late entry. Triangles point to where an unseen failure lies. Repeated rows
    get larger marks, and of a large table an even share is drawn. Intervals are refused.

    Parameters
    ----------
    estimator : fitted estimator of pairs
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        As in `fit`.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from skbivlife import MarshallOlkinBVW
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.plotting import plot_pairs
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> ax = plot_pairs(MarshallOlkinBVW().fit(X, censor), X, censor)
    """
    final = unwrap(estimator)
    if final.n_components != 2:
        raise ValueError(
            "plot_pairs needs a model of pairs; for one lifetime use plot_probability."
        )
    sample = read(estimator, X, censor, sample_weight)
    shown, share = _thin(sample)
    ax = axes(ax, (6.8, 4.6))

    low, high = sample.time.min(axis=1), sample.time.max(axis=1)
    high = np.where(high > 0, high, high.max())
    margin = 0.04 * np.where(high > low, high - low, high)
    low, high = low - margin, high + margin
    _contours(ax, final.fit.distribution, np.linspace(np.maximum(low, 0), high, 150).T)
    for (label, rows, look), everywhere in zip(_kinds(shown), _kinds(sample), strict=True):
        if count := sample.count(everywhere[1]):
            size = 24 if len(shown) <= 500 else 9
            sizes = size * np.sqrt(np.clip(shown.weight[rows], 1, 40))
            ax.scatter(*shown.time[:, rows], s=sizes, linewidths=0.9, zorder=3, **look)
            ax.scatter([], [], s=28, linewidths=0.9, label=f"{label} ({count:,.10g})", **look)
    ax.set(xlim=(low[0], high[0]), xlabel=f"Time of {component_name(final.estimator, 1)}")
    ax.set(ylim=(low[1], high[1]), ylabel=f"Time of {component_name(final.estimator, 2)}")
    title = f"{100 * share:.2g}% of the pairs drawn" if share < 1 else None
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), title=title)
    return ax


def _contours(ax: Any, model: Any, grid: Any) -> None:
    survival = model.sf(grid[0], grid[1][:, None])
    low, high = survival.min(), survival.max()
    levels = [p for p in (0.01, 0.05, 0.1, 0.25, 0.5, 0.75) if low < p < high]
    lines = ax.contour(
        *grid, survival, levels if len(levels) > 3 else 6, colors="0.45", linewidths=0.9
    )
    for label in ax.clabel(lines, fmt="%g", fontsize="small", colors="0.2", inline=False, zorder=4):
        label.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
    ax.plot([], [], color="0.45", linewidth=0.9, label="P(both outlive)")


def _kinds(sample: Sample) -> list[tuple[str, Any, dict[str, Any]]]:
    """Return the label, the rows and the marker of each kind of pair."""
    (first, second), both = sample.failed, sample.observed.all(axis=0)

    def hollow(marker: str, colour: str) -> dict[str, Any]:
        return {"marker": marker, "edgecolors": colour, "facecolors": "none"}

    return [
        ("both still working", both & ~first & ~second, hollow("s", GREY)),
        ("1 still working", both & ~first & second, hollow(">", ORANGE)),
        ("2 still working", both & first & ~second, hollow("^", GREEN)),
        ("both failed", first & second & ~sample.tied, {"marker": "o", "color": BLUE}),
        ("failed together", sample.tied, {"marker": "D", "color": VERMILION, "edgecolors": "k"}),
        ("alone, failed", ~both & (first | second), {"marker": "x", "color": PURPLE}),
        ("alone, still working", ~both & ~(first | second), hollow("o", PURPLE)),
    ]


def _thin(sample: Sample) -> tuple[Sample, float]:
    """Return the distinct rows to draw, and the share of the weight that they stand for."""
    rows, total = sample.distinct()[0], sample.weight.sum()
    if len(rows) <= _MOST_ROWS:
        return rows, 1.0
    marks = (np.arange(_MOST_ROWS) + 0.5) * total / _MOST_ROWS
    picked, counts = np.unique(np.searchsorted(rows.weight.cumsum(), marks), return_counts=True)
    return replace(rows.take(picked), weight=counts), _MOST_ROWS / max(total, len(rows))
