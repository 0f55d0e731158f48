"""The terms in which a refuted claim differs from the formula."""

from __future__ import annotations

import sympy as sp

from symrel.verification.proofs.identity import residual

#: Terms are not listed if it takes more products to multiply a side out, or if more of them differ.
_MOST_PRODUCTS, _MOST_LISTED = 3000, 8
_HIGHEST_POWER = 1000


def _coefficients(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """That of each term, with the brackets multiplied out. It is empty if the terms are too many."""
    if expr.is_polynomial():
        expanded = residual(expr)
        if expanded is None:
            return {}
        return dict(sp.expand(expanded).as_coefficients_dict())
    coefficients: dict[sp.Expr, sp.Expr] = {}
    pending = list(sp.Add.make_args(expr))
    for _ in range(_MOST_PRODUCTS):
        if not pending:
            return coefficients
        term = pending.pop()
        factors = sp.Mul.make_args(term)
        brackets = [factor for factor in factors if factor.is_Add]
        if brackets:
            others = [factor for factor in factors if factor is not brackets[0]]
            pending += [sp.Mul(*others, part) for part in brackets[0].args]
        else:
            coefficient, rest = term.as_coeff_Mul()
            coefficients[rest] = coefficients.get(rest, 0) + coefficient
    return {}


def differing_terms(formula: sp.Expr, claim: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """The terms whose coefficients differ, each with both of them, if the sides have the same shape and few do."""
    if any(power.base.is_Add and power.exp.is_Integer and power.exp > _HIGHEST_POWER for power in claim.atoms(sp.Pow)):
        return ()
    derived, claimed = _coefficients(formula), _coefficients(claim)
    if derived.keys().isdisjoint(claimed) or formula.is_polynomial() != claim.is_polynomial():
        return ()
    terms = sorted({*derived, *claimed}, key=sp.default_sort_key)
    rows = [(term, sp.S(derived.get(term, 0)), sp.S(claimed.get(term, 0))) for term in terms]
    different = tuple(row for row in rows if row[1] != row[2])
    if len(different) > _MOST_LISTED:
        return ()
    return different
