"""The probability of a diagram as authors write it: module by module."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.prose import listed, prose
from symrel.core.errors import LimitError
from symrel.core.limits import limits
from symrel.diagram.counting import classify
from symrel.diagram.decomposition import finest_modules, is_product
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.diagram.polynomial import assemble, expand, too_many_terms
from symrel.formula.source import Step
from symrel.structures.assignment import Label

#: Documents name no more modules.
_MOST_NAMED = 8


class Written(NamedTuple):
    """A probability, and how many symbols and numbers it takes to write."""

    expr: sp.Expr
    length: int

    def opposite(self) -> Written:
        expr = 1 - self.expr
        return Written(expr, self.length + len(sp.Add.make_args(expr)) - len(sp.Add.make_args(self.expr)))


def _polynomial(module: Diagram, values: Sequence[Written], most_terms: float) -> Written:
    """The module's probability, in those of its parts, which `values` has level by level."""
    if is_product(module):
        nodes = zip(module.level[2:], module.low[2:], strict=True)
        factors = [values[level] if low == FALSE else values[level].opposite() for level, low in nodes]
        return Written(sp.Mul(*(factor.expr for factor in factors)), sum(factor.length for factor in set(factors)))
    distinct, classes = classify(values)
    known = {kind: value.expr for kind, value in enumerate(distinct) if value.expr.is_Rational}
    polynomial = expand(module.over(range(len(classes))), classes, known, most_terms)
    length = sum(1 + sum(distinct[kind].length for kind, _ in term) for term in polynomial)
    return Written(assemble(polynomial, [value.expr for value in distinct]), length)


def _of_module(module: Diagram, works: Sequence[Written]) -> Written:
    """The shorter of the polynomial in the chances to work, and 1 less the one in the chances to fail."""
    if not module.order:
        return Written(sp.Integer(module.root == TRUE), 1)
    fails, failure = [value.opposite() for value in works], module.mirror().complement()
    if module.by_count is None and (is_product(module) or is_product(failure)):
        terms = limits.terms
        return (
            _polynomial(module, works, terms) if is_product(module) else _polynomial(failure, fails, terms).opposite()
        )
    try:
        best = _polynomial(module, works, limits.terms)
    except LimitError:
        return _polynomial(failure, fails, limits.terms).opposite()
    try:
        return min(best, _polynomial(failure, fails, best.length).opposite(), key=lambda form: form.length)
    except LimitError:
        return best


def nested(modules: Sequence[Diagram], works: Sequence[sp.Expr]) -> sp.Expr:
    """The probability of the last module, if each component works with the probability given."""
    lengths = {value: sum(not part.args for part in sp.preorder_traversal(value)) for value in set(works)}
    values = [Written(value, lengths[value]) for value in works]
    for module in modules:
        values.append(_of_module(module, [values[part] for part in module.order]))
        if values[-1].length > 20 * limits.terms:
            raise too_many_terms("The nested expression is too long")
    return values[-1].expr


def modules_to_show(diagram: Diagram) -> Sequence[Diagram] | None:
    """The finest modules, if they change how the probability is written."""
    modules = finest_modules(diagram)
    whole = modules[-1]
    is_join = whole.by_count is None and len(whole.order) > 1 and (is_product(whole) or is_product(whole.complement()))
    return modules if len(modules) > 1 or is_join else None


def modules_step(modules: Sequence[Diagram], labels: Sequence[Label]) -> Step:
    """The argument for the nested form."""
    members = [[position] for position in range(len(labels))]
    for module in modules[: min(_MOST_NAMED, len(modules) - 1)]:
        members.append(sorted(position for part in module.order for position in members[part]))
    sets = [prose(r"$\{${}$\}$", ", ".join(str(labels[i]) for i in group)) for group in members[len(labels) :] if group]
    which = (
        prose(" Its modules are {}.", listed([*sets, *["others"] * (len(modules) - 1 > _MOST_NAMED)])) if sets else ""
    )
    note = prose(
        "The system is made of parts that share no component, and so are independent.{} Each counts as one component "
        "of the next. In series their chances to work are multiplied, and in parallel their chances to fail. Any other "
        "joint is split by the state of each part in turn.",
        which,
    )
    return Step("Modules", (), note)
