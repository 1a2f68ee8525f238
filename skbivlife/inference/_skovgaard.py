"""The modified signed root r* of the likelihood ratio.

It follows Skovgaard, "An explicit large-deviation approximation to one-parameter tests". On
either side of the estimate ``|r*| = |r| + log|u / r| / |r|``, where ``|r|`` is the radius of the
constrained fit; the second term is called the correction here. A bound is the constrained fit
whose corrected radius is the normal quantile.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from skbivlife._blocks import blocks
from skbivlife._parallel import recorded_warnings
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.fitting._effects import ridge
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._rows import join_rows
from skbivlife.inference._constrained import ConstrainedFit, Profile
from skbivlife.inference._region import Region, unit_axes
from skbivlife.simulation._design import Design, mimic

# Simulated rows with this many failures leave an error of about 0.02 in r*.
_FAILURES = 2000
_MOST_ROWS = 200_000
# Under type II censoring whole samples take the place of rows.
_MOST_SAMPLES = 400
_LEAST_SAMPLES_A_PARAMETER = 15
_MOST_SAMPLE_FAILURES = 20_000
_MOST_SAMPLE_ROWS = 4_000_000
_LEAST_RADIUS = 0.2  # within it the correction is nearly 0 / 0, so it is interpolated
_LARGEST_CORRECTION = 6.0  # in safety margins; beyond it u is next to 0, and r* breaks down
_TOLERANCE = 1e-3  # of a corrected radius, before the last secant step
_MOST_STEPS = 30


class Corrector:
    """What the corrections of all statistics of one fit have in common.

    The covariances in u are taken over rows that are simulated from the fit and censored like
    the data. Where the data have failures enough, or cannot be mimicked, their own rows serve, as
    in Severini, "An empirical adjustment to the likelihood ratio statistic". The rows of a type II
    test share their stop and so are not independent; there they are taken over whole samples.
    """

    def __init__(self, region: Region, sample: Sample, seed: int) -> None:
        assert isinstance(region.fitted.method, Likelihood)
        self.method = region.fitted.method
        self.region = region
        self.sample = sample
        self.seed = seed
        self._held: dict[bytes, Self | None] = {}

    @property
    def safety_margin(self) -> float:
        """What stands in for a correction that fails. It exceeds nearly all that succeed."""
        return max(0.5, self.method.n_free / math.sqrt(4 * self._n_failures))

    def holding(self, held: Array, x: Array) -> Self | None:
        """Return the corrector of the model with some coordinates held as in `x`, if it fits."""
        key = np.where(held, x, np.nan).tobytes()
        if key not in self._held:
            smaller = self.region.holding(held, np.where(held, x, self.region.centre))
            self._held[key] = (
                None if smaller is None else type(self)(smaller, self.sample, self.seed)
            )
        return self._held[key]

    def correction(self, fit: ConstrainedFit) -> float:
        """Return the correction at a fit that is on no boundary; NaN if it cannot be computed."""
        values, scores = self._derivatives(fit.x)
        centre = self._at_centre
        with np.errstate(all="ignore"):  # what is not finite is refused below
            changes = np.column_stack([centre.values - values, scores @ fit.tangents])
            covariances = centre.weighted_scores.T @ changes
            moves = np.column_stack([self.region.centre - fit.x, fit.tangents])
            covariances += centre.penalty @ moves
            if not np.isfinite(covariances).all():
                return math.nan
            log_information = np.log(np.linalg.eigvalsh(fit.information)).sum()
            log_u = np.linalg.slogdet(covariances)[1] + centre.log_factor - log_information / 2
            correction = float((log_u - np.log(fit.radius)) / fit.radius)
        is_sound = abs(correction) < _LARGEST_CORRECTION * self.safety_margin
        return correction if is_sound else math.nan

    def zero_count_correction(self, fit: ConstrainedFit) -> float:
        """Return the correction for leaving a boundary that a count of 0 has led to.

        If no common shock or joint failure was seen, the deviance is twice their expected number,
        and the normal tail of its root is far too thin. Under Jeffreys's prior, with which r*
        agrees for positive counts, the deviance is chi-squared: the tail is twice the normal one.
        This applies to the share of the deviance that grows linearly, as an expected count does.
        """
        region = self.region
        is_zero = region.on_bounds(region.centre)
        expected = -region.evaluate(region.centre)[1][is_zero] @ (fit.x - region.centre)[is_zero]
        if expected <= 0:
            return 0.0
        share = min(2 * expected / fit.radius**2, 1.0)
        return share * float(-ndtri(2 * ndtr(-fit.radius)) - fit.radius)

    @cached_property
    def _n_failures(self) -> float:
        return self.sample.count(self.sample.failed.any(axis=0))

    @cached_property
    def _terms(self) -> "_Terms":
        """The independent terms of the log-likelihood over which covariances are taken."""
        n_units = self.sample.weight.sum()
        count = min(math.ceil(_FAILURES / self._n_failures), int(_MOST_ROWS / n_units))
        samples = [self.sample]
        design = _design_of(self.sample, self.method.resolution) if count > 1 else None
        if design is not None:
            theta = self.region.theta(self.region.centre)
            rng = np.random.default_rng(self.seed)
            with suppress(ValueError):  # the fitted model almost never outlives the entries
                samples = design.replicate(self.method, theta, count, rng)
            if _stop_at_a_failure(samples) and (whole := self._whole_samples(design, theta, rng)):
                return whole
        rows = self._read(join_rows(samples))
        return _Terms(rows, None, rows.weight * (n_units / rows.weight.sum()))

    def _whole_samples(
        self, design: Design, theta: Array, rng: np.random.Generator
    ) -> "_Terms | None":
        """Return simulated samples as terms; None if enough of them would cost too much."""
        n_units = len(design.sample)
        limits = _MOST_SAMPLE_FAILURES / self._n_failures, _MOST_SAMPLE_ROWS / n_units
        count = int(min(_MOST_SAMPLES, *limits))
        count = max(count, _LEAST_SAMPLES_A_PARAMETER * self.method.n_free)
        if count > min(limits):
            return None
        samples = [
            self._read(sample)
            for batch in blocks(count, _MOST_ROWS // n_units)
            for sample in design.replicate(self.method, theta, len(range(count)[batch]), rng)
        ]
        starts = np.cumsum([0, *map(len, samples[:-1])])
        return _Terms(join_rows(samples), starts, np.full(count, 1 / count))

    def _read(self, sample: Sample) -> Sample:
        """Return the distinct rows of a sample, read as the data are."""
        rule = self.method.rule_for(self.sample)
        return sample.informative().rounded(self.method.resolution, rule).distinct()[0]

    def _derivatives(self, x: Array) -> tuple[Array, Array]:
        """Return each term's log-likelihood and gradient."""
        rows, starts, _ = self._terms
        values, scores = self.method.row_derivatives(self.region.theta(x), rows)
        with np.errstate(invalid="ignore", over="ignore"):  # the caller refuses what is not finite
            if starts is not None:
                values = np.add.reduceat(values * rows.weight, starts)
                scores = np.add.reduceat(scores * rows.weight[:, None], starts)
            return values, scores * self.region.stretch(x)

    @cached_property
    def _at_centre(self) -> "_Centre":
        region = self.region
        weight = self._terms.weight
        _, gradient, hessian = region.evaluate(region.centre)
        axes = unit_axes(gradient, hessian, ~region.on_bounds(region.centre))
        values, scores = self._derivatives(region.centre)
        penalty = axes.T @ self._penalty()
        with np.errstate(all="ignore"):  # the caller refuses what is not finite
            scores = np.where(axes.any(axis=1), scores, 0.0) @ axes
            scores -= np.average(scores, axis=0, weights=weight)
            weighted_scores = scores * weight[:, None]
            expected = np.linalg.slogdet(weighted_scores.T @ scores + penalty @ axes)[1]
            observed = np.linalg.slogdet(-axes.T @ hessian @ axes)[1]
        return _Centre(values, weighted_scores, penalty, observed / 2 - expected)

    def _penalty(self) -> Array:
        """Return a ridge's information. It counts as normal observations of the coefficients."""
        x = self.region.centre
        if self.method.effects is None or not self.method.penalty:
            return np.zeros((x.size, x.size))
        total = self.sample.weight.sum(keepdims=True)
        penalty = ridge(self.method.penalty, self.method.effects.scale, total)
        return -penalty(x[None], np.zeros(1, dtype=int))[2][0]


class _Terms(NamedTuple):
    """Independent terms, whose weights make them stand for one sample like the data."""

    rows: Sample
    starts: Array | None  # the first row of each term; None if every row is one
    weight: Array


def _stop_at_a_failure(samples: list[Sample]) -> bool:
    """Tell whether simulated samples have survivors, and yet equally many failures.

    The test then counted either its first failures or its wholly failed rows. Rounding lets a few
    samples have more, so a majority decides.
    """
    if len(samples) == 1:
        return False
    failed = np.array([sample.failed for sample in samples])
    working = np.array([sample.observed for sample in samples]) & ~failed
    counts = (~failed.any(axis=1)).sum(axis=1), working.any(axis=1).sum(axis=1)
    tallies = (np.bincount(count)[1 : len(samples[0])] for count in counts)
    return any(2 * tally.max(initial=0) > len(samples) for tally in tallies)


class _Centre(NamedTuple):
    """The parts of u that belong to the full fit, along its unit axes."""

    values: Array  # each term's log-likelihood
    weighted_scores: Array
    penalty: Array
    log_factor: float  # of sqrt(det(observed information)) / det(expected information)


def _design_of(sample: Sample, resolution: float | None) -> Design | None:
    """Return how the sample was censored; None if its weights count no copies."""
    if (sample.weight % 1).any():
        return None
    # A guessed schedule of inspections is close enough for a correction, so its warning stays here.
    with recorded_warnings():
        return mimic(sample, "auto", resolution)


class Bound(NamedTuple):
    """One end of an interval; `fit.found` is False if the likelihood never falls far enough."""

    fit: ConstrainedFit
    is_corrected: bool  # False if the safety margin stood in for the correction
    meets_boundary: bool


class ModifiedProfile:
    """The corrected radius along the constrained fits of one statistic."""

    def __init__(self, corrector: Corrector, function: Callable[[Array], Array]) -> None:
        self.corrector = corrector
        self.profile = Profile(corrector.region, function)
        self._held: dict[Corrector, ModifiedProfile] = {}

    def correction(self, fit: ConstrainedFit) -> float:
        """Return what r* adds to the radius of a fit; NaN if it cannot be computed.

        r* is not defined if either fit is on a boundary. The correction is then that of the
        model that is held there, at the same radius, and that for a count of 0.
        """
        if fit.is_last:
            return 0.0
        if not fit.found:
            return math.nan
        held = self._boundaries(fit)
        if not held.any():
            return self.corrector.correction(fit)
        region = self.corrector.region
        on_bounds = region.on_bounds(region.centre)
        corrector = self.corrector.holding(held, np.where(on_bounds, region.centre, fit.x))
        if corrector is None:
            return math.nan
        if corrector not in self._held:
            self._held[corrector] = ModifiedProfile(corrector, self.profile.function)
        smaller = self._held[corrector]
        held_fit = smaller.profile.at_radius(fit.sign, fit.radius)
        correction = smaller.correction(held_fit)
        # In simulations a copula's other statistics err on the safe side without this term.
        if self.corrector.method.has_shocks or held_fit.is_last:
            correction += self.corrector.zero_count_correction(fit)
        return correction

    def _boundaries(self, fit: ConstrainedFit) -> Array:
        """Flag the free coordinates that are on a boundary in the full fit or in this one."""
        region = self.corrector.region
        lower, upper = region.bounds
        return (region.on_bounds(region.centre) | region.on_bounds(fit.x)) & (lower < upper)

    def bound(self, sign: int, z: float) -> Bound:
        """Return the fit whose corrected radius, toward the side `sign`, is the quantile `z`."""
        radius = self._solve(sign, z)
        is_corrected = not math.isnan(radius)
        if not is_corrected:
            radius = z + self.corrector.safety_margin
        fit = self._fit(sign, radius)
        return Bound(fit, is_corrected, bool(self._boundaries(fit).any()))

    def _fit(self, sign: int, radius: float) -> ConstrainedFit:
        """Return the fit at a radius, which is negative on the other side of the estimate."""
        return self.profile.at_radius(sign if radius >= 0 else -sign, abs(radius))

    def _corrected(self, sign: int, radius: float) -> float:
        """Return the corrected radius; infinity where the path has ended, by its side."""
        if abs(radius) < _LEAST_RADIUS:
            ends = [-_LEAST_RADIUS, _LEAST_RADIUS]
            shifts = [np.sign(end) * self.correction(self._fit(sign, end)) for end in ends]
            return radius + float(np.interp(radius, ends, shifts))
        fit = self._fit(sign, radius)
        if fit.is_last or not fit.found:
            return math.copysign(math.inf, radius)
        return radius + math.copysign(1.0, radius) * self.correction(fit)

    def _solve(self, sign: int, z: float) -> float:
        """Return the radius at which the corrected one is z, or NaN.

        Secant steps are kept within a bracket, since the correction jumps at a boundary. A path
        that ends before z is reached, or before the uncorrected radius is z, is followed to its
        end.
        """
        low, high = -math.inf, math.inf
        radius = z
        slope = 1.0
        previous = None
        for _ in range(_MOST_STEPS):
            excess = self._corrected(sign, radius) - z
            if math.isnan(excess):
                return math.nan
            if math.isinf(excess):
                return radius
            if previous is not None:
                slope = min(max((excess - previous[1]) / (radius - previous[0]), 0.25), 4.0)
            previous = radius, excess
            low, high = (low, radius) if excess > 0 else (radius, high)
            radius -= excess / slope
            if abs(excess) < _TOLERANCE:
                return radius
            if high - low < _TOLERANCE:
                return high
            if not low < radius < high:
                radius = (low + high) / 2
        return math.nan
