"""The integral over (0, oo) of a rational function whose denominator has factors of degree 1 and 2.

Partial fractions (DLMF 1.2(iii)) leave logarithms and the integrals of the powers of each quadratic, which a recurrence
reduces to an arc tangent (Gradshteyn and Ryzhik, Table of Integrals, Series, and Products, 2.171 and 2.172).
"""

from __future__ import annotations

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.names import ordered
from symrel.core.budget import spend
from symrel.integration.expansion import Y
from symrel.integration.integrand import Closed, Integrand, is_positive
from symrel.integration.rational import on_half_line
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.sources.source import Step, equation

#: SymPy's polynomials over a field of fractions are slow past these.
_HIGHEST_DEGREE, _MOST_SYMBOLS = 8, 2
#: The steps that are counted for each degree of a denominator.
_STEPS_OF_A_DEGREE = 1000
#: For each logarithm or arc tangent, and for 1, its multiple.
_Multiples = dict[sp.Expr, sp.Expr]


def _of_reciprocal(b: sp.Expr, discriminant: sp.Expr) -> sp.Expr | None:
    """The integral of 1/(a + b y + c y^2), for positive a and c, where b^2 - 4 a c is not 0."""
    root, other_root = sp.sqrt(-discriminant), sp.sqrt(discriminant)
    if is_positive(b):
        circular, hyperbolic = 2 * sp.atan(root / b) / root, 2 * sp.atanh(other_root / b) / other_root
        return sp.Piecewise((circular, discriminant < 0), (hyperbolic, True))
    if is_positive(-discriminant):
        return (sp.pi - 2 * sp.atan(b / root)) / root
    return None


def _of_one_factor(factor: sp.Poly, numerators: list[sp.Poly]) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """The terms for the numerators over the factor's powers from the first on. The logarithms of y cancel in all."""
    a, b, leading = factor.nth(0), factor.nth(1), factor.LC()
    if not (is_positive(a) and is_positive(leading)):
        return None
    discriminant = factored(b**2 - 4 * a * leading)
    first = _of_reciprocal(b, discriminant) if factor.degree() == 2 else sp.S.Zero
    if first is None:
        return None
    terms = []
    constant, weight = sp.S.Zero, sp.S.One  # the integral of the j-th reciprocal power is constant + weight * first
    for j, numerator in enumerate(numerators, 1):
        of_slope, rest = (part.as_expr() for part in numerator.div(factor.diff()))
        if j == 1:
            terms.append((sp.expand_log(sp.log(leading / a)), of_slope))
        else:
            terms.append((sp.S.One, of_slope / ((j - 1) * a ** (j - 1))))
        if factor.degree() == 2:
            terms += [(sp.S.One, rest * constant), (first, rest * weight)]
            step = -(4 * j - 2) * leading / (j * discriminant)
            constant, weight = step * constant + b / (j * discriminant * a**j), step * weight
    return terms


def _special_value(gap: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """A symbol, and the value of it at which the gap is 0."""
    for symbol in reversed(ordered(gap.free_symbols)):
        slope = gap.diff(symbol)
        if slope.is_nonzero and not slope.has(symbol):
            return symbol, factored(symbol - gap / slope)
    return None


def _with_special_cases(function: sp.Expr, general: sp.Expr, doubtful: list[sp.Expr]) -> sp.Expr | None:
    """With a case for each factor of the `doubtful` values that may be 0."""
    gaps = {part.as_base_exp()[0] for value in doubtful for part in sp.Mul.make_args(factored(value))}
    cases = []
    for gap in sorted((gap for gap in gaps if not gap.is_nonzero), key=sp.default_sort_key):
        special = _special_value(gap)
        if special is None:
            return None
        value = _integral(function.xreplace(dict([special])))
        if value is None:
            return None
        cases.append((value, sp.Eq(*special)))
    return sp.Piecewise(*cases, (general, True))


def _has_rational_coefficients(expr: sp.Expr) -> bool:
    """Whether it is a rational function of its symbols over the rational numbers."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return all(map(_has_rational_coefficients, expr.args))
    return bool(expr.is_Rational or expr.is_Symbol)


def _integral(function: sp.Expr) -> sp.Expr | None:
    """The integral of a function of Y, or None unless it is finite and each factor below is known to be positive."""
    symbols = function.free_symbols | {Y}
    if len(symbols) > _MOST_SYMBOLS + 1 or not _has_rational_coefficients(function):
        return None
    above, below = factored(function).as_numer_denom()
    field = sp.QQ.frac_field(*ordered(symbols - {Y})) if len(symbols) > 1 else sp.QQ
    powers = [part.as_base_exp() for part in sp.Mul.make_args(below) if part.has(Y)]
    degrees = [sp.degree(base, Y) for base, _ in powers]
    degree = sum(each * order for each, (_, order) in zip(degrees, powers, strict=True))
    if max(degrees, default=0) > 2 or not sp.degree(above, Y) + 2 <= degree <= _HIGHEST_DEGREE:
        return None
    spend("route steps", _STEPS_OF_A_DEGREE * int(degree))
    top, bottom = (sp.Poly(side, Y, domain=field) for side in (above, below))
    multiples: _Multiples = {}
    doubtful = []
    for base, order in powers:
        factor = sp.Poly(base, Y, domain=field)
        if is_positive(-factor.nth(0)):
            factor = -factor
        whole = factor ** int(order)
        left = (top * bottom.quo(whole).invert(whole)).rem(whole)
        numerators: list[sp.Poly] = []
        for _ in range(order):
            left, digit = left.div(factor)
            numerators.insert(0, digit)
        terms = _of_one_factor(factor, numerators)
        if terms is None:
            return None
        for kind, multiple in terms:
            multiples[kind] = multiples.get(kind, 0) + multiple
        if factor.degree() == 2:
            doubtful.append(factor.discriminant())
    multiples = {kind: factored(multiple) for kind, multiple in multiples.items()}
    doubtful += [sp.denom(multiple) for multiple in multiples.values()]
    return _with_special_cases(function, sp.Add(*(m * kind for kind, m in multiples.items())), doubtful)


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The closed form, with a case for each way that poles can meet."""
    if integrand.low.is_infinite or not all(map(_has_rational_coefficients, (*integrand.factors, integrand.density))):
        return None
    if max(sum(power for _, power in term) for term in polynomial) > _HIGHEST_DEGREE:
        return None
    try:
        placed = on_half_line(integrand)
        function = assemble(polynomial, placed.factors)
        value = _integral(function * placed.density)
    except (TooLarge, ZeroDivisionError):
        return None
    if value is None:
        return None
    note = "On the positive half-line the integrand is rational. Its poles give logarithms and arc tangents, so"
    return Closed(value, lambda: Step("Partial fractions", (equation(placed.shown(function), value),), note))
