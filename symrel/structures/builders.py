"""The functions that build systems."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, shown
from symrel.core.limits import limits
from symrel.diagram.diagram import FALSE, TRUE, Diagram
from symrel.diagram.machine import FAILS, WORKS, unroll
from symrel.structures.assignment import as_label, as_size, is_collection
from symrel.structures.gates import Gate, Rule
from symrel.structures.general.counts import OpenCount
from symrel.structures.general.runs import OpenRun
from symrel.structures.general.system import OpenSystem
from symrel.structures.rules import AtLeast, Consecutive, as_kind
from symrel.structures.system import System, check_components


def _parts(given: Iterable[Any], what: str) -> tuple[tuple[Any, ...], str]:
    """Labels and gates, and the text that lists them."""
    items = list(given if isinstance(given, list | tuple) else itertools.islice(given, limits.components + 1))
    if not items:
        raise SymrelError(f"{what} is empty; it needs at least one component.")
    parts = tuple(item.gate if isinstance(item, System) else as_label(item) for item in items)
    check_components(len({part for part in parts if not isinstance(part, Gate)}))
    texts = (repr(item if isinstance(item, System) else part) for item, part in zip(items, parts, strict=True))
    return parts, ", ".join(itertools.islice(texts, 700))


def _listed(given: tuple[Any, ...], name: str) -> tuple[tuple[Any, ...], str]:
    if len(given) == 1 and isinstance(given[0], numbers.Integral):
        n = int(as_label(given[0]))
        raise SymrelError(
            f"{name}({n}) is ambiguous: {n} components, or the one labelled {n}? "
            f"Write {name}(range(1, {n + 1})) or {name}([{n}])."
        )
    return _parts(given[0] if len(given) == 1 and is_collection(given[0]) else given, f"{name}()")


def _counted(k: int, n: Any) -> tuple[tuple[Any, ...], str]:
    if is_collection(n):
        parts, text = _parts(n, "The list of parts")
        text = f"[{text}]"
    else:
        count = as_size(n, "n", 1)
        check_components(count)
        parts, text = tuple(range(1, count + 1)), str(count)
    if k > len(parts):
        raise SymrelError(f"k is {shown(k)} but n is {len(parts)}; k must be at most n.")
    return parts, text


def series(*parts: Any) -> System:
    """Works when all its parts do. A part is a label or a system; one label is one component, however often used.

    >>> series(1, 2).structure_function
    x_1*x_2
    """
    members, text = _listed(parts, "series")
    return System(Gate(AtLeast(len(members)), members), f"series({text if len(members) > 1 else f'[{text}]'})")


def parallel(*parts: Any) -> System:
    """Works when any of its parts does.

    >>> parallel("pump", "spare").structure_function
    -pump*spare + pump + spare
    """
    members, text = _listed(parts, "parallel")
    return System(Gate(AtLeast(1), members), f"parallel({text if len(members) > 1 else f'[{text}]'})")


def _open_sizes(k: Any, n: Any) -> tuple[sp.Expr, sp.Expr] | None:
    """k and n, if either is left open."""
    if not is_collection(n):
        sizes = as_size(k, "k", 1), as_size(n, "n", 1)
        return None if all(isinstance(size, int) for size in sizes) else (sp.S(sizes[0]), sp.S(sizes[1]))
    if not isinstance(as_size(k, "k", 1), int):
        raise SymrelError(f"k is {k}, but a list of parts needs a fixed size. Give k a number, or n for the list.")
    return None


def k_out_of_n(k: Scalar, n: Scalar | Iterable[Any], kind: str | None = None) -> System:
    """Fails when at least k of n parts have failed (kind F), or works when at least k work (kind G).

    k and n may be symbols.

    >>> k_out_of_n(2, 3, "G").boolean
    (x_1 & x_2) | (x_1 & x_3) | (x_2 & x_3)
    """
    sizes, kind = _open_sizes(k, n), as_kind(kind)
    if sizes:
        text = f"k_out_of_n({sizes[0]}, {sizes[1]}, {kind!r})"
        return OpenSystem(OpenCount(*sizes, kind), text, partial(k_out_of_n, kind=kind))
    k = as_size(k, "k", 1)
    parts, text = _counted(k, n)
    rule = AtLeast(k if kind == "G" else len(parts) - k + 1, kind)
    return System(Gate(rule, parts), f"k_out_of_n({k}, {text}, {kind!r})")


def consecutive(
    k: Scalar, n: Scalar | Iterable[Any], kind: str | None = None, circular: bool = False, relay: str | None = None
) -> System:
    """Fails when k neighbours have failed (kind F), or works when k neighbours work (kind G).

    With a unipolar relay the first part must work as well; with a bipolar one, the first and the last. k and n may
    be symbols.

    >>> consecutive(2, 4, "F").minimal_cuts()
    [frozenset({1, 2}), frozenset({2, 3}), frozenset({3, 4})]
    """
    sizes = _open_sizes(k, n)
    rule = Consecutive.checked(1 if sizes else as_size(k, "k", 1), kind, circular, relay)
    if sizes:
        build = partial(consecutive, kind=rule.kind, circular=rule.circular, relay=rule.relay)
        text = f"consecutive({sizes[0]}, {sizes[1]}, {rule.options})"
        return OpenSystem(OpenRun(*sizes, rule.kind, rule.circular, rule.relay), text, build)
    parts, text = _counted(rule.k, n)
    return System(Gate(rule, parts), f"consecutive({rule.k}, {text}, {rule.options})")


def _from_sets(sets: Any, name: str, paths: bool) -> System:
    listed = list(sets) if is_collection(sets) else []
    if not listed or not all(map(is_collection, listed)):
        raise SymrelError(f"{name} is given {shown(sets)}; it needs lists of labels, such as [[1, 2], [3]].")
    gates, texts = [], []
    for members in listed:
        # A set has no order of its own, and its order of iteration changes from run to run.
        unordered = isinstance(members, set | frozenset)
        parts, text = _parts(sorted(members, key=repr) if unordered else members, f"One set of {name}")
        gates.append(Gate(AtLeast(len(parts) if paths else 1), parts))
        texts.append(f"[{text}]")
    return System(Gate(AtLeast(1 if paths else len(gates)), tuple(gates)), f"{name}([{', '.join(texts)}])")


def from_paths(paths: Iterable[Iterable[Any]]) -> System:
    """Works when all the components of some path do. The paths need not be minimal.

    >>> from_paths([[1, 2], [3]]).minimal_cuts()
    [frozenset({1, 3}), frozenset({2, 3})]
    """
    return _from_sets(paths, "from_paths", paths=True)


def from_cuts(cuts: Iterable[Iterable[Any]]) -> System:
    """Fails when all the components of some cut have. The cuts need not be minimal.

    >>> from_cuts([[1, 3], [2, 3]]).minimal_paths()
    [frozenset({3}), frozenset({1, 2})]
    """
    return _from_sets(cuts, "from_cuts", paths=False)


@dataclass(frozen=True)
class _Connective(Rule):
    """One of SymPy's Boolean operators other than And and Or, or a constant."""

    operator: Any

    @property
    def monotone(self) -> bool:
        return False

    def boolean(self, parts: Sequence[sp.Basic]) -> sp.Basic:
        return self.operator(*parts) if parts else self.operator

    def diagram(self, count: int) -> Diagram:
        if self.operator is sp.Xor:
            return unroll(range(count), False, lambda level: lambda odd: (odd, not odd), bool)
        if not count:
            return unroll((), WORKS if self.operator else FAILS, lambda level: lambda state: state)
        # The state is the values read so far; an equivalence cares only which values occur.
        keep = frozenset if self.operator is sp.Equivalent else tuple
        return unroll(
            range(count),
            keep(),
            lambda level: lambda seen: (keep((*seen, False)), keep((*seen, True))),
            lambda seen: bool(self.operator(*seen)),
        )


@dataclass(frozen=True)
class _Last(Rule):
    """The state of the last part. The others stand before it only to give the components their order."""

    def boolean(self, parts: Sequence[sp.Basic]) -> sp.Basic:
        return parts[-1]

    def diagram(self, count: int) -> Diagram:
        # The last part is read first, so that the order of the diagram stays the one that suits that part.
        return Diagram([count - 1, *range(count - 1)], [count, count, 0], [FALSE, TRUE, FALSE], [FALSE, TRUE, TRUE], 2)


def _in_order(gate: Gate, components: Iterable[str | sp.Symbol]) -> Gate:
    if not is_collection(components) or isinstance(components, Set):
        raise SymrelError(f"The components are {shown(components)}; give a list of the Boolean's symbols or names.")
    labels = _parts(components, "The list of components")[0]
    if len(set(labels)) < len(labels) or not all(isinstance(label, str) for label in labels):
        raise SymrelError(f"The components are {shown(list(labels))}; list each symbol or its name, once.")
    if missing := sorted(gate.symbols.keys() - set(labels), key=str):
        raise SymrelError(f"The Boolean has {shown(missing)}, which the list of components lacks.")
    return Gate(_Last(), (*labels, Gate(gate.rule, gate.parts)), gate.symbols)


def from_boolean(expr: sp.Basic, components: Iterable[str | sp.Symbol] | None = None) -> System:
    """The system that works when a SymPy Boolean is true. The labels are the names of its symbols.

    `components` gives their order, which is otherwise SymPy's own: there x10 comes before x2.

    >>> a, b = sp.symbols("a b")
    >>> from_boolean(a & ~b, components=[b, a]).reliability([0.1, 0.5]).expr
    9/20
    """
    if not isinstance(expr, sp.logic.boolalg.Boolean):
        raise SymrelError(f"{shown(expr)} is not a SymPy Boolean; build one from symbols with &, | and ~.")
    built: dict[sp.Basic, Any] = {}
    symbols: dict[Any, sp.Symbol] = {}
    pending = [expr]
    while pending:
        node = pending[-1]
        if node.is_Symbol:
            symbols.setdefault(node.name, node)
            built[node] = node.name
        elif node in (sp.true, sp.false):
            built[node] = Gate(_Connective(node), ())
        elif not isinstance(node, sp.logic.boolalg.BooleanFunction):
            raise SymrelError(f"{shown(node)} is not a component's state; use symbols joined by &, | and ~.")
        elif waiting := [arg for arg in node.args if arg not in built]:
            pending += waiting
            continue
        elif node not in built:
            rules = {sp.And: AtLeast(len(node.args)), sp.Or: AtLeast(1)}
            built[node] = Gate(rules.get(node.func) or _Connective(node.func), tuple(built[a] for a in node.args))
        pending.pop()
    if not symbols:
        raise SymrelError(f"The Boolean is the constant {expr}; a system needs at least one component.")
    top = built[expr]
    gate = Gate(top.rule, top.parts, symbols) if isinstance(top, Gate) else Gate(AtLeast(1), (top,), symbols)
    text = shown(expr, 1900) if len(built) < 300 else "..."
    if components is None:
        return System(replace(gate, has_sympy_order=True), f"from_boolean({text})")
    gate = _in_order(gate, components)
    return System(gate, f"from_boolean({text}, components={list(gate.parts[:-1])})")
