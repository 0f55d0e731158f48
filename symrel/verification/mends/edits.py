"""The single edits of a claim: the slips that an author makes, each undone."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.names import canonical, ordered
from symrel.algebra.order import BIG, is_negative
from symrel.algebra.prose import Prose, prose
from symrel.algebra.safe import times
from symrel.core.caching import cached_property
from symrel.verification.statement import Definition, Statement, substituted, with_args

#: An edit is quoted with as much of what is round it as has no more operations.
_LONGEST_QUOTE = 14
_OTHER_STRICTNESS = {sp.Lt: sp.Le, sp.Le: sp.Lt, sp.Gt: sp.Ge, sp.Ge: sp.Gt}


@dataclass(frozen=True)
class Site:
    """A part of the claim, or of one of its definitions."""

    node: sp.Basic
    definition: Definition | None
    #: From the whole down to the part: each node on the way, and which of its arguments comes next.
    path: tuple[tuple[sp.Basic, int], ...] = ()
    #: The indexes and the definition's arguments that are known here.
    bound: tuple[sp.Symbol, ...] = ()

    @property
    def parent(self) -> sp.Basic:
        if self.path:
            return self.path[-1][0]
        return sp.Tuple()

    @property
    def is_limit(self) -> bool:
        return isinstance(self.parent, sp.Tuple) and len(self.path) > 1 and isinstance(self.path[-2][0], BIG)

    def within(self) -> Iterator[Site]:
        """This site and all inside it."""
        yield self
        node = self.node
        if isinstance(node, sp.Derivative):
            return
        for i, arg in enumerate(node.args):
            is_range = isinstance(self.parent, BIG) and isinstance(node, sp.Tuple)
            # The first argument of a sum is its term, and its ranges follow from the innermost on.
            if isinstance(node, BIG):
                indexes = tuple(limits[0] for limits in node.args[i + 1 :])
            else:
                indexes = ()
            if not (is_range and i == 0):
                yield from Site(arg, self.definition, (*self.path, (node, i)), self.bound + indexes).within()


def _with_arg(node: sp.Basic, i: int, arg: sp.Basic) -> sp.Basic:
    args = [*node.args[:i], arg, *node.args[i + 1 :]]
    if node.is_Mul:
        return times(*args, keeps_brackets=True)
    return with_args(node, args)


@dataclass(frozen=True)
class Edit:
    """One part, and what is to stand in its place."""

    site: Site
    new: sp.Basic
    #: What to do, if that is not just to write one thing for another.
    words: str = ""

    def _outwards(self) -> Iterator[tuple[sp.Basic, sp.Basic]]:
        """The part before and after, and then each larger part that holds it."""
        new = self.new
        yield self.site.node, new
        for node, i in reversed(self.site.path):
            new = _with_arg(node, i, new)
            yield node, new

    def applied(self, statement: Statement) -> Statement:
        *_, (_, whole) = self._outwards()
        old = self.site.definition
        if old is None:
            return replace(statement, expr=whole)
        edited = {old: Definition(old.head, whole)}
        definitions = (edited.get(other, other) for other in statement.definitions)
        return replace(statement, definitions=tuple(definitions))

    def _as_replacement(self) -> Prose:
        quoted, depth = (self.site.node, self.new), 0
        for depth, (old, new) in enumerate(self._outwards()):
            if isinstance(old, sp.Tuple) or (depth and sp.count_ops(old) > _LONGEST_QUOTE):
                break
            quoted = old, new
            if old.args and not (old.is_Add or old.is_Mul):
                break
        if isinstance(old, sp.Tuple) and isinstance(self.site.path[-depth - 1][0], BIG):
            big = self.site.path[-depth - 1][0]
            if isinstance(big, sp.Integral):
                kind = "integral"
            elif isinstance(big, sp.Sum):
                kind = "sum"
            else:
                kind = "product"
            verb = "start" if self.site.path[-depth][1] == 1 else "end"
            return prose("{} the {} over {} at {}, not at {}", verb, kind, old[0], quoted[1], quoted[0])
        if sp.count_ops(quoted[0]) > _LONGEST_QUOTE:
            return Prose("change one part")
        return prose("write {} for {}", quoted[1], quoted[0])

    def in_words(self) -> Prose:
        """As in "start the sum over j at 1, not at 0"."""
        words = self.words or self._as_replacement()
        if self.site.definition:
            return prose("in the definition of {}, {}", self.site.definition.head, words)
        return Prose(words)


class Edits:
    """The edits of one statement, the likeliest kinds first."""

    def __init__(
        self,
        statement: Statement,
        symbols: Sequence[sp.Symbol],
        integers: Sequence[sp.Symbol],
        probabilities: Sequence[sp.Symbol],
        factors: Sequence[sp.Symbol] = (),
    ) -> None:
        """`symbols` are the model's. Of them, `integers` count, and `probabilities` lie between 0 and 1.

        A term may have lost or gained one of the `factors`.
        """
        self._statement, self._lost_factors = statement, factors
        defined = [definition.head for definition in statement.used if definition.head.is_Symbol]
        written = [s for site in self._sites if not site.path for s in site.node.free_symbols - set(site.bound)]
        # Where the claim spells a symbol its own way, that spelling is kept.
        self._symbols = ordered({canonical(s.name): s for s in (*symbols, *defined, *written)}.values())
        self._integers, self._probabilities = (
            {canonical(s.name) for s in group} for group in (integers, probabilities)
        )

    @cached_property
    def _sites(self) -> list[Site]:
        roots = [Site(self._statement.expr, None)]
        own = [definition for definition in self._statement.used if not definition.is_given]
        roots += [Site(definition.body, definition, bound=definition.head.args) for definition in own]
        return [site for root in roots for site in root.within()]

    def _counts(self, symbol: sp.Symbol, site: Site) -> bool:
        return symbol in site.bound or canonical(symbol.name) in self._integers

    def _signs(self, site: Site) -> Iterator[Edit]:
        node, parent = site.node, site.parent
        if not isinstance(node, sp.Expr) or node == 0 or site.is_limit:
            return
        opposite = times(sp.S.NegativeOne, node, keeps_brackets=True)
        unsigned = opposite if is_negative(node) else node
        if parent.is_Add and not parent.is_polynomial(*parent.free_symbols) and sp.count_ops(node) <= _LONGEST_QUOTE:
            yield Edit(site, opposite, prose("change the sign of {}", unsigned))
        elif not site.path or (parent.is_Add and sp.count_ops(parent) > _LONGEST_QUOTE):
            is_short = site.path and sp.count_ops(node) <= _LONGEST_QUOTE
            if is_short:
                what = unsigned
            elif site.path:
                what = "one term"
            else:
                what = "the whole"
            yield Edit(site, opposite, prose("change the sign of {}", what))
        elif parent.is_Add or (self._is_exponent(site) and not node.is_Integer):
            yield Edit(site, opposite)

    @staticmethod
    def _is_exponent(site: Site) -> bool:
        return isinstance(site.parent, sp.exp) or (site.parent.is_Pow and site.path[-1][1] == 1)

    def _limits(self, site: Site) -> Iterator[Edit]:
        if site.is_limit and site.node.is_finite is not False:
            yield from (Edit(site, site.node + step) for step in (1, -1))
        elif type(site.node) in _OTHER_STRICTNESS:
            yield Edit(site, _OTHER_STRICTNESS[type(site.node)](*site.node.args))

    def _off_by_one(self, site: Site) -> Iterator[Edit]:
        """One more or one less: in an exponent, an argument, a count or a coefficient."""
        node, parent = site.node, site.parent
        if not isinstance(node, sp.Expr) or site.is_limit:
            return
        is_count = node.is_polynomial() and all(self._counts(symbol, site) for symbol in node.free_symbols)
        is_argument = isinstance(parent, sp.Function | sp.Rel) or self._is_exponent(site)
        is_reciprocal = node == -1 and parent.is_Pow
        if (is_argument or node.is_Integer or (is_count and not parent.is_Add)) and not is_reciprocal:
            yield from (Edit(site, node + step) for step in (1, -1))
        if parent.is_Add and not node.is_number and abs(node.as_coeff_Mul()[0]) == 1:
            yield Edit(site, times(sp.Integer(2), node, keeps_brackets=True))
        if (parent.is_Mul or parent.is_Add) and (node.is_Symbol or node.is_Add):
            yield Edit(site, node**2)
        if isinstance(node, sp.binomial):
            yield Edit(site, node.func(*node.args[::-1]))

    def _factors(self, site: Site) -> Iterator[Edit]:
        if site.parent.is_Add or not site.path:
            what = site.node if sp.count_ops(site.node) <= _LONGEST_QUOTE else "one term"
            if not site.path:
                what = "the whole"
            for factor, (verb, power) in itertools.product(self._lost_factors, [("multiply", 1), ("divide", -1)]):
                new = times(factor**power, site.node, keeps_brackets=True)
                yield Edit(site, new, prose("{} {} by {}", verb, what, factor))

    def _names(self, site: Site) -> Iterator[Edit]:
        """Another index or parameter, at one place."""
        if site.is_limit and site.node.is_Integer:
            yield from (Edit(site, other) for other in (*site.bound, *self._symbols) if self._counts(other, site))
        elif site.node.is_Symbol:
            known = [*site.bound[::-1], *self._symbols]
            is_count = self._counts(site.node, site)
            alike = sorted(known, key=lambda other: self._counts(other, site) != is_count)
            yield from (Edit(site, other) for other in dict.fromkeys(alike) if other != site.node)

    def _exchanges(self, site: Site) -> Iterator[Edit]:
        """Two symbols in each other's places: everywhere, or in one term."""
        node = site.node
        if site.path and not (node.is_Mul or isinstance(node, BIG)):
            return
        if not site.path:
            where = ""
        elif sp.count_ops(node) <= _LONGEST_QUOTE:
            where = prose(" in {}", node)
        else:
            where = " in one term"
        present = ordered(node.free_symbols)
        for first, second in itertools.combinations(present, 2):
            new = substituted(node, {first: second, second: first})
            yield Edit(site, new, prose("exchange {} and {}{}", first, second, where))
        for symbol in present:
            if canonical(symbol.name) in self._probabilities:
                new = substituted(node, {symbol: 1 - symbol})
                yield Edit(site, new, prose("exchange {} and {}{}", symbol, 1 - symbol, where))
        if site.path:
            return
        for old, other in itertools.product(present, self._symbols):
            if other not in present and node.count(old) > 1:
                yield Edit(site, substituted(node, {old: other}), prose("write {} for {} throughout", other, old))

    def __iter__(self) -> Iterator[Edit]:
        roots = [site for site in self._sites if not site.path]
        parts = [site for site in self._sites if site.path]
        passes: list[tuple[Callable[[Site], Iterator[Edit]], list[Site]]] = [
            (self._signs, self._sites),
            (self._limits, parts),
            (self._factors, self._sites),
            (self._exchanges, roots),
            (self._off_by_one, parts),
            (self._names, parts),
            (self._exchanges, parts),
        ]
        return (edit for kind, sites in passes for site in sites for edit in kind(site) if edit.new != site.node)
