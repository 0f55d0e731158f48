"""Model files."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING

from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.inference import SAMPLING_KEYS, Sampling, inference_call
from symrel.formula.formula import Formula
from symrel.models.base import BaseModel
from symrel.models.between import BetweenStresses
from symrel.models.kinds import KEYS, kind_with
from symrel.models.notation.reader import read_notation
from symrel.models.notation.toml import read_toml, with_keys
from symrel.models.states import IndependentStates
from symrel.structures.assignment import Assigned
from symrel.structures.system import System

if TYPE_CHECKING:
    from symrel.estimation.notation import FileLosses, FilePrior, FileSchemes


@dataclass(frozen=True)
class Model:
    """What a model file holds. `read_model` and `Model.of` make one.

    Attributes
    ----------
    system
        The system; one component for a strength between two stresses.
    model
        The `StressStrength` or the `Lifetime`; None where the file has `p`, `q`, or `lower` and `upper`.
    p, q
        The components' reliability or unreliability, if the file gives one.
    between
        For the keys `lower`, `strength` and `upper`, the probability that the strength lies between the two.
    prior
        For estimates and studies, a law for each parameter by name. For formulas it may hold densities instead.
    scheme
        For estimates and studies, a censoring scheme, or a list with one for each sample.
    loss
        For Bayes estimates, a loss; for a study it may be a list. None is squared error.
    sampling
        The keys that describe the samples, as they are written.
    definition
        The model of whichever kind the keys describe. It gives the quantities.

    Examples
    --------
    >>> Model.of({"system": "series(1, 2)", "p": "p"}).formula().expr
    p**2
    """

    system: System
    model: BaseModel | None
    p: Assigned[Scalar] | None = None
    q: Assigned[Scalar] | None = None
    between: Formula | None = None
    prior: FilePrior = None
    scheme: FileSchemes = None
    sampling: Sampling = field(default_factory=Sampling, repr=False, compare=False)
    loss: FileLosses = None

    @staticmethod
    def of(entries: Mapping[str, object]) -> Model:
        """The model with these keys and values.

        Parameters
        ----------
        entries
            The keys of a model file, with their values as the file would have them: texts, numbers, lists and tables.

        Returns
        -------
        Model

        Examples
        --------
        >>> Model.of({"system": "parallel(1, 2)", "lifetime": "Exponential(a)"}).formula("mttf").expr
        3/(2*a)
        """
        own, of_samples = split_entries(entries)
        return with_sampling(Model.built(values_of_entries(own)), of_samples)

    @staticmethod
    def built(given: Mapping[str, object]) -> Model:
        """The model with these keys, whose values have been read.

        Parameters
        ----------
        given
            The keys of a model file, with systems, laws and expressions as their values.

        Returns
        -------
        Model

        Examples
        --------
        >>> import symrel as sr
        >>> Model.built({"system": sr.series(1, 2), "p": 0.5}).formula().expr
        1/4
        """
        model = kind_with(given)(**given)
        # Two kinds of model have attributes of their own in the public interface. Any other is `model`.
        if isinstance(model, IndependentStates):
            return Model(model.system, None, model.p, model.q)
        if isinstance(model, BetweenStresses):
            return Model(model.system, None, between=model.formula("reliability"))
        return Model(model.system, model)

    @property
    def definition(self) -> BaseModel:
        if self.model is not None:
            return self.model
        if self.between is not None:
            return BetweenStresses.of(self.between)
        return IndependentStates(self.system, self.p, self.q)

    def formula(self, quantity: str = "reliability") -> Formula:
        """A quantity of the model. A time is t, a moment's order r, a quantile's probability u, and a margin x.

        Parameters
        ----------
        quantity
            Its name, such as "reliability", "unreliability" or "mttf". `symrel derive --help` lists them all,
            with the formulas of inference, such as "log_likelihood" and "score(a)".

        Returns
        -------
        Formula

        Examples
        --------
        >>> Model.of({"system": "series(1, 2)", "lifetime": "Exponential(1)"}).formula("survival").expr
        exp(-2*t)
        """
        call = inference_call(quantity)
        if call is None:
            return self.definition.formula(quantity)
        return call.formula(self.definition, self.sampling)


def split_entries(entries: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """The keys of the model itself, and those of its samples."""
    of_samples = {key: entry for key, entry in entries.items() if key in SAMPLING_KEYS}
    return {key: entry for key, entry in entries.items() if key not in of_samples}, of_samples


def with_sampling(model: Model, entries: Mapping[str, object]) -> Model:
    """The model with these keys for its samples, in the place of those that it has."""
    if not entries:
        return model
    sampling = Sampling({**model.sampling.entries, **entries})
    prior = sampling.prior if "prior" in sampling.entries else None
    return replace(model, prior=prior, scheme=sampling.schemes, loss=sampling.losses, sampling=sampling)


def _label(text: str) -> int | str:
    """A component's label. TOML has only texts as the keys of a table."""
    if re.fullmatch("[0-9]{1,9}", text):
        return int(text)
    return text


def _value(entry: object, key: str) -> object:
    if isinstance(entry, list):
        return [_value(item, key) for item in entry]
    if isinstance(entry, dict):
        return {_label(label): _value(item, key) for label, item in entry.items()}
    if isinstance(entry, str):
        return read_notation(entry, key)
    if isinstance(entry, bool) or not isinstance(entry, int | Decimal):
        raise SymrelError(f"The {key} is {short_repr(entry)}; it must be text in quotes, or a number.")
    if isinstance(entry, Decimal) and not entry.is_finite():
        raise SymrelError(f"The {key} is {str(entry).lower()}; a number must be finite.")
    # Python refuses to print a very long integer, but not a Decimal.
    return read_notation(str(Decimal(entry)), key)


def values_of_entries(entries: Mapping[str, object]) -> dict[str, object]:
    """The systems, laws and numbers that a model's keys describe. It raises if no kind of model has those keys."""
    return {key: _value(entries[key], key) for key in kind_with(entries).keys if key in entries}


def read_entries(path: str | os.PathLike[str]) -> dict[str, object]:
    """The keys of a model file, with their values as written."""
    return with_keys(read_toml(path)[0], (*KEYS, *SAMPLING_KEYS), path)


def read_model(path: str | os.PathLike[str]) -> Model:
    """Read a TOML model file.

    Parameters
    ----------
    path
        The file. It has `system`, with one of `p`, `q`, `lifetime`, or `strength` and `stress`; or else `lower`,
        `strength` and `upper`. For estimation it may have `samples`, `sizes`, `scheme`, `marks`,
        `known`, `censored_at`, `prior` and `loss` too.

    Returns
    -------
    Model

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "model.toml"
    >>> _ = path.write_text('system = "parallel(1, 2)"\\nq = 0.1')
    >>> read_model(path).formula().expr
    99/100
    """
    return Model.of(read_entries(path))
