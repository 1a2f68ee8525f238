"""The work on one model, as tasks that bring their warnings and refusals back from a worker."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.utils import _safe_indexing

from skbivlife._parallel import recorded_warnings
from skbivlife._utils import Array
from skbivlife.data._records import pack, split_sample
from skbivlife.data._tables import as_table
from skbivlife.data._target import is_target, read_target
from skbivlife.estimators._base import PairEstimator, SingleEstimator
from skbivlife.estimators._unwrap import unwrap

Splits: TypeAlias = list[tuple[Array, Array]]


class Table(NamedTuple):
    """The user's data in the user's own form, which a pipeline may depend on."""

    X: ArrayLike
    censor: ArrayLike | None
    weight: ArrayLike | None

    def take(self, rows: Array) -> "Table":
        """Return some rows; None and single values stand for all rows."""
        censor, weight = (_safe_indexing(x, rows) if _has_rows(x) else x for x in self[1:])
        return Table(_safe_indexing(self.X, rows), censor, weight)

    def for_model(self, model: BaseEstimator) -> "Table":
        """Return the data that a model takes: one without covariates needs only the target."""
        if not (is_target(self.censor) and isinstance(model, PairEstimator | SingleEstimator)):
            return self
        time, fields = split_sample(read_target(self.censor))
        return Table(time.T, pack(fields), self.weight)


def _has_rows(values: ArrayLike | None) -> bool:
    return hasattr(values, "__len__") and as_table(values, "X").shape != ()


@dataclass
class Trial:
    """What became of one model.

    Attributes
    ----------
    estimator : estimator or None
        The model, fitted to all the data.
    criteria : dict
        The numbers that come from that fit.
    scores : ndarray or None
        Each row's mean held-out score; 0 if it was never held out.
    resolutions : list of float
        The `resolution_` of the fit in each fold.
    refusal, reason : str
        The stage at which the model dropped out, and the error that it gave.
    warnings : dict
        The first message and category of each kind of warning.
    """

    estimator: BaseEstimator | None = None
    criteria: dict[str, float] = field(default_factory=dict)
    scores: Array | None = None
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
                self.refusal = refusal
                self.reason = str(error)
        for warning in caught:
            # Folds repeat a warning with other numbers in it; the first stands for all.
            gist = re.sub(r"[-+.,e\d ]*\d", "", str(warning.message))
            self.warnings.setdefault(gist, (f"{warning.message}{stage}", warning.category))

    @property
    def note(self) -> str:
        """The refusal and the warnings, for the table."""
        refusal = [f"{self.refusal}: {self.reason}"] if self.refusal else []
        return " ".join([*refusal, *(f"Warning: {text}" for text, _ in self.warnings.values())])


def fit_whole(estimator: BaseEstimator, table: Table) -> Trial:
    """Fit a model to all the data."""
    trial = Trial()
    with trial.recording("", "Not fitted"):
        table = table.for_model(estimator)
        fitted = _fit_copy(estimator, table)
        model = unwrap(fitted)
        arguments = model.transform(table.X), table.censor, table.weight
        trial.criteria = {
            "aic": model.estimator.aic(*arguments),
            "bic": model.estimator.bic(*arguments),
        }
        if model.n_components == 2:
            # Covariates only stretch the time axes, which leaves a rank correlation as it is.
            method, estimate = model.fit
            trial.criteria["kendall_tau"] = method.baseline(estimate.theta).kendall_tau()
        trial.estimator = fitted
    return trial


def score_folds(trial: Trial, table: Table, splits: Splits, times_held_out: Array) -> Trial:
    """Add each row's mean held-out score to a trial."""
    table = table.for_model(trial.estimator)
    total = np.zeros(times_held_out.size)
    for fold, (train, test) in enumerate(splits, 1):
        with trial.recording(f" (fold {fold})", f"Not fitted in fold {fold}"):
            model = unwrap(_fit_copy(trial.estimator, table.take(train)))
            held_out = table.take(test)
            scores = model.estimator.score_samples(model.transform(held_out.X), held_out.censor)
            np.add.at(total, test, scores)
            trial.resolutions.append(model.estimator.resolution_)
        if trial.refusal:
            return trial
    trial.scores = total / np.maximum(times_held_out, 1)
    return trial


def _fit_copy(estimator: BaseEstimator, table: Table) -> BaseEstimator:
    model = clone(estimator)
    if table.weight is None:
        return model.fit(table.X, table.censor)
    # Only routing takes weights through any pipeline, and to the scores inside a search.
    with config_context(enable_metadata_routing=True):
        _request_weights(model)
        return model.fit(table.X, table.censor, sample_weight=table.weight)


def _request_weights(model: BaseEstimator) -> None:
    """Send the weights to steps, such as a scaler, that take them and were not told otherwise."""
    for part in model.get_params().values():
        if isinstance(part, BaseEstimator) and hasattr(part, "set_fit_request"):
            fit_request = getattr(part.get_metadata_routing(), "fit", None)
            if fit_request is not None and fit_request.requests.get("sample_weight", False) is None:
                part.set_fit_request(sample_weight=True)
