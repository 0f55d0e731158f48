"""From a program to the functions of a source file: the formula, and one for each integrand or equation."""

from __future__ import annotations

import functools
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symrel.core.errors import SymrelError
from symrel.diagram.counting import table_length
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.emit.code.language import Language, Names
from symrel.emit.code.printer import PRODUCT, Printer
from symrel.program import instructions as ins
from symrel.program.special import NormalQuantile

_LONGEST_UNROLLED = 150


@dataclass(frozen=True)
class Function:
    """`kind` is "formula", "integrand" or "equation". An integrand's result is a table of `length` entries."""

    kind: str
    name: str
    variables: list[str]
    known: list[str]
    lines: list[str]
    result: str
    length: int = 1
    is_table: bool = False
    magnitude: str | None = None


def quantile(measure: ins.Measure, target: sp.Symbol, language: Language) -> ins.Instruction:
    """The instruction that finds the point with the probability BELOW below it and ABOVE above."""
    if measure.quantile is not None and (
        NormalQuantile in language.functions or not measure.quantile.has(NormalQuantile)
    ):
        return ins.Let(target, measure.quantile)
    x = sp.Dummy("x")
    cdf, sf = (ins.at_point(side, x) for side in (measure.cdf, measure.sf))
    gap = sp.Piecewise((cdf - ins.BELOW, sp.S.Half > ins.BELOW), (ins.ABOVE - sf, True))
    return ins.Solve(target, x, gap, measure.low, measure.high)


def _mapped(integrate: ins.Integrate, language: Language) -> tuple[ins.Instruction, sp.Expr]:
    """The variable as a function of the two probabilities, and its derivative by their log-odds."""
    x, low, high, below, above = integrate.variable, integrate.low, integrate.high, ins.BELOW, ins.ABOVE
    if integrate.law is not None:
        return quantile(integrate.law, x, language), below * above
    if low == -sp.oo and high == sp.oo:
        return ins.Let(x, below / above - above / below), below / above + above / below
    if low == -sp.oo or high == sp.oo:
        step = above / below if low == -sp.oo else below / above
        return ins.Let(x, high - step if low == -sp.oo else low + step), step
    point = sp.Piecewise((low + (high - low) * below, below < sp.S.Half), (high - (high - low) * above, True))
    return ins.Let(x, point), (high - low) * below * above


def _slots(reads: Sequence[Sequence[int]], first: int) -> list[int]:
    """A slot for each value, reused once the value has been read for the last time. Values below `first` are fixed."""
    last = {value: i for i, own in enumerate(reads, first) for value in own}
    slots, free, fresh = list(range(first)), [], first
    for i, own in enumerate(reads, first):
        free += [slots[value] for value in dict.fromkeys(own) if value >= first and last[value] == i]
        slots.append(free.pop() if free else fresh)
        fresh += slots[-1] == fresh
    return slots


class Lowering:
    """Collects the functions, each after those that it calls. `rows` is the most values that a point needs at once."""

    def __init__(self, language: Language, names: Names) -> None:
        self.language, self.names = language, names
        self.functions: list[Function] = []
        self.rows = 1
        self._lengths: dict[sp.Symbol, int] = {}

    def formula(self, name: str, program: ins.Program, arguments: dict[sp.Symbol, str]) -> Function:
        """Lower a whole program."""
        results = [program.result] if program.magnitude is None else [program.result, program.magnitude]
        out = self._body(program.instructions, dict(arguments), results)
        result, *bound = map(out.text, results)
        self.rows += len(arguments)
        self.functions.append(
            Function("formula", name, [], [*arguments.values()], out.lines, result, magnitude=(*bound, None)[0])
        )
        return self.functions[-1]

    def _body(
        self, instructions: Sequence[ins.Instruction], known: dict[Any, str], results: Sequence[sp.Expr]
    ) -> Printer:
        out = Printer(self.language, self.names, known)
        lean = [_pruned(step) if isinstance(step, ins.Walk) else step for step in instructions]
        kept = ins.needed(lean, results)
        flat = tuple(own for own in kept if not isinstance(own, ins.Integrate | ins.Solve))
        out.expect([*ins.expressions(flat), *results])
        for instruction in kept:
            known[instruction.target] = self._lowered(instruction, out)
        return out

    def _wrapped(self, statement: str) -> list[str]:
        """Lines break after a comma, which every target language allows."""
        lines = []
        for line in statement.split("\n"):
            pieces = textwrap.wrap(
                line.replace(" ", "\0").replace(",\0", ", "),
                96,
                subsequent_indent="    ",
                break_long_words=False,
                break_on_hyphens=False,
            )
            lines += self.language.line_break.join(pieces).replace("\0", " ").split("\n")
        return lines

    def _data(self, out: Printer, wish: str, values: Iterable[object], whole: bool = True) -> str:
        name = self.names.new(wish)
        form = self.language.integers if whole else self.language.decimals
        out.lines += self._wrapped(form.format(name=name, items=", ".join(map(str, values))))
        return name

    def _list(self, out: Printer, exprs: Iterable[sp.Expr]) -> str:
        return self.language.numbers.format(", ".join(map(out.text, exprs)))

    def _call(self, out: Printer, helper: str, wish: str, length: int | None = None, /, **fields: object) -> str:
        name = self.names.new(wish)
        call = self.language.helpers[helper].format(name=name, **fields)
        if length is None:
            out.lines += self._wrapped(self.language.assign.format(name, call))
        else:
            self.rows += length
            out.lines += self._wrapped(self.language.assign_table.format(name=name, length=length, call=call))
        return name

    @functools.singledispatchmethod
    def _lowered(self, let: ins.Let, out: Printer) -> str:
        text = out.text(let.value)
        return text if text.isidentifier() else out.let(let.target.name, text)

    @_lowered.register
    def _(self, walk: ins.Walk, out: Printer) -> str:
        diagram = walk.diagram
        if diagram.root <= TRUE:
            return out.text(sp.Integer(diagram.root))
        classes = [walk.classes[diagram.order[level]] for level in diagram.level[2:]]
        if len(diagram) <= _LONGEST_UNROLLED:
            return self._unrolled(walk, classes, out)
        slots = _slots(list(zip(diagram.low[2:], diagram.high[2:], strict=True)), 2)
        rows = zip(slots[2:], classes, diagram.low[2:], diagram.high[2:], strict=True)
        nodes = self._data(
            out, "nodes", (n for slot, own, low, high in rows for n in (slot, own, slots[low], slots[high]))
        )
        self.rows += max(slots) + len(walk.works)
        works, fails = self._list(out, walk.works), self._list(out, walk.fails)
        return self._call(
            out, "walk", "total", count=len(classes), slots=max(slots) + 1, nodes=nodes, works=works, fails=fails
        )

    def _unrolled(self, walk: ins.Walk, classes: Sequence[int], out: Printer) -> str:
        """One statement for each node. Few variables are live at once, which keeps array code in the cache."""
        steps: list[tuple[str, tuple[int, ...]]] = []
        made: dict[object, int] = {}

        def step(key: object, *parts: tuple[str, tuple[int, ...]]) -> tuple[str, tuple[int, ...]]:
            if key not in made:
                made[key] = len(steps)
                steps.append((" + ".join(form for form, _ in parts), sum((reads for _, reads in parts), ())))
            return "\0", (made[key],)

        def term(weight: sp.Expr, child: int) -> tuple[str, tuple[int, ...]]:
            text = out.text(weight, PRODUCT)
            factor = step(weight, (out.text(weight), ())) if text.startswith("(") else (text, ())
            if child == TRUE:
                return factor
            product = (f"{factor[0]}{self.language.times}\0", (*factor[1], made[child]))
            return step((weight, child), product) if shared[weight, child] > 1 else product

        branches = list(_branches(walk, classes, walk.diagram))
        shared = Counter(pair for own in branches for pair in own)
        for node, own in enumerate(branches, 2):
            step(node, *[term(*pair) for pair in own])
        slots = _slots([reads for _, reads in steps], 0)
        names: dict[int, str] = {}
        for slot, (form, reads) in zip(slots, steps, strict=True):
            for read in reads:
                form = form.replace("\0", names[slots[read]], 1)
            if slot in names:
                out.lines.append(self.language.reassign.format(names[slot], form))
            else:
                names[slot] = out.let(f"v{len(names) + 1}", form)
        return names[slots[made[walk.diagram.root]]]

    @_lowered.register
    def _(self, table: ins.Binomial, out: Printer) -> str:
        return self._counts(
            out, "binomial", table, works=self._list(out, table.works), fails=self._list(out, table.fails)
        )

    @_lowered.register
    def _(self, race: ins.Race, out: Printer) -> str:
        return self._counts(
            out, "race", race, rates=self._list(out, race.rates), stop=out.text(race.stop), gain=out.text(race.gain)
        )

    def _counts(self, out: Printer, helper: str, table: ins.Binomial | ins.Race, **fields: str) -> str:
        length = self._lengths[table.target] = table_length(table.sizes)
        sizes = self._data(out, "sizes", table.sizes)
        return self._call(out, helper, table.target.name, length, count=len(table.sizes), sizes=sizes, **fields)

    @_lowered.register
    def _(self, contract: ins.Contract, out: Printer) -> str:
        if not all(layer.edges for layer in contract.layers):
            return out.text(sp.S.Zero)
        vector = self.language.helpers["unit"].format()
        for layer in contract.layers:
            edges = sorted(layer.edges, key=lambda edge: edge[:3])
            ratios = [(int(edge[3].p), int(edge[3].q)) for edge in edges]
            weights = [out.text(sp.Rational(a, b)) if self.language.exact else repr(a / b) for a, b in ratios]
            self.rows += 2 * len(edges)
            data = {"edges": self._data(out, "edges", (n for edge in edges for n in edge[:3]))}
            data["weights"] = self._data(out, "weights", weights, whole=False)
            table = out.known[layer.table]
            vector = self._call(
                out,
                "layer",
                "sums",
                layer.width,
                vector=vector,
                table=table,
                width=layer.width,
                count=len(edges),
                **data,
            )
        return out.let("total", self.language.first_entry.format(vector))

    @_lowered.register
    def _(self, chain: ins.Chain, out: Printer) -> str:
        rows = enumerate(zip(chain.low, chain.high, strict=True))
        moves = self._data(out, "moves", (n for state, pair in rows for n in (*pair, int(state in chain.accepting))))
        self.rows += 3 * len(chain.low) ** 2
        values = {name: out.text(getattr(chain, name)) for name in ("works", "fails", "length")}
        return self._call(out, "chain", "total", count=len(chain.low), moves=moves, **values)

    @_lowered.register
    def _(self, difference: ins.Difference, out: Printer) -> str:
        raise SymrelError(
            f"The derivative by {difference.variable.name} has no formula for code. Use evaluate or lambdify."
        )

    def _captured(
        self, out: Printer, free: set[sp.Symbol], own: dict[sp.Symbol, str]
    ) -> tuple[dict[Any, str], list[str], str]:
        """The scope of an inner function, the outer variables that it is given, and their list."""
        outer = {symbol: name for symbol, name in out.known.items() if symbol in free and symbol not in own}
        given = [
            name
            for name in dict.fromkeys(outer.values())
            if name.isidentifier() and name not in self.language.reserved()
        ]
        return outer | own, given, self.language.numbers.format(", ".join(given) or "0.0")

    @_lowered.register
    def _(self, solve: ins.Solve, out: Printer) -> str:
        own = {solve.variable: self.names.new(solve.variable.name)}
        scope, given, listed = self._captured(out, solve.function.free_symbols, own)
        inner = self._body((), scope, [solve.function])
        result, name = inner.text(solve.function), self.names.new("equation")
        self.functions.append(
            Function("equation", name, [*own.values()], given or [self.names.new("unused")], inner.lines, result)
        )
        return self._call(
            out,
            "solve",
            solve.target.name,
            function=name,
            known=listed,
            low=out.text(solve.low),
            high=out.text(solve.high),
        )

    @_lowered.register
    def _(self, integrate: ins.Integrate, out: Printer) -> str:
        first, slope = _mapped(integrate, self.language)
        slope *= integrate.weight
        own = {symbol: self.names.new(symbol.name) for symbol in (ins.BELOW, ins.ABOVE)}
        scope, given, listed = self._captured(out, ins.reads((first, *integrate.body, slope)), own)
        rows = self.rows
        inner = self._body([first, *integrate.body], scope, [integrate.integrand, slope])
        length = self._lengths.get(integrate.integrand)
        if length is None:
            result = inner.text(integrate.integrand * slope)
        else:
            self._lengths[integrate.target] = length
            fields = {"table": inner.known[integrate.integrand], "factor": inner.let("slope", inner.text(slope))}
            result = self._call(inner, "scale", "weighted", length, count=length, **fields)
        name, self.rows = self.names.new("integrand"), rows
        given = given or [self.names.new("unused")]
        self.functions.append(
            Function("integrand", name, [*own.values()], given, inner.lines, result, length or 1, length is not None)
        )
        # Probabilities go down to the smallest double. Other integrals stop where their variable would overflow.
        reach = 740.0 if integrate.law else 700.0
        table = self._call(
            out,
            "integrate",
            integrate.target.name,
            length or 1,
            count=length or 1,
            function=name,
            known=listed,
            reach=reach,
        )
        return table if length is not None else out.let("total", self.language.first_entry.format(table))


def _pruned(walk: ins.Walk) -> ins.Walk:
    """The walk with 0 for each probability that it never uses, so that nothing computes one in vain."""
    diagram = walk.diagram
    classes = [walk.classes[diagram.order[level]] for level in diagram.level[2:]]

    def used(weights: Sequence[sp.Expr], children: Sequence[int]) -> tuple[sp.Expr, ...]:
        needed = {own for own, child in zip(classes, children[2:], strict=True) if child != FALSE}
        return tuple(weight if own in needed else sp.S.Zero for own, weight in enumerate(weights))

    return replace(walk, works=used(walk.works, diagram.high), fails=used(walk.fails, diagram.low))


def _branches(walk: ins.Walk, classes: Sequence[int], diagram: Diagram) -> Iterator[list[tuple[sp.Expr, int]]]:
    for own, low, high in zip(classes, diagram.low[2:], diagram.high[2:], strict=True):
        yield [(weight, child) for weight, child in ((walk.works[own], high), (walk.fails[own], low)) if child != FALSE]
