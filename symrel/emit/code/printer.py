"""Expressions as statements of a target language. What is long or repeated gets a variable of its own."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from symrel.algebra.exponent import loosened
from symrel.core.errors import SymrelError
from symrel.emit.code.language import Language, Names
from symrel.program.balls import NoBallForm, ball, evaluator, precision
from symrel.program.special import Between, Guarded, Log1p, LogOf, Size

SUM, PRODUCT, POWER, ATOM = range(4)
_LONGEST = 72
_RELATIONS = {sp.Lt: "<", sp.Le: "<=", sp.Gt: ">", sp.Ge: ">=", sp.Eq: "=="}
_REWRITES: dict[Any, Callable[..., sp.Expr]] = {
    LogOf: lambda p, q: sp.Piecewise((Log1p(-q), q < sp.S.Half), (sp.log(p), True)),
    Guarded: lambda base, stable, plain: sp.Piecewise((stable, base > 0), (plain, True)),
    Between: lambda value, low, high, _: sp.Piecewise(
        (high, sp.Le(high, low, evaluate=False)), (value, True), evaluate=False
    ),
    Size: lambda x: sp.Abs(x, evaluate=False),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
}


def rounded(value: sp.Expr) -> float:
    """A constant as the nearest double, or NaN if it has no real value."""
    for bits in (128, 1024, 8192):
        with precision(bits):
            try:
                result = ball(evaluator(value)({}))
            except ZeroDivisionError:
                return math.nan
        if result.rel_accuracy_bits() > 60:
            break
    return float(result.mid()) if not result.is_nan() else math.nan


class Printer:
    """Writes the statements of one function into `lines`. `known` holds the variables that are in scope."""

    def __init__(self, language: Language, names: Names, known: dict[sp.Basic, str]) -> None:
        self.language, self.names, self.known = language, names, known
        self.lines: list[str] = []
        self._uses: Counter[sp.Basic] = Counter()
        self._lazy = 0

    def expect(self, exprs: Iterable[sp.Basic]) -> None:
        """Count the parts of the expressions to come."""
        pending = list(exprs)
        while pending:
            node = pending.pop()
            if node.args:
                self._uses[node] += 1
                pending += node.args if self._uses[node] == 1 else ()

    def let(self, wish: str, text: str) -> str:
        """Assign text to a new variable."""
        name = self.names.new(wish)
        self.lines.append(self.language.assign.format(name, text))
        return name

    def text(self, expr: sp.Basic, level: int = SUM) -> str:
        """The expression, in brackets unless it binds at least as tightly as `level`."""
        if expr in self.known:
            return self.known[expr]
        text, own = self._printed(expr)
        is_value = isinstance(expr, sp.Expr)
        if (
            is_value
            and expr.args
            and not self._lazy
            and (len(text) > _LONGEST or (self._uses[expr] > 1 and len(text) > 12))
        ):
            self.known[expr] = self.let("t", text)
            return self.known[expr]
        return text if own >= level else f"({text})"

    def number(self, value: float) -> str:
        """A double, with the digits that identify it."""
        if math.isfinite(value):
            return repr(value)
        return self.language.not_a_number if math.isnan(value) else "-" * (value < 0) + self.language.infinity

    def _constant(self, expr: sp.Expr) -> tuple[str, int] | None:
        exact, expr = self.language.exact, loosened(expr) if expr.is_Atom else expr
        if exact is None or expr in (sp.oo, -sp.oo, sp.nan, sp.zoo):
            try:
                text = self.number(rounded(expr))
            except NoBallForm:
                return None
            return text, SUM if text.startswith("-") else ATOM
        if expr.is_Rational:
            top = exact.format(expr.p if abs(expr.p) < 10**600 else hex(expr.p))
            return (top, ATOM) if expr.q == 1 else (f"{top} / {expr.q if expr.q < 10**600 else hex(expr.q)}", PRODUCT)
        return (self.language.constants[expr], ATOM) if expr in self.language.constants else None

    def _printed(self, expr: sp.Basic) -> tuple[str, int]:
        language = self.language
        if isinstance(expr, sp.Expr) and expr.is_number and (constant := self._constant(expr)):
            return constant
        if expr.is_Symbol:
            raise SymrelError(f"The arguments do not include {expr}, which the formula needs.")
        if expr.is_Add:
            return self._sum(expr), SUM
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
            text = self._product(expr)
            return text, SUM if text.startswith("-") else PRODUCT
        if expr.is_Pow and expr.exp.is_Integer:
            return language.whole_power.format(self.text(expr.base, ATOM), expr.exp), POWER
        if expr.is_Pow and expr.exp == sp.S.Half:
            return language.functions[sp.sqrt].format(self.text(expr.base)), ATOM
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr), ATOM
        if isinstance(expr, sp.logic.boolalg.Boolean):
            return self._condition(expr), SUM
        if expr.func in _REWRITES:
            return self._printed(_REWRITES[expr.func](*expr.args))
        if expr.func not in language.functions or (expr.func is sp.LambertW and len(expr.args) > 1):
            raise SymrelError(
                f"Code in {language.name} cannot express {expr.func.__name__}. Use evaluate, or another language."
            )
        form, args = language.functions[expr.func], [self.text(arg) for arg in expr.args]
        if isinstance(expr, sp.Max | sp.Min):
            return functools.reduce(form.format, args), ATOM
        return form.format(*args), POWER if expr.is_Pow else ATOM

    def _joined(self, first: str, rest: Iterable[str]) -> str:
        for part in rest:
            if len(first) + len(part) > _LONGEST and len(first) > 30 and not self._lazy:
                first = self.let("t", first)
            first += part
        return first

    def _sum(self, expr: sp.Expr) -> str:
        constant, rest = (
            expr.as_independent(*expr.free_symbols, as_Add=True) if expr.free_symbols else (sp.S.Zero, expr)
        )
        terms = sorted(sp.Add.make_args(rest), key=sp.default_sort_key)
        terms = sorted(
            [constant] * (constant != 0) + terms, key=lambda term: term.as_coeff_Mul()[0].is_negative is True
        )
        signed = (
            f" - {self.text(-term, PRODUCT)}"
            if term.as_coeff_Mul()[0].is_negative
            else f" + {self.text(term, PRODUCT)}"
            for term in terms[1:]
        )
        return self._joined(self.text(terms[0]), signed)

    def _product(self, expr: sp.Expr) -> str:
        coefficient, factors = expr.as_coeff_mul()
        top, bottom = [abs(coefficient)] * (abs(coefficient) != 1), []
        for factor in sorted(factors, key=sp.default_sort_key):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                bottom.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
            else:
                top.append(factor)
        first = "-" * bool(coefficient < 0) + self.text(top[0] if top else sp.S.One, PRODUCT)
        signs = [self.language.times] * len(top[1:]) + [self.language.divide] * len(bottom)
        return self._joined(
            first, (sign + self.text(f, POWER) for sign, f in zip(signs, top[1:] + bottom, strict=True))
        )

    def _piecewise(self, expr: sp.Piecewise) -> str:
        # In exact languages a branch that is not taken may raise, so nothing is lifted out of one.
        self._lazy += self.language.exact is not None
        text = self.language.not_a_number
        for value, condition in reversed(expr.args):
            own = self.text(value)
            text = own if condition == sp.true else self.language.choose.format(self.text(condition), own, text)
        self._lazy -= self.language.exact is not None
        return text

    def _condition(self, expr: sp.Basic) -> str:
        if isinstance(expr, sp.Rel):
            return f"{self.text(expr.lhs)} {_RELATIONS.get(expr.func, self.language.unequal)} {self.text(expr.rhs)}"
        if not isinstance(expr, sp.And | sp.Or):
            return self._condition(expr.to_nnf())
        form = self.language.both if isinstance(expr, sp.And) else self.language.either
        return functools.reduce(form.format, map(self._condition, expr.args))
