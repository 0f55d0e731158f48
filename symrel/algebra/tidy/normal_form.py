"""One spelling for each power, exponential, logarithm and special function. The tidying and the prover share it.

A base is split into factors that are not negative, and a number into its primes. An exponent is multiplied out. Related
functions become one: erf, the upper incomplete gamma function, and the gamma function at its least positive argument.
What is left is a rational function of unrelated generators, which `Field` can cancel and factor. This is the approach
of Risch's structure theorem ("Algebraic properties of the elementary functions of analysis", American Journal of
Mathematics 101, 1979), without its search for every relation.

A normal form has the same value wherever the expression has one. It is not evaluated; see `held`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp
from flint import fmpq_mpoly, fmpz
from sympy.core.function import AppliedUndef

from symrel.algebra.field import Field, TooLarge, irreducible_factors
from symrel.algebra.safe import safe_apply
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import NormalCdf, Probit
from symrel.algebra.tidy.held import held_call, held_multiple, held_power, held_product, held_sum
from symrel.algebra.tidy.power_product import (
    ONE,
    Power,
    PowerProduct,
    exponent_terms,
    multiplied_out,
    product_of,
    sum_of,
    terms_of,
)

#: Bounds on the work: the terms and the degree of a polynomial, the terms of an exponent, the steps of a recurrence,
#: and the bits of a number that is split into primes.
_MOST_TERMS, _HIGHEST_DEGREE, _MOST_EXPONENT_TERMS, _MOST_STEPS, _MOST_BITS = 150, 60, 24, 20, 64
#: SymPy's radicands are this long, though their primes are small.
_MOST_SMOOTH_BITS = 2000
_MINUS_ONE, _HALF = sp.S.NegativeOne, sp.S.Half


def normal_form(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """The expression with one spelling for each of its functions and powers.

    >>> from symrel.algebra.domain import Domain, positive
    >>> k = sp.Symbol("k")
    >>> normal_form(sp.gamma(1 + 1 / k) * 6**k, KnownSigns.of(Domain([positive(k, "k")])))
    2**k*3**k*gamma(1/k)/k
    """
    return NormalForms(signs).spelled(expr)


def primes_of(number: sp.Rational) -> dict[Power, sp.Rational]:
    """The primes of a number's size, with their powers. Of a large number, only the small primes are found."""
    primes: dict[Power, sp.Rational] = {}
    for part, sign in ((abs(number.p), 1), (number.q, -1)):
        factors = [(fmpz(part), 1)]
        if part.bit_length() <= _MOST_BITS:
            factors = fmpz(part).factor()
        elif part.bit_length() <= _MOST_SMOOTH_BITS:
            factors = fmpz(part).factor_smooth(15)
        for prime, power in factors:
            key = (sp.Integer(int(prime)), ONE)
            primes[key] = primes.get(key, sp.S.Zero) + sign * power
    return primes


def is_function(expr: sp.Basic) -> bool:
    """Whether it is a function whose arguments may be rewritten, each for itself."""
    return isinstance(expr, sp.Function) and not isinstance(expr, AppliedUndef | sp.Piecewise)


class NormalForms:
    """The normal forms under some known signs. Each is worked out once."""

    def __init__(self, signs: KnownSigns) -> None:
        self.signs = signs
        self._spelled: dict[sp.Expr, sp.Expr] = {}
        self._factored: dict[sp.Expr, PowerProduct] = {}

    def spelled(self, expr: sp.Expr) -> sp.Expr:
        """The normal form. Sums and products keep their shape."""
        if not expr.args:
            return expr
        if expr not in self._spelled:
            self._spelled[expr] = self._respelled(expr)
        return self._spelled[expr]

    def _respelled(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Add:
            return held_sum(map(self.spelled, expr.args))
        if expr.is_Mul:
            return product_of(PowerProduct.of(self.spelled(factor)) for factor in expr.args).expr
        if expr.is_Pow:
            return self._power(expr.base, self.expanded(expr.exp))
        if isinstance(expr, sp.exp):
            return self._exponential(self.expanded(expr.exp))
        if is_function(expr):
            return self._function(expr)
        return expr

    def canonical(self, expr: sp.Expr) -> PowerProduct:
        """The normal form as one quotient of irreducible factors."""
        return self.factored(self.spelled(expr))

    def expanded(self, expr: sp.Expr) -> sp.Expr:
        """The normal form, with the numerator of each term multiplied out."""
        if not expr.args:
            return expr
        terms = []
        for term in sp.Add.make_args(self.spelled(expr)):
            product = self.factored(term)
            above = {base: power for base, power in product.sums.items() if power > 0}
            count = math.prod(math.comb(len(base.args) + power.p - 1, power.p) for base, power in above.items())
            if count <= _MOST_EXPONENT_TERMS:
                terms += multiplied_out(product, above)
            else:
                terms.append(product)
        return sum_of(terms)

    # Powers

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            return (PowerProduct.of(self.spelled(base)) ** exponent).expr
        return self.raised(self.canonical(base), exponent).expr

    def split(self, product: PowerProduct) -> tuple[dict[Power, sp.Rational], sp.Expr]:
        """The powers that a root or a logarithm can take one by one, and the rest."""
        if product.coefficient == 0:
            return {}, sp.S.Zero
        sign = ONE if product.coefficient > 0 else _MINUS_ONE
        taken = product.part(lambda power: self.signs.is_nonnegative(power[0]))
        if sign < 0 or len(taken.powers) < len(product.powers):
            # A factor that is 0 may hide that the rest is negative.
            taken = product.part(lambda power: self.signs.is_positive(power[0]))
        rest = PowerProduct(sign, product.part(lambda power: power not in taken.powers).powers)
        powers = primes_of(product.coefficient)
        for power, multiple in taken.powers.items():
            powers[power] = powers.get(power, 0) + multiple
        if sign < 0 and list(rest.sums.values()) == [1] and len(rest.powers) == 1:
            return powers, held_multiple(sign, *rest.sums)
        return powers, rest.expr

    def raised(self, base: PowerProduct, exponent: sp.Expr) -> PowerProduct:
        """The base to a power that is no whole number, factor by factor."""
        powers, rest = self.split(base)
        if rest != 1:
            powers[rest, ONE] = ONE
        factors = []
        for (factor, inner), multiple in powers.items():
            for outer, outer_multiple in exponent_terms(exponent):
                both = PowerProduct.of(inner) * PowerProduct.of(outer)
                term = both.monomial
                factors.append(PowerProduct(ONE, {(factor, term): multiple * outer_multiple * both.coefficient}))
        return product_of(factors)

    def _exponential(self, exponent: sp.Expr) -> sp.Expr:
        """exp(a log(b)) is b^a, except beside the square of a logarithm, as in the log-normal density."""
        if any(isinstance(power.base, sp.log) for power in exponent.atoms(sp.Pow)):
            return held_power(sp.E, exponent)
        factors = []
        for term in terms_of(exponent):
            logarithms = [base for base in term.exponents if isinstance(base, sp.log)]
            if len(logarithms) == 1 and term.exponents[logarithms[0]] == {ONE: 1}:
                power = term / PowerProduct.of(logarithms[0])
                factors.append(self._power(logarithms[0].args[0], power.expr))
            else:
                factors.append(held_power(sp.E, term.expr))
        return product_of(map(PowerProduct.of, factors)).expr

    # Functions

    def _function(self, call: sp.Expr) -> sp.Expr:
        args = call.args
        if isinstance(call, sp.log):
            return self._logarithm(*args)
        if isinstance(call, sp.gamma):
            return self._gamma(self.expanded(*args))
        if isinstance(call, sp.beta) and all(map(self.signs.is_positive, args)):
            above = [held_call(sp.gamma, arg) for arg in args]
            below = held_power(held_call(sp.gamma, held_sum(args)), _MINUS_ONE)
            return self.spelled(held_product([*above, below]))
        if isinstance(call, sp.erf | sp.erfinv):
            return self._odd(call.func, *args)
        if isinstance(call, sp.erfc):
            return held_sum([ONE, held_multiple(_MINUS_ONE, self._odd(sp.erf, *args))])
        if isinstance(call, sp.erfcinv):
            return self._odd(sp.erfinv, held_sum([ONE, held_multiple(_MINUS_ONE, *args)]))
        if isinstance(call, NormalCdf):
            error = self._odd(sp.erf, held_product([*args, held_power(sp.Integer(2), -_HALF)]))
            return held_multiple(_HALF, held_sum([ONE, error]))
        if isinstance(call, Probit):
            centred = held_sum([held_product([sp.Integer(2), *args]), _MINUS_ONE])
            return held_product([held_power(sp.Integer(2), _HALF), self._odd(sp.erfinv, centred)])
        if isinstance(call, sp.uppergamma):
            return self._upper_gamma(*args)
        if isinstance(call, sp.lowergamma) and self.signs.is_positive(args[0]):
            upper = held_product([_MINUS_ONE, self._upper_gamma(*args)])
            return held_sum([self._gamma(self.expanded(args[0])), upper])
        if isinstance(call, sp.betainc_regularized) and (elementary := self._elementary_beta(*args)) is not None:
            return self.spelled(elementary)
        if not all(isinstance(arg, sp.Expr) for arg in args):
            return call
        return held_call(call.func, *(self.canonical(arg).expr for arg in args))

    def _logarithm(self, argument: sp.Expr) -> sp.Expr:
        powers, rest = self.split(self.canonical(argument))
        terms = []
        if rest != 1:
            terms.append(held_call(sp.log, rest))
        for (base, term), multiple in powers.items():
            if term is not ONE and not (self.signs.is_positive(base) or self.signs.is_nonzero(term)):
                terms.append(held_product([multiple, held_call(sp.log, held_power(base, term))]))  # 0^0 is 1
            elif base is sp.E:
                terms.append(held_product([multiple, term]))
            else:
                terms.append(held_product([multiple, term, held_call(sp.log, base)]))
        return sum_of(map(PowerProduct.of, terms))

    def _odd(self, function: sp.FunctionClass, argument: sp.Expr) -> sp.Expr:
        product = self.canonical(argument)
        if product.coefficient == 0:
            return sp.S.Zero
        if product.coefficient > 0:
            return held_call(function, product.expr)
        return held_product([_MINUS_ONE, held_call(function, (-product).expr)])

    def _steps_down(self, argument: sp.Expr) -> list[sp.Expr]:
        """The argument less 1, less 2 and so on, while that is positive. None if there are too many."""
        if argument.as_coeff_Add()[0] > _MOST_STEPS:
            return []
        lower = [held_sum([argument, _MINUS_ONE])]
        while self.signs.is_positive(lower[-1]) and len(lower) <= _MOST_STEPS:
            lower.append(held_sum([lower[-1], _MINUS_ONE]))
        return lower[:-1]

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        """By Gamma(x + 1) = x Gamma(x) (DLMF 5.5.1)."""
        if argument.is_Rational and argument.q <= 2 and 0 < argument <= _MOST_STEPS:
            return self.spelled(safe_apply(sp.gamma, argument))
        # A bound such as x > 1 on a bare symbol is no reason to write Gamma(x) by Gamma(x - 1).
        lower = [x for x in self._steps_down(argument) if x.as_coeff_Add()[0] >= 0]
        least = [argument, *lower][-1]
        return product_of(map(PowerProduct.of, [held_call(sp.gamma, least), *lower])).expr

    def _elementary_beta(self, a: sp.Expr, b: sp.Expr, start: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        """I_x(a, 1) = x^a, and so I_x(1, b) = 1 - (1 - x)^b (DLMF 8.17.4)."""
        if start != 0 or ONE not in (a, b) or not all(map(self.signs.is_positive, (a, b))):
            return None
        if b == 1:
            return held_power(x, a)
        complement = held_sum([ONE, held_multiple(_MINUS_ONE, x)])
        return held_sum([ONE, held_multiple(_MINUS_ONE, held_power(complement, b))])

    def _upper_gamma(self, order: sp.Expr, z: sp.Expr) -> sp.Expr:
        """By Gamma(a + 1, z) = a Gamma(a, z) + z^a exp(-z) (DLMF 8.8.2)."""
        order = self.expanded(order)
        lower = held_sum([order, _MINUS_ONE])
        if not (1 <= order.as_coeff_Add()[0] <= _MOST_STEPS and self.signs.is_positive(lower)):
            return held_call(sp.uppergamma, order, self.canonical(z).expr)
        step = held_product([held_power(z, lower), held_power(sp.E, held_multiple(_MINUS_ONE, z))])
        return held_sum([held_product([lower, self._upper_gamma(lower, z)]), self.spelled(step)])

    # Rational functions

    def factored(self, spelled: sp.Expr) -> PowerProduct:
        """A normal form as one quotient of irreducible factors; or as it stands, if that is too much work."""
        product = PowerProduct.of(spelled)
        if not any(base.is_Add for base in product.exponents):
            return product
        if spelled not in self._factored:
            try:
                self._factored[spelled] = self._through_the_field(spelled)
            except (TooLarge, ZeroDivisionError):
                self._factored[spelled] = product
        return self._factored[spelled]

    def _generators_of(self, node: sp.Expr) -> Iterator[tuple[Power, sp.Rational]]:
        """A power of what may be 0 is split only into parts that have a value there. t^(k - 1) is not t^k/t."""
        product = PowerProduct.of(node)
        for base, terms in product.exponents.items():
            parts = [held_product([multiple, term]) for term, multiple in terms.items()]
            is_safe = set(terms) == {ONE} or self.signs.is_nonzero(base) or all(map(self.signs.is_nonnegative, parts))
            if is_safe or (len(parts) == 1 and self.signs.is_negative(parts[0])):
                yield from (((base, term), multiple) for term, multiple in terms.items())
            else:
                yield (base, held_sum(parts)), ONE
        if product.coefficient != 1:
            yield (product.coefficient, ONE), ONE

    def _fraction(self, spelled: sp.Expr) -> tuple[Field, fmpq_mpoly, fmpq_mpoly]:
        field = Field([spelled], _MOST_TERMS, self._generators_of)
        top, bottom = field.fraction(spelled)
        radicands = [base for base, term, _ in field.roots if term is ONE and (base.is_Add or base.is_Rational)]
        if radicands and all(field.fraction(base)[1].is_one() for base in radicands):
            top, bottom = field.reduced(top), field.reduced(bottom)
        if bottom.is_zero():
            raise ZeroDivisionError
        return field, top, bottom

    def count_of_terms(self, spelled: sp.Expr) -> float:
        """The terms above and below the line, when a normal form is multiplied out over one denominator."""
        try:
            _, top, bottom = self._fraction(spelled)
        except (TooLarge, ZeroDivisionError):
            return math.inf
        return len(top) + len(bottom)

    def _through_the_field(self, spelled: sp.Expr) -> PowerProduct:
        field, top, bottom = self._fraction(spelled)
        if top.is_zero():
            return PowerProduct(sp.S.Zero)
        if max(max((part / part.term_content()).degrees()) for part in (top, bottom)) > _HIGHEST_DEGREE:
            raise TooLarge
        constant, factors = irreducible_factors(top, bottom)
        powers = [self._irreducible(field, factor) ** sp.Integer(power) for factor, power in factors]
        return product_of([PowerProduct(constant), *powers])

    def _irreducible(self, field: Field, factor: fmpq_mpoly) -> PowerProduct:
        """A factor as a monomial times one sum. Its exponentials fall, and it is positive if its sign is known."""
        terms = []
        for exponents, coefficient in factor.terms():
            powers = [
                _generator(root, int(power)) for root, power in zip(field.roots, exponents, strict=False) if power
            ]
            terms.append(product_of([PowerProduct(sp.Rational(int(coefficient.p), int(coefficient.q))), *powers]))
        if len(terms) == 1:
            return terms[0]

        degrees = zip(field.roots, factor.degrees(), strict=False)
        rising = [(root, int(degree)) for root, degree in degrees if root[0] is sp.E and degree]
        scale = product_of(
            _generator(root, degree) for root, degree in rising if not self.signs.is_nonpositive(root[1])
        )
        total = sum_of(term / scale for term in terms)
        if self.signs.is_nonpositive(total):
            scale, total = -scale, held_multiple(_MINUS_ONE, total)
        return scale * PowerProduct.of(total)


def _generator(root: tuple[sp.Expr, sp.Expr, int], power: int) -> PowerProduct:
    """A power of one of a field's generators."""
    base, exponent, order = root
    share = sp.Rational(power, order)
    return PowerProduct(ONE, {(base, term): multiple * share for term, multiple in exponent_terms(exponent)})
