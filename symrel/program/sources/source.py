"""What stands behind a Formula: its two faces, each built when it is first asked for."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.names import canonical, ordered
from symrel.algebra.numerals import Numerals
from symrel.algebra.prose import prose
from symrel.algebra.sample_sums import SampleSums
from symrel.algebra.special_functions import Root
from symrel.algebra.sums import safe_subs
from symrel.algebra.tidy import tidy_with_whole_powers, written_as_given
from symrel.algebra.tidy.named_numbers import NamedNumbers
from symrel.core.caching import cached_property
from symrel.core.deadline import deep_stack
from symrel.core.errors import LimitError, SymrelError
from symrel.program.instructions import Program, substituted
from symrel.program.sources.description import Description, Step
from symrel.program.sources.shown_steps import tidied_steps

if TYPE_CHECKING:
    from symrel.readers.latex.likelihood_shapes import LikelihoodShape

_NOT_CLOSED = (sp.Integral, sp.Sum, sp.Product, sp.Derivative, sp.Subs, Root, AppliedUndef, sp.nan, sp.zoo)
_OPPOSITES = {"the reliability": "the unreliability", "the unreliability": "the reliability"}


@dataclass(frozen=True)
class Integrated:
    """A quantity as one integral: of `function` against the density of each variable, over its range."""

    function: sp.Expr
    #: The variable, its density and its two ends. For a mean life the density is 1.
    variables: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr, sp.Expr], ...]
    #: Under one stress: its cdf, the other laws', and the function, each on its support and as a function of POINT.
    hints: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class UsualRange:
    """A quantity where authors state it: `source` keeps `point` to the range that `words` give."""

    source: Source
    point: sp.Expr
    #: The symbols in the point that are no parameters.
    variables: frozenset[sp.Symbol]
    words: str


def equation(left: sp.Basic | str, right: sp.Basic) -> sp.Eq:
    """An equation that SymPy does not try to decide."""
    return sp.Eq(sp.Symbol(left) if isinstance(left, str) else left, right, evaluate=False)


class Source(ABC):
    """A quantity that a model defines. Subclasses are immutable and can be pickled.

    It has two faces: `expr`, which people read, and `program`, from which numbers and code come. A subclass sets the
    four attributes without a default, and gives `build_expr` and `build_program`. The other methods are optional
    shortcuts.
    """

    #: The symbol of the quantity, such as "R".
    name: str
    #: What the quantity is and of which model, in one line of plain text. Documents make more of a `Description`.
    description: str
    #: The model's symbols, ordered by name. One that cancels from `expr` is still here.
    symbols: tuple[sp.Symbol, ...]
    domain: Domain
    #: The undefined functions that stand for any cdf, each with its support.
    cdfs: Mapping[UndefinedFunction, tuple[sp.Expr, sp.Expr]] = MappingProxyType({})
    #: Whether its functions take the symbols that cancel too, so that all the properties of a law share a signature.
    takes_every_symbol = False
    #: What a claim may differ by, if that is free of `unknowns`: any "term", or a positive "factor".
    is_up_to: str = ""
    #: The parameters that a likelihood or a posterior is a function of, or that an estimate takes as given.
    unknowns: tuple[sp.Symbol, ...] = ()
    #: For an estimate as it was derived: the estimate of each of those.
    estimates: Callable[[sp.Symbol], Source] | None = None
    #: For a likelihood, a posterior, a derivative of the log-likelihood or a variance: which it is.
    left_side: LikelihoodShape | None = None

    @cached_property
    def expr(self) -> sp.Expr:
        """The expression as it was derived."""
        return self.build_expr()

    @cached_property
    def tidy_expr(self) -> sp.Expr:
        """The expression that users get."""
        return tidy_with_whole_powers(self.expr, self.domain)

    @cached_property
    def written_expr(self) -> sp.Expr:
        """The expression in an author's notation, for printing only."""
        return written_as_given(self.expr, self.domain, self.general_expr)

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The derivation of `expr`."""
        return self.build_steps()

    @cached_property
    def tidy_steps(self) -> tuple[Step, ...]:
        """The derivation that users get, which ends in `tidy_expr`."""
        return tidied_steps(self.steps, self.domain_of_steps, {self.expr: self.tidy_expr})

    @property
    def domain_of_steps(self) -> Domain:
        """What holds in every step. A symbol that was given a value may mean something else in the result."""
        return self.domain.without(Description.of(self.description).values)

    @cached_property
    def program(self) -> Program:
        """The form that numbers come from. It need not use every symbol."""
        return self.build_program()

    @cached_property
    def closed_form(self) -> sp.Expr | None:
        """An expression with no integral, for fast numbers. None unless one is had soon, by the routes alone."""
        try:
            expr = self.quick_expr()
        except SymrelError:
            return None
        if expr is None or expr.has(*_NOT_CLOSED):
            return None
        return expr

    @abstractmethod
    def build_expr(self) -> sp.Expr: ...

    @abstractmethod
    def build_program(self) -> Program: ...

    def quick_expr(self) -> sp.Expr | None:
        """An expression for the quantity, if the model is small. It must not wait for general integration."""
        return None

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        """The expression with symbols for the caller's numbers, if the routes alone give it. Otherwise it is `expr`."""
        return self.expr

    def build_steps(self) -> tuple[Step, ...]:
        return (Step("Result", (equation(self.name, self.expr),)),)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Source:
        """The quantity at exact values of some of its symbols. Raises if they lie outside the domain."""
        return Substituted(self, values)

    def __getstate__(self) -> dict[str, object]:
        # What has been worked out is worked out again; parts of it are closures, which do not pickle.
        return {
            key: value
            for key, value in vars(self).items()
            if not isinstance(getattr(type(self), key, None), cached_property) and value is not Source.cdfs
        }

    def quick_ball(self, values: Mapping[sp.Symbol, sp.Expr]) -> arb | None:
        """A ball around the value at the working precision, if there is a faster way to one than the program."""
        return None

    def by_modules(self, only_if_long: bool) -> Source | None:
        """The same quantity, with its expression nested by independent modules, if it has any.

        With `only_if_long`, only if the plain expression would have far more terms than anyone reads.
        """
        return None

    def writable(self) -> Source:
        """Itself; or if its expression is past the limit, the same by modules where that is not."""
        try:
            _ = self.expr
        except LimitError:
            with deep_stack("The formula"):
                nested = self.by_modules(only_if_long=False)
            if nested is None:
                raise
            return nested.with_numerals(self.domain.numerals)
        return self

    def with_numerals(self, numerals: Numerals) -> Source:
        """The same quantity, where the caller typed these numbers too."""
        if numerals <= self.domain.numerals:
            return self
        result = copy.copy(self)
        result.domain = self.domain | Domain(numerals=numerals)
        return result

    def named(self, name: str, description: str) -> Source:
        """The same quantity under another name."""
        result = copy.copy(self)
        result.name, result.description = name, description
        return result

    def unknowns_at(self, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[sp.Symbol, ...]:
        """Its `unknowns` once the values are put in. A statistic's data, sizes and known symbols are none."""
        new = sp.Tuple(*(values.get(old, old) for old in self.unknowns))
        data = sp.Tuple(*(value.args for value in new.atoms(Datum)), *(total.limits for total in new.atoms(sp.Sum)))
        return ordered(new.free_symbols - data.free_symbols - set(self.symbols).difference(self.unknowns))

    def complement(self) -> Source | None:
        """For a probability: 1 less it, computed without subtraction."""
        return None

    def as_complement(self, opposite: Source) -> Source:
        """The complement, named after this quantity."""
        name = {"R": "Q", "Q": "R"}.get(self.name, f"{self.name}c")
        about = Description.of(self.description)
        quantity = _OPPOSITES.get(about.what) or prose("the complement of {}", about.what)
        return opposite.named(name, about.derived(f"Complement of: {about}", quantity))

    def as_integral(self) -> Integrated | None:
        """The quantity before any integral was closed, if it is one."""
        return None

    @property
    def customary(self) -> tuple[sp.Rel, ...]:
        """Conditions that people who write this quantity take for granted, though it has a value without them."""
        return ()

    def usual_range(self) -> UsualRange | None:
        """The same quantity on the smaller domain for which authors state it, as a density is on its support."""
        return None

    def recurrence(self) -> tuple[int, int] | None:
        """If n alone is open: the order of a recurrence with constant coefficients, and the n that it holds from."""
        return None

    def own_derivative(self, symbol: sp.Symbol) -> Source | None:
        """The derivative by a symbol, where the quantity has a shorter way to it than the general one."""
        return None

    def later(self, step: sp.Symbol) -> Source | None:
        """For a quantity that is its own limit from the right, as a density is: the same, a positive step further."""
        return None

    def degree(self, symbol: sp.Symbol) -> int:
        """How many components have this symbol as their probability, where that is known."""
        return 0

    @property
    def symbol(self) -> sp.Symbol:
        """What documents call the quantity. A parameter may have its usual name, as a rate has mu."""
        about = Description.of(self.description)
        name = about.symbol or self.name
        taken = {canonical(symbol.name) for symbol in (*self.symbols, *about.values)}
        if canonical(name) in taken:
            name = f"{name.partition('_')[0]}_sys"
        return sp.Symbol(name)

    @property
    def printed_names(self) -> dict[sp.Symbol, sp.Symbol]:
        """The symbols that LaTeX sets under shorter names. There are none if two names would then clash."""
        pairs = (condition.printed_as for condition in self.domain.conditions if condition.printed_as)
        names = {symbol: short for symbol, short in pairs if symbol in self.symbols and short != symbol}
        if not names:
            return names
        spellings = [canonical(symbol.name) for symbol in (*self.symbols, *names.values())]
        if len(set(spellings)) < len(spellings):
            return {}
        return names

    @property
    def sums(self) -> SampleSums | None:
        """For an estimator, what its sums stand for."""
        return Description.of(self.description).sums

    def described_at(self, values: Mapping[sp.Symbol, sp.Expr]) -> str:
        """The description, with the values that were put in."""
        return Description.of(self.description).at(values)


class Substituted(Source):
    """Another source, with values put into both of its faces."""

    def __init__(self, base: Source, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.base, self.values = base, dict(values)
        self.name, self.cdfs = base.name, base.cdfs
        self.domain = base.domain.subs(values)
        self.description = base.described_at(values)
        self.symbols = ordered(s for old in base.symbols for s in values.get(old, old).free_symbols)
        self.is_up_to, self.left_side = base.is_up_to, base.left_side
        self.unknowns = base.unknowns_at(values)

    def build_expr(self) -> sp.Expr:
        return safe_subs(self.base.expr, self.values)

    def quick_expr(self) -> sp.Expr | None:
        if self.base.closed_form is None:
            return None
        return safe_subs(self.base.closed_form, self.values)

    def general_expr(self, numbers: NamedNumbers) -> sp.Expr:
        values = {symbol: numbers.named(value) for symbol, value in self.values.items()}
        return safe_subs(self.base.general_expr(numbers), values)

    def build_program(self) -> Program:
        return substituted(self.base.program, self.values)

    @property
    def domain_of_steps(self) -> Domain:
        reused = self.values.keys() & set(self.symbols)
        return super().domain_of_steps | self.base.domain_of_steps.without(reused)

    def build_steps(self) -> tuple[Step, ...]:
        equations = [equation(symbol, value) for symbol, value in self.values.items()]
        *earlier, last = self.base.steps
        general = Step(last.title, last.equations, "Before the values are put in, that gives")
        return (*earlier, general, Step("Substitution", (*equations, equation(self.name, self.expr))))

    def complement(self) -> Source | None:
        opposite = self.base.complement()
        if opposite is None:
            return None
        return Substituted(opposite, self.values)

    def by_modules(self, only_if_long: bool) -> Source | None:
        base = self.base.by_modules(only_if_long)
        if base is None:
            return None
        return Substituted(base, self.values).named(self.name, self.description)
