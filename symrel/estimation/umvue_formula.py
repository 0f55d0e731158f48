"""The unbiased estimator as a formula in the sums of the samples, whose sizes may be symbols."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.names import SymbolTable, labels_of
from symrel.algebra.prose import listed, prose
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.estimation.designs import Design, as_sizes, sums_note
from symrel.estimation.formulas.design import FreshNames
from symrel.estimation.formulas.schemes import counting
from symrel.estimation.methods import estimators_for
from symrel.estimation.target import Target
from symrel.estimation.umvue import UnbiasedEstimator
from symrel.program.sources.expression import Expression, Rewritten
from symrel.program.sources.source import Source, Step, equation
from symrel.structures.families.k_out_of_n_open import OpenCount

_RAO_BLACKWELL = (
    "Each sum {} has a gamma law, whose shape {} counts the values observed and whose rate is some {}. The sums are "
    "complete and sufficient, so in every term an exponential is replaced by the power whose mean it is."
)


def _steps(
    estimator: UnbiasedEstimator, target: Target, designs: Sequence[Design], totals: Sequence[sp.Symbol]
) -> list[Step]:
    definitions = []
    for symbol, total in zip(estimator.symbols, totals, strict=True):
        pairs = zip(designs, estimator.hazards, strict=True)
        parts = [design.time_on_test(each) for design, each in pairs if each and each.symbol == symbol]
        definitions.append(equation(total, sp.Add(*parts)))
    ending = "let"
    if known := [symbol for symbol in target.sampled().setup.symbols if symbol not in estimator.symbols]:
        ending = prose("and with {} known, let", listed(known))
    names = FreshNames([*target.setup.symbols, *sp.Tuple(*definitions, target.argument or 0).atoms(sp.Symbol)])
    total, d, c, u = map(names.fresh, ["TUV", "dpq", "cgw", "uvz"])
    mean = equation(sp.Function("E")(sp.Max(0, 1 - u / total) ** (d - 1)), sp.exp(-c * u))
    return [
        Step("Sums", tuple(definitions), sums_note(target.setup, designs, ending)),
        Step("Rao-Blackwell", (mean,), prose(_RAO_BLACKWELL, total, d, c)),
    ]


def _as_one_choice(expr: sp.Expr) -> sp.Expr:
    """1 less two cases, as two cases."""
    constant, rest = expr.as_coeff_Add()
    weight, cases = rest.as_coeff_Mul()
    if not isinstance(cases, sp.Piecewise):
        return expr
    return sp.Piecewise(*((constant + weight * value, condition) for value, condition in cases.args))


def _on_multipliers(domain: Domain, unknowns: Sequence[sp.Symbol]) -> Iterator[Condition]:
    """An unknown is taken to be positive, so a rate c a > 0 needs c > 0."""
    for condition in domain.conditions:
        multiplier, rest = condition.value.as_independent(*unknowns, as_Add=False)
        if rest.as_base_exp()[0] in unknowns and (condition.low, condition.high) == (0, sp.oo):
            yield replace(condition, value=multiplier, what=f"the factor {multiplier} of {condition.what}")


def _form_for(
    target: Target, estimator: UnbiasedEstimator
) -> Callable[[Sequence[sp.Symbol], Sequence[sp.Expr], bool], sp.Expr]:
    """What gives the expression from the totals and the counts, in integrals or in sums."""
    layout = target.setup.layout
    if layout is None:
        return estimator.expr
    if not (isinstance(layout.rule, OpenCount) and len(layout.sizes) == 1 and estimator.has_one_baseline):
        raise layout.needs_fixed_size("Except for s out of k like strengths with the stress's baseline, 'umvue'")
    return functools.partial(estimator.of_open_count, layout.rule)


class UnbiasedFormula(Rewritten):
    """Its expression has the alternating sums that papers print. Numbers come from integrals, which do not cancel."""

    def __init__(self, target: Target, known: frozenset[sp.Symbol], designs: Sequence[Design]) -> None:
        self._target, self._known, self._designs = target, known, tuple(designs)
        estimator = estimators_for(target.sampled()).unbiased(known)
        estimator.check_schemes([design.scheme.name for design in designs])
        counts = estimator.counts([design.failures for design in designs])
        totals = [sp.Symbol(f"T_{symbol}") for symbol in estimator.symbols]
        sizes = Domain.union(design.domain() for design in designs)
        for total in totals:
            if SymbolTable(sizes.symbols | known | target.argument_domain.symbols).find(total.name):
                raise SymrelError(f"The estimator needs the name {total} for a sum; give that symbol another.")

        conditions = []
        for total, label in zip(totals, labels_of(estimator.symbols).values(), strict=True):
            conditions.append(
                replace(positive(total, "the sum of a sample"), printed_as=(total, sp.Symbol(f"T_{label}")))
            )
        for count, (symbol, least) in zip(counts, estimator.least_counts.items(), strict=True):
            if least > 1:
                conditions.append(counting(count, f"the number of values for {symbol}", least))
        conditions += _on_multipliers(target.setup.domain, estimator.symbols)
        form = _form_for(target, estimator)
        integrals, expr = form(totals, counts, False), _as_one_choice(form(totals, counts, True))
        if expr.has(sp.Sum, sp.Integral):
            sizes = as_sizes(sizes, expr.free_symbols)
        of_baseline = target.setup.domain.without(set(target.setup.symbols) - expr.free_symbols)
        domain = Domain.union([sizes, Domain(conditions), target.argument_domain, estimator.level_domain, of_baseline])
        super().__init__(Expression(integrals, domain, "", ""), expr, _steps(estimator, target, designs, totals))
        self._one_sum = None
        # Tidying would merge the cases of the terms, and repeat every sum in each.
        if target.setup.is_open:
            self.shown = expr
        elif expr.has(sp.Sum) or (expr.has(sp.Piecewise) and estimator.has_one_baseline):
            self._one_sum = estimator.as_one_sum(totals, counts)
            self.shown = self._one_sum if self._one_sum and expr.has(sp.Sum) else expr
        self.cdfs = {function: support for function, support in target.setup.cdfs.items() if expr.has(function)}

    @cached_property
    def written_expr(self) -> sp.Expr:
        """Polynomials in cases are printed as one sum too, though the expression stays closed."""
        return self._one_sum or super().written_expr

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        """Whole numbers for sizes give the estimator of those sizes."""
        in_sizes = Domain.union(design.domain() for design in self._designs).symbols
        target, of_system = self._target, self._target.setup.domain.sizes
        sizes = {
            symbol: value for symbol, value in values.items() if symbol in {*in_sizes, *of_system} and value.is_Integer
        }
        if not sizes:
            return super().subs(values)
        self.domain.subs(values)  # raises if they lie outside it
        designs = [design.subs(sizes) for design in self._designs]
        if of_system:
            target = replace(target, setup=target.setup.subs(sizes))
        sized = UnbiasedFormula(target, self._known, designs).named(self.name, self.described_at(sizes))
        others = {symbol: value for symbol, value in values.items() if symbol not in sizes}
        if others:
            return sized.subs(others)
        return sized
