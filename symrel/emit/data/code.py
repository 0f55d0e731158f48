"""Stand-alone source files for formulas in data."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.data import DataColumn, Datum
from symrel.algebra.domain import Domain
from symrel.core.errors import SymrelError
from symrel.emit.code import names_for, python_helpers
from symrel.emit.code.arguments import identifiers_of
from symrel.emit.code.header import header, spelt
from symrel.emit.data.passes import Passes
from symrel.emit.data.signature import data_arguments, sizes_from
from symrel.emit.data.statements import LOST, PassStatements
from symrel.emit.data.syntax import SYNTAXES
from symrel.emit.templating import BUILT_IN, Folder, render
from symrel.program.sources.data_checks import ORDERS, may_be_sorted
from symrel.program.sources.source import Source

_FOLLOWS = {"sorted": sp.Le, "rising": sp.Lt, "falling": sp.Gt}


class ArrayArgument(NamedTuple):
    """A column, for a template. Each of its `lengths` is a number or a variable, and is `new` where it is first met."""

    name: str
    lengths: list[str]
    new: list[bool]
    is_to_be_sorted: bool


def _add_checks(passes: Passes, domain: Domain, identifiers: Mapping[sp.Symbol, str]) -> None:
    """Those of the scalars come first, since the loops rest on them."""
    columns = {column.symbol for column in domain.columns}
    conditions = [domain.bounds(symbol) for symbol in identifiers]
    conditions += [
        each for each in domain.conditions if each.value.args and each.value.free_symbols <= identifiers.keys()
    ]
    for condition in sorted(conditions, key=lambda each: (each.value.has(Datum), each.value.has(*columns))):
        passes.require(condition, f"{spelt(condition.value, identifiers)} must be {condition.rule}")


def _add_order(passes: Passes, column: DataColumn, name: str) -> None:
    *rows, j = [sp.Dummy(letter) for letter in "ij"[: len(column.shape)]]
    pair = Datum(column.symbol, *rows, j), Datum(column.symbol, *rows, j + 1)
    ranges = [(j, 1, column.shape[-1] - 1), *((i, 1, column.shape[0]) for i in rows)]
    message = f"the values of {name} must {ORDERS[column.order][1].partition(',')[0]}"
    passes.require_that(_FOLLOWS[column.order], pair, ranges, message)


def generate(
    source: Source, language: str, name: str, args: Sequence[sp.Symbol] | None, templates: Folder = None
) -> str:
    """The text of a file that defines one function, which takes each column as an array."""
    target, names = names_for(language, name)
    syntax = SYNTAXES.get(target.name)
    if syntax is None or any(size.args for column in source.domain.columns for size in column.shape):
        raise SymrelError(f"Code for data needs one of {', '.join(SYNTAXES)}, and sizes that are symbols or numbers.")
    if name in syntax.words.split():
        raise SymrelError(f"The function cannot be called {name}, which its code uses; choose another name.")
    names = names.copy(syntax.words.split())
    arguments = data_arguments(source, args)
    columns = [column for column in source.domain.columns if column.symbol in arguments]
    sizes = sizes_from(columns)
    identifiers = identifiers_of(list(dict.fromkeys([*arguments, *sizes])), names)

    passes, arrays, met = Passes(source.domain), {}, set(arguments)
    _add_checks(passes, source.domain, identifiers)
    for column in columns:
        is_to_be_sorted = syntax.sorts and may_be_sorted(column, source.domain)
        if column.order != "any" and not is_to_be_sorted:
            _add_order(passes, column, identifiers[column.symbol])
        new = []
        for size in column.shape:
            new.append(size.is_Symbol and size not in met)
            met.add(size)
        lengths = [identifiers.get(size, str(size)) for size in column.shape]
        arrays[column.symbol] = ArrayArgument(identifiers[column.symbol], lengths, new, is_to_be_sorted)
    rest = passes.add(source.expr)

    reals = identifiers | {size: syntax.as_real.format(identifiers[size]) for size in sizes}
    shapes = {column.symbol: column.shape for column in columns}
    out = PassStatements(target, syntax, names, passes.bounds, reals, {x: a.lengths for x, a in arrays.items()}, shapes)
    out.write(passes.steps)
    result = out.result(rest)
    uses = set(re.findall(r"(?<![\w.])(\.?\w+)[(.]", "\n".join([*out.routines, *out.lines, result])))
    helpers = ""
    if (BUILT_IN / f"{target.name}.helpers.jinja").exists():
        helpers = render(f"{target.name}.helpers.jinja", templates, uses=uses).strip()
    text = render(
        f"data_{target.name}.jinja",
        templates,
        header="\n".join(f"{target.comment} {line}" for line in header(source, identifiers, [], source.expr)),
        name=name,
        inner=names.new(f"{name}_formula"),
        arguments=[identifiers[symbol] for symbol in arguments],
        arrays=[*arrays.values()],
        scalars=[identifiers[symbol] for symbol in arguments if symbol not in arrays and symbol not in sizes],
        sizes=[identifiers[size] for size in sizes],
        lines=out.lines,
        result=result,
        lost=LOST,
        routines=target.syntax.gap.join(filter(None, [helpers, *out.routines])),
        uses=uses,
        helpers=python_helpers() if target.name == "python" else {},
    )
    return re.sub(r"\n{4,}", "\n\n\n", text)
