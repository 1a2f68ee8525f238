"""Warn where two failure modes were given one shape against the evidence of series data.

There each mode is hidden by the other, so that no plot of the raw times shows the misfit.
"""

from dataclasses import replace

from scipy.special import chdtrc

from skbivlife.data._sample import Sample
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._method import Estimate

_LEVEL = 0.01


def review_common_shape(estimate: Estimate, model: Likelihood, sample: Sample) -> Estimate:
    """Return a model's estimate, with a warning if a likelihood ratio rejects its one shape."""
    links = dict(model.coordinates.links)
    if links.pop("k2", None) != "k1" or model.symmetric or not sample.series_rows.any():
        return estimate
    try:
        two_shapes = model.relinked(links, common_shape=False).fit(sample)
    except ValueError:  # the data cannot speak for two shapes
        return estimate
    deviance = 2 * (two_shapes.log_likelihood - estimate.log_likelihood)
    pvalue = chdtrc(1, max(deviance, 0.0))
    if pvalue >= _LEVEL:
        return estimate
    first, second = two_shapes.theta[2:4]
    message = (
        f"These series data reject one shape for both failure modes (p = {pvalue:.2g}; apart they "
        f"have the shapes {first:.3g} and {second:.3g}), so each mode's life will be wrong. Fit "
        "with common_shape=False, as in IndependentWeibull(common_shape=False)."
    )
    return replace(estimate, warnings=(*estimate.warnings, (message, UserWarning)))
