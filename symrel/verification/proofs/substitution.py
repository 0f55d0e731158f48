"""The exact test that two integrals are equal after a change of variable and an integration by parts."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import Trait, functions_with
from symrel.core.limits import limits
from symrel.program.instructions import POINT
from symrel.program.one_sided_limits import one_sided_limit
from symrel.verification.proofs.closing import has_no_pole, interior_point, is_plain
from symrel.verification.proofs.identity import is_zero
from symrel.verification.proofs.steps import IntegralSubstitution

#: The variable of the formula's own integrals, and the same where its range is not negative.
_X, _POSITIVE_X = sp.Dummy("x", real=True), sp.Dummy("x", positive=True)
_Y = sp.Dummy("y", positive=True)
_WITH_JUMPS = (sp.Piecewise, *functions_with(Trait.STEP))
#: A weight, and an integral.
_Part = tuple[sp.Expr, sp.Integral]


def mark_as_formula(function: sp.Expr, *ranges: Sequence[sp.Expr]) -> sp.Expr:
    """An integral, with its variable marked as the formula's own."""
    (x, *ends), *others = ranges
    if others:
        return sp.Integral(function, *ranges)
    return sp.Integral(function.xreplace({x: _X}), (_X, *ends))


class IntegralDifference:
    """constant + the integral of `function` over x + the integral of `claimed` over POINT. Symbols carry their signs.

    `hints` are the functions that the formula's integrand was made of, in POINT.
    """

    def __init__(
        self, constant: sp.Expr, derived: list[_Part], claimed: list[_Part], hints: Sequence[sp.Expr], signs: KnownSigns
    ) -> None:
        self.constant, self._signs = constant, signs
        self.ends = derived[0][1].limits[0][1:]
        self.x = _POSITIVE_X if self.ends[0].is_nonnegative else _X
        self.function = sp.Add(*(weight * integral.function for weight, integral in derived)).xreplace({_X: self.x})
        self.claimed = sp.Add(*(w * part.function.xreplace({part.variables[0]: POINT}) for w, part in claimed))
        self.claimed_variables = [integral.variables[0] for _, integral in claimed]
        self._ranges = {integral.limits[0][1:] for _, integral in derived}
        self._claimed_ranges = {integral.limits[0][1:] for _, integral in claimed}
        self.hints = [hint.xreplace({POINT: self.x}) for hint in hints]
        #: Functions whose derivatives may be added to an integrand.
        self.antiderivatives: list[sp.Expr] = []
        if hints:
            self.antiderivatives = [self.hints[0], self.hints[-1], self.hints[0] * self.hints[-1]]
        self._outcomes: dict[IntegralSubstitution, bool] = {}

    @property
    def has_one_range_each(self) -> bool:
        return len(self._ranges) == len(self._claimed_ranges) == 1

    def vanishes_after(self, change: IntegralSubstitution) -> bool:
        """Whether the change is valid, and the ranges, the boundary terms and the integrands then match exactly."""
        if change not in self._outcomes:
            self._outcomes[change] = self._is_well_formed(change) and self._matches(change) and self._is_smooth(change)
        return self._outcomes[change]

    def _is_well_formed(self, change: IntegralSubstitution) -> bool:
        has_weights = len(change.weights) == len(self.antiderivatives) and set(change.weights) <= {-1, 0, 1}
        return self.has_one_range_each and has_weights and change.direction in (1, -1) and not change.variable.has(_Y)

    def _is_smooth(self, change: IntegralSubstitution) -> bool:
        """A new variable with a jump or a pole would pass over a part of its range, or cover one twice."""
        if change.variable == self.x:
            return True
        if any(part.has(self.x) for part in change.variable.atoms(*_WITH_JUMPS)):
            return False
        return has_no_pole(change.variable, self.x, *self.ends)

    def _at_ends(self, function: sp.Expr) -> list[sp.Expr | None]:
        sides = zip(self.ends, (1, -1), strict=True)
        return [one_sided_limit(function, self.x, end, side, {}, limits.limit_seconds) for end, side in sides]

    def _matches(self, change: IntegralSubstitution) -> bool:
        variable = change.variable
        antiderivative = sp.Add(*(w * f for w, f in zip(change.weights, self.antiderivatives, strict=True)))
        ends = self._at_ends(variable)[:: change.direction]
        first, last = self._at_ends(antiderivative)
        if first is None or last is None or not is_zero(self.constant + last - first, self._signs):
            return False
        (claimed_ends,) = self._claimed_ranges
        for end, claimed_end in zip(ends, claimed_ends, strict=True):
            if end is None or not (end == claimed_end or is_zero(end - claimed_end, self._signs)):
                return False
        pulled_back = variable.diff(self.x) * self.claimed.xreplace({POINT: variable})
        gap = self.function + change.direction * pulled_back - antiderivative.diff(self.x)
        if is_zero(gap, self._signs.within(self.x, *self.ends)):
            return True
        return is_zero(gap.xreplace({self.x: interior_point(self.ends[0], self.ends[1], _Y)}), self._signs)


def integral_difference(difference: sp.Expr, hints: Sequence[sp.Expr], signs: KnownSigns) -> IntegralDifference | None:
    """The difference, if it is a constant plus multiples of plain integrals, of which one is the formula's."""
    names = {integral: sp.Dummy() for integral in sorted(difference.atoms(sp.Integral), key=sp.default_sort_key)}
    hidden = difference.xreplace(names)
    parts = [(hidden.diff(name), integral) for integral, name in names.items()]
    if not all(is_plain(integral) and not weight.has(*names.values()) for weight, integral in parts):
        return None
    derived = [(weight, integral) for weight, integral in parts if integral.variables == [_X]]
    if not derived:
        return None
    claimed = [part for part in parts if part not in derived]
    constant = hidden.xreplace(dict.fromkeys(names.values(), sp.S.Zero))
    return IntegralDifference(constant, derived, claimed, hints, signs)
