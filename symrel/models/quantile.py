"""The quantiles of a system's life."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.prose import prose
from symrel.algebra.sums import put
from symrel.formula.combination import Combination
from symrel.formula.source import Source, Step, equation
from symrel.models.setup import Setup
from symrel.program.instructions import Program, Solve
from symrel.program.special import Root, readable

#: For each function of one argument, its inverse.
_INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {sp.exp: sp.log, sp.log: sp.exp}


def _solved(function: sp.Expr, t: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """Where a monotone function, in which t occurs once and every base is positive, has the value."""
    while function != t:
        function = sp.factor_terms(function) if function.count(t) > 1 else function
        inner = [arg for arg in function.args if arg.has(t)]
        if len(inner) != 1:
            return None
        if function.is_Add or function.is_Mul:
            rest = function.func(*(arg for arg in function.args if not arg.has(t)))
            value = value - rest if function.is_Add else value / rest
        elif function.is_Pow and function.base.has(t) and (function.base.is_positive or not function.exp.is_Integer):
            value **= 1 / function.exp
        elif function.func in _INVERSES:
            value = _INVERSES[function.func](value)
        else:
            return None
        (function,) = inner
    return value


class Quantile(Source):
    """The first time by which the system has failed with the probability u. `life` gives its survival at a time."""

    def __init__(self, setup: Setup, u: sp.Expr, life: Callable[[Setup, sp.Expr], Source], description: str) -> None:
        self.setup, self.u, self.life, self.name, self.description = setup, u, life, "t_u", description
        self.domain = setup.domain | Domain([Condition(u, "the probability u", sp.S.Zero, sp.S.One).check()])
        self.symbols, self.cdfs = ordered({*setup.symbols, *u.free_symbols}), setup.cdfs
        self._time = sp.Dummy("t", positive=True)
        self._alive = life(setup, self._time)

    def _of_one_law(self) -> sp.Expr | None:
        """In series or in parallel, it is a quantile of the components' law."""
        blocks, diagram, n = self.setup.independent, self.setup.system.diagram, self.setup.n
        if blocks is None or len(blocks.distinct[0]) > 1 or len(diagram.level) - 2 != n:
            return None
        is_series = not any(diagram.holds(i.__ne__) for i in range(n))
        is_parallel = all(diagram.holds(i.__eq__) for i in range(n))
        if not (is_series or is_parallel):
            return None
        law, root = blocks.laws[0], (1 - self.u if is_series else self.u) ** sp.Rational(1, n)
        point = law._quantile(*((1 - root, root) if is_series else (root, 1 - root)))
        if point is None or not law.is_at_most(sp.S.Zero, law.support[0]):
            return None
        point = readable(point).replace(
            sp.Piecewise, lambda *cases: cases[0][0]
        )  # the cases of a quantile are one function
        return point.replace(sp.erfcinv, lambda z: sp.erfinv(1 - z))

    def build_expr(self) -> sp.Expr:
        signs, curve = self.domain.stand_ins(self.symbols), self._alive.expr
        solved = _solved(sp.powsimp(curve.xreplace(signs), combine="exp"), self._time, (1 - self.u).xreplace(signs))
        if solved is not None and all(law.support[0] == 0 for law in self.setup.marginals):
            return solved.xreplace({dummy: symbol for symbol, dummy in signs.items()})
        if (point := self._of_one_law()) is not None:
            return point
        (t,) = fresh_names("t", 1, self.symbols)
        return Root(sp.Lambda(t, 1 - curve.xreplace({self._time: t}) - self.u), sp.S.Zero, sp.oo)

    def build_program(self) -> Program:
        alive, failed, dead = sp.Dummy("alive"), sp.Dummy("failed"), self._alive.complement()
        assert dead is not None
        gap = sp.Piecewise((failed - self.u, self.u < sp.S.Half), (1 - self.u - alive, True))
        joined = Combination.joined(gap, {alive: self._alive.program, failed: dead.program})
        solve = Solve(sp.Dummy("time"), self._time, joined.result, sp.S.Zero, sp.oo, joined.instructions)
        return Program((solve,), solve.target)

    def build_steps(self) -> tuple[Step, ...]:
        (t,) = fresh_names("t", 1, self.symbols)
        *earlier, _ = self.life(self.setup, t).steps
        curve = equation(sp.Function("R")(t), self._alive.expr.xreplace({self._time: t}))
        note = prose("The quantile is the first time at which {} is reached by the survival function", 1 - self.u)
        return *earlier, Step("The survival function", (curve,), note), *super().build_steps()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        self.domain.subs(values)
        return Quantile(self.setup.subs(values), put(self.u, values), self.life, self.described_at(values))
