"""The mean of a sum of products of powers of probabilities, from the mean of its general term."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from symrel.algebra.summation.conditions import Facts
from symrel.algebra.summation.instances import Instances
from symrel.algebra.summation.ranges import outer_range, simplified
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.program.sources.source import Step, equation
from symrel.structures.open_sizes.rule import Letters

#: The two sides of a pair of probabilities.
WORKING, FAILED = 0, 1
#: For each class of components, its symbols for the probabilities that one works and that it fails.
Pairs = Sequence[tuple[sp.Symbol, sp.Symbol]]
#: From the exponents of those symbols, in pairs.
Moment = Callable[[list[tuple[sp.Expr, sp.Expr]]], sp.Expr]
#: The mean of a product of positive powers of one side of some classes, if it closes.
PowerMean = Callable[[int, Mapping[int, sp.Symbol]], sp.Expr | None]
#: Gives a sum in closed form where it can, and anything else as it is.
Closer = Callable[[sp.Expr, Facts], sp.Expr]


def averaged(expr: sp.Expr, pairs: Pairs, moment: Moment) -> sp.Expr:
    """The expression with each product of powers of these symbols replaced. Factors without them stay as they are."""
    if expr == 0:
        return expr
    symbols = [symbol for pair in pairs for symbol in pair]
    constant, rest = expr.as_independent(*symbols, as_Add=False)
    factors = sp.Mul.make_args(rest) if rest != 1 else ()
    compounds = [factor for factor in factors if factor.as_base_exp()[0] not in symbols]
    if not compounds:
        powers = [factor.as_base_exp() for factor in factors]
        exponents = {symbol: sp.Add(*(power for base, power in powers if base == symbol)) for symbol in symbols}
        return constant * moment([(exponents[works], exponents[fails]) for works, fails in pairs])
    # The first factor that is no power is a sum of terms, or a sum over an index. The others go inside it.
    compound = compounds[0]
    others = sp.Mul(*(factor for factor in factors if factor is not compound))
    if compound.is_Add:
        return constant * sp.Add(*(averaged(others * term, pairs, moment) for term in compound.args))
    term, index, first, last = outer_range(compound)
    return constant * sp.Sum(averaged(others * term, pairs, moment), (index, first, last))


class ClosedTerm:
    """The mean of a product of powers, if `is_closed`. `empty` is the value that a product of no factors is given."""

    def __init__(
        self,
        pairs: Pairs,
        power_mean: PowerMean,
        sides: Sequence[int],
        empty: sp.Expr,
        letters: Letters,
        close: Closer | None,
    ) -> None:
        """With no way to `close` it, a sum over the powers of the other side is left as it is."""
        self.pairs, self._empty, self._letters, self._close = pairs, empty, letters, close
        self._exponents = [sp.Dummy("a", integer=True) for _ in pairs]
        self._other = sp.Dummy("b", integer=True)
        #: The first side whose powers have a closed mean, and that mean for any exponents from 0 on.
        self.side, self.powers, self.is_closed = WORKING, sp.nan, False
        for side in sides:
            powers = self._in_powers(functools.partial(power_mean, side))
            if powers is not None:
                self.side, self.powers, self.is_closed = side, powers, True
                break

    def _in_powers(self, mean: Callable[[Mapping[int, sp.Symbol]], sp.Expr | None]) -> sp.Expr | None:
        """A formula for positive exponents mostly holds at 0 too. Where it does not, 0 is a case of its own."""
        exponents = self._exponents
        whole = mean(dict(enumerate(exponents)))
        if whole is None:
            return None
        if len(exponents) == 1:
            return _from_zero(exponents, whole, self._empty)
        a, b = exponents
        first, second = mean({0: a}), mean({1: b})
        if first is None or second is None:
            return None
        if _holds_at_zero([b], whole, first) and _holds_at_zero([a], whole, second):
            return _from_zero(exponents, whole, self._empty)
        return _from_zero([a], _from_zero([b], whole, first), _from_zero([b], second, self._empty))

    def _multiplied_out(self, exponents: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
        """With each probability of the other side written as 1 less this one."""
        indexes = [self._letters.index(letter) for letter in "uv"[: len(exponents)]]
        kept = [pair[self.side] for pair in exponents]
        others = [pair[1 - self.side] for pair in exponents]
        total = self.powers.xreplace({a: own + i for a, own, i in zip(self._exponents, kept, indexes, strict=True)})
        for other, index in reversed(list(zip(others, indexes, strict=True))):
            if other == 0:
                total = total.xreplace({index: sp.S.Zero})
            else:
                total = sp.Sum((-1) ** index * sp.binomial(other, index) * total, (index, 0, other))
        return total

    def _ordered(self, kept: sp.Expr, other: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The exponents of the closed side and of the other, as those of working and of failing; or back again."""
        if self.side == FAILED:
            return (other, kept)
        return (kept, other)

    @cached_property
    def _of_both(self) -> sp.Expr | None:
        """For one class: that sum in closed form."""
        if self._close is None or self.powers.has(sp.Piecewise):
            return None
        a, b = self._exponents[0], self._other
        holds_at_zero = not self.powers.has(sp.Min)
        least = 0 if holds_at_zero else 1
        facts = Facts(frozenset([a, b])).given(b).given(a - least)
        total = simplified(self._multiplied_out([self._ordered(a, b)]), facts)
        closed = self._close(total, facts)
        if closed.has(sp.Sum):
            return None
        if holds_at_zero:
            return closed
        # With x + y = 1, y^b is 1 less the sum of x y^(u - 1). A mean life of exponential laws then has a harmonic sum.
        u = self._letters.index("u")
        return _if_positive([a], closed, self._empty - sp.Sum(closed.xreplace({a: sp.S.One, b: u - 1}), (u, 1, b)))

    def __call__(self, exponents: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
        kept, other = self._ordered(*exponents[0])
        if len(exponents) > 1 or other in (0, 1) or self._of_both is None:
            return self._multiplied_out(exponents)
        return self._of_both.xreplace({self._exponents[0]: kept, self._other: other})

    def steps(self) -> Iterator[Step]:
        """They show the means for positive exponents."""
        letters = ["a"] if len(self.pairs) == 1 else ["a_1", "a_2"]
        names = [self._letters.index(letter) for letter in letters]
        facts, mean = Facts(frozenset(names)), sp.Function(self._letters.name("E"))
        for name in names:
            facts = facts.given(name - 1)
        product = sp.Mul(*(pair[self.side] ** name for pair, name in zip(self.pairs, names, strict=True)))
        value = simplified(self([self._ordered(name, sp.S.Zero) for name in names]), facts)
        equations = [equation(mean(product), value)]
        note = "Each term is a product of powers of the probabilities."
        if len(names) == 1 and self._of_both is not None:
            other = self._letters.index("d")
            value = simplified(self([self._ordered(names[0], other)]), facts)
            equations.append(equation(mean(product * self.pairs[0][1 - self.side] ** other), value))
            note += (
                " For one probability the integral closes, and for both it follows by a recurrence in the exponents."
            )
        else:
            note += " Multiplied out, it has only powers whose integral closes."
        yield Step("The general term", tuple(equations), note)


class UnclosedTerm:
    """A general term that stays an integral. `variable` is the stress's, with its density and its two ends."""

    is_closed = False

    def __init__(self, pairs: Pairs, values: Sequence[tuple[sp.Expr, sp.Expr]], variable: Sequence[sp.Expr]) -> None:
        self.pairs, self._values, self._variable = pairs, values, variable

    def __call__(self, exponents: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
        x, density, low, high = self._variable
        powers = (p**a * q**b for (p, q), (a, b) in zip(self._values, exponents, strict=True))
        function = sp.Mul(*powers)
        if function == 1:
            return function
        return sp.Integral(function * density, (x, low, high))

    def steps(self) -> Iterator[Step]:
        return iter(())


GeneralTerm = ClosedTerm | UnclosedTerm


def _if_positive(exponents: Sequence[sp.Symbol], value: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    """The value if some exponent is positive, and else the other.

    A Piecewise would say this more plainly, but SymPy lifts one out of the sums that bind its index.
    """
    indicator = sp.Min(sum(exponents), 1)
    first, *others = exponents
    defined_at_zero = value.xreplace({first: sp.Max(first, 1 - sum(others))})
    return indicator * defined_at_zero + (1 - indicator) * otherwise


def _holds_at_zero(exponents: Sequence[sp.Symbol], value: sp.Expr, wanted: sp.Expr) -> bool:
    at_zero = safe_subs(value, dict.fromkeys(exponents, sp.S.Zero))
    return not at_zero.has(sp.nan, sp.zoo) and Instances(at_zero - wanted, ()).is_zero({})


def _from_zero(exponents: Sequence[sp.Symbol], value: sp.Expr, at_zero: sp.Expr) -> sp.Expr:
    """The value, with the other where all these exponents are 0."""
    if _holds_at_zero(exponents, value, at_zero):
        return value
    return _if_positive(exponents, value, at_zero)
