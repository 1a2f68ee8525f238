"""Probability paper, on which one family of lifetimes is a straight line, and axes of log time."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from skbivlife._utils import Array, check_option, import_optional
from skbivlife.distributions._families import MARGINS
from skbivlife.distributions._margin import Margin
from skbivlife.distributions._single import SingleDistribution
from skbivlife.plotting._canvas import Canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_TITLES = {"weibull": "Weibull", "lognormal": "lognormal", "loglogistic": "log-logistic"}
# The percentages that may get a tick, the most wanted first.
_TICKS = np.r_[50, 10, 90, 10.0 ** -np.arange(10), 99, 99.9, 99.99, 5, 20, 2, 80, 95, 30, 70]
_TICKS = np.r_[_TICKS, np.outer(10.0 ** -np.arange(1, 10), [5, 2]).ravel()]
_LAID: WeakKeyDictionary[Axes, Paper] = WeakKeyDictionary()


class Paper(NamedTuple):
    """The vertical scale on which a family of margins is straight against log time."""

    margin: Margin

    @classmethod
    def choose(cls, name: str | None, component: SingleDistribution, canvas: Canvas) -> Paper:
        """Return the paper that is asked for, or that of an earlier model, or the model's own."""
        if name is not None:
            return cls(MARGINS[name].margin)
        if not canvas.is_first and canvas.ax in _LAID:
            return _LAID[canvas.ax]
        return cls(getattr(component, "margin", MARGINS["weibull"].margin))

    def height(self, percent: Array) -> Array:
        """Return the heights of percentages failed."""
        return self.margin.inverse(-np.log1p(-np.clip(percent / 100, 1e-300, 1 - 1e-15)))

    def percent(self, height: Array) -> Array:
        """Return the percentages failed at some heights."""
        log_hazard = self.margin.log_cumulative_hazard(np.asarray(height, dtype=float))
        return -100 * np.expm1(-np.exp(np.minimum(np.asarray(log_hazard), 4.0)))

    def lay(self, canvas: Canvas, t: Array, percents: Array) -> None:
        """Scale the axes so that they show these times and percentages."""
        ax = canvas.ax
        _LAID[ax] = self
        ax.set_xscale("log")
        ax.set_yscale("function", functions=(self.height, self.percent))
        low, high = self.height(np.array([percents.min(), percents.max()]))
        span = max(high - low, 2.0)
        top = min(high + 0.1 * span, float(self.height(np.array(100 - 1e-9))))
        canvas.set_limits(t[[0, -1]], self.percent(np.array([low - 0.15 * span, top])))
        ticks = self._ticks(*self.height(np.array(ax.get_ylim())))
        ax.set_yticks(ticks, [np.format_float_positional(tick, 12, trim="-") for tick in ticks])
        label_log_axis(ax.xaxis)
        ax.set_xlabel("Time (log scale)")
        ax.set_ylabel(f"Failed (%, {_TITLES[self.margin.name]} scale)")

    def _ticks(self, bottom: float, top: float) -> Array:
        """Return the percentages between two heights whose labels have room."""
        heights = self.height(_TICKS)
        chosen: list[int] = []
        for index in np.flatnonzero((bottom <= heights) & (heights <= top)).tolist():
            if (abs(heights[chosen] - heights[index]) > (top - bottom) / 16).all():
                chosen.append(index)
        return np.sort(_TICKS[chosen])


def check_paper(name: str | None) -> None:
    """Refuse an unknown paper."""
    check_option("paper", name, (None, *MARGINS))


def label_log_axis(axis: Axis) -> None:
    """Give a logarithmic axis plain numbers, as many as its range has room for."""
    ticker = import_optional("matplotlib.ticker", "plot")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 2.8:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,.7g}")
    axis.set_minor_formatter(ticker.NullFormatter())
