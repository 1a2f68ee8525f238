"""Fit many samples in one batch of the solver, each as it would be fitted alone.

`Method.refit_samples` is faster, but starts them all from one estimate and gives neither
covariances nor warnings.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.fitting._likelihood import Likelihood
from skbivlife.fitting._method import Estimate, Method
from skbivlife.fitting._newton import Maxima
from skbivlife.fitting._rows import Parts, can_stack, stack_rows
from skbivlife.fitting._search import is_outclimbed

_MOST_ROWS = 2000  # beyond which a fit spends its time on the rows, and a batch gains nothing


class _Search(NamedTuple):
    sample: Sample
    starts: Array
    unit: float


def fit_together(method: Method, samples: Sequence[Sample]) -> list[Estimate | None]:
    """Return what ``method.fit`` gives for each sample, or None where it must be asked itself.

    Only the plain rows of a likelihood go into a batch, and only its clear maxima are taken.
    """
    estimates: list[Estimate | None] = [None] * len(samples)
    if not isinstance(method, Likelihood) or method.has_covariates or method.resolution:
        return estimates
    searches: dict[int, _Search] = {}
    for index, sample in enumerate(samples):
        if len(sample) <= _MOST_ROWS and can_stack([samples[0], sample]):
            with suppress(ValueError):  # its own fit will raise this again
                method._check_design(sample)
                several = method._needs_several_starts(sample, None)
                searches[index] = _Search(sample, *method._rough_starts(sample, None, several))
    if len(searches) < 2:
        return estimates

    maxima, owner = _climb(method, list(searches.values()))
    for place, (index, (sample, _, unit)) in enumerate(searches.items()):
        natural = method._natural(sample.exact)
        ends = Maxima(*(part[owner == place] for part in maxima))
        peak = method._highest(ends, natural)
        if method._usable(peak, natural) and not is_outclimbed(peak, ends):
            with suppress(ValueError):
                estimate = method._estimate(sample, peak, unit, natural)
                estimates[index] = method._review(estimate, sample)
    return estimates


def _climb(method: Likelihood, searches: list[_Search]) -> tuple[Maxima, Array]:
    """Return the end of the climb from every start, and the search that each belongs to."""
    owner = np.repeat(np.arange(len(searches)), [len(search.starts) for search in searches])
    rows = stack_rows([searches[place].sample for place in owner], 0.0, None)
    units = np.array([search.unit for search in searches])
    rows = rows._replace(s=rows.s - units[owner, None])
    objective = method._objective(Parts(rows), rows.weights)
    starts = np.vstack([search.starts for search in searches])
    return method._maximize(objective, starts, rows.weights, rows.failed), owner
