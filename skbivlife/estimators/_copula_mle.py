"""One estimator for every copula and family of margins."""

from skbivlife._utils import check_option
from skbivlife.distributions._families import MARGINS
from skbivlife.estimators._arguments import Shape, shapes
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._clayton import ClaytonLikelihood
from skbivlife.estimators._frank import FrankLikelihood
from skbivlife.estimators._independent import IndependentLikelihood
from skbivlife.estimators._lee._likelihood import GumbelLikelihood
from skbivlife.fitting._method import Method

_LIKELIHOODS = {
    likelihood.copula: likelihood
    for likelihood in (GumbelLikelihood, ClaytonLikelihood, FrankLikelihood, IndependentLikelihood)
}


class CopulaMLE(PairEstimator):
    """Two lifetimes of one family, whose survival functions are joined by a copula.

    It is fitted by maximum likelihood, and one grid search over `copula` and `margins` covers
    twelve models. With Weibull margins, the Gumbel, Clayton and independent copulas give the
    fits of `LeeBVWEstimator`, `ClaytonBVW` and `IndependentWeibull`.

    Parameters
    ----------
    copula : {"gumbel", "clayton", "frank", "independent"}, default="gumbel"
        Gumbel's dependence is strongest early in life, and Clayton's late. Frank's is alike
        throughout, and may be negative.
    margins : {"weibull", "lognormal", "loglogistic"}, default="weibull"
        The family of both components. In each, ``log T = log(scale) + W / shape``.
    shape : float or pair of floats, default=None
        Holds the shape fixed.
    common_shape : bool, default=True
        Whether the components share one shape.
    symmetric : bool, default=False
        Whether they share the scale too, as twins or two like pumps do.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    scale1_, scale2_ : float
        The scales.
    shape_ : float
        The shape; `shape1_` and `shape2_` with ``common_shape=False``.
    theta_ : float
        The dependence. Independence is 1 for Gumbel's copula, whose theta is Lee's
        ``1 / delta``, and 0 for the others. ``distribution_.kendall_tau()`` compares them.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Examples
    --------
    >>> from skbivlife import CopulaMLE
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = CopulaMLE("frank", margins="lognormal").fit(*load_retinopathy(return_X_y=True))
    >>> print(f"{model.log_likelihood_:.3f} {model.distribution_.kendall_tau():.3f}")
    -825.072 0.245
    """

    def __init__(
        self,
        copula: str = "gumbel",
        *,
        margins: str = "weibull",
        shape: Shape = None,
        common_shape: bool = True,
        symmetric: bool = False,
        resolution: float | None = None,
    ) -> None:
        self.copula = copula
        self.margins = margins
        self.shape = shape
        self.common_shape = common_shape
        self.symmetric = symmetric
        self.resolution = resolution

    def _make_method(self) -> Method:
        check_option("copula", self.copula, tuple(_LIKELIHOODS))
        check_option("margins", self.margins, tuple(MARGINS))
        settings = shapes(self.shape, self.common_shape, self.symmetric)
        return _LIKELIHOODS[self.copula](settings, self.margins)
