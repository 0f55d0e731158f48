"""Expressions as an author would set them, on one line. `read_latex` reads all of it back.

An expression may be unevaluated, and is set as it stands.
"""

from __future__ import annotations

import enum
import itertools
import re
from collections.abc import Collection, Iterator, Sequence

import sympy as sp
from flint import fmpz
from sympy.core.function import AppliedUndef

from symrel.algebra.data import Datum
from symrel.algebra.exponent import Exponent
from symrel.algebra.order import BIG, TermOrder, is_negative, is_quotient, needs_brackets, unsigned, with_sign_outside
from symrel.algebra.special_functions import FoxWright, Root, record_of
from symrel.algebra.subscripts import FAMILY, Subscripted, places_of
from symrel.algebra.tex import escape
from symrel.algebra.tidy.measure import size
from symrel.emit.latex.cases import cases, stated_cases
from symrel.emit.latex.juxtaposition import gap_between
from symrel.emit.latex.symbols import name_tex, spellings

_CONSTANTS = {sp.pi: r"\pi", sp.E: "e", sp.oo: r"\infty", -sp.oo: r"-\infty", sp.EulerGamma: r"\mathrm{\gamma}"}
_RELATIONS = {sp.Lt: "<", sp.Le: r"\le", sp.Gt: ">", sp.Ge: r"\ge", sp.Eq: "=", sp.Ne: r"\ne"}
#: What takes more than the height of one line.
_TALL = re.compile(r"\\(frac|binom|sum|prod|int|begin)")
#: Authors write these without brackets too, so that a power after the bracket would seem to be the argument's.
_OPERATOR = re.compile(r"\\(exp|ln|log|(arc)?(sin|cos|tan|cot|sec|csc)h?)(_.*)?")
_WITH_SUBSCRIPT = re.compile(r"([^_]*[^_\\])_(?:(\w)|\{(.*)\})")
#: In marks: the largest fraction that gets a slash on the line, and the largest power of e that holds another power.
_LARGEST_SLASHED, _LARGEST_RAISED = 7, 10
#: In characters of LaTeX. A longer exponent gets exp.
_LONGEST_RAISED = 40


class Style(enum.Enum):
    """Where an expression stands, which decides whether a fraction gets a slash. The names are TeX's."""

    #: Every fraction has a bar.
    DISPLAY = enum.auto()
    #: Inside a function, a power's base or a fraction: a small fraction has a slash.
    TEXT = enum.auto()
    #: In an exponent or a limit: every fraction has one.
    SCRIPT = enum.auto()


def bracketed(tex: str, opening: str = "(", closing: str = ")") -> str:
    """Brackets that are as tall as what they hold."""
    is_tall = re.search(r"\\(frac|binom|left|sum|prod|int|begin|sqrt)", tex)
    if is_tall:
        return rf"\left{opening}{tex}\right{closing}"
    return f"{opening}{tex} {closing}".replace(" )", ")")


def decimal_tex(text: str) -> str | None:
    """A decimal, perhaps with a power of ten; None if the text is none."""
    number = re.fullmatch(r"(-?[0-9.]{1,400})(?:e([-+]?[0-9]{1,9}))?", text)
    if number is None:
        return None
    digits, exponent = number.groups()
    if exponent:
        return rf"{digits} \times 10^{{{int(exponent)}}}"
    return digits


class LatexPrinter:
    """Sets the expressions of one formula."""

    def __init__(self, order: TermOrder, indexes: Collection[str] = ()) -> None:
        self.order = order
        self._names = spellings(order.rank, indexes)
        self._cache: dict[tuple[sp.Basic, Style], str] = {}

    @staticmethod
    def of(expr: sp.Basic, main: sp.Basic | None = None) -> LatexPrinter:
        """The printer for an expression and its parts. The factors of `main` stand first in every sum."""
        indexes = {str(index) for big in expr.atoms(sp.Sum, sp.Product) for index in big.variables}
        order = TermOrder.of(expr)
        if main is not None:
            order.lead_with(main)
        return LatexPrinter(order, indexes)

    def tex(self, expr: sp.Basic, style: Style = Style.DISPLAY) -> str:
        """The LaTeX of an expression, a condition or an equation."""
        if (expr, style) not in self._cache:
            self._cache[expr, style] = self._typeset(expr, style)
        return self._cache[expr, style]

    def formula(self, expr: sp.Basic) -> str:
        """As `tex`, for a whole side of an equation. One case alone needs no brace there."""
        if isinstance(expr, sp.Piecewise) and len(expr.args) == 1:
            ((value, condition),) = expr.args
            if not value.has(sp.Piecewise):
                return rf"{self.tex(value)} \quad \text{{if }} {self.tex(condition)}"
        return self.tex(expr)

    def _inner(self, expr: sp.Basic, style: Style) -> str:
        """A part of a function or a power. It has slashes, unless one of its fractions needs a bar."""
        if style is Style.SCRIPT:
            return self.tex(expr, style)
        slashed = self.tex(expr, Style.TEXT)
        if r"\frac" in slashed:
            return self.tex(expr)
        return slashed

    def _typeset(self, expr: sp.Basic, style: Style) -> str:
        if expr.is_Symbol:
            return self._names.get(expr) or name_tex(expr.name)
        if expr.is_Integer:
            return str(fmpz(expr.p))
        if expr.is_Float:
            decimal = decimal_tex(str(expr))
            if decimal:
                return decimal
        if isinstance(expr, Exponent):
            if expr.decimal is None:
                return self.tex(expr.value, style)
            return str(decimal_tex(expr.decimal))
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if isinstance(expr, sp.UnevaluatedExpr):
            return self.tex(expr.args[0], style)
        if expr.is_Add:
            return self._sum(self.order.terms(expr), style)
        if expr.is_Mul or is_quotient(expr):
            if is_negative(expr):
                return self.signed(expr, True, style)
            return self._product(expr, style)
        if expr.is_Pow:
            if expr.exp == sp.S.Half:
                return rf"\sqrt{{{self._inner(expr.base, style)}}}"
            return f"{self._base(expr.base, style)}^{{{self.exponent(expr.exp)}}}"
        if isinstance(expr, sp.exp) and self._can_be_raised(expr.args[0]):
            return f"e^{{{self.tex(with_sign_outside(expr.args[0]), Style.SCRIPT)}}}"
        if _is_bare_logarithm(expr):
            return rf"\ln {self.tex(expr.args[0])}"
        if isinstance(expr, sp.Rel):
            return f"{self.tex(expr.lhs)} {_RELATIONS[expr.func]} {self.tex(expr.rhs)}"
        if isinstance(expr, sp.logic.boolalg.BooleanFunction):
            return " ".join(part if isinstance(part, str) else self.tex(part) for part in self.clauses(expr))
        if isinstance(expr, sp.Piecewise):
            return cases([self._case(value, condition) for value, condition in stated_cases(expr)])
        if isinstance(expr, BIG):
            head, body, tail = self.operator(expr)
            if body.is_Add or is_negative(body):
                return f"{head} {self.factor(body)}{tail}"
            return f"{head} {self.tex(body)}{tail}"
        return self._function(expr, style)

    def _sum(self, terms: Sequence[sp.Expr], style: Style) -> str:
        return " ".join(self.signed(term, i == 0, style) for i, term in enumerate(terms))

    def _can_be_raised(self, exponent: sp.Expr) -> bool:
        """Whether e to this power is legible."""
        script = self.tex(exponent, Style.SCRIPT)
        if _TALL.search(script) or exponent.has(sp.exp):
            return False
        if "/(" in script:
            return size(exponent) <= _LARGEST_SLASHED
        if "^" in script:
            return size(exponent) <= _LARGEST_RAISED
        return len(script) < _LONGEST_RAISED

    def _slashed(self, product: sp.Expr, top: Sequence[sp.Expr], bottom: Sequence[sp.Expr], style: Style) -> str | None:
        """The quotient with a slash, if the style gives it one."""
        if style is Style.DISPLAY:
            return None
        if style is Style.TEXT and (len(bottom) > 1 or size(product) > _LARGEST_SLASHED or product.has(sp.Add)):
            return None
        above, below = self.row(top, style, is_followed=True), self.row(bottom, style, is_followed=True)
        if _TALL.search(above + below):
            return None
        if len(bottom) > 1 or (r"\times" in below and not needs_brackets(bottom[0])):
            below = bracketed(below)
        return f"{above}/{below}"

    def _product(self, product: sp.Expr, style: Style) -> str:
        """A product or a quotient that has no minus sign."""
        top, bottom = self.order.factors(product)
        if not bottom:
            return self.row(top, style)
        slashed = self._slashed(product, top, bottom, style)
        if slashed is not None:
            return slashed
        # Binomial coefficients stand before the fraction, and so then do powers of -1.
        leading = []
        if any(isinstance(factor, sp.binomial) for factor in top):
            leading = [f for f in top if isinstance(f, sp.binomial) or (f.is_Pow and f.base == -1)]
        top = [factor for factor in top if factor not in leading]
        end = self._end_of_numerator(top, bottom)
        tex = self.fraction(top[:end], bottom)
        if top[end:]:
            trailing = self.row(top[end:])
            tex += gap_between([tex], trailing) + trailing
        if leading:
            return f"{self.row(leading)} {tex}"
        return tex

    def _end_of_numerator(self, top: Sequence[sp.Expr], bottom: Sequence[sp.Expr]) -> int:
        """How many factors stand over the bar. The others follow the fraction, where they would make it a tower."""
        if any(_TALL.search(self._inner(factor, Style.TEXT)) for factor in bottom):
            return len(top)
        if top and _TALL.search(self._inner(top[0], Style.TEXT)) and _is_plain_quotient(top, bottom):
            return len(top)
        is_over_monomial = not any(factor.has(sp.Add) for factor in bottom)
        for i, factor in enumerate(top):
            tex = self._inner(factor, Style.TEXT)
            has_fraction = "/" in tex and (isinstance(factor, sp.exp) or (factor.is_Pow and not factor.base.is_Atom))
            if _TALL.search(tex) or (is_over_monomial and has_fraction and i > 0):
                return i
        return len(top)

    def fraction(self, top: Sequence[sp.Expr], bottom: Sequence[sp.Expr]) -> str:
        """Some factors over others."""
        return rf"\frac{{{self._storey(top)}}}{{{self._storey(bottom)}}}"

    def _storey(self, factors: Sequence[sp.Expr]) -> str:
        """What stands above or below a bar. A sum that is alone there needs no brackets."""
        if len(factors) == 1:
            return self._inner(factors[0], Style.TEXT)
        slashed = self.row(factors, Style.TEXT)
        if r"\frac" in slashed:
            return self.row(factors)
        return slashed

    def _case(self, value: sp.Expr, condition: sp.Basic) -> str:
        if condition == sp.true:
            return rf"{self.tex(value)} & \text{{otherwise}}"
        return rf"{self.tex(value)} & \text{{if }} {self.tex(condition)}"

    def _over_one_line(self, expr: sp.Basic, style: Style) -> str:
        """n/3 - 1/3 as one fraction."""
        if expr.is_Add and expr.is_polynomial():
            content, rest = expr.primitive()
            if content.q > 1:
                expr = sp.Mul(sp.Rational(1, content.q), content.p * rest, evaluate=False)
        return self._inner(expr, style)

    def _function(self, expr: sp.Basic, style: Style) -> str:
        fence = record_of(expr.func).latex.fence
        if fence:
            return bracketed(self._over_one_line(expr.args[0], style), *fence)
        if isinstance(expr, sp.binomial):
            return r"\binom{{{}}}{{{}}}".format(*map(self.tex, expr.args))
        if isinstance(expr, Datum):
            return self._datum(expr)
        if isinstance(expr, Subscripted):
            base, *indexes = expr.args
            return f"{name_tex(base.name.removesuffix('_'))}_{{{','.join(map(self.exponent, indexes))}}}"
        if isinstance(expr, sp.factorial):
            return self._base(expr.args[0], style) + "!"
        if isinstance(expr, sp.Derivative) and expr.expr.is_Symbol and expr.derivative_count == 1:
            return rf"\frac{{\partial {self.tex(expr.expr)}}}{{\partial {self.tex(*expr.variables)}}}"
        if isinstance(expr, Root):
            if expr.as_inverse and not expr.as_inverse[1].is_Symbol:  # at a symbol it is the definition of a quantile
                cdf, level = expr.as_inverse
                return name_tex(str(cdf)) + "^{-1}" + bracketed(self._inner(level, style))
            (t,), function = expr.args[0].args
            start = "" if expr.args[1] == -sp.oo else f" > {self.tex(expr.args[1])}"
            condition = rf"{self.tex(t)}{start} : {self.tex(function)} \ge 0"
            return r"\inf" + bracketed(condition, r"\{", r"\}")
        if isinstance(expr, AppliedUndef):
            family = FAMILY.fullmatch(expr.func.__name__)
            if family:
                return self._member(family, expr.args)
        if isinstance(expr, sp.Tuple):
            return bracketed(", ".join(map(self.tex, expr)))
        call = self.call(expr)
        if call is not None:
            head, arguments = call
            marked = zip(separators(expr), arguments, strict=False)
            inside = "".join(f"{mark} {self._inner(argument, style)}" for mark, argument in marked)
            return head + bracketed(inside.strip())
        return sp.latex(expr, symbol_names={symbol: self.tex(symbol) for symbol in expr.atoms(sp.Symbol)})

    def _datum(self, datum: Datum) -> str:
        letter = name_tex(datum.args[0].name)
        own = ""
        if scripted := _WITH_SUBSCRIPT.fullmatch(letter):
            letter, own = scripted[1], scripted[2] or scripted[3]
        subscript = datum.subscript(own, [*map(self.exponent, datum.args[1:])])
        if len(subscript) == 1:
            return f"{letter}_{subscript}"
        return f"{letter}_{{{subscript}}}"

    def _member(self, family: re.Match[str], args: Sequence[sp.Expr]) -> str:
        """A paper's own function, whose first arguments stand in its scripts."""
        below, above, inside = places_of(family, args)
        tex = f"{name_tex(family['base'])}_{{{','.join(map(self.exponent, below))}}}"
        tex += "".join(f"^{{{self.exponent(arg)}}}" for arg in above)
        if inside:
            tex += bracketed(", ".join(map(self.tex, inside)))
        return tex

    def call(self, expr: sp.Basic) -> tuple[str, Sequence[sp.Expr]] | None:
        """What stands before the bracket of a function, and what stands in it."""
        if isinstance(expr, sp.Subs):
            inner, point = (expr.expr, expr.point)
        else:
            inner, point = (expr, None)
        is_derivative = isinstance(inner, sp.Derivative) and inner.expr.args == tuple(dict(inner.variable_count))
        is_derivative = is_derivative and len(inner.expr.args) == 1 and inner.derivative_count.is_Integer
        function = inner.expr if is_derivative else expr
        if isinstance(expr, Subscripted) or FAMILY.fullmatch(function.func.__name__):
            return None
        if isinstance(function, AppliedUndef):
            # \mathop marks the letter as a function, where F(x) alone would be a product.
            name = name_tex(function.func.__name__)
            if is_derivative:
                name += "'" * int(inner.derivative_count)
            return r"\mathop{{}" + name + "}", point or function.args
        call = record_of(expr.func).latex.call(expr.args)
        if call is not None:
            if call.subscript is None:
                return call.head, call.arguments
            return f"{call.head}_{{{self.exponent(call.subscript)}}}", call.arguments
        if isinstance(expr, sp.Function) and all(isinstance(arg, sp.Expr) for arg in expr.args):
            return rf"\operatorname{{{escape(expr.func.__name__)}}}", expr.args
        return None

    def operator(self, expr: sp.Expr) -> tuple[str, sp.Expr, str]:
        """A sum, product or integral: what comes before its body, the body, and what comes after."""
        *inner, (x, *ends) = expr.limits
        body = expr.function
        if inner:
            body = expr.func(body, *inner)
        low = high = ""
        if ends:
            low, high = map(self.exponent, ends)
        if isinstance(expr, sp.Integral):
            return rf"\int_{{{low}}}^{{{high}}}", body, rf" \, \mathrm{{d}}{self.tex(x)}"
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        return f"{sign}_{{{self.tex(x)}={low}}}^{{{high}}}", body, ""

    def clauses(self, condition: sp.Basic) -> list[str | sp.Basic]:
        """A condition as comparisons with words between them; "and" binds more tightly than "or"."""
        parts: list[str | sp.Basic] = []
        for option in sorted(sp.Or.make_args(sp.to_dnf(condition)), key=sp.default_sort_key):
            word = r"\text{ or }"
            for relation in sorted(sp.And.make_args(option), key=sp.default_sort_key):
                parts += [word, relation]
                word = r"\text{ and }"
        return parts[1:]

    def signed(self, term: sp.Expr, first: bool, style: Style = Style.DISPLAY) -> str:
        """A term of a sum, with its sign."""
        if not is_negative(term):
            if first:
                return self.tex(term, style)
            return f"+ {self.tex(term, style)}"
        rest = unsigned(term)
        sign = "-" if first else "- "
        if rest.is_Add:
            return sign + self.factor(rest, style)
        return sign + self.tex(rest, style)

    def factor(self, expr: sp.Expr, style: Style = Style.DISPLAY, is_followed: bool = False) -> str:
        """An expression that other factors stand beside. One that `is_followed` must not reach over the next."""
        if is_followed and _is_bare_logarithm(expr):
            return self._function(expr, style)
        is_held_fraction = isinstance(expr, Exponent) and expr.decimal is None and expr.value.q > 1
        if needs_brackets(expr) or is_held_fraction or (is_followed and isinstance(expr, sp.Sum | sp.Product)):
            return bracketed(self.tex(expr, style))
        return self.tex(expr, style)

    def row(self, factors: Sequence[sp.Expr], style: Style = Style.DISPLAY, is_followed: bool = False) -> str:
        """Factors side by side."""
        text = ""
        earlier: list[str] = []
        for i, factor in enumerate(factors, 1):
            own = self.factor(factor, style, is_followed or i < len(factors))
            text += gap_between(earlier, own) + own
            earlier.append(own)
        return text or "1"

    def _base(self, base: sp.Expr, style: Style) -> str:
        if base.is_Symbol and "'" in base.name:  # a prime is a superscript already
            return f"({self.tex(base, style)})"
        if isinstance(base, sp.UnevaluatedExpr):
            base = base.args[0]
        call = self.call(base)
        is_call = call is not None and not _OPERATOR.fullmatch(call[0])
        is_plain = base.is_Symbol or (base.is_Integer and base >= 0) or base in (sp.pi, sp.EulerGamma) or is_call
        is_decimal = isinstance(base, Exponent) and self.tex(base) == base.decimal
        is_plain = is_plain or is_decimal or isinstance(base, Subscripted)
        if is_plain:
            return self.tex(base, style)
        return bracketed(self._inner(base, style))

    def exponent(self, expr: sp.Expr) -> str:
        """Small print, in which a fraction has a slash."""
        if expr.is_Add:
            return self._sum(self.order.terms_of_exponent(expr), Style.SCRIPT)
        return self.tex(expr, Style.SCRIPT)


def _is_plain_quotient(top: Sequence[sp.Expr], bottom: Sequence[sp.Expr]) -> bool:
    """Whether 1 over the denominator would be no coefficient, as it is before an integral or in a normal density."""
    if isinstance(top[0], sp.exp) or any(factor.has(*BIG, sp.Piecewise) for factor in top):
        return False
    return any(factor.has(sp.Add, sp.Function) for factor in bottom)


def _is_bare_logarithm(expr: sp.Basic) -> bool:
    """Whether it needs no brackets, like ln 2 and ln u."""
    if not isinstance(expr, sp.log) or len(expr.args) > 1:
        return False
    return bool(isinstance(expr.args[0], sp.Symbol | Datum) or (expr.args[0].is_Integer and expr.args[0] > 0))


def separators(call: sp.Basic) -> Iterator[str]:
    """What stands before each argument of a function."""
    semicolons: tuple[int, ...] = ()
    if isinstance(call, sp.hyper):
        semicolons = (len(call.ap), len(call.ap) + len(call.bq))
    if isinstance(call, FoxWright):
        semicolons = (call.upper_pairs, len(call.args) // 2)
    for i in itertools.count():
        if i in semicolons:
            yield ";"
        elif i == 0:
            yield ""
        else:
            yield ","
