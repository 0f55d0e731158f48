"""The last route: SymPy's `integrate`. It can hang or be wrong, so it is timed and its result is checked."""

from __future__ import annotations

import itertools

import sympy as sp

from symrel.core.deadline import within
from symrel.core.domain import Domain
from symrel.core.errors import SymrelError
from symrel.core.names import ordered
from symrel.core.points import scattered_points, simple_points
from symrel.diagram.polynomial import Polynomial, assemble
from symrel.integration.integrand import Closed, Integrand
from symrel.program.evaluate import evaluate
from symrel.program.expression import Expression
from symrel.program.instructions import Integrate, Let, Program
from symrel.program.source import Step, equation
from symrel.program.special import readable
from symrel.program.stable import stabilise

_UNREADABLE = (sp.Integral, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.exp_polar, sp.polar_lift, sp.meijerg, sp.Limit)
_MOST_TERMS = 24


class _Quadrature(Expression):
    """The integral as a number, guided by the laws in it."""

    def __init__(self, integral: sp.Integral, integrand: Integrand) -> None:
        super().__init__(integral, Domain(), "I", "An integral")
        self.laws = integrand.setting.laws

    def build_program(self) -> Program:
        ((x, low, high),), value, total = self.given.limits, sp.Dummy(), sp.Dummy()
        body = (Let(value, stabilise(self.given.function)),)
        return Program((Integrate(total, x, low, high, body, value, None, self.laws),), total)


def confirmed(value: sp.Expr, function: sp.Expr, integrand: Integrand) -> bool:
    """Whether the value matches quadrature, at simple points, where special cases hide, and at scattered ones."""
    setting = integrand.setting
    claim = Expression(setting.restore(value), Domain(), "I", "A closed form")
    truth = _Quadrature(setting.restore(integrand.shown(function)), integrand)
    case, symbols = setting.restore(integrand.case), ordered(setting.stand_ins)
    checked = 0
    for points in (simple_points(setting.domain, symbols), scattered_points(setting.domain, symbols)):
        for point in itertools.islice((point for point in points if case.xreplace(point) == sp.true), 4):
            try:
                got, expected = evaluate(claim, point, 15), evaluate(truth, point, 15)
            except SymrelError:
                return False
            if not abs(got - expected) <= 1e-13 * abs(expected):
                return False
            checked += 1
    return checked >= (6 if symbols else 1)


def integrate(integrand: Integrand, polynomial: Polynomial, seconds: float) -> Closed | None:
    """The closed form, if SymPy finds one in time and quadrature confirms it."""
    functions = (*integrand.factors, integrand.density)
    if len(polynomial) > _MOST_TERMS or any(f.atoms(sp.core.function.AppliedUndef, sp.Integral) for f in functions):
        return None

    def work() -> list[tuple[sp.Expr, sp.Expr]] | None:
        found = []
        for term in polynomial:
            function = assemble({term: sp.S.One}, integrand.factors)
            value = sp.integrate(readable(function * integrand.density), (integrand.x, integrand.low, integrand.high))
            if value.has(*_UNREADABLE) or value.has(sp.Piecewise) or not confirmed(value, function, integrand):
                return None
            found.append((function, value))
        return found

    try:
        found = within(seconds, work)
    except Exception:  # SymPy runs out of time or fails in many ways, and each of them means "no closed form"
        found = None
    if found is None:
        return None
    total = sp.Add(*(c * value for c, (_, value) in zip(polynomial.values(), found, strict=True)))
    equations = tuple(equation(integrand.shown(function), value) for function, value in found)
    return Closed(total, lambda: Step("General integration", equations, "Found by SymPy, and checked by quadrature."))
