"""The result of every derivation."""
