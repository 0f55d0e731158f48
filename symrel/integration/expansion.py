"""Writing an integrand as a sum of terms c y^s exp(e(y)) and a few other factors, with y = x - origin."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import sympy as sp
from flint import fmpq_mpoly

from symrel.algebra.field import Field, TooLarge, common_factor, factored, product, raised
from symrel.algebra.special_functions import GammaP, GammaQ
from symrel.core.budget import spend
from symrel.core.limits import limits
from symrel.integration.integrand import Integrand
from symrel.program.diagram.polynomial import Polynomial, accumulate

Y = sp.Dummy("y", positive=True)
_HIGHEST_POWER, _MOST_PAIRS = 200, 5000
#: Far more than any product has, so that no digit of a code carries into the next.
_MOST_FACTORS = 2**32
#: A step is one product of two terms. To make a term an expression and integrate it takes as long as so many.
_STEPS_OF_A_TERM = 300
T = TypeVar("T")


class TermShape(NamedTuple):
    """Y^power exp(exponent), times powers of others. Each of those is 1 + q Y^m, log(Y), or a series in q Y^m."""

    power: sp.Expr = sp.S.Zero
    exponent: sp.Expr = sp.S.Zero
    others: frozenset[tuple[sp.Expr, sp.Expr]] = frozenset()

    @property
    def expr(self) -> sp.Expr:
        return sp.Mul(Y**self.power, sp.exp(self.exponent), *(base**power for base, power in self.others))

    @property
    def is_power(self) -> bool:
        return self.exponent == 0 and not self.others

    def raised(self, times: sp.Expr) -> TermShape:
        others = frozenset((base, sp.expand(power * times)) for base, power in self.others)
        return TermShape(sp.expand(self.power * times), sp.expand(self.exponent * times), others)


Terms = dict[TermShape, sp.Expr]


@functools.lru_cache(maxsize=16384)
def shape_product(first: TermShape, second: TermShape) -> TermShape:
    """The shape of a product of two terms."""
    powers = dict(first.others)
    for base, power in second.others:
        accumulate(powers, base, power)
    return TermShape(first.power + second.power, first.exponent + second.exponent, frozenset(powers.items()))


def monomial(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """q and m, of q Y^m."""
    scale, power = expr.as_independent(Y, as_Add=False)
    return scale, power.as_base_exp()[1]


def degree_of(product: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """k, if the expression is x^k, however that is spelt."""
    if product.is_Mul:
        degrees = [degree_of(factor, x) for factor in product.args]
        if None in degrees:
            return None
        return sp.Add(*degrees)
    if product.is_Pow and not product.exp.has(x):
        inner = degree_of(product.base, x)
        if inner is None:
            return None
        return sp.expand_mul(inner * product.exp)
    if product == x:
        return sp.S.One
    return None


def origins(integrand: Integrand) -> Iterator[sp.Expr]:
    """The points at or below the range from which the integrand might be a sum of powers."""
    x = integrand.x
    zeros = []
    for function in (integrand.density, *integrand.factors):
        for power in sorted(function.atoms(sp.Pow), key=sp.default_sort_key):
            is_linear = power.base.has(x) and power.base.is_polynomial(x) and not power.base.diff(x).has(x)
            if is_linear and not (power.exp.is_Integer and power.exp > 0) and power.base.diff(x).is_positive:
                zero = sp.expand(x - power.base / power.base.diff(x))
                # Only the base of a whole power can be negative over the range, and so have its zero above it.
                if not power.exp.is_integer or integrand.starts_above(zero):
                    zeros.append(zero)
    yield from (point for point in dict.fromkeys([integrand.low, *zeros]) if point.is_finite is not False)
    if integrand.low.is_nonnegative and integrand.low != 0:
        yield sp.S.Zero


@functools.lru_cache(maxsize=2048)
def terms_of(function: sp.Expr, x: sp.Symbol, origin: sp.Expr) -> Terms | None:
    """The terms of one function, or None if it is no such sum."""
    try:
        return _terms(function.xreplace({x: Y + origin}))
    except (TooLarge, _NotExpandable):
        return None


class _NotExpandable(Exception):
    """The function has a part of another kind."""


def collected(pairs: list[tuple[TermShape, sp.Expr]]) -> Terms:
    """The sum of some terms."""
    if len(pairs) > _MOST_PAIRS:
        raise TooLarge
    result: Terms = {}
    for shape, c in pairs:
        accumulate(result, shape, c)
    return {shape: c for shape, c in result.items() if not c.is_Add or sp.expand(c) != 0}


def term_product(parts: list[Terms]) -> Terms:
    """The product of some sums, multiplied out."""
    result = {TermShape(): sp.S.One}
    for part in parts:
        result = collected([(shape_product(a, b), c * d) for a, c in result.items() for b, d in part.items()])
    return result


def _other_factor(base: sp.Expr, power: sp.Expr = sp.S.One) -> Terms:
    return {TermShape(others=frozenset([(base, power)])): sp.S.One}


def _power(base: Terms, times: sp.Expr) -> Terms:
    """A base is positive unless the power is whole. Of two terms, the one of the lower degree is taken out."""
    if len(base) == 1:
        ((shape, c),) = base.items()
        if shape.others and not times.is_Integer and not all(other.is_Add for other, _ in shape.others):
            raise _NotExpandable
        return {shape.raised(times): c**times}
    if times.is_Integer and 0 < times <= _HIGHEST_POWER:
        return term_product([base] * int(times))
    if len(base) != 2 or not all(shape.is_power for shape in base):
        raise _NotExpandable
    first, second = base
    if (second.power - first.power).is_positive:
        low, high = (first, second)
    else:
        low, high = (second, first)
    degree = high.power - low.power
    if not degree.is_positive:
        raise _NotExpandable
    lead = base[low]
    if lead.is_Add:
        lead = factored(lead)
    return term_product([_power({low: lead}, times), _other_factor(1 + factored(base[high] / lead) * Y**degree, times)])


def _as_monomial(node: sp.Expr) -> sp.Expr:
    """The node as q Y^m."""
    terms = _terms(node)
    if len(terms) != 1 or not next(iter(terms)).is_power:
        raise _NotExpandable
    ((shape, c),) = terms.items()
    return c * shape.expr


def _incomplete_function(node: sp.Expr) -> Terms:
    """An incomplete gamma or beta function, by its series at 0 (DLMF 8.5.1 and 8.17.7)."""
    a, z = node.args[0], _as_monomial(node.args[-1])
    if sp.Tuple(*node.args[:-1]).has(Y):
        raise _NotExpandable
    if isinstance(node, GammaP):
        series, scale = sp.hyper([a], [a + 1], -z), 1 / sp.gamma(a + 1)
    else:
        b = node.args[1]
        series, scale = sp.hyper([a, 1 - b], [a + 1], z), sp.gamma(a + b) / (sp.gamma(a + 1) * sp.gamma(b))
    return term_product([_power(_terms(z), a), _other_factor(series), {TermShape(): scale}])


def _terms(node: sp.Expr) -> Terms:
    """The terms of a function of Y."""
    if not node.has(Y):
        return {TermShape(): node}
    if node == Y:
        return {TermShape(sp.S.One): sp.S.One}
    if isinstance(node, sp.exp):
        constant, exponent = sp.expand(node.args[0]).as_independent(Y, as_Add=True)
        return {TermShape(exponent=exponent): sp.exp(constant)}
    if node.is_Pow and not node.base.has(Y) and node.base.is_positive:
        return _terms(sp.exp(sp.expand(node.exp * sp.log(node.base)), evaluate=False))
    if node.is_Pow and not node.exp.has(Y):
        return _power(_terms(node.base), node.exp)
    if node.is_Add:
        return collected([pair for term in node.args for pair in _terms(term).items()])
    if node.is_Mul:
        return term_product([_terms(factor) for factor in node.args])
    if node == sp.log(Y):
        return _other_factor(node)
    if isinstance(node, GammaQ):
        return _terms(1 - GammaP(*node.args))
    if isinstance(node, GammaP) or (isinstance(node, sp.betainc_regularized) and node.args[2] == 0):
        return _incomplete_function(node)
    raise _NotExpandable


def parts_of(integrand: Integrand, origin: sp.Expr) -> list[Terms] | None:
    """The terms of each factor, and last of the density."""
    parts = []
    for function in (*integrand.factors, integrand.density):
        terms = terms_of(function, integrand.x, origin)
        if terms is None:
            return None
        parts.append(terms)
    return parts


def sample_shapes(parts: list[Terms], polynomial: Polynomial) -> set[TermShape]:
    """Those of the richest monomial, with no power above 2. A route that fails on them is spared the expansion."""
    richest = max(polynomial, key=lambda term: (len(term), sum(power for _, power in term)))
    shapes = set(parts[-1])
    for variable, power in richest:
        for _ in range(min(power, 2)):
            if len(shapes) < _HIGHEST_POWER:
                shapes = {shape_product(a, b) for a in shapes for b in parts[variable]}
    return shapes


def _exponent_vector(shape: TermShape) -> dict[tuple[object, sp.Expr], sp.Rational]:
    """Each of the shape's exponents, as rational multiples of its terms. A product's vector is the sum of two."""
    vector = {}
    for place, exponent in (("power", shape.power), ("exponent", shape.exponent), *shape.others):
        for term in sp.Add.make_args(exponent):
            multiple, rest = term.as_coeff_Mul(rational=True)
            vector[place, rest] = multiple
    return vector


def _codes(shapes: set[TermShape]) -> dict[TermShape, int]:
    """A number for each shape, such that a product's is the sum of its factors'.

    The vector of exponents becomes the digits of one integer. This is Kronecker's substitution: von zur Gathen and
    Gerhard, Modern Computer Algebra (1999), section 8.4.
    """
    vectors = {shape: _exponent_vector(shape) for shape in shapes}
    entries = [c for vector in vectors.values() for c in vector.values()]
    unit = math.lcm(*(c.q for c in entries))
    base = (1 + max((abs(c.p) for c in entries), default=0)) * unit * _MOST_FACTORS
    keys = dict.fromkeys(key for vector in vectors.values() for key in vector)
    weights = {key: unit * base**i for i, key in enumerate(keys)}
    return {shape: sum(weights[key] // c.q * c.p for key, c in vector.items()) for shape, vector in vectors.items()}


def _multiplied_out(parts: Sequence[T], polynomial: Polynomial, times: Callable[[T, T], T]) -> Iterator[T]:
    """For each monomial, the product of the last part and of its powers of the others."""
    powers = [[part] for part in parts]
    for term in polynomial:
        multiplied = parts[-1]
        for variable, power in term:
            while len(powers[variable]) < power:
                powers[variable].append(times(powers[variable][-1], parts[variable]))
            multiplied = times(multiplied, powers[variable][power - 1])
        yield multiplied


def _check_size(parts: list[set[int]], polynomial: Polynomial) -> None:
    """The expansion with codes alone, which takes a small share of its time, tells whether it is too long."""
    room = 10 * limits.terms
    total: set[int] = set()

    def times(first: set[int], second: set[int]) -> set[int]:
        nonlocal room
        room -= len(first) * len(second)
        if room < 0:
            raise TooLarge
        return {a + b for a in first for b in second}

    for codes in _multiplied_out(parts, polynomial, times):
        total |= codes
        if len(total) > limits.terms // 10:
            raise TooLarge


def _over_common_denominator(
    part: Terms, codes: dict[TermShape, int], field: Field
) -> tuple[dict[int, fmpq_mpoly], fmpq_mpoly]:
    """The numerator of each term, by its code, and their least common denominator."""
    fractions = {shape: field.fraction(c) for shape, c in part.items()}
    common = field.one
    for _, denominator in fractions.values():
        common = common * denominator / common_factor(common, denominator)
    numerators: dict[int, fmpq_mpoly] = {}
    for shape, (numerator, denominator) in fractions.items():
        numerators[codes[shape]] = numerators.get(codes[shape], 0) + numerator * (common / denominator)
    return numerators, common


def expanded(parts: list[Terms], polynomial: Polynomial) -> Terms:
    """The terms of the whole integrand. The products run in an exact ring, and SymPy objects are made last."""
    codes = _codes({shape for part in parts for shape in part})
    _check_size([{codes[shape] for shape in part} for part in parts], polynomial)
    shapes = {code: shape for shape, code in codes.items()}
    field = Field([*(c for part in parts for c in part.values()), *polynomial.values()])
    numerators, denominators = zip(*(_over_common_denominator(part, codes, field) for part in parts), strict=True)

    def times(first: dict[int, fmpq_mpoly], second: dict[int, fmpq_mpoly]) -> dict[int, fmpq_mpoly]:
        spend("route steps", len(first) * len(second))
        result: dict[int, fmpq_mpoly] = {}
        for a, c in first.items():
            for b, d in second.items():
                if a + b not in shapes:
                    shapes[a + b] = shape_product(shapes[a], shapes[b])
                result[a + b] = result.get(a + b, 0) + product(c, d)
        return result

    total: dict[int, tuple[fmpq_mpoly, fmpq_mpoly]] = {}
    for (term, coefficient), multiplied in zip(
        polynomial.items(), _multiplied_out(numerators, polynomial, times), strict=True
    ):
        scale, denominator = field.fraction(coefficient)
        denominator *= denominators[-1]
        for variable, power in term:
            denominator = product(denominator, raised(denominators[variable], power))
        for code, value in multiplied.items():
            total[code] = field.sum((scale * value, denominator), total.get(code))
    spend("route steps", _STEPS_OF_A_TERM * len(total))
    return {shapes[code]: field.factored(*value) for code, value in total.items() if not value[0].is_zero()}


@functools.lru_cache(maxsize=1024)
def rates_of(exponent: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """An exponent as a sum of -rate Y^k, by k."""
    if exponent == 0:
        return {}
    rates: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(exponent):
        c, rest = term.as_independent(Y, as_Add=False)
        k = degree_of(rest, Y)
        if k is None:
            return None
        rates[k] = rates.get(k, 0) - c
    return rates


def weighted(c: sp.Expr, value: sp.Expr) -> sp.Expr:
    """A coefficient times a term's integral, with the powers of one base joined."""
    symbolic = any(not power.exp.is_Integer for power in c.atoms(sp.Pow)) or c.has(sp.exp)
    if not symbolic:
        return c * value
    return sp.powsimp(c * value, combine="exp")
