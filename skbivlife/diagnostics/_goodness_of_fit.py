"""Goodness of fit, by parametric bootstrap."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._parallel import MOST_RESAMPLES, run_random
from skbivlife._utils import Array, Seed, check_count, warn
from skbivlife.diagnostics._distances import distances, visible_parts
from skbivlife.diagnostics._result import CheckResult
from skbivlife.distributions._records import is_shock
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import converged_fit, pose
from skbivlife.simulation._design import Censoring, mimic

_CHUNK = 50


def goodness_of_fit(
    estimator: Any,
    X: ArrayLike,
    censor: Any = None,
    *,
    n_resamples: int = 999,
    censoring: Censoring = "auto",
    sample_weight: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> CheckResult:
    """Test whether a model fits, in its margins, its dependence and its ties.

    Each part is a distance between observed and expected counts. It is standardised by its
    values in samples that are simulated from the fit, censored as the data were, and fitted
    again. The statistic is the largest part, so the p-value allows for looking at several.

    Parameters
    ----------
    estimator : estimator, pipeline or search
        Any model of pairs or of single lifetimes. It may be fitted or not, and is left as it is.
        A search's choice is made once, not in every resample.
    X, censor : array-like
        As in the estimator's `fit`, intervals and late entry included.
    n_resamples : int, default=999
        At most a million. The smallest possible p-value is ``1 / (n_resamples + 1)``.
    censoring : {"auto", "none", "type1", "type2", "series", "random"} or callable, default="auto"
        How the simulated samples are censored. "auto" reads the scheme from the data. A callable
        takes complete lifetimes and returns ``(X, censor)``.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row, in whole numbers.
    n_jobs : int, default=None
        The number of joblib workers. It does not change the result.
    random_state : int, Generator, RandomState or None, default=None
        The seed.
    progress : bool, default=False
        Whether to show a tqdm bar.

    Returns
    -------
    CheckResult
        It has `statistic` and `pvalue`. Its `parts` have the same for "component 1",
        "component 2", "dependence" and "ties", as far as the data can show them, or "lifetime".

    Examples
    --------
    >>> from skbivlife import IndependentWeibull, goodness_of_fit
    >>> from skbivlife.distributions import LeeDistribution
    >>> X = LeeDistribution(1, 2, alpha=0.5, delta=0.5).rvs(100, random_state=0)
    >>> result = goodness_of_fit(IndependentWeibull(), X, n_resamples=49, random_state=0)
    >>> result.pvalue, result.parts["dependence"].pvalue
    (0.02, 0.02)
    """
    check_count("n_resamples", n_resamples, 1, MOST_RESAMPLES)
    model_name, method, sample = pose(estimator, X, censor, sample_weight)
    design = mimic(sample, censoring, method.resolution)
    fitted, parts = Fitted(method, converged_fit(method, sample)), visible_parts(sample)
    for message, category in fitted.estimate.warnings:
        warn(message, category)
    observed = distances(fitted.distribution, sample.rounded(method.resolution), parts)

    task = partial(simulate_distances, fitted, design, parts)
    null = np.vstack(
        run_random(task, n_resamples, _CHUNK, random_state, n_jobs, progress, "goodness of fit")
    )
    null = null[np.isfinite(null).all(axis=1)]
    n_failed = n_resamples - len(null)
    _report_failures(n_failed, n_resamples)
    ties = sample.time[:, sample.tied]
    if (
        ties.size
        and method.resolution is None
        and not is_shock(fitted.distribution, ties, ties).all()
    ):
        warn(
            f"Both components failed at one instant in {sample.count(sample.tied):g} of the pairs, "
            "which this model cannot produce, so it is rejected. If the times were rounded, give "
            "the estimator the step as resolution=."
        )

    # The data are standardised together with the resamples, which keeps them exchangeable.
    scores, largest = standardize(np.vstack([observed, null]))
    name = f"Goodness of fit of {model_name} ({len(null):,} resamples"
    name += f"; {n_failed:,} failed)" if n_failed else ")"
    each = {part: _ranked(line, part) for part, line in zip(parts, scores.T, strict=True)}
    return _ranked(largest, name, parts=each, n_failed=n_failed)


def simulate_distances(
    fitted: Fitted, design: Any, parts: tuple[str, ...], size: int, rng: np.random.Generator
) -> Array:
    """Return the distances of simulated samples from their own fits; NaN where a fit fails."""
    method, truth = fitted.method, fitted.distribution
    found = np.full((size, len(parts)), np.nan)
    for line in found:
        sample = design.simulate(truth, rng)
        theta = method.refit_samples([sample], fitted.estimate)[0]
        if not np.isnan(theta).any():
            line[:] = distances(
                method.distribution(theta), sample.rounded(method.resolution), parts
            )
    return found


def standardize(table: Array) -> tuple[Array, Array]:
    """Return each column in standard deviations from its mean, and the largest in each row."""
    spread = table.std(axis=0)
    varies = spread > 1e-9
    scores = np.divide(table - table.mean(axis=0), spread, out=np.zeros(table.shape), where=varies)
    return scores, scores[:, varies if varies.any() else slice(None)].max(axis=1)


def _ranked(scores: Array, method: str, **more: Any) -> CheckResult:
    """Return the result for the first score, which the others were simulated to match."""
    pvalue = float(np.mean(scores >= scores[0] - 1e-9))
    return CheckResult(float(scores[0]), pvalue, method, null_distribution=scores[1:], **more)


def _report_failures(n_failed: int, n_resamples: int) -> None:
    if n_failed == n_resamples:
        raise ValueError(
            "None of the simulated samples could be fitted, so there is no p-value. The data have "
            "too few failures for this model; use a simpler one."
        )
    if n_failed:
        warn(
            f"{n_failed:,} of {n_resamples:,} simulated samples could not be fitted. The p-value "
            "rests on the others, which like the data could be."
        )
