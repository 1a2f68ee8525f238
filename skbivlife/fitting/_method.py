"""The interface between a way of fitting and the estimators and intervals that use it."""

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from skbivlife._utils import Array
from skbivlife.data._sample import Sample, SeriesRule
from skbivlife.distributions._jet import Value
from skbivlife.distributions._records import log_probability


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of one fit.

    Attributes
    ----------
    theta : (n,) floats
        Well-scaled working coordinates, followed by the constants that they refer to, such as
        the log of the time unit. With the method, they determine the distribution.
    root : (n, rank) floats, or None
        ``root @ root.T`` is the covariance of `theta`, with boundary parameters held fixed.
        None where no covariance is valid; `note` then says why.
    log_likelihood : float
        The plain log-likelihood.
    at_boundary : tuple of str
        The names of the parameters that lie at an end of their range.
    warnings : tuple of (message, category)
        Issued by the estimator, so that resamples stay quiet.
    extras : dict
        Further fitted attributes, without their underscore.
    """

    theta: Array
    root: Array | None
    log_likelihood: float
    converged: bool = True
    n_iter: int = 0
    at_boundary: tuple[str, ...] = ()
    note: str = ""
    warnings: tuple[tuple[str, type[Warning]], ...] = ()
    extras: dict[str, Any] = field(default_factory=dict)


class Surface(NamedTuple):
    """The log-likelihood as a function of the leading, free coordinates of `theta`."""

    evaluate: Callable[[Array], tuple[float, Array, Array]]  # value, gradient and Hessian
    bounds: Array  # (2, n_free)
    natural: Array  # like `bounds`: True for an end of the model's range, False for a safety limit
    reciprocal: tuple[int, ...] = ()  # those in whose reciprocal the likelihood's ridge is straight


class _FrozenWhenBuilt(ABCMeta):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        method = super().__call__(*args, **kwargs)
        vars(method)["_frozen"] = True
        return method


class Method(metaclass=_FrozenWhenBuilt):
    """A model and a way to fit it. It holds settings and no data, and is immutable.

    Samples arrive as recorded, without empty or weightless rows. A likelihood reads them
    through `rounded`.
    """

    names: tuple[str, ...]  # the public parameters, fixed ones included
    n_free: int
    resolution: float | None = None
    series_rule: SeriesRule | None = None  # None leaves it to each sample
    # Resampling cases cannot find a threshold, so such a model is bootstrapped by simulation.
    has_threshold = False
    has_covariates = False

    def __setattr__(self, name: str, value: object) -> None:
        if "_frozen" in vars(self):
            raise AttributeError(f"A method is immutable; use replace({name}=...).")
        super().__setattr__(name, value)

    def replace(self, **settings: object) -> Self:
        """Return a copy with other settings."""
        changed = copy.copy(self)
        vars(changed).update(settings)
        return changed

    def rule_for(self, sample: Sample) -> SeriesRule:
        """Return the rule by which the series systems of a sample are read."""
        if self.series_rule is not None:
            return self.series_rule
        if self.resolution is None and sample.cause is None:
            return SeriesRule()  # at a known time, a system's record is that of a pair
        return self._choose_rule(sample)

    def _choose_rule(self, sample: Sample) -> SeriesRule:
        return sample.series_rule

    def rounded(self, sample: Sample) -> Sample:
        """Return the sample as the likelihood reads it."""
        return sample.rounded(self.resolution, self.rule_for(sample))

    @abstractmethod
    def fit(self, sample: Sample) -> Estimate:
        """Fit the sample, or raise a ValueError that says why it cannot be done."""

    @abstractmethod
    def parameters(self, theta: Sequence[Value] | Array) -> list[Value]:
        """Return the public parameters, from coordinates that are numbers, arrays or jets."""

    @abstractmethod
    def distribution(self, theta: Array) -> Any:
        """Return the distribution at these coordinates; a ValueError if they are out of range."""

    def refit(self, sample: Sample, weights: Array, estimate: Estimate) -> Array:
        """Return `theta` for each line of `weights`, NaN where the fit fails.

        `estimate` is the fit of the sample with its own weights.
        """
        samples = (sample.reweighted(weight) for weight in weights)
        return self.refit_samples(samples, estimate)

    def refit_samples(self, samples: Iterable[Sample], estimate: Estimate) -> Array:
        """Return `theta` for each of several samples like the fitted one, NaN where it fails."""
        failure = np.full(estimate.theta.size, np.nan)
        thetas = []
        for sample in samples:
            try:
                refit = self.fit(sample.informative())
            except ValueError:
                thetas.append(failure)
            else:
                thetas.append(refit.theta if refit.converged else failure)
        return np.array(thetas)

    def surface(self, sample: Sample, estimate: Estimate) -> Surface | None:
        """Return the log-likelihood that `estimate` maximises, or None for other methods."""
        return None

    def doubt_about_bounds(self, sample: Sample) -> str:
        """Return why confidence bounds from this sample may miss too often; "" if they hold."""
        return ""

    def range_of(self, name: str, estimate: Estimate) -> tuple[float, float]:
        """Return the range of a parameter, or of a quantity that the summary derives."""
        return (0.0, 1.0) if name in ("delta", "kendall_tau") else (0.0, np.inf)

    def log_probability(self, distribution: Any, sample: Sample) -> Array:
        """Return each row's plain log-likelihood, for a sample that is already rounded."""
        return log_probability(distribution, sample)

    def at(self, covariates: Array) -> Self:
        """Return the method whose `distribution` is that of a row with these covariates."""
        raise ValueError("at= gives the covariates of an AFTRegressor, and this model has none.")

    def baseline(self, theta: Array) -> Any:
        """Return the distribution of the lifetimes after division by their `time_ratios`."""
        return self.distribution(theta)

    def time_ratios(self, theta: Array, sample: Sample) -> Array | None:
        """Return the factors by which covariates stretch the lifetimes; None without any."""
        return None

    def row_log_likelihoods(self, theta: Array, sample: Sample) -> Array:
        """Return each row's plain log-likelihood at any coordinates, for a rounded sample."""
        return self.log_probability(self.distribution(theta), sample)

    def log_likelihood(self, sample: Sample, theta: Array) -> float:
        """Return the plain log-likelihood at any coordinates."""
        rows = self.row_log_likelihoods(theta, self.rounded(sample))
        return float((sample.weight * rows).sum())

    def score_rows(self, theta: Array, sample: Sample) -> Array:
        """Return what rounded rows score before the rule for ties: their log-likelihoods."""
        return self.row_log_likelihoods(theta, sample)
