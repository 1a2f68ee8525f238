"""Estimators of one lifetime in a family with a shape and a scale."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import single_kernel
from skbivlife.estimators._arguments import optional_number
from skbivlife.estimators._base import SingleEstimator
from skbivlife.fitting._kernel_sum import KernelDerivatives
from skbivlife.fitting._margins import MarginsLikelihood
from skbivlife.fitting._method import Estimate, Method


def _weibull_derivatives(u: Array, failed: Array) -> Array:
    """Return ``-exp(u)``, which is also its first and its second derivative."""
    table = np.empty((3, *u.shape))
    table[:] = -np.exp(u)
    return table


class SingleLikelihood(MarginsLikelihood):
    """The likelihood of one lifetime."""

    n_components = 1
    own: ClassVar = {}
    independence: ClassVar = {}

    def __init__(self, margins: str, shape: float | None) -> None:
        super().__init__(single_kernel, margins, {} if shape is None else {"k1": shape})
        self.names = ("shape", "scale")

    def _review(self, estimate: Estimate, sample: Sample) -> Estimate:
        if self.margin.name != "lognormal" or self.has_covariates:
            return estimate
        life = self.distribution(estimate.theta)
        return replace(estimate, extras={"mu": life.mu, "sigma": life.sigma})

    def _derivatives(self) -> KernelDerivatives:
        return _weibull_derivatives if self.margin.name == "weibull" else super()._derivatives()

    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        return [full[1], jet.exp(*self._log_scales(full, unit))]

    def _distribution(self, full: list[float], unit: float) -> Any:
        return self.family(full[1], math.exp(*self._log_scales(full, unit)))


class _LogLocationScaleMLE(SingleEstimator):
    """The arguments that the estimators share."""

    _margins: ClassVar[str]

    def __init__(self, *, shape: float | None = None, resolution: float | None = None) -> None:
        self.shape = shape
        self.resolution = resolution

    def _make_method(self) -> Method:
        return SingleLikelihood(self._margins, optional_number("shape", self.shape))


class WeibullMLE(_LogLocationScaleMLE):
    """The two-parameter Weibull distribution, by maximum likelihood.

    ``R(t) = exp(-(t / scale) ** shape)``. It takes every kind of censoring, and late entry.

    Parameters
    ----------
    shape : float, default=None
        Holds the shape fixed; 1 is the exponential distribution.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    shape_, scale_ : float
        The estimates. A shape above 1 means wear-out, and 63.2% of units fail by the scale.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import WeibullMLE
    >>> model = WeibullMLE().fit([40, 90, 150, 260, 300, 300, 300, 300], [0, 0, 0, 0, 1, 1, 1, 1])
    >>> print(f"{model.shape_:.3f} {model.scale_:.1f}")
    1.174 401.2
    """

    _margins = "weibull"


class LognormalMLE(_LogLocationScaleMLE):
    """The lognormal distribution, by maximum likelihood.

    ``log T = log(scale) + W / shape``, with W standard normal. It takes every kind of censoring,
    and late entry.

    Parameters
    ----------
    shape : float, default=None
        Holds the shape, ``1 / sigma``, fixed.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    shape_, scale_ : float
        The estimates. The scale is the median life.
    mu_, sigma_ : float
        The mean and the standard deviation of the log lifetime.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import LognormalMLE
    >>> model = LognormalMLE().fit([10, 100, 1000])
    >>> print(f"{model.scale_:.1f} {model.sigma_:.3f}")
    100.0 1.880
    """

    _margins = "lognormal"


class LogLogisticMLE(_LogLocationScaleMLE):
    """The log-logistic distribution, by maximum likelihood.

    ``R(t) = 1 / (1 + (t / scale) ** shape)``. It takes every kind of censoring, and late entry.

    Parameters
    ----------
    shape : float, default=None
        Holds the shape fixed.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    shape_, scale_ : float
        The estimates. The scale is the median life. The mean is infinite for shapes up to 1.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import LogLogisticMLE
    >>> print(f"{LogLogisticMLE().fit([10, 100, 1000]).scale_:.1f}")
    100.0
    """

    _margins = "loglogistic"
