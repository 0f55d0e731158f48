"""The protocol of models: what the command, model files, audits and estimation may ask of any kind of model.

To add a kind, subclass `BaseModel`, and list the class in `symrel.models.kinds.KINDS`. The class gives its keys in a
model file and its aspects, and gets every quantity of those aspects from the table in `symrel.models.quantities`.
"""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import sympy as sp

from symrel.algebra.numerals import numerals_in
from symrel.algebra.printing import printable
from symrel.algebra.prose import prose
from symrel.algebra.tidy.decimals import as_typed
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.models.model_prose import ModelWords
from symrel.models.quantities import Aspect, Quantity, lower_first, quantities_of, quantity_of
from symrel.models.setup import Setup
from symrel.program.sources.description import Description
from symrel.structures.system import System


class BaseModel(ABC):
    """A model of any kind. Its constructor takes the values of a model file, each by its key."""

    #: What the kind is called.
    kind: ClassVar[str]
    #: Its keys in a model file, each with the help of the command's option. The key `system` has no option.
    keys: ClassVar[Mapping[str, str]]
    #: The sets of keys that make a model, and for messages those beside `system` in words.
    key_sets: ClassVar[Sequence[set[str]]]
    keys_in_words: ClassVar[str]
    #: They decide which quantities it has.
    aspects: ClassVar[tuple[Aspect, ...]] = ()

    system: System

    def __init_subclass__(cls) -> None:
        """Give the class a method for each of its quantities, unless it spells one out."""
        for quantity in cls.quantities():
            if not any(hasattr(cls, name) for name in quantity.names):
                setattr(cls, quantity.name, _as_method(quantity))

    @property
    @abstractmethod
    def laws(self) -> Sequence[Law]:
        """The laws of its random variables, each taken alone."""

    @property
    @abstractmethod
    def symbols(self) -> Sequence[sp.Symbol]:
        """Its parameters and open sizes."""

    @abstractmethod
    def _description(self, title: str, phrase: str) -> Description:
        """Of a quantity of this model, from its title for a line of text and its phrase for a document."""

    @classmethod
    def quantities(cls) -> list[Quantity]:
        """The records of the quantities that this kind of model has."""
        return quantities_of(cls.aspects)

    @classmethod
    def quantity(cls, name: str) -> Quantity:
        """The record of one of them. It raises if this kind of model has none of that name."""
        return quantity_of(name, cls.aspects)

    def describe(self, title: str, *values: sp.Expr) -> Description:
        """The description of something of this model. The title has a {} for each value."""
        phrase = prose(f"the {lower_first(title)}", *values)
        return self._description(title.format(*map(printable, values)), phrase)

    def formula(self, quantity: str, argument: Scalar | None = None) -> Formula:
        """Any quantity of the model, by its name.

        Parameters
        ----------
        quantity
            A name such as "reliability", "mttf" or "quantile".
        argument
            Its time, order, probability or margin, if it has one. By default that is the symbol t, r, u or x.

        Returns
        -------
        Formula
            The same as the method of that name gives.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Lifetime(sr.series(1, 2), sr.Exponential(1)).formula("survival").expr
        exp(-2*t)
        """
        record = self.quantity(quantity)
        if record.argument is None:
            if argument is not None:
                raise SymrelError(f"The {record.name} takes no argument.")
            return self._derive(record)
        if argument is None:
            name = record.argument.name
            if not record.argument.may_be_in_laws and name in map(str, self.symbols):
                raise SymrelError(
                    f"{name} is the argument of the {record.name}, so give the laws' {name} another name."
                )
            argument = sp.Symbol(name)
        return self._derive(record, argument)

    def _derive(self, quantity: Quantity, *arguments: Scalar) -> Formula:
        """Apply the quantity's rule, and name the result."""
        values = [quantity.argument.read(value) for value in arguments] if quantity.argument else []
        result = quantity.rule(self, *values)
        source = result.source if isinstance(result, Formula) else result
        numerals = numerals_in(arguments)
        source = source.with_numerals(numerals)
        if quantity.is_described_by_rule:
            return Formula(source)
        shown = [as_typed(value, numerals) for value in values]
        return Formula(source.named(quantity.symbol, self.describe(quantity.title, *shown)))


def _as_method(quantity: Quantity) -> Callable[..., Formula]:
    """A method that takes the quantity's argument by position or by name, and has a signature and a docstring."""
    arguments = [quantity.argument] if quantity.argument else []
    names = ["self", *(argument.name for argument in arguments)]
    signature = inspect.Signature([inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names])

    def method(*args: object, **kwargs: object) -> Formula:
        model, *values = signature.bind(*args, **kwargs).args
        return model._derive(quantity, *values)

    method.__name__ = method.__qualname__ = quantity.name
    method.__doc__ = f"The {quantity.words(*names[1:])}, as a Formula."
    method.__signature__ = signature  # type: ignore[attr-defined]
    return method


class SetupModel(BaseModel):
    """A model that gives laws to the components of a system. Its parameters can be estimated from samples."""

    setup: Setup

    @staticmethod
    @abstractmethod
    def of(setup: Setup) -> SetupModel:
        """The model of a setup that was checked before."""

    @property
    def laws(self) -> list[Law]:
        return self.setup.marginals

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return self.setup.symbols

    def _description(self, title: str, phrase: str) -> Description:
        return Description(f"{title} of {self.setup.text}", phrase, ModelWords(self.setup))

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import model_as_markdown

        return model_as_markdown(ModelWords(self.setup), self.setup.numerals)
