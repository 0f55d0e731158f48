"""Trying a typed law with numbers, to find for which signs of its parameters it is one."""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import ordered
from symrel.algebra.points import scattered_points, simple_points
from symrel.core.errors import SymrelError
from symrel.core.limits import limits
from symrel.program.balls import NoBallForm, ball, evaluator, precision

Values = Mapping[sp.Symbol, sp.Expr]

_compiled = functools.lru_cache(maxsize=256)(evaluator)


def joint_fault(
    margin: Callable[[tuple[int, ...]], sp.Lambda], margins: Sequence[tuple[int, ...]], low: sp.Expr, values: Values
) -> str | None:
    """What keeps this from being a joint survival function, by its margins in up to two of the variables."""
    with precision(256):
        scope = {symbol: evaluator(value)({}) for symbol, value in values.items()}
        start = evaluator(low if low != -sp.oo else sp.S.Zero)(scope)
        sides = [
            (start + fmpq(*a), start + fmpq(*b)) for a, b in [((1, 2), (500_001, 10**6)), ((0,), (1, 64)), ((1,), (8,))]
        ]

        def tail(asked: tuple[int, ...], point: Sequence[Any]) -> arb:
            function = margin(asked)
            return ball(_compiled(function.expr)(scope | dict(zip(function.variables, point, strict=True))))

        try:
            if not abs(tail((), ()) - 1) < 1e-30:
                return f"it is not 1 where every variable is {low}"
            for asked in margins[1:]:
                if len(asked) == 1 and not abs(tail(asked, [start + 10**30])) < 0.999:
                    return f"it does not fall as variable {asked[0] + 1} grows"
                for box in itertools.product(sides, repeat=len(asked)):
                    corners = itertools.product((0, 1), repeat=len(asked))
                    if (
                        sum(
                            (-1) ** sum(ends) * tail(asked, [s[e] for s, e in zip(box, ends, strict=True)])
                            for ends in corners
                        )
                        < 0
                    ):
                        return "it gives a box a negative probability"
        except ZeroDivisionError:
            return "it divides by zero"
        except NoBallForm:
            pass
    return None


class Typed(Protocol):
    """A law whose formula a user typed."""

    @property
    def symbols(self) -> frozenset[sp.Symbol]: ...
    def fault(self, values: Values) -> str | None: ...


@dataclass(frozen=True)
class Trial:
    """Tries a typed law as soon as all its symbols have values."""

    law: Typed
    values: tuple[tuple[sp.Symbol, sp.Expr], ...]

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(value.free_symbols for _, value in self.values))

    def subs(self, values: Values) -> Trial:
        trial = Trial(self.law, tuple((symbol, value.xreplace(values)) for symbol, value in self.values))
        if not trial.symbols and (cause := self.law.fault(dict(trial.values))):
            raise SymrelError(f"{self.law} is no law at {dict(trial.values)}: {cause}.")
        return trial


def inferred_domain(law: Typed, ends: Sequence[sp.Expr]) -> Domain:
    """The signs that the parameters must have. A symbol with SymPy assumptions keeps them."""
    names = ordered(law.symbols)
    points = itertools.chain(simple_points(Domain(), names, 120), scattered_points(Domain(), names, 1, 40))
    # One example of each kind of fault, by its verb.
    causes: dict[str, tuple[str, dict[sp.Symbol, sp.Expr]]] = {}
    deadline = time.monotonic() + limits.reading_seconds
    for working in points:
        if (cause := law.fault(working)) is None:
            break
        causes.setdefault(cause.split()[1], (cause, working))
        if not names or time.monotonic() > deadline:
            break
    if cause is not None:
        found = [f"at {point} {text}" if names else text for text, point in list(causes.values())[:3]]
        where = " for any parameters that were tried" * bool(names)
        raise SymrelError(f"{law} is no law{where}: {'; '.join(found)}. Check the formula and the support.")
    conditions = []
    # The two ends of a support may need to change sign together.
    together = set().union(*(end.free_symbols for end in ends)) if all(end.free_symbols for end in ends) else set()
    for symbol in names:
        if symbol.is_real is None and symbol not in together:
            sign = sp.sign(working[symbol])
            trials = [working | {symbol: -sign * sp.Rational(size)} for size in ("1/64", "1/2", "2", "0")]
            *opposite, at_zero = (law.fault(trial) is None for trial in trials)
            if not any(opposite):
                low, high = (sp.S.Zero, sp.oo) if sign > 0 else (-sp.oo, sp.S.Zero)
                conditions.append(
                    Condition(
                        symbol,
                        f"the parameter {symbol} of {law}",
                        low,
                        high,
                        not at_zero or sign < 0,
                        not at_zero or sign > 0,
                    )
                )
    if ends and not any(end.is_infinite for end in ends):
        conditions.append(Condition(ends[1] - ends[0], f"the width of the support of {law}", sp.S.Zero))
    return Domain(conditions, [Trial(law, tuple(zip(names, names, strict=True)))])
