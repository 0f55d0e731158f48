"""The entropies of Shannon and of Rényi, in nats.

See Rényi, On measures of entropy and information, Proceedings of the Fourth Berkeley Symposium, 1961.
"""

from __future__ import annotations

import sympy as sp

from symrel.algebra.domain import Domain, nonzero, positive, stand_in
from symrel.algebra.exponent import safe_exponent
from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import ordered
from symrel.algebra.prose import compared
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.distributions.law import Law
from symrel.models.expectation import expectation
from symrel.models.properties.functions import Values, law_at
from symrel.models.properties.rebuilt import Rebuilt
from symrel.program.instructions import POINT, Program
from symrel.program.sources.combination import Combination
from symrel.program.sources.source import Source, Step, UsualRange


def _log_density(law: Law) -> sp.Expr:
    """As a sum. Where the density is 0, which adds nothing to a mean, it is taken as 0."""
    signs = law.domain.stand_ins(law.symbols)
    if not law.is_discrete and law.is_at_most(sp.S.Zero, law.support[0]):
        signs[POINT] = stand_in(POINT, "positive")
    density = readable(law.measure.pdf)
    if density.has(sp.Derivative, sp.Integral):
        return sp.log(density)
    total = logarithm(sp.piecewise_fold(sp.factor_terms(density.xreplace(signs))))
    total = total.replace(sp.Piecewise, lambda *cases: sp.Piecewise(*((v if v != -sp.oo else 0, c) for v, c in cases)))
    return total.xreplace({dummy: symbol for symbol, dummy in signs.items()})


class _DiscreteEntropy(Rebuilt):
    """The logarithm of a parameter that is 0 counts as 0, since either its multiple or the mass is then 0."""

    def __init__(self, law: Law) -> None:
        self.law, self._function = law, -_log_density(law).xreplace({sp.zoo: sp.S.Zero})
        super().__init__(expectation(law, self._function, POINT))

    def rebuilt(self, values: Values) -> Source:
        return _DiscreteEntropy(law_at(self.law, values))

    def build_program(self) -> Program:
        signs = KnownSigns.of(self.domain)
        calls = (log for log in self._function.atoms(sp.log) if log.free_symbols and not log.has(POINT))
        doubtful = [log for log in calls if not signs.is_nonzero(log.args[0])]
        if not doubtful:
            return self.base.program
        guards = {log: sp.Piecewise((0, sp.Eq(log.args[0], 0)), (log, True)) for log in doubtful}
        return expectation(self.law, self._function.xreplace(guards), POINT).program


def shannon_entropy(law: Law) -> Source:
    """-E(log f(X))."""
    if law.is_discrete:
        return _DiscreteEntropy(law)
    return expectation(law, -_log_density(law), POINT)


def _log_of_cases(mean: sp.Expr, order: sp.Expr) -> sp.Expr:
    """log(mean)/(1 - order). A mean is infinite through the tails below the order 1, and through a pole above it."""
    if isinstance(mean, sp.Piecewise):
        cases = sp.Piecewise(*((_log_of_cases(value, order), condition) for value, condition in mean.args))
        return sp.piecewise_fold(cases)
    if mean == sp.oo:
        return sp.Piecewise((sp.oo, order < 1), (-sp.oo, True))
    # The mean is of f^(q - 1) under f, where authors write f^q.
    mean = mean.replace(sp.Integral, lambda term, *limits: sp.Integral(sp.powsimp(term, combine="exp"), *limits))
    return sp.log(mean) / (1 - order)


class RenyiEntropy(Source):
    """log(E(f(X)^(q - 1)))/(1 - q). At the order 1 it is its limit, Shannon's entropy, unless that is excluded."""

    takes_every_symbol = True

    def __init__(self, law: Law, order: sp.Expr, excludes_one: bool = False) -> None:
        self.law, self.order, self.name, self.description = law, order, "", ""
        domain = Domain([positive(order, "the order of the entropy")])
        power = readable(law.measure.pdf) ** (safe_exponent(order) - 1)
        if power.has(sp.Piecewise):  # a density that is 0 on a gap has no negative power there
            power = sp.Piecewise((power, readable(law.measure.pdf) > 0), (0, True))
        self._mean = expectation(law, power, POINT, domain)
        self.domain, self.cdfs = self._mean.domain, law.cdfs
        self.symbols = ordered({*law.symbols, *order.free_symbols})
        self._may_be_one = not (excludes_one or order.is_number)
        if excludes_one:
            self.domain |= Domain([nonzero(order - 1, "the order less 1")])

    def _with_one(self, expr: sp.Expr, shannon: sp.Expr) -> sp.Expr:
        return sp.Piecewise((shannon, sp.Eq(self.order, 1)), (expr, True))

    def build_expr(self) -> sp.Expr:
        expr = _log_of_cases(self._mean.tidy_expr, self.order)
        if self._may_be_one:
            return self._with_one(expr, shannon_entropy(self.law).expr)
        return expr

    def quick_expr(self) -> sp.Expr | None:
        return None if self._mean.closed_form is None else self.expr

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        if self._may_be_one:
            return self.expr
        return _log_of_cases(numbers.decided(self._mean.general_expr(numbers)), numbers.named(self.order))

    def build_program(self) -> Program:
        mean, shannon = sp.Dummy("mean"), sp.Dummy("entropy")
        result, parts = sp.log(mean) / (1 - self.order), {mean: self._mean.program}
        if self._may_be_one:
            result = self._with_one(result, shannon)
            parts[shannon] = shannon_entropy(self.law).program
        return Combination.joined(result, parts)

    def build_steps(self) -> tuple[Step, ...]:
        return (*self._mean.steps[:-1], *super().build_steps())

    def usual_range(self) -> UsualRange | None:
        if not (self._may_be_one and self.order.is_Symbol):
            return None
        source = RenyiEntropy(self.law, self.order, excludes_one=True).named(self.name, self.description)
        words = compared(self.order, "!=", 1)
        return UsualRange(source.with_numerals(self.domain.numerals), self.order, frozenset([self.order]), words)

    def subs(self, values: Values) -> Source:
        self.domain.subs(values)
        law, order = law_at(self.law, values), safe_subs(self.order, values)
        if order.is_number or self._may_be_one:
            return entropy(law, order).named(self.name, self.described_at(values))
        return RenyiEntropy(law, order, excludes_one=True).named(self.name, self.described_at(values))


def entropy(law: Law, order: sp.Expr) -> Source:
    """The entropy of any positive order."""
    if order == 1:
        return shannon_entropy(law)
    return RenyiEntropy(law, order)
