"""Where an author means a formula without saying so: in the laws' supports, at positive scales, in its own cases."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, fresh_names, ordered
from symrel.algebra.points import Point
from symrel.algebra.prose import Prose, joined, prose
from symrel.algebra.sums import safe_subs
from symrel.auditing.subject import Subject
from symrel.distributions.law import Law
from symrel.estimation.inference import inference_call
from symrel.models.quantities import PLACE, TIME, argument_in
from symrel.verification.assumptions import Assumptions
from symrel.verification.verdict import Verdict

#: Cases that fall into more regions than this are not checked region by region.
_MOST_REGIONS = 16


class ClaimScope(NamedTuple):
    """A part of the domain: where all the `relations` hold, and all of one of the `regions`."""

    relations: Sequence[sp.Rel] = ()
    regions: Sequence[Sequence[sp.Rel]] = ()
    #: The time, and the symbol for a whole number that takes its place under discrete laws.
    wholes: Mapping[sp.Symbol, sp.Symbol] = {}

    def __bool__(self) -> bool:
        return bool(self.relations or self.regions or self.wholes)

    def named(self, point: dict[sp.Symbol, sp.Expr] | None) -> dict[sp.Symbol, sp.Expr] | None:
        """The point with the time under its own name again."""
        if not point:
            return point
        times = {whole: time for time, whole in self.wholes.items()}
        return {times.get(symbol, symbol): value for symbol, value in point.items()}

    @property
    def texts(self) -> list[str]:
        texts = [*texts_of(self.relations), *(prose("whole values of {}", time) for time in self.wholes)]
        if self.regions:
            texts.append(joined((joined(texts_of(region), " and ") for region in self.regions), ", or "))
        return texts


def texts_of(relations: Sequence[sp.Rel]) -> list[str]:
    return [Prose(text) for text in Assumptions(tuple(relations), frozenset()).texts({})]


def hold_at(relations: Sequence[sp.Rel], values: Mapping[sp.Symbol, sp.Expr], point: Point) -> bool:
    """Whether all the relations hold at a point, once these values have been put in."""
    for relation in relations:
        sides = [safe_subs(safe_subs(side, values), point) for side in relation.args]
        if relation.func(*sides) != sp.true:
            return False
    return True


def _stated_ends(level: sp.Symbol, relations: Sequence[sp.Rel]) -> set[str]:
    """Which ends of its range a claim states itself."""
    ends = set()
    for relation in relations:
        if isinstance(relation, sp.Eq) and relation.has(level):
            ends |= {"low", "high"}
        elif not isinstance(relation, sp.Ne) and relation.has(level) and not relation.has(sp.oo):
            if relation.lts.has(level):
                ends.add("high")
            else:
                ends.add("low")
    return ends


def _inside(level: sp.Expr, laws: Sequence[Law], stated: set[str], fails_at_zero: bool) -> Iterator[sp.Rel]:
    """The relations that keep a time or a stress in the laws' supports, at the ends that the claim does not state."""
    lows = dict.fromkeys(law.support[0] for law in laws if law.support[0] != -sp.oo and "low" not in stated)
    highs = dict.fromkeys(law.support[1] for law in laws if law.support[1] != sp.oo and "high" not in stated)
    above = sp.Le if any(law.is_discrete for law in laws) else sp.Lt
    for low in lows:
        if low != 0 or highs or fails_at_zero:
            yield above(low, level, evaluate=False)
    yield from (sp.Lt(level, high, evaluate=False) for high in highs)


def _scales(laws: Sequence[Law]) -> list[sp.Symbol]:
    """The parameters whose signs make no difference to any law, alone or in pairs, as that of s in exp(-(x/s)^2)."""
    domain = Domain.union(law.domain for law in laws)
    symbols = ordered(symbol for law in laws for symbol in law.symbols)
    unsigned = [symbol for symbol in symbols if domain.bounds(symbol).low < 0 < domain.bounds(symbol).high]
    formulas = sp.Tuple(*(part for law in laws for part in (law.measure.sf, *law.support)))
    scales: list[sp.Symbol] = []
    for group in (*itertools.combinations(unsigned, 1), *itertools.combinations(unsigned, 2)):
        if set(group).isdisjoint(scales) and formulas.xreplace({symbol: -symbol for symbol in group}) == formulas:
            scales += group
    return scales


def _starts(laws: Sequence[Law], are_lives: bool) -> list[sp.Expr]:
    """The symbolic lower ends that are meant to be 0 or more: those of lives, or beside a law that starts at 0."""
    starts = dict.fromkeys(law.support[0] for law in laws)
    signs = Domain.union(law.domain for law in laws).stand_ins(sp.Tuple(*starts).free_symbols)
    unsigned = [start for start in starts if start.free_symbols and not start.xreplace(signs).is_nonnegative]
    if are_lives or 0 in starts:
        return unsigned
    return []


def _where_finite(truth: sp.Expr) -> sp.Basic:
    """The condition under which a formula in cases, such as a mean life, is finite."""
    finite = []
    for cases in truth.atoms(sp.Piecewise):
        regions, exclusions = [], []
        for value, condition in cases.args:
            if value in (sp.oo, -sp.oo):
                exclusions.append(~condition)
            else:
                regions.append(sp.And(condition, *exclusions))
        if exclusions:
            finite.append(sp.Or(*regions))
    return sp.And(*finite)


def _regions(claim: sp.Expr, truth: sp.Expr) -> list[list[sp.Rel]]:
    """Where the claim's cases reach and the truth is finite, if not everywhere. An index's cases do not count."""
    reaches = [
        sp.Or(*(condition for _, condition in cases.args))
        for cases in sorted(claim.atoms(sp.Piecewise), key=sp.default_sort_key)
        if all(condition.free_symbols <= claim.free_symbols for _, condition in cases.args)
    ]
    reach = sp.to_dnf(sp.And(*reaches, _where_finite(truth)))
    regions = [list(sp.ordered(sp.And.make_args(region))) for region in sp.ordered(sp.Or.make_args(reach))]
    are_comparisons = all(isinstance(part, sp.Rel) for region in regions for part in region)
    if are_comparisons and len(regions) <= _MOST_REGIONS:
        return regions
    return []


def implied_scope(
    subject: Subject,
    symbols: SymbolTable,
    claim: sp.Expr,
    stated: Sequence[sp.Rel],
    failed: Verdict,
    quantity: str,
) -> ClaimScope:
    """The scope that goes without saying, for a claim with these stated conditions.

    `failed` is its verdict on the whole domain.
    """
    claim = claim.xreplace({symbol: symbols.find(symbol) or symbol for symbol in claim.free_symbols})
    laws = [law for law in subject.laws if not law.measure.is_fixed]
    # The laws are taken at the time, or at a stress that is a fixed value.
    levels = [law.mean for law in subject.laws if law.measure.is_fixed and law.mean.is_Symbol]
    argument = None if inference_call(quantity) else subject.quantity(quantity).argument
    if subject.has_time:
        levels = []
    if argument is not None and argument in (TIME, PLACE):
        time = symbols.find(argument_in(quantity) or argument.name)
        is_a_parameter = any(time in law.symbols for law in laws)
        if time is not None and not is_a_parameter:
            levels = [time]
    in_cases = sp.Tuple(*(condition for cases in claim.atoms(sp.Piecewise) for _, condition in cases.args))
    relations: list[sp.Rel] = [sp.Gt(scale, 0, evaluate=False) for scale in _scales(laws)]
    relations += [sp.Ge(start, 0, evaluate=False) for start in _starts(laws, subject.has_time)]
    wholes = {}
    counterexample = failed.counterexample or {}
    for level in levels:
        if in_cases.has(level):
            continue
        relations += _inside(level, laws, _stated_ends(level, stated), fails_at_zero=counterexample.get(level) == 0)
        if laws and all(law.is_discrete for law in laws):
            (name,) = fresh_names("j", 1, [*symbols.symbols, *claim.atoms(sp.Symbol)])
            wholes[level] = sp.Symbol(name.name, integer=True)
    if argument is PLACE and failed.origin and (usual := failed.origin.formula.usual_range()):
        variable = ordered(usual.variables)[0]
        factor = (usual.point / variable).xreplace(usual.source.domain.stand_ins(usual.point.free_symbols - {variable}))
        if factor.is_positive and usual.point != variable and not in_cases.has(variable):  # as in F(2x), for x > 0
            relations += _inside(usual.point, laws, _stated_ends(variable, stated), fails_at_zero=False)
    if failed.origin and failed.derived in (sp.oo, -sp.oo):
        truth = failed.origin.formula.expr
    else:
        truth = sp.S.Zero
    if _where_finite(truth).free_symbols & sp.Tuple(*stated).free_symbols:  # the claim says where it is meant
        truth = sp.S.Zero
    return ClaimScope(relations, _regions(claim, truth), wholes)
