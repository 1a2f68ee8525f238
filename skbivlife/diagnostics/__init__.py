"""Tests of independence and of fit; import them from `skbivlife`."""
