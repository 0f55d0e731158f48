"""Kinds of sample. Each gives its terms of the likelihood, and a way to draw it."""
