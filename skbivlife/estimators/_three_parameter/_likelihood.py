"""Maximum likelihood and maximum product of spacings for the three-parameter Weibull."""

from dataclasses import replace

import numpy as np

from skbivlife._linalg import scaled_eigh
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.estimators._three_parameter._direct import direct_maximum
from skbivlife.estimators._three_parameter._method import N_COORDINATES, ThresholdMethod
from skbivlife.estimators._three_parameter._profile import LEAST_B, Section, profile
from skbivlife.estimators._three_parameter._search import has_spike, lone_width, search
from skbivlife.estimators._three_parameter._table import (
    LEAST_U,
    MOST_U,
    Solution,
    Table,
    likelihood_table,
    spacings_table,
)
from skbivlife.fitting._checks import require_right_censoring
from skbivlife.fitting._method import Estimate, Surface

_SPACINGS = "the product of spacings is not a likelihood"
_FALLBACK = "the likelihood has no local maximum, so this is the fit by spacings"
_NOT_REGULAR = "the information of the location is finite only for shapes above 2"
_NO_PEAK = (
    "The likelihood has no local maximum: it rises without limit as the location nears the first "
    "failure, as is usual for shapes near or below 1. "
)
_FLAT = (
    "The data cannot identify three parameters: the likelihood is flat, or keeps rising toward a "
    "limit. Add failures, inspect more often, or fit WeibullMLE()."
)


class ThresholdSpacings(ThresholdMethod):
    """Cheng and Amin's maximum product of spacings."""

    def fit(self, sample: Sample) -> Estimate:
        table = self._table(sample)
        (theta,), solution = self._thetas(table)
        if np.isnan(theta).any():
            raise ValueError(
                "The data cannot identify three parameters: the product of spacings has no "
                "maximum. Add failures at other times, or fit WeibullMLE()."
            )
        return self._estimate(sample, table, theta, solution, _SPACINGS)

    def _tabulate(self, sample: Sample) -> Table:
        require_right_censoring(sample, "ThreeParamWeibullMPS", "ThreeParamWeibullMLE")
        return spacings_table(sample)

    def _solve(self, table: Table, least: Array) -> Solution:
        return search(table, least)


class ThresholdLikelihood(ThresholdMethod):
    """The best local maximum of the likelihood; failing that, the fit by spacings."""

    uses_resolution = True

    def fit(self, sample: Sample) -> Estimate:
        table = self._table(sample)
        (theta,), solution = self._thetas(table)
        if np.isnan(theta).any():
            return self._fall_back(sample, table)
        estimate = self._estimate(sample, table, theta, solution, "")
        assert solution.hessian is not None
        n_free = 3 - len(estimate.at_boundary)
        _, b, u = theta[:3]
        if n_free == 3 and b / u <= 2:
            return replace(estimate, note=_NOT_REGULAR, extras={"method": "mle"})
        root = _covariance_root(solution.hessian[0, :n_free, :n_free])
        return replace(estimate, root=root, extras={"method": "mle"})

    def surface(self, sample: Sample, estimate: Estimate) -> Surface | None:
        if estimate.note == _FALLBACK:
            return None
        table = self._table(sample)

        def evaluate(x: Array) -> tuple[float, Array, Array]:
            with np.errstate(all="ignore"):  # the caller refuses what is not finite
                value, gradient, hessian = Section(table, x[2:]).derivatives(x[:1], x[1:2])
            return float(value[0]), gradient[0], hessian[0]

        least = self.least_u(table)[0]
        most = _valley(table, *estimate.theta[1:3])
        bounds = np.array([[-np.inf, LEAST_B, least], [np.inf, np.inf, most]])
        return Surface(evaluate, bounds, np.array([[False, False, least > LEAST_U], [False] * 3]))

    def _tabulate(self, sample: Sample) -> Table:
        return likelihood_table(sample.rounded(self.resolution))

    def _solve(self, table: Table, least: Array) -> Solution:
        if least.size == 1 and (solution := direct_maximum(table, float(least[0]))) is not None:
            return solution
        return search(table, least)

    def _stand_in(self) -> ThresholdMethod | None:
        return ThresholdSpacings(self.min_location) if self.resolution is None else None

    def _fall_back(self, sample: Sample, table: Table) -> Estimate:
        if not has_spike(table)[0]:
            raise ValueError(_FLAT)
        if sample.upper is not None or sample.entry is not None:
            raise ValueError(
                _NO_PEAK + "Spacings cannot stand in, since the data have intervals or late "
                "entry. Pass the step to which the times were recorded as resolution=, which "
                "bounds the likelihood."
            )
        message = (
            _NO_PEAK + "These are the estimates by maximum product of spacings instead; use "
            "ThreeParamWeibullMPS() to ask for them. If the times were rounded, pass the step as "
            "resolution= instead, which gives the likelihood a maximum."
        )
        return replace(
            ThresholdSpacings(self.min_location).fit(sample),
            note=_FALLBACK,
            warnings=((message, UserWarning),),
            extras={"method": "mps"},
        )


def _covariance_root(hessian: Array) -> Array:
    """Return a root of the covariance of `theta`, from the Hessian of its free coordinates."""
    values, vectors, scale = scaled_eigh(-hessian)
    if not values[0] > 1e-11:
        raise ValueError(_FLAT)
    root = np.zeros((N_COORDINATES, scale.size))
    root[: scale.size] = vectors / np.sqrt(values) / scale
    return root


def _valley(table: Table, b: float, peak: float) -> float:
    """Return the u beyond `peak` where the profile turns up toward any spike, even a blunt one."""
    u = np.minimum(peak + np.geomspace(0.01, 60, 40), max(MOST_U, peak))
    if not (has_spike(table)[0] or (b > peak and lone_width(table)[0] > 0)):
        return float(u[-1])
    with np.errstate(all="ignore"):
        points = profile(table, np.zeros(u.size, dtype=int), u)
    # Above shape 2, a rise leads to another regular peak.
    falling = (points.slope < 0) | (points.x[:, 1] > 2 * u)
    return float(u[-1] if falling.all() else u[falling.argmin()])
