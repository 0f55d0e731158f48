"""The walk over an expression, which hands each node to the rule for its kind."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symrel.algebra.order import BIG
from symrel.algebra.signs import SIGN_TESTS, KnownSigns
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy.cases import (
    has_parallel_cases,
    lift_cases,
    tidy_cases,
    tidy_extreme,
    tidy_size_or_sign,
    with_values_tidied,
)
from symrel.algebra.tidy.integrals import tidy_integral, with_integrals_merged
from symrel.algebra.tidy.measure import size, symbol_count
from symrel.algebra.tidy.normal_form import is_function
from symrel.algebra.tidy.rule import Effort, TidyPart
from symrel.algebra.tidy.search import FormSearch
from symrel.algebra.tidy.sums import join_sums, tidy_range
from symrel.core.budget import Budget, OutOfWork, uncounted
from symrel.core.errors import LimitError

#: A unit is one symbol of a part that is factored, or one factor of a candidate that is written.
_UNITS_OF_WORK = 4000
#: The rules try a part in several forms, and under each condition. Past so many symbols in all, parts stay as they are.
_SYMBOLS_IN_PARTS = 1500
#: Once the rules have made so many, cases are no longer held against each other.
_MOST_SIGN_TESTS = 2500


def _tidy_root(root: Root, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    function, low, high = root.args
    (x,) = function.variables
    return Root(sp.Lambda(x, tidy(function.expr, signs.within(x, low, high))), low, high)


def _as_two_cases(expr: sp.Expr) -> sp.Expr | None:
    """If it repeats one larger or smaller of two values, a case for each of them."""
    extremes = expr.atoms(sp.Min, sp.Max)
    if len(extremes) != 1 or expr.has(*BIG, sp.Piecewise, Root):
        return None
    (extreme,) = extremes
    if len(extreme.args) != 2 or expr.count(extreme) < 2:
        return None
    first, second = extreme.args
    is_first = first <= second if isinstance(extreme, sp.Min) else first >= second
    return sp.Piecewise((expr.xreplace({extreme: first}), is_first), (expr.xreplace({extreme: second}), True))


#: For each kind of node, its rule. A rule tidies the node's parts too.
RULES: dict[type[sp.Expr], Callable[[Any, KnownSigns, TidyPart], sp.Expr]] = {
    sp.Piecewise: tidy_cases,
    sp.Max: tidy_extreme,
    sp.Min: tidy_extreme,
    sp.Abs: tidy_size_or_sign,
    sp.sign: tidy_size_or_sign,
    sp.Integral: tidy_integral,
    sp.Sum: tidy_range,
    sp.Product: tidy_range,
    Root: _tidy_root,
}


class Walk:
    """Tidies one formula, with bounded work."""

    def __init__(self, with_phi: bool) -> None:
        self._with_phi = with_phi
        self._effort = Effort(_UNITS_OF_WORK)
        self._parts = Effort(_SYMBOLS_IN_PARTS)
        self._sign_tests = Budget(SIGN_TESTS, _MOST_SIGN_TESTS)
        self._searches: dict[KnownSigns, FormSearch] = {}

    def tidy_part(self, expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
        """The shortest of some equal forms. It is not evaluated."""
        if not self._parts.allows(symbol_count(expr)):
            return expr
        if isinstance(expr, tuple(RULES)):
            return self._by_rule(expr, signs)
        if has_parallel_cases(expr):
            lifted = self._lifted(expr, signs)
            if lifted is not expr:
                return lifted
        form = self._lifted(self._by_algebra(self._by_rules(expr, signs), signs), signs)
        cases = _as_two_cases(expr) if self._with_phi else None
        if cases is None:
            return form
        return min(form, self.tidy_part(cases, signs), key=size)

    def _lifted(self, expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
        try:
            return self._sign_tests.run(lambda: lift_cases(expr, signs, self.tidy_part))
        except OutOfWork:
            return expr

    def _by_algebra(self, expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
        if signs not in self._searches:
            self._searches[signs] = FormSearch(signs, self._with_phi, self._effort)
        try:
            with uncounted():
                return self._searches[signs].shortest(expr)
        except (LimitError, ZeroDivisionError):  # it holds a huge number, or it has no value
            return expr

    def _by_rule(self, node: sp.Expr, signs: KnownSigns) -> sp.Expr:
        rule = next(rule for kind, rule in RULES.items() if isinstance(node, kind))
        try:
            return self._sign_tests.run(lambda: rule(node, signs, self.tidy_part))
        except OutOfWork:
            if isinstance(node, sp.Piecewise):
                return with_values_tidied(node, signs, self.tidy_part)
            return node

    def _by_rules(self, expr: sp.Basic, signs: KnownSigns) -> sp.Basic:
        """With its rule applied to each outermost node that has one."""
        if isinstance(expr, tuple(RULES)):
            return self._by_rule(expr, signs)
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or is_function(expr)):
            return expr
        if expr.is_Add and expr.has(sp.Sum):
            joined = join_sums(expr)
            if joined is not expr:
                return self._by_rules(joined, signs)
        args = tuple(self._by_rules(arg, signs) for arg in expr.args)
        form = expr if args == expr.args else expr.func(*args)
        if expr.is_Add and expr.has(sp.Integral):
            merged = with_integrals_merged(expr)
            if merged is not expr:
                return min(form, self._by_rules(merged, signs), key=size)
        return form
