"""Gauss's function 2F1 in one spelling, so that functions that are related share their parts.

Each is first taken to one of its forms under the transformations of Pfaff and Euler. Those whose parameters then differ
by whole numbers are written with one of them and its derivative. A divisor may be 0 at single values of a parameter;
both sides are continuous there wherever they have values, so an identity still holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symrel.algebra.field import Field, factored
from symrel.algebra.signs import KnownSigns
from symrel.algebra.tidy.normal_form import normal_form

_LONGEST_SERIES, _MOST_STEPS = 100, 8
_Z, _VALUE, _SLOPE = sp.symbols("z F G", cls=sp.Dummy)


class _Form(NamedTuple):
    """offset + factor 2F1(a, b; c; z)."""

    a: sp.Expr
    b: sp.Expr
    c: sp.Expr
    z: sp.Expr
    factor: sp.Expr = sp.S.One
    offset: sp.Expr = sp.S.Zero

    def then(self, a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr, factor: sp.Expr = sp.S.One) -> _Form:
        """With its function written as a factor times another."""
        return _Form(divided(a), divided(b), divided(c), factored(z), self.factor * factor, self.offset)

    @property
    def family(self) -> tuple[sp.Expr, ...]:
        """The argument, and the parameters less their whole parts."""
        return self.z, *(value - whole_part(value) for value in (self.a, self.b, self.c))


def divided(value: sp.Expr) -> sp.Expr:
    """As a polynomial plus a proper fraction. Values that differ by a number then differ in that term alone."""
    field = Field([value])
    top, bottom = field.fraction(value)
    quotient, remainder = divmod(top, bottom)
    return field.expression(quotient) + field.factored(remainder, bottom)


def whole_part(value: sp.Expr) -> int:
    """Of the rational term in a value that has been `divided`."""
    return int(sp.floor(value.as_coeff_Add(rational=True)[0]))


def _transformed(form: _Form, signs: KnownSigns) -> Iterator[_Form]:
    """The form itself, and those of Euler and Pfaff (DLMF 15.8.1), each with a and b in both orders."""
    a, b, c, z = form[:4]
    forms = [form]
    if signs.is_positive(1 - z) or (c - a - b).is_Integer:
        forms.append(form.then(c - a, c - b, c, z, (1 - z) ** (c - a - b)))
    if signs.is_positive(1 - z):
        forms.append(form.then(a, c - b, c, z / (z - 1), (1 - z) ** -a))
        forms.append(form.then(c - a, b, c, z / (z - 1), (1 - z) ** -b))
    for each in forms:
        yield each
        yield each._replace(a=each.b, b=each.a)


def _reflected(form: _Form, signs: KnownSigns) -> _Form | None:
    """With b = 1 it is an incomplete beta function, which adds up with that of 1 - z (DLMF 8.17.4 and 8.17.8)."""
    a, b, c, z = form[:4]
    p, q = c - 1, divided(a - c + 1)
    if b != 1 or not (signs.is_positive(z) and signs.is_positive(1 - z)):
        return None
    if any(signs.is_integer(shape) and not signs.is_positive(shape) for shape in (p, q)):
        return None
    whole = sp.gamma(c) * sp.gamma(q) / (sp.gamma(a) * z**p * (1 - z) ** q)
    return form._replace(offset=form.factor * whole).then(a, b, q + 1, 1 - z, -p / q)


def _closed(form: _Form, signs: KnownSigns) -> sp.Expr | None:
    """The function as a polynomial if it ends, or at 1 in gamma functions (DLMF 15.2.4 and 15.4.20)."""
    a, b, c, z = form[:4]
    if a.is_Integer and -_LONGEST_SERIES < a <= 0:
        return sp.Add(*(sp.rf(a, j) * sp.rf(b, j) / sp.rf(c, j) * z**j / sp.factorial(j) for j in range(1 - a)))
    if z == 1 and signs.is_positive(c - a - b):
        return sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b))
    return None


def _rank(form: _Form, signs: KnownSigns) -> tuple[object, ...]:
    """The lowest is taken. It is the same for functions whose parameters differ by whole numbers."""
    is_first_order = form.b.is_Integer and form.b > 0
    return not is_first_order, not signs.is_positive(form.z), sp.default_sort_key(sp.Tuple(*form.family))


def _normal(call: sp.hyper, signs: KnownSigns) -> _Form | sp.Expr:
    a, b, c, z = (normal_form(arg, signs) for arg in (*call.ap, *call.bq, call.argument))
    forms = list(_transformed(_Form(a, b, c, z).then(a, b, c, z), signs))
    for form in forms:
        value = _closed(form, signs)
        if value is not None:
            return form.factor * value
    best = min(forms, key=lambda form: _rank(form, signs))
    return min(filter(None, [best, _reflected(best, signs)]), key=lambda form: _rank(form, signs))


def _gauss(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr:
    return sp.hyper((a, b), (c,), z)


def _contiguous(form: _Form, base: _Form) -> sp.Expr:
    """Its function by that of the base, whose a and b are no higher, and whose c is no lower.

    With D = z d/dz, the operator 1 + D/a raises a, and 1 + D/(c - 1) lowers c (DLMF 15.5.3 and 15.5.4). The equation
    of the function gives D^2 (DLMF 15.10.1), and for b = 1 it has an integral of the first order.
    """
    a, b, c, z = base[:4]
    slope = _SLOPE
    if b == 1:
        slope = (c - 1 + (a * _Z - c + 1) * _VALUE) / (1 - _Z)
    curvature = (((a + b) * _Z - c + 1) * _SLOPE + a * b * _Z * _VALUE) / (1 - _Z)
    divisors = [a + i for i in range(form.a - a)] + [b + i for i in range(form.b - b)]
    divisors += [c - 1 - i for i in range(c - form.c)]
    if len(divisors) > _MOST_STEPS or 0 in divisors or z == 1:
        return _gauss(*form[:4])
    value = _VALUE
    for divisor in divisors:
        derivative = _Z * value.diff(_Z) + slope * value.diff(_VALUE) + curvature * value.diff(_SLOPE)
        value = factored(value + derivative / divisor)
    return value.xreplace({_Z: z, _VALUE: _gauss(a, b, c, z), _SLOPE: a * b * z / c * _gauss(a + 1, b + 1, c + 1, z)})


def _base(relatives: list[_Form]) -> _Form:
    a = min((form.a for form in relatives), key=whole_part)
    b = min((form.b for form in relatives), key=whole_part)
    if b.is_Integer and b > 0:
        b = sp.S.One
    return _Form(a, b, max((form.c for form in relatives), key=whole_part), relatives[0].z)


def with_one_gauss_function(expr: sp.Expr, signs: KnownSigns) -> sp.Expr:
    """The expression with as few different 2F1 as can be."""
    calls = [call for call in expr.atoms(sp.hyper) if (len(call.ap), len(call.bq)) == (2, 1)]
    values = {call: _normal(call, signs) for call in calls if signs.is_positive(call.bq[0])}
    forms = {call: form for call, form in values.items() if isinstance(form, _Form)}
    for call, form in forms.items():
        base = _base([other for other in forms.values() if other.family == form.family])
        values[call] = form.offset + form.factor * _contiguous(form, base)
    return expr.xreplace(values)
