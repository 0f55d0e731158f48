"""The signs that an expression can have on a domain. An answer may be vague, but it is never wrong.

A product's sign comes from its factors. A sum is taken as a quotient of polynomials in its symbols and functions, each
of which lies in an interval. With each interval mapped onto the positive numbers, a polynomial whose coefficients have
one sign has that sign. On a box these are its Bernstein coefficients: see Garloff, "Convergent bounds for the range of
multivariate polynomials", Interval Mathematics 1985.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_poly

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.field import Field, TooLarge
from symrel.algebra.linear import inequality, linear_terms, solution
from symrel.algebra.names import ordered
from symrel.algebra.order import BIG
from symrel.algebra.special_functions import NormalCdf, hyperu
from symrel.core.budget import spend

#: The unit in which a caller may bound this work: a sum whose sign is tested, or a condition that bears on it.
SIGN_TESTS = "sign tests"
#: The signs that a value may have, each -1, 0 or 1.
SignSet = frozenset[int]
POSITIVE, NEGATIVE, ZERO = frozenset({1}), frozenset({-1}), frozenset({0})
NONNEGATIVE, ANY_SIGN = POSITIVE | ZERO, POSITIVE | ZERO | NEGATIVE

#: Bounds on the work: on a polynomial that is tested, and on the conditions between symbols that are brought to bear.
_MOST_TERMS, _MOST_COEFFICIENTS, _MOST_CORNERS = 200, 5000, 64
_MOST_RELATIONS, _MOST_CHANGES = 10, 5
#: A condition with a Max or a Min counts for so many more tests, since SymPy is slow with them.
_WORK_OF_AN_EXTREME = 10
#: The roots of a polynomial are sought up to this degree.
_HIGHEST_DEGREE = 60
#: These are positive wherever all their arguments are.
_POSITIVE_FUNCTIONS = (sp.gamma, sp.beta, sp.lowergamma, sp.uppergamma, sp.expint, sp.besselk, sp.besseli, hyperu)
#: These have the sign of their argument.
_ODD_FUNCTIONS = (sp.erf, sp.erfi, sp.erfinv, sp.sinh, sp.tanh, sp.atan, sp.asinh, sp.atanh, sp.sign)


class Gap(NamedTuple):
    """An expression that is known to be positive, or at least not negative."""

    value: sp.Expr
    is_strict: bool


def _product(first: SignSet, second: SignSet) -> SignSet:
    return frozenset(a * b for a in first for b in second)


def _sum(first: SignSet, second: SignSet) -> SignSet:
    if any(a * b < 0 for a in first for b in second):
        return ANY_SIGN
    return frozenset(a or b for a in first for b in second)


def _gaps_of(condition: Condition) -> Iterator[Gap]:
    if condition.low.is_finite:
        yield Gap(condition.value - condition.low, condition.low_open)
    if condition.high.is_finite:
        yield Gap(condition.high - condition.value, condition.high_open)


def _has_rational_ends(interval: Condition) -> bool:
    return all(end.is_Rational or end.is_infinite for end in (interval.low, interval.high))


def _on_positive_numbers(polynomial: fmpq_mpoly, position: int, interval: Condition) -> fmpq_mpoly:
    """A positive multiple of the polynomial, in a variable that runs from 0 to oo as this one crosses its interval."""
    ring = polynomial.context()
    variables = list(ring.gens())
    x = variables[position]

    def at(value: fmpq_mpoly, inner: fmpq_mpoly) -> fmpq_mpoly:
        return value.compose(*variables[:position], inner, *variables[position + 1 :])

    if not interval.high.is_finite:
        return at(polynomial, _fmpq(interval.low) + x)
    if not interval.low.is_finite:
        return at(polynomial, _fmpq(interval.high) - x)
    on_unit_interval = at(polynomial, _fmpq(interval.low) + _fmpq(interval.high - interval.low) * x)
    degree = on_unit_interval.degrees()[position]
    reversed_terms = {}
    for powers, coefficient in on_unit_interval.terms():
        reversed_terms[(*powers[:position], degree - powers[position], *powers[position + 1 :])] = coefficient
    return at(ring.from_dict(reversed_terms), 1 + x)


def _fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def _closed_ends(interval: Condition) -> list[fmpq]:
    ends = [(interval.low, interval.low_open), (interval.high, interval.high_open)]
    return [_fmpq(end) for end, is_open in ends if end.is_finite and not is_open]


def _vanishes_at_a_corner(polynomial: fmpq_mpoly, intervals: dict[int, Condition]) -> bool:
    """If its coefficients have one sign, it has a zero only if it vanishes at some choice of the closed ends."""
    ends = {position: _closed_ends(interval) for position, interval in intervals.items() if _closed_ends(interval)}
    corners = list(itertools.islice(itertools.product(*ends.values()), _MOST_CORNERS + 1))
    if len(corners) > _MOST_CORNERS:
        return True
    return any(polynomial.subs(dict(zip(ends, corner, strict=True))).is_zero() for corner in corners)


def _signs_in_one_variable(polynomial: fmpq_mpoly) -> SignSet:
    """At positive values, if it is one in a single monomial, as x^2 - x y + y^2 is in x/y. Its roots then decide."""
    coefficients, (first, *others) = polynomial.coeffs(), polynomial.monoms()
    if not (coefficients[0] * coefficients[-1] > 0 and coefficients[0] * sum(coefficients) > 0):
        return ANY_SIGN
    steps = [[int(a - b) for a, b in zip(first, powers, strict=True)] for powers in others]
    degrees = [math.gcd(*step) for step in steps]
    directions = {tuple(part // degree for part in step) for step, degree in zip(steps, degrees, strict=True)}
    if len(directions) > 1 or degrees[-1] > _HIGHEST_DEGREE:
        return ANY_SIGN
    by_degree = dict(zip([0, *degrees], coefficients, strict=True))
    roots = fmpq_poly([by_degree.get(degree, 0) for degree in range(degrees[-1] + 1)]).complex_roots()
    if any(root.imag.contains(0) and not root.real < 0 for root, _ in roots):
        return ANY_SIGN
    return POSITIVE if coefficients[0] > 0 else NEGATIVE


def _signs_on_box(polynomial: fmpq_mpoly, intervals: dict[int, Condition]) -> SignSet:
    """The signs of a polynomial, given an interval for each variable that it has, by the variable's position."""
    if polynomial.is_zero():
        return ZERO
    most_coefficients = len(polynomial)
    for position, interval in intervals.items():
        if interval.low != 0 or interval.high.is_finite:
            most_coefficients *= int(polynomial.degrees()[position]) + 1
    if most_coefficients > _MOST_COEFFICIENTS:
        return ANY_SIGN

    mapped = polynomial
    for position, interval in intervals.items():
        if interval.low.is_finite or interval.high.is_finite:
            mapped = _on_positive_numbers(mapped, position, interval)
        elif any(powers[position] % 2 for powers in polynomial.monoms()):
            return ANY_SIGN
        else:
            intervals = intervals | {position: Condition(interval.value, "", sp.S.Zero, low_open=False)}
    signs = frozenset(1 if coefficient > 0 else -1 for coefficient in mapped.coeffs())
    if len(signs) > 1:
        signs = _signs_in_one_variable(mapped)
    if len(signs) > 1:
        return ANY_SIGN
    may_be_zero = _vanishes_at_a_corner(polynomial, intervals)
    return signs | ZERO if may_be_zero else signs


class KnownSigns:
    """What a domain, and any further conditions, say of signs. Each answer holds wherever the expression has a value.

    >>> from symrel.algebra.domain import positive, probability
    >>> a, b, p = sp.symbols("a b p")
    >>> signs = KnownSigns.of(Domain([positive(a, "a"), positive(b - a, "the width"), probability(p, "p")]))
    >>> signs.is_positive(b - a * p), signs.is_nonnegative(p - p**2), signs.is_positive(p - p**2)
    (True, True, False)
    """

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._signs: dict[sp.Expr, SignSet] = {}
        self._bounds: dict[sp.Symbol, Condition] = {}
        compound = [condition for condition in domain.conditions if not condition.value.is_Symbol]
        sizes = [c for c in compound if isinstance(c.value, sp.Abs) and c.low >= 0 and c.low_open]
        self._nonzero = {condition.value.args[0] for condition in sizes}
        gaps = (gap for condition in compound for gap in _gaps_of(condition))
        self._relations = [gap for gap in gaps if not isinstance(gap.value, sp.Abs)]

    @staticmethod
    def of(domain: Domain) -> KnownSigns:
        """What this domain says."""
        return KnownSigns(domain)

    def assuming(self, condition: sp.Basic) -> KnownSigns:
        """With a condition too. Of that, the inequalities that must all hold are used."""
        return self._with(itertools.chain.from_iterable(map(self._conditions_of, sp.And.make_args(condition))))

    def _conditions_of(self, relation: sp.Basic) -> list[Condition]:
        if isinstance(relation, sp.Lt | sp.Gt | sp.Le | sp.Ge):
            return [self._above_zero(relation.gts - relation.lts, isinstance(relation, sp.Lt | sp.Gt))]
        if not isinstance(relation, sp.Ne):
            return []
        gap = relation.lhs - relation.rhs
        if self.is_nonnegative(gap):
            return [self._above_zero(gap, is_strict=True)]
        if self.is_nonnegative(-gap):
            return [self._above_zero(-gap, is_strict=True)]
        return [Condition(sp.Abs(gap, evaluate=False), "", sp.S.Zero)]

    def _above_zero(self, gap: sp.Expr, is_strict: bool) -> Condition:
        if is_strict and self.is_integer(gap):
            return Condition(gap, "", sp.S.One, low_open=False)
        return Condition(gap, "", sp.S.Zero, low_open=is_strict)

    def within(self, x: sp.Symbol, low: sp.Expr, high: sp.Expr, integer: bool = False) -> KnownSigns:
        """With a bound variable in place of any symbol x: an index from low to high, or else a number between them.

        An integral's variable gets no bounds unless its limits are known to be in this order.
        """
        outer = KnownSigns(Domain(c for c in self.domain.conditions if not c.value.has(x)))
        conditions = [Condition(x, "", integer=integer and self.is_integer(low))]
        is_unbounded = low == -sp.oo or high == sp.oo
        if (integer or is_unbounded or self.is_nonnegative(high - low)) and not sp.Tuple(low, high).has(x):
            if not low.is_infinite:
                conditions.append(Condition(x - low, "", sp.S.Zero, low_open=not integer))
            if not high.is_infinite:
                conditions.append(Condition(high - x, "", sp.S.Zero, low_open=not integer))
        return outer._with(conditions)

    def _with(self, conditions: Iterable[Condition]) -> KnownSigns:
        return KnownSigns(Domain([*self.domain.conditions, *conditions]))

    def is_positive(self, expr: sp.Expr) -> bool:
        return self.signs_of(expr) == POSITIVE

    def is_negative(self, expr: sp.Expr) -> bool:
        return self.signs_of(expr) == NEGATIVE

    def is_nonnegative(self, expr: sp.Expr) -> bool:
        return -1 not in self.signs_of(expr)

    def is_nonpositive(self, expr: sp.Expr) -> bool:
        return 1 not in self.signs_of(expr)

    def is_nonzero(self, expr: sp.Expr) -> bool:
        return 0 not in self.signs_of(expr)

    def is_integer(self, expr: sp.Expr) -> bool:
        if expr.is_Symbol:
            return self.bounds(expr).integer
        if expr.is_Add or expr.is_Mul:
            return all(map(self.is_integer, expr.args))
        if expr.is_Pow:
            return self.is_integer(expr.base) and self.is_integer(expr.exp) and self.is_nonnegative(expr.exp)
        return bool(expr.is_Integer) or isinstance(expr, sp.floor | sp.ceiling)

    def bounds(self, symbol: sp.Symbol) -> Condition:
        """The interval of a symbol, by the conditions on it alone."""
        if symbol not in self._bounds:
            self._bounds[symbol] = self.domain.bounds(symbol)
        return self._bounds[symbol]

    def signs_of(self, expr: sp.Expr) -> SignSet:
        """The signs that the expression may have. A value that may not be real has all three."""
        if expr not in self._signs:
            signs = self._by_structure(expr)
            if len(signs) > 1 and (expr.is_Add or expr.is_Symbol):
                self._signs[expr] = signs  # a condition may lead back to this expression
                signs &= self._of_sum(expr)
            if self._nonzero and (expr in self._nonzero or -expr in self._nonzero):
                signs -= ZERO
            # Conditions that contradict one another leave no sign, and nothing is concluded from that.
            self._signs[expr] = signs or ANY_SIGN
        return self._signs[expr]

    def _by_structure(self, expr: sp.Expr) -> SignSet:
        if expr.is_Rational:
            return frozenset({(expr.p > 0) - (expr.p < 0)})
        if expr.is_Symbol:
            return ANY_SIGN
        if expr.is_Add or expr.is_Mul:
            combine = _sum if expr.is_Add else _product
            signs = self.signs_of(expr.args[0])
            for arg in expr.args[1:]:
                signs = combine(signs, self.signs_of(arg))
            return signs
        if expr.is_Pow:
            return self._of_power(expr.base, expr.exp)
        if expr.is_Atom:
            return POSITIVE if expr.is_positive else ANY_SIGN
        return self._of_function(expr)

    def _of_power(self, base: sp.Expr, exponent: sp.Expr) -> SignSet:
        signs = self.signs_of(base)
        if exponent.is_Integer and exponent.p % 2 == 0:
            signs = frozenset(map(abs, signs))
        elif not exponent.is_Integer:
            if -1 in signs:
                return ANY_SIGN
            signs |= POSITIVE  # as 0 to the power 0 is
        if self.is_negative(exponent):
            return signs - ZERO
        return signs

    def _of_function(self, call: sp.Expr) -> SignSet:
        if isinstance(call, sp.exp | sp.erfc | sp.cosh | NormalCdf) and not call.has(sp.I):
            return POSITIVE
        if isinstance(call, sp.log) and self.is_nonnegative(call.args[0]):
            return self.signs_of(call.args[0] - 1)
        if isinstance(call, _ODD_FUNCTIONS):
            return self.signs_of(call.args[0])
        if isinstance(call, sp.Abs):
            return frozenset(map(abs, self.signs_of(call.args[0])))
        if isinstance(call, sp.Max | sp.Min):
            extreme = max if isinstance(call, sp.Max) else min
            options = [self.signs_of(arg) for arg in call.args]
            least, most = extreme(map(min, options)), extreme(map(max, options))
            return frozenset(range(least, most + 1))
        if isinstance(call, sp.factorial) and self.is_nonnegative(call.args[0]):
            return POSITIVE
        if isinstance(call, _POSITIVE_FUNCTIONS) and all(map(self.is_positive, call.args)):
            return POSITIVE
        return ANY_SIGN

    def _of_sum(self, expr: sp.Expr) -> SignSet:
        relations = self._relations_near(expr)
        spend(
            SIGN_TESTS,
            1 + len(relations) + _WORK_OF_AN_EXTREME * sum(gap.value.has(sp.Max, sp.Min) for gap in relations),
        )
        signs = self._by_elimination(expr, relations)
        if signs is None:
            signs = self._on_box(expr)
        else:
            relations = [gap for gap in relations if linear_terms(gap.value) is None]
        if len(signs) > 1:
            for changed in itertools.islice(_with_gaps_as_variables(expr, relations), _MOST_CHANGES):
                signs &= self._on_box(changed)
                if len(signs) <= 1:
                    break
        return signs

    def _relations_near(self, expr: sp.Expr) -> list[Gap]:
        """The conditions between symbols that bear on an expression, and after them those that bear on these."""
        near: list[Gap] = []
        symbols = expr.free_symbols if self._relations else set()
        while len(near) < _MOST_RELATIONS:
            further = [gap for gap in self._relations if gap not in near and gap.value.free_symbols & symbols]
            if not further:
                break
            near += further
            symbols = symbols.union(*(gap.value.free_symbols for gap in further))
        return near[:_MOST_RELATIONS]

    def _by_elimination(self, expr: sp.Expr, relations: list[Gap]) -> SignSet | None:
        """The signs of a linear expression under the linear conditions. None if it is not linear."""
        terms = linear_terms(expr)
        if terms is None or len(terms) > _MOST_RELATIONS:
            return None
        linear = [gap for gap in relations if linear_terms(gap.value) is not None]
        symbols = ordered(expr.free_symbols.union(*(gap.value.free_symbols for gap in linear)))
        system = []
        for gap in [*linear, *(gap for symbol in symbols for gap in _gaps_of(self.bounds(symbol)))]:
            gap_terms = linear_terms(gap.value)
            if gap_terms is not None:
                system.append(inequality(gap_terms, symbols, gap.is_strict))
        opposite = {key: -multiple for key, multiple in terms.items()}
        rows = {
            1: [inequality(terms, symbols, True)],
            -1: [inequality(opposite, symbols, True)],
            0: [inequality(terms, symbols, False), inequality(opposite, symbols, False)],
        }
        return frozenset(sign for sign, extra in rows.items() if solution([*system, *extra], len(symbols)) is not None)

    def _on_box(self, expr: sp.Expr) -> SignSet:
        try:
            field = Field([expr], _MOST_TERMS)
            top, bottom = field.fraction(expr)
        except (TooLarge, ZeroDivisionError):
            return ANY_SIGN
        signs = POSITIVE
        for polynomial in (top, bottom):
            present = zip(field.generators, polynomial.degrees(), strict=False)
            intervals = {i: self._interval(generator) for i, (generator, degree) in enumerate(present) if degree > 0}
            signs = _product(signs, _signs_on_box(polynomial, intervals))
        return signs

    def _interval(self, generator: sp.Expr) -> Condition:
        """An interval with rational ends that holds a symbol, a function or a power."""
        if generator.is_Symbol:
            bounds = self.bounds(generator)
            return bounds if _has_rational_ends(bounds) else Condition(generator, "")
        if isinstance(generator, sp.erf):
            return Condition(generator, "", -sp.S.One, sp.S.One)
        if isinstance(generator, NormalCdf):
            return Condition(generator, "", sp.S.Zero, sp.S.One)
        if isinstance(generator, sp.erfc):
            return Condition(generator, "", sp.S.Zero, sp.Integer(2))
        signs = self._by_structure(generator)
        if -1 in signs:
            high = sp.oo if 1 in signs else sp.S.Zero
            return Condition(generator, "", high=high, high_open=0 not in signs)

        base, exponent = generator.as_base_exp()
        of_logarithm = ANY_SIGN
        if exponent != 1:
            of_base = POSITIVE if base is sp.E else self.signs_of(base - 1)
            of_logarithm = _product(of_base, self.signs_of(exponent))
        if -1 not in of_logarithm:
            return Condition(generator, "", sp.S.One, low_open=0 not in of_logarithm)
        if 1 not in of_logarithm:
            return Condition(generator, "", sp.S.Zero, sp.S.One, 0 not in signs, 0 not in of_logarithm)
        return Condition(generator, "", sp.S.Zero, low_open=0 not in signs)


def _with_gaps_as_variables(expr: sp.Expr, relations: list[Gap]) -> Iterator[sp.Expr]:
    """The expression with a variable for a condition's gap, in place of one of its symbols; and then with two."""
    if not relations or expr.has(*BIG, sp.Derivative, sp.Piecewise):
        return
    once = []
    for gap in relations:
        ratio = expr / gap.value
        if ratio.is_Rational:
            yield ratio * _slack(gap)
        once += [(gap, change) for change in _solved(gap, expr.free_symbols)]
    for _, change in once:
        yield _replaced(expr, change)
    for gap, change in once:
        changed = _replaced(expr, change)
        for other in relations:
            if other != gap:
                second = Gap(_replaced(other.value, change), other.is_strict)
                yield from (_replaced(changed, further) for further in _solved(second, changed.free_symbols))


def _replaced(expr: sp.Expr, change: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """As `xreplace`, but without SymPy's slow comparison of the arguments of each Max and Min."""
    extremes = {
        call: call.func(*(_replaced(arg, change) for arg in call.args), evaluate=False)
        for call in expr.atoms(sp.Max, sp.Min)
    }
    return expr.xreplace(extremes | change)


def _solved(gap: Gap, symbols: set[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Each of these symbols that stands alone in a term of the gap, in terms of a variable for the gap."""
    for symbol in ordered(symbols & gap.value.free_symbols):
        rest, term = gap.value.as_independent(symbol, as_Add=True)
        slope, linear = term.as_coeff_Mul()
        if linear == symbol and rest.free_symbols:
            yield {symbol: (_slack(gap) - rest) / slope}


@functools.lru_cache(maxsize=4096)
def _slack(gap: Gap) -> sp.Dummy:
    """The variable that stands for a gap. No other gap has it, since the argument of a function may need both."""
    if gap.is_strict:
        return sp.Dummy("gap", positive=True)
    return sp.Dummy("gap", nonnegative=True)
