"""Refusals of samples that several methods share."""

import numpy as np

from skbivlife._utils import Array, name_rows
from skbivlife.data._sample import Sample

# The share of failed pairs that may look like series systems; in the retinopathy data it is 8%.
_BY_CHANCE = 0.2
SERIES_ALONE = (
    "The two columns of X are equal in every row, and such series tests alone cannot "
    "identify delta under a common shape. Add component tests or fix delta=; for "
    "components that fail at one instant, use MarshallOlkinBVW()."
)


def require_failures(sample: Sample, *, each: bool = True) -> None:
    """Refuse a sample in which nothing failed or, with `each`, one component never did."""
    seen = sample.failed.any(axis=1)
    if not seen.any():
        raise ValueError(
            "Nothing failed, so no lifetime can be estimated. True or 1 in censor means still "
            "working; if yours means failed, pass the opposite flags."
        )
    if each and not seen.all():
        raise ValueError(
            f"Component {seen.argmin() + 1} never failed, so its lifetime cannot be identified. "
            "Add a test of that component or, if the two are alike, use "
            "MarshallOlkinBVW(symmetric=True) or WeinmanBVE()."
        )


def require_pairs(sample: Sample, name: str) -> None:
    """Refuse a sample in which the components were only watched apart."""
    if not (sample.observed[0] & sample.observed[1]).any():
        raise ValueError(
            f"No row has both components, so their dependence ({name}) cannot be identified. "
            "Add pairs or series systems, or use IndependentWeibull()."
        )


def require_right_censoring(sample: Sample, method: str, alternative: str) -> None:
    """Refuse intervals and late entry, naming an estimator that takes them."""
    if sample.upper is not None or sample.entry is not None:
        found = "intervals" if sample.upper is not None else "late entry"
        raise ValueError(f"{method} cannot use {found}. Use {alternative}, which can.")


def refuse_failure_at_zero(sample: Sample) -> None:
    """Refuse exact failures at time 0, where a Weibull density is 0 or infinite."""
    at_zero = sample.exact & (sample.time == 0)
    if at_zero.any():
        raise ValueError(
            f"A failure at time 0 ({name_rows(at_zero)}) has no Weibull density. If times were "
            "rounded, pass the step as resolution=; or give the failure as an interval from 0, "
            "with skbivlife.data.from_intervals."
        )


def is_series(sample: Sample) -> bool:
    """Tell whether every row ends at one time for both components."""
    return sample.upper is None and bool((sample.time[0] == sample.time[1]).all())


def series_rows(sample: Sample) -> Array:
    """Flag the rows in which a failure ended the mate's watch, if they are too many for chance.

    In any study by visits some failures fall on the mate's last one, above all at its end.
    """
    if len(sample.time) == 1:
        return np.zeros(len(sample), dtype=bool)
    (x, y), (d1, d2), both = sample.time, sample.failed, sample.observed.all(axis=0)
    level = both & (x == y)
    series = level & (d1 != d2)
    if (both & ~level).any():
        series &= x < sample.time.max()
    return series & (sample.count(series) > _BY_CHANCE * sample.count(both & (d1 | d2)))
