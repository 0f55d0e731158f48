"""A paper's own notation: the symbols and functions that its formulas take for granted."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, canonical
from symrel.algebra.numerals import numerals_in
from symrel.algebra.subscripts import FAMILY, Subscripted
from symrel.auditing.manuscript.passage import Passage, Place, PlacedError
from symrel.core.errors import SymrelError, short_repr
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.readers.building import as_written, misread_of
from symrel.readers.data import read_formula_in_data
from symrel.readers.latex.data import read_latex_in_data
from symrel.readers.latex.lexer import group_pattern
from symrel.readers.latex.reader import check_shapes, read_latex
from symrel.readers.text import read_formula
from symrel.verification.in_data.reading import notation_of
from symrel.verification.statement import Definition, Key, Statement, key_of
from symrel.verification.unspecified import customary_functions
from symrel.verification.verify import function_names

_HEAD = re.compile(
    rf"(?P<base>[^_^()]+?)(?:_(?P<below>{group_pattern(2)}|[^{{^()]+))?"
    r"(?:\^\{?(?P<above>[^{}()]+)\}?)?(?:\((?P<arguments>[^()]*)\))?"
)
#: A run of equal arguments, with their number under a brace.
_RUN = re.compile(r"\\underbrace\s*\{([^{},]+),\s*(?:\1\s*,\s*)?\\[lc]?dots\s*,\s*\1\s*\}\s*_\s*(?:\{([^{}]*)\}|(\w))")


class _Head(NamedTuple):
    """The left side of a definition. A function's name shows which scripts hold arguments."""

    name: str
    parameters: tuple[sp.Symbol, ...]

    @property
    def expr(self) -> sp.Expr:
        if self.parameters:
            return sp.Function(self.name)(*self.parameters)
        return sp.Symbol(self.name)


def _symbol(text: str) -> sp.Symbol:
    text = text.strip()
    if re.search(r"[\\{]", text):
        symbol = read_latex(text)
    else:
        symbol = read_formula(text, names=[text])
    if not symbol.is_Symbol:
        raise SymrelError(f"{short_repr(text)} is not a name.")
    return symbol


def _symbols(text: str | None) -> tuple[sp.Symbol, ...]:
    if not text:
        return ()
    return tuple(map(_symbol, re.split("[,;]", text)))


def _reads_by(index: str, body: str) -> bool:
    """Whether the letter is a subscript there, and no sum or product binds it."""
    return bool(re.search(rf"_[{{(]*{index}", body)) and not re.search("(?i)sum|prod", body)


def _head(key: str, body: str) -> _Head:
    """Letters in a braced subscript are arguments if the body has them, as in lambda_{t}. Else they are a label."""
    parts = _HEAD.fullmatch(re.sub(r"\\left|\\right|\\q?quad|[&$]", "", key).strip())
    if parts is None:
        raise SymrelError("it is not a name, or a name with arguments such as g(a, b)")
    below, arguments = parts["below"] or "", _symbols(parts["arguments"])
    letters = re.findall(r"[^{},\s]+", below)
    is_used = all(re.search(rf"(?<!\\){re.escape(letter)}", body) and not letter.isdigit() for letter in letters)
    if not (below.startswith("{") and is_used and not re.search(r"\\(?:math|text)", below)):
        if parts["above"]:
            raise SymrelError("only a function with arguments in its subscript can have a superscript")
        name = parts["base"]
        if below:
            name += f"_{below}"
        return _Head(_symbol(name).name, arguments)
    lowered, raised = _symbols(below[1:-1]), _symbols(parts["above"])
    shape = "_{" + "," * (len(lowered) - 1) + "}"
    if raised:
        shape += "^{}"
    if arguments:
        shape += "()"
    return _Head(_symbol(parts["base"]).name + shape, (*lowered, *raised, *arguments))


def _complements(source: Source) -> Iterator[Definition]:
    """q for 1 - p, and p for 1 - q."""
    other = {"p": "q", "q": "p"}
    for symbol in source.symbols:
        bounds = source.domain.bounds(symbol)
        if (bounds.low, bounds.high) == (0, 1) and re.fullmatch(r"[pq](_?\d+)?", symbol.name):
            name = other[symbol.name[0]] + symbol.name[1:]
            yield Definition(sp.Symbol(name), 1 - symbol, is_given=True)
            if canonical(symbol.name)[1:] == "1":
                i = sp.Symbol("i")
                member = Subscripted(sp.Symbol(f"{symbol.name[0]}_"), i)
                yield Definition(sp.Function(f"{name[0]}_{{}}")(i), 1 - member, is_given=True)


def _of_cdfs(source: Source) -> Iterator[Definition]:
    """A bar over an unspecified cdf, and the names of its density."""
    for name, meaning in customary_functions(source).items():
        yield Definition(sp.Function(name)(*meaning.variables), meaning.expr, is_given=True)


class Notation:
    """Reads formulas about one model. A definition is read only once a formula uses it."""

    def __init__(self, source: Source, sizes: Sequence[sp.Symbol] = ()) -> None:
        self.symbols = SymbolTable([*source.symbols, *sizes])
        self._data = notation_of(source)
        self._heads: dict[Key | None, _Head] = {}
        self._bodies: dict[Key | None, Callable[[], Definition]] = {}
        self.undefined = function_names(source) if source.cdfs else []
        for given in (*_complements(source), *_of_cdfs(source)):
            if not (given.head.is_Symbol and self.symbols.find(given.head)):
                self._give(given)
        #: A paper may give these another meaning.
        self._by_custom = set(self._heads)

    @staticmethod
    def plain() -> Notation:
        """That of no model."""
        return Notation(Expression(sp.S.Zero, Domain(), "", ""))

    def _give(self, definition: Definition) -> None:
        head = definition.head
        name = head.name if head.is_Symbol else head.func.__name__
        self._enter(_Head(name, head.args), lambda: definition)

    def offer(self, definition: Definition) -> bool:
        """Give a name its customary meaning. False if it has one already."""
        is_free = key_of(definition.head) not in self._heads and not self.symbols.find(definition.head.func.__name__)
        if is_free:
            self._give(definition)
        return is_free

    def _enter(self, head: _Head, body: Callable[[], Definition]) -> None:
        key = key_of(head.expr)
        self._heads[key] = head
        self._bodies[key] = body
        if not head.parameters:
            self._data.defined.add(canonical(head.name))

    def knows(self, name: str) -> bool:
        """Whether the left side of a definition has a meaning already."""
        head = _head(name, "")
        is_defined = key_of(head.expr) in self._heads.keys() - self._by_custom
        return is_defined or (not head.parameters and self.symbols.find(head.name) is not None)

    def is_of_the_model(self, name: str) -> bool:
        """Whether it is one of the model's own symbols."""
        try:
            return self.symbols.find(_symbol(name)) is not None
        except SymrelError:
            return False

    def has_meaning(self, name: str) -> bool:
        """Whether it is a symbol of the model, or has a definition, be it only that of custom."""
        try:
            return self.knows(name) or key_of(_head(name, "").expr) in self._heads
        except SymrelError:
            return False

    def define(self, name: str, body: Passage, is_latex: bool | None = None) -> None:
        """Unless it is said, the body may be LaTeX or formula text. Among data, v_i is v_{i} if its body has x_i."""
        if self._data.columns and (index := re.search(r"_([a-z])\s*\Z", name)) and _reads_by(index[1], body.text):
            name = f"{name[: index.start()]}_{{{index[1]}}}"
        try:
            head = _head(name, body.text)
        except SymrelError as error:
            raise PlacedError(body.place, f"{short_repr(name)} cannot be defined: {error}") from None

        def definition() -> Definition:
            expr, *rivals = self._data.readings(
                lambda: self._parsed(body, is_latex, head, f"in the definition of {name}, ")
            )
            if rivals:
                self._data.doubts.append(f"the definition of {name} can be read in several ways")
            return Definition(head.expr, expr, numerals=numerals_in(body.text))

        self._enter(head, definition)

    def _function(self, name: str) -> Callable[..., sp.Expr]:
        """What a defined name gives for its arguments. lambda_1 stays the model's own where lambda_{t} is defined."""
        family = FAMILY.fullmatch(name)
        if family is None:
            return sp.Function(name)
        base = family["base"]

        def member(*args: sp.Expr) -> sp.Expr:
            plain = f"{base}_{','.join(map(str, args))}"
            is_plain = not name.endswith((")", "^{}")) and (
                self.symbols.find(plain) or (canonical(plain), 0) in self._heads
            )
            if is_plain:
                return sp.Symbol(plain)
            return sp.Function(name)(*args)

        return member

    def _read(self, text: str, is_latex: bool, head: _Head) -> sp.Expr:
        """A formula, which may be the body of the definition of `head`."""
        names = {other.name for other in self._heads.values() if other.parameters} | set(self.undefined)
        indexes = []
        if FAMILY.fullmatch(head.name):  # in its own definition, p_i is the plain symbol
            names.discard(head.name)
            indexes = [symbol.name for symbol in head.parameters]
        with as_written():
            if not is_latex:
                plain = [symbol.name for symbol in (*self.symbols.symbols, *head.parameters)]
                if self._data.columns:
                    return read_formula_in_data(text, self._data, plain, names)
                return read_formula(text, plain, names)
            check_shapes(text, self.symbols.symbols)
            functions = {name: self._function(name) for name in names}
            if self._data.columns:
                return read_latex_in_data(text, self._data, functions, indexes)
            counted = _RUN.sub(lambda run: f"{run[1]}, {run[2] or run[3]}".ljust(len(run[0])), text)
            return read_latex(counted, functions, indexes)

    def _parsed(self, passage: Passage, is_latex: bool | None, head: _Head, context: str = "") -> sp.Expr:
        """Where the language is not known and nothing shows it, formula text is tried before LaTeX."""
        passage.check()
        if is_latex is not None:
            attempts = [is_latex]
        elif re.search(r"[\\{]", passage.text) or FAMILY.fullmatch(head.name):
            attempts = [True]
        else:
            attempts = [False, True]
        errors = []
        for as_latex in attempts:
            try:
                return self._read(passage.text, as_latex, head)
            except SymrelError as error:
                errors.append(error)
        fault = misread_of(errors[0])
        if fault is None:
            raise PlacedError(passage.place, f"{context}{errors[0]}")
        cause = context + fault.cause.replace("in functions=", "under define")
        near = " ".join(passage.text[fault.position :].split())[:20]
        if near:
            cause += f' (at "{near}")'
        raise PlacedError(passage.place_at(fault.position), cause)

    def statement(self, passage: Passage, is_latex: bool | None = None) -> Statement:
        """The formula, with the definitions that it uses."""
        self._data.doubts.clear()
        self._data.hatted.clear()
        expr, *rivals = self._data.readings(lambda: self._parsed(passage, is_latex, _Head("", ())))
        used: dict[Key | None, Definition] = {}
        pending = [expr]
        while pending:
            part = pending.pop()
            for key in sorted(filter(None, map(key_of, part.free_symbols | part.atoms(AppliedUndef)))):
                if key in self._bodies and key not in used:
                    used[key] = self._bodies[key]()
                    pending.append(used[key].body)
                elif key[1] and key not in self._bodies and key[0] not in self.undefined:
                    raise PlacedError(passage.place, f"{key[0]} is not defined for {key[1]} arguments")
        numerals = numerals_in(passage.text, list(used.values()))
        doubts, hatted = tuple(dict.fromkeys(self._data.doubts)), frozenset(self._data.hatted)
        return Statement(expr, tuple(used.values()), numerals, tuple(rivals), doubts, hatted=hatted)

    def value(self, text: str, place: Place) -> sp.Expr:
        """What a short text stands for, in the model's own symbols."""
        expr = self.statement(Passage.plain(text, place)).expanded()
        return expr.xreplace({symbol: self.symbols.find(symbol) or symbol for symbol in expr.free_symbols})


def symbol_named(name: str, place: Place) -> sp.Symbol:
    """The symbol of a key, which may be LaTeX."""
    try:
        return _symbol(name)
    except SymrelError:
        raise PlacedError(place, f"{short_repr(name)} is not the name of a symbol") from None


def values_given(at: Mapping[str, str], notation: Notation, place: Place) -> dict[sp.Symbol, sp.Expr]:
    """The values of a key `at`, under the model's symbols where it has them."""
    symbols = (symbol_named(name, place) for name in at)
    pairs = zip(symbols, at.values(), strict=True)
    return {notation.symbols.find(symbol) or symbol: notation.value(text, place) for symbol, text in pairs}
