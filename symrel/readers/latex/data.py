r"""Reading LaTeX about data as authors write it: x_{i:m:n}, \bar x, a bare \sum, \ln without brackets, \psi'."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import lark
import sympy as sp

from symrel.algebra.data import DataColumn, Datum
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import Root
from symrel.readers.building import Misread, call, derivative_at, product, ranging, read, signed
from symrel.readers.data import DataNotation
from symrel.readers.latex.factors import Items, ScriptedFactor, factor_of, next_factor, subscripts_of, symbol_of
from symrel.readers.latex.ranges import IndexRange, OperatorLimits
from symrel.readers.latex.reader import Reader
from symrel.readers.latex.scanner import DOTS
from symrel.readers.latex.tree import Node, core_of, is_name, kind_of, leaves_of, parse, position_of, spelling
from symrel.readers.text import finished

_OPERATORS = {r"\sum": sp.Sum, r"\prod": sp.Product}
_OVER_A_RANGE = ("big", "whole")
#: Of the derivatives that primes or a superscript in brackets may stand for.
_HIGHEST_ORDER = 4
#: Names of parameters that authors give to hazards and other functions too.
_ALSO_FUNCTIONS = ("lambda", "mu", "phi", "psi", "h", "r")


def _inside_parentheses(tree: Node) -> Node | None:
    core = core_of(tree)
    if kind_of(core) == "bracket" and core.children[0] == "(" and len(core.children) == 3:
        return core.children[1]
    return None


def _side_by_side(tree: Node) -> list[Node]:
    """The indexes in ij, i1, i(j) or 12."""
    core = core_of(tree)
    if kind_of(core) == "NUMBER" and core.isdigit():
        return [lark.Token("NUMBER", digit, core.start_pos) for digit in core]
    if kind_of(core) == "term" and all(kind_of(part) == "factor" for part in core.children):
        return [lark.Tree("term", [part]) for part in core.children]
    return [tree]


def _text_of(*trees: Node) -> str:
    return " ".join(leaf for tree in trees if tree is not None for leaf in leaves_of(tree))


def _record_number(tree: Node, column: DataColumn) -> Node | None:
    """The n in U(n), the time of an upper record, or in L(n) for a lower one."""
    letter, *others = _side_by_side(tree)
    if len(others) == 1 and (_text_of(letter), column.order) in (("U", "rising"), ("L", "falling")):
        return _inside_parentheses(others[0])
    return None


def _normal_density(z: sp.Expr) -> sp.Expr:
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


class _DataReader(Reader):
    """Where notation has two meanings, the `notation` says which this reading takes."""

    def __init__(
        self,
        tree: Node,
        text: str,
        functions: Mapping[str, Callable[..., object]],
        free: Sequence[str],
        notation: DataNotation,
    ) -> None:
        super().__init__(tree, text, functions, free)
        self.notation = notation

    # Values of the data

    def _plain(self, factor: ScriptedFactor) -> sp.Expr:
        if factor.kind == "CONSTANT" and factor.atom == "...":
            raise Misread(factor.position, DOTS)
        if factor.kind != "NAME" or "'" in factor.marks:
            return super()._plain(factor)
        if factor.lowered is not None and self.notation.symbol(symbol_of(factor).name) is None:
            value = self._datum(factor)
            if value is not None:
                return value
        value = super()._plain(factor)
        if value.is_Symbol and value.name not in self.indexes:
            return self.notation.named(value)
        return value

    def _datum(self, factor: ScriptedFactor) -> sp.Expr | None:
        """x_i, x_{ij}, x_{i,j}, x_{(i)} or x_{i:m:n}; and x_{1i} in a column that is called x_1."""
        lowered, labels = factor.lowered, []
        core = core_of(lowered)
        if kind_of(core) == "group" and "COLON" in map(kind_of, core.children):
            lowered, _, *labels = core.children
        pieces = subscripts_of(lowered)
        column = self.notation.column(factor.atom)
        if len(pieces) == 1 and (column is None or len(column.shape) > 1):
            pieces = _side_by_side(lowered)
        if column is None:
            column = self.notation.column(f"{factor.atom}_{_text_of(pieces.pop(0))}")
        if column is None or not pieces:
            return None
        if len(pieces) == len(column.shape) == 1 and (number := _record_number(pieces[0], column)) is not None:
            return Datum(column.symbol, self.value(number))
        ranked = _inside_parentheses(pieces[-1])
        indexes = [self.value(piece) for piece in pieces]
        if labels:
            self._check_labels(column, [self.value(label) for label in labels[::2]], factor)
        if labels or ranked is not None:
            return self.notation.ranked(column, indexes)
        if len(indexes) != len(column.shape):
            return None
        return Datum(column.symbol, *indexes)

    def _scripted(self, value: sp.Expr, factor: ScriptedFactor) -> sp.Expr:
        """The R above X_{i:m:n} names the scheme, and is no power."""
        if isinstance(value, Datum) and factor.raised is not None and ":" in _text_of(factor.lowered):
            label = self.value(factor.raised)
            if label.is_Symbol and self.notation.symbol(label.name) in self.notation.columns:
                factor = replace(factor, raised=None)
        return super()._scripted(value, factor)

    def _check_labels(self, column: DataColumn, labels: list[sp.Expr], factor: ScriptedFactor) -> None:
        """In x_{i:m:n} the sample has m values. In x_{i:n} it has n, unless the test stopped early."""
        first = self.notation.symbol(str(labels[0])) or labels[0]
        may_be_total = len(labels) == 1 and column.order == "sorted" and first in self.notation.scalars
        if first not in (column.shape[-1], column.size) and not may_be_total:
            doubt = "the subscript of {} gives it {} values, and the formula has {}"
            self.notation.doubts.append(prose(doubt, sp.Symbol(factor.atom), first, column.shape[-1]))

    def infimum(self, _: lark.Token, __: lark.Token, above: Node, colon: lark.Token, holds: Node, ___: Node) -> sp.Expr:
        r"""\inf\{t > 0 : f(t) \ge 0\} is where f passes through 0."""
        if above.children[1::2] != [">"] or holds.children[1::2] != [">="] or not is_name(above.children[0]):
            raise Misread(position_of(colon), r"only \inf\{t > a : f(t) \ge 0\} can be read")
        t, low, left, right = map(self.value, (*above.children[::2], *holds.children[::2]))
        if not t.is_Symbol:
            raise Misread(position_of(above), "this must be the name of a variable")
        return Root(sp.Lambda(t, left - right), low, sp.oo)

    # Sums and products

    def sum(self, *parts: Node) -> sp.Expr:
        """A sum takes in the terms after it, as far as they hold its index."""
        terms: list[sp.Expr] = []
        sign = "+"
        for part in parts:
            if isinstance(part, lark.Token):
                sign = part
            else:
                terms = self._extended(terms, signed(sign, self.value(part)))
        return sp.Add(*terms)

    def _extended(self, terms: list[sp.Expr], last: sp.Expr) -> list[sp.Expr]:
        subscripts = sp.Tuple(*(value.args[1:] for value in last.atoms(Datum))).free_symbols
        loose = {index for index in subscripts & last.free_symbols if index.name not in self.indexes}
        for place, term in reversed(list(enumerate(terms))):
            sums = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.Sum) and loose & set(part.variables)]
            if len(sums) == 1:
                (total,) = sums
                doubt = prose("the sum over {} is taken to reach over the terms after it", total.variables[-1])
                self.notation.doubts.append(doubt)
                longer = sp.Sum(sp.Add(total.function, *terms[place + 1 :], last), *total.limits)
                return [*terms[:place], term.xreplace({total: longer})]
        return [*terms, last]

    def _separated(self, parts: Sequence[Node]) -> Sequence[Node]:
        return parts

    def _factors(self, parts: Sequence[Node]) -> list[tuple[sp.Expr, Sequence[Node]]]:
        """What a sum or product does not reach is a factor of the term round it."""
        factors = super()._factors(parts)
        value, last = factors[-1]
        if kind_of(last[-1]) not in _OVER_A_RANGE or len(last) > 1:
            return factors
        return [*factors[:-1], *((factor, last) for factor in sp.Mul.make_args(value))]

    def _reach(self, command: lark.Token, sign: Node, term: Node, ranges: list[IndexRange]) -> tuple[sp.Expr, sp.Expr]:
        """The factors up to the last that holds an index, and those after it."""
        outer = self.ranges
        self.ranges = [*outer, *ranges]
        factors = [value for value, _ in self._factors(term.children)]
        self.ranges = outer
        indexes = {own.symbol for own in ranges} or set(self.notation.extents(sp.Tuple(*factors)))
        inside = [factor for factor in factors if factor.free_symbols & indexes]
        end = len(factors)
        if inside:
            end = len(factors) - factors[::-1].index(inside[-1])
        rest = product(sp.S.One, *factors[end:])
        may_reach = command in _OPERATORS and rest != 1 and not rest.has(sp.Sum, sp.Product)
        if may_reach and (command == r"\sum" or not self.notation.prefers_first(_text_of(command, term))):
            end, rest = len(factors), sp.S.One
        body = product(*factors[:end])
        if sign == "+":
            raise Misread(position_of(sign), "a term is missing before this sign")
        return signed(sign, body), rest

    def big(self, command: lark.Token, *parts: Node) -> sp.Expr:
        limits = OperatorLimits(lark.Tree("big", [command, *parts]), self, self.ranges)
        ranges = limits.ranges()
        body, rest = self._reach(command, parts[-2], parts[-1], ranges)
        pieces = [[(index.symbol, index.first, index.last) for index in part] for part in limits.parts(ranges)]
        if command not in _OPERATORS:
            return self._extreme_over(command, body, pieces) * rest
        totals = [ranging(_OPERATORS[command], body, triples, position_of(command)) for triples in pieces]
        if command == r"\sum":
            return product(sp.Add(*totals), rest)
        return product(*totals, rest)

    def _extreme_over(self, command: lark.Token, body: sp.Expr, pieces: list[list[tuple[sp.Expr, ...]]]) -> sp.Expr:
        value = self.notation.extreme(command, body)
        whole = {(index.name, "1", str(extent)) for index, extent in self.notation.extents(body).items()}
        if value is None or whole != {tuple(map(str, triple)) for triples in pieces for triple in triples}:
            raise Misread(position_of(command), f"only the {command} of a whole sample can be read")
        return value

    def whole(self, command: lark.Token, *parts: Node) -> sp.Expr:
        r"""\sum, \sum_i, \sum_i^n or \sum_1^n: the data show the limits that are not written."""
        scripts = factor_of(lark.Tree("factor", [command, *(p for p in parts if kind_of(p) in ("raised", "lowered"))]))
        position, below, chosen = position_of(command), [], []
        if "=" in _text_of(scripts.lowered).split():
            index, *chosen = core_of(scripts.lowered).children[::2]
            below = [index]
        elif scripts.lowered is not None:
            below = [name for piece in subscripts_of(scripts.lowered) for name in _side_by_side(piece)]
        if [_text_of(name) for name in below] == ["1"]:
            below = []
        if not all(map(spelling, below)):
            raise Misread(position, "write the limits of this as i = first below and last above")
        ranges = [IndexRange(str(spelling(name)), sp.Symbol(str(spelling(name))), sp.S.One, sp.oo) for name in below]
        body, rest = self._reach(command, [command, *parts][-2], parts[-1], ranges)
        body = self.notation.with_indexes(body)
        if chosen:
            weight = self._indicator(*chosen)
            body = weight * body if command == r"\sum" else body**weight
        extents = self.notation.extents(body)
        if not (ranges or extents) and kind_of(core_of(parts[-1])) == "whole":
            return product(body, rest)  # the second of two bare signs has taken both indexes
        indexes = [index.symbol for index in ranges]
        indexes = indexes or [index for index in extents if index.name not in self.indexes] or list(extents)
        if scripts.raised is not None and len(indexes) == 1:
            extents = {indexes[0]: self.value(scripts.raised)}
        elif scripts.raised is not None or not indexes or not extents.keys() >= set(indexes):
            raise Misread(position, "no value of the data shows what this ranges over; give its limits")
        triples = [(index, sp.S.One, extents[index]) for index in indexes]
        return product(ranging(_OPERATORS[command], body, triples, position), rest)

    def _indicator(self, left: Node, right: Node) -> sp.Expr:
        """1 for the units with delta_i = 1, or with delta_i = 0, and 0 for the others."""
        mark, value = self.value(left), self.value(right)
        if not (type(mark) is Datum and mark.args[0] in self.notation.indicators and value in (0, 1)):
            raise Misread(position_of(left), "only the marks of failures, set to 0 or 1, can choose the terms")
        if value == 1:
            return mark
        return 1 - mark

    # Functions

    def _take_factor(self, items: Items) -> sp.Expr:
        head = next_factor(items)
        following = next_factor(items[:-1])
        if head is not None and following is not None:
            value = self._special(head, following)
            if value is not None:
                del items[-2:]
                return value
        return super()._take_factor(items)

    def _special(self, head: ScriptedFactor, following: ScriptedFactor) -> sp.Expr | None:
        """A mean, an extreme, or a function that only likelihoods have."""
        if head.kind == "FUNCTION" and head.atom == "mean":
            body = self._plain(replace(following, raised=None))
            return self._scripted(self.notation.mean(body, head.position), following)
        if head.kind == "FUNCTION" and head.atom in ("min", "max"):
            return self._extreme(head, following)
        if self._is_estimate_given(head, following):
            return self._scripted(self._scripted(self._plain(head), head), following)
        is_unknown = head.kind == "NAME" and self.notation.symbol(head.atom) is None
        if is_unknown and len(following.arguments) == 1 and "!" not in head.marks:
            return self._of_a_likelihood(head, following)
        return None

    def _is_estimate_given(self, head: ScriptedFactor, following: ScriptedFactor) -> bool:
        r"""\hat b(a) is mostly the estimate of b for a given a, and no product."""
        if head.kind != "NAME" or head.marks or not following.arguments or not all(map(is_name, following.arguments)):
            return False
        if head.lowered is not None or not self.notation.is_hatted(head.atom):
            return False
        are_parameters = {self.value(argument) for argument in following.arguments} <= self.notation.scalars
        return are_parameters and self.notation.prefers_first(_text_of(head.atom, following.atom))

    def _extreme(self, head: ScriptedFactor, following: ScriptedFactor) -> sp.Expr | None:
        arguments = following.arguments
        if len(arguments) == 1:
            body = self.value(arguments[0])
        elif not arguments:
            body = self._plain(following)
        elif len(arguments) > 2 and _text_of(arguments[-2]) == "...":
            return self._extreme_of_list(head, following)
        else:
            return None
        value = self.notation.extreme(head.atom, body)
        named = {str(index) for index in self.notation.extents(body)}
        if value is None or (head.lowered is not None and set(leaves_of(head.lowered)) != named):
            return None
        return self._scripted(self._scripted(value, following), head)

    def _extreme_of_list(self, head: ScriptedFactor, following: ScriptedFactor) -> sp.Expr | None:
        *first, _, last = following.arguments
        listed = [str(self.value(item)) for item in (*first, last)]
        for x, column in self.notation.columns.items():
            if listed == [str(Datum(x, i)) for i in (*range(1, len(first) + 1), *column.shape)]:
                return self._scripted(self.notation.extreme(head.atom, x), following)
        return None

    def _of_a_likelihood(self, head: ScriptedFactor, following: ScriptedFactor) -> sp.Expr | None:
        """The polygamma functions, the normal density, and the derivatives of Gamma and of an unspecified cdf."""
        name, order = str(head.atom), len(head.marks)
        if name in self.functions and not order:
            return None
        if name in ("psi", "Psi") and head.lowered is not None and _text_of(head.lowered).isdigit():
            order, head = order + int(_text_of(head.lowered)), replace(head, lowered=None)
        label = None if head.raised is None else _inside_parentheses(head.raised)
        if label is not None and _text_of(label).isdigit():
            order, head = order + int(_text_of(label)), replace(head, raised=None)
        functions = {"psi": sp.digamma, "Psi": sp.digamma, "phi": _normal_density}
        if order:
            functions |= {"Gamma": sp.gamma, **self.functions}
        if name not in functions or head.lowered is not None or order > _HIGHEST_ORDER:
            return None
        value = derivative_at(functions[name], self.value(following.arguments[0]), order)
        return self._scripted(self._scripted(value, head), following)

    def _check_product(self, head: ScriptedFactor, following: ScriptedFactor | None) -> None:
        """The formula's own symbols are no functions."""
        is_value = head.kind == "NAME" and not head.marks and self._is_own(head)
        if not is_value:
            super()._check_product(head, following)
            return
        holds_name = following is not None and following.is_bare and [*map(is_name, following.arguments)] == [True]
        if holds_name and head.is_bare and head.atom in _ALSO_FUNCTIONS:
            self.notation.doubts.append(prose("{} before a bracket is taken as a factor", symbol_of(head)))

    def _is_own(self, head: ScriptedFactor) -> bool:
        value = self._plain(head)
        if value.is_Symbol:
            return self.notation.symbol(value.name) in self.notation.scalars
        return value.has(Datum)

    def _take_call(self, head: ScriptedFactor, following: ScriptedFactor | None, items: Items) -> sp.Expr:
        """A logarithm without brackets may take one factor or all, and a power on its bracket may be inside it."""
        if head.atom not in ("log", "ln") or head.lowered is not None or head.marks or not items:
            return super()._take_call(head, following, items)
        if head.raised is not None and self.value(head.raised) == -1:
            return super()._take_call(head, following, items)
        if following is not None and following.arguments and not self._is_inside_logarithm(following):
            return super()._take_call(head, following, items)
        argument = self._take_factor(items)
        if following is not None and following.kind != "group" and not following.arguments:
            argument = self._with_further_factors(argument, items)
        return self._scripted(call("log", [argument], head.position), head)

    def _is_inside_logarithm(self, bracket: ScriptedFactor) -> bool:
        """Of the scripts after the bracket. A square is mostly that of the logarithm, and other powers are not."""
        if "!" in bracket.marks or bracket.raised is None:
            return "!" in bracket.marks
        is_square = _text_of(bracket.raised) == "2"
        return self.notation.prefers_first(_text_of(bracket.atom, bracket.raised)) != is_square

    def _with_further_factors(self, first: sp.Expr, items: Items) -> sp.Expr:
        """After a number or a parameter, as in ln 2 pi, they are mostly the logarithm's. After x_i they are not."""
        further: Items = []
        for item in reversed(items):
            if item != "/" and not (isinstance(item, ScriptedFactor) and item.kind not in ("FUNCTION", "integral")):
                break
            further.append(item)
        if further and further[-1] == "/":
            further.pop()
        if not further:
            return first
        is_likely = not first.has(Datum)
        atoms = (getattr(item, "atom", item) for item in further)
        if self.notation.prefers_first((first, _text_of(*atoms))) != is_likely:
            return first
        end = len(items) - len(further)
        while len(items) > end:
            if items[-1] == "/":
                items.pop()
                first /= self._take_factor(items)
            else:
                first *= self._take_factor(items)
        return first


def read_latex_in_data(
    text: str,
    notation: DataNotation,
    functions: Mapping[str, Callable[..., object]] | None = None,
    indexes: Sequence[str] = (),
) -> sp.Expr:
    """As `read_latex`, for a claim about a formula in data."""

    def work(text: str) -> sp.Expr:
        tree = parse(text, is_about_data=True)
        return finished(_DataReader(tree, text, functions or {}, indexes, notation).value(tree))

    return read(text, "LaTeX", work)
