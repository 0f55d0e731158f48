"""The parser of formula text, which the notation for models extends."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeAlias, TypeVar

import sympy as sp

from symrel.algebra.names import GREEK
from symrel.core.errors import short_repr, suggestion
from symrel.readers.building import (
    FUNCTIONS,
    SIGNS,
    Misread,
    apply,
    arithmetic,
    call,
    check_depth,
    guarded,
    number,
    product,
    ranging,
    signed,
)
from symrel.readers.token import Token

#: What a part of a text stands for: an expression, a condition, a string, a tuple, or whatever a subclass builds.
Value: TypeAlias = Any
T = TypeVar("T")

#: The digits and the minus sign that can be typed as superscripts.
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\ufeff]+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<raised>⁻?[{SUPERSCRIPTS[:-1]}]+)
    |(?P<name>(?![\d{SUPERSCRIPTS}])(?:(?![{SUPERSCRIPTS}])[\w\u0300-\u036f])+)
    |(?P<string>"[^"\n]*"|'[^'\n]*'|“[^”\n]*”|‘[^’\n]*’)
    |(?P<sign>\*\*|[<>=!]=|.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = SIGNS | {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "（": "(", "）": ")", "，": ","}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_LOGIC = {name: getattr(sp, name) for name in ("And", "Or", "Not", "Xor", "Implies", "Equivalent", "ITE")}
_CONNECTIVES = {"|": sp.Or, "&": sp.And}
_ALIASES = {"sum": "Sum", "prod": "Product", "product": "Product", "Gamma": "gamma"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_CONSTANTS: dict[str, object] = {"pi": sp.pi, "oo": sp.oo, "inf": sp.oo, "EulerGamma": sp.EulerGamma, "None": None}
_CONSTANTS |= {"True": True, "true": True, "TRUE": True, "False": False, "false": False, "FALSE": False}
_CONSTANTS |= dict.fromkeys(["Inf", "INF", "infinity", "Infinity", "INFINITY", "infty"], sp.oo)
#: What programs print in place of a number, in lower case.
_NO_NUMBER = {"nan", "snan", "zoo", "null"}
_SERIES = {
    "hyper": "hyper((a, b), (c,), z)",
    "meijerg": "meijerg(((a,), (b,)), ((c,), (d,)), z)",
}


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        spelling = match[0]
        if kind == "space":
            continue
        if kind == "raised":
            yield Token("sign", "^", match.start())
            kind, spelling = "number", unicodedata.normalize("NFKC", spelling)
        elif kind == "name":
            spelling = unicodedata.normalize("NFKC", spelling)
            if spelling[0] in GREEK and not spelling[1:2].isalpha():
                spelling = GREEK[spelling[0]] + spelling[1:]
        elif spelling == "∞":
            kind, spelling = "name", "oo"
        yield Token(kind, _SPELLINGS.get(spelling, spelling), match.start())
    yield Token("end", "", len(text))


class Parser:
    """A recursive-descent parser with Python's precedence of operators, which builds values as it reads.

    `names` are symbols whatever else they might mean, and `functions` are undefined functions.
    """

    def __init__(self, text: str, names: Collection[str] = (), functions: Collection[str] = ()) -> None:
        self.tokens = list(_tokens(text))
        #: The index of the next token.
        self.at = 0
        self.depth = 0
        self.names = names
        self.functions = functions

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str | None:
        """Consume the next token if it is one of these signs."""
        if self.next.kind != "sign" or self.next.text not in signs:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def whole(self) -> Value:
        """The value of the whole text."""
        value = self.value()
        if self.next.kind == "end":
            return value
        if self.next.text in ")]}":
            raise self._unexpected("this bracket was never opened")
        raise self._unexpected("this is out of place")

    def _unexpected(self, otherwise: str) -> Misread:
        token = self.next
        if token.kind in ("name", "number") or token.text == "(":
            return Misread(token.position, "an operator is missing; write a product with *")
        if token.text == "\\":
            return Misread(token.position, "this looks like LaTeX, not formula text")
        return Misread(token.position, otherwise)

    def _nested(self, part: Callable[[], T]) -> T:
        self.depth += 1
        check_depth(self.depth)
        value = part()
        self.depth -= 1
        return value

    def value(self, signs: str = "|&") -> Value:
        """A Boolean combination of comparisons, or anything simpler. `signs` are its operators, the loosest first."""
        position = self.next.position
        loosest, tighter = signs[0], signs[1:]
        parts: list[Value] = []
        while not parts or self.take(loosest):
            if tighter:
                parts.append(self.value(tighter))
            else:
                parts.append(self._comparison())
        if len(parts) == 1:
            return parts[0]
        return self._logic(_CONNECTIVES[loosest], parts, position)

    def _logic(self, operator: Callable[..., sp.Basic], parts: list[Value], position: int) -> sp.Basic:
        if not all(isinstance(part, bool | sp.logic.boolalg.Boolean) for part in parts):
            raise Misread(position, "only names and comparisons can be joined with &, | and ~")
        return guarded(position, lambda: operator(*parts))

    def _comparison(self) -> Value:
        position = self.next.position
        left = self._sum()
        if sign := self.take(*_RELATIONS):
            sides = [arithmetic(side, position) for side in (left, self._sum())]
            return guarded(position, lambda: _RELATIONS[sign](*sides))
        return left

    def _sum(self) -> Value:
        position = self.next.position
        terms = [self._product()]
        while sign := self.take("+", "-"):
            term = arithmetic(self._product(), self.tokens[self.at - 1].position)
            terms.append(signed(sign, term))
        if len(terms) > 1:
            return apply(sp.Add, arithmetic(terms[0], position), *terms[1:])
        return terms[0]

    def _product(self) -> Value:
        position = self.next.position
        factors = [self._signed()]
        while sign := self.take("*", "/"):
            at = self.next.position
            factor = arithmetic(self._signed(), at)
            if sign == "/":
                factor = arithmetic(1 / factor, at)
            factors.append(factor)
        if len(factors) > 1:
            return product(arithmetic(factors[0], position), *factors[1:])
        return factors[0]

    def _signed(self) -> Value:
        position = self.next.position
        if sign := self.take("-", "+", "~"):
            value = self._nested(self._signed)
            if sign == "~":
                return self._logic(sp.Not, [value], position)
            return signed(sign, arithmetic(value, position))
        value = self._atom()
        while self.next.text == "." and self.tokens[self.at + 1].kind == "name":
            self.at += 2
            name = self.tokens[self.at - 1]
            if not self.take("("):
                raise Misread(name.position, f"{name.text} must be followed by brackets")
            value = self.method(value, name, *self._arguments())
        if self.take("^"):
            parts = [arithmetic(part, position) for part in (value, self._nested(self._signed))]
            return arithmetic(guarded(position, lambda: apply(sp.Pow, *parts)), position)
        return value

    def _atom(self) -> Value:
        token = self.next
        if token.kind == "end" or (token.kind == "sign" and token.text not in _CLOSING):
            raise self._unexpected("a number, a name or a bracket must come here")
        self.at += 1
        if token.kind == "number":
            digits = token.text.replace("−", "-")
            if digits[0] == "-":
                return -number(digits[1:])
            return number(digits)
        if token.kind == "string":
            return token.text[1:-1]
        if token.kind == "name":
            if self.take("("):
                return self.call(token, *self._arguments())
            return self._named(token)
        if token.text == "{":
            items = self._items(token, self._entry)
        else:
            items = self._items(token, self.value)
        is_grouping = len(items) == 1 and self.tokens[self.at - 2].text != ","
        return self.bracketed(token, items, is_grouping)

    def _named(self, name: Token) -> Value:
        if name.text in self.names:
            return sp.Symbol(name.text)
        if name.text.lower() in _NO_NUMBER:
            raise Misread(name.position, f"{name.text} stands for a missing or undefined number; give a value")
        if name.text in _CONSTANTS:
            return _CONSTANTS[name.text]
        return sp.Symbol(name.text)

    def _items(self, opening: Token, item: Callable[[], Value]) -> list[Value]:
        items = []
        while not self.take(_CLOSING[opening.text]):
            if self.next.kind == "end":
                raise Misread(opening.position, "this bracket is never closed")
            items.append(self._nested(item))
            if not self.take(",") and self.next.kind != "end" and self.next.text != _CLOSING[opening.text]:
                raise self._unexpected(f"a comma or {_CLOSING[opening.text]} must come here")
        return items

    def _entry(self) -> Value:
        key = self.value()
        if self.take(":"):
            return slice(key, self.value())
        return key

    def _arguments(self) -> tuple[list[Value], dict[str, Value]]:
        """The positional and the named arguments of a call whose bracket has just been opened."""
        positional: list[Value] = []
        named: dict[str, Value] = {}

        def argument() -> None:
            token = self.next
            if token.kind == "name" and self.tokens[self.at + 1].text == "=":
                if token.text in named:
                    raise Misread(token.position, f"{token.text} is given twice")
                self.at += 2
                named[token.text] = self.keyword(token.text)
            elif named:
                raise Misread(token.position, "an argument without a name follows one with a name")
            else:
                positional.append(self.value())

        self._items(self.tokens[self.at - 1], argument)
        return positional, named

    def keyword(self, name: str) -> Value:
        """The value of a named argument."""
        return self.value()

    def bracketed(self, opening: Token, items: list[Value], is_grouping: bool) -> Value:
        """What a bracket holds. In a formula, any kind of bracket groups."""
        if is_grouping:
            return items[0]
        return tuple(items)

    def method(self, value: Value, name: Token, args: list[Value], named: dict[str, Value]) -> Value:
        """A call after a dot."""
        raise Misread(name.position, f"{short_repr(value, 40)} has no method {name.text}")

    def known(self) -> list[str]:
        """The names that can be called."""
        return [*FUNCTIONS, *_LOGIC, *_SERIES, "Eq", "Ne", "Sum", "Product", "Integral", "Derivative", "Piecewise"]

    def _hint_for(self, unknown: str) -> str:
        """A known name that is close to this one, or else how to write a product."""
        if len(unknown) > 2:
            hint = suggestion(unknown, self.known())
            if hint.startswith("Did"):
                return hint.removesuffix(".")
        return f"For a product, write {unknown}*(...)"

    def call(self, name: Token, args: list[Value], named: dict[str, Value]) -> Value:
        """A call by name."""
        text, position = name.text, name.position
        if text in self.functions and not named:
            return sp.Function(text)(*(arithmetic(arg, position) for arg in args))
        text = _ALIASES.get(text, text)
        if text == "B" and len(args) == 2:
            text = "beta"
        if text not in self.known():
            raise Misread(position, f"{text} is not a known function. {self._hint_for(text)}")
        if named:
            raise Misread(position, f"{text} takes no named arguments")
        if text in FUNCTIONS:
            return call(text, args, position)
        if text in _LOGIC:
            return self._logic(_LOGIC[text], args, position)
        if text in _SERIES:
            return _series(name, args)
        if text == "Piecewise":
            if not all(isinstance(arg, tuple) and len(arg) == 2 for arg in args):
                raise Misread(position, "Piecewise takes pairs of a value and a condition")
            pieces = [(arithmetic(value, position), self._logic(sp.And, [when], position)) for value, when in args]
            return guarded(position, lambda: sp.Piecewise(*pieces))
        if text in ("Eq", "Ne", "Derivative"):
            if len(args) != 2:
                raise Misread(position, f"{text} takes 2 arguments")
            return guarded(position, lambda: getattr(sp, text)(*(arithmetic(arg, position) for arg in args)))
        ranges = args[1:]
        if not ranges or not all(isinstance(r, tuple) and len(r) == 3 and isinstance(r[0], sp.Symbol) for r in ranges):
            raise Misread(position, f"{text} is written {text}(term, (j, first, last))")
        checked = [tuple(arithmetic(part, position) for part in limits) for limits in ranges]
        return ranging(getattr(sp, text), arithmetic(args[0], position), checked, position)


def _series(name: Token, args: list[Value]) -> sp.Expr:
    """The hypergeometric function or Meijer's G, whose parameters come in lists."""
    misshapen = Misread(name.position, f"{name.text} is written {_SERIES[name.text]}")

    def parameters(row: Value) -> list[sp.Expr]:
        # Brackets round one item only group it, so [a] arrives as a.
        if not isinstance(row, tuple | list):
            row = [row]
        return [arithmetic(item, name.position) for item in row]

    if len(args) != 3:
        raise misshapen
    *rows, argument = args
    if name.text == "hyper":
        lists: list[object] = [parameters(row) for row in rows]
    elif all(isinstance(row, tuple | list) and len(row) == 2 for row in rows):
        lists = [[parameters(half) for half in row] for row in rows]
    else:
        raise misshapen
    return guarded(name.position, lambda: getattr(sp, name.text)(*lists, arithmetic(argument, name.position)))
