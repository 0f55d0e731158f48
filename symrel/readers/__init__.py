"""Parsers for formula text and LaTeX. Nothing here evaluates what it reads."""
