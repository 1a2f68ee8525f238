"""The one way from the upper layers to an estimator, through pipelines and searches."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.data._tables import Table
from skbivlife.estimators._base import LifetimeEstimator
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._steps import review_steps
from skbivlife.estimators._training import review_settings
from skbivlife.fitting._method import Estimate, Method


@dataclass(frozen=True)
class FittedModel:
    """All that the upper layers need from a fitted estimator.

    Attributes
    ----------
    estimator : LifetimeEstimator
        The estimator of ours, for its public attributes and methods.
    steps : tuple of transformers
        Those that a table passes on its way there.
    fit : Fitted
        The method and its estimate.
    """

    estimator: LifetimeEstimator
    steps: tuple[BaseEstimator, ...]
    fit: Fitted

    @property
    def n_components(self) -> int:
        """2 for a model of pairs, and 1 for one of single lifetimes."""
        return self.estimator._n_components

    def transform(self, X: Table) -> Table:
        """Return a table as it reaches the estimator."""
        for step in self.steps:
            X = step.transform(X)
        return X

    def read(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> Sample:
        """Return the checked sample as the estimator sees it, with every row."""
        sample = self.estimator._read_new(self.transform(X), censor, sample_weight)
        if self.steps:
            review_steps(self.steps, X, censor, sample_weight, sample)
        return sample

    def times(self, t: ArrayLike, name: str = "t") -> Array:
        """Return the mission times of the argument `name`, in the unit of the fit."""
        return self.estimator._read_times(t, name)

    def scores(self, sample: Sample) -> Array:
        """Return `score_samples` of a checked sample."""
        return self.estimator._scores(sample)

    def refit(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> tuple[Fitted, Sample]:
        """Return the method fitted to these data, and their informative rows.

        An interval must be centred on the fit of its own data, so that fit is made again.
        """
        sample = self.read(X, censor, sample_weight).informative()
        method, stored = self.fit
        estimate = converged_fit(method, sample)
        if not np.isclose(stored.log_likelihood, estimate.log_likelihood, rtol=1e-8, atol=1e-8):
            warn(
                "These are not the data that the estimator was fitted to, so it was fitted anew to "
                "them. To describe the earlier fit, pass its X, censor and sample_weight."
            )
        return Fitted(method, estimate), sample


def unwrap(estimator: BaseEstimator, at: ArrayLike | None = None) -> FittedModel:
    """Return the fit that an estimator, a pipeline or a search holds.

    `at` is one row of covariates, in the form that the whole pipeline takes. The fit's
    distribution is then the one of that row.
    """
    steps: list[BaseEstimator] = []
    while not isinstance(estimator, LifetimeEstimator):
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            steps += _transformers(estimator.steps[:-1])
            estimator = estimator[-1]
        elif hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
            if not estimator.refit:
                raise ValueError("This search has no best_estimator_; fit it with refit=True.")
            check_is_fitted(estimator)
            estimator = estimator.best_estimator_
        else:
            raise TypeError(
                "estimator must be one of skbivlife's estimators, or a pipeline or a search that "
                f"ends in one; got {estimator!r}."
            )
    model = FittedModel(estimator, tuple(steps), estimator._fitted())
    if at is None:
        return model
    method, estimate = model.fit
    covariates = estimator._read_at(_transformed_row(model, at) if method.has_covariates else at)
    return FittedModel(estimator, model.steps, Fitted(method.at(covariates), estimate))


def _transformed_row(model: FittedModel, at: ArrayLike) -> ArrayLike:
    try:
        return model.transform(at)
    except TypeError as error:
        if not isinstance(at, dict):
            raise
        raise TypeError(
            "The pipeline's steps take no dict as at=. Give a table of one row, in the form that "
            "they were fitted to, such as at=pd.DataFrame([row]) or at=[[130]]."
        ) from error
    except ValueError as error:
        first = model.steps[0]
        names = list(getattr(first, "feature_names_in_", []))
        if not isinstance(first, ColumnTransformer) or not names or hasattr(at, "columns"):
            raise
        raise ValueError(
            f"The pipeline's steps could not read at=: {error} They were fitted to named columns, "
            f"so give at=pd.DataFrame([row], columns={names})."
        ) from error


class Problem(NamedTuple):
    """A way of fitting and the informative rows to fit; `name` is the estimator's repr."""

    name: str
    method: Method
    sample: Sample


def pose(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None,
    sample_weight: ArrayLike | None,
) -> Problem:
    """Return what an estimator would fit to these data, whether it is fitted or not.

    Whatever is not fitted yet, in a pipeline or a search, is fitted as a copy.
    """
    if isinstance(estimator, Pipeline) and not _is_fitted(estimator):
        return _pose_pipeline(estimator, X, censor, sample_weight)
    if isinstance(estimator, LifetimeEstimator) and not _is_fitted(estimator):
        method, sample = estimator._pose(X, censor, sample_weight)
        review_settings(estimator, sample)
        return Problem(repr(estimator), method, sample)
    if hasattr(estimator, "refit") and not _is_fitted(estimator):
        if sample_weight is not None:
            raise ValueError(
                "A search takes sample_weight in a way that depends on its set-up. Fit the search "
                "first, then pass it here."
            )
        estimator = clone(estimator).fit(X, censor)
    model = unwrap(estimator)
    sample = model.read(X, censor, sample_weight).informative()
    return Problem(repr(model.estimator._as_fitted()), model.fit.method, sample)


def _pose_pipeline(
    pipeline: Pipeline, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None
) -> Problem:
    if len(pipeline) == 1:
        return pose(pipeline[-1], X, censor, sample_weight)
    head = clone(pipeline[:-1])
    problem = pose(pipeline[-1], head.fit_transform(X, censor), censor, sample_weight)
    review_steps(_transformers(head.steps), X, censor, sample_weight, problem.sample)
    return problem


def _transformers(steps: list[tuple[str, BaseEstimator]]) -> list[BaseEstimator]:
    return [step for _, step in steps if step not in (None, "passthrough")]


def converged_fit(method: Method, sample: Sample) -> Estimate:
    """Fit the sample, refusing a fit that does not converge."""
    estimate = method.fit(sample)
    if not estimate.converged:
        raise ValueError("The fit of these data does not converge, so nothing can be inferred.")
    return estimate


def _is_fitted(estimator: BaseEstimator) -> bool:
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    return True
