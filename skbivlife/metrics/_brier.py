"""The integrated Brier score, weighted by the inverse probability of censoring.

Weighting the outcomes known at `t` by the reverse Kaplan-Meier estimate gives "alive" the total
weight ``KM(t)`` and "failed" the rest, so the score needs only the Kaplan-Meier curve itself.

For pairs, "both outlive ``(a u, b u)``" says that the one lifetime ``min(X / a, Y / b)`` outlives
`u`. It is censored by ``min(C1 / a, C2 / b)``, which is independent of it however the two
censoring times depend on each other. So each ray from the origin gets its own weights, and the
joint distribution of the censoring times is never needed.
"""

from typing import Any

import numpy as np

from skbivlife._utils import Array, check_option, name_rows
from skbivlife.data._sample import SAME_TIME, Sample
from skbivlife.distributions._base import as_times, one_or_two
from skbivlife.estimators._unwrap import unwrap
from skbivlife.nonparametric._kaplan_meier import KaplanMeier, kaplan_meier

# Cells along a ray, as shares of its length; they are finer where a Weibull curve can be steep.
_EDGES = (1 - np.cos(np.linspace(0, np.pi, 513))) / 2
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FOLLOWED = 0.9  # the quantile of the recorded times at which the default horizon lies


def neg_integrated_brier_score(
    estimator: Any,
    X: Any,
    censor: Any = None,
    *,
    sample_weight: Any = None,
    horizon: Any = None,
    system: str | None = None,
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
    informs the other's margin. Intervals and late entry are refused.

    Parameters
    ----------
    estimator : fitted estimator
        Or a pipeline or a search that ends in one.
    X, censor, sample_weight : array-like
        As in `fit`; usually held-out data.
    horizon : float or pair of floats, default=None
        The last age, or one a component, in the unit that the final estimator sees. The
        default is the age to which a tenth of the units, or of the pairs, were followed.
    system : {None, "series"}, default=None
        "series" scores the time to a pair's first failure, from the rows with both components.
        Series tests need it, since they do not show what follows that failure.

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
    check_option("system", system, (None, "series"))
    fitted = unwrap(estimator)
    whole = fitted.read(X, censor, sample_weight)
    sample, model = whole.informative(), fitted.fit.distribution
    if sample.upper is not None or sample.entry is not None:
        raise ValueError(
            f"The Brier score cannot use {'late entry' if sample.upper is None else 'intervals'}: "
            "its weights need right censoring. Use the estimator's own score, which can."
        )
    complete = sample.take(np.flatnonzero(sample.observed.all(axis=0)))
    if not len(complete):
        raise ValueError("There is nothing to score: no row has a weight and all its times.")
    if len(sample.time) == 2 and system is None:
        _refuse_series_rows(whole)
        return -_pair_score(model, sample, complete, _horizon(horizon, complete))
    if len(sample.time) == 1 and system is not None:
        raise ValueError("system is for pairs, and this model has one lifetime; leave it out.")
    life = _first_failure(complete, np.ones(len(sample.time)))
    end = _horizon(horizon, life)
    alive = _mean_survival(_curve(_first_failure(life, end)), _EDGES)
    predicted = model.reliability(end * _MIDDLES)
    return -float(_error([alive, 1 - alive], [predicted, 1 - predicted]) @ np.diff(_EDGES))


def _pair_score(model: Any, sample: Sample, complete: Sample, end: Array) -> float:
    """Integrate over the rectangle, along rays that end on its two far sides."""
    margins = [
        _curve(Sample(sample.time[[j]] / end[j], sample.failed[[j]], sample.weight)) for j in (0, 1)
    ]
    total = 0.0
    for slope, weight in zip((1 + _NODES) / 2, _WEIGHTS / 2, strict=True):
        for ray in np.array([[1, slope], [slope, 1]]):
            both = _mean_survival(_curve(_first_failure(complete, ray * end)), _EDGES)
            first, second = (_mean_survival(margins[j], ray[j] * _EDGES) for j in (0, 1))
            s, t = np.outer(ray * end, _MIDDLES)
            predicted = _outcomes(model.sf(s, t), model.sf(s, 0.0), model.sf(0.0, t))
            error = _error(_outcomes(both, first, second), predicted)
            total += weight * (error @ np.diff(_EDGES**2 / 2))
    return float(total)


def _outcomes(both: Array, first: Array, second: Array) -> list[Array]:
    return [both, first - both, second - both, 1 - first - second + both]


def _error(shares: list[Array], predicted: list[Array]) -> Array:
    """Return half the mean squared error of probabilities, given the shares of the outcomes."""
    chances = np.array(predicted)
    return (1 + (chances * (chances - 2 * np.array(shares))).sum(axis=0)) / 2


def _first_failure(sample: Sample, unit: Array) -> Sample:
    """Return the first of each row's lifetimes, when each is measured in its own unit."""
    times = sample.time / unit[:, None]
    time = times.min(axis=0, keepdims=True)
    failed = (sample.failed & (times == time)).any(axis=0, keepdims=True)
    return Sample(time, failed, sample.weight)


def _curve(life: Sample) -> KaplanMeier:
    """Return the survival of one lifetime, which must be known up to time 1."""
    time, failed = life.time[0], life.failed[0]
    last = time.max()
    if last < 1 - SAME_TIME and not failed[time == last].all():
        raise ValueError(
            f"horizon lies beyond the data: follow-up ends at {100 * last:.3g}% of it, with units "
            "still working. Give an earlier horizon, or None."
        )
    return kaplan_meier(time, failed, life.weight)


def _mean_survival(curve: KaplanMeier, edges: Array) -> Array:
    """Return the exact mean of a step curve between each two edges."""
    times = np.r_[0.0, curve.times[curve.times < edges[-1]], edges[-1]]
    area = np.append(0.0, np.cumsum(np.diff(times) * curve.at(times[:-1])))
    return np.diff(np.interp(edges, times, area)) / np.diff(edges)


def _horizon(horizon: Any, sample: Sample) -> Array:
    """Return the last age of each component."""
    if horizon is not None:
        ends = one_or_two("horizon", as_times(horizon).tolist())
        if len(sample.time) == 1 and ends[0] != ends[1]:
            raise ValueError(f"horizon must be one number for one lifetime; got {horizon!r}.")
        return np.array(ends[: len(sample.time)])
    end = np.array([_late(time, sample.weight) for time in sample.time])
    if end.all():
        end *= _late(_first_failure(sample, end).time[0], sample.weight)
    if not end.all():
        raise ValueError("Nearly all times are 0, so there is no default horizon; give one.")
    return end


def _late(time: Array, weight: Array) -> float:
    order = np.argsort(time)
    reached = weight[order].cumsum()
    return time[order[np.searchsorted(reached, (_FOLLOWED - 1e-12) * reached[-1])]]


def _refuse_series_rows(sample: Sample) -> None:
    """Refuse data in which one component's failure ends the watch on its mate."""
    earlier = sample.failed & (sample.time <= sample.time[::-1]) & ~sample.tied
    apart = earlier.any(axis=0) & sample.observed.all(axis=0) & (sample.weight > 0)
    stopped = apart & (sample.time[0] == sample.time[1])
    # In any follow-up by visits, up to a tenth of first failures may be found at the last one.
    count, by_chance = sample.count(stopped), sample.count(apart) / 10
    if count > by_chance + 3 * np.sqrt(by_chance) or (count and count == sample.count(apart)):
        raise ValueError(
            f"These data hold series systems ({name_rows(stopped)}): one component's failure "
            "censors its mate, so censoring weights for the pair are not valid. Pass "
            'system="series" to score the first failure, or use the estimator\'s own score.'
        )
