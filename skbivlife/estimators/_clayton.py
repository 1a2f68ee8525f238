"""The estimator of Clayton's bivariate Weibull distribution."""

from typing import ClassVar

from skbivlife.distributions import ClaytonDistribution
from skbivlife.estimators._arguments import Shape, shapes
from skbivlife.estimators._base import PairEstimator
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._margins import CopulaLikelihood
from skbivlife.fitting._method import Method


class ClaytonLikelihood(CopulaLikelihood):
    """A shared gamma frailty."""

    copula = "clayton"
    own: ClassVar = {"theta": Coordinate("theta", 0.0, 2e4, natural=True)}
    independence: ClassVar = {"theta": 0.0}
    first_guesses = ((0.7,), (0.0,), (8.0,))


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
    symmetric : bool, default=False
        Whether they share the scale too, as twins or two like pumps do.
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
        self,
        *,
        shape: Shape = None,
        common_shape: bool = True,
        symmetric: bool = False,
        resolution: float | None = None,
    ) -> None:
        self.shape = shape
        self.common_shape = common_shape
        self.symmetric = symmetric
        self.resolution = resolution

    def _make_method(self) -> Method:
        settings = shapes(self.shape, self.common_shape, self.symmetric)
        return ClaytonLikelihood(settings, build=ClaytonDistribution)
