"""Solving f(x) = value for a monotone f, by undoing its operations from the outside in.

The caller knows that the equation has a solution in the range of x. Each step derives a simpler equation that this
solution must satisfy, so the result is that solution. Where a step has two roots or two branches, it takes the one that
the signs prove, and otherwise gives up. No step divides by a constant that may vanish unless f would then be constant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly

from symrel.algebra.field import Field, TooLarge, factored
from symrel.algebra.signs import KnownSigns

#: Bounds on the work: the steps of one solution, and the terms and the degree of a polynomial that is factored.
_MOST_STEPS, _MOST_TERMS, _HIGHEST_DEGREE = 40, 300, 200
#: A longer factor is not given its sign, which takes long and is not needed.
_MOST_TERMS_SIGNED = 8
_Z = sp.Dummy("z", positive=True)

#: For each monotone function: the inverse, and 1 if it rises or -1 if it falls.
_INVERSES: dict[type, tuple[Callable[[sp.Expr], sp.Expr], int]] = {
    sp.exp: (sp.log, 1),
    sp.log: (sp.exp, 1),
    sp.erf: (sp.erfinv, 1),
    sp.erfc: (lambda value: sp.erfinv(1 - value), -1),
    sp.sinh: (sp.asinh, 1),
    sp.asinh: (sp.sinh, 1),
    sp.tanh: (sp.atanh, 1),
    sp.atanh: (sp.tanh, 1),
    sp.atan: (sp.tan, 1),
    sp.asin: (sp.sin, 1),
    sp.acos: (sp.cos, -1),
    sp.sin: (sp.asin, 1),
    sp.cos: (sp.acos, -1),
    sp.tan: (sp.atan, 1),
}
#: Of those, the periodic ones are undone only where the argument lies between these multiples of pi/2.
_QUARTER_TURNS = {sp.sin: (-1, 1), sp.cos: (0, 2), sp.tan: (-1, 1)}


class _Equation(NamedTuple):
    """function = value. `direction` is 1 if the function rises at the solution, -1 if it falls, and 0 if unknown."""

    function: sp.Expr
    value: sp.Expr
    direction: int = 0


def inverse(function: sp.Expr, x: sp.Symbol, value: sp.Expr, signs: KnownSigns, rises: bool) -> sp.Expr | None:
    """The x at which a monotone function has the value, or None if no closed form is found.

    `signs` hold on the range of x. There the function is one smooth formula that is not constant, and takes the value.

    >>> from symrel.algebra.domain import Domain
    >>> x, v = sp.symbols("x v", positive=True)
    >>> inverse(x * sp.exp(2 * x), x, v, KnownSigns.of(Domain()), rises=True)
    LambertW(2*v)/2
    """
    solver = _Solver(x, signs)
    equation: _Equation | None = _Equation(function, value, 1 if rises else -1)
    for _ in range(_MOST_STEPS):
        if equation is None or not equation.function.has(x):
            return None
        if equation.function == x:
            return equation.value
        try:
            equation = solver.step(equation)
        except (TooLarge, ZeroDivisionError):
            return None
    return None


def _quotient(expr: sp.Expr) -> sp.Expr:
    """The expression in factors, with the powers of each base joined."""
    field = Field([expr], _MOST_TERMS)
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(field.factored(*field.fraction(expr))):
        base, exponent = factor.as_base_exp()
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return sp.Mul(*(base**exponent for base, exponent in exponents.items()))


def _shorter(expr: sp.Expr) -> sp.Expr:
    return min(expr, factored(expr), key=sp.count_ops)


def _root(value: sp.Expr, order: sp.Expr) -> sp.Expr:
    """With a factor such as scale^order taken out of it."""
    whole = value ** (1 / order)
    if order.is_number:
        return whole
    return min(whole, sp.expand_power_base(sp.factor_terms(value) ** (1 / order), deep=False), key=sp.count_ops)


def _has_root_between(polynomial: sp.Poly, low: int, high: sp.Expr) -> bool:
    """Whether an irreducible polynomial may have a root in the open interval."""
    if polynomial.degree() == 1:
        return bool(low < -polynomial.nth(0) / polynomial.nth(1) < high)
    exact = fmpq_poly([fmpq(c.p, c.q) for c in reversed(polynomial.all_coeffs())])
    real_roots = [root.real for root, _ in exact.complex_roots() if root.imag.contains(0)]
    return any(not (root < low or (high.is_finite and root > int(high))) for root in real_roots)


class _Solver:
    """The steps. Each gives the next equation, or None if it does not apply."""

    def __init__(self, x: sp.Symbol, signs: KnownSigns) -> None:
        self.x, self.signs = x, signs

    def step(self, equation: _Equation) -> _Equation | None:
        function = equation.function
        varying = [arg for arg in function.args if arg.has(self.x)]
        if (function.is_Add or function.is_Mul) and len(varying) < len(function.args):
            return self._without_constant(equation)
        if len(varying) == 1:
            return self._without_function(equation)
        equation = equation._replace(function=sp.expand_power_base(function))
        return (
            self._by_factor(equation)
            or self._as_power(equation)
            or self._as_rational(equation)
            or self._by_lambert(equation)
            or self._by_logarithm(equation)
        )

    def _sign(self, expr: sp.Expr) -> int:
        """1 if the expression is never negative, -1 if it is never positive, and otherwise 0."""
        waves = (call for call in expr.atoms(*_QUARTER_TURNS) if self._lies_within(call.args[0], 0, 1))
        expr = expr.xreplace({call: sp.Dummy(positive=True) for call in waves})
        if self.signs.is_nonnegative(expr):
            return 1
        return -int(self.signs.is_nonpositive(expr))

    def _lies_within(self, angle: sp.Expr, low: int, high: int) -> bool:
        """Whether the angle lies between these multiples of pi/2."""
        gaps = angle - low * sp.pi / 2, factored(high * sp.pi / 2 - angle)
        return all(map(self.signs.is_nonnegative, gaps))

    def _without_constant(self, equation: _Equation) -> _Equation:
        function, value, direction = equation
        constant, rest = function.as_independent(self.x, as_Add=function.is_Add)
        if function.is_Add:
            return _Equation(rest, value - constant, direction)
        return _Equation(rest, value / constant, direction * self._sign(constant))

    def _without_function(self, equation: _Equation) -> _Equation | None:
        function, value, direction = equation
        if function.func in _QUARTER_TURNS:
            (angle,) = function.args
            if not (self._lies_within(angle, 0, 1) or self._lies_within(angle, *_QUARTER_TURNS[function.func])):
                return None
        if function.func in _INVERSES:
            undo, slope = _INVERSES[function.func]
            return _Equation(function.args[0], undo(value), direction * slope)
        if not function.is_Pow:
            return None
        base, exponent = function.args
        if exponent.has(self.x):
            if not self.signs.is_positive(base):
                return None
            return _Equation(exponent, sp.log(value) / sp.log(base), direction * self._sign(base - 1))
        if exponent == -1:
            return _Equation(base, 1 / value, -direction)
        direction *= self._sign(exponent)
        side = self._sign(base)
        if side == 1 or not (exponent.is_Integer or side):  # a negative base would give no real value
            return _Equation(base, _root(value, exponent), direction)
        if not exponent.is_Integer:
            return None
        if not side and exponent.is_even:  # the power moves with its base only where that is positive
            side = direction * self._sign(base.diff(self.x))
        if not side:
            return None
        parity = side ** abs(exponent.p)
        return _Equation(side * base, (parity * value) ** (1 / exponent), direction * parity)

    def _products(self, equation: _Equation) -> Iterator[_Equation]:
        """The equation with a constant taken from both sides, and the function in factors that all hold x."""
        function, value, direction = equation
        decayed = function.xreplace({call: sp.S.Zero for call in function.atoms(sp.exp) if call.has(self.x)})
        levels = [sp.S.Zero, sp.S.One, sp.S.NegativeOne]
        if not decayed.has(self.x, sp.zoo, sp.nan):
            levels.append(factored(decayed))
        for level in dict.fromkeys(levels):
            constant, product = _quotient(function - level).as_independent(self.x, as_Add=False)
            factors = []
            for factor in sp.Mul.make_args(product):
                base, exponent = factor.as_base_exp()
                if exponent.is_Integer and len(base.args) <= _MOST_TERMS_SIGNED and self._sign(base) == -1:
                    factor, constant = sp.Pow(-base, exponent), constant * (-1) ** exponent
                factors.append(factor)
            yield _Equation(sp.Mul(*factors), (value - level) / constant, direction * self._sign(constant))

    def _as_power(self, equation: _Equation) -> _Equation | None:
        """Where the function less a constant is a power of a simpler one, as for parts in series or in parallel."""
        for product in self._products(equation):
            function = product.function
            if not function.is_Mul:
                if function.is_Pow or function.count(self.x) < equation.function.count(self.x):
                    return product
                continue
            powers = [factor.as_base_exp() for factor in function.args]
            if not all(exponent.is_Integer for _, exponent in powers):
                continue
            order = sp.igcd(*(exponent for _, exponent in powers))
            root = sp.Mul(*(base ** (exponent / order) for base, exponent in powers))
            if order > 1 and self._sign(root) == 1:
                return _Equation(root, product.value ** sp.Rational(1, order), product.direction)
        return None

    def _in_one_kernel(self, function: sp.Expr) -> tuple[sp.Expr, sp.Poly, sp.Poly] | None:
        """A function k of x, and two polynomials whose quotient at k is the function."""
        field = Field([function], _MOST_TERMS)
        top, bottom = field.fraction(function)
        common = top.gcd(bottom)
        parts = [top / common, bottom / common]
        places = [i for i, generator in enumerate(field.generators) if generator.has(self.x)]
        places = [i for i in places if any(part.degrees()[i] > 0 for part in parts)]
        if len(places) != 1:
            return None
        (place,) = places
        step = sp.igcd(0, *(int(powers[place]) for part in parts for powers in part.monoms()))
        if max(part.degrees()[place] for part in parts) > step * _HIGHEST_DEGREE:
            return None
        kernel = field.generators[place] ** step
        field.generators[place] = _Z ** sp.Rational(1, step)
        numerator, denominator = (sp.Poly(field.expression(part), _Z) for part in parts)
        return kernel, numerator, denominator

    def _as_rational(self, equation: _Equation) -> _Equation | None:
        """Where the function is a quotient of polynomials in one function of x."""
        function, value, direction = equation
        parts = self._in_one_kernel(function)
        if parts is None:
            return None
        kernel, top, bottom = parts
        degree = max(top.degree(), bottom.degree())
        if degree > 2:
            return None
        a, b, c = (_shorter(top.nth(i) - value * bottom.nth(i)) for i in (2, 1, 0))
        if degree == 1:
            return _Equation(kernel, _shorter(-c / b))
        # At the root, 2 a k + b is the denominator times the function's derivative by k.
        slope = direction * self._sign(kernel.diff(self.x))
        if not slope:
            slope = self._sign((top.diff() * bottom - top * bottom.diff()).as_expr().xreplace({_Z: kernel}))
        side = slope * self._sign(bottom.as_expr().xreplace({_Z: kernel}))
        return self._quadratic_root(kernel, a, b, c, side)

    def _quadratic_root(self, kernel: sp.Expr, a: sp.Expr, b: sp.Expr, c: sp.Expr, side: int) -> _Equation | None:
        """The root of a k^2 + b k + c at which 2 a k + b has the sign `side`."""
        if not side:
            return None
        discriminant = b**2 - 4 * a * c
        radical = side * sp.sqrt(min(discriminant, sp.factor_terms(sp.expand_mul(discriminant)), key=sp.count_ops))
        if self.signs.is_nonzero(a):
            return _Equation(kernel, _shorter((radical - b) / (2 * a)))
        if self.signs.is_nonzero(c):  # this form holds for a = 0 too
            return _Equation(kernel, sp.factor_terms(-2 * c / (radical + b)))
        return None

    def _by_factor(self, equation: _Equation) -> _Equation | None:
        """For a polynomial equation with rational coefficients: the one factor that has a root in the range."""
        function, value, _ = equation
        parts = self._in_one_kernel(function) if value.is_Rational else None
        if parts is None:
            return None
        kernel, top, bottom = parts
        whole = sp.Poly(top.as_expr() - value * bottom.as_expr(), _Z)
        if whole.degree() < 3 or not all(c.is_Rational for c in whole.coeffs()) or not self.signs.is_positive(kernel):
            return None
        low = int(self.signs.is_positive(kernel - 1))
        high = sp.S.One if self.signs.is_positive(1 - kernel) else sp.oo
        factors = [sp.Poly(part.as_base_exp()[0], _Z) for part in sp.Mul.make_args(factored(whole.as_expr()))]
        factors = [factor for factor in factors if factor.degree() > 0 and _has_root_between(factor, low, high)]
        if len(factors) != 1:
            return None
        (factor,) = factors
        if factor.degree() == 2:
            at_end = factor.eval(high) if high.is_finite else factor.LC()
            if factor.eval(low) * at_end >= 0:
                return None
            a, b, c = factor.all_coeffs()
            return self._quadratic_root(kernel, a, b, c, self._sign(at_end))
        if factor.degree() == whole.degree():
            return None
        # From 0 at k = 0 to 1 at k = 1, as the polynomial of a module runs.
        start = factor.eval(0)
        scale = factor.eval(1) - start or sp.S.One
        return _Equation(((factor.as_expr() - start) / scale).xreplace({_Z: kernel}), -start / scale)

    def _by_logarithm(self, equation: _Equation) -> _Equation | None:
        """A product of positive powers becomes a sum. Bases whose exponents differ at most in sign stay together."""
        if equation.function.is_rational_function(self.x):
            return None
        for function, value, direction in self._products(equation):
            powers = [factor.as_base_exp() for factor in sp.Mul.make_args(function)]
            if len(powers) == 1 or any(len(base.args) > _MOST_TERMS_SIGNED for base, _ in powers):
                continue
            if not all(self.signs.is_positive(base) for base, _ in powers):
                continue
            if all(exponent.is_Integer for _, exponent in powers):
                total = sp.Add(*(exponent * sp.log(base) for base, exponent in powers))
                return self._by_lambert(_Equation(total, sp.log(value), direction))
            bases: dict[sp.Expr, sp.Expr] = {}
            for base, exponent in powers:
                if -exponent in bases:
                    base, exponent = 1 / base, -exponent
                bases[exponent] = bases.get(exponent, sp.S.One) * base
            if len(bases) == 1 and not exponent.has(self.x):
                ((exponent, base),) = bases.items()
                return _Equation(base, _root(value, exponent), direction * self._sign(exponent))
            total = sp.Add(*(sp.expand_mul(exponent) * sp.log(base) for exponent, base in bases.items()))
            return _Equation(total, sp.log(value), direction)
        return None

    def _lambert_forms(self, function: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
        """Each positive z, with constants a, b and c, for which the function is a z + b log(z) + c."""
        x = self.x
        calls = sorted((call for call in function.atoms(sp.log, sp.exp) if call.has(x)), key=sp.default_sort_key)
        for call in calls:
            inner = call.args[0]
            weight = function.xreplace({call: _Z}).diff(_Z)
            if weight.has(x, _Z):
                continue
            rest = function.xreplace({call: sp.S.Zero})
            for power in (1, -1):
                other = _quotient(rest.diff(x) / (inner**power).diff(x))
                constant = _quotient(rest - other * inner**power)
                if other.has(x) or constant.has(x):
                    continue
                if isinstance(call, sp.log):
                    yield inner**power, other, power * weight, constant
                elif power == 1:
                    yield call, weight, other, constant

    def _by_lambert(self, equation: _Equation) -> _Equation | None:
        """If a z + b log(z) = v, then w = a z/b has w exp(w) = (a/b) exp(v/b).

        So w is Lambert's W of that: on the principal branch if w >= -1, and on the lower one if w <= -1. See Corless,
        Gonnet, Hare, Jeffrey and Knuth, "On the Lambert W function", Advances in Computational Mathematics 5 (1996).
        """
        function, value, direction = equation
        for z, a, b, c in self._lambert_forms(function):
            if not (self.signs.is_nonzero(a) and self.signs.is_nonzero(b)):
                continue
            ratio = _shorter(a / b)
            # The function's derivative by z is b (1 + w)/z.
            side = self._sign(1 + ratio * z) or direction * self._sign(z.diff(self.x)) * self._sign(b)
            if not side:
                continue
            exponent = value / b - _shorter(c / b)
            w = sp.LambertW(ratio * sp.exp(exponent), min(side, 0), evaluate=side > 0)
            if isinstance(z, sp.exp):
                return _Equation(z.args[0], exponent - w)
            return _Equation(z, w / ratio)
        return None
