"""The procedure that all estimators share: check the input, fit, and keep the result."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from skbivlife._utils import Array, Seed, check_count, warn
from skbivlife.data._durations import warn_if_duration
from skbivlife.data._sample import Sample, SeriesRule
from skbivlife.data._tables import as_table
from skbivlife.data._validation import check_sample, warn_if_inverted
from skbivlife.distributions._base import MOST_DRAWS, as_mission_times, as_time, number
from skbivlife.distributions._pair import System
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._scoring import ScoringMixin, censor_as_y
from skbivlife.estimators._storage import FORMAT, Record, default_settings, migrate
from skbivlife.estimators._summary import Summary, summarize
from skbivlife.estimators._ties import default_resolution, resolution_powers, row_scores
from skbivlife.estimators._training import Training, review_settings
from skbivlife.fitting._checks import refuse_failure_at_zero
from skbivlife.fitting._method import Estimate, Method

_OUTCOME = ("log_likelihood", "converged", "n_iter", "at_boundary")


def _ndim(X: ArrayLike) -> int:
    return 2 if issparse(X) else len(as_table(X, "X").shape)


class LifetimeEstimator(ScoringMixin, DensityMixin, BaseEstimator):
    """An estimator of lifetimes. A model supplies its arguments and `_make_method`."""

    __metadata_request__fit: ClassVar = {"censor": True, "sample_weight": True}
    __metadata_request__score: ClassVar = {"censor": True, "sample_weight": True}

    _n_components: ClassVar[int]
    _takes_failures_at_zero: ClassVar[bool] = False
    resolution: float | None
    resolution_: float
    distribution_: Any

    @abstractmethod
    def _make_method(self) -> Method:
        """Check the model's own arguments, and return the way of fitting that they ask for."""

    def _method(self) -> Method:
        method = self._make_method()
        if self.resolution is None:
            return method
        return method.replace(resolution=number("resolution", as_time(self.resolution)))

    def _read(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> Sample:
        """Return the checked sample, with every row."""
        sample = check_sample(X, censor, sample_weight, n_components=self._n_components)
        self._check_zeros(sample)
        return sample

    def _check_zeros(self, sample: Sample) -> None:
        """Refuse failures at time 0, unless the model gives them a probability or a density."""
        if self.resolution is None and not self._takes_failures_at_zero:
            refuse_failure_at_zero(sample)

    @censor_as_y
    def fit(
        self, X: ArrayLike, censor: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like of shape (n, 2) for pairs; (n,) or (n, 1) for one lifetime
            The age at failure, or when last seen working. NaN: not observed in this row.
        censor : array-like shaped like `X`, default=None
            True or 1 where the component was **still working**. None means that all failed.
            `skbivlife.data` builds it for intervals and late entry.
        sample_weight : array-like of shape (n,), default=None
            The number of copies of each row.

        Returns
        -------
        self
            A fit that fails leaves the estimator as it was.
        """
        return self._fit(*self._pose(X, censor, sample_weight), X)

    def _pose(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> tuple[Method, Sample]:
        """Check the arguments and the data, and return the method and the rows that it fits."""
        method = self._method()
        sample = self._read(X, censor, sample_weight)
        warn_if_inverted(censor, sample)
        return method, sample.informative()

    def _fit(self, method: Method, sample: Sample, X: ArrayLike) -> Self:
        """Fit the checked rows of `X`; nothing is stored until all has gone well."""
        review_settings(self, sample)
        estimate = method.fit(sample)
        fit = Fitted(method, estimate)
        attributes = self._attributes(fit)
        attributes["resolution"] = method.resolution or default_resolution(sample)
        record = self._record_of(fit, sample, X)
        for message, category in estimate.warnings:
            warn(message, category)
        names = self._feature_names(X, sample)
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        for name, value in (attributes | names).items():
            setattr(self, f"{name}_", value)
        self._record = record
        return self

    def _attributes(self, fit: Fitted) -> dict[str, Any]:
        """Return the public attributes of a fit, without their underscore."""
        attributes = fit.attributes()
        return attributes["params"] | attributes | {"distribution": fit.distribution}

    def _record_of(self, fit: Fitted, sample: Sample, X: ArrayLike) -> Record:
        """Return the private state of a fit."""
        return Record(
            format=FORMAT,
            settings={name: getattr(self, name) for name in default_settings(type(self))},
            theta=fit.estimate.theta,
            root=fit.estimate.root,
            note=fit.estimate.note,
            data=Training.of(sample)._asdict(),
            ndim=2 if len(sample.time) == 2 else _ndim(X),
            resolution_power=float(sample.weight @ resolution_powers(fit, sample)),
            series_rule=fit.method.rule_for(sample)._asdict(),
        )

    def _feature_names(self, X: ArrayLike, sample: Sample) -> dict[str, Any]:
        """Return scikit-learn's attributes for the columns of `X`, without setting them."""
        columns = sample.time if sample.covariates is None else sample.covariates
        found = {"n_features_in": len(columns)}
        if hasattr(X, "columns") and len(columns):
            scratch = BaseEstimator()
            validate_data(scratch, X, skip_check_array=True)
            found |= {name[:-1]: value for name, value in vars(scratch).items()}
        return found

    def _as_fitted(self) -> Self:
        """Return an estimator with the arguments of the fit, whatever `set_params` did since."""
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return type(self)(**self._record["settings"])

    def _fitted_method(self) -> Method:
        """Return the method of the present fit."""
        return self._as_fitted()._method()

    def _training(self) -> Training:
        """Return the counts of the data of the present fit."""
        return Training(**self._record["data"])

    def _fitted(self) -> Fitted:
        """Return the method, with the estimates and their covariance in its coordinates."""
        method = self._fitted_method()
        estimate = Estimate(
            theta=self._record["theta"],
            root=self._record["root"],
            note=self._record["note"],
            **{name: getattr(self, f"{name}_") for name in _OUTCOME},
        )
        return Fitted(method, estimate)

    def _scores(self, sample: Sample) -> Array:
        method, estimate = self._fitted()
        # New rows are read as the training rows were, whichever others are scored with them.
        rule = SeriesRule(**self._record.get("series_rule", {}))
        return row_scores(
            Fitted(method.replace(series_rule=rule), estimate), sample, self.resolution_
        )

    def _read_new(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> Sample:
        """Return the checked sample, for use with the present fit."""
        settings = self._as_fitted()
        if hasattr(X, "columns") or (hasattr(self, "feature_names_in_") and _ndim(X) == 2):
            validate_data(self, X, skip_check_array=True, reset=False)
        sample = settings._read(X, censor, sample_weight)
        self._training().review(sample, has_censor=censor is not None)
        return sample

    def _read_times(self, t: ArrayLike, name: str = "t") -> Array:
        """Return mission times in the unit of the fit."""
        self._as_fitted()
        times = as_mission_times(t)
        warn_if_duration(name, t, self._training().in_days)
        return times

    def _read_at(self, at: ArrayLike) -> Array:
        """Return the covariates of one row; only a regressor has any."""
        return np.zeros(0)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw complete lifetimes from the fitted model, shaped like `X`.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, Generator, RandomState or None, default=None
            The seed.
        """
        self._as_fitted()
        check_count("n_samples", n_samples, 1, MOST_DRAWS)
        times = self.distribution_.rvs(n_samples, random_state)
        return times[:, None] if times.ndim < self._record["ndim"] else times

    def summary(self, *, confidence_level: float = 0.95) -> Summary:
        """Return a table of the data's counts and the estimates, with intervals.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the delta-method intervals, each of which stays inside its range.

        Returns
        -------
        Summary
            It prints in a terminal or a notebook, and has ``to_frame()``.
        """
        fit = self._fitted()
        ties = self._record["resolution_power"] * np.log(self.resolution_)
        total = fit.estimate.log_likelihood + ties
        aic = 2 * self._n_parameters() - 2 * total
        columns = None if fit.method.has_covariates else getattr(self, "feature_names_in_", None)
        title = repr(self._as_fitted())
        return summarize(title, fit, self._training(), columns, aic, confidence_level)

    def __sklearn_is_fitted__(self) -> bool:
        return "_record" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        tags.input_tags.one_d_array = self._n_components == 1
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state))


class PairEstimator(LifetimeEstimator):
    """An estimator of two dependent lifetimes."""

    _n_components = 2

    def reliability(self, t: ArrayLike, system: System = "series") -> Array:
        """Return the probability that a system outlives `t`.

        Parameters
        ----------
        t : array-like
            Mission times.
        system : {"series", "parallel", 1, 2}, default="series"
            A series system needs both components and a parallel one either; 1 or 2 is
            that component, working beside its mate.
        """
        times = self._read_times(t)
        return self.distribution_.reliability(times, system)


class SingleEstimator(LifetimeEstimator):
    """An estimator of one lifetime."""

    _n_components = 1

    def reliability(self, t: ArrayLike) -> Array:
        """Return the probability that a unit outlives `t`.

        Parameters
        ----------
        t : array-like
            Mission times.
        """
        times = self._read_times(t)
        return self.distribution_.reliability(times)
