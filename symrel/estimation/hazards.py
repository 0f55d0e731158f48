"""Laws whose survival function, or whose cdf, is a known one to an unknown power.

Under proportional hazards P(X > x) = exp(-r H(x)), and under proportional reversed hazards P(X <= x) is that. Either
way H(X) is exponential with the rate r, so what holds for exponential samples holds for the values of H.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symrel.algebra.logarithms import logarithm
from symrel.algebra.names import ordered
from symrel.algebra.points import simple_points
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.joint.joint_law import JointLaw, Side
from symrel.distributions.law import Law
from symrel.distributions.likelihood import LikelihoodFactor, inside, variable_of
from symrel.emit.arrays import Array, CompiledFunction, array_function
from symrel.estimation.kinds.kind import Batch
from symrel.program.instructions import POINT

SIDES: tuple[Side, ...] = ("sf", "cdf")
SIDE_NAMES = {"sf": "proportional hazards", "cdf": "proportional reversed hazards"}
#: The schemes under which the likelihood is r^d exp(-r T), for d failures and a sum T of values of H.
_SCHEMES = {
    "sf": ("complete", "censored", "type II", "progressive", "upper records"),
    "cdf": ("complete", "lower records"),
}


@dataclass(frozen=True)
class Hazard:
    """On the support, the law's tail on this side is exp(-rate function(POINT))."""

    law: Law
    side: Side
    #: The unknown parameter, of which the rate is a function. Both are 1 if the law is known.
    symbol: sp.Expr
    rate: sp.Expr
    function: sp.Expr

    def power_in(self, factor: LikelihoodFactor) -> int:
        """How often a factor of the likelihood holds the tail. The density is the tail times the hazard rate."""
        if self.side == "sf":
            return factor.density + factor.above
        return factor.density + factor.below

    @cached_property
    def _compiled(self) -> CompiledFunction:
        return array_function(self.function, [POINT])

    def totals(self, batch: Batch) -> Array:
        """For each replication the sum T in the likelihood r^d exp(-r T): the total time on test, on the scale of H."""
        totals = np.zeros(len(batch[0].values))
        for term in batch:
            assert isinstance(term.factor, LikelihoodFactor)
            if power := self.power_in(term.factor):
                totals += power * (term.weights * self._compiled(term.values)).sum(axis=1)
        return totals

    def check_scheme(self, scheme: str, sample: str, unsuited: Collection[str] = ()) -> None:
        """Refuse a scheme under which that sum does not hold all that the sample says. No `unsuited` one is offered."""
        if scheme not in _SCHEMES[self.side]:
            allowed = ", ".join(repr(name) for name in _SCHEMES[self.side] if name not in unsuited)
            raise SymrelError(
                f"{self.law} has {SIDE_NAMES[self.side]}, so under the scheme {scheme!r} no sum over the {sample} "
                f"sample is sufficient or has a gamma law. The schemes that give such a sum are {allowed}. Use "
                "estimate, with 'mle' or 'bayes'."
            )


def _separated(law: Law, side: Side) -> tuple[sp.Expr, sp.Expr]:
    """Minus the tail's logarithm, as a factor that is free of POINT and takes all the symbols it can, and the rest."""
    signs = law.domain.stand_ins(law.symbols)
    x = variable_of(law, signs)
    total = -logarithm(inside(getattr(law.measure, side), x, signs))
    forms = [sp.factor_terms(form) for form in (sp.expand_power_base(total), sp.expand(total))]
    factor, rest = min(
        (form.as_independent(x, as_Add=False) for form in forms), key=lambda pair: len(pair[1].free_symbols)
    )
    plain = {x: POINT} | {dummy: symbol for symbol, dummy in signs.items()}
    return factor.xreplace(plain), rest.xreplace(plain)


def _hazard_on(law: Law, side: Side, known: Collection[sp.Symbol]) -> Hazard | None:
    """Symbols that the function of POINT or the support holds count as known here."""
    factor, rest = _separated(law, side)
    if law.symbols <= set(known):
        return Hazard(law, side, sp.S.One, sp.S.One, factor * rest)
    unknown = factor.free_symbols - {*known} - sp.Tuple(rest, *law.support).free_symbols
    if not unknown:
        return None
    if len(unknown) > 1:
        names = " and ".join(map(str, ordered(unknown)))
        raise SymrelError(
            f"The hazard of {law} has a factor in {names}, and its sample cannot tell them apart. Give numbers for all "
            "but one, or in estimator say which are known, as in known='k'."
        )
    (symbol,) = unknown
    constant, rate = factor.as_independent(symbol, as_Add=False)
    if rate.xreplace(next(simple_points(law.domain, ordered(law.symbols)))).is_negative:
        constant, rate = -constant, -rate
    return Hazard(law, side, symbol, rate, constant * rest)


def hazards_of(law: Law | JointLaw, known: Collection[sp.Symbol] = ()) -> Iterator[Hazard]:
    """The law's form on each side on which it has one. A law with no unknown has both."""
    if isinstance(law, Law) and not law.is_discrete:
        for side in SIDES:
            if hazard := _hazard_on(law, side, known):
                yield hazard


def unknown_hazard(law: Law | JointLaw, known: Collection[sp.Symbol]) -> Hazard | None:
    """The form of a law in its one symbol that is not known, if it has such a form."""
    return next((each for each in hazards_of(law, known) if law.symbols - {*known} == {each.symbol}), None)


def baseline_symbols(laws: Iterable[Law | JointLaw], known: Collection[sp.Symbol]) -> frozenset[sp.Symbol]:
    """The symbols that are said to be known, and those that must be, since they are no factor of a hazard."""
    symbols, factors = set(known), set()
    for law in laws:
        for hazard in hazards_of(law, known):
            symbols |= law.symbols - {hazard.symbol}
            factors.add(hazard.symbol)
    if both := ordered(symbols & factors):
        raise SymrelError(
            f"{both[0]} is the factor of one hazard and stands in the baseline of another, so it is not clear whether "
            f"it is known. If it is, give known={str(both[0])!r}."
        )
    return frozenset(symbols)


def multiples(hazards: Sequence[Hazard]) -> list[sp.Expr] | None:
    """Each function as a multiple of one baseline, which has no number in front. None if they have none in common."""
    first = hazards[0]
    scale = abs(first.function.as_independent(*first.function.free_symbols, as_Add=False)[0])
    # Each side is positive on the support, so logarithms may be split in any way that leaves the two alike.
    baseline = sp.expand(first.function / scale, force=True)
    ratios = []
    for hazard in hazards:
        ratio = sp.cancel(sp.expand(hazard.function, force=True) / baseline)
        if (
            ratio.has(POINT)
            or ratio.is_negative
            or (hazard.side, hazard.law.support) != (first.side, first.law.support)
        ):
            return None
        ratios.append(ratio)
    return ratios
