"""The finding on a claim: a verdict for each link of its chain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.printing import full_text
from symrel.algebra.prose import joined, listed, prose, sentence
from symrel.auditing.findings import Finding
from symrel.auditing.manuscript.passage import Place
from symrel.auditing.plan import Claim
from symrel.core.errors import short_repr
from symrel.emit.documents.report import Report
from symrel.emit.documents.verdicts import (
    claim_lead,
    counterexample_in_words,
    write_derived,
    write_outcome,
    write_statement,
)
from symrel.program.sources.shown_steps import typed_form, typed_prose
from symrel.program.sources.source import Source
from symrel.verification.statement import Statement
from symrel.verification.verdict import Verdict

WEAKEST_FIRST = ("refuted", "undecided", "agrees", "proved")


@dataclass(frozen=True)
class Link:
    """One equals sign of a chain. The first ties the chain to the model."""

    number: int
    #: Of the side after the sign.
    place: Place
    verdict: Verdict
    #: That side, if it could be read.
    statement: Statement | None = None
    #: Whether it was held against the side before it, since that one is wrong already.
    follows_an_error: bool = False
    #: The values and the conditions that its verdict is for.
    conditions: tuple[str, ...] = ()
    #: How the side was read, where there was a choice.
    remark: str = ""

    @property
    def status(self) -> str:
        return self.verdict.status

    @property
    def truth(self) -> str:
        """The words that introduce the value which the side is compared with."""
        if self.follows_an_error:
            return "the side before it gives"
        if self.verdict.second_point is not None:  # it is true only up to a constant
            return "the derived formula gives"
        return "the true value is"

    def fields(self) -> dict[str, object]:
        """For JSON."""
        verdict = self.verdict

        def text(value: sp.Basic) -> str:
            return full_text(typed_form(value, verdict.numerals))

        def listed_text(value: sp.Basic) -> object:
            if isinstance(value, sp.Tuple):
                return list(map(listed_text, value))
            return text(value)

        fields: dict[str, object] = {
            "status": verdict.status,
            "reason": typed_prose(verdict.reason, verdict.numerals),
            "scope": verdict.scope,
            "file": self.place.file,
            "line": self.place.line,
            "claim": None,
            "counterexample": None,
        }
        if verdict.claim is not None:
            fields["claim"] = text(verdict.claim)
        if verdict.counterexample is not None:
            fields["counterexample"] = {str(key): listed_text(value) for key, value in verdict.counterexample.items()}
            fields["derived"] = text(verdict.derived)
            fields["claimed"] = text(verdict.claimed)
        if verdict.second_point is not None:
            fields["second_point"] = {str(key): listed_text(value) for key, value in verdict.second_point.items()}
        fields["mend"] = None
        if mend := verdict.mend:
            fields["mend"] = {"edit": mend.edit, "claim": text(mend.claim), "status": mend.status}
        return fields


def _weakest(links: Sequence[Link]) -> Link:
    """The first among the worst, and of those that hold the one that was checked least far."""
    return min(
        links, key=lambda link: (WEAKEST_FIRST.index(link.status), bool(link.verdict and not link.verdict.bound))
    )


def _sentences(link: Link, links: Sequence[Link], ends_right: bool) -> Iterator[str]:
    """What the summary says of the link that decides."""
    verdict = link.verdict
    if link.status == "refuted":
        if len(links) > 1:
            yield prose("the first wrong step is link {} of {}", link.number, len(links))
        if verdict.second_point is not None:
            yield typed_prose(verdict.reason, verdict.numerals)
        yield counterexample_in_words(verdict, link.truth)
        if verdict.mend:
            yield prose("mend: {}; after that it {}", verdict.mend.edit, verdict.mend.outcome)
        if ends_right:
            yield "the last side is right all the same"
    elif link.status == "undecided":
        if len(links) > 1:
            yield prose("link {} of {}: {}", link.number, len(links), verdict.reason)
        else:
            yield verdict.reason
        if ends_right:
            yield "the last side holds"


def _conditions_in_words(link: Link, links: Sequence[Link], conditions: Sequence[str]) -> str:
    """Of the link that decides; or of each, if all hold and theirs differ."""
    if link.verdict and len({other.conditions for other in links}) > 1:
        limited = [other for other in links if other.conditions]
        return joined((prose("link {} is for {}", each.number, listed(each.conditions)) for each in limited), "; ")
    origin = link.verdict.origin
    if not conditions and link.status == "proved" and origin is not None and origin.formula.domain.sizes:
        conditions = [link.verdict.scope]
    if conditions and link.status != "undecided":
        return prose("for {}", listed(conditions))
    return ""


@dataclass(frozen=True, repr=False, eq=False)
class ClaimFinding(Finding):
    """A claim without a chain has one link."""

    links: tuple[Link, ...] = ()
    #: The values and the conditions that the claim is made for.
    conditions: tuple[str, ...] = ()

    @staticmethod
    def of(
        claim: Claim,
        links: Sequence[Link],
        conditions: Sequence[str] = (),
        ends_right: bool = False,
        unchecked: Sequence[str] = (),
    ) -> ClaimFinding:
        """`unchecked` are the other statements that stand beside the claim."""
        link = _weakest(links)
        conditions = conditions or link.conditions
        texts = [_conditions_in_words(link, links, conditions)]
        texts += dict.fromkeys(each.remark for each in links)
        texts += _sentences(link, links, ends_right)
        if unchecked:
            texts.append(f"not checked, beside it: {', '.join(map(short_repr, unchecked[:3]))}")
        said = [sentence(text) for text in texts if text]
        head = claim.label, link.status, link.verdict, joined(said, " "), claim.note, link.verdict.headline
        return ClaimFinding(*head, (claim.target,), tuple(links), tuple(conditions))

    @property
    def formulas(self) -> list[Source]:
        origin = self.verdict.origin
        if self.is_error and origin is not None:
            return [origin.formula]
        return []

    def write(self, report: Report) -> None:
        origins = [link.verdict.origin for link in self.links if link.verdict.origin and not link.follows_an_error]
        formula = None
        if origins:
            formula = (self.verdict.origin or origins[0]).formula
        stated = None
        for link in self.links:
            if link.statement is not None and formula is not None:
                if link.conditions == stated:
                    lead = "The next side of the chain is"
                else:
                    lead = claim_lead(link.conditions)
                stated = link.conditions
                write_statement(report, lead, link.verdict, formula.symbol, link.statement)
            if formula is not None and link.number == 1:
                write_derived(report, formula)
            title = "Verdict" if len(self.links) == 1 else f"Link {link.number}"
            write_outcome(report, link.verdict, title, link.truth)

    def fields(self) -> dict[str, object]:
        links = [{"link": link.number, **link.fields()} for link in self.links]
        return {**_weakest(self.links).fields(), **super().fields(), "kind": "claim", "links": links}
