"""The table that `compare_models` returns."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, import_optional

if TYPE_CHECKING:
    from pandas import DataFrame

_DECIMALS = {"score": 4, "difference": 4, "standard_error": 4, "aic": 1, "bic": 1, "kendall_tau": 3}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Models ranked by their cross-validated score, the best first.

    It prints as a table, in a terminal or a notebook. `to_frame` describes the columns.

    Attributes
    ----------
    best_ : str
        The name of the model with the highest score.
    best_estimator_ : estimator
        That model, fitted to all the data.
    estimators_ : dict
        Every model that could be fitted to all the data, by name, in the order of the table.
    within_noise_ : list of str
        The other models that are at most two standard errors behind the best. The data do not
        rule them out.
    decided_by_ties_ : bool
        Whether another model wins if the rows in which both components failed together are not
        scored. If those ties may come from rounding or visits, give every model `resolution`.

    Examples
    --------
    >>> from skbivlife import IndependentWeibull, LeeBVWEstimator, compare_models
    >>> from skbivlife.datasets import load_retinopathy
    >>> models = [IndependentWeibull(), LeeBVWEstimator()]
    >>> list(compare_models(models, *load_retinopathy(return_X_y=True)).estimators_)
    ['LeeBVWEstimator', 'IndependentWeibull']
    """

    estimators_: dict[str, BaseEstimator]
    _names: list[str]
    _numbers: dict[str, Array]
    _notes: list[str]
    _title: str
    _ties: str
    decided_by_ties_: bool = False

    @property
    def best_(self) -> str:
        return self._names[0]

    @property
    def best_estimator_(self) -> BaseEstimator:
        return self.estimators_[self.best_]

    @property
    def within_noise_(self) -> list[str]:
        reach = self._numbers["difference"] + 2 * self._numbers["standard_error"]
        # A model at its boundary trails the one nested in it by rounding alone.
        return [self._names[i] for i in np.flatnonzero(reach > -1e-8) if i > 0]

    def to_frame(self) -> "DataFrame":
        """Return the table as a pandas DataFrame, with one row a model.

        Returns
        -------
        DataFrame
            ``score`` is the mean held-out score of a row, ``difference`` is that less the best
            model's, and ``standard_error`` is the paired error of the difference. ``aic``,
            ``bic`` and, for pairs, ``kendall_tau`` come from the fit to all the data. ``note``
            holds warnings, and the reason for any missing number.
        """
        pandas = import_optional("pandas", "pandas")
        return pandas.DataFrame({**self._numbers, "note": self._notes}, self._names)

    def _shown(self) -> dict[str, list[str]]:
        # Fixed decimals, since differences matter here and significant digits would hide them.
        shown = {}
        for title, numbers in self._numbers.items():
            cells = ["-" if np.isnan(x) else f"{x:z.{_DECIMALS[title]}f}" for x in numbers]
            shown[title] = [cell.rjust(max(map(len, [title, *cells]))) for cell in cells]
        if any(self._notes):
            shown["note"] = [textwrap.shorten(note, 36, placeholder="...") for note in self._notes]
        return shown

    def _foot(self) -> list[str]:
        lines = []
        if self.within_noise_:
            rivals = ", ".join(map(str, self.within_noise_))
            lines.append(f"Within noise (two standard errors) of {self.best_}: {rivals}.")
        if self._ties:
            lines.append(self._ties)
        notes = zip(self._names, self._notes, strict=True)
        return [*lines, *(f"{name}: {note}" for name, note in notes if note)]

    def __repr__(self) -> str:
        foot = (textwrap.fill(line, 88) for line in self._foot())
        return "\n".join([self._title, text_table(self._names, self._shown()), *foot])

    def _repr_html_(self) -> str:
        foot = "".join(f"<p>{escape(line)}</p>" for line in self._foot())
        return f"<p>{escape(self._title)}</p>{html_table(self._names, self._shown())}{foot}"
