"""Integrals of a function of any sign against a density: where they converge, and their closed forms there."""
