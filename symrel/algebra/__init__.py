"""Exact values, names, domains and rational functions, built on SymPy and python-flint."""
