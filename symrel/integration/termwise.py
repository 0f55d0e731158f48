"""An integral as a convergent series: one factor stays, and the others are expanded and integrated term by term.

Dominated convergence justifies that. The series of exp(-r y^k), and that of an incomplete gamma function of r y^k, have
absolute sums below a power of y times exp(|r| y^k). Where y^k is unbounded, the factor that stays is the one whose
degree is largest in size, so it outweighs those. A binomial series is used only where its argument is at most 1 in
size. The coefficients of (1 - w)^p keep one sign from some term on, so its absolute sum is below a multiple of
1 + (1 - w)^p.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.exponent import with_scales_named
from symrel.algebra.names import canonical, fresh_names, ordered
from symrel.algebra.safe import safe_apply
from symrel.algebra.special_functions import wright1psi1
from symrel.algebra.tidy.radicals import with_whole_powers
from symrel.core.errors import SymrelError
from symrel.integration.expansion import Y
from symrel.integration.integrand import has_known_sign, is_positive, raised
from symrel.integration.products import Binomial, Decay, Product, products_of

_INDEXES = [sp.Dummy(name, integer=True, nonnegative=True) for name in "nmkj"]
#: Each set of competing degrees that may be the largest is a case.
_MOST_CASES, _MOST_PRODUCTS = 7, 64
#: The general term of a series, by the number of its indexes.
_Series = dict[int, sp.Expr]


class _NoSeries(Exception):
    """No expansion of this product is known to converge."""


class _Term(NamedTuple):
    """The general term of a series in powers of y, with so many indexes."""

    coefficient: sp.Expr
    degree: sp.Expr
    indexes: int


def _require(condition: object) -> None:
    if not condition:
        raise _NoSeries


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A whole power of a number of either sign, factor by factor."""
    if is_positive(-base):
        return (-1) ** exponent * raised(-base, exponent)
    return raised(base, exponent) if is_positive(base) else base**exponent


def _times(term: _Term, factor: Decay | Binomial) -> Iterator[_Term]:
    """The term times the factor's series (DLMF 4.2.19, 4.6.7 and 8.7.3)."""
    _require(term.indexes < len(_INDEXES))
    n, degree = _INDEXES[term.indexes], factor.degree
    if isinstance(factor, Binomial):
        coefficient, power = sp.binomial(factor.power, n) * _power(factor.scale, n), n
    elif factor.order is None:
        coefficient, power = _power(-factor.rate, n) / sp.factorial(n), n
    else:
        yield term._replace(coefficient=term.coefficient * sp.gamma(factor.order))
        power = factor.order + n
        coefficient = -((-1) ** n) * raised(factor.rate, power) / (sp.factorial(n) * power)
    yield _Term(term.coefficient * coefficient, term.degree + degree * power, term.indexes + 1)


def _moment_of_decays(kept: Sequence[Decay], s: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral of y^(s - 1) times factors of one degree (DLMF 5.9.1, 8.14.4, 8.17.2 and 8.19.3)."""
    degree = kept[0].degree
    order = sp.expand(s / degree)
    tails = [decay for decay in kept if decay.order is not None]
    rate = sp.Add(*(decay.rate for decay in kept if decay.order is None))
    _require(len(tails) <= 1 and (is_positive(rate) or len(tails) == len(kept)))
    if (low, high) != (0, sp.oo):
        end = low if degree.is_positive else high
        _require(not tails and (is_positive(order) or is_positive(end)))
        argument = rate * raised(end, degree)
        if is_positive(order):
            return sp.uppergamma(order, argument) * raised(rate, -order) / abs(degree)
        return raised(end, s) * sp.expint(1 - order, argument) / abs(degree)
    _require(is_positive(order))
    if not tails:
        return sp.gamma(order) * raised(rate, -order) / abs(degree)
    ((own_rate, _, shape),) = tails
    if rate == 0:
        return sp.gamma(shape + order) * raised(own_rate, -order) / (order * abs(degree))
    share = sp.betainc_regularized(order, shape, 0, sp.together(rate / (rate + own_rate)))
    return sp.gamma(shape) * sp.gamma(order) * raised(rate, -order) * share / abs(degree)


def _moment_without_decay(product: Product, kept: Binomial | None, s: sp.Expr) -> sp.Expr:
    """The integral of y^(s - 1) times a power of -log(y), or a binomial that vanishes at the end, or nothing."""
    low, high = product.low, product.high
    if high == sp.oo:
        _require(is_positive(low) and is_positive(-s))
        return -raised(low, s) / s
    _require(is_positive(s))
    if product.log_power != 0:
        return sp.gamma(product.log_power + 1) / s ** (product.log_power + 1)
    if kept is not None:
        return raised(high, s) * safe_apply(sp.beta, sp.expand(s / kept.degree), kept.power + 1) / kept.degree
    return (raised(high, s) - low**s) / s


def _binomials_at_the_end(product: Product) -> list[Binomial]:
    """Those that vanish or have a pole at the end of the range, if all are integrable and at most one has a pole."""
    at_the_end = []
    for binomial in product.binomials:
        _require(product.low == 0 and product.high != sp.oo)
        reach = binomial.scale * raised(product.high, binomial.degree)
        if reach == -1:
            at_the_end.append(binomial)
        else:
            _require(is_positive(1 - abs(reach)))
    poles = [power for power in (product.log_power, *(b.power for b in at_the_end)) if not power.is_nonnegative]
    _require(len(poles) <= 1 and all(is_positive(power + 1) for power in poles))
    return sorted(at_the_end, key=lambda binomial: bool(binomial.power.is_nonnegative))


def _by_parts(product: Product, kept: Sequence[Decay]) -> tuple[sp.Expr, Product] | None:
    """If the factor to expand and the power make a density, the other's density gives the series that books print."""
    others = [decay for decay in product.decays if decay not in kept]
    is_plain = not product.binomials and all(decay.order is None for decay in product.decays)
    if not (is_plain and len(kept) == len(others) == 1 and (product.low, product.high) == (0, sp.oo)):
        return None
    (own,), (other,) = kept, others
    if product.s != other.degree or not (is_positive(other.rate) and is_positive(own.rate)):
        return None
    mass = product.weight / (other.rate * abs(other.degree))
    return mass, product._replace(weight=-mass * own.rate * abs(own.degree), s=own.degree)


def _series_of(product: Product, kept: Sequence[Decay]) -> Iterator[tuple[int, sp.Expr]]:
    """General terms, each with the number of its indexes. `kept` are the unbounded factors of the largest degree."""
    _require(product.log_power == 0 or (not kept and (product.low, product.high) == (0, 1)))
    if swapped := _by_parts(product, kept):
        constant, product = swapped
        yield 0, constant
    expanded: list[Decay | Binomial] = [*(decay for decay in product.decays if decay not in kept), *product.binomials]
    at_the_end, binomial = _binomials_at_the_end(product), None
    if at_the_end and not kept and product.log_power == 0:
        binomial = at_the_end[0]
        expanded.remove(binomial)
    terms = [_Term(product.weight, product.s, 0)]
    for factor in expanded:
        terms = [new for term in terms for new in _times(term, factor)]
    for coefficient, s, indexes in terms:
        if kept:
            moment = _moment_of_decays(kept, s, product.low, product.high)
        else:
            moment = _moment_without_decay(product, binomial, s)
        yield indexes, _with_powers_joined(coefficient * moment)


def _with_powers_joined(term: sp.Expr) -> sp.Expr:
    joined = sp.Mul.make_args(sp.powsimp(term, combine="exp"))
    return sp.Mul(*(f.base ** sp.expand(f.exp) if f.is_Pow else f for f in joined))


def _unbounded(product: Product) -> list[Decay]:
    """The factors whose arguments grow without bound at an end of the range."""
    _require(all(has_known_sign(decay.degree) for decay in product.decays))
    rising = [decay for decay in product.decays if decay.degree.is_positive]
    falling = [decay for decay in product.decays if decay.degree.is_negative]
    _require(not falling or product.low == 0 or is_positive(product.low))
    unbounded = []
    if product.high == sp.oo:
        unbounded += rising
    if product.low == 0:
        unbounded += falling
    return unbounded


def _split(product: Product) -> list[Product]:
    """With unbounded factors at both ends, as for a Fréchet law and a Weibull law, each end needs its own series."""
    unbounded = _unbounded(product)
    falling = [decay for decay in unbounded if decay.degree.is_negative]
    if len(falling) in (0, len(unbounded)):
        return [product]
    _require(is_positive(falling[0].rate))
    middle = raised(falling[0].rate, -1 / falling[0].degree)
    return [product._replace(high=middle), product._replace(low=middle)]


def _cases(sizes: Sequence[sp.Expr]) -> list[tuple[Sequence[sp.Expr], sp.Basic]]:
    """Each set of degrees that can be the largest in size, with its condition."""
    cases: list[tuple[Sequence[sp.Expr], sp.Basic]] = []
    for count in range(1, len(sizes) + 1):
        for first, *tied in itertools.combinations(sizes, count):
            ties = [sp.Eq(size, first) for size in tied]
            below = [sp.factor(first - size) for size in sizes if size != first and size not in tied]
            smaller = [size < first for size in sizes if size != first and size not in tied]
            condition = sp.And(*ties, *smaller)
            if condition != sp.false and not any(gap.is_nonpositive for gap in below):
                cases.append(((first, *tied), condition))
    _require(len(cases) <= _MOST_CASES)
    return cases or [((), sp.true)]


def _ties(largest: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Values of symbols that say that these degrees are equal."""
    common = min(largest, key=lambda size: (not size.is_number, size.is_Symbol), default=sp.S.One)
    return {size: common for size in largest if size.is_Symbol and not common.has(size)}


def _in_one_case(products: Sequence[Product], largest: Sequence[sp.Expr]) -> sp.Expr:
    series: _Series = {}
    for product in products:
        kept = [decay for decay in _unbounded(product) if abs(decay.degree) in largest]
        for indexes, term in _series_of(product, kept):
            series[indexes] = series.get(indexes, sp.S.Zero) + _with_powers_joined(term.xreplace(_ties(largest)))
    constant = series.pop(0, sp.S.Zero)
    return constant + sp.Add(*(sp.Sum(term, *((n, 0, sp.oo) for n in _INDEXES[:i])) for i, term in series.items()))


def _by_cases(products: Sequence[Product], sizes: Sequence[sp.Expr]) -> sp.Expr:
    """The integral of products with the same unbounded degrees. It stays an integral in a case with no series."""
    branches = []
    for largest, condition in _cases(sizes):
        try:
            value = _in_one_case(products, largest)
        except _NoSeries:
            value = sp.Integral(sp.Add(*(product.expr for product in products)), (Y, products[0].low, products[0].high))
        branches.append((value, condition))
    _require(not all(value.has(sp.Integral) for value, _ in branches))
    if len(branches) == 1:
        return branches[0][0]
    return sp.Piecewise(*branches[:-1], (branches[-1][0], True))


def _integrated(integral: sp.Integral) -> sp.Expr:
    _require(len(integral.limits) == 1 and not integral.function.has(sp.Integral, sp.Sum, sp.Piecewise))
    ((x, low, high),) = integral.limits
    _require(low.is_nonnegative and (high == sp.oo or is_positive(high - low)))
    variable = sp.Dummy(positive=True)
    products = products_of(integral.function.xreplace({x: variable}), variable, low, high)
    if products is None or len(products) > _MOST_PRODUCTS:
        raise _NoSeries
    groups: dict[tuple[tuple[sp.Expr, ...], sp.Expr, sp.Expr], list[Product]] = {}
    for product in itertools.chain.from_iterable(map(_split, products)):
        sizes = sorted({abs(decay.degree) for decay in _unbounded(product)}, key=sp.default_sort_key)
        groups.setdefault((tuple(sizes), product.low, product.high), []).append(product)
    return sp.Add(*(_by_cases(group, sizes) for (sizes, _, _), group in groups.items()))


def _fox_wright_series(a: sp.Expr, step: sp.Expr, b: sp.Expr, lower_step: sp.Expr, z: sp.Expr) -> sp.Expr:
    """With equal steps it converges for every z."""
    if step != lower_step:
        return wright1psi1(a, step, b, lower_step, z)
    n = _INDEXES[0]
    return sp.Sum(_power(z, n) * sp.gamma(a + step * n) / (sp.factorial(n) * sp.gamma(b + step * n)), (n, 0, sp.oo))


def _with_numbers_gathered(term: sp.Expr) -> sp.Expr:
    """With (2/3)^n for 2^n/3^n, and with the constant of an exponent taken off a number, as off (-1)^(n + 1)."""
    bases: dict[sp.Expr, sp.Expr] = {}
    others = []
    for factor in sp.Mul.make_args(term):
        if not (factor.is_Pow and factor.base.is_Rational and factor.exp.has(*_INDEXES)):
            others.append(factor)
            continue
        whole, exponent = factor.exp.as_coeff_Add()
        if not whole.is_Integer:
            whole, exponent = sp.S.Zero, factor.exp
        others.append(factor.base**whole)
        if factor.base < 0:
            others += [(-1) ** exponent, (-factor.base) ** exponent]
        elif exponent.could_extract_minus_sign():
            bases[-exponent] = bases.get(-exponent, sp.S.One) / factor.base
        else:
            bases[exponent] = bases.get(exponent, sp.S.One) * factor.base
    return sp.Mul(*others, *(base**exponent for exponent, base in bases.items()))


def _with_constant_outside(term: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    gathered = sp.Add(*map(_with_numbers_gathered, sp.Add.make_args(term)))
    constant, rest = sp.factor_terms(gathered).as_independent(*_INDEXES, as_Add=False)
    return constant * sp.Sum(rest, *limits)


def as_series(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The expression with a convergent series for each integral, in cases if the parameters decide which.

    >>> from symrel.algebra.domain import positive
    >>> a, x = sp.symbols("a x")
    >>> as_series(sp.Integral(sp.exp(-(x**a)), (x, 0, 1)), Domain([positive(a, "a")]))
    Sum((-1)**n/((a*n + 1)*factorial(n)), (n, 0, oo))
    """
    if not expr.has(sp.Integral, wright1psi1):
        return expr
    stand_ins = domain.stand_ins(ordered(expr.free_symbols))
    named, scales = with_scales_named(with_whole_powers(expr, domain.numerals))
    try:
        series = named.xreplace(stand_ins).replace(lambda node: isinstance(node, sp.Integral), _integrated)
    except _NoSeries:
        message = 'No convergent series is known for the integral in this formula. The form "auto" shows the integral.'
        raise SymrelError(message) from None
    series = series.replace(wright1psi1, _fox_wright_series).xreplace(scales)
    series = series.replace(sp.Sum, _with_constant_outside)

    taken = {*expr.atoms(sp.Symbol), *domain.symbols}
    used = {canonical(symbol.name) for symbol in taken}
    letters = [sp.Symbol(letter) for letter in "nmkjil" if letter not in used]
    names = dict(zip(_INDEXES, [*letters, *fresh_names("n", len(_INDEXES), taken)], strict=False))
    names[Y] = fresh_names("x", 1, taken - set().union(*(part.variables for part in expr.atoms(sp.Integral))))[0]
    return series.xreplace(names | {dummy: symbol for symbol, dummy in stand_ins.items()})
