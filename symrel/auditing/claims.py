"""Checking one claim of an audit file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.prose import Prose, prose
from symrel.auditing.findings import undecided
from symrel.auditing.links import ClaimFinding, Link
from symrel.auditing.plan import Claim
from symrel.auditing.printed import Printed, exactly, undressed
from symrel.auditing.reading import Reading, reading_of
from symrel.core.errors import SymrelError
from symrel.formula.evaluate import evaluate
from symrel.manuscript.equations import Chain, Side, chains_of
from symrel.manuscript.manuscript import Manuscript
from symrel.manuscript.passage import Passage, PlacedError
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict


def _chains(claim: Claim, manuscript: Manuscript) -> list[Chain]:
    if claim.source == "ref":
        return manuscript.chains(claim.content)
    read = manuscript.pasted if claim.source == "latex" else Passage.plain
    chains = chains_of(read(claim.content, claim.place))
    if not chains:
        raise SymrelError("the claim is empty")
    return chains


def _printed(side: Side) -> Printed | None:
    return Printed.read(undressed(side.passage.text).rstrip(".,; "))


def _as_shown(side: Side, statement: Statement) -> Statement:
    """A decimal is read as a fraction, and shown as the decimal again."""
    printed = _printed(side)
    if printed is None or not 0 < printed.unit < 1 or not printed.value:
        return statement
    return Statement(sp.Float(sp.Rational(printed.value), len(str(abs(printed.value) // printed.unit))))


def _as_printed(side: Side, verdict: Verdict) -> Verdict:
    """A decimal stands for whatever it is within one unit of its last digit of."""
    printed = _printed(side)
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

    def __init__(self, reading: Reading) -> None:
        self._reading, self._judge = reading, reading.judge()
        #: The last side that could be read, if it is not what the model gives.
        self._wrong: Statement | None = None
        self.is_right = False

    def _verdict(self, side: Side, statement: Statement) -> tuple[Verdict, bool]:
        """And whether it is against the side before."""
        verdict = _as_printed(side, self._judge(statement))
        if verdict.status == "refuted" and verdict.unknown_symbols:
            names = ", ".join(map(str, verdict.unknown_symbols[:5]))
            raise SymrelError(f"the model has no {names}; say what that means under define")
        if verdict.status == "refuted":
            self._reading.check_refutation(statement)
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
            yield Link(number, place, verdict, statement and _as_shown(side, statement), follows_an_error)
            if not position and statement is None:  # the chain may be of another quantity, as after 1 - R =
                return


def check_claim(claim: Claim, manuscript: Manuscript) -> ClaimFinding:
    """Whatever goes wrong with a claim leaves it undecided."""
    try:
        reading = reading_of(claim, manuscript, _chains(claim, manuscript))
        examination = _Examination(reading)
        links = list(examination.links(reading.sides))
        if manuscript.gaps and any(link.statement is None for link in links):
            links = [_with_gaps(link, manuscript) for link in links]
        return ClaimFinding.of(claim, links, reading.conditions, examination.is_right, reading.unchecked)
    except Exception as error:  # one claim must not stop the rest
        place = error.place if isinstance(error, PlacedError) else claim.place
        return ClaimFinding.of(claim, [Link(1, place, undecided(place, error))])


def _with_gaps(link: Link, manuscript: Manuscript) -> Link:
    """A macro that is unknown may be defined in a file that was not read."""
    reason = Prose(link.verdict.reason, ".", manuscript.gaps[:-1])
    return link if link.statement is not None else replace(link, verdict=replace(link.verdict, reason=reason))
