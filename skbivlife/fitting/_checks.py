"""Refusals of samples that several methods share."""

from skbivlife.data._sample import Sample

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
            f"A failure at time 0 ({sample.name_rows(at_zero)}) has no Weibull density. If times "
            "were rounded, pass the step as resolution=; or give the failure as an interval from "
            "0, with skbivlife.data.from_intervals."
        )
