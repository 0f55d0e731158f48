"""The state machines of k-out-of-n and consecutive systems."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symrel.algebra.prose import prose
from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, choice, shown
from symrel.core.limits import limits
from symrel.diagram.diagram import Diagram
from symrel.diagram.machine import FAILS, WORKS, Transition, too_many_nodes, unroll
from symrel.structures.gates import Rule, Words


def as_kind(kind: object) -> str:
    """F or G."""
    if not isinstance(kind, str) or kind.strip().upper() not in ("F", "G"):
        given = "No kind is given" if kind is None else f"The kind is {shown(kind)}"
        raise SymrelError(f"{given}; it must be 'F' (k failures stop the system) or 'G' (k good ones keep it going).")
    return kind.strip().upper()


def _as_text(size: int | sp.Expr) -> object:
    return int(size) if sp.S(size).is_Integer else size


def _in_name(size: int | sp.Expr) -> object:
    return prose("({})", size) if sp.S(size).is_Add else _as_text(size)


def count_words(k: int | sp.Expr, n: int | sp.Expr, kind: str, parts: str) -> Words:
    """Of a k-out-of-n system."""
    if k in (1, n) and (k == 1) == (kind == "G"):
        return Words("parallel system", prose("works if at least one of {} works.", parts))
    if k in (1, n):
        return Words("series system", prose("works if all of {} work.", parts))
    verb = "work" if kind == "G" else "fail"
    name = prose("{}-out-of-{}:{} system", _in_name(k), _in_name(n), kind)
    return Words(name, prose("{}s if at least {} of {} {}.", verb, _as_text(k), parts, verb))


def run_words(k: int | sp.Expr, n: int | sp.Expr, kind: str, circular: bool, relay: str | None, parts: str) -> Words:
    """Of a consecutive system."""
    shape = "circular" if circular else f"{relay} relayed" if relay else "linear"
    name = prose("{} consecutive-{}-out-of-{}:{} system", shape, _in_name(k), _in_name(n), kind)
    verb, row = "work" if kind == "G" else "fail", "circle" if circular else "row"
    run = "any of them " + verb + "s" if k == 1 else prose("{} neighbours {}", _as_text(k), verb)
    ends = {"unipolar": "the first", "bipolar": "the first or the last"}.get(relay or "")
    also = "" if not ends else f", or if {ends} fails" if kind == "F" else f", unless {ends} fails"
    return Words(name, prose("has {} in a {}, and {}s if {}{}.", parts, row, verb, run, also))


@dataclass(frozen=True)
class AtLeast(Rule):
    """Works when at least k parts do. The state is the number that must still work."""

    k: int
    #: Whether it was given by the parts that work, or by those that fail.
    kind: str = field(default="G", compare=False)

    @property
    def symmetric(self) -> bool:
        return True

    def words(self, count: int, parts: str) -> Words:
        return count_words(self.k if self.kind == "G" else count - self.k + 1, count, self.kind, parts)

    def diagram(self, count: int) -> Diagram:
        if self.k * (count - self.k + 1) > limits.nodes:
            raise too_many_nodes()

        def transition_at(level: int) -> Transition:
            left = count - level
            return lambda needed: (FAILS if needed == left else needed, needed - 1 or WORKS)

        return unroll(range(count), self.k, transition_at)

    def boolean(self, parts: Sequence[sp.Basic]) -> sp.Basic:
        if self.k in (1, len(parts)):
            return (sp.Or if self.k == 1 else sp.And)(*parts)
        return super().boolean(parts)


@dataclass(frozen=True)
class Consecutive(Rule):
    """A run of k failed (F) or working (G) parts decides the system. A relay's end parts must work as well.

    The machine does not depend on n. Its state is (opening, run, last): on a circle, the length of the run
    that the first part opens, or None while that run lasts; the length of the current run, which stays at k
    once it is reached; and whether the last part read was working, which a bipolar relay needs.
    """

    k: int
    kind: str
    circular: bool
    relay: str | None

    @staticmethod
    def checked(k: Any, kind: Any, circular: Any, relay: Any) -> Consecutive:
        """From the arguments of a public function."""
        if circular not in (True, False):
            raise SymrelError(f"circular is {shown(circular)}; it must be True or False.")
        relay = None if relay is None else choice(relay, ["unipolar", "bipolar"], "relay")
        if relay and circular:
            raise SymrelError("A circle has no ends, so it cannot be relayed; drop circular or relay.")
        return Consecutive(whole(k, "k", 1), as_kind(kind), bool(circular), relay)

    @property
    def options(self) -> str:
        """The arguments after k and n, as they are typed."""
        return f"{self.kind!r}{', circular=True' * self.circular}{f', relay={self.relay!r}' * bool(self.relay)}"

    def words(self, count: int, parts: str) -> Words:
        return run_words(self.k, count, self.kind, self.circular, self.relay, parts)

    @property
    def start(self) -> Hashable:
        return "relay" if self.relay else (None if self.circular else 0, 0, True)

    def transition(self, state: Any) -> tuple[Hashable, Hashable]:
        """The next states if the part has failed and if it works."""
        if state in (FAILS, WORKS):
            return state, state
        if state == "relay":
            return FAILS, self.transition((0, 0, True))[1]
        opening, run, _ = state
        return self._after(opening, run, False), self._after(opening, run, True)

    def _after(self, opening: int | None, run: int, works: bool) -> Hashable:
        if run == self.k or works == (self.kind == "G"):
            run = min(run + 1, self.k)
        else:
            opening, run = run if opening is None else opening, 0
        if run == self.k and not (self.kind == "G" and self.relay == "bipolar"):
            return WORKS if self.kind == "G" else FAILS
        return opening, run, works or self.relay != "bipolar"

    def accepts(self, state: Any) -> bool:
        """Whether the system works if the parts end here."""
        if state in (FAILS, WORKS):
            return state is WORKS
        opening, run, last = (0, 0, True) if state == "relay" else state
        return last and ((opening or 0) + run >= self.k) == (self.kind == "G")

    def diagram(self, count: int) -> Diagram:
        transition = functools.cache(self.transition)
        return unroll(range(count), self.start, lambda level: transition, self.accepts)
