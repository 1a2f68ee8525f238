"""Bootstrap intervals."""

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value
from skbivlife._parallel import MOST_RESAMPLES, run_random
from skbivlife._utils import Array, Seed, as_generator, check_count, check_option, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._batch import BatchStatistic
from skbivlife.inference._resampler import Resampler, chunk_size
from skbivlife.simulation._design import Censoring, mimic

_NAMES = {"bca": "BCa", "percentile": "percentile", "basic": "basic"}
_MOST_UNITS = 9e18  # the range of NumPy's counts


def bootstrap_ci(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    statistic: Statistic = None,
    n_resamples: int = 1999,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: str = "bca",
    resampling: str = "auto",
    censoring: Censoring = "auto",
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> Interval:
    """Return bootstrap intervals for any function of the fitted distribution.

    With few failures a bound misses up to twice as often as its level says; `confidence_interval`
    holds the level there.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The model to refit. A search is not repeated, so the choice of model counts as given.
    X, censor : array-like
        The data that it was fitted to; for a regressor, its covariates and its target.
    statistic : callable, str or dict, default=None
        Takes a distribution and returns a number or an array; or the name of a parameter; or a
        dict of those, whose keys name the results. None means all parameters.
    n_resamples : int, default=1999
        At most a million. Those that cannot be fitted are left out, with one warning.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the distribution is taken, in the form that the
        whole pipeline takes.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives lower bounds, and "less" upper bounds.
    method : {"bca", "percentile", "basic"}, default="bca"
        The kind of interval. For the three-parameter Weibull, BCa corrects for bias only, and
        not at all with the location on its boundary; "percentile" covers better after its
        moments and spacings.
    resampling : {"auto", "cases", "parametric"}, default="auto"
        "cases" draws rows with their covariates, keeping the sizes of separate component and
        system tests. "parametric" simulates from the fit, keeping each row's covariates and each
        stress level's stop time. "auto" is "cases", but "parametric" for the three-parameter
        Weibull, whose threshold no resample of the cases can find.
    censoring : {"auto", "none", "type1", "type2", "series", "random"} or callable, default="auto"
        How parametric resamples are censored; "auto" reads the scheme from the data. A function
        takes complete lifetimes (and `rng`, if it has that argument) and returns ``(X, censor)``.
    sample_weight : array-like, default=None
        The weights of the fit, as frequencies.
    n_jobs : int, default=None
        The number of joblib workers. It does not change the result.
    random_state : int, Generator, RandomState or None, default=None
        The seed.
    progress : bool, default=False
        Whether to show a bar; this needs the extra ``progress``.

    Returns
    -------
    Interval
        With `bootstrap_distribution` and `n_failed`.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, bootstrap_ci
    >>> from skbivlife.datasets import load_retinopathy
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = LeeBVWEstimator().fit(X, censor)
    >>> delta = bootstrap_ci(model, X, censor, statistic="delta", random_state=0)
    >>> print(f"({delta.low:.1f}, {delta.high:.1f})")
    (0.7, 0.9)
    """
    z = critical_value(confidence_level, alternative)
    check_count("n_resamples", n_resamples, 2, MOST_RESAMPLES)
    check_option("method", method, tuple(_NAMES))
    check_option("resampling", resampling, ("auto", "cases", "parametric"))
    fitted, sample = unwrap(estimator, at).refit(X, censor, sample_weight)
    batch = BatchStatistic(fitted, statistic)
    has_threshold = fitted.method.has_threshold
    resampling = _choose_resampling(resampling, censoring, has_threshold)
    _check_weights(sample, fitted.method.n_free)

    rng = as_generator(random_state)
    resampler = Resampler.of(batch, sample)
    task = resampler.cases
    n_rows = len(resampler.sample)
    if resampling == "parametric":
        design = mimic(sample, censoring, fitted.method.resolution)
        task = partial(resampler.simulations, design)
        n_rows = len(design.sample)
    parts = run_random(task, n_resamples, chunk_size(n_rows), rng, n_jobs, progress, "bootstrap")
    draws = _successes(np.concatenate(parts))

    centre = batch.value.ravel()
    levels = np.outer(ndtr([-z, z]), np.ones(centre.size))
    # The refits of a threshold held on its boundary lie to one side, and not from bias.
    if method == "bca" and not (has_threshold and fitted.estimate.at_boundary):
        # Near a threshold no single row has a small influence, so the jackknife says nothing.
        acceleration = 0.0 if has_threshold else resampler.acceleration(rng, n_jobs)
        levels = _bca_levels(draws, centre, acceleration, z)
    low, high = np.transpose(
        [np.quantile(draws[:, j], levels[:, j], method="weibull") for j in range(centre.size)]
    )
    is_point = (low == high) & (z != 0)
    is_used = np.array([[alternative != "less"], [alternative != "greater"]])
    if method == "basic":
        low, high = 2 * centre - high, 2 * centre - low
        is_used = is_used[::-1]
    _warn_of_points(batch, is_point)
    _warn_of_extremes(batch.names, draws, np.where(is_used & ~is_point, levels, 0.5))
    if has_threshold and not callable(statistic):
        # Simulated locations may pass the first failure seen, which the true one cannot.
        low, high = np.clip([low, high], *batch.limits)
    return replace(
        batch.interval(
            (low, high),
            _standard_deviations(draws - centre),
            confidence_level,
            alternative,
            f"{_NAMES[method]} bootstrap, {resampling}, {n_resamples:,} resamples",
        ),
        bootstrap_distribution=draws.T.reshape(*batch.value.shape, -1),
        n_failed=n_resamples - len(draws),
    )


def _choose_resampling(resampling: str, censoring: Censoring, has_threshold: bool) -> str:
    stated = callable(censoring) or censoring != "auto"
    if resampling == "auto":
        resampling = "parametric" if has_threshold else "cases"
    if resampling == "cases" and stated:
        raise ValueError('censoring applies to simulations only: pass resampling="parametric".')
    if resampling == "cases" and has_threshold:
        warn(
            "No resample of the cases fails before the first failure seen, so these intervals "
            'understate the uncertainty of the threshold. Use resampling="parametric".'
        )
    return resampling


def _check_weights(sample: Sample, n_free: int) -> None:
    total = sample.weight.sum()
    if total > _MOST_UNITS:
        raise ValueError(
            f"sample_weight counts the copies of each row, and sums to {total:.3g}; at most "
            f"{_MOST_UNITS:.0e} can be resampled. Scale it to the number of units observed."
        )
    if round(total) <= n_free < len(sample):
        raise ValueError(
            f"sample_weight counts the copies of each row, and sums to {total:.3g}, so a resample "
            "has too few units to fit. Scale it to the number of units observed."
        )


def _standard_deviations(draws: Array) -> Array:
    """Return that of each column, without squares that might overflow."""
    return np.hypot.reduce(draws - draws.mean(axis=0), axis=0) / np.sqrt(len(draws) - 1)


def _successes(draws: Array) -> Array:
    kept = draws[np.isfinite(draws).all(axis=1)]
    count = f"{len(draws) - len(kept):,} of {len(draws):,} resamples"
    cause = "could not be fitted, or gave a statistic that is NaN or infinite"
    if len(kept) < 2:
        raise ValueError(
            f"{count} {cause}. The data are too few for this model; use a simpler one."
        )
    if len(kept) < len(draws):
        warn(
            f"{count} {cause}, and were left out. They are the extreme ones, so unless they are "
            "very few the intervals are too narrow; use confidence_interval, or a simpler model."
        )
    return kept


def _bca_levels(draws: Array, centre: Array, acceleration: Array | float, z: float) -> Array:
    """Return the shares of the resamples at which the BCa interval ends."""
    # Resamples equal to the estimate, as on a boundary, are no sign of bias.
    below = np.clip(0.5, (draws < centre).mean(axis=0), (draws <= centre).mean(axis=0))
    bias = ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    shifted = bias + np.array([[-z], [z]])
    return ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9))


def _warn_of_points(batch: BatchStatistic, is_point: Array) -> None:
    """Warn of an interval without width, unless it is that of a parameter that the user fixed."""
    method, estimate = batch.fitted
    stuck = [
        name
        for name in compress(batch.names, is_point)
        if name in estimate.at_boundary or name not in method.names
    ]
    if estimate.at_boundary and stuck:
        warn(
            f"The interval of {stuck[0]} is a single point, since nearly all resamples keep "
            f"{' and '.join(estimate.at_boundary)} on the boundary. That is no sign of certainty; "
            "use confidence_interval."
        )


def _warn_of_extremes(names: tuple[str, ...], draws: Array, levels: Array) -> None:
    """Warn of an end whose level lies beyond all resamples."""
    is_extreme = np.minimum(levels[0], 1 - levels[1]) * (len(draws) + 1) < 0.999
    for index in np.flatnonzero(is_extreme):
        column = draws[:, index]
        end = column.min() if levels[0, index] < 1 - levels[1, index] else column.max()
        # An end that many resamples share is a boundary, which more of them would not move.
        if np.count_nonzero(column == end) == 1:
            warn(
                f"The interval of {names[index]} ends at the most extreme of {len(draws):,} "
                'resamples, so it may be too short. Raise n_resamples, or use method="percentile".'
            )
            return
