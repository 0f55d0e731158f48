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

from symrel.algebra.names import SymbolTable, fresh_names
from symrel.algebra.numerals import Numerals, numerals_in
from symrel.algebra.printing import printable
from symrel.algebra.prose import prose
from symrel.algebra.tidy.decimals import as_typed
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.formula.formula import Formula
from symrel.models.checked_property import CheckedProperty
from symrel.models.model_prose import ModelWords
from symrel.models.quantities import argument_in, is_a_property, quantities_of, quantity_of
from symrel.models.quantity import Aspect, Quantity, lower_first
from symrel.models.setup import Setup
from symrel.program.instructions import POINT
from symrel.program.sources.description import Description
from symrel.program.sources.source import Source
from symrel.readers.text import read_formula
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
            A name such as "reliability", "mttf" or "quantile". The argument may follow it, as in "moment(4)".
        argument
            Its time, order, probability or margin, if it has one. By default that is a symbol, such as t.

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
        if argument is None:
            argument = argument_in(quantity)
        elif argument_in(quantity):
            raise SymrelError(f"{short_repr(quantity)} has its argument already.")
        elif record.with_argument:
            record = self.quantity(record.with_argument)
        if record.argument is None:
            if argument is not None:
                raise SymrelError(f"The {record.name} takes no argument.")
            return self._derive(record)
        if argument is None:
            name = record.argument.name
            if record.argument.is_a_function:
                raise SymrelError(f'The {record.name} needs a function of x, as in "{record.name}(log(x))".')
            if is_a_property(record) or not record.argument.may_be_in_laws:
                self._check_is_free(record, name)
            argument = sp.Symbol(name)
        return self._derive(record, argument)

    def _check_is_free(self, quantity: Quantity, name: str) -> None:
        """An argument that has a parameter's name would be that parameter."""
        assert quantity.argument is not None
        if SymbolTable(self.symbols).find(name):
            (other,) = fresh_names(quantity.argument.letters[-1], 1, self.symbols)
            raise SymrelError(
                f"{name} is the argument of the {quantity.name}, so give the laws' {name} another name, "
                f'or ask for "{quantity.name}({other})". For the value at the parameter itself, write "({name})".'
            )

    def _read(self, quantity: Quantity, given: Scalar) -> sp.Expr:
        """The value of a quantity's argument. A name in text stands for the model's symbol of that name."""
        assert quantity.argument is not None
        if not isinstance(given, str):
            return quantity.argument.read(given)
        if quantity.argument.is_a_function and (cdfs := {f: ends for law in self.laws for f, ends in law.cdfs.items()}):
            from symrel.verification.unspecified import baseline_functions, with_functions

            functions = baseline_functions(cdfs, self.symbols)
            given = with_functions(read_formula(given, functions=[*map(str, cdfs), *functions]), functions)
        value = quantity.argument.read(given)
        if is_a_property(quantity) and isinstance(given, str) and not quantity.argument.is_a_function:
            self._check_is_free(quantity, given.strip())
        own = SymbolTable(self.symbols)
        return value.xreplace({symbol: own.find(symbol) or symbol for symbol in value.free_symbols})

    def _derive(self, quantity: Quantity, *arguments: Scalar) -> Formula:
        values = [self._read(quantity, given) for given in arguments]
        if quantity.argument and quantity.argument.is_a_function:
            others = SymbolTable(values[0].free_symbols - set(self.symbols))
            values = [values[0].xreplace({others.find("x") or others.find("X") or others.find("t"): POINT})]
        return self._applied(quantity, values, numerals_in(arguments))

    def _applied(self, quantity: Quantity, values: Sequence[sp.Expr], numerals: Numerals) -> Formula:
        """Apply the quantity's rule, and name the result. A function of the variable is written in POINT."""
        result = quantity.rule(self, *values)
        source = result.source if isinstance(result, Formula) else result
        source = source.with_numerals(numerals | self._numerals)
        if quantity.is_described_by_rule:
            return Formula(source)
        shown = [as_typed(value, numerals) for value in values]
        if any(value.has(POINT) for value in values):
            (variable,) = fresh_names("X", 1, source.symbols)
            shown = [value.xreplace({POINT: variable}) for value in shown]
        description = self.describe(quantity.title, *shown)
        if is_a_property(quantity):
            description.known_as = CheckedProperty(self.laws, quantity, *values)
        return Formula(source.named(self._name_of(quantity, source), description))

    @property
    def _numerals(self) -> Numerals:
        """The numbers of its laws, as they were typed."""
        return frozenset()

    def _name_of(self, quantity: Quantity, source: Source) -> str:
        return quantity.symbol


def _docstring(quantity: Quantity) -> str:
    argument = quantity.argument
    if argument is None:
        sections = [f"The {quantity.words()}."]
    else:
        meaning = f"The {argument.noun}, which is {argument.allowed}: a number, a symbol or an expression."
        sections = [f"The {quantity.words(argument.name)}.", f"Parameters\n----------\n{argument.name}\n    {meaning}"]
    return "\n\n".join([*sections, "Returns\n-------\nFormula"])


def _as_method(quantity: Quantity) -> Callable[..., Formula]:
    """A method that takes the quantity's argument by position or by name, and has a signature and a docstring."""
    letters = quantity.argument.letters if quantity.argument else []
    names = ["self", *letters[:1]]
    signature = inspect.Signature([inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names])

    def method(*args: object, **kwargs: object) -> Formula:
        if len(kwargs) == 1 and kwargs.keys() <= set(letters):
            args, kwargs = (*args, *kwargs.values()), {}
        model, *values = signature.bind(*args, **kwargs).args
        return model._derive(quantity, *values)

    method.__name__ = method.__qualname__ = quantity.name
    method.__doc__ = _docstring(quantity)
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

    @property
    def _numerals(self) -> Numerals:
        return self.setup.numerals

    def _description(self, title: str, phrase: str) -> Description:
        return Description(f"{title} of {self.setup.text}", phrase, ModelWords(self.setup))

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import model_as_markdown

        return model_as_markdown(ModelWords(self.setup), self.setup.numerals)
