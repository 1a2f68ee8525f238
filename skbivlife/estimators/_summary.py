"""The table that `summary()` returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np

from skbivlife._interval import critical_value, wald_ends
from skbivlife._linalg import norms
from skbivlife._slopes import slopes_along
from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, import_optional
from skbivlife.data._sample import Sample
from skbivlife.distributions._single import SingleDistribution
from skbivlife.estimators._fitted import Fitted


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A fit's counts and estimates, for a terminal or a notebook."""

    _head: list[str]
    _names: list[str]
    _columns: dict[str, Any]
    _foot: list[str]

    def to_frame(self) -> Any:
        """Return the estimates as a pandas DataFrame."""
        return import_optional("pandas", "pandas").DataFrame(self._columns, self._names)

    def _extended(
        self, derive: Callable[[dict[str, Any]], dict[str, Any]], foot: list[str]
    ) -> "Summary":
        """Return this summary with further columns, derived from its own, and closing lines."""
        columns = self._columns | derive(self._columns)
        columns["note"] = columns.pop("note")
        return replace(self, _columns=columns, _foot=self._foot + foot)

    def _shown(self) -> dict[str, Any]:
        return {name: c for name, c in self._columns.items() if name != "note" or any(c)}

    def __repr__(self) -> str:
        return "\n".join([*self._head, "", text_table(self._names, self._shown()), "", *self._foot])

    def _repr_html_(self) -> str:
        head, foot = ("<br>".join(map(escape, lines)) for lines in (self._head, self._foot))
        return f"<p>{head}</p>{html_table(self._names, self._shown())}<p>{foot}</p>"


def describe_sample(sample: Sample) -> dict[str, Any]:
    """Return the counts that an estimator keeps of its training data."""
    failures = [sample.count(failed) for failed in sample.failed]
    survivors = [sample.count(alive) for alive in sample.observed & ~sample.failed]
    ranged = 0.0 if sample.upper is None else sum(map(sample.count, sample.failed & ~sample.exact))
    late = 0.0 if sample.entry is None else sample.count(sample.entry.any(axis=0))
    return {
        "rows": float(sample.weight.sum()),
        "failures": failures,
        "survivors": survivors,
        "ties": sample.count(sample.tied),
        "intervals": ranged,
        "late entries": late,
        "censored": bool(sum(survivors) + ranged + late),
    }


def summarize(
    title: str, fitted: Fitted, counts: dict[str, Any], columns: Any, aic: float, level: float
) -> Summary:
    """Build the table for a fit, given `describe_sample` of its data."""
    z, estimate, known = critical_value(level), fitted.estimate, fitted.method.names
    one_shape = not {"shape1", "alpha1"} & set(known)
    baseline = fitted.method.baseline
    everything = _derived(baseline(estimate.theta), one_shape)
    if fitted.method.has_covariates:  # the others depend on the row
        everything = {name: value for name, value in everything.items() if name == "kendall_tau"}
    derived = {
        name: value
        for name, value in everything.items()
        if np.isfinite(value) and not {name, name.rstrip("12")} & set(known)
    }

    def statistic(theta: Array) -> Array:
        nearby = _derived(baseline(theta), one_shape)
        return np.array([nearby[name] for name in derived])

    with np.errstate(all="ignore"):  # `fit` has warned of parameters beyond the range of floats
        values, root = fitted.parameter_root()
    names, values = [*known, *derived], np.append(values, list(derived.values()))
    errors = np.append(norms(root), np.full(len(derived), np.nan))
    if estimate.root is not None and derived:
        errors[len(known) :] = norms(slopes_along(statistic, estimate.theta, estimate.root))
    notes = ["boundary" if name in estimate.at_boundary else "" for name in names]
    for index in np.flatnonzero(errors == 0):
        by_boundary = estimate.at_boundary and names[index] == "kendall_tau"
        notes[index] = "boundary" if by_boundary else "fixed"
        errors[index] = np.nan
    ranges = (fitted.method.range_of(name, estimate) for name in names)
    low, high = np.array(list(map(_ends, values, z * errors, ranges))).T

    table = {"estimate": values, "standard_error": errors, "low": low, "high": high, "note": notes}
    foot = [f"log-likelihood {estimate.log_likelihood:.3f}, AIC {aic:.3f}"]
    if estimate.root is None:
        foot.append(f"No standard errors: {estimate.note}. Use bootstrap_ci.")
    else:
        foot.append(f"{100 * level:g}% intervals by the delta method, each inside its range.")
        if estimate.at_boundary:
            foot.append("They hold the boundary fixed; use profile_ci or bootstrap_ci instead.")
        elif fitted.method.has_threshold:
            foot.append("With a threshold they are often too short; report profile_ci instead.")
    return Summary([title, *_count_lines(counts, columns)], names, table, foot)


def _derived(distribution: Any, one_shape: bool) -> dict[str, float]:
    """Return what an engineer thinks in."""
    if isinstance(distribution, SingleDistribution):
        return {"b10_life": distribution.b_life(0.1), "mttf": distribution.mttf()}
    first, second = distribution.marginals
    if not hasattr(first, "scale"):
        values = dict(zip(("mean1", "mean2"), distribution.mean(), strict=True))
    elif one_shape:
        values = {"scale1": first.scale, "scale2": second.scale, "shape": first.shape}
    else:
        values = {"scale1": first.scale, "scale2": second.scale}
        values |= {"shape1": first.shape, "shape2": second.shape}
    return values | {"kendall_tau": distribution.kendall_tau()}


def _ends(value: float, margin: float, limits: tuple[float, float]) -> Array:
    """Return a Wald interval on a scale that keeps it within the limits."""
    low, high = limits
    if not (np.isfinite(margin) and low < value < high):
        return np.full(2, np.nan)
    if high == np.inf and low > -np.inf:
        return low + np.array(wald_ends(value - low, margin, "log"))
    if low == -np.inf:
        return np.minimum([value - margin, value + margin], high)
    width = high - low
    return low + width * np.array(wald_ends((value - low) / width, margin / width, "logit"))


def _count_lines(counts: dict[str, Any], columns: Any) -> list[str]:
    def show(count: float, one: str, many: str) -> str:
        return f"{count:,.10g} {one if count == 1 else many}"

    pair = len(counts["failures"]) == 2
    first = [show(counts["rows"], "row", "rows")]
    if pair:
        first.append(show(counts["ties"], "tie", "ties"))
    if counts["intervals"]:
        first.append(show(counts["intervals"], "failure in an interval", "failures in intervals"))
    if counts["late entries"]:
        first.append(show(counts["late entries"], "late entry", "late entries"))
    lines = [", ".join(first)]
    for j, (failed, alive) in enumerate(zip(counts["failures"], counts["survivors"], strict=True)):
        label = (f"component {j + 1}" if pair else "units") + (
            "" if columns is None else f" ({columns[j]})"
        )
        fates = show(failed, "failure", "failures"), show(alive, "survivor", "survivors")
        lines.append(f"{label}: {', '.join(fates)}")
    return lines
