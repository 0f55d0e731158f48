"""The numeric face of a formula, and its evaluation to any precision."""
