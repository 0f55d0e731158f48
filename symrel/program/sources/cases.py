"""The expression for a quotient of formulas that have cases. A case in which it divides by 0 is left out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from symrel.algebra.domain import Domain

Case = tuple[sp.Expr, sp.Basic]
#: Looking for a shorter form of an expression with more operations takes longer than it is worth.
_LONGEST_TIDIED = 80


def _with_powers_joined(expr: sp.Expr) -> sp.Expr:
    """b^a (1 + t/b)^a is (b + t)^a, where the signs allow it."""
    opened = expr.replace(lambda node: node.is_Pow and node.base.is_Add, lambda p: sp.together(p.base) ** p.exp)
    return sp.signsimp(sp.powsimp(sp.expand_power_base(opened), combine="exp"))


def _tidied(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The shortest of a few forms of a quotient."""
    if sp.count_ops(expr) >= _LONGEST_TIDIED:
        return expr
    signs = domain.stand_ins(expr.free_symbols)
    forms = [expr, sp.factor_terms(expr), sp.powsimp(expr, combine="exp")]
    if not expr.has(sp.Piecewise, sp.Integral, sp.Sum):
        forms.append(_with_powers_joined(expr.xreplace(signs)).xreplace({d: s for s, d in signs.items()}))
    return min(forms, key=sp.count_ops)


def _compared_symbol(relations: set[sp.Rel]) -> sp.Symbol | None:
    """The symbol that is one side of every relation, if they are all inequalities."""
    if not relations or not all(isinstance(r, sp.Lt | sp.Le | sp.Gt | sp.Ge) for r in relations):
        return None
    shared = set.intersection(*({side for side in r.args if side.is_Symbol} for r in relations))
    if not shared:
        return None
    first = min(relations, key=sp.default_sort_key)
    return first.lhs if first.lhs in shared else first.rhs


def _ranks(points: set[sp.Expr], domain: Domain) -> dict[sp.Expr, int]:
    """For each point, how many of the others are known to lie below it."""
    signs = domain.stand_ins(domain.symbols)
    widths = {condition.value for condition in domain.conditions if condition.low.is_nonnegative}

    def is_above(a: sp.Expr, b: sp.Expr) -> bool:
        return a - b in widths or bool((a - b).xreplace(signs).is_positive)

    return {a: sum(is_above(a, b) for b in points) for a in points}


def _by_intervals(template: sp.Expr, parts: Mapping[sp.Symbol, sp.Expr], domain: Domain) -> Iterator[Case]:
    """One case for each interval of a symbol, if every condition compares it with a value and their order is known."""
    relations = sp.Tuple(*parts.values()).atoms(sp.Rel)
    x = _compared_symbol(relations)
    if x is None:
        return
    breakpoint_of = {relation: relation.rhs if relation.lhs == x else relation.lhs for relation in relations}
    rank = _ranks(set(breakpoint_of.values()), domain)
    if len(set(rank.values())) < len(rank) or any(point.has(x) for point in rank):
        return

    def value(passed: int, on: sp.Expr | None = None) -> sp.Expr:
        """Where x lies above so many breakpoints, or just on one."""
        truths = {}
        for relation, point in breakpoint_of.items():
            if point == on:
                truths[relation] = relation.func(0, 0)
            else:
                truths[relation] = sp.S((rank[point] < passed) == (relation.gts == x))
        return template.xreplace({symbol: part.xreplace(truths) for symbol, part in parts.items()})

    signs = domain.stand_ins(domain.symbols)
    for passed, point in enumerate(sorted(rank, key=rank.__getitem__)):
        below, exact, above = value(passed), value(passed, point), value(passed + 1)
        at_point, from_right = (side.xreplace({x: point}).xreplace(signs) for side in (exact, above))
        if exact == above or at_point.has(sp.nan, sp.zoo) or at_point == from_right:  # the next case covers it
            yield below, x < point
        elif exact == below:
            yield below, x <= point
        else:
            yield below, x < point
            yield exact, sp.Eq(x, point)
    yield value(len(rank)), sp.true


def by_cases(template: sp.Expr, parts: Mapping[sp.Symbol, sp.Expr], domain: Domain) -> sp.Expr:
    """The template with the parts put in. Cases inside a sum or an integral stay there."""
    inner = sp.Tuple(*parts.values()).atoms(sp.Sum, sp.Integral)
    names = {node: sp.Dummy() for node in inner if node.has(sp.Piecewise)}
    hidden = {symbol: part.xreplace(names) for symbol, part in parts.items()}
    return _by_cases(template, hidden, domain).xreplace({name: node for node, name in names.items()})


def _by_cases(template: sp.Expr, parts: Mapping[sp.Symbol, sp.Expr], domain: Domain) -> sp.Expr:
    expr = template.xreplace(parts)
    if not any(power.exp.is_negative and power.base.has(*parts) for power in template.atoms(sp.Pow)):
        return expr
    numerator, denominator = (side.xreplace(parts) for side in template.as_numer_denom())
    if not (denominator.is_Add or expr.has(sp.Piecewise, sp.nan, sp.zoo)):
        if denominator.has(sp.Sum):
            return numerator / denominator
        return sp.Add(*(sp.powsimp(term / denominator, combine="exp") for term in sp.Add.make_args(numerator)))
    cases = list(_by_intervals(template, parts, domain))
    if not cases and expr.has(sp.nan, sp.zoo):
        folded = sp.piecewise_fold(expr)
        if isinstance(folded, sp.Piecewise):
            cases = list(folded.args)
    pieces = []
    allowed = sp.true
    for piece, condition in cases:
        if piece.has(sp.nan, sp.zoo):
            allowed &= ~condition
        else:
            pieces.append((_tidied(piece, domain), condition & allowed))
    if pieces:
        return sp.Piecewise(*pieces)
    return _tidied(expr, domain)
