"""Rank models by their held-out scores on the same folds."""

from collections import defaultdict
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from skbivlife._parallel import run_tasks
from skbivlife._utils import Array, Seed, check_count, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._unwrap import unwrap
from skbivlife.model_selection._comparison import Comparison
from skbivlife.model_selection._names import name_estimators
from skbivlife.model_selection._split import CensoredKFold
from skbivlife.model_selection._trials import Table, Trial, fit_whole, score_folds


def compare_models(
    estimators: Any,
    X: Any,
    censor: Any = None,
    *,
    cv: Any = 5,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> Comparison:
    """Rank models by their cross-validated score, on the same folds.

    A model that cannot be fitted is listed last, with its reason. The warnings of the fits are
    issued once, with the models' names, and kept in the table.

    Parameters
    ----------
    estimators : dict or list
        Estimators, or pipelines or searches that end in one; they are cloned. A list names them
        by their classes. All must have the same `resolution` and see the same times.
    X, censor : array-like
        As in `fit`.
    cv : int, splitter or iterable of (train, test), default=5
        An int is the number of folds of a `CensoredKFold`.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row. A `CensoredKFold` deals the copies one by one; any
        other splitter keeps them together.
    n_jobs : int, default=None
        The number of joblib workers. Each model is one task.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the folds, if `cv` is an int.

    Returns
    -------
    Comparison
        It prints as a table, and has ``best_``, ``best_estimator_`` and ``to_frame()``.

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator, WeinmanBVE, compare_models
    >>> from skbivlife.datasets import load_retinopathy
    >>> models = {"environment": LeeBVWEstimator(), "load": WeinmanBVE()}
    >>> compare_models(models, *load_retinopathy(return_X_y=True)).best_
    'environment'
    """
    models = name_estimators(estimators)
    if isinstance(cv, Integral):
        check_count("cv", cv, 2)
        cv = CensoredKFold(int(cv), random_state=random_state)
    elif not (hasattr(cv, "split") or np.iterable(cv)) or isinstance(cv, str):
        raise ValueError(f"cv must be a number of folds, a splitter or splits; got {cv!r}.")

    table = Table(X, censor, sample_weight)
    trials = _run({name: (fit_whole, model, table) for name, model in models.items()}, n_jobs)
    fitted = {name: trial for name, trial in trials.items() if not trial.refusal}
    if not fitted:
        raise ValueError(_reasons(trials))
    sample = _common_sample(fitted, table)

    table, weight, splits = _folds(cv, table, sample)
    tests = np.bincount(np.concatenate([test for _, test in splits]), minlength=weight.size)
    trials |= _run({n: (score_folds, t, table, splits, tests) for n, t in fitted.items()}, n_jobs)
    _repeat_warnings(trials)
    names, numbers = _rank(trials, weight * (tests > 0))
    return Comparison(
        {name: trials[name].estimator for name in names if name in fitted},
        names,
        numbers,
        [trials[name].note for name in names],
        f"Held-out score of a row, over {len(splits)} fold{'s' * (len(splits) > 1)} "
        "(higher is better)",
        _describe_ties(sample, trials[names[0]]),
    )


def _run(tasks: dict[Any, tuple[Any, ...]], n_jobs: int | None) -> dict[Any, Trial]:
    return dict(zip(tasks, run_tasks(tasks.values(), [1] * len(tasks), n_jobs), strict=True))


def _reasons(trials: dict[Any, Trial]) -> str:
    """Say why no model is left; a fault in the data, which all report, is told once."""
    names = defaultdict(list)
    for name, trial in trials.items():
        names[f"{trial.refusal}: {trial.reason}"].append(str(name))
    lines = (f"{', '.join(group)}. {reason}" for reason, group in names.items())
    return "\n".join(["No model could be ranked.", *lines])


def _common_sample(trials: dict[Any, Trial], table: Table) -> Sample:
    """Return the data as the models see them, refusing models whose scores mean other things."""
    first = None
    for name, trial in trials.items():
        model = unwrap(trial.estimator)
        final, sample = model.estimator, model.read(*table)
        first = first or (name, final.resolution, sample)
        clash = f"The scores of {first[0]} and {name} cannot be compared"
        if sample.time.shape != first[2].time.shape or not np.allclose(
            sample.time, first[2].time, rtol=1e-9, atol=0
        ):
            raise ValueError(
                f"{clash}: a pipeline gives them different times, and a score is per unit of "
                "time. Transform X beforehand, or give every model the same steps."
            )
        if final.resolution != first[1]:
            raise ValueError(
                f"{clash}: they have resolution={first[1]} and resolution={final.resolution}. "
                "It describes the data, so give every model the same."
            )
    assert first is not None
    return first[2]


def _folds(cv: Any, table: Table, sample: Sample) -> tuple[Table, Array, list[tuple[Array, Array]]]:
    """Return the table to split, the weight of each of its rows in the score, and the splits."""
    weight = sample.weight * sample.observed.any(axis=0)
    rows = np.flatnonzero(weight)
    if not isinstance(cv, CensoredKFold):
        every = np.arange(len(sample))
        splits = [(every[a], every[b]) for a, b in check_cv(cv).split(table.X, table.censor)]
        if not any(weight[test].any() for _, test in splits):
            raise ValueError("cv holds out no row with data; a generator of splits works once.")
        return table, weight, [(train, test) for train, test in splits if test.size]
    if table.weight is None:
        return table, weight, [(rows[a], rows[b]) for a, b in cv._split(sample.take(rows))]
    parts, weight, fold = cv._split_weights(sample.take(rows))
    splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(cv.n_splits)]
    return table.take(rows[parts])._replace(weight=weight), weight, splits


def _repeat_warnings(trials: dict[Any, Trial]) -> None:
    sources = defaultdict(list)
    for name, trial in trials.items():
        for warning in trial.warnings.values():
            sources[warning].append(str(name))
    for (message, category), names in sources.items():
        # The names go last, so that a filter on the start of a message still works.
        warn(f"{message} [{', '.join(names)}]", category)


def _rank(trials: dict[Any, Trial], weight: Array) -> tuple[list[Any], dict[str, Array]]:
    """Return the names, the best first, and the table's numbers in that order."""
    held = weight > 0
    weight, size = weight[held], weight.sum()
    scores = {name: t.scores[held] for name, t in trials.items() if t.scores is not None}
    rows = {name: dict(trial.criteria) for name, trial in trials.items()}
    means = {}
    for name, values in scores.items():
        if np.isfinite(values).all():
            means[name] = rows[name]["score"] = np.average(values, weights=weight)
        else:
            trials[name].refusal = "Not ranked"
            trials[name].reason = (
                f"{weight[~np.isfinite(values)].sum():g} held-out row(s) have no finite score "
                "under the fit to the other folds."
            )
    if not means:
        raise ValueError(_reasons(trials))
    # A model at its boundary equals the one nested in it but for rounding; AIC then decides.
    top = max(means.values())
    ranked = sorted(means, key=lambda name: (round(top - means[name], 8), rows[name]["aic"]))
    for name in ranked:
        gaps = scores[name] - scores[ranked[0]]
        gap = rows[name]["difference"] = np.average(gaps, weights=weight)
        if size > 1 + 1e-9:  # weights that sum to 1 are no counts
            variance = np.average((gaps - gap) ** 2, weights=weight) / (size - 1)
            rows[name]["standard_error"] = np.sqrt(variance)
    names = [*ranked, *(name for name in trials if name not in means)]
    titles = ["score", "difference", "standard_error", *trials[ranked[0]].criteria]
    return names, {key: np.array([rows[name].get(key, np.nan) for name in names]) for key in titles}


def _describe_ties(sample: Sample, trial: Trial) -> str:
    final, ties = unwrap(trial.estimator).estimator, sample.count(sample.tied)
    if final.resolution is not None:
        return f"Times are read as rounded, with resolution {final.resolution_:g}."
    if not ties:
        return ""
    low, high = (f"{step:.3g}" for step in (min(trial.resolutions), max(trial.resolutions)))
    return (
        f"Ties: {ties:,.10g}. Models without common shocks read them as rounding, with resolution "
        f"{low if low == high else f'{low} to {high}'} (the smallest gap between training times). "
        "If times were rounded more coarsely, give every model resolution=."
    )
