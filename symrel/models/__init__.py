"""Systems joined with laws: stress-strength, time-dependent and lifetime models."""
