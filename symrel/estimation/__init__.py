"""Estimators, intervals and simulation studies."""
