"""The estimator of the Marshall-Olkin bivariate Weibull distribution."""

from skbivlife._utils import check_option
from skbivlife.estimators._arguments import flag, optional_number
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._marshall_olkin._likelihood import MarshallOlkinLikelihood
from skbivlife.fitting._method import Method


class MarshallOlkinBVW(PairEstimator):
    """The Marshall-Olkin bivariate Weibull model, for components that share shocks.

    It is fitted by maximum likelihood, and reads every exact tie as a common shock. If times
    were rounded, set `resolution`, or the ties made by rounding will inflate `lambda12_`.

    Parameters
    ----------
    shape : float, default=None
        Holds the Weibull shape fixed, as Cho and Cho do.
    symmetric : bool, default=False
        Whether ``lambda1 == lambda2``.
    information : {"observed", "expected"}, default="observed"
        The source of `covariance_`. "expected" needs a fixed shape and type I data.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    lambda1_, lambda2_ : float
        The rates of shocks that kill one component, on the clock ``t ** shape``.
    lambda12_ : float
        The rate of shocks that kill both; 0 is independence.
    shape_ : float
        The Weibull shape.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import MarshallOlkinBVW
    >>> from skbivlife.datasets import load_cho_series
    >>> model = MarshallOlkinBVW(shape=2).fit(*load_cho_series(return_X_y=True))
    >>> print(f"{model.lambda12_:.4f} {model.reliability(0.2):.4f}")
    0.2011 0.8806
    """

    def __init__(
        self,
        *,
        shape: float | None = None,
        symmetric: bool = False,
        information: str = "observed",
        resolution: float | None = None,
    ) -> None:
        self.shape = shape
        self.symmetric = symmetric
        self.information = information
        self.resolution = resolution

    def _make_method(self) -> Method:
        check_option("information", self.information, ("observed", "expected"))
        shape = optional_number("shape", self.shape)
        expected = self.information == "expected"
        if expected and shape is None:
            raise ValueError(
                'information="expected" needs a fixed shape: pass shape=, or use "observed".'
            )
        return MarshallOlkinLikelihood(shape, flag("symmetric", self.symmetric), expected)
