"""A quantity with two faces, and what is done with one: arithmetic, derivatives and numbers."""
