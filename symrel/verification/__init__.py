"""Proofs and refutations of claimed formulas."""
