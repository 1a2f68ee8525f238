"""What an estimator keeps of its training data, and the warnings that rest on it."""

from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from skbivlife._utils import warn
from skbivlife.data._durations import warn_if_duration
from skbivlife.data._sample import Sample
from skbivlife.data._validation import warn_if_normalised

_SETTINGS_WITH_A_UNIT = ("resolution", "min_location")


class Training(NamedTuple):
    """Weighted counts of a sample; each list has one entry a component.

    The defaults stand in for what older versions did not store.
    """

    rows: float
    failures: list[float]  # without those whose cause is masked
    survivors: list[float]
    ties: float
    intervals: float  # failures within an interval, outside series systems
    late_entries: float
    censored: bool  # whether the times alone would be misread
    masked: float = 0.0
    inspected: float = 0.0  # series systems that failed within an interval
    empty_rows: float = 0.0
    lost_failures: float = 0.0
    in_days: bool = True
    mean_times: list[float] | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Training":
        """Describe the informative rows of a table."""
        survivors = [sample.count(working) for working in sample.observed & ~sample.failed]
        intervals = inspected = masked = 0.0
        if sample.upper is not None:
            ranged = sample.failed & (sample.time < sample.upper)
            if sample.cause is not None:
                masked = sample.count(sample.masked)
                inspected = sample.count(ranged.any(axis=0) & (sample.cause > 0))
                ranged &= sample.cause == 0
            intervals = sum(map(sample.count, ranged))
        late_entries = 0.0 if sample.entry is None else sample.count(sample.entry.any(axis=0))
        return cls(
            rows=float(sample.weight.sum()),
            failures=[sample.count(failed) for failed in sample.blamed],
            survivors=survivors,
            ties=sample.count(sample.tied),
            intervals=intervals,
            late_entries=late_entries,
            censored=bool(sum(survivors) + intervals + inspected + masked + late_entries),
            masked=masked,
            inspected=inspected,
            empty_rows=sample.source.empty_rows,
            lost_failures=sample.source.lost_failures,
            in_days=sample.source.in_days,
            mean_times=_mean_times(sample),
        )

    def review(self, sample: Sample, has_censor: bool) -> None:
        """Warn if new data are laid out otherwise than these."""
        if self.censored and not has_censor:
            warn(
                "This model was fitted to censored data, but censor is missing here, so every "
                "time counts as a failure. Pass censor second, in the place of y: "
                "search.fit(X, censor), not search.fit(X, censor=censor), unless metadata routing "
                "is enabled. If all did fail, pass censor=False."
            )
        if sample.source.in_days and not self.in_days:
            warn(
                "These times are durations, which are read as days, but the model was fitted to "
                "plain numbers, whose unit is unknown. Give them as plain numbers in that unit."
            )
        if self._is_mirrored_by(sample):
            warn(
                "These are the data of the fit with their columns swapped, so components 1 and 2 "
                "have changed places. Pass the columns in the order of the fit, as X[:, ::-1] "
                "and censor[:, ::-1]."
            )

    def _is_mirrored_by(self, sample: Sample) -> bool:
        if self.mean_times is None or len(self.mean_times) == 1:
            return False
        second, first = _mean_times(sample)
        if not np.allclose([first, second], self.mean_times, rtol=1e-12, atol=0):
            return False
        if abs(first - second) > 1e-9 * first:
            return True
        # Series systems have one time in both columns.
        failures = [sample.count(failed) for failed in sample.blamed]
        return failures[::-1] == self.failures != failures


def review_settings(estimator: BaseEstimator, sample: Sample) -> None:
    """Warn of settings and weights that do not suit the data that are about to be fitted."""
    for model in (estimator, getattr(estimator, "estimator", None)):
        for name in _SETTINGS_WITH_A_UNIT:
            value = getattr(model, name, None)
            if value is not None:
                warn_if_duration(name, value, sample.source.in_days)
    warn_if_normalised(sample)


def _mean_times(sample: Sample) -> list[float]:
    """Return a fingerprint of each column, which does not depend on the order of the rows."""
    shares = sample.weight * sample.observed.any(axis=0)
    return list((sample.time @ (shares / (shares.sum() or 1.0))).tolist())
