"""What a regression says of each row: its lifetimes are the baseline's, times its time ratios."""

from typing import TypeAlias

import numpy as np

from skbivlife._blocks import BLOCK, blocks
from skbivlife._utils import Array, check_option, name_rows, warn
from skbivlife.data._sample import Sample
from skbivlife.distributions._pair import SYSTEMS, PairDistribution, System
from skbivlife.distributions._single import SingleDistribution

Baseline: TypeAlias = SingleDistribution | PairDistribution

_ABSURD_RATIO = 1e10


def warn_if_absurd(log_ratios: Array) -> None:
    """Warn of lives so unlike those of the data that the covariates are likely in another unit."""
    absurd = abs(log_ratios) > np.log(_ABSURD_RATIO)
    if absurd.any():
        warn(
            f"The covariates of {name_rows(absurd)} give lives that differ from those of the data "
            f"by a factor of more than {_ABSURD_RATIO:g}. Check their units. The last step of a "
            "pipeline takes them as the earlier steps return them, so that a temperature must "
            "first pass Arrhenius."
        )


def medians(baseline: Baseline) -> Array:
    """Return each component's median life."""
    margins = baseline.marginals if isinstance(baseline, PairDistribution) else [baseline]
    return np.array([margin.ppf(0.5) for margin in margins])


def reliabilities(baseline: Baseline, log_ratios: Array, t: Array, system: System) -> Array:
    """Return the reliability of each row at each time, from log ratios (n_shifts, n_rows)."""
    check_option("system", system, SYSTEMS)
    if isinstance(baseline, SingleDistribution) and system == 2:
        raise ValueError("This model has one lifetime, so there is no component 2.")
    table = np.empty((log_ratios.shape[1], t.size))
    with np.errstate(divide="ignore", over="ignore"):  # times of 0 and infinity are in order
        log_times = np.log(t.ravel())
        for block in blocks(len(table), BLOCK // max(t.size, 1)):
            times = np.exp(log_times - log_ratios[:, block, None])
            table[block] = _reliability(baseline, times, system)
    return table.reshape(len(table), *t.shape)


def _reliability(baseline: Baseline, times: Array, system: System) -> Array:
    if isinstance(baseline, SingleDistribution):
        return baseline.sf(times[0])
    if len(times) == 1:
        return baseline.reliability(times[0], system)
    if not isinstance(system, str):
        return baseline.reliability(times[int(system) - 1], system)
    both = baseline.sf(*times)
    if system == "series":
        return both
    either = baseline.reliability(times[0], 1) + baseline.reliability(times[1], 2) - both
    return np.minimum(either, 1.0)


def cox_snell(baseline: Baseline, log_ratios: Array, sample: Sample) -> Array:
    """Return each lifetime's marginal cumulative hazard since entry, one line a component.

    A failure within an interval gets its mean there (Farrington, Residuals for proportional
    hazards models with interval-censored survival data).
    """

    def hazards(times: Array) -> Array:
        times = times * np.exp(-log_ratios)
        if isinstance(baseline, SingleDistribution):
            return 0.0 - baseline.logsf(times)
        return 0.0 - np.array([baseline.logsf(times[0], 0.0), baseline.logsf(0.0, times[1])])

    residuals = hazards(sample.time)
    ranged = sample.failed & (sample.time < sample.ends)
    if ranged.any():
        widths = (hazards(sample.last_seen) - residuals)[ranged]
        residuals[ranged] += _truncated_exponential_mean(widths)
    if sample.entry is not None:
        residuals -= hazards(sample.entry)
    return np.where(sample.observed, residuals, np.nan)


def _truncated_exponential_mean(widths: Array) -> Array:
    """Return the mean of a unit exponential variable, given that it is below each width."""
    safe = np.clip(widths, 1e-5, 50.0)
    return np.where(widths < 1e-5, widths / 2, 1 - safe / np.expm1(safe))


def warn_if_not_exponential(sample: Sample, is_dependent: bool) -> None:
    """Warn where even the true model does not make the residuals censored unit exponentials."""
    if sample.masked.any():
        warn(
            f"Nobody knows which component failed in {sample.name_rows(sample.masked)}, so the "
            "residuals there are neither failures nor survivors. Check the system's life with a "
            "regression of one lifetime."
        )
    elif is_dependent and (sample.series_rows.any() or sample.entry is not None):
        warn(
            "In series systems and with late entry, what is seen of a component depends on its "
            "mate. If the two are dependent, these residuals are not unit exponential even under "
            "the true model."
        )
