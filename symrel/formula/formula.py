"""The Formula: one quantity, with an expression to read and a program to compute."""

from __future__ import annotations

import numbers
import operator
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.data import with_indexed
from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable
from symrel.algebra.numerals import GivenValues, numerals_in
from symrel.algebra.printing import full_text
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import is_open
from symrel.algebra.values import Key, Scalar, exact, whole
from symrel.core.caching import cached_property
from symrel.core.deadline import deep_stack
from symrel.core.errors import LimitError, SymrelError, short_repr
from symrel.core.limits import limits
from symrel.program.sources.combination import combined
from symrel.program.sources.description import Description
from symrel.program.sources.evaluate import evaluate
from symrel.program.sources.given_data import reads_data, with_data, with_values
from symrel.program.sources.source import Source, Step
from symrel.readers.columns import in_data
from symrel.readers.text import as_expression, values_of

if TYPE_CHECKING:
    from sympy.printing.latex import LatexPrinter

    from symrel.verification.verdict import Verdict

Values = Mapping[Key, Scalar]
Operator = Callable[["Formula", object], "Formula"]
#: Digits beyond those that a format shows, so that rounding twice does no harm.
_SPARE_DIGITS = 11


def _both_ways(operation: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> tuple[Operator, Operator]:
    """The two methods of a binary operator, such as `__add__` and `__radd__`."""

    def forward(self: Formula, other: object) -> Formula:
        return self._combined(operation, other)

    def reflected(self: Formula, other: object) -> Formula:
        return self._combined(lambda a, b: operation(b, a), other)

    return forward, reflected


def _variables_in_turn(arguments: Sequence[Key | int | tuple[Key, int]]) -> list[Key]:
    """The arguments of `diff`, with each variable repeated as often as its order says."""
    first, *others = sp.flatten(arguments, cls=tuple)
    keys = [first]
    for item in others:
        if isinstance(item, str | sp.Symbol):
            key, count = item, 1
        else:
            key, count = keys[-1], whole(item, "The order of the derivative", 1) - 1
        if len(keys) + count > limits.derivatives:
            raise limits.exceeded("derivatives", "The order of the derivative is too high")
        keys += [key] * count
    return keys


class Formula:
    """An exact result, which can be read, evaluated, verified, typeset and turned into code.

    Systems and models return formulas; you do not build them yourself. `expr` is the form to read. Numbers and code
    come from a second form, a program that keeps its digits. Each is built when it is first needed.

    The operators `+ - * / **` combine formulas with each other, with numbers and with SymPy expressions. A formula
    without symbols converts with `float`, and takes the formats of floats, with every digit right.

    Attributes
    ----------
    expr
        The SymPy expression.
    closed
        Whether that is free of integrals and infinite sums.
    steps
        Its derivation.
    symbols
        The model's symbols.
    domain
        The conditions on them.
    source
        The quantity behind the formula, which builds its two forms.

    Examples
    --------
    >>> import symrel as sr, sympy
    >>> p = sympy.Symbol("p")
    >>> R = sr.k_out_of_n(2, 3, "G").reliability(p)
    >>> R.expr
    -2*p**3 + 3*p**2
    >>> R.evaluate({p: 0.9}, digits=5)
    0.97200
    >>> R.verify("p^3 + 3*p^2*(1 - p)").status
    'proved'
    >>> f"{(1 - R).subs(p=0.999999999):.3e}"
    '3.000e-18'
    """

    # SymPy and NumPy leave arithmetic with a Formula to the Formula.
    _op_priority = 20.0
    __array_ufunc__ = None

    def __init__(self, source: Source) -> None:
        self.source = source

    @property
    def expr(self) -> sp.Expr:
        """The SymPy expression, in the caller's own symbols. A value x_i of data is the Indexed x[i]."""
        if self.domain.columns:
            return with_indexed(self.source.tidy_expr)
        return self.source.tidy_expr

    @property
    def closed(self) -> bool:
        """False if an Integral or an infinite Sum is left in `expr`."""
        return not is_open(self.expr)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The derivation, in order."""
        steps = self.source.writable().tidy_steps
        if self.source.domain_of_steps.columns:
            return tuple(replace(step, equations=tuple(map(with_indexed, step.equations))) for step in steps)
        return steps

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The model's symbols, ordered by name."""
        return self.source.symbols

    @property
    def domain(self) -> Domain:
        """The conditions that the model puts on its symbols."""
        return self.source.domain

    @cached_property
    def _table(self) -> SymbolTable:
        return SymbolTable(self.symbols, self.source.printed_names)

    def _values(self, values: Values | None, named: Values) -> GivenValues:
        if not isinstance(values, Mapping | None):
            raise SymrelError(f"The values are {short_repr(values)}; give a mapping such as {{'theta': 4}}.")
        pairs = [*(values or {}).items(), *named.items()]
        if self.domain.columns:
            pairs = [(key, in_data(self.domain, self._table.find(key), value)) for key, value in pairs]
        exact_values = values_of(self._table, pairs)
        if isinstance(values, GivenValues):
            exact_values.given += values.given
        return exact_values

    def subs(self, values: Values | None = None, /, **named: Scalar) -> Formula:
        """The formula with numbers or expressions put in for some of its symbols.

        Parameters
        ----------
        values
            A number, an expression or formula text for each symbol. Keys are symbols or their names. A float is taken
            as the decimal that it prints as, unless that has 16 digits or more and is a rounded fraction such as 1/3.
            A column of data takes a list or an array.
        **named
            More values, by the names of their symbols.

        Returns
        -------
        Formula
            The formula in the symbols that are left.

        Raises
        ------
        SymrelError
            If a key is no symbol of the formula, or a value lies outside its domain.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.series(1, 2).reliability().subs({"p_1": 0.5}).expr
        p_2/2
        """
        given = self._values(values, named)
        domains = [
            value.domain for value in (self, *given.given) if isinstance(value, Formula) and value.domain.columns
        ]
        source = with_values(self.source, given, domains)
        return Formula(source.with_numerals(self.domain.numerals | given.numerals))

    def evaluate(self, values: Values | None = None, digits: int = 15, **named: Scalar) -> sp.Float:
        """The value to so many significant digits, all of them right.

        Rounding is bounded rigorously, in ball arithmetic. The error of a quadrature is estimated.

        Parameters
        ----------
        values
            A number for each symbol, and a list or an array for each column of data, which gives its size too. Keys are
            symbols or their names.
        digits
            The number of significant digits.
        **named
            More values, by the names of their symbols.

        Returns
        -------
        sympy.Float
            The value. It may lie far outside the range of doubles.

        Raises
        ------
        SymrelError
            If a value is missing or outside the domain, or if the digits cannot be had.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.k_out_of_n(3, 4, "F").unreliability(q=1e-5).evaluate(digits=6)
        3.99997e-15
        """
        digits = whole(digits, "digits", 1)
        given = self._values(values, named)
        if self.domain.columns:
            return evaluate(*with_data(self.source, given), digits)
        return evaluate(self.source, given, digits)

    def __float__(self) -> float:
        return float(self.evaluate(digits=17))

    def _argument(self, key: Key) -> sp.Symbol:
        """One that the formula does not use is allowed, so that related functions can share a signature."""
        symbol = self._table.find(key)
        if symbol is not None:
            return symbol
        if isinstance(key, str):
            return sp.Symbol(key)
        return key

    def _arguments(self, args: Sequence[Key] | None) -> tuple[sp.Symbol, ...] | None:
        if args is None:
            return None
        keys = [args] if isinstance(args, str | sp.Symbol) else list(args)
        symbols = tuple(map(self._argument, keys))
        if len(set(symbols)) < len(symbols):
            raise SymrelError(f"The arguments {short_repr(keys)} name one symbol twice.")
        return symbols

    def lambdify(self, args: Sequence[Key] | None = None, backend: str = "numpy") -> Callable[..., Any]:
        """A fast numerical function of the formula's symbols.

        Parameters
        ----------
        args
            Its arguments in order, as symbols or their names. By default they are `symbols`. One that the formula does
            not use is allowed. A column of data takes an array, and a size that follows from it need not be listed.
        backend
            "numpy" broadcasts over arrays, and recomputes in ball arithmetic any point at which doubles are not enough.
            "native" also compiles to machine code, with the extra `fast`. "mpmath" computes at mpmath's working
            precision. Sums over data are accurate to the size of their terms.

        Returns
        -------
        Callable
            The function. It takes its arguments by position or by keyword.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(1, 2).reliability().lambdify(["p_1", "p_2"])([0.5, 0.75], p_2=0.5)
        array([0.75 , 0.875])
        """
        from symrel.emit.lambdify import lambdify

        if reads_data(self.source):
            from symrel.emit.data.function import DataFunction

            return DataFunction(self.source, self._arguments(args), backend)
        return lambdify(self.source, self._arguments(args), backend)

    def code(
        self, language: str = "python", name: str = "reliability", args: Sequence[Key] | None = None, **options: Any
    ) -> str:
        """A stand-alone source file that defines the formula as a function.

        Parameters
        ----------
        language
            "python", "mpmath", "c", "r" or "matlab".
        name
            The name of the function.
        args
            Its arguments in order, as symbols or their names. By default they are `symbols`.
        **options
            `templates` is a folder of Jinja2 templates, which replace or extend the built-in ones of their names.

        Returns
        -------
        str
            The text of the file. It does not need symrel.

        Examples
        --------
        >>> import symrel as sr
        >>> "double f(double p_1, double p_2)" in sr.series(1, 2).reliability().code("c", name="f")
        True
        """
        if self.domain.columns:
            from symrel.emit.data.code import generate
        else:
            from symrel.emit.code import generate

        return generate(self.source, language, name, self._arguments(args), **options)

    def latex(self, form: str = "auto", **options: Any) -> str:
        """The right-hand side as LaTeX.

        Parameters
        ----------
        form
            "auto" picks a short form. "nested" groups by independent modules, and "expanded" multiplies out. "pq" is a
            sum over states in p and q = 1 - p. "factored" is one quotient of irreducible factors. "table" is a sum over
            a table of coefficients. "series" has a convergent series for each integral, with its condition.
        **options
            `width` is the width in ems past which the result is broken into an `aligned` block. It is 28 by default,
            and None keeps one line.

        Returns
        -------
        str
            Mathematics for a display, without the delimiters.

        Examples
        --------
        >>> import symrel as sr
        >>> print(sr.series(1, 2).reliability().latex())
        p_1 p_2
        """
        from symrel.emit.latex import right_hand_side

        return right_hand_side(self.source, form, **options)

    def document(self, **options: Any) -> Any:
        """A whole article with the model, the result and its proof.

        Parameters
        ----------
        **options
            `title` and `author` are text for the heading. `verdicts` is one verdict or several, each of which gets a
            section. `form` is as in `latex`, except "table". `format` is "latex" (the default), "markdown", "json" or
            "pdf". With `fragment=True`, LaTeX is a part to input into another file. `templates` is a folder of Jinja2
            templates, which replace or extend the built-in ones of their names.

        Returns
        -------
        str or bytes
            The text of the document, or the bytes of a PDF, which needs pdflatex.

        Examples
        --------
        >>> import symrel as sr
        >>> "documentclass" in sr.series(1, 2).reliability().document()
        True
        """
        from symrel.emit.documents import document

        return document(self.source, **options)

    def verify(self, claim: Scalar | Formula, **options: Any) -> Verdict:
        """Prove or refute that a claim equals this formula.

        Parameters
        ----------
        claim
            Formula text, a SymPy expression, a Formula, or a `Mend` from an earlier verdict. Symbols match by name.
        **options
            With `latex=True` the text is LaTeX. `at` maps symbols to values, which are put into both sides. `assuming`
            is one condition or a list of them, such as "2*k >= n". `seconds` replaces the limit on the time for the
            comparison.

        Returns
        -------
        Verdict
            Its `status` is "proved", "refuted", "agrees" (by numbers alone) or "undecided".

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(1, 2).reliability().verify("p_1 + p_2").status
        'refuted'
        """
        from symrel.verification.verify import verify

        if isinstance(claim, Formula):
            return verify(self.source, claim.source, **options)
        return verify(self.source, claim, **options)

    def named(self, name: str, description: str) -> Formula:
        """The same formula under a name and a description of your own, for documents, tables and code.

        Parameters
        ----------
        name
            The symbol of the quantity, such as "A".
        description
            One line of plain text that says what it is.

        Returns
        -------
        Formula
            The renamed formula.

        Examples
        --------
        >>> import symrel as sr
        >>> R = sr.series(1, 2).reliability()
        >>> (R / (1 - R)).named("W", "Odds of working")
        <Formula W: Odds of working>
        """
        if not isinstance(description, Description):
            description = Description.of(self.source.description).derived(str(description))
        return Formula(self.source.named(str(name), description))

    def diff(self, symbol: Key | tuple[Key, int], *more: Key | int | tuple[Key, int]) -> Formula:
        """The derivative by a symbol, or by several in turn. At a kink it is the derivative from the right.

        Parameters
        ----------
        symbol
            A symbol or its name, or a pair of that and an order.
        *more
            Further symbols or pairs. A whole number is the order for the symbol before it.

        Returns
        -------
        Formula
            The derivative. It also has the methods of its SymPy expression.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.parallel(1, 2).reliability("p").diff("p").expr
        2 - 2*p
        """
        from symrel.program.sources.derivative import derivative

        keys = _variables_in_turn([symbol, *more])
        source = self.source
        with deep_stack("The derivative"):  # each order is a level of the stack when a face is built
            for key in keys:
                if isinstance(key, sp.Symbol) and self._table.find(key) is None:
                    source = combined(lambda value: 0 * value, source)
                else:
                    source = derivative(source, self._table.require(key))
        return SymPyResult(source.with_numerals(self.domain.numerals))

    def _combined(self, operation: Callable[[sp.Expr, sp.Expr], sp.Expr], other: object) -> Formula:
        if not isinstance(other, Formula | sp.Expr | numbers.Real | Decimal):
            return NotImplemented
        if isinstance(other, Formula):
            operand, numerals = other.source, other.domain.numerals
        else:
            operand, numerals = exact(other, "The operand"), numerals_in(other)
        kind = SymPyResult if isinstance(other, sp.Expr | SymPyResult) else type(self)
        return kind(combined(operation, self.source, operand).with_numerals(self.domain.numerals | numerals))

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(lambda base, exponent: safe_apply(sp.Pow, base, exponent))

    def __neg__(self) -> Formula:
        return self._combined(operator.mul, -1)

    def __pos__(self) -> Formula:
        return self

    def __format__(self, spec: str) -> str:
        """With a format for floats, the number, every digit right."""
        if not spec:
            return str(self)
        given = re.search(r"\.(\d+)", spec)
        places = int(given[1]) if given else 6
        value = self.evaluate(digits=places + _SPARE_DIGITS)
        fits_a_double = places < sys.float_info.dig - 2 and 1e-300 < abs(value) < 100
        if value.is_infinite or value == 0 or fits_a_double:
            return format(float(value), spec)
        whole_digits = max(Decimal(str(value)).adjusted(), 0)
        return format(Decimal(str(self.evaluate(digits=places + whole_digits + _SPARE_DIGITS))), spec)

    def _latex(self, printer: LatexPrinter) -> str:
        if printer._settings == type(printer)()._settings:
            return self.latex(width=None)
        return str(printer._print(self.source.writable().tidy_expr))  # only SymPy's printer knows its settings

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __repr__(self) -> str:
        return f"<Formula {self.source.name}: {self.source.description}>"

    def __str__(self) -> str:
        try:
            return full_text(self.source.writable().written_expr)
        except LimitError:
            return repr(self)

    def _repr_latex_(self) -> str | None:
        try:
            return f"$\\displaystyle {self.latex()}$"
        except LimitError:
            return None


class SymPyResult(Formula):
    """A Formula that also serves as its SymPy expression. `x * R` and `sympy.diff(R, x)` return one."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(sp.Expr, name):
            raise AttributeError(f"A Formula has no attribute {name!r}")
        return getattr(self.expr, name)

    def __eq__(self, other: object) -> bool:
        return self is other or bool(self.expr == other)

    def __hash__(self) -> int:
        return hash(self.expr)

    def subs(self, values: Any = None, /, *new: Scalar, **named: Scalar) -> Formula:
        """As `Formula.subs`, or as SymPy's: with a symbol and its value, or with pairs of them."""
        given = {values: new[0]} if new else dict(values or {})
        # As in SymPy, a symbol that the formula lacks is ignored.
        present = {k: v for k, v in given.items() if isinstance(k, str) or not k.is_Symbol or self._table.find(k)}
        if all(isinstance(key, str | sp.Symbol) for key in present):
            return SymPyResult(super().subs(present, **named).source)
        # Only SymPy can replace a subexpression.
        for key, value in given.items():
            if isinstance(value, str):
                given[key] = as_expression(value)
        return self.expr.subs(given)
