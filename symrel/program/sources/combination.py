"""Quantities that are expressions in other quantities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp

from symrel.algebra.data import check_columns
from symrel.algebra.domain import Domain
from symrel.algebra.names import ordered
from symrel.algebra.printing import printable
from symrel.algebra.prose import capitalised, prose
from symrel.algebra.special_functions import Expm1, LogOf, readable
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.errors import SymrelError
from symrel.program.instructions import Instruction, Let, Program, substituted
from symrel.program.sources.cases import by_cases
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source, Step, UsualRange, equation
from symrel.program.stable import stabilise

#: The name of a result of arithmetic.
_UNNAMED = "f"
#: Up to this power, 1 - R^k is written out as (1 - R)(1 + R + ...), which has a value at R = 0 too.
_HIGHEST_POWER = 16
#: A description says what at most so many operands are.
_MOST_DESCRIBED = 8


class _Complements:
    """Rewrites 1 - R, 1 - R1 R2 and their like with the complements of the parts, which have their own digits."""

    def __init__(self, parts: Mapping[sp.Symbol, Source]) -> None:
        self.parts = dict(parts)
        self._opposites: dict[sp.Symbol, sp.Symbol] = {}

    def _opposite(self, symbol: sp.Expr) -> sp.Symbol | None:
        """The symbol for 1 less a part, if the part has a complement."""
        if symbol in self.parts and symbol not in self._opposites:
            source = self.parts[symbol].complement()
            if source is not None:
                opposite = sp.Dummy("complement")
                self.parts[opposite] = source
                self._opposites |= {symbol: opposite, opposite: symbol}
        return self._opposites.get(symbol)

    def _one_less(self, product: sp.Expr) -> sp.Expr | None:
        """1 less a product of powers of parts, by the telescoping sum 1 - a b = (1 - a) + a (1 - b)."""
        total, before = sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp()
            opposite = self._opposite(base)
            if opposite is None:
                return None
            if power.is_Integer and 0 < power <= _HIGHEST_POWER:
                total += before * opposite * sp.Add(*(base**i for i in range(power)))
            else:
                total += before * sp.Piecewise((-Expm1(power * LogOf(base, opposite)), base > 0), (1 - factor, True))
            before *= factor
        return total

    def rewritten(self, total: sp.Expr) -> sp.Expr:
        """The sum, with its constant and one other term joined into a complement if they can be."""
        constant, terms = total.as_coeff_add()
        if constant == 0:
            return total
        for term in terms:
            complement = self._one_less(-term / constant)
            if complement is not None:
                return constant * complement + sp.Add(*(other for other in terms if other != term))
        return total


class Combination(Source):
    """An expression in other quantities, each of which keeps its own two faces."""

    def __init__(
        self, template: sp.Expr, parts: Mapping[sp.Symbol, Source], name: str, description: str, note: str = ""
    ) -> None:
        self.template, self.parts, self.note = template, dict(parts), note
        self.name, self.description = name, description
        self.domain = Domain.union(part.domain for part in parts.values())
        self.symbols = ordered((template.free_symbols - set(parts)).union(*(part.symbols for part in parts.values())))
        if self.domain.columns:
            scalars = (set(part.symbols) - {column.symbol for column in part.domain.columns} for part in parts.values())
            check_columns(self.domain.columns, template.free_symbols.union(*scalars))
        self.cdfs = {function: support for part in parts.values() for function, support in part.cdfs.items()}

    @property
    def names(self) -> dict[sp.Symbol, sp.Symbol]:
        """What each part is called. Parts of one name are numbered."""
        given = {symbol: part.symbol.name for symbol, part in self.parts.items()}
        counts = Counter(given.values())
        seen = Counter[str]()
        names = {}
        for symbol, name in given.items():
            if counts[name] > 1:
                seen[name] += 1
                name = f"{name}_{seen[name]}"
            names[symbol] = sp.Symbol(name)
        return names

    def build_expr(self) -> sp.Expr:
        used = {symbol: part.expr for symbol, part in self.parts.items() if self.template.has(symbol)}
        expr = by_cases(self.template, used, self.domain)
        if expr.has(sp.nan, sp.zoo):
            cause = "it divides by a probability of 0, or another of its parts is 0 or infinite"
            raise SymrelError(f"{self.description} is not defined: {cause}.")
        return expr

    def quick_expr(self) -> sp.Expr | None:
        forms = {symbol: part.closed_form for symbol, part in self.parts.items() if self.template.has(symbol)}
        if None in forms.values():
            return None
        return self.template.xreplace(forms)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        used = (symbol for symbol in self.parts if self.template.has(symbol))
        forms = {symbol: numbers.decided(self.parts[symbol].general_expr(numbers)) for symbol in used}
        return by_cases(numbers.named(self.template), forms, self.domain)

    @staticmethod
    def joined(template: sp.Expr, programs: Mapping[sp.Symbol, Program]) -> Program:
        """The program for an expression in the results of others."""
        instructions: dict[sp.Symbol, Instruction] = {}
        for symbol, program in programs.items():
            # Two programs that come from one may use one target for different values.
            if any(instructions.get(step.target, step) != step for step in program.instructions):
                fresh = {step.target: sp.Dummy(step.target.name) for step in program.instructions}
                program = substituted(program, fresh)
            instructions |= {step.target: step for step in (*program.instructions, Let(symbol, program.result))}
        return Program(tuple(instructions.values()), template)

    def build_program(self) -> Program:
        complements = _Complements(self.parts)
        template = stabilise(self.template.replace(lambda node: node.is_Add, complements.rewritten))
        parts = {symbol: part for symbol, part in complements.parts.items() if template.has(symbol)}
        fresh = {symbol: sp.Dummy(symbol.name) for symbol in parts}
        return self.joined(template.xreplace(fresh), {fresh[s]: part.program for s, part in parts.items()})

    def build_steps(self) -> tuple[Step, ...]:
        names = self.names
        definition = equation(self.name, readable(self.template).xreplace(names))
        steps = [Step("Definition", (definition,), f"{self.note} By definition,".lstrip())]
        has_several_models = len(Description.of(self.description).subjects) > 1
        for symbol, part in self.parts.items():
            about = Description.of(part.description)
            what = about.in_words() if has_several_models else about.what
            steps.append(Step(about, (equation(names[symbol], part.expr),), capitalised(prose("{} is", what))))
        return (*steps, *super().build_steps())

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        parts = {symbol: part.subs(values) for symbol, part in self.parts.items()}
        return type(self)(safe_subs(self.template, values), parts, self.name, self.described_at(values), self.note)

    def _changed_parts(self, change: Callable[[Source], Source | None]) -> dict[sp.Symbol, Source]:
        """The results of a change, for the parts to which it applies."""
        results = {symbol: change(part) for symbol, part in self.parts.items()}
        return {symbol: result for symbol, result in results.items() if result is not None}

    def by_modules(self, only_if_long: bool) -> Source | None:
        nested = self._changed_parts(lambda part: part.by_modules(only_if_long))
        if not nested:
            return None
        if not only_if_long and any(part.expr.has(sp.Piecewise) for part in nested.values()):
            return None  # the cases of a nested quotient are far longer than those of the plain one
        return Combination(self.template, self.parts | nested, self.name, self.description, self.note)

    def usual_range(self) -> UsualRange | None:
        ranges = {symbol: usual for symbol, part in self.parts.items() if (usual := part.usual_range())}
        ranges = {symbol: usual for symbol, usual in ranges.items() if usual.point.is_Symbol} or ranges
        if len({usual.words for usual in ranges.values()}) != 1:
            return None
        parts = self.parts | {symbol: usual.source for symbol, usual in ranges.items()}
        source = Combination(self.template, parts, self.name, self.description, self.note)
        return replace(next(iter(ranges.values())), source=source)

    def later(self, step: sp.Symbol) -> Source | None:
        moved = self._changed_parts(lambda part: part.later(step))
        if not moved:
            return None
        return Combination(self.template, self.parts | moved, self.name, self.description)


def _described(result: Combination) -> Description:
    """The arithmetic in the names of its operands, and what those are."""
    names = result.names
    described = list(names)[:_MOST_DESCRIBED]
    meanings = [f"{names[symbol]} is: {result.parts[symbol].description}" for symbol in described]
    line = f"{printable(result.template.xreplace(names))}, where {'; '.join(meanings)}"
    models = {}
    for part in result.parts.values():
        for model in Description.of(part.description).subjects:
            models[id(model)] = model
    description = Description(line, "the quantity", *models.values())
    sums = {part.sums for part in result.parts.values() if part.sums}
    if len(sums) == 1:
        description.sums = sums.pop()
    return description


def combined(operation: Callable[..., sp.Expr], *operands: Source | sp.Expr) -> Source:
    """The result of arithmetic. Operands that are such results themselves are opened up, so that chains stay flat."""
    symbols: dict[Source, sp.Symbol] = {}

    def symbol_of(source: Source) -> sp.Symbol:
        return symbols.setdefault(source, sp.Dummy(source.name))

    def template_of(operand: Source | sp.Expr) -> sp.Expr:
        if isinstance(operand, Combination) and operand.name == _UNNAMED:
            return operand.template.xreplace({old: symbol_of(part) for old, part in operand.parts.items()})
        if isinstance(operand, Source):
            return symbol_of(operand)
        return operand

    template = operation(*map(template_of, operands))
    if template.has(sp.nan, sp.zoo):
        raise SymrelError("This arithmetic on a formula divides by zero.")
    if len(symbols) == 1:
        ((source, symbol),) = symbols.items()
        if template == symbol:
            return source
        if template == 1 - symbol:
            complement = source.complement()
            if complement is not None:
                return complement
    result = Combination(template, {symbol: source for source, symbol in symbols.items()}, _UNNAMED, "")
    return result.named(_UNNAMED, _described(result))
