"""The accelerated failure time regression, for one lifetime and for pairs."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils import RegressorTags, Tags
from sklearn.utils.metadata_routing import UNUSED

from skbivlife._utils import Array, Seed, check_option
from skbivlife.data._alignment import check_aligned
from skbivlife.data._sample import Sample
from skbivlife.data._target import read_target
from skbivlife.distributions._base import number
from skbivlife.distributions._pair import System
from skbivlife.estimators._base import LifetimeEstimator
from skbivlife.estimators._fitted import Fitted
from skbivlife.estimators._regressor import _covariates, _predictions, _terms
from skbivlife.estimators._regressor._identification import require_identified
from skbivlife.estimators._regressor._regression import (
    choose_estimator,
    effective_parameters,
    likelihood_of,
)
from skbivlife.estimators._regressor._report import with_time_ratios
from skbivlife.estimators._storage import Record
from skbivlife.estimators._summary import Summary
from skbivlife.estimators._training import review_settings
from skbivlife.fitting._effects import Effects
from skbivlife.fitting._model import KernelModel


class AFTRegressor(LifetimeEstimator):
    """Lifetimes that covariates stretch or shorten: the accelerated failure time model.

    ``log(scale of component j) = intercept_[j] + coef_ @ z``, while the shape and the dependence
    are the same in every row. So one more unit of a covariate multiplies every quantile of the
    life by the exponential of its coefficient. It is fitted by maximum likelihood, and takes
    every kind of censoring, and late entry.

    Parameters
    ----------
    estimator : estimator, default=None
        The model: any likelihood fit without a threshold, with its own settings. None is
        ``WeibullMLE()`` for one lifetime and ``LeeBVWEstimator()`` for pairs.
    effects : {"shared", "separate"}, default="shared"
        Whether a covariate has one coefficient for both components, or one for each. The shock
        and load-sharing models take shared, unpaired effects only.
    paired : list of pairs of columns, default=None
        Covariates that are measured on each component, by name or position, such as
        ``[("risk1", "risk2")]``. A pair counts as one covariate, at the place and under the name
        of its first column. Both columns must be in one unit, so do not scale them apart.
    alpha : float, default=0.0
        A ridge penalty: ``alpha / 2`` times the squared coefficients is taken off the mean
        log-likelihood of a row. Only then do the covariates' units matter, so put a
        ``StandardScaler`` first. The covariance then reads the penalty as a normal prior, `aic`
        and `bic` count the effective parameters, and there are no p-values.

    Attributes
    ----------
    coef_ : ndarray of shape (p,), or (2, p) for separate effects
        The coefficients. A positive one lengthens the life.
    intercept_ : float, or ndarray of shape (2,) for pairs
        The log scales where all covariates are 0. In the shock model they are the margins'; under
        load sharing they are those at the rates while both components work.
    params_ : dict
        The intercepts, the coefficients under their columns' names (``x0``, ... for arrays, with
        ``[1]`` or ``[2]`` for separate effects), the shape and the dependence. The last two are
        attributes too, such as `shape_` and `delta_`. The shock model's dependence is
        ``shock_share``, the probability of a tie; that of load sharing is ``rate_ratio``, the
        factor by which a failure raises the mate's rate.
    log_likelihood_, covariance_, standard_errors_
        As for every estimator, with `converged_`, `n_iter_`, `at_boundary_` and `resolution_`.
        The log-likelihood is without the penalty.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> import skbivlife as sk
    >>> motors = sk.datasets.load_motor_insulation()
    >>> celsius = motors.covariates["celsius"].reshape(-1, 1)
    >>> y = sk.data.as_target(motors.data, motors.censor)
    >>> model = make_pipeline(sk.preprocessing.Arrhenius(), sk.AFTRegressor()).fit(celsius, y)
    >>> print(f"{model[-1].coef_[0]:.3f} eV, median {model.predict([[130]])[0]:.0f} hours")
    0.838 eV, median 42086 hours
    """

    # scikit-learn takes every argument but X and y for metadata.
    __metadata_request__fit: ClassVar = {"Z": UNUSED, "censor": UNUSED, "sample_weight": True}
    __metadata_request__score: ClassVar = __metadata_request__fit
    __metadata_request__predict: ClassVar = {"Z": UNUSED}

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        *,
        effects: str = "shared",
        paired: _terms.Paired = None,
        alpha: float = 0.0,
    ) -> None:
        self.estimator = estimator
        self.effects = effects
        self.paired = paired
        self.alpha = alpha

    def fit(self, Z: ArrayLike, y: Array, sample_weight: ArrayLike | None = None) -> Self:  # type: ignore[override]
        """Fit the model.

        Parameters
        ----------
        Z : array-like or sparse matrix of shape (n, p), or a dict of columns
            The covariates, as numbers. It may have no columns.
        y : structured ndarray of shape (n,)
            The lifetimes, from `skbivlife.data.as_target`, or scikit-survival's (event, time).
        sample_weight : array-like of shape (n,), default=None
            The number of copies of each row.

        Returns
        -------
        self
            A fit that fails leaves the estimator as it was.
        """
        return self._fit(*self._pose(Z, y, sample_weight), Z)

    def predict(self, Z: ArrayLike) -> Array:
        """Return the median life of each row of `Z`, of shape (n,), or (n, 2) for pairs."""
        baseline, log_ratios = self._stretch(self._read_covariates(Z))
        return _by_rows(_predictions.medians(baseline)[:, None] * np.exp(log_ratios))

    def predict_reliability(self, Z: ArrayLike, t: ArrayLike, system: System = "series") -> Array:
        """Return the probability that each row's unit or system outlives each time.

        Parameters
        ----------
        Z : array-like of shape (n, p)
            The covariates.
        t : array-like
            Mission times.
        system : {"series", "parallel", 1, 2}, default="series"
            For pairs: a series system needs both components and a parallel one either; 1 or 2
            is that component, working beside its mate.

        Returns
        -------
        ndarray of shape (n, len(t)), or (n,) if `t` is a number
        """
        baseline, log_ratios = self._stretch(self._read_covariates(Z))
        return _predictions.reliabilities(baseline, log_ratios, self._read_times(t), system)

    def distribution_at(self, z: ArrayLike) -> _predictions.Baseline:
        """Return the distribution of a unit or pair with given covariates.

        Parameters
        ----------
        z : array-like of shape (p,) or (1, p), or a dict by the columns' names
            The covariates as they reach this estimator, after any steps of a pipeline:
            ``pipeline[-1].distribution_at(pipeline[:-1].transform(row))``.
        """
        method, estimate = self._fitted()
        return method.at(self._read_at(z)).distribution(estimate.theta)

    def sample(self, Z: ArrayLike, random_state: Seed = None) -> Array:  # type: ignore[override]
        """Draw a complete lifetime or pair for each row, shaped like the result of `predict`.

        Parameters
        ----------
        Z : array-like of shape (n, p)
            The covariates.
        random_state : int, Generator, RandomState or None, default=None
            The seed.
        """
        baseline, log_ratios = self._stretch(self._read_covariates(Z))
        return _by_rows(baseline.rvs(log_ratios.shape[1], random_state).T * np.exp(log_ratios))

    def cox_snell_residuals(self, Z: ArrayLike, y: Array) -> Array:
        """Return each lifetime's fitted cumulative hazard, at its failure or censoring.

        If the model is right, each component's residuals are a sample of the unit exponential
        distribution, censored where ``y["censored"]`` is true. So their Kaplan-Meier estimate
        should follow ``exp(-residual)``, in all and within every group of rows.

        Parameters
        ----------
        Z, y : array-like
            As in `fit`.

        Returns
        -------
        ndarray of shape (n,), or (n, 2) for pairs
            The hazard counts from any late entry. A failure within an interval gets its mean
            there, which spreads less than an exponential sample. NaN: not observed.
        """
        sample = self._read_new(Z, y)
        assert sample.covariates is not None
        is_dependent = self._n_components == 2 and bool(self._make_method().independence)
        _predictions.warn_if_not_exponential(sample, is_dependent)
        return _by_rows(_predictions.cox_snell(*self._stretch(sample.covariates), sample))

    def score_samples(self, Z: ArrayLike, y: Array) -> Array:  # type: ignore[override]
        """Return each row's log-probability, per unit time for each distinct failure time in it.

        `Z` and `y` are as in `fit`. Ties are scored as they are without covariates.
        """
        return super().score_samples(Z, y)

    def score(self, Z: ArrayLike, y: Array, sample_weight: ArrayLike | None = None) -> float:  # type: ignore[override]
        """Return the weighted mean of `score_samples`, for data as in `fit`; higher is better."""
        return super().score(Z, y, sample_weight)

    def aic(self, Z: ArrayLike, y: Array, sample_weight: ArrayLike | None = None) -> float:  # type: ignore[override]
        """Return Akaike's criterion, for data as in `fit`; lower is better."""
        return super().aic(Z, y, sample_weight)

    def bic(self, Z: ArrayLike, y: Array, sample_weight: ArrayLike | None = None) -> float:  # type: ignore[override]
        """Return the Bayesian criterion, for data as in `fit`; lower is better."""
        return super().bic(Z, y, sample_weight)

    def summary(self, *, confidence_level: float = 0.95) -> Summary:
        """Return a table of the estimates, with intervals, time ratios and p-values.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the delta-method intervals.

        Returns
        -------
        Summary
            It prints in a terminal or a notebook, and has ``to_frame()``.
        """
        summary = super().summary(confidence_level=confidence_level)
        rows = slice(self._n_components, self._n_components + len(self._record["effects"]["names"]))
        effective = self._n_parameters() if self._make_method().penalty else None
        return with_time_ratios(summary, rows, effective)

    @property
    def distribution_(self) -> _predictions.Baseline:
        """The distribution of a fit without covariates; with any, use `distribution_at`."""
        fit = self._fitted()
        if self._record["effects"]["names"]:
            raise AttributeError(
                "An AFTRegressor has no one distribution_, since that depends on the covariates. "
                "Use distribution_at(z), or at= in the functions for intervals and plots."
            )
        return fit.distribution

    @property
    def _n_components(self) -> int:  # type: ignore[override]
        return len(self._training().failures)

    def _pose(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None
    ) -> tuple[KernelModel, Sample]:
        check_option("effects", self.effects, ("shared", "separate"))
        separate = self.effects == "separate"
        alpha = number("alpha", self.alpha, zero=True)
        sample = read_target(censor, sample_weight)
        covariates = _covariates.read_covariates(X)
        _covariates.warn_if_categorical(X)
        pairs = _terms.paired_positions(self.paired, covariates.names)
        estimator = choose_estimator(self.estimator, len(sample.time))
        model = likelihood_of(estimator, separate=separate, paired=bool(pairs))
        check_aligned(Z=X, sample_weight=sample_weight)
        estimator._check_zeros(sample)
        sample = _terms.join(sample, covariates, pairs).informative()
        if not len(sample):
            raise ValueError("There is nothing to fit: every row of y is empty or has weight 0.")
        review_settings(self, sample)
        _terms.warn_if_times_are_covariates(sample, covariates.names)
        if not separate:
            _terms.warn_if_scaled_apart(covariates, pairs)
        names, columns = _terms.coefficients(covariates.names, pairs, separate=separate)
        model = model.with_effects(Effects.standardized(names, columns, sample), alpha)
        _terms.require_distinct(model.names)
        if alpha == 0:
            require_identified(model, sample, covariates.names)
        return model, sample

    def _attributes(self, fit: Fitted) -> dict[str, Any]:
        model = fit.method
        assert isinstance(model, KernelModel)
        assert model.effects is not None
        attributes = fit.attributes()
        n_linear = model.n_components + len(model.effects.names)
        linear = np.array(list(attributes["params"].values())[:n_linear])
        intercept, coef = np.split(linear, [model.n_components])
        attributes["intercept"] = intercept if model.n_components == 2 else float(intercept[0])
        attributes["coef"] = coef.reshape(2, coef.size // 2) if self.effects == "separate" else coef
        return attributes | {name: attributes["params"][name] for name in model.names[n_linear:]}

    def _record_of(self, fit: Fitted, sample: Sample, X: ArrayLike) -> Record:
        assert isinstance(fit.method, KernelModel)
        record = super()._record_of(fit, sample, X)
        # Copies, since set_params(estimator__shape=...) changes the user's estimator in place.
        record["settings"] = clone(record["settings"], safe=False)
        record["effects"] = dict(vars(fit.method.effects))
        return record

    def _feature_names(self, X: ArrayLike, sample: Sample) -> dict[str, Any]:
        attributes = super()._feature_names(X, sample)
        if _covariates.is_mapping(X):
            attributes["feature_names_in"] = np.array(list(map(str, X)), dtype=object)
        return attributes

    def _make_method(self) -> KernelModel:
        """Return the method of the present fit; before one, it would depend on the data."""
        settings = self._as_fitted()
        model = choose_estimator(settings.estimator, self._n_components)._method()
        assert isinstance(model, KernelModel)
        return model.with_effects(Effects(**self._record["effects"]), float(settings.alpha))

    _fitted_method = _make_method

    def _n_parameters(self) -> float:
        model, estimate = self._make_method(), self._fitted().estimate
        return effective_parameters(model, estimate, self._training().rows)

    def _read_covariates(self, Z: ArrayLike, *, named: bool = True) -> Array:
        self._as_fitted()
        covariates = _covariates.read_like_fit(self, Z, named=named)
        covariates.require_finite()
        return covariates.values

    def _read_at(self, at: ArrayLike) -> Array:
        row = _covariates.as_row(at, getattr(self, "feature_names_in_", ()))
        covariates = self._read_covariates(row, named=False)
        self._stretch(covariates)  # for its warning of absurd covariates
        return _covariates.require_one_row(covariates)

    def _read_new(
        self, X: ArrayLike, censor: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> Sample:
        settings = self._as_fitted()
        covariates = _covariates.read_like_fit(self, X)
        sample = read_target(censor, sample_weight)
        if len(sample.time) != self._n_components:
            raise ValueError(
                f"y has {len(sample.time)} lifetime(s) a row, and the model was fitted to "
                f"{self._n_components}. Build y as for the fit."
            )
        check_aligned(Z=X, sample_weight=sample_weight)
        choose_estimator(settings.estimator, self._n_components)._check_zeros(sample)
        self._training().review(sample, has_censor=True)
        names = list(getattr(self, "feature_names_in_", covariates.names))
        return _terms.join(sample, covariates, _terms.paired_positions(settings.paired, names))

    def _stretch(self, covariates: Array) -> tuple[_predictions.Baseline, Array]:
        """Return the baseline, and the logs of the rows' time ratios as (n_shifts, n_rows)."""
        model, theta = self._make_method(), self._record["theta"]
        assert model.effects is not None
        coefficients = theta[model.coordinates.n_base : -1]
        log_ratios = coefficients @ model.effects.design(covariates)
        _predictions.warn_if_absurd(log_ratios)
        return model.baseline(theta), log_ratios

    def __sklearn_tags__(self) -> Tags:
        tags = BaseEstimator.__sklearn_tags__(self)
        tags.estimator_type = "regressor"
        tags.regressor_tags = RegressorTags(poor_score=True)  # the score is no R squared
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        return tags


def _by_rows(lines: Array) -> Array:
    return lines[0] if len(lines) == 1 else np.ascontiguousarray(lines.T)
