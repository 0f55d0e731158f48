"""symrel derive --quantity all: the section on a law's properties."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import cast

from symrel.algebra.numerals import numerals_in
from symrel.cli.options import At, pairs, values_of
from symrel.core.errors import SymrelError
from symrel.modelfile import Model
from symrel.models.variable import RandomQuantity

#: The markup for each format of the command. As latex it is a fragment.
_MARKUPS = {
    "text": "markdown",
    "latex": "latex",
    "document": "latex",
    "markdown": "markdown",
    "pdf": "pdf",
    "json": "json",
}


def properties_section(
    model: Model, kinds: list[str], at: At, plots: list[str] | None, output: Path | None, templates: str | None
) -> str | bytes:
    """Of a law or a life. A figure is written beside the output, and named after it."""
    variable = model.model
    if not isinstance(variable, RandomQuantity):
        raise SymrelError("--quantity all needs a model with a law alone, or with lifetimes.")
    if len(kinds) > 1 or kinds[0] not in _MARKUPS:
        raise SymrelError(f"--quantity all takes one of the formats {', '.join(_MARKUPS)}.")
    values = values_of(at, variable.formula("mean"))
    if values:
        setup = variable.setup.subs(values)
        setup = replace(setup, numerals=setup.numerals | numerals_in(values))
        variable = cast(RandomQuantity, variable.of(setup))

    markup = _MARKUPS[kinds[0]]
    options: dict[str, object] = {}
    if plots:
        options["plots"] = [pairs([text], "--plot") if text else {} for text in plots]
    if plots and output:
        stem = re.sub("[^A-Za-z0-9]", "", output.stem) or "law"
        suffix = "pdf" if markup == "latex" else "png"
        options.update(folder=output.parent, figure=f"{stem}-plots.{suffix}")
    return variable.document(format=markup, fragment=kinds[0] == "latex", templates=templates, **options)
