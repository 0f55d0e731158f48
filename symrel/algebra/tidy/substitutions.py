"""Changes of variable that an integrand suggests: each is a part of it that holds the variable once.

Such a part is a chain of sums, multiples, powers, exponentials and logarithms. It is monotone if each link is, which
the signs decide, and it is inverted link by link.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symrel.algebra.exponent import safe_exponent
from symrel.algebra.signs import KnownSigns


class Suggestion(NamedTuple):
    """A new variable as a function of the old, and the letter that books give it."""

    definition: sp.Expr
    letter: str = "u"


class Substitution(NamedTuple):
    """Each link of the chain in the new variable, the size of dx/du, and the new range."""

    links: dict[sp.Expr, sp.Expr]
    jacobian: sp.Expr
    low: sp.Expr
    high: sp.Expr


def _standardised(exponent: sp.Expr, x: sp.Symbol, signs: KnownSigns) -> sp.Expr | None:
    """z, if the exponent is -z^2/2 and z is a sum, as in a normal density."""
    scale, square = exponent.as_independent(x, as_Add=False)
    if not (square.is_Pow and square.exp == 2 and square.base.is_Add):
        return None
    number, rest = (-2 * scale).as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest)]
    if not (number > 0 and all(signs.is_positive(base) for base, _ in powers)):
        return None
    return sp.Mul(sp.sqrt(number), *(base ** (power / 2) for base, power in powers), square.base)


def suggestions(function: sp.Expr, x: sp.Symbol, signs: KnownSigns) -> Iterator[Suggestion]:
    """Cumulative hazards, standardised normal variables, other arguments, and the bases and values of powers."""
    for node in sp.preorder_traversal(function):
        if not (node.is_Function or node.is_Pow) or not node.has(x):
            continue
        if isinstance(node, sp.erf | sp.erfc):
            yield Suggestion(sp.sqrt(2) * node.args[0], "z")
        elif isinstance(node, sp.exp):
            standardised = _standardised(node.exp, x, signs)
            if standardised is not None:
                yield Suggestion(standardised, "z")
            else:
                yield Suggestion(-node.exp if node.exp.could_extract_minus_sign() else node.exp)
                if node not in sp.Mul.make_args(function):
                    yield Suggestion(node)
        elif node.is_Function:
            yield Suggestion(node if isinstance(node, sp.log) else node.args[-1])
        elif not node.exp.is_Integer:
            yield Suggestion(node.base)
            yield Suggestion(node)


def _chain(definition: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """The links from the definition down to x, if there is just one way down."""
    chain = [definition]
    while chain[-1] != x:
        inner = [arg for arg in chain[-1].args if arg.has(x)]
        if len(inner) != 1:
            return None
        chain += inner
    return chain


def _others(link: sp.Expr, inner: sp.Expr) -> sp.Expr:
    """The rest of a sum or a product."""
    return link.func(*(arg for arg in link.args if arg != inner))


def _direction(link: sp.Expr, inner: sp.Expr, signs: KnownSigns) -> int:
    """1 if the link rises with its inner part, -1 if it falls, and 0 if neither is certain."""
    if link.is_Add or isinstance(link, sp.exp):
        return 1
    if isinstance(link, sp.log):
        return int(signs.is_positive(inner))
    if link.is_Mul:
        slope = _others(link, inner)
    elif link.is_Pow and link.base == inner and signs.is_positive(inner):
        slope = link.exp
    else:
        return 0
    return signs.is_positive(slope) - signs.is_negative(slope)


def _at_end(link: sp.Expr, inner: sp.Expr, end: sp.Expr, direction: int, signs: KnownSigns) -> sp.Expr | None:
    """The link's limit where its inner part tends to an end. None if that is finite for some parameters only."""
    has_pole = isinstance(link, sp.log) or (link.is_Pow and direction < 0)
    if end == 0 and has_pole:
        return -direction * sp.oo
    if end == 0 and link.is_Pow:
        return end
    if end.is_infinite and isinstance(link, sp.exp):
        return sp.exp(end)
    if end.is_infinite:
        return sp.S.Zero if link.is_Pow and direction < 0 else direction * end
    if has_pole and not signs.is_positive(end):
        return None
    return link.xreplace({inner: end})


def _undone(link: sp.Expr, inner: sp.Expr, value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The inner part where the link has this value, and its derivative by that value."""
    if link.is_Add:
        return value - _others(link, inner), sp.S.One
    if link.is_Mul:
        return value / _others(link, inner), 1 / _others(link, inner)
    if isinstance(link, sp.exp):
        return sp.log(value), 1 / value
    if isinstance(link, sp.log):
        return sp.exp(value), sp.exp(value)
    root = value ** safe_exponent(1 / link.exp)
    return root, root / (link.exp * value)


def substitution(definition: sp.Expr, limits: sp.Tuple, u: sp.Symbol, signs: KnownSigns) -> Substitution | None:
    """The change to u = definition, if that is certain to be monotone. `signs` are those inside the range."""
    x, *ends = limits
    chain = _chain(definition, x)
    if chain is None or definition == x:
        return None
    steps = list(itertools.pairwise(chain))
    sign = 1
    for link, inner in reversed(steps):
        direction = _direction(link, inner, signs)
        if not direction:
            return None
        ends = [_at_end(link, inner, end, direction, signs) for end in ends][::direction]
        if None in ends:
            return None
        sign *= direction

    links, jacobian = {definition: u}, sp.Integer(sign)
    for link, inner in steps:
        links[inner], slope = _undone(link, inner, links[link])
        jacobian *= slope
    return Substitution(links, jacobian, *ends)
