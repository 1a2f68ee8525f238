"""Where the search for a likelihood's maximum starts, and which of its ends counts."""

from abc import abstractmethod
from contextlib import suppress
from itertools import islice
from typing import ClassVar, Self

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import SAME_TIME, Sample, SeriesRule
from skbivlife.distributions._law import log_time
from skbivlife.fitting import _newton as newton
from skbivlife.fitting._diagnosis import NO_SPREAD
from skbivlife.fitting._effects import least_squares
from skbivlife.fitting._method import Estimate
from skbivlife.fitting._newton import Maxima, Objective
from skbivlife.fitting._objective import ALONE, ModelWithObjective
from skbivlife.fitting._rows import split_rows
from skbivlife.fitting._start import log_unit, point_times

_TOLERANCE = 1e-12
_PILOT_ROWS = 4096
_FEW_ROWS = 400  # for a regression
_OUTLIER = 10.0  # in standard deviations of a covariate


class ModelWithSearch(ModelWithObjective):
    """A model that climbs its likelihood by Newton's method."""

    enough_pairs: ClassVar[int] = 40  # with both failures, for one start to find the highest peak

    @abstractmethod
    def _maximum(self, sample: Sample) -> Estimate:
        """Fit the sample, without any review of the model's assumptions."""

    def _typical(self, full: Array) -> Array:
        """Return the magnitude of each coordinate."""
        return np.ones(full.size)

    def _may_have_peaks(self, sample: Sample) -> bool:
        """Tell whether the likelihood may have several peaks, and so needs several starts."""
        first, second = sample.blamed
        both = first & second
        n_pairs = min(sample.count(both), float(np.count_nonzero(both)))  # copies smooth nothing
        return bool(n_pairs < (self.enough_pairs if _is_plain(sample) else 40))

    def _needs_several_starts(self, sample: Sample, design: Array | None) -> bool:
        """Tell whether to try several starts; covariates add peaks, above all with outliers."""
        if not self.fits_dependence:
            return False
        if self._may_have_peaks(sample):
            return True
        if design is None or len(sample) > 4 * _PILOT_ROWS:
            return False
        return len(sample) < _FEW_ROWS or bool(abs(design).max() > _OUTLIER)

    def _highest_peak(
        self, sample: Sample, design: Array | None, natural: Array, *, several: bool
    ) -> tuple[Maxima, float]:
        """Climb from the best start or from several; return the best end and the log unit."""
        pilot = self._pilot_start(sample)
        starts, unit = pilot or self._rough_starts(sample, design, several)
        is_very_rough = pilot is None and (design is not None or not _is_plain(sample))
        independent = None
        if several and is_very_rough:
            independent = self._independent_start(sample, unit)
            starts = np.vstack([starts, independent])
        weights = sample.weight[None]
        if len(starts) > 1:
            weights = np.broadcast_to(weights, (len(starts), len(sample)))
        objective = self._objective(split_rows(sample, weights, unit, design), weights)
        maxima = self._maximize(objective, starts, weights, sample.failed)
        peak = self._highest(maxima, natural)
        if len(starts) > 1 and is_outclimbed(peak, maxima):
            # A local peak is an estimate only if it is at least as likely as independence.
            start = self._independent_start(sample, unit) if independent is None else independent
            with np.errstate(all="ignore"):
                if len(start) and objective(start, ALONE)[0][0] > peak.value + _slack(peak.value):
                    peak = Maxima(*(part[np.nanargmax(maxima.value)] for part in maxima))
        return peak, unit

    def _highest(self, maxima: Maxima, natural: Array) -> Maxima:
        """Return the end of the search that reached the highest peak, or a higher plateau.

        A likelihood that grows without limit toward a degenerate model has its estimate at a
        local peak, so such a search does not count.
        """
        best = 0
        if len(maxima.x) > 1:
            heights = np.where(self._usable(maxima, natural), maxima.value, -np.inf)
            plateau = maxima.levelled_off & ~self._at_limit(maxima.x, natural)
            heights[plateau] = maxima.value[plateau] - _slack(maxima.value[plateau])
            best = int(heights.argmax())
        return Maxima(*(part[best] for part in maxima))

    def _maximize(
        self,
        objective: Objective,
        starts: Array,
        weights: Array,
        failed: Array,
        tolerance: float = _TOLERANCE,
    ) -> Maxima:
        size = (weights * (failed[0] | failed[-1])).sum(axis=1)
        size[size == 0] = 1.0
        typical = self._magnitudes(starts[0])
        return newton.maximize(objective, starts, self.coordinates.bounds, typical, size, tolerance)

    def _magnitudes(self, x: Array) -> Array:
        full = self.coordinates.expand(x)
        magnitudes = np.full(x.size, 1 / full[self.n_components])  # that of a coefficient
        magnitudes[: self.coordinates.n_base] = self.coordinates.project(self._typical(full))
        return magnitudes

    def _at_limit(self, x: Array, natural: Array) -> Array:
        """Tell whether points are on a bound that is only there for safety."""
        return ((x[..., None, :] == self.coordinates.bounds) & ~natural).any(axis=(-2, -1))

    def _usable(self, maxima: Maxima, natural: Array) -> Array:
        return (maxima.status == newton.CONVERGED) & ~self._at_limit(maxima.x, natural)

    def _pilot_start(self, sample: Sample) -> tuple[Array, float] | None:
        """Return a long table's start and log unit, from the fit of some of its rows."""
        if len(sample) <= 4 * _PILOT_ROWS:
            return None
        pilot = sample.take(slice(None, None, len(sample) // _PILOT_ROWS))
        try:
            theta = self._unrounded()._maximum(pilot).theta
        except ValueError:
            return None  # the rows left out may hold what is needed
        x = theta[:-1]  # a rate of 0 in it may be impossible for the other rows
        return np.where(x == 0, 1e-4 * self._magnitudes(x), x)[None], float(theta[-1])

    def _rough_starts(
        self, sample: Sample, design: Array | None, several: bool
    ) -> tuple[Array, float]:
        """Return the model's first start, or all of them, and the log unit."""
        self._check_spread(sample)
        unit = log_unit(sample)
        with np.errstate(all="ignore"):  # the solver reports a start that is not finite
            if design is not None:
                times = point_times(sample)
                log_times = np.where(times > 0, log_time(times) - unit, 0.0)
                coefficients = least_squares(design, log_times, sample.weight * (times > 0))
                sample = sample.divided(np.exp(coefficients @ design))
            guesses = islice(self._starts(sample, unit), None if several else 1)
            starts = self.coordinates.project(np.array(list(guesses)))
        if design is not None:
            starts = np.hstack([starts, np.tile(coefficients, (len(starts), 1))])
        return starts, unit

    def _independent_start(self, sample: Sample, unit: float) -> Array:
        """Return the maximum under independence as one line, or no line if there is none."""
        independent = self._unrounded().under_independence()
        with suppress(ValueError):
            theta = independent._maximum(sample).theta
            if theta[-1] == unit:
                base = self.coordinates.project(independent.coordinates.expand(theta))
                return np.append(base, theta[independent.coordinates.n_base : -1])[None]
        return np.zeros((0, self.n_free))

    def _check_spread(self, sample: Sample) -> None:
        """Refuse a free shape if all the records that share it agree with one fixed lifetime."""
        if self.coordinates.is_fixed("k1"):
            return
        latest = sample.time.max(axis=1)
        earliest = sample.ends.min(axis=1)
        if self.symmetric:
            latest = latest.max()
            earliest = earliest.min()
        fixed = latest <= earliest * (1 + SAME_TIME)
        if np.count_nonzero(fixed) >= (np.size(fixed) if self.common_shape else 1):
            raise ValueError(NO_SPREAD)

    def _unrounded(self) -> Self:
        """Return this likelihood for a sample to which the resolution is already applied."""
        return self.replace(resolution=None, series_rule=SeriesRule())


def _is_plain(sample: Sample) -> bool:
    """Tell whether a sample has only exact failures and survivors, all watched from the start."""
    return sample.upper is None and sample.entry is None


def is_outclimbed(peak: Maxima, maxima: Maxima) -> bool:
    """Tell whether some search ended higher than the peak, though at no peak of its own."""
    return bool(np.isfinite(peak.value) and (maxima.value > peak.value + _slack(peak.value)).any())


def _slack(value: Array) -> Array:
    """Return the difference of log-likelihoods below which two searches are level."""
    return 1e-8 * (100 + abs(value))
