"""Reading a formula as it is pasted from a paper."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import lark
import sympy as sp

from symrel.core.errors import suggestion
from symrel.core.names import GREEK
from symrel.readers.building import FUNCTIONS, Misread, apply, arithmetic, call, check_depth, guarded, number, read
from symrel.readers.latex_source import doubtful_tags
from symrel.readers.latex_tree import (
    core_of,
    heading,
    is_bracketed_label,
    is_differential,
    is_name,
    kind_of,
    leaves_of,
    parse,
    position_of,
    separated,
    uses,
)
from symrel.readers.text import finished

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}
_BRACKETS = {r"\lfloor": "floor", r"\lceil": "ceiling", r"\lvert": "Abs"}
#: Letters that are functions before a bracket of so many arguments.
_LETTERS = {("Gamma", 1): "gamma", ("Gamma", 2): "uppergamma", ("gamma", 2): "lowergamma", ("Phi", 1): "Phi"}
_LETTERS |= {("B", 2): "beta", ("C", 2): "binomial"}
#: Functions whose subscript is an argument.
_SUBSCRIPTED: dict[str, Callable[[sp.Expr, list[sp.Expr]], tuple[str, list[sp.Expr]]]] = {
    "log": lambda base, args: ("log", [*args, base]),
    "E": lambda order, args: ("expint", [order, *args]),
    "I": lambda x, args: ("betainc_regularized", [*args, sp.S.Zero, x]),
}


def _symbol(base: str, subscript: str) -> sp.Symbol:
    return sp.Symbol(base + subscript if base in GREEK.values() and subscript.isdigit() else f"{base}_{subscript}")


class Subscripted(sp.Function):
    """p_i or p_{i,j} inside a sum. It becomes the symbol p_3 when i is 3."""

    @classmethod
    def eval(cls, base: sp.Symbol, *indexes: sp.Expr) -> sp.Symbol | None:
        if not all(index.is_Integer for index in indexes):
            return None
        return _symbol(base.name.removesuffix("_"), cls._spelt([*map(str, indexes)]))

    @staticmethod
    def _spelt(indexes: list[str]) -> str:
        return ",".join(indexes)


class DoublySubscripted(Subscripted):
    """p_{ij} inside sums over i and j. It becomes p_12, or p_1,12 where the digits would run together."""

    @staticmethod
    def _spelt(indexes: list[str]) -> str:
        return ("" if all(len(index) == 1 for index in indexes) else ",").join(indexes)


@dataclass(frozen=True)
class _Factor:
    atom: Any
    position: int
    raised: Any = None
    lowered: Any = None
    marks: str = ""

    @property
    def kind(self) -> str:
        return self.atom.type if isinstance(self.atom, lark.Token) else str(self.atom.data)

    @property
    def arguments(self) -> list[Any]:
        """What it holds, if it is a bracket that may follow a function."""
        is_plain = self.kind == "bracket" and self.atom.children[0] not in _BRACKETS
        return self.atom.children[1:-1] if is_plain else []


class _Reader:
    def __init__(self, functions: Mapping[str, Callable[..., Any]], tags: set[int]) -> None:
        self.functions, self.tags, self.indexes, self.depth = functions, tags, [""], 0

    def value(self, tree: Any) -> sp.Expr:
        if isinstance(tree, lark.Token):
            return self._plain(_Factor(tree, position_of(tree)))
        self.depth += tree.data in ("sum", "big", "fraction")
        check_depth(self.depth // 2)
        position = position_of(tree)
        result = arithmetic(guarded(position, lambda: getattr(self, tree.data)(*tree.children)), position)
        self.depth -= tree.data in ("sum", "big", "fraction")
        return result

    def argument(self, inner: Any) -> sp.Expr:
        return self.value(inner)

    def sum(self, *parts: Any) -> sp.Expr:
        signed = zip(("+", *parts), parts, strict=False)
        return sp.Add(*((-1 if sign == "-" else 1) * self.value(p) for sign, p in signed if isinstance(p, lark.Tree)))

    def group(self, first: Any, *rest: Any) -> sp.Expr:
        if rest and not isinstance(rest[0], lark.Token):
            raise Misread(position_of(rest[0]), "a comma is out of place here")
        return self.fraction(rest[0], first, rest[1]) if rest else self.value(first)

    def fraction(self, command: str, top: Any, bottom: Any) -> sp.Expr:
        if command in (r"\frac", r"\over") and next(leaves_of(top)) == "d" and is_differential(bottom):
            raise Misread(position_of(top), "a derivative cannot be read; give the formula that it works out to")
        a, b = self.value(top), self.value(bottom)
        return a / b if command in (r"\frac", r"\over") else call("binomial", [a, b], position_of(top))

    def stack(self, opening: lark.Token, top: Any, _: Any, bottom: Any, __: Any) -> sp.Expr:
        if opening != "(":
            raise Misread(position_of(opening), "only round brackets make a binomial coefficient")
        return self.fraction(r"\binom", top, bottom)

    def bracket(self, opening: lark.Token, *parts: Any) -> sp.Expr:
        if position_of(opening) in self.tags:
            raise Misread(
                position_of(opening), "this may be the equation's number; leave it out, or put \\cdot before it"
            )
        if len(parts) > 2:
            raise Misread(position_of(opening), "this bracket holds a list, but follows no known function")
        value = self.value(parts[0])
        return call(_BRACKETS[opening], [value], position_of(opening)) if opening in _BRACKETS else value

    def root(self, *parts: Any) -> sp.Expr:
        return apply(sp.Pow, self.value(parts[-1]), 1 / self.value(parts[2]) if len(parts) > 2 else sp.S.Half)

    def big(self, command: lark.Token, *parts: Any) -> sp.Expr:
        name, relation, first, last = heading(lark.Tree("big", [command, *parts]))
        if relation != "=":
            raise Misread(position_of(relation), "the lower limit must be written as j = first")
        limits = (sp.Symbol(str(name)), self._limit(first), self._limit(last))
        self.indexes.append(str(name))
        body = self.value(parts[-1])
        self.indexes.pop()
        return (sp.Sum if command == r"\sum" else sp.Product)(body, limits)

    def _limit(self, tree: Any) -> sp.Expr:
        """Square brackets round a whole limit are the integer part."""
        core, value = core_of(tree), self.value(tree)
        if kind_of(core) == "bracket" and core.children[0] == "[":
            return call("floor", [value], position_of(tree))
        for bracket in tree.find_data("bracket"):
            if bracket.children[0] == "[" and {"/", r"\frac", r"\over"} & set(map(str, leaves_of(bracket))):
                raise Misread(position_of(bracket), "these brackets may mean the integer part; use \\lfloor or ( )")
        return value

    def _variable(self, tree: Any) -> sp.Expr:
        name, *lowered = tree.children
        if name in ("e", "pi") and not lowered:
            raise Misread(position_of(name), f"{name} is a constant; give the variable another name")
        return self._name(_Factor(name, position_of(name), lowered=lowered[0] if lowered else None))

    def integral(self, _: Any, low: Any, high: Any, body: Any, variable: Any) -> sp.Expr:
        return sp.Integral(self.value(body), (self._variable(variable), self.value(low), self.value(high)))

    def _integral(self, head: _Factor, items: list[Any]) -> sp.Expr:
        """An integral, whose differential may go on into the next item, as dG(x) does."""
        _, low, high, body, variable = head.atom.children
        name, position = self._variable(variable), position_of(variable)
        if head != _Factor(head.atom, head.position):
            raise Misread(position, "it is not clear what the script on this differential applies to; add brackets")
        if items and isinstance(items[-1], _Factor) and items[-1].arguments:
            at = items.pop()
            x = self.value(at.arguments[0])
            is_plain = at == _Factor(at.atom, at.position) and len(at.arguments) == 1 and x.is_Symbol
            if str(name) not in self.functions or not is_plain:
                raise Misread(
                    position,
                    f"a Stieltjes differential is read as d{name}(x), with {name} given in functions=; "
                    "if the bracket is a factor, put \\cdot before it",
                )
            measure = arithmetic(sp.sympify(self.functions[str(name)](x), strict=True), position)
            if measure.has(sp.Piecewise, sp.Heaviside, sp.floor, sp.ceiling, sp.sign, sp.frac, sp.Mod, sp.Sum):
                raise Misread(position, f"{name} may have jumps, so d{name} is not a derivative times d{x}")
            name, value = x, sp.Integral(self.value(body) * measure.diff(x), (x, self.value(low), self.value(high)))
        else:
            value = self.value(head.atom)
        for item in items:
            if isinstance(item, _Factor) and item.kind != "integral" and not name.has(Subscripted):
                parts = (item.atom, item.raised) if item.raised is not None else (item.atom,)
                if any(uses(part, str(name)) for part in parts) and name not in value.free_symbols:
                    raise Misread(item.position, f"{name} stands after its differential; put d{name} last")
        return value

    def cases(self, *rows: Any) -> sp.Expr:
        return sp.Piecewise(*((self.value(r.children[0]), self._condition(*r.children[1:])) for r in rows))

    def _condition(self, tree: Any = None) -> sp.Basic:
        options: list[list[sp.Basic]] = [[]]
        for part in tree.children if tree else ():
            if isinstance(part, lark.Token):
                options += [[]] if part in ("or", r"\lor") else []
                continue
            sides = itertools.pairwise(map(self.value, part.children[::2]))
            options[-1] += [_RELATIONS[sign](*pair) for sign, pair in zip(part.children[1::2], sides, strict=True)]
        return sp.Or(*(sp.And(*option) for option in options))

    def _factor(self, tree: Any) -> _Factor:
        factor = _Factor(tree.children[0], position_of(tree))
        for script in tree.children[1:]:
            if script.data == "mark":
                if factor.raised is not None or "!" in factor.marks:
                    raise Misread(
                        position_of(script), f"it is not clear what {script.children[0]} applies to; add brackets"
                    )
                factor = replace(factor, marks=factor.marks + script.children[0])
            elif getattr(factor, script.data) is not None:
                raise Misread(position_of(script), "there is a second superscript or subscript; add braces")
            else:
                factor = replace(factor, **{str(script.data): script.children[0]})
        return factor

    def _name(self, factor: _Factor) -> sp.Expr:
        base = str(factor.atom) + "'" * factor.marks.count("'")
        if factor.lowered is None:
            return sp.Symbol(base)
        leaves = list(leaves_of(factor.lowered))
        if any(leaf.type == "NAME" and leaf in self.indexes for leaf in leaves):
            return self._indexed(sp.Symbol(base + "_"), factor.lowered)
        inner = factor.lowered.children[0]
        pieces = inner.children if isinstance(inner, lark.Tree) and inner.data == "group" else [inner]
        return _symbol(base, ",".join("".join(leaves_of(piece)) for piece in pieces))

    def _indexed(self, base: sp.Symbol, lowered: Any) -> sp.Expr:
        """A name whose subscript holds the index of a sum or product."""
        core = core_of(lowered)
        if kind_of(core) == "term" and all(self._is_index(part) for part in core.children):
            return DoublySubscripted(base, *(self.value(core_of(part)) for part in core.children))
        is_list = kind_of(core) == "group" and kind_of(core.children[1]) != "OVER"
        pieces = core.children if is_list else [lowered]
        values = [*map(self.value, pieces)]
        for piece, value in zip(pieces, values, strict=True):
            is_label = is_list and not value.is_Integer and not any(uses(piece, index) for index in self.indexes)
            if is_label or self._is_ambiguous(core_of(piece)):
                raise Misread(
                    position_of(piece),
                    "it is not clear whether this subscript is a label, two indexes or a product; "
                    "write p_{1,i} or p_{2 \\cdot i}",
                )
        return Subscripted(base, *values)

    def _is_index(self, tree: Any) -> bool:
        return kind_of(core_of(tree)) == "NAME" and core_of(tree) in self.indexes

    def _is_ambiguous(self, subscript: Any) -> bool:
        """Whether things side by side in it may be separate indexes. In 2i-1 they multiply."""
        if kind_of(subscript) == "bracket":
            return subscript.children[0] == "(" and is_name(subscript.children[1])  # an order statistic
        is_sum = kind_of(subscript) == "sum"
        for term in subscript.children if is_sum else [subscript]:
            for left, right in itertools.pairwise(term.children if kind_of(term) == "term" else ()):
                if "TIMES" in (kind_of(left), kind_of(right)):
                    continue
                both = self._is_index(left) and self._is_index(right)
                if not is_sum or both or core_of(left) in ("0", "1") or kind_of(core_of(right)) == "NUMBER":
                    return True
        return False

    def _plain(self, factor: _Factor) -> sp.Expr:
        """A factor without its superscript."""
        atom, kind = factor.atom, factor.kind
        is_constant = kind == "NAME" and atom in ("e", "pi") and atom not in self.indexes
        if is_constant and factor.lowered is None and "'" not in factor.marks:
            return sp.E if atom == "e" else sp.pi
        if kind in ("NAME", "WORD"):
            return self._name(factor)
        if factor.lowered is not None or "'" in factor.marks:
            raise Misread(factor.position, "only a name can have a subscript or a prime")
        if kind == "CONSTANT":
            return {"e": sp.E, "EulerGamma": sp.EulerGamma}.get(atom, sp.oo)
        return number(atom) if kind == "NUMBER" else self.value(atom)

    def _scripted(self, value: sp.Expr, factor: _Factor) -> sp.Expr:
        value = call("factorial", [value], factor.position) if "!" in factor.marks else value
        if factor.raised is None:
            return value
        exponent = self.value(factor.raised)
        return apply(sp.exp, exponent) if value == sp.E else apply(sp.Pow, value, exponent)

    def _called(self, head: _Factor, count: int) -> bool:
        if head.kind in ("FUNCTION", "UNDEFINED"):
            return True
        if head.kind not in ("NAME", "WORD") or not count:
            return False
        built_in = (head.atom, count) in _LETTERS if head.lowered is None else (head.atom, count) == ("I", 2)
        return built_in or str(self._name(head)) in self.functions

    def _call(self, head: _Factor, args: list[sp.Expr]) -> sp.Expr:
        name, position = str(head.atom), head.position
        if head.kind == "UNDEFINED":
            function = sp.Function(name.rstrip("'"))(*args)
            return function.diff(*args) if name.endswith("'") else function
        if head.kind != "FUNCTION" and (own := str(self._name(head))) in self.functions:
            return arithmetic(sp.sympify(self.functions[own](*args), strict=True), position)
        if head.lowered is not None:
            if name not in _SUBSCRIPTED:
                raise Misread(position, f"{name} takes no subscript")
            name, args = _SUBSCRIPTED[name](self.value(head.lowered), args)
        name = _LETTERS.get((name, len(args)), name)
        if name not in FUNCTIONS:
            raise Misread(position, f"{name} is not a known function. {suggestion(name, FUNCTIONS)[:-1]}")
        return call(name, args, position)

    def _next(self, items: list[Any]) -> sp.Expr:
        """The value that the items at the end of the list, which is reversed, begin with."""
        head = items.pop()
        if not isinstance(head, _Factor):
            if isinstance(head, lark.Token):
                raise Misread(position_of(head), "a factor is missing before this sign")
            return self.value(head)
        following = items[-1] if items and isinstance(items[-1], _Factor) else None
        if head.kind == "integral":
            return self._integral(head, items)
        is_named = head.kind in ("NAME", "WORD", "FUNCTION", "UNDEFINED")
        if (
            is_named
            and head.raised is not None
            and is_bracketed_label(head.raised)
            and (head.atom, head.lowered) != ("e", None)
        ):
            raise Misread(
                position_of(head.raised),
                "a superscript in brackets may be a label or a derivative; use a subscript, or drop the brackets",
            )
        if not self._called(head, len(following.arguments) if following else 0):
            if is_named and following and len(following.arguments) == 1:
                if head.kind == "WORD" and len(head.atom) > 1 and head.atom in FUNCTIONS:
                    raise Misread(head.position, f"write \\operatorname{{{head.atom}}} for the function")
                if is_name(following.arguments[0]) and (head.atom != "e" or head.raised is None):
                    raise Misread(
                        head.position,
                        f"{head.atom} is written as a function; give its meaning in functions=, or use \\cdot",
                    )
            if head.kind == "NUMBER" and head.raised is None and following and _is_numeral(following):
                raise Misread(following.position, "two numbers stand side by side; put \\cdot or + between them")
            return self._scripted(self._plain(head), head)
        if following is None or head.marks:
            raise Misread(head.position, f"{head.atom} needs an argument")
        if head.raised is not None and self.value(head.raised) == -1:
            raise Misread(head.position, "a power of -1 on a function may mean its inverse")
        if following.arguments:
            items.pop()
            return self._scripted(
                self._scripted(self._call(head, [*map(self.value, following.arguments)]), head), following
            )
        value = self._call(head, [self._next(items)])
        if (
            following.kind != "group"
            and items
            and (items[-1] == "/" or getattr(items[-1], "kind", "FUNCTION") != "FUNCTION")
        ):
            raise Misread(head.position, f"it is not clear how far {head.atom} reaches; add brackets")
        return self._scripted(value, head)

    def term(self, *parts: Any) -> sp.Expr:
        if kind_of(parts[-1]) == "big":
            parts = (*parts[:-1], *separated(parts[-1], self.indexes))
        items = [self._factor(p) if getattr(p, "data", "") == "factor" else p for p in reversed(parts)]
        factors = [self._next(items)]
        while items:
            sign = items.pop() if isinstance(items[-1], lark.Token) else None
            if sign is not None and not items:
                raise Misread(position_of(sign), "a factor is missing after this sign")
            factor = self._next(items)
            if sign == "/" and items and not isinstance(items[-1], lark.Token):
                raise Misread(position_of(sign), "it is not clear how far this / reaches; add brackets or use \\frac")
            factors.append(1 / factor if sign == "/" else factor)
        return apply(sp.Mul, *factors)


def _is_numeral(factor: _Factor) -> bool:
    if factor.kind == "fraction":  # a mixed number, perhaps
        command, *leaves = leaves_of(factor.atom)
        return command == r"\frac" and all(leaf.type == "NUMBER" for leaf in leaves)
    return factor.kind == "NUMBER"


def read_latex(text: str, functions: Mapping[str, Callable[..., Any]] | None = None) -> sp.Expr:
    r"""Read a formula from LaTeX. Letters side by side multiply, so p(1-p) is a product.

    `functions` gives the meaning of a paper's own notation, such as {"g": g} for g(a, b, c, d).

    >>> read_latex(r"$R = \frac{\theta}{\theta + 2\lambda_1} \, p(1-p).$")
    p*theta*(1 - p)/(2*lambda1 + theta)
    """

    def work(text: str) -> sp.Expr:
        tree = parse(text)
        return finished(_Reader(functions or {}, doubtful_tags(text)).value(tree))

    return read(text, "LaTeX", work)
