"""The way to an estimator's fit, through pipelines and searches."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skbivlife._utils import warn
from skbivlife.data._sample import Sample
from skbivlife.fitting._method import Estimate, Method
from skbivlife.inference._fitted import Fitted


def final_estimator(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """Return the estimator of ours inside any pipelines and searches, and `X` as it gets there."""
    while not hasattr(estimator, "_fitted"):
        if isinstance(estimator, Pipeline):
            if X is not None and len(estimator) > 1:
                for _, step in estimator.steps[:-1]:
                    X = X if step in (None, "passthrough") else step.transform(X)
            estimator = estimator[-1]
        elif hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
            if not estimator.refit:
                raise ValueError("This search has no best_estimator_; fit it with refit=True.")
            check_is_fitted(estimator)
            estimator = estimator.best_estimator_
        else:
            raise TypeError(
                "estimator must be one of skbivlife's estimators, or a pipeline or a search that "
                f"ends in one; got {estimator!r}."
            )
    return estimator, X


def fitted_of(estimator: Any) -> Fitted:
    """Return the fit that an estimator, a pipeline or a search holds."""
    return final_estimator(estimator)[0]._fitted()


def converged_fit(method: Method, sample: Sample) -> Estimate:
    """Fit the sample, refusing a fit that does not converge."""
    estimate = method.fit(sample)
    if not estimate.converged:
        raise ValueError("The fit of these data does not converge, so nothing can be inferred.")
    return estimate


def refit_on(estimator: Any, X: Any, censor: Any, sample_weight: Any) -> tuple[Fitted, Sample]:
    """Return a fitted estimator's method fitted to these data, and their informative rows.

    An interval must be centred on the fit of its own data, so that fit is made again.
    """
    stored = fitted_of(estimator)
    final, X = final_estimator(estimator, X)
    sample = final._read_new(X, censor, sample_weight).informative()
    fitted = Fitted(stored.method, converged_fit(stored.method, sample))
    old, new = stored.estimate, fitted.estimate
    if not np.isclose(old.log_likelihood, new.log_likelihood, rtol=1e-8, atol=1e-8):
        warn(
            "These are not the data that the estimator was fitted to, so it was fitted anew to "
            "them. To describe the earlier fit, pass its X, censor and sample_weight."
        )
    return fitted, sample


def name_estimators(estimators: Any) -> dict[Any, Any]:
    """Return the models by name: their class, or as much more as tells them apart."""
    if isinstance(estimators, Mapping):
        models = dict(estimators)
    elif isinstance(estimators, list | tuple):
        finals = [_last_step(model) for model in estimators]
        classes, models = Counter(map(type, finals)), {}
        for place, (model, final) in enumerate(zip(estimators, finals, strict=True), 1):
            name = type(final).__name__ if classes[type(final)] == 1 else repr(final)
            name = " ".join(name.split())
            models[f"{name} #{place}" if name in models else name] = model
    else:
        raise TypeError(f"estimators must be a dict or a list of estimators; got {estimators!r}.")
    if not models:
        raise ValueError("estimators is empty: give at least one model.")
    for model in models.values():
        final = _last_step(model)
        if isinstance(final, type) or not (hasattr(final, "_fitted") or hasattr(final, "refit")):
            raise TypeError(
                "Each model must be an instance of one of skbivlife's estimators, such as "
                f"WeinmanBVE(), or a pipeline or a search that ends in one; got {model!r}."
            )
    return models


def _last_step(model: Any) -> Any:
    return _last_step(model[-1]) if isinstance(model, Pipeline) else model
