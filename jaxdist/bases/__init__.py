"""Bases for distributions, as Equinox modules."""
