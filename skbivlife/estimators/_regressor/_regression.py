"""Check a regression's arguments, and turn an estimator's likelihood into its regression."""

import numpy as np
from sklearn.base import BaseEstimator

from skbivlife.estimators._base import LifetimeEstimator
from skbivlife.estimators._lee import LeeBVWEstimator
from skbivlife.estimators._single import WeibullMLE
from skbivlife.fitting._method import Estimate
from skbivlife.fitting._model import KernelModel


def choose_estimator(estimator: BaseEstimator | None, n_components: int) -> LifetimeEstimator:
    """Return the estimator whose model is fitted, if it suits the number of lifetimes in a row."""
    if estimator is None:
        return WeibullMLE() if n_components == 1 else LeeBVWEstimator()
    if isinstance(estimator, type) and issubclass(estimator, LifetimeEstimator):
        raise TypeError(
            "estimator must be one of skbivlife's estimators without covariates, and not its "
            f"class. Add the brackets: {estimator.__name__}()."
        )
    if not isinstance(estimator, LifetimeEstimator) or hasattr(estimator, "predict"):
        raise TypeError(
            "estimator must be one of skbivlife's estimators without covariates, such as "
            f"WeibullMLE() or LeeBVWEstimator(); got {estimator!r}. Transformers go before the "
            "AFTRegressor in a pipeline, and a search goes around it."
        )
    if estimator._n_components != n_components:
        held = "one lifetime" if n_components == 1 else "a pair"
        fitting = "WeibullMLE" if n_components == 1 else "CopulaMLE"
        raise ValueError(
            f"y has {held} a row, which {estimator!r} does not model. Use an estimator such as "
            f"{fitting}(), or build y from other columns."
        )
    return estimator


def likelihood_of(estimator: LifetimeEstimator, *, separate: bool, paired: bool) -> KernelModel:
    """Return an estimator's likelihood, if it takes such effects."""
    model = estimator._method()
    if not isinstance(model, KernelModel):
        raise ValueError(
            f"AFTRegressor needs a likelihood fit without a threshold, and {estimator!r} is not "
            "one. Use WeibullMLE(), LognormalMLE() or LogLogisticMLE() for one lifetime, and "
            "CopulaMLE(), LeeBVWEstimator() or MarshallOlkinBVW() for pairs."
        )
    if not (separate or paired):
        return model
    argument = 'effects="separate"' if separate else "paired="
    if model.n_components == 1:
        raise ValueError(f"{argument} is for pairs, and y has one lifetime a row. Leave it out.")
    if not model.takes_separate_effects:
        raise ValueError(
            f"{type(estimator).__name__} takes shared, unpaired effects only, since its components "
            f"run on one clock. Leave out {argument}, or use CopulaMLE() or LeeBVWEstimator()."
        )
    if separate and model.symmetric:
        raise ValueError(
            "symmetric=True means equal margins, so the components cannot have separate effects. "
            'Use effects="shared" (with paired= for their own covariates), or symmetric=False.'
        )
    return model


def effective_parameters(model: KernelModel, estimate: Estimate, total_weight: float) -> float:
    """Return the trace of the information times the inverse of the penalised information.

    It falls below the number of free parameters as a penalty shrinks the coefficients (Verweij
    and van Houwelingen, Penalized likelihood in Cox regression).
    """
    if model.effects is None or not model.penalty or estimate.root is None:
        return model.n_free
    root = estimate.root[model.coordinates.n_base : -1] / model.effects.scale[:, None]
    return model.n_free - model.penalty * total_weight * float(np.sum(root**2))
