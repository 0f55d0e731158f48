"""The commands."""

from __future__ import annotations

from typing import Annotated

import typer

from symrel.cli import data, derive, tabulate, verify
from symrel.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (derive.derive, verify.verify, tabulate.table, tabulate.plot, data.estimate, data.simulate):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"symrel {__version__}")
        raise typer.Exit


@app.callback()
def symrel(
    version: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Exact system reliability: derive, verify, typeset, compile and estimate.

    \b
    Example:
      symrel derive "consecutive(2, 4, F)" --p p
    """
