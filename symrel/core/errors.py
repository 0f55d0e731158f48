"""The errors that symrel raises, and the pieces that their messages share."""

from __future__ import annotations

import difflib
import importlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType

#: A message lists no more choices than this.
_MOST_CHOICES = 30


class SymrelError(ValueError):
    """Bad input. The message gives the value, the rule that it breaks and the remedy.

    It is the base of symrel's errors, and a `ValueError`. The command prints its message, and exits with status 2.

    Attributes
    ----------
    args : tuple
        Holds the message, which `str` also gives.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Exponential(-1)
    Traceback (most recent call last):
    symrel.core.errors.SymrelError: ...rate...-1...
    """


class LimitError(SymrelError):
    """The work would pass one of `limits`. The message names the limit and the way round it.

    Attributes
    ----------
    args : tuple
        Holds the message, which `str` also gives.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.consecutive(3, 10**9, "F")
    Traceback (most recent call last):
    symrel.core.errors.LimitError: ...components...
    """


class FixedSizeError(SymrelError):
    """What was asked of open sizes can be done for each fixed size."""


class UndefinedError(SymrelError):
    """The quantity does not exist, as the mean of Cauchy's law does not."""


class CallError(SymrelError, TypeError):
    """A call with arguments that the function does not take."""


class SymrelWarning(UserWarning):
    """Input that has one meaning, which may not be the one that its author intended.

    Attributes
    ----------
    args : tuple
        Holds the message, which `str` also gives.

    Examples
    --------
    >>> import symrel as sr, sympy, warnings
    >>> with warnings.catch_warnings(action="error"):
    ...     sr.from_boolean(sympy.Symbol("x2") & sympy.Symbol("x10")).reliability([0.9, 0.8])
    Traceback (most recent call last):
    symrel.core.errors.SymrelWarning: ...x10, x2...
    """


def warn(message: str) -> None:
    """Give a SymrelWarning, at the line outside symrel that led to it."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("symrel."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SymrelWarning, stacklevel=level)


def _as_written(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.KEYWORD_ONLY:
        return f"{parameter.name}=..."
    if parameter.kind is parameter.VAR_POSITIONAL:
        return f"{parameter.name}..."
    return parameter.name


def check_call(
    function: Callable[..., object], name: str, args: tuple[object, ...], named: Mapping[str, object]
) -> None:
    """Refuse arguments that do not fit, and say how the call is written."""
    signature = inspect.signature(function)
    try:
        signature.bind(*args, **named)
    except TypeError as error:
        usage = ", ".join(map(_as_written, signature.parameters.values()))
        unknown = [key for key in named if key not in signature.parameters]
        if unknown:
            cause = f"has no argument {unknown[0]!r}. {suggestion(unknown[0], signature.parameters)}"
        else:
            cause = f"is called wrongly: {error}."
        raise CallError(f"{name} {cause} It is written {name}({usage}).") from None


def short_repr(value: object, width: int = 80) -> str:
    """Quote a value for a message, cut to a readable length."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer too long to print, or nesting too deep
        return "a value too large to print"
    if len(text) <= width:
        return text
    return text[: width - 3] + "..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the choice that a misspelt word is nearest to, or else list the choices."""
    by_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower()[:100], by_case, n=1)
    if near:
        return f"Did you mean {by_case[near[0]]!r}?"
    names = list(by_case.values())
    if not names:
        return ""
    if len(names) > _MOST_CHOICES:
        names = [*names[:_MOST_CHOICES], "..."]
    return f"Choose from: {', '.join(names)}."


def choice(value: object, choices: Iterable[str], what: str) -> str:
    """Match a word to one of the choices, in any letter case."""
    choices = list(choices)
    for candidate in choices:
        if isinstance(value, str) and value.strip().lower() == candidate.lower():
            return candidate
    raise SymrelError(f"Unknown {what} {short_repr(value)}. {suggestion(str(value), choices)}")


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise SymrelError(
            f"{purpose} needs {package}, from symrel's extra '{extra}'. Install it with "
            f'`pip install ".[{extra}]"` in a clone of symrel, or with `pip install {package}`.'
        ) from error
