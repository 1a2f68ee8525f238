"""Simulation studies: how estimators and their intervals behave under a known truth."""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from sklearn.base import clone

from skbivlife._interval import critical_value
from skbivlife._parallel import MOST_RESAMPLES, recorded_warnings, run_random
from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, Seed, check_count, check_option, import_optional, warn
from skbivlife.distributions import WeibullDistribution
from skbivlife.estimators._unwrap import unwrap
from skbivlife.inference._bootstrap import bootstrap_ci
from skbivlife.inference._delta import delta_method
from skbivlife.inference._profile import profile_ci
from skbivlife.model_selection._names import name_estimators
from skbivlife.simulation._design import apply_censoring

_CHUNK = 25


def _delta(estimator: Any, X: Any, censor: Any, **options: Any) -> Any:
    return delta_method(estimator, **options)


_INTERVALS: dict[Any, Any] = {
    "delta": _delta,
    "profile": profile_ci,
    "bootstrap": bootstrap_ci,
    None: None,
}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `simulation_study`.

    Attributes
    ----------
    table : dict
        For each ``(estimator, statistic)``, a dict of `truth`, `bias`, `rmse`, `coverage`,
        `failed` and `no_interval`. The last two are shares of the replicates, which the other
        figures leave out. Each ``*_se`` is a Monte Carlo standard error.
    estimates : dict
        For each ``(estimator, statistic)``, the estimates; NaN where the fit failed.
    messages : dict
        For each ``(estimator, first words of an error or a warning)``, how often it came.
    """

    table: dict[tuple[str, str], dict[str, float]]
    estimates: dict[tuple[str, str], Array]
    messages: dict[tuple[str, str], int]
    _title: str

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame, indexed by estimator and statistic."""
        frame = import_optional("pandas", "pandas").DataFrame.from_dict(self.table, "index")
        return frame.rename_axis(["estimator", "statistic"])

    def _parts(self) -> tuple[list[str], dict[str, Any], list[str]]:
        rows = list(self.table.values())
        columns: dict[str, Any] = {"truth": [row["truth"] for row in rows]}
        for name in ("bias", "rmse", "coverage", "failed", "no_interval"):
            if name in ("bias", "rmse") or any(row[name] > 0 for row in rows):
                columns[name] = [f"{row[name]:.3g} ({row[name + '_se']:.2g})" for row in rows]
        notes = [
            f"{name}, {count:,} times: {text}" for (name, text), count in self.messages.items()
        ]
        return [f"{name}: {key}" for name, key in self.table], columns, notes

    def __repr__(self) -> str:
        names, columns, notes = self._parts()
        return "\n".join([self._title, text_table(names, columns), *notes])

    def _repr_html_(self) -> str:
        names, columns, notes = self._parts()
        foot = "<br>".join(map(escape, notes))
        return f"<p>{self._title}</p>{html_table(names, columns)}<p>{foot}</p>"


def simulation_study(
    distribution: Any,
    estimators: Any,
    n_samples: int,
    *,
    censoring: Callable[..., Any] | None = None,
    statistic: Any = None,
    interval: Any = "delta",
    n_replicates: int = 1000,
    confidence_level: float = 0.95,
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
    interval : {"delta", "profile", "bootstrap"}, callable or None, default="delta"
        The intervals whose coverage is measured. A function is called as `profile_ci` is, as in
        ``functools.partial(bootstrap_ci, n_resamples=499)``.
    n_replicates : int, default=1000
        The number of samples.
    confidence_level : float, default=0.95
        The level of the intervals.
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
    critical_value(confidence_level)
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
    estimators = name_estimators([estimators] if hasattr(estimators, "fit") else estimators)
    only, truth = None, None
    if isinstance(statistic, str):
        only, statistic = statistic, None
    elif statistic is not None:
        statistic, truth = _as_vector(statistic, distribution)
    trial = _Trial(distribution, n_samples, censoring, statistic, truth, interval, confidence_level)

    def task(count: int, rng: np.random.Generator) -> list[dict[str, Any]]:
        return [trial.run(estimators, rng) for _ in range(count)]

    parts = run_random(task, n_replicates, _CHUNK, random_state, n_jobs, progress, "study")
    table, estimates = {}, {}
    messages: dict[tuple[str, str], int] = {}
    for name in estimators:
        outcomes, notes = zip(*(row[name] for part in parts for row in part), strict=True)
        counts = Counter(text for texts in notes for text in texts)
        messages |= {(name, text): count for text, count in counts.most_common()}
        if not any(outcomes):
            warn(f"{name} could not be fitted to any sample: {counts.most_common(1)[0][0]}")
        for key in dict.fromkeys(key for outcome in outcomes for key in outcome):
            if only not in (None, key):
                continue
            true, values, low, high = np.array([each.get(key, [np.nan] * 4) for each in outcomes]).T
            table[name, key] = _figures(np.nanmax(true), values, low, high, interval is not None)
            estimates[name, key] = values
    if only and not table:
        raise ValueError(f"statistic={only!r} is no parameter of both the truth and an estimator.")
    title = f"{n_replicates:,} samples of {n_samples:,}, with Monte Carlo errors in brackets"
    return Study(table, estimates, messages, title)


def _as_vector(statistic: Any, distribution: Any) -> tuple[Callable[[Any], Array], dict[str, Any]]:
    """Return one function for all the statistics, and their named true values."""
    named = dict(statistic) if isinstance(statistic, Mapping) else {"statistic": statistic}
    if not named or not all(map(callable, named.values())):
        raise ValueError("statistic must be a function of a distribution, or a dict of such.")
    truth: dict[str, Any] = {}
    for name, function in named.items():
        value = np.asarray(function(distribution), dtype=float)
        if not np.isfinite(value).all():
            raise ValueError(f"{name} is {value} for the true distribution; it must be finite.")
        truth |= {f"{name}[{i}]" if value.ndim else str(name): x for i, x in enumerate(value.flat)}
    return lambda d: np.concatenate([np.ravel(f(d)) for f in named.values()]), truth


@dataclass(frozen=True)
class _Trial:
    """One replicate: a sample, and what each estimator makes of it."""

    distribution: Any
    n_samples: int
    censoring: Callable[..., Any] | None
    statistic: Callable[[Any], Array] | None
    truth: dict[str, Any] | None
    interval: Callable[..., Any] | None
    level: float

    def run(self, estimators: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        X, censor = self.distribution.rvs(self.n_samples, rng), False
        if self.censoring is not None:
            X, censor = apply_censoring(self.censoring, X, rng)
        seed, results = int(rng.integers(2**32)), {}
        for name, estimator in estimators.items():
            errors: list[Any] = []
            with recorded_warnings() as caught:
                outcome = self._outcome(clone(estimator), X, censor, seed, errors)
            said = [*errors, *(warning.message for warning in caught)]
            results[name] = outcome, list(dict.fromkeys(map(_first_words, said)))
        return results

    def _outcome(self, model: Any, X: Any, censor: Any, seed: int, errors: list[Any]) -> Any:
        """Return each statistic's truth, estimate and ends; nothing if the fit fails."""
        try:
            fitted = unwrap(model.fit(X, censor))
        except ValueError as error:
            errors.append(error)
            return {}
        final, seen = fitted.estimator, fitted.transform(X)
        if seen is not X and not np.array_equal(np.ravel(seen), np.ravel(X), equal_nan=True):
            raise ValueError(
                "A pipeline step changes the times, so its estimates cannot be compared with the "
                "truth. Give the distribution in the final unit, and leave that step out."
            )
        if not final.converged_:
            return {}
        if self.statistic is None or self.truth is None:
            values, truth = final.params_, _true_parameters(self.distribution, final)
        else:
            truth = self.truth
            values = dict(zip(truth, self.statistic(final.distribution_), strict=True))
        ends = np.full((len(values), 2), np.nan)
        if self.interval is not None:
            options = {"statistic": self.statistic, "confidence_level": self.level}
            if "random_state" in inspect.signature(self.interval).parameters:
                options["random_state"] = seed
            try:
                result = self.interval(model, X, censor, **options)
                ends = np.column_stack([np.ravel(result.low), np.ravel(result.high)])
            except ValueError as error:
                errors.append(error)
        rows = zip(values.items(), ends, strict=True)
        return {key: [truth[key], x, *both] for (key, x), both in rows if key in truth}


def _true_parameters(truth: Any, model: Any) -> dict[str, float]:
    """Return the true values of those of a model's parameters that the truth has."""
    same_family, found = type(truth) is type(model.distribution_), {}
    margins = [m for m in getattr(truth, "marginals", ()) if isinstance(m, WeibullDistribution)]
    for name in model.params_:
        value = getattr(truth, name, None) if same_family else None
        if value is None and len(margins) == 2 and name[:5] in ("scale", "shape"):
            both = [getattr(margin, name[:5]) for margin in margins]
            value = both[int(name[5]) - 1] if name[5:] else both[0] if both[0] == both[1] else None
        if isinstance(value, float):
            found[name] = value
    if not found:
        raise ValueError(
            f"{type(model).__name__} has no parameter in common with {truth!r}. Compare them on "
            "a statistic, such as statistic=lambda d: d.kendall_tau()."
        )
    return found


def _first_words(message: Any) -> str:
    """Return a message's first sentence without its numbers, so that like ones are counted."""
    sentence = re.split(r"(?<=\.)\s", str(message).strip(), maxsplit=1)[0]
    return re.sub(r"(?<![\w.])-?\d([\d,.]*\d)?(e[-+]?\d+)?", "#", sentence)


def _figures(truth: float, values: Array, low: Array, high: Array, asked: bool) -> dict[str, float]:
    def mean(name: str, x: Array) -> dict[str, float]:
        if x.size < 2:
            return {name: np.nan, f"{name}_se": np.nan}
        return {name: float(x.mean()), f"{name}_se": float(x.std(ddof=1) / np.sqrt(x.size))}

    fitted, bounded = ~np.isnan(values), ~np.isnan(low + high)
    errors = values[fitted] - truth
    unit = abs(errors).max(initial=0.0) or 1.0  # keeps the squares within the range of floats
    bias, square = mean("bias", errors / unit), mean("rmse", (errors / unit) ** 2)
    rmse = square["rmse"] ** 0.5
    return {
        "truth": float(truth),
        **{name: float(unit * x) for name, x in bias.items()},
        "rmse": float(unit * rmse),
        "rmse_se": float(unit * square["rmse_se"] / (2 * rmse or 1.0)),
        **mean("coverage", ((low <= truth) & (truth <= high))[bounded]),
        **mean("failed", ~fitted),
        **mean("no_interval", fitted & ~bounded & asked),
    }
