"""The estimator of Lee's bivariate Weibull distribution."""

from skbivlife._utils import check_option
from skbivlife.estimators._arguments import Shape, optional_number, shapes
from skbivlife.estimators._base import PairEstimator
from skbivlife.estimators._lee._likelihood import LeeLikelihood
from skbivlife.estimators._lee._ye_moments import YeMoments
from skbivlife.fitting._method import Method


class LeeBVWEstimator(PairEstimator):
    """Lee's bivariate Weibull model, for components that share an environment.

    Parameters
    ----------
    method : {"mle", "moments", "ye", "ye_root"}, default="mle"
        "mle" is maximum likelihood, for any data. The others need type I tests of each component
        and of the series system. "ye" is Ye's estimator as printed, and "ye_root" solves for
        delta instead; both depend on the time unit. "moments" pools the shape, and does not.
    shape : float or pair of floats, default=None
        Holds the Weibull shape, ``1 / alpha``, fixed.
    common_shape : bool, default=True
        Whether the components share one shape. False needs ``method="mle"``.
    delta : float in (0, 1], default=None
        Holds delta fixed. Kendall's tau is ``1 - delta``.
    symmetric : bool, default=False
        Whether the components have equal margins, as twins or two like pumps do. True needs
        ``method="mle"``.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    theta1_, theta2_ : float
        Each component's ``scale ** shape``.
    alpha_ : float
        ``1 / shape``; `alpha1_` and `alpha2_` with ``common_shape=False``.
    delta_ : float
        The dependence; 1 is independence. The moment methods also keep `raw_delta_`, unclipped.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Notes
    -----
    For the moment methods, rows with one time form the component tests and series rows the
    system test. Pairs that were watched beyond their first failure feed all three, and the
    covariance is then a sandwich. Each test needs one stop time; one without survivors is
    censored midway between its 90% order statistic and the next. Delta is clipped to
    [0.001, 1], with a warning. `resolution` enters their scores and not their estimates.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator
    >>> from skbivlife.datasets import load_retinopathy
    >>> model = LeeBVWEstimator().fit(*load_retinopathy(return_X_y=True))
    >>> print(f"{model.delta_:.3f} {model.log_likelihood_:.3f}")
    0.796 -829.545
    """

    def __init__(
        self,
        method: str = "mle",
        *,
        shape: Shape = None,
        common_shape: bool = True,
        delta: float | None = None,
        symmetric: bool = False,
        resolution: float | None = None,
    ) -> None:
        self.method = method
        self.shape = shape
        self.common_shape = common_shape
        self.delta = delta
        self.symmetric = symmetric
        self.resolution = resolution

    def _make_method(self) -> Method:
        check_option("method", self.method, ("mle", "moments", "ye", "ye_root"))
        settings = shapes(self.shape, self.common_shape, self.symmetric)
        delta = optional_number("delta", self.delta, high=1)
        if self.method == "mle":
            return LeeLikelihood(settings, delta)
        if settings.symmetric or not settings.common:
            argument = "symmetric=True" if settings.symmetric else "common_shape=False"
            raise ValueError(f'{argument} needs method="mle"; got {self.method!r}.')
        return YeMoments(self.method, None if settings.fixed is None else settings.fixed[0], delta)
