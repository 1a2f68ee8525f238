"""One model's turn on an axes, which other models may have been drawn on."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, import_optional
from skbivlife.plotting._style import GREY, Look, plain

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Bbox


class Author(NamedTuple):
    """Who draws: a model's name, what tells it from its namesakes, and the user's own label."""

    name: str
    identity: object
    label: str | None


class _Entry(NamedTuple):
    author: Author
    text: str
    shown: str  # the label as it was last set here


_ENTRIES: WeakKeyDictionary[Artist, _Entry] = WeakKeyDictionary()
_KEYS: WeakSet[Artist] = WeakSet()
_DATA: WeakSet[Artist] = WeakSet()
_WIDTHS: WeakKeyDictionary[Axes, float] = WeakKeyDictionary()  # of the figures that were made here
_LEGEND: dict[str, Any] = {
    "fontsize": "small",
    "title_fontsize": "small",
    "handlelength": 3,
    "edgecolor": "none",
    "fancybox": False,
}


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = import_optional("matplotlib.pyplot", "plot")
    new = pyplot.subplots(figsize=size, layout="constrained")[1]
    new.spines[["top", "right"]].set_visible(False)
    _WIDTHS[new] = size[0]
    return new


class Canvas:
    """Gives each curve a look and a label of its own, and draws shared data and keys once."""

    def __init__(self, ax: Axes, author: Author) -> None:
        self.ax = ax
        self.author = author
        self.is_first = not self._entries()
        self._keys: dict[str, Callable[..., Artist]] = {}  # drawn last, to follow the curves
        self._earlier_scale = ax.get_xscale()
        self._earlier_xlim = ax.get_xlim()
        self._earlier_ylim = ax.get_ylim()

    def next_look(self) -> Look:
        """Return the look of the next curve."""
        return Look.number(len(self._entries()))

    def curve(self, x: ArrayLike, y: ArrayLike, text: str, **style: Any) -> None:
        """Draw a model's curve in the next look; `text` tells it from the model's other curves."""
        style.setdefault("linewidth", 1.8)
        (line,) = self.ax.plot(x, y, **self.next_look().line | style)
        _ENTRIES[line] = _Entry(self.author, text, str(line.get_label()))

    def data(self, x: Array, y: Array, **style: Any) -> None:
        """Draw data. If another model was drawn over the same, they turn grey instead."""
        for line in self.ax.lines:
            if line in _DATA and np.array_equal(line.get_xydata(), np.c_[x, y], equal_nan=True):
                line.set_color(GREY)
                return
        _DATA.add(self.ax.plot(x, y, **style)[0])

    def scatter(self, x: Array, y: Array, sizes: Array, label: str, **style: Any) -> None:
        """Draw data as marks of several sizes, and explain them in the legend."""
        drawn = (marks.get_offsets() for marks in self.ax.collections if marks in _DATA)
        if not any(np.array_equal(points, np.c_[x, y]) for points in drawn):
            _DATA.add(self.ax.scatter(x, y, s=sizes, linewidths=0.9, zorder=3, **style))
        self._keys[label] = partial(self.ax.scatter, [], [], s=28, linewidths=0.9, **style)

    def key(self, label: str, **style: Any) -> None:
        """Explain a kind of line or mark in the legend."""
        style.setdefault("color", GREY)
        self._keys[label] = lambda label: self.ax.plot([], [], label=label, **style)[0]

    def band(self, x: Array, low: Array, high: Array, look: Look, label: str) -> None:
        """Shade a band, with edges that tell it from another where they overlap."""
        self.ax.fill_between(x, low, high, color=look.colour, alpha=0.14, linewidth=0)
        self.ax.plot(
            np.r_[x, np.nan, x], np.r_[low, np.nan, high], linewidth=0.5, alpha=0.6, **look.line
        )
        shade = partial(self.ax.fill_between, [], [], [], color=GREY, alpha=0.17, linewidth=0)
        self._keys[textwrap.fill(label, 44)] = shade

    def set_limits(self, x: ArrayLike, y: ArrayLike) -> None:
        """Show these ranges, and what earlier models were given."""
        if not self.is_first and self.ax.get_xscale() == self._earlier_scale:
            x = np.append(x, self._earlier_xlim)
            y = np.append(y, self._earlier_ylim)
        self.ax.set(xlim=(np.min(x), np.max(x)), ylim=(np.min(y), np.max(y)))

    def finish(self, *, grid: bool = True, beside: bool = False, title: str | None = None) -> None:
        """Name the curves, by their models if there are several, and draw the legend.

        The legend stands beside the axes if asked to, or if it would hide something on a figure
        that was made here, which then grows by its width.
        """
        self._name_curves()
        labels = self.ax.get_legend_handles_labels()[1]
        _KEYS.update(draw(label=label) for label, draw in self._keys.items() if label not in labels)
        if grid:
            self.ax.grid(color="0.92")
            self.ax.set_axisbelow(True)
        handles = sorted(self.ax.get_legend_handles_labels()[0], key=lambda handle: handle in _KEYS)
        options = {"handles": handles, "title": title} | _LEGEND
        if not beside:
            legend = self.ax.legend(loc="best", **options)
            beside = self.ax in _WIDTHS and self._hides_something(legend)
        if beside:
            legend = self.ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **options)
            if self.ax in _WIDTHS:
                figure = self.ax.figure.figure
                inches = legend.get_window_extent().width / figure.dpi
                figure.set_figwidth(max(figure.get_figwidth(), 0.85 * _WIDTHS[self.ax] + inches))

    def _entries(self) -> list[Line2D]:
        return [line for line in self.ax.lines if line in _ENTRIES]

    def _name_curves(self) -> None:
        entries = self._entries()
        authors = list(dict.fromkeys(_ENTRIES[line].author for line in entries))
        for line in entries:
            entry = _ENTRIES[line]
            if line.get_label() == entry.shown:  # the user's own label stays
                line.set_label(_label(entry, authors))
                _ENTRIES[line] = entry._replace(shown=str(line.get_label()))

    def _hides_something(self, legend: Legend) -> bool:
        figure = self.ax.figure.figure
        if engine := figure.get_layout_engine():
            engine.execute(figure)  # which gives the axes their final size
        box = legend.get_window_extent()
        return any(_crosses(line, box) for line in self.ax.lines)


def _crosses(line: Line2D, box: Bbox) -> bool:
    path = line.get_transform().transform_path(line.get_path())
    if line.get_linestyle() == "None":
        return bool(box.count_contains(path.vertices))
    return len(path) > 1 and path.intersects_bbox(box, filled=False)


def _label(entry: _Entry, authors: list[Author]) -> str:
    author = entry.author
    if author.label is not None:
        name = author.label
    elif len(authors) == 1:
        return entry.text or "model"
    else:
        namesakes = [
            other for other in authors if other.name == author.name and other.label is None
        ]
        name = author.name + f" {namesakes.index(author) + 1}" * (len(namesakes) > 1)
    return ": ".join(filter(None, [plain(name), entry.text]))
