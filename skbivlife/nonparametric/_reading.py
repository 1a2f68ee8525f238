"""Read data without an estimator, and say when they cannot show a component by itself."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._utils import Array, warn
from skbivlife.data._durations import warn_if_duration
from skbivlife.data._sample import Sample
from skbivlife.data._validation import check_sample, warn_if_inverted, warn_if_normalised
from skbivlife.distributions._base import as_mission_times
from skbivlife.nonparametric._same_times import with_merged_times

USE_A_MODEL = "Fit a model, and use confidence_interval."


def read_sample(
    X: ArrayLike,
    censor: ArrayLike | None,
    sample_weight: ArrayLike | None,
    n_components: int | None,
) -> Sample:
    """Return the checked rows that have data, with nearly equal times made equal."""
    sample = check_sample(X, censor, sample_weight, n_components=n_components)
    warn_if_inverted(censor, sample)
    warn_if_normalised(sample)
    sample = sample.informative()
    if not len(sample):
        raise ValueError("There is nothing to estimate from: every row is empty or has weight 0.")
    return with_merged_times(sample)


def read_mission_times(t: ArrayLike, sample: Sample) -> Array:
    """Return one mission time or more."""
    times = as_mission_times(t)
    if not times.size:
        raise ValueError("t is empty; give at least one mission time.")
    warn_if_duration("t", t, sample.source.in_days)
    return times


def refuse_marked_series_rows(sample: Sample, purpose: str) -> None:
    """Refuse the series systems whose record says nothing of one component by itself."""
    if sample.cause is not None:
        raise ValueError(
            f"{purpose} cannot use series systems with a masked cause or a failure between "
            f"inspections ({sample.name_rows(sample.cause > 0)}). Without a model they show only "
            'the first failure: use system="series" in empirical_reliability and in the plots, '
            "or empirical_incidence for its causes."
        )


def warn_if_censored_by_mate(sample: Sample, components: tuple[int, ...]) -> bool:
    """Warn if the watch of a component, counted from 0, ends because its mate failed."""
    for component in components:
        # A type II test ends in such a row, but nothing is estimated beyond it.
        early = sample.time[component] < sample.time.max()
        count = sample.count(sample.series_rows & ~sample.failed[component] & early)
        if count:
            warn(
                f"In {count:g} rows component {component + 1} is censored by its mate's failure, "
                "as in a series test, so this estimate is right only if the components are "
                "independent. Leave those rows out, fit a model, or use "
                'empirical_reliability(system="series").'
            )
            return True
    return False


def warn_if_inspected_apart(sample: Sample) -> None:
    """Warn if a component was inspected within the interval in which its mate failed."""
    if sample.upper is None or len(sample.time) == 1:
        return
    inspected = sample.observed & ~sample.exact
    visits = np.where(inspected, [sample.time, sample.last_seen], 0.0)[:, ::-1]
    inside = sample.failed & (sample.time < visits) & (visits < sample.upper)
    apart = inside[0] | inside[1]
    if apart.any():
        warn(
            f"The components were inspected at different times ({sample.name_rows(apart)}), so "
            "the interval of a system's failure depends on which of them failed, and an estimate "
            f"without a model may be biased. {USE_A_MODEL}"
        )
