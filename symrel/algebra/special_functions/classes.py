"""The SymPy classes of functions that SymPy lacks. Most are forms that programs use to keep their digits."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import mpmath
import sympy as sp
from flint import arb, ctx
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from symrel.core.locks import PRECISION, holding

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from symrel.algebra.special_functions.record import SpecialFunction

#: What SymPy's `evalf` asks of a function that mpmath has under another name: a function, and its arguments.
_MpmathCall = tuple[Callable[..., mpmath.mpf], tuple[sp.Expr, ...]]
#: SymPy's arithmetic seeks a root up to the exponential of this. One that lies beyond gets no number.
_REACH = 2**16
_GUARD_BITS = 10


class OwnFunction(sp.Function):
    """A function whose derivatives are those of its record in the table."""

    record: ClassVar[SpecialFunction]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if self.record.derivative is not None:
            partial = self.record.derivative(*self.args)[argindex - 1]
            if partial is not None:
                return sp.sympify(partial, strict=True)
        return super().fdiff(argindex)


class EvaluatedByBalls(OwnFunction):
    """SymPy's `evalf` gets its numbers from the record's ball rule."""

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.record.ball is None:
            return None
        for bits in (prec + 30, 4 * prec + 200):
            args = [arg._eval_evalf(bits) for arg in self.args]
            if not all(arg is not None and arg.is_Number and arg.is_finite for arg in args):
                return None
            with holding(PRECISION), ctx.workprec(bits):
                value = arb(self.record.ball(*(arb(sp.Float(arg, precision=bits)) for arg in args)))
                if value.is_finite() and value.rel_accuracy_bits() >= prec:
                    mantissa, exponent = value.mid().man_exp()
                    return sp.Float._new(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)), prec)
        return None


class UnknownToLibraries(EvaluatedByBalls):
    """Neither mpmath nor SciPy has it, so it gives SymPy's `lambdify` its numbers itself."""

    @classmethod
    def _at_precision(cls, bits: int, *numbers: float | mpmath.mpf) -> sp.Expr:
        value = cls(*(sp.Float(mpmath.mpmathify(number), precision=bits + _GUARD_BITS) for number in numbers))
        return value if value.is_Number else sp.nan

    @classmethod
    def _imp_(cls, *args: Any) -> ArrayLike | mpmath.mpf:
        """With an mpmath number among the arguments, it is one at mpmath's precision; and otherwise floats."""
        if any(isinstance(arg, mpmath.mpf) for arg in args):
            return +mpmath.mpmathify(cls._at_precision(mpmath.mp.prec, *args))
        import numpy as np

        return np.vectorize(lambda *point: float(cls._at_precision(53, *map(float, point))), otypes="d")(*args)[()]


def own_function(name: str) -> sp.FunctionClass:
    """A class for a function that SymPy lacks. It takes its numbers and its derivatives from its record."""
    function = type(name, (EvaluatedByBalls,), {"__module__": __name__})
    globals()[name] = function  # pickle finds a class by its module and its name
    return function


class GammaP(OwnFunction):
    """GammaP(a, x): the regularised lower incomplete gamma function (DLMF 8.2.4)."""

    nargs = 2

    def _eval_mpmath(self) -> _MpmathCall:
        return lambda a, x: mpmath.gammainc(a, 0, x, regularized=True), self.args


class GammaQ(OwnFunction):
    """GammaQ(a, x): the regularised upper incomplete gamma function, 1 - GammaP(a, x)."""

    nargs = 2

    def _eval_mpmath(self) -> _MpmathCall:
        return lambda a, x: mpmath.gammainc(a, x, regularized=True), self.args


class BetaI(OwnFunction):
    """BetaI(a, b, x, y): the regularised incomplete beta function I_x(a, b). The caller gives y = 1 - x."""

    nargs = 4


def _tricomi(a: mpmath.mpf, b: mpmath.mpf, z: mpmath.mpf) -> mpmath.mpf:
    if z == 0 and mpmath.isint(a) and a <= 0:  # a polynomial (DLMF 13.2.7), which mpmath may take to be infinite
        return (-1) ** a * mpmath.rf(b, -a)
    # Without the bound, mpmath gives up where one of its two series is exactly 0.
    return mpmath.hyperu(a, b, z, zeroprec=8 * mpmath.mp.prec)


class hyperu(OwnFunction):
    """Tricomi's confluent hypergeometric function U(a, b, z), which SymPy lacks.

    It is the solution of Kummer's equation that behaves like z^(-a) for large z (DLMF 13.2.6). mpmath and SciPy
    have it under this name.

    Parameters
    ----------
    *args
        The parameters a and b, and the argument z: numbers or SymPy expressions.

    Examples
    --------
    >>> hyperu(1, 2, 4).evalf(3)
    0.250
    >>> hyperu(1, 2, sp.Symbol("z")).diff("z")
    -hyperu(2, 3, z)
    """

    nargs = 3

    def _eval_mpmath(self) -> _MpmathCall:
        return _tricomi, self.args

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        head = str(self.record.latex.head)
        if exp is not None:
            head += f"^{{{exp}}}"
        arguments = ", ".join(map(printer._print, self.args))
        return rf"{head}\left({arguments}\right)"


class expconv(UnknownToLibraries):
    """The convolution at x of the functions exp(-r x), for the rates r that follow x.

    Its Laplace transform is the product of the 1/(s + r). It is the limit of the partial fractions where rates
    coincide, and times the product of the rates it is the density of a sum of exponential variables.

    Parameters
    ----------
    *args
        The argument x, and then the rates: numbers or SymPy expressions.

    Examples
    --------
    >>> expconv(3, 0, 0, 0).evalf(3)
    4.50
    >>> expconv(sp.Symbol("x"), 2, 0).diff("x")
    exp(-2*x)
    """

    @classmethod
    def eval(cls, x: sp.Expr, *rates: sp.Expr) -> sp.Expr | None:
        if len(rates) == 1:
            return sp.exp(-rates[0] * x)
        if x == 0:
            return sp.S.Zero
        return None


class Expm1(OwnFunction):
    """exp(x) - 1."""

    nargs = 1


class Log1p(OwnFunction):
    """log(1 + x)."""

    nargs = 1


class Erfc(OwnFunction):
    """erfc(x). SymPy's own turns erfc(-x) into 2 - erfc(x), which cancels."""

    nargs = 1


class NormalCdf(OwnFunction):
    """Phi(z), the cdf of the standard normal law. Only printed formulas hold it."""

    nargs = 1

    def _eval_mpmath(self) -> _MpmathCall:
        return mpmath.ncdf, self.args

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"Phi({printer._print(self.args[0])})"


class Probit(OwnFunction):
    """The inverse of Phi. Only printed formulas hold it."""

    nargs = 1

    def _eval_mpmath(self) -> _MpmathCall:
        return lambda p: mpmath.sqrt(2) * mpmath.erfinv(2 * p - 1), self.args

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"probit({printer._print(self.args[0])})"


class NormalQuantile(OwnFunction):
    """The quantile of the standard normal law, for a probability up to 1/2."""

    nargs = 1


class LowerLambertW(OwnFunction):
    """The branch of Lambert's W that lies below -1."""

    nargs = 1


class LogOf(OwnFunction):
    """LogOf(p, q): log(p), where the caller gives q = 1 - p. Near p = 1 it is log1p(-q)."""

    nargs = 2


class Size(OwnFunction):
    """|x|. SymPy's own takes its argument apart into real and imaginary parts."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_Number:
            return abs(x)
        return None


class Between(OwnFunction):
    """Between(value, low, high, steepness): a value that lies between bounds, which stand in where it has no number.

    It changes no faster than the terms of `steepness` together do. That is nan if no such sum is known.
    """

    nargs = 4

    @classmethod
    def eval(cls, value: sp.Expr, *bounds: sp.Expr) -> sp.Expr | None:
        if value.is_Rational:
            return value
        return None


class Guarded(sp.Function):
    """Guarded(base, stable, plain): one value in two forms. The first takes the logarithm of the base, so it serves
    only where that is positive. With the base 1, programs take the first alone, and the second is only to be read.
    """

    nargs = 3


class Marked(sp.Function):
    """Marked(integrand, *places): it may have a peak or a kink at each of the places."""


class Root(sp.Expr):
    """Root(Lambda(t, f), low, high): where f, which rises with t, passes through 0."""

    is_commutative = True
    is_extended_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    @property
    def as_inverse(self) -> tuple[sp.FunctionClass, sp.Expr] | None:
        """G and v, if it is the point at which an undefined function G reaches v."""
        (t,), function = self.args[0].args
        level, call = function.as_independent(t, as_Add=True)
        if isinstance(call, sp.core.function.AppliedUndef) and call.args == (t,):
            return call.func, -level
        return None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """By the implicit function theorem."""
        (t,), function = self.args[0].args
        return (-function.diff(x) / function.diff(t)).xreplace({t: self})

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        """By bisection, in a variable s that maps the whole line onto the range."""
        if self.free_symbols:
            return None
        function, low, high = self.args
        digits = prec // 3 + 15

        def point(s: sp.Float) -> sp.Expr:
            if low == -sp.oo:
                return sp.sinh(s) if high == sp.oo else high - sp.exp(-s)
            if high.is_finite:
                return low + (high - low) / (1 + sp.exp(-s))
            return low + sp.exp(s)

        below, above = sp.Float(-1, digits), sp.Float(1, digits)
        while function(point(below)).evalf(digits) > 0:
            if below <= -_REACH:
                if function(low).is_nonnegative:
                    return low._eval_evalf(prec)
                return None
            below *= 2
        while function(point(above)).evalf(digits) < 0:
            if above >= _REACH:
                return None
            above *= 2
        for _ in range(prec + 24):
            middle = (below + above) / 2
            if function(point(middle)).evalf(digits) < 0:
                below = middle
            else:
                above = middle
        return sp.Float(point(below).evalf(digits), precision=prec)


def gamma(a: sp.Expr) -> sp.Expr:
    """The gamma function, which SymPy would write out as a factorial however large."""
    is_large = a.is_Rational and a > 2000
    return sp.gamma(a, evaluate=not is_large)
