"""Laws of strengths, stresses and lifetimes."""
