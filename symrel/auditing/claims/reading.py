"""What a claim says: its sides, definitions, values and conditions, in the symbols of its model."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.names import canonical
from symrel.algebra.numerals import numerals_in
from symrel.algebra.subscripts import Subscripted
from symrel.algebra.sums import safe_subs
from symrel.auditing.claims.arguments import Arguments
from symrel.auditing.claims.checkers import CaseChecker, Checker, FormulaChecker
from symrel.auditing.claims.conditions import ConditionReader, Hint
from symrel.auditing.claims.left_sides import LeftSides, Meaning
from symrel.auditing.claims.notation import Notation, symbol_named, values_given
from symrel.auditing.claims.properties import is_of_a_law, is_usual_name, meaning_of_property
from symrel.auditing.claims.statements import Assertion, Statements
from symrel.auditing.manuscript.equations import DisplayedEquation, Side, complemented
from symrel.auditing.manuscript.manuscript import Manuscript
from symrel.auditing.manuscript.passage import PlacedError
from symrel.auditing.plan import Claim
from symrel.core.errors import SymrelError, suggestion
from symrel.program.sources.source import Source
from symrel.readers.latex.source import has_left_side, names_a_quantity
from symrel.verification.assumptions import Assumptions
from symrel.verification.statement import Statement

_TEXT_NAME = re.compile(r"\s*[^\W\d]\w*'?\s*(?:\([\w\s,;.<>=|]*\))?\s*")
Values = Mapping[sp.Symbol, sp.Expr]


class ClaimReading:
    """One claim, read against its model. If `is_separate`, each component has a probability of its own."""

    #: Whether a formula in cases is claimed everywhere, as an estimator is, and not only where its cases reach.
    covers_all_cases = False

    def __init__(self, claim: Claim, manuscript: Manuscript, display: DisplayedEquation, is_separate: bool) -> None:
        self.claim = claim
        self.is_latex = claim.source != "formula"
        self.is_separate = is_separate
        self.display = display
        subject, at = claim.target.subject, dict(claim.target.at)
        sizes = {size: int(at[size.name]) for size in subject.sizes.sizes if at.get(size.name, "").isdecimal()}
        example = subject.example(claim.target.quantity, is_separate, sizes)
        self.notation = Notation(self._notation_for(example), subject.sizes.sizes)
        for name, meaning in claim.define.items():
            if isinstance(meaning, dict):
                last = manuscript.display(meaning["ref"]).chains[0].sides[-1]
                self.notation.define(name, last.passage, is_latex=True)
            elif self.notation.is_of_the_model(name):
                at.setdefault(name, meaning)
            else:
                self.notation.define(name, manuscript.pasted(meaning, claim.place))
        self._numerals = numerals_in(at, list(claim.assuming))
        given = [symbol_named(name, claim.place).name for name in claim.target.at]
        self.conditions = ConditionReader(self.notation, subject.sizes.sizes, given)
        #: What the audit file assumes.
        self.assumed = [r for text in claim.assuming for r in self.conditions.comparisons(text, claim.place)]
        # The display's own definitions are not known yet, and a value may use one.
        self.values = values_given(at, self.notation, claim.place)
        self.statements = Statements(display.chains, self.notation, self.is_latex, self._meaning_as_assumed)
        self.values = values_given(at, self.notation, claim.place)

    def _notation_for(self, example: Source) -> Source:
        """The formula whose symbols the claim may use."""
        return example

    def _meaning_as_assumed(self, side: Side) -> Meaning | None:
        return self.meaning(side, self.assumed)

    def values_under(self, relations: Sequence[sp.Rel]) -> Values:
        """The values that are given, and one more for each equation that can be solved."""
        values = self.values
        for relation in relations:
            with suppress(SymrelError):
                values = Assumptions((relation,), frozenset()).with_equalities(values)
        return values

    def _is_name(self, text: str) -> bool:
        target = self.claim.target
        if is_of_a_law(target.subject, target.quantity) and is_usual_name(text):
            return True
        if self.is_latex:
            return names_a_quantity(text)
        return _TEXT_NAME.fullmatch(text) is not None

    def meaning(self, side: Side, relations: Sequence[sp.Rel]) -> Meaning | None:
        """What a name is to the quantity under these conditions. None if the side is no name."""
        text = side.passage.text
        rest = complemented(text)
        name = text if rest is None else rest
        if not self._is_name(name):
            return None
        with suppress(SymrelError):
            statement = self.statement(side)
            if rest is not None:
                return None  # as 1 - p
            if statement.expr.free_symbols and not statement.definitions:
                return Meaning("that is a parameter of the model, or a formula in them", is_usual=False)
        target, values = self.claim.target, self.values_under(relations)
        arguments = Arguments(target.subject, target.quantity, self.notation, values, side.passage.place)
        if is_of_a_law(target.subject, target.quantity):
            return meaning_of_property(arguments, self.claim.names_its_quantity, text)
        return LeftSides(arguments, self.claim.names_its_quantity).meaning(text)

    def hints(self, assertion: Assertion, own: Sequence[sp.Rel]) -> Iterator[Hint]:
        """What may be further conditions of it. Another statement's condition on the same symbol is not."""
        reader, display = self.conditions, self.display
        taken = sp.Tuple(*own).free_symbols
        for clause in (*assertion.neighbours, *display.neighbours):
            hint = reader.hint(clause)
            if hint is None:
                if re.search(r"\\(?:text|mbox)", clause.text) and not own:
                    yield Hint(clause)
                continue
            relations = sp.Tuple(*hint.relations)
            is_carried_on = assertion.is_resumed and not relations.has(sp.Eq)
            if is_carried_on or taken.isdisjoint(relations.free_symbols):
                yield hint
        yield from filter(None, map(reader.hint, self.statements.redefinitions))
        for aside in display.asides:
            yield from reader.hints_beside(aside)
        for prose in display.context:
            yield from reader.hints_in(prose)
        for other in display.others:
            yield from reader.hints_displayed(other)

    def check_values(self, *used: sp.Basic) -> None:
        """It raises for a value whose symbol stands nowhere. That is a slip in the audit file."""
        written = {canonical(symbol.name) for symbol in sp.Tuple(*used, *self.values.values()).free_symbols}
        for symbol in self.values:
            if canonical(symbol.name) not in written and not re.search(r"\d", symbol.name):
                self.notation.symbols.require(symbol)

    def may_be_unknown(self, name: str) -> bool:
        """Whether a side may have a symbol of this name, though nothing gives it a meaning."""
        return False

    def statement(self, side: Side) -> Statement:
        """It raises if the side cannot be read, or has a symbol that nothing gives a meaning."""
        if self.is_latex and has_left_side(side.passage.text):
            raise PlacedError(side.passage.place, "an equation stands inside braces here; give it without them")
        statement = self.notation.statement(side.passage, self.is_latex)
        statement = replace(statement, numerals=statement.numerals | self._numerals)
        known = [*self.notation.symbols.symbols, *sp.Tuple(*self.values.values()).free_symbols, *self.values]
        names = {canonical(symbol.name) for symbol in known}
        expr = statement.expanded()
        families = {member.args[0] for member in expr.atoms(Subscripted)}
        unknown = sorted(symbol.name for symbol in expr.free_symbols - families if canonical(symbol.name) not in names)
        unknown = [name for name in unknown if not self.may_be_unknown(name)]
        if unknown:
            cause = f"the model has no {', '.join(unknown[:5])}; say what that means under define."
            hint = suggestion(unknown[0], [symbol.name for symbol in known])
            if hint.startswith("Did"):
                cause += f" {hint}"
            raise PlacedError(side.passage.place, cause)
        return statement

    def given_to(self, statement: Statement | None) -> dict[sp.Symbol, sp.Expr]:
        """The values that `at` gives, and those of `define` that the statement uses."""
        typed = [name for name, meaning in self.claim.define.items() if not isinstance(meaning, dict)]
        names = set()
        for name in typed:
            with suppress(SymrelError):
                names.add(canonical(symbol_named(name, self.claim.place).name))
        values = dict(self.values)
        if statement is None:
            return values
        for definition in statement.used:
            is_typed = definition.head.is_Symbol and canonical(definition.head.name) in names
            if is_typed or definition.body.is_number:
                values[definition.head] = definition.body
        return values

    def checker(self, relations: Sequence[sp.Rel], more: Values) -> Checker:
        """What checks a statement under these conditions, and with `more` values for the symbols that have none."""
        target, up_to = self.claim.target, self.claim.up_to
        values = {**more, **{symbol: safe_subs(value, more) for symbol, value in self.values.items()}}
        subject, general = target.subject, target.subject.general(target.quantity)
        if general is not None and not self.is_separate and (up_to is None or set(subject.sizes.sizes) <= set(values)):
            return FormulaChecker(general.source, values, relations)
        if all(values.get(size, size).is_number for size in subject.sizes.sizes):
            sizes = {size: values[size] for size in subject.sizes.sizes}
            source = subject.fixed(target.quantity, sizes).source
            return FormulaChecker(source.named(source.name, source.described_at(sizes)), values, relations)
        return CaseChecker(subject, target.quantity, values, relations, up_to, self.is_separate)


def _names_components(reading: ClaimReading) -> bool:
    """Whether a side has a probability with a subscript, such as p_1 or p_i."""
    sides = [side for assertion in reading.statements.assertions for side in assertion.sides]
    for side in sides:
        with suppress(SymrelError):
            statement = reading.notation.statement(side.passage, reading.is_latex).expanded()
            if statement.has(Subscripted) or any(re.fullmatch(r"[pq]_\d+", s.name) for s in statement.free_symbols):
                return True
    return False


def reading_of(claim: Claim, manuscript: Manuscript, display: DisplayedEquation) -> ClaimReading:
    """A model that gives its components nothing has one p, unless the claim names single components."""
    reading, subject = ClaimReading(claim, manuscript, display, is_separate=False), claim.target.subject
    if subject.has_default_probabilities and subject.sizes.sizes and _names_components(reading):
        return ClaimReading(claim, manuscript, display, is_separate=True)
    return reading
