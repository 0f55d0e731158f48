"""The numeric face of a stress-strength probability, built from sums and products of probabilities."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.algebra.domain import Domain, stand_in
from symrel.diagram.counting import class_sizes, table_length
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.distributions.joint import FGM, MarshallOlkin
from symrel.distributions.law import Law
from symrel.distributions.weibull import Exponential
from symrel.integration.proportional_hazards import hazard_ratio
from symrel.program import contraction
from symrel.program.instructions import (
    POINT,
    Binomial,
    Contract,
    Instruction,
    Integrate,
    Layer,
    Let,
    Measure,
    Program,
    Race,
    at_point,
)
from symrel.program.special import elementary
from symrel.program.stable import magnitude, stabilise
from symrel.structures.assignment import classify

# Past this many entries, a table costs more than a quadrature over the diagram.
_LONGEST_RACE = 25_000


@dataclass(frozen=True)
class Cell:
    """So many independent components, each the weakest of `copies` strengths of one law."""

    size: int
    law: Law
    copies: int = 1

    def chances(self, x: sp.Expr, instructions: list[Instruction]) -> tuple[sp.Expr, sp.Expr]:
        """The probabilities that one exceeds x and that it does not, by way of instructions that are appended."""
        works, fails = sp.Dummy("p", nonnegative=True), sp.Dummy("q", nonnegative=True)
        instructions += [Let(works, self.law.measure.sf_at(x)), Let(fails, self.law.measure.cdf_at(x))]
        return works**self.copies, fails * sp.Add(*(works**i for i in range(self.copies)))


def relative_rates(laws: Sequence[Law], baseline: Measure, domain: Domain) -> list[sp.Expr] | None:
    """Each law's hazard as a multiple of the baseline's, if all are constant multiples on one support."""
    symbols = baseline.sf.free_symbols.union(*(law.symbols for law in laws)) - {POINT}
    signs = domain.stand_ins(symbols)
    x = stand_in(POINT, "positive" if baseline.low.xreplace(signs).is_nonnegative else "real")
    own, *others = (at_point(elementary(m.sf), x).xreplace(signs) for m in (baseline, *(law.measure for law in laws)))
    ratios = [hazard_ratio(function, own, x) for function in others]
    if any(r is None or law.support != (baseline.low, baseline.high) for r, law in zip(ratios, laws, strict=True)):
        return None
    # (s/t)^k stays in range where s^k and t^k overflow.
    return [_paired(ratio).xreplace({dummy: symbol for symbol, dummy in signs.items()}) for ratio in ratios]


def _paired(ratio: sp.Expr) -> sp.Expr:
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(ratio):
        base, exponent = factor.as_base_exp()
        flip = exponent.could_extract_minus_sign()
        key = -exponent if flip else exponent
        powers[key] = powers.get(key, sp.S.One) * (1 / base if flip else base)
    return sp.Mul(*(sp.Pow(base, exponent, evaluate=exponent == 1) for exponent, base in powers.items()))


def expectation(
    target: sp.Symbol, x: sp.Symbol, stress: Law, guides: Sequence[Law], body: Sequence[Instruction]
) -> Integrate:
    """The mean, under a stress, of what the last instruction of the body assigns."""
    marks = tuple(dict.fromkeys(law.measure for law in guides))
    return Integrate(target, x, *stress.support, tuple(body), body[-1].target, stress.measure, marks)


@functools.lru_cache(maxsize=256)
def _counts(stress: Law | sp.Expr, cells: tuple[Cell, ...]) -> tuple[Instruction, ...]:
    """Equal blocks get the very same instructions, so that one quadrature serves every system that has them."""
    x, body = sp.Dummy("x") if isinstance(stress, Law) else stress, list[Instruction]()
    works, fails = zip(*[cell.chances(x, body) for cell in cells], strict=True)
    body.append(Binomial(sp.Dummy("counts"), tuple(cell.size for cell in cells), works, fails))
    return (
        (expectation(sp.Dummy("counts"), x, stress, [c.law for c in cells], body),)
        if isinstance(stress, Law)
        else tuple(body)
    )


class Builder:
    """Collects the instructions of one program. Equal blocks share one table."""

    def __init__(self, domain: Domain, monotone: bool = True) -> None:
        self.domain, self.monotone = domain, monotone
        self.instructions: list[Instruction] = []
        self._tables: dict[tuple[Law | sp.Expr, tuple[Cell, ...]], sp.Symbol] = {}

    def _race(self, stress: Law, cells: Sequence[Cell]) -> Race | None:
        sizes = tuple(cell.size for cell in cells)
        if table_length(sizes) > _LONGEST_RACE:
            return None
        rates = relative_rates([cell.law for cell in cells], stress.measure, self.domain)
        if rates is None:
            return None
        scaled = tuple(rate * cell.copies for rate, cell in zip(rates, cells, strict=True))
        return Race(sp.Dummy("counts"), sizes, scaled, sp.S.One, sp.S.One)

    def table(self, stress: Law | sp.Expr, cells: Sequence[Cell]) -> sp.Symbol:
        """The table of how many components of each cell exceed a random stress, or a fixed level."""
        key = stress, tuple(cells)
        if key not in self._tables:
            race = self._race(stress, cells) if isinstance(stress, Law) else None
            self.instructions += [race] if race else _counts(stress, tuple(cells))
            self._tables[key] = self.instructions[-1].target
        return self._tables[key]

    def contract(self, layers: Sequence[Layer]) -> sp.Symbol:
        """The contraction of the layers."""
        self.instructions.append(Contract(sp.Dummy("total"), tuple(layers)))
        return self.instructions[-1].target

    def independent(self, diagram: Diagram, laws: Sequence[Law], stresses: Sequence[Law], of: Sequence[int]) -> Program:
        """Component j has the strength laws[j], and is under the stress stresses[of[j]]."""
        keys, classes = classify(zip(of, laws, strict=True))
        cells = [Cell(size, law) for size, (_, law) in zip(class_sizes(classes), keys, strict=True)]
        members: dict[int, list[int]] = {}
        for own, (block, _) in enumerate(keys):
            members.setdefault(block, []).append(own)
        total = sp.Dummy("total")
        # If the system is not monotone, its chance may be a narrow bump, which only the table's other entries show.
        if len(members) == 1 and self._race(stresses[of[0]], cells) is None and self.monotone:
            wrapped = list(members)
        else:
            # A stress whose table would be very long is integrated around the others instead.
            wrapped = [b for b, own in members.items() if table_length([cells[c].size for c in own]) > _LONGEST_RACE]
        if not wrapped:
            blocks = [
                contraction.Block(self.table(stresses[b], [cells[c] for c in own]), tuple(own))
                for b, own in members.items()
            ]
            total = self.contract(contraction.layers(diagram, classes, blocks))
            return Program(tuple(self.instructions), total)
        levels = {block: sp.Dummy("x") for block in members}
        body: list[Instruction] = []
        works, fails = zip(
            *[cell.chances(levels[key[0]], body) for cell, key in zip(cells, keys, strict=True)], strict=True
        )
        body += contraction.probability(total, diagram, classes, works, fails)
        for block, under in members.items():
            body = [expectation(sp.Dummy("mean"), levels[block], stresses[block], [cells[c].law for c in under], body)]
        return Program(tuple(body), body[-1].target)

    def fgm(self, diagram: Diagram, law: FGM, stresses: Sequence[Law | sp.Expr], of: Sequence[int]) -> Program:
        """FGM is a signed mixture of independent laws, in which no strength, one, or all are the weaker of two.

        Its copula has the density (1 - alpha + n alpha) + alpha prod(2 u_i) - alpha sum(2 u_i).
        """
        used, classes = classify(of)
        sizes = class_sizes(classes)
        marks = [sp.Dummy() for _ in used]
        skeleton = contraction.layers(diagram, classes, [contraction.Block(mark, (c,)) for c, mark in enumerate(marks)])

        def contracted(copies: int, special: int | None = None) -> sp.Symbol:
            layers = []
            for layer in skeleton:
                c = marks.index(layer.table)
                cells = [Cell(sizes[c], law.marginal, copies)]
                if c == special:
                    # With one component set apart, a count of a is the entry (a, 0) or (a - 1, 1).
                    cells = [Cell(sizes[c] - 1, law.marginal), Cell(1, law.marginal, 2)]
                    pairs = [(e, entry) for e in layer.edges for entry in (2 * e[2] - 1, 2 * e[2])]
                    layer = replace(layer, edges=tuple((*e[:2], i, e[3]) for e, i in pairs if 0 <= i < 2 * sizes[c]))
                layers.append(replace(layer, table=self.table(stresses[used[c]], cells)))
            return self.contract(layers)

        terms = [(1 + (len(of) - 1) * law.alpha) * contracted(1), law.alpha * contracted(2)]
        terms += [-size * law.alpha * contracted(1, c) for c, size in enumerate(sizes)]
        return Program(tuple(self.instructions), sp.Add(*terms), sp.Add(*map(abs, terms)))


def with_shock(diagram: Diagram, law: MarshallOlkin) -> tuple[Diagram, list[Law]]:
    """Under one level, the shock is one more independent component, whose failure fails all the others."""
    n = len(diagram.order)
    laws: list[Law] = [Exponential(rate) for rate in law.kinds(n)]
    bare = TRUE if diagram.holds(lambda _: False) else FALSE
    if law.shock == 0 or bare == diagram.root:
        return diagram, laws
    level = [own + 1 for own in diagram.level]
    shocked = Diagram([n, *diagram.order], [*level, 0], [*diagram.low, bare], [*diagram.high, diagram.root], len(level))
    return shocked, [*laws, Exponential(law.shock)]


def mean_program(
    function: sp.Expr, variables: Sequence[tuple[sp.Symbol, Law]], guides: Sequence[Law], domain: Domain
) -> Program:
    """The mean of any function of independent stresses, with the mean of what cancels in it."""
    own = {x: sp.Dummy(x.name) for x, _ in variables}
    function = stabilise(function.xreplace(own))
    instructions: list[Instruction] = []
    for part in (function, magnitude(function, domain.stand_ins(function.free_symbols))):
        if part is not None:
            body: list[Instruction] = [Let(sp.Dummy("given"), part)]
            for x, law in variables[::-1]:
                body = [expectation(sp.Dummy("mean"), own[x], law, guides, body)]
            instructions += body
    return Program(tuple(instructions), *(instruction.target for instruction in instructions))
