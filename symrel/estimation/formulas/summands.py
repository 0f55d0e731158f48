"""What one value adds to the log-likelihood, with every logarithm of a product taken apart; and derivatives of that."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.domain import Domain, nonzero
from symrel.algebra.field import factored
from symrel.algebra.logarithms import ProductLogarithm, Split
from symrel.algebra.names import constant_dummy, fresh_names
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import readable
from symrel.algebra.tidy import tidy
from symrel.algebra.tidy.measure import size
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.likelihood import LikelihoodFactor, by_component
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.program.instructions import POINT

_INCOMPLETE = (sp.uppergamma, sp.lowergamma, sp.betainc_regularized)


class _SignedLogarithm(ProductLogarithm):
    """It takes its signs from the domain, and writes a sum as a product where that is shorter."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._signs = KnownSigns.of(domain)

    def of_positive(self, expr: sp.Expr) -> sp.Expr:
        """As `of`. The one factor whose sign is not known must be positive."""
        content, rest = expr.as_content_primitive()
        if expr.is_Add and content != 1 and _is_plain(rest) and rest.as_coeff_Add()[0] == 1:
            return sp.log(content) + self.of_positive(rest)
        if not _is_plain(expr):
            expr = self._as_product(expr)
        factor, exponent = self.split(expr)
        sign, rest = factor.as_coeff_Mul()
        base, power = rest.as_base_exp()
        if power.is_Integer and power.is_odd and abs(sign) == 1:
            return power * self.of_factor(sign * base) + exponent
        return self.of_factor(factor) + exponent

    def _as_product(self, expr: sp.Expr) -> sp.Expr:
        short = tidy(expr, self._domain)
        if short.is_Add and not _is_plain(short):
            return sp.factor_terms(short)
        return short

    def split_power(self, power: sp.Pow) -> Split:
        if not power.exp.is_Integer:
            return super().split_power(power)
        factor, exponent = self.split(power.base)
        return factor**power.exp, exponent * power.exp

    def split_factor(self, factor: sp.Expr) -> Split:
        if isinstance(factor, sp.erfc):  # half of it is printed as a normal tail
            return sp.S.One, sp.log(factor / 2) + sp.log(2)
        if self._signs.is_positive(factor):
            return sp.S.One, self.of_factor(factor)
        if self._signs.is_negative(factor):
            return -sp.S.One, self.of_factor(-factor)
        return factor, sp.S.Zero


def _is_plain(expr: sp.Expr) -> bool:
    """Whether it is a sum such as 1 + x/b or 1 - (1 - exp(-x))^a, which authors leave as it is."""
    constant, rest = expr.as_coeff_Add()
    divisors = (power.base for power in sp.Mul.make_args(rest) if power.is_Pow and power.exp.is_negative)
    return bool(constant) and not rest.is_Add and not any(divisor.is_Add for divisor in divisors)


def summand_of(sample: SymbolicSample, factor: LikelihoodFactor, domain: Domain) -> sp.Expr:
    """The logarithm of the factor, as the fits have it, in the symbols of the sample's columns."""
    law = sample.population.law
    if isinstance(law, Law) and law.measure.is_fixed:
        raise SymrelError(f"{law} is a constant. It has no density, so it has no likelihood.")
    signs = domain.stand_ins(law.symbols)
    term = sample.population.likelihood(signs, factor, is_counted=False)
    if not isinstance(law, Law) and term.columns is not by_component:
        raise SymrelError(f"{law} has no density, since its variables may tie. Its likelihood is no formula.")

    own = {stand_in: symbol for symbol, stand_in in signs.items()}
    own |= dict(zip(term.variables, sample.values, strict=True))
    summand = readable(term.density).xreplace(own)
    summand = summand.xreplace({relation: isinstance(relation, sp.Ne) for relation in _coincidences(summand, sample)})
    # The derivative of an unspecified function must not be taken by a value of the sample.
    slopes = {slope: _at_its_point(slope) for slope in summand.atoms(sp.Derivative)}
    return split_logarithms(summand.xreplace(slopes), domain)


def _coincidences(expr: sp.Expr, sample: SymbolicSample) -> list[sp.Rel]:
    return [each for each in expr.atoms(sp.Eq, sp.Ne) if each.free_symbols <= sample.population.law.symbols]


def general_case(sample: SymbolicSample) -> Domain:
    """Where a law has a formula of its own, as for equal rates, that formula's derivatives are not the likelihood's."""
    formulas = sp.Tuple(*(formula for law in sample.laws for formula in (law.measure.pdf, law.measure.sf)))
    gaps = sp.ordered({each.lhs - each.rhs for each in _coincidences(readable(formulas), sample)})
    return Domain(nonzero(gap, f"{gap}, in the likelihood as a formula,") for gap in gaps)


def _at_its_point(slope: sp.Derivative) -> sp.Expr:
    x, u = slope.variables[0], constant_dummy("u")
    return sp.Subs(slope.xreplace({x: u}), u, x)


def has_breakpoint(sample: SymbolicSample, parameter: sp.Symbol) -> bool:
    """Whether the parameter says where one formula of the density gives way to another."""
    relations = (each for law in sample.laws for each in readable(law.measure.pdf).atoms(sp.Rel))
    return any(each.has(parameter) and each.has(POINT) for each in relations)


def split_logarithms(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """A sum of logarithms and other terms, with each logarithm taken apart as far as the domain's signs allow."""
    logarithm = _SignedLogarithm(domain)
    return expr.xreplace({call: logarithm.of_positive(call.args[0]) for call in _outer_logarithms(expr)})


def _outer_logarithms(expr: sp.Expr) -> set[sp.Expr]:
    """Those that are terms of it, up to their coefficients."""
    if isinstance(expr, sp.log):
        return {expr}
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(_outer_logarithms, expr.args))
    return set()


def _as_integral(call: sp.Expr, u: sp.Symbol) -> sp.Expr:
    """The definition of an incomplete gamma or beta function."""
    if isinstance(call, sp.betainc_regularized):
        a, b, low, high = call.args
        scale = sp.gamma(a + b) / (sp.gamma(a) * sp.gamma(b))
        return scale * sp.Integral(u ** (a - 1) * (1 - u) ** (b - 1), (u, low, high))
    shape, end = call.args
    ends = (end, sp.oo) if isinstance(call, sp.uppergamma) else (0, end)
    return sp.Integral(u ** (shape - 1) * sp.exp(-u), (u, *ends))


def derivative(expr: sp.Expr, parameter: sp.Symbol, domain: Domain) -> sp.Expr:
    """Away from kinks. That of an incomplete function by its shape is an integral, as authors leave it."""
    if not expr.has(parameter):
        return sp.S.Zero
    (u,) = fresh_names("u", 1, domain.symbols | expr.free_symbols)
    calls = [call for call in expr.atoms(*_INCOMPLETE) if sp.Tuple(*call.args[: len(call.args) // 2]).has(parameter)]
    integrals = {call: _as_integral(call, u) for call in calls}
    signs = domain.stand_ins(expr.free_symbols)

    slope = expr.xreplace(integrals).xreplace(signs).diff(signs[parameter])
    slope = slope.replace(sp.DiracDelta, lambda *args: sp.S.Zero)
    slope = slope.xreplace({stand_in: symbol for symbol, stand_in in signs.items()})
    for call, definition in integrals.items():
        scale, integral = definition.as_independent(sp.Integral, as_Add=False)
        slope = slope.xreplace({integral: call / scale})
    return slope


def with_positive_sums(product: sp.Expr, signs: KnownSigns) -> list[sp.Expr]:
    """The factors of a product, with -(a + 1) for -a - 1, and 1 - p for p - 1."""
    factors = []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and signs.is_nonpositive(base):
            factors += [sp.S.NegativeOne**power, (-base) ** power]
        else:
            factors.append(factor)
    return factors


def _multiplied_out(total: sp.Expr) -> sp.Expr:
    return sp.Add(*(sp.expand_mul(term, deep=False) for term in total.args))


def shortest(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The tidy form. Unlike `tidy` alone, it also joins a sum of simple fractions."""
    return min(tidy(expr, domain), tidy(as_one_product(expr, domain), domain), key=size)


def as_one_product(slope: sp.Expr, domain: Domain) -> sp.Expr:
    """What the rules for products and quotients leave, in lowest terms if that is shorter.

    Unlike the general tidying, it keeps each power and logarithm as it is, so that the reader meets the same ones in
    the likelihood and in its derivatives.
    """
    if not slope.has(sp.Add) or slope.has(sp.Piecewise):
        return slope
    names: dict[sp.Expr, sp.Symbol] = {}

    def hidden(node: sp.Expr) -> sp.Expr:
        base, exponent = node.as_base_exp()
        if node.is_Atom:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(hidden, node.args))
        if node.is_Pow and exponent.is_Integer:
            return hidden(base) ** exponent
        count, _ = exponent.as_content_primitive()
        if not count.is_Integer:
            count = sp.S.One
        return names.setdefault(base ** (exponent / count), sp.Dummy()) ** count

    quotient = factored(hidden(slope)).xreplace({name: node for node, name in names.items()})
    given = {sign * _multiplied_out(total): (sign, total) for total in slope.atoms(sp.Add) for sign in (1, -1)}
    factors = []
    for factor in sp.Mul.make_args(quotient):
        base, power = factor.as_base_exp()
        sign, base = given.get(base, (1, base)) if power.is_Integer else (1, base)
        factors += [sp.Integer(sign) ** power, base**power]
    forms = (with_positive_sums(form, KnownSigns.of(domain)) for form in (sp.Mul(*factors), slope))
    return min((sp.Mul(*form) for form in forms), key=size)
