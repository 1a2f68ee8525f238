"""The estimator of Weinman's bivariate exponential distribution."""

import math
from typing import ClassVar

from skbivlife.distributions import WeinmanDistribution
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._freund._likelihood import FreundLikelihood
from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._method import Method


class WeinmanLikelihood(FreundLikelihood):
    """Load sharing between equal, exponential components."""

    own: ClassVar = {
        key: Coordinate("theta1" if "after" in key else "theta0", 0.0)
        for key in FreundLikelihood.own
    }
    independence: ClassVar = {"lambda1_after": "lambda1"}
    dependence_name = "theta1"
    regression_labels: ClassVar = {"theta1": "rate_ratio"}
    ranges: ClassVar = {"kendall_tau": (-0.5, 1.0)}

    def __init__(self) -> None:
        super().__init__(1.0, lambda2="lambda1", lambda2_after="lambda1_after")
        self.names = ("theta0", "theta1")

    def _parameters(self, full: list[Value], unit: Value) -> list[Value]:
        return [jet.exp(unit) / full[4], jet.exp(unit) / full[6]]

    def _dependence(self, full: list[Value]) -> dict[str, Value]:
        return {"rate_ratio": full[6] / full[4]}

    def _distribution(self, full: list[float], unit: float) -> WeinmanDistribution:
        return WeinmanDistribution(math.exp(unit) / full[4], math.exp(unit) / full[6])


class WeinmanBVE(PairEstimator):
    """Weinman's bivariate exponential model, for equal components that share a load.

    It is fitted by maximum likelihood. On complete data that is Li's closed form:
    ``theta0 = 2 * mean(min(x, y))`` and ``theta1 = mean(abs(x - y))``, with the exact
    variances ``theta ** 2 / n``.

    Parameters
    ----------
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    theta0_ : float
        A component's mean life at the rate it has while both work.
    theta1_ : float
        The survivor's mean remaining life. ``theta1_ == theta0_`` is independence.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import WeinmanBVE
    >>> model = WeinmanBVE().fit([[1, 4], [5, 3], [2, 3]])
    >>> print(f"{model.theta0_:.1f} {model.theta1_:.1f}")
    4.0 2.0
    """

    _takes_failures_at_zero = True

    def __init__(self, *, resolution: float | None = None) -> None:
        self.resolution = resolution

    def _make_method(self) -> Method:
        return WeinmanLikelihood()
