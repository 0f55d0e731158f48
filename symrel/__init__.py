"""Exact system reliability: derive, verify, typeset, compile and estimate.

>>> import symrel as sr, sympy
>>> sr.consecutive(2, 3, "G").reliability(sympy.Symbol("p")).expr
-p**3 + 2*p**2
"""

import importlib
import pathlib
import re
from typing import Any

# The stub beside this file lists the public names once, for type checkers and for the lazy imports here.
_STUB = pathlib.Path(__file__).with_suffix(".pyi").read_text()
_HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+) as", _STUB, re.MULTILINE)}
__all__ = [name for name in _HOMES if not name.startswith("_")]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symrel' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted(_HOMES)
