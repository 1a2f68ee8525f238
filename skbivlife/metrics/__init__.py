"""Measures of how well a fitted model predicts censored lifetimes."""

from skbivlife.metrics._brier import neg_integrated_brier_score
from skbivlife.metrics._scorer import BrierScorer

__all__ = ["BrierScorer", "neg_integrated_brier_score"]
