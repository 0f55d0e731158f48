"""The closed form of a mean that is known to converge, by a change of variable and standard integrals."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.field import TooLarge, factored
from symrel.algebra.special_functions import hyperu
from symrel.core.budget import spend
from symrel.integration.expansion import Terms, TermShape, Y, term_product
from symrel.integration.means.asymptotics import FAR, HYPERBOLIC, Asymptotics
from symrel.integration.means.convergence import FINITE, MeanIntegral, linear_zero, outcome_of, smooth_pieces
from symrel.integration.means.gamma_forms import regular_form
from symrel.integration.means.sign_tree import STEPS, NoAnswer, ParameterCase, explore
from symrel.integration.means.standard_integrals import term_integral
from symrel.integration.means.terms import LOG, TermReader, factor_shape, multiplied_out
from symrel.integration.means.variables import NewVariable, new_variables

_SERIES = (sp.hyper, hyperu)
_STEPS_OF_A_TERM = 50
_STEP = sp.Dummy("h", real=True)


class Substitution(NamedTuple):
    """How one integral was closed: x as a function of Y, the integral in Y, and its value."""

    x: sp.Expr
    integral: sp.Integral
    value: sp.Expr


def _sum_of_integrals(terms: Terms, is_bounded: bool, case: ParameterCase) -> sp.Expr:
    parts = []
    for shape, c in terms.items():
        spend(STEPS, _STEPS_OF_A_TERM)
        try:
            parts.append(c * term_integral(shape, is_bounded, case))
        except NoAnswer:
            plain = multiplied_out({shape: c})
            if shape in plain:
                raise
            parts.append(_sum_of_integrals(plain, is_bounded, case))
    return sp.Add(*parts)


def _integral_of(terms: Terms, is_bounded: bool, case: ParameterCase) -> sp.Expr:
    """Where the poles of the terms cancel, it is the limit as a small power of Y and of the binomial goes away."""
    value = _sum_of_integrals(terms, is_bounded, case)
    if value.has(sp.nan, sp.zoo):
        bases = {base if base.is_Add else base.args[0] for shape in terms for base, _ in shape.others if base != LOG}
        damping = [{TermShape(1 / FAR): sp.S.One}, *({factor_shape(base, 1 / FAR): sp.S.One} for base in bases)]
        value = Asymptotics(case).constant_term(_sum_of_integrals(term_product([terms, *damping]), is_bounded, case))
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise NoAnswer
    return regular_form(value, case)


def _in_variable(piece: MeanIntegral, variable: NewVariable, reader: TermReader, case: ParameterCase) -> Substitution:
    point = {piece.x: variable.x}
    slope = variable.direction * variable.x.diff(Y)
    weight = reader.product([reader.terms(piece.density.xreplace(point)), reader.terms(slope)])
    terms = reader.product([weight, reader.terms(piece.function.xreplace(point))])
    value = _integral_of(terms, variable.is_bounded, case)
    integrand = sp.Add(*(c * shape.expr for shape, c in terms.items())).xreplace({LOG: -sp.log(Y)})
    return Substitution(variable.x, sp.Integral(integrand, (Y, 0, 1 if variable.is_bounded else sp.oo)), value)


def _centre(piece: MeanIntegral, case: ParameterCase) -> sp.Expr:
    """The point that the density has the square of the distance from, or else 0."""
    squares = (power for power in sp.ordered(piece.density.atoms(sp.Pow)) if power.exp.is_even)
    zeros = (linear_zero(square.base, piece.x, case) for square in squares if square.has(piece.x))
    return next((zero for zero in zeros if zero is not None), sp.S.Zero)


def is_odd(mean: MeanIntegral, case: ParameterCase) -> bool:
    """Whether the integrand is seen to be odd about the middle of the range."""
    if mean.is_sum or mean.is_unspecified or mean.low.is_infinite != mean.high.is_infinite:
        return False
    centre = (mean.low + mean.high) / 2
    if mean.low.is_infinite:
        base = mean.function.as_independent(mean.x, as_Add=False)[1].as_base_exp()[0]
        centre = linear_zero(base, mean.x, case)
        if centre is None:
            centre = _centre(mean, case)
    right, left = (sp.Tuple(mean.function, mean.density).xreplace({mean.x: centre + y}) for y in (_STEP, -_STEP))
    if right[0] != -left[0]:
        return False
    try:
        return bool(right[1] == left[1] or factored(right[1] - left[1]) == 0)
    except TooLarge:
        return False


class MeanCloser:
    """Closes integrals in one case of the parameters, and keeps the substitutions that it made."""

    def __init__(self, case: ParameterCase) -> None:
        self._case = case
        self._readers = {is_bounded: TermReader(case, is_bounded) for is_bounded in (False, True)}
        self.substitutions: list[Substitution] = []

    def _whole(self, piece: MeanIntegral) -> sp.Expr:
        """In the first variable that needs no hypergeometric function, or else in the first that serves."""
        results = []
        for variable in new_variables(piece, self._case):
            try:
                results.append(_in_variable(piece, variable, self._readers[variable.is_bounded], self._case))
            except NoAnswer:
                continue
            if not results[-1].value.has(*_SERIES):
                break
        if not results:
            raise NoAnswer
        best = min(results, key=lambda result: len(result.value.atoms(*_SERIES)))
        self.substitutions.append(best)
        return best.value

    def converges(self, mean: MeanIntegral) -> bool:
        """Whether it does so throughout the case."""
        return explore(lambda case: outcome_of(mean, case), self._case).outcomes() == [FINITE]

    def _piece(self, piece: MeanIntegral) -> sp.Expr:
        """As a whole; or on each side of a centre; or for each term of the density in a variable of its own."""
        try:
            return self._whole(piece)
        except NoAnswer:
            if piece.low.is_infinite and piece.high.is_infinite:
                centre = _centre(piece, self._case)
                return self._piece(piece._replace(high=centre)) + self._piece(piece._replace(low=centre))
            parts = [piece._replace(density=term) for term in sp.Add.make_args(piece.density)]
            if len(parts) == 1:
                raise
        value = sp.Add(*map(self._whole, parts))
        if not all(map(self.converges, parts)):
            raise NoAnswer
        return value

    def value(self, mean: MeanIntegral) -> sp.Expr | None:
        """The closed form, if there is one here."""
        if not mean.function.has(mean.x):
            return mean.function
        if is_odd(mean, self._case):
            return sp.S.Zero
        function, density = (part.rewrite(HYPERBOLIC, sp.exp) for part in (mean.function, mean.density))
        mean, count = mean._replace(function=function, density=density), len(self.substitutions)
        try:
            return sp.Add(*map(self._piece, smooth_pieces(mean, self._case)))
        except NoAnswer:
            del self.substitutions[count:]
            return None


def over_baseline(mean: MeanIntegral, supports: dict[sp.Expr, tuple[sp.Expr, sp.Expr]]) -> MeanIntegral:
    """With u = G(x) for its variable, if it depends on x only through an unspecified cdf G of the same support."""
    calls = [call for call in sp.Tuple(mean.function, mean.density).atoms(AppliedUndef) if call.has(mean.x)]
    if len(calls) != 1 or calls[0].args != (mean.x,) or supports.get(calls[0].func) != (mean.low, mean.high):
        return mean
    (cdf,), u, slope = calls, sp.Dummy("u", positive=True), sp.Dummy()
    density = sp.factor_terms(mean.density.xreplace({cdf.diff(mean.x): slope}).xreplace({cdf: u})) / slope
    function = mean.function.xreplace({cdf.diff(mean.x): slope}).xreplace({cdf: u})
    if sp.Tuple(function, density).has(mean.x, slope):
        return mean
    return MeanIntegral(function, density, u, sp.S.Zero, sp.S.One)
