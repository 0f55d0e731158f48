"""Stand-alone source files."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symrel.core.errors import SymrelError, choice, shown
from symrel.emit.code.arguments import arguments_of, checks_of
from symrel.emit.code.language import Language, Names
from symrel.emit.code.languages import LANGUAGES
from symrel.emit.code.lowering import Lowering
from symrel.emit.code.printer import Printer
from symrel.emit.templating import BUILT_IN, Folder, render
from symrel.formula.source import Source

_ALIASES = {"numpy": "python", "octave": "matlab", "c99": "c"}


def _comment(text: str) -> str:
    """Users' text in ASCII, with nothing that could end a comment or continue it on the next line."""
    escaped = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return escaped.replace("??", "? ?").replace("??", "? ?")


def _python_helpers() -> dict[str, str]:
    from symrel.emit.code import runtime

    return {name: inspect.getsource(value) for name, value in vars(runtime).items() if inspect.isfunction(value)}


def _check_name(name: object, language: Language) -> None:
    helpers = (BUILT_IN / f"{language.name}.jinja").read_text()
    called = set(
        re.findall(r"(?<![\w.])(\w+)\(", helpers + "".join(_python_helpers().values()) * (language.name == "python"))
    )
    is_word = isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,49}", name, re.ASCII)
    if not is_word or name in (language.reserved() | called) - {"value", "function"} or name == "function":
        raise SymrelError(
            f"The function cannot be called {shown(name)} in {language.name}. Choose letters, digits and "
            "underscores that start with a letter and that the language does not use itself."
        )


def generate(
    source: Source, language: str, name: str, args: Sequence[sp.Symbol] | None, templates: Folder = None
) -> str:
    """The text of a file that defines one function."""
    target = LANGUAGES[choice(_ALIASES.get(str(language).lower(), language), LANGUAGES, "language")]
    _check_name(name, target)
    names = Names(target, [name])
    arguments = arguments_of(source, args, names)
    lowering = Lowering(target, names)
    formula = lowering.formula(names.new(f"{name}_formula"), source.program, arguments)
    checker = Printer(target, names, dict(arguments))
    checks: list[dict[str, Any]] = []
    for check in checks_of(source, arguments):
        own = check.condition
        label = arguments.get(own.value) or re.sub(r"[^\w ()+*/.,-]", "", checker.text(own.value))
        ends = [(own.low, ">" if own.low_open else ">="), (own.high, "<" if own.high_open else "<=")]
        value = checker.text(check.value)
        tests = (
            [f"{value} {sign} {checker.text(end)}" for end, sign in ends]
            if check.value == own.value
            else [f"{value} == 0"]
        )
        checks.append(
            {
                "value": value,
                "low": check.low,
                "high": check.high,
                "tests": tests,
                "message": f"{label} must be {own.rule}",
            }
        )
    header = ["Written by symrel. It needs no part of symrel or SymPy.", ""]
    header += textwrap.wrap(_comment(source.description + "."), 96, break_on_hyphens=False) + [""] * bool(arguments)
    for symbol, identifier in arguments.items():
        origin = "" if identifier == symbol.name else f" (the symbol {_comment(symbol.name)})"
        header.append(f"  {identifier}{origin}: {source.domain.bounds(symbol).rule}")
    header += [f"  {check['message']}" for check in checks[len(arguments) :] if len(check["tests"]) > 1]
    statements = "\n".join(line for f in lowering.functions for line in (*f.lines, f.result, f.magnitude or ""))
    text = render(
        f"{target.name}.jinja",
        templates,
        header="\n".join(f"{target.comment} {line}".rstrip() for line in header),
        name=name,
        arguments=list(arguments.values()),
        checks=checks,
        before_checks=checker.lines,
        functions=lowering.functions,
        formula=formula,
        block=block_size(lowering),
        uses=set(
            re.findall(r"(?<![\w.])(\w+)[(.]", "\n".join([statements, *checker.lines, *(c["value"] for c in checks)]))
        ),
        helpers=_python_helpers() if target.name == "python" else {},
    )
    return re.sub(r"\n{4,}", "\n\n\n", text)


def block_size(lowering: Lowering) -> int:
    """How many points to take at once: enough to hide Python's overhead, and few enough to stay in the cache."""
    return max(min(4_000_000 // lowering.rows, 16_384), 1)
