"""Whether a name's subscripts and arguments are the model's own. R_{n+1} and R(0) are not R_n and R(t)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import ordered
from symrel.algebra.sums import safe_subs
from symrel.auditing.claims.notation import Notation
from symrel.auditing.manuscript.passage import Place
from symrel.auditing.subject import Subject
from symrel.core.errors import SymrelError
from symrel.models.names import Name
from symrel.models.quantities import argument_in
from symrel.readers.latex.plain import split
from symrel.readers.text import read_formula

_SYMBOL = re.compile(r"(?!\\infty|\\?pi\Z|oo\Z|∞)(?:\\?[^\W\d_]+)\d*(?:\s*_\s*(?:\{[^{}]*\}|\\?\w+))?")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_SEPARATORS = r"[,;:|/()]|-?\s*(?:out\s*-?\s*of|oo|of)\s*-?"
_UNIT = re.compile(r"(?<=[\d}])\s*\{\s*[a-z]+\s*\}\Z")
#: Letters that are a time or an age, when a name has them beside the model's own.
_TIME_LIKE = re.compile(r"[stuxT]|\\tau|[tx]\s*_.*")
_ORDER_STATISTIC = re.compile(r"\(?([^:(),]+):([^:(),]+)\)?|\(([^,:()]+)\)")
#: Labels that mark the whole system, and those that mark a part of it, a bound or another average.
_WHOLE = re.compile(r"(?i)|s|sys|system|T")
_NOT_THE_WHOLE = re.compile(r"[ijcf]|(?i:comp.*|unit|elem.*|sub.*|[lu]b|low.*|upp.*|\\?min|\\?max|app.*|med.*|bound)")
#: Systems are numbered up to here, as R_1 and R_2. A larger number is likelier to be a size.
_LARGEST_LABEL = 2
#: So many sizes at most are written side by side, as in R_{kn} or R_{23}.
_MOST_JOINED = 3
#: The ranks of the order statistics that are the lives of a series and of a parallel system.
FIRST_FAILURE, LAST_FAILURE = sp.Integer(1), sp.Integer(-1)


class OtherArguments(Exception):
    """A name is at other arguments than the model. The message is the one that differs."""


class NameArgument(NamedTuple):
    """One subscript or argument."""

    text: str
    value: sp.Expr
    #: Whether it is a symbol by itself.
    is_plain: bool


@dataclass(frozen=True)
class Arguments:
    """Those of a model's quantity. `values` are what `at` and the statement's equations give its symbols."""

    subject: Subject
    quantity: str
    notation: Notation
    values: Mapping[sp.Symbol, sp.Expr]
    place: Place

    def at(self, expr: sp.Expr) -> sp.Expr:
        return sp.expand(safe_subs(expr, self.values))

    @property
    def variable(self) -> sp.Expr | None:
        """The time, the order or the probability that the quantity is taken at."""
        argument = self.subject.quantity(self.quantity).argument
        given = argument_in(self.quantity)
        if given is not None:
            value = read_formula(given, functions=self.notation.undefined)
            own = {symbol: self.notation.symbols.find(symbol) or symbol for symbol in value.free_symbols}
            return self.at(value.xreplace(own))
        symbol = self.notation.symbols.find(argument.name) if argument else None
        if symbol is None:
            return None
        return self.at(symbol)

    @property
    def sizes(self) -> list[sp.Expr]:
        return [*map(self.at, self.subject.sizes.sizes), *map(sp.Integer, self.subject.fixed_sizes)]

    @property
    def threshold(self) -> sp.Expr | None:
        """The k of a system that has a k and an n."""
        sizes = self.subject.sizes.sizes
        if len(sizes) > 1:
            return self.at(sizes[1])
        if len(self.sizes) == 2 and self.subject.fixed_sizes:
            return sp.Integer(self.subject.fixed_sizes[0])
        return None

    @property
    def parameters(self) -> list[sp.Expr]:
        """Its other symbols."""
        return [self.at(symbol) for symbol in self.notation.symbols.symbols if symbol not in self.subject.sizes.sizes]

    def value(self, text: str) -> sp.Expr | None:
        """What the text stands for, if it has only symbols with a meaning."""
        try:
            expr = self.notation.value(_UNIT.sub("", text), self.place)
        except SymrelError:
            return None
        known = {*self.notation.symbols.symbols, *self.values, *sp.Tuple(*self.values.values()).free_symbols}
        if expr.free_symbols <= known:
            return self.at(expr)
        return None

    def _holds_a_symbol(self, text: str) -> bool:
        return any(self.value(word) is not None for word in re.findall(r"\\?[^\W\d_]+", text))

    def _indexes(self, texts: Sequence[str]) -> Iterator[NameArgument]:
        """Labels are left out."""
        for text in filter(None, texts):
            symbol, sign, given = text.partition("=")
            if sign and self.value(symbol) not in (None, self.value(given)):
                raise OtherArguments(text)
            if sign:
                text = given.strip()
            is_plain = _SYMBOL.fullmatch(text) is not None
            value = self.value(text)
            if value is not None:
                yield NameArgument(text, value, is_plain)
            elif re.search(r"[-+*/(]|\A\d|\\infty", text) and (self._holds_a_symbol(text) or not text[0].isalpha()):
                raise OtherArguments(text)

    def _joined(self, text: str) -> list[str]:
        """The sizes of R_{kn} or R_{23} apart. Any other text stays whole."""
        letters = list(text.replace(" ", ""))
        if 1 < len(letters) <= _MOST_JOINED and self.value(text) not in self.sizes:
            values = [self.value(letter) if letter.isalnum() else None for letter in letters]
            is_alike = "".join(letters).isalpha() or "".join(letters).isdecimal()  # 2n is a product
            if is_alike and all(value in self.sizes for value in values) and len(letters) <= len(self.sizes):
                return letters
        return [text]

    def _check(self, indexes: Sequence[NameArgument], has_labels: bool = False) -> None:
        """Each must be a value of the model's, taken once. One may repeat when no other of its kind is left."""
        unused = [*self.sizes, *self.parameters]
        strays = []
        members = [index.value for index in indexes if index.value.is_Symbol and re.search(r"\d", index.value.name)]
        for first, second in itertools.pairwise(members):
            if first.name[0] == second.name[0] and ordered([first, second])[0] != first:
                raise OtherArguments(second.name)  # as in h(p_2, p_1)
        for index in indexes:
            if index.value in unused:
                unused.remove(index.value)
            elif not index.is_plain or index.value in (*self.sizes, *self.parameters):
                strays.append(index)
        for index in strays:
            is_label = has_labels and index is indexes[0] and index.value in range(_LARGEST_LABEL + 1)
            kind = self.parameters
            if is_label or index.value in self.sizes:
                kind = self.sizes
            is_repeated = index.is_plain or self.sizes == [index.value]
            if not (is_repeated or is_label) or any(value in unused for value in kind):
                raise OtherArguments(index.text)

    def _of_lone_number(self, index: NameArgument) -> str:
        """R_1 may be the first of several systems, one component, or the system of size 1."""
        argument = self.subject.quantity(self.quantity).argument
        if argument and argument.is_a_subscript and index.value != self.variable:
            raise OtherArguments(index.text)
        if index.value in (*self.sizes, self.variable):
            is_a_length = index.value > _LARGEST_LABEL and self.subject.is_written_with("consecutive")
            is_a_component = not (is_a_length or self.sizes == [1] or index.value == self.variable)
            if not is_a_component:
                return ""
            return f"its {index.text} may mark one component"
        is_fixed = all(size.is_number for size in self.sizes)
        lists_components = len(index.text) > 2 and "123456789".startswith(index.text)  # as R_{1234}
        if not index.value.is_Integer or (is_fixed and index.value > _LARGEST_LABEL and not lists_components):
            raise OtherArguments(index.text)
        return f"its {index.text} may mark a special case or one component; give any size under at"

    def of_script(self, script: str) -> str:
        """Why a subscript leaves the name in doubt, if it does. It raises where it is not the model's own."""
        pieces = [re.sub(r"\A[a-z]{3,}\s*-|-\s*\Z", "", piece).strip() for piece in re.split(_SEPARATORS, script)]
        texts = [text for piece in pieces for text in self._joined(piece) if text not in ("", "*", "+", "-")]
        indexes = list(self._indexes(texts))
        if len(indexes) == 1 and _NUMBER.fullmatch(indexes[0].text):
            return self._of_lone_number(indexes[0])
        self._check(indexes, has_labels=True)
        for text in texts:
            if self.value(text) is None and self._is_foreign(text):
                return f"its {text} may mark something else"
        return ""

    def _is_foreign(self, label: str) -> bool:
        """Whether the label is that of a component, a bound, or a system of another kind."""
        subject = self.subject
        if label in ("i", "j", "c") and self.sizes == [1]:
            return False
        if label == "series":
            return not self.is_the_life(FIRST_FAILURE, None)
        if label == "parallel":
            return not self.is_the_life(LAST_FAILURE, None)
        if label in ("F", "G"):
            return subject.counted not in ("", label)
        if label in ("C", "c") and subject.is_written_with("consecutive"):
            return not subject.is_written_with("circular")
        if label in ("L", "U"):
            return subject.is_written_with("circular") or not subject.is_written_with("consecutive")
        return _NOT_THE_WHOLE.fullmatch(label) is not None

    def is_order_statistic(self, script: str) -> bool | None:
        """Whether a subscript such as 2:3 or (2) marks the system's life. None if it marks no order statistic."""
        order = _ORDER_STATISTIC.fullmatch(script)
        if order is None:
            return None
        rank = self.value(order[1] or order[3])
        if rank is None:
            return None
        count = self.value(order[2]) if order[2] else None
        return self.is_the_life(rank, count)

    def may_be_special(self, name: Name) -> bool:
        """Whether it may be of a part or a special case, should the claim lack some of the model's symbols."""
        texts = [*re.split(_SEPARATORS, name.below), *split(name.bracket or "", "[,;|]")]
        named = [self.value(text) for text in texts if text]
        if self.subject.sizes.sizes and all(self.at(size) in named for size in self.subject.sizes.sizes):
            return False
        if name.bracket and self.variable is None and any(value in self.sizes for value in named):
            return True
        lacks_the_time = bool(name.bracket) and self.variable is not None and self.variable not in named
        return lacks_the_time or not _WHOLE.fullmatch(name.below)

    def of_bracket(self, bracket: str) -> str:
        """As `of_script`, for the arguments in a bracket."""
        own, *given = split(bracket, r"\|")
        texts = [text for part in (own, *given) for text in split(part, "[,;]")]
        if self.variable is not None and texts[:1] == ["0"] and len(texts) > 1:
            del texts[0]  # R(0, t) is of the interval up to t
        is_conditional = self.subject.quantity(self.quantity).is_conditional
        ages = [text for text in texts if _TIME_LIKE.fullmatch(text) and self.value(text) is None]
        if given and not is_conditional and self.variable is not None and (ages or re.search("[<>]", given[0])):
            raise OtherArguments(given[0])
        if self.variable is not None and self.value(bracket) in [rate * self.variable for rate in self.parameters]:
            return "its argument may be another time"  # as R(lambda t)
        indexes = list(self._indexes([text for text in texts if not re.search("[<>]", text)]))
        self._check(indexes)
        if self.variable is not None and self.variable not in [index.value for index in indexes]:
            others = [*ages, *(index.text for index in indexes if not index.is_plain)]
            if others and len(texts) < max(len(self.sizes), 2):
                raise OtherArguments(others[0])
            if others:
                return f"{others[0]} may be its argument"
        elif ages and self.variable is not None and not is_conditional:
            return f"its {ages[0]} may be a second time"
        return ""

    def doubt_about(self, name: Name) -> str:
        """Why its scripts and arguments leave a name in doubt. It raises if they are not the model's own."""
        if (
            name.head == "mu"
            and not name.primes
            and name.below in ("2", "3", "4")
            and self.quantity.startswith("moment")
        ):
            return self.of_script(name.below) or "that may be a central moment"
        if (name.head, name.above) == ("R", "c") and not self.subject.is_written_with("circular"):
            raise OtherArguments(name.above)  # the complement, or a circle
        is_the_life = self.is_order_statistic(name.below)
        if is_the_life is False and name.head in ("F", "mu"):
            raise OtherArguments(name.below)
        doubts = []
        if not is_the_life:
            doubts.append(self.of_script(name.below))
        doubts.append(self.of_bracket(name.bracket or ""))
        if name.above.startswith("(") or (name.above.isalpha() and (name.head, name.above) != ("F", "c")):
            doubts.append(self.of_script(name.above))
        elif name.above in ("*", r"\ast", r"\star", "+", "-"):
            doubts.append(f"its superscript {name.above} may make it another quantity")
        return next(filter(None, doubts), "")

    def is_the_life(self, rank: sp.Expr, count: sp.Expr | None) -> bool:
        """Whether the system fails with the rank-th of `count` failures.

        It does if its signature has all its mass at that rank (Samaniego, IEEE Transactions on Reliability, 1985).
        """
        given = {size: self.values[size] for size in self.subject.sizes.sizes if size in self.values}
        for case in self.subject.small_cases(given):
            signature = list(self.subject.system_at(case).signature())
            if rank == LAST_FAILURE:
                place = len(signature)
            else:
                place = safe_subs(rank, case)
            if count is not None and safe_subs(count, case) != len(signature):
                return False
            if place not in range(1, len(signature) + 1) or signature[int(place) - 1] != 1:
                return False
        return True
