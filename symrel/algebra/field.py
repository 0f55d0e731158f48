"""Expressions as exact rational functions, in python-flint. What is not rational becomes a generator.

Powers of one base share generators, so exp(2 x + y) is exp(x)^2 exp(y). Two expressions with the same fraction
are equal wherever both are defined; the converse can fail, since generators may be related.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symrel.core.caching import cached_property
from symrel.core.limits import limits

Fraction = tuple[fmpq_mpoly, fmpq_mpoly]
#: Takes a power or a function apart, as a product of (base ** term) ** multiple.
PowerSplitter = Callable[[sp.Expr], Iterable[tuple[tuple[sp.Expr, sp.Expr], sp.Rational]]]

#: Decimal exponents give sparse polynomials of high degree, such as x^1539 - y^1539, which take FLINT minutes to
#: factor. Past this degree a polynomial is sparse if it has fewer terms than a quarter of its degree.
_SPARSE_DEGREE = 64
#: FLINT factors a dense polynomial of this degree in about a second.
_DENSE_DEGREE = 1500


class TooLarge(Exception):
    """The exact arithmetic would take too much time or memory."""


def _is_arithmetic(node: sp.Expr) -> bool:
    """Whether the node is an operation of the field: a sum, a product or a whole power."""
    return node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)


def _is_radicand(base: sp.Expr, term: sp.Expr) -> bool:
    """Whether base ** term is itself a fraction of the field, so that only its roots need generators."""
    return term == 1 and (_is_arithmetic(base) or base.is_Rational)


def _rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _powers(node: sp.Expr) -> Iterator[tuple[tuple[sp.Expr, sp.Expr], sp.Rational]]:
    """The node as a product of (base ** term) ** multiple."""
    base, exponent = node.as_base_exp()
    if exponent.args:
        exponent = sp.expand(exponent)
    for term in sp.Add.make_args(exponent):
        multiple, rest = term.as_coeff_Mul(rational=True)
        yield (base, rest), multiple


def product(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    """a * b. One call to compiled code cannot be interrupted, so its size is bounded first."""
    if len(a) * len(b) > 100 * limits.terms:
        raise TooLarge
    result = a * b
    if len(result) > 5 * limits.terms:
        raise TooLarge
    return result


def raised(base: fmpq_mpoly, exponent: int) -> fmpq_mpoly:
    """base ** exponent by repeated squaring, within the same bound."""
    is_monomial = len(base) <= 1
    largest_exponent = limits.terms if is_monomial else limits.components
    if exponent > largest_exponent:
        raise TooLarge
    if is_monomial or exponent <= 1:
        return base**exponent
    half = raised(base, exponent // 2)
    if exponent % 2:
        return product(product(half, half), base)
    return product(half, half)


def _degree(value: fmpq_mpoly) -> int:
    """The highest degree in any generator, once the monomial that divides all terms is taken out."""
    if len(value) > 1:
        return max((value / value.term_content()).degrees())
    return 0


def _is_hard(value: fmpq_mpoly) -> bool:
    """Whether FLINT may take minutes to factor it."""
    return _degree(value) > min(_DENSE_DEGREE, max(_SPARSE_DEGREE, 4 * len(value)))


def common_factor(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    """The greatest common divisor; or, where one call to compiled code might take minutes, that of the monomials."""
    if min(len(a), len(b)) > 1 and a != b and (_is_hard(a) or _is_hard(b)):
        degrees = [max(pair) for pair in zip(a.degrees(), b.degrees(), strict=True)]
        high_degrees = [degree for degree in degrees if degree > _SPARSE_DEGREE]
        if len(high_degrees) > 1 or max(degrees) > 10 * _DENSE_DEGREE:
            return a.term_content().gcd(b.term_content())
    return a.gcd(b)


def _factors(whole: fmpq_mpoly, divisor: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """The factors of a quotient. One such as (x^1391 - 1)/(x - 1) is dense, but as hard as what it came from."""
    value = whole / divisor
    if not _is_hard(whole) or _degree(value) <= _SPARSE_DEGREE:
        return value.factor()
    constant, monomials = value.term_content().factor()
    return constant, [*monomials, (value / value.term_content(), 1)]


def irreducible_factors(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[sp.Rational, list[tuple[fmpq_mpoly, int]]]:
    """A quotient in lowest terms: a constant, and each factor with its power. One of very high degree stays whole."""
    common = common_factor(top, bottom)
    if len(top / common) > len(top) + _SPARSE_DEGREE and _is_hard(top):  # cancelling would only make it long
        common = top.term_content().gcd(bottom.term_content())
    above, upper_factors = _factors(top, common)
    below, lower_factors = _factors(bottom, common)
    factors = [(factor, int(power)) for factor, power in upper_factors]
    factors += [(factor, -int(power)) for factor, power in lower_factors]
    return _rational(above / below), factors


def _find_generators(exprs: Iterable[sp.Expr], split: PowerSplitter) -> dict[tuple[sp.Expr, sp.Expr], int]:
    """For each (base, term) that needs a generator, the order of the root of base ** term that serves as one."""
    orders: dict[tuple[sp.Expr, sp.Expr], int] = {}
    seen: set[sp.Expr] = set()
    pending = list(exprs)
    while pending:
        node = pending.pop()
        if node in seen or node.is_Rational:
            continue
        seen.add(node)
        if _is_arithmetic(node):
            pending += node.args
            continue
        for (base, term), multiple in split(node):
            if term == 1 and _is_arithmetic(base):
                pending.append(base)
            if multiple.q > 1 or not _is_radicand(base, term):
                orders[base, term] = math.lcm(orders.get((base, term), 1), multiple.q)
    return orders


class Field:
    """The rational functions in everything that the given expressions are made of."""

    def __init__(self, exprs: Iterable[sp.Expr], most_terms: float = math.inf, split: PowerSplitter = _powers) -> None:
        """A fraction with `most_terms` above or below the line is too large, as is any past the limits."""
        self._most_terms = most_terms
        self._split = split
        self._root_orders = _find_generators(exprs, split)
        keys = sorted(self._root_orders, key=sp.default_sort_key)
        #: For each generator its base, term and order: it is base ** (term / order).
        self.roots = [(base, term, self._root_orders[base, term]) for base, term in keys]
        self.ring = fmpq_mpoly_ctx.get([f"g{i}" for i in range(max(len(keys), 1))], "lex")
        self._variables = dict(zip(keys, self.ring.gens(), strict=False))
        self.one = self.ring.constant(1)
        self._fractions: dict[sp.Expr, Fraction] = {}

    @cached_property
    def generators(self) -> list[sp.Expr]:
        """What each variable of the ring stands for."""
        return [base ** (term / order) for base, term, order in self.roots]

    def fraction(self, node: sp.Expr) -> Fraction:
        """Numerator and denominator, not always in lowest terms."""
        if node not in self._fractions:
            self._fractions[node] = self._within_limit(self._converted(node))
        return self._fractions[node]

    def _within_limit(self, fraction: Fraction) -> Fraction:
        if max(map(len, fraction)) > self._most_terms:
            raise TooLarge
        return fraction

    def _converted(self, node: sp.Expr) -> Fraction:
        if node.is_Rational:
            return self.ring.constant(fmpq(node.p, node.q)), self.one
        if node.is_Add:
            parts = [self.fraction(term) for term in node.args]
            while len(parts) > 1:  # in pairs, which keeps the products small for longest
                parts = [self._within_limit(self.sum(*parts[i : i + 2])) for i in range(0, len(parts), 2)]
            return parts[0]
        if node.is_Mul:
            return self._product(map(self.fraction, node.args))
        if _is_arithmetic(node):
            return self._power(self.fraction(node.base), int(node.exp))
        factors = []
        for (base, term), multiple in self._split(node):
            if _is_radicand(base, term):
                factors.append(self._power(self.fraction(base), multiple.p // multiple.q))
                multiple %= 1
            if multiple:
                generator = self._variables[base, term], self.one
                exponent = int(multiple * self._root_orders[base, term])
                factors.append(self._power(generator, exponent))
        return self._product(factors)

    def sum(self, first: Fraction, second: Fraction | None = None) -> Fraction:
        """Two fractions over their least common denominator."""
        if second is None:
            return first
        (a, b), (c, d) = first, second
        if b == d:
            return a + c, b
        if len(b) * len(d) > 100 * limits.terms:
            raise TooLarge
        common = common_factor(b, d)
        return product(a, d / common) + product(c, b / common), product(b, d / common)

    def _product(self, factors: Iterable[Fraction]) -> Fraction:
        top = bottom = self.one
        for a, b in factors:
            top, bottom = product(top, a), product(bottom, b)
        return top, bottom

    def _power(self, base: Fraction, exponent: int) -> Fraction:
        top, bottom = base
        if exponent < 0:
            top, bottom = bottom, top
        if bottom.is_zero():
            raise ZeroDivisionError
        return raised(top, abs(exponent)), raised(bottom, abs(exponent))

    def reduced(self, value: fmpq_mpoly) -> fmpq_mpoly:
        """The polynomial with root^order put back to its base, times a factor that is not zero."""
        for position, ((base, term), variable) in enumerate(self._variables.items()):
            order = self._root_orders[base, term]
            if _is_radicand(base, term) and value.degrees()[position] >= order:
                top, bottom = self.fraction(base)
                most = int(value.degrees()[position]) // order
                total = 0 * self.one
                for i in range(most + 1):
                    value, rest = divmod(value, variable**order)
                    total += product(rest, product(raised(top, i), raised(bottom, most - i)))
                value = total
        return value

    def expression(self, value: fmpq_mpoly) -> sp.Expr:
        """A polynomial of the ring, expanded."""
        terms = []
        for exponents, coefficient in value.terms():
            pairs = zip(self.generators, exponents, strict=False)
            powers = [generator ** int(exponent) for generator, exponent in pairs if exponent]
            terms.append(sp.Mul(_rational(coefficient), *powers))
        return sp.Add(*terms)

    def factored(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> sp.Expr:
        """A quotient in lowest terms, as a product of irreducible factors; one of very high degree stays whole."""
        constant, factors = irreducible_factors(top, bottom)
        return sp.Mul(constant, *(self.expression(factor) ** power for factor, power in factors))


def factored(expr: sp.Expr) -> sp.Expr:
    """The expression as one quotient of irreducible factors.

    >>> a, b = sp.symbols("a b")
    >>> factored(1 - a / (a + b))
    b/(a + b)
    """
    field = Field([expr])
    return field.factored(*field.fraction(expr))
