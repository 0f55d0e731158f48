"""Errors, limits and files: what every other part needs, and no mathematics."""
