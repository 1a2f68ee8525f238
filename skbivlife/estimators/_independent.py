"""The estimator of two independent Weibull lifetimes."""

from dataclasses import replace
from typing import ClassVar

from skbivlife.data._sample import Sample
from skbivlife.distributions import IndependentDistribution
from skbivlife.estimators._arguments import Shape, shapes
from skbivlife.estimators._base import PairEstimator
from skbivlife.fitting._margins import CopulaLikelihood
from skbivlife.fitting._method import Estimate, Method


class IndependentLikelihood(CopulaLikelihood):
    """Two independent lifetimes."""

    copula = "independent"
    own: ClassVar = {}
    independence: ClassVar = {}

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        estimate = super()._review(estimate, sample)
        # CopulaMLE has theta_ whatever the copula, so that a search's winner has it.
        return estimate if self.build else replace(estimate, extras={"theta": 0.0})


class IndependentWeibull(PairEstimator):
    """Two independent Weibull lifetimes: the baseline for the models of dependence.

    It is fitted by maximum likelihood. On series data, with ``common_shape=False``, this is
    the usual analysis of competing failure modes.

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
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import IndependentWeibull
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = IndependentWeibull().fit(*load_retinopathy(return_X_y=True))
    >>> print(f"{model.log_likelihood_:.3f}")
    -836.379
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
        return IndependentLikelihood(settings, build=IndependentDistribution)
