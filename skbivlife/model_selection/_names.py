"""Names for the models of a comparison or a study."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skbivlife._utils import warn
from skbivlife.estimators._base import LifetimeEstimator

Estimators: TypeAlias = Mapping[str, BaseEstimator] | Sequence[BaseEstimator]


def name_estimators(estimators: Estimators) -> dict[str, BaseEstimator]:
    """Check the models, and return them by name."""
    if isinstance(estimators, Mapping):
        models = dict(estimators)
    elif isinstance(estimators, list | tuple):
        models = _by_class(estimators)
    else:
        raise TypeError(f"estimators must be a dict or a list of estimators; got {estimators!r}.")
    if not models:
        raise ValueError("estimators is empty: give at least one model.")
    for name, model in models.items():
        *wrappers, innermost = layers(model)
        if not isinstance(innermost, LifetimeEstimator) and not any(map(_is_search, wrappers)):
            raise TypeError(
                "Each model must be an instance of one of skbivlife's estimators, such as "
                f"WeinmanBVE(), or a pipeline or a search that ends in one; got {model!r}."
            )
        if any(isinstance(wrapper, FrozenEstimator) for wrapper in wrappers):
            warn(
                f"{name} is frozen, so it is never fitted again. If it was fitted to these data, "
                "it is scored on its own training rows, which flatters it; in a study, every "
                "sample gives the same estimate. Pass the estimator inside the FrozenEstimator."
            )
    return models


def layers(model: BaseEstimator) -> list[BaseEstimator]:
    """Return the pipelines, searches and frozen shells around a model, and last the model."""
    if isinstance(model, Pipeline):
        return [model, *layers(model[-1])]
    if isinstance(model, FrozenEstimator) or _is_search(model):
        return [model, *layers(model.estimator)]
    return [model]


def _is_search(model: object) -> bool:
    return hasattr(model, "refit") and hasattr(model, "estimator")


def _by_class(estimators: Sequence[BaseEstimator]) -> dict[str, BaseEstimator]:
    """Name each model by its class, or by as much more as tells it from the others."""
    finals = [_last_step(model) for model in estimators]
    class_counts = Counter(map(type, finals))
    models = {}
    for place, (model, final) in enumerate(zip(estimators, finals, strict=True), 1):
        name = type(final).__name__ if class_counts[type(final)] == 1 else repr(final)
        name = " ".join(name.split())
        models[f"{name} #{place}" if name in models else name] = model
    return models


def _last_step(model: BaseEstimator) -> BaseEstimator:
    return _last_step(model[-1]) if isinstance(model, Pipeline) else model
