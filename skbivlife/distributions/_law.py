"""The form that every model takes: a kernel on one Weibull clock for each component."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array
from skbivlife.data._sample import BOTH
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._base import Floats
from skbivlife.distributions._jet import Flags, Value

Kernel: TypeAlias = Callable[..., tuple[Value, Value]]

# Stands for log(0). Being finite, and with a finite square, it gives 0 and not NaN
# when a term that vanishes at time 0 multiplies it.
LOG_ZERO = -1e100
_LATE = 100.0  # a cumulative hazard beyond which density over survival loses digits


def log_time(time: ArrayLike) -> Floats:
    """Return the logarithm of times, with `LOG_ZERO` at and before 0."""
    time = np.asarray(time)
    if not time.ndim:
        return np.float64(LOG_ZERO) if float(time) <= 0 else np.log(float(time))
    s = np.asarray(np.maximum(time, 0.0))  # one new array, since it may be very long
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(s, out=s), LOG_ZERO, out=s)


def single_kernel(u: Value, d: Flags) -> tuple[Value, Value]:
    """Differentiate ``exp(-H)``, which leaves it as it is."""
    return -jet.exp(u), 1.0


class Law(NamedTuple):
    """A joint survival function and its derivatives, at parameters that may be jets.

    Component j has the clock ``H_j = exp(u_j)``, with ``u_j = offsets[j] + shapes[j] * log(t)``.
    ``kernel(u1, u2, d1, d2, *dependence)`` returns ``(exponent, factor)``, such that
    ``factor * exp(exponent)`` is the survival function, differentiated by ``-d/dH_j`` wherever
    ``d_j`` is true. A factor may be 0, which is why it is kept out of the exponent. One lifetime
    has one offset, one shape and ``kernel(u, d)``.

    `shock` is the rate, on the first clock, at which both components fail at once.
    """

    kernel: Kernel
    offsets: tuple[Value, ...]
    shapes: tuple[Value, ...]
    dependence: tuple[Value, ...] = ()
    shock: Value = None

    def term(self, *arguments: Value) -> tuple[Value, Value]:
        """Return the kernel's two parts at log times, differentiated with respect to time.

        The arguments are ``s1, s2, d1, d2`` for a pair and ``s, d`` for one lifetime.
        """
        log_times = arguments[: len(self.offsets)]
        flags = arguments[len(self.offsets) :]
        clocks = [self.offsets[j] + self.shapes[j] * s for j, s in enumerate(log_times)]
        exponent, factor = self.kernel(*clocks, *flags, *self.dependence)
        for j, (s, failed) in enumerate(zip(log_times, flags, strict=True)):
            if jet.anywhere(failed):
                exponent = exponent + self._log_speed(j, s) * failed
        return exponent, factor

    def diagonal(self, s: Array) -> tuple[Value, Value]:
        """Return the two parts of the density of a common shock."""
        exponent, factor = self.term(s, s, False, False)
        return exponent + self._log_speed(0, s), factor * self.shock

    def log_sf(self, s1: Value, s2: Value) -> Value:
        """Return the log-probability that the components outlive these log times."""
        u1 = self.offsets[0] + self.shapes[0] * s1
        u2 = self.offsets[1] + self.shapes[1] * s2
        exponent, factor = self.kernel(u1, u2, False, False, *self.dependence)
        return exponent + jet.log(factor)

    def log_series_sf(self, s: Value) -> Value:
        """Return the log-probability that both components outlive the log time `s`."""
        return self.log_sf(s, s)

    def log_hazard_rate(self, s1: Array, s2: Array, component: int) -> Array:
        """Return the log of a component's hazard, given that both outlive these log times."""
        log_sf = self.log_sf(s1, s2)
        exponent, factor = self.term(s1, s2, np.bool_(component == 1), np.bool_(component == 2))
        value = exponent + np.log(factor) - log_sf
        late = ~(log_sf > -_LATE)
        if late.any():
            # The slope of the log survival function keeps its digits however large that is.
            log_times = [s1[late], s2[late]]
            own = log_times[component - 1]
            variables: list[Value] = list(log_times)
            variables[component - 1] = jet.variable(own, 0)
            slope = self.log_sf(*variables).grad[0]
            value[late] = np.where(np.isnan(slope), np.inf, np.log(np.maximum(-slope, 0.0)) - own)
        return value

    def first_failure(self, s: Array, cause: int) -> tuple[Value, Value]:
        """Return the two parts of the density of a first failure through 1, 2 or `BOTH`."""
        if cause == BOTH and self.shock is not None:
            return self.diagonal(s)
        return self.term(s, s, np.bool_(cause != 2), np.bool_(cause != 1))

    def ridge(self, s: Array, component: int) -> Array:
        """Return the log time at which a component's clock reads what its mate's does at `s`.

        There the survival function has a kink, or bends sharply if the dependence is strong.
        """
        own = component - 1
        mate = 1 - own
        lead = (self.offsets[mate] - self.offsets[own]) / self.shapes[own]
        return lead + self.shapes[mate] / self.shapes[own] * s

    def early_clock(self) -> tuple[Value, Value]:
        """Return the log time at which the first clock to do so reads 1, and the least shape."""
        first, second = (-self.offsets[j] / self.shapes[j] for j in range(2))
        return np.minimum(first, second), np.minimum(*self.shapes)

    def without_derivatives(self) -> "Law":
        """Return the law at the values of its jets."""
        offsets, shapes, dependence = (tuple(map(jet.value_of, part)) for part in self[1:4])
        return Law(self.kernel, offsets, shapes, dependence, jet.value_of(self.shock))

    def _log_speed(self, j: int, s: Value) -> Value:
        return self.offsets[j] + jet.log(self.shapes[j]) + (self.shapes[j] - 1) * s
