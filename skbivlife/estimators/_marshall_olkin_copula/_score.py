"""The log-probability of rows under a fitted copula with Weibull margins."""

import numpy as np

from skbivlife._blocks import blocks
from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions import MarshallOlkinCopulaDistribution
from skbivlife.distributions._law import log_time
from skbivlife.distributions._records import is_shock, log_probability

NEARLY_ONE = 0.999


def copula_log_probability(pair: MarshallOlkinCopulaDistribution, sample: Sample) -> Array:
    """Return each row's plain log-likelihood; a row that theta = 1 rules out has `NEARLY_ONE`.

    A moment estimate can reach 1 although pairs failed apart, and one such pair would make the
    score of a whole fold minus infinity.
    """
    if sample.upper is None and sample.entry is None:
        value = np.empty(len(sample))
        for rows in blocks(value.size):
            value[rows] = _plain(pair, sample.time[:, rows], sample.failed[:, rows])
    else:
        value = log_probability(pair, sample)
    if pair.theta == 1 and (lost := value == -np.inf).any():
        nearby = MarshallOlkinCopulaDistribution(NEARLY_ONE, *pair.marginals)
        value[lost] = copula_log_probability(nearby, sample.take(lost))
    return value


def _plain(pair: MarshallOlkinCopulaDistribution, time: Array, failed: Array) -> Array:
    """Return the log-likelihood of exact failures and survivors, in closed form."""
    shape, scale = np.array([[[m.shape], [m.scale]] for m in pair.marginals]).swapaxes(0, 1)
    theta = float(np.asarray(pair.theta))
    s = log_time(time)
    log_z = shape * (s - np.log(scale))
    log_rate = (log_z - s + np.log(shape)) * failed
    with np.errstate(over="ignore", divide="ignore"):  # both mean a probability of 0
        z = np.exp(log_z)
        value = log_rate[0] + log_rate[1] - np.maximum(*z)
        if theta < 1:
            value -= (1 - theta) * np.minimum(*z)
        log_alone, log_shock = np.log([1 - theta, theta])
    # The earlier failure, on the scale of the hazards, is either a component's own or a shock.
    first = (failed[0] & (log_z[0] <= log_z[1])) | (failed[1] & (log_z[1] <= log_z[0]))
    factor = np.where(first, log_alone, 0.0)
    tied = np.flatnonzero(failed[0] & failed[1] & (time[0] == time[1]))
    if tied.size and theta > 0:
        if pair.margin1 != pair.margin2:
            tied = tied[is_shock(pair, time[:, tied], time[:, tied])]
        factor[tied] = log_shock - log_rate[1, tied]
    return value + factor
