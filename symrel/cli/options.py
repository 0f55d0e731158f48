"""The options that the commands share."""

from __future__ import annotations

import functools
import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import sympy as sp

from symrel.algebra.names import SymbolTable
from symrel.algebra.numerals import GivenValues
from symrel.cli.parsing import Option
from symrel.cli.streams import say
from symrel.core.errors import SymrelError, choice, short_repr
from symrel.core.files import write_atomically
from symrel.core.limits import limits
from symrel.estimation.inference import INFERENCE, SAMPLING_KEYS, inference_call, usage
from symrel.formula.formula import Formula
from symrel.modelfile import Model, read_entries, with_sampling
from symrel.models.kinds import KEYS, keys_beside
from symrel.models.quantities import quantities_of
from symrel.models.quantity import Aspect
from symrel.readers.lists import nested_items
from symrel.readers.text import read_formula


def quantities_help() -> str:
    """The names of the quantities, each with the symbol of its argument, by the models that have them."""
    sentences = []
    for aspect in Aspect:
        names = []
        for quantity in quantities_of([aspect]):
            if quantity.argument and quantity.argument.is_a_function:
                names.append(f"{quantity.name}(g), for any g in x")
            elif quantity.argument is None:
                names.append(quantity.name)
            else:
                names.append(f"{quantity.name} (at {quantity.argument.name})")
        sentences.append(f"For {aspect.value}: {', '.join(names)}.")
    return " ".join([*sentences, "An argument may follow the name, as in moment(4) or mgf(t)."])


At = Annotated[
    list[str] | None, Option("Values of symbols, as theta=4,alpha=1/2 or x=[0.3,1.2].", "--at", metavar="VALUES")
]
Output = Annotated[Path | None, Option("Write to this file; - is standard output.", "-o", "--output", metavar="FILE")]
QuantityName = Annotated[
    str, Option(f"{quantities_help()} For samples: {', '.join(str(usage(name)) for name in INFERENCE)}.")
]
Data = Annotated[str | None, Option("For a formula in data: a sample file with its values.", metavar="FILE")]
Limit = Annotated[list[str] | None, Option("Change a limit, as terms=1000000.", "--limit")]
Digits = Annotated[int, Option("Significant digits.")]

#: The formats that a file with each suffix may hold, the default first.
_SUFFIXES = {
    "tex": ("document", "latex"),
    "pdf": ("pdf",),
    "json": ("json",),
    "csv": ("csv",),
    "py": ("python", "mpmath"),
    "c": ("c",),
    "r": ("r",),
    "m": ("matlab",),
}
_TAKES_C = ("h", "hh", "hpp", "hxx", "cc", "cpp", "cxx", "c++", "cu")
_DOCUMENTS = "ps eps dvi doc docx odt rtf ppt pptx odp htm html xhtml epub ipynb nb mlx rmd qmd typ bib"
_DATA = "xls xlsx xlsm xlsb ods tsv xml yaml yml toml jsonl parquet feather h5 hdf5 mat npy npz pkl rds rdata sav dta"
_BINARIES = "png jpg jpeg gif svg bmp tif tiff webp zip gz bz2 xz tar 7z db sqlite exe dll so o pyc"
_CODE = "f f77 f90 f95 for jl js ts java cs go rs rb pl php lua swift kt scala sas sql sh bat vb bas pyx wl"
#: Suffixes of formats that no command writes as text.
_FOREIGN = {*_TAKES_C, *f"{_DOCUMENTS} {_DATA} {_BINARIES} {_CODE}".split()}

_MODEL_HELP = "A TOML model file, or a system such as 'consecutive(2, 4, F)'. With --law it is left out."
#: The keys of a model that are options too.
_OPTION_KEYS = [key for key in KEYS if key != "system"]


def _assignments(text: str) -> list[str]:
    """The text, cut before each name= that stands outside all brackets."""
    parts: list[str] = []
    for piece in re.split(r"[,;](?=\s*[^\W\d]\w*\s*=)", text):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def pairs(texts: Sequence[str] | None, option: str) -> dict[str, str]:
    """name=value, several to an option with commas between. A value may hold commas of its own."""
    values: dict[str, str] = {}
    for text in texts or ():
        for part in _assignments(text):
            name, equals, value = (piece.strip() for piece in part.partition("="))
            if not (name and equals and value) or name in values:
                raise SymrelError(f"{option} has {short_repr(part)}; write name=value, once for each name.")
            values[name] = value.rstrip(",;")
    return values


def _is_same(given: object, read: object) -> bool:
    if isinstance(given, list):
        items = read if isinstance(read, list) else [read] * len(given)
        return len(given) == len(items) and all(map(_is_same, given, items))
    value = read_formula(given) if isinstance(given, str) else sp.sympify(given, strict=True)
    return bool(value.is_number and value.is_real and float(value) == read)


def check_against_data(formula: Formula, given: Mapping[str, object], read: Mapping[str, object], option: str) -> None:
    """It raises if an option gives a symbol other values than the file of --data does."""
    table = SymbolTable(formula.symbols)
    in_file = {symbol: value for name, value in read.items() if (symbol := table.find(name))}
    for name, value in given.items():
        symbol = table.find(name)
        if symbol in in_file and not _is_same(value, in_file[symbol]):
            raise SymrelError(f"{option} and --data give different values for {name}; give it only once.")


def given_for(formula: Formula, texts: Sequence[str] | None, read: Mapping[str, object] = {}) -> dict[str, Any]:
    """What --at gives for each name, with a list for a column of data; and for its other symbols, what was `read`."""
    columns = SymbolTable(column.symbol for column in formula.domain.columns)
    given: dict[str, Any] = pairs(texts, "--at")
    for name, text in given.items():
        if columns.find(name):
            items = nested_items(text)
            given[name] = items if isinstance(items, list) else [items]
    table = SymbolTable(formula.symbols)
    check_against_data(formula, given, read, "--at")
    missing = set(formula.symbols) - set(map(table.find, given))
    return {name: value for name, value in read.items() if table.find(name) in missing} | given


def values_of(texts: Sequence[str] | None, formula: Formula, read: Mapping[str, object] = {}) -> dict[sp.Symbol, Any]:
    """The values that --at gives, beside those that were `read`. A name that the model lacks is refused."""
    table, given = SymbolTable(formula.symbols), given_for(formula, texts, read)
    values = {name: read_formula(value) if isinstance(value, str) else value for name, value in given.items()}
    return GivenValues({table.require(name): value for name, value in values.items()}, given.values())


def data_in(file: str | None, model: Model, quantity: str) -> dict[str, object]:
    """What the file of --data gives for the model's samples."""
    if file is None:
        return {}
    call = inference_call(quantity)
    if call is None or call.name in ("estimator", "derivative"):
        raise SymrelError(f"--data goes with a formula in data, such as score(a); {quantity} is not one.")
    from symrel.cli.data_columns import columns_in_file

    return columns_in_file(file, model.sampling.likelihood(model.definition).samples)


def _model(source: str | None, overrides: dict[str, object]) -> Model:
    if source is None:
        return Model.of(overrides)
    is_file = os.path.exists(source) or "(" not in source or source.lower().endswith(".toml")
    entries = read_entries(source) if is_file else {"system": source}
    if overrides:
        # An option replaces the file's entry, and whichever of its entries cannot stand beside that.
        kept = {*keys_beside(overrides), *SAMPLING_KEYS}
        if not (is_file and "law" in overrides):
            kept.add("system")
        entries = {key: value for key, value in entries.items() if key in kept}
    return Model.of({**entries, **overrides})


def _limit(name: str, text: str) -> float:
    value = read_formula(text)
    if not value.is_Rational:
        raise SymrelError(f"The limit {name} is {short_repr(text)}; it must be a number.")
    if value.is_Integer:
        return int(value)
    return float(value)


def limits_of(texts: Sequence[str] | None) -> AbstractContextManager[object]:
    """The limits that --limit sets, for one block."""
    return limits(**{name: _limit(name, text) for name, text in pairs(texts, "--limit").items()})


def _keyword(name: str, annotation: object) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def takes_model(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """Give a command, whose first parameter is a Model, the argument and the options that describe one."""

    @functools.wraps(command)
    def run(model: str | None, limit: list[str] | None, **options: object) -> int | None:
        entries = {key: options.pop(key) for key in _OPTION_KEYS}
        overrides = {key: entry for key, entry in entries.items() if entry is not None}
        if "law" in overrides and options.get("claim", "") is None and not options["file"]:  # the one word is no model
            model, options["claim"] = None, model
        with limits_of(limit):
            return command(_model(model, overrides), **options)

    first, *own = inspect.signature(command, eval_str=True).parameters.values()
    source = Annotated[str, Option(_MODEL_HELP, positional=True, unless="--law")]
    shared = [_keyword(key, Annotated[str | None, Option(KEYS[key], f"--{key}")]) for key in _OPTION_KEYS]
    shared.append(_keyword("limit", Limit))
    parameters = [first.replace(annotation=source), *own, *shared]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def _prior(texts: Sequence[str], model: Model) -> object:
    """One density for all the parameters, or priors that take the place of the file's for some of them."""
    if len(texts) == 1 and not re.match(r"\s*\w+\s*=", texts[0]):
        return texts[0]
    of_file = model.sampling.entries.get("prior")
    if not isinstance(of_file, Mapping):
        of_file = {}
    return {**of_file, **pairs(texts, "--prior")}


def takes_samples(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """Give a command, whose first parameter is a Model, an option for each key that describes the samples."""

    @functools.wraps(command)
    def run(model: Model, **options: Any) -> int | None:
        entries: dict[str, object] = {}
        for key in SAMPLING_KEYS:
            texts = options.pop(key)
            if texts:
                entries[key] = _prior(texts, model) if key == "prior" else ",".join(texts)
        if entries and inference_call(options["quantity"]) is None:
            option = next(iter(entries)).replace("_", "-")
            raise SymrelError(f"--{option} goes with a formula of inference, such as --quantity log_likelihood.")
        return command(with_sampling(model, entries), **options)

    added = [_keyword(key, Annotated[list[str] | None, Option(text)]) for key, text in SAMPLING_KEYS.items()]
    own = inspect.signature(command, eval_str=True).parameters.values()
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return run


def formats_for(output: Path | None, asked: Sequence[str | None] | None, offered: Sequence[str]) -> list[str]:
    """The formats asked for, or else the one that the file's suffix names. No file gets a suffix that belies it."""
    kinds = [choice(kind, offered, "format") for kind in asked or () if kind is not None]
    suffix = output.suffix.lower()[1:] if output else ""
    if suffix not in _SUFFIXES and suffix not in _FOREIGN:
        return kinds or ["text"]
    fitting = [kind for kind in _SUFFIXES.get(suffix, ()) if kind in offered]
    if not kinds and fitting:
        return fitting[:1]
    allowed = set(fitting)
    if suffix in _TAKES_C:
        allowed.add("c")
    if kinds and allowed.issuperset(kinds):
        return kinds
    if fitting:
        raise SymrelError(
            f"{output} is named as a .{suffix} file, but the format is {' and '.join(kinds)}; change one of them."
        )
    own = ", ".join(f".{name}" for name, held in _SUFFIXES.items() if set(held) & set(offered))
    message = f"This command writes no .{suffix} file, as {output} would be; choose from .txt, {own}."
    if suffix == "pdf" and ".tex" in own:
        message += " For a PDF, write a .tex file and run LaTeX on it."
    if suffix in _TAKES_C and "c" in offered:
        message += " To put C code in it, add --format c."
    raise SymrelError(message)


def deliver(text: str | bytes, output: Path | None) -> None:
    """Print a result, or write it to a file in one step."""
    if isinstance(text, bytes):
        if output is None or output == Path("-"):
            raise SymrelError("A PDF needs a file: add -o report.pdf.")
        write_atomically(output, text)
        return
    if not text.endswith("\n"):
        text = text + "\n"
    if output is None or output == Path("-"):
        say(text)
    else:
        write_atomically(output, text)
