"""Checking one claim of an audit file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symrel.algebra.prose import Prose, assignments, listed, prose
from symrel.auditing.claims.conditions import announces_a_component, may_specialise
from symrel.auditing.claims.inference import InferenceReading, inference_readings
from symrel.auditing.claims.left_sides import Meaning
from symrel.auditing.claims.links import ClaimFinding, Link
from symrel.auditing.claims.properties import is_of_a_law, with_its_property
from symrel.auditing.claims.reading import ClaimReading, reading_of
from symrel.auditing.claims.rounding import number_in
from symrel.auditing.claims.scope import texts_of
from symrel.auditing.claims.sides import SideChecker, SideResult
from symrel.auditing.claims.statements import Assertion
from symrel.auditing.findings import undecided
from symrel.auditing.manuscript.equations import DisplayedEquation, Side, asides_of, chains_of
from symrel.auditing.manuscript.manuscript import Manuscript
from symrel.auditing.manuscript.passage import Passage, PlacedError
from symrel.auditing.plan import Claim
from symrel.core.errors import SymrelError
from symrel.models.names import OPPOSITES
from symrel.program.sources.shown_steps import typed_prose
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

#: A decimal, or a number that is too large to be a coefficient.
_WORKED_OUT = re.compile(r"\.\d|\A[\s$]*\d{3,}[\s.,$]*\Z")
_NAMELESS = Meaning(doubt="nothing in it names the quantity, so it may be true of something else", is_usual=False)


def _display(claim: Claim, manuscript: Manuscript) -> DisplayedEquation:
    if claim.source == "ref":
        return manuscript.display(claim.content)
    if claim.source == "latex":
        passage = manuscript.pasted(claim.content, claim.place)
    else:
        passage = Passage.plain(claim.content, claim.place)
    chains = chains_of(passage)
    if not chains:
        raise SymrelError("the claim is empty")
    return DisplayedEquation(chains, asides=asides_of(passage))


def _as_shown(side: Side, statement: Statement) -> Statement:
    """A decimal is read as a fraction, and shown as the decimal again."""
    printed = number_in(side.passage.text)
    if printed is None or not 0 < printed.unit < 1 or not printed.value:
        return statement
    digits = len(str(abs(printed.value) // printed.unit))
    return Statement(sp.Float(sp.Rational(printed.value), digits))


class _ChainCheck:
    """Checks the links of one chain, in order."""

    def __init__(self, reading: ClaimReading, assertion: Assertion) -> None:
        self._reading = reading
        self._assertion = assertion
        reading.conditions.check_are_conditions(assertion.clauses)
        self._conditions = reading.conditions.of_clauses(assertion.clauses)
        self._relations = [*reading.assumed, *self._conditions.relations]
        self._checker = SideChecker(reading, self._relations)
        #: What ties the chain to the quantity: its names, or a side that holds.
        self._meaning = _NAMELESS if len(assertion.sides) > 1 else Meaning()
        #: The last side that could be read, and its verdict against the model.
        self._last: SideResult | None = None
        #: Whether the side that was checked last agrees with the model.
        self.is_right = False
        #: What was passed over.
        self.unread: list[str] = []
        if self._conditions.unread:
            self.unread.append(self._conditions.unread.line)

    def _take_as_name(self, position: int) -> bool:
        """Take the side as a name of the quantity, if it is a name. It raises if it is that of something else."""
        side = self._assertion.sides[position]
        meaning = self._reading.meaning(side, self._relations)
        if meaning is None or (position and self._is_formula(side)):
            return False
        side.passage.check()
        name = side.passage.quoted
        if position and not meaning.is_read:
            self.unread.append(side.passage.line)
        elif meaning.fault:
            self._reading.check_values(*self._relations, *self._formulas())
            raise PlacedError(side.passage.place, f"the claim is of {name}, but {meaning.fault}")
        elif not position or not (meaning.doubt or self._meaning.is_usual):
            if meaning.doubt:
                meaning = meaning._replace(doubt=f"it is of {name}, and {meaning.doubt}")
            self._meaning = meaning
        return True

    def _is_formula(self, side: Side) -> bool:
        try:
            self._reading.statement(side)
        except SymrelError:
            return False
        return True

    def _formulas(self) -> list[sp.Expr]:
        return [self._reading.statement(side).expanded() for side in self._assertion.sides if self._is_formula(side)]

    def _check_is_general(self, side: Side, verdict: Verdict) -> None:
        """A side that is worked out in numbers is of values that the text gives elsewhere."""
        assert verdict.origin is not None and verdict.claim is not None
        missing = [s for s in verdict.origin.formula.symbols if s not in verdict.claim.free_symbols]
        is_last_step = self._last is not None and bool(self._last.verdict) and verdict.claim.is_number
        if missing and self._meaning.may_be_special:
            cause = f"it lacks {listed(missing[:5])}, so its left side may be that of a part or a special case"
            raise SymrelError(f"{cause}; give its model, or its values under at")
        if missing and may_specialise(self._reading.display.lead_in):
            cause = f"it lacks {listed(missing[:5])}, and the words before it may make it a special case"
            raise SymrelError(f"{cause}; give the values under at, or paste the formula")
        if announces_a_component(self._reading.display.lead_in):
            raise SymrelError("the words before it seem to announce one component; if not, paste the formula")
        if missing and (is_last_step or _WORKED_OUT.search(side.passage.text)):
            raise SymrelError(f"it seems to be worked out for some {listed(missing[:5])}; give the values under at")

    def _check_mean(self, verdict: Verdict) -> None:
        """An author's mean or quantile is that of the law, and a mean is claimed only where it is finite."""
        target = self._reading.claim.target
        has_negative_values = any(law.support[0].is_extended_negative for law in target.subject.laws)
        has_negative_values &= target.subject.has_time
        cut_at_zero = SymrelError("it fails, but the model takes a negative life as 0, and the claim may not")
        quantity = target.subject.quantity(target.quantity)
        if quantity.is_floored_at_zero and has_negative_values and verdict.derived == 0:
            raise cut_at_zero
        is_a_mean = quantity.argument is None or quantity.argument.name not in ("t", "x", "u")
        if quantity.moment_order is None and not (is_a_mean and is_of_a_law(target.subject, target.quantity)):
            return
        if verdict.derived in (sp.oo, -sp.oo) and verdict.counterexample:
            raise SymrelError("it fails where the mean is infinite; state where it is meant under assuming")
        if not quantity.is_conditional and has_negative_values:
            raise cut_at_zero

    def _confirmed(self, side: Side, outcome: SideResult) -> Verdict:
        """The refutation. It raises where a claim that fails may be about something else, and not wrong."""
        reading = self._reading
        clause = self._conditions.unread
        if clause is not None:
            cause = f"the condition {clause.quoted} cannot be read, and without it the claim fails"
            raise PlacedError(clause.place, f"{cause}; paste the formula alone, and state the condition under assuming")
        reading.check_values(outcome.statement.expanded(), *self._relations)
        for doubt in (side.doubt, self._meaning.doubt, *reading.statements.doubts):
            if doubt:
                raise SymrelError(f"the claim fails as it was read, but {doubt}")
        if isinstance(reading, InferenceReading):
            reading.check_is_refutable(outcome.statement, outcome.verdict)
        else:
            self._check_is_general(side, outcome.verdict)
            self._check_mean(outcome.verdict)
        is_reversible = self._meaning.is_reversible and reading.claim.target.quantity in OPPOSITES
        if is_reversible and self._checker.is_the_complement(outcome.statement):
            raise SymrelError("it is 1 less the model's formula, and its left side may mean either")
        hints = list(reading.hints(self._assertion, self._conditions.relations))
        return self._checker.under_hints(side, outcome.verdict, hints)

    def _outcome(self, side: Side) -> tuple[SideResult, bool]:
        """The side's result, and whether that is against the side before it, because that one is wrong already."""
        last = self._last
        outcome = self._checker(side)
        if outcome.verdict.status == "refuted" and last is not None and last.verdict.status in ("agrees", "undecided"):
            # The side before may be rounded, and this one carry its error on.
            carried = self._checker(side, last.statement)
            if carried.verdict:
                reason = "it follows from the side before it, and may carry on that one's rounding"
                outcome = outcome._replace(verdict=replace(last.verdict, reason=reason, claim=outcome.verdict.claim))
        if outcome.verdict.status == "refuted":
            outcome = outcome._replace(verdict=self._confirmed(side, outcome))
        if isinstance(self._reading, InferenceReading):
            outcome = outcome._replace(
                remark=outcome.remark or self._reading.remark_on(outcome.statement, outcome.verdict)
            )
        self._last, self.is_right = outcome, bool(outcome.verdict)
        if outcome.verdict:
            self._meaning = Meaning()
        if last is None or last.verdict.status != "refuted":
            return outcome, False
        against = self._checker(side, last.statement)
        return against._replace(verdict=against.verdict.without_mend()), True

    def _link(self, number: int, side: Side) -> Link:
        outcome, follows_an_error = self._outcome(side)
        verdict = outcome.verdict
        given = self._reading.given_to(outcome.statement)
        conditions = [*assignments(given), *texts_of(self._relations)]
        if verdict.origin is not None and not (self._relations or outcome.scope):
            conditions += verdict.origin.conditions  # what the verifier itself took for granted
        scope = verdict.scope
        if verdict and outcome.scope:
            conditions += outcome.scope.texts
            scope = prose("all values with {}", listed(conditions))
        elif given:
            scope = prose("{}, for {}", scope, listed(assignments(given)))
        conditions = [typed_prose(text, verdict.numerals) for text in conditions]
        stated = replace(
            verdict,
            scope=typed_prose(scope, verdict.numerals),
            at=given,
            counterexample=outcome.scope.named(verdict.counterexample),
        )
        if "mend" in vars(verdict):
            stated = stated.without_mend()
        statement = _as_shown(side, outcome.statement)
        return Link(number, side.passage.place, stated, statement, follows_an_error, tuple(conditions), outcome.remark)

    def links(self, first: int) -> Iterator[Link]:
        """The links of the chain, numbered from `first` on."""
        sides, number = self._assertion.sides, first
        for position, side in enumerate(sides):
            place = side.passage.place
            self.is_right = False
            is_leading = number == first and position < len(sides) - 1
            try:
                if is_leading and self._take_as_name(position):
                    continue
            except SymrelError as error:  # the rest of the chain is of that other quantity
                yield Link(number, place, undecided(place, error))
                return
            try:
                link = self._link(number, side)
            except Exception as error:  # one claim must not stop the rest
                link = Link(number, place, undecided(place, error))
                self._last = None
                if self._is_formula(side):
                    self._last = SideResult(link.verdict, self._reading.statement(side))
                    link = replace(link, statement=_as_shown(side, self._last.statement))
            yield link
            number += 1
            if not position and link.statement is None:  # the chain may be of another quantity, as after log R =
                return


class _CheckedReading:
    """The links of all the claim's chains under one reading."""

    def __init__(self, reading: ClaimReading) -> None:
        self.reading = reading
        self._checks = [_ChainCheck(reading, assertion) for assertion in reading.statements.assertions]
        self.links: list[Link] = []
        for check in self._checks:
            self.links += check.links(len(self.links) + 1)

    def finding(self, manuscript: Manuscript) -> ClaimFinding:
        links, checks = self.links, self._checks
        if manuscript.gaps and any(link.statement is None for link in links):
            links = [_with_gaps(link, manuscript) for link in links]
        ends_right = len(checks) == 1 and checks[0].is_right
        unchecked = [*self.reading.statements.unchecked, *(text for each in checks for text in each.unread)]
        return ClaimFinding.of(self.reading.claim, links, ends_right=ends_right, unchecked=unchecked)


def _under_the_best(first: InferenceReading, rivals: Iterator[InferenceReading]) -> _CheckedReading:
    """A claim whose left side has several meanings is refuted only if it fails under each."""
    checked = _CheckedReading(first)
    if checked.links[0].verdict or checked.links[0].statement is None:
        return checked
    for rival in rivals:
        other = _CheckedReading(rival)
        holds = bool(other.links[0].verdict)
        if holds and rival.is_declared:
            return other
        if holds or (checked.links[0].status == "refuted" and other.links[0].status != "refuted" and rival.is_declared):
            outcome = "holds" if holds else "may hold"
            raise SymrelError(
                f"it is not shown to be the {first.call}, but {outcome} as the {rival.call}; if that is meant, "
                f'write quantity = "{rival.call}"'
            )
    return checked


def check_claim(claim: Claim, manuscript: Manuscript) -> ClaimFinding:
    """The finding on a claim. Whatever goes wrong with it leaves it undecided."""
    try:
        display = _display(claim, manuscript)
        readings = inference_readings(claim, manuscript, display)
        if first := next(readings, None):
            return _under_the_best(first, readings).finding(manuscript)
        claim = with_its_property(claim, display)
        return _CheckedReading(reading_of(claim, manuscript, display)).finding(manuscript)
    except Exception as error:  # one claim must not stop the rest
        place = error.place if isinstance(error, PlacedError) else claim.place
        return ClaimFinding.of(claim, [Link(1, place, undecided(place, error))])


def _with_gaps(link: Link, manuscript: Manuscript) -> Link:
    """A macro that is unknown may be defined in a file that was not read."""
    if link.statement is not None:
        return link
    reason = Prose(link.verdict.reason, ".", manuscript.gaps[:-1])
    return replace(link, verdict=replace(link.verdict, reason=reason))
