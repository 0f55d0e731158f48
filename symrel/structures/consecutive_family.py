"""`consecutive_family`: the open system `consecutive(k, n, ...)` with a fixed k, extended to every n >= 0.

The generating function and the recurrence are those of the open system. So is the formula, with cases for
rows shorter than k where it needs them. Here n is an argument, so it may be a number too large for a fixed system.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Condition
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.prose import prose
from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.ranges import in_sympy_convention, simplified
from symrel.algebra.sums import written_out
from symrel.algebra.values import Scalar, whole
from symrel.core.errors import SymrelError, short_repr
from symrel.core.limits import limits
from symrel.formula.formula import Formula
from symrel.program.instructions import Instruction, Program, Stretch
from symrel.program.sources.description import Description, ModelSetting
from symrel.program.sources.source import Source, Step, equation
from symrel.readers.text import as_expression
from symrel.structures.families.consecutive import Consecutive
from symrel.structures.families.consecutive_open import OpenRun
from symrel.structures.independent import ComponentProbabilities, Independent, IndependentSubject, name_and_title
from symrel.structures.open_sizes.generating_function import GeneratingFunction, P, Recurrence, generating_function_of
from symrel.structures.open_sizes.rule import Letters
from symrel.structures.system_prose import setting_of

if TYPE_CHECKING:
    from symrel.verification.verdict import Verdict

#: Up to here a numeric n gives the polynomial itself; past it, the sum that stands for it.
_LONGEST_POLYNOMIAL = 2000


class ConsecutiveFamily:
    """The consecutive-k-out-of-n systems for one k and every n >= 0. `consecutive_family` builds one.

    Parameters
    ----------
    rule
        The state machine that reads the components.

    Examples
    --------
    >>> consecutive_family(2, "G", circular=True)
    consecutive_family(2, 'G', circular=True)
    """

    def __init__(self, rule: Consecutive) -> None:
        self.rule = rule

    def __repr__(self) -> str:
        return f"consecutive_family({self.rule.k}, {self.rule.options})"

    @property
    def series(self) -> GeneratingFunction:
        """The family's state machine, and what follows from it."""
        degree_of_work = 4 if self.rule.circular else 3
        if self.rule.k**degree_of_work > 50 * limits.nodes:
            raise limits.exceeded("nodes", f"The state machine for k = {self.rule.k} is too large to solve")
        return generating_function_of(self.rule)

    def generating_function(self, p: Scalar, z: Scalar) -> sp.Expr:
        """The sum of R_n z^n from n = 0.

        Parameters
        ----------
        p
            The probability that each component works.
        z
            The variable of the series.

        Returns
        -------
        sympy.Expr
            A rational function of z, in lowest terms.

        Examples
        --------
        >>> consecutive_family(2, "F").generating_function(*sp.symbols("p z"))
        (z*(1 - p) + 1)/(-p*z**2*(1 - p) - p*z + 1)
        """
        return self.series.as_expr(p, z)

    def recurrence(self, p: Scalar) -> Recurrence:
        """The shortest linear recurrence of the reliability in n.

        Parameters
        ----------
        p
            The probability that each component works.

        Returns
        -------
        Recurrence
            Its `coefficients`, its `initial` values from n = 0, and its `equation`.

        Examples
        --------
        >>> consecutive_family(2, "F").recurrence(sp.Symbol("p"))
        R(n) = p*(1 - p)*R(n - 2) + p*R(n - 1) for n >= 2, after [1, 1]
        """
        return self.series.as_recurrence(p)

    def reliability(self, n: Scalar, p: Scalar | None = None, *, q: Scalar | None = None) -> Formula:
        """The reliability with n independent components that are all alike.

        Parameters
        ----------
        n
            The number of components: a symbol, or a whole number of any size.
        p
            The probability that each works. With neither p nor q, it is the symbol p.
        q
            The probability that each fails, in place of p.

        Returns
        -------
        Formula
            A polynomial for n up to 2,000, and otherwise powers and finite sums of binomial terms.

        Examples
        --------
        >>> consecutive_family(3, "F").reliability(10**9, 0.999).evaluate(digits=6)
        0.368248
        """
        return Formula(_probability(self, n, _one_probability(p, q), failure=False))

    def unreliability(self, n: Scalar, p: Scalar | None = None, *, q: Scalar | None = None) -> Formula:
        """One minus the reliability. It keeps its digits however small it is.

        Parameters
        ----------
        n
            The number of components: a symbol, or a whole number of any size.
        p
            The probability that each works. With neither p nor q, it is the symbol p.
        q
            The probability that each fails, in place of p.

        Returns
        -------
        Formula
            The probability that the system has failed.

        Examples
        --------
        >>> consecutive_family(3, "F").unreliability(10**9, q=1e-20).evaluate(digits=6)
        1.00000e-51
        """
        return Formula(_probability(self, n, _one_probability(p, q), failure=True))

    def verify(self, claim: Scalar, n: sp.Symbol, p: Scalar, start: int | None = None) -> Verdict:
        """Prove or refute a claimed reliability for every n from `start` on.

        A sum of polynomials in n times n-th powers obeys a linear recurrence, as the reliability does, so finitely
        many terms decide. Any other claim is refuted, or agrees as far as it was checked. So does every claim if p
        depends on n.

        Parameters
        ----------
        claim
            An expression, its text, or a Formula.
        n
            The symbol for the number of components.
        p
            The probability that each component works.
        start
            The least n for which the claim is made. The default is k.

        Returns
        -------
        Verdict
            Its counterexample, if it has one, is at the least n for which the claim fails.

        Examples
        --------
        >>> n, p = sp.symbols("n p")
        >>> consecutive_family(1, "G").verify("1 - (1 - p)^n", n, p).status
        'proved'
        """
        from symrel.verification.proofs.sequences import verify_sequence

        if isinstance(n, str):
            n = sp.Symbol(n)
        if isinstance(p, str):
            p = sp.Symbol(p)
        if not isinstance(n, sp.Symbol):
            raise SymrelError(f"n is {short_repr(n)}; it must be a symbol. For one n, use reliability(n, p).verify.")
        order, holds_from = self.series.order_and_start
        source = self.reliability(n, p).source
        p_varies = n.name in {symbol.name for symbol in _one_probability(p, None).symbols}
        stated = claim.source if isinstance(claim, Formula) else claim
        start = self.rule.k if start is None else whole(start, "start")
        # If p depends on n, the values for different n do not belong to one recurrence.
        return verify_sequence(source, stated, n, start, order, None if p_varies else holds_from)


def _one_probability(p: Scalar | None, q: Scalar | None) -> ComponentProbabilities:
    if p is None and q is None:
        p = sp.Symbol("p")
    return ComponentProbabilities.alike([1], p, q, "A family's one probability")


def _probability(family: ConsecutiveFamily, n: Scalar, probabilities: ComponentProbabilities, failure: bool) -> Source:
    """That of the fixed system if n is a small number, and otherwise that of the open one."""
    n = as_expression(n, "n")
    what = "the number of components n"
    is_count = Condition(n, what, sp.S.Zero, low_open=False, integer=True, is_size=n.is_Symbol).check()
    name, title = name_and_title(failure)
    line = f"{title} of {family} with n = {n} and {probabilities.text}"
    subject = IndependentSubject(_Member(family.rule, n), probabilities)
    description = Description(line, f"the {title.lower()}", subject)
    if not (n.is_Integer and 0 < n <= _LONGEST_POLYNOMIAL):
        return _AnyLength(family, n, probabilities.within(is_count), failure, name, description)
    diagram = family.rule.diagram(int(n))
    if failure:
        diagram = diagram.complement()
    return Independent(diagram, replace(probabilities, classes=(0,) * int(n)), name, description)


@dataclass(frozen=True)
class _Member:
    """One system of a family, in words."""

    rule: Consecutive
    n: sp.Expr

    def setting(self) -> ModelSetting:
        return setting_of(self.rule.words(self.n, prose("its {} components", self.n)))


def _has_value(formula: sp.Expr, value: sp.Expr) -> bool:
    """Whether it is this polynomial, both in print and in SymPy, which negates a sum that runs backwards."""
    runs_backwards = any(last < first - 1 for total in formula.atoms(sp.Sum) for _, first, last in total.limits)
    return not runs_backwards and sp.expand(written_out(formula) - value) == 0


def _held_power(power: sp.Pow) -> sp.Expr:
    """A power that SymPy does not work out, even to put terms in order."""
    if power.base.is_number:
        return sp.Pow(power.base, sp.UnevaluatedExpr(power.exp))
    return sp.UnevaluatedExpr(power.base) ** power.exp


class _AnyLength(Source):
    """A family's reliability or unreliability at a symbolic n, a very large one, or 0."""

    def __init__(
        self,
        family: ConsecutiveFamily,
        n: sp.Expr,
        probabilities: ComponentProbabilities,
        failure: bool,
        name: str,
        description: str,
    ) -> None:
        self.family, self.n, self.probabilities, self.failure = family, n, probabilities, failure
        self.name, self.description, self.domain = name, description, probabilities.domain
        (self.p,) = probabilities.of_working
        self.symbols = ordered(n.free_symbols | self.p.free_symbols)

    def _for_every_length(self, n: sp.Symbol) -> sp.Expr:
        """In the dummy P: the open system's formula, after cases for the short rows at which that fails."""
        rule = self.family.rule
        least = max(rule.k, 2)
        facts = Facts(frozenset([n])).given(n - least)
        system = OpenRun(sp.Integer(rule.k), n, rule.kind, rule.circular, rule.relay)
        (expansion,) = system.expansions([Stretch(n, P, 1 - P)], Letters(self.symbols))
        general = in_sympy_convention(simplified(expansion.of(self.failure), facts), facts)

        values = self.family.series.first_values(least, P)
        if self.failure:
            values = [1 - value for value in values]
        while values and _has_value(general.xreplace({n: sp.Integer(len(values) - 1)}), values[-1]):
            values.pop()
        cases = []
        for value, group in itertools.groupby(range(len(values)), key=values.__getitem__):
            first, *later = group
            cases.append((value, n < later[-1] + 1 if later else sp.Eq(n, first)))
        return sp.Piecewise(*cases, (general, True))

    def build_expr(self) -> sp.Expr:
        n = sp.Dummy("n")
        expr = self._for_every_length(n).xreplace({P: self.p})
        if self.n.is_Integer and self.n > 0:  # SymPy would compute a rational's billionth power
            expr = expr.replace(lambda e: e.is_Pow and e.exp.has(n), _held_power)
        expr = expr.xreplace({n: self.n})
        if self.n == 0:
            return expr.doit()
        return expr

    def build_program(self) -> Program:
        automaton = self.family.series.automaton
        instructions: list[Instruction] = []
        (works,), (fails,) = self.probabilities.sides(instructions)
        total = sp.Dummy("total")
        instructions.append(automaton.chain(total, [Stretch(self.n, works, fails)], self.failure))
        return Program(tuple(instructions), total)

    def build_steps(self) -> tuple[Step, ...]:
        (z,) = fresh_names("z", 1, self.symbols)
        generating = equation(sp.Function("G")(z), self.family.generating_function(self.p, z))
        return (
            Step("Generating function of the reliability", (generating,), self.family.series.origin),
            Step("Recurrence", (self.family.recurrence(self.p).equation,), "Its denominator gives the recurrence"),
            *super().build_steps(),
        )

    def recurrence(self) -> tuple[int, int] | None:
        if not self.n.is_Symbol or self.n.name in {symbol.name for symbol in self.p.free_symbols}:
            return None
        order, holds_from = self.family.series.order_and_start
        if self.failure:
            order += 1  # for the constant in 1 - R
        return order, holds_from

    def complement(self) -> Source:
        return _probability(self.family, self.n, self.probabilities, not self.failure)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        probabilities = self.probabilities.subs(values)
        return _probability(self.family, self.n.xreplace(values), probabilities, self.failure)


def consecutive_family(
    k: int, kind: str | None = None, circular: bool = False, relay: str | None = None
) -> ConsecutiveFamily:
    """The consecutive-k-out-of-n systems for one k and every n >= 0.

    With n < k no run of k occurs, so kind F works and kind G fails. A relay's ends must still work.

    Parameters
    ----------
    k
        The length of a run, a whole number.
    kind
        "F" if k failed neighbours stop the system, or "G" if k working ones keep it going. It must be given.
    circular
        Whether the last component is a neighbour of the first.
    relay
        "unipolar" if the first component must work as well, or "bipolar" if the first and the last must.

    Returns
    -------
    ConsecutiveFamily
        It gives the generating function, the recurrence, and the reliability at any n.

    Examples
    --------
    >>> consecutive_family(2, "F").reliability(4, 0.5).expr
    1/2
    """
    return ConsecutiveFamily(Consecutive.checked(k, kind, circular, relay))
