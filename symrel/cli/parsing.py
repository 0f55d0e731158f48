"""From a command's signature to its argparse parser. Typer would add 0.2 s to every start."""

from __future__ import annotations

import argparse
import inspect
import re
import typing
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from symrel.core.errors import SymrelError, suggestion


class Option:
    """Annotates a parameter. Its flags follow from the parameter's name unless they are given."""

    def __init__(self, help: str, *flags: str, metavar: str | None = None, positional: bool = False) -> None:
        self.help, self.flags, self.metavar, self.positional = help, flags, metavar, positional


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SymrelError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


class _Once(argparse.Action):
    """Stores a value, and refuses a second one where argparse would drop the first."""

    given: Any = None

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, values: Any, flag: str | None = None) -> None:
        if self.given not in (None, values):
            parser.error(f"{flag} takes one value, but is given both {self.given} and {values}")
        self.given = values
        setattr(namespace, self.dest, values)


def _add(parser: argparse.ArgumentParser, parameter: inspect.Parameter) -> Sequence[str]:
    kind, option = typing.get_args(parameter.annotation)
    is_required, text = parameter.default is parameter.empty, option.help.replace("%", "%%")
    if option.positional:
        parser.add_argument(parameter.name, help=text, nargs=None if is_required else "?")
        return ()
    flags = option.flags or ["--" + parameter.name.replace("_", "-")]
    kinds = typing.get_args(kind) or (kind,)
    settings: dict[str, Any] = {"action": "store_true"}
    if bool not in kinds:
        convert = next((own for own in (int, float, Path) if own in kinds), str)
        settings = {
            "action": "append" if list[str] in (kind, *kinds) else _Once,
            "type": convert,
            "metavar": option.metavar,
        }
        settings |= {"required": True} if is_required else {"default": parameter.default}
        text += "" if is_required or parameter.default in (None, "") else f" The default is {parameter.default}."
    parser.add_argument(*flags, dest=parameter.name, help=text, **settings)
    return flags


def call(name: str, command: Callable[..., int | None], argv: Sequence[str]) -> int:
    """Run a command on its arguments, and give its exit status."""
    parser = _Parser(
        f"symrel {name}",
        description=inspect.getdoc(command),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    flags = ["-h", "--help"]
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        flags += _add(parser, parameter)
    for arg in argv:
        if re.match("--[a-z]", arg) and (flag := arg.partition("=")[0]) not in flags:
            raise SymrelError(f"{name} has no option {flag}. {suggestion(flag, flags)}")
    # A formula may start with a minus sign, which must not be taken for an option.
    args = [f" {arg}" if re.match("-[^-]", arg) and arg not in flags else arg for arg in argv]
    return command(**vars(parser.parse_intermixed_args(args))) or 0
