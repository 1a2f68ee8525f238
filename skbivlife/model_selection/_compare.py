"""Rank models by their held-out scores on the same folds."""

from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator, GroupKFold, check_cv

from skbivlife._parallel import Task, run_tasks
from skbivlife._utils import Array, Seed, as_generator, check_count, warn
from skbivlife.data._alignment import check_aligned
from skbivlife.data._sample import Sample
from skbivlife.data._target import is_target
from skbivlife.estimators._unwrap import unwrap
from skbivlife.model_selection import _ranking as ranking
from skbivlife.model_selection._comparison import Comparison
from skbivlife.model_selection._names import Estimators, name_estimators
from skbivlife.model_selection._split import CensoredKFold, with_row_numbers
from skbivlife.model_selection._trials import Splits, Table, Trial, fit_whole, score_folds

Splitter: TypeAlias = BaseCrossValidator | Iterable[tuple[ArrayLike, ArrayLike]]


def compare_models(
    estimators: Estimators,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    cv: int | Splitter = 5,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    progress: bool = False,
) -> Comparison:
    """Rank models by their cross-validated score, on the same folds.

    A model that cannot be fitted is listed last, with its reason. The warnings of the fits are
    issued once, with the models' names, and kept in the table. Below the table it says which
    models are within noise of the best, and whether ties decide the winner.

    Parameters
    ----------
    estimators : dict or list
        Estimators, or pipelines or searches that end in one; they are cloned. A list names them
        by their classes. All must have the same `resolution` and see the same times.
    X, censor : array-like
        As in `fit`. For regressors they are the covariates and the target, ``(Z, y)``; a plain
        estimator among them is fitted to `y` alone.
    cv : int, splitter or iterable of (train, test), default=5
        An int is the number of folds of a `CensoredKFold`, or with `groups` of a shuffled
        `GroupKFold`.
    groups : array-like of shape (n,), default=None
        The batch, site or other group of each row, for the splitter. The standard errors then
        treat groups, and not rows, as independent.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row. A `CensoredKFold` deals the copies one by one; any
        other splitter keeps them together.
    n_jobs : int, default=None
        The number of joblib workers. Each model is one task.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the folds, if `cv` is an int.
    progress : bool, default=False
        Whether to show a bar; this needs the extra ``progress``.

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
    splitter = _splitter(cv, groups is not None, random_state)
    check_aligned(X=X, groups=groups)
    table = Table(X, censor, sample_weight)

    def run(tasks: dict[str, Task], label: str) -> dict[str, Trial]:
        results = run_tasks(tasks.values(), [1] * len(tasks), n_jobs, progress, label)
        return dict(zip(tasks, results, strict=True))

    trials = run({name: (fit_whole, model, table) for name, model in models.items()}, "fits")
    fitted = {name: trial for name, trial in trials.items() if not trial.refusal}
    if not fitted:
        raise ValueError(ranking.explain_refusals(trials))
    sample = _common_sample(fitted, table)
    group_numbers = None if groups is None else _number_groups(groups, len(sample))

    table, sample, splits = _folds(splitter, table, sample, groups)
    held_out = np.bincount(np.concatenate([test for _, test in splits]), minlength=len(sample))
    trials |= run(
        {name: (score_folds, fitted[name], table, splits, held_out) for name in fitted}, "folds"
    )
    _repeat_warnings(trials)

    counted = (held_out > 0) & sample.observed.any(axis=0)
    rows = ranking.HeldOut(sample.weight * counted, group_numbers)
    scores = ranking.finite_scores(trials, rows)
    names = ranking.rank(trials, scores, rows) + [name for name in trials if name not in scores]
    rival = ranking.winner_without_ties(names[0], trials, scores, rows, sample)
    ranking.warn_of_free_ties(names[: len(scores)], trials, sample)
    n_folds = f"{len(splits)} fold{'s' * (len(splits) > 1)}"
    return Comparison(
        {name: trials[name].estimator for name in names if name in fitted},
        names,
        ranking.tabulate(names, trials, scores, rows),
        [trials[name].note for name in names],
        f"Held-out score of a row, over {n_folds} (higher is better)",
        ranking.describe_ties(sample, trials[names[0]], rival),
        decided_by_ties_=rival is not None,
    )


def _splitter(cv: int | Splitter, has_groups: bool, random_state: Seed) -> Splitter:
    if isinstance(cv, Integral):
        check_count("cv", cv, 2)
        if not has_groups:
            return CensoredKFold(int(cv), random_state=random_state)
        seed = int(as_generator(random_state).integers(2**32))
        return GroupKFold(int(cv), shuffle=True, random_state=seed)
    if not (hasattr(cv, "split") or isinstance(cv, Iterable)) or isinstance(cv, str):
        raise ValueError(f"cv must be a number of folds, a splitter or splits; got {cv!r}.")
    if has_groups and isinstance(cv, CensoredKFold):
        raise ValueError(
            "CensoredKFold does not keep groups together. With groups=, give cv as a number of "
            "folds or as a GroupKFold."
        )
    return cv


def _number_groups(groups: ArrayLike, n_rows: int) -> Array:
    labels = np.asarray(groups)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups has shape {labels.shape}, and X has {n_rows:,} rows. Give one label a row."
        )
    return np.unique(labels.astype(str), return_inverse=True)[1]


def _common_sample(trials: dict[str, Trial], table: Table) -> Sample:
    """Return the data as the models see them, refusing models whose scores mean other things."""

    def view(trial: Trial) -> tuple[Sample, float | None]:
        model = unwrap(trial.estimator)
        return model.read(*table.for_model(trial.estimator)), model.fit.method.resolution

    first, *others = trials
    common, resolution = view(trials[first])
    for name in others:
        sample, own_resolution = view(trials[name])
        clash = f"The scores of {first} and {name} cannot be compared"
        if sample.time.shape != common.time.shape or not np.allclose(
            sample.time, common.time, rtol=1e-9, atol=0
        ):
            raise ValueError(
                f"{clash}: a pipeline gives them different times, and a score is per unit of "
                "time. Transform X beforehand, or give every model the same steps."
            )
        if own_resolution != resolution:
            raise ValueError(
                f"{clash}: they have resolution={resolution} and resolution={own_resolution}. "
                "It describes the data, so give every model the same."
            )
    return with_row_numbers(common) if is_target(table.censor) else common


def _folds(
    cv: Splitter, table: Table, sample: Sample, groups: ArrayLike | None
) -> tuple[Table, Sample, Splits]:
    """Return the table to split, its checked rows and the splits.

    A `CensoredKFold` deals out the copies of weighted rows, so those are cut into parts.
    """
    has_data = sample.observed.any(axis=0) & (sample.weight > 0)
    if not isinstance(cv, CensoredKFold):
        positions = np.arange(len(sample))
        given = check_cv(cv).split(table.X, table.censor, groups)
        splits = [(positions[train], positions[test]) for train, test in given]
        if not any(has_data[test].any() for _, test in splits):
            raise ValueError("cv holds out no row with data; a generator of splits works once.")
        return table, sample, [(train, test) for train, test in splits if test.size]
    rows = np.flatnonzero(has_data)
    if table.weight is None:
        splits = [(rows[train], rows[test]) for train, test in cv._split(sample.take(rows))]
        return table, sample, splits
    parts, weight, fold = cv._split_weights(sample.take(rows))
    splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(cv.n_splits)]
    rows = rows[parts]
    return table.take(rows)._replace(weight=weight), sample.take(rows).reweighted(weight), splits


def _repeat_warnings(trials: dict[str, Trial]) -> None:
    sources = defaultdict(list)
    for name, trial in trials.items():
        for warning in trial.warnings.values():
            sources[warning].append(str(name))
    for (message, category), names in sources.items():
        # The names go last, so that a filter on the start of a message still works.
        warn(f"{message} [{', '.join(names)}]", category)
