"""Parsers for formula text, LaTeX and sample files. Nothing here evaluates what it reads."""
