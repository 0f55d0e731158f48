"""One parameter's maximum likelihood estimate, given the others: in closed form, or as the root of its equation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.data import Ranked
from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.inverse import inverse
from symrel.algebra.prose import prose
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy import tidy
from symrel.core.errors import SymrelError
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.estimation.formulas.schemes import RightCensored
from symrel.estimation.formulas.split import Addend, SplitSum, separated
from symrel.estimation.formulas.summands import has_breakpoint, with_positive_sums

#: Those of the weights of transmuted and other such families, the widest first.
_USUAL_RANGES = ((-sp.S.One, sp.oo), (sp.S.Zero, sp.oo), (-sp.S.One, sp.S.One), (sp.S.Zero, sp.S.One))


class EstimateFormula(NamedTuple):
    expr: sp.Expr
    #: Whether it is where an end of the support meets the sample.
    is_at_boundary: bool = False
    #: What the sample must satisfy, for the expression to lie in the parameter's range.
    conditions: tuple[Condition, ...] = ()


class _Equation:
    """A score with a symbol for each sum over the data. Such a symbol is positive unless the sum can change sign."""

    def __init__(self, score: SplitSum, parameter: sp.Symbol) -> None:
        self._signs = KnownSigns.of(score.domain)
        self._symbols: dict[sp.Expr, sp.Symbol] = {}
        self.domain = score.domain
        addends = [part for addend in score.addends for part in separated(addend, parameter, score.domain)]
        self.is_separable = not any(addend.function.has(parameter) for addend in addends)
        self.expr = sp.Add(*map(self._in_symbols, addends))

    def _in_symbols(self, addend: Addend) -> sp.Expr:
        stretch, summand = addend.stretch, addend.weight * addend.function
        coefficient = addend.coefficient
        for x in stretch.sample.values:  # a single value may stand beside the parameter
            if coefficient.has(x):
                coefficient = coefficient.xreplace({x: self._symbol(stretch.total(x), x)})
        if summand == 1:
            return coefficient * addend.total
        count = sp.S.One
        if stretch.is_single:  # (n - r) x_r stays together
            count, coefficient = coefficient.as_independent(*stretch.parameters, *self.symbols, as_Add=False)
        return coefficient * self._symbol(count * addend.total, count * summand)

    def _symbol(self, total: sp.Expr, summand: sp.Expr) -> sp.Expr:
        sign = -1 if self._signs.is_nonpositive(summand) else 1
        total = sp.Mul(sign, *with_positive_sums(total, self._signs))
        if total not in self._symbols:
            symbol = self._symbols[total] = sp.Dummy("T")
            if self._signs.is_nonnegative(sign * summand):
                self.domain |= Domain([positive(symbol, "a sum over a sample")])
        return sign * self._symbols[total]

    @property
    def symbols(self) -> list[sp.Symbol]:
        return list(self._symbols.values())

    def in_sums(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({symbol: total for total, symbol in self._symbols.items()})


def _polynomial_root(equation: sp.Expr, unknown: sp.Symbol, signs: KnownSigns) -> sp.Expr | None:
    """The root of a linear equation, or of a quadratic whose other root is certainly negative."""
    if not equation.is_rational_function(unknown):
        return None
    numerator, _ = sp.fraction(sp.cancel(sp.together(equation)))
    coefficients = sp.Poly(numerator, unknown).all_coeffs()
    if len(coefficients) == 2:
        return -coefficients[1] / coefficients[0]
    if len(coefficients) != 3 or not signs.is_nonnegative(unknown):
        return None
    a, b, c = coefficients
    if signs.is_negative(a):
        a, b, c = -a, -b, -c
    if not (signs.is_positive(a) and signs.is_negative(c)):
        return None
    if b == 0:
        return sp.sqrt(-c / a)
    return (sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)


def _root_of_two_terms(equation: sp.Expr, unknown: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The root of A u + B v, where u/v is a monotone function of the unknown that can be undone."""
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(equation)):
        coefficient, function = term.as_independent(unknown, as_Add=False)
        coefficients[function] = coefficients.get(function, sp.S.Zero) + coefficient
    if len(coefficients) != 2:
        return None
    (u, a), (v, b) = coefficients.items()
    signs, ratio = KnownSigns.of(domain), sp.powsimp(u / v)
    slope = ratio.diff(unknown)
    if not signs.is_nonzero(slope):
        return None
    return inverse(ratio, unknown, -b / a, signs, rises=signs.is_positive(slope))


def _in_closed_form(score: SplitSum, parameter: sp.Symbol) -> EstimateFormula | None:
    equation = _Equation(score, parameter)
    if not equation.is_separable:
        return None
    signs = KnownSigns.of(equation.domain)
    root = _polynomial_root(equation.expr, parameter, signs)
    is_positive = root is not None and not root.is_rational_function(*equation.symbols)  # a quadratic's, by its choice
    if root is None:
        root = _root_of_two_terms(equation.expr, parameter, equation.domain)
    if root is None:
        return None
    root = tidy(root, equation.domain)
    estimate, bounds = equation.in_sums(root), score.domain.bounds(parameter)
    is_above = bounds.low.is_infinite or signs.is_nonnegative(root - bounds.low) or (is_positive and bounds.low == 0)
    is_below = bounds.high.is_infinite or signs.is_nonnegative(bounds.high - root)
    if is_above and is_below:
        return EstimateFormula(estimate)
    what = f"the root of the likelihood equation of {parameter}, which is its estimate only inside its range,"
    return EstimateFormula(estimate, conditions=(Condition(estimate, what, bounds.low, bounds.high, False, False),))


def _reach(sample: SymbolicSample, parameter: sp.Symbol) -> Iterator[tuple[bool, sp.Expr]]:
    """For each end of a support that moves with the parameter: whether it bounds that from above, and where."""
    for x, law in zip(sample.values, sample.laws, strict=False):
        extremes = Ranked(x, 1), Ranked(x, sp.Mul(*sample.shape))
        for is_lower_end, end, extreme in zip((True, False), law.support, extremes, strict=True):
            if not end.has(parameter):
                continue
            slope, offset = end.diff(parameter), end.xreplace({parameter: sp.S.Zero})
            if slope.has(parameter) or not KnownSigns.of(law.domain).is_nonzero(slope):
                raise SymrelError(
                    f"The support of {law} ends at {end}; for an estimate it must be linear in {parameter}."
                )
            if is_lower_end and isinstance(sample.scheme, RightCensored):
                raise SymrelError(
                    f"{parameter} sets the start of the support of {law}, and a survivor may lie before that, so its "
                    "estimate is no formula here; use estimate."
                )
            yield is_lower_end == KnownSigns.of(law.domain).is_positive(slope), (extreme - offset) / slope


def _direction(score: SplitSum) -> int:
    """1 if the likelihood rises with the parameter for every sample, -1 if it falls, and else 0."""
    signs = KnownSigns.of(score.domain)
    terms = [addend.coefficient * addend.weight * addend.function for addend in score.addends]
    if all(map(signs.is_nonnegative, terms)):
        return 1
    return -1 if all(map(signs.is_nonpositive, terms)) else 0


def _off_open_ends(root: Root, score: SplitSum, parameter: sp.Symbol) -> Iterator[Condition]:
    """Where the score is finite at an end that the range lacks, it may keep its sign all the way there."""
    bounds = score.domain.bounds(parameter)
    what = f"the likelihood has no maximum inside the range of {parameter}: the end towards which it rises"
    for end, is_open, gap in (
        (bounds.low, bounds.low_open, Condition(root, what, low=bounds.low)),
        (bounds.high, bounds.high_open, Condition(root, what, high=bounds.high)),
    ):
        if is_open and end.is_finite and not score.expr.xreplace({parameter: end}).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            yield gap


def _as_root(log: SplitSum, score: SplitSum, parameter: sp.Symbol, low: sp.Expr, high: sp.Expr) -> EstimateFormula:
    """A typed law's range may not be known. Its equation then has roots at which the likelihood has no value."""
    arguments = [addend.function.args[0] for addend in log.addends if isinstance(addend.function, sp.log)]
    signs = KnownSigns.of(log.domain)
    doubtful = [argument for argument in arguments if argument.has(parameter) and not signs.is_nonnegative(argument)]
    if not log.domain.probes:  # the conditions say all
        doubtful = []
    what = f"the root of the likelihood equation of {parameter}"
    for start, stop in _USUAL_RANGES if doubtful and low.is_number and high.is_number else ():
        narrowed = signs.within(parameter, start, stop)
        if low <= start and stop <= high and all(map(narrowed.is_nonnegative, doubtful)):
            root = Root(sp.Lambda(parameter, (-score).expr), start, stop)
            return EstimateFormula(root, conditions=(Condition(root, what, start),))
    root = Root(sp.Lambda(parameter, (-score).expr), low, high)
    margins = (Condition(each.xreplace({parameter: root}), f"{each}, at {what},", sp.S.Zero) for each in doubtful)
    return EstimateFormula(root, conditions=(*margins, *_off_open_ends(root, score, parameter)))


def estimate_of(
    log: SplitSum, score: SplitSum, parameter: sp.Symbol, samples: Sequence[SymbolicSample]
) -> EstimateFormula:
    """Where the score falls through 0, or else the end of the range towards which the likelihood rises."""
    reach = [bound for sample in samples for bound in _reach(sample, parameter)]
    upper = [bound for is_upper, bound in reach if is_upper]
    lower = [bound for is_upper, bound in reach if not is_upper]
    if any(has_breakpoint(sample, parameter) for sample in samples):
        raise SymrelError(prose("As {} sets a breakpoint of the density, no equation gives its estimate.", parameter))
    if score.domain.bounds(parameter).integer:
        raise SymrelError(prose("As {} is a whole number, no equation gives its estimate.", parameter))
    if not score.addends:
        raise SymrelError(f"The likelihood does not change with {parameter}, so that has no single estimate.")

    direction = _direction(score)
    what = f"the width of the range of {parameter} in which the support holds the sample"
    room = tuple(Condition(most - least, what, sp.S.Zero, low_open=False) for most in upper for least in lower)
    if direction > 0 and upper:
        return EstimateFormula(sp.Min(*upper), is_at_boundary=True, conditions=room)
    if direction < 0 and lower:
        return EstimateFormula(sp.Max(*lower), is_at_boundary=True, conditions=room)
    if direction:
        verb = "rises" if direction > 0 else "falls"
        raise SymrelError(f"The likelihood {verb} with {parameter} for every sample, so its equation has no root.")

    bounds = score.domain.bounds(parameter)
    low, high = sp.Max(bounds.low, *lower), sp.Min(bounds.high, *upper)
    closed = _in_closed_form(score, parameter)
    if closed is None:
        return _as_root(log, score, parameter, low, high)
    what = f"the distance of the estimate of {parameter} from where the support meets the sample"
    margins = [*(closed.expr - bound for bound in lower), *(bound - closed.expr for bound in upper)]
    conditions = [Condition(margin, what, sp.S.Zero, low_open=False) for margin in margins]
    return closed._replace(conditions=(*closed.conditions, *conditions))
