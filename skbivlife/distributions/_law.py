"""The form that every pair model takes: a kernel on two Weibull clocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value

# Stands for log(0). Being finite, and with a finite square, it gives 0 and not NaN
# when a term that vanishes at time 0 multiplies it.
LOG_ZERO = -1e100


def log_time(time: Any) -> Array:
    """Return the logarithm of times, with `LOG_ZERO` at and before 0."""
    s = np.asarray(np.maximum(time, 0.0))  # one new array, since it may be very long
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(s, out=s), LOG_ZERO, out=s)


class Law(NamedTuple):
    """A joint survival function and its derivatives, at parameters that may be jets.

    Component j has the clock ``H_j = exp(u_j)``, with ``u_j = offsets[j] + shapes[j] * log(t)``.
    ``kernel(u1, u2, d1, d2, *dependence)`` returns ``(exponent, factor)``, such that
    ``factor * exp(exponent)`` is the survival function, differentiated by ``-d/dH_j`` wherever
    ``d_j`` is true. A factor may be 0, which is why it is kept out of the exponent.

    `shock` is the rate, on the first clock, at which both components fail at once.
    """

    kernel: Callable[..., tuple[Value, Value]]
    offsets: tuple[Value, Value]
    shapes: tuple[Value, Value]
    dependence: tuple[Value, ...]
    shock: Value = None

    def term(self, s1: Array, s2: Array, d1: Any, d2: Any) -> tuple[Value, Value]:
        """Return the kernel's two parts at log times, differentiated with respect to time."""
        u1 = self.offsets[0] + self.shapes[0] * s1
        u2 = self.offsets[1] + self.shapes[1] * s2
        exponent, factor = self.kernel(u1, u2, d1, d2, *self.dependence)
        for j, (s, failed) in enumerate(((s1, d1), (s2, d2))):
            if np.any(failed):
                exponent = exponent + self._log_speed(j, s) * failed
        return exponent, factor

    def diagonal(self, s: Array) -> tuple[Value, Value]:
        """Return the two parts of the density of a common shock."""
        exponent, factor = self.term(s, s, False, False)
        return exponent + self._log_speed(0, s), factor * self.shock

    def _log_speed(self, j: int, s: Array) -> Value:
        return self.offsets[j] + jet.log(self.shapes[j]) + (self.shapes[j] - 1) * s
