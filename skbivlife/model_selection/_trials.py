"""The work on one model, as tasks that bring their warnings and refusals back from a worker."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils import _safe_indexing

from skbivlife._parallel import recorded_warnings
from skbivlife._utils import Array
from skbivlife.data._tables import as_table
from skbivlife.estimators._unwrap import unwrap


class Table(NamedTuple):
    """The user's data in the user's own form, which a pipeline may depend on."""

    X: Any
    censor: Any
    weight: Any

    def take(self, rows: Array) -> "Table":
        """Return some rows; None and single values stand for all rows."""
        return Table(*(_safe_indexing(x, rows) if _has_rows(x) else x for x in self))


def _has_rows(values: Any) -> bool:
    return hasattr(values, "__len__") and as_table(values, "X").shape != ()


@dataclass
class Trial:
    """What became of one model."""

    estimator: Any = None  # fitted to all the data
    criteria: dict[str, float] = field(default_factory=dict)
    scores: Array | None = None  # each row's mean held-out score; 0 if it was never held out
    resolutions: list[float] = field(default_factory=list)
    refusal: str = ""
    reason: str = ""
    warnings: dict[str, tuple[str, type[Warning]]] = field(default_factory=dict)

    @contextmanager
    def recording(self, stage: str, refusal: str) -> Iterator[None]:
        """Keep the warnings of a block, and its ValueError if there is one."""
        with recorded_warnings() as caught:
            try:
                yield
            except ValueError as error:
                self.refusal, self.reason = refusal, str(error)
        for warning in caught:
            # Folds repeat a warning with other numbers in it; the first stands for all.
            gist = re.sub(r"[-+.,e\d ]*\d", "", str(warning.message))
            self.warnings.setdefault(gist, (f"{warning.message}{stage}", warning.category))

    @property
    def note(self) -> str:
        refusal = [f"{self.refusal}: {self.reason}"] if self.refusal else []
        return " ".join([*refusal, *(f"Warning: {text}" for text, _ in self.warnings.values())])


def _fit(estimator: Any, table: Table) -> Any:
    if table.weight is None:
        return clone(estimator).fit(table.X, table.censor)
    # Only routing takes weights through any pipeline, and to the scores inside a search.
    with config_context(enable_metadata_routing=True):
        return clone(estimator).fit(table.X, table.censor, sample_weight=table.weight)


def fit_whole(estimator: Any, table: Table) -> Trial:
    """Fit a model to all the data."""
    trial = Trial()
    with trial.recording("", "Not fitted"):
        fitted = _fit(estimator, table)
        model = unwrap(fitted)
        final, times = model.estimator, model.transform(table.X)
        trial.criteria = {
            "aic": final.aic(times, table.censor, table.weight),
            "bic": final.bic(times, table.censor, table.weight),
        }
        if model.n_components == 2:
            trial.criteria["kendall_tau"] = final.distribution_.kendall_tau()
        trial.estimator = fitted
    return trial


def score_folds(
    trial: Trial, table: Table, splits: list[tuple[Array, Array]], tests: Array
) -> Trial:
    """Add the held-out scores to a trial; `tests` counts how often each row is held out."""
    total = np.zeros(tests.size)
    for fold, (train, test) in enumerate(splits, 1):
        with trial.recording(f" (fold {fold})", f"Not fitted in fold {fold}"):
            held = table.take(test)
            model = unwrap(_fit(trial.estimator, table.take(train)))
            final, times = model.estimator, model.transform(held.X)
            np.add.at(total, test, final.score_samples(times, held.censor))
            trial.resolutions.append(final.resolution_)
        if trial.refusal:
            return trial
    trial.scores = total / np.maximum(tests, 1)
    return trial
