"""The likelihood-ratio test of independence."""

import math

from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammainc, lambertw
from sklearn.base import BaseEstimator

from skbivlife._utils import warn
from skbivlife.data._sample import Sample
from skbivlife.diagnostics._probabilities import RowModel
from skbivlife.diagnostics._result import CheckResult
from skbivlife.diagnostics._ties import chance_ties
from skbivlife.estimators._unwrap import Problem, converged_fit, pose
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._method import Estimate

_ROUNDING = 1e-6  # of a log-likelihood, for each row


def independence_test(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
) -> CheckResult:
    """Test whether the components are independent, against the dependence of one model.

    The statistic is twice the log-likelihood that the model gains over its own independent
    case. Its null distribution is half chi-squared for Lee's, Gumbel's and Clayton's models,
    where independence is a boundary (Self and Liang, "Asymptotic properties of maximum likelihood
    estimators and likelihood ratio tests under nonstandard conditions"). It is chi-squared for
    Frank's, Weinman's and Freund's, which detect dependence of either sign. The test takes the
    model's margins on trust; check them with `goodness_of_fit`.

    For a regressor the hypothesis is independence given the covariates. A ridge penalty enters
    both log-likelihoods, and the p-value is then approximate.

    Under the Marshall-Olkin model one exact tie proves a common shock, so it gives a p-value of
    0 and a warning. If times were rounded, give the estimator ``resolution=``; ties are then
    weighed against the number expected by chance.

    Parameters
    ----------
    estimator : estimator, pipeline or search
        A pair model that is fitted by maximum likelihood. It may be fitted or not, and is left
        as it is.
    X, censor, sample_weight : array-like
        As in the estimator's `fit`; a regressor takes ``(Z, y)``.

    Returns
    -------
    CheckResult
        It has `statistic` and `pvalue`.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, independence_test
    >>> from skbivlife.datasets import load_retinopathy
    >>> independence_test(LeeBVWEstimator(), *load_retinopathy(return_X_y=True))
    Likelihood-ratio test of independence (half chi-squared)
    statistic 13.668, pvalue 0.000109
    """
    problem = pose(estimator, X, censor, sample_weight)
    method = _likelihood_of(problem)
    sample = problem.sample
    method = method.replace(series_rule=method.rule_for(sample))  # both fits must read alike
    rounded = method.rounded(sample)
    if method.has_shocks and rounded.failed_together.any():
        _warn_of_ties(rounded)
        return _result(math.inf, 0.0, "an exact tie rules it out")

    null = method.under_independence()
    full = converged_fit(method, sample)
    reduced = converged_fit(null, sample)
    statistic = 2 * (_objective(method, full, sample) - _objective(null, reduced, sample))
    noise = _ROUNDING * sample.weight.sum()
    if statistic < -noise:
        raise ValueError(
            "The model's fit is worse than that of its own independent case, so it is not the "
            "maximum and cannot be tested. There may be too few failures for this model."
        )
    # The other boundary, with a large statistic, is perfect dependence.
    if statistic < (noise if method.dependence_name in full.at_boundary else 0.0):
        statistic = 0.0
    if not all(method.own[key].natural for key in method.independence):
        degrees = method.n_free - null.n_free
        name = f"chi-squared, {degrees} degree{'s' * (degrees > 1)} of freedom"
        return _result(statistic, chdtrc(degrees, statistic), name)

    pvalue = chdtrc(1, statistic) / 2 if statistic else 1.0
    if not method.has_shocks:
        return _result(statistic, pvalue, "half chi-squared")
    chance = chance_ties(RowModel(null, reduced.theta, rounded))
    if not chance:
        # The likelihood without ties is a regular one times the probability of seeing none,
        # so the statistic is at most one that is half chi-squared.
        return _result(statistic, pvalue, "no ties; the p-value is an upper bound")
    pvalue = max(pvalue, _poisson_tail(statistic, chance))
    return _result(statistic, pvalue, f"{chance:.3g} ties expected by chance")


def _result(statistic: float, pvalue: float, null: str) -> CheckResult:
    return CheckResult(statistic, float(pvalue), f"Likelihood-ratio test of independence ({null})")


def _likelihood_of(problem: Problem) -> Likelihood:
    """Return the likelihood to test, or name an estimator that has one."""
    name, method, sample = problem
    if len(sample.time) == 1:
        raise ValueError(
            f"{name} models one lifetime, so there is no independence to test. Use a pair "
            "model, such as LeeBVWEstimator()."
        )
    if not isinstance(method, Likelihood):
        instead = "MarshallOlkinBVW()" if "theta" in method.names else "LeeBVWEstimator()"
        raise ValueError(
            f"{name} does not maximise a likelihood, so it has no likelihood ratio. Use "
            f"{instead}, which tests the same kind of dependence."
        )
    if not method.fits_dependence:
        raise ValueError(
            f"{name} does not estimate a dependence, so there is none to test. Use a model "
            "that does, such as LeeBVWEstimator() with delta=None."
        )
    return method


def _objective(method: Likelihood, estimate: Estimate, sample: Sample) -> float:
    """Return what the fit maximised: the log-likelihood, less any ridge penalty."""
    if method.effects is None:
        return estimate.log_likelihood
    coefficients = estimate.theta[method.coordinates.n_base : -1] / method.effects.scale
    ridge = method.penalty / 2 * sample.weight.sum() * (coefficients @ coefficients)
    return float(estimate.log_likelihood - ridge)


def _warn_of_ties(rounded: Sample) -> None:
    tied = rounded.failed_together
    if rounded.tied.any():
        remedy = (
            "If the times were rounded, such ties may be chance: give the estimator the step as "
            "resolution=."
        )
    else:
        remedy = (
            "A series system stops at its first failure; if it is not known which of the two "
            "failed first, mark the system with masked=."
        )
    warn(
        f"Both components failed at one instant in {rounded.count(tied):g} of the pairs "
        f"({rounded.name_rows(tied)}). That is impossible under independence, so the p-value is "
        f"0. {remedy}"
    )


def _poisson_tail(deviance: float, mean: float) -> float:
    """Return the probability that a Poisson count exceeds its mean by at least this deviance.

    The evidence for shocks is mostly the count of ties. When few are expected by chance, half
    chi-squared gives p-values that are too small; when many are, this tends to it.
    """
    # The count solves count * log(count / mean) - count + mean = deviance / 2.
    excess = deviance / (2 * mean)
    if excess < 1e-12:
        return 0.0
    count = mean * math.exp(1 + lambertw((excess - 1) / math.e).real)
    return float(gammainc(count, mean))
