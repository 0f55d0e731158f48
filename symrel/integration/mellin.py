"""Moments of laws whose tails fall like a power, such as Fréchet's and Dagum's, and of systems of them.

The survival function expands into terms that each tend to a constant or to a power, so their own integrals may diverge.
Each is continued analytically in the order of the moment, and a constant counts 0. The sum is the true integral
wherever that converges, which the series of the whole at infinity decides. See Flajolet, Gourdon and Dumas, "Mellin
transforms and asymptotics: harmonic sums", Theoretical Computer Science 144 (1995).
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import sympy as sp

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.safe import safe_apply
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import BetaI, elementary
from symrel.integration.expansion import (
    TermShape,
    Y,
    expanded,
    monomial,
    origins,
    parts_of,
    rates_of,
    sample_shapes,
)
from symrel.integration.integrand import Closed, Integrand, beta_as_gammas, is_positive, raised
from symrel.program.diagram.polynomial import Polynomial, assemble
from symrel.program.sources.source import Step, equation

_MOST_TERMS, _HIGHEST_ORDER = 200, 12
#: The order of the moment, over the degree of the tail.
_S = sp.Dummy("s", positive=True)


def _joined(product: sp.Expr) -> sp.Expr:
    """With one power of each base."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.powsimp(product, combine="exp")))
    return sp.Mul(*(base ** sp.expand(exponent) for base, exponent in powers))


class _Term(NamedTuple):
    """c z^n (1 + scale z)^power, where z = y^-degree. Without a power, the last factor is exp(-scale z)."""

    c: sp.Expr
    degree: sp.Expr
    n: sp.Expr
    scale: sp.Expr
    power: sp.Expr | None

    @property
    def first_pole(self) -> sp.Expr:
        """The least positive s at which its integral is infinite."""
        return sp.S.One if self.n == 0 else self.n

    def coefficient(self, order: int) -> sp.Expr:
        """That of z^order in its series."""
        i = order - self.n
        if i < 0:
            return sp.S.Zero
        rising = (-1) ** i if self.power is None else sp.ff(self.power, i)
        return self.c * rising * self.scale**i / sp.factorial(i)

    def integral(self, s: sp.Expr, start: sp.Expr = sp.S.Zero) -> sp.Expr:
        """The integral of z^(-s - 1) times the term, from 0 to the z at which y is `start`."""
        a = sp.expand(self.first_pole - s)
        factor = _joined(self.c * raised(self.scale, sp.expand(s - self.n)))
        edge = self.scale * start**-self.degree
        if self.power is None:
            by_parts = sp.exp(-edge)
            value = sp.gamma(a) if start == 0 else sp.lowergamma(a, edge)
        else:
            by_parts = (1 + edge) ** self.power
            b = sp.expand(s - self.n - self.power)
            value = safe_apply(sp.beta, b, a)
            if start != 0:
                inverse = start**self.degree / self.scale
                value *= elementary(BetaI(a, b, 1 / (1 + inverse), inverse / (1 + inverse)))
        if self.n != 0:
            return factor * value
        # By parts, which moves the first pole from s = 0 to s = 1.
        slope = -1 if self.power is None else self.power
        at_start = 0 if start == 0 else self.c * start ** sp.expand(s * self.degree) * by_parts
        return (factor * slope * value - at_start) / s


def _term(shape: TermShape, c: sp.Expr, weight: sp.Expr) -> _Term | None:
    """One term of the integrand, less its weight y^weight."""
    rates, power = rates_of(shape.exponent), shape.power - weight
    if rates is None or len(rates) + len(shape.others) != 1:
        return None
    if rates:
        ((k, scale),) = rates.items()
        return _Term(c, -k, factored(power / k), scale, None)
    ((base, exponent),) = shape.others
    if not base.is_Add:
        return None
    q, degree = monomial(base - 1)
    return _Term(c * raised(q, exponent), degree, factored(-power / degree - exponent), 1 / q, exponent)


def _is_usable(term: _Term | None) -> bool:
    """Whether it has a series in z, and is bounded where y is 0."""
    if term is None or not (term.degree.is_positive and is_positive(term.scale)):
        return False
    is_bounded = term.power is None or sp.expand(term.n + term.power).is_nonpositive
    return bool((term.n == 0 or term.n.is_positive) and is_bounded)


def _order_of_tail(terms: list[_Term], constant: sp.Expr, integrand: Integrand) -> sp.Expr | None:
    """The power of z with which the whole begins, if that is the same for all values of the parameters."""
    signs = KnownSigns.of(integrand.setting.domain)
    if not all(term.n.is_Integer for term in terms):
        for slowest in terms:
            is_alone = all(term is slowest or (term.n - slowest.n).is_positive for term in terms)
            if (
                is_alone
                and constant == 0
                and slowest.n != 0
                and signs.is_positive(integrand.setting.restore(slowest.c))
            ):
                return slowest.n
        return None
    for order in range(_HIGHEST_ORDER + 1):
        total = sp.Add(*(term.coefficient(order) for term in terms), 0 if order else constant)
        total = factored(sp.expand_power_base(total))
        if total != 0:
            return sp.Integer(order) if order and signs.is_positive(integrand.setting.restore(total)) else None
    return None


def _at_removable_pole(terms: list[_Term], pole: int) -> sp.Expr:
    """The limit of the sum of the integrals, where the poles of its gamma functions cancel (DLMF 5.7.1)."""
    total = sp.S.Zero
    for term in terms:
        first = term.first_pole
        if first > pole:
            total += term.integral(sp.Integer(pole))
            continue
        k = pole - first
        rest = term.integral(_S).replace(sp.beta, beta_as_gammas).xreplace({sp.gamma(first - _S): 1})
        finite_part = (-1) ** k / sp.factorial(k) * (sp.digamma(k + 1) * rest - rest.diff(_S))
        total += finite_part.xreplace({_S: sp.Integer(pole)})
    return sp.expand(total.replace(sp.gamma, lambda a: sp.expand_func(sp.gamma(a))))


def _from_origin(integrand: Integrand, polynomial: Polynomial, origin: sp.Expr) -> sp.Expr | None:
    parts = parts_of(integrand, origin)
    if parts is None or len(parts[-1]) != 1:
        return None
    (weight,) = parts[-1]
    samples = sample_shapes(parts, polynomial) - {weight}
    if not (weight.is_power and is_positive(weight.power + 1)):
        return None
    if not all(_is_usable(_term(shape, sp.S.One, weight.power)) for shape in samples):
        return None
    whole = expanded(parts, polynomial)
    constant = whole.pop(weight, sp.S.Zero)
    candidates = [_term(shape, c, weight.power) for shape, c in itertools.islice(whole.items(), _MOST_TERMS)]
    terms = [term for term in candidates if term and _is_usable(term)]
    if len(terms) < len(whole) or len({term.degree for term in terms}) != 1:
        return None
    order = _order_of_tail(terms, constant, integrand)
    degree, start, r = terms[0].degree, integrand.low - origin, weight.power + 1
    s = r / degree
    if order is None:
        return None
    if (s - order).is_nonnegative:
        return sp.oo
    poles = range(0)
    if all(term.n.is_Integer for term in terms):
        poles = range(min(term.first_pole for term in terms), order)
    # With a pole the incomplete functions would have negative parameters. At a half, other routes give plainer ones.
    is_plainer_elsewhere = (2 * s).is_Integer and all(
        term.power is not None and term.power.is_Integer for term in terms
    )
    if start != 0 and (poles or is_plainer_elsewhere):
        return None
    if s.is_Integer and s in poles:
        return _at_removable_pole(terms, int(s)) / degree
    general = sp.Add(*(term.integral(s, start) / degree for term in terms)) - constant * start**r / r
    cases = [(sp.oo, degree * order <= r)]
    for pole in poles:
        if not s.is_number:
            cases.append((_at_removable_pole(terms, pole) / degree, sp.Eq(degree * pole, r)))
    if len(cases) == 1:
        return sp.Piecewise((general, degree * order > r), (sp.oo, True))
    return sp.Piecewise(*cases, (general, True))


def integrate(integrand: Integrand, polynomial: Polynomial) -> Closed | None:
    """The closed form of an integral against a power of x, up to infinity."""
    if integrand.sf is not None or integrand.high != sp.oo or integrand.low.is_infinite:
        return None
    try:
        values = (_from_origin(integrand, polynomial, origin) for origin in origins(integrand))
        value = next((value for value in values if value is not None), None)
    except (TooLarge, ZeroDivisionError):
        return None
    if value is None or value.has(sp.nan, sp.zoo, Y):
        return None
    shown = equation(integrand.shown(assemble(polynomial, integrand.factors)), value)
    note = "Each term gives a gamma or a beta function, and the tail decides where the whole is finite, so"
    return Closed(value, lambda: Step("Mellin transform", (shown,), note), diverges=value == sp.oo)
