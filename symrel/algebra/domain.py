"""Where a formula's parameters may lie."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Protocol

import sympy as sp

from symrel.algebra.data import DataColumn
from symrel.algebra.names import ordered
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError, short_repr

#: Bounds are inferred from conditions on products if those hold no more symbols.
_MOST_IN_PRODUCTS = 5


@dataclass(frozen=True)
class Condition:
    """`value` lies between the numbers `low` and `high`. `what` names its role, for messages."""

    value: sp.Expr
    what: str
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    low_open: bool = True
    high_open: bool = True
    integer: bool = False
    #: Whether the value is a symbol that stands in a size of a system.
    is_size: bool = False
    #: A symbol that symrel has named after a parameter, and its shorter name in print: T_lambda_1 and T_1.
    printed_as: tuple[sp.Symbol, sp.Symbol] | None = field(default=None, kw_only=True)

    @property
    def rule(self) -> str:
        """The condition in words that follow "must be"."""
        if self.integer:
            return f"a whole number, {self._interval_in_words()}"
        return self._interval_in_words()

    def _interval_in_words(self) -> str:
        if self.low.is_finite and self.high.is_finite:
            opening = "(" if self.low_open else "["
            closing = ")" if self.high_open else "]"
            return f"in {opening}{self.low}, {self.high}{closing}"
        if self.low.is_finite:
            if not self.low_open:
                return f"{self.low} or more"
            if self.low.is_zero:
                return "positive"
            return f"greater than {self.low}"
        if self.high.is_finite:
            if self.high_open:
                return f"less than {self.high}"
            return f"{self.high} or less"
        return "real"

    def broken(self) -> bool:
        """Whether the value is known to break the condition."""
        value = self.value
        if value.is_Symbol and value.is_real is None:
            return False
        if value.is_Rational:
            return self._excludes(value)
        if value.has(sp.LambertW) and value.is_number and not self.integer:
            # Near its branch point SymPy gives it random signs, from two bits of its value.
            approximation = value.evalf(30)
            return not approximation.is_Float or self._excludes(sp.Rational(approximation))
        if value.has(sp.nan, sp.zoo) or value.is_infinite or value.is_extended_real is False:
            return True
        if self.integer and value.is_integer is False:
            return True
        if self.low.is_finite and _is_past_the_end(value - self.low, self.low_open):
            return True
        return bool(self.high.is_finite) and _is_past_the_end(self.high - value, self.high_open)

    def _excludes(self, number: sp.Rational) -> bool:
        too_low = number <= self.low if self.low_open else number < self.low
        too_high = number >= self.high if self.high_open else number > self.high
        return bool(too_low or too_high or (self.integer and number.q != 1))

    def check(self, values: Mapping[sp.Symbol, sp.Expr] | None = None) -> Condition:
        """The condition with the values put in. Raises if they break it."""
        result = self
        if values:
            result = replace(self, value=safe_subs(self.value, values))
        if not result.broken():
            return result
        subject = self.what[0].upper() + self.what[1:]
        value_text = short_repr(_as_typed(result.value))
        if result.value != self.value:
            value_text = f"{self.value} = {value_text}"
        raise SymrelError(f"{subject} is {value_text}; it must be {self.rule}.")


def _is_past_the_end(margin: sp.Expr, is_open: bool) -> bool:
    """Whether a value is known to lie outside an interval, given how far it lies inside one end."""
    if is_open:
        return bool(margin.is_nonpositive) or _is_numerically_negative(margin)
    return bool(margin.is_negative) or _is_numerically_negative(margin)


def _is_numerically_negative(value: sp.Expr) -> bool:
    """SymPy does not know the signs of some functions' values, though it can compute them."""
    is_unknown = value.is_number and value.is_negative is None and not value.has(sp.Integral, sp.Sum)
    return bool(is_unknown and (value.evalf(20) + 1e-10).is_negative)


def _as_typed(value: sp.Expr) -> object:
    """A rational as the short decimal that its author probably typed."""
    if value.is_Rational and value.q > 1 and 10**12 % value.q == 0 and abs(value) < 1000:
        return float(value)
    return value


def positive(value: sp.Expr, what: str) -> Condition:
    """value > 0."""
    return Condition(value, what, sp.S.Zero).check()


def nonnegative(value: sp.Expr, what: str) -> Condition:
    """value >= 0."""
    return Condition(value, what, sp.S.Zero, low_open=False).check()


def probability(value: sp.Expr, what: str) -> Condition:
    """0 <= value <= 1."""
    return Condition(value, what, sp.S.Zero, sp.S.One, False, False).check()


def nonzero(value: sp.Expr, what: str) -> Condition:
    """value != 0."""
    return Condition(sp.Abs(value), f"the size of {what}", sp.S.Zero).check()


def real(value: sp.Expr, what: str) -> Condition:
    """Any real value."""
    return Condition(value, what).check()


class Probe(Protocol):
    """A law that a user typed. No inequality says where it is a law, so `subs` tries it, and raises if not."""

    @property
    def symbols(self) -> frozenset[sp.Symbol]: ...
    @property
    def measure(self) -> Any:
        """Its formulas at the values so far, if it is a law of one variable, and else None."""

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Probe: ...


class Domain:
    """The conditions on a formula's symbols. Every symbol is real; one with no condition is any real.

    Its `numerals` are the numbers that the caller gave in place of symbols, as they were typed. Its `columns` say
    which symbols stand for arrays of data.
    """

    def __init__(
        self,
        conditions: Iterable[Condition] = (),
        probes: Iterable[Probe] = (),
        numerals: Iterable[str] = (),
        columns: Iterable[DataColumn] = (),
    ) -> None:
        self.numerals = frozenset(numerals)
        self.columns = tuple(dict.fromkeys(columns))
        self.conditions = tuple(dict.fromkeys(c for c in conditions if not c.value.is_number))
        self.probes = tuple(dict.fromkeys(probe for probe in probes if probe.symbols))

    @staticmethod
    def union(domains: Iterable[Domain]) -> Domain:
        """The domain in which all of these hold."""
        parts = list(domains)
        conditions = [condition for part in parts for condition in part.conditions]
        probes = [probe for part in parts for probe in part.probes]
        columns = [column for part in parts for column in part.columns]
        return Domain(conditions, probes, frozenset().union(*(part.numerals for part in parts)), columns)

    def __or__(self, other: Domain) -> Domain:
        return Domain.union([self, other])

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The symbols that the conditions and the columns speak of."""
        parts = [condition.value for condition in self.conditions]
        for column in self.columns:
            parts += [column.symbol, *column.shape]
        return {symbol for part in parts for symbol in part.free_symbols}

    def without(self, symbols: Iterable[sp.Symbol]) -> Domain:
        """What is known where these symbols mean something else, as the variable of an integral does."""
        hidden = set(symbols)
        conditions = [condition for condition in self.conditions if hidden.isdisjoint(condition.value.free_symbols)]
        columns = [column for column in self.columns if column.symbol not in hidden]
        return Domain(conditions, numerals=self.numerals, columns=columns)

    @property
    def sizes(self) -> tuple[sp.Symbol, ...]:
        """The symbols of the sizes that are left open: those of n first, then of k, and then of a change point."""
        symbols: list[sp.Symbol] = []
        for condition in self.conditions:
            if condition.is_size:
                symbols += ordered(condition.value.free_symbols)
        return tuple(dict.fromkeys(symbols))

    def __repr__(self) -> str:
        rules = "; ".join(f"{condition.value} {condition.rule}" for condition in self.conditions)
        return f"Domain({rules})"

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Domain:
        """The domain of the symbols that remain. Raises if the values lie outside this one."""
        for symbol, value in values.items():
            if value.is_number and any(condition.broken() for condition in _assumed(symbol, value)):
                raise SymrelError(f"{symbol} is {short_repr(value)}, against the assumptions made of that symbol.")
        conditions = [condition.check(values) for condition in self.conditions]
        probes = [probe.subs(values) for probe in self.probes]
        return Domain(conditions, probes, self.numerals, [column.subs(values) for column in self.columns])

    def contains(self, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether the values break no condition."""
        try:
            self.subs(values)
        except SymrelError:
            return False
        return True

    def bounds(self, symbol: sp.Symbol) -> Condition:
        """The tightest interval that the conditions on this symbol alone, and its assumptions, give."""
        parts = [*self._conditions_by_symbol.get(symbol, []), *_assumed(symbol, symbol)]
        if not parts:
            return Condition(symbol, symbol.name)
        low = max(parts, key=lambda c: (c.low, c.low_open))
        high = min(parts, key=lambda c: (c.high, not c.high_open))
        integer = any(c.integer for c in parts)
        return Condition(symbol, parts[0].what, low.low, high.high, low.low_open, high.high_open, integer)

    @cached_property
    def _conditions_by_symbol(self) -> dict[sp.Symbol, list[Condition]]:
        by_symbol: dict[sp.Symbol, list[Condition]] = {}
        for condition in self.conditions:
            for simple in _on_one_symbol(condition):
                by_symbol.setdefault(simple.value, []).append(simple)
        for implied in _implied_by_products(self.conditions, by_symbol):
            by_symbol.setdefault(implied.value, []).append(implied)
        return by_symbol

    def stand_ins(self, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Dummy]:
        """For each symbol a dummy that carries, as SymPy assumptions, what the domain knows of its sign."""
        return {symbol: stand_in(symbol, *_assumptions(self.bounds(symbol))) for symbol in symbols}


def _assumptions(bounds: Condition) -> list[str]:
    """The names of the SymPy assumptions that hold on an interval."""
    kind = "integer" if bounds.integer else "real"
    if bounds.low >= 0:
        if bounds.low_open or bounds.low > 0:
            return [kind, "positive"]
        return [kind, "nonnegative"]
    if bounds.high <= 0:
        if bounds.high_open or bounds.high < 0:
            return [kind, "negative"]
        return [kind, "nonpositive"]
    return [kind]


@lru_cache(maxsize=4096)
def stand_in(symbol: sp.Symbol, *facts: str) -> sp.Dummy:
    """A dummy with these assumptions. It is the same one each time, so that SymPy's caches serve."""
    return sp.Dummy(symbol.name, **dict.fromkeys(facts, True))


def _on_one_symbol(condition: Condition) -> list[Condition]:
    """What a condition says of a bare symbol, where it is one on a*s + b or on a/s."""
    if condition.value.is_Symbol:
        return [condition]
    if len(condition.value.free_symbols) != 1:
        return []
    (symbol,) = condition.value.free_symbols
    offset, rest = condition.value.as_independent(symbol, as_Add=True)
    slope, rest = rest.as_independent(symbol, as_Add=False)
    if rest == 1 / symbol and offset == 0 and slope.is_positive and condition.low >= 0:
        return [Condition(symbol, symbol.name, sp.S.Zero)]
    if rest != symbol or not slope.is_nonzero:
        return []
    at_low = (condition.low - offset) / slope
    at_high = (condition.high - offset) / slope
    if slope > 0:
        return [Condition(symbol, symbol.name, at_low, at_high, condition.low_open, condition.high_open)]
    return [Condition(symbol, symbol.name, at_high, at_low, condition.high_open, condition.low_open)]


def _zeros_of_factors(condition: Condition) -> list[tuple[sp.Symbol, sp.Rational]]:
    """For a condition on the sign of a product of powers of factors a*s + b: each factor's symbol and zero."""
    value = condition.value
    if not (value.is_Mul and condition.low >= 0 and 1 < len(value.free_symbols) <= _MOST_IN_PRODUCTS):
        return []
    zeros = []
    for factor in sp.Mul.make_args(value.as_coeff_Mul(rational=True)[1]):
        base, exponent = factor.as_base_exp()
        offset, rest = base.as_coeff_Add(rational=True)
        slope, symbol = rest.as_coeff_Mul(rational=True)
        if not (symbol.is_Symbol and exponent.is_Integer):
            return []
        zeros.append((symbol, -offset / slope))
    return zeros


def _implied_by_products(
    conditions: Iterable[Condition], by_symbol: Mapping[sp.Symbol, list[Condition]]
) -> list[Condition]:
    """The bounds that signs of products imply together, as (1 - b) a > 0 and b a >= 0 imply a > 0 and 0 <= b < 1.

    The zeros of the factors cut each symbol's line into cells, in each of which one point decides every sign.
    """
    products = {condition: zeros for condition in conditions if (zeros := _zeros_of_factors(condition))}
    cuts: dict[sp.Symbol, set[sp.Expr]] = {}
    for symbol, zero in itertools.chain(*products.values()):
        cuts.setdefault(symbol, set()).add(zero)
    if not 0 < len(cuts) <= _MOST_IN_PRODUCTS:
        return []
    cells = {
        symbol: _cells(zeros, [*by_symbol.get(symbol, []), *_assumed(symbol, symbol)]) for symbol, zeros in cuts.items()
    }

    def holds(condition: Condition, point: dict[sp.Symbol, sp.Expr]) -> bool:
        value = condition.value.xreplace(point)
        return bool(value.is_Rational and (value > 0 or (value == 0 and condition.low == 0 and not condition.low_open)))

    points = (dict(zip(cells, values, strict=True)) for values in itertools.product(*cells.values()))
    possible = [point for point in points if all(holds(condition, point) for condition in products)]
    implied = []
    for symbol in cells if possible else ():
        least, most = min(point[symbol] for point in possible), max(point[symbol] for point in possible)
        (low, _), (_, high) = cells[symbol][least], cells[symbol][most]
        implied.append(Condition(symbol, symbol.name, low, high, low != least, high != most))
    return implied


def _cells(zeros: set[sp.Expr], bounds: list[Condition]) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    """The zeros and the open intervals between them that the bounds may allow, each by a point in it."""
    ends = sorted(zeros)
    cells = {zero: (zero, zero) for zero in ends if not any(bound._excludes(zero) for bound in bounds)}
    inner = [ends[0] - 1, *((a + b) / 2 for a, b in itertools.pairwise(ends)), ends[-1] + 1]
    for point, (low, high) in zip(inner, itertools.pairwise([-sp.oo, *ends, sp.oo]), strict=True):
        if all(bound.low < high and low < bound.high for bound in bounds):
            cells[point] = (low, high)
    return cells


def _assumed(symbol: sp.Symbol, value: sp.Expr) -> list[Condition]:
    """A symbol's own SymPy assumptions, as conditions on `value`."""
    conditions = []
    if symbol.is_nonnegative:
        conditions.append(Condition(value, symbol.name, low=sp.S.Zero, low_open=bool(symbol.is_positive)))
    if symbol.is_nonpositive:
        conditions.append(Condition(value, symbol.name, high=sp.S.Zero, high_open=bool(symbol.is_negative)))
    if symbol.is_integer:
        conditions.append(Condition(value, symbol.name, integer=True))
    return conditions
