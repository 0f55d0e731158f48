"""Building SymPy expressions from untrusted numbers. SymPy computes 9**9**9 or factorial(10**9) at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import sympy as sp

from symrel.algebra.exponent import safe_exponent
from symrel.algebra.special_functions import record_of
from symrel.algebra.special_functions.table import MOST_FACTORS
from symrel.core.errors import LimitError
from symrel.core.limits import limits

#: SymPy multiplies out the factors of binomial(n, k) for an irrational n, which is slow beyond this many.
_MOST_EXPANDED = 20

_IS_HOLDING = ContextVar("is_holding", default=False)


class binomial(sp.binomial):
    """A coefficient that waits until its top is a number. SymPy takes C(m, 1) for m, though it is 0 in most papers
    where m is negative. It has SymPy's name so that it prints alike."""

    @classmethod
    def eval(cls, top: sp.Expr, bottom: sp.Expr) -> sp.Expr | None:
        if not top.is_number:
            return None
        return safe_apply(sp.binomial, top, bottom)


class written_binomial(sp.binomial):
    """A coefficient as its author wrote it. It is never worked out."""

    @classmethod
    def eval(cls, top: sp.Expr, bottom: sp.Expr) -> None:
        return None


def times(*factors: sp.Expr, keeps_brackets: bool = False) -> sp.Expr:
    """The product. SymPy multiplies out 2 (a + b), unless it `keeps_brackets`."""
    if not keeps_brackets:
        return safe_apply(sp.Mul, *factors)
    numbers, others = zip(*(factor.as_coeff_Mul() for factor in factors), strict=True)
    number, rest = safe_apply(sp.Mul, *numbers), safe_apply(sp.Mul, *others)
    if rest.is_Add and number not in (0, 1):
        return sp.Mul(number, rest, evaluate=False)
    return number * rest


@contextmanager
def binomials_held(is_holding: bool) -> Iterator[None]:
    """Meanwhile, each binomial coefficient that is built waits for its top."""
    token = _IS_HOLDING.set(is_holding)
    try:
        yield
    finally:
        _IS_HOLDING.reset(token)


def binomials_released(expr: sp.Expr) -> sp.Expr:
    """The expression with SymPy's own coefficient for each one that waits."""
    return expr.replace(binomial, lambda *args: safe_apply(sp.binomial, *args))


def bits_of(expr: sp.Basic) -> float:
    """The size of the numbers that raising the expression to a power would raise."""
    if expr.is_Rational:
        return math.log2(max(abs(expr.p), expr.q))
    if expr.is_Mul:
        return sum(map(bits_of, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        return bits_of(expr.base) * float(min(abs(expr.exp), 2**60))
    return 0


def _too_large(what: str) -> LimitError:
    return limits.exceeded("text_bytes", f"{what} would be too large a number to write down")


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    size = bits_of(base)
    constant = exponent.as_coeff_Add()[0]
    if size and constant.is_Rational and abs(constant) > limits.text_bytes / size:
        raise _too_large("A power")
    if constant.is_Rational and constant.q > 1 and size > 2000:  # for a root, SymPy factors the base
        raise _too_large("A root")


def _check_binomial(n: sp.Expr, k: sp.Expr) -> None:
    if k.is_Number:
        if n.is_Integer and n >= 0 and k.is_Integer:
            steps = min(abs(k), abs(n - k))
        else:
            steps = abs(k)
        most_steps = MOST_FACTORS if n.is_Rational else _MOST_EXPANDED
        if steps > most_steps or steps * bits_of(n) > limits.text_bytes:
            raise _too_large("A binomial coefficient")
    # Unless k is whole, SymPy goes through gamma(n + 1).
    if not k.is_Integer and n.is_Number and abs(n) > MOST_FACTORS:
        raise _too_large("A binomial coefficient")


def _is_too_large_to_write_out(function: object, args: tuple[sp.Expr, ...]) -> bool:
    """SymPy writes some functions out exactly at whole and half-whole arguments."""
    record = record_of(function)
    if record.largest_exact is None:
        return False
    sizes = args[record.shapes or slice(1)]
    return any(size.is_Rational and size.q <= 2 and abs(size) > record.largest_exact for size in sizes)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if not exponent.is_Integer:
        exponent = safe_exponent(exponent)
    _check_power(base, exponent)
    return sp.Pow(base, exponent)


def _exponential(argument: sp.Expr) -> sp.Expr:
    """SymPy turns exp(n log(b)) into b**n, so such a term is checked as a power."""
    terms = []
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        for logarithm in rest.atoms(sp.log):
            _check_power(logarithm.args[0], coefficient)
        if rest.has(sp.log):
            coefficient = safe_exponent(coefficient)
        terms.append(coefficient * rest)
    return sp.exp(sp.Add(*terms))


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Written out at whole and half-whole arguments. SymPy would give B(x, x + 1) by Catalan's numbers."""
    if all(arg.is_Rational and arg.q <= 2 and arg > 0 for arg in (a, b)):
        return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
    if b == a + 1:
        return sp.beta(b, a)
    return sp.beta(a, b)


def without_catalan(expr: sp.Expr) -> sp.Expr:
    """With the beta function again, wherever SymPy has put one of Catalan's numbers for it."""
    return expr.replace(sp.catalan, lambda x: 1 / (x * (x + 1) * safe_apply(sp.beta, x, x + 1)))


def safe_apply(function: Callable[..., sp.Basic], *args: sp.Basic) -> sp.Basic:
    """function(*args), unless that makes a number that fills memory."""
    if function is sp.Pow:
        return _power(*args)
    if function is sp.exp:
        return _exponential(args[0])
    if function is sp.Mul and sum(map(bits_of, args)) > 4 * limits.text_bytes:
        raise _too_large("A product")
    if function is sp.binomial:
        top, bottom = args
        if _IS_HOLDING.get() and not top.is_number:
            return binomial(top, bottom)
        if top.is_number and bottom.is_number:
            _check_binomial(top, bottom)
            if top.is_Integer and bottom.is_Integer and top < 0 <= bottom:
                return sp.binomial(top, bottom, evaluate=False)  # papers mostly take it as 0, and SymPy does not
            return sp.binomial(top, bottom)
        if top.is_Integer and top < 0:
            # SymPy takes a symbol for a fraction, at which there is a pole.
            return sp.binomial(top, bottom, evaluate=False)
    if _is_too_large_to_write_out(function, args):
        if record_of(function).stable is None:
            raise _too_large(f"This value of {function.__name__}")
        return function(*args, evaluate=False)  # its stable form has a number all the same
    if function is sp.beta and len(args) == 2:
        return _beta(*args)
    return function(*args)
