"""The table that `summary()` returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np

from skbivlife._interval import critical_value, wald_ends
from skbivlife._linalg import norms
from skbivlife._slopes import slopes_along
from skbivlife._text import html_table, text_table
from skbivlife._utils import Array, import_optional
from skbivlife.distributions._single import SingleDistribution
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._training import Training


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
        return {
            name: cells for name, cells in self._columns.items() if name != "note" or any(cells)
        }

    def __repr__(self) -> str:
        return "\n".join([*self._head, "", text_table(self._names, self._shown()), "", *self._foot])

    def _repr_html_(self) -> str:
        head, foot = ("<br>".join(map(escape, lines)) for lines in (self._head, self._foot))
        return f"<p>{head}</p>{html_table(self._names, self._shown())}<p>{foot}</p>"


def summarize(
    title: str,
    fitted: Fitted,
    training: Training,
    columns: Sequence[str] | None,
    aic: float,
    level: float,
) -> Summary:
    """Build the table for a fit; `columns` are the names of its components."""
    z = critical_value(level)
    method, estimate = fitted
    names, values, errors = _estimates(fitted)
    notes = ["boundary" if name in estimate.at_boundary else "" for name in names]
    for index in np.flatnonzero(errors == 0):
        by_boundary = estimate.at_boundary and names[index] == "kendall_tau"
        notes[index] = "boundary" if by_boundary else "fixed"
        errors[index] = np.nan
    ranges = (method.range_of(name, estimate) for name in names)
    low, high = np.array(list(map(_ends, values, z * errors, ranges))).T

    table = {"estimate": values, "standard_error": errors, "low": low, "high": high, "note": notes}
    head = [title, *_count_lines(training, columns)]
    foot = [f"log-likelihood {estimate.log_likelihood:.3f}, AIC {aic:.3f}", *_advice(fitted, level)]
    return Summary(head, names, table, foot)


def _estimates(fitted: Fitted) -> tuple[list[str], Array, Array]:
    """Return the names, values and standard errors of the parameters and derived quantities."""
    method, estimate = fitted
    parameters = set(method.names)
    one_shape = not {"shape1", "alpha1"} & parameters
    candidates = _derived(method.baseline(estimate.theta), one_shape)
    if method.has_covariates:  # the others depend on the row
        candidates = {name: value for name, value in candidates.items() if name == "kendall_tau"}
    derived = {
        name: value
        for name, value in candidates.items()
        if np.isfinite(value) and not {name, name.rstrip("12")} & parameters
    }

    def statistic(theta: Array) -> Array:
        nearby = _derived(method.baseline(theta), one_shape)
        return np.array([nearby[name] for name in derived])

    with np.errstate(all="ignore"):  # `fit` has warned of parameters beyond the range of floats
        values, root = fitted.parameter_root()
    derived_errors = np.full(len(derived), np.nan)
    if estimate.root is not None and derived:
        derived_errors = norms(slopes_along(statistic, estimate.theta, estimate.root))
    values = np.append(values, list(derived.values()))
    return [*method.names, *derived], values, np.append(norms(root), derived_errors)


def _advice(fitted: Fitted, level: float) -> list[str]:
    """Return the lines that say how far the intervals can be trusted."""
    method, estimate = fitted
    if estimate.root is None:
        return [f"No standard errors: {estimate.note}. Use confidence_interval."]
    lines = [f"{100 * level:g}% intervals by the delta method."]
    if estimate.at_boundary:
        return [*lines, "They hold the boundary fixed; use confidence_interval instead."]
    if method.has_threshold:
        return [*lines, "With a threshold they are often too short; use confidence_interval."]
    return [*lines, "For a bound to report, use confidence_interval."]


def _derived(distribution: Any, one_shape: bool) -> dict[str, float]:
    """Return the quantities that are easier to read than a model's own parameters."""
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


def _count_lines(training: Training, columns: Sequence[str] | None) -> list[str]:
    """Return the lines that describe the data."""
    is_pair = len(training.failures) == 2
    totals = [_count(training.rows, "row")] + [_count(training.ties, "tie")] * is_pair
    totals += _nonzero(
        (training.intervals, "failure in an interval", "failures in intervals"),
        (training.inspected, "system failure in an interval", "system failures in intervals"),
        (training.masked, "masked cause", "masked causes"),
        (training.late_entries, "late entry", "late entries"),
    )
    lines = [", ".join(totals)]
    for j, (failed, working) in enumerate(zip(training.failures, training.survivors, strict=True)):
        label = f"component {j + 1}" if is_pair else "units"
        if columns is not None:
            label += f" ({columns[j]})"
        lines.append(f"{label}: {_count(failed, 'failure')}, {_count(working, 'survivor')}")
    left_out = _nonzero(
        (training.empty_rows, "row without a time", "rows without a time"),
        (training.lost_failures, "failure whose time is missing", "failures whose time is missing"),
    )
    return [*lines, f"left out: {', '.join(left_out)}"] if left_out else lines


def _count(count: float, one: str, many: str | None = None) -> str:
    return f"{count:,.10g} {one if count == 1 else many or one + 's'}"


def _nonzero(*counts: tuple[float, str, str]) -> list[str]:
    return [_count(*count) for count in counts if count[0]]
