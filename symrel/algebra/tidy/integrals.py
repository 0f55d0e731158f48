"""The rule for an integral that stays: the shortest of a few changes of variable, with its constants outside."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.exponent import held, with_scales_named
from symrel.algebra.names import fresh_names
from symrel.algebra.signs import KnownSigns
from symrel.algebra.sums import integral_or_sum
from symrel.algebra.tidy.held import held_power, held_product, held_sum
from symrel.algebra.tidy.measure import size
from symrel.algebra.tidy.normal_form import NormalForms
from symrel.algebra.tidy.rule import TidyPart
from symrel.algebra.tidy.substitutions import substitution, suggestions

#: Bounds on the work: the size of an integrand, and the changes that are tried, put in normal form, and tidied.
_LARGEST_SIZE, _MOST_TRIED, _MOST_NORMALISED, _MOST_TIDIED = 250, 8, 3, 2
#: An integrand with more laws is not searched as a whole: that is slow, and scatters the blocks of the system.
_FEW_LAWS = 4
#: Only a form within this factor of the shortest is tidied too.
_NEARLY_AS_SHORT = 1.15
#: With these, a reader knows the integrand by the model's own variable.
_GENERAL = (AppliedUndef, sp.Derivative, sp.Integral, sp.Sum, sp.Product, sp.Piecewise)


def _is_arithmetic(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0))


@functools.lru_cache(maxsize=1024)
def _arguments(expr: sp.Expr, x: sp.Symbol) -> frozenset[sp.Expr]:
    """Those of the functions of x, and the sums under powers, in which it is a polynomial. A law has one or two."""
    if _is_arithmetic(expr):
        return frozenset().union(*(_arguments(arg, x) for arg in expr.args))
    if isinstance(expr, sp.exp):
        arguments = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(expr.exp)]
    elif expr.is_Function:
        arguments = expr.args
    elif expr.is_Pow and expr.base.is_Add:
        arguments = [expr.base]
    else:
        arguments = []
    return frozenset(argument for argument in arguments if argument.has(x))


def _have_something_in_common(arguments: Iterable[sp.Expr], x: sp.Symbol) -> bool:
    """Whether one parameter, or one function of x, stands in them all, so that a new variable may take it in."""
    parts = ({part for part in sp.preorder_traversal(argument) if part.free_symbols} for argument in arguments)
    return set.intersection(*parts) != {x}


def _law_by_law(function: sp.Expr, x: sp.Symbol, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """With the functions of each law tidied. The polynomial in them keeps its shape, which shows the system."""

    @functools.cache
    def form(node: sp.Expr) -> sp.Expr:
        if len(_arguments(node, x)) <= 1 or not _is_arithmetic(node):
            return tidy(node, signs)
        if node.is_Add:
            return held_sum(map(form, node.args))
        if node.is_Pow:
            return held_power(form(node.base), node.exp)
        of_laws, others = sp.sift(node.args, lambda factor: bool(_arguments(factor, x)), binary=True)
        product = held_product(map(form, [held_product(others), *of_laws]))
        exponentials, others = sp.sift(sp.Mul.make_args(product), lambda f: isinstance(f, sp.exp), binary=True)
        return held_product([*others, held_power(sp.E, held_sum(factor.exp for factor in exponentials))])

    return form(function)


def _with_integrand_tidied(function: sp.Expr, limits: sp.Tuple, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """A factor that may be 0 stays inside, since the integral of the rest may be infinite."""
    x = limits[0]
    if len(_arguments(function, x)) > _FEW_LAWS:
        function = _law_by_law(function, x, signs.within(*limits), tidy)
    else:
        function = tidy(function, signs.within(*limits))
    factors = sp.Mul.make_args(function)
    outside = [factor for factor in factors if not factor.has(x) and signs.is_nonzero(factor)]
    inside = held_product(factor for factor in factors if factor not in outside)
    return held_product([*outside, integral_or_sum(inside, *limits)])


def _with_scales_restored(expr: sp.Expr, scales: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    def is_root(node: sp.Expr) -> bool:
        return node.is_Pow and node.base.has(*scales) and node.exp.is_Rational and not node.exp.is_Integer

    if not scales:
        return expr
    return expr.replace(is_root, lambda root: root.base ** held(root.exp)).xreplace(scales)


def _has_tower(function: sp.Expr, x: sp.Symbol) -> bool:
    """Whether an exponential stands inside a function. Over an infinite range, SymPy's `evalf` of that never ends."""
    arguments = sp.Tuple(*(call.args[-1] for call in function.atoms(sp.Function)))
    return any(inner.has(x) for inner in arguments.atoms(sp.exp))


def _in_other_variables(integral: sp.Integral, signs: KnownSigns) -> Iterator[tuple[sp.Expr, sp.Tuple]]:
    """The integrand in its normal form, and the limits, after each change of variable."""
    (limits,) = integral.limits
    x = limits[0]
    taken = {*integral.free_symbols, *signs.domain.symbols}
    function, scales = with_scales_named(integral.function)
    if scales:
        signs = signs.assuming(sp.And(*(sp.Gt(scale, 0, evaluate=False) for scale in scales)))
    inside = signs.within(*limits)
    distinct = dict.fromkeys(suggestions(function, x, inside))
    changes = []  # a normal variable comes first: it looks long until its square has cancelled
    for definition, letter in itertools.islice(distinct, _MOST_TRIED):
        (u,) = fresh_names(letter, 1, taken)
        change = substitution(definition, limits, u, inside)
        if change is None:
            continue
        integrand = function.xreplace(change.links) * change.jacobian
        if integrand.has(sp.log) and not function.has(sp.log):  # it may be shorter, but it is no plainer
            continue
        is_unbounded = change.low.is_infinite or change.high.is_infinite
        if not (is_unbounded and _has_tower(integrand, u)) or _has_tower(function, x):
            changes.append((integrand, u, change.low, change.high))
    for integrand, u, *ends in sorted(changes, key=lambda c: (c[1].name != "z", size(c[0])))[:_MOST_NORMALISED]:
        spelled = NormalForms(signs.within(u, *ends)).spelled(integrand)
        yield _with_scales_restored(spelled, scales), _with_scales_restored(sp.Tuple(u, *ends), scales)


def tidy_integral(integral: sp.Integral, signs: KnownSigns, tidy: TidyPart) -> sp.Expr:
    """The shortest form found. A new variable must save something."""
    function, (limits, *others) = integral.function, integral.limits
    if others or len(limits) != 3 or function.has(AppliedUndef, sp.Integral, sp.Sum):
        return integral
    has_open_size = any(signs.is_integer(symbol) for symbol in function.free_symbols - {limits[0]})
    arguments = _arguments(function, limits[0])
    are_unlike = len(arguments) > _FEW_LAWS and not _have_something_in_common(arguments, limits[0])
    if are_unlike or has_open_size or function.has(*_GENERAL) or size(function) > _LARGEST_SIZE:
        return _with_integrand_tidied(function, limits, signs, tidy)

    sizes = {(function, limits): size(NormalForms(signs.within(*limits)).spelled(function)) + size(limits)}
    sizes |= {pair: sum(map(size, pair)) for pair in _in_other_variables(integral, signs)}
    shortest = sorted(sizes, key=sizes.__getitem__)[:_MOST_TIDIED]
    forms = []
    for pair, rough_size in sizes.items():
        if pair in shortest and rough_size <= _NEARLY_AS_SHORT * sizes[shortest[0]]:
            integrand, (x, *ends) = pair
            forms.append(_with_integrand_tidied(integrand, sp.Tuple(x, *(tidy(e, signs) for e in ends)), signs, tidy))
    return min(forms, key=size)


def with_integrals_merged(total: sp.Add) -> sp.Expr:
    """The sum with one integral for its multiples of integrals over one range."""
    by_range: dict[sp.Tuple, list[tuple[sp.Expr, sp.Expr]]] = defaultdict(list)
    for term in total.args:
        weight, integral = term.as_independent(sp.Integral, as_Add=False)
        if isinstance(integral, sp.Integral) and len(integral.limits) == 1 and len(integral.limits[0]) == 3:
            (limits,) = integral.limits
            if not (weight.has(limits[0]) or integral.function.has(*_GENERAL)):
                by_range[limits].append((term, weight * integral.function))
    groups = {limits: dict(pairs) for limits, pairs in by_range.items() if len(pairs) > 1}
    if not groups:
        return total
    others = (term for term in total.args if not any(term in group for group in groups.values()))
    return sp.Add(*others, *(sp.Integral(sp.Add(*group.values()), limits) for limits, group in groups.items()))
