"""From the arguments of `likelihood` to its samples: which law has which letter, size and scheme."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical, ordered
from symrel.algebra.values import whole
from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.estimation.formulas.schemes import ProgressiveTypeII, SymbolicScheme, TypeII, scheme_named
from symrel.estimation.sample_roles import Population
from symrel.readers.text import as_expression
from symrel.structures.assignment import is_collection

_VALUES = ("x", "y", "z", "w", "v", "u")
_SIZES = ("n", "m", "l", "N", "M", "L")
_INDEXES = ("i", "j", "l", "h", "u", "v")


class FreshNames:
    """Hands out symbols whose names differ from each other and from the model's."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = {canonical(symbol.name) for symbol in taken}

    def reserve(self, symbols: Iterable[sp.Symbol]) -> None:
        self._taken |= {canonical(symbol.name) for symbol in symbols}

    def fresh(self, choices: Sequence[str]) -> sp.Symbol:
        """The first choice that is free, or else the first with a number."""
        numbered = (f"{choices[0]}_{number}" for number in range(1, len(self._taken) + 2))
        name = next(name for name in (*choices, *numbered) if canonical(name) not in self._taken)
        self._taken.add(canonical(name))
        return sp.Symbol(name)

    def given(self, name: object, what: str) -> sp.Symbol:
        """The caller's own choice, which must be free."""
        symbol = name.label if isinstance(name, sp.IndexedBase) else name
        if isinstance(symbol, str):
            symbol = as_expression(symbol, f"The name of {what}")
        if not isinstance(symbol, sp.Symbol):
            raise SymrelError(f"The name of {what} is {short_repr(name)}; give a letter, such as 'x'.")
        if canonical(symbol.name) in self._taken:
            raise SymrelError(f"{symbol} names {what}, and something else too; give one of them another name.")
        self.reserve([symbol])
        return symbol


def _items(given: object) -> list[object]:
    if is_collection(given):
        return list(given)
    return [given]


def _for_each(populations: Sequence[Population], given: object, what: str) -> list[object]:
    """`given` is one item for all, an item for each population, or a list or mapping by role with lists by block."""
    roles = list(dict.fromkeys(population.role for population in populations))
    if isinstance(given, Mapping):
        if set(given) != set(roles):
            raise SymrelError(f"The {what}s are {short_repr(given)}; a mapping needs the keys {' and '.join(roles)}.")
        given = [given[role] for role in roles]
    if not is_collection(given):
        return [given] * len(populations)
    items = list(given)
    if len(items) == len(populations):
        return items
    if len(items) == len(roles):
        by_role = [[each for each in populations if each.role == role] for role in roles]
        return [each for own, item in zip(by_role, items, strict=True) for each in _for_each(own, item, what)]
    if len(populations) == 1:
        return [items]
    names = ", ".join(population.name for population in populations)
    raise SymrelError(f"The {what}s are {short_repr(given)}; give one {what}, or one for each of {names}.")


def _has_a_sample(population: Population) -> bool:
    """A constant has none, and a law that is known needs none."""
    return bool(population.law.symbols) and not population.is_constant


def _sampled(populations: Sequence[Population], samples: object) -> list[Population]:
    """All of them if the caller names as many samples."""
    if len(sp.flatten(_items(samples))) == len(populations) and samples is not None:
        return list(populations)
    return list(filter(_has_a_sample, populations)) or list(populations)


def sample_size(given: object, populations: Iterable[Population], others: Iterable[sp.Symbol], least: int) -> sp.Expr:
    """A whole number, or an expression in symbols. One that is named like one of the `others` is that symbol."""
    size = as_expression(given, "A sample size") if isinstance(given, str | sp.Expr) else None
    if size is None or size.is_number:
        return sp.Integer(whole(given if size is None else size, "A sample size", least))
    parameters = SymbolTable({symbol for population in populations for symbol in population.law.symbols})
    for symbol in ordered(size.free_symbols):
        if parameters.find(symbol.name):
            raise SymrelError(f"{symbol} names a sample size, and a parameter too; give one of them another name.")
    table = SymbolTable(others)
    return size.xreplace({symbol: table.find(symbol.name) or symbol for symbol in size.free_symbols})


def _check_scheme(scheme: type[SymbolicScheme], population: Population) -> None:
    if scheme.name != "complete":
        law = population.single_law()
        if law.is_discrete and scheme in (TypeII, ProgressiveTypeII):
            raise SymrelError(
                f"The scheme {scheme.name!r} does not fit {law}: it is discrete, so units fail together and have no "
                "order. Use 'censored'."
            )


def _value_symbols(given: object, population: Population, names: FreshNames) -> tuple[sp.Symbol, ...]:
    """One for each variable of the law. A single name for several is numbered."""
    count = math.prod(population.shape)
    if given is None and count <= 2:
        return tuple(names.fresh(_VALUES) for _ in range(count))
    chosen = _items("x" if given is None else given)
    if len(chosen) == 1 and count > 1:
        chosen = [sp.Symbol(f"{chosen[0]}_{number}") for number in range(1, count + 1)]
    if len(chosen) != count:
        raise SymrelError(f"The samples are {short_repr(given)}, but {population.law} needs {count}.")
    return tuple(names.given(name, "a sample") for name in chosen)


def samples_of(
    populations: Sequence[Population],
    model_symbols: Sequence[sp.Symbol],
    samples: object,
    sizes: object,
    schemes: object,
    marks: object,
) -> list[SymbolicSample]:
    """A sample for each population that has one. An argument that is None gets the customary letters."""
    read_size = functools.partial(sample_size, populations=populations, others=model_symbols, least=1)
    populations = _sampled(populations, samples)
    if len(populations) > 1 and not (samples is None or is_collection(samples)):
        roles = ", ".join(population.name for population in populations)
        raise SymrelError(f"The samples are {short_repr(samples)}; give a name for each of {roles}.")
    names = FreshNames(model_symbols)

    shapes = []
    for given in _for_each(populations, sizes, "size"):
        shape = [read_size(size) for size in _items(given or names.fresh(_SIZES))]
        if given == 0 or len(shape) > 2:
            raise SymrelError(f"A sample size is {short_repr(given)}; give a positive size, or rows and columns.")
        names.reserve(sp.Tuple(*shape).free_symbols)
        shapes.append(shape)
    letters = _for_each(populations, samples, "sample")
    values = [_value_symbols(given, population, names) for given, population in zip(letters, populations, strict=True)]

    tests = []
    choices = zip(_for_each(populations, schemes, "scheme"), _for_each(populations, marks, "mark"), strict=True)
    for population, shape, (name, given) in zip(populations, shapes, choices, strict=True):
        scheme = scheme_named(name)
        _check_scheme(scheme, population)
        if not scheme.marks:
            mark: sp.Symbol = sp.Dummy()
        elif given is None:
            mark = names.fresh(scheme.marks)
        else:
            mark = names.given(given, f"the further symbol of the scheme {scheme.name!r}")
        tests.append(scheme(shape[-1], mark))

    indexes = (names.fresh(_INDEXES), names.fresh(_INDEXES))
    return [
        SymbolicSample(population, own, test, tuple(shape[:-1]), indexes[: len(shape)])
        for population, own, test, shape in zip(populations, values, tests, shapes, strict=True)
    ]


def exchanges_of(
    samples: Sequence[SymbolicSample], are_values_open: bool, are_sizes_open: bool
) -> list[dict[sp.Symbol, sp.Symbol]]:
    """For each two samples, the exchanges of those letters that the caller left to symrel."""
    exchanges = []
    for first, second in itertools.combinations(samples, 2):
        values, sizes = {}, {}
        if are_values_open and len(first.values) == len(second.values):
            values = dict(zip((*first.values, *second.values), (*second.values, *first.values), strict=True))
        if are_sizes_open:
            sizes = {first.scheme.size: second.scheme.size, second.scheme.size: first.scheme.size}
        for exchange in (values, sizes, values | sizes):
            if exchange and exchange not in exchanges:
                exchanges.append(exchange)
    return exchanges
