"""The estimator of Freund's distribution on a Weibull clock."""

from skbivlife.estimators._arguments import optional_number
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._freund._likelihood import FreundLikelihood
from skbivlife.fitting._method import Method


class FreundBVW(PairEstimator):
    """Freund's model on a Weibull clock, for unequal components that share a load.

    It is fitted by maximum likelihood, and needs failures of each component both before and
    after its mate's. `WeinmanBVE` is its symmetric, exponential case.

    Parameters
    ----------
    shape : float, default=None
        Holds the Weibull shape fixed; 1 is Freund's own model.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    lambda1_, lambda2_ : float
        The components' rates while both work, on the clock ``t ** shape``.
    lambda1_after_, lambda2_after_ : float
        Each component's rate after its mate has failed.
    shape_ : float
        The Weibull shape.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import FreundBVW
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = FreundBVW().fit(*load_retinopathy(return_X_y=True))
    >>> model.lambda2_after_ > model.lambda2_
    True
    """

    def __init__(self, *, shape: float | None = None, resolution: float | None = None) -> None:
        self.shape = shape
        self.resolution = resolution

    def _make_method(self) -> Method:
        return FreundLikelihood(optional_number("shape", self.shape))
