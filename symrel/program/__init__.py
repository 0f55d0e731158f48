"""The numeric face of a formula: instructions, and ball arithmetic to run them."""
