r"""Whether a name such as \ell(a), I_{12}, \hat a_{ML} or Var(\hat R) is that of the formula in data at hand."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical
from symrel.core.errors import SymrelError
from symrel.program.sources.source import Source
from symrel.readers.latex.likelihood_shapes import SYMBOL, LikelihoodShape, flattened, general_arguments
from symrel.readers.latex.plain import split
from symrel.readers.latex.reader import read_latex
from symrel.readers.latex.written_name import WrittenName

_HAT = re.compile(r"\\(?:wide)?(?:hat|tilde) ")
#: Scripts that leave a name's meaning as it is.
_NEUTRAL = re.compile(r"(?i)[nm]?|mle?|obs|exp")
#: How often the log-likelihood is differentiated in what these letters stand for.
_ORDERS = {"ell": 0, "l": 0, "U": 1, "I": 2, "J": 2}


class NameObjection(NamedTuple):
    """Why a left side is another formula, which leaves the claim undecided; or may be, which only bars a refutation."""

    cause: str
    is_certain: bool = False


def _bare(text: str) -> str:
    return canonical(re.sub(r"[\\\s{}]", "", text))


class PlainNames:
    """Holds names against one formula. `values` are those that were put in for its symbols."""

    def __init__(self, source: Source, values: Mapping[sp.Symbol, object]) -> None:
        self._source, self._values = source, values
        self._symbols = SymbolTable({*source.symbols, *values})
        #: The parameters that are still open.
        self.unknowns = {symbol for symbol in source.unknowns if symbol not in values}

    def _is_put_in(self, argument: str) -> bool:
        with suppress(SymrelError):
            value = read_latex(argument.rpartition("=")[2])
            return any(str(value) == str(given) for given in self._values.values())
        return False

    def _is_data(self, argument: str) -> bool:
        """As x_{(1)}, or as X = x."""
        name = WrittenName.of(argument.partition("=")[0])
        letters = {_bare(column.symbol.name.partition("_")[0]).lower() for column in self._source.domain.columns}
        return name.head.lower() in letters

    def _listed(self, bracket: str) -> set[sp.Symbol]:
        items = (_HAT.sub("", flattened(item)).removesuffix("^2") for item in split(bracket, "[,;|]"))
        return self.unknowns.intersection(self._symbols.find(_bare(item)) for item in items)

    def of_values(self, bracket: str) -> Iterator[NameObjection]:
        """To arguments that are no general ones."""
        for item in split(bracket, "[,;|]"):
            if general_arguments(item) is not None or self._is_data(item) or self._is_put_in(item):
                continue
            if general_arguments(_HAT.sub("", flattened(item))) is None:
                yield NameObjection(f"its {item} is not the formula's own argument; give a value under at", True)
            elif self._symbols.find(_bare(_HAT.sub("", flattened(item)))) not in self._values:
                yield NameObjection(f"its {item} may put it at the estimate")

    def of_arguments(self, bracket: str) -> Iterator[NameObjection]:
        """To those of a likelihood or a posterior. In the latter the parameters stand before the bar."""
        yield from self.of_values(bracket)
        if self._listed(split(bracket, r"\|")[0]) not in (set(), self.unknowns):
            yield NameObjection("it lacks a parameter, so it may be a profile, a marginal or a conditional one")

    def _parameters_in(self, script: str, by: list[str]) -> list[str]:
        """The parameters that stand side by side in a script, once for each derivative. Empty if it has more."""
        for pieces in (script.split(","), re.findall(rf"(?:{SYMBOL})(?:_\w)?|[^,]", flattened(script))):
            names = sorted(map(_bare, pieces))
            if names and all(
                name in by or self._symbols.find(name.removesuffix("^2")) in self.unknowns for name in names
            ):
                return names * len(by) if len(names) == 1 else names
        return []

    def _of_numbers(self, numbers: list[str], by: list[str]) -> Iterator[NameObjection]:
        """They show whether an entry is on the diagonal, but authors differ on the order of the parameters."""
        places = [str(place) for place, symbol in enumerate(self._source.unknowns, 1) if _bare(symbol.name) in by]
        if len(numbers) != len(by) or len(set(numbers)) != len(set(by)):
            yield NameObjection("its numbers are those of another entry", len(numbers) == len(by))
        elif set(numbers) != set(places):
            yield NameObjection("its numbers may be those of another parameter")

    def _of_derivative(self, name: WrittenName, by: list[str]) -> Iterator[NameObjection]:
        bracket = name.bracket or ""
        yield from self.of_values(bracket)
        own = self._parameters_in(name.below.replace("^2", "^2,").rstrip(","), by)
        if not name.below and len(split(bracket, ",")) == 1:
            own = self._parameters_in(split(bracket, "[;|]")[0], by)
        if own and own != by:
            yield NameObjection("it is of another parameter", True)
        elif re.fullmatch(r"\d(?:\s*,?\s*\d)?", name.below):
            yield from self._of_numbers(re.findall(r"\d", name.below), by)
        elif not (own or _NEUTRAL.fullmatch(_bare(name.below))):
            yield NameObjection("its subscript may make it another formula")

    def _of_variance(self, name: WrittenName, estimated: str) -> Iterator[NameObjection]:
        inner = WrittenName.of(name.bracket or name.below)
        if (name.head == "sigma" and name.above != "2") or name.head.lower() in ("se", "sd"):
            yield NameObjection("it may be a standard error")
        if not name.bracket or not (inner.accent or name.head.lower() == "var"):
            yield from self.of_values(name.bracket or "")
            return
        yield from self.of_values(inner.bracket or "")
        letters = f"{inner.head}_{inner.below}".rstrip("_")
        is_own = _bare(estimated) in (inner.head, _bare(letters)) or (estimated, inner.head) == ("S", "R")
        if is_own and not inner.above:
            return
        is_a_parameter = not self.unknowns.isdisjoint(map(self._symbols.find, (inner.head, _bare(letters))))
        is_a_function = bool(inner.above) or re.search(r"[-+/\d]|ln|log|sqrt|frac", inner.head) is not None
        yield NameObjection(
            f"the formula is the variance of the estimate of {estimated}", is_a_parameter or is_a_function
        )

    def of_name(self, name: WrittenName, own: LikelihoodShape) -> Iterator[NameObjection]:
        """To a name for the formula of that shape."""
        by = sorted(map(_bare, own.by))
        if own.letter == "V":
            yield from self._of_variance(name, own.script)
            return
        has_an_order = name.head in _ORDERS and not (name.below and by) and "dot" not in name.accent
        if (name.primes and not by) or (has_an_order and _ORDERS[name.head] + name.primes != len(by)):
            yield NameObjection("it is another derivative of the log-likelihood, or none", True)
        if name.head in ("E", "Var", "var"):
            yield NameObjection("that may be a moment")
        if name.above or name.accent:
            yield NameObjection("its mark may make it another formula", re.search(r"\d", name.above) is not None)
        if by:
            yield from self._of_derivative(name, by)
            return
        yield from self.of_arguments(name.bracket or "")
        if not _NEUTRAL.fullmatch(_bare(name.below)):
            yield NameObjection("its subscript may make it another formula")

    def of_estimate(self, name: WrittenName, estimate: sp.Symbol) -> Iterator[NameObjection]:
        """To a name for the maximum likelihood estimate of that parameter."""
        yield from self.of_values(name.bracket or "")
        scripts = re.findall(r"\d+|[^\W\d_]+(?:_\d+)?", name.below.replace(".", ""))
        table = SymbolTable([estimate, *self._source.unknowns, *self._values])
        named = table.find("_".join([name.head, *scripts[:1]]))
        if named is not None:
            scripts = scripts[1:]
        if (named or table.find(name.head) or estimate) != estimate:
            yield NameObjection(f"the formula is the estimate of {estimate}", True)
        elif not all(_NEUTRAL.fullmatch(script) or self._symbols.find(script) for script in scripts):
            yield NameObjection("its subscript is not that of the maximum likelihood estimate", True)
        elif name.accent == "tilde":
            yield NameObjection("its tilde may mark another estimate")
