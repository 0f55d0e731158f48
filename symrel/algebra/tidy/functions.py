"""The other spellings of a normal form's functions, among which the shortest is sought."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy as sp

from symrel.algebra.safe import bits_of
from symrel.algebra.special_functions import NormalCdf, Probit
from symrel.algebra.tidy.held import held_call, held_multiple, held_power, held_product, held_sum
from symrel.algebra.tidy.normal_form import NormalForms
from symrel.algebra.tidy.power_product import ONE, PowerProduct, product_of, sum_of, terms_of

#: A gamma function's argument is raised by up to so much, and a logarithm takes in a power of up to so many bits.
_LONGEST_SHIFT, _MOST_BITS = 4, 20
_MINUS_ONE, _TWO = sp.S.NegativeOne, sp.Integer(2)
#: The functions that authors write by Phi and its inverse.
ERROR_FUNCTIONS = (sp.erf, sp.erfc, sp.erfinv, sp.erfcinv)
#: The functions that have `tails`.
WITH_TAILS = (sp.erf, sp.erfinv, sp.uppergamma, sp.betainc_regularized)


def _less(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return held_sum([first, held_multiple(_MINUS_ONE, second)])


def tails(call: sp.Expr, forms: NormalForms, with_phi: bool) -> list[sp.Expr]:
    """A function that is a cdf in all but name, by its lower tail and by its upper one."""
    if isinstance(call, sp.uppergamma):
        if not forms.signs.is_positive(call.args[0]):
            return [call]
        complete = forms.spelled(held_call(sp.gamma, call.args[0]))
        return [call, _less(complete, held_call(sp.lowergamma, *call.args))]
    if isinstance(call, sp.betainc_regularized):
        a, b, start, x = call.args
        if start != 0:
            return [call]
        return [call, _less(ONE, held_call(call.func, b, a, start, forms.factored(_less(ONE, x)).expr))]
    if isinstance(call, sp.erfinv):
        if not with_phi:
            return [call]
        levels = {
            sign: held_multiple(sp.S.Half, held_sum([ONE, held_multiple(sign, *call.args)]))
            for sign in (ONE, _MINUS_ONE)
        }
        scale = held_power(_TWO, -sp.S.Half)
        return [
            held_product([sign, scale, held_call(Probit, forms.factored(level).expr)]) for sign, level in levels.items()
        ]
    z = PowerProduct.of(call.args[0])
    if not with_phi:
        return [call, _less(ONE, held_call(sp.erfc, z.expr)), _less(held_call(sp.erfc, (-z).expr), ONE)]
    z *= PowerProduct.of(held_power(_TWO, sp.S.Half))
    lower, upper = (held_product([_TWO, held_call(NormalCdf, side.expr)]) for side in (z, -z))
    return [_less(lower, ONE), _less(ONE, upper)]


def _gammas(product: PowerProduct) -> dict[sp.Expr, sp.Integer]:
    """The arguments of its gamma functions, with their whole powers."""
    calls = {base: terms for base, terms in product.exponents.items() if isinstance(base, sp.gamma)}
    return {base.args[0]: terms[ONE] for base, terms in calls.items() if set(terms) == {ONE} and terms[ONE].is_Integer}


def _one_as(call: sp.Expr, forms: NormalForms) -> PowerProduct:
    """1, as a function over its normal form. A product that is multiplied by it has that function in place of those."""
    return PowerProduct.of(call) / forms.canonical(call)


def other_spellings(product: PowerProduct, forms: NormalForms) -> Iterator[PowerProduct]:
    """The product with one change to its special functions, such as n! for n (n - 1)! or |x| for x^2/|x|."""
    yield from _gamma_spellings(product, forms)
    for base, exponent in product.exponents.items():
        if isinstance(base, sp.hyper) and (len(base.ap), len(base.bq)) == (2, 1) and exponent == {ONE: 1}:
            yield from (product / PowerProduct.of(base) * other for other in _by_pfaff(base, forms))
        if (
            isinstance(base, sp.factorial)
            and exponent in ({ONE: 1}, {ONE: -1})
            and forms.signs.is_nonnegative(base.args[0])
        ):
            yield product * _factorial_step(base, forms) ** exponent[ONE]
        if isinstance(base, sp.Abs) and exponent == {ONE: -1} and product.exponents.get(base.args[0]) == {ONE: 2}:
            yield product * (PowerProduct.of(base) / PowerProduct.of(base.args[0])) ** _TWO


def _factorial_step(call: sp.factorial, forms: NormalForms) -> PowerProduct:
    """1, as (n + 1)! over (n + 1) n!."""
    following = forms.canonical(held_sum([*call.args, ONE]))
    return PowerProduct.of(held_call(sp.factorial, following.expr)) / (following * PowerProduct.of(call))


def _by_pfaff(series: sp.hyper, forms: NormalForms) -> Iterator[PowerProduct]:
    """F(a, b; c; z) = (1 - z)^(-a) F(a, c - b; c; z/(z - 1)) for z < 1 (DLMF 15.8.1), where a is a whole number."""
    (c,), z = series.bq, series.argument
    gap = forms.canonical(_less(ONE, z))
    if not forms.signs.is_positive(gap.expr):
        return
    for a, b in itertools.permutations(series.ap):
        if a.is_Integer:
            upper = type(series.args[0])(a, forms.expanded(_less(c, b)))
            other = held_call(sp.hyper, upper, series.args[1], (-forms.canonical(z) / gap).expr)
            yield PowerProduct.of(other) / gap**a


def _gamma_spellings(product: PowerProduct, forms: NormalForms) -> Iterator[PowerProduct]:
    """The product with one gamma function's argument raised, with a beta function, or with a reflection."""
    gammas = {x: power for x, power in _gammas(product).items() if forms.signs.is_positive(x)}
    for x, power in gammas.items():
        if forms.spelled(held_call(sp.gamma, x)) != held_call(sp.gamma, x):
            continue
        longest = 1 + min(_LONGEST_SHIFT - 1, len(product.sums) + 2 * x.is_Rational)
        for shift in range(1, longest + 1):
            yield product * _one_as(held_call(sp.gamma, held_sum([x, sp.Integer(shift)])), forms) ** power

    above = [x for x, power in gammas.items() if power > 0]
    for x, y in itertools.combinations(above, 2):
        total = sum_of([*terms_of(x), *terms_of(y)])
        if total == 1:
            yield product * _reflection(x, y, forms)
        if any(power < 0 and sum_of(terms_of(_less(total, z))).is_Integer for z, power in gammas.items()):
            for i, j in itertools.product(map(sp.Integer, (0, 1)), repeat=2):
                yield product * _one_as(held_call(sp.beta, held_sum([x, i]), held_sum([y, j])), forms)


def _reflection(x: sp.Expr, y: sp.Expr, forms: NormalForms) -> PowerProduct:
    """1, by Gamma(x) Gamma(1 - x) = pi/sin(pi x) (DLMF 5.5.3)."""
    simpler = min(x, y, key=lambda argument: (argument.is_Add, sp.default_sort_key(argument)))
    sine = held_call(sp.sin, forms.factored(held_product([sp.pi, simpler])).expr)
    below = product_of(map(PowerProduct.of, [sine, held_call(sp.gamma, x), held_call(sp.gamma, y)]))
    return PowerProduct.of(sp.pi) / below


def with_logarithms_joined(terms: list[PowerProduct], forms: NormalForms) -> list[PowerProduct]:
    """The terms of a sum, with c log(a) - c log(b) as c log(a/b)."""
    by_cofactor: dict[sp.Expr, dict[sp.Expr, sp.Rational]] = {}
    others = []
    for term in terms:
        calls = [base for base, power in term.exponents.items() if isinstance(base, sp.log) and power == {ONE: 1}]
        if len(calls) == 1 and forms.signs.is_nonnegative(calls[0].args[0]):
            cofactor = term.part(lambda power, call=calls[0]: power[0] != call)  # type: ignore[misc]
            by_cofactor.setdefault(cofactor.expr, {})[calls[0].args[0]] = term.coefficient
        else:
            others.append(term)
    if all(len(arguments) == 1 for arguments in by_cofactor.values()):
        return terms

    for cofactor_expr, arguments in by_cofactor.items():
        content = abs(sp.gcd_list(list(arguments.values())))
        if all(multiple < 0 for multiple in arguments.values()):
            content = -content
        powers = {(argument, ONE): multiple / content for argument, multiple in arguments.items()}
        if sum(abs(power) * max(bits_of(base), 1) for (base, _), power in powers.items()) > _MOST_BITS:
            return terms
        joined = held_call(sp.log, PowerProduct(ONE, powers).expr)
        others.append(PowerProduct.of(held_product([content, cofactor_expr, joined])))
    return others
