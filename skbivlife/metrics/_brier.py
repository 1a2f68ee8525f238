"""The integrated Brier score: which rows and ages it covers."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from skbivlife._utils import Array, check_option
from skbivlife.data._durations import warn_if_duration
from skbivlife.data._sample import Sample
from skbivlife.distributions._base import as_times, one_or_two
from skbivlife.distributions._pair import SYSTEMS, System
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._unwrap import unwrap
from skbivlife.metrics._censoring import (
    refuse_series_rows,
    stopped_levels,
    warn_if_watch_follows_covariates,
)
from skbivlife.metrics._squared_error import (
    Forecast,
    check_followed,
    first_failure,
    lifetime_error,
    pair_error,
    parallel_error,
)
from skbivlife.nonparametric._kaplan_meier import spread_points
from skbivlife.nonparametric._levels import number_levels
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.nonparametric._same_times import with_merged_times

_FOLLOWED = 0.9  # the quantile of the recorded times at which the default horizon lies


def neg_integrated_brier_score(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    horizon: ArrayLike | None = None,
    system: System | None = None,
) -> float:
    """Return minus the mean squared error of predicted survival, up to a horizon.

    Greater is better, so that a search given this as ``scoring=`` picks the best model.

    For one lifetime this is the score of Graf and others: the mean over `t` of
    ``(alive at t - S(t)) ** 2``, with each known outcome weighted by the inverse probability
    that censoring left it known. For a pair, the outcome at ages ``(s, t)`` is one of four (both
    alive, only the first, only the second, neither), and the score is half the squared error of
    the four probabilities, averaged over ``s`` and ``t``. It has no unit.

    The weights come from the data being scored. Censoring must be independent of the lifetimes;
    the two components may share a censoring time or not. A row with one unobserved component
    informs the other's margin. Intervals are refused.

    With late entry the score starts at the age when the number at risk reaches a tenth of its
    peak, and judges the forecast for units that work at that age. A pair that enters later shows
    only its first failure without bias. So any score of pairs but "series" starts when half of
    the peak is reached, and uses the pairs that are under watch then.

    A regressor forecasts each row from its covariates. If every level of the covariates has its
    own stop time, as in an accelerated test, each is scored up to that time at most. Otherwise
    censoring and entry must not depend on the covariates, and a warning says when they do.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor, sample_weight : array-like
        As in `fit`, so the covariates and `y` for a regressor; usually held-out data.
    horizon : float or pair of floats, default=None
        The last age, or one a component, in the unit that the final estimator sees. The
        default is the age to which a tenth of the units, or of the pairs, were followed.
    system : {None, "series", "parallel", 1, 2}, default=None
        Scores the one lifetime of that system or component. Series tests need "series", since
        they do not show what follows the first failure.

    Returns
    -------
    float

    Examples
    --------
    >>> from skbivlife import LeeBVWEstimator
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.metrics import neg_integrated_brier_score
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> model = LeeBVWEstimator().fit(X[::2], censor[::2])
    >>> print(f"{neg_integrated_brier_score(model, X[1::2], censor[1::2], horizon=48):.2f}")
    -0.28
    """
    check_option("system", system, (None, *SYSTEMS))
    model = unwrap(estimator)
    if model.n_components == 1:
        if system == 2:
            raise ValueError("system=2 is for pairs, and this model has one lifetime.")
        system = "series"
    sample = model.read(X, censor, sample_weight).informative()
    warn_if_duration("horizon", horizon, sample.source.in_days)
    _refuse_unfit_rows(sample, system)
    sample, start = _from_first_age(with_merged_times(sample), system)
    if horizon is not None:
        warn_if_duration("horizon", horizon, sample.source.in_days)
    end = _horizon(horizon, sample, system, start)

    levels = []
    if sample.covariates is not None:
        rows = slice(None) if sample.positions is None else sample.positions
        levels = stopped_levels(sample, number_levels(X)[1][rows])
    if not levels:
        return -_error(model.fit, sample, system, start, end)
    errors = []
    extents = []
    for members, stop in levels:
        until = np.minimum(end, stop)
        errors.append(_error(model.fit, sample.take(members), system, start, until))
        extents.append(sample.weight[members].sum() * np.prod((until - start) / (end - start)))
    return -float(np.average(errors, weights=extents))


def request_metadata() -> MetadataRequest:
    """Return the request for `censor` and `sample_weight`, which the estimators make too."""
    request = MetadataRequest(owner="BrierScorer")
    for name in ("censor", "sample_weight"):
        request.score.add_request(param=name, alias=True)
    return request


# scikit-learn asks a scorer for these two, and routes no weights to a function that lacks them.
vars(neg_integrated_brier_score).update(
    get_metadata_routing=request_metadata, _accept_sample_weight=lambda: True
)


def _refuse_unfit_rows(sample: Sample, system: System | None) -> None:
    if sample.upper is not None and (sample.failed & (sample.time < sample.upper)).any():
        raise ValueError(
            "The Brier score cannot use intervals: its weights need the time of each failure. "
            "Use the estimator's own score, which can."
        )
    needed = sample.observed[[system - 1]] if isinstance(system, int) else sample.observed
    if not needed.all(axis=0).any():
        raise ValueError("There is nothing to score: no row has a weight and all its times.")
    if system != "series":
        refuse_series_rows(sample)


def _from_first_age(sample: Sample, system: System | None) -> tuple[Sample, float]:
    """Return the rows that can be scored, and the age from which they are."""
    if sample.entry is None:
        return sample, 0.0
    lives = SystemLives.of(sample, "series")
    start = lives.first_age_followed(share=0.1 if system == "series" else 0.5)
    kept = np.ones(len(sample), dtype=bool)
    if start:
        kept &= (sample.time > start).all(axis=0)
    if system == "series":
        return replace(sample, entry=np.maximum(sample.entry, start)).take(kept), start
    kept &= (sample.entry <= start).all(axis=0)
    return replace(sample, entry=None).take(kept), start


def _horizon(
    horizon: ArrayLike | None, sample: Sample, system: System | None, start: float
) -> Array:
    """Return the last age: one a component if the whole pair is scored, and otherwise one."""
    if horizon is None:
        end = _default_horizon(sample, system, start)
        if (end <= start).any():
            raise ValueError(
                f"Nearly all times are {start:g}, so there is no default horizon; give one."
            )
        return end
    end = np.array(one_or_two("horizon", as_times(horizon).tolist()))
    if system is not None and end[0] != end[1]:
        raise ValueError(f"horizon must be one number for one lifetime; got {horizon!r}.")
    if (end <= start).any():
        raise ValueError(
            f"With this late entry the score starts at the age {start:g}. Give a later horizon, "
            "or None."
        )
    return end if system is None else end[:1]


def _default_horizon(sample: Sample, system: System | None, start: float) -> Array:
    if system is not None:
        lives = SystemLives.of(sample, "series" if system == "parallel" else system)
        return spread_points(lives.time, lives.weight, np.array([_FOLLOWED]))
    pairs = sample.take(np.flatnonzero(sample.observed.all(axis=0)))
    span = np.array([spread_points(time, pairs.weight, _FOLLOWED) for time in pairs.time]) - start
    if span.all():
        span *= spread_points(first_failure(pairs, start, span)[0], pairs.weight, _FOLLOWED)
    return start + span


def _error(fit: Fitted, sample: Sample, system: System | None, start: float, end: Array) -> float:
    """Return the mean error of rows that share their censoring weights."""
    forecast = Forecast.of(fit, sample, start)
    parts: list[System] = [1, 2] if system is None or system == "parallel" else [system]
    end = np.broadcast_to(end, len(parts))
    lives = [SystemLives.of(sample, part) for part in parts]
    for part, until in zip(lives, end, strict=True):
        check_followed(part.time, part.failed, until)
        if forecast.group.any():
            warn_if_watch_follows_covariates(part, forecast.group[part.rows], until)
    if system is None:
        return pair_error(forecast, sample, end)
    if system == "parallel":
        return parallel_error(forecast, sample, end)
    return lifetime_error(forecast, lives[0], system, end[0])
