"""The Brier score in the form that scikit-learn's ``scoring=`` takes."""

from dataclasses import dataclass

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from skbivlife._utils import check_option
from skbivlife.data._validation import one_censor
from skbivlife.distributions._base import as_times, one_or_two
from skbivlife.distributions._pair import SYSTEMS, System
from skbivlife.metrics._brier import neg_integrated_brier_score, request_metadata


@dataclass(frozen=True, kw_only=True)
class BrierScorer:
    """`neg_integrated_brier_score` with its options, for ``scoring=``; greater is better.

    With metadata routing it requests `censor` and `sample_weight`, as the estimators do.

    Parameters
    ----------
    horizon : float or pair of floats, default=None
        The last age scored. By default each fold has its own, the same for every model.
    system : {None, "series", "parallel", 1, 2}, default=None
        Scores the one lifetime of that system or component, in the place of the whole pair.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from skbivlife import LeeBVWEstimator
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.metrics import BrierScorer
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> scores = cross_val_score(LeeBVWEstimator(), X, censor, scoring=BrierScorer(horizon=48))
    >>> print(f"{scores.mean():.2f}")
    -0.28
    """

    horizon: ArrayLike | None = None
    system: System | None = None

    def __post_init__(self) -> None:
        # Inside a search, a bad argument would only turn every score into NaN.
        check_option("system", self.system, (None, *SYSTEMS))
        if self.horizon is not None:
            one_or_two("horizon", as_times(self.horizon).tolist())

    def __call__(
        self,
        estimator: BaseEstimator,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        censor: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Score a fitted estimator; `censor` comes in the place of `y`, or by name."""
        flags = one_censor(y, censor)
        return neg_integrated_brier_score(
            estimator, X, flags, sample_weight=sample_weight, **vars(self)
        )

    def get_metadata_routing(self) -> MetadataRequest:
        """Return the metadata that this scorer asks scikit-learn for."""
        return request_metadata()

    def _accept_sample_weight(self) -> bool:
        """A search without routing asks this of each scorer in a dict."""
        return True
