"""What a route is given, and what it gives back."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.prose import prose
from symrel.algebra.sums import integral_or_sum
from symrel.algebra.tidy.radicals import high_root
from symrel.core.deadline import OutOfTime, within
from symrel.core.limits import limits
from symrel.program.diagram.polynomial import Polynomial
from symrel.program.instructions import Measure
from symrel.program.sources.source import Step

#: What a hypergeometric function counts for in the length of a result.
_SERIES_LENGTH = 30
#: SymPy is not asked for a higher root of a number.
_HIGHEST_ROOT = 12


@functools.lru_cache(maxsize=256)
def _positive(symbol: sp.Symbol) -> sp.Dummy:
    return sp.Dummy(symbol.name, positive=True)


@dataclass(frozen=True)
class IntegrationContext:
    """What all the integrals of one formula share. Routes see stand-ins, which carry each symbol's sign."""

    domain: Domain
    stand_ins: dict[sp.Symbol, sp.Dummy]
    #: The laws involved, in the caller's symbols.
    laws: tuple[Measure, ...] = ()
    #: Values that are known though substitution may not find them: (function, point) to value.
    ends: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = field(default_factory=dict)

    def restore(self, expr: sp.Basic) -> sp.Basic:
        """The expression in the caller's symbols."""
        return expr.xreplace({dummy: symbol for symbol, dummy in self.stand_ins.items()})


#: The name under which a user's route, written for release a761e50, imports it.
Setting = IntegrationContext


@dataclass(frozen=True)
class Integrand:
    """A polynomial in `factors`, times `density`, over low < x < high, where each is one smooth formula.

    `sf` is the survival function of the density, or None when the integral is against dx.
    """

    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    factors: tuple[sp.Expr, ...]
    density: sp.Expr
    sf: sp.Expr | None
    setting: IntegrationContext = field(compare=False)
    #: The order of the parameters under which this range arises.
    case: sp.Basic = sp.true

    def at(self, function: sp.Expr, point: sp.Expr, may_be_infinite: bool = False) -> sp.Expr | None:
        """The function's limit at an end of the range, or None if it is not found."""
        known = self.setting.ends
        if (function, point) in known:
            return known[function, point]
        if (1 - function, point) in known:
            return 1 - known[1 - function, point]
        try:
            result = function.xreplace({self.x: point})
        except (TypeError, ValueError):  # a condition has a pole there
            return None
        if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            side = "+" if point == self.low else "-"
            try:
                result = within(limits.limit_seconds, lambda: sp.limit(function, self.x, point, side))
            except (OutOfTime, NotImplementedError, TypeError, ValueError):
                return None
        if may_be_infinite and result in (sp.oo, -sp.oo):
            return result
        if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds):
            return None
        return result

    def _inequalities(self) -> list[sp.Rel]:
        """The weak inequalities that the case states."""
        return [relation for relation in sp.And.make_args(self.case) if isinstance(relation, sp.Le | sp.Ge)]

    def starts_above(self, pole: sp.Expr) -> bool:
        """Whether a point that is not inside the range is certain to lie at or below its start."""
        gaps = [relation.gts - relation.lts for relation in self._inequalities()]
        return self.high == sp.oo or any((self.low - pole - gap).is_nonnegative for gap in (0, *gaps))

    def signed(self) -> tuple[Integrand, dict[sp.Symbol, sp.Symbol]]:
        """With positive stand-ins for x and the ends, if the case puts the range above 0; and the way back."""
        lower_bounds = [relation.lts for relation in self._inequalities() if relation.gts == self.low]
        is_above_zero = any(bound.is_nonnegative for bound in (self.low, *lower_bounds))
        unsigned = [part for part in (self.x, self.low, self.high) if part.is_Symbol and not part.is_positive]
        if not (is_above_zero and unsigned):
            return self, {}
        new = {symbol: _positive(symbol) for symbol in unsigned}
        stand_ins = {symbol: dummy.xreplace(new) for symbol, dummy in self.setting.stand_ins.items()}
        ends = {(f.xreplace(new), point.xreplace(new)): value for (f, point), value in self.setting.ends.items()}
        x, low, high, density, case, *factors = (
            part.xreplace(new) for part in (self.x, self.low, self.high, self.density, self.case, *self.factors)
        )
        sf = None if self.sf is None else self.sf.xreplace(new)
        setting = replace(self.setting, stand_ins=stand_ins, ends=ends)
        signed = Integrand(x, low, high, tuple(factors), density, sf, setting, case)
        return signed, {dummy: symbol for symbol, dummy in new.items()}

    def shown(self, function: sp.Expr) -> sp.Integral:
        """The integral of a function against the density, left unevaluated."""
        return integral_or_sum(function * self.density, self.x, self.low, self.high)

    def restricted(self, polynomial: Polynomial) -> tuple[Integrand, Polynomial]:
        """The same problem without the factors that the polynomial does not use."""
        used = sorted({variable for term in polynomial for variable, _ in term})
        if len(used) == len(self.factors):
            return self, polynomial
        number = dict(zip(used, itertools.count()))
        renamed = {tuple((number[v], power) for v, power in term): c for term, c in polynomial.items()}
        return replace(self, factors=tuple(self.factors[i] for i in used)), renamed


@dataclass(frozen=True)
class Closed:
    """An integral's value, and a function that explains how it was found."""

    value: sp.Expr
    step: Callable[[], Step]
    #: Whether the route has proved that the integral is infinite, which quadrature cannot confirm in bounded time.
    diverges: bool = False

    @property
    def length(self) -> int:
        """Of two closed forms of one integral, the shorter is kept."""
        return sp.count_ops(self.value) + _SERIES_LENGTH * len(self.value.atoms(sp.hyper))


#: A route recognises its kind of integrand or returns None. The polynomial has no constant term.
Route = Callable[[Integrand, Polynomial], Closed | None]


def preceded_by(title: str, note: str, equations: Sequence[sp.Eq], later: Step) -> Step:
    """The step of a route, after a transformation that led to it."""
    title = f"{title}, then: {later.title[0].lower()}{later.title[1:]}"
    return Step(title, (*equations, *later.equations), prose("{} {}", note, later.note))


def beta_as_gammas(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """B(a, b), by DLMF 5.12.1."""
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)


def has_known_sign(value: sp.Expr) -> bool:
    """Whether the value is known to be positive, or known to be negative."""
    return bool(value.is_positive or value.is_negative)


def linear_part(integrand: Integrand, polynomial: Polynomial) -> sp.Expr | None:
    """The polynomial as a function of x, if it is of degree 1."""
    if any(len(term) != 1 or term[0][1] != 1 for term in polynomial):
        return None
    return sp.Add(*(c * integrand.factors[term[0][0]] for term, c in polynomial.items()))


def combination(function: sp.Expr, atoms: Iterable[sp.Expr], x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """Weights, free of x, that write the function as a sum of the atoms and of 1."""
    dummies = {atom: sp.Dummy() for atom in sorted(atoms, key=sp.default_sort_key)}
    hidden = function.xreplace(dummies)
    weights = {atom: hidden.diff(dummy) for atom, dummy in dummies.items()}
    if not dummies or hidden.has(x) or any(weight.has(*dummies.values()) for weight in weights.values()):
        return None
    return weights | {sp.S.One: hidden.xreplace(dict.fromkeys(dummies.values(), sp.S.Zero))}


def is_positive(value: sp.Expr) -> bool:
    """Whether the value is positive, if no parameter of unknown sign is zero."""
    unknown = [s for s in value.free_symbols if s.is_real and s.is_nonnegative is None and s.is_nonpositive is None]
    value = value.xreplace({symbol: sp.Dummy(real=True, nonzero=True) for symbol in unknown})
    if value.has(sp.Add):
        # SymPy does not see that exp(a) - 1 has the sign of a. It does once exp(a) is 1 + gap, or its reciprocal.
        calls = [call for call in value.atoms(sp.exp) if call.args[0].is_nonzero]
        gaps = {call: sp.Dummy(positive=True) for call in calls if call.args[0].is_positive is not None}
        value = value.xreplace({call: (1 + gap) ** sp.sign(call.args[0]) for call, gap in gaps.items()})
    return bool(value.is_positive or (value.is_positive is None and sp.factor(value).is_positive))


def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The power of a positive product, factor by factor. SymPy would take minutes over a high root of a number."""
    if base.free_symbols:
        number, rest = base.as_independent(*base.free_symbols, as_Add=False)
    else:
        number, rest = (base, sp.S.One)
    if exponent.is_Rational and exponent.q > _HIGHEST_ROOT:
        of_number = high_root(number, exponent)
    else:
        of_number = number**exponent
    if rest.is_Atom:
        return of_number * rest**exponent
    return of_number * sp.powdenest(sp.expand_power_base(rest**exponent))
