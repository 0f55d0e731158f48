"""A claim, in the model's own symbols."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical, fresh_names, ordered
from symrel.algebra.prose import joined, prose
from symrel.algebra.sums import written_out
from symrel.algebra.values import exact
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import suggestion
from symrel.core.limits import limits
from symrel.program.sources.source import Source
from symrel.readers.text import read_formula
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict


def with_bound_variables_renamed(expr: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    """The expression with no bound variable named as a parameter, whose sign it would otherwise be given."""
    taken = {*symbols, *expr.free_symbols}
    names = {symbol.name for symbol in taken}

    def renamed(node: sp.Integral | sp.Sum | sp.Product) -> sp.Expr:
        function = node.function
        ranges: list[sp.Tuple] = []
        for old, *ends in node.limits:
            new = old
            if old.name in names and ends:
                (new,) = fresh_names(old.name, 1, taken | expr.atoms(sp.Symbol))
            function = function.xreplace({old: new})
            ranges = [*(limit.xreplace({old: new}) for limit in ranges), sp.Tuple(new, *ends)]
        return node.func(function, *ranges)

    def clashes(node: sp.Basic) -> bool:
        return isinstance(node, sp.Integral | sp.Sum | sp.Product) and any(v.name in names for v in node.variables)

    if not expr.has(sp.Integral, sp.Sum, sp.Product):
        return expr
    return expr.replace(clashes, renamed)


def _constants_hint(claim: sp.Expr, symbols: Sequence[sp.Symbol]) -> str:
    """A hint if the claim has a constant where the model has a symbol of that name."""
    unused = {symbol.name for symbol in symbols} - {symbol.name for symbol in claim.free_symbols}
    for name, spelt, constants in (("e", "e", (sp.E, sp.exp)), ("pi", r"\pi", (sp.pi,))):
        if name in unused and claim.has(*constants):
            return rf"In LaTeX, {spelt} is the constant. For the model's symbol, write \mathit{{{spelt}}} or rename it."
    return ""


def expanded(statement: Statement) -> sp.Expr:
    """The expression that a statement stands for, within the limit on reading."""
    try:
        return within(limits.reading_seconds, statement.expanded)
    except OutOfTime:
        raise limits.exceeded("reading_seconds", "The claim's definitions take too long to work out") from None


def as_claim(claim: object) -> sp.Expr:
    """An equation's right side, a formula's expression, or an exact value."""
    if isinstance(claim, sp.Eq):
        claim = claim.rhs
    elif isinstance(claim, Source):
        claim = claim.expr
    if claim is sp.oo:
        return claim
    return exact(claim, "The claim")


def match_symbols(
    claim: object,
    symbols: Sequence[sp.Symbol],
    functions: Sequence[str] = (),
    printed: Mapping[sp.Symbol, sp.Symbol] | None = None,
) -> tuple[sp.Expr, Verdict]:
    """The claim as an expression in the model's own symbols, and an undecided verdict that lists any others."""
    if isinstance(claim, str):
        claim = read_formula(claim, [symbol.name for symbol in symbols], functions)
    expr, table = written_out(as_claim(claim)), SymbolTable(symbols, printed)
    expr = with_bound_variables_renamed(expr, symbols)
    own_symbols = {symbol: table.find(symbol) for symbol in expr.free_symbols}
    expr = expr.subs({old: new for old, new in own_symbols.items() if new not in (None, old)}, simultaneous=True)
    unknown = ordered(symbol for symbol, own in own_symbols.items() if own is None)
    warning = ""
    if unknown:
        hint = suggestion(unknown[0].name, [symbol.name for symbol in symbols])
        if unknown[0].name in "eE":
            hint = "For the exponential function, write exp(...)."
        warning = prose("The claim has {}, which the model lacks; that is often a typing slip.", joined(unknown[:10]))
        warning = joined(filter(None, [warning, hint]), " ")
    warning = joined(filter(None, [warning, _constants_hint(expr, symbols)]), " ")
    return expr, Verdict("undecided", "", expr, unknown_symbols=unknown, warning=warning)


def size_like(claim: sp.Expr, symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """Those among the symbols that look like sizes, by their names or by where they stand."""
    limits = [limit[1:] for part in claim.atoms(sp.Sum, sp.Product) for limit in part.limits]
    counting = sp.Tuple(*limits, *claim.atoms(sp.binomial, sp.factorial)).free_symbols
    exponents = sp.Tuple(*(power.exp for power in claim.atoms(sp.Pow))).free_symbols

    def is_named_so(symbol: sp.Symbol) -> bool:
        letters = "nkNKcsmr" if symbol in exponents else "nkN"
        return bool(re.fullmatch(f"[{letters}][0-9]?", canonical(symbol.name)))

    return [symbol for symbol in symbols if symbol in counting or is_named_so(symbol)]
