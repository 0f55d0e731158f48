"""One row of the benchmark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from benchmarks.peers import Work


@dataclass(frozen=True)
class Case:
    name: str
    target: str
    prepare: Callable[[], Work]
    peers: dict[str, Callable[[], Work]] = field(default_factory=dict)


def given(work: Callable[..., Any], *inputs: Callable[[], Any]) -> Callable[[], Work]:
    """The work on inputs that are made before the clock starts."""
    return lambda: partial(work, *(make() for make in inputs))
