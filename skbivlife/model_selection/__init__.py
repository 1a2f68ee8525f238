"""Folds that suit censored lifetimes, and the comparison of models on them."""

from skbivlife.model_selection._compare import compare_models
from skbivlife.model_selection._split import CensoredKFold

__all__ = ["CensoredKFold", "compare_models"]
