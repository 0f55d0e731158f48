"""What a claim says: its sides, definitions, values and conditions, in the symbols of its model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from symrel.algebra.names import canonical
from symrel.algebra.prose import assignments
from symrel.algebra.subscripts import Subscripted
from symrel.auditing.judges import AtOnce, CaseByCase
from symrel.auditing.notation import Notation, symbol_named, values_given
from symrel.auditing.plan import Claim
from symrel.auditing.statements import Part, main_part, parts_of
from symrel.core.errors import SymrelError, shown, suggestion
from symrel.manuscript.equations import Chain, Side
from symrel.manuscript.manuscript import Manuscript
from symrel.manuscript.passage import Passage, Place, PlacedError
from symrel.readers.latex_source import names_a_quantity
from symrel.verification.assumptions import Assumptions, comparisons
from symrel.verification.statement import Statement

_TEXT_NAME = re.compile(r"\s*[^\W\d]\w*\s*(?:\([\w\s,;<>]*\))?\s*")
_ORDER = re.compile(r"[<>≤≥≠]|\\[lgn]eq?")


class Reading:
    """If `is_separate`, each component has a probability of its own."""

    def __init__(self, claim: Claim, manuscript: Manuscript, chains: Sequence[Chain], is_separate: bool) -> None:
        self.claim, self.is_latex, self.is_separate = claim, claim.source != "formula", is_separate
        subject, at = claim.target.subject, dict(claim.target.at)
        sizes = {size: int(at[size.name]) for size in subject.sizes.sizes if at.get(size.name, "").isdecimal()}
        example = subject.example(claim.target.quantity, is_separate, sizes)
        self.notation = Notation(example, subject.sizes.sizes)
        for name, meaning in claim.define.items():
            if isinstance(meaning, dict):
                self.notation.define(name, manuscript.chains(meaning["ref"])[0].sides[-1].passage, is_latex=True)
            elif self._is_of_the_model(name):
                at.setdefault(name, meaning)
            else:
                self.notation.define(name, manuscript.pasted(meaning, claim.place))
        self.relations = [relation for text in claim.assuming for relation in self._comparisons(text, claim.place)]
        #: What follows the formula, and could not be read.
        self.unread: Passage | None = None
        parts = list(parts_of(chains))
        main = main_part(parts, example.name, self.notation.has_meaning)
        others = [part for part in parts if part is not main]
        restated = [part for part in others if main.name and part.name == main.name]
        #: The chain that is checked.
        self.sides = [*main.sides, *(side for part in restated for side in part.sides[1:])]
        self._definitions: list[Part] = []
        self._passed_over: list[Part] = []
        self._take([part for part in others if part not in restated])
        self.values = values_given(at, self.notation, claim.place)

    def _is_of_the_model(self, name: str) -> bool:
        with suppress(SymrelError):
            return self.notation.symbols.find(symbol_named(name, self.claim.place)) is not None
        return False

    def _comparisons(self, text: str, place: Place) -> list[sp.Rel]:
        found = list(comparisons(text, lambda side: self.notation.value(side, place)))
        at = {canonical(symbol_named(name, place).name) for name in self.claim.target.at}
        for symbol in sp.Tuple(*found).free_symbols:
            if canonical(symbol.name) not in at:
                self.notation.symbols.require(symbol)
        return found

    def _take_definition(self, part: Part) -> bool:
        left, right = part.sides[0].passage.text, part.sides[-1].passage
        with suppress(SymrelError):
            if not self.notation.knows(left):
                self.notation.define(left, right, self.is_latex)
                self._definitions.append(part)
                return True
            if not self._is_of_the_model(left):
                self._passed_over.append(part)
                return True
        return False

    def _take(self, parts: Sequence[Part]) -> None:
        """Conditions count only if all can be read: half of k = 1, 2, ... would be another condition."""
        relations, waiting = list[sp.Rel](), list[Passage]()
        for part in parts:
            is_equation, clause = len(part.sides) > 1, part.clause
            if is_equation and self._take_definition(part):
                continue
            if clause is None or (part.name and not self._is_of_the_model(part.sides[0].passage.text)):
                self._passed_over.append(part)
                continue
            order = _ORDER.search(clause.text)
            if not (is_equation or order):  # as the a of a, b > 0
                waiting.append(clause)
                continue
            rest = clause.text[order.start() :] if order else ""
            try:
                texts, waiting = [clause.text, *(name.text + rest for name in waiting)], []
                relations += [relation for text in texts for relation in self._comparisons(text, clause.place)]
            except SymrelError:
                self.unread = clause
                self._passed_over += [part] * is_equation
        self.unread = waiting[-1] if waiting else self.unread
        self.relations += [] if self.unread else relations

    @property
    def unchecked(self) -> list[str]:
        """The other statements of the display, but for the definitions that the claim uses."""
        users = [Part([self.sides[0], *self.sides]), *self._definitions]
        idle = [part for part in self._definitions if not any(user.uses(part.name) for user in users)]
        return [part.text for part in (*idle, *self._passed_over)]

    def check_refutation(self, statement: Statement) -> None:
        """It raises where a claim that fails is likelier to be about something else than to be wrong."""
        if (clause := self.unread) is not None:
            cause = f"the condition {shown(clause.text.strip())} cannot be read, and without it the claim fails"
            raise PlacedError(clause.place, f"{cause}; paste the formula alone, and state the condition under assuming")
        target, name = self.claim.target, Part(self.sides).name
        given = sp.Tuple(statement.expanded(), *self.relations, *self.values.values())
        written = {canonical(symbol.name) for symbol in given.free_symbols}
        for symbol in self.values:
            if canonical(symbol.name) not in written and not re.search(r"\d", symbol.name):
                self.notation.symbols.require(symbol)
        if name and self._is_of_the_model(self.sides[0].passage.text):
            raise SymrelError(f"the equation gives {name}, which is a parameter of the model")
        if re.match("MT[TB]F", name) and target.quantity != "mttf":
            raise SymrelError(f'the claim is of the {name}; say so with quantity = "mttf"')
        sizes = [size.name for size in target.subject.sizes.sizes if size not in self.values]
        if sizes and re.search(r"[_(,]\d", name) and not written & set(map(canonical, sizes)):
            raise SymrelError(f"the claim looks like a special case; give its {' and '.join(sizes)} under at")

    def is_name(self, side: Side) -> bool:
        text = side.passage.text
        return names_a_quantity(text) if self.is_latex else _TEXT_NAME.fullmatch(text) is not None

    def statement(self, side: Side) -> Statement:
        """It raises if the side cannot be read, or has a symbol that nothing gives a meaning."""
        statement = self.notation.statement(side.passage, self.is_latex)
        known = [*self.notation.symbols.symbols, *sp.Tuple(*self.values.values()).free_symbols, *self.values]
        names = {canonical(symbol.name) for symbol in known}
        expr = statement.expanded()
        families = {member.args[0] for member in expr.atoms(Subscripted)}
        if strangers := sorted(s.name for s in expr.free_symbols - families if canonical(s.name) not in names):
            hint = suggestion(strangers[0], [symbol.name for symbol in known])
            cause = f"the model has no {', '.join(strangers[:5])}; say what that means under define."
            raise PlacedError(side.passage.place, f"{cause} {hint if hint.startswith('Did') else ''}".strip())
        return statement

    def judge(self) -> AtOnce | CaseByCase:
        target, up_to = self.claim.target, self.claim.up_to
        subject, general = target.subject, target.subject.general(target.quantity)
        if (
            general is not None
            and not self.is_separate
            and (up_to is None or set(subject.sizes.sizes) <= set(self.values))
        ):
            return AtOnce(general.source, self.values, self.relations)
        if all(self.values.get(size, size).is_number for size in subject.sizes.sizes):
            sizes = {size: self.values[size] for size in subject.sizes.sizes}
            source = subject.fixed(target.quantity, sizes).source
            return AtOnce(source.named(source.name, source.described_at(sizes)), self.values, self.relations)
        return CaseByCase(subject, target.quantity, self.values, self.relations, up_to, self.is_separate)

    @property
    def conditions(self) -> list[str]:
        return [*assignments(self.values), *Assumptions(tuple(self.relations), frozenset()).texts({})]


def _names_components(reading: Reading) -> bool:
    for side in reading.sides:
        with suppress(SymrelError):
            statement = reading.notation.statement(side.passage, reading.is_latex).expanded()
            if statement.has(Subscripted) or any(re.fullmatch(r"[pq]_\d+", s.name) for s in statement.free_symbols):
                return True
    return False


def reading_of(claim: Claim, manuscript: Manuscript, chains: Sequence[Chain]) -> Reading:
    """A model that gives its components nothing has one p, unless the claim names single components."""
    reading, subject = Reading(claim, manuscript, chains, is_separate=False), claim.target.subject
    if subject.has_default_chances and subject.sizes.sizes and _names_components(reading):
        return Reading(claim, manuscript, chains, is_separate=True)
    return reading
