"""Reading a formula as it is pasted from a paper."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import lark
import sympy as sp

from symrel.algebra.names import TWO_SHAPES
from symrel.core.errors import SymrelError, suggestion
from symrel.readers.building import (
    FENCES,
    FUNCTIONS,
    LETTERS,
    OPERATOR_NAMES,
    SUBSCRIPTED_NAMES,
    Misread,
    apply,
    arithmetic,
    call,
    check_depth,
    derivative_at,
    guarded,
    number,
    product,
    ranging,
    read,
    signed,
)
from symrel.readers.latex.beta import text_value
from symrel.readers.latex.factors import Items, ScriptedFactor, factor_of, name_of, next_factor, subscripts_of
from symrel.readers.latex.integrals import integral
from symrel.readers.latex.products import Products, check_superscript
from symrel.readers.latex.ranges import IndexRange, OperatorLimits
from symrel.readers.latex.source import doubtful_tags
from symrel.readers.latex.tree import (
    Node,
    core_of,
    is_differential,
    kind_of,
    leaves_of,
    parse,
    position_of,
    separated,
    spelling,
    uses,
)
from symrel.readers.text import finished

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}


_ARE_PRODUCTS_NARROW = ContextVar("are_products_narrow", default=False)


@contextmanager
def narrow_products() -> Iterator[None]:
    r"""Meanwhile, a product ends with the last factor that holds its index, so \prod_i p_i q has only one q."""
    token = _ARE_PRODUCTS_NARROW.set(True)
    try:
        yield
    finally:
        _ARE_PRODUCTS_NARROW.reset(token)


class Reader:
    """Each method named after a rule of the grammar gives the value of that rule's parts."""

    def __init__(
        self, tree: Node, text: str, functions: Mapping[str, Callable[..., object]], free: Sequence[str]
    ) -> None:
        self._free_indexes = free
        self.functions = functions
        self.tags = doubtful_tags(text)
        self.products = Products(tree, text)
        #: Those of the sums and products round the place that is being read.
        self.ranges: list[IndexRange] = []
        self.depth = 0

    @property
    def indexes(self) -> list[str]:
        return [*self._free_indexes, *(outer.name for outer in self.ranges)]

    def value(self, tree: Node) -> sp.Expr:
        if isinstance(tree, lark.Token):
            return self._plain(ScriptedFactor(tree, position_of(tree)))
        outer_depth = self.depth
        if tree.data in ("sum", "big", "fraction"):
            self.depth += 1
        check_depth(self.depth // 2)
        position = position_of(tree)
        rule = getattr(self, tree.data)
        result = arithmetic(guarded(position, lambda: rule(*tree.children)), position)
        self.depth = outer_depth
        return result

    def argument(self, inner: Node) -> sp.Expr:
        return self.value(inner)

    def sum(self, *parts: Node) -> sp.Expr:
        terms = []
        sign = "+"
        for part in parts:
            if isinstance(part, lark.Token):
                sign = part
            else:
                terms.append(signed(sign, self.value(part)))
        return sp.Add(*terms)

    def group(self, first: Node, *rest: Node) -> sp.Expr:
        if rest and not isinstance(rest[0], lark.Token):
            raise Misread(position_of(rest[0]), "a comma is out of place here")
        if rest and rest[0] == ":":
            raise Misread(position_of(rest[0]), "a colon is out of place here")
        if rest:
            return self.fraction(rest[0], first, rest[1])
        return self.value(first)

    def fraction(self, command: str, top: Node, bottom: Node) -> sp.Expr:
        if command in (r"\frac", r"\over") and next(leaves_of(top)) == "d" and is_differential(bottom):
            raise Misread(position_of(top), "a derivative cannot be read; give the formula that it works out to")
        a, b = self.value(top), self.value(bottom)
        if command in (r"\frac", r"\over"):
            return product(a, 1 / b)
        return call("binomial", [a, b], position_of(top))

    def stack(self, opening: lark.Token, top: Node, _: Node, bottom: Node, __: Node) -> sp.Expr:
        if opening != "(":
            raise Misread(position_of(opening), "only round brackets make a binomial coefficient")
        return self.fraction(r"\binom", top, bottom)

    def _check_tag(self, position: int) -> None:
        if position in self.tags:
            raise Misread(
                position, "this may be the equation's number or a citation; leave it out, or put \\cdot before it"
            )

    def bracket(self, opening: lark.Token, *parts: Node) -> sp.Expr:
        self._check_tag(position_of(opening))
        if len(parts) > 2:
            raise Misread(position_of(opening), "this bracket holds a list, but follows no known function")
        value = self.value(parts[0])
        if opening not in FENCES:
            return value
        return call(FENCES[opening], [value], position_of(opening))

    def root(self, *parts: Node) -> sp.Expr:
        radicand = self.value(parts[-1])
        if len(parts) > 2:  # \sqrt[n]{x}
            return apply(sp.Pow, radicand, 1 / self.value(parts[2]))
        return apply(sp.Pow, radicand, sp.S.Half)

    def big(self, command: lark.Token, *parts: Node) -> sp.Expr:
        """A sum or product."""
        limits = OperatorLimits(lark.Tree("big", [command, *parts]), self, self.ranges)
        ranges = limits.ranges()
        outer = self.ranges
        self.ranges = [*outer, *ranges]
        if command == r"\prod" and _ARE_PRODUCTS_NARROW.get():
            body, beyond = self._within_reach(parts[-1], [own.name for own in ranges])
        else:
            body, beyond = self.value(parts[-1]), []
        self.ranges = outer
        if parts[-2] == "+":
            raise Misread(position_of(parts[-2]), "a term is missing before this sign")
        if parts[-2] == "-":
            body = -body
        if command == r"\sum":
            operator, combine = sp.Sum, sp.Add
        else:
            operator, combine = sp.Product, sp.Mul
        pieces = []
        for part in limits.parts(ranges):
            triples = [(index.symbol, index.first, index.last) for index in part]
            pieces.append(ranging(operator, body, triples, position_of(command)))
        total = combine(*pieces)
        if beyond:
            return product(total, *beyond)
        return total

    def _within_reach(self, term: Node, indexes: Sequence[str]) -> tuple[sp.Expr, list[sp.Expr]]:
        """The product of a term's factors up to the last that holds an index, and the factors after that."""
        factors = self._factors(term.children)
        end = len(factors)
        for count, (_, parts) in enumerate(factors, 1):
            if any(uses(part, index) for part in parts for index in indexes):
                end = count
        values = [value for value, _ in factors]
        return product(*values[:end]), values[end:]

    def cases(self, *rows: Node) -> sp.Expr:
        pieces = []
        for row in rows:
            value, *condition = row.children
            pieces.append((self.value(value), self._condition(*condition)))
        return sp.Piecewise(*pieces)

    def _condition(self, tree: Node = None) -> sp.Basic:
        """The condition of one case, in which "and" binds more tightly than "or". The last case may have none."""
        if tree is None:
            return sp.true
        alternatives: list[list[sp.Basic]] = [[]]
        for part in tree.children:
            if isinstance(part, lark.Token):
                if part in ("or", r"\lor"):
                    alternatives.append([])
            elif kind_of(part) == "condition":
                alternatives[-1].append(self._condition(part))
            else:
                sides = itertools.pairwise(map(self.value, part.children[::2]))
                for sign, (left, right) in zip(part.children[1::2], sides, strict=True):
                    alternatives[-1].append(_RELATIONS[sign](left, right))
        return sp.Or(*(sp.And(*alternative) for alternative in alternatives))

    def _plain(self, factor: ScriptedFactor) -> sp.Expr:
        """A factor without its superscript."""
        atom, kind = factor.atom, factor.kind
        is_constant = kind == "NAME" and atom in ("e", "pi") and atom not in self.indexes
        if is_constant and factor.lowered is None and "'" not in factor.marks:
            return sp.E if atom == "e" else sp.pi
        if kind in ("NAME", "WORD"):
            return name_of(factor, self)
        if factor.lowered is not None or "'" in factor.marks:
            raise Misread(factor.position, "only a name can have a subscript or a prime")
        if kind == "TEXT":
            return text_value(atom, factor.position, self.indexes)
        if kind == "CONSTANT":
            return {"e": sp.E, "EulerGamma": sp.EulerGamma}.get(atom, sp.oo)
        if kind == "NUMBER":
            return number(atom)
        return self.value(atom)

    def _scripted(self, value: sp.Expr, factor: ScriptedFactor) -> sp.Expr:
        """The value with the factor's factorial sign and superscript applied to it. (x)_+^p is 0 unless x > 0."""
        if "+" in factor.marks:
            power = self._scripted(value, replace(factor, marks=factor.marks.replace("+", "")))
            return sp.Piecewise((power, _RELATIONS[">"](value, sp.S.Zero)), (0, True))
        if "!" in factor.marks:
            value = call("factorial", [value], factor.position)
        if factor.raised is None:
            return value
        exponent = self.value(factor.raised)
        if value == sp.E:
            return apply(sp.exp, exponent)
        return apply(sp.Pow, value, exponent)

    def _is_function(self, head: ScriptedFactor, count: int) -> bool:
        """Whether it is a function, when a bracket of so many arguments follows it."""
        if head.kind in ("FUNCTION", "UNDEFINED"):
            return True
        if head.kind not in ("NAME", "WORD") or not count:
            return False
        if head.lowered is None:
            built_in = (head.atom, count) in LETTERS
        elif (head.atom, count) == ("W", 1):
            built_in = "".join(leaves_of(head.lowered)) == "-1"  # W_0 may be a name
        else:
            built_in = (head.atom, count) == ("I", 2)
        return built_in or str(name_of(head, self)) in self.functions

    def _call(self, head: ScriptedFactor, args: list[sp.Expr]) -> sp.Expr:
        name, position = str(head.atom), head.position
        if head.kind == "UNDEFINED":
            function = sp.Function(name.rstrip("'"))(*args)
            if name.endswith("'") and len(args) == 1:
                return derivative_at(function.func, args[0], name.count("'"))
            if name.endswith("'"):
                return function.diff(*args)
            return function
        if head.kind != "FUNCTION":
            given = self.functions.get(str(name_of(head, self)))
            if given:
                return arithmetic(sp.sympify(given(*args), strict=True), position)
        if head.lowered is not None:
            name, args = self._with_subscript(head, args)
        name = LETTERS.get((name, len(args))) or OPERATOR_NAMES.get(name, name)
        if name not in FUNCTIONS:
            raise Misread(position, f"{name} is not a known function. {suggestion(name, FUNCTIONS)[:-1]}")
        return call(name, args, position)

    def _with_subscript(self, head: ScriptedFactor, args: list[sp.Expr]) -> tuple[str, list[sp.Expr]]:
        """The function and all the arguments of log_b(x), E_n(x), W_k(x), I_x(a, b) or SymPy's I_{(0, x)}(a, b)."""
        if head.atom == "log":
            return "log", [*args, self.value(head.lowered)]
        if head.atom == "E" and (spelling(head.lowered) or "")[:1].isupper():
            raise Misread(head.position, "this E may be an expectation; give the formula that it works out to")
        if head.atom in SUBSCRIPTED_NAMES:
            return SUBSCRIPTED_NAMES[head.atom], [self.value(head.lowered), *args]
        if head.atom != "I":
            raise Misread(head.position, f"{head.atom} takes no subscript")
        core = core_of(head.lowered)
        is_pair = kind_of(core) == "bracket" and core.children[0] == "(" and len(core.children[1:-1]) == 2
        if is_pair:
            limits = [self.value(end) for end in core.children[1:-1]]
        else:
            limits = [sp.S.Zero, self.value(head.lowered)]
        return "betainc_regularized", [*args, *limits]

    def _member(self, head: ScriptedFactor, following: ScriptedFactor | None, items: Items) -> sp.Expr | None:
        """A paper's function with arguments in its scripts, such as I_{a,b}^i, if it is one."""
        if head.kind not in ("NAME", "WORD") or head.lowered is None or head.marks:
            return None
        below = subscripts_of(head.lowered)
        # A key of `functions` shows where the arguments stand, as I_{,}^{} does. The one that takes most is preferred.
        stem = f"{head.atom}_{{{',' * (len(below) - 1)}}}"
        superscripts = ["^{}", ""] if head.raised is not None else [""]
        brackets: list[tuple[str, ScriptedFactor | None]] = [("", None)]
        if following is not None and following.arguments:
            brackets.insert(0, ("()", following))
        for superscript, (parentheses, bracket) in itertools.product(superscripts, brackets):
            function = self.functions.get(stem + superscript + parentheses)
            if not function:
                continue
            arguments = list(below)
            if superscript:
                arguments.append(head.raised)
            if bracket is not None:
                items.pop()
                arguments += bracket.arguments
            value = arithmetic(sp.sympify(function(*map(self.value, arguments)), strict=True), head.position)
            if not superscript:
                value = self._scripted(value, head)
            if bracket is not None:
                value = self._scripted(value, bracket)
            return value
        return None

    def _take_factor(self, items: Items) -> sp.Expr:
        """The value of the next factor. It may take several items, as a function and its argument do."""
        head = items.pop()
        if isinstance(head, lark.Token):
            raise Misread(position_of(head), "a factor is missing before this sign")
        if not isinstance(head, ScriptedFactor):
            return self.value(head)
        if head.kind == "integral":
            return integral(head, items, self)
        following = next_factor(items)
        member = self._member(head, following, items)
        if member is not None:
            return member
        check_superscript(head)
        argument_count = len(following.arguments) if following else 0
        if self._is_function(head, argument_count):
            return self._take_call(head, following, items)
        if following is not None:
            self._check_tag(following.position)
        self._check_product(head, following)
        return self._scripted(self._plain(head), head)

    def _check_product(self, head: ScriptedFactor, following: ScriptedFactor | None) -> None:
        self.products.check(head, following, self.indexes)

    def _take_call(self, head: ScriptedFactor, following: ScriptedFactor | None, items: Items) -> sp.Expr:
        r"""A function of the bracket after it, or of one factor, as in \ln x."""
        is_primed_name = "'" in head.marks and "!" not in head.marks and str(name_of(head, self)) in self.functions
        if following is None or (head.marks and not is_primed_name):
            raise Misread(head.position, f"{head.atom} needs an argument")
        if head.raised is not None and self.value(head.raised) == -1:
            inverse = self.functions.get(f"{name_of(head, self)}inv")
            if inverse and len(following.arguments) == 1:
                items.pop()
                value = sp.sympify(inverse(self.value(following.arguments[0])), strict=True)
                return self._scripted(arithmetic(value, head.position), following)
            if head.atom != "Phi" or "Phi" in self.functions or not following.arguments:
                raise Misread(head.position, "a power of -1 on a function may mean its inverse")
            head = replace(head, atom=lark.Token("FUNCTION", "probit"), raised=None)
        if head.atom == "E" and head.kind == "FUNCTION" and next(leaves_of(following.atom)) != "(":
            raise Misread(head.position, "this E may be an expectation; give the formula that it works out to")
        if following.arguments and "!" in following.marks and head.atom in ("log", "ln"):
            raise Misread(following.position, "the factorial may be inside the logarithm or outside; add brackets")
        if following.arguments:
            items.pop()
            value = self._call(head, [self.value(argument) for argument in following.arguments])
            return self._scripted(self._scripted(value, head), following)
        value = self._call(head, [self._take_factor(items)])
        if following.kind != "group" and items:
            after = next_factor(items)
            if items[-1] == "/" or (after is not None and after.kind != "FUNCTION"):
                raise Misread(head.position, f"it is not clear how far {head.atom} reaches; add brackets")
        return self._scripted(value, head)

    def term(self, *parts: Node) -> sp.Expr:
        return product(*(value for value, _ in self._factors(parts)))

    def _separated(self, parts: Sequence[Node]) -> Sequence[Node]:
        if kind_of(parts[-1]) == "big":
            return (*parts[:-1], *separated(parts[-1], self.indexes))
        return parts

    def _factors(self, parts: Sequence[Node]) -> list[tuple[sp.Expr, Sequence[Node]]]:
        """The value of each factor of a term, with the parts that it is read from."""
        parts = self._separated(parts)
        items: Items = [factor_of(part) if kind_of(part) == "factor" else part for part in reversed(parts)]
        factors: list[tuple[sp.Expr, Sequence[Node]]] = []
        while items:
            start = len(parts) - len(items)
            sign = None
            if factors and isinstance(items[-1], lark.Token):
                sign = items.pop()
                if not items:
                    raise Misread(position_of(sign), "a factor is missing after this sign")
            factor = self._take_factor(items)
            if sign == "/":
                if items and not isinstance(items[-1], lark.Token):
                    cause = "it is not clear how far this / reaches; add brackets or use \\frac"
                    raise Misread(position_of(sign), cause)
                factor = 1 / factor
            factors.append((factor, parts[start : len(parts) - len(items)]))
        return factors


def check_shapes(text: str, symbols: Iterable[sp.Symbol]) -> None:
    r"""Refuse \varphi in a formula about a model that has both phi and varphi, since it would be read as phi."""
    names = {symbol.name for symbol in symbols}
    for letter in TWO_SHAPES:
        twins = sorted(name for name in names if name.startswith(letter) and f"var{name}" in names)
        if twins and rf"\var{letter}" in text:
            raise SymrelError(f"The model has {twins[0]} and var{twins[0]}, which LaTeX input reads alike; rename one.")


def read_latex(
    text: str, functions: Mapping[str, Callable[..., object]] | None = None, indexes: Sequence[str] = ()
) -> sp.Expr:
    r"""Read a formula from LaTeX. Letters side by side multiply, so p(1-p) is a product.

    Layout, an equation's number and a name before ``=`` are dropped. Notation that could mean two things is refused.

    Parameters
    ----------
    text
        One formula, as it is pasted from a paper. Use a raw string, so that its backslashes stay.
    functions
        The meaning of a paper's own notation, such as ``{"g": g}`` for ``g(a, b, c, d)``, or ``{"I_{,}^{}": f}``
        for ``I_{a,b}^i``. Each function takes SymPy expressions and returns one.
    indexes
        Letters that are read in a subscript as the index of a sum is, and not as part of a name.

    Returns
    -------
    sympy.Expr
        The formula, with decimals as exact fractions.

    Raises
    ------
    SymrelError
        If the text cannot be read. The message gives the cause and the position.

    Examples
    --------
    >>> read_latex(r"$R = \frac{\theta}{\theta + 2\lambda_1} \, p(1-p).$")
    p*theta*(1 - p)/(2*lambda1 + theta)
    >>> read_latex(r"g(a, 2)", functions={"g": lambda x, y: x**y})
    a**2
    """

    def work(text: str) -> sp.Expr:
        tree = parse(text)
        return finished(Reader(tree, text, functions or {}, indexes).value(tree))

    return read(text, "LaTeX", work)
