"""The likelihood of samples of any size as formulas, derived from the terms that the fits use."""
