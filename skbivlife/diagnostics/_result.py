"""The result of a test of a model."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, import_optional

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult:
    """The outcome of `independence_test` or `goodness_of_fit`.

    Attributes
    ----------
    statistic, pvalue : float
        A small p-value speaks against the hypothesis.
    method : str
        The test, and how its p-value was found.
    parts : dict of str to CheckResult
        For goodness of fit, each aspect of the model tested alone.
    null_distribution : ndarray or None
        The statistic on each simulated sample that could be fitted.
    n_failed : int or None
        The number of simulated samples that could not be fitted.
    """

    statistic: float
    pvalue: float
    method: str
    parts: Mapping[str, "CheckResult"] = field(default_factory=dict)
    null_distribution: Array | None = None
    n_failed: int | None = None
    _note: str = ""

    def _table(self) -> tuple[list[str], dict[str, list[float]]]:
        rows = {"overall" if self.parts else "test": self, **self.parts}
        columns = ("statistic", "pvalue")
        return list(rows), {name: [getattr(row, name) for row in rows.values()] for name in columns}

    def to_frame(self) -> "DataFrame":
        """Return a pandas DataFrame with a row for the test and one for each part."""
        names, columns = self._table()
        return import_optional("pandas", "pandas").DataFrame(columns, names)

    def __repr__(self) -> str:
        if self.parts:
            return "\n".join(
                [self.method, text_table(*self._table()), *textwrap.wrap(self._note, 88)]
            )
        return f"{self.method}\nstatistic {self.statistic:.5g}, pvalue {self.pvalue:.3g}"

    def _repr_html_(self) -> str:
        foot = f"<p>{escape(self._note)}</p>" if self._note else ""
        return f"<p>{escape(self.method)}</p>{html_table(*self._table())}{foot}"
