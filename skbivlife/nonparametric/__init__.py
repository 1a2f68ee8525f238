"""Estimates that assume no model; import them from `skbivlife`."""
