"""What a fitted model says of any record that a row of a sample might have had."""

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._records import is_shock, log_range_probability
from skbivlife.fitting._method import Method


class RowModel:
    """The distribution of each row of a rounded sample, under a method at some coordinates.

    Attributes
    ----------
    ratios : (n_components, n_rows) floats
        The factors by which a row's covariates stretch its lifetimes; 1 without covariates.
    """

    def __init__(self, method: Method, theta: Array, sample: Sample) -> None:
        self.method = method
        self.theta = theta
        self.sample = sample
        self.baseline = method.baseline(theta)
        ratios = method.time_ratios(theta, sample)
        self.rows_differ = ratios is not None
        self.ratios = np.ones(sample.time.shape) if ratios is None else ratios

    def log_probability(
        self, rows: Array, lower: Array, upper: Array, cause: Array | None = None
    ) -> Array:
        """Return the log-probability of one record for each of `rows`, laid out as in `Sample`."""
        if not rows.size:
            return np.zeros(0)
        if cause is not None and not cause.any():
            cause = None
        if not self.rows_differ:
            return log_range_probability(self.baseline, lower, upper, cause)
        assert self.sample.covariates is not None
        covariates = self.sample.covariates[:, rows]
        records = Sample(lower, upper < np.inf, np.ones(rows.size), upper, None, cause, covariates)
        return self.method.row_log_likelihoods(self.theta, records)

    def has_shocks_at(self, times: Array) -> Array:
        """Tell at which times both components can fail at one instant."""
        ties = np.array([times, times])
        return is_shock(self.baseline, ties, ties)
