"""Whether one set of censoring weights serves all the rows of a sample."""

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.nonparametric._kaplan_meier import weight_reaching
from skbivlife.nonparametric._lives import SystemLives

_MOST_DEVIATIONS = 3.0


def stopped_levels(sample: Sample, level: Array) -> list[tuple[Array, float]]:
    """Return the rows and the stop time of each level, if the levels were stopped apart.

    That is so when the rows repeat their levels, and in each the survivors share one time, which
    no failure follows. A level without survivors has an infinite stop. Otherwise the list is empty.
    """
    labels, level = np.unique(level, return_inverse=True)
    if 2 * labels.size > sample.weight.sum():
        return []
    alive = sample.observed & ~sample.failed
    stops = np.full(labels.size, np.inf)
    np.minimum.at(stops, level, np.where(alive, sample.time, np.inf).min(axis=0))
    if (sample.time > stops[level]).any() or stops.min() >= sample.time.max():
        return []
    order = np.argsort(level, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(level))[:-1])
    return list(zip(members, stops.tolist(), strict=True))


def warn_if_watch_follows_covariates(lives: SystemLives, rank: Array, end: float) -> None:
    """Warn if the units that leave or enter before `end` differ from those that are watched.

    This is the log-rank test for a trend, in the `rank` of each unit's predicted life.
    """
    entry = np.zeros(rank.size) if lives.entry is None else lives.entry
    changes = {
        "censoring": (lives.time, ~lives.failed & (lives.time < end)),
        "age at entry": (np.nextafter(entry, np.inf), (entry > entry.min()) & (entry < end)),
    }
    for name, (age, rows) in changes.items():
        count, total, squares = (
            weight_reaching(lives.time, moment, age[rows])
            - weight_reaching(entry, moment, age[rows])
            for moment in lives.weight * rank ** np.arange(3.0)[:, None]
        )
        count = np.maximum(count, lives.weight.min())
        excess = lives.weight[rows] @ (rank[rows] - total / count)
        variance = lives.weight[rows] @ (squares / count - (total / count) ** 2)
        if excess**2 > _MOST_DEVIATIONS**2 * max(variance, 1.0):
            warn(
                f"The {name} depends on the covariates, so the Brier score's weights are wrong and "
                "it may prefer the wrong model. Use the estimator's own score, which needs none."
            )


def refuse_series_rows(sample: Sample) -> None:
    """Refuse data in which one component's failure ends the watch on its mate."""
    earlier = sample.failed & (sample.time <= sample.time[::-1]) & ~sample.tied
    apart = earlier.any(axis=0) & sample.observed.all(axis=0)
    stopped = apart & (sample.time[0] == sample.time[1])
    count = sample.count(stopped)
    # In any follow-up by visits, up to a tenth of first failures may be found at the last one.
    by_chance = sample.count(apart) / 10
    if sample.cause is not None:
        stopped |= sample.cause > 0
    elif count <= by_chance + 3 * np.sqrt(by_chance) and not 0 < count == sample.count(apart):
        return
    raise ValueError(
        f"These data hold series systems ({sample.name_rows(stopped)}): one component's failure "
        "censors its mate, so censoring weights for the pair are not valid. Pass "
        'system="series" to score the first failure, or use the estimator\'s own score.'
    )
