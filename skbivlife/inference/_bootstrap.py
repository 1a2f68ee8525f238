"""Bootstrap intervals."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value, open_ends
from skbivlife._parallel import MOST_RESAMPLES, run_random, run_tasks
from skbivlife._utils import Array, Seed, as_generator, check_count, check_option, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._statistic import statistic_range
from skbivlife.simulation._design import Censoring, mimic

_CHUNK = 250  # resamples a task, or fewer to keep their weights within `_MOST_WEIGHTS`
_MOST_WEIGHTS = 1 << 21
_MOST_JACKKNIVES = 500
_NAMES = {"bca": "BCa", "percentile": "percentile", "basic": "basic"}


def bootstrap_ci(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: Any = None,
    *,
    statistic: Statistic = None,
    n_resamples: int = 1999,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: str = "bca",
    resampling: str = "auto",
    censoring: Censoring = "auto",
    sample_weight: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> Interval:
    """Return bootstrap intervals for any function of the fitted distribution.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The model to refit. A search is not repeated, so the choice of model counts as given.
    X, censor : array-like
        The data that it was fitted to; for a regressor, its covariates and its target.
    statistic : callable or str, default=None
        Takes a distribution and returns a number or an array; or the name of a parameter.
        None means all parameters.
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
        "cases" draws rows, keeping the sizes of separate component and system tests.
        "parametric" simulates from the fit. "auto" is "cases", but "parametric" for the
        three-parameter Weibull, whose threshold no resample of the cases can find.
    censoring : {"auto", "none", "type1", "type2", "series", "random"} or callable, default="auto"
        How parametric resamples are censored; "auto" reads the scheme from the data. A function
        takes complete lifetimes (and `rng`, if it has that argument) and returns ``(X, censor)``.
    sample_weight : array-like, default=None
        The weights of the fit.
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
    value, names = fitted.value(statistic)
    resampling = _choose_resampling(resampling, censoring, fitted.method.has_threshold)

    rng = as_generator(random_state)
    resampler = _Resampler(fitted, sample.distinct()[0], statistic, value.size)
    task, n_rows = resampler.cases, len(resampler.sample)
    if resampling == "parametric":
        design = mimic(sample, censoring, fitted.method.resolution)
        task, n_rows = partial(resampler.simulations, design), int(sample.weight.sum())
    parts = run_random(task, n_resamples, _chunk(n_rows), rng, n_jobs, progress, "bootstrap")
    draws = _successes(np.concatenate(parts))

    centre = value.ravel()
    levels = np.outer(ndtr([-z, z]), np.ones(centre.size))
    # The refits of a threshold held on its boundary lie to one side, and not from bias.
    if method == "bca" and not (fitted.method.has_threshold and fitted.estimate.at_boundary):
        # Near a threshold no single row has a small influence, so the jackknife says nothing.
        skew = 0.0 if fitted.method.has_threshold else resampler.acceleration(rng, n_jobs)
        levels = _bca_levels(draws, centre, skew, z)
    ends = [np.quantile(d, at, method="weibull") for d, at in zip(draws.T, levels.T, strict=True)]
    low, high = np.transpose(ends)
    wanted = np.array([alternative != "less", alternative != "greater"])
    used = wanted[::-1] if method == "basic" else wanted
    _warn_if_unsound(
        fitted, names, draws, np.where(used[:, None], levels, 0.5), (low == high) & (z != 0)
    )
    if method == "basic":
        low, high = 2 * centre - high, 2 * centre - low
    if fitted.method.has_threshold and not callable(statistic):
        # Simulated locations may pass the first failure seen, which the true one cannot.
        low, high = np.clip([low, high], *statistic_range(fitted, statistic))
    if alternative != "two-sided":
        low, high = open_ends(low, high, alternative, statistic_range(fitted, statistic))
    error = np.hypot.reduce(draws - centre - (draws - centre).mean(axis=0), axis=0)
    error, low, high = (
        x.reshape(value.shape) for x in (error / (len(draws) - 1) ** 0.5, low, high)
    )
    return Interval(
        *(value, error, low, high, names, confidence_level),
        f"{_NAMES[method]} bootstrap, {resampling}, {n_resamples:,} resamples",
        bootstrap_distribution=draws.T.reshape(*value.shape, -1),
        n_failed=n_resamples - len(draws),
        alternative=alternative,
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


def _chunk(n_rows: int) -> int:
    return max(1, min(_CHUNK, _MOST_WEIGHTS // n_rows))


@dataclass(frozen=True)
class _Resampler:
    """Tasks that return the statistic on resamples, one line each, NaN where the fit fails."""

    fitted: Fitted
    sample: Sample
    statistic: Statistic
    size: int

    def cases(self, count: int, rng: np.random.Generator) -> Array:
        weights, kinds = np.empty((count, len(self.sample))), self.sample.test_kind
        for kind in np.unique(kinds):
            own = self.sample.weight[kinds == kind]
            units = max(round(own.sum()), 1)
            drawn = rng.multinomial(units, own / own.sum(), count)
            weights[:, kinds == kind] = drawn * (own.sum() / units)
        return self._reweighted(weights)

    def simulations(self, design: Any, count: int, rng: np.random.Generator) -> Array:
        method, estimate = self.fitted
        samples = design.replicate(method, estimate.theta, count, rng)
        return self._evaluate(method.refit_samples(samples, estimate))

    def acceleration(self, rng: np.random.Generator, n_jobs: int | None) -> Array:
        """Return BCa's acceleration, from the skewness of the rows' influence."""
        n_rows, weight = len(self.sample), self.sample.weight
        if n_rows <= _MOST_JACKKNIVES:
            parts = np.array_split(np.arange(n_rows), -(-n_rows // _CHUNK))
            tasks = [(self._without_one, rows) for rows in parts]
            values = np.concatenate(run_tasks(tasks, list(map(len, parts)), n_jobs))
            copies, tests = np.maximum(weight, 1.0), self.sample.test_kind
        else:  # leaving out random groups gives the same skewness, in linear time
            values = np.concatenate(
                run_random(self._without_some, _MOST_JACKKNIVES, _chunk(n_rows), rng, n_jobs)
            )
            copies, tests = np.ones((2, _MOST_JACKKNIVES))
        good = np.isfinite(values).all(axis=1)
        values, copies, tests = values[good], copies[good], tests[good]
        for test in np.unique(tests):
            own = tests == test
            values[own] -= values[own][0]  # so that a constant gives exactly 0
            values[own] = np.average(values[own], 0, copies[own]) - values[own]
        spread = np.hypot.reduce(values * np.sqrt(copies)[:, None], axis=0, initial=0.0)
        return copies @ (values / np.where(spread > 0, spread, 1.0)) ** 3 / 6

    def _without_one(self, rows: Array) -> Array:
        weights = np.tile(self.sample.weight, (rows.size, 1))
        weights[np.arange(rows.size), rows] -= np.minimum(self.sample.weight[rows], 1.0)
        return self._reweighted(weights)

    def _without_some(self, count: int, rng: np.random.Generator) -> Array:
        weight, units = self.sample.weight, np.ceil(self.sample.weight)
        dropped = rng.binomial(units.astype(int), 1 / _MOST_JACKKNIVES, (count, weight.size))
        return self._reweighted(weight * (1 - dropped / units))

    def _reweighted(self, weights: Array) -> Array:
        method, estimate = self.fitted
        return self._evaluate(method.refit(self.sample, weights, estimate))

    def _evaluate(self, thetas: Array) -> Array:
        values, function = (
            np.full((len(thetas), self.size), np.nan),
            self.fitted.function(self.statistic),
        )
        good = np.flatnonzero(~np.isnan(thetas).any(axis=1))
        if not callable(self.statistic):
            with np.errstate(over="ignore", invalid="ignore"):  # counted as failures
                values[good] = function(thetas[good].T).T.reshape(-1, self.size)
            return values
        for row in good:
            with suppress(ValueError):  # beyond the range of floats: counted as a failure
                values[row] = function(thetas[row]).ravel()
        return values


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
            "very few the intervals are too narrow; use profile_ci, or a simpler model."
        )
    return kept


def _bca_levels(draws: Array, centre: Array, acceleration: Any, z: float) -> Array:
    """Return the shares of the resamples at which the BCa interval ends."""
    # Resamples equal to the estimate, as on a boundary, are no sign of bias.
    below = np.clip(0.5, (draws < centre).mean(axis=0), (draws <= centre).mean(axis=0))
    bias = ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    shifted = bias + np.array([[-z], [z]])
    return ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9))


def _warn_if_unsound(
    fitted: Fitted, names: tuple[str, ...], draws: Array, levels: Array, points: Array
) -> None:
    boundary, known = fitted.estimate.at_boundary, fitted.method.names
    stuck = [n for n, point in zip(names, points, strict=True) if point]
    stuck = [name for name in stuck if name in boundary or name not in known]
    if boundary and stuck:
        warn(
            f"The interval of {stuck[0]} is a single point, since nearly all resamples keep "
            f"{' and '.join(boundary)} on the boundary. That is no sign of certainty; use "
            "profile_ci."
        )
    extreme = (np.minimum(levels[0], 1 - levels[1]) * (len(draws) + 1) < 0.999) & ~points
    # An end that many resamples share is a boundary, which more of them would not move.
    ordered = np.sort(draws, axis=0)
    lone = np.where(levels[0] < 1 - levels[1], ordered[0] < ordered[1], ordered[-2] < ordered[-1])
    if (extreme & lone).any():
        warn(
            f"The interval of {names[np.argmax(extreme & lone)]} ends at the most extreme of "
            f"{len(draws):,} resamples, so it may be too short. Raise n_resamples, or use "
            'method="percentile".'
        )
