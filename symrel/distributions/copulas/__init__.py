"""Copulas. Each is one file."""
