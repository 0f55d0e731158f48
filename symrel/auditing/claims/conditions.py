"""The conditions of a claim: those of its own clauses, and those that the words round it may state."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import canonical
from symrel.auditing.claims.notation import Notation
from symrel.auditing.manuscript.passage import Passage, Place, PlacedError
from symrel.auditing.manuscript.sides import OPERATOR, ORDER
from symrel.core.errors import SymrelError
from symrel.readers.latex.layout import ROW_BREAK
from symrel.readers.latex.lexer import group_pattern
from symrel.readers.latex.plain import split
from symrel.verification.assumptions import Assumptions, comparisons

_SIGN = rf"{ORDER}|:?=|\\(?:not|notin|ll|gg|approx|equiv|mid|nmid|n?[lg]eqq?|ngtr|nless)(?![a-zA-Z])"
_LIMIT = re.compile(r"\\(?:to|rightarrow)(?![a-zA-Z])")
_LOOSE_END = re.compile(rf"\s*(?:{ORDER}|=|\^|(?:{OPERATOR})(?!.*(?:{_SIGN})))", re.DOTALL)
_INLINE = re.compile(r"(?<!\\)\$+([^$]+)\$+|\\\((.+?)\\\)|\\begin\{math\}(.+?)\\end\{math\}", re.DOTALL)
#: What only restates where a symbol lies: p in (0, 1), n in N, k = 1, ..., n.
_DOMAIN = re.compile(
    r"\\in\s*(?:\\left)?(?:[(\[]\s*0\s*,\s*(?:1|\+?\\infty)\s*(?:\\right)?[)\]]|\\math(?:bb|bf))"
    r"|(?:=|\\in\s*\\\{)\s*[01]\s*,\s*(?:[12]\s*,\s*(?:3\s*,\s*)?)?\\[lc]?dots"
)
_QUALITY = r"even|odd|large|small|prime|multiple|divisible|integer|equal|identical|\d+|greater|less|at\s+(?:least|most)"
#: A condition in words. {} stands for one piece of mathematics.
_IN_WORDS = [
    rf"{{}}[\s~]*(?:(?:is|are|be|being)\s+(?:\w+\s+){{{{0,2}}}}?(?:{_QUALITY})|even|odd|large|small)\b",
    r"\b(?:even|odd|large|small|equal|integer)[\s~]+(?:\w+\s+){{0,2}}?{}",
    r"{}[\s~]*(?:does\s+not\s+)?(?:exceeds?|divides?|equals?|tends?|grows?)\b",
]
#: Words that restrict a claim, and do not say how.
_RESTRICTION = re.compile(
    r"(?i)\b(?:approximat\w+|asymptotic\w*|neglect\w+|(?:first|second|leading)[\s~-]order|in\s+the\s+limit"
    r"|(?:special|particular)\s+case|under\s+(?:the\s+same|assumption|condition|hypothes)\w*|(?:even|odd)\s+number"
    r"|(?:if|when)\s[^.$]*\sare\s+equal)\b"
)
_KIND_OF_SYSTEM = re.compile(r"(?i)\b(?:for|of)\s+(?:a|the)\s+(?:series|parallel)\s+system")
_NEGATION = re.compile(r"(?i)\b(?:unless|otherwise|except|else)\b")
_DELIMITERS = re.compile(r"\\(?:begin|end|label)\s*\{[^{}]*\}|\\[][]|\$|[.,;](?=\s*(?:\\[]el]|\$))")
#: So many letters on each side of a sign are quoted.
_AROUND = 8
#: A small letter that is no usual index, against the model's sizes, may be notation for another size.
_OTHER_SIZE = re.compile(r"\s*[a-hm-qu-w]\s*")
_CONDITIONAL = re.compile(r"(?i)\b(?:for|if|when\w*|case|provided|assum\w+|suppos\w+|unless|otherwise|only|valid)\b")
#: In the sentence before a display: what may bring in a special case, and what announces a component's formula.
_SPECIALISING = re.compile(rf"{_CONDITIONAL.pattern}|\b(?:as|with|replacing|setting|putting|taking|letting)\b")
_OF_A_COMPONENT = re.compile(
    r"(?i)\b(?:component|unit|element)\s+has\s+(?:\w+\s+){0,3}\w*[\s:]*\Z"
    r"|\bof\s+(?:each|an?|one|a\s+single)\s+(?:component|unit|element)\s+is\b[\w\s:]*\Z"
)
_GROUP_WITHOUT_DOLLARS = re.compile(group_pattern(2, excluding="$"))
_TAG_IN_WORDS = re.compile(r"\\tag\*?\s*\{.*(?<![\\a-zA-Z])[a-z]{4}", re.DOTALL)


class Conditions(NamedTuple):
    """Either all of some clauses are read, or none is used: half of k = 1, 2, ... would be another condition."""

    relations: Sequence[sp.Rel] = ()
    #: The clause that could not be read.
    unread: Passage | None = None


class Hint(NamedTuple):
    """What may be a condition of the claim. It has no relations if it could not be read."""

    passage: Passage
    relations: Sequence[sp.Rel] = ()


def may_specialise(lead_in: str) -> bool:
    """Whether a sentence may restrict the formula after it in words, as "If all units are needed," does."""
    return _SPECIALISING.search(lead_in) is not None


def announces_a_component(lead_in: str) -> bool:
    """Whether a sentence leads up to the formula of one component, as "Each unit has the reliability" does."""
    return _OF_A_COMPONENT.search(lead_in) is not None


def _is_bound(relation: sp.Rel, side: int) -> bool:
    """Whether it is like 0 < a, with the symbol on this side and a number on the other."""
    is_order = not isinstance(relation, sp.Eq | sp.Ne)
    return is_order and relation.args[side].is_Symbol and relation.args[1 - side].is_number


def _shared_ends(before: Sequence[sp.Rel], after: Sequence[sp.Rel]) -> list[sp.Rel]:
    """In 0 < a, b < 1 both symbols have both ends."""
    if len(before) != 1 or len(after) != 1 or not (_is_bound(before[0], 1) and _is_bound(after[0], 0)):
        return []
    (first,), (second,) = before, after
    if first.rel_op[0] != second.rel_op[0] or first.rhs == second.lhs:
        return []
    return [first.func(first.lhs, second.lhs, evaluate=False), second.func(first.rhs, second.rhs, evaluate=False)]


class ConditionReader:
    """Reads conditions in a model's notation. `given` are the names that have a value, in the model or not."""

    def __init__(self, notation: Notation, sizes: Collection[sp.Symbol], given: Collection[str]) -> None:
        self._notation, self._sizes, self._given = notation, sizes, set(map(canonical, given))

    def comparisons(self, text: str, place: Place) -> list[sp.Rel]:
        """The relations in a text, but for those such as t < oo, which say nothing."""
        relations = []
        for relation in comparisons(text, lambda side: self._notation.value(side, place)):
            if isinstance(relation, sp.Eq | sp.Ne) or (relation.gts != sp.oo and relation.lts != -sp.oo):
                relations.append(relation)
        for symbol in sp.Tuple(*relations).free_symbols:
            if canonical(symbol.name) not in self._given:
                self._notation.symbols.require(symbol)
        return relations

    def _value(self, text: str, place: Place) -> sp.Expr | None:
        try:
            return self._notation.value(text, place)
        except SymrelError:
            return None

    def _is_own(self, text: str, place: Place) -> bool:
        """Whether it is made of the model's symbols."""
        value = self._value(text, place)
        if value is None or not value.free_symbols:
            return False
        return value.free_symbols <= set(self._notation.symbols.symbols)

    def check_are_conditions(self, clauses: Sequence[Passage]) -> None:
        """It raises for a clause that is likelier to be the rest of the formula, as the 5 of 1,5 is."""
        is_in_a_list = False
        for clause in clauses:
            clause.check()
            is_comparison = re.search(_SIGN, clause.text) is not None
            value = None
            if not (is_comparison or is_in_a_list):
                value = self._value(clause.text, clause.place)
            if _LOOSE_END.match(clause.line) or (value is not None and not value.is_Symbol):
                raise PlacedError(clause.place, f"{clause.quoted} stands after the formula, and is no condition")
            is_in_a_list = is_in_a_list or is_comparison

    def of_clauses(self, clauses: Sequence[Passage]) -> Conditions:
        """The relations that a claim's own clauses state."""
        relations: list[sp.Rel] = []
        waiting: list[Passage] = []
        last: list[sp.Rel] = []
        for clause in clauses:
            text = re.sub(rf"{ROW_BREAK}|&|\\[,;:!]", " ", clause.text).replace(r"\lt", "<").replace(r"\gt", ">")
            order = re.search(ORDER, text)
            if not (order or "=" in text):  # as the a of a, b > 0
                if last and isinstance(last[-1], sp.Eq):
                    return Conditions(unread=clause)
                waiting.append(clause)
                continue
            rest = text[order.start() :] if order else ""
            try:
                own = self.comparisons(text, clause.place)
                relations += [r for name in waiting for r in self.comparisons(name.text + rest, clause.place)]
            except SymrelError:
                return Conditions(unread=clause)
            equated = {relation.lhs for relation in relations if isinstance(relation, sp.Eq)}
            if any(isinstance(relation, sp.Eq) and relation.lhs in equated for relation in own):
                return Conditions(unread=clause)  # "for k = 1 and k = n" means either
            relations += [*own, *_shared_ends(last, own)]
            waiting, last = [], own
        if waiting:
            return Conditions(unread=waiting[-1])
        return Conditions(relations)

    def hint(self, clause: Passage) -> Hint | None:
        """None if it is no condition on the model's symbols."""
        # What stands before a colon, or before a whole comparison, is its name: H_0: a = b, or r = a/b = 1.
        text, place = re.sub(r"\A[^=<>{]*:(?!=)", "", clause.text), clause.place
        name, _, rest = text.partition("=")
        if "=" in rest and "," not in rest and not self._is_own(name, place):
            text = rest
        pieces = [Passage.plain(piece, place) for piece in split(text, r"(?<!\\)[,;]") if piece]
        if not re.search(_SIGN, text) or _DOMAIN.search(text):
            return None
        conditions = self.of_clauses(pieces)
        if conditions.unread is None:
            relations = [r for r in conditions.relations if sp.expand(r.lhs - r.rhs) != 0]
            try:
                Assumptions(tuple(relations), frozenset(self._sizes)).with_equalities({})
            except SymrelError:
                return Hint(clause)
            if relations:
                return Hint(clause, relations)
            return None
        if self._restricts(text, place):
            return Hint(clause)
        return None

    def _restricts(self, text: str, place: Place) -> bool:
        """Whether a comparison that cannot be read is of the model's symbols, and does more than define one."""
        first, *others = [side for side in re.split(_SIGN, text) if re.search(r"[^\W\d]", side)] or [""]
        if "," in first:  # as (k, n) = (2, 3)
            return all(self._is_own(symbol, place) for symbol in first.strip("() ").split(","))
        if _OTHER_SIZE.fullmatch(first) and re.search(ORDER, text) and not self._is_own(first, place):
            return any(self._value(side, place) in self._sizes for side in others)
        defines = re.findall(_SIGN, text)[0] in ("=", ":=") and "," not in text
        return self._is_own(first, place) and (self._value(first, place) in self._sizes or not defines)

    def hints_in(self, prose: Passage) -> Iterator[Hint]:
        """The comparisons in its mathematics, and conditions in words such as "for even n"."""
        for mathematics in _INLINE.finditer(prose.text):
            inline = prose.part(*mathematics.span(mathematics.lastindex or 0))
            if hint := self.hint(inline):
                yield hint
                if len(hint.relations) == 1 and _NEGATION.search(prose.text):
                    yield hint._replace(relations=[hint.relations[0].negated])
            elif self._is_own(inline.text, inline.place):
                for pattern in _IN_WORDS:
                    if words := re.search(pattern.format(re.escape(mathematics[0])), prose.text):
                        yield Hint(prose.part(*words.span()))
        restriction = _RESTRICTION.search(prose.text)
        if restriction is None and len(self._sizes) > 1:
            restriction = _KIND_OF_SYSTEM.search(prose.text)
        if restriction:
            yield Hint(prose.part(*restriction.span()))
        yield from self._outside_mathematics(prose)

    def _outside_mathematics(self, prose: Passage) -> Iterator[Hint]:
        """A comparison whose sign, or all of which, is not set as mathematics with its sides."""

        def blanked(inline: re.Match[str]) -> str:
            is_a_sign = re.fullmatch(rf"\$\s*(?:{_SIGN})\s*\$", inline[0])
            if is_a_sign:
                return inline[0]
            return " " * len(inline[0])

        for sign in re.finditer(ORDER, _INLINE.sub(blanked, prose.text)):
            yield Hint(prose.part(max(sign.start() - _AROUND, 0), sign.end() + _AROUND))

    def hints_displayed(self, display: Passage) -> list[Hint]:
        """Of another display, if it is just a condition."""
        hint = self.hint(display.blanked(_DELIMITERS))
        if hint and hint.relations:
            return [hint]
        return []

    def hints_beside(self, aside: Passage) -> list[Hint]:
        """Words in a display are likelier to matter than those round it."""
        hints = list(self.hints_in(aside))
        if hints:
            return hints
        if group := _GROUP_WITHOUT_DOLLARS.search(aside.text):
            hint = self.hint(aside.part(group.start() + 1, group.end() - 1))
            if hint:
                return [hint]
        if _CONDITIONAL.search(aside.text) or _LIMIT.search(aside.text) or _TAG_IN_WORDS.match(aside.text):
            return [Hint(aside)]
        return []
