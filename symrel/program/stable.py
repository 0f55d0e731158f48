"""Rewriting expressions so that they keep their digits in floating point.

See Higham, Accuracy and Stability of Numerical Algorithms, 2nd edition, SIAM, 2002, sections 1.7 and 1.14.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import sympy as sp

from symrel.algebra.logarithms import ProductLogarithm, Split
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import (
    BetaI,
    Between,
    Erfc,
    Expm1,
    GammaP,
    GammaQ,
    Guarded,
    Log1p,
    LogOf,
    record_of,
)

#: A sum with higher powers or more operations is not multiplied out.
_HIGHEST_POWER, _LONGEST_MULTIPLIED = 3, 16


def complement(value: sp.Expr) -> sp.Expr:
    """1 - value, in a form with no subtraction where one is known.

    >>> a, b = sp.symbols("a b")
    >>> complement(sp.exp(-a)), complement(a / (a + b))
    (-Expm1(-a), b/(a + b))
    """
    if value.is_Rational:
        return sp.Rational.from_coprime_ints(value.q - value.p, value.q)
    if isinstance(value, sp.Piecewise):
        return sp.Piecewise(*((complement(piece), condition) for piece, condition in value.args))
    coefficient, core = value.as_coeff_Mul()
    if coefficient == -1 and isinstance(core, Expm1):
        return sp.exp(core.args[0])
    if coefficient == sp.S.Half and isinstance(core, Erfc):
        return Erfc(-core.args[0]) / 2
    if isinstance(value, sp.tanh):
        return 2 / (1 + sp.exp(2 * value.args[0]))
    if isinstance(value, GammaP):
        return GammaQ(*value.args)
    if isinstance(value, GammaQ):
        return GammaP(*value.args)
    if isinstance(value, Guarded):
        return 1 - value.args[2]
    if isinstance(value, BetaI):
        a, b, x, y = value.args
        return BetaI(b, a, y, x)
    if value.is_Add or value.is_Symbol:
        return stabilise(1 - value)
    top, bottom = value.as_numer_denom()
    if bottom.is_Add and len(sp.Add.make_args(bottom - top)) < len(bottom.args):
        return (bottom - top) / bottom
    rest, logarithm = _LogarithmNearOne().split(value)
    if rest != 1:
        return 1 - value
    # A whole power may have a negative base, which has no logarithm.
    bases = [power.base for power in sp.Mul.make_args(value) if power.is_Pow and power.exp.is_Integer]
    doubtful = [base for base in bases if not base.is_positive]
    if doubtful:
        return Guarded(sp.Min(*doubtful, evaluate=False), -Expm1(logarithm), 1 - value)
    return -Expm1(logarithm)


class _LogarithmNearOne(ProductLogarithm):
    """The logarithm of a product of exponentials and powers, with all its digits where the product is near 1."""

    def split_power(self, power: sp.Pow) -> Split:
        base, exponent = power.args
        if isinstance(-base, Expm1):
            return sp.S.One, exponent * LogOf(base, complement(base))
        if base.is_Add and base.as_coeff_Add()[0] == 1:
            return sp.S.One, exponent * Log1p(base - 1)
        top, bottom = base.as_numer_denom()
        if bottom.is_Add:
            gap = sp.expand(bottom - top)
            terms_cancel = len(sp.Add.make_args(gap)) < len(bottom.args) + top.is_Add
            if terms_cancel:
                return sp.S.One, -exponent * Log1p(gap / top)
        if exponent.is_Integer:
            return power, sp.S.Zero
        return sp.S.One, exponent * sp.log(base)

    def split_factor(self, factor: sp.Expr) -> Split:
        """Any other factor is rounded before its logarithm is taken, so nothing is gained."""
        return factor, sp.S.Zero


def stabilise(expr: sp.Expr) -> sp.Expr:
    """The same value, with 1 - exp(x), log(1 + x), 1 - erf(x) and their like in forms that do not cancel."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if not node.args or isinstance(node, Guarded):
            return node
        if node not in done:
            args = tuple(map(visit, node.args))
            if args == node.args:
                done[node] = _rewritten(node)
            else:
                done[node] = _rewritten(node.func(*args))
        return done[node]

    return visit(expr)


def _rewritten(node: sp.Basic) -> sp.Basic:
    stable = record_of(node.func).stable
    if stable is not None:
        return stable(*node.args)
    if isinstance(node, sp.betainc_regularized | sp.betainc):
        return _incomplete_beta(node)
    if isinstance(node, sp.log) and node.args[0].is_Add and node.args[0].as_coeff_Add()[0] == 1:
        return Log1p(node.args[0] - 1)
    if node.is_Add and len(node.args) == 2:
        return _difference(node)
    return node


def _incomplete_beta(node: sp.betainc | sp.betainc_regularized) -> sp.Expr:
    a, b, low, high = node.args
    value = BetaI(a, b, high, complement(high))
    if low != 0:
        value -= BetaI(a, b, low, 1 - low)
    if isinstance(node, sp.betainc):
        return value * safe_apply(sp.beta, a, b)
    return value


def _difference(node: sp.Add) -> sp.Expr:
    """A constant plus one term, as a multiple of a complement if that has a form of its own."""
    constant, rest = node.as_coeff_Add()
    if constant == 0:
        return node
    other = rest / -constant  # the sum is constant * (1 - other)
    sign, core = other.as_coeff_Mul()
    if abs(sign) == 1 and isinstance(core, sp.erf):
        return constant * Erfc(sign * core.args[0])
    if other.is_Symbol or other.is_Add:
        return node
    result = complement(other)
    if result == 1 - other:
        return node
    return constant * result


def without_the_one(total: sp.Expr) -> sp.Expr | None:
    """A sum such as 1 - (1 - u)(1 + c u), multiplied out, if that takes its constant away."""
    constant, rest = total.as_coeff_Add()
    is_nested = any(term.has(sp.Add, Expm1) for term in sp.Add.make_args(rest))
    may_expand = rest.is_Mul or rest.is_Pow or rest.has(Expm1)
    if constant == 0 or not is_nested or not may_expand or rest.has(sp.Piecewise):
        return None
    parts: dict[sp.Expr, sp.Dummy] = {}

    def hidden(node: sp.Expr) -> sp.Expr:
        """As a rational function, with a dummy for each other part."""
        if isinstance(node, Expm1):
            return hidden(sp.exp(node.args[0])) - 1
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER):
            return node.func(*map(hidden, node.args))
        if node.is_Atom:
            return node
        return parts.setdefault(node, sp.Dummy())

    plain = hidden(rest)
    if sp.count_ops(plain) > _LONGEST_MULTIPLIED:
        return None
    top, bottom = plain.as_numer_denom()
    top = sp.expand(top + constant * bottom)
    if top.as_coeff_Add()[0] == 0:
        return (top / bottom).xreplace({dummy: part for part, dummy in parts.items()})
    return None


def cancels(expr: sp.Expr, signs: Mapping[sp.Symbol, sp.Symbol], rounded: Collection[sp.Symbol] = ()) -> bool:
    """Whether the expression subtracts rounded numbers.

    `signs` maps symbols to stand-ins whose assumptions say what is known of their signs. The symbols in
    `rounded` are results of earlier work, and the others are exact inputs.
    """
    seen, pending = {expr}, [expr]
    while pending:
        node = pending.pop()
        if node.is_Add and _cancels(node, signs, node.has(*rounded)):
            return True
        if isinstance(node, sp.log) and not node.args[0].is_Atom:
            return True  # near 1, the argument's last digit is all that the logarithm has
        if isinstance(node, Guarded):
            parts = node.args[1:]
        elif isinstance(node, Between):
            parts = node.args[:1]
        else:
            parts = node.args
        new = {part for part in parts if not isinstance(part, sp.logic.boolalg.Boolean)} - seen
        seen |= new
        pending += new
    return False


def _is_input(term: sp.Expr) -> bool:
    return bool(term.is_Integer or term.is_Symbol or (-term).is_Symbol)


def _cancels(total: sp.Add, signs: Mapping[sp.Symbol, sp.Symbol], is_rounded: bool) -> bool:
    # The difference of two inputs is rounded once, so it has all its digits.
    if not is_rounded and len(total.args) == 2 and all(map(_is_input, total.args)):
        return False
    # SymPy takes long to find signs. With nothing but positive symbols, they are as they are written.
    is_plain = not total.has(sp.Function) and all(
        signs.get(symbol, symbol).is_positive for symbol in total.free_symbols
    )
    if is_plain and len({term.as_coeff_Mul()[0].is_negative for term in total.args}) > 1:
        return True
    terms = [term.xreplace(signs) for term in total.args]
    return not (all(term.is_nonnegative for term in terms) or all(term.is_nonpositive for term in terms))
