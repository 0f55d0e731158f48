"""Claims about an estimator. A paper writes one in the values of its samples, and symrel in sums, such as T_a."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.field import TooLarge
from symrel.algebra.names import SymbolTable, ordered
from symrel.algebra.points import Point
from symrel.algebra.printing import short_text
from symrel.algebra.prose import assignments, compared, joined, prose
from symrel.algebra.sample_sums import SampleSums
from symrel.algebra.sums import safe_subs, written_out
from symrel.core.deadline import OutOfTime
from symrel.core.errors import LimitError, SymrelError
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.verification.claims import expanded
from symrel.verification.counterexamples.comparison import lacks_value
from symrel.verification.in_data.reading import in_own_symbols, statement_of
from symrel.verification.proofs.data_sums import DataSums
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

#: The verdict on a claim in the sums, under some further conditions.
Judge = Callable[[object, Sequence[sp.Rel]], Verdict]
#: A claim may lack a value at so many of the least sizes.
_SIZES_WITHOUT_VALUE = 3
_NAME_THE_LETTERS = "Y is taken for the strengths and X for the stresses; name the letters under samples"


class OtherUseOfData(SymrelError):
    """The claim is not seen to be a function of the estimator's sums."""


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: node.is_Add and node.has(Datum), lambda node: sp.expand_mul(node, deep=False))


def _in_sums(claim: sp.Expr, sums: SampleSums, source: Source) -> sp.Expr:
    """By linearity each definition is a combination of basic sums. It is solved for one, and the others must cancel."""
    linear = DataSums(Domain(sums.conditions, columns=sums.columns), source.cdfs)

    def is_over_data(node: sp.Basic) -> bool:
        return isinstance(node, sp.Sum) and any(value.has(*node.variables) for value in node.atoms(Datum))

    def in_basic_sums(expr: sp.Expr) -> sp.Expr:
        return expr.replace(is_over_data, lambda total: written_out(linear.reduced(total)))

    solved: dict[sp.Expr, sp.Expr] = {}
    for total, definition in sums.definitions:
        combination = _multiplied_out(in_basic_sums(definition).xreplace(solved))
        terms = [term for term in combination.as_ordered_terms() if term.has(Datum)]
        if terms:
            _, basic = max(terms, key=lambda term: term.has(sp.Sum)).as_independent(Datum, as_Add=False)
            rest = combination.xreplace({basic: sp.S.Zero})
            value = (total - rest) / (combination.xreplace({basic: sp.S.One}) - rest)
            solved = {old: new.xreplace({basic: value}) for old, new in solved.items()} | {basic: value}
    result = _multiplied_out(in_basic_sums(claim).xreplace(solved))
    if result.has(Datum):  # as 1/x^k, where the last record gives x^k
        return result.subs(solved)
    return result


def is_in_other_terms(claim: sp.Expr, sums: SampleSums) -> bool:
    """Whether it has values of the data, or estimates of parameters."""
    return claim.has(Datum) or any(map(SymbolTable(sums.estimates).find, claim.free_symbols))


def in_sums(statement: Statement, source: Source) -> Statement:
    """With those of its readings that are functions of the sums. Where letters are in doubt, the first must be one."""
    sums = source.sums
    assert sums is not None
    hats, readings = SymbolTable(sums.estimates), []
    for expr in (statement.expr, *statement.rivals):
        claim = expanded(replace(statement, expr=expr))
        claim = safe_subs(claim, {s: sums.estimates[hat] for s in claim.free_symbols if (hat := hats.find(s))})
        with suppress(TooLarge):
            claim = _in_sums(in_own_symbols(claim, source), sums, source)
        if not claim.has(Datum):
            readings.append(claim)
        elif sums.may_be_exchanged and not readings:
            break
    if readings:
        first, *rivals = dict.fromkeys(readings)
        return replace(statement, expr=first, definitions=(), rivals=tuple(rivals))
    known = joined((prose("{} = {}", *pair) for pair in sums.definitions), "; ")
    cause = prose("it reads the data otherwise than through the estimator's sums, {}", known)
    if sums.may_be_exchanged:
        cause = prose("{}; {}", cause, _NAME_THE_LETTERS)
    raise OtherUseOfData(cause)


def _lacks_value(refuted: Verdict) -> bool:
    """At its counterexample. A factor that is 0 there may have hidden an integral that diverges."""
    if refuted.claimed is None or refuted.claimed.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return True
    assert refuted.claim is not None
    point = {key: value for key, value in (refuted.counterexample or {}).items() if isinstance(key, sp.Symbol)}
    integrals = [each for each in refuted.claim.atoms(sp.Integral) if each.free_symbols <= point.keys()]
    try:
        return any(lacks_value(safe_subs(integral, point), {}) for integral in integrals)
    except OutOfTime:
        return True


def _from_sizes(claim: object, judge: Judge, least: Point) -> Verdict | None:
    """The verdict from these sizes on. None if the caller's own assumptions leave no such sizes."""
    try:
        return judge(claim, list(itertools.starmap(sp.Ge, least.items())))
    except LimitError:
        raise
    except SymrelError:
        return None


def _beyond_least_sizes(claim: object, judge: Judge, domain: Domain) -> Verdict:
    """Authors take it for granted that a sample is large enough for their formula to have a value."""
    first = verdict = judge(claim, ())
    raised: Point = {}
    for _ in range(_SIZES_WITHOUT_VALUE):
        if verdict.status != "refuted":
            break
        point, lacks = verdict.counterexample or {}, _lacks_value(verdict)
        sizes = [symbol for symbol in ordered(domain.symbols) if symbol in point and domain.bounds(symbol).integer]
        least = [size for size in sizes if point[size] == raised.get(size, domain.bounds(size).low)]
        if not least:
            break
        for chosen in dict.fromkeys([*itertools.combinations(least, 1), tuple(least)]):
            larger = raised | {size: point[size] + 1 for size in chosen}
            narrower = _from_sizes(claim, judge, larger)
            if narrower is None:
                continue
            where = joined(assignments({size: point[size] for size in chosen}), " or ")
            bound = joined(filter(None, [*(compared(s, ">=", larger[s]) for s in larger), narrower.bound]), " and ")
            if narrower and not lacks:
                return replace(verdict, reason=prose("{}; it holds for {}", verdict.reason, bound))
            if lacks and narrower.status != "refuted":
                reason = prose("{}; it has no value at {}", narrower.reason, where)
                return replace(narrower, bound=bound, reason=reason)
            if lacks and not _lacks_value(narrower):
                return narrower
        if narrower is None or not lacks:
            break
        raised, verdict = larger, narrower
    return first


def _under_each_reading(statement: Statement, source: Source, judge: Judge) -> Verdict:
    """It is refuted only if all its readings are. With its letters exchanged it is not proved either."""
    assert source.sums is not None
    verdict = _beyond_least_sizes(replace(statement, rivals=(), doubts=()), judge, source.domain)
    if verdict:
        return verdict
    doubts = list(statement.doubts)
    for rival in statement.rivals:
        other = _beyond_least_sizes(replace(statement, expr=rival, rivals=(), doubts=()), judge, source.domain)
        if other and not source.sums.may_be_exchanged:
            return other
        if other:
            doubts.insert(0, f"it holds in another reading, as with X and Y exchanged: {_NAME_THE_LETTERS}")
        elif other.status != "refuted":
            doubts.append("it can be read in several ways")
    if verdict.status == "refuted" and doubts:
        reason = prose("the claim fails as it was read, but {}", doubts[0])
        return Verdict("undecided", reason, verdict.claim, origin=verdict.origin, at=verdict.at)
    return verdict


def _is_off_the_support(refuted: Verdict, source: Source) -> bool:
    """Whether a claim without cases fails at a point where its author takes the law not to be."""
    estimator = Description.of(source.description).estimator
    if estimator is None or refuted.claim is None or refuted.claim.has(sp.Piecewise):
        return False
    point = {key: value for key, value in (refuted.counterexample or {}).items() if key not in refuted.at}
    return any(relation.xreplace(point) == sp.false for relation in estimator.support)


def on_the_support(source: Source, judge: Callable[[Sequence[sp.Rel]], Verdict]) -> Verdict:
    """`judge` takes further conditions. A claim that fails off the support of its law is judged again on it."""
    verdict, estimator = judge(()), Description.of(source.description).estimator
    if estimator is None or verdict.status != "refuted" or not _is_off_the_support(verdict, source):
        return verdict
    try:
        narrower = judge(estimator.support)
    except LimitError:
        raise
    except SymrelError:  # the assumptions lie outside the support
        return verdict
    return replace(narrower, reason=prose("{}; the claim is taken on the support of the law", narrower.reason))


def with_left_side(verdict: Verdict, source: Source, claim: object, at: Mapping[Any, object]) -> Verdict:
    """The verdict on the right side stands only as far as the left side names the estimator."""
    about = Description.of(source.description)
    if about.estimator is None or not isinstance(claim, str) or "=" not in claim:
        return verdict
    from symrel.readers.latex.source import left_side_of

    left, _ = left_side_of(claim)
    if not left:
        return verdict
    fault, doubt = about.estimator.objections(left, {**about.values, **at})
    if fault:
        return Verdict("undecided", f"the claim is of {left}, but {fault}", verdict.claim)
    if doubt and verdict.status == "refuted":
        reason = f"the claim fails as it was read, but it is of {left}, and {doubt}"
        return Verdict("undecided", reason, verdict.claim, at=verdict.at)
    return verdict


def verify_estimator(
    source: Source, claim: object, latex: bool, judge: Callable[[object, bool, Sequence[sp.Rel]], Verdict]
) -> Verdict:
    """`judge` takes a claim in the sums, whether it is LaTeX, and further conditions."""
    assert source.sums is not None

    def judged(meant: object, conditions: Sequence[sp.Rel]) -> Verdict:
        return judge(meant, latex and isinstance(meant, str), conditions)

    try:
        statement = statement_of(claim, source, latex)
    except SymrelError as error:
        with suppress(SymrelError):
            return _beyond_least_sizes(claim, judged, source.domain)
        raise error from None
    if not is_in_other_terms(expanded(statement), source.sums):
        if isinstance(claim, Statement):
            return _under_each_reading(claim, source, judged)
        return _beyond_least_sizes(claim, judged, source.domain)
    try:
        statement = in_sums(statement, source)
    except OtherUseOfData as error:
        return Verdict("undecided", error.args[0], expanded(statement))
    verdict = _under_each_reading(statement, source, judged)
    return replace(verdict, reading=short_text(statement.expr))
