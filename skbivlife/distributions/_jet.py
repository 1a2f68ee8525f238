"""Exact first and second derivatives, carried through a formula by the chain rule.

A model's formula is written once with the functions here. Given arrays they return arrays;
given jets they return the derivatives as well.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.polynomial.polynomial import polyder
from scipy import special

from skbivlife._utils import Array
from skbivlife.distributions._base import Floats

Value: TypeAlias = Any  # a number, an array or a Jet
Flags: TypeAlias = Any  # one boolean or an array of them
Key = TypeVar("Key", int, tuple[int, int])  # of a first derivative or a second


class Jet:
    """A value with its gradient and upper Hessian; derivatives that are zero are absent."""

    __slots__ = ("grad", "hess", "value")
    __array_ufunc__ = None  # makes NumPy defer to the reflected operators

    def __init__(
        self, value: Floats, grad: dict[int, Floats], hess: dict[tuple[int, int], Floats]
    ) -> None:
        self.value = value
        self.grad = grad
        self.hess = hess

    def __add__(self, other: Value) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.grad, self.hess)
        return Jet(
            self.value + other.value, _merge(self.grad, other.grad), _merge(self.hess, other.hess)
        )

    def __mul__(self, other: Value) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, _scale(self.grad, other), _scale(self.hess, other))
        grad = _merge(_scale(self.grad, other.value), _scale(other.grad, self.value))
        hess = _merge(_scale(self.hess, other.value), _scale(other.hess, self.value))
        for i, left in self.grad.items():
            for j, right in other.grad.items():
                key = (i, j) if i < j else (j, i)
                cross = 2 * left * right if i == j else left * right
                hess[key] = hess[key] + cross if key in hess else cross
        return Jet(self.value * other.value, grad, hess)

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Value) -> "Jet":
        return self + -other

    def __rsub__(self, other: Value) -> "Jet":
        return -self + other

    def __truediv__(self, other: Value) -> "Jet":
        return self * (1 / other)

    def __rtruediv__(self, other: Value) -> "Jet":
        inverse = 1 / self.value
        ratio = self.chain(inverse, -inverse * inverse, 2 * inverse**3)
        return ratio * other

    __radd__ = __add__
    __rmul__ = __mul__

    def chain(self, value: Floats, first: Floats, second: Floats) -> "Jet":
        """Apply a function that has this value and these derivatives here."""
        hess = _scale(self.hess, first)
        for i, left in _scale(self.grad, second).items():
            for j, right in self.grad.items():
                if i <= j:
                    hess[i, j] = hess[i, j] + left * right if (i, j) in hess else left * right
        return Jet(value, _scale(self.grad, first), hess)


def _scale(entries: dict[Key, Floats], factor: Floats) -> dict[Key, Floats]:
    return {key: entry * factor for key, entry in entries.items()}


def _merge(first: dict[Key, Floats], second: dict[Key, Floats]) -> dict[Key, Floats]:
    total = dict(first)
    for key, entry in second.items():
        total[key] = total[key] + entry if key in total else entry
    return total


def variable(value: Floats, index: int) -> Jet:
    """Return the variable with this index."""
    return Jet(value, {index: 1.0}, {})


def lift(x: Value) -> Jet:
    """Return `x` as a jet; a constant has no derivatives."""
    return x if isinstance(x, Jet) else Jet(x, {}, {})


def value_of(x: Value) -> Floats:
    """Return `x` without its derivatives."""
    return x.value if isinstance(x, Jet) else x


def entries(x: Value, n_variables: int) -> list[Floats]:
    """List the value, the gradient and the upper Hessian, row by row."""
    x = lift(x)
    indices = range(n_variables)
    hess = [x.hess.get((i, j), 0.0) for i in indices for j in indices[i:]]
    return [x.value, *(x.grad.get(i, 0.0) for i in indices), *hess]


def n_entries(n_variables: int) -> int:
    """Return the length of `entries`."""
    return (n_variables + 1) * (n_variables + 2) // 2


def stack(value: Value, n_variables: int, shape: tuple[int, ...]) -> Array:
    """Return `entries` as one array."""
    table = np.empty((n_entries(n_variables), *shape))
    for line, entry in zip(table, entries(value, n_variables), strict=True):
        line[...] = entry
    return table


def anywhere(flags: Flags) -> bool:
    """Tell whether any flag is set; on one flag this is much quicker than `np.any`."""
    return bool(flags.any() if isinstance(flags, np.ndarray) else flags)


def where(condition: Flags, a: Value, b: Value) -> Value:
    """Choose element by element; what is not chosen may be NaN."""
    is_single = isinstance(condition, (bool, np.bool_))
    if is_single and isinstance(a, (float, bool)) and isinstance(b, (float, bool)):
        return a if condition else b
    if not isinstance(a, Jet) and not isinstance(b, Jet):
        return np.where(condition, a, b)
    if is_single:
        return a if condition else b
    a = lift(a)
    b = lift(b)

    def choose(x: dict[Key, Floats], y: dict[Key, Floats]) -> dict[Key, Floats]:
        return {key: np.where(condition, x.get(key, 0.0), y.get(key, 0.0)) for key in x | y}

    return Jet(
        np.where(condition, a.value, b.value), choose(a.grad, b.grad), choose(a.hess, b.hess)
    )


def _function(
    func: Callable[[Floats], Floats], derivatives: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> Callable[[Value], Value]:
    def apply(x: Value) -> Value:
        if not isinstance(x, Jet):
            return func(x)
        value = func(x.value)
        return x.chain(value, *derivatives(x.value, value))

    return apply


def _log_derivatives(x: Floats) -> tuple[Floats, Floats]:
    inverse = 1 / x
    return inverse, -inverse * inverse


def _near_zero(x: Floats, first: Floats, second: Floats, series: Array) -> tuple[Floats, Floats]:
    """Replace derivatives that cancel near 0 by their Taylor series."""
    x = np.asarray(x)
    first = np.asarray(first)
    second = np.asarray(second)
    small = abs(x) < 0.01
    if small.any():
        first[small], second[small] = series @ np.vander(x[small], len(series[0]), True).T
    return first, second


def _series(coefficients: Array) -> Array:
    return np.array([polyder(coefficients), np.append(polyder(coefficients, 2), 0.0)])


_EXPREL = _series(1 / special.factorial(np.arange(1, 9)))
_LOG1PREL = _series((-1.0) ** np.arange(9) / np.arange(1, 10))


def _exprel_derivatives(x: Floats, value: Floats) -> tuple[Floats, Floats]:
    grown = np.exp(x)
    first = (grown - value) / x
    return _near_zero(x, first, (grown - 2 * first) / x, _EXPREL)


def _log1prel_derivatives(x: Floats, value: Floats) -> tuple[Floats, Floats]:
    slope, bend = _log_derivatives(1 + x)
    first = (slope - value) / x
    return _near_zero(x, first, (bend - 2 * first) / x, _LOG1PREL)


exp = _function(np.exp, lambda x, value: (value, value))
expm1 = _function(np.expm1, lambda x, value: (np.exp(x),) * 2)
log = _function(np.log, lambda x, value: _log_derivatives(x))
log1p = _function(np.log1p, lambda x, value: _log_derivatives(1 + x))
# expm1(x) / x and log1p(x) / x, with their limits at 0
exprel = _function(lambda x: where(x == 0, 1.0, np.expm1(x) / x), _exprel_derivatives)
log1prel = _function(lambda x: where(x == 0, 1.0, np.log1p(x) / x), _log1prel_derivatives)


def _log_exprel(x: Floats) -> Floats:
    if isinstance(x, float) and 0 < abs(x) < math.inf:
        return max(x, 0.0) + math.log(-math.expm1(-abs(x)) / abs(x))
    with np.errstate(divide="ignore"):
        return np.maximum(x, 0.0) + np.log(special.exprel(-abs(x)))


def _log_exprel_derivatives(x: Floats, value: Floats) -> tuple[Floats, Floats]:
    size = np.maximum(abs(x), 0.01)
    odds = np.exp(-size) / -np.expm1(-size)
    inverse = 1 / size
    first = np.where(x < 0, inverse - odds, 1 + odds - inverse)
    return _near_zero(x, first, inverse * inverse - odds * (1 + odds), _LOG_EXPREL)


def _softplus_derivatives(x: Floats, value: Floats) -> tuple[Floats, Floats]:
    slope = special.expit(x)
    return slope, slope * special.expit(-x)


_LOG_EXPREL = _series(np.array([0, 1 / 2, 1 / 24, 0, -1 / 2880, 0, 1 / 181440]))
# log(exprel(x)) and log1p(exp(x)), neither of which overflows
log_exprel = _function(_log_exprel, _log_exprel_derivatives)
softplus = _function(lambda x: -special.log_expit(-x), _softplus_derivatives)


def logaddexp(a: Value, b: Value) -> Value:
    """Return ``log(exp(a) + exp(b))``."""
    if not isinstance(a, Jet) and not isinstance(b, Jet):
        return np.logaddexp(a, b)
    first = value_of(a) > value_of(b)
    high = where(first, a, b)
    return high + softplus(where(first, b, a) - high)
