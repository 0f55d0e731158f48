"""Reading a formula as it is pasted from a paper."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import lark
import sympy as sp

from symrel.core.errors import suggestion
from symrel.core.names import GREEK
from symrel.readers.building import FUNCTIONS, Misread, apply, arithmetic, call, check_depth, guarded, number, read
from symrel.readers.latex_tokens import Token, tokens_of
from symrel.readers.text import finished

_GRAMMAR = """
sum: ADD? term (ADD term)*
term: _item+ big? | big
_item: factor | TIMES
big: BIG _SUB _BEGIN NAME RELATION sum _END _SUP argument term
   | BIG _SUP argument _SUB _BEGIN NAME RELATION sum _END term
factor: _atom script*
script: _SUP argument -> raised
      | _SUB argument -> lowered
      | BANG -> mark
      | PRIME -> mark
argument: NUMBER | NAME | WORD | CONSTANT | group | fraction
_atom: NUMBER | NAME | WORD | CONSTANT | FUNCTION | UNDEFINED | group | bracket | fraction | root | cases | integral
group: _BEGIN sum ((OVER sum) | (_COMMA sum)*) _END
bracket: OPEN sum (_COMMA sum)* CLOSE
fraction: FRAC argument argument
root: SQRT (INDEX sum CLOSE)? argument
integral: INT _SUB argument _SUP argument sum _DIFF variable
variable: NAME (_SUB argument)?
cases: _CASES case (_ROW case)* _SESAC
case: sum (_IF condition | _ELSE)
condition: comparison (JOIN comparison)*
comparison: sum (RELATION sum)+
%declare ADD TIMES BIG NAME WORD NUMBER CONSTANT FUNCTION UNDEFINED RELATION BANG PRIME OVER OPEN CLOSE FRAC SQRT
%declare INDEX INT JOIN _SUB _SUP _BEGIN _END _COMMA _DIFF _CASES _SESAC _ROW _IF _ELSE
"""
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


class _Lexer(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        """The tokens come ready-made."""

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        return (lark.Token(token.kind, token.text, token.position) for token in tokens)


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer=_Lexer)


def _symbol(base: str, subscript: str) -> sp.Symbol:
    return sp.Symbol(base + subscript if base in GREEK.values() and subscript.isdigit() else f"{base}_{subscript}")


class Subscripted(sp.Function):
    """p_i inside a sum over i. It becomes the symbol p_3 when i is 3."""

    @classmethod
    def eval(cls, base: sp.Symbol, index: sp.Expr) -> sp.Symbol | None:
        return _symbol(base.name.removesuffix("_"), str(index)) if index.is_Integer else None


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


def _leaves(tree: Any) -> Iterator[lark.Token]:
    return iter([tree]) if isinstance(tree, lark.Token) else tree.scan_values(lambda _: True)


def _position(tree: Any) -> int:
    return next(_leaves(tree)).start_pos or 0


class _Reader:
    def __init__(self, functions: Mapping[str, Callable[..., Any]]) -> None:
        self.functions, self.indexes, self.depth = functions, [""], 0

    def value(self, tree: Any) -> sp.Expr:
        if isinstance(tree, lark.Token):
            return self._plain(_Factor(tree, _position(tree)))
        self.depth += tree.data in ("sum", "big", "fraction")
        check_depth(self.depth // 2)
        position = _position(tree)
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
            raise Misread(_position(rest[0]), "a comma is out of place here")
        return self.fraction(rest[0], first, rest[1]) if rest else self.value(first)

    def fraction(self, command: str, top: Any, bottom: Any) -> sp.Expr:
        a, b = self.value(top), self.value(bottom)
        return a / b if command in (r"\frac", r"\over") else call("binomial", [a, b], _position(top))

    def bracket(self, opening: lark.Token, *parts: Any) -> sp.Expr:
        if len(parts) > 2:
            raise Misread(_position(opening), "this bracket holds a list, but follows no known function")
        value = self.value(parts[0])
        return call(_BRACKETS[opening], [value], _position(opening)) if opening in _BRACKETS else value

    def root(self, *parts: Any) -> sp.Expr:
        return apply(sp.Pow, self.value(parts[-1]), 1 / self.value(parts[2]) if len(parts) > 2 else sp.S.Half)

    def big(self, command: lark.Token, *parts: Any) -> sp.Expr:
        name, relation, first, last, term = (
            parts if isinstance(parts[0], lark.Token) else (*parts[1:4], parts[0], parts[4])
        )
        if relation != "=":
            raise Misread(_position(relation), "the lower limit must be written as j = first")
        limits = (sp.Symbol(str(name)), self.value(first), self.value(last))
        self.indexes.append(str(name))
        body = self.value(term)
        self.indexes.pop()
        return (sp.Sum if command == r"\sum" else sp.Product)(body, limits)

    def integral(self, _: Any, low: Any, high: Any, body: Any, variable: Any) -> sp.Expr:
        name, *lowered = variable.children
        x = self._name(_Factor(name, _position(name), lowered=lowered[0] if lowered else None))
        return sp.Integral(self.value(body), (x, self.value(low), self.value(high)))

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
        factor = _Factor(tree.children[0], _position(tree))
        for script in tree.children[1:]:
            if script.data == "mark":
                if factor.raised is not None or "!" in factor.marks:
                    raise Misread(
                        _position(script), f"it is not clear what {script.children[0]} applies to; add brackets"
                    )
                factor = replace(factor, marks=factor.marks + script.children[0])
            elif getattr(factor, script.data) is not None:
                raise Misread(_position(script), "there is a second superscript or subscript; add braces")
            else:
                factor = replace(factor, **{str(script.data): script.children[0]})
        return factor

    def _name(self, factor: _Factor) -> sp.Expr:
        base = str(factor.atom) + "'" * factor.marks.count("'")
        if factor.lowered is None:
            return sp.Symbol(base)
        leaves = list(_leaves(factor.lowered))
        if any(leaf.type == "NAME" and leaf in self.indexes for leaf in leaves):
            return Subscripted(sp.Symbol(base + "_"), self.value(factor.lowered))
        inner = factor.lowered.children[0]
        pieces = inner.children if isinstance(inner, lark.Tree) and inner.data == "group" else [inner]
        return _symbol(base, ",".join("".join(_leaves(piece)) for piece in pieces))

    def _plain(self, factor: _Factor) -> sp.Expr:
        """A factor without its superscript."""
        atom, kind = factor.atom, factor.kind
        if kind == "NAME" and atom in ("e", "pi") and factor.lowered is None and "'" not in factor.marks:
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
                raise Misread(_position(head), "a factor is missing before this sign")
            return self.value(head)
        following = items[-1] if items and isinstance(items[-1], _Factor) else None
        if not self._called(head, len(following.arguments) if following else 0):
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
        items = [self._factor(p) if getattr(p, "data", "") == "factor" else p for p in reversed(parts)]
        factors = [self._next(items)]
        while items:
            sign = items.pop() if isinstance(items[-1], lark.Token) else None
            while sign == "*" and items and items[-1] == "*":  # a sign that is repeated after a line break
                items.pop()
            if sign is not None and not items:
                raise Misread(_position(sign), "a factor is missing after this sign")
            factor = self._next(items)
            if sign == "/" and items and not isinstance(items[-1], lark.Token):
                raise Misread(_position(sign), "it is not clear how far this / reaches; add brackets or use \\frac")
            factors.append(1 / factor if sign == "/" else factor)
        return apply(sp.Mul, *factors)


def _is_numeral(factor: _Factor) -> bool:
    if factor.kind == "fraction":  # a mixed number, perhaps
        command, *leaves = _leaves(factor.atom)
        return command == r"\frac" and all(leaf.type == "NUMBER" for leaf in leaves)
    return factor.kind == "NUMBER"


def read_latex(text: str, functions: Mapping[str, Callable[..., Any]] | None = None) -> sp.Expr:
    r"""Read a formula from LaTeX. Letters side by side multiply, so p(1-p) is a product.

    `functions` gives the meaning of a paper's own notation, such as {"g": g} for g(a, b, c, d).

    >>> read_latex(r"$R = \frac{\theta}{\theta + 2\lambda_1} \, p(1-p).$")
    p*theta*(1 - p)/(2*lambda1 + theta)
    """

    def work(text: str) -> sp.Expr:
        tokens = tokens_of(text)
        try:
            tree = _parser().parse(tokens)
        except lark.UnexpectedToken as error:
            if error.token.type == "$END":
                raise Misread(len(text), "the formula is not complete") from None
            raise Misread(error.token.start_pos or 0, f"{error.token} is out of place") from None
        return finished(_Reader(functions or {}).value(tree))

    return read(text, "LaTeX", work)
