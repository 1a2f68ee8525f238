"""The scores and information criteria that every estimator has."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.data._validation import one_censor
from skbivlife.estimators._fitted import Fitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def censor_as_y(method: _Function) -> _Function:
    """Let `censor` also arrive as ``y=``, or by name after the None that a pipeline passes."""

    @functools.wraps(method)
    def wrapper(self: object, X: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        censor = one_censor(*args[:1], kwargs.pop("y", None), kwargs.pop("censor", None))
        return method(self, X, censor, *args[1:], **kwargs)

    return cast(_Function, wrapper)


class ScoringMixin(ABC):
    """Scores of new data under a fit, by the rule for ties."""

    @abstractmethod
    def _fitted(self) -> Fitted:
        """Return the method, with the estimates and their covariance in its coordinates."""

    @abstractmethod
    def _read_new(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> Sample:
        """Return the checked sample, for use with the present fit."""

    def _n_parameters(self) -> float:
        """Return the number of parameters that the information criteria charge for."""
        return self._fitted().method.n_free

    @abstractmethod
    def _scores(self, sample: Sample) -> Array:
        """Return the score of each row of a checked sample."""

    def _total(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> tuple[float, float]:
        """Return the weighted sum of the scores, and the weight of the rows that have data."""
        sample = self._read_new(X, censor, sample_weight).informative()
        if not len(sample):
            raise ValueError("There is nothing to score: every row is empty or has weight 0.")
        return float((sample.weight * self._scores(sample)).sum()), float(sample.weight.sum())

    @censor_as_y
    def score_samples(self, X: ArrayLike, censor: ArrayLike | None = None) -> Array:
        """Return each row's log-probability, per unit time for each distinct failure time in it.

        A row without a tie scores its ordinary log-likelihood. A tie scores the density along
        the diagonal if the fitted model has common shocks, and otherwise counts as rounding:
        ``f(t, t) * resolution_``. So models can be compared, in any time unit.

        Parameters
        ----------
        X, censor : array-like
            As in `fit`.

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._scores(self._read_new(X, censor))

    @censor_as_y
    def score(
        self, X: ArrayLike, censor: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the weighted mean of `score_samples` over the rows with data; higher is better.

        Parameters
        ----------
        X, censor, sample_weight : array-like
            As in `fit`.
        """
        total, size = self._total(X, censor, sample_weight)
        return total / size

    def aic(
        self, X: ArrayLike, censor: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return Akaike's criterion, from the sum of `score_samples`; lower is better.

        Parameters
        ----------
        X, censor, sample_weight : array-like
            As in `fit`.
        """
        total, _ = self._total(X, censor, sample_weight)
        return 2 * self._n_parameters() - 2 * total

    def bic(
        self, X: ArrayLike, censor: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the Bayesian criterion, with the rows as the sample size; lower is better.

        Parameters
        ----------
        X, censor, sample_weight : array-like
            As in `fit`.
        """
        total, size = self._total(X, censor, sample_weight)
        return math.log(size) * self._n_parameters() - 2 * total
