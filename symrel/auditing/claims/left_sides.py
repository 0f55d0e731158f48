"""Whether a left side names the quantity that is checked."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symrel.auditing.claims.arguments import FIRST_FAILURE, LAST_FAILURE, Arguments, OtherArguments
from symrel.auditing.manuscript.equations import complemented
from symrel.core.errors import short_repr
from symrel.models.names import OPPOSITES, Name
from symrel.models.quantities import QUANTITY_NAMES
from symrel.readers.latex.plain import split

_PROBABILITIES = ("P", "Pr", "pr", "Prob", "prob", "p")
_RANDOM = re.compile(r"(?:[A-Z]|\\(?:tau|xi|eta|zeta))(?![a-zA-Z])[^-+*/(]*|[A-Z]\s*_\s*\{.*\}")
_EXTREME = re.compile(r"\\?(min|max)(?![a-zA-Z]).*")
_COUNT = re.compile(r"\\sum(?![a-zA-Z]).*[A-Z].*|[A-Z]\s*_\s*\S+(?:\s*\+\s*(?:[A-Z]\s*_\s*\S+|\\[lc]?dots))+")
_STRUCTURE = re.compile(r"\\(?:var)?(?:phi|Phi|psi)(?![a-zA-Z])")
#: What an event may be conditioned on, and stay the same: a hypothesis, a life above 0, or parameters.
_GIVEN = re.compile(r"H\s*(?:_.*)?|T\s*>=?\s*0|(?:\\[a-z]+(?:\s*_\s*\w)?[\s,]*)+")
_SIGN = r"(<=|>=|<|>|=)"
_WORKS = re.compile(r"(?i)work|function|surviv|operat|succe|\bup\b|\bgood")
_FAILS = re.compile(r"(?i)fail|\bdown\b")
_QUALIFIED = re.compile(r"(?i)\b(?:no|not|none|all|one|least|most|exactly|component|unit)|\d")


class Meaning(NamedTuple):
    """What a left side is to the quantity that is checked."""

    #: Why it is something else. Nothing can then be said of the claim.
    fault: str = ""
    #: Why it may be something else. The claim can then hold, but it is not refuted.
    doubt: str = ""
    #: Whether it may as well be the complement, as P(X < Y) may.
    is_reversible: bool = False
    #: Whether papers do use it for the quantity, be it at other arguments.
    is_usual: bool = True
    #: Whether it may be of a part or a special case, as R_A and R(b) may.
    may_be_special: bool = False
    #: Whether it could be understood at all.
    is_read: bool = True


_UNREAD = Meaning("it is not known what that is of", is_usual=False, is_read=False)


class LeftSides:
    """Tells what left sides stand for.

    `is_declared` says that the audit file names the quantity. A letter that has no usual meaning then stands for it.
    """

    def __init__(self, arguments: Arguments, is_declared: bool, wanted: str | None = None) -> None:
        self._arguments, self._is_declared = arguments, is_declared
        self._wanted = wanted or arguments.subject.quantity(arguments.quantity).name
        self._kind = arguments.subject.kind
        self._has_time = arguments.subject.has_time

    def meaning(self, text: str) -> Meaning:
        """Of a name, or of 1 less a name."""
        rest = complemented(text)
        if rest is not None:
            if self._wanted not in OPPOSITES:
                return self._other(["complement of a probability"])
            meaning = LeftSides(self._arguments, False, OPPOSITES[self._wanted]).meaning(rest)
            if meaning.is_read and not meaning.is_usual:
                return self._other([OPPOSITES[self._wanted]])
            return meaning
        try:
            return self._of_name(Name.of(text))
        except OtherArguments as other:
            cause = f"its {short_repr(str(other))} is not the model's own argument"
            return Meaning(f"{cause}; for a special case, give its values under at")

    def _other(self, quantities: Sequence[str]) -> Meaning:
        """The meaning of a name that usually stands for these other quantities."""
        fault = f"that usually is the {quantities[0]}, and the {self._wanted} is checked".replace("_", " ")
        if quantities[0] in QUANTITY_NAMES:
            fault += f'; for that, write quantity = "{quantities[0]}"'
        return Meaning(fault, is_usual=False)

    def _of_quantity(self, quantity: str, doubt: str = "") -> Meaning:
        """The meaning of a name that stands for this quantity."""
        if quantity == self._wanted:
            return Meaning(doubt=doubt)
        return self._other([quantity])

    def _of_state(self, works: bool, doubt: str = "") -> Meaning:
        """The meaning of the probability that the system works, or that it fails."""
        if works:
            return self._of_quantity("reliability", doubt)
        return self._of_quantity("unreliability", doubt)

    def _of_name(self, name: Name) -> Meaning:
        bracket = name.bracket or ""
        if name.head in _PROBABILITIES and (re.search(r"[<>=]|[a-z]{4}|\A[A-Z]", bracket) or len(name.head) > 1):
            return self._of_event(bracket)
        if name.head == "E" and bracket:
            return self._of_expectation(bracket)
        if re.fullmatch("E[A-Z]", name.head):
            power = f"^{{{name.above}}}" if name.above else ""
            return self._of_expectation(f"{name.head[1]}_{{{name.below}}}{power}")
        if name.head in ("h", "r") and self._has_time and "(" in bracket:  # as h(p(t))
            return self._of_quantity("reliability", _UNREAD.fault)
        if name.primes and not (name.head in ("mu", "m") and name.below):
            return self._other(["derivative of a quantity"])
        usual = name.usual_quantities(self._arguments.subject.aspects)
        if usual and self._wanted not in usual:
            return self._other(usual)
        if name.primes and self._wanted == "mttf" and name.below != "1":
            return self._other(["moment"])
        doubt = self._arguments.doubt_about(name)
        if name.accent and not (name.accent == "bar" and usual):
            doubt = f"its {name.accent} may make it another quantity"
        if not (usual or self._is_declared):
            doubt = f'it is no usual name of the {self._wanted}; if it is one here, write quantity = "{self._wanted}"'
        may_be_special = self._arguments.may_be_special(name)
        return Meaning(doubt=doubt, is_reversible=not usual, is_usual=bool(usual), may_be_special=may_be_special)

    def _of_life(self, text: str) -> str | None:
        """Why a random variable may not be the system's life or strength, if so. None if it is no random variable."""
        arguments, name = self._arguments, Name.of(text)
        if extreme := _EXTREME.fullmatch(text):
            rank = FIRST_FAILURE if extreme[1] == "min" else LAST_FAILURE
            if not arguments.is_the_life(rank, None):
                raise OtherArguments(text)
            return ""
        if not _RANDOM.fullmatch(text) or name.above:
            return None
        is_the_life = arguments.is_order_statistic(name.below)
        if is_the_life:
            return ""
        if is_the_life is False and name.head != "T":
            raise OtherArguments(name.below)
        doubt = arguments.of_script(name.below)
        is_one_of_them = name.below.isdecimal() or not (name.below or name.head == "T")
        if is_one_of_them and not doubt and arguments.sizes != [1]:
            return f"its {text} may be of one component"
        return doubt

    def _of_expectation(self, content: str) -> Meaning:
        if _STRUCTURE.match(content):
            return self._of_quantity("reliability", _UNREAD.fault)
        if not self._has_time:
            is_of_states = self._wanted == "reliability" and self._kind == "states"
            if is_of_states:
                return Meaning(doubt=_UNREAD.fault)
            return self._other(["mean of a random variable"])
        own, *given = split(content, r"\|")
        if given:
            excess = split(own, "-")
            if len(excess) != 2 or split(given[0], ">=?") != excess:
                return self._other(["conditional mean"])
            if self._wanted == "mean_residual_life" and self._arguments.value(excess[1]) != self._arguments.variable:
                raise OtherArguments(excess[1])
            return self._of_quantity("mean_residual_life", self._of_life(excess[0]) or "")
        life, *power = split(own, r"\^")
        doubt = self._of_life(life)
        if doubt is None:
            return self._other(["mean of another variable"])
        if self._wanted == "moment":
            order = power[0] if power else "1"
            if self._arguments.value(order) != self._arguments.variable:
                raise OtherArguments(own)
            return Meaning(doubt=doubt)
        if power:
            return self._of_quantity("moment", doubt)
        return self._of_quantity("mttf", doubt)

    def _of_event(self, content: str) -> Meaning:
        own, *given = split(content, r"\|")
        if self._wanted == "residual_strength":
            is_a_survival = given and split(own, ">=?")[1:] == ["x"]
            if is_a_survival:
                return Meaning(doubt=_UNREAD.fault)
            return self._other(["probability of another event"])
        if self._wanted not in OPPOSITES:
            return self._other(["probability of an event"])
        if given and not _GIVEN.fullmatch(given[0]):
            return self._other(["conditional probability"])
        parts = [part for part in split(own, r",|\\cap(?![a-zA-Z])") if not re.fullmatch(r"\\[lc]?dots", part)]
        comparisons = [split(part, _SIGN) for part in parts]
        if comparisons and all(len(comparison) == 3 for comparison in comparisons):
            if len(comparisons) == 1:
                return self._of_comparison(*comparisons[0])
            return self._of_all(comparisons)
        if len(comparisons) == 1 and len(comparisons[0]) == 5:
            return self._of_range(comparisons[0])
        own = re.sub(r"(?i)(?:not|never) fail", "work", own)
        works = _WORKS.search(own) is not None
        fails = _FAILS.search(own) is not None
        if _QUALIFIED.search(own) or works == fails:
            return _UNREAD
        return self._of_state(works)

    def _of_range(self, comparison: Sequence[str]) -> Meaning:
        """As in P(X < Y < Z)."""
        if self._kind == "between" and all(map(_RANDOM.fullmatch, comparison[::2])):
            return self._of_quantity("reliability")
        if not self._has_time:
            return _UNREAD
        return self._other(["probability of an interval"])

    def _of_all(self, comparisons: Sequence[Sequence[str]]) -> Meaning:
        """As in P(T_1 > t, T_2 > t), which is of the least life."""
        signs, levels = ({comparison[i] for comparison in comparisons} for i in (1, 2))
        if len(signs) > 1 or len(levels) > 1 or signs == {"="}:
            return _UNREAD
        (sign,), (level,) = signs, levels
        extreme = r"\min" if ">" in sign else r"\max"
        return self._of_comparison(extreme, sign, level)

    def _of_comparison(self, left: str, sign: str, right: str) -> Meaning:
        if sign == "=":
            return self._of_equality(left, right)
        words = [re.sub(r"[^a-z]", "", side.lower()) for side in (left, right)]
        if sorted(words) in (["strength", "stress"], ["load", "strength"]):
            return self._of_state(works=(words[0] == "strength") == (">" in sign))
        if right in ("0", "1"):  # as X - Y > 0 and X / Y > 1
            operands = split(left, {"0": "-", "1": "/"}[right])
            if len(operands) == 2:
                left, right = operands
        are_random = [any(kind.fullmatch(side) for kind in (_RANDOM, _EXTREME, _COUNT)) for side in (left, right)]
        if all(are_random) and self._kind == "stress-strength":
            return self._of_two(left, sign, right)
        if are_random == [False, True]:
            left, sign, right = right, sign.translate(str.maketrans("<>", "><")), left
        elif are_random != [True, False]:
            return _UNREAD
        return self._of_level(left, sign, right)

    @property
    def _is_discrete(self) -> bool:
        return any(law.is_discrete and not law.measure.is_fixed for law in self._arguments.subject.laws)

    def _of_two(self, left: str, sign: str, right: str) -> Meaning:
        """A strength against a stress. Authors differ on which letter is which."""
        if self._is_discrete and "=" in sign:
            return self._other(["probability of an event that takes in ties"])
        ranks = [self._arguments.is_order_statistic(Name.of(side).below) for side in (left, right)]
        if False in ranks:
            raise OtherArguments((left, right)[ranks.index(False)])
        if True in ranks or self._arguments.sizes == [1]:
            return Meaning(is_reversible=True)
        return Meaning(doubt="it may be of one component", is_reversible=True)

    def _of_equality(self, left: str, right: str) -> Meaning:
        """As in P(phi(X) = 1)."""
        if Name.of(left).head in ("phi", "Phi", "psi") and right in ("0", "1"):
            return self._of_state(works=right == "1")
        is_a_time = self._has_time and self._arguments.value(right) == self._arguments.variable
        if not is_a_time:
            return _UNREAD
        return self._other(["probability of one value"])

    def _of_level(self, life: str, sign: str, level: str) -> Meaning:
        """A random variable against a time, a fixed stress, or a count of components."""
        arguments, value = self._arguments, self._arguments.value(level)
        if self._has_time:
            is_a_time = value == arguments.variable
        else:
            is_a_time = _is_a_level(level, value, arguments)
        if is_a_time:
            if self._is_discrete and sign in (">=", "<"):
                return self._other([f"probability of {life} {sign} {level}, which differs for a discrete law"])
            return self._of_state(works=">" in sign, doubt=self._of_life(life) or "")
        if self._has_time:
            raise OtherArguments(level)
        if value is not None and value == arguments.threshold and sign in (">=", "<") and arguments.subject.counted:
            works = (sign == ">=") == (arguments.subject.counted == "G")
            meaning = self._of_state(works)
            # After a name it may count the other components, and is then right.
            return meaning._replace(is_reversible=True, is_read=not meaning.fault)
        return _UNREAD


def _is_a_level(text: str, value: sp.Expr | None, arguments: Arguments) -> bool:
    """Whether it is the fixed stress of the model, or a time at which components have their probabilities."""
    stresses = [arguments.at(law.mean) for law in arguments.subject.laws if law.measure.is_fixed]
    return value in stresses or (arguments.subject.kind == "states" and text == "t")
