"""The rows of a formula in cases. The first whose condition holds is the one that counts."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp

#: The last case stays under "otherwise" if the others compare more pairs.
_MOST_EQUALITIES = 6


def _holds(condition: sp.Basic, truths: dict[sp.Basic, bool]) -> bool:
    if isinstance(condition, sp.Eq | sp.Ne):
        return truths[sp.FiniteSet(*condition.args)] == isinstance(condition, sp.Eq)
    join = all if isinstance(condition, sp.And) else any
    return join(_holds(part, truths) for part in condition.args)


def _is_of_equalities(condition: sp.Basic) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        return all(map(_is_of_equalities, condition.args))
    return isinstance(condition, sp.Eq | sp.Ne)


def _what_is_left(conditions: Sequence[sp.Basic]) -> list[sp.Rel]:
    """Equalities and inequations that hold together just where none of the conditions does; or none."""
    if not all(map(_is_of_equalities, conditions)):
        return []
    relations = sorted(sp.Tuple(*conditions).atoms(sp.Eq, sp.Ne), key=sp.default_sort_key)
    sides = {sp.FiniteSet(*relation.args): relation.args for relation in relations}
    if len(sides) > _MOST_EQUALITIES:
        return []
    table = (dict(zip(sides, row, strict=True)) for row in itertools.product((True, False), repeat=len(sides)))
    left = [truths for truths in table if not any(_holds(condition, truths) for condition in conditions)]
    settled = [pair for pair in sides if len({truths[pair] for truths in left}) == 1]
    if len(left) != 2 ** (len(sides) - len(settled)):
        return []
    return [(sp.Eq if left[0][pair] else sp.Ne)(*sides[pair], evaluate=False) for pair in settled]


def stated_cases(expr: sp.Piecewise) -> list[tuple[sp.Expr, sp.Basic]]:
    """Each value with its condition. An author writes "if a = b" and not "otherwise", and the general case first."""
    *earlier, (value, condition) = (tuple(pair) for pair in expr.args)
    left = []
    if condition == sp.true:
        left = _what_is_left([when for _, when in earlier])
    if not left:
        return [*earlier, (value, condition)]
    equalities = [relation for relation in left if isinstance(relation, sp.Eq)]
    if equalities:
        return [*earlier, (value, sp.And(*equalities))]
    return [(value, sp.And(*left)), *earlier]


def cases(rows: Sequence[str]) -> str:
    """A cases environment."""
    return "\\begin{cases} " + " \\\\[1.5ex] ".join(rf"\displaystyle {row}" for row in rows) + " \\end{cases}"
