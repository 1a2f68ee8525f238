"""Intervals and tests; import them from `skbivlife`."""
