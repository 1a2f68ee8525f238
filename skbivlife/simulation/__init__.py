"""Censoring schemes read from data, to simulate samples like them."""
