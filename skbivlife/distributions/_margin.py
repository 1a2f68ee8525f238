"""A family of margins, as a change of the clock on which a kernel runs."""

from collections.abc import Callable
from dataclasses import dataclass

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Value
from skbivlife.distributions._law import Kernel


@dataclass(frozen=True)
class Margin:
    """The cumulative hazard H of a family, as a function of ``u = shape * log(t / scale)``.

    Attributes
    ----------
    name : str
        The family's name among the options.
    log_cumulative_hazard : callable
        ``log(H)`` at u, which may be a jet.
    log_ratio : callable
        ``log(dH/du) - u`` at u, which may be a jet: the log of the hazard over the Weibull's.
    inverse : callable
        The u at which H, not its logarithm, has the given values.
    """

    name: str
    log_cumulative_hazard: Callable[[Value], Value]
    log_ratio: Callable[[Value], Value]
    inverse: Callable[[Array], Array]

    def wrap(self, kernel: Kernel, n_components: int = 2) -> Kernel:
        """Turn a kernel on Weibull margins into the same copula on these margins."""
        return kernel if self.name == "weibull" else _KernelOnMargin(kernel, self, n_components)


@dataclass(frozen=True)
class _KernelOnMargin:
    kernel: Kernel
    margin: Margin
    n_components: int

    def __call__(self, *arguments: Value) -> tuple[Value, Value]:
        clocks = arguments[: self.n_components]
        rest = arguments[self.n_components :]
        exponent, factor = self.kernel(*map(self.margin.log_cumulative_hazard, clocks), *rest)
        for u, failed in zip(clocks, rest, strict=False):
            if jet.anywhere(failed):
                exponent = exponent + self.margin.log_ratio(u) * failed
        return exponent, factor
