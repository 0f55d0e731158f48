"""A claim about a formula in data, in that formula's own symbols."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

from symrel.algebra.data import Datum, Ranked
from symrel.algebra.names import SymbolTable, canonical, hatted, ordered
from symrel.algebra.points import Point
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import Root
from symrel.core.errors import SymrelError
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.readers.building import as_written, derivative_at
from symrel.readers.data import DataNotation, read_formula_in_data
from symrel.verification.assumptions import Conditions
from symrel.verification.claims import as_claim, with_bound_variables_renamed
from symrel.verification.in_data.plain_names import NameObjection, PlainNames
from symrel.verification.statement import Statement

#: What papers call a constant that they do not spell out.
_CONSTANT = re.compile(r"[ACDKck](?:_?\w{1,2}|')?|[Cc]onst(?:ant)?")
_GENERAL_SUBSCRIPT = r"(?:_(?:ij|i|j)\b|_\{(?:i,? ?j|i|j)\}|\[(?:i, ?j|i|j)\])"
#: A bracket of arguments at the end of a name.
_ARGUMENTS = re.compile(r"(?:\\left)?\([^()+-]*\)[\s&]*\Z")


def estimate_of(source: Source) -> sp.Symbol | None:
    """The parameter that a formula is an estimate of, as its name shows."""
    parameter = sp.Symbol(source.name.replace("hat", "", 1))
    if canonical(hatted(parameter).name) != canonical(source.name) or SymbolTable(source.symbols).find(parameter):
        return None
    return parameter


def notation_of(source: Source) -> DataNotation:
    """The names that a claim about the formula may use."""
    if source.sums:
        return DataNotation(source.sums.columns, source.symbols, source.sums.are_letters_guessed)
    notation = DataNotation(source.domain.columns, filter(None, [*source.symbols, estimate_of(source)]))
    bounds = (source.domain.bounds(symbol) for symbol in notation.columns)
    notation.indicators = {each.value for each in bounds if each.integer and (each.low, each.high) == (0, 1)}
    return notation


def _in_every_way(read_once: Callable[[], sp.Expr], notation: DataNotation) -> Statement:
    """The likeliest reading, with the others as its rivals."""
    first, *rivals = notation.readings(read_once)
    doubts = tuple(dict.fromkeys(notation.doubts))
    return Statement(first, rivals=tuple(rivals), doubts=doubts, hatted=frozenset(notation.hatted))


def _beside_cdfs(source: Source, notation: DataNotation) -> dict[str, Callable[..., sp.Expr]]:
    """For an unspecified cdf G, its density g and its tail, which has a bar."""
    functions: dict[str, Callable[..., sp.Expr]] = {}
    for cdf in source.cdfs:
        functions[str(cdf).lower()] = partial(derivative_at, cdf)
        functions[f"{cdf}bar"] = lambda point, cdf=cdf: 1 - cdf(point)
    return {name: function for name, function in functions.items() if notation.symbol(name) is None}


def _read_text(text: str, source: Source, latex: bool) -> Statement:
    from symrel.readers.latex.data import read_latex_in_data
    from symrel.readers.latex.reader import check_shapes

    notation, functions = notation_of(source), {str(function): function for function in source.cdfs}
    with as_written():
        if not latex:
            names = [symbol.name for symbol in source.symbols]
            return _in_every_way(lambda: read_formula_in_data(text, notation, names, functions), notation)
        check_shapes(text, source.symbols)
        functions = _beside_cdfs(source, notation) | functions
        return _in_every_way(lambda: read_latex_in_data(text, notation, functions), notation)


def _objected_to(statement: Statement, objections: Sequence[NameObjection]) -> Statement:
    fault = next((each.cause for each in objections if each.is_certain), "")
    return replace(statement, fault=fault, doubts=(*statement.doubts, *(each.cause for each in objections)))


def _read_about_estimate(text: str, source: Source, latex: bool, estimate: sp.Symbol, names: PlainNames) -> Statement:
    """Its left side is dropped if it is a name: the estimate's, perhaps with arguments, or one that is not known."""
    from symrel.readers.latex.source import equals_sign
    from symrel.verification.in_data.left_sides import objections_to_estimate

    end = equals_sign(text)
    if end is None:
        return _read_text(text, source, latex)
    name, rest = _ARGUMENTS.sub("", text[:end]), text[end + 1 :].rjust(len(text))
    objections = objections_to_estimate(text[:end], latex, estimate, names)
    with suppress(SymrelError):
        if _read_text(name, source, latex).expr == estimate:
            return _objected_to(_read_text(rest, source, latex), objections)
    try:
        left = _read_text(text[:end], source, latex)
    except SymrelError:
        if name != text[:end]:
            objections.append(NameObjection("the left side is taken as the name of the estimate"))
        return _objected_to(_read_text(text, source, latex), objections)
    is_of_another = left.expr in source.unknowns and _read_text(rest, source, latex).expr.has(estimate)
    if not (left.expr.has(estimate) or is_of_another):
        return _objected_to(_read_text(text, source, latex), objections)
    right = _read_text(rest, source, latex)
    pairs = itertools.product((left.expr, *left.rivals), (right.expr, *right.rivals))
    first, *rivals = (_solved_for(estimate, *pair) for pair in pairs)
    return Statement(first, rivals=tuple(rivals), doubts=left.doubts + right.doubts, hatted=left.hatted | right.hatted)


def _read_claim(text: str, source: Source, latex: bool, at: Point) -> Statement:
    from symrel.verification.in_data.left_sides import equation_in, formula_in, is_set_to_zero

    estimate, own = estimate_of(source), source.left_side
    names = PlainNames(source, {**Description.of(source.description).values, **at})
    if estimate is not None:
        return _read_about_estimate(equation_in(text, estimate.name), source, latex, estimate, names)
    if latex and source.is_up_to:
        text = text.replace(r"\propto", "=".ljust(len(r"\propto")))
    if own is None:
        return _read_text(text, source, latex)
    formula, objections = formula_in(text, own, latex, names)
    statement = _read_text(formula, source, latex)
    if len(own.by) == 1 and is_set_to_zero(text):
        as_given = in_own_symbols(statement.expr, source).free_symbols - statement.hatted
        others = [s for s in ordered(names.unknowns - as_given) if source.expr.has(s) and s.name not in own.by]
        objections += [NameObjection(prose("the estimate of {} may have been put in", other)) for other in others]
    return _objected_to(statement, objections)


def _solved_for(estimate: sp.Symbol, left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """An equation f = g that an estimate is to solve says that the estimate equals itself plus f - g."""
    return estimate + left - right


def statement_of(claim: object, source: Source, latex: bool, at: Point | None = None) -> Statement:
    """The claim as it was written, in whichever form it is given. Its left side may show the values `at`."""
    if isinstance(claim, Statement):
        return claim
    if isinstance(claim, str):
        return _read_claim(claim, source, latex, at or {})
    estimate, notation = estimate_of(source), notation_of(source)
    if estimate is not None and isinstance(claim, sp.Eq) and not claim.lhs.is_Symbol:
        claim = _solved_for(estimate, claim.lhs, claim.rhs)
    expr = notation.with_names_read(as_claim(claim))
    return Statement(expr, hatted=frozenset(notation.hatted))


def in_own_symbols(claim: sp.Expr, source: Source) -> sp.Expr:
    """With the formula's symbol for each that has its name. A printed root has the upper end of the formula's.

    Where the formula has Euler's constant and no symbol gamma, that letter is the constant.
    """
    notation = notation_of(source)
    claim = with_bound_variables_renamed(claim, [*source.symbols, *notation.scalars])
    printed = SymbolTable(source.symbols, source.printed_names)
    own = {symbol: notation.symbol(symbol.name) or printed.find(symbol) for symbol in claim.free_symbols}
    claim = claim.xreplace({old: new for old, new in own.items() if new is not None})
    if source.expr.has(sp.EulerGamma):
        claim = claim.xreplace({s: sp.EulerGamma for s in own if own[s] is None and canonical(s.name) == "gamma"})
    if isinstance(claim, Root) and isinstance(source.expr, Root) and claim.args[2] == sp.oo:
        return Root(*claim.args[:2], source.expr.args[2])
    return claim


def of_each_value(assuming: Conditions, source: Source) -> Conditions:
    """A condition on x_i or x_ij is one on the column."""
    if isinstance(assuming, list | tuple):
        return [of_each_value(condition, source) for condition in assuming]
    if isinstance(assuming, str):
        for column in source.domain.columns:
            assuming = re.sub(rf"(?<!\w)({re.escape(column.symbol.name)}){_GENERAL_SUBSCRIPT}", r"\1", assuming)
    return assuming


def is_constant(symbol: sp.Symbol) -> bool:
    """Whether a symbol that the formula lacks is named as an unspecified constant is."""
    return _CONSTANT.fullmatch(symbol.name) is not None


def without_constants(claim: sp.Expr, source: Source) -> sp.Expr:
    """Without the terms, or the factors, that hold nothing but such constants."""
    constants = {symbol for symbol in claim.free_symbols - set(source.symbols) if is_constant(symbol)}
    operation = {"term": sp.Add, "factor": sp.Mul}[source.is_up_to]
    return operation(*(part for part in operation.make_args(claim) if part.is_number or part.free_symbols - constants))


def misread_parts(claim: sp.Expr, source: Source) -> Iterator[str]:
    """Each use of the data that has no meaning, in words."""
    columns = {column.symbol: column for column in source.domain.columns}
    for value in claim.atoms(Datum):
        column = columns.get(value.args[0])
        if column is None or len(value.args[1:]) != (1 if isinstance(value, Ranked) else len(column.shape)):
            yield prose("the formula's data have no value {}", value)
    bare = claim.xreplace({value: sp.Tuple(*value.args[1:]).args[0] for value in claim.atoms(Datum)})
    for symbol in sorted(bare.free_symbols & columns.keys(), key=str):
        yield prose("the claim has {} without an index, though it stands for data", symbol)


def doubts_about_order(claim: sp.Expr) -> Iterator[str]:
    """Beside x_(i), an author's delta_i mostly belongs to that value, and not to x_i."""
    values = sorted(claim.atoms(Datum), key=sp.default_sort_key)
    for ranked, other in itertools.product(values, repeat=2):
        is_summed = isinstance(ranked, Ranked) and ranked.args[1].free_symbols - claim.free_symbols
        if is_summed and other.args[0] != ranked.args[0] and other.args[1:] == ranked.args[1:]:
            yield prose("{} is taken not to belong to the same unit as {}", other, ranked)
            return
