"""Refusals of samples that several methods share."""

from skbivlife.data._sample import Sample


def require_failures(sample: Sample, *, each: bool = True) -> None:
    """Refuse a sample in which nothing failed or, with `each`, one component never did."""
    if not sample.failed.any():
        raise ValueError(
            "Nothing failed, so no lifetime can be estimated. If the Weibull shape is known, "
            "zero_failure_bound(ages, shape=...) gives a lower bound. True or 1 in censor means "
            "still working; if yours means failed, pass the opposite flags."
        )
    seen = sample.blamed.any(axis=1)
    if not seen.any():
        raise ValueError(
            "The cause of every failure is masked, so the components cannot be told apart. These "
            "data support the life of the system alone: fit WeibullMLE() to the systems' times "
            "and flags (from_intervals gives them for inspections)."
        )
    if not seen.all() and not sample.observed[seen.argmin()].any():
        tested = seen.argmax()
        raise ValueError(
            f"Component {2 - tested} has no time in any row, so there are no pairs to fit. For the "
            f"other alone, use WeibullMLE().fit(X[:, {tested}], censor[:, {tested}])."
        )
    if each and not seen.all():
        number = seen.argmin() + 1
        lee = "" if sample.is_series_test else "LeeBVWEstimator(symmetric=True) or "
        raise ValueError(
            f"Component {number} never failed{' for certain' * int(sample.masked.any())}, so its "
            "lifetime cannot be identified. If its Weibull shape is known, zero_failure_bound("
            f"X[:, {number - 1}], shape=...) bounds its life, and WeibullMLE() fits the other "
            "component. If the two are alike, use symmetric=True, as in "
            f"{lee}MarshallOlkinBVW(symmetric=True)."
        )


def require_pairs(sample: Sample, name: str) -> None:
    """Refuse a sample in which the components were only watched apart."""
    if not (sample.observed[0] & sample.observed[1]).any():
        raise ValueError(
            f"No row has both components, so their dependence ({name}) cannot be identified. "
            "Add pairs or series systems, or use IndependentWeibull()."
        )


def require_right_censoring(sample: Sample, method: str, alternative: str) -> None:
    """Refuse masked causes, intervals and late entry, naming an estimator that takes them."""
    if sample.masked.any():
        raise ValueError(
            f"{method} cannot use masked causes ({sample.name_rows(sample.masked)}). Use "
            f"{alternative}, which can."
        )
    if sample.upper is not None or sample.entry is not None:
        found = "intervals" if sample.upper is not None else "late entry"
        raise ValueError(f"{method} cannot use {found}. Use {alternative}, which can.")


def refuse_failure_at_zero(sample: Sample) -> None:
    """Refuse exact failures at time 0, where a life's density is 0 or infinite."""
    at_zero = sample.failed & ((sample.time if sample.upper is None else sample.upper) == 0)
    if at_zero.any():
        raise ValueError(
            f"A failure at time 0 ({sample.name_rows(at_zero)}) has no usable density. If times "
            "were rounded, pass the step as resolution=; or give the failure as an interval from "
            "0, with skbivlife.data.from_intervals. Both need a maximum-likelihood estimator."
        )
