"""The true values that a study sets its estimates against."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._log_location_scale import LogLocationScale

# The argument is one of the distributions, which differ in their methods.
Function: TypeAlias = Callable[[Any], ArrayLike]


def true_statistics(
    statistic: Function | Mapping[str, Function], truth: object
) -> tuple[Callable[[object], Array], dict[str, float]]:
    """Return one function for all the statistics, and their true values by name."""
    functions = dict(statistic) if isinstance(statistic, Mapping) else {"statistic": statistic}
    if not functions or not all(map(callable, functions.values())):
        raise ValueError("statistic must be a function of a distribution, or a dict of such.")
    values: dict[str, float] = {}
    for name, function in functions.items():
        value = np.asarray(function(truth), dtype=float)
        if not np.isfinite(value).all():
            raise ValueError(f"{name} is {value} for the true distribution; it must be finite.")
        values |= {f"{name}[{i}]" if value.ndim else str(name): x for i, x in enumerate(value.flat)}
    return partial(_join, tuple(functions.values())), values


def _join(functions: tuple[Function, ...], distribution: object) -> Array:
    return np.concatenate([np.ravel(function(distribution)) for function in functions])


def true_parameters(truth: object, fitted: object, names: tuple[str, ...]) -> dict[str, float]:
    """Return the true values of those of a fit's parameters that mean the same in the truth."""
    same_class = type(truth) is type(fitted)
    same_copula = getattr(truth, "copula", None) == getattr(fitted, "copula", None)
    same_margins = getattr(truth, "margins", None) == getattr(fitted, "margins", None)
    values = {}
    for name in names:
        of_margins = name.startswith(("scale", "shape"))
        value = None
        if same_class and (same_margins if of_margins else same_copula):
            value = getattr(truth, name, None)
        if value is None and of_margins:
            value = _marginal_parameter(truth, fitted, name)
        if isinstance(value, float):
            values[name] = value
    return values


def _marginal_parameter(truth: object, fitted: object, name: str) -> float | None:
    """Return a scale or a shape of the true margins, if they are of the fitted family."""
    own = getattr(fitted, "marginals", [None])[0]
    family = type(own) if isinstance(own, LogLocationScale) else WeibullDistribution
    margins = [margin for margin in getattr(truth, "marginals", ()) if type(margin) is family]
    if len(margins) != 2:
        return None
    attribute = name.rstrip("12")
    first, second = (getattr(margin, attribute) for margin in margins)
    if name == attribute:
        return first if first == second else None
    return first if name.endswith("1") else second
