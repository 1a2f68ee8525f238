"""Tell a component that took no part in a test from a time that was lost or left blank.

Both are NaN, and neither enters a fit. For the first that is right; for the second it biases
the result, most of all when the survivors of a "time of failure" column are left out.
"""

import numpy as np

from skbivlife._utils import Array, name_rows, warn
from skbivlife.data._sample import Sample

# The loss of a smaller share of the survivors is left to the summary.
_SHARE = 0.1
_MIN_ROWS = 10
_GIVE_TIME = "Give each survivor the time at which it was last seen working."


def review_blanks(sample: Sample, failed: Array, working: Array, *, booleans: bool) -> float:
    """Warn of flags beside missing times, and return the number of failures that are lost.

    `failed` and `working` mark the cells without a time that carry that flag. `booleans` says
    that the flags could not be left blank, as in the result of a builder.
    """
    counted = sample.weight > 0
    failed = failed & counted
    working = working & counted
    empty = ~sample.observed.any(axis=0)
    n_survivors = sum(map(sample.count, sample.observed & ~sample.failed))
    if _are_separate_tests(sample):
        # Flags from a comparison, such as X >= stop, are False for an untested component.
        failed &= empty
    elif working.any() and not n_survivors and not empty.any() and _are_mixed(sample.test_kind):
        warn(
            f"Every survivor has a missing time ({name_rows(working)}), so only the failures are "
            f"used, and the lives will be too short. {_GIVE_TIME} If these components were not "
            "watched at all, leave censor out."
        )
    warn_of_lost_failures(failed)
    blank = np.asarray(working.any(axis=0) & empty)
    # The builders flag a table's empty rows as censored, so a few of those prove nothing.
    if not booleans or sample.count(blank) > n_survivors:
        warn_of_lost_survivors(blank, sample.count(blank), n_survivors)
    return sum(map(sample.count, failed))


def review_empty_rows(sample: Sample, missing: Array) -> None:
    """Warn of rows without any time, in data that came without flags."""
    empty = missing.all(axis=0) & (sample.weight > 0)
    if empty.any():
        warn(
            f"X has no time in {name_rows(empty)}, which is left out. If a blank means not yet "
            f"failed, the lives will be too short. {_GIVE_TIME} Then flag it True in censor. If "
            "the rows are just empty, drop them or pass censor=False."
        )


def warn_of_lost_failures(failed: Array) -> None:
    """Warn if any cell without a time is flagged as a failure."""
    if failed.any():
        warn(
            f"A failure has no time in {name_rows(failed)}, so it is left out, and the lives will "
            "be too long. Fill the time in; if it is only known to lie between two ages, use "
            "skbivlife.data.from_intervals. If the component was not watched, flag it censored "
            "or drop the row."
        )


def warn_of_lost_survivors(blank: Array, n_blank: float, n_survivors: float) -> None:
    """Warn if rows flagged as still working have no time; `n_survivors` others have one."""
    if n_blank > _SHARE * n_survivors:
        warn(
            f"A survivor has no time in {name_rows(blank)}, so it is left out, and the lives "
            f"will be too short. {_GIVE_TIME} If these rows were not watched, drop them."
        )


def _are_separate_tests(sample: Sample) -> bool:
    """Tell whether components were tested alone by design, beside series systems or pairs."""
    kinds = sample.test_kind
    n_alone = np.bincount(kinds, minlength=3)[1:3]
    if len(sample.time) == 1 or n_alone.sum() <= _SHARE * len(sample):
        return False
    has_pairs = ((kinds == 3) & ~sample.ends_together).any()
    return not has_pairs or bool(n_alone.all() and not _are_mixed(kinds))


def _are_mixed(kinds: Array) -> bool:
    """Tell whether kinds of row alternate, unlike those of tests that were stacked."""
    n_runs = 1 + np.count_nonzero(kinds[1:] != kinds[:-1])
    return bool(kinds.size >= _MIN_ROWS and n_runs > np.count_nonzero(np.bincount(kinds)))
