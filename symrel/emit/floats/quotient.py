"""A closed form as one quotient of polynomials whose coefficients have one sign, in which nothing can cancel.

Its variables are whatever the formula is rational in. One that is bounded may stand as its two distances from its
bounds, as p does in p and 1 - p. That is the Bernstein form: see Farouki and Rajan, On the numerical condition of
polynomials in Bernstein form, Computer Aided Geometric Design 4 (1987).
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symrel.algebra.field import Field, TooLarge, common_factor
from symrel.core.caching import cached_property
from symrel.emit.floats.expressions import Expressions
from symrel.emit.floats.nodes import LEAST_NORMAL, Node
from symrel.emit.floats.ranges import UNIT, Range
from symrel.program.stable import stabilise

#: A quotient with more terms is slower than the form that cancels, even with the bound on that.
_MOST_TERMS = 600
#: Exponents with many digits give degrees that no double survives.
_HIGHEST_DEGREE = 100
#: A variable with no bound below this counts as unbounded.
_LARGEST_BOUND = 1000
#: Scaled, a denominator may shrink by this power of the ratio of two variables and still stay inside the doubles.
_MOST_SHRINKING = 10

#: A polynomial: the coefficient of each tuple of powers.
Terms = dict[tuple[int, ...], Fraction]


def _terms(polynomial: fmpq_mpoly) -> Terms:
    return {tuple(map(int, powers)): Fraction(int(c.p), int(c.q)) for powers, c in polynomial.terms()}


def _used_variables(factors: Iterable[tuple[Terms, int]]) -> set[int]:
    used = set()
    for terms, _ in factors:
        for powers in terms:
            used |= {i for i, power in enumerate(powers) if power}
    return used


def _horner(terms: Terms, variables: Sequence[Node], scope: Expressions) -> Node:
    """A polynomial by Horner's rule, with the variable that most terms have taken out first.

    Ceberio and Kreinovich, Greedy algorithms for optimizing multivariate Horner schemes, SIGSAM Bulletin 38 (2004).
    """
    graph = scope.graph
    power_of = scope.functions.whole_power
    parts = []
    while terms:
        counts = Counter(i for powers in terms for i, power in enumerate(powers) if power)
        i = min(counts, key=lambda i: (-counts[i], i), default=None)
        if i is None or counts[i] == 1:  # no two terms share a variable
            for powers, coefficient in terms.items():
                factors = [power_of(x, n) for x, n in zip(variables, powers, strict=True) if n]
                parts.append(graph.product([coefficient, *factors]))
            break
        least = min(powers[i] for powers in terms if powers[i])
        cofactor = {(*p[:i], p[i] - least, *p[i + 1 :]): c for p, c in terms.items() if p[i]}
        parts.append(power_of(variables[i], least) * _horner(cofactor, variables, scope))
        terms = {powers: c for powers, c in terms.items() if not powers[i]}
    if graph.arithmetic.is_pipelined:  # the first part is the last to be ready
        parts.reverse()
    return graph.sum(parts)


@dataclass(frozen=True)
class Quotient:
    """`constant` times a product of polynomials in `variables`, each to a whole power, which may be negative.

    `unbounded` has the positions of the variables that have no modest bound. Degrees are counted in those alone.
    """

    variables: tuple[sp.Expr, ...]
    unbounded: tuple[int, ...]
    constant: Fraction
    factors: tuple[tuple[Terms, int], ...]
    #: Whether its coefficients and variables may have either sign. It is then shorter, but may cancel.
    is_signed: bool = False

    def _degrees(self, terms: Terms) -> set[int]:
        return {sum(powers[i] for i in self.unbounded) for powers in terms}

    @cached_property
    def _excess(self) -> int:
        """The degree of the numerator less that of the denominator."""
        return sum(max(self._degrees(terms)) * power for terms, power in self.factors)

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether only the ratios of the unbounded variables matter."""
        return self._excess == 0 and all(len(self._degrees(terms)) == 1 for terms, _ in self.factors)

    @property
    def degree(self) -> int:
        """That of the numerator or of the denominator in the unbounded variables, whichever is higher."""
        degrees = [max(self._degrees(terms)) * power for terms, power in self.factors]
        numerator = sum(degree for degree in degrees if degree > 0)
        denominator = -sum(degree for degree in degrees if degree < 0)
        return max(numerator, denominator)

    @cached_property
    def _exponent(self) -> sp.Expr:
        """The power that all the unbounded variables are of their bases."""
        exponents = {self.variables[i].as_base_exp()[1] for i in self.unbounded}
        is_shared = len(exponents) == 1 and all(self.variables[i].is_Pow for i in self.unbounded)
        if is_shared and self.is_homogeneous:
            return exponents.pop()
        return sp.S.One

    @property
    def can_be_scaled(self) -> bool:
        """Whether dividing the unbounded variables by the largest keeps the quotient inside the doubles."""
        below = [(terms, -power) for terms, power in self.factors if power < 0]
        # For each variable that may be the largest: the degree in the others that the denominator is then left with.
        shrinking = []
        for i in self.unbounded:
            lost = [(max(self._degrees(terms)) - max(powers[i] for powers in terms)) * n for terms, n in below]
            shrinking.append(sum(lost))
        if not self.is_homogeneous:
            shrinking.append(sum(min(self._degrees(terms)) * power for terms, power in below))
        is_plain = self.needs_scaling or all(self.variables[i].is_Symbol for i in self.unbounded)
        return bool(self.unbounded) and not self.is_signed and is_plain and max(shrinking) <= _MOST_SHRINKING

    @property
    def needs_scaling(self) -> bool:
        """Whether its variables are powers, which overflow at ordinary arguments."""
        return self._exponent != 1

    def _scaled(self, scope: Expressions, values: list[Node]) -> Node:
        """Divide the unbounded values by the largest, and return what has become of 1."""
        graph = scope.graph
        exponent = self._exponent
        if exponent == 1:
            bases = [values[i] for i in self.unbounded]
        else:
            bases = [scope(self.variables[i].base) for i in self.unbounded]
        largest = functools.reduce(graph.greatest, bases)
        if not self.is_homogeneous:
            largest = graph.greatest(largest, graph.one)
        graph.suggest_name(largest, "largest")
        for i, base in zip(self.unbounded, bases, strict=True):
            value = values[i] = scope.functions.power(graph.within(base / largest, UNIT), scope(exponent))
            name = f"{base.data}_scaled" if base.op == "variable" else "scaled"
            graph.suggest_name(value, name)
            if value.op == "within":
                value = value.args[0]
            graph.rescaled[value] = base
        if self.is_homogeneous:
            return graph.one
        return graph.suggest_name(graph.within(1 / largest, UNIT), "one")

    def _homogenised(self, terms: Terms) -> Terms:
        """The polynomial with one more variable, whose powers bring all terms to the same degree."""
        degree = max(self._degrees(terms))
        return {(*powers, degree - sum(powers[i] for i in self.unbounded)): c for powers, c in terms.items()}

    def _known_sum(self, terms: Terms, scope: Expressions) -> Node | None:
        """A sum of neighbouring gaps is one difference, which the scope has."""
        if len(terms) == 1 or any(sum(powers) != 1 or c != 1 for powers, c in terms.items()):
            return None
        gaps = [self.variables[powers.index(1)] for powers in terms]
        if not all(gap.is_Dummy for gap in gaps):
            return None
        return scope.known.get(sp.Add(*gaps))

    def lowered(self, scope: Expressions, scaled: bool) -> Node:
        """The quotient's node. If `scaled`, the unbounded variables are first divided by the largest of them."""
        graph = scope.graph
        power_of = scope.functions.whole_power
        used = _used_variables(self.factors)
        values = [graph.one] * len(self.variables)
        for i in sorted(used):
            values[i] = scope(self.variables[i])
            if not self.is_signed:
                values[i] = graph.within(values[i], Range(0.0))
        one = graph.one
        if scaled:
            one = self._scaled(scope, values)
        numerator = [graph.number(self.constant.numerator)]
        denominator = [graph.number(self.constant.denominator)]
        for terms, power in self.factors:
            if not scaled and (known := self._known_sum(terms, scope)):
                polynomial = known
            elif one is graph.one:
                polynomial = _horner(terms, values, scope)
            else:
                polynomial = _horner(self._homogenised(terms), [*values, one], scope)
            if power > 0:
                numerator.append(power_of(polynomial, power))
            else:
                denominator.append(power_of(polynomial, -power))
        if self._excess < 0:
            numerator.append(power_of(one, -self._excess))
        else:
            denominator.append(power_of(one, self._excess))
        top, bottom = graph.product(numerator), graph.product(denominator)
        if top.args and bottom.args:
            graph.suggest_name(top, "top")
            graph.suggest_name(bottom, "bottom")
        if scaled:
            return scope.errors.last_quotient(top, bottom)
        return top / bottom


def _exact(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


class _Basis:
    """The field's generators, each as a value that is not negative. A bounded one has two further variables."""

    def __init__(self, field: Field, scope: Expressions) -> None:
        self.count = len(field.generators)
        # exp(x) with x > 0 has no bound, but its reciprocal has.
        self.inverted = [isinstance(g, sp.exp) and scope(g.args[0]).range.sign == 1 for g in field.generators]
        self.generators = list(field.generators)
        for i, is_inverted in enumerate(self.inverted):
            if is_inverted:
                self.generators[i] = 1 / self.generators[i]
        self.ranges = [scope(generator).range for generator in self.generators]
        self.bounded = [i for i, x in enumerate(self.ranges) if x.low < x.high and x.ceiling <= _LARGEST_BOUND]
        self.ring = fmpq_mpoly_ctx.get([f"g{i}" for i in range(self.count + 2 * len(self.bounded))], "lex")

    def _ends(self, i: int) -> list[float]:
        """A generator's bounds. An open one at 0 is held as the least double, which no coefficient could carry."""
        return [0.0 if abs(end) < LEAST_NORMAL else end for end in self.ranges[i][:2]]

    @property
    def variables(self) -> tuple[sp.Expr, ...]:
        """The generators, and then the two distances of each bounded one."""
        distances = []
        for i in self.bounded:
            x = self.generators[i]
            low, high = map(sp.Rational, self._ends(i))
            distances += [stabilise(x - low), stabilise(high - x)]
        return (*self.generators, *distances)

    def converted(self, polynomial: fmpq_mpoly, degrees: Sequence[int]) -> fmpq_mpoly:
        """The polynomial, times the powers that make it one in the inverted generators."""
        padding = (0,) * 2 * len(self.bounded)
        terms = {}
        for powers, coefficient in polynomial.terms():
            new_powers = list(powers)
            for i, is_inverted in enumerate(self.inverted):
                if is_inverted:
                    new_powers[i] = degrees[i] - powers[i]
            terms[(*new_powers, *padding)] = coefficient
        return self.ring.from_dict(terms)

    def _in_distances(self, polynomial: fmpq_mpoly, i: int) -> list[fmpq_mpoly]:
        """The polynomial with a bounded generator written by its distance from its lower bound, its upper, and both."""
        gens = self.ring.gens()
        low, high = map(_exact, self._ends(i))
        first = self.count + 2 * self.bounded.index(i)
        from_low, to_high = gens[first], gens[first + 1]
        width = high - low
        # Each is what stands for the generator, and what stands for 1.
        substitutions = [
            (low + from_low, self.ring.constant(1)),
            (high - to_high, self.ring.constant(1)),
            ((low * to_high + high * from_low) / width, (from_low + to_high) / width),
        ]
        degree = int(polynomial.degrees()[i])
        forms = []
        for x, one in substitutions:
            rest, total = polynomial, 0 * polynomial
            for power in range(degree + 1):
                rest, coefficient = divmod(rest, gens[i])
                total += coefficient * x**power * one ** (degree - power)
            forms.append(total)
        return forms

    def _shortened(self, polynomial: fmpq_mpoly, i: int) -> fmpq_mpoly:
        """If it is linear in a generator's distances, what they share is a constant: 5 p + 3 (1 - p) is 3 + 2 p."""
        first = self.count + 2 * self.bounded.index(i)
        if tuple(polynomial.degrees()[first : first + 2]) != (1, 1):
            return polynomial
        from_low, to_high = self.ring.gens()[first : first + 2]
        rising, falling = ((polynomial // distance).to_dict() for distance in (from_low, to_high))
        shared = {powers: min(rising[powers], falling[powers], key=abs) for powers in rising if powers in falling}
        low, high = map(_exact, self._ends(i))
        return polynomial + self.ring.from_dict(shared) * (high - low - from_low - to_high)

    def _is_safe(self, polynomial: fmpq_mpoly) -> bool:
        """Whether nothing can cancel: the coefficients have one sign, and no variable may be negative."""
        signed = (known.sign != 1 for degree, known in zip(polynomial.degrees(), self.ranges, strict=False) if degree)
        return len({coefficient > 0 for coefficient in polynomial.coeffs()}) <= 1 and not any(signed)

    def of_one_sign(self, polynomial: fmpq_mpoly) -> fmpq_mpoly | None:
        """The polynomial with coefficients of one sign, in variables that are not negative, if it has such a form."""
        for i in sorted(self.bounded, key=lambda i: self.ranges[i].sign == 1):
            if polynomial.degrees()[i] and not self._is_safe(polynomial):
                forms = self._in_distances(polynomial, i)
                polynomial = next(filter(self._is_safe, forms), forms[-1])
            if len(polynomial) > _MOST_TERMS:
                return None
        if self._is_safe(polynomial):
            return functools.reduce(self._shortened, self.bounded, polynomial)
        return None

    def factors(self, polynomial: fmpq_mpoly, is_signed: bool) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]] | None:
        """A constant, and powers of polynomials with whole coefficients, which are positive unless `is_signed`."""
        constant, pieces = polynomial.factor()
        converted = [(piece if is_signed else self.of_one_sign(piece), int(power)) for piece, power in pieces]
        if any(piece is None for piece, _ in converted):  # a^3 + b^3 has one sign, but one of its factors has not
            monomial = polynomial.term_content()
            constant, pieces = monomial.factor()
            converted = [
                (self.of_one_sign(piece), int(power)) for piece, power in (*pieces, (polynomial / monomial, 1))
            ]
        result = []
        for piece, power in converted:
            if piece is None:
                return None
            whole = [Fraction(int(c.p), int(c.q)) for c in piece.coeffs()]
            content = fmpq(math.gcd(*(c.numerator for c in whole)), math.lcm(*(c.denominator for c in whole)))
            if whole[0] <= 0:
                content = -content
            constant *= content**power
            result.append((piece / content, power))
        return constant, result


def as_quotient(expr: sp.Expr, scope: Expressions, is_signed: bool = False) -> Quotient | None:
    """The expression in that form, if it has one of modest size."""
    try:
        field = Field([expr], most_terms=_MOST_TERMS)
        top, bottom = field.fraction(expr)
        if not field.generators or top.is_zero() or max(top.total_degree(), bottom.total_degree()) > _HIGHEST_DEGREE:
            return None
        common = common_factor(top, bottom)
    except (TooLarge, ZeroDivisionError):
        return None
    basis = _Basis(field, scope)
    sides = top / common, bottom / common
    degrees = [int(max(pair)) for pair in zip(*(side.degrees() for side in sides), strict=True)]
    constant, factors = fmpq(1), []
    for side, sign in zip(sides, (1, -1), strict=True):
        factorisation = basis.factors(basis.converted(side, degrees), is_signed)
        if factorisation is None:
            return None
        content, pieces = factorisation
        constant *= content**sign
        factors += [(_terms(piece), sign * power) for piece, power in pieces]
    factors.sort(key=lambda factor: (len(factor[0]), list(factor[0].items())))
    used = _used_variables(factors)
    unbounded = tuple(i for i in range(basis.count) if i in used and basis.ranges[i].ceiling > _LARGEST_BOUND)
    return Quotient(basis.variables, unbounded, Fraction(int(constant.p), int(constant.q)), tuple(factors), is_signed)
