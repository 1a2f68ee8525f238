"""Build ``(X, censor)``, the one input format of the estimators, from other layouts."""

from skbivlife.data._field import from_intervals, with_entry
from skbivlife.data._life_tests import from_failures, from_life_tests
from skbivlife.data._long import from_long
from skbivlife.data._schemes import censor_series, censor_type1, censor_type2
from skbivlife.data._series import from_series
from skbivlife.data._target import as_target

__all__ = [
    "as_target",
    "censor_series",
    "censor_type1",
    "censor_type2",
    "from_failures",
    "from_intervals",
    "from_life_tests",
    "from_long",
    "from_series",
    "with_entry",
]
