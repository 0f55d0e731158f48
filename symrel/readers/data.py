"""What a claim's notation for data means, in LaTeX and in formula text alike: x_i, x_(i), a mean, a bare sum."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import DataColumn, Datum, Ranked
from symrel.algebra.names import SymbolTable, canonical, fresh_names, hatted
from symrel.algebra.special_functions import Root
from symrel.algebra.subscripts import FAMILY, Subscripted
from symrel.core.errors import SymrelError
from symrel.readers.building import Misread, arithmetic, ranging, read
from symrel.readers.parser import Parser, Value
from symrel.readers.text import finished, without_name
from symrel.readers.token import Token

#: A claim is read in no more ways.
_MOST_READINGS = 16


def free_values(expr: sp.Basic) -> list[Datum]:
    """The values of data in an expression, but for those whose indexes are all bound inside it."""
    free = expr.free_symbols
    values = (value for value in expr.atoms(Datum) if sp.Tuple(*value.args[1:]).free_symbols & free)
    return sorted(values, key=sp.default_sort_key)


class DataNotation:
    """The names of one formula in data, and a record of the choices that were made in reading a claim about it."""

    def __init__(
        self, columns: Iterable[DataColumn], symbols: Iterable[sp.Symbol], are_letters_guessed: bool = False
    ) -> None:
        self._are_letters_guessed = are_letters_guessed
        self.columns = {column.symbol: column for column in columns}
        self._table = SymbolTable([*symbols, *self.columns])
        self.scalars = set(self._table.symbols) - set(self.columns)
        self._hats = {canonical(hatted(symbol).name): symbol for symbol in self.scalars}
        self._sizes = {symbol.name for column in self.columns.values() for symbol in column.size.free_symbols}
        self._choices: dict[Hashable, bool] = {}
        #: The columns whose values are 0 or 1.
        self.indicators: set[sp.Symbol] = set()
        #: The canonical names that the paper defines for itself.
        self.defined: set[str] = set()
        #: Guesses under which a claim may be proved, but not refuted.
        self.doubts: list[str] = []
        #: The symbols that were read with a hat.
        self.hatted: set[sp.Symbol] = set()

    def symbol(self, name: str) -> sp.Symbol | None:
        """The formula's symbol of that name. In an estimate's formula the other parameters wear hats."""
        return self._table.find(name) or self._hats.get(canonical(name))

    def is_hatted(self, name: str) -> bool:
        """Whether it names the estimate of one of the formula's symbols."""
        return self._table.find(name) is None and canonical(name) in self._hats

    def column(self, name: str) -> DataColumn | None:
        """X stands for x too, unless the formula has both."""
        symbol = self._table.find(name)
        if self._are_letters_guessed and symbol not in self.scalars and name.upper().startswith(("X", "Y")):
            symbol = self._table.find(self._guessed_letter(name[0].upper()) + name[1:])
        if symbol is None and len(name) == 1:
            symbol = self._table.find(name.lower())
        return self.columns.get(symbol)

    def _guessed_letter(self, letter: str) -> str:
        """An author's X or Y is the only sample, or else either of an estimator's two."""
        if not any(symbol.name.startswith("X") for symbol in self.columns):
            return "Y"
        if self.prefers_first("letters"):
            return letter
        return {"X": "Y", "Y": "X"}[letter]

    def prefers_first(self, construct: Hashable) -> bool:
        """Which of its two meanings a construct has in the present reading."""
        return self._choices.setdefault(construct, True)

    def readings(self, read_once: Callable[[], sp.Expr]) -> list[sp.Expr]:
        """All that a claim may mean, the likeliest first."""
        results: list[sp.Expr] = []
        pending: list[dict[Hashable, bool]] = [{}]
        for _ in range(_MOST_READINGS):
            settled = pending.pop(0)
            self._choices = dict(settled)
            try:
                results.append(read_once())
            except SymrelError:
                if not results:
                    raise
            for construct in [each for each in self._choices if each not in settled]:
                pending.append(settled | {construct: False})
                settled = settled | {construct: True}
            if not pending:
                return list(dict.fromkeys(results))
        self.doubts.append(f"it can be read in more than {_MOST_READINGS} ways; add brackets")
        return list(dict.fromkeys(results))

    def ranked(self, column: DataColumn, indexes: Sequence[sp.Expr]) -> sp.Expr | None:
        """x_(i), or x_i(j) within a row. Lower records are numbered so too, in the order in which they fall."""
        is_in_place = len(indexes) == len(column.shape)
        if is_in_place and column.order in ("sorted", "rising"):
            return Datum(column.symbol, *indexes)
        if is_in_place and column.order == "falling" and self.prefers_first("records"):
            return Datum(column.symbol, *indexes)
        if len(indexes) == 1:
            return Ranked(column.symbol, *indexes)
        return None

    def extent(self, value: Datum, position: int) -> sp.Expr:
        """The last value that one of its indexes can take."""
        column = self.columns[value.args[0]]
        if isinstance(value, Ranked):
            return column.size
        return column.shape[position]

    def extents(self, body: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """For each index that is free in the values of data, how far it can run. The innermost comes first."""
        extents: dict[sp.Symbol, sp.Expr] = {}
        free = body.free_symbols
        for value in free_values(body):
            for position, index in reversed(list(enumerate(value.args[1:]))):
                if index.is_Symbol and index in free and index.name not in self._sizes:
                    extent = self.extent(value, position)
                    if extents.setdefault(index, extent) != extent:
                        raise SymrelError(f"{index} numbers samples of two sizes; give the limits of its sum.")
        return self._of_defined_names(body) | extents

    def _of_defined_names(self, body: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """A paper's own v_i has as many values as the data, if all the columns have one shape."""
        shapes = {column.shape for column in self.columns.values()}
        extents: dict[sp.Symbol, sp.Expr] = {}
        for member in sorted(body.atoms(AppliedUndef), key=str):
            if FAMILY.fullmatch(member.func.__name__) and [len(shape) for shape in shapes] == [len(member.args)]:
                extents |= dict(zip(member.args, *shapes, strict=True))
        return {i: last for i, last in extents.items() if i in body.free_symbols and self.symbol(i.name) is None}

    def with_indexes(self, body: sp.Expr) -> sp.Expr:
        """With x_i for a bare x, as in the mean of log x."""
        if body.has(Datum):
            return body
        bare = {symbol: column for symbol in body.free_symbols if (column := self.column(symbol.name))}
        taken = [*self._table.symbols, *body.atoms(sp.Symbol)]
        indexes = [*fresh_names("i", 1, taken)]
        indexes += fresh_names("j", 1, [*taken, *indexes])
        indexes = indexes[: max((len(column.shape) for column in bare.values()), default=0)]
        return body.xreplace({s: Datum(column.symbol, *indexes[-len(column.shape) :]) for s, column in bare.items()})

    def over_sample(self, operator: type, body: sp.Expr, position: int, outer: Collection[str] = ()) -> sp.Expr:
        """A sum or product with no limits. It leaves the `outer` indexes alone, if it has any others."""
        body = self.with_indexes(body)
        extents = self.extents(body)
        own = {index: extent for index, extent in extents.items() if index.name not in outer} or extents
        if not own:
            raise Misread(position, "no value of the data shows what this ranges over; give its limits")
        return ranging(operator, body, [(index, sp.S.One, extent) for index, extent in own.items()], position)

    def mean(self, body: sp.Expr, position: int) -> sp.Expr:
        """The mean over the whole sample."""
        total = self.over_sample(sp.Sum, body, position)
        return total / sp.Mul(*self.extents(self.with_indexes(body)).values())

    def extreme(self, name: str, body: sp.Expr) -> sp.Expr | None:
        """The least or the greatest of a column, if the body is its general value."""
        value = self.with_indexes(body)
        if not isinstance(value, Datum) or len(self.extents(value)) < len(value.args[1:]):
            return None
        if name.lower() == "min":
            return Ranked(value.args[0], 1)
        return Ranked(value.args[0], self.columns[value.args[0]].size)

    @staticmethod
    def _may_be_size(subscript: str | None, column: DataColumn) -> bool:
        return subscript is None or canonical(subscript) == canonical(str(column.size))

    def named(self, symbol: sp.Symbol) -> sp.Expr:
        """What a name such as x_i, x_ij, x_1, xbar or ahat stands for. Any other stands for itself."""
        if self._table.find(symbol.name) is not None or canonical(symbol.name) in self.defined:
            return symbol
        if own := self.symbol(symbol.name):
            self.hatted.add(own)
            return own
        mean = re.fullmatch(r"(.+?)_?bar(?:_(\w+))?", symbol.name)
        if mean and self.column(f"{mean[1]}_{mean[2]}"):
            return self.mean(sp.Symbol(f"{mean[1]}_{mean[2]}"), 0)
        if mean and (column := self.column(mean[1])) and self._may_be_size(mean[2], column):
            return self.mean(sp.Symbol(mean[1]), 0)
        base, _, subscript = symbol.name.rpartition("_")
        column = self.column(base)
        if column is None:
            return symbol
        pieces = subscript.strip("{}").split(",")
        if len(pieces) < len(column.shape):
            pieces = list(pieces[0])
        if len(pieces) != len(column.shape) or not all(re.fullmatch(r"[0-9]+|[^\W\d]\w*", piece) for piece in pieces):
            return symbol
        return Datum(column.symbol, *(sp.Integer(p) if p.isdigit() else sp.Symbol(p) for p in pieces))

    def with_names_read(self, expr: sp.Expr) -> sp.Expr:
        """With each such name replaced, and each of SymPy's x[i]. One that is no value of the data stays unknown."""
        expr = expr.xreplace({index: index.label for index in expr.atoms(sp.Idx)})
        values = {}
        for indexed in expr.atoms(sp.Indexed):
            column = self.column(indexed.base.name)
            if column is None:
                values[indexed] = Subscripted(sp.Symbol(f"{indexed.base.name}_"), *indexed.indices)
            else:
                values[indexed] = Datum(column.symbol, *indexed.indices)
        expr = expr.xreplace(values)
        return expr.xreplace({symbol: self.named(symbol) for symbol in expr.free_symbols})


class _DataParser(Parser):
    """It adds x[i], x[i, j], x_(i), Root, and the sum, product, mean, min and max of a whole column."""

    def __init__(self, text: str, names: Collection[str], functions: Collection[str], notation: DataNotation) -> None:
        super().__init__(text, names, functions)
        self.notation = notation

    def _braced(self, name: Token) -> Value:
        """x_{ij}, x_{i,n - 1}, x_{(i)} or x_{1i}, as a formula prints them."""
        opening, letter = self.tokens[self.at - 1], name.text.removesuffix("_")
        column = self.notation.column(letter)
        if column is None and (column := self.notation.column(letter := name.text + self.next.text)):
            self.at += 1
            self.take(",")
        is_ranked = self.next.text == "("
        indexes = [arithmetic(index, opening.position) for index in self._items(opening, self.value)]
        if column is not None and is_ranked and (value := self.notation.ranked(column, indexes)) is not None:
            return value
        if column is not None and len(indexes) == len(column.shape):
            return Datum(column.symbol, *indexes)
        if column is not None and len(indexes) == 1 and indexes[0].is_Atom:
            return self.notation.named(sp.Symbol(f"{letter}_{indexes[0]}"))
        raise Misread(name.position, "this is no value of the formula's data")

    def _named(self, name: Token) -> Value:
        if name.text.endswith("_") and self.take("{"):
            return self._braced(name)
        column, opening = self.notation.column(name.text), self.next
        if column is None or not self.take("["):
            value = super()._named(name)
            if isinstance(value, sp.Symbol):
                return self.notation.named(value)
            return value
        indexes = [arithmetic(index, opening.position) for index in self._items(opening, self.value)]
        if len(indexes) != len(column.shape):
            raise Misread(name.position, f"{name.text} takes {len(column.shape)} in its bracket, not {len(indexes)}")
        return Datum(column.symbol, *indexes)

    def _of_one(self, name: Token, argument: sp.Expr) -> sp.Expr | None:
        notation, word = self.notation, name.text.lower()
        column = notation.column(name.text.removesuffix("_"))
        if column is not None and name.text.endswith("_"):
            return notation.ranked(column, [argument])
        if word in ("min", "max"):
            return notation.extreme(word, argument)
        if word == "mean":
            return notation.mean(argument, name.position)
        if word == "sum":
            return notation.over_sample(sp.Sum, argument, name.position)
        if word in ("prod", "product"):
            return notation.over_sample(sp.Product, argument, name.position)
        return None

    def call(self, name: Token, args: list[Value], named: dict[str, Value]) -> Value:
        match name.text, *args, *named:
            case _, sp.Expr() as argument if (value := self._of_one(name, argument)) is not None:
                return value
            case "Lambda", sp.Symbol() as variable, sp.Expr() as function:
                return sp.Lambda(variable, function)
            case "Subs", sp.Derivative() as slope, sp.Symbol() as variable, sp.Expr() as point:
                return slope.subs(variable, point)
            case "Root", sp.Lambda() as function, sp.Expr() as low, sp.Expr() as high:
                return Root(function, low, high)
        return super().call(name, args, named)


def read_formula_in_data(
    text: str, notation: DataNotation, names: Collection[str] = (), functions: Collection[str] = ()
) -> sp.Expr:
    """As `read_formula`, for a claim about a formula in data."""

    def work(text: str) -> sp.Expr:
        return finished(_DataParser(without_name(text.lstrip("\ufeff")), names, functions, notation).whole())

    return read(text, "formula", work)
