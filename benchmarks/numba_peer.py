"""A formula as a user would give it to `numba.vectorize`: in doubles, with its common subexpressions named."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

#: What `math` lacks comes from `scipy.special.cython_special`: the name there, and the number of arguments.
_FROM_SCIPY = {
    "gammainc": ("gammainc", 2),
    "gammaincc": ("gammaincc", 2),
    "betainc": ("__pyx_fuse_0betainc", 3),
    "beta": ("beta", 2),
}


class _Printer(PythonCodePrinter):
    def _print_Integer(self, expr: sp.Integer) -> str:
        """Numba's integers have 64 bits. Small ones stay integers, so that it multiplies powers out."""
        if abs(expr) < 2**53:
            return str(expr)
        return repr(float(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return repr(float(expr))

    def _call(self, name: str, *args: sp.Expr) -> str:
        return f"{name}({', '.join(map(self._print, args))})"

    def _print_lowergamma(self, expr: sp.Expr) -> str:
        return f"({self._call('gammainc', *expr.args)}*{self._call('math.gamma', expr.args[0])})"

    def _print_uppergamma(self, expr: sp.Expr) -> str:
        return f"({self._call('gammaincc', *expr.args)}*{self._call('math.gamma', expr.args[0])})"

    def _print_beta(self, expr: sp.Expr) -> str:
        return self._call("beta", *expr.args)

    def _print_betainc_regularized(self, expr: sp.Expr) -> str:
        a, b, low, high = expr.args
        if low != 0:
            raise NotImplementedError("The integral does not start at 0.")
        return self._call("betainc", a, b, high)


def _scipy_function(name: str, arity: int) -> Callable[..., float]:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.special.cython_special", name)
    return ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * arity)(address)


def vectorized(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any] | None:
    """The compiled ufunc, or None if Numba cannot compile the formula."""
    import numba

    arguments = sp.symbols(f"a:{len(symbols)}")
    named, (value,) = sp.cse(expr.xreplace(dict(zip(symbols, arguments, strict=True))))
    printer = _Printer({"strict": True})
    scope = {"math": math} | {name: _scipy_function(*entry) for name, entry in _FROM_SCIPY.items()}
    try:
        lines = [f"def formula({', '.join(map(str, arguments))}):"]
        lines += [f"{name} = {printer.doprint(part)}" for name, part in named]
        lines.append(f"return {printer.doprint(value)}")
        exec("\n    ".join(lines), scope)
        return numba.vectorize([numba.float64(*[numba.float64] * len(symbols))])(scope["formula"])
    except (NotImplementedError, numba.NumbaError):
        return None
