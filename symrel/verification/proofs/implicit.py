"""Trusted tests that a closed form is the value of a logarithm, a root, or an integral with a limit that varies.

A difference that is linear in one such part says what the part would have to be. That is then exponentiated, put into
the root's equation, or differentiated.
"""

from __future__ import annotations

import sympy as sp

from symrel.algebra.field import factored
from symrel.algebra.names import constant_dummy
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy.normal_form import normal_form
from symrel.core.limits import limits
from symrel.program.one_sided_limits import one_sided_limit
from symrel.verification.proofs.closing import is_plain
from symrel.verification.proofs.identity import is_zero
from symrel.verification.proofs.special_identities import by_fewer_functions

#: These are analytic at all real arguments.
_ENTIRE = (sp.exp, sp.erf, sp.erfc, sp.erfi, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh)
#: These are analytic in their last argument where that is positive.
_OF_POSITIVES = (sp.log, sp.uppergamma, sp.lowergamma, sp.expint, sp.besselk, sp.besseli)


def _is_regular(node: sp.Expr, signs: KnownSigns) -> bool:
    """Whether a power or a function is analytic in its last argument, at every value that this takes."""
    if node.is_Pow:
        is_whole = node.exp.is_Integer and (node.exp > 0 or signs.is_nonzero(node.base))
        return is_whole or signs.is_positive(node.base)
    last = node.args[-1]
    if isinstance(node, sp.betainc_regularized):
        return signs.is_positive(last) and signs.is_positive(1 - last)
    if isinstance(node, sp.hyper):
        return len(node.ap) <= len(node.bq) or (len(node.ap) == len(node.bq) + 1 and signs.is_positive(1 - last))
    if isinstance(node, sp.Ei):
        return signs.is_nonzero(last)
    return isinstance(node, _ENTIRE) or (isinstance(node, _OF_POSITIVES) and signs.is_positive(last))


def _is_analytic(expr: sp.Expr, x: sp.Symbol, signs: KnownSigns) -> bool:
    """Whether it is certain to be a real analytic function of x, wherever the signs hold."""
    if expr == x or not expr.has(x):
        return True
    if not (expr.is_Add or expr.is_Mul):
        has_fixed_parameters = not sp.Tuple(*expr.args[:-1]).has(x)
        if expr.is_Pow:
            has_fixed_parameters = not (expr.base.has(x) and expr.exp.has(x))
        if not (has_fixed_parameters and _is_regular(expr, signs)):
            return False
    return all(_is_analytic(arg, x, signs) for arg in expr.args)


def _solved_for(kind: type, difference: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Its one part of this kind, and the value of that part at which it is 0."""
    parts = difference.atoms(kind)
    if len(parts) != 1:
        return None
    (part,), unknown = parts, sp.Dummy()
    hidden = difference.xreplace({part: unknown})
    weight = hidden.diff(unknown)
    is_free = part.free_symbols <= difference.free_symbols and not hidden.has(sp.Sum, sp.Integral, sp.Piecewise)
    if not (is_free and hidden.is_polynomial(unknown)) or weight.has(unknown) or weight == 0:
        return None
    rest = hidden.xreplace({unknown: sp.S.Zero})
    return part, sp.Add(*(-term / weight for term in sp.Add.make_args(rest)))


def by_exponentiating(difference: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is 0, since log(x) would have to be a sum of logarithms of positive values whose product is x."""
    logarithms = sorted(difference.atoms(sp.log), key=sp.default_sort_key)
    unknowns = {call: sp.Dummy() for call in logarithms}
    hidden = difference.xreplace(unknowns)
    if hidden.has(sp.Sum, sp.Integral, sp.Piecewise) or not hidden.is_polynomial(*unknowns.values()):
        return False
    weights = {call.args[0]: hidden.diff(unknown) for call, unknown in unknowns.items() if hidden.has(unknown)}
    doubtful = [x for x in weights if not signs.is_positive(x)]
    if len(doubtful) > 1 or len(weights) < 2 or sp.Tuple(*weights.values()).has(*unknowns.values()):
        return False
    x, *_ = doubtful or weights
    powers = {other: factored(-weight / weights[x]) for other, weight in weights.items() if other != x}
    if not all(power.is_Rational for power in powers.values()):
        return False
    rest = hidden.xreplace(dict.fromkeys(unknowns.values(), sp.S.Zero))
    return is_zero(rest, signs) and is_zero(x - sp.Mul(*(base**power for base, power in powers.items())), signs)


def _are_one_inverse(difference: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is G^-1(v) - G^-1(w) for an unspecified cdf G, with v = w."""
    roots = list(difference.atoms(Root))
    if len(roots) != 2 or difference not in (roots[0] - roots[1], roots[1] - roots[0]):
        return False
    first, second = (root.as_inverse for root in roots)
    if first is None or second is None or (first[0], roots[0].args[1:]) != (second[0], roots[1].args[1:]):
        return False
    return is_zero(first[1] - second[1], signs)


def by_equation(difference: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is 0, since a value solves a root's equation inside its range.

    An analytic function that rises, and is not constant, has one zero there at most.
    """
    solved = _solved_for(Root, difference)
    if solved is None:
        return _are_one_inverse(difference, signs)
    (equation, low, high), value = solved[0].args, solved[1]
    x = constant_dummy("root", real=True)
    if not _is_analytic(equation(x), x, signs.within(x, low, high)):
        return False
    is_above = low == -sp.oo or signs.is_positive(value - low)
    is_below = high == sp.oo or signs.is_positive(high - value)
    is_bounded = low.is_finite or high.is_finite  # a value with a sign is real
    return is_above and is_below and is_bounded and is_zero(equation(value), signs)


def _leading_term(call: sp.Expr) -> sp.Expr:
    """Of an upper incomplete gamma function or an exponential integral, at a large argument (DLMF 8.11.2, 8.20.2)."""
    order, z = call.args
    if isinstance(call, sp.expint):
        return sp.exp(-z) / z
    return z ** (order - 1) * sp.exp(-z)


def _tends_to_zero(function: sp.Expr, s: sp.Symbol, end: sp.Expr, side: int, signs: KnownSigns) -> bool:
    def limit_of(part: sp.Expr) -> sp.Expr | None:
        return one_sided_limit(part, s, end, side, {}, limits.limit_seconds)

    if function.has(sp.lowergamma, sp.Ei):
        function = by_fewer_functions(function, signs)
    tails = [call for call in function.atoms(sp.uppergamma, sp.expint) if limit_of(call.args[1]) == sp.oo]
    if tails:
        # SymPy has no limits of these. A product with one of them may have its leading term in its place.
        terms, function = sp.Add.make_args(sp.expand_mul(function)), sp.S.Zero
        for term in terms:
            factors = [_leading_term(factor) if factor in tails else factor for factor in sp.Mul.make_args(term)]
            if not term.has(*tails):
                function += term
            elif sp.Mul(*factors).has(*tails) or limit_of(sp.Mul(*factors)) != 0:
                return False
    if end.is_infinite and function.has(sp.hyper, sp.betainc_regularized):
        # SymPy has no limits of these, but with their arguments as quotients in 1/s they mostly have a value there.
        step = constant_dummy("step", positive=True)
        near = normal_form(function.xreplace({s: -side / step}), signs)
        calls = near.atoms(sp.hyper, sp.betainc_regularized)
        near = near.xreplace({call: call.func(*call.args[:-1], factored(call.args[-1])) for call in calls})
        function, s, end, side = factored(near), step, sp.S.Zero, 1
    limit = limit_of(function)
    return limit is not None and is_zero(limit, signs)


def by_differentiating(difference: sp.Expr, signs: KnownSigns) -> bool:
    """Whether it is 0, since a value has the derivative of an integral from or up to t, and tends to 0 with it.

    That shows it inside the range. At t itself it follows, since the value is continuous wherever it exists.
    """
    solved = _solved_for(sp.Integral, difference)
    if solved is None or not is_plain(solved[0]):
        return False
    integral, value = solved
    ((x, low, high),) = integral.limits
    for t, end, side in ((low, high, -1), (high, low, 1)):
        if not t.is_Symbol or end.has(t) or integral.function.has(t):
            continue
        if not (end == -side * sp.oo or signs.is_nonnegative(side * (t - end))):
            continue
        s = constant_dummy("limit", real=True)
        if signs.is_nonnegative(low):
            s = constant_dummy("limit", positive=True)
        on_the_way = signs.within(s, low, high)
        antiderivative, function = value.xreplace({t: s}), integral.function.xreplace({x: s})
        if not all(_is_analytic(part, s, on_the_way) for part in (antiderivative, function)):
            continue
        if is_zero(antiderivative.diff(s) - side * function, on_the_way):
            return _tends_to_zero(antiderivative, s, end, side, signs)
    return False
