"""Telling from an integrand's form that a search will not close it.

SymPy closes a product of at most two Meijer G-functions of powers of one variable, or finds an antiderivative in one
tower of functions. A kernel is a factor that counts as such a function: an exponential, a special function, or a sum to
a power that cannot be multiplied out. The test errs towards letting SymPy try.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from symrel.algebra.special_functions import GammaP, GammaQ, readable

_ERROR_FUNCTIONS = (sp.erf, sp.erfc)
_INCOMPLETE_FUNCTIONS = (GammaP, GammaQ, sp.lowergamma, sp.uppergamma, sp.betainc_regularized)


class _Power(NamedTuple):
    """base^degree, where the base is x or a function of it."""

    base: sp.Expr
    degree: sp.Expr


def _powers_in(node: sp.Expr, x: sp.Symbol) -> Iterator[_Power]:
    """The powers of which the node is a sum of products."""
    if not node.has(x):
        return
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.base.is_Add):
        for arg in node.args:
            yield from _powers_in(arg, x)
    elif isinstance(node, sp.exp):
        for term in sp.Add.make_args(sp.expand_mul(node.args[0])):
            rate, inner = term.as_independent(x, as_Add=False)
            if inner.has(x):
                yield _Power(sp.exp(inner), rate)
    elif node.is_Pow and not node.exp.has(x):
        yield _Power(sp.factor_terms(node.base).as_independent(x, as_Add=False)[1], node.exp)
    elif isinstance(node, sp.log):
        yield _Power(sp.log(node.args[0].as_independent(x, as_Add=False)[1]), sp.S.One)
    else:
        yield _Power(node, sp.S.One)


@functools.lru_cache(maxsize=1024)
def _kernels(function: sp.Expr, x: sp.Symbol) -> frozenset[sp.Expr]:
    if not function.has(x):
        return frozenset()
    if function.is_Add or function.is_Mul or (function.is_Pow and function.exp.is_Integer and function.exp > 0):
        return frozenset().union(*(_kernels(arg, x) for arg in function.args))
    is_power_of_sum = function.is_Pow and function.base.is_Add and not function.exp.has(x)
    if is_power_of_sum or isinstance(function, (sp.exp, *_ERROR_FUNCTIONS, *_INCOMPLETE_FUNCTIONS)):
        return frozenset({function})
    return frozenset()


@functools.lru_cache(maxsize=1024)
def _powers_of(kernel: sp.Expr, x: sp.Symbol) -> set[_Power]:
    """Those in its argument. An error function counts as the Gaussian that is its derivative."""
    if kernel.is_Pow:
        return set(_powers_in(kernel.base, x))
    if isinstance(kernel, _ERROR_FUNCTIONS):
        return set(_powers_in(sp.expand(kernel.args[0] ** 2, log=False), x))
    return set(_powers_in(sp.expand(kernel.args[-1], log=False, power_exp=False), x))


def is_beyond_routes(functions: Iterable[sp.Expr], x: sp.Symbol) -> bool:
    """Whether the product has exponentials of three different powers of x. No substitution makes them two."""
    kernels = (kernel for function in functions for kernel in _kernels(function, x) if isinstance(kernel, sp.exp))
    arguments = {frozenset(_powers_of(kernel, x)) for kernel in kernels}
    return len({power for powers in arguments if len(powers) == 1 for power in powers if power.base == x}) > 2


def is_beyond_convolving(first: sp.Expr, second: sp.Expr, x: sp.Symbol) -> bool:
    """Whether both densities have exponentials, and their exponents at y and at x - y add up to no polynomial.

    Beside a whole first power, a square root leaves a quadratic in another variable.

    >>> x = sp.Symbol("x", positive=True)
    >>> is_beyond_convolving(sp.exp(-x), sp.exp(-sp.log(x) ** 2), x), is_beyond_convolving(sp.exp(-x), sp.exp(-x**2), x)
    (True, False)
    """
    kernels = [[kernel for kernel in _kernels(readable(f), x) if isinstance(kernel, sp.exp)] for f in (first, second)]
    if not all(kernels):
        return False
    powers = {power for kernel in itertools.chain(*kernels) for power in _powers_of(kernel, x)}
    if _Power(sp.log(x), sp.Integer(2)) in powers:
        return True
    degrees = {power.degree for power in powers if power.base == x}
    return not (all(degree.is_Integer for degree in degrees) or degrees == {sp.S.Half, sp.S.One})


def is_beyond_sympy(functions: Iterable[sp.Expr], x: sp.Symbol) -> bool:
    """Whether the product of the functions has too many kernels, or kernels that no substitution relates.

    >>> x = sp.Symbol("x", positive=True)
    >>> is_beyond_sympy([sp.exp(-x), sp.exp(-x**3)], x), is_beyond_sympy([sp.exp(-x), 1 / (1 + x**2)], x)
    (True, False)
    """
    kernels = {kernel: _powers_of(kernel, x) for f in functions for kernel in _kernels(readable(f), x)}
    bases = {power.base for powers in kernels.values() for power in powers}
    # Beside a function of exp(x), an exponential is a mere power.
    kernels = {
        kernel: powers
        for kernel, powers in kernels.items()
        if not (isinstance(kernel, sp.exp) and all(power.base in bases for power in _powers_in(kernel, x)))
    }
    if len(kernels) < 2:
        return False
    first, *others = set().union(*kernels.values())
    if any(power.base != first.base or not (power.degree / first.degree).is_number for power in others):
        return True

    exponentials = [kernel for kernel in kernels if isinstance(kernel, sp.exp)]
    special = [kernel for kernel in kernels if kernel.is_Function and kernel not in exponentials]
    degrees = {power.degree for kernel in (*exponentials, *special) for power in kernels[kernel]}
    if len(degrees) > 2 or (len(degrees) == 2 and not any({2 * degree, -degree} & degrees for degree in degrees)):
        return True
    rates = {power.degree for kernel in exponentials for power in kernels[kernel]}
    if len(rates) > 1 and any(len(kernels[kernel]) == 1 for kernel in special):
        return True
    powers = [kernel for kernel in kernels if kernel.is_Pow]
    if powers and len(degrees) > 1:
        return True
    radicals = {kernel.base for kernel in powers if not kernel.exp.is_Integer}
    is_rational = any(kernel.base not in radicals for kernel in powers)
    count = bool(exponentials) + len({kernel.args for kernel in special}) + len(radicals) + is_rational
    return count > 2 and bool(degrees)
