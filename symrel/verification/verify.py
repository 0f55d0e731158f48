"""Deciding whether a claim equals a formula."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.core.deadline import OutOfTime, deep, within
from symrel.core.domain import Domain
from symrel.core.errors import LimitError, suggestion
from symrel.core.limits import limits
from symrel.core.names import SymbolTable, fresh_names, ordered
from symrel.core.points import Point, scattered_points, simple_points
from symrel.core.sums import written_out
from symrel.core.values import exact
from symrel.program.source import Source
from symrel.readers.text import read_formula
from symrel.verification.comparison import Comparison, as_source, compare, with_power_laws
from symrel.verification.identity import forms, residual
from symrel.verification.regions import regions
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
    return expr, Verdict("undecided", "", expr, unknown_symbols=unknown, warning=warning)


def differing_terms(formula: sp.Expr, claim: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """The terms whose coefficients differ, if the two sides have the same shape and few do."""

    def terms(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        if expr.is_polynomial():
            return dict(sp.expand(expr).as_coefficients_dict())
        found: dict[sp.Expr, sp.Expr] = {}
        pending = list(sp.Add.make_args(expr))
        while pending:
            factors = sp.Mul.make_args(term := pending.pop())
            if inner := next((factor for factor in factors if factor.is_Add), None):
                pending += [sp.Mul(*(f for f in factors if f is not inner), part) for part in inner.args]
            else:
                coefficient, rest = term.as_coeff_Mul()
                found[rest] = found.get(rest, 0) + coefficient
        return found

    if any(power.base.is_Add and power.exp.is_Integer and power.exp > 1000 for power in claim.atoms(sp.Pow)):
        return ()  # too long to expand
    right, wrong = terms(formula), terms(claim)
    rows = [
        (t, *(sp.S(side.get(t, 0)) for side in (right, wrong)))
        for t in sorted({*right, *wrong}, key=sp.default_sort_key)
    ]
    different = tuple(row for row in rows if row[1] != row[2])
    alike = right.keys() & wrong.keys() and (formula.is_polynomial() == claim.is_polynomial())
    return different if alike and len(different) <= 8 else ()


class _Inquiry:
    """One claim's examination. `verdict` always holds what is known so far, in case time runs out."""

    def __init__(self, source: Source, expr: sp.Expr | None, claim: sp.Expr, domain: Domain, blank: Verdict) -> None:
        self.expr, self.claim, self.domain, self.verdict = expr, claim, domain, blank
        self.symbols = ordered({*source.symbols, *claim.free_symbols})
        # A closed form is bounded rigorously at less cost than the quadrature that its program may use.
        is_closed = expr is not None and not expr.has(sp.Integral, sp.Sum) and len(expr.args) < 300
        self.sides = [as_source(expr) if is_closed else source, as_source(claim)]
        self.gap = None if expr is None or len(expr.args) >= 300 else as_source(expr - claim)
        self.cdfs = source.cdfs
        self.laws: dict[Any, sp.Expr] = {}
        self.agreed: list[int] = []
        self.suspected = False
        self._has_gaps = any(cases.args[-1][1] != sp.true for cases in claim.atoms(sp.Piecewise))

    def refutes(self, points: Iterator[Point], most: int) -> bool:
        for point in itertools.islice(points, most):
            found = compare(self.sides[0], self.sides[1], self.gap, point)
            if found.outcome == "differ":
                self._record(found, "refuted", f"the two sides differ, by {found.method}", point | self.laws)
                return True
            if found.outcome == "suspect" and not self.suspected:
                self.suspected = True
                reason = (
                    f"the claim is probably wrong: at {point} the values seem to be {found.derived} and "
                    f"{found.claimed}, but the error of one of them could only be estimated"
                )
                self.verdict = replace(self.verdict, status="undecided", reason=reason)
            if found.outcome == "missing" and not self.suspected and self._has_gaps:
                self.suspected = True
                self.verdict = replace(self.verdict, status="undecided", reason=f"the claim has no value at {point}")
            if found.outcome == "same" and not self.suspected:
                self.agreed.append(found.digits)
                if len(self.agreed) >= (5 if self.symbols else 1) and not self.laws:
                    count = f"{len(self.agreed)} point{'s' * (len(self.agreed) > 1)}"
                    reason = f"no proof was found, but the two sides agree to {min(self.agreed)} digits at {count}"
                    self.verdict = replace(self.verdict, status="agrees", reason=reason)
        return False

    def _record(self, found: Comparison, status: Any, reason: str, point: dict[Any, sp.Expr]) -> None:
        self.verdict = replace(
            self.verdict,
            status=status,
            reason=reason,
            counterexample=point,
            derived=found.derived,
            claimed=found.claimed,
        )
        if self.expr is not None and len(self.expr.args) < 300:
            self.verdict = replace(self.verdict, differences=differing_terms(self.expr, self.claim))

    def proves(self, expr: sp.Expr) -> bool:
        """Try an exact argument on each region. A region that resists is searched for a counterexample."""
        inside = self.domain.stand_ins(self.symbols)
        back = {dummy: symbol for symbol, dummy in inside.items()}
        arguments, count, resisting = list[str](), 0, False
        for region in regions(expr - self.claim, self.domain, self.symbols):
            count += 1
            for form, argument in forms(region.expr.xreplace(inside), self.cdfs):
                rest = None if form.has(sp.nan, sp.zoo, sp.AccumBounds) else residual(form)
                if rest == 0:
                    arguments.append(argument)
                    break
                if rest is not None and region.point is None and not rest.has(sp.I, sp.Integral):
                    self.gap = as_source(rest.xreplace(back))
            else:
                resisting = True
                if region.point is not None and self.refutes(self._near(region.point), 4):
                    return True
        if resisting or not count:
            return False
        where = f", on each of the {count} regions that the branches divide the domain into" if count > 1 else ""
        self.verdict = replace(self.verdict, status="proved", reason=max(arguments, key=len) + where)
        return True

    def _near(self, point: Point) -> Iterator[Point]:
        """The point, then some beside it, in case the two sides only touch there."""
        shifts = [sp.Rational(1, 7), sp.Rational(1, 10**6), sp.Rational(1, 10**60)]
        moved = [{s: v * (1 + shift / (i + 1)) for i, (s, v) in enumerate(point.items())} for shift in shifts]
        return (own for own in (point, *moved) if self.domain.contains(own))

    def _ends(self) -> Iterator[Point]:
        middle = next(simple_points(self.domain, self.symbols), None)
        for symbol in self.symbols if middle else ():
            bounds = self.domain.bounds(symbol)
            candidates = ((middle or {}) | {symbol: end} for end in (bounds.low, bounds.high) if end.is_finite)
            yield from filter(self.domain.contains, candidates)

    def run(self) -> None:
        simple = simple_points(self.domain, self.symbols)
        is_slow = self.claim.has(sp.Integral) or (self.expr is not None and self.expr.has(sp.Integral))
        # A cheap point first, since cancelling a large false claim costs far more than refuting it.
        if not is_slow and self.refutes(simple, 2):
            return
        if self.expr is not None and self.proves(self.expr):
            return
        if self.cdfs and self.expr is not None and (instance := with_power_laws(self.expr, self.claim, self.cdfs)):
            self.laws, self.sides, self.gap = instance[0], [*map(as_source, instance[1:])], None
        searches = [(simple, 4 if is_slow else 40), (self._ends(), 2 if is_slow else 20)]
        searches += [
            (scattered_points(self.domain, self.symbols, spread), 4 if is_slow else 12)
            for spread in (1, 3, 9, 40)[: 1 if is_slow else 4]
        ]
        any(self.refutes(points, most) for points, most in searches)


def verify(source: Source, claim: Any, seconds: float | None = None) -> Verdict:
    """The verdict on a claim. The time limit covers the comparison, but not the derivation of the formula."""
    with deep("The claim"):
        expr = _expr_of(source)
        functions = [str(f) for f in (*source.cdfs, *(call.func for call in (expr or sp.S.Zero).atoms(AppliedUndef)))]
        stated, blank = matched(claim, source.symbols, functions)
        domain = source.domain
        if isinstance(claim, Source):  # another formula is compared only where it is defined too
            table = SymbolTable(source.symbols)
            domain |= claim.domain.subs({s: own for s in claim.symbols if (own := table.find(s)) is not None})
        inquiry = _Inquiry(
            source, expr, stated, domain, replace(blank, reason="no proof and no counterexample was found")
        )
        if isinstance(claim, Source) and stated.has(sp.Integral) and set(claim.symbols) <= set(source.symbols):
            inquiry.sides[1] = claim
        seconds = limits.verification_seconds if seconds is None else seconds
        try:
            within(seconds, inquiry.run)
        except OutOfTime:
            if inquiry.verdict.status == "undecided" and not inquiry.suspected:
                return replace(inquiry.verdict, reason=f"no proof and no counterexample was found within {seconds:g} s")
        return inquiry.verdict
