"""The search among equal forms of sums, products and powers.

Each node has two kinds of candidate. One keeps its shape, with its parts tidied and its like powers collected. The
others come from its normal form as one quotient of irreducible factors, and from that of 1 less it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator

import sympy as sp

from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.functions import ERROR_FUNCTIONS, WITH_TAILS, tails
from symrel.algebra.tidy.held import held_call, held_product, held_sum, with_replaced
from symrel.algebra.tidy.measure import CLEARLY_SHORTER, size, symbol_count
from symrel.algebra.tidy.normal_form import NormalForms, is_function
from symrel.algebra.tidy.power_product import ONE, PowerProduct, is_algebraic, product_of
from symrel.algebra.tidy.powers import ProductWriter, Vector, vector_of
from symrel.algebra.tidy.quotients import QuotientWriter
from symrel.algebra.tidy.rule import Effort

#: A longer part is seldom shorter as one quotient. Its own parts are still tried.
_MOST_SYMBOLS = 100
#: A sum of simple fractions does not give way to a quotient that has a polynomial of more terms.
_LONGEST_POLYNOMIAL = 4
#: A polynomial in one symbol of so few terms may be factored in any way.
_SHORT_POLYNOMIAL = 3
#: A form that parts t from its scale is taken only if it has at most this share of the marks.
_FAR_SHORTER = 0.6
#: One quotient, such as (1 - p)/p, does not give way to another form of its own size.
_SHORTER = 0.99
#: The cdfs in one part whose tails are chosen one by one.
_MOST_TAILS = 5
#: So many partial fractions are not put over one denominator.
_MANY_FRACTIONS = 4
_MINUS_ONE = sp.S.NegativeOne


def is_polynomial(expr: sp.Expr) -> bool:
    """Whether it has only sums, products and natural powers of symbols and fractions."""
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0) and is_polynomial(expr.base)
    if expr.is_Add or expr.is_Mul:
        return all(map(is_polynomial, expr.args))
    return bool(expr.is_Symbol or expr.is_Rational)


def _is_simple_fraction(term: sp.Expr) -> bool:
    for factor in sp.Mul.make_args(term):
        is_below = factor.is_Pow and factor.exp.is_Integer and factor.exp < 0
        if not is_polynomial(factor.base if is_below else factor):
            return False
        if is_below and any(part.is_Mul and not part.as_coeff_Mul()[0].is_Integer for part in factor.base.args):
            return False  # a fraction within a fraction
    return True


def is_sum_of_simple_fractions(expr: sp.Expr) -> bool:
    """Whether it is a sum of quotients of polynomials. A polynomial is one too."""
    return (expr.is_Add or is_polynomial(expr)) and all(map(_is_simple_fraction, sp.Add.make_args(expr)))


def _is_in_partial_fractions(expr: sp.Expr) -> bool:
    """Whether it is a long sum of fractions times unlike exponentials, as for a sum of lives. Books leave that so."""
    if not expr.is_Add or len(expr.args) < _MANY_FRACTIONS:
        return False
    fractions, exponentials = zip(*(term.as_independent(sp.exp, as_Add=False) for term in expr.args), strict=True)
    if any(map(is_polynomial, fractions)) or not all(map(_is_simple_fraction, fractions)):
        return False
    if not all(isinstance(factor, sp.exp) for factor in exponentials):
        return False
    return len({factor.exp.as_coeff_Mul()[1] for factor in exponentials}) > 1


class FormSearch:
    """Tidies under some known signs. It takes cases, sums and integrals as they are."""

    def __init__(self, signs: KnownSigns, with_phi: bool, effort: Effort) -> None:
        self._signs, self._with_phi, self._effort = signs, with_phi, effort
        self._forms = NormalForms(signs)
        #: The bases that the derivation has, and the scales that stand in them.
        self._kept_bases: dict[Vector, sp.Expr] = {}
        self._scales: set[sp.Expr] = set()
        #: The numbers that it raises to powers.
        self._numbers: set[sp.Expr] = set()
        self._products = ProductWriter(signs, self._part, self._kept_bases)
        self._quotients = QuotientWriter(self._forms, self._products, effort)
        self._shortest: dict[sp.Expr, sp.Expr] = {}

    def shortest(self, expr: sp.Expr) -> sp.Expr:
        """The shortest form found, which is not evaluated."""
        if not expr.args:
            return expr
        self._quotients.written_sums |= expr.atoms(sp.Add)
        bases = _bases(expr)
        for base in sorted(bases, key=sp.default_sort_key):
            self._keep_base(base)
        self._numbers |= {base for base in bases if base.is_Rational}
        if _has_no_finite_value(expr):
            return self._infinite(expr)
        if expr.is_Add and is_sum_of_simple_fractions(expr):
            return self._best(expr, CLEARLY_SHORTER)
        if expr.is_Mul and _is_simple_fraction(expr):
            return self._best(expr, _SHORTER)
        return self._tidied(expr)

    def _keep_base(self, base: sp.Expr) -> None:
        if not base.args or symbol_count(base) > _MOST_SYMBOLS or _has_no_finite_value(base):
            return
        powers, rest = self._forms.split(self._forms.canonical(base))
        if rest == 1 and len(powers) > 1 and all(term is ONE for _, term in powers):
            self._kept_bases.setdefault(vector_of(powers), base)
            self._scales |= {factor for (factor, _), power in powers.items() if factor.is_Symbol and power < 0}

    def _part(self, expr: sp.Expr) -> sp.Expr:
        """A base or an exponent of a candidate. A function there has the spelling that the candidate chose."""
        if is_function(expr):
            return self._with_arguments_tidied(expr)
        return self._tidied(expr)

    def _tidied(self, expr: sp.Expr) -> sp.Expr:
        if not expr.args:
            return expr
        if expr not in self._shortest:
            self._shortest[expr] = expr  # a candidate may hold the expression itself
            self._shortest[expr] = self._best(expr)
        return self._shortest[expr]

    def _best(self, expr: sp.Expr, share: float = 1) -> sp.Expr:
        """A form of another shape must have less than this share of the marks."""
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or is_function(expr)) or _has_no_finite_value(expr):
            return expr
        # The whole comes first, while there is work left to spend on it.
        rewritten = self._without_new_rise(self._from_normal_form(expr), expr)
        alike = list(self._of_same_shape(expr))
        best = min(self._without_new_rise(alike, expr) or alike, key=self._cost)
        if expr.is_Add and is_sum_of_simple_fractions(expr):
            rewritten = [form for form in rewritten if _may_replace_simple_terms(form, expr)]
        if not rewritten:
            return best
        other = min(rewritten, key=lambda form: (self._cost(form), symbol_count(form)))
        if self._cost(other) < share * self._cost(best):
            return other
        if self._cost(other) == share * self._cost(best) and _is_plainer(other, best):
            return other
        return best

    def _without_new_rise(self, forms: Iterable[sp.Expr], expr: sp.Expr) -> list[sp.Expr]:
        """If all its exponentials fall, only the forms in which they still do."""
        if self._has_rising_exponential(expr):
            return list(forms)
        return [form for form in forms if not self._has_rising_exponential(form)]

    def _has_rising_exponential(self, expr: sp.Expr) -> bool:
        return any(isinstance(node, sp.exp) and not self._signs.is_nonpositive(node.exp) for node in _generators(expr))

    def _cost(self, form: sp.Expr) -> float:
        """The size; or more, if the form parts t from its scale, or takes a probability such as 19/20 apart."""
        parts = self._scales.union(*(number.as_numer_denom() for number in self._numbers if not number.is_Integer))
        if parts and (parts - self._numbers) & _bases(form):
            return size(form) / _FAR_SHORTER
        return size(form)

    def _infinite(self, expr: sp.Expr) -> sp.Expr:
        """An infinite multiple of something whose sign is known."""
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient in (sp.oo, -sp.oo) and not _has_no_finite_value(rest):
            for form in (rest, self._with_like_powers_joined(rest)):
                if self._signs.is_positive(form):
                    return coefficient
                if self._signs.is_negative(form):
                    return -coefficient
        return expr

    def _with_like_powers_joined(self, expr: sp.Expr) -> sp.Expr:
        """The signs know that (1 + t/b)^a is at least 1, but not that (b + t)^a/b^a is."""
        product = PowerProduct.of(expr)
        sums = {base: held_sum(map(self._with_like_powers_joined, base.args)) for base in product.sums}
        return self._products.write(product, sums)

    # Candidates of the same shape

    def _with_arguments_tidied(self, call: sp.Expr) -> sp.Expr:
        return held_call(call.func, *map(self._argument, call.args))

    def _argument(self, argument: sp.Basic) -> sp.Basic:
        if isinstance(argument, sp.Tuple):
            return type(argument)(*map(self._tidied, argument.args))
        if isinstance(argument, sp.Expr):
            return self._tidied(argument)
        return argument

    def _of_same_shape(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        if expr.is_Add:
            yield from self._sums_of_same_shape(expr)
        elif expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp):
            yield from self._products_of_same_shape(expr)
        elif self._with_phi and isinstance(expr, ERROR_FUNCTIONS):
            yield from self._quotients.forms(self._forms.factored(self._with_tails(self._forms.spelled(expr))))
        else:
            yield self._with_arguments_tidied(expr)

    def _sums_of_same_shape(self, total: sp.Expr) -> Iterator[sp.Expr]:
        """Term by term, and with the terms that share their functions or their denominator taken together."""
        terms = [self._tidied(term) for term in total.args]
        yield held_sum(terms)
        alike: dict[sp.Expr, list[sp.Expr]] = {}
        for term in terms:
            product = PowerProduct.of(term)
            key = product.part(lambda power: not is_algebraic(power)).monomial
            if key == 1:
                key = held_product(base for base, power in product.sums.items() if power < 0)
            alike.setdefault(key, []).append(term)
        if 1 < len(alike) < len(terms):
            yield held_sum(self._tidied(held_sum(part)) if key != 1 else held_sum(part) for key, part in alike.items())
        products = [PowerProduct.of(term) for term in terms]
        shared = products[0].part(lambda power: not is_algebraic(power))
        if len(alike) == 1 and shared.powers and all(self._signs.is_nonzero(base) for base in shared.exponents):
            rest = held_sum((product / shared).expr for product in products)
            yield held_product([shared.expr, self._tidied(rest)])

    def _products_of_same_shape(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        product = product_of(map(self._with_base_split, sp.Mul.make_args(expr)))
        product = self._quotients.with_signs_chosen(product)
        sums = {base: self._tidied(base) for base in product.sums}
        if all(form.is_Add for form in sums.values()):
            yield self._products.write(product, sums)
            return
        # A sum that is shorter as a product may not be so within this one.
        changes = [
            (PowerProduct.of(sums[base]) / PowerProduct.of(base)) ** power for base, power in product.sums.items()
        ]
        merged = product_of([product, *changes])
        yield self._products.write(merged, {base: base for base in merged.sums})
        yield self._products.write(product, {base: next(self._sums_of_same_shape(base)) for base in sums})

    def _with_base_split(self, factor: sp.Expr) -> PowerProduct:
        if factor.is_Pow and factor.exp.is_Integer:
            return product_of(map(self._with_base_split, sp.Mul.make_args(factor.base))) ** factor.exp
        if factor.is_Pow and not factor.base.is_Add and not _is_power_of_a_fraction(factor):
            base = product_of(map(self._with_base_split, sp.Mul.make_args(factor.base)))
            return self._forms.raised(base, factor.exp)
        if self._with_phi and isinstance(factor, ERROR_FUNCTIONS):
            return PowerProduct.of(self._tidied(factor))
        return PowerProduct.of(factor)

    # Candidates from the normal form

    def _from_normal_form(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        if _is_plain(expr) or symbol_count(expr) > _MOST_SYMBOLS or not self._effort.allows(symbol_count(expr)):
            return
        if _is_in_partial_fractions(expr):
            return
        spelled = self._with_tails(self._forms.spelled(expr))
        quotient = self._forms.factored(spelled)
        yield from self._quotients.forms(quotient)
        if expr.is_Add or quotient.sums:
            opposite = held_sum([ONE, held_product([_MINUS_ONE, self._forms.spelled(expr)])])
            complement = self._forms.factored(self._with_tails(opposite))
            if _count_of_terms(complement) < _count_of_terms(quotient):
                forms = self._quotients.forms(complement)
                yield from (held_sum([ONE, held_product([_MINUS_ONE, form])]) for form in forms if not form.is_Add)

    def _with_tails(self, spelled: sp.Expr) -> sp.Expr:
        """With each cdf by the tail that leaves the fewest terms."""
        calls = sorted({node for node in _generators(spelled) if isinstance(node, WITH_TAILS)}, key=sp.default_sort_key)
        options = {call: tails(call, self._forms, self._with_phi) for call in calls}
        if not options:
            return spelled

        @functools.cache
        def cost(sides: tuple[int, ...]) -> tuple[float, int]:
            chosen = spellings(sides)
            return self._forms.count_of_terms(with_replaced(spelled, chosen)), sum(map(size, chosen.values()))

        def spellings(sides: tuple[int, ...]) -> dict[sp.Expr, sp.Expr]:
            return {call: options[call][side % len(options[call])] for call, side in zip(calls, sides, strict=True)}

        choices = range(max(map(len, options.values())))
        best = min(((side,) * len(calls) for side in choices), key=cost)
        for i in range(min(len(calls), _MOST_TAILS)):
            best = min(((*best[:i], side, *best[i + 1 :]) for side in choices), key=cost)
        return with_replaced(spelled, spellings(best))


def _generators(expr: sp.Expr) -> Iterator[sp.Expr]:
    """What a rational function is a function of."""
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            yield from _generators(arg)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from _generators(expr.base)
    else:
        yield expr


def _has_no_finite_value(expr: sp.Expr) -> bool:
    """Whether it may be infinite, as a whole or in one of its cases, so that it must not be cancelled."""
    for node in _generators(expr):
        if node in (sp.oo, -sp.oo, sp.zoo, sp.nan):
            return True
        if isinstance(node, sp.Piecewise) and any(_has_no_finite_value(value) for value, _ in node.args):
            return True
    return False


def _is_plain(expr: sp.Expr) -> bool:
    """Whether the normal form can show nothing new: no sum or special function takes part in its arithmetic."""
    if expr.is_Add:
        numbers, rests = zip(*(term.as_coeff_Mul() for term in expr.args), strict=True)
        are_distinct_symbols = len(set(rests)) == len(rests) and not any(rest.args for rest in rests)
        return are_distinct_symbols and all(number.is_Integer for number in numbers) and math.gcd(*numbers) == 1
    product = PowerProduct.of(expr)
    return not any(base.is_Add or is_function(base) for base in product.exponents) and not expr.has(sp.log)


def _bases(expr: sp.Expr) -> set[sp.Expr]:
    """What is raised to a power that is no whole number."""
    return {power.base for power in expr.atoms(sp.Pow) if not power.exp.is_Integer}


def _is_plainer(form: sp.Expr, other: sp.Expr) -> bool:
    """Whether it lacks one of the other's roots, or else has the same and repeats fewer symbols."""
    if _bases(form) == _bases(other):
        return symbol_count(form) < symbol_count(other)
    return _bases(form) < _bases(other)


def _is_power_of_a_fraction(power: sp.Pow) -> bool:
    return bool(power.base.is_Rational and power.base.q > 1 and power.exp.free_symbols)


def _may_replace_simple_terms(form: sp.Expr, total: sp.Expr) -> bool:
    """Books factor a reliability polynomial only into complements, and add fractions only if the result is short."""
    sums = form.atoms(sp.Add)
    if not is_polynomial(total):
        return all(
            part.count(sp.Add) + len(part.args) <= _LONGEST_POLYNOMIAL + 1 for part in sums if is_polynomial(part)
        )
    if len(total.free_symbols) > 1:
        return True
    return all(len(part.args) == 2 and part.args[0] == 1 for part in sums) or len(total.args) <= _SHORT_POLYNOMIAL


def _count_of_terms(product: PowerProduct) -> int:
    return sum(len(base.args) for base in product.sums)
