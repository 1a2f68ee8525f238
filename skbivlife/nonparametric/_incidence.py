"""Which component is to blame for a series system's failure, and by when, without a model."""

import numpy as np
from numpy.typing import ArrayLike

from skbivlife._interval import (
    TRANSFORMS,
    Alternative,
    Interval,
    method_name,
    open_ends,
    tail_probabilities,
)
from skbivlife._utils import check_option, warn
from skbivlife.data._durations import warn_if_duration
from skbivlife.nonparametric._aalen_johansen import CAUSES, Incidence
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._reading import read_mission_times, read_sample
from skbivlife.nonparametric._same_times import snap_to_sample
from skbivlife.nonparametric._shares import share_ends
from skbivlife.nonparametric._turnbull import Turnbull


def empirical_incidence(
    X: ArrayLike,
    censor: ArrayLike | None,
    t: ArrayLike,
    *,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    transform: str | None = "loglog",
    sample_weight: ArrayLike | None = None,
) -> Interval:
    """Estimate the probability that a series system fails by `t` through each cause.

    This is Aalen and Johansen's estimate of the cumulative incidence. It needs no model, and the
    components may be dependent. The three causes sum to one minus `empirical_reliability`.

    Failures with a masked cause are shared among the causes as the known ones of about the same
    age are. So the chance of masking may change with age, but must not depend on the cause.
    Inspections that all systems share give the life table. Where the intervals between inspections
    overlap, the falls of Turnbull's curve are shared among the causes, and there is no interval.

    Parameters
    ----------
    X, censor : array-like
        Series systems or pairs, as in an estimator's `fit`. `censor` may be None. Rows with one
        component are left out.
    t : array-like
        Mission times. One that is beyond the last survivor, or that inspections leave open,
        gets NaN and a warning.
    confidence_level : float, default=0.95
        The level of the pointwise intervals.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" gives a lower bound, and "less" an upper one.
    transform : {"loglog", "logit", "log", None}, default="loglog"
        The scale on which the interval is symmetric. None is the plain Wald interval.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.

    Returns
    -------
    Interval
        Its numbers have the shape of `t` and a last axis of three: the first component, the
        second, and both together.

    Examples
    --------
    >>> from skbivlife import empirical_incidence
    >>> from skbivlife.data import from_series
    >>> X, censor = from_series(time=[1, 2, 3, 4, 5], cause=[1, 0, 2, 1, 0])
    >>> empirical_incidence(X, censor, 4).estimate.round(4).tolist()
    [0.4667, 0.2667, 0.0]
    """
    check_option("transform", transform, TRANSFORMS)
    tail_probabilities(confidence_level, alternative)
    sample = read_sample(X, censor, sample_weight, 2)
    times = read_mission_times(t, sample)
    warn_if_duration("t", t, sample.source.in_days)
    t = snap_to_sample(times.ravel(), sample)
    lives = SystemLives.of(sample, "series")
    incidence = Incidence.of(sample, lives)

    curve = lives.turnbull if lives.overlapped(t).any() else incidence.curve
    estimate = np.where(lives.unknown(t, curve), np.nan, incidence.at(t))
    estimate[estimate > 1 - 1e-12] = 1.0
    alone = sample.count(~sample.observed.all(axis=0))
    remark = f" without {alone:g} rows of one component" if alone else ""
    if isinstance(incidence.curve, Turnbull):
        warn(
            "The intervals between inspections overlap, so the incidence has no interval: low and "
            "high are NaN. For one, fit a model and use confidence_interval with "
            "statistic=lambda d: d.cumulative_incidence(t)."
        )
        error, low, high = np.full((3, *estimate.shape), np.nan)
        method = f"Turnbull shared among the causes{remark}, no interval"
    else:
        error = np.where(np.isnan(estimate), np.nan, incidence.standard_error(t))
        size = lives.equivalent_size(t)
        low, high = share_ends(estimate, error, size, confidence_level, alternative, transform)
        high = np.where((t == 0) & (estimate == 0), 0.0, high)
        method = method_name(f"Aalen-Johansen{remark}", transform)
    low, high = open_ends(low, high, alternative, (0.0, 1.0))
    estimate, error, low, high = (
        x.T.reshape(*times.shape, 3) for x in (estimate, error, low, high)
    )
    names = tuple(f"{cause} by {time:.10g}" for time in times.flat for cause in CAUSES)
    return Interval(
        estimate, error, low, high, names, confidence_level, method, alternative=alternative
    )
