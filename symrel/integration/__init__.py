"""Routes to a closed form."""
