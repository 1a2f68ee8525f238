"""Bracketed root finding for many equations at once."""

from collections.abc import Callable

import numpy as np

from skbivlife._utils import Array

_TOLERANCE = 1e-13


def find_root(func: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Solve ``func(x) = 0`` element by element; NaN where the ends have one sign.

    This is Chandrupatla's method, for dimensionless `x`. SciPy's vectorised version spends
    more time on an iteration than our equations do.
    """
    a, b = low, high
    fa, fb = func(a), func(b)
    root = np.where(fa == 0, a, np.where(fb == 0, b, np.nan))
    active = np.sign(fa) * np.sign(fb) < 0
    share: Array | float = 0.5
    while active.any():
        x = a + share * (b - a)
        fx = func(x)
        same = (fx > 0) == (fa > 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        active &= ~np.isnan(fx)
        root = np.where(active, np.where(abs(fa) < abs(fb), a, b), root)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            least = _TOLERANCE * (1 + abs(a)) / abs(b - a)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            fitted = fa / (fc - fb) * (fc / (fa - fb) + (c - a) / (b - a) * fb / (fc - fa))
        active &= (least < 0.5) & (fx != 0)
        smooth = active & (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi) & np.isfinite(fitted)
        share = np.where(smooth, np.minimum(np.maximum(fitted, least), 1 - least), 0.5)
    return root
