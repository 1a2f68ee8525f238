"""Simulation studies: how estimators and their intervals behave under a known truth."""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np
from sklearn.base import BaseEstimator

from skbivlife._interval import Alternative, Interval, critical_value
from skbivlife._parallel import MOST_RESAMPLES, run_random
from skbivlife._utils import Seed, check_count, check_option, warn
from skbivlife.estimators._regressor import AFTRegressor
from skbivlife.inference._bootstrap import bootstrap_ci
from skbivlife.inference._confidence import confidence_interval
from skbivlife.inference._delta import delta_method
from skbivlife.inference._profile import profile_ci
from skbivlife.model_selection._names import Estimators, layers, name_estimators
from skbivlife.model_selection._replicates import Experiment, Outcome
from skbivlife.model_selection._study_result import Study, summarize
from skbivlife.model_selection._truth import Function, true_statistics
from skbivlife.simulation._design import CensoringFunction, Sampler

_REPLICATES_A_TASK = 25
_INTERVALS: dict[str | None, Callable[..., Interval] | None] = {
    "confidence_interval": confidence_interval,
    "delta": delta_method,
    "profile": profile_ci,
    "bootstrap": bootstrap_ci,
    None: None,
}
_BOUNDS = {"two-sided": "", "greater": "; lower bounds", "less": "; upper bounds"}


def simulation_study(
    distribution: Sampler,
    estimators: BaseEstimator | Estimators,
    n_samples: int,
    *,
    censoring: CensoringFunction | None = None,
    statistic: Function | Mapping[str, Function] | str | None = None,
    interval: str | Callable[..., Interval] | None = "delta",
    n_replicates: int = 1000,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> Study:
    """Measure the bias, error, coverage and failures of estimators on simulated tests.

    All estimators see the same samples. Their errors and warnings are counted, not raised.

    Parameters
    ----------
    distribution : one of `skbivlife.distributions`
        The truth.
    estimators : estimator, list or dict
        Pipelines and searches too; a dict gives the names.
    n_samples : int
        The number of units, or pairs, in each sample.
    censoring : callable, default=None
        Takes complete lifetimes and returns ``(X, censor)``, as ``lambda X: censor_type1(X, 100)``
        does. If it has an argument `rng`, it gets a random generator. None is complete data.
    statistic : callable, dict of callables or str, default=None
        Functions of a distribution, or the name of a parameter. None means all the
        parameters that the truth has too.
    interval : str, callable or None, default="delta"
        The intervals whose coverage is measured: "confidence_interval", "delta", "profile" or
        "bootstrap". A function is called as `profile_ci` is, as in
        ``functools.partial(bootstrap_ci, n_resamples=499)``.
    n_replicates : int, default=1000
        The number of samples.
    confidence_level : float, default=0.95
        The level of the intervals, or of the one-sided bounds.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" studies lower bounds, and "less" upper bounds.
    n_jobs : int, default=None
        The number of joblib workers. It does not change the result.
    random_state : int, Generator, RandomState or None, default=None
        The seed.
    progress : bool, default=False
        Whether to show a bar; this needs the extra ``progress``.

    Returns
    -------
    Study
        It prints as a table, and has `table`, `estimates`, `messages` and ``to_frame()``.

    Examples
    --------
    >>> from skbivlife import WeinmanBVE, simulation_study
    >>> from skbivlife.distributions import WeinmanDistribution
    >>> truth = WeinmanDistribution(theta0=2, theta1=3)
    >>> study = simulation_study(truth, WeinmanBVE(), 100, n_replicates=50, random_state=0)
    >>> print(f"{study.table['WeinmanBVE', 'theta0']['rmse']:.1f}")
    0.2
    """
    critical_value(confidence_level, alternative)
    check_count("n_samples", n_samples, 1, 100_000_000)
    check_count("n_replicates", n_replicates, 2, MOST_RESAMPLES)
    if not hasattr(distribution, "rvs") or not (censoring is None or callable(censoring)):
        raise TypeError(
            "distribution must be one of skbivlife.distributions, and censoring None or a function "
            f"of complete lifetimes; got {distribution!r} and {censoring!r}."
        )
    if not callable(interval):
        check_option("interval", interval, tuple(_INTERVALS))
        interval = _INTERVALS[interval]
    models = name_estimators([estimators] if isinstance(estimators, BaseEstimator) else estimators)
    if any(isinstance(layers(model)[-1], AFTRegressor) for model in models.values()):
        raise ValueError(
            "A study draws every row from one distribution, so it has no covariates for an "
            "AFTRegressor. Draw a planned test with a fitted regressor's sample(Z)."
        )
    parameter = statistic if isinstance(statistic, str) else None
    function = None
    truth: dict[str, float] = {}
    if statistic is not None and not isinstance(statistic, str):
        function, truth = true_statistics(statistic, distribution)
    experiment = Experiment(
        distribution,
        n_samples,
        censoring,
        models,
        function,
        truth,
        interval,
        confidence_level,
        alternative,
    )
    parts = run_random(
        experiment.run, n_replicates, _REPLICATES_A_TASK, random_state, n_jobs, progress, "study"
    )

    title = f"{n_replicates:,} samples of {n_samples:,}, with Monte Carlo errors in brackets"
    if interval is not None:
        title += _BOUNDS[alternative]
    study = Study({}, {}, {}, title)
    for name in models:
        outcomes = [outcome for part in parts for outcome in part[name]]
        _add_outcomes(study, name, outcomes, parameter, interval is not None)
    if parameter and not study.table:
        raise ValueError(
            f"statistic={parameter!r} is no parameter of both the truth and an estimator."
        )
    return study


def _add_outcomes(
    study: Study, name: str, outcomes: list[Outcome], parameter: str | None, has_intervals: bool
) -> None:
    """Enter one estimator's rows and messages; with `parameter`, that row alone."""
    counts = Counter(message for outcome in outcomes for message in outcome.messages)
    study.messages.update({(name, message): count for message, count in counts.most_common()})
    statistics = dict.fromkeys(key for outcome in outcomes for key in outcome.rows)
    if not statistics:
        warn(f"{name} could not be fitted to any sample: {counts.most_common(1)[0][0]}")
    for key in statistics:
        if parameter not in (None, key):
            continue
        rows = [outcome.rows.get(key, (np.nan,) * 4) for outcome in outcomes]
        truth, estimates, low, high = np.transpose(rows)
        study.table[name, key] = summarize(np.nanmax(truth), estimates, low, high, has_intervals)
        study.estimates[name, key] = estimates
