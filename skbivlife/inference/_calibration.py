"""Confidence bounds for the fits that r* does not serve: thresholds, and moments of pairs."""

import math

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._fitted import Fitted, Statistic
from skbivlife.estimators._three_parameter._method import ThresholdMethod
from skbivlife.estimators._three_parameter._posterior import Posterior, draw_posterior
from skbivlife.inference._inversion import inverted_ends
from skbivlife.inference._statistic import statistic_range, statistic_values

POSTERIOR = "posterior quantiles under the invariant prior"
_LEAST_DRAWS = 2048
_MOST_DRAWS = 1 << 16
_DRAWS_IN_A_TAIL = 50
# A bound goes no further than where the limited posterior leaves this share of the tail.
_OUTERMOST = 0.2


def calibrated_ends(
    fitted: Fitted,
    sample: Sample,
    statistic: Statistic,
    tails: tuple[float, float],
    rng: np.random.Generator,
    n_jobs: int | None = None,
) -> tuple[Array, str]:
    """Return the low and the high ends, as (2, n_elements), and the name of the method.

    `tails` are the chances that the truth lies below and above the interval. Where one is 0,
    that end is the end of the statistic's range.
    """
    value, names = fitted.value(statistic)
    value = value.ravel()
    if isinstance(fitted.method, ThresholdMethod):
        posterior = accurate_posterior(fitted.method, sample, tails, rng)
        values = statistic_values(fitted, statistic, value.size, posterior.thetas)
        ends = posterior_ends(posterior, values, value, tails)
        method = POSTERIOR
    else:
        ends, method = inverted_ends(fitted, sample, statistic, tails, rng, n_jobs)

    unbounded = (np.array(tails)[:, None] > 0) & ~np.isfinite(ends)
    if unbounded.any():
        side, index = np.argwhere(unbounded)[0]
        listed = f"the {('low', 'high')[side]} end of {names[index]}"
        if unbounded.sum() > 1:
            listed += f" and {unbounded.sum() - 1:,} more"
        method += f", with no bound for {listed}"
        warn(
            f"The data do not bound {listed} at this level, or the statistic is not finite there, "
            "so it is the end of its range. Use a simpler model, or lower confidence_level."
        )
    ends = np.where(np.isfinite(ends), ends, [[-np.inf], [np.inf]])
    return np.clip(ends, *statistic_range(fitted, statistic)), method


def posterior_ends(
    posterior: Posterior, values: Array, estimate: Array, tails: tuple[float, float]
) -> Array:
    """Return the ends from the statistic's `values` at the draws, which has a column an element."""
    ends = np.full((2, estimate.size), np.nan)
    for side, sign in enumerate((1, -1)):
        if tails[side]:
            ends[side] = sign * _lower_bound(posterior, sign * values, sign * estimate, tails[side])
    return ends


def _lower_bound(posterior: Posterior, values: Array, estimate: Array, tail: float) -> Array:
    """Return the quantile of the free posterior, kept between two of the limited one.

    The limited posterior alone misses twice too often when the true location is `min_location`.
    The free one holds its level wherever the location is, but may reach impossible values.
    """
    values = np.where(np.isnan(values), -np.inf, values)
    order = values.argsort(axis=0)
    ordered = np.take_along_axis(values, order, axis=0)

    def quantile(weight: Array, share: float) -> Array:
        place = (weight[order].cumsum(axis=0) >= share).argmax(axis=0)
        return ordered[place, np.arange(place.size)]

    bound = np.clip(
        quantile(posterior.free, tail),
        quantile(posterior.limited, _OUTERMOST * tail),
        quantile(posterior.limited, tail),
    )
    if tail >= 0.5:
        return bound
    # A location that is pressed against its limit is not thereby known exactly.
    bound = np.where(bound < estimate, bound, quantile(posterior.inside, tail))
    return np.minimum(bound, estimate)


def accurate_posterior(
    method: ThresholdMethod, sample: Sample, tails: tuple[float, float], rng: np.random.Generator
) -> Posterior:
    """Return enough draws to place the thinner tail, however uneven their weights are."""
    thinnest = min(min(tail, 1 - tail) for tail in tails if tail)
    count = min(max(_LEAST_DRAWS, math.ceil(_DRAWS_IN_A_TAIL / thinnest)), _MOST_DRAWS)
    wanted = count / 4
    while True:
        posterior = draw_posterior(method, sample, count, rng)
        effective = 1 / max(weight @ weight for weight in (posterior.free, posterior.limited))
        if effective >= wanted or count == _MOST_DRAWS:
            break
        count = min(4 * count, _MOST_DRAWS)
    if not effective * thinnest >= 5:
        warn(
            f"The bounds rest on about {np.nan_to_num(effective):,.0f} effective draws, too few "
            f"for a tail of {thinnest:.2g}, so they are rough. Lower confidence_level, or fit "
            "WeibullMLE() if the data say little about a threshold."
        )
    return posterior
