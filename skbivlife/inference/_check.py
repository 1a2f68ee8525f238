"""What the tests of a model share: their result, and the way from an estimator to its fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skbivlife._utils import Array, import_optional
from skbivlife.data._sample import Sample
from skbivlife.data._validation import warn_if_inverted
from skbivlife.inference._estimators import final_estimator
from skbivlife.inference._interval import html_table, text_table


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

    def _table(self) -> tuple[list[str], dict[str, list[float]]]:
        rows = {"overall" if self.parts else "test": self, **self.parts}
        columns = ("statistic", "pvalue")
        return list(rows), {name: [getattr(row, name) for row in rows.values()] for name in columns}

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for the test and one for each part."""
        names, columns = self._table()
        return import_optional("pandas", "pandas").DataFrame(columns, names)

    def __repr__(self) -> str:
        if self.parts:
            return f"{self.method}\n{text_table(*self._table())}"
        return f"{self.method}\nstatistic {self.statistic:.5g}, pvalue {self.pvalue:.3g}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.method)}</p>{html_table(*self._table())}"


def read_for(estimator: Any, X: Any, censor: Any, sample_weight: Any) -> tuple[Any, Sample]:
    """Return an estimator of ours with the arguments to test, and the rows as they reach it.

    Whatever is not fitted yet, in a pipeline or a search, is fitted as a copy.
    """
    if isinstance(estimator, Pipeline) and not _is_fitted(estimator):
        if len(estimator) > 1:
            X = clone(estimator[:-1]).fit_transform(X, censor)
        return read_for(estimator[-1], X, censor, sample_weight)
    if hasattr(estimator, "_fitted") and not _is_fitted(estimator):
        sample = estimator._read(X, censor, sample_weight)
        warn_if_inverted(censor, sample)
        return estimator, sample.informative()
    if hasattr(estimator, "refit") and not _is_fitted(estimator):
        if sample_weight is not None:
            raise ValueError(
                "A search takes sample_weight in a way that depends on its set-up. Fit the search "
                "first, then pass it here."
            )
        estimator = clone(estimator).fit(X, censor)
    final, X = final_estimator(estimator, X)
    return final._as_fitted(), final._read_new(X, censor, sample_weight).informative()


def _is_fitted(estimator: Any) -> bool:
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    return True
