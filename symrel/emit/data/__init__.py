"""Formulas in data as functions of arrays, and as code."""
