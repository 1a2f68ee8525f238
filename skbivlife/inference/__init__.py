"""Confidence intervals; import them from `skbivlife`."""
