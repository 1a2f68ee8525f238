"""Names for the models of a comparison or a study."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from sklearn.pipeline import Pipeline

from skbivlife.estimators._base import LifetimeEstimator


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
        if isinstance(final, type) or not (
            isinstance(final, LifetimeEstimator) or hasattr(final, "refit")
        ):
            raise TypeError(
                "Each model must be an instance of one of skbivlife's estimators, such as "
                f"WeinmanBVE(), or a pipeline or a search that ends in one; got {model!r}."
            )
    return models


def _last_step(model: Any) -> Any:
    return _last_step(model[-1]) if isinstance(model, Pipeline) else model
