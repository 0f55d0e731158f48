"""The rules for a law's parameters, at the place from which users' own laws import them."""

from symrel.algebra.domain import Condition, Domain, nonnegative, positive, probability, real

__all__ = ["Condition", "Domain", "nonnegative", "positive", "probability", "real"]
