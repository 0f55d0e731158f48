"""Moments about 0 and about the mean, and the measures of shape that are quotients of those."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp
from flint import arb

from symrel.algebra.domain import Condition, Domain, positive, real
from symrel.algebra.exponent import safe_exponent
from symrel.algebra.field import factored
from symrel.algebra.names import constant_dummy, fresh_names
from symrel.algebra.special_functions import is_computable, is_open
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.algebra.tidy.search import is_sum_of_simple_fractions
from symrel.core.caching import cached_property
from symrel.core.errors import UndefinedError
from symrel.distributions.law import Law
from symrel.models.expectation import expectation
from symrel.models.properties.functions import Values, law_at
from symrel.models.properties.rebuilt import Rebuilt
from symrel.program.instructions import POINT, Program, substituted
from symrel.program.lifting import expression_program
from symrel.program.sources.combination import Combination
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source, Step

#: The point that a central moment is taken about.
CENTRE = constant_dummy("mu")
#: A central moment of a higher order is not written in the moments about 0.
HIGHEST_EXPANDED = 12
#: A variance has at most so many values of the gamma or the beta function, as a rule.
_MOST_SPECIAL_VALUES = 2


def whole_order(r: sp.Expr, what: str) -> Condition:
    return Condition(r, what, sp.S.One, low_open=False, integer=True).check()


def _whole_order_domain(r: sp.Expr, what: str) -> Domain:
    """In an order such as 2j + 1, j is whole too."""
    conditions = [whole_order(r, what)]
    if len(r.free_symbols) == 1 and not r.is_Symbol:
        (j,) = r.free_symbols
        if r.diff(j).is_Integer and r.subs(j, 0).is_Integer:
            conditions.append(Condition(j, f"the {j} in the order {r}", integer=True))
    return Domain(conditions)


def _order_domain(law: Law, r: sp.Expr) -> Domain:
    """A negative number has only whole powers. An order that is a symbol is positive, unless it says otherwise."""
    what, low = "the order of the moment", law.support[0]
    if law.is_at_most(sp.S.Zero, low) or r.is_Integer:
        if r.is_number or r.is_nonpositive:
            return Domain([real(r, what)])
        return Domain([positive(r, what)])
    if r.is_number and not low.is_extended_negative:
        return Domain(
            [Condition(low, f"for a moment of order {r}, the start of the support", sp.S.Zero, low_open=False)]
        )
    return _whole_order_domain(r, f"since {law} may have negative values, {what}")


class RawMoment(Rebuilt):
    """E(X^r)."""

    def __init__(self, law: Law, r: sp.Expr) -> None:
        super().__init__(expectation(law, POINT ** safe_exponent(r), POINT, _order_domain(law, r)))
        self.law, self.r = law, r

    def rebuilt(self, values: Values) -> Source:
        return RawMoment(law_at(self.law, values), safe_subs(self.r, values))


def is_not_finite(value: sp.Expr) -> bool:
    """Whether a value without cases is infinite or undefined. The ends of an integral or a sum do not count."""
    hidden = value.xreplace({node: sp.Dummy() for node in value.atoms(sp.Integral, sp.Sum)})
    return bool(hidden.has(sp.oo, -sp.oo, sp.zoo, sp.nan))


def _finite_cases(*cases: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    """What the cases are at a point where they are known to be finite."""
    finite = [(value, condition) for value, condition in cases if not is_not_finite(value)]
    if not finite:
        return sp.oo
    return sp.Piecewise(*finite[:-1], (finite[-1][0], True))


def _where_defined(moment: sp.Expr) -> sp.Basic:
    if isinstance(moment, sp.Piecewise):
        return sp.Or(*(condition for _, condition in moment.args))
    return sp.true


def _operand(moment: Source) -> sp.Expr:
    """Its tidy form, unless it holds so many special values that the search for one would be long and in vain."""
    if len(moment.expr.atoms(sp.gamma, sp.beta)) > _MOST_SPECIAL_VALUES and isinstance(moment, CentralMoment):
        return moment.expr
    return moment.tidy_expr


class OfMoments(Combination):
    """An expression in moments, of which the last is the highest. The others are finite wherever that one is.

    Where it is infinite and the first is defined, the result is infinite, as in the limit of laws that are cut off
    further and further out.
    """

    takes_every_symbol = True

    def _of(self, forms: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        *others, last = self.parts
        lower = {symbol: forms[symbol].replace(sp.Piecewise, _finite_cases) for symbol in others}
        highest = forms[last]
        if highest.has(sp.Piecewise) and is_not_finite(highest):
            highest = sp.piecewise_fold(highest)
        cases, is_defined = [], _where_defined(forms[next(iter(self.parts))])
        for value, condition in highest.args if isinstance(highest, sp.Piecewise) else [(highest, sp.true)]:
            if is_not_finite(value):
                condition &= is_defined
            else:
                value = self.template.xreplace(lower | {last: value})
                if is_not_finite(value):
                    continue
                if is_sum_of_simple_fractions(value):  # tidying would keep its shape
                    value = min(value, factored(value), key=sp.count_ops)
            cases.append((value, condition))
        if not cases:
            raise UndefinedError(f"{self.description} is not defined, since the variance is 0.")
        return sp.Piecewise(*cases)

    def build_expr(self) -> sp.Expr:
        parts = list(self.parts.values())
        if parts[-1].expr == sp.oo:
            # This raises if there is no mean. An odd moment between them may have no value.
            return sp.Piecewise((sp.oo, _where_defined(parts[0].expr)))
        return self._of({symbol: _operand(part) for symbol, part in self.parts.items()})

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        if self.expr.is_infinite:
            return self.expr
        return self._of({symbol: numbers.decided(part.general_expr(numbers)) for symbol, part in self.parts.items()})

    def quick_expr(self) -> sp.Expr | None:
        *others, highest = self.parts.values()
        if highest.closed_form is None:
            return None
        if highest.closed_form != sp.oo and any(part.closed_form is None for part in others):
            return None
        return self.tidy_expr  # what cancels between the moments is gone from it

    def quick_ball(self, values: Values) -> None:
        """It raises where the closed form has no case, which spares deriving the law anew at the values."""
        with suppress(TypeError):  # a condition has a pole there
            if self.closed_form is not None and safe_subs(_where_defined(self.closed_form), values) is sp.false:
                raise UndefinedError(f"{self.described_at(values)} is not defined, since one of its moments is not.")

    def build_program(self) -> Program:
        """A closed form shows at once what no quadrature can, such as that a skewness is 0."""
        if self.closed_form is not None:
            return expression_program(self.closed_form, self.domain)
        return self._by_parts()

    def _by_parts(self) -> Program:
        return super().build_program()

    def by_modules(self, only_if_long: bool) -> None:
        return None


def _part(source: Source, name: str, what: str) -> Source:
    return source.named(name, Description(what, what))


def standardised(variance: Source, central: Source, order: int) -> Source:
    """A central moment over that power of the standard deviation."""
    bottom, top = sp.Dummy("variance"), sp.Dummy("central")
    parts = {
        bottom: _part(variance, "mu_2", "the variance"),
        top: _part(central, f"mu_{order}", f"the central moment of order {order}"),
    }
    return OfMoments(top / bottom ** sp.Rational(order, 2), parts, "", "")


def central_in_raw(moments: Sequence[sp.Expr]) -> sp.Expr:
    """The central moment of order r, from the first r moments about 0."""
    r, mean = len(moments), moments[0]
    return sp.Add(*(sp.binomial(r, k) * moment * (-mean) ** (r - k) for k, moment in enumerate([1, *moments])))


class CentralMoment(OfMoments):
    """E((X - mu)^r) for a whole number r, by the binomial theorem.

    Given `about_centre`, the moment about CENTRE, a quadrature takes that, so that nothing is subtracted.
    """

    def __init__(self, moments: list[Source], about_centre: Source | None = None) -> None:
        symbols = [sp.Dummy("moment") for _ in moments]
        named = (_part(moment, f"mu'_{k}", f"the moment of order {k}") for k, moment in enumerate(moments, 1))
        super().__init__(central_in_raw(symbols), dict(zip(symbols, named, strict=True)), "", "")
        self._about_centre = about_centre

    def _by_parts(self) -> Program:
        if self._about_centre is None or len(self.parts) == 1:
            return super()._by_parts()
        _ = self.expr  # it raises if there is no such moment
        mean, *_ = self.parts.values()
        return _centred(mean, self._about_centre)

    def subs(self, values: Values) -> Source:
        about_centre = self._about_centre and self._about_centre.subs(values)
        result = CentralMoment([part.subs(values) for part in self.parts.values()], about_centre)
        return result.named(self.name, self.described_at(values))


def _centred(mean: Source, about_centre: Source) -> Program:
    """The program for a moment about the mean."""
    centre, value = sp.Dummy("mean"), sp.Dummy("moment")
    return Combination.joined(value, {centre: mean.program, value: substituted(about_centre.program, {CENTRE: centre})})


class _OfAnyOrder(Rebuilt):
    """A central moment whose order is a symbol, or is high."""

    def __init__(self, law: Law, r: sp.Expr) -> None:
        domain = _whole_order_domain(r, "the order of a central moment")
        super().__init__(expectation(law, (POINT - CENTRE) ** r, POINT, domain))
        self.law, self.r = law, r
        self.symbols = tuple(symbol for symbol in self.symbols if symbol != CENTRE)
        self._mean = RawMoment(law, sp.S.One)

    @cached_property
    def _centre(self) -> sp.Expr:
        mean = self._mean.tidy_expr.replace(sp.Piecewise, _finite_cases)
        if is_not_finite(mean):
            raise UndefinedError(f"{self.description} is not defined, since the mean is not finite.")
        return mean

    @cached_property
    def _direct(self) -> Source | None:
        """With the mean written in, if that is one closed formula. It shows what is 0 by symmetry."""
        if is_open(self._centre) or self._centre.has(sp.Piecewise):
            return None
        return expectation(self.law, (POINT - self._centre) ** self.r, POINT, self.domain)

    def build_expr(self) -> sp.Expr:
        if self._direct is None:
            return self.base.expr.xreplace({CENTRE: self._centre})
        if not is_open(self._direct.expr):
            return self._direct.expr
        return self._by_binomial_theorem(self._centre) or self._direct.expr

    def _by_binomial_theorem(self, mean: sp.Expr) -> sp.Expr | None:
        """A finite sum, if the moments about 0 have one formula for every order."""
        (k,) = fresh_names("j", 1, self.symbols)
        raw = expectation(self.law, POINT**k, POINT, Domain([whole_order(k, "an order")])).tidy_expr
        if is_open(raw) or raw.has(sp.Piecewise) or is_not_finite(raw) or mean == 0:
            return None
        term = sp.binomial(self.r, k) * (-mean) ** (self.r - k) * raw
        return (-mean) ** self.r + sp.Sum(term, (k, 1, self.r))

    def quick_expr(self) -> sp.Expr | None:
        if self._direct is None or self._direct.closed_form is None:
            return None
        return self.tidy_expr

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        return self.expr

    def build_steps(self) -> tuple[Step, ...]:
        return Source.build_steps(self)

    def as_integral(self) -> None:
        return None

    def quick_ball(self, values: Values) -> arb | None:
        return self._direct and self._direct.quick_ball(values)

    def build_program(self) -> Program:
        if self.closed_form is not None and is_computable(self.closed_form):
            return expression_program(self.closed_form, self.domain)
        return _centred(self._mean, self.base)

    def rebuilt(self, values: Values) -> Source:
        return central_moment(law_at(self.law, values), safe_subs(self.r, values))


def is_expanded(r: sp.Expr) -> bool:
    """Whether the central moment of this order is written in the moments about 0. It raises if there is none."""
    whole_order(r, "the order of a central moment")
    return bool(r.is_Integer and r <= HIGHEST_EXPANDED)


def central_moment(law: Law, r: sp.Expr) -> Source:
    """E((X - mu)^r)."""
    if not is_expanded(r):
        return _OfAnyOrder(law, r)
    moments: list[Source] = [RawMoment(law, sp.Integer(k)) for k in range(1, int(r) + 1)]
    return CentralMoment(moments, expectation(law, (POINT - CENTRE) ** r, POINT))
