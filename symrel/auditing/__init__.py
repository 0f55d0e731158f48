"""Checking a whole paper from one file: its claims, its tables, and the report on them."""
