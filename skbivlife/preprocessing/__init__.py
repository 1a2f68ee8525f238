"""Transformers that turn the stresses of an accelerated test into covariates."""

from skbivlife.preprocessing._arrhenius import Arrhenius

__all__ = ["Arrhenius"]
