"""Three estimators of a Weibull lifetime with a threshold."""

import math
from numbers import Real
from typing import ClassVar

from skbivlife.distributions._base import as_time
from skbivlife.estimators._base import SingleEstimator
from skbivlife.estimators._three_parameter._likelihood import ThresholdLikelihood, ThresholdSpacings
from skbivlife.estimators._three_parameter._method import ThresholdMethod
from skbivlife.estimators._three_parameter._sun_fei_moments import ThresholdMoments


class _ThreeParamWeibull(SingleEstimator):
    """The arguments and the score that the three estimators share."""

    _kind: ClassVar[type[ThresholdMethod]]

    def __init__(self, *, min_location: float = 0.0, resolution: float | None = None) -> None:
        self.min_location = min_location
        self.resolution = resolution

    def _make_method(self) -> ThresholdMethod:
        lowest = as_time(self.min_location)
        if not (isinstance(lowest, float | Real) and lowest < math.inf):
            raise ValueError(
                "min_location must be a number, or -numpy.inf for no limit; "
                f"got {self.min_location!r}."
            )
        return self._kind(float(lowest))


class ThreeParamWeibullMME(_ThreeParamWeibull):
    """The three-parameter Weibull distribution, by Sun and Fei's modified moments.

    ``F(t) = 1 - exp(-((t - location) / scale) ** shape)``. The fit matches the first failure,
    and the mean and variance of ``F(t)``, to their expectations. It takes any right censoring.
    There are no standard errors; use `confidence_interval`.

    Parameters
    ----------
    min_location : float, default=0.0
        The lowest location allowed. If the equations have no root above it, the location is
        held there and only the mean and the variance are matched. It may be ``-numpy.inf``.
    resolution : float, default=None
        The step to which the times were rounded. Scores and `confidence_interval` use it. The fit
        does not, and warns if the step is coarse enough to matter.

    Attributes
    ----------
    shape_, scale_, location_ : float
        The estimates. The location lies below the first failure.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Notes
    -----
    A failure before the first training failure may precede `location_`. So the score spreads the
    chance of failing that early over all earlier times, and can be compared with any model's.

    References
    ----------
    Sun and Fei, "Moment estimation of the three-parameter Weibull distribution under
    censored samples".

    Examples
    --------
    >>> from skbivlife import ThreeParamWeibullMME
    >>> from skbivlife.data import from_failures
    >>> failures = [12.5, 14.1, 15.0, 16.8, 17.3, 19.9, 21.2, 24.6]
    >>> model = ThreeParamWeibullMME().fit(*from_failures(failures, n_units=10))
    >>> print(f"{model.shape_:.3f} {model.scale_:.3f} {model.location_:.3f}")
    1.474 11.173 10.233
    """

    _kind = ThresholdMoments


class ThreeParamWeibullMLE(_ThreeParamWeibull):
    """The three-parameter Weibull distribution, by maximum likelihood.

    The likelihood of exact times is unbounded as the location nears the first failure, so the
    estimate is the best local maximum, which may lie at `min_location`. If there is none, the
    fit warns and gives that of `ThreeParamWeibullMPS`. It takes intervals and late entry.

    Parameters
    ----------
    min_location : float, default=0.0
        The lowest location allowed. It may be ``-numpy.inf``.
    resolution : float, default=None
        The step to which the times were rounded. None means that they are exact.

    Attributes
    ----------
    shape_, scale_, location_ : float
        The estimates. The location lies below the first failure, or the end of its interval.
    method_ : {"mle", "mps"}
        The method that gave them.
    covariance_, standard_errors_
        From the observed information if the shape is above 2, or with the location held fixed
        if it is at `min_location`; otherwise NaN.
    distribution_, params_, log_likelihood_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Notes
    -----
    A failure before the first training failure may precede `location_`. So the score spreads the
    chance of failing that early over all earlier times, and can be compared with any model's.

    Examples
    --------
    >>> from skbivlife import ThreeParamWeibullMLE
    >>> from skbivlife.datasets import load_rats
    >>> model = ThreeParamWeibullMLE().fit(*load_rats(return_X_y=True))
    >>> print(f"{model.shape_:.2f} {model.scale_:.1f} {model.location_:.1f}")
    2.71 108.4 122.0
    """

    _kind = ThresholdLikelihood


class ThreeParamWeibullMPS(_ThreeParamWeibull):
    """The three-parameter Weibull distribution, by maximum product of spacings.

    The fit maximises the product of the probabilities between successive failures, times each
    survivor's reliability. Unlike the likelihood, that is bounded for every shape. It takes any
    right censoring, and ties. There are no standard errors; use
    `confidence_interval`.

    Parameters
    ----------
    min_location : float, default=0.0
        The lowest location allowed. It may be ``-numpy.inf``.
    resolution : float, default=None
        The step to which the times were rounded. Scores and `confidence_interval` use it. The fit
        does not, and warns if the step is coarse enough to matter.

    Attributes
    ----------
    shape_, scale_, location_ : float
        The estimates. The location lies below the first failure.
    distribution_, params_, log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.

    Notes
    -----
    A failure before the first training failure may precede `location_`. So the score spreads the
    chance of failing that early over all earlier times, and can be compared with any model's.

    Examples
    --------
    Three failures can cut the probability into four equal parts:

    >>> from skbivlife import ThreeParamWeibullMPS
    >>> model = ThreeParamWeibullMPS().fit([20, 24, 31])
    >>> model.reliability([20, 24, 31]).round(6)
    array([0.75, 0.5 , 0.25])
    """

    _kind = ThresholdSpacings
