"""Bayesian estimates: priors, posteriors, and what is drawn from them."""
