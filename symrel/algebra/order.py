"""The order in which an author writes terms and factors. LaTeX and plain text share it.

The expressions may be unevaluated, so nothing that is to be printed is built with SymPy's arithmetic.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import Datum
from symrel.algebra.exponent import Exponent, loosened
from symrel.algebra.names import ordered
from symrel.algebra.subscripts import Subscripted

#: The big operators.
BIG = (sp.Sum, sp.Product, sp.Integral)
#: The names that authors give to a system's sizes, and to whole numbers at large.
_SIZE_NAME = re.compile(r"[kmnN]_?\d?")
_COUNT_NAME = re.compile(r"[ci-nNrs]_?\d?")
#: The usual variables, which stand after the parameters: the rate comes before the time.
_VARIABLES = ("t", "x", "y", "z")
#: These functions stand before brackets, as coefficients do.
_COEFFICIENTS = (sp.gamma, sp.beta, sp.factorial, AppliedUndef)


def _operands(expr: sp.Expr, operation: type[sp.Expr]) -> list[sp.Expr]:
    """The terms of a sum or the factors of a product, with those of any that it holds."""
    if not isinstance(expr, operation):
        return [expr]
    return [operand for arg in expr.args for operand in _operands(arg, operation)]


def _is_negative_number(factor: sp.Expr) -> bool:
    return bool(factor.is_Number and factor.is_extended_negative)


def is_negative(term: sp.Expr) -> bool:
    """Whether the term is written with a minus sign."""
    return sum(map(_is_negative_number, _operands(term, sp.Mul))) % 2 == 1


def unsigned(term: sp.Expr) -> sp.Expr:
    """The term without its minus sign. Nothing in it is multiplied out."""
    factors = [-factor if _is_negative_number(factor) else factor for factor in _operands(term, sp.Mul)]
    return sp.Mul(*(factor for factor in factors if factor is not sp.S.One), evaluate=False)


def with_sign_outside(exponent: sp.Expr) -> sp.Expr:
    """-(1 + a) for -a - 1. Any other kind of exponent stays as it is."""
    terms = _operands(exponent, sp.Add)
    has_constant = len(terms) > 1 and any(term.is_number for term in terms)
    if not (has_constant and all(map(is_negative, terms)) and exponent.is_polynomial()):
        return exponent
    return sp.Mul(-1, sp.Add(*map(unsigned, terms), evaluate=False), evaluate=False)


def is_quotient(term: sp.Expr) -> bool:
    """Whether it is written with a fraction bar. A lone t^(-a) needs none, and nor does b (1 - u)^(-a)."""
    factors = [factor for factor in _operands(term, sp.Mul) if factor is not sp.S.NegativeOne]
    for factor in factors:
        if factor.is_Rational and factor.q != 1:
            return True
        if factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0:
            return True
        if factor.is_Pow and not factor.base.args and is_negative(factor.exp) and len(factors) > 1:
            return True
    return False


def needs_brackets(factor: sp.Expr) -> bool:
    """Whether it needs them among other factors."""
    if isinstance(factor, sp.UnevaluatedExpr):
        return needs_brackets(factor.args[0])
    return factor.is_Add or factor.is_Mul or is_negative(factor) or is_quotient(factor)


def _divisors(power: sp.Pow) -> list[sp.Expr]:
    """What a power with a negative exponent puts below the bar."""
    if power.exp is not sp.S.NegativeOne:
        return [sp.Pow(power.base, unsigned(power.exp), evaluate=False)]
    if is_negative(power.base) or is_quotient(power.base):
        return [power.base]
    return _operands(unsigned(power.base), sp.Mul)


def _stage(factor: sp.Expr) -> int:
    """Which part of a product the factor belongs to, as in a (1 + t), e^(-t), (1 - e^(-t)), Phi(t), and a sum."""
    base = factor.base if factor.is_Pow else factor
    if isinstance(factor, BIG):
        return 5
    if isinstance(factor, sp.Derivative):
        return 4
    if isinstance(base, sp.exp):
        return 1
    if base.is_Function and not isinstance(base, (*_COEFFICIENTS, sp.binomial, Subscripted)):
        return 3
    if base.is_Add and base.has(sp.exp):
        return 2
    return 0


def _is_of_sizes(total: sp.Expr) -> bool:
    """Whether it is like n - k + 1."""
    multiples = [term.as_coeff_Mul() for term in sp.Add.make_args(total) if not term.is_Integer]
    if not all(c.is_Integer and rest.is_Symbol and _COUNT_NAME.fullmatch(rest.name) for c, rest in multiples):
        return False
    return any(_SIZE_NAME.fullmatch(rest.name) for _, rest in multiples)


class TermOrder:
    """The order for the sums of one formula."""

    def __init__(
        self, symbols: Iterable[sp.Symbol], counts: Iterable[sp.Symbol] = (), integrated: Iterable[sp.Symbol] = ()
    ) -> None:
        self._variables = {*_VARIABLES, *(symbol.name for symbol in integrated if symbol.is_Symbol)}
        in_order = sorted(ordered(symbols), key=self._holds_variable)
        self.rank = {symbol: i for i, symbol in enumerate(in_order)}
        #: Symbols that count: indexes, and those of their limits. A sum of these ends in its constant, as n - k + 1.
        self._counts = set(counts)
        #: Symbols that stand first in a sum, as theta does in theta/(theta + 2 alpha).
        self._leading: set[sp.Symbol] = set()
        self._has_data = False

    @staticmethod
    def of(expr: sp.Basic) -> TermOrder:
        """The order for an expression and its parts."""
        ranges = expr.atoms(sp.Sum, sp.Product)
        counts = sp.Tuple(*(big.limits for big in ranges)).free_symbols
        integrated = (variable for integral in expr.atoms(sp.Integral) for variable in integral.variables)
        order = TermOrder(expr.atoms(sp.Symbol), counts, integrated)
        order._has_data = any(big.has(Datum) for big in ranges)
        return order

    def _holds_variable(self, expr: sp.Expr) -> bool:
        return any(symbol.name in self._variables for symbol in expr.atoms(sp.Symbol))

    def lead_with(self, formula: sp.Basic) -> None:
        """Put first the symbols that are factors of a whole rational function, if it has sums such as b + 2 a."""
        shared = (set(_operands(term, sp.Mul)) for term in _operands(formula, sp.Add))
        factors = {factor for factor in set.intersection(*shared) if factor.is_Symbol}
        if not factors or not formula.is_rational_function():
            return
        sums = [total for total in formula.atoms(sp.Add) if factors.intersection(total.args)]
        has_multiples = any(abs(term.as_coeff_Mul()[0]) != 1 for total in sums for term in total.args)
        if has_multiples:
            self._leading = factors

    def _weights(self, node: sp.Basic, power: int | sp.Expr = 1) -> list[tuple[int, int | sp.Expr]]:
        """How strongly each symbol occurs: its power in a monomial, or its multiple in an exponent or a denominator."""
        if node.is_Symbol:
            return [(self.rank.get(node, -1), power)]
        if node.is_Pow and node.exp.is_Rational:
            return self._weights(node.base, power * abs(node.exp))
        if node.is_Pow and isinstance(node.exp, Exponent):
            return self._weights(node.base, power * node.exp.value)
        if isinstance(node, sp.exp):
            return self._weights_in_sum(node.args[0], power)
        if node.is_Add:
            return self._weights_in_sum(node, power)
        return [pair for arg in node.args for pair in self._weights(arg, power)]

    def _weights_in_sum(self, total: sp.Expr, power: int | sp.Expr) -> list[tuple[int, int | sp.Expr]]:
        weights = []
        for term in sp.Add.make_args(total):
            coefficient, rest = loosened(term).as_coeff_Mul()
            weights += self._weights(rest, power * abs(coefficient))
        return weights

    def _ascending_key(self, term: sp.Expr) -> tuple[object, ...]:
        """The constant first, then by degree. In one degree, plus comes before minus, and b before 1/a."""
        _, rest = term.as_coeff_Mul()
        weights = sorted((rank, -power) for rank, power in self._weights(rest))
        degree = -sum(negated for _, negated in weights)
        is_leading = bool(rest.free_symbols) and rest.free_symbols <= self._leading
        return (
            rest != 1,
            degree,
            is_negative(term),
            is_quotient(rest),
            not is_leading,
            weights,
            sp.default_sort_key(term),
        )

    def _count_key(self, term: sp.Expr) -> tuple[object, ...]:
        """The constant last, plus before minus, and bare symbols before products."""
        symbols_in_product = len(term.free_symbols) if term.is_Mul else 0
        return term.is_number, is_negative(term), symbols_in_product, self._ascending_key(term)

    def terms(self, total: sp.Expr) -> list[sp.Expr]:
        """The terms in ascending powers. The first has no minus sign, unless all have."""
        terms = sorted(_operands(total, sp.Add), key=self._ascending_key)
        if self._has_data and total.has(sp.Sum):  # as in n log a + (b - 1) sum log x - a sum x
            terms.sort(key=lambda term: (term.has(Datum), is_negative(term), term.is_number))
        is_count = (total.free_symbols <= self._counts and not total.has(*BIG)) or _is_of_sizes(total)
        if is_count and not all(is_negative(term) or term.is_number for term in terms):
            return sorted(terms, key=self._count_key)
        if not is_negative(terms[0]):
            return terms
        runs = [list(run) for _, run in itertools.groupby(terms, key=is_negative)]
        if len(runs) != 2 and total.is_polynomial() and terms[0].is_number and len(terms) > 1:
            return [*self.terms(sp.Add(*terms[1:], evaluate=False)), terms[0]]
        if len(runs) == 1:
            return terms
        return list(itertools.chain(runs[1], runs[0], *runs[2:]))

    def terms_of_exponent(self, total: sp.Expr) -> list[sp.Expr]:
        """As `terms`, but a polynomial ends in its constant, as in t^(a + 1)."""
        terms = self.terms(total)
        if len(terms) > 1 and terms[0].is_number and not is_negative(terms[1]) and total.is_polynomial():
            return [*terms[1:], terms[0]]
        return terms

    def factors(self, term: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The factors above and below the bar, in order, without the term's sign."""
        has_bar = is_quotient(term)
        top, bottom = [], []
        for factor in _operands(unsigned(term), sp.Mul):
            if factor.is_Rational:
                top.append(sp.Integer(factor.p))
                bottom.append(sp.Integer(factor.q))
            elif has_bar and factor.is_Pow and is_negative(factor.exp):
                bottom += _divisors(factor)
            else:
                top.append(factor)
        return self._row(top), self._row(bottom)

    def _places_of_modules(self, factors: Sequence[sp.Expr]) -> dict[sp.Expr, int]:
        """If each bracket has symbols of its own, the brackets go by the first of those."""
        brackets = {base: base.free_symbols for base in (f.as_base_exp()[0] for f in factors) if base.is_Add}
        uses = Counter(symbol for symbols in brackets.values() for symbol in symbols)
        private = {base: [self.rank.get(s, -1) for s in held if uses[s] == 1] for base, held in brackets.items()}
        if not all(private.values()) or any(base.has(AppliedUndef) for base in brackets):
            return {}
        return {base: min(ranks) for base, ranks in private.items()}

    def _row(self, factors: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Factors in the order in which they stand side by side."""
        factors = [factor for factor in factors if factor is not sp.S.One]
        if len(factors) < 2:
            return factors
        places = self._places_of_modules(factors)
        counted = {arg for factor in factors if isinstance(factor, sp.binomial) for arg in factor.args}
        if self._has_data:  # as in n a log b
            counted |= self._counts
        bases = {factor: factor.base if factor.is_Pow and factor.exp.is_Integer else factor for factor in factors}
        if any(base.is_Symbol and base.name[0].isupper() for base in bases.values()):  # as in j T
            counted |= {factor for factor, base in bases.items() if base in self._counts and base.name[0].islower()}

        def key(factor: sp.Expr) -> tuple[object, ...]:
            if factor.is_Add and factor.free_symbols and _is_of_sizes(factor):  # as in n (n - 1) p
                size = max(factor.free_symbols, key=lambda symbol: self.rank.get(symbol, -1))
                if size not in counted:
                    return *key(size)[:-1], (sp.default_sort_key(size), sp.default_sort_key(factor))
            base = factor.base if factor.is_Pow else factor
            kind = (
                _stage(factor),
                not (factor.is_Atom and factor.is_number) or factor.is_NumberSymbol,
                base != -1,
                factor not in counted,
                not isinstance(factor, sp.binomial),
                self._holds_variable(factor),
                base.is_Add,
                base.is_Function,
                not base.is_number or base.has(sp.log),
                not factor.is_number,
                factor.is_Pow and factor.exp is sp.S.Half,
                not base.is_Symbol,
            )
            return *kind, places.get(base, self.rank.get(base, -1)), (sp.default_sort_key(factor),)

        return sorted(factors, key=key)
