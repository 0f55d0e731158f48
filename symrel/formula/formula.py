"""The Formula: one quantity, with a face to read and a face to compute."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable
from symrel.algebra.printing import written
from symrel.algebra.values import exact, whole
from symrel.core.errors import LimitError, SymrelError, shown
from symrel.formula.evaluate import evaluate
from symrel.formula.source import Source, Step

if TYPE_CHECKING:
    from symrel.verification.verdict import Verdict

Values = Mapping[Any, Any]


class Formula:
    """An exact result. `expr` is the form to read; numbers and code come from a form that keeps its digits.

    >>> import symrel as sr, sympy
    >>> p = sympy.Symbol("p")
    >>> R = sr.k_out_of_n(2, 3, "G").reliability(p)
    >>> R.expr
    -2*p**3 + 3*p**2
    >>> R.evaluate({p: 0.9}, digits=5)
    0.97200
    >>> R.verify("p^3 + 3*p^2*(1 - p)").status
    'proved'
    """

    def __init__(self, source: Source) -> None:
        self.source = source

    @property
    def expr(self) -> sp.Expr:
        """The SymPy expression, in the caller's own symbols."""
        return self.source.expr

    @property
    def closed(self) -> bool:
        """False if an Integral is left in `expr`."""
        return not self.expr.has(sp.Integral)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The derivation, in order."""
        return self.source.steps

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
        return SymbolTable(self.symbols)

    def _values(self, values: Values | None, named: Values) -> dict[sp.Symbol, sp.Expr]:
        if not isinstance(values, Mapping | None):
            raise SymrelError(f"The values are {shown(values)}; give a mapping such as {{'theta': 4}}.")
        result: dict[sp.Symbol, sp.Expr] = {}
        unknown = []
        for key, value in [*(values or {}).items(), *named.items()]:
            symbol = self._table.find(key)
            if symbol is None:
                unknown.append(key)
                continue
            number = exact(value, f"The value of {symbol}")
            if result.setdefault(symbol, number) != number:
                raise SymrelError(f"{symbol} is given two values, {result[symbol]} and {number}.")
        # One mapping may serve several formulas, but a stray key beside a symbol left free is a slip.
        if unknown and len(result) < len(self.symbols):
            self._table.require(unknown[0])
        return result

    def subs(self, values: Values | None = None, /, **named: Any) -> Formula:
        """The formula with numbers or expressions put in. Keys are symbols or their names.

        >>> import symrel as sr
        >>> sr.series(1, 2).reliability().subs({"p_1": 0.5}).expr
        p_2/2
        """
        return Formula(self.source.subs(self._values(values, named)))

    def evaluate(self, values: Values | None = None, digits: int = 15, **named: Any) -> sp.Float:
        """The value to so many significant digits, all of them right, or an error.

        >>> import symrel as sr
        >>> sr.k_out_of_n(3, 4, "F").unreliability(q=1e-5).evaluate(digits=6)
        3.99997e-15
        """
        digits = whole(digits, "digits", 1)
        return evaluate(self.source, self._values(values, named), digits)

    def __float__(self) -> float:
        return float(self.evaluate(digits=17))

    def _arguments(self, args: Sequence[Any] | None) -> tuple[sp.Symbol, ...] | None:
        if args is None:
            return None
        keys = [args] if isinstance(args, str | sp.Symbol) else list(args)
        # An argument that the formula does not use is allowed, so that related functions can share a signature.
        found = tuple(self._table.find(k) or (sp.Symbol(k) if isinstance(k, str) else k) for k in keys)
        if len(set(found)) < len(found):
            raise SymrelError(f"The arguments {shown(keys)} name one symbol twice.")
        return found

    def lambdify(self, args: Sequence[Any] | None = None, backend: str = "numpy") -> Callable[..., Any]:
        """A fast function of `args`, by position or keyword. The back ends are numpy, mpmath and native.

        >>> import symrel as sr
        >>> sr.parallel(1, 2).reliability().lambdify(["p_1", "p_2"])([0.5, 0.75], p_2=0.5)
        array([0.75 , 0.875])
        """
        from symrel.emit.lambdify import lambdify

        return lambdify(self.source, self._arguments(args), backend)

    def code(
        self, language: str = "python", name: str = "reliability", args: Sequence[Any] | None = None, **options: Any
    ) -> str:
        """A stand-alone source file in python, mpmath, c, r or matlab.

        >>> import symrel as sr
        >>> "double f(double p_1, double p_2)" in sr.series(1, 2).reliability().code("c", name="f")
        True
        """
        from symrel.emit.code import generate

        return generate(self.source, language, name, self._arguments(args), **options)

    def latex(self, form: str = "auto", **options: Any) -> str:
        """The right-hand side as LaTeX.

        >>> import symrel as sr
        >>> print(sr.series(1, 2).reliability().latex())
        p_1 p_2
        """
        from symrel.emit.latex import right_hand_side

        return right_hand_side(self.source, form, **options)

    def document(self, **options: Any) -> str:
        """A whole .tex file with the model, the derivation and the result.

        >>> import symrel as sr
        >>> "documentclass" in sr.series(1, 2).reliability().document()
        True
        """
        from symrel.emit.latex import document

        return document(self.source, **options)

    def verify(self, claim: Any, **options: Any) -> Verdict:
        """Prove or refute that a claim (an expression, a Formula or formula text) equals this formula.

        With `latex=True` the text is LaTeX. `at` gives values for both sides, and `seconds` replaces the limit on time.

        >>> import symrel as sr
        >>> sr.parallel(1, 2).reliability().verify("p_1 + p_2").status
        'refuted'
        """
        from symrel.verification.verify import verify

        options["at"] = self._values(options.get("at"), {})
        return verify(self.source, claim.source if isinstance(claim, Formula) else claim, **options)

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __repr__(self) -> str:
        return f"<Formula {self.source.name}: {self.source.description}>"

    def __str__(self) -> str:
        try:
            return written(self.expr)
        except LimitError:
            return repr(self)

    def _repr_latex_(self) -> str | None:
        try:
            return f"$\\displaystyle {self.latex()}$"
        except LimitError:
            return None
