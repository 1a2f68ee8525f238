"""Goodness of fit, by parametric bootstrap."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._parallel import MOST_RESAMPLES, run_random, samples_a_task
from skbivlife._utils import Array, Seed, check_count, warn
from skbivlife.data._sample import Sample
from skbivlife.diagnostics._distances import Yardstick
from skbivlife.diagnostics._probabilities import RowModel
from skbivlife.diagnostics._result import CheckResult
from skbivlife.diagnostics._ties import count_ties
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import converged_fit, pose
from skbivlife.simulation._design import Censoring, Design, mimic

_TIE_WARNING_LEVEL = 0.05


def goodness_of_fit(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    n_resamples: int = 999,
    censoring: Censoring = "auto",
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> CheckResult:
    """Test whether a model fits, in its margins, its dependence and its ties.

    Each part is a distance between observed and expected counts. It is standardised by its
    values in samples that are simulated from the fit, censored as the data were, and fitted
    again. The statistic is the largest part, so the p-value allows for looking at several.

    Ties are read as the score reads them. A model without common shocks takes them for rounding,
    and is rejected only if there are more than it expects at its `resolution_`. Uneven
    visits make more ties than that, so give them as intervals, with `from_intervals`.

    For a regressor the margins and the dependence are those of the lifetimes divided by their
    time ratios. So this tests the family of distributions, and is weak against a wrong form of
    the covariates' effects; `compare_models` judges that.

    Parameters
    ----------
    estimator : estimator, pipeline or search
        Any model of pairs or of single lifetimes. It may be fitted or not, and is left as it is.
        A search's choice is made once, not in every resample.
    X, censor : array-like
        As in the estimator's `fit`, with intervals, late entry and masked causes; ``(Z, y)`` for
        a regressor.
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
        Whether to show a bar; this needs the extra ``progress``.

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
    fitted = Fitted(method, converged_fit(method, sample))
    yardstick = Yardstick.of(fitted, sample)
    design = mimic(sample, censoring, method.resolution, yardstick.tie_width)
    for message, category in fitted.estimate.warnings:
        warn(message, category)
    observed = yardstick.measure(method, fitted.estimate.theta, sample)

    task = partial(simulate_distances, fitted, design, yardstick)
    chunk = samples_a_task(len(design.sample))
    null = np.vstack(
        run_random(task, n_resamples, chunk, random_state, n_jobs, progress, "goodness of fit")
    )
    null = null[np.isfinite(null).all(axis=1)]
    n_failed = n_resamples - len(null)
    _report_failures(n_failed, n_resamples)

    # The data are standardised together with the resamples, which keeps them exchangeable.
    scores, largest = standardize(np.vstack([observed, null]))
    parts = {
        part: _ranked(line, part) for part, line in zip(yardstick.parts, scores.T, strict=True)
    }
    note = ""
    if yardstick.tie_width is not None:
        note = _report_ties(fitted, sample, yardstick.tie_width, parts["ties"].pvalue)
    title = f"Goodness of fit of {model_name} ({len(null):,} resamples"
    title += f"; {n_failed:,} failed)" if n_failed else ")"
    return replace(_ranked(largest, title), parts=parts, n_failed=n_failed, _note=note)


def simulate_distances(
    fitted: Fitted, design: Design, yardstick: Yardstick, count: int, rng: np.random.Generator
) -> Array:
    """Return the distances of simulated samples from their own fits; NaN where a fit fails."""
    method, estimate = fitted
    samples = design.replicate(method, estimate.theta, count, rng)
    thetas = method.refit_samples(samples, estimate)
    distances = np.full((count, len(yardstick.parts)), np.nan)
    for index in np.flatnonzero(~np.isnan(thetas).any(axis=1)):
        distances[index] = yardstick.measure(method, thetas[index], samples[index])
    return distances


def standardize(table: Array) -> tuple[Array, Array]:
    """Return each column in standard deviations from its mean, and the largest in each row."""
    spread = table.std(axis=0)
    varies = spread > 1e-9
    scores = np.divide(table - table.mean(axis=0), spread, out=np.zeros(table.shape), where=varies)
    return scores, scores[:, varies if varies.any() else slice(None)].max(axis=1)


def _ranked(scores: Array, method: str) -> CheckResult:
    """Return the result for the first score, which the others were simulated to match."""
    pvalue = float(np.mean(scores >= scores[0] - 1e-9))
    return CheckResult(float(scores[0]), pvalue, method, null_distribution=scores[1:])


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


def _report_ties(fitted: Fitted, sample: Sample, tie_width: float, pvalue: float) -> str:
    """Return a line on the ties that were read as rounding, and warn if they are too many."""
    method, estimate = fitted
    model = RowModel(method, estimate.theta, method.rounded(sample))
    seen, expected = count_ties(model, tie_width)
    note = (
        f"Both components failed together in {seen:g} of the pairs. This model has no common "
        f"shocks, and expects {expected:.1f} such ties from rounding at resolution {tie_width:.3g}."
    )
    if pvalue <= _TIE_WARNING_LEVEL and method.resolution is None:
        warn(
            f"{note} If times were rounded, give the estimator the step as resolution=. If "
            "failures were found at visits, give the visits with from_intervals. If times are "
            "exact, try MarshallOlkinBVW."
        )
    return note
