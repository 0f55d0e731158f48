"""Deciding whether a claim equals a formula."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias, cast

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import SymbolTable
from symrel.algebra.numerals import GivenValues, Numerals, numerals_in
from symrel.algebra.printing import short_text
from symrel.algebra.prose import Prose, assignments, joined, listed, prose
from symrel.algebra.safe import binomials_held, binomials_released
from symrel.algebra.subscripts import Subscripted
from symrel.algebra.sums import safe_subs, written_out
from symrel.core.caching import cached_property
from symrel.core.deadline import OutOfTime, deep_stack, within
from symrel.core.errors import LimitError, SymrelError, short_repr
from symrel.core.limits import limits
from symrel.program.sources.description import Description
from symrel.program.sources.shown_steps import typed_form, typed_prose
from symrel.program.sources.source import Source
from symrel.readers.building import as_written, rounded_fractions
from symrel.readers.text import as_expression, read_formula, values_of
from symrel.verification.all_sizes import verify_for_all_sizes
from symrel.verification.assumptions import Assumptions, Conditions
from symrel.verification.budgets import VerdictBudget
from symrel.verification.claims import as_claim, expanded, match_symbols, size_like
from symrel.verification.counterexamples.comparison import refuse_towers
from symrel.verification.counterexamples.ranges import RESTRICTED, checked_for_ranges, with_margins
from symrel.verification.fixed_size import FixedSizeVerifier
from symrel.verification.integral_ends import verdict_by_ends
from symrel.verification.proofs.conventions import under_either_convention
from symrel.verification.proofs.goals import FixedGoal, expr_of
from symrel.verification.sizes import narrowing
from symrel.verification.statement import Statement
from symrel.verification.unspecified import customary_functions, with_meanings
from symrel.verification.verdict import Mend, Verdict

#: Values by symbol or by name, as a user gives them.
Values: TypeAlias = Mapping[Any, object]


def _with_open_sizes(blank: Verdict, sizes: list[sp.Symbol]) -> Verdict:
    """A general formula is no claim about one system, so it has no counterexample there."""
    names, example = ", ".join(map(str, sizes)), ", ".join(f"{size}: ..." for size in sizes)
    hint = (
        f"The claim has {names}, which the model lacks and which may be sizes. To check it for all sizes, give the "
        f"system symbols, as in k_out_of_n(k, n, 'G'). For this system alone, give their values: at={{{example}}}."
    )
    return replace(blank, reason=f"the claim leaves {names} open, but the model does not", warning=hint)


def _with_other_letters(blank: Verdict, estimator: Source) -> Verdict:
    """Every author has names of their own for the samples and their sums."""
    assert estimator.sums is not None
    unknown = listed([sp.Symbol(symbol.name.removesuffix("_")) for symbol in blank.unknown_symbols[:10]])
    values = [Datum(column.symbol, *sp.symbols("i j")[: len(column.shape)]) for column in estimator.sums.columns]
    own = listed([*estimator.symbols, *values])
    reason = prose("the claim has {}, which the estimator lacks; its letters are {}", unknown, own)
    return replace(blank, reason=reason, warning="")


def _of_the_claim(at: Values, table: SymbolTable) -> dict[sp.Symbol, sp.Expr]:
    """The values for symbols that the claim alone has."""
    values = {}
    for key, value in at.items():
        symbol = table.find(key)
        if symbol:
            values[symbol] = as_expression(value, f"The value of {symbol}")
    return values


def function_names(source: Source) -> list[str]:
    """The undefined functions that a claim about this formula may name."""
    calls = (expr_of(source) or sp.S.Zero).atoms(AppliedUndef)
    return [*map(str, (*source.cdfs, *(call.func for call in calls))), *customary_functions(source)]


def _undefined(source: Source) -> dict[str, sp.FunctionClass]:
    """The same for LaTeX, in which a letter before a bracket is otherwise a factor."""
    return {name: sp.Function(name) for name in (*map(str, source.cdfs), *customary_functions(source))}


@dataclass(frozen=True, eq=False)
class _Origin:
    """One call of `verify`. `formula` is the source with the values put in."""

    source: Source
    claim: object
    latex: bool
    options: Mapping[str, Any]
    formula: Source
    assumed: Domain
    #: Those of the model's symbols, and of the claim's own.
    values: Mapping[sp.Symbol, sp.Expr]
    conditions: Sequence[str]
    numerals: Numerals

    @cached_property
    def statement(self) -> Statement:
        return replace(self._as_written(), numerals=self.numerals)

    def _as_written(self) -> Statement:
        if isinstance(self.claim, Statement):
            return self.claim
        if not isinstance(self.claim, str):
            return Statement(as_claim(self.claim))
        from symrel.readers.latex.reader import read_latex

        names, functions = [symbol.name for symbol in self.source.symbols], function_names(self.formula)
        with as_written(), rounded_fractions(numerals_in(self.source.domain, self.options["at"])):
            if self.latex:
                claim = read_latex(self.claim, _undefined(self.formula))
            else:
                claim = read_formula(self.claim, names, functions)
        return Statement(with_meanings(claim, self.formula))

    def mend(self, refuted: Verdict) -> Mend | None:
        from symrel.verification.mends.search import find_mend, witnesses

        points = witnesses(self.formula, self.assumed, self.values, refuted.counterexample or {})
        sizes = Domain(Condition(s, s.name, integer=True) for s in refuted.given if self.values[s].is_Integer)
        symbols = [*self.source.symbols, *refuted.given]
        verify_edited = partial(verify, self.source, **self.options)
        return find_mend(self.statement, symbols, self.source.domain | sizes, points, verify_edited)


def _reading(text: str, stated: sp.Expr, numerals: Numerals, source: Source) -> str:
    """How LaTeX was read, as formula text. Where Phi has become erf, it is read again as it was written."""
    from symrel.readers.latex.reader import read_latex

    if stated.has(sp.erf, sp.erfinv):
        with as_written():
            stated = read_latex(text, _undefined(source))
    return short_text(typed_form(stated, numerals))


def _read(claim: object, source: Source, specialised: Source, latex: bool, at: Values, numerals: Numerals) -> Verdict:
    """An undecided verdict with the claim in the source's symbols. Those that it alone has are given their values."""
    functions = function_names(specialised)
    text = cast(str, claim)
    if isinstance(claim, Statement):
        claim, latex = expanded(claim), False
    elif latex:
        from symrel.readers.latex.reader import check_shapes, read_latex

        claim = read_latex(text, _undefined(specialised))
        check_shapes(text, source.symbols)
    stated, blank = match_symbols(claim, source.symbols, functions, source.printed_names)
    if stated.has(AppliedUndef):
        stated = with_meanings(stated, specialised)
        blank = replace(blank, claim=stated)
    if latex:
        blank = replace(blank, reading=_reading(text, stated, numerals, specialised))
    further = _of_the_claim(at, SymbolTable(blank.unknown_symbols))
    if further:
        _, with_values = match_symbols(safe_subs(stated, further), source.symbols, functions)
        return replace(with_values, reading=blank.reading, given=tuple(further))
    return blank


def _domain_of(other: Source | None, table: SymbolTable) -> Domain:
    """A formula that is the claim is compared only where it is defined too."""
    if other is None:
        return Domain()
    own_symbols = {symbol: table.find(symbol) for symbol in other.symbols}
    return other.domain.subs({symbol: own for symbol, own in own_symbols.items() if own is not None})


def _within_ranges(verdict: Verdict, origin: _Origin, domain: Domain) -> Verdict:
    """A function of its inverse is gone once it is read, so the claim is taken as it was written."""
    claim, source = verdict.claim, origin.source
    if verdict.status == "refuted" or claim is None or isinstance(origin.claim, Source):
        return verdict
    may_have_inverses = isinstance(origin.claim, str) and re.search("Phi|Φ|erf", origin.claim)
    if may_have_inverses or isinstance(origin.claim, Statement) or claim.has(*RESTRICTED):
        marked = with_margins(origin.statement)
        if marked != origin.statement:
            with binomials_held(bool(source.domain.sizes)):
                claim, _ = match_symbols(expanded(marked), source.symbols, printed=source.printed_names)
                claim = written_out(safe_subs(claim, origin.values))
    with suppress(OutOfTime):
        return within(limits.verification_seconds, lambda: checked_for_ranges(verdict, claim, origin.formula, domain))
    return replace(verdict, status="undecided", reason="the check that the claim has a value did not finish")


def _with_customary_conditions(verdict: Verdict, origin: _Origin) -> Verdict:
    """A counterexample may lie where the author took it for granted that no parameter does. The rest is then judged."""
    if verdict.status != "refuted" or origin.options["assuming"]:
        return verdict
    customs = [custom for custom in origin.formula.customary if custom.free_symbols <= set(origin.source.symbols)]
    if not any(safe_subs(custom, verdict.counterexample or {}) == sp.false for custom in customs):
        return verdict
    narrower = verify(origin.source, origin.claim, latex=origin.latex, **{**origin.options, "assuming": customs})
    texts = joined(Assumptions.read(customs, origin.source).texts({}), " and ")
    reason = prose("{}; {} is taken for granted, as is customary", narrower.reason, texts)
    if narrower.status != "refuted":
        reason = prose("{}, and without that the claim is false", reason)
    # A mend is verified with no assumption, so that its own verdict names the custom if it needs it.
    return replace(narrower, reason=reason, origin=replace(cast(_Origin, narrower.origin), options=origin.options))


def _on_usual_range(origin: _Origin, claim: sp.Expr) -> Verdict | None:
    """The verdict where authors state the quantity, as a density on its support; None if it is meant everywhere.

    A claim is meant everywhere if it has a last case for all other points, or if the caller chose the points.
    """
    usual = origin.source.usual_range()
    if usual is None or usual.variables <= origin.values.keys():
        return None
    for cases in claim.atoms(sp.Piecewise):
        if cases.args[-1].cond == sp.true and any(when.has(*usual.variables) for _, when in cases.args):
            return None
    if any(condition.integer and condition.value == usual.point for condition in usual.source.domain.conditions):
        is_meant_elsewhere = any(
            step.has(*usual.variables) for step in claim.atoms(sp.floor) - usual.point.atoms(sp.floor)
        )
    else:
        is_meant_elsewhere = usual.variables <= origin.assumed.symbols
    if is_meant_elsewhere:
        return None
    try:
        verdict = verify(usual.source, origin.claim, latex=origin.latex, **origin.options)
    except LimitError:
        raise
    except SymrelError:  # the assumptions lie outside that range
        return None
    reason = prose("{}; the claim is taken for {}", verdict.reason, usual.words)
    return replace(verdict, reason=reason, scope=prose("{}, for {}", verdict.scope, usual.words))


def verify(
    source: Source,
    claim: object,
    seconds: float | None = None,
    latex: bool = False,
    at: Values | None = None,
    assuming: Conditions = (),
) -> Verdict:
    """The verdict on a claim, with the values `at` put into both sides, and wherever the conditions `assuming` hold.

    The time limit covers the comparison, but not the derivation of the formula.
    """
    if not isinstance(at, Mapping | None):
        raise SymrelError(f"The values are {short_repr(at)}; give a mapping such as {{'theta': 4}}.")
    if isinstance(claim, Mend):
        claim, latex = claim.statement, False
    given = dict(at or {})
    if source.domain.columns or source.is_up_to:
        from symrel.verification.in_data.verify import verify_in_data

        with deep_stack("The claim"), rounded_fractions(numerals_in(source.domain)):
            return verify_in_data(source, claim, seconds, latex, given, assuming)
    if source.sums is None:
        return _verdict(source, claim, seconds, latex, given, assuming)
    from symrel.verification.estimators import on_the_support, verify_estimator, with_left_side

    def judge(support: Sequence[sp.Rel], meant: object, is_latex: bool, sizes: Sequence[sp.Rel]) -> Verdict:
        conditions = [*support, *sizes]
        if not conditions:
            return _verdict(source, meant, seconds, is_latex, given, assuming)
        relations = [*Assumptions.read(assuming, source).relations, *conditions]
        return _verdict(source, meant, seconds, is_latex, given, relations)

    with deep_stack("The claim"), rounded_fractions(numerals_in(source.domain, given)):
        verdict = on_the_support(source, lambda more: verify_estimator(source, claim, latex, partial(judge, more)))
        return with_left_side(verdict, source, claim, given)


def _verdict(
    source: Source, claim: object, seconds: float | None, latex: bool, given: Values, assuming: Conditions
) -> Verdict:
    """On a claim that reads no data."""
    table = SymbolTable(source.symbols)
    about, fault = Description.of(source.description), ""
    if about.known_as and isinstance(claim, str):
        claim, fault = about.known_as.right_side(claim, latex, {**about.values, **given})
    with deep_stack("The claim"), rounded_fractions(numerals_in(source.domain, given)):
        assumptions = Assumptions.read(assuming, source)
        fixed = values_of(table, (pair for pair in given.items() if table.find(pair[0])))
        values = assumptions.with_equalities(fixed)
        specialised = source
        if values:
            specialised = source.subs(GivenValues(values, [given])).with_numerals(numerals_in(given))
        typed = claim.domain if isinstance(claim, Source) else claim
        numerals = numerals_in(source.domain, typed, given, assuming)
        with binomials_held(bool(source.domain.sizes)):
            blank = _read(claim, source, specialised, latex, given, numerals)
            refuse_towers(blank.claim, source.domain)
            stated = blank.claim
            if values:
                stated = written_out(safe_subs(stated, values))
        of_the_claim = SymbolTable(blank.given)
        values_of(table, (pair for pair in given.items() if not of_the_claim.find(pair[0])))  # it refuses strays
        texts = assumptions.texts(fixed)
        own = _of_the_claim(given, of_the_claim)
        conditions = [typed_prose(text, numerals) for text in (*assignments(fixed | own), *texts)]
        scope = Prose("all values of the parameters")
        if conditions:
            scope = prose("{} with {}", scope, joined(conditions, " and "))
        assumed = assumptions.domain(specialised, values)
        options = {"seconds": seconds, "at": given, "assuming": assumptions.relations}
        origin = _Origin(source, claim, latex, options, specialised, assumed, values | own, conditions, numerals)
        blank = replace(blank, claim=stated, scope=scope, origin=origin, at=fixed | own, numerals=numerals)
        if source.sums and blank.unknown_symbols:
            return _with_other_letters(blank, source)
        if fault:
            return replace(blank, reason=fault, warning="")
        usual = _on_usual_range(origin, stated)
        if usual is not None:
            return usual
        sizes = size_like(stated, blank.unknown_symbols)
        if sizes:
            return _with_open_sizes(blank, sizes)
        families = {member.args[0] for member in sp.Tuple(stated).atoms(Subscripted)}
        if not (specialised.domain.sizes or families.isdisjoint(blank.unknown_symbols)):
            return replace(blank, reason="the claim ranges over values that the formula lacks")

        budget = VerdictBudget(seconds)
        other = None
        if isinstance(claim, Source) and (claim.domain.sizes or not values):
            other = claim
        defined = _domain_of(other, table).subs(values)
        if values:
            other = None  # with the values put in, the claim is no longer that formula
        by_ends = verdict_by_ends(specialised, stated, assumed | defined, blank, budget)
        if by_ends is not None:
            return by_ends
        if specialised.domain.sizes:
            if own:
                other = None
            texts = [*texts, *narrowing(specialised.domain | assumed, defined)]
            verdict = verify_for_all_sizes(specialised, stated, blank, budget, assumed | defined, texts, other)
            return _within_ranges(verdict, origin, specialised.domain | assumed)
        integers = [symbol for symbol in specialised.symbols if specialised.domain.bounds(symbol).integer]

        def verify_reading(meant: sp.Expr) -> Verdict:
            goal = FixedGoal(specialised, meant, assumed | defined)
            return FixedSizeVerifier(goal, blank, other).verdict_within(budget)

        verdict = under_either_convention(binomials_released(stated), integers, verify_reading)
        return _with_customary_conditions(_within_ranges(verdict, origin, specialised.domain | assumed), origin)
