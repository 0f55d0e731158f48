"""LaTeX, source code and compiled functions."""
