"""The score of a held-out failure that comes before every training failure.

Such a failure may precede the fitted location, and would make a whole fold minus infinity. So
the fit's probability of failing by the first training failure is spread over all earlier times.
The score stays a density in time, and can be compared with any other model's in any unit.

The age ``t - location`` is replaced by the hyperbola that touches it at the first failure and
passes through the origin. At a location of 0 that is the age itself, so the score is then the
plain Weibull's.
"""

from dataclasses import replace

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import WeibullDistribution
from skbivlife.distributions._records import log_probability


def early_log_probability(life: WeibullDistribution, first: float, rows: Sample) -> Array:
    """Return the log-probability of failures that are known to precede the time `first`."""
    gap = first - life.location

    def squeeze(time: Array) -> Array:
        return 1 + life.location / gap * (1 - time / first)

    def age(time: Array) -> Array:
        return gap * (time / first) / squeeze(time)

    upper, entry = (None if time is None else age(time) for time in (rows.upper, rows.entry))
    aged = replace(rows, time=age(rows.time), upper=upper, entry=entry)
    log_slope = -2 * np.log(squeeze(rows.time[0])) * rows.exact[0]
    return log_probability(WeibullDistribution(life.shape, life.scale), aged) + log_slope
