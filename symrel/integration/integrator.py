"""Symbolic expectations: cut the range into pieces, and offer each piece to the routes in turn."""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.domain import Domain, stand_in
from symrel.algebra.exponent import loosened
from symrel.algebra.names import fresh_names
from symrel.algebra.sign_cases import by_sign_cases
from symrel.algebra.special_functions import (
    GammaP,
    GammaQ,
    elementary,
    expconv,
    is_computable,
    may_be_elementary,
    readable,
)
from symrel.algebra.sums import integral_or_sum, safe_subs
from symrel.core.budget import Budget, Unfinished
from symrel.core.deadline import within
from symrel.core.limits import limits
from symrel.integration import divergence, general, routes, series
from symrel.integration.baseline import at_known_ends, over_unit_interval
from symrel.integration.equal_rates import by_cases_of_rates, by_laplace_transform
from symrel.integration.factors import ALONE, as_polynomial
from symrel.integration.integrand import Closed, Integrand, IntegrationContext, Route
from symrel.integration.kernels import is_beyond_routes
from symrel.integration.pieces import Cuts, as_piecewise, branched
from symrel.integration.routes import ROUTES as ROUTES
from symrel.program.diagram.polynomial import Monomial, Polynomial, accumulate, assemble
from symrel.program.instructions import POINT, Measure, at_point, substituted
from symrel.program.sources.source import Step, equation

#: Of the time for SymPy's integration, to find an elementary form of what a route has closed.
_SHARE_FOR_ELEMENTARY = 0.5
#: Each condition on the parameters alone doubles the cases.
_MOST_CONDITIONS = 6
#: A derivation shows so many different steps, from among so many first ones.
_MOST_STEPS_SHOWN, _MOST_STEPS_MADE = 4, 12
#: A polynomial that no route closes is offered to them term by term, if it has no more.
_MOST_TERMS_APART = 200
#: With more terms than this, one integral of them all is easier to read than some closed forms beside an integral.
_FEW_TERMS = 7


class Integrator:
    """The integrals of one formula. They share one allowance of time for SymPy's `integrate`, which is the last route.

    An integral that no route closes stays an `Integral`, and a sum stays a `Sum`.

    Parameters
    ----------
    domain
        The conditions on the symbols. They give the routes each symbol's sign.
    symbols
        The parameters of the formula.
    laws
        The laws in the integrals. Their survival functions are known to be 1 and 0 at the ends of their supports.
    patient
        Whether SymPy's `integrate` is tried where no other route closes an integral.
    meanings
        Expressions that are put in for symbols in every result.
    seconds
        The most that SymPy's `integrate` may take, if that is less than `limits.integration_seconds`.
    is_plain
        Whether to drop a route's result if it has a function that generated code lacks.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> polynomial, factors = as_polynomial(x * sp.exp(-2 * x), x)
    >>> Integrator(Domain(), []).integral(polynomial, factors, sp.S.Zero, sp.oo)
    1/4
    """

    def __init__(
        self,
        domain: Domain,
        symbols: Iterable[sp.Symbol],
        laws: Iterable[Measure] = (),
        patient: bool = True,
        meanings: Mapping[sp.Symbol, sp.Expr] | None = None,
        seconds: float = math.inf,
        is_plain: bool = False,
    ) -> None:
        self._meanings = dict(meanings or {})
        self.setting = IntegrationContext(domain, domain.stand_ins(symbols), tuple(dict.fromkeys(laws)))
        self._sympy_seconds = min(limits.integration_seconds, seconds) if patient else 0.0
        self._is_plain = is_plain
        self._routes_timed_out = False
        self._steps: list[Callable[[], Step]] = []
        (self._name,) = fresh_names("x", 1, sp.Tuple(*self.setting.stand_ins, *self._meanings.values()).free_symbols)
        #: The variable of integration, by whether it is positive.
        self._variables = {True: stand_in(POINT, "positive"), False: stand_in(POINT, "real")}
        continuous = [law for law in self.setting.laws if not law.is_discrete]
        for law, x in itertools.product(continuous, self._variables.values()):
            own = substituted(law, self.setting.stand_ins)
            # A Piecewise law is resolved later; its ends are then found by substitution.
            sf = at_point(elementary(own.sf), x)
            self.setting.ends.update({(sf, own.low): sp.S.One, (sf, own.high): sp.S.Zero})

    def steps(self) -> list[Step]:
        """How the integrals so far were closed: the first few, each once."""
        distinct = dict.fromkeys(step() for step in self._steps[:_MOST_STEPS_MADE])
        presented = [Step(step.title, tuple(map(self._presented, step.equations)), step.note) for step in distinct]
        return list(dict.fromkeys(presented))[:_MOST_STEPS_SHOWN]

    def _presented(self, expr: sp.Basic) -> sp.Basic:
        """An equation in the caller's symbols."""
        names = {dummy: sp.Symbol(dummy.name) for dummy in expr.atoms(sp.Dummy)}
        names |= self._meanings | self._originals() | dict.fromkeys(self._variables.values(), self._name)
        return expr.func(*(readable(side).xreplace(names) for side in expr.args), evaluate=False)

    def mean(self, polynomial: Polynomial, factors: Sequence[sp.Expr], law: Measure) -> sp.Expr:
        """The expectation under `law` of a polynomial in functions of POINT."""
        if law.is_fixed:
            return self._finished(assemble(polynomial, [readable(self._signed(f, law.low)) for f in factors]))
        constant = polynomial.get((), sp.S.Zero)
        rest = {term: c for term, c in polynomial.items() if term}
        if law.is_discrete:
            return _total([constant, self._under_discrete(rest, factors, law)])
        return _total([constant, self._over(rest, factors, law.low, law.high, law.pdf, law.sf)])

    def integral(
        self,
        polynomial: Polynomial,
        factors: Sequence[sp.Expr],
        low: sp.Expr,
        high: sp.Expr,
        weight: sp.Expr = sp.S.One,
    ) -> sp.Expr:
        """The integral against dx of a weight times a polynomial in functions of POINT. Neither is ever negative."""
        return self._over(polynomial, factors, low, high, weight, None)

    def in_sign_cases(
        self,
        otherwise: sp.Expr,
        polynomial: Polynomial,
        factors: Sequence[sp.Expr],
        low: sp.Expr,
        high: sp.Expr,
        weight: sp.Expr = sp.S.One,
    ) -> sp.Expr:
        """An `integral` that stayed open, by the routes again: for positive parameters, and for those that are 0."""

        def attempt(domain: Domain, zeros: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
            laws = substituted(self.setting.laws, zeros)
            narrower = Integrator(domain, self.setting.stand_ins.keys() - zeros, laws, False, self._meanings)
            *given, start, stop = (safe_subs(part, zeros) for part in (*factors, low, high))
            terms = {term: c.xreplace(zeros) for term, c in polynomial.items()}
            closed = narrower.integral(terms, given, start, stop, weight)
            if closed.has(sp.Integral, sp.nan, sp.zoo):
                return None
            self._steps += narrower._steps
            return closed

        symbols = sp.Tuple(*factors).free_symbols & self.setting.stand_ins.keys()
        return by_sign_cases(attempt, self.setting.domain, symbols, otherwise).xreplace(self._meanings)

    def series(
        self,
        polynomial: Polynomial,
        factors: Sequence[sp.Expr],
        low: sp.Expr,
        high: sp.Expr,
        weight: sp.Expr = sp.S.One,
    ) -> sp.Expr:
        """The same as a sum over the whole numbers from low to high."""
        low, high = (end.xreplace(self.setting.stand_ins) for end in (low, high))
        if low.is_nonnegative:
            x = stand_in(POINT, "integer", "nonnegative")
        else:
            x = stand_in(POINT, "integer")
        *functions, mass = (self._signed(function, x) for function in (*factors, weight))
        value = series.total(polynomial, functions, mass, x, low, high)
        if value.has(sp.Sum):
            return self._finished(readable(value).xreplace({x: self._name}))
        shown = equation(sp.Sum(assemble(polynomial, functions) * mass, (x, low, high)), value)
        self._steps.append(lambda: Step("Summation", (shown,), "Each term is geometric, exponential or binomial."))
        return self._finished(elementary(value).xreplace({x: self._name}))

    def _signed(self, function: sp.Expr, x: sp.Expr) -> sp.Expr:
        """A function of POINT, at x, in the stand-ins."""
        return elementary(at_point(function, x).xreplace(self.setting.stand_ins))

    def _discrete_law_with(self, sf: sp.Expr) -> Measure | None:
        for law in self.setting.laws:
            if law.is_discrete and law.sf_at(POINT) == sf:
                return law
        return None

    def _under_discrete(self, polynomial: Polynomial, factors: Sequence[sp.Expr], law: Measure) -> sp.Expr:
        if not polynomial:
            return sp.S.Zero
        value = self.series(polynomial, factors, law.low, law.high, law.pdf)
        if not value.has(sp.Sum) or len(polynomial) > 1:
            return value
        ((term, coefficient),) = polynomial.items()
        strength = self._discrete_law_with(assemble({term: sp.S.One}, factors))
        if strength is None:
            return value
        # One discrete strength Y exceeds X unless X > Y - 1, so the sum may also run over Y.
        fails = [law.sf_at(sp.ceiling(POINT) - 1)]
        if strength.is_fixed:
            swapped = self.mean(ALONE, fails, strength)
        else:
            swapped = self.series(ALONE, fails, strength.low, strength.high, strength.pdf)
        if swapped.has(sp.Sum):
            return value
        return coefficient * (1 - swapped)

    def mean_of(self, function: sp.Expr, variables: Sequence[tuple[sp.Symbol, Measure]]) -> sp.Expr:
        """The expectation of any function of independent variables, one variable at a time."""
        for variable, law in variables:
            is_positive = law.low.is_nonnegative and not law.is_discrete
            self.setting.stand_ins[variable] = stand_in(variable, "positive" if is_positive else "real")
        meanings, self._meanings = self._meanings, {}  # the later integrals need the plain symbols too
        for variable, law in variables[::-1]:
            polynomial, plain = as_polynomial(function, variable)
            others = {other for other, _ in variables} - {variable}
            self._name = variable
            if others & sp.Tuple(*polynomial.values(), *plain).free_symbols:
                # The other variables' factors stay whole, outside the integrals.
                function = sp.Add(*(c * self.mean({term: sp.S.One}, plain, law) for term, c in polynomial.items()))
            else:
                function = self.mean(polynomial, plain, law)
        self._meanings = meanings
        return function.xreplace(meanings)

    def _over(
        self,
        polynomial: Polynomial,
        factors: Sequence[sp.Expr],
        low: sp.Expr,
        high: sp.Expr,
        density: sp.Expr,
        sf: sp.Expr | None,
    ) -> sp.Expr:
        if not polynomial:
            return sp.S.Zero
        inside, ends = self.setting.stand_ins, (low, high)
        low, high = low.xreplace(inside), high.xreplace(inside)
        used = {variable for term in polynomial for variable, _ in term}
        given = [factor if i in used else sp.S.One for i, factor in enumerate(factors)]
        given += [density, sp.S.One if sf is None else sf]

        def with_formulas(chosen: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
            *new_factors, new_density, new_sf = (function.xreplace(chosen) for function in given)
            return self._over(polynomial, new_factors, *ends, new_density, None if sf is None else new_sf)

        by_rates = by_cases_of_rates(given, with_formulas, self.setting.domain, self._meanings)
        if by_rates is not None:
            return by_rates
        real = self._variables[False]
        functions = [branched(at_point(elementary(function).xreplace(inside), real), real) for function in given]
        polynomial = {term: c if c.is_Rational else c.xreplace(inside) for term, c in polynomial.items()}
        return self._finished(self._by_cases(polynomial, functions, low, high, sf is not None))

    def _by_cases(
        self, polynomial: Polynomial, functions: list[sp.Expr], low: sp.Expr, high: sp.Expr, has_sf: bool
    ) -> sp.Expr:
        """Split by each condition on the parameters, and then by each order of the points where a formula changes.

        `functions` are the factors, the density and the survival function.
        """
        real, whole = self._variables[False], sp.Tuple(*functions)
        on_parameters = [r for r in whole.atoms(sp.Rel) if not r.has(real) and r.free_symbols <= whole.free_symbols]
        if 0 < len(on_parameters) <= _MOST_CONDITIONS:
            relation = min(on_parameters, key=sp.default_sort_key)

            def given(truth: sp.Basic) -> sp.Expr:
                return self._by_cases(polynomial, [f.xreplace({relation: truth}) for f in functions], low, high, has_sf)

            return sp.Piecewise((given(sp.true), relation), (given(sp.false), True))
        cuts = Cuts(functions, real, self.setting)
        has_inner_cases = any(inner.function.has(sp.Piecewise) for inner in whole.atoms(sp.Integral))
        cases = None if has_inner_cases else cuts.cases(low, high)
        if cases is None:
            density = functions[-2]
            return integral_or_sum(assemble(polynomial, functions) * density, real, low, high)
        branches = []
        for case in cases:
            parts = []
            for piece, (start, stop) in enumerate(itertools.pairwise(case.points)):
                x = self._variables[bool(start.is_nonnegative)]
                *factors, density, sf = (f.xreplace({real: x}) for f in cuts.resolved(functions, case, piece))
                if not has_sf:
                    sf = None
                integrand = Integrand(x, start, stop, tuple(factors), density, sf, self.setting, case.condition)
                parts.append(self._piece(integrand, polynomial))
            branches.append((_total(parts), case.condition))
        return as_piecewise(branches)

    def _originals(self) -> dict[sp.Symbol, sp.Expr]:
        return {dummy: self._meanings.get(symbol, symbol) for symbol, dummy in self.setting.stand_ins.items()}

    def _finished(self, value: sp.Expr) -> sp.Expr:
        """A result in the caller's symbols."""
        if value.has(GammaP, GammaQ):
            value = readable(value)
        value = loosened(at_known_ends(value, self.setting))
        originals = self._originals()
        compound = [dummy for dummy, original in originals.items() if not original.is_Symbol]
        if compound:  # as (1 - b) a + b a is a
            sums = (total for total in value.atoms(sp.Add) if total.has(*compound) and total.is_polynomial())
            joined = {total: total.xreplace(originals) for total in sums}
            value = value.xreplace({old: min(new, sp.factor(new), key=sp.count_ops) for old, new in joined.items()})
        return value.xreplace(self._meanings | originals | dict.fromkeys(self._variables.values(), self._name))

    def _piece(self, integrand: Integrand, polynomial: Polynomial) -> sp.Expr:
        """The integral over one piece of the range: whole if a route closes it, and otherwise term by term."""
        polynomial = _with_constants_multiplied_in(polynomial, integrand)
        in_baseline = over_unit_interval(integrand, self._variables[True])
        if in_baseline is not None and in_baseline.low == in_baseline.high:
            return sp.S.Zero
        is_unbounded = integrand.sf is None and (integrand.low.is_infinite or integrand.high.is_infinite)
        if is_unbounded and () in polynomial and len(polynomial) > 1:
            # As in 1 less a joint cdf: the constant has no finite integral, though the whole may have one.
            return self._piece(replace(integrand, factors=(assemble(polynomial, integrand.factors),)), ALONE)
        if () in polynomial:
            total = self._mass(in_baseline or integrand) * polynomial[()]
        else:
            total = sp.S.Zero
        polynomial = {term: c for term, c in polynomial.items() if term}
        if not polynomial or integrand.density == 0:
            return total
        closed = self._closed(*integrand.restricted(polynomial))
        if closed is not None:
            return _total([total, closed])
        if in_baseline is not None:
            note = "Take the baseline cdf for the variable, which then runs from 0 to 1."
            self._steps.append(lambda: Step("Any baseline", (), note))
            return _total([total, self._piece(in_baseline, polynomial)])
        left = dict(polynomial)
        # Against dx, terms taken apart might be infinite with opposite signs.
        if integrand.sf is not None and len(integrand.factors) > 1 and 1 < len(polynomial) <= _MOST_TERMS_APART:
            apart = self._terms_apart(integrand, polynomial)
            total += sp.Add(*apart.values())
            left = {term: c for term, c in polynomial.items() if term not in apart}
        if not left:
            return total
        return total + self._last_resort(*integrand.restricted(left))

    def _terms_apart(self, integrand: Integrand, polynomial: Polynomial) -> dict[Monomial, sp.Expr]:
        """The terms that close alone. None is taken from a long polynomial that is sure to leave an integral."""
        values = {}
        is_long = len(polynomial) > _FEW_TERMS and not sp.Tuple(*integrand.factors).atoms(AppliedUndef)
        for term in sorted(polynomial, key=len, reverse=True) if is_long else polynomial:
            closed = self._closed(*integrand.restricted({term: polynomial[term]}))
            if closed is not None:
                values[term] = closed
            elif is_long and general.is_hopeless(integrand, term):
                return {}
        return values

    def _mass(self, integrand: Integrand) -> sp.Expr:
        """The integral of the density alone."""
        if integrand.sf is None and integrand.density == 1:
            return integrand.high - integrand.low
        if integrand.sf is None:
            return self._piece(replace(integrand, factors=(integrand.density,), density=sp.S.One), ALONE)
        above, beyond = (integrand.at(integrand.sf, point) for point in (integrand.low, integrand.high))
        if above is None or beyond is None:
            return integrand.shown(sp.S.One)
        return above - beyond

    def _closed(self, integrand: Integrand, polynomial: Polynomial) -> sp.Expr | None:
        """The value by symrel's own routes, if one of them closes the integral."""
        functions = sp.Tuple(*integrand.factors, integrand.density)
        if functions.has(sp.Integral):
            return None
        if functions.has(expconv):
            closed = by_laplace_transform(integrand, polynomial)
            return None if closed is None else self._recorded(closed)
        closed = routes.early(integrand, polynomial)
        if closed is None:
            closed = self._by_substitution(routes.later, integrand, polynomial)
        if closed is None:
            return None
        if may_be_elementary(closed.value):
            plainer = self._by_sympy(integrand, polynomial, _SHARE_FOR_ELEMENTARY * limits.integration_seconds)
            if plainer and not plainer.value.has(sp.hyper):
                closed = plainer
        if self._is_plain and not is_computable(closed.value):
            return None
        return self._recorded(closed)

    def _by_substitution(self, route: Route, integrand: Integrand, polynomial: Polynomial) -> Closed | None:
        """The routes count their steps. The time limit is for SymPy, which can hang in any product or power."""
        richest = [integrand.factors[i] for i, _ in max(polynomial, key=len)]
        if self._routes_timed_out or is_beyond_routes([*richest, integrand.density], integrand.x):
            return None
        search = functools.partial(route, integrand, polynomial)
        try:
            return within(limits.route_seconds, lambda: Budget("route steps", limits.route_steps).run(search))
        except Unfinished:
            self._routes_timed_out = True
            return None

    def _recorded(self, closed: Closed) -> sp.Expr:
        """The value. Its step is kept for the derivation."""
        self._steps.append(closed.step)
        return closed.value

    def _by_sympy(self, integrand: Integrand, polynomial: Polynomial, most: float = math.inf) -> Closed | None:
        if sp.Tuple(*integrand.factors, integrand.density).has(expconv):
            return None
        started, seconds = time.thread_time(), min(self._sympy_seconds, most)
        closed = divergence.integrate(integrand, polynomial, seconds)
        if closed is None:
            closed = general.integrate(integrand, polynomial, seconds)
        self._sympy_seconds -= time.thread_time() - started
        return closed

    def _last_resort(self, integrand: Integrand, polynomial: Polynomial) -> sp.Expr:
        """SymPy's value, or Fox-Wright functions, or else the integral left unevaluated."""
        closed = self._by_sympy(integrand, polynomial)
        if closed is None and not self._is_plain and not sp.Tuple(*integrand.factors).has(sp.Integral):
            closed = self._by_substitution(routes.last, integrand, polynomial)
        if closed is not None:
            return self._recorded(closed)
        if sp.Tuple(*integrand.factors, integrand.density).atoms(AppliedUndef):
            # The papers state general results in one integral for each monomial.
            return sp.Add(
                *(c * integrand.shown(assemble({t: sp.S.One}, integrand.factors)) for t, c in polynomial.items())
            )
        return integrand.shown(assemble(polynomial, integrand.factors))


def _with_constants_multiplied_in(polynomial: Polynomial, integrand: Integrand) -> Polynomial:
    """The polynomial with the factors that are constant on this piece moved into its coefficients."""
    constants = {i: factor for i, factor in enumerate(integrand.factors) if not factor.has(integrand.x)}
    if not constants:
        return polynomial
    result: Polynomial = {}
    for term, c in polynomial.items():
        c *= sp.Mul(*(constants[i] ** power for i, power in term if i in constants))
        accumulate(result, tuple(pair for pair in term if pair[0] not in constants), c)
    return result


def _total(parts: Sequence[sp.Expr]) -> sp.Expr:
    """Adding even 0 to a long sum makes SymPy sort it all again."""
    return sp.Add(*(part for part in parts if part != 0))
