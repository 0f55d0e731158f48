"""A general formula less a claim, as expressions in sums alone: with no integral, and no cases of the parameters."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import constant_dummy, ordered
from symrel.algebra.safe import safe_apply
from symrel.algebra.signs import KnownSigns
from symrel.algebra.summation.conditions import Facts, is_integer_valued
from symrel.algebra.summation.polynomials import Unsupported
from symrel.algebra.summation.ranges import map_with_facts, outer_range
from symrel.algebra.sums import integral_or_sum, safe_subs
from symrel.algebra.tidy.normal_form import normal_form
from symrel.program.sources.source import Integrated, Source
from symrel.verification.proofs.closing import close_integrals
from symrel.verification.proofs.polynomial_sums import with_polynomials_as_sums
from symrel.verification.proofs.regions import Region, regions

_Values = sp.Function("values")


class _Integrands:
    """Takes the integrals of a claim outside it, to stand against the densities of the formula's own.

    Any choice of a density is right, if no product uses one twice: the integrand is divided by it.
    """

    def __init__(self, formula: Integrated) -> None:
        self.variables = formula.variables
        #: Against dx, no term may be without its integral.
        self.is_weighted = all(density != 1 for _, density, *_ in formula.variables)

    def _of_integral(self, integral: sp.Integral, taken: frozenset[sp.Symbol]) -> tuple[sp.Expr, frozenset[sp.Symbol]]:
        *inner, (old, *ends) = integral.limits
        if inner:
            function = sp.Integral(integral.function, *inner)
        else:
            function = integral.function

        def mismatches(variable: tuple[sp.Expr, ...]) -> int:
            """How many of the density's functions and parameters the integrand lacks."""
            x, density, *_ = variable
            marks = {call.func for call in density.atoms(sp.core.function.AppliedUndef)} | density.free_symbols - {x}
            return sum(not function.has(mark) for mark in marks)

        fitting = [variable for variable in self.variables if list(variable[2:]) == ends and variable[0] not in taken]
        if not fitting:
            raise Unsupported("an integral that is not over a stress")
        x, density, *_ = min(fitting, key=mismatches)
        hidden = sp.Dummy()
        integrand, used = self.of(function.subs(old, hidden), taken | {x}, is_inside=True)
        return integrand.subs(hidden, x) / density, used | {x}

    def of(
        self, expr: sp.Expr, taken: frozenset[sp.Symbol] = frozenset(), is_inside: bool = False
    ) -> tuple[sp.Expr, frozenset[sp.Symbol]]:
        """The integrand, and the variables that it uses."""
        if isinstance(expr, sp.Integral):
            return self._of_integral(expr, taken)
        if not expr.has(sp.Integral):
            if not (self.is_weighted or is_inside or expr == 0):
                raise Unsupported("a term outside the integral")
            return expr, frozenset()
        if expr.is_Mul:
            factors, used = list[sp.Expr](), frozenset[sp.Symbol]()
            for factor in expr.args:
                if factor.has(sp.Integral):
                    factor, more = self.of(factor, taken | used, is_inside)
                    used |= more
                factors.append(factor)
            return sp.Mul(*factors), used
        if isinstance(expr, sp.Sum):
            term, index, first, last = outer_range(expr)
            if last.is_infinite or sp.Tuple(first, last).has(sp.Integral):
                raise Unsupported("a series of integrals")
            integrand, used = self.of(term, taken, is_inside)
            return integral_or_sum(integrand, index, first, last, is_sum=True), used
        if expr.is_Add:
            parts, uses = zip(*(self.of(term, taken, is_inside) for term in expr.args), strict=True)
            return sp.Add(*parts), frozenset().union(*uses)
        if not isinstance(expr, sp.Piecewise) or any(when.has(sp.Integral) for _, when in expr.args):
            raise Unsupported("a function of an integral")
        parts, uses = zip(*(self.of(value, taken, is_inside) for value, _ in expr.args), strict=True)
        conditions = [when for _, when in expr.args]
        return sp.Piecewise(*zip(parts, conditions, strict=True)), frozenset().union(*uses)


def _with_limits_as_cases(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> sp.Expr:
    """An integral up to the least of some parameters, as one for each case."""

    def cases(integral: sp.Integral) -> sp.Expr:
        choices = sp.Tuple(*integral.limits).atoms(sp.Min, sp.Max)
        choice = next((each for each in sp.ordered(choices) if each.free_symbols <= set(symbols)), None)
        if choice is None:
            return integral
        branches = []
        for end in choice.args:
            gaps = [rival - end if isinstance(choice, sp.Min) else end - rival for rival in choice.args]
            branches.append((cases(integral.xreplace({choice: end})), sp.And(*(gap >= 0 for gap in gaps))))
        return sp.Piecewise(*branches[:-1], (branches[-1][0], True))

    return expr.replace(lambda node: isinstance(node, sp.Integral), cases)


def _regions_of(expr: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> Iterator[tuple[Region, sp.Expr | None]]:
    """Each region that conditions on the parameters alone mark off, with the form there.

    That is None on a boundary that the cases leave out, as those for a < b and a > b do.
    """
    conditions = sp.Tuple(*(when for cases in expr.atoms(sp.Piecewise) for _, when in cases.args))
    relations = sorted((r for r in conditions.atoms(sp.Rel) if r.free_symbols <= set(symbols)), key=sp.default_sort_key)
    if not relations:
        return
    marks = _Values(*(sp.Piecewise((1, relation), (0, True)) for relation in relations), *symbols)
    for region in regions(marks, domain, symbols):
        truths, values = region.expr.args[: len(relations)], region.expr.args[len(relations) :]
        settled = {
            relation: sp.S(bool(truth)) for relation, truth in zip(relations, truths, strict=True) if truth in (0, 1)
        }
        form = expr.xreplace(settled)
        if form is sp.nan and region.is_thin(domain, symbols):
            yield region, None
        else:
            yield region, safe_subs(form, dict(zip(symbols, values, strict=True)))


def _by_cases(expr: sp.Expr, domain: Domain, symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Its forms on those regions."""
    expr = _with_limits_as_cases(expr, symbols)
    forms = [form for _, form in _regions_of(expr, domain, symbols) if form is not None]
    return list(dict.fromkeys(forms or [expr]))


def _parameters(expr: sp.Expr, facts: Facts) -> list[sp.Symbol]:
    return [symbol for symbol in ordered(expr.free_symbols) if symbol not in facts.variables]


def boundaries_left_out(claim: sp.Expr, domain: Domain, facts: Facts) -> list[tuple[sp.Eq, ...]]:
    """The equations of each boundary for which the claim has no case. Its differences leave those out."""
    if all(cases.args[-1].cond == sp.true for cases in claim.atoms(sp.Piecewise)):
        return []
    return [region.equations for region, form in _regions_of(claim, domain, _parameters(claim, facts)) if form is None]


def _as_sum(beta: sp.Expr, facts: Facts) -> sp.Expr:
    """An incomplete beta function of whole shapes is the integral of a polynomial."""
    a, b, low, high = beta.args
    if not all(is_integer_valued(shape, facts.variables) and facts.imply(shape - 1) for shape in (a, b)) or low != 0:
        return beta
    j = sp.Dummy("j", integer=True)
    total = sp.Sum((-1) ** j * sp.binomial(b - 1, j) * high ** (a + j) / (a + j), (j, 0, b - 1))
    if isinstance(beta, sp.betainc):
        return total
    return total / safe_apply(sp.beta, a, b)


def _as_beta(integral: sp.Integral) -> sp.Expr:
    """Euler's integral of x^A (1 - x)^B from 0, as an incomplete beta function (DLMF 8.17.1)."""
    (x, *ends), *others = integral.limits
    constant, rest = integral.function.as_independent(x, as_Add=False)
    powers = rest.as_powers_dict()
    if others or ends[:1] != [0] or not powers.keys() <= {x, 1 - x} or sp.Tuple(*powers.values()).has(x):
        return integral
    shapes = powers[x] + 1, powers[1 - x] + 1
    return constant * sp.betainc(*shapes, *ends, evaluate=False)


def _with_betas(claim: sp.Expr, domain: Domain, facts: Facts) -> sp.Expr:
    """Where they are sure to converge."""
    signs = domain.stand_ins(claim.free_symbols)

    def is_positive(shape: sp.Expr, known: Facts) -> bool:
        integer_part, rest = shape.as_independent(*(shape.free_symbols - known.variables), as_Add=True)
        if rest == 0:
            return known.imply(integer_part - 1)
        return known.imply(integer_part) and bool(rest.xreplace(signs).is_positive)

    def named(part: sp.Basic, known: Facts) -> sp.Expr:
        if not isinstance(part, sp.Integral):
            return part
        as_beta = _as_beta(part)
        if as_beta is part:
            return part
        constant, beta = as_beta.as_independent(sp.betainc, as_Add=False)
        *shapes, _, high = beta.args
        if not all(is_positive(shape, known) for shape in shapes):
            return part
        if high == 1:
            return constant * safe_apply(sp.beta, *shapes)
        return constant * _as_sum(beta, known)

    if not claim.has(sp.Integral):
        return claim
    return map_with_facts(claim, facts, named)


def _in_one_spelling(expr: sp.Expr, domain: Domain, facts: Facts) -> sp.Expr:
    """Indexes are named by how many sums they enclose, and powers are split into those of positive factors."""
    signs = domain.stand_ins(expr.free_symbols)

    def height(part: sp.Basic) -> int:
        return max((height(arg) for arg in part.args), default=0) + len(getattr(part, "limits", ()))

    def respelt(part: sp.Basic, known: Facts) -> sp.Expr:
        if isinstance(part, sp.Sum | sp.Product):
            term, index, first, last = outer_range(part)
            new = sp.Symbol(f"index {height(part)}", integer=True)
            return part.func(term.xreplace({index: new}), (new, first, last))
        if isinstance(part, sp.betainc_regularized | sp.betainc):
            return _as_sum(part, known)
        if isinstance(part, sp.binomial) and part.args[1] in (0, part.args[0]):
            is_one = is_integer_valued(part.args[0], known.variables) and known.imply(part.args[0])
            return sp.S.One if is_one else part
        if isinstance(part, sp.polygamma):
            order, z = part.args
            is_harmonic = order == 0 and is_integer_valued(z, known.variables) and known.imply(z - 1)
            return sp.harmonic(z - 1) - sp.EulerGamma if is_harmonic else part  # DLMF 5.4.14
        if (
            not (part.is_Pow or isinstance(part, sp.exp))
            or is_integer_valued(part.exp, known.variables)
            or part.has(sp.Sum, sp.Product)
        ):
            return part
        indexes = part.free_symbols & known.variables - signs.keys()
        inside = signs | {i: sp.Dummy(integer=True, nonnegative=known.imply(i) or None) for i in indexes}
        spelled = normal_form(part.xreplace(inside), KnownSigns(Domain()))
        return spelled.xreplace({dummy: symbol for symbol, dummy in inside.items()})

    return map_with_facts(with_polynomials_as_sums(expr, facts), facts, respelt)


def _prepared(expr: sp.Expr, domain: Domain, facts: Facts) -> list[sp.Expr]:
    return [_in_one_spelling(case, domain, facts) for case in _by_cases(expr, domain, _parameters(expr, facts))]


def integrands_apart(claim: sp.Expr, domain: Domain, facts: Facts) -> list[sp.Expr]:
    """The claim with each integrand in the place of its integral, and with a weight of its own so that none cancels."""
    numbers = itertools.count()

    def weighted(integral: sp.Integral) -> sp.Expr:
        return sp.Symbol(f"weight {next(numbers)}") * integral.function

    return _prepared(claim.replace(lambda node: isinstance(node, sp.Integral), weighted), domain, facts)


def with_betas_named(source: Source, claim: sp.Expr, domain: Domain, facts: Facts) -> sp.Expr:
    """The claim with Euler's integrals in their own name, if no other integral is then left on either side."""
    named = _with_betas(claim, domain, facts)
    if named.has(sp.Integral) or source.expr.has(sp.Integral):
        return claim
    return named


def _open_divisors(expr: sp.Expr, facts: Facts) -> set[sp.Expr]:
    """What it divides by that holds a sum, or adds up powers with a size in their exponents."""
    divisors = set()
    for divisor in (power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative):
        exponents = sp.Tuple(*(power.exp for power in divisor.atoms(sp.Pow)))
        if divisor.has(sp.Sum) or (divisor.is_Add and exponents.has(*facts.variables)):
            divisors.add(divisor)
    return divisors


def _without_divisors(formula: sp.Expr, claim: sp.Expr, facts: Facts) -> list[sp.Expr]:
    """Where each side has one such divisor, as a hazard has: the difference of these, and that of all the rest."""
    own, claimed = _open_divisors(formula, facts), _open_divisors(claim, facts)
    if len(own) != 1 or len(claimed) != 1 or formula == claim:
        return [formula - claim]
    (first,), (second,) = own, claimed
    if first != second and not first.has(sp.Sum):  # they may differ by a factor, which the prover can cancel
        return [formula - claim]
    sides = sp.Tuple(formula, claim)
    # Inside a sum the same expression may hold the index, and is then no constant.
    named = {total: total for total in sides.atoms(sp.Sum, sp.Product)}
    for power in sides.atoms(sp.Pow):
        if power.exp.is_negative and power.base in (first, second):
            named[power] = constant_dummy("D") ** power.exp
    return [first - second, (formula - claim).xreplace(named)]


def _closed(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """An assumption may make an integral converge that the derivation had to leave open."""
    signs = KnownSigns(domain)
    closed = close_integrals(formula, domain, ordered(formula.free_symbols))
    conditions = closed.atoms(sp.StrictLessThan, sp.StrictGreaterThan)
    closed = closed.xreplace(
        {c: sp.true for c in conditions if c.free_symbols <= formula.free_symbols and signs.is_positive(c.gts - c.lts)}
    )
    return formula if closed.has(sp.Integral, sp.oo) else closed


def differences(source: Source, claim: sp.Expr, domain: Domain, facts: Facts) -> tuple[list[sp.Expr], bool]:
    """Expressions that are all 0 only if the claim holds where it has a value; and whether they are of integrands."""
    expr = source.expr
    is_assumed = domain.conditions != source.domain.conditions
    if is_assumed and expr.has(sp.Integral) and not (expr.has(sp.Sum, sp.Product) or claim.has(sp.Integral)):
        expr = _closed(expr, domain)
    difference, is_under_integrals = expr - claim, False
    if not difference.has(sp.Integral):
        parts = _without_divisors(expr, claim, facts)
        return [case for part in parts for case in _prepared(part, domain, facts)], False
    formula = None
    if claim.has(sp.Integral):
        formula = source.as_integral()
    if formula:
        with suppress(Unsupported):
            difference, is_under_integrals = formula.function - _Integrands(formula).of(claim)[0], True
            ranges = formula.variables
            domain |= Domain(
                Condition(x, x.name, low, high) for x, _, low, high in ranges if low.is_number and high.is_number
            )
    return _prepared(difference, domain, facts), is_under_integrals
