"""Checking one claim of an audit file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.names import canonical
from symrel.algebra.prose import Prose, assignments, prose
from symrel.algebra.subscripts import Subscripted
from symrel.auditing.judges import AtOnce, CaseByCase
from symrel.auditing.links import ClaimFinding, Link
from symrel.auditing.notation import Notation, symbol_named, values_given
from symrel.auditing.plan import Claim
from symrel.auditing.printed import Printed, exactly, undressed
from symrel.core.errors import SymrelError, shown, suggestion
from symrel.formula.evaluate import evaluate
from symrel.formula.source import Source
from symrel.manuscript.equations import Chain, Side, chains_of
from symrel.manuscript.manuscript import Manuscript
from symrel.manuscript.passage import Passage, Place, PlacedError
from symrel.readers.latex_source import names_a_quantity
from symrel.verification.assumptions import Assumptions, comparisons
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

_TEXT_NAME = re.compile(r"\s*[^\W\d]\w*\s*(?:\([\w\s,;<>]*\))?\s*")
_ORDER = re.compile(r"[<>≤≥≠]|\\[lgn]eq?")


def undecided(place: Place, error: Exception) -> Verdict:
    """The verdict on what could not be read or checked. It names the file, the line and the cause."""
    if not isinstance(error, SymrelError):
        error = SymrelError(f"a fault in symrel itself, {type(error).__name__}: {str(error)[:200]}")
    return Verdict("undecided", f"in {error if isinstance(error, PlacedError) else PlacedError(place, str(error))}")


def _chains(claim: Claim, manuscript: Manuscript) -> list[Chain]:
    if claim.source == "ref":
        return manuscript.chains(claim.content)
    read = manuscript.pasted if claim.source == "latex" else Passage.plain
    chains = chains_of(read(claim.content, claim.place))
    if not chains:
        raise SymrelError("the claim is empty")
    return chains


def _smallest(claim: Claim, is_separate: bool) -> Source:
    """A formula that shows which symbols the model has."""
    target = claim.target
    if not is_separate and (general := target.subject.general(target.quantity)) is not None:
        return general.source
    judge = CaseByCase(target.subject, target.quantity, {}, (), None, is_separate)
    return judge.source_at([case for level in judge.levels() for case in level][-1])


class _Reading:
    """A claim's sides, definitions, values and conditions, in the symbols of its model."""

    def __init__(self, claim: Claim, manuscript: Manuscript, chains: Sequence[Chain], is_separate: bool) -> None:
        self.claim, self.is_latex, self.is_separate = claim, claim.source != "formula", is_separate
        self.notation = Notation(_smallest(claim, is_separate), claim.target.subject.sizes.sizes)
        at = dict(claim.target.at)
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
        for chain in chains[1:]:
            self._take_definition(chain.sides[0].passage, chain.sides[-1].passage)
        self._take_clauses([clause for chain in chains for clause in chain.clauses])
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

    def _take_definition(self, left: Passage, right: Passage) -> bool:
        with suppress(SymrelError):
            if not self.notation.knows(left.text):
                self.notation.define(left.text, right, self.is_latex)
                return True
            return not self._is_of_the_model(left.text)
        return False

    def _take_clauses(self, clauses: Sequence[Passage]) -> None:
        """Conditions count only if all can be read: half of k = 1, 2, ... would be another condition."""
        relations, waiting = list[sp.Rel](), list[str]()
        for clause in clauses:
            sides = [side.passage for chain in chains_of(clause) for side in chain.sides]
            is_equation = len(sides) == 2
            if is_equation and self._take_definition(*sides):
                continue
            if not is_equation and not _ORDER.search(clause.text):  # as the a of a, b > 0
                waiting.append(clause.text)
                continue
            rest = clause.text[found.start() :] if (found := _ORDER.search(clause.text)) else ""
            try:
                texts, waiting = [clause.text, *(name + rest for name in waiting)], []
                relations += [relation for text in texts for relation in self._comparisons(text, clause.place)]
            except SymrelError:
                self.unread = clause
        self.unread = clauses[-1] if waiting else self.unread
        self.relations += [] if self.unread else relations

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


def _as_printed(side: Side, verdict: Verdict) -> Verdict:
    """A decimal stands for whatever it is within one unit of its last digit of."""
    printed = Printed.read(undressed(side.passage.text).rstrip(".,; "))
    is_decimal = printed is not None and (0 < printed.unit < 1 or side.is_rounded)
    if not (printed and is_decimal and verdict.origin and not verdict.origin.formula.symbols):
        if side.is_rounded and verdict.status == "refuted":
            raise SymrelError("the sign before this side says that it is only an approximation")
        return verdict
    true = exactly(evaluate(verdict.origin.formula, {}, printed.digits))
    if verdict.status == "proved":
        return verdict
    if printed.matches(true):
        reason = prose("it is within one unit of its last digit of {}", printed.beside(true))
        return Verdict("agrees", reason, verdict.claim, origin=verdict.origin)
    claimed = sp.Float(sp.Rational(printed.value), printed.digits)
    refuted = replace(verdict, status="refuted", counterexample={}, derived=sp.Rational(true).evalf(printed.digits))
    return replace(refuted, reason="it is off by more than one unit of its last digit", claimed=claimed).without_mend()


class _Examination:
    """The links of one chain, in order."""

    def __init__(self, reading: _Reading) -> None:
        self._reading, self._judge = reading, reading.judge()
        #: The last side that could be read, if it is not what the model gives.
        self._wrong: Statement | None = None
        self.is_right = False

    def _verdict(self, side: Side, statement: Statement) -> tuple[Verdict, bool]:
        """And whether it is against the side before."""
        verdict = _as_printed(side, self._judge(statement))
        if verdict.status == "refuted" and (clause := self._reading.unread) is not None:
            cause = f"the condition {shown(clause.text.strip())} cannot be read, and without it the claim fails"
            raise PlacedError(clause.place, f"{cause}; paste the formula alone, and state the condition under assuming")
        earlier, self.is_right = self._wrong, bool(verdict)
        self._wrong = statement if verdict.status == "refuted" else None
        if earlier is None:
            return verdict, False
        return _as_printed(side, self._judge(statement, earlier)).without_mend(), True

    def links(self, sides: Sequence[Side]) -> Iterator[Link]:
        number = 0
        for position, side in enumerate(sides):
            may_be_name = not number and position < len(sides) - 1 and self._reading.is_name(side)
            if may_be_name and not position:
                continue
            statement, place, self.is_right = None, side.passage.place, False
            try:
                statement = self._reading.statement(side)
                verdict, follows_an_error = self._verdict(side, statement)
            except Exception as error:  # one claim must not stop the rest
                if may_be_name and statement is None:
                    continue
                verdict, follows_an_error, self._wrong = undecided(place, error), False, None
            number += 1
            yield Link(number, place, verdict, statement, follows_an_error)
            if not position and statement is None:  # the chain may be of another quantity, as after 1 - R =
                return


def _names_components(reading: _Reading, sides: Sequence[Side]) -> bool:
    for side in sides:
        with suppress(SymrelError):
            statement = reading.notation.statement(side.passage, reading.is_latex).expanded()
            if statement.has(Subscripted) or any(re.fullmatch(r"[pq]_\d+", s.name) for s in statement.free_symbols):
                return True
    return False


def check_claim(claim: Claim, manuscript: Manuscript) -> ClaimFinding:
    """Whatever goes wrong with a claim leaves it undecided."""
    try:
        chains, subject = _chains(claim, manuscript), claim.target.subject
        reading = _Reading(claim, manuscript, chains, is_separate=False)
        if subject.has_default_chances and subject.sizes.sizes and _names_components(reading, chains[0].sides):
            reading = _Reading(claim, manuscript, chains, is_separate=True)
        examination = _Examination(reading)
        links = list(examination.links(chains[0].sides))
        if manuscript.gaps and any(link.statement is None for link in links):
            links = [_with_gaps(link, manuscript) for link in links]
        return ClaimFinding.of(claim, links, reading.conditions, examination.is_right)
    except Exception as error:  # one claim must not stop the rest
        place = error.place if isinstance(error, PlacedError) else claim.place
        return ClaimFinding.of(claim, [Link(1, place, undecided(place, error))])


def _with_gaps(link: Link, manuscript: Manuscript) -> Link:
    """A macro that is unknown may be defined in a file that was not read."""
    reason = Prose(link.verdict.reason, ".", manuscript.gaps[:-1])
    return link if link.statement is not None else replace(link, verdict=replace(link.verdict, reason=reason))
