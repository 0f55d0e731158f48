"""The notation for systems and laws. Only the names listed here can be called."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any

import sympy as sp

from symrel.core.errors import check_call, suggestion
from symrel.distributions.combined import maximum, minimum, mixture
from symrel.distributions.convolution import convolution
from symrel.distributions.copulas.typed import from_copula
from symrel.distributions.coupled import coupled
from symrel.distributions.custom import from_cdf, from_sf
from symrel.distributions.densities import from_hazard, from_pdf, from_pmf
from symrel.distributions.law import Law
from symrel.distributions.registry import COPULAS, LAWS
from symrel.readers.building import Misread, read
from symrel.readers.text import Parser, Token, finished
from symrel.structures import builders, family_builders
from symrel.structures.assignment import change_point, groups
from symrel.structures.network import network
from symrel.structures.system import System, check_components


def _range(start: Any, stop: Any) -> list[int]:
    check_components(int(stop - start) if (stop - start).is_Integer else 0)
    return list(range(start, stop))


def _dual(system: System) -> System:
    return System.dual(system)


_SYSTEMS = {
    builders: "series parallel from_boolean from_paths from_cuts",
    family_builders: "k_out_of_n consecutive weighted within lattice",
}
CALLS: dict[str, Callable[..., Any]] = {
    name: getattr(module, name) for module, names in _SYSTEMS.items() for name in names.split()
}
CALLS |= {kind.__name__: kind for kind in (*LAWS, *COPULAS)}
CALLS.update(coupled=coupled, from_copula=from_copula)
CALLS.update(network=network, change_point=change_point, groups=groups, from_cdf=from_cdf, range=_range, dual=_dual)
_OF_LAWS: list[Callable[..., Law]] = [mixture, convolution, minimum, maximum]
CALLS |= {builder.__name__: builder for builder in (from_sf, from_pdf, from_hazard, from_pmf, *_OF_LAWS)}
_METHODS = dict.fromkeys(["shift", "scaled", "truncated", "exponentiated"], Law) | {"dual": System}
#: Arguments in which a bare name is a word or a label, and not a symbol.
_WORDS = {"kind", "relay", "failing", "edges", "terminals", "name", "of"}


def _as_words(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_as_words, value))
    return value.name if isinstance(value, sp.Symbol) else int(value) if isinstance(value, sp.Integer) else value


def _settled(value: Any) -> Any:
    return finished(value) if isinstance(value, sp.Expr) and value.args else value


def _is_place_of_law(before: str) -> bool:
    """Whether what follows this text stands outside every call but those that take laws."""
    calls: list[str] = []
    for name, bracket in re.findall(r"(\w*)\s*([()])", before):
        calls = [*calls, name.lower()] if bracket == "(" else calls[:-1]
    return set(calls) <= {"", "change_point", "groups", "fgm", "coupled", *(builder.__name__ for builder in _OF_LAWS)}


def _is_whole_law(text: str, position: int) -> bool:
    """Whether the call at this position stands where a law does, and is no part of a formula."""
    before = text[:position].rstrip()
    return _is_place_of_law(before) and before[-1:] in ("", "(", "[", ",", ":")


class _Notation(Parser):
    def __init__(self, text: str, wants_law: bool) -> None:
        super().__init__(text)
        self.written, self.wants_law = text, wants_law

    def known(self) -> list[str]:
        return [*CALLS, *super().known()]

    def keyword(self, name: str) -> Any:
        # g=g(x) names a function that is left undefined.
        before = self.functions
        if name == "g" and self.next.kind == "name" and self.next.text not in self.known():
            self.functions = [self.next.text]
        value, self.functions = self.value(), before
        return value

    def bracketed(self, opening: Token, items: list[Any], is_grouping: bool) -> Any:
        if opening.text == "(":
            return super().bracketed(opening, items, is_grouping)
        if opening.text == "[" or not any(isinstance(item, slice) for item in items):
            return list(map(_settled, items))
        labels = [_as_words(getattr(item, "start", None)) for item in items]
        if not all(isinstance(label, int | str) for label in labels) or len(set(labels)) < len(labels):
            raise Misread(opening.position, "a mapping is written {label: value, ...}, with each label once")
        return {label: _settled(item.stop) for label, item in zip(labels, items, strict=True)}

    def method(self, value: Any, name: Token, args: list[Any], named: dict[str, Any]) -> Any:
        if value == sp.Symbol("sr"):
            return self.call(name, args, named)
        if not isinstance(value, _METHODS.get(name.text, ())):
            return super().method(value, name, args, named)
        check_call(getattr(value, name.text), name.text, tuple(args), named)
        return getattr(value, name.text)(*args, **named)

    def call(self, name: Token, args: list[Any], named: dict[str, Any]) -> Any:
        # gamma(a) and beta(a, b) are functions, but with named arguments they can only be the laws.
        is_function = name.text in self.functions or (name.text in super().known() and not named)
        spelt = next((own for own in CALLS if own.lower() == name.text.lower().replace("é", "e")), None)
        if is_function and spelt and self.wants_law and _is_whole_law(self.written, name.position):
            is_function = False
        if is_function or spelt is None:
            if not is_function and self.wants_law and _is_place_of_law(self.written[: name.position]):
                laws = [kind.__name__ for kind in (*LAWS, *COPULAS)]
                begun = [law for law in laws if law.lower().startswith(name.text.lower())]
                hint = f"Did you mean {min(begun, key=len)!r}?" if begun else suggestion(name.text, CALLS)
                if begun or hint.startswith("Did"):
                    raise Misread(name.position, f"{name.text} is not a known law. {hint}")
            if not is_function and named:
                raise Misread(
                    name.position, f"{name.text} is not a known law or system. {suggestion(name.text, CALLS)[:-1]}"
                )
            return super().call(name, args, named)
        named = {key.lower(): value for key, value in named.items()}
        check_call(CALLS[spelt], spelt, tuple(args), named)
        bound = inspect.signature(CALLS[spelt]).bind(
            *map(_settled, args), **{key: _settled(v) for key, v in named.items()}
        )
        bound.arguments.update({key: _as_words(value) for key, value in bound.arguments.items() if key in _WORDS})
        if spelt == "groups":
            bound.arguments["pairs"] = tuple(
                (p[0], _as_words(p[1])) if isinstance(p, list | tuple) and len(p) == 2 else p for p in args
            )
        if spelt in ("range", "dual") and not all(
            isinstance(v, sp.Integer if spelt == "range" else System) for v in bound.args
        ):
            raise Misread(name.position, f"{spelt} takes {'two whole numbers' if spelt == 'range' else 'a system'}")
        return CALLS[spelt](*bound.args, **bound.kwargs)


def read_notation(text: str, what: str) -> Any:
    """The system, law, number or form that the text describes."""
    wants_law = what in ("strength", "stress", "lifetime", "copula", "lower", "upper") or what.startswith("prior")
    return read(text, what, lambda text: _settled(_Notation(text, wants_law).whole()))
