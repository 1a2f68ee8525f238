"""Read back what a plot has drawn."""

import numpy as np


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax):
    """The lines that have a name and data, by name."""
    return {x.get_label(): x for x in ax.lines if x.get_label()[0] != "_" and len(x.get_xdata())}


def steps(ax):
    return [line.get_data() for line in ax.lines if line.get_drawstyle() == "steps-post"]


def marks(ax):
    """The sets of points that no line joins."""
    return [x.get_xydata() for x in ax.lines if x.get_linestyle() == "None" and len(x.get_xdata())]


def bands(ax):
    """The x, the lower edge and the upper edge of each band."""
    edges = [line.get_xydata() for line in ax.lines if line.get_alpha()]
    halves = [np.split(np.delete(points, len(points) // 2, axis=0), 2) for points in edges]
    return [(low[:, 0], low[:, 1], high[:, 1]) for low, high in halves]


def is_straight(ax, line):
    x, y = ax.transScale.transform(line.get_xydata()).T
    return np.allclose(y, np.polyval(np.polyfit(x, y, 1), x), atol=1e-7)
