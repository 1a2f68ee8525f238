"""The table that `simulation_study` returns, and the figures in it."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, import_optional

if TYPE_CHECKING:
    from pandas import DataFrame

_SHARES = ("coverage", "above_truth", "below_truth", "failed", "no_interval")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `simulation_study`.

    Attributes
    ----------
    table : dict
        For each ``(estimator, statistic)``, a dict of `truth`, `bias`, `rmse`, `coverage`,
        `above_truth`, `below_truth`, `failed` and `no_interval`. `above_truth` and `below_truth`
        are the shares of intervals that miss on each side; the first is the unsafe one for a
        life. The last two are shares of the replicates, which the other figures leave out. Each
        ``*_se`` is a Monte Carlo standard error.
    estimates : dict
        For each ``(estimator, statistic)``, the estimates; NaN where the fit failed.
    messages : dict
        For each ``(estimator, first words of an error or a warning)``, how often it came.
    """

    table: dict[tuple[str, str], dict[str, float]]
    estimates: dict[tuple[str, str], Array]
    messages: dict[tuple[str, str], int]
    _title: str

    def to_frame(self) -> "DataFrame":
        """Return the table as a pandas DataFrame, indexed by estimator and statistic."""
        frame = import_optional("pandas", "pandas").DataFrame.from_dict(self.table, "index")
        return frame.rename_axis(["estimator", "statistic"])

    def _parts(self) -> tuple[list[str], dict[str, list[float] | list[str]], list[str]]:
        """Return the names of the rows, the columns that say something, and the notes."""
        rows = list(self.table.values())
        shares = [name for name in _SHARES if any(row.get(name, 0) > 0 for row in rows)]
        columns: dict[str, list[float] | list[str]] = {"truth": [row["truth"] for row in rows]}
        for name in ("bias", "rmse", *shares):
            columns[name] = [f"{row[name]:.3g} ({row[name + '_se']:.2g})" for row in rows]
        notes = [
            f"{name}, {count:,} times: {text}" for (name, text), count in self.messages.items()
        ]
        return [f"{name}: {key}" for name, key in self.table], columns, notes

    def __repr__(self) -> str:
        names, columns, notes = self._parts()
        return "\n".join([self._title, text_table(names, columns), *notes])

    def _repr_html_(self) -> str:
        names, columns, notes = self._parts()
        foot = "<br>".join(map(escape, notes))
        return f"<p>{self._title}</p>{html_table(names, columns)}<p>{foot}</p>"


def summarize(
    truth: float, estimates: Array, low: Array, high: Array, has_intervals: bool
) -> dict[str, float]:
    """Return one row of the table, from replicates that are NaN where they gave nothing."""
    fitted = ~np.isnan(estimates)
    bounded = ~(np.isnan(low) | np.isnan(high))
    errors = estimates[fitted] - truth
    unit = abs(errors).max(initial=0.0) or 1.0  # keeps the squares within the range of floats
    bias, bias_error = _mean_and_error(errors / unit)
    square, square_error = _mean_and_error((errors / unit) ** 2)
    rmse = square**0.5
    figures = {
        "bias": (unit * bias, unit * bias_error),
        "rmse": (unit * rmse, unit * square_error / (2 * rmse or 1.0)),
        "coverage": _mean_and_error(((low <= truth) & (truth <= high))[bounded]),
        "failed": _mean_and_error(~fitted),
        "no_interval": _mean_and_error(fitted & ~bounded & has_intervals),
        "above_truth": _mean_and_error(low[bounded] > truth),
        "below_truth": _mean_and_error(high[bounded] < truth),
    }
    row = {"truth": float(truth)}
    for name, (value, error) in figures.items():
        row[name] = float(value)
        row[f"{name}_se"] = float(error)
    return row


def _mean_and_error(values: Array) -> tuple[float, float]:
    if values.size < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(values.size)
