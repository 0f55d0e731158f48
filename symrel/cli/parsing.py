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
    """Annotates a parameter. Its flags follow from the parameter's name unless they are given.

    A positional argument may be left out where the flag `unless` is given.
    """

    def __init__(
        self, help: str, *flags: str, metavar: str | None = None, positional: bool = False, unless: str = ""
    ) -> None:
        self.help, self.flags, self.metavar, self.positional = help, flags, metavar, positional
        self.unless = unless


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SymrelError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


class _Once(argparse.Action):
    """Stores a value, and refuses a second one where argparse would drop the first."""

    given: object = None

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: object, values: object, flag: str | None = None
    ) -> None:
        if self.given not in (None, values):
            parser.error(f"{flag} takes one value, but is given both {self.given} and {values}")
        self.given = values
        setattr(namespace, self.dest, values)


def _value_settings(kind: object) -> dict[str, object]:
    """How argparse reads an option of this type, such as `list[str] | None`."""
    kinds = (kind, *typing.get_args(kind))
    action = "append" if list[str] in kinds else _Once
    for converter in (int, float, Path):
        if converter in kinds:
            return {"action": action, "type": converter}
    return {"action": action, "type": str}


def _add(parser: argparse.ArgumentParser, parameter: inspect.Parameter, argv: Sequence[str] = ()) -> Sequence[str]:
    """Add the argument or the option for a parameter, and give its flags."""
    kind, option = typing.get_args(parameter.annotation)
    is_required = parameter.default is parameter.empty
    text = option.help.replace("%", "%%")
    if option.positional:
        if option.unless and any(arg.partition("=")[0] == option.unless for arg in argv):
            is_required = False
        parser.add_argument(parameter.name, help=text, nargs=None if is_required else "?")
        return ()

    flags = option.flags or ["--" + parameter.name.replace("_", "-")]
    if kind is bool:
        parser.add_argument(*flags, dest=parameter.name, help=text, action="store_true")
        return flags
    settings: dict[str, Any] = _value_settings(kind)
    if is_required:
        settings["required"] = True
    else:
        settings["default"] = parameter.default
        if parameter.default not in (None, ""):
            text += f" The default is {parameter.default}."
    parser.add_argument(*flags, dest=parameter.name, help=text, metavar=option.metavar, **settings)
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
        flags += _add(parser, parameter, argv)
    args = []
    for arg in argv:
        flag = arg.partition("=")[0]
        if re.match("--[a-z]", arg) and flag not in flags:
            raise SymrelError(f"{name} has no option {flag}. {suggestion(flag, flags)}")
        if re.match("-[^-]", arg) and arg not in flags:
            arg = f" {arg}"  # a formula may start with a minus sign, which must not be taken for an option
        args.append(arg)
    status = command(**vars(parser.parse_intermixed_args(args)))
    return status or 0
