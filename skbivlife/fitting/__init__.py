"""The engine, from rows to a maximum of the likelihood. It knows no model by name."""
