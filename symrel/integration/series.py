"""Sums over the whole numbers: polynomials times geometric terms, and the exponential and binomial series."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.safe import bits_of
from symrel.algebra.special_functions import BetaI, GammaP, elementary
from symrel.algebra.sums import integral_or_sum
from symrel.core.limits import limits
from symrel.program.diagram.polynomial import Polynomial, accumulate, assemble
from symrel.program.one_sided_limits import one_sided_limit

#: So many terms may be written out one by one, and so many kinds of term may be summed.
_MOST_WRITTEN, _MOST_KINDS = 100, 5000
#: The polynomial that multiplies z^x g(x), by z and g. g is a quotient of factorials.
_Terms = dict[tuple[sp.Expr, sp.Expr], sp.Expr]
_ONE = sp.S.One


class _NotSummable(Exception):
    """The term has a part of another kind."""


def _product(parts: Sequence[_Terms]) -> _Terms:
    result: _Terms = {(_ONE, _ONE): _ONE}
    for part in parts:
        pairs = list(itertools.product(result.items(), part.items()))
        result = {}
        if len(pairs) > _MOST_KINDS:
            raise _NotSummable
        for ((z, g), p), ((w, h), q) in pairs:
            accumulate(result, (z * w, g * h), p * q)
    return result


def _terms(node: sp.Expr, x: sp.Symbol) -> _Terms:
    if not node.has(x) or node.is_polynomial(x):
        return {(_ONE, _ONE): node}
    if node.is_Add:
        result: _Terms = {}
        for term in node.args:
            for key, polynomial in _terms(term, x).items():
                accumulate(result, key, polynomial)
        return result
    if node.is_Mul:
        return _product([_terms(factor, x) for factor in node.args])
    base, exponent = node.as_base_exp()
    if not base.has(x) and not exponent.diff(x).has(x):
        if base == 0 and exponent.diff(x).is_negative:  # as in a binomial law with p = 1
            raise _NotSummable
        start = exponent.xreplace({x: sp.S.Zero})
        if start.is_Number and abs(start) * bits_of(base) > 10 * limits.text_bytes:
            raise _NotSummable
        return {(base ** exponent.diff(x), _ONE): base**start}
    if isinstance(base, sp.factorial | sp.gamma | sp.binomial) and exponent in (1, -1):
        return {(_ONE, node): _ONE}
    if exponent.is_Integer and exponent > 1:
        return _product([_terms(base, x)] * int(exponent))
    raise _NotSummable


def _differences(polynomial: sp.Expr, x: sp.Symbol, start: sp.Expr) -> list[sp.Expr]:
    """Newton's forward differences: the polynomial is the sum of each times C(x - start, j)."""
    rest = polynomial
    if rest.has(x):
        rest = sp.expand(rest)
    differences = []
    while rest != 0:
        differences.append(rest.xreplace({x: start}))
        if not rest.has(x):
            break
        rest = sp.expand(rest.xreplace({x: x + 1}) - rest)
    return differences


def _geometric(polynomial: sp.Expr, z: sp.Expr, x: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum of a polynomial times z^x."""

    def tail(start: sp.Expr) -> sp.Expr:
        differences = _differences(polynomial, x, start)
        return z**start * sp.Add(*(c * z**j / (1 - z) ** (j + 1) for j, c in enumerate(differences)))

    if z == 1 and last != sp.oo:
        count = last - first + 1
        differences = _differences(polynomial, x, first)
        return sp.Add(*(c * sp.ff(count, j + 1) / sp.factorial(j + 1) for j, c in enumerate(differences)))
    if z == 1 or (z.is_number and abs(z) >= 1 and last == sp.oo):
        raise _NotSummable
    if last == sp.oo:
        return tail(first)
    general = tail(first) - tail(last + 1)
    if (z - 1).is_nonzero:
        return general
    return sp.Piecewise((_geometric(polynomial, _ONE, x, first, last), sp.Eq(z, 1)), (general, True))


def _of_factorials(polynomial: sp.Expr, z: sp.Expr, g: sp.Expr, x: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum of a polynomial times z^x g(x), if that is an exponential or a binomial series.

    From its origin on, the term is its first times w^y/y!, or that times the rising factorial of a. A series that
    starts later is the whole times an incomplete gamma or beta function (DLMF 8.4 and 8.17).
    """
    ratio = sp.hypersimp(g, x)
    if ratio is None:
        raise _NotSummable
    numerator, denominator = (sp.Poly(part, x) for part in sp.factor(ratio).as_numer_denom())
    if denominator.degree() != 1 or numerator.degree() > 1:
        raise _NotSummable
    origin = 1 - denominator.TC() / denominator.LC()
    if not origin.is_Integer:
        raise _NotSummable
    w = z * numerator.LC() / denominator.LC()
    a = None
    if numerator.degree():
        a = origin + numerator.TC() / numerator.LC()
    # A finite sum must be a binomial series that ends by itself there.
    is_finite = last != sp.oo
    if is_finite and (a is None or sp.expand(last - origin + a) != 0):
        raise _NotSummable
    lead = sp.gammasimp(g.xreplace({x: origin})) * z**origin
    total = sp.S.Zero
    for j, c in enumerate(_differences(polynomial, x, origin)):
        skipped = first - origin - j
        if j and not skipped.is_number:
            raise _NotSummable
        if a is None:
            whole, share = sp.exp(w), GammaP(skipped, w)
        elif is_finite:
            whole = sp.rf(a, j) * factored(1 - w) ** (-a - j)
            share = BetaI(skipped, 1 - a - j - skipped, factored(w / (w - 1)), factored(1 / (1 - w)))
        else:
            whole, share = sp.rf(a, j) * factored(1 - w) ** (-a - j), BetaI(skipped, a + j, w, 1 - w)
        if skipped.is_nonpositive:
            share = sp.S.One
        else:
            share = sp.Piecewise((1, skipped <= 0), (share, True))
        total += c * lead * w**j / sp.factorial(j) * whole * share
    return total


def _telescoped(term: sp.Expr, x: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
    """The sum of a term that is written f(x) - f(x + 1)."""
    if not (term.is_Add and len(term.args) == 2):
        return None
    for now, later in itertools.permutations(term.args):
        if sp.expand(now.xreplace({x: x + 1}) + later) == 0:
            if last != sp.oo:
                end = now.xreplace({x: last + 1})
            else:
                end = one_sided_limit(now, x, last, -1, {}, limits.limit_seconds)
            if end is None or end.has(sp.oo, -sp.oo):
                return None
            return now.xreplace({x: first}) - end
    return None


def summed(term: sp.Expr, x: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr | None:
    """The sum of one smooth formula, which must converge, in closed form."""
    if term == 0:
        return term
    try:
        addends: list[sp.Expr] = []
        for (z, g), polynomial in _terms(term, x).items():
            if g == 1:
                part = _geometric(polynomial, z, x, first, last)
            else:
                part = _of_factorials(polynomial, z, g, x, first, last)
            addends += map(_with_powers_joined, sp.Add.make_args(part))
        return sp.Add(*addends)
    except (_NotSummable, TooLarge, ZeroDivisionError, sp.PolynomialError):
        return _telescoped(term, x, first, last)


def _with_powers_joined(term: sp.Expr) -> sp.Expr:
    """(1 - p)^n (1 + z p/(1 - p))^n is one power, which has a value at p = 1 too."""
    bases: dict[sp.Expr, sp.Expr] = {}
    plain = _ONE
    for factor in sp.Mul.make_args(sp.powsimp(term, combine="exp")):
        base, exponent = factor.as_base_exp()
        if base is sp.E:
            whole, rest = (exponent, sp.S.Zero)
        else:
            whole, rest = exponent.as_coeff_Add()
        sign = -1 if rest.could_extract_minus_sign() else 1
        plain *= base**whole
        bases[sign * rest] = bases.get(sign * rest, _ONE) * base**sign
    bases.pop(sp.S.Zero, None)
    powers = []
    for exponent, base in bases.items():
        product = factored(base)
        powers.append(min(product, sp.expand_mul(product), key=sp.count_ops) ** exponent)
    return sp.Mul(min(plain, factored(plain), key=sp.count_ops), *powers)


def _threshold(relation: sp.Rel, x: sp.Symbol) -> sp.Expr:
    """The x at which a linear condition changes, or nan."""
    gap = relation.lhs - relation.rhs
    if gap.is_polynomial(x) and not gap.diff(x).has(x):
        return sp.expand(x - gap / gap.diff(x))
    return sp.nan


def _tail_form(functions: sp.Tuple, x: sp.Symbol, low: sp.Expr) -> tuple[sp.Expr, sp.Tuple] | None:
    """The first x from which the functions have one formula each, and those. None if symbols decide that."""
    cuts = {relation: _threshold(relation, x) for relation in functions.atoms(sp.Rel) if relation.has(x)}
    if not cuts:
        return low, functions
    if not (low.is_Integer and all(cut.is_real and cut.is_number for cut in cuts.values())):
        return None
    start = max(low, *(sp.floor(cut) + 1 for cut in cuts.values()))
    far = functions.xreplace({relation: relation.xreplace({x: start}) for relation in cuts})
    # The last formulas may happen to give the right values a little earlier too.
    while start > low and start - low <= _MOST_WRITTEN:
        if far.xreplace({x: start - 1}) != functions.xreplace({x: start - 1}):
            break
        start -= 1
    if start - low <= _MOST_WRITTEN:
        return (start, far)
    return None


def total(
    polynomial: Polynomial, factors: Sequence[sp.Expr], weight: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> sp.Expr:
    """The sum of a polynomial in functions of x, which may have cases, times a weight. It may stay a Sum."""
    functions = sp.Tuple(*factors, weight)

    def written(last: sp.Expr) -> sp.Expr:
        held = functions.replace(sp.betainc_regularized, lambda a, b, _, z: BetaI(a, b, z, 1 - z))
        rows = (elementary(held.xreplace({x: sp.Integer(j)})) for j in range(low, last + 1))
        return sp.Add(*(assemble(polynomial, row[:-1]) * row[-1] for row in rows))

    is_short = low.is_Integer and high.is_Integer and high - low <= _MOST_WRITTEN
    start, far = _tail_form(functions, x, low) or (low, functions)
    if start != low and high != sp.oo and not (high - start).is_nonnegative:
        start, far = low, functions
    term = assemble(polynomial, far[:-1]) * far[-1]
    if is_short and start != low:
        rest = None
    else:
        rest = summed(term, x, start, high)
    if rest is None and is_short:
        return written(high)
    if rest is None:
        rest = integral_or_sum(term, x, start, high, True)
    if start == low:
        return rest
    return written(start - 1) + rest
