"""The passes over data as statements of a target language."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import sympy as sp

from symrel.algebra.data import Ranked
from symrel.algebra.domain import Domain
from symrel.emit.code.language import Language, Names
from symrel.emit.code.lines import Lines, wrapped
from symrel.emit.code.module import Module
from symrel.emit.data.passes import (
    ABOVE,
    BELOW,
    CUT,
    MOST_CUTS,
    DataLoop,
    DataStep,
    Pick,
    Require,
    Search,
    symbols_read,
)
from symrel.emit.data.syntax import DataSyntax
from symrel.emit.data.terms import TermGraph, unchecked
from symrel.emit.floats.nodes import Node

LOST = "double precision is not enough at these arguments"
#: With more digits than a double, a root may need so many cuts.
_MOST_EXACT_CUTS = 20_000


class PassStatements:
    """Writes the body of a function. `reals` has each argument's text, and `lengths` those of each column's shape."""

    def __init__(
        self,
        language: Language,
        syntax: DataSyntax,
        names: Names,
        bounds: Domain,
        reals: Mapping[sp.Symbol, str],
        lengths: Mapping[sp.Symbol, Sequence[str]],
        shapes: Mapping[sp.Symbol, Sequence[sp.Expr]],
    ) -> None:
        self._language, self._syntax, self._names, self._bounds = language, syntax, names, bounds
        self._lengths, self._shapes = lengths, shapes
        self._inner_names = names.copy(language.syntax.words())
        self._reals = dict(reals)
        #: The variables that hold indexes and lengths, as whole numbers.
        self._wholes = {size: text for x in shapes for size, text in zip(shapes[x], lengths[x], strict=True)}
        self.lines = Lines(language, names)
        self.routines: list[str] = []

    def _add(self, line: str) -> None:
        self.lines.add("\n".join(wrapped(line, self._language)))

    def _texts(self, arguments: Mapping[sp.Symbol, Node], nodes: Sequence[Node]) -> list[str]:
        """The text of each node, after the lines that they need."""
        module = Module(self._language, nodes, self._names, self._inner_names)
        out = module.printer({node: self._reals[symbol] for symbol, node in arguments.items()})
        out.is_for_reading = True
        out.expect(nodes)
        lines, texts = out.finish(*map(out.text, nodes), may_reuse=False)
        self.routines += module.texts
        for line in lines:
            self.lines.add(line)
        return texts

    def _plain(self, expr: sp.Basic) -> str:
        arguments, node = unchecked(expr, self._language.arithmetic)
        return self._texts(arguments, [node])[0]

    def _whole(self, expr: sp.Expr) -> str:
        if expr.is_Integer and expr >= 0:
            return str(expr)
        if expr in self._wholes:
            return self._wholes[expr]
        shift, rest = expr.as_coeff_Add()
        if shift.is_Integer and rest in self._wholes:
            return f"({self._wholes[rest]} {'+' if shift > 0 else '-'} {abs(shift)})"
        return self._syntax.as_whole.format(self._plain(expr))

    def _terms(self, terms: Sequence[sp.Expr], is_bounded: bool) -> tuple[list[str], list[str | None]]:
        """The text of each term, and of its margin if that must be tested."""
        graph = TermGraph(terms, self._language.arithmetic, self._bounds)
        if self._language.exact:
            return self._texts(graph.arguments, [*map(graph.value, terms)]), [None] * len(terms)
        values, margins = zip(*(graph.bounded(term, is_careful=True) for term in terms), strict=True)
        tested = [margin for margin in margins if is_bounded and margin.depends]
        texts = self._texts(graph.arguments, [*values, *tested])
        by_node = dict(zip(tested, texts[len(terms) :], strict=True))
        return texts[: len(terms)], [by_node.get(margin) for margin in margins]

    def _declare(self, symbol: sp.Symbol, text: str, form: str | None = None) -> str:
        name = self._reals[symbol] = self._names.new(symbol.name)
        self._add((form or self._language.assign).format(name, text))
        return name

    def _refuse_unless(self, test: str) -> None:
        self._add(self._syntax.refuse.format(test=test, message=LOST))

    def _require(self, test: str, message: str) -> None:
        message = re.sub(r"[^\w ()\[\]+*/.,-]", "", message, flags=re.ASCII)
        self.lines.add(self._syntax.require.format(test=test, message=message))

    def result(self, expr: sp.Expr) -> str:
        """The text of the formula in the targets of the steps."""
        (text,), (margin,) = self._terms([expr], is_bounded=True)
        if margin:
            self._refuse_unless(f"{margin} >= 0")
        return text

    def write(self, steps: Sequence[DataStep], is_bounded: bool = True, at_once: DataLoop | None = None) -> None:
        """`at_once` is the loop round the steps, if its index is an array."""
        for step in steps:
            if isinstance(step, Pick):
                self._pick(step, at_once)
            elif isinstance(step, Require):
                self._require(self._plain(step.test), step.message)
            elif isinstance(step, Search):
                self._search(step)
            elif self._syntax.indexes and step.is_innermost:
                self._at_once(step, is_bounded)
            else:
                self._loop(step, is_bounded)

    def _is_whole_row(self, pick: DataStep, loop: DataLoop | None) -> bool:
        if not (loop and isinstance(pick, Pick) and pick.is_plain):
            return False
        return (loop.first, loop.last) == (1, self._shapes[pick.datum.args[0]][-1])

    def _pick(self, pick: Pick, at_once: DataLoop | None) -> None:
        column, *indexes = pick.datum.args
        rows, width = ["1", *self._lengths[column]][-2:]
        fields = {"x": self._reals[column], "rows": rows, "width": width}
        if self._is_whole_row(pick, at_once):
            form = self._syntax.whole[len(indexes) - 1]
            self._declare(pick.target, form.format(*map(self._whole, indexes[:-1]), **fields))
            return
        texts = [*map(self._whole, indexes)]
        form, lengths = self._syntax.picks[len(indexes) - 1], self._lengths[column]
        if isinstance(pick.datum, Ranked):
            form, lengths = self._syntax.ranked, [" * ".join(lengths)]
        for text, length in zip(texts, lengths, strict=True):
            if not pick.is_plain and text not in ("1", length):
                test = self._language.both.format(f"({text} >= 1)", f"({text} <= {length})")
                self._require(test, f"the formula needs a value that {fields['x']} lacks")
        self._declare(pick.target, form.format(*texts, **fields))

    def _index(self, loop: DataLoop) -> str:
        name = self._wholes[loop.index] = self._names.new(loop.index.name)
        self._reals[loop.index] = self._syntax.as_real.format(name)
        return name

    def _at_once(self, loop: DataLoop, is_bounded: bool) -> None:
        others = [step for step in loop.body if not self._is_whole_row(step, loop)]
        read = sp.Tuple(*(fold.term for fold in loop.folds)).free_symbols.union(*map(symbols_read, others))
        if loop.index in read:
            indexes = self._syntax.indexes.format(first=self._whole(loop.first), last=self._whole(loop.last))
            self._add(self._language.assign.format(self._index(loop), indexes))
        self.write(loop.body, is_bounded, at_once=loop)
        if not loop.folds:
            return
        terms, margins = self._terms([fold.term for fold in loop.folds], is_bounded)
        for fold, term, margin in zip(loop.folds, terms, margins, strict=True):
            self._declare(fold.target, self._syntax.folds[not fold.is_sum].format(term))
            if margin:
                self._refuse_unless(f"{self._syntax.folds[0].format(margin)} >= 0")

    def _loop(self, loop: DataLoop, is_bounded: bool) -> None:
        language = self._language
        starts = [self._plain(sp.Integer(not fold.is_sum)) for fold in loop.folds]
        names = [
            self._declare(f.target, start, self._syntax.total) for f, start in zip(loop.folds, starts, strict=True)
        ]
        opening = self._syntax.loop.format(
            first=self._whole(loop.first), last=self._whole(loop.last), index=self._index(loop)
        )
        start, totals = len(self.lines), []
        with self.lines.block(opening):
            self.write(loop.body, is_bounded)
            terms, margins = self._terms([fold.term for fold in loop.folds], is_bounded) if loop.folds else ([], [])
            for fold, name, term, margin in zip(loop.folds, names, terms, margins, strict=True):
                self._add(language.reassign.format(name, f"{name} {'+' if fold.is_sum else '*'} ({term})"))
                if margin:
                    totals.append(self._names.new("margin"))
                    self._add(language.reassign.format(totals[-1], f"{totals[-1]} + ({margin})"))
        indent = language.syntax.indent * self.lines.depth
        self.lines[start:start] = [indent + language.assign.format(total, "0.0") for total in totals]
        for total in totals:
            self._refuse_unless(f"{total} >= 0")
        if self._syntax.total != language.assign:  # it was added up in a wider type
            for fold, name in zip(loop.folds, names, strict=True):
                self._reals[fold.target] = self._syntax.as_real.format(name)

    def _search(self, search: Search) -> None:
        language, syntax = self._language, self._language.syntax
        ends = [self._plain(search.low), self._plain(search.high)]
        below, above = self._declare(BELOW, ends[0]), self._declare(ABOVE, ends[1])
        cuts = _MOST_EXACT_CUTS if language.exact else MOST_CUTS
        with self.lines.block(syntax.loop.format(counter=self._names.new("cut"), count=cuts)):
            point = self._declare(search.target, self._plain(CUT))
            is_inside = language.both.format(f"({below} < {point})", f"({point} < {above})")
            with self.lines.block(syntax.branch.format(syntax.negation.format(f"({is_inside})"))):
                self._add(syntax.leave)
            self.write(search.body, is_bounded=False)
            gap = self._declare(sp.Dummy("gap"), self._terms([search.function], is_bounded=False)[0][0])
            self._refuse_unless(language.either.format(f"({gap} < 0)", f"({gap} >= 0)"))
            for test, end in ((f"{gap} < 0", below), (f"{gap} >= 0", above)):
                with self.lines.block(syntax.branch.format(test)):
                    self._add(language.reassign.format(end, point))
        self._refuse_unless(f"{above} < {language.infinity}")
        with self.lines.block(syntax.branch.format(f"{below} <= {ends[0]}")):  # the function is never negative
            self._add(language.reassign.format(above, below))
        self._reals[search.target] = above
