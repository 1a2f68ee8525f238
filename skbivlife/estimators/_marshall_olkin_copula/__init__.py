"""The estimator of the Marshall-Olkin copula."""

from skbivlife._utils import check_option
from skbivlife.estimators._arguments import flag
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._marshall_olkin_copula._moments import CopulaMoments
from skbivlife.fitting._method import Method


class MarshallOlkinCopula(PairEstimator):
    """The Marshall-Olkin copula, fitted in two steps: the margins, then their dependence.

    With ``z = (time / scale) ** shape``, the survival function is
    ``exp(-max(z1, z2) - (1 - theta) * min(z1, z2))``. Exchangeable margins make this the model of
    ``MarshallOlkinBVW(symmetric=True)``, which fits it more precisely, by maximum likelihood.

    Parameters
    ----------
    method : {"moments", "kendall", "osmetti"}, default="moments"
        On complete data "moments" is Osmetti and Chiodini's method: the margins' first two
        moments, then the mean of ``z1 * z2``. On censored data it fits the margins by maximum
        likelihood, and theta from the rate of the smaller z. "kendall" inverts Kendall's tau-b,
        and needs complete data. "osmetti" counts survivors as failures, as the paper does; it
        is biased on censored data, and warns.
    margins : {"weibull", "exponential"}, default="weibull"
        "exponential" holds the shape at 1.
    exchangeable : bool, default=True
        Whether the components share one margin. False takes no series systems.
    resolution : float, default=None
        The step to which the times were rounded. It enters the scores and not the estimates.

    Attributes
    ----------
    theta_ : float
        The dependence, in [0, 1]; 0 is independence. Kendall's tau is ``theta / (2 - theta)``.
    raw_theta_ : float
        The estimate before it was clipped to that range.
    scale_, shape_ : float
        The Weibull margin; `scale1_`, `scale2_`, `shape1_` and `shape2_` with
        ``exchangeable=False``. The paper's rate is ``scale ** -shape``.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Notes
    -----
    A row with one component informs the margins only. The covariance is a sandwich over both
    steps.

    With ``exchangeable=False`` the shocks lie on the curve ``z1 == z2``. No pair falls exactly on
    the fitted curve, so without `resolution` the score gives the shocks no credit. On censored
    data theta then has a downward bias of less than its standard deviation, at any sample size;
    its standard error includes that.

    At ``theta_ == 1`` no pair can fail apart. To keep the score and `log_likelihood_` finite,
    one that does is scored at theta = 0.999.

    Examples
    --------
    >>> from skbivlife import MarshallOlkinCopula
    >>> from skbivlife.distributions import MarshallOlkinCopulaDistribution, WeibullDistribution
    >>> truth = MarshallOlkinCopulaDistribution(0.7, WeibullDistribution(shape=2, scale=10))
    >>> model = MarshallOlkinCopula().fit(truth.rvs(20_000, random_state=0))
    >>> print(f"{model.theta_:.1f} {model.scale_:.0f} {model.shape_:.1f}")
    0.7 10 2.0
    """

    def __init__(
        self,
        method: str = "moments",
        *,
        margins: str = "weibull",
        exchangeable: bool = True,
        resolution: float | None = None,
    ) -> None:
        self.method = method
        self.margins = margins
        self.exchangeable = exchangeable
        self.resolution = resolution

    def _make_method(self) -> Method:
        check_option("method", self.method, ("moments", "kendall", "osmetti"))
        check_option("margins", self.margins, ("weibull", "exponential"))
        exchangeable = flag("exchangeable", self.exchangeable)
        return CopulaMoments(self.method, self.margins == "exponential", exchangeable)
