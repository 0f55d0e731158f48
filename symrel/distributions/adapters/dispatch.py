"""The choice of an adapter for a value that stands for a law.

The laws of the registry may use this module, so it does not know their names. `conversion` adds those.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from decimal import Decimal

import sympy as sp

from symrel.algebra.numerals import numerals_in
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.fixed_values import law_meant_by
from symrel.distributions.law import Law
from symrel.distributions.laws.discrete import Fixed
from symrel.distributions.parameters import with_numerals
from symrel.distributions.typed.by_cdf import from_cdf


def _is_fixed_value(value: object) -> bool:
    if isinstance(value, sp.Expr):
        return not any(hasattr(part, "pspace") for part in sp.preorder_traversal(value))
    return isinstance(value, numbers.Real | Decimal | str) and not isinstance(value, bool)


def _fixed(value: Scalar, what: str, law_names: Iterable[str]) -> Law:
    """A fixed value, unless it is evidently meant as a law."""
    law_names = list(law_names)
    if isinstance(value, str) and "(" in value and value.partition("(")[0].strip() in law_names:
        name = value.partition("(")[0].strip()
        raise SymrelError(f"{what} is the text {short_repr(value)}. In Python a law is a call, as symrel.{name}(...).")
    fixed = Fixed(value)
    for name in law_names:
        if sp.Symbol(name) in fixed.symbols:
            raise SymrelError(
                f"{what} is {short_repr(value)}, but the law {name} needs its parameters, as {name}(...)."
            )
    if not isinstance(value, str):
        return fixed
    cause = law_meant_by(value, fixed.value)
    if cause:
        raise SymrelError(
            f"{what} is {short_repr(value)}, but {cause}. If a fixed value is meant, give a SymPy expression."
        )
    return fixed


def adapted(value: object, what: str, law_names: Iterable[str] = ()) -> Law:
    """The law that a value stands for. A fixed value may hold no symbol with one of the `law_names`."""
    if isinstance(value, Law):
        return value
    if hasattr(value, "pspace"):
        from symrel.distributions.adapters.sympy_stats import from_sympy

        return with_numerals(from_sympy(value, from_cdf), numerals_in(value))
    if type(value).__module__.startswith("scipy.stats"):
        from symrel.distributions.adapters.scipy_stats import from_scipy

        given = (getattr(value, "args", ()), getattr(value, "kwds", ()))
        return with_numerals(from_scipy(value, what), numerals_in(given))
    if _is_fixed_value(value):
        return _fixed(value, what, law_names)
    raise SymrelError(
        f"{what} is {short_repr(value)}; it must be a law of one variable, such as Exponential(2), a sympy.stats "
        "variable, a frozen SciPy law, or a fixed value."
    )


def require_continuous(law: Law, what: str) -> Law:
    """Refuse a discrete law as a variable that a copula or a joint law ties to others."""
    if not law.is_discrete:
        return law
    message = f"{what} is {law}; it must be a law that is continuous, since ties have no one copula."
    if isinstance(law, Fixed) and law.symbols:
        message += " A law needs its parameters, as in Exponential(2)."
    raise SymrelError(message)
