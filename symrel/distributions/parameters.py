"""Immutable values with declared parameters: laws, joint laws and copulas."""

from __future__ import annotations

import functools
from abc import ABCMeta
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, ParamSpec, Self, TypeVar, dataclass_transform

import sympy as sp

from symrel.algebra.domain import Condition, Domain
from symrel.algebra.exponent import safe_exponent
from symrel.algebra.names import SymbolTable
from symrel.algebra.numerals import Numerals, numerals_in
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy.decimals import as_typed
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import check_call
from symrel.readers.text import as_expression

Rule = Callable[[sp.Expr, str], Condition]
Given = TypeVar("Given")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound="Parametrised")
Class = TypeVar("Class", bound=type)


class Exact(Generic[Given]):
    """For type checkers: a field that is given in one of many forms, and then holds exact SymPy expressions."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> sp.Expr: ...
        def __set__(self, instance: object, value: Given) -> None: ...


def parameter(rule: Rule, *, default: object = MISSING, kw_only: bool = True, exponent: bool = False) -> Any:
    """Declare a parameter of a law, a joint law or a copula.

    Parameters
    ----------
    rule
        Its domain, such as `positive` or `real`: a function from the value and a phrase for it to a `Condition`.
    default
        Its default value. With None, the parameter may be left out.
    kw_only
        Whether it must be given by name.
    exponent
        Whether the law's formulas raise to its power. A long decimal is then kept from being multiplied out.

    Returns
    -------
    dataclasses.Field
        The field, for the body of a class that is decorated with `law`.
    """
    return field(default=default, kw_only=kw_only, metadata={"rule": rule, "exponent": exponent})


@dataclass_transform(frozen_default=True, field_specifiers=(parameter, field))
def law(cls: Class) -> Class:
    """Make a class of declared parameters an immutable value."""
    dataclass(frozen=True, repr=False)(cls)
    return cls


def with_numerals(value: Result, numerals: Numerals) -> Result:
    """An equal law, whose numbers were typed so."""
    twin = object.__new__(type(value))
    vars(twin).update(vars(value), numerals=numerals)
    return twin


def keeps_numerals(build: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that makes its arguments exact before it builds a law from them."""

    @functools.wraps(build)
    def building(*args: Arguments.args, **named: Arguments.kwargs) -> Result:
        return with_numerals(build(*args, **named), numerals_in(args, named))

    return building


class _Checked(ABCMeta):
    """Notes how a law's numbers were typed. A call with the wrong arguments gets an error that lists the right ones."""

    def __call__(cls, *args: object, **named: object) -> Any:
        try:
            value = super().__call__(*args, **named)
        except TypeError:
            check_call(cls.__init__.__get__(cls), cls.__name__, args, named)  # type: ignore[misc]
            raise
        object.__setattr__(value, "numerals", numerals_in(args, named))
        return value


@law
class Parametrised(metaclass=_Checked):
    """A value whose declared parameters are exact, checked, and open to substitution."""

    #: What documents call a named law, as in "the generalized Lindley law". Typed and transformed laws have none.
    title: ClassVar[str]
    #: Its numbers as they were typed. Each law has its own, and they are no part of its equality.
    numerals: ClassVar[Numerals] = frozenset()

    def __post_init__(self) -> None:
        for declared in fields(self):
            if "rule" not in declared.metadata:
                continue
            given = getattr(self, declared.name)
            if given is None and declared.default is None:
                continue
            value = as_expression(given, f"The {declared.name} of {type(self).__name__}")
            if declared.metadata["exponent"]:
                value = safe_exponent(value)
            object.__setattr__(self, declared.name, value)
        list(self._conditions())  # each rule raises if its parameter is out of range

    @property
    def parameters(self) -> dict[str, sp.Expr]:
        """The declared parameters that are in use, by name."""
        names = [declared.name for declared in fields(self) if "rule" in declared.metadata]
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _conditions(self) -> Iterator[Condition]:
        """The conditions on its own parameters, without those of its parts."""
        parameters = self.parameters
        for declared in fields(self):
            if declared.name in parameters:
                rule = declared.metadata["rule"]
                yield rule(getattr(self, declared.name), f"the {declared.name} of {type(self).__name__}")

    def _parts(self) -> dict[str, Parametrised]:
        """The laws that it is made from, by the names of their fields."""
        values = {declared.name: getattr(self, declared.name) for declared in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, Parametrised)}

    @cached_property
    def domain(self) -> Domain:
        """The conditions on the symbols."""
        return Domain.union([Domain(self._conditions()), *(part.domain for part in self._parts().values())])

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        """The free symbols of the parameters."""
        direct = [value.free_symbols for value in self.parameters.values()]
        return frozenset().union(*direct, *(part.symbols for part in self._parts().values()))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        """The same kind of law, with a function applied to each parameter.

        Parameters
        ----------
        change
            A function from a parameter's expression to its new one.

        Returns
        -------
        Self
            The new law. Any laws that it is made from are changed in the same way.
        """
        changes: dict[str, Any] = {name: change(value) for name, value in self.parameters.items()}
        return replace(self, **changes, **{name: part.mapped(change) for name, part in self._parts().items()})

    def subs(self, values: Mapping[Key, Scalar]) -> Self:
        """The law with values put in for symbols.

        Parameters
        ----------
        values
            A number or an expression for each symbol. Keys are symbols or their names; others are ignored.

        Returns
        -------
        Self
            A law of the same kind, whose new parameters have been checked.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(sp.Symbol("theta")).subs({"theta": 2})
        Exponential(2)
        """
        table = SymbolTable(self.symbols)
        replacements = {}
        for key, value in values.items():
            symbol = table.find(key)
            if symbol is not None:
                replacements[symbol] = as_expression(value)
        if not replacements:
            return self
        changed = self.mapped(lambda value: safe_subs(value, replacements))
        return with_numerals(changed, numerals_in(self, values))

    def __getstate__(self) -> dict[str, object]:
        state = {declared.name: getattr(self, declared.name) for declared in fields(self)}
        return state | {"numerals": self.numerals}

    def _typed(self, value: sp.Expr) -> sp.Expr:
        """One of its expressions, for printing."""
        return as_typed(value, self.numerals)

    def __repr__(self) -> str:
        arguments = []
        for declared in fields(self):
            value = getattr(self, declared.name)
            if not declared.repr or value is None:
                continue
            if isinstance(value, sp.Expr):
                value = self._typed(value)
            if declared.kw_only:
                arguments.append(f"{declared.name}={value!r}")
            else:
                arguments.append(repr(value))
        return f"{type(self).__name__}({', '.join(arguments)})"
