"""A claim as its author wrote it: with its sums as they stand, and in the paper's own notation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.names import canonical, fresh_names
from symrel.algebra.numerals import Numerals
from symrel.algebra.order import BIG
from symrel.algebra.safe import safe_apply, written_binomial
from symrel.algebra.sums import integral_or_sum
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.readers.building import FUNCTIONS, WRITTEN_FUNCTIONS

#: A symbol's name, or a function's name and the number of its arguments.
Key = tuple[str, int]
#: What Phi and its inverse stand for.
_MEANINGS = {head: FUNCTIONS[name].function for name, head in WRITTEN_FUNCTIONS.items()}


def key_of(node: sp.Basic) -> Key | None:
    """What a definition of this symbol or call would be filed under."""
    if node.is_Symbol:
        return canonical(node.name), 0
    if not isinstance(node, AppliedUndef):
        return None
    return (node.func.__name__, len(node.args))


def with_args(node: sp.Basic, args: Sequence[sp.Basic]) -> sp.Basic:
    """The node with other arguments. Cases stay under the sums whose indexes they hold."""
    if isinstance(node, sp.Derivative):
        return args[0].diff(*args[1:])
    if not isinstance(node, BIG):
        return safe_apply(node.func, *args)
    body, *ranges = args
    for limits in ranges:
        if isinstance(node, sp.Product):
            if not sp.Product(body, limits).free_symbols <= sp.Tuple(body, limits).free_symbols:
                raise SymrelError("Cases that depend on the index of a sum cannot stand under a product.")
            body = sp.Product(body, limits)
        else:
            body = integral_or_sum(body, limits[0], limits[1], limits[2], is_sum=isinstance(node, sp.Sum))
    return body


def substituted(node: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """With values for some free symbols. An index that a value holds too is renamed first."""
    if not node.args:
        return values.get(node, node)
    if not node.has(*values):
        return node
    if isinstance(node, sp.Derivative | sp.Subs):
        # At a symbol, the derivative at a point is a plain derivative again.
        return node.subs(values, simultaneous=True).doit(deep=False)
    if isinstance(node, BIG):
        *inner, (index, *ends) = node.limits
        if inner:
            body = with_args(node, [node.function, *inner])
        else:
            body = node.function
        inside = {symbol: value for symbol, value in values.items() if symbol != index and body.has(symbol)}
        incoming = sp.Tuple(*inside.values()).free_symbols
        if index in incoming:
            (inside[index],) = fresh_names(index.name, 1, incoming | node.atoms(sp.Symbol))
        limits = sp.Tuple(inside.get(index, index), *(substituted(end, values) for end in ends))
        return with_args(node, [substituted(body, inside), limits])
    return with_args(node, [substituted(arg, values) for arg in node.args])


@dataclass(frozen=True)
class Definition:
    """`head` is a symbol, or a call of a function whose arguments are symbols."""

    head: sp.Expr
    body: sp.Expr
    #: Whether it comes from the model or the auditor. No slip of the author's can then be in it.
    is_given: bool = False
    numerals: Numerals = field(default=frozenset(), compare=False)


@dataclass(frozen=True)
class Statement:
    """An expression, and the definitions that it may use."""

    expr: sp.Expr
    definitions: tuple[Definition, ...] = ()
    #: The numbers that its author typed, in it and in its definitions.
    numerals: Numerals = field(default=frozenset(), compare=False)
    #: For a claim about data: the other ways to read it, and guesses under which it may hold but is not refuted.
    rivals: tuple[sp.Expr, ...] = field(default=(), compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)
    #: Why its left side is that of another formula, and the parameters that wear hats in it.
    fault: str = field(default="", compare=False)
    hatted: frozenset[sp.Symbol] = field(default=frozenset(), compare=False)

    @cached_property
    def by_key(self) -> dict[Key | None, Definition]:
        return {key_of(definition.head): definition for definition in self.definitions}

    @cached_property
    def used(self) -> list[Definition]:
        """The definitions that it needs, in the order in which a reader meets them."""
        needed = [Definition(sp.S.Zero, self.expr)]
        for definition in needed:
            symbols = definition.body.free_symbols - set(definition.head.args)
            keys = {*map(key_of, symbols | definition.body.atoms(AppliedUndef))}
            needed += [other for key, other in self.by_key.items() if key in keys and other not in needed]
        return needed[1:]

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> Statement:
        """With these symbols defined too."""
        given = (Definition(symbol, value, is_given=True) for symbol, value in values.items())
        return replace(self, definitions=tuple(dict.fromkeys([*self.definitions, *given])))

    def expanded(self) -> sp.Expr:
        """The expression that it stands for."""
        expr = self._expanded(self.expr, frozenset(), ())
        # Only now has lambda_i become lambda_1, which may have a definition.
        has_more = any(key_of(symbol) in self.by_key for symbol in expr.free_symbols)
        if not has_more:
            return expr
        return self._expanded(expr, frozenset(), ())

    def _expanded(self, node: sp.Basic, bound: frozenset[sp.Symbol], in_progress: tuple[Definition, ...]) -> sp.Basic:
        definition = None
        if not (node in bound or isinstance(node, sp.Dummy)):
            definition = self.by_key.get(key_of(node))
        if definition in in_progress:
            raise SymrelError(f"{definition.head} is defined in terms of itself.")
        if node.is_Symbol:
            if definition is None:
                return node
            return self._expanded(definition.body, bound, (*in_progress, definition))
        if not node.args:
            return node
        inside = bound | set(node.variables) if isinstance(node, BIG) else bound
        args = [self._expanded(arg, inside, in_progress) for arg in node.args]
        if definition is None:
            if isinstance(node, written_binomial):
                return safe_apply(sp.binomial, *args)
            if node.func in _MEANINGS:
                return _MEANINGS[node.func](*args)
            return with_args(node, args)
        places = [sp.Dummy() for _ in args]
        body = substituted(definition.body, dict(zip(definition.head.args, places, strict=True)))
        body = self._expanded(body, frozenset(), (*in_progress, definition))
        return substituted(body, dict(zip(places, args, strict=True)))
