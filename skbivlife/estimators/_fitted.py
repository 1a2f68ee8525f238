"""An estimate together with the method that gives it its meaning."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skbivlife._linalg import norms
from skbivlife._slopes import slopes_along
from skbivlife._utils import Array, warn
from skbivlife.distributions import _jet as jet
from skbivlife.fitting._method import Estimate, Method

Quantity: TypeAlias = Callable[[Any], Any] | str  # a function of a distribution, or a parameter
Statistic: TypeAlias = Quantity | Mapping[str, Quantity] | None


class Fitted(NamedTuple):
    """A method with its estimate."""

    method: Method
    estimate: Estimate

    @property
    def distribution(self) -> Any:
        return self.method.distribution(self.estimate.theta)

    def function(self, statistic: Statistic) -> Callable[[Array], Array]:
        """Return the statistic, or all parameters, as a function of the working coordinates."""
        if statistic is None:
            return lambda theta: np.array(
                np.broadcast_arrays(*self.method.parameters(theta)), float
            )
        if isinstance(statistic, str) and statistic in self.method.names:
            index = self.method.names.index(statistic)
            return lambda theta: self.function(None)(theta)[index, ...]
        if isinstance(statistic, Mapping):
            parts = [self.function(part) for part in statistic.values()]
            return lambda theta: np.concatenate([part(theta).ravel() for part in parts])
        if not callable(statistic):
            raise ValueError(
                "statistic must be a function of a distribution, such as lambda d: "
                f"d.kendall_tau(), or one of {', '.join(self.method.names)}, or a dict of those; "
                f"got {statistic!r}."
            )
        return lambda theta: np.asarray(statistic(self.method.distribution(theta)), dtype=float)

    def value(self, statistic: Statistic) -> tuple[Array, tuple[str, ...]]:
        """Return the statistic at the estimate and its elements' names; it must be finite."""
        if isinstance(statistic, Mapping):
            if not statistic or any(
                isinstance(part, Mapping | None) for part in statistic.values()
            ):
                raise ValueError(
                    "A dict of statistics must give each of its names a function of a "
                    f"distribution, or the name of a parameter; got {statistic!r}."
                )
            values = {key: self.value(part)[0] for key, part in statistic.items()}
            names = (_element_names(str(key), value) for key, value in values.items())
            return np.concatenate([x.ravel() for x in values.values()]), sum(names, ())
        with np.errstate(over="ignore", invalid="ignore"):  # refused below
            value = self.function(statistic)(self.estimate.theta)
        if not callable(statistic) and not np.isfinite(value).all():
            raise ValueError(_OUT_OF_RANGE)
        if not value.size or not np.isfinite(value).all():
            raise ValueError(
                f"The statistic returned {value} for the fitted distribution; it must return "
                "finite numbers, not NaN, None or infinity."
            )
        if not callable(statistic):
            return value, self.method.names if statistic is None else (statistic,)
        return value, _element_names("statistic", value)

    def parameter_root(self) -> tuple[Array, Array]:
        """Return the parameters, and a root of their covariance with NaN where none is valid."""
        theta = self.estimate.theta
        root = self.estimate.root
        if root is None:
            values = np.array(self.method.parameters(theta), dtype=float)
            return values, np.full((values.size, 1), np.nan)
        variables = [jet.variable(value, index) for index, value in enumerate(theta)]
        jets = [jet.lift(parameter) for parameter in self.method.parameters(variables)]
        values = np.array([parameter.value for parameter in jets], dtype=float)
        slopes = [[parameter.grad.get(i, 0.0) for i in range(theta.size)] for parameter in jets]
        spread = np.array(slopes, dtype=float) @ (root if root.size else np.zeros((theta.size, 1)))
        spread[[name in self.estimate.at_boundary for name in self.method.names]] = np.nan
        return values, spread

    def statistic_root(self, statistic: Statistic) -> Array:
        """Return a root of the statistic's covariance by the delta method, one line an element."""
        if statistic is None:
            return self.parameter_root()[1]
        if isinstance(statistic, str):
            return self.parameter_root()[1][[self.method.names.index(statistic)]]
        if isinstance(statistic, Mapping):
            return np.vstack([self.statistic_root(part) for part in statistic.values()])
        assert self.estimate.root is not None
        return slopes_along(self.function(statistic), self.estimate.theta, self.estimate.root)

    def attributes(self) -> dict[str, Any]:
        """Return the fitted attributes that every estimator has, without their underscore."""
        troubles: list[str] = []
        with np.errstate(all="call", call=lambda kind, _: troubles.append(kind)):
            values, spread = self.parameter_root()
        with np.errstate(all="ignore"):  # reported below
            covariance = spread @ spread.T
            errors = norms(spread)
        sizes = abs(np.append(values, errors))
        if (sizes > 1e150).any() or (troubles and (sizes < 1e-150).any()):
            warn(_OUT_OF_RANGE)
        names = self.method.names
        estimate = self.estimate
        params = dict(zip(names, values.tolist(), strict=True))
        return {
            **estimate.extras,
            "params": params,
            "covariance": covariance,
            "standard_errors": dict(zip(names, errors.tolist(), strict=True)),
            "log_likelihood": estimate.log_likelihood,
            "converged": estimate.converged,
            "n_iter": estimate.n_iter,
            "at_boundary": estimate.at_boundary,
        }


def _element_names(name: str, value: Array) -> tuple[str, ...]:
    places = (", ".join(map(str, index)) for index in np.ndindex(value.shape))
    return tuple(f"{name}[{place}]" if place else name for place in places)


_OUT_OF_RANGE = (
    "A parameter or its variance is beyond the range of floats, since it has the unit "
    "time ** shape. Reliabilities, scores and distribution_ are unaffected; to read params_ and "
    "covariance_, give the times in a unit that brings them nearer to 1."
)
