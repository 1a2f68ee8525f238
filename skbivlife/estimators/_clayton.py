"""The estimator of Clayton's bivariate Weibull distribution."""

from typing import Any

from skbivlife.estimators._arguments import shapes
from skbivlife.estimators._base import PairEstimator
from skbivlife.fitting._margins import ClaytonLikelihood
from skbivlife.fitting._method import Method


class ClaytonBVW(PairEstimator):
    """Weibull margins joined by a shared gamma frailty: Clayton's model.

    It is fitted by maximum likelihood. Its dependence is strongest late in life, where that of
    `LeeBVWEstimator` is strongest early.

    Parameters
    ----------
    shape : float or pair of floats, default=None
        Holds the Weibull shape fixed.
    common_shape : bool, default=True
        Whether the components share one shape.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    scale1_, scale2_ : float
        The Weibull scales.
    shape_ : float
        The Weibull shape; `shape1_` and `shape2_` with ``common_shape=False``.
    theta_ : float
        The variance of the frailty. Kendall's tau is ``theta / (theta + 2)``.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import ClaytonBVW
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = ClaytonBVW().fit(*load_retinopathy(return_X_y=True))
    >>> print(f"{model.distribution_.kendall_tau():.1f}")
    0.3
    """

    def __init__(
        self, *, shape: Any = None, common_shape: bool = True, resolution: float | None = None
    ) -> None:
        self.shape = shape
        self.common_shape = common_shape
        self.resolution = resolution

    def _make_method(self) -> Method:
        return ClaytonLikelihood(*shapes(self.shape, self.common_shape))
