"""The estimator of Weinman's bivariate exponential distribution."""

from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._freund._likelihood import WeinmanLikelihood
from skbivlife.fitting._method import Method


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
