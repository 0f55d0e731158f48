"""Laws that the user gives by a density, a hazard, or the probabilities of whole numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import constant_dummy, fresh_names, ordered
from symrel.algebra.special_functions import Expm1, Guarded, readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.distributions.parameters import keeps_numerals, law
from symrel.distributions.typed.base import Support, TypedLaw, support_of, typed_formula
from symrel.distributions.typed.baselines import names_in_density
from symrel.distributions.typed.by_cdf import from_cdf
from symrel.distributions.typed.primitives import Primitives
from symrel.distributions.typed.rounding import as_fractions
from symrel.distributions.validity.common import Values
from symrel.distributions.validity.density import FunctionOnSupport, density_fault, hazard_fault, mass_fault
from symrel.distributions.validity.parameter_signs import ValidityProbe, inferred_conditions
from symrel.program.instructions import POINT, at_point
from symrel.program.law_conditions import is_checked_by_density
from symrel.program.stable import stabilise
from symrel.readers.text import read_formula

_INTEGRATION_VARIABLE = constant_dummy("s", real=True)
_SUMMATION_INDEX = constant_dummy("i", integer=True)
#: Where two quadratures miss a total of 1 by more than this, one of them has missed a peak.
_QUADRATURE_MISMATCH = sp.Rational(1, 10**9)


@law
class FromPdf(TypedLaw):
    """See `from_pdf`. The signs of its parameters are found from the density alone, and then it is integrated."""

    expr: sp.Expr
    x: sp.Symbol
    ends: tuple[sp.Expr, sp.Expr]
    builder: ClassVar[str] = "from_pdf"

    def __post_init__(self) -> None:
        _ = self.domain

    def _formula(self) -> tuple[sp.Expr, sp.Symbol]:
        return self.expr, self.x

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.ends

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        expr, ends = self._mapped_formula(change)
        return replace(self, expr=expr, ends=ends)

    @property
    def _function(self) -> sp.Expr:
        return self.expr.xreplace({self.x: POINT})

    def _function_at(self, values: Values) -> FunctionOnSupport:
        return FunctionOnSupport(safe_subs(self._function, values), *(safe_subs(end, values) for end in self.ends))

    def _formula_fault(self, values: Values) -> str | None:
        """The check of what was typed, which needs no cdf."""
        return density_fault(self._function_at(values))

    def fault(self, values: Values) -> str | None:
        if self.is_discrete or is_checked_by_density(self.measure):  # the first needs no closed form
            return self._formula_fault(values)
        cause = super().fault(values)
        if cause and cause.startswith("it cannot be"):  # the check of the cdf was inconclusive
            return self._formula_fault(values)
        return cause

    @cached_property
    def _parameter_domain(self) -> Domain:
        """The conditions on the symbols, inferred from what was typed."""
        conditions, point = inferred_conditions(self, self.ends, self._formula_fault)
        for symbol in ordered(self.symbols - {condition.value for condition in conditions}):
            if self._must_exceed_minus_one(symbol, point):
                conditions.append(Condition(symbol, f"the parameter {symbol} of {self}", sp.S.NegativeOne))
        whole_symbols = set()
        if self.is_discrete:
            whole_symbols = sp.Tuple(*self.ends).free_symbols
        for symbol in ordered(whole_symbols):
            conditions.append(Condition(symbol, f"the parameter {symbol} of {self}", integer=True))
        domain = Domain(conditions)
        self._check_total_nearby(domain, point, ordered(self.symbols - whole_symbols))
        return domain

    def _must_exceed_minus_one(self, symbol: sp.Symbol, point: dict[sp.Symbol, sp.Expr]) -> bool:
        """Whether the law holds just above -1 and fails from there down, as with an exponent of x."""
        at, below, above = (self._formula_fault(point | {symbol: sp.Rational(v)}) for v in ("-1", "-2", "-15/16"))
        return bool(at and below and not above)

    def _check_total_nearby(
        self, domain: Domain, point: dict[sp.Symbol, sp.Expr], symbols: Sequence[sp.Symbol]
    ) -> None:
        """Refuse a total that is 1 at the valid point only by luck, and on neither side of it."""
        for i, symbol in enumerate(symbols, 1):
            neighbours = [point | {symbol: point[symbol] + sp.Rational(side, 97 * i)} for side in (1, -1)]
            causes = [self._formula_fault(values) or "" for values in neighbours]
            if not all("not to 1" in cause for cause in causes):
                continue
            primitives = Primitives(domain, self.symbols, self.ends, self.is_discrete)
            total = primitives.between(self._function, *self.ends)
            if total is None:
                raise SymrelError(f"{self} is no law: at {neighbours[0]} {causes[0]}.")
            raise SymrelError(f"{self} is no law: its total is {total}, not 1.")

    @cached_property
    def domain(self) -> Domain:
        domain = self._parameter_domain | Domain(probes=[ValidityProbe.of(self)])
        if not self.symbols:  # the cdf is checked more closely than the formula was
            ValidityProbe.of(self).subs({})
        return domain

    @cached_property
    def _primitives(self) -> Primitives:
        return Primitives(self._parameter_domain, self.symbols, self.ends, self.is_discrete)

    def _accumulated(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """The probability between two points, as an unevaluated sum or integral."""
        if self.is_discrete:
            return sp.Sum(stabilise(self._pdf(_SUMMATION_INDEX)), (_SUMMATION_INDEX, low, high))
        return sp.Integral(stabilise(self._pdf(_INTEGRATION_VARIABLE)), (_INTEGRATION_VARIABLE, low, high))

    @cached_property
    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        """The cdf and the survival function, in POINT."""
        cdf, sf = self._primitives.sides(self._function)
        if cdf is not None and sf is not None:
            return cdf, sf
        low, high = self.ends
        below = self._accumulated(low, POINT)
        if self.is_discrete:
            if high == sp.oo:
                return below, 1 - below
            return below, self._accumulated(POINT + 1, high)
        above = self._accumulated(POINT, high)
        # Each has a value only where the two quadratures agree.
        is_sound = sp.Abs(below + above - 1, evaluate=False) < _QUADRATURE_MISMATCH
        cdf, sf = (Guarded(1, sp.Piecewise((side, is_sound), evaluate=False), side) for side in (below, above))
        return cdf, sf

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self._sides[0], x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self._sides[1], x)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self._function, x)

    def __repr__(self) -> str:
        return f"{self.builder}({self._typed(self.expr)}, {self.x}, support={self.ends})"


@law
class FromPmf(FromPdf):
    """See `from_pmf`."""

    builder = "from_pmf"
    is_discrete = True

    def _formula_fault(self, values: Values) -> str | None:
        return mass_fault(self._function_at(values))


@law
class FromHazard(FromPdf):
    """See `from_hazard`."""

    builder = "from_hazard"

    def _formula_fault(self, values: Values) -> str | None:
        return hazard_fault(self._function_at(values))

    @cached_property
    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        low = self.ends[0]
        cumulative = self._primitives.between(self._function, low, self._primitives.x)
        if cumulative is None:
            hazard = stabilise(at_point(self._function, _INTEGRATION_VARIABLE))
            cumulative = sp.Integral(hazard, (_INTEGRATION_VARIABLE, low, POINT))
        if isinstance(cumulative, sp.Piecewise):
            cases = cumulative.args
        else:
            cases = [(cumulative, sp.true)]
        exponents = [(-stabilise(value), when) for value, when in cases]
        cdf = sp.Piecewise(*((-Expm1(exponent), when) for exponent, when in exponents))
        sf = sp.Piecewise(*((sp.exp(exponent), when) for exponent, when in exponents))
        return cdf, sf

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return at_point(self._function, x) * self._sf(x)


def _typed(kind: type[FromPdf], what: str, expr: Scalar, x: Key | None, support: Support) -> Law:
    ends = support_of(support)
    if kind is FromPmf and (ends[0].is_infinite or any(end.is_finite and end.is_integer is False for end in ends)):
        raise SymrelError(
            f"The support is {short_repr(support)}; it must run from a whole number to another, or to oo."
        )
    if isinstance(expr, sp.Expr):
        expr = as_fractions(expr)
    formula, variable = typed_formula(expr, x, what, may_be_constant=True)
    return kind(formula, variable, ends)


def _family(density: sp.Expr, x: Key | None, support: Support) -> Law | None:
    """For the density g(x) h(G(x)), with an unspecified cdf G: the law whose cdf is the integral of h up to G(x)."""
    calls = density.atoms(AppliedUndef)
    for baseline in calls:
        point, name = baseline.args[0], str(baseline.func)
        if len(baseline.args) != 1 or str(point) != str(x) or name.islower():
            continue
        slope = sp.Function(name.lower())(point)
        named = density.xreplace({baseline.diff(point): slope})
        if named.atoms(AppliedUndef) != {baseline, slope}:
            continue
        (u,) = fresh_names("u", 1, density.free_symbols)
        generator = sp.factor_terms(named / slope).xreplace({baseline: u})
        if generator.has(point):
            raise SymrelError(f"The density {short_repr(density)} must be {slope} times a function of {baseline}.")
        cdf = readable(from_pdf(generator, u, (0, 1))._cdf(u))
        if cdf.has(sp.Integral):
            raise SymrelError(f"The cdf of the family {short_repr(density)} does not close; give it to from_cdf.")
        return from_cdf(cdf.xreplace({u: baseline}), point, support)
    return None


@keeps_numerals
def from_pdf(expr: Scalar, x: Key | None = None, support: Support = (0, sp.oo)) -> Law:
    """The continuous law with a density of your own.

    The formula is checked with numbers: it must not be negative, and must integrate to 1. It is not normalised for you.
    Where the cdf has no closed form, it stays an integral.

    Parameters
    ----------
    expr
        The density on the support, as an expression or formula text. Its other symbols are the law's parameters. It
        may be that of a family over an unspecified cdf, as "a*g(x)*G(x)^(a - 1)" is.
    x
        The variable, as a symbol or its name.
    support
        The lower and the upper end, or a SymPy interval. They may hold parameters.

    Returns
    -------
    Law
        The law with that density.

    Examples
    --------
    >>> from_pdf("a * x^(a - 1)", "x", (0, 1)).cdf(0.5)
    2**(-a)
    """
    if isinstance(expr, str) and (names := names_in_density(expr)):
        expr = read_formula(expr, functions=names)
    if isinstance(expr, sp.Expr) and (family := _family(expr, x, support)):
        return family
    return _typed(FromPdf, "The density", expr, x, support)


@keeps_numerals
def from_hazard(expr: Scalar, x: Key | None = None, support: Support = (0, sp.oo)) -> Law:
    """The continuous law with a hazard, or failure rate, of your own.

    Its survival function is `exp(-H(x))`, where H is the integral of the hazard from the lower end. The formula is
    checked with numbers: it must not be negative, and H must be infinite at the upper end.

    Parameters
    ----------
    expr
        The hazard on the support, as an expression or formula text. Its other symbols are the law's parameters.
    x
        The variable, as a symbol or its name.
    support
        The lower and the upper end, or a SymPy interval. They may hold parameters.

    Returns
    -------
    Law
        The law with that hazard.

    Examples
    --------
    >>> from_hazard("a + b*x", "x").sf(2)
    exp(-2*a - 2*b)
    """
    return _typed(FromHazard, "The hazard", expr, x, support)


@keeps_numerals
def from_pmf(expr: Scalar, x: Key | None = None, support: Support = (0, sp.oo)) -> Law:
    """The discrete law with probabilities of your own.

    The formula is checked with numbers: it must not be negative, and must sum to 1.

    Parameters
    ----------
    expr
        The probability of the whole number x, as an expression or formula text. Its other symbols are the law's
        parameters.
    x
        The variable, as a symbol or its name.
    support
        The first and the last value, which are both included. The last may be infinite.

    Returns
    -------
    Law
        The law with those probabilities.

    Examples
    --------
    >>> from_pmf("x/10", "x", (1, 4)).mean
    3
    """
    return _typed(FromPmf, "The probability", expr, x, support)
