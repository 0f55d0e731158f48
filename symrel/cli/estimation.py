"""The options that the commands estimate and simulate share."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Annotated

from symrel.cli.options import pairs, quantities_help
from symrel.cli.parsing import Option
from symrel.core.errors import SymrelError
from symrel.distributions.adapters.conversion import as_law
from symrel.distributions.law import Law
from symrel.estimation.notation import FileLosses, read_losses, read_prior
from symrel.modelfile import Model
from symrel.models.base import SetupModel
from symrel.models.quantities import NOUNS

Seed = Annotated[int, Option("The seed of the random numbers.")]
Level = Annotated[float, Option("The level of intervals.")]
Prior = Annotated[
    list[str] | None, Option("For bayes, a parameter's law, as 'a=Gamma(shape=2, rate=1)'; repeat it.", metavar="LAW")
]
EstimatedQuantity = Annotated[
    str | None, Option(f"{quantities_help()} The default is the model's first that fits the options given.")
]
#: The values of the options for the arguments of quantities, by the arguments' nouns.
ArgumentValues = Mapping[str, str | None]


def takes_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """In place of a command's parameter `arguments`, give it an option for each argument of a quantity, as --time."""

    @functools.wraps(command)
    def run(model: Model, **options: object) -> None:
        arguments = {noun: options.pop(noun) for noun in NOUNS}
        command(model, arguments=arguments, **options)

    parameters = []
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if parameter.name != "arguments":
            parameters.append(parameter)
            continue
        for noun in NOUNS:
            option = Option(f"The {noun} of a quantity that has one.")
            annotation = Annotated[str | None, option]
            parameters.append(parameter.replace(name=noun, annotation=annotation, default=None))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def with_laws(model: Model) -> SetupModel:
    """The file's model, if it is one that can be fitted to samples."""
    if not isinstance(model.model, SetupModel):
        raise SymrelError("This command needs a model with a strength and a stress, or with a lifetime or a law.")
    if "known" in model.sampling.entries:
        raise SymrelError("The model has the key known, but this command needs a number for each known parameter.")
    return model.model


def prior_of(model: Model, texts: list[str] | None, is_used: bool) -> dict[str, Law] | None:
    """The options' laws, and if the method needs them, the model file's for the other parameters."""
    laws: dict[str, Law] = {}
    for prior in (model.prior if is_used else None, read_prior(pairs(texts, "--prior"))):
        if prior is not None and not isinstance(prior, dict):
            raise SymrelError(f"The prior is the density {prior}; this command needs a law for each parameter.")
        laws |= {name: as_law(law, f"The prior of {name}") for name, law in (prior or {}).items()}
    return laws or None


def losses_of(model: Model, texts: list[str] | None, is_used: bool) -> FileLosses:
    """The options' losses, or if the method takes one, the model file's."""
    if texts:
        return read_losses(texts)
    if is_used:
        return model.loss
    return None


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    if value is not None and math.isfinite(value):
        return value
    return None
