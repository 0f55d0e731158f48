"""Fault trees in the Open-PSA format, with the gates and, or and atleast."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import symrel as sr


def fault_tree(
    path: Path, gate: Callable[[int, list[Any]], Any] | None = None, event: Callable[[str], Any] = str
) -> Any:
    """The tree under its top gate. `gate(k, parts)` builds what fails when k parts have; by default a system."""
    gates = {own.attrib["name"]: own[0] for own in ElementTree.parse(path).iter("define-gate")}
    join = gate or (lambda k, parts: sr.k_out_of_n(k, parts, "F"))
    built: dict[str, Any] = {}

    def build(name: str) -> Any:
        if name not in built and name in gates:
            parts = [build(child.attrib["name"]) for child in gates[name]]
            built[name] = join(
                {"or": 1, "and": len(parts)}.get(gates[name].tag) or int(gates[name].attrib["min"]), parts
            )
        elif name not in built:
            built[name] = event(name)
        return built[name]

    used = {child.attrib["name"] for formula in gates.values() for child in formula}
    return build(next(name for name in gates if name not in used))
