"""Matching symbols by name, whichever way the name is spelt."""

from __future__ import annotations

import itertools
import re
import unicodedata
import zlib
from collections.abc import Iterable, Mapping

import sympy as sp

from symrel.core.errors import SymrelError, short_repr, suggestion

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
)
#: Greek letters, by the names that SymPy and LaTeX give them.
GREEK = {chr(ord("α") + i): name for i, name in enumerate(_LOWER.split())}
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items() if name != "varsigma"}
#: Letters with a second shape, as varphi. LaTeX's two are read as one symbol.
TWO_SHAPES = ("epsilon", "phi", "rho")


def canonical(name: str) -> str:
    """One spelling for the names that print alike.

    >>> {canonical(name) for name in ["lambda1", "lambda_1", "lambda_{1}", "λ₁", "lamda1"]}
    {'lambda1'}
    """
    name = "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", name))
    name = re.sub(r"[{}\\]", "", name)
    name = re.sub(r"^([Ll])amda", r"\1ambda", name)
    name = re.sub(rf"^var(?={'|'.join(TWO_SHAPES)})", "", name)
    return re.sub(r"(?<=[^\W\d_])_(?=\d+$)", "", name)


def _natural_sort_key(symbol: sp.Symbol) -> tuple[list[tuple[int, str]], str]:
    key = []
    for position, piece in enumerate(re.split(r"([0-9]+)", symbol.name)):
        if position % 2:  # digits, of which fewer come first
            key.append((len(piece), piece))
        else:
            key.append((0, piece))
    return key, symbol.name


def ordered(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    """Symbols in the order of their names, with p_2 before p_10."""
    return tuple(sorted(set(symbols), key=_natural_sort_key))


def hatted(symbol: sp.Symbol) -> sp.Symbol:
    """The symbol of a parameter's estimate, which LaTeX sets with a hat.

    >>> hatted(sp.Symbol("lambda1"))
    lambdahat_1
    """
    letters, subscript = re.split("_|(?=[0-9])|$", symbol.name, maxsplit=1)
    if subscript:
        return sp.Symbol(f"{letters}hat_{subscript}")
    return sp.Symbol(f"{letters}hat")


def constant_dummy(name: str, **assumptions: bool) -> sp.Dummy:
    """A dummy that is the same in every process, so that it survives pickling."""
    return sp.Dummy(name, dummy_index=zlib.crc32(name.encode()) % 10**6, **assumptions)


def fresh_names(letter: str, count: int, taken: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """Symbols for display that the caller has not used."""
    used = {canonical(symbol.name) for symbol in taken}
    stems = itertools.chain([letter, *"uvwyz"], (letter * i for i in itertools.count(2)))
    while True:
        stem = next(stems)
        if count > 1:
            names = [f"{stem}_{i}" for i in range(1, count + 1)]
        else:
            names = [stem]
        if used.isdisjoint(map(canonical, names)):
            return [sp.Symbol(name) for name in names]


def labels_of(parameters: Iterable[sp.Symbol]) -> dict[sp.Symbol, str]:
    """The subscript for what belongs to each parameter: its own, if that tells them apart, and else its whole name.

    >>> labels_of(sp.symbols("lambda_1 rate_pump theta"))
    {lambda_1: '1', rate_pump: 'pump', theta: 'theta'}
    >>> labels_of(sp.symbols("lambda_A mu_A"))
    {lambda_A: 'lambdaA', mu_A: 'muA'}
    """
    names = {symbol: symbol.name for symbol in parameters}
    own = {symbol: re.sub(r"^[^\W\d_]+(?:_(?=.)|(?=[0-9]+$))", "", name) for symbol, name in names.items()}
    joined = {symbol: re.sub(r"_(?=[A-Z]$)", "", name) for symbol, name in names.items()}
    for labels in (own, joined):
        if len(set(map(canonical, labels.values()))) == len(labels):
            return labels
    return names


class SymbolTable:
    """Finds a formula's symbols from symbols or names: the same symbol, else the same name, else its other spelling."""

    def __init__(self, symbols: Iterable[sp.Symbol], printed: Mapping[sp.Symbol, sp.Symbol] | None = None) -> None:
        self.symbols = ordered(symbols)
        self._own = set(self.symbols)
        self._by_name: dict[str, list[sp.Symbol]] = {}
        self._by_canonical_name: dict[str, list[sp.Symbol]] = {}
        for symbol in self.symbols:
            self._by_name.setdefault(symbol.name, []).append(symbol)
            self._by_canonical_name.setdefault(canonical(symbol.name), []).append(symbol)
        for symbol, short in (printed or {}).items():
            self._by_canonical_name.setdefault(canonical(short.name), [symbol])

    def find(self, key: object) -> sp.Symbol | None:
        """The symbol that a key stands for, or None."""
        if not isinstance(key, str | sp.Symbol):
            raise SymrelError(f"{short_repr(key)} is neither a symbol nor the name of one.")
        if key in self._own:
            return key
        name = key if isinstance(key, str) else key.name
        matches = self._by_name.get(name) or self._by_canonical_name.get(canonical(name), [])
        if not matches:
            return None
        if len(matches) > 1:
            raise SymrelError(
                f"The name {name!r} fits several symbols: {', '.join(map(sp.srepr, matches))}. "
                "Use one symbol for one parameter, or give the symbol itself."
            )
        return matches[0]

    def require(self, key: object) -> sp.Symbol:
        """The symbol that a key stands for; an unknown key is an error."""
        symbol = self.find(key)
        if symbol is None:
            hint = suggestion(str(key), self._by_name) or "It has no free symbol."
            raise SymrelError(f"The formula has no symbol {str(key)!r}. {hint}")
        return symbol
