"""The interval by the most accurate method that there is for a fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value, tail_probabilities
from skbivlife._parallel import run_tasks
from skbivlife._utils import Array, Seed, as_generator, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._unwrap import converged_fit, unwrap
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.inference._batch import BatchStatistic
from skbivlife.inference._calibration import calibrated_ends
from skbivlife.inference._delta import standard_errors
from skbivlife.inference._inversion import SimulationError, likelihood_of
from skbivlife.inference._profile import SIDES
from skbivlife.inference._region import Region
from skbivlife.inference._skovgaard import Bound, Corrector, ModifiedProfile


def confidence_interval(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    statistic: Statistic = None,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> Interval:
    """Return confidence intervals or one-sided bounds that hold their level in each tail.

    A maximum-likelihood fit gets the profile likelihood with Skovgaard's correction for small
    samples, r*. It does not depend on the statistic's scale, so a B-life and a reliability give
    one and the same bound. A three-parameter Weibull gets the quantiles of a posterior whose prior
    makes them confidence bounds, whichever way it was fitted. A moment fit of pairs gets the
    values that simulated tests do not reject, which takes about a second for each element.
    `Interval.method` names the method, and any fallback from it.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The model. A search is not repeated, so the choice of model counts as given.
    X, censor : array-like
        The data that it was fitted to; for a regressor, its covariates and its target.
    statistic : callable, str or dict, default=None
        A smooth function that takes a distribution and returns a number or an array; or the name
        of a parameter; or a dict of those, whose keys name the results. None means all
        parameters. Each element gets its own interval.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives lower bounds, and "less" upper bounds.
    sample_weight : array-like, default=None
        The weights of the fit, as frequencies.
    n_jobs : int, default=None
        The number of joblib workers. It does not change the result.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulated data that the methods use. With the default, the same call
        always gives the same answer.

    Returns
    -------
    Interval
        Its standard errors are the delta method's, where that is valid. An end that the data do
        not bound is the end of the statistic's range, with a warning.

    Notes
    -----
    The level is a share of all samples, those that the estimator refuses included. Where it would
    refuse many, as `FreundBVW` does with ten failures, the samples that it fits are a selection,
    and their misses fall unevenly in the two tails.

    A ridge penalty counts as prior knowledge of the coefficients. The intervals do not allow for
    the bias that it brings if that knowledge is wrong.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, confidence_interval
    >>> from skbivlife.datasets import load_retinopathy
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = LeeBVWEstimator().fit(X, censor)
    >>> b10 = confidence_interval(
    ...     model, X, censor, statistic=lambda d: d.b_life(0.1), alternative="greater"
    ... )
    >>> print(f"{b10.estimate:.1f}, and at least {b10.low:.1f} ({b10.method})")
    3.0, and at least 2.0 (Skovgaard's r*)
    """
    z = critical_value(confidence_level, alternative)
    fitted, sample = unwrap(estimator, at).refit(X, censor, sample_weight)
    batch = BatchStatistic(fitted, statistic)
    rng = as_generator(random_state)
    if doubt := fitted.method.doubt_about_bounds(sample):
        warn(doubt)
    if uses_r_star(fitted):
        low, high, method = _r_star_ends(batch, sample, z, alternative, rng, n_jobs)
    else:
        try:
            tails = tail_probabilities(confidence_level, alternative)
            (low, high), method = calibrated_ends(fitted, sample, statistic, tails, rng, n_jobs)
        except SimulationError:
            likelihood = likelihood_of(fitted.method)
            if likelihood is None:
                raise
            stand_in = Fitted(likelihood, converged_fit(likelihood, sample))
            low, high, method = _r_star_ends(
                BatchStatistic(stand_in, statistic), sample, z, alternative, rng, n_jobs
            )
            low = np.minimum(low, batch.value.ravel())
            high = np.maximum(high, batch.value.ravel())
            method += " (of the likelihood, since the moments cannot be simulated)"
    errors = standard_errors(batch)
    return batch.interval((low, high), errors, confidence_level, alternative, method)


def uses_r_star(fitted: Fitted) -> bool:
    """Tell whether `confidence_interval` takes r* for a fit, and so needs no refits."""
    return isinstance(fitted.method, Likelihood)


class _Ends(NamedTuple):
    low: Array
    high: Array
    method: str


def _r_star_ends(
    batch: BatchStatistic,
    sample: Sample,
    z: float,
    alternative: Alternative,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> _Ends:
    names = batch.names
    region = Region.of(batch.fitted, sample)
    assert region is not None
    corrector = Corrector(region, sample, int(rng.integers(2**63)))
    sides = SIDES[alternative]
    tasks = [(_bounds, corrector, batch, index, sides, z) for index in range(len(names))]
    ends = dict(zip(("low", "high"), batch.limits.copy(), strict=True))
    unbounded = []
    uncorrected = []
    meets_boundary = False
    for index, bounds in enumerate(run_tasks(tasks, [1] * len(tasks), n_jobs)):
        for end, bound in bounds.items():
            if not bound.fit.found:
                unbounded.append(f"the {end} end of {names[index]}")
                continue
            ends[end][index] = batch.element(index, region.theta(bound.fit.x[None]))[0]
            meets_boundary |= bound.meets_boundary
            if not bound.is_corrected:
                uncorrected.append(f"the {end} end of {names[index]}")

    notes = ["Skovgaard's r*"]
    if corrector.method.penalty:
        notes.append("of the penalized likelihood")
    if meets_boundary:
        notes.append("adapted to a boundary")
    if uncorrected:
        notes.append(f"but a widened profile likelihood for {_listed(uncorrected)}")
    if unbounded:
        notes.append(f"with no bound for {_listed(unbounded)}")
        warn(
            f"No bound was found for {_listed(unbounded)}, so it is the end of its range. Unless "
            "the statistic is not smooth (as when it is rounded), the data say little in that "
            "direction: use a simpler model, or lower confidence_level."
        )
    return _Ends(ends["low"], ends["high"], ", ".join(notes))


def _bounds(
    corrector: Corrector, batch: BatchStatistic, index: int, sides: dict[str, int], z: float
) -> dict[str, Bound]:
    """Return the ends of one element of the statistic, by their names."""
    profile = ModifiedProfile(corrector, batch.rising_with(index))
    return {end: profile.bound(sign, z) for end, sign in sides.items()}


def _listed(ends: list[str]) -> str:
    more = f" and {len(ends) - 2:,} more" if len(ends) > 2 else ""
    return (", " if more else " and ").join(ends[:2]) + more
