"""The notation for systems and laws. Only the names listed here can be called."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeGuard, TypeVar, cast

import sympy as sp

from symrel.algebra.numerals import GivenNumbers, numerals_in
from symrel.algebra.values import exact
from symrel.core.errors import check_call, short_repr, suggestion, warn
from symrel.distributions.adapters.fixed_values import calls_exp, variables_of
from symrel.distributions.combined import maximum, minimum, mixture
from symrel.distributions.convolution import convolution
from symrel.distributions.copulas.typed import from_copula
from symrel.distributions.joint.coupled import coupled
from symrel.distributions.law import Law
from symrel.distributions.laws.discrete import Fixed
from symrel.distributions.order_statistic import order_statistic
from symrel.distributions.parameters import Parametrised, with_numerals
from symrel.distributions.registry import COPULAS, LAWS
from symrel.distributions.typed.baselines import baseline_names, names_in_density
from symrel.distributions.typed.by_cdf import FromCdf, from_cdf, from_sf
from symrel.distributions.typed.by_density import from_hazard, from_pdf, from_pmf
from symrel.models.notation.places import Written, as_fixed, as_label, mapped
from symrel.readers.building import Misread, read
from symrel.readers.parser import Parser
from symrel.readers.text import check_numerals, finished
from symrel.readers.token import Token
from symrel.structures import builders, family_builders
from symrel.structures.assignment import change_point, groups
from symrel.structures.network import network
from symrel.structures.system import System, check_components

T = TypeVar("T")


def _range(start: sp.Integer, stop: sp.Integer) -> list[int]:
    check_components(int(stop - start))
    return list(range(start, stop))


def _dual(system: System) -> System:
    return System.dual(system)


def _fixed(value: sp.Expr) -> Law:
    return Fixed(value)


_SYSTEMS = {
    builders: "series parallel from_boolean from_paths from_cuts",
    family_builders: "k_out_of_n consecutive weighted within lattice",
}
CALLS: dict[str, Callable[..., object]] = {
    name: getattr(module, name) for module, names in _SYSTEMS.items() for name in names.split()
}
CALLS |= {kind.__name__: kind for kind in (*LAWS, *COPULAS)}
CALLS.update(coupled=coupled, from_copula=from_copula, fixed=_fixed)
CALLS.update(network=network, change_point=change_point, groups=groups, from_cdf=from_cdf, range=_range, dual=_dual)
_OF_LAWS: list[Callable[..., Law]] = [mixture, convolution, minimum, maximum, order_statistic]
CALLS |= {builder.__name__: builder for builder in (from_sf, from_pdf, from_hazard, from_pmf, *_OF_LAWS)}
_METHODS = dict.fromkeys(["shift", "scaled", "truncated", "exponentiated"], Law) | {"dual": System}
#: Arguments in which a bare name is a word or a label, and not a symbol.
_WORDS = {"kind", "relay", "failing", "edges", "terminals", "name", "of"}
#: Arguments that list labels, and those that take laws or fixed values.
_LABELS = {"parts", "paths", "cuts", "components", "n", "edges", "terminals"}
_LAWS = {"before", "after", "laws", "marginals"}
_ASSIGNMENTS = ("change_point", "groups")
_TAKE_LAWS = ("strength", "stress", "lifetime", "copula", "lower", "upper", "law", "censoring time")


def _as_words(value: object) -> object:
    """With symbols as their names, and whole numbers as Python's."""
    if isinstance(value, list | tuple):
        return type(value)(map(_as_words, value))
    if isinstance(value, sp.Symbol):
        return value.name
    if isinstance(value, sp.Integer):
        return int(value)
    return value


def _finished_formula(value: object) -> object:
    if isinstance(value, sp.Expr) and value.args:
        return finished(value)
    return value


def _unwrapped(value: T) -> T:
    """The same lists and mappings, with each `Written` as its value."""
    return cast(T, mapped(value, lambda written: written.value))


def _finished(value: object) -> object:
    return mapped(value, lambda written: _finished_formula(written.value))


def _as_given(value: object, what: str) -> object:
    """As `_finished`, but a probability or a fixed value with decimals is left as Python code would give it."""

    def given(written: Written) -> object:
        formula = _finished_formula(written.value)
        if what not in ("p", "q", *_TAKE_LAWS) or not GivenNumbers.of(numerals_in(written.text)).decimals:
            return formula
        if len(written.tokens) == 1 and written.value < 1e15 and exact(float(written.text)) == formula:
            return float(written.text)
        return written.text if what in ("p", "q") else formula

    return mapped(value, given)


def _with_text(result: object, arguments: object) -> object:
    """The result of a call. A law notes how its numbers were typed."""
    if isinstance(result, Parametrised):
        return with_numerals(result, numerals_in(mapped(arguments, lambda written: written.text)))
    return result


def _is_pair(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple) and len(value) == 2


def _with_labels(pair: object) -> object:
    """An argument of `groups`, with the names in its second half as labels."""
    if _is_pair(pair):
        return pair[0], _as_words(pair[1])
    return pair


def _is_place_of_law(before: str) -> bool:
    """Whether what follows this text stands outside every call but those that take laws."""
    calls: list[str] = []
    for name, bracket in re.findall(r"(\w*)\s*([()])", before):
        if bracket == "(":
            calls.append(name.lower())
        elif calls:
            calls.pop()
    return set(calls) <= {"", "change_point", "groups", "fgm", "coupled", *(builder.__name__ for builder in _OF_LAWS)}


def _is_whole_law(text: str, position: int) -> bool:
    """Whether the call at this position stands where a law does, and is no part of a formula."""
    before = text[:position].rstrip()
    return _is_place_of_law(before) and before[-1:] in ("", "(", "[", ",", ":")


def _call_named(text: str) -> str | None:
    """The name in `CALLS` that the text is, in any letter case."""
    wanted = text.lower().replace("é", "e")
    for name in CALLS:
        if name.lower() == wanted:
            return name
    return None


class _Notation(Parser):
    """The parser of formulas, with the calls that build systems and laws. `what` is the key that holds the text."""

    def __init__(self, text: str, what: str) -> None:
        check_numerals(text)
        functions = names_in_density(text) if "from_pdf" in text else []
        if "from_cdf" in text or "from_sf" in text:
            functions += baseline_names(text)
        super().__init__(text, functions=functions)
        self.written, self.what = text, what
        self.wants_law = what in _TAKE_LAWS or what.startswith("prior")
        #: On the fixed values that may have been meant as something else.
        self.notes: list[str] = []

    def value(self, signs: str = "|&") -> object:
        start, value = self.at, super().value(signs)
        if signs != "|&" or not isinstance(value, sp.Expr):
            return value
        tokens = self.tokens[start : self.at]
        return Written(value, tokens, self.written[tokens[0].position : self.next.position].strip())

    def check_laws(self, value: object, is_part: bool = False) -> None:
        """Check what stands where laws do. As a part of a mixture or a minimum, a number is surely meant."""

        def check(written: Written) -> None:
            fixed, text = as_fixed(written, self.what), short_repr(written.text, 40)
            if variables_of(fixed):
                remedy = "For a law, write from_cdf(...) or from_sf(...)"
            elif calls_exp(written.text):
                remedy = "For the exponential law, write Exponential(...)"
            elif self.what == "lifetime" and not is_part:
                remedy = "For a failure rate, write Exponential(...); for a reliability, give p and no lifetime"
            else:
                return
            self.notes.append(
                f"The {self.what} {text} is read as a fixed value, which is not random. {remedy}. To confirm the "
                "value, write fixed(...)."
            )

        if self.wants_law:
            mapped(value, check)

    def _check_places(self, call: str, arguments: dict[str, Any]) -> None:
        """Refuse arithmetic where the call takes labels or laws."""
        for key, value in arguments.items():
            if key in _LABELS and not isinstance(value, Written):  # a lone n is a size
                mapped(value, as_label)
            if key in _LAWS:
                self.check_laws(value, is_part=call != "change_point")
        for first, second in filter(_is_pair, arguments.get("pairs", ())):
            if call == "groups":
                self.check_laws(first)
                mapped(second, as_label)
            else:
                self.check_laws(second, is_part=True)

    def known(self) -> list[str]:
        return [*CALLS, *super().known()]

    def keyword(self, name: str) -> object:
        # g=g(x) names a function that is left undefined.
        before = self.functions
        if name == "g" and self.next.kind == "name" and self.next.text not in self.known():
            self.functions = [self.next.text]
        value, self.functions = self.value(), before
        return value

    def bracketed(self, opening: Token, items: list[object], is_grouping: bool) -> object:
        if opening.text == "(":
            value = super().bracketed(opening, items, is_grouping)
            if isinstance(value, Written):
                return value.value
            return value
        if opening.text == "[" or not any(isinstance(item, slice) for item in items):
            return items
        entries = [item for item in items if isinstance(item, slice)]
        labels = [_as_words(mapped(entry.start, as_label)) for entry in entries]
        if not all(isinstance(label, int | str) for label in labels) or len(set(labels)) < len(items):
            raise Misread(opening.position, "a mapping is written {label: value, ...}, with each label once")
        return {label: entry.stop for label, entry in zip(labels, entries, strict=True)}

    def method(self, value: object, name: Token, args: list[object], named: dict[str, object]) -> object:
        if value == sp.Symbol("sr"):
            return self.call(name, args, named)
        typed = (value, args, named)
        args, named = _unwrapped(args), _unwrapped(named)
        if not isinstance(value, _METHODS.get(name.text, ())):
            return super().method(value, name, args, named)
        check_call(getattr(value, name.text), name.text, tuple(args), named)
        return _with_text(getattr(value, name.text)(*args, **named), typed)

    def _refuse_if_meant_as_law(self, name: Token, has_keywords: bool) -> None:
        """For a name that is neither in `CALLS` nor a function. Otherwise the parser of formulas deals with it."""
        if self.wants_law and _is_place_of_law(self.written[: name.position]):
            laws = [kind.__name__ for kind in (*LAWS, *COPULAS)]
            completions = [law for law in laws if law.lower().startswith(name.text.lower())]
            if completions:
                hint = f"Did you mean {min(completions, key=len)!r}?"
            else:
                hint = suggestion(name.text, CALLS)
            if hint.startswith("Did"):
                raise Misread(name.position, f"{name.text} is not a known law. {hint}")
        if has_keywords:
            hint = suggestion(name.text, CALLS)[:-1]
            raise Misread(name.position, f"{name.text} is not a known law or system. {hint}")

    def call(self, name: Token, args: list[object], named: dict[str, object]) -> object:
        own_name = _call_named(name.text)
        # gamma(a) and beta(a, b) are functions, but with named arguments or in a law's place they are the laws.
        is_function = name.text in self.functions or (name.text in super().known() and not named)
        if is_function and own_name and self.wants_law and _is_whole_law(self.written, name.position):
            is_function = False
        if not is_function:
            if own_name is not None:
                return self._built(own_name, name.position, args, named)
            self._refuse_if_meant_as_law(name, has_keywords=bool(named))
        return super().call(name, _unwrapped(args), _unwrapped(named))

    def _built(self, call: str, position: int, args: list[object], named: dict[str, object]) -> object:
        """The result of one of `CALLS`, with its arguments checked."""
        builder = CALLS[call]
        named = {key.lower(): value for key, value in named.items()}
        check_call(builder, call, tuple(args), named)
        bound = inspect.signature(builder).bind(*args, **named)
        self._check_places(call, bound.arguments)
        for key, value in bound.arguments.items():
            value = _as_given(value, self.what) if call in _ASSIGNMENTS else _finished(value)
            bound.arguments[key] = _as_words(value) if key in _WORDS else value

        if call == "groups":
            bound.arguments["pairs"] = tuple(map(_with_labels, bound.args))
        elif call == "range" and not all(isinstance(value, sp.Integer) for value in bound.args):
            raise Misread(position, "range takes two whole numbers")
        elif call == "dual" and not isinstance(bound.args[0], System):
            raise Misread(position, "dual takes a system")
        result = builder(*bound.args, **bound.kwargs)
        if isinstance(result, FromCdf):
            result.require_family()
        return _with_text(result, (args, named))


def read_notation(text: str, what: str) -> Any:
    """The system, law, number or form that the text describes."""

    def work(text: str) -> tuple[object, list[str]]:
        parser = _Notation(text, what)
        value = parser.whole()
        parser.check_laws(value)
        return _as_given(value, what), parser.notes

    value, notes = read(text, what, work)
    for note in dict.fromkeys(notes):
        warn(note)
    return value
