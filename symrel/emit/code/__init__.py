"""Stand-alone source files."""

from __future__ import annotations

import inspect
import re
from collections.abc import Sequence

import sympy as sp

from symrel.core.errors import SymrelError, choice, short_repr
from symrel.emit.code.arguments import arguments_of
from symrel.emit.code.function import Function
from symrel.emit.code.header import header
from symrel.emit.code.language import Language, Names
from symrel.emit.code.languages import LANGUAGES, TAKEN_FUNCTIONS, TAKEN_VARIABLES
from symrel.emit.templating import BUILT_IN, Folder, render
from symrel.program.sources.expression import with_data_written_out
from symrel.program.sources.source import Source

_ALIASES = {"numpy": "python", "octave": "matlab", "c99": "c"}
#: A function of up to so many statements takes its arrays whole.
_MOST_UNBLOCKED = 20


def python_helpers() -> dict[str, str]:
    """The text of each function that NumPy code may copy."""
    from symrel.emit.code import runtime

    return {name: inspect.getsource(value) for name, value in vars(runtime).items() if inspect.isfunction(value)}


def _check_name(name: object, language: Language) -> None:
    """Refuse a name that is no identifier, or that the language, its templates or their helpers use."""
    frames = [path.read_text() for path in BUILT_IN.glob(f"{language.name}.*jinja")]
    if language.name == "python":
        frames += python_helpers().values()
    text = re.sub(r"<<.*?>>|<%.*?%>", " ", "".join(frames))
    assigned = set(re.findall(r"(?m)^ *(\w+) = ", text))
    called = set(re.findall(r"(?<![\w.])(\w+)\(", text)) - assigned
    taken = {*language.reserved(), *language.syntax.words(), *called, *TAKEN_FUNCTIONS.get(language.name, ())}
    is_word = isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,49}", name, re.ASCII)
    if not is_word or name in (taken - {"value"}) | {"function"}:
        raise SymrelError(
            f"The function cannot be called {short_repr(name)} in {language.name}. Choose letters, digits and "
            "underscores that start with a letter and that the language does not use itself."
        )


def names_for(language: str, name: str) -> tuple[Language, Names]:
    """The language, and the identifiers that are free in a function of this name."""
    language = _ALIASES.get(str(language).lower(), language)
    target = LANGUAGES[choice(language, LANGUAGES, "language")]
    _check_name(name, target)
    return target, Names(target, {name, *TAKEN_VARIABLES.get(target.name, ())})


def generate(
    source: Source, language: str, name: str, args: Sequence[sp.Symbol] | None, templates: Folder = None
) -> str:
    """The text of a file that defines one function."""
    target, names = names_for(language, name)
    source = with_data_written_out(source)
    inner = names.copy(target.syntax.words())
    arguments = arguments_of(source, args, names)
    formula = Function(source, target, arguments, names, inner, f"{name}_formula")
    texts = [*formula.routines, *formula.before_checks, *(check.value for check in formula.checks), *formula.lines]
    texts += [formula.value, formula.test or formula.magnitude or ""]
    uses = set(re.findall(r"(?<![\w.])(\.?\w+)[(.]", "\n".join(texts)))
    support = f"{target.name}.helpers.jinja"
    if (BUILT_IN / support).exists():
        helpers = render(support, templates, uses=uses).strip()
    else:
        helpers = ""
    routines = target.syntax.gap.join(filter(None, [helpers, *formula.routines]))
    ties = [check.message for check in formula.checks[len(arguments) :] if len(check.tests) > 1]
    text = render(
        f"{target.name}.jinja",
        templates,
        header="\n".join(f"{target.comment} {line}" for line in header(source, arguments, ties, source.closed_form)),
        name=name,
        arguments=formula.known,
        checks=formula.checks,
        before_checks=formula.before_checks,
        functions=[formula],
        formula=formula,
        routines=routines,
        is_short=not routines and len(formula.lines) <= _MOST_UNBLOCKED,
        block=formula.block,
        uses=uses,
        helpers=python_helpers() if target.name == "python" else {},
    )
    has_routines = "".join(routines.split()) in "".join(text.split())
    if not has_routines:  # a user's template may leave them out
        text = target.syntax.enclosure.format(text=text.rstrip(), routines=routines, name=name)
    return re.sub(r"\n{4,}", "\n\n\n", text)
