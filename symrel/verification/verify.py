"""Deciding whether a claim equals a formula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.names import SymbolTable, fresh_names, ordered
from symrel.algebra.printing import briefly
from symrel.algebra.sums import put, written_out
from symrel.algebra.values import exact
from symrel.core.deadline import OutOfTime, deep, within
from symrel.core.errors import LimitError, suggestion
from symrel.core.limits import limits
from symrel.formula.source import Source
from symrel.readers.text import read_formula
from symrel.verification.conventions import under_either_convention
from symrel.verification.inquiry import Inquiry
from symrel.verification.verdict import Verdict


def _expr_of(source: Source) -> sp.Expr | None:
    try:
        return source.expr
    except LimitError:
        return None


def _apart(expr: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    """The expression with no bound variable named as a parameter, whose sign it would otherwise be given."""
    taken = {*symbols, *expr.free_symbols}
    names = {symbol.name for symbol in taken}

    def renamed(node: Any) -> sp.Expr:
        function, ranges = node.function, list[Any]()
        for old, *ends in node.limits:
            is_taken = old.name in names and ends
            (new,) = fresh_names(old.name, 1, taken | expr.atoms(sp.Symbol)) if is_taken else (old,)
            function = function.xreplace({old: new})
            ranges = [*(limit.xreplace({old: new}) for limit in ranges), sp.Tuple(new, *ends)]
        return node.func(function, *ranges)

    def clashes(node: sp.Basic) -> bool:
        return isinstance(node, sp.Integral | sp.Sum | sp.Product) and any(v.name in names for v in node.variables)

    return expr.replace(clashes, renamed) if expr.has(sp.Integral, sp.Sum, sp.Product) else expr


def _constants_hint(claim: sp.Expr, symbols: Sequence[sp.Symbol]) -> str:
    """A hint if the claim has a constant where the model has a symbol of that name."""
    unused = {symbol.name for symbol in symbols} - {symbol.name for symbol in claim.free_symbols}
    for name, spelt, constants in (("e", "e", (sp.E, sp.exp)), ("pi", r"\pi", (sp.pi,))):
        if name in unused and claim.has(*constants):
            return rf"In LaTeX, {spelt} is the constant. For the model's symbol, write \mathit{{{spelt}}} or rename it."
    return ""


def matched(claim: Any, symbols: Sequence[sp.Symbol], functions: Sequence[str] = ()) -> tuple[sp.Expr, Verdict]:
    """The claim as an expression in the model's own symbols, and an undecided verdict that lists any others."""
    if isinstance(claim, str):
        claim = read_formula(claim, [symbol.name for symbol in symbols], functions)
    claim = claim.rhs if isinstance(claim, sp.Eq) else claim.expr if isinstance(claim, Source) else claim
    expr, table = (written_out(exact(claim, "The claim") if claim is not sp.oo else claim), SymbolTable(symbols))
    expr = _apart(expr, symbols)
    found = {symbol: table.find(symbol) for symbol in expr.free_symbols}
    expr = expr.subs({old: new for old, new in found.items() if new not in (None, old)}, simultaneous=True)
    unknown = ordered(symbol for symbol, own in found.items() if own is None)
    warning = ""
    if unknown:
        hint = suggestion(unknown[0].name, [symbol.name for symbol in symbols])
        hint = "For the exponential function, write exp(...)." if unknown[0].name in "eE" else hint
        names = ", ".join(map(str, unknown[:10]))
        warning = f"The claim has {names}, which the model lacks; that is often a typing slip. {hint}".strip()
    warning = f"{warning} {_constants_hint(expr, symbols)}".strip()
    return expr, Verdict("undecided", "", expr, unknown_symbols=unknown, warning=warning)


def judged(source: Source, claim: sp.Expr, blank: Verdict, seconds: float, other: Source | None = None) -> Verdict:
    """The verdict on a claim in the source's own symbols. `other` is the formula that the claim came from, if any."""
    domain = source.domain
    if other is not None:  # it is compared only where it is defined too
        table = SymbolTable(source.symbols)
        domain |= other.domain.subs({s: found for s in other.symbols if (found := table.find(s)) is not None})
    nothing = "no proof and no counterexample was found"
    inquiry = Inquiry(source, _expr_of(source), claim, domain, replace(blank, reason=nothing))
    if other is not None and claim.has(sp.Integral) and set(other.symbols) <= set(source.symbols):
        inquiry.sides[1] = other
    try:
        within(seconds, inquiry.run)
    except OutOfTime:
        if inquiry.verdict.status == "agrees":
            return replace(inquiry.verdict, reason=f"{inquiry.verdict.reason}; then {seconds:g} s had passed")
        if inquiry.verdict.status == "undecided" and not inquiry.suspected:
            return replace(inquiry.verdict, reason=f"{nothing} within {seconds:g} s")
    return inquiry.verdict


def verify(
    source: Source,
    claim: Any,
    seconds: float | None = None,
    latex: bool = False,
    at: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Verdict:
    """The verdict on a claim, with the values `at` put into both sides.

    The time limit covers the comparison, but not the derivation of the formula.
    """
    with deep("The claim"):
        special = source.subs(at) if at else source
        calls = (_expr_of(special) or sp.S.Zero).atoms(AppliedUndef)
        functions = [str(function) for function in (*source.cdfs, *(call.func for call in calls))]
        if latex:
            from symrel.readers.latex import read_latex

            claim = read_latex(claim)
        stated, blank = matched(claim, source.symbols, functions)
        blank = replace(blank, reading=briefly(stated)) if latex else blank
        stated = written_out(put(stated, at)) if at else stated
        blank = replace(blank, claim=stated)
        allowed = limits.verification_seconds if seconds is None else seconds
        other = claim if isinstance(claim, Source) and not at else None
        whole = [symbol for symbol in special.symbols if special.domain.bounds(symbol).integer]
        return under_either_convention(
            stated, whole, lambda meant, share: judged(special, meant, blank, share, other), allowed
        )
