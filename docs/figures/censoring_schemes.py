"""Draw docs/images/censoring_schemes.png: the same three pairs under each scheme."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D

from skbivlife.data import censor_series, censor_type1, censor_type2, from_intervals, with_entry

LIVES = np.array([[2.5, 4.6], [8.8, 3.4], [6.7, 5.3]])
COLOURS = ("#0072B2", "#D55E00")  # Okabe and Ito's blue and vermilion
FAILED = {"marker": "X", "markersize": 9, "linestyle": ""}
WORKING = {"marker": ">", "markersize": 8, "markerfacecolor": "white", "linestyle": ""}
INTERVAL = {"linewidth": 8, "alpha": 0.45, "solid_capstyle": "butt"}
ENTRY = {"marker": "|", "markersize": 11, "markeredgewidth": 2.5, "linestyle": ""}
UNSEEN = {"linestyle": ":", "linewidth": 1.2}


def draw(ax, title, X, censor, marks=()):
    fields = censor.dtype.names or ()
    censored = censor["censored"] if fields else censor
    start = censor["entry"] if "entry" in fields else np.zeros_like(X)
    end = censor["lower"] if "lower" in fields else X
    for cell in np.ndindex(X.shape):
        y, colour = cell[0] + 0.34 * cell[1] - 0.17, COLOURS[cell[1]]
        ax.plot([0, LIVES[cell]], [y, y], color="0.55", **UNSEEN)
        if np.isnan(X[cell]):
            continue
        ax.plot([start[cell], end[cell]], [y, y], color=colour, linewidth=2)
        if start[cell] > 0:
            ax.plot(start[cell], y, color=colour, **ENTRY)
        if end[cell] < X[cell]:
            ax.plot([end[cell], X[cell]], [y, y], color=colour, **INTERVAL)
        else:
            ax.plot(X[cell], y, color=colour, **(WORKING if censored[cell] else FAILED))
    for time in marks:
        ax.axvline(time, color="0.75", linewidth=1, zorder=0)
    ax.set_title(title, loc="left", fontsize=11)
    ax.set(xlim=(0, 9.4), ylim=(2.6, -0.6), yticks=range(3))
    ax.set_yticklabels(["pair A", "pair B", "pair C"])
    ax.tick_params(left=False)
    ax.spines[["top", "right"]].set_visible(False)


def main():
    figure, axes = plt.subplots(3, 2, figsize=(9, 7.6), sharex=True, layout="constrained")
    lower = 3 * (LIVES // 3)
    inspected = from_intervals(lower, np.where(lower < 6, lower + 3, np.inf))
    # Pair A lost a component before the entry age, so it never joins the data.
    late = np.where(LIVES.min(axis=1, keepdims=True) > 3, LIVES, np.nan)
    panels = [
        ("Complete: every failure is seen", LIVES, np.zeros((3, 2), dtype=bool)),
        ("Type I: stop at time 5", *censor_type1(LIVES, 5), [5]),
        ("Type II: stop when two pairs have failed", *censor_type2(LIVES, 2), [6.7]),
        ("Series: stop at each pair's first failure", *censor_series(LIVES)),
        ("Intervals: inspections at 3 and 6", *inspected, [3, 6]),
        ("Late entry at 3: pair A is never recorded", late, with_entry(None, 3 + 0 * LIVES), [3]),
    ]
    for ax, panel in zip(axes.flat, panels, strict=True):
        draw(ax, *panel)
    for ax in axes[-1]:
        ax.set_xlabel("age")
    keys = {
        "component 1 (upper)": {"color": COLOURS[0], "linewidth": 2},
        "component 2 (lower)": {"color": COLOURS[1], "linewidth": 2},
        "failed": FAILED,
        "still working": WORKING,
        "failed in this interval": INTERVAL,
        "entry": ENTRY,
        "alive, not watched": UNSEEN,
    }
    handles = [Line2D([], [], **{"color": "0.25"} | style) for style in keys.values()]
    figure.legend(handles, keys, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(Path(__file__).parents[1] / "images" / "censoring_schemes.png", dpi=110)


if __name__ == "__main__":
    main()
