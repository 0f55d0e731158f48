"""The notation for priors, losses and censoring schemes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import as_law
from symrel.distributions.law import Law
from symrel.estimation.bayes.losses import Loss, entropy_loss, linex
from symrel.estimation.formulas.schemes import scheme_named
from symrel.estimation.kinds.censored import censored_at, progressive
from symrel.estimation.kinds.kind import Scheme
from symrel.estimation.plans import NAMED
from symrel.models.notation.reader import read_notation
from symrel.readers.text import read_formula

#: What a model file says of its samples: one scheme for all, or one for each. None is a complete sample.
#: A name such as "type II" leaves the numbers to the samples.
FileSchemes: TypeAlias = Scheme | str | list[Scheme | str | None] | None
#: A law or a density for each parameter, or one density for all. A density is given up to its constant.
FilePrior: TypeAlias = dict[str, Law | sp.Expr] | sp.Expr | None
_CALL = re.compile(r"\s*(?:sr\.)?(progressive|censored_at)\s*\((.*)\)\s*", re.IGNORECASE)
#: One loss, or several for a study. None is squared error.
FileLosses: TypeAlias = Loss | list[Loss | None] | None
_LOSS = re.compile(r"\s*(?:sr\.)?(linex|entropy|entropy_loss)\s*\((?:\s*[cq]\s*=)?(.*)\)\s*", re.IGNORECASE)
#: So many units at one failure, or as papers write it, at each of so many: 0*9 is nine zeros.
_WITHDRAWAL = re.compile(r"\s*([0-9]{1,9})\s*(?:\*\s*([0-9]{1,5})\s*)?")


def _prior_of(name: str, text: object) -> Law | sp.Expr:
    given = read_notation(str(text), f"prior of {name}")
    if isinstance(given, sp.Expr) and SymbolTable(given.free_symbols).find(name):
        return given
    return as_law(given, f"The prior of {name}")


def read_prior(entry: object) -> FilePrior:
    """From a table of laws in the notation of models, or of densities; or from the text of one density."""
    if entry is None:
        return None
    if isinstance(entry, str | int) and not isinstance(entry, bool):
        density = read_notation(str(entry), "prior")
        if isinstance(density, sp.Expr) and (density.free_symbols or density == 1):
            return density
    if not isinstance(entry, Mapping):
        raise SymrelError(
            f'The prior is {short_repr(entry)}; give a table of laws, such as {{ a = "Exponential(1)" }}.'
        )
    return {name: _prior_of(name, text) for name, text in entry.items()}


def _loss(text: str) -> Loss | None:
    if re.fullmatch(r"\s*squared([\s_-]error)?\s*", text, re.IGNORECASE):
        return None
    call = _LOSS.fullmatch(text)
    if call is None:
        raise SymrelError(f"The loss is {short_repr(text)}; give linex(c), entropy_loss(q) or squared.")
    if call[1].lower() == "linex":
        return linex(call[2])
    return entropy_loss(call[2])


def read_losses(entry: object) -> FileLosses:
    """One loss, or for a study a list of several."""
    if entry is None:
        return None
    texts = entry if isinstance(entry, list) else [entry]
    losses = [_loss(str(text)) for text in texts]
    if len(losses) == 1:
        return losses[0]
    return losses


def _progressive(arguments: str) -> Scheme:
    listed, *until = re.split(r",\s*until\s*=", arguments, maxsplit=1, flags=re.IGNORECASE)
    withdrawn = []
    for item in listed.strip(" []()").split(","):
        match = _WITHDRAWAL.fullmatch(item)
        if match is None:
            raise SymrelError(
                f"The withdrawals are {short_repr(listed)}; give whole numbers, such as 0, 0, 3 or 0*2, 3."
            )
        units, failures = int(match[1]), int(match[2] or 1)
        withdrawn += [units] * failures
    return progressive(withdrawn, *map(read_formula, until))


def _scheme(text: str) -> Scheme | str | None:
    name = re.sub(r"[\s_-]+", " ", text.strip().lower())
    if name in NAMED:
        return NAMED[name]
    call = _CALL.fullmatch(text)
    if call is None:
        with suppress(SymrelError):
            return scheme_named(text).name
        raise SymrelError(
            f"The scheme is {short_repr(text)}; give progressive(0, 0, 3), censored_at(time), upper records, "
            "lower records or complete; or without numbers, censored, type II or progressive."
        )
    if call[1].lower() == "progressive":
        return _progressive(call[2])
    return censored_at(read_notation(call[2], "censoring time"))


def read_schemes(entry: object) -> FileSchemes:
    """One scheme for all the samples, or a list with one for each."""
    if entry is None:
        return None
    texts = entry if isinstance(entry, list) else [entry]
    schemes = [_scheme(str(text)) for text in texts]
    if len(schemes) == 1:
        return schemes[0]
    return schemes


def scheme_names(schemes: FileSchemes) -> object:
    """With the name of its kind for each scheme."""
    if isinstance(schemes, list):
        return list(map(scheme_names, schemes))
    if isinstance(schemes, Scheme):
        return schemes.scheme_name
    return schemes


def read_censoring_time(entry: object, schemes: object) -> Any:
    """The time or the law that the key censored_at gives, or else the one scheme censored_at(time) for all samples."""
    call = _CALL.fullmatch(str(schemes))
    if entry is None and call and call[1].lower() == "censored_at":
        entry = call[2]
    if entry is None:
        return None
    return read_notation(str(entry), "censoring time")
