"""Claims about unspecified cdfs: what authors write for them, and definite ones that may refute a claim."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.names import constant_dummy
from symrel.algebra.special_functions import Root
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source

_X, _T = sp.Symbol("x"), constant_dummy("t")
Cdfs = Mapping[UndefinedFunction, tuple[sp.Expr, sp.Expr]]


def baseline_functions(cdfs: Cdfs, symbols: Iterable[sp.Symbol]) -> dict[str, sp.Lambda]:
    """For each unspecified cdf G: its survival function Gbar, its inverse Ginv, and its density G' or, if free, g."""
    taken = {*map(str, symbols), *map(str, cdfs)}
    functions = {}
    for cdf, support in cdfs.items():
        letter, mark, subscript = str(cdf).partition("_")
        density = sp.Lambda(_X, cdf(_X).diff(_X))
        functions[f"{letter}bar{mark}{subscript}"] = sp.Lambda(_X, 1 - cdf(_X))
        functions[f"{cdf}inv"] = sp.Lambda(_X, Root(sp.Lambda(_T, cdf(_T) - _X), *support))
        functions[f"{letter}'{mark}{subscript}"] = density
        if str(cdf).lower() not in taken:
            functions[str(cdf).lower()] = density
    return functions


def customary_functions(source: Source) -> dict[str, sp.Lambda]:
    """Those of its unspecified cdfs. In a mean under one law, psi is the digamma function too."""
    functions = baseline_functions(source.cdfs, source.symbols)
    known = Description.of(source.description).known_as
    if known and known.is_a_mean:
        for name in sorted({"psi", "Psi"} - set(map(str, source.symbols))):
            functions |= {name + "'" * order: sp.Lambda(_X, sp.polygamma(order, _X)) for order in range(3)}
    return functions


def with_functions(expr: sp.Expr, functions: Mapping[str, sp.Lambda]) -> sp.Expr:
    """The expression with what these names stand for."""

    def is_named(node: sp.Basic) -> bool:
        return isinstance(node, AppliedUndef) and str(node.func) in functions and len(node.args) == 1

    if not functions:
        return expr
    return expr.replace(is_named, lambda call: functions[str(call.func)].expr.subs(_X, call.args[0]))


def with_meanings(expr: sp.Expr, source: Source) -> sp.Expr:
    """The same for the customary functions of a formula."""
    return with_functions(expr, customary_functions(source))


def example_cdf(low: sp.Expr, high: sp.Expr, power: int = 1) -> sp.Lambda:
    """A definite cdf on a support, with light tails. There is another for each power."""
    if low.is_infinite:
        return sp.Lambda(_X, (1 + sp.exp(-_X)) ** -power)
    if high.is_infinite:
        return sp.Lambda(_X, (1 - sp.exp(low - _X)) ** power)
    return sp.Lambda(_X, ((_X - low) / (high - low)) ** power)


def with_laws(expr: sp.Expr, laws: Mapping[UndefinedFunction, sp.Lambda]) -> sp.Expr:
    """The expression with definite cdfs for the unspecified ones."""
    for function, cdf in laws.items():
        expr = expr.replace(function, cdf)
    return expr.replace(lambda node: isinstance(node, sp.Subs | sp.Derivative), lambda node: node.doit())
