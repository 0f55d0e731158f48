"""The samples behind an estimator's formula: their sizes, which may be symbols, their schemes, and sums over them."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.data import Datum
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import hatted, ordered
from symrel.algebra.prose import Prose, joined, listed, prose
from symrel.algebra.sample_sums import SampleSums
from symrel.algebra.subscripts import Subscripted
from symrel.algebra.sums import safe_subs
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.distributions.likelihood import DENSITY
from symrel.estimation.formulas.design import FreshNames, sample_size, samples_of
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.estimation.formulas.schemes import SymbolicScheme, counting, scheme_named
from symrel.estimation.hazards import Hazard
from symrel.estimation.kinds.censored import Progressive
from symrel.estimation.kinds.kind import Scheme
from symrel.estimation.plans import Schemes
from symrel.estimation.sample_roles import Population, for_each_population, populations_of, roles_of
from symrel.models.setup import Setup
from symrel.program.instructions import POINT, at_point
from symrel.program.sources.source import Source
from symrel.structures.assignment import is_collection

_Size: TypeAlias = int | str | sp.Expr
_OfRole: TypeAlias = _Size | Iterable[_Size | Iterable[_Size]]
#: As `Sizes`, with symbols. A pair in the place of one sample's size is its rows and its columns.
OpenSizes: TypeAlias = _Size | Iterable[_OfRole] | Mapping[str, _OfRole] | None
#: The form of a complete sample.
COMPLETE = ((DENSITY, False),)


@dataclass(frozen=True)
class Design:
    """One sample. In the layout of n systems with k strengths each, every row is a test under the scheme."""

    population: Population
    scheme: SymbolicScheme
    #: Empty, or the number of rows.
    rows: tuple[sp.Expr, ...]
    #: The symbol of its values, such as Y or Y_2. None if the caller's letters leave it out, since its law is known.
    letter: sp.Symbol | None
    #: One for the rows, if there are any, and one for the values in a row.
    indexes: tuple[sp.Symbol, ...]
    #: The count of failures, where that is random.
    failed: sp.Symbol | None = None
    #: The scheme, if the caller gave it with its numbers.
    given: Scheme | None = None

    @property
    def size(self) -> sp.Expr:
        """As the caller gave it, for all the rows together."""
        return sp.Mul(*self.rows, self.scheme.size)

    @property
    def failures(self) -> sp.Expr:
        """How many failures, or records, the sample has."""
        return self.failed or sp.Mul(*self.rows, self.scheme.length)

    @property
    def size_in_words(self) -> Prose:
        """With what it counts."""
        if self.scheme.name.endswith("records"):
            return prose("{} records", self.size)
        return prose("{} failures" if self.scheme.name == "progressive" else "{} units", self.size)

    @property
    def is_plain(self) -> bool:
        """Whether it is complete and its law has a formula, so that the likelihood of the fits serves."""
        law = self.population.law
        return self.scheme.name == "complete" and not (isinstance(law, Law) and law.measure.sf.has(AppliedUndef))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Design:
        scheme = replace(
            self.scheme, size=safe_subs(self.scheme.size, values), mark=safe_subs(self.scheme.mark, values)
        )
        return replace(self, scheme=scheme, rows=tuple(safe_subs(count, values) for count in self.rows))

    def domain(self, least: int = 1) -> Domain:
        """The conditions on its sizes, where it must have at least so many failures."""
        conditions = []
        for size in (*self.rows, self.scheme.size):
            for symbol in ordered(size.free_symbols):
                is_needed = size.xreplace({symbol: sp.S.Zero}).is_nonpositive
                conditions.append(counting(symbol, f"the sample size {symbol}", 1 if is_needed else 0))
            conditions.append(counting(size, f"the sample size {size}"))
        if self.scheme.name == "type II":
            conditions += self.scheme.domain(self.rows).conditions
        if self.failed:
            conditions.append(counting(self.failed, f"the number {self.failed} of failures", least))
            conditions.append(counting(self.size - self.failed, "the number of survivors", 0))
        return Domain(conditions)

    def _mark_at(self, place: sp.Expr) -> sp.Expr:
        """The further symbol of the scheme. Only an indicator of failure differs from row to row."""
        if self.scheme.name == "type II":
            return self.scheme.mark
        rows = self.indexes[:-1] if self.failed else ()
        return Subscripted(sp.Symbol(f"{self.scheme.mark}_"), *rows, place)

    def _value_at(self, *indexes: sp.Expr) -> sp.Expr:
        """One value, as the steps show it. The number of a block stands before the indexes."""
        family, _, own = str(self.letter).partition("_")
        if own:
            indexes = (sp.Integer(own) if own.isdecimal() else sp.Symbol(own), *indexes)
        return Subscripted(sp.Symbol(f"{family}_"), *indexes)

    @property
    def sample(self) -> SymbolicSample:
        """The same as columns of data."""
        return SymbolicSample(self.population, (self.letter,), self.scheme, self.rows, self.indexes)

    def in_data(self, expr: sp.Expr) -> sp.Expr:
        """With a Datum for each of its values and marks that a step shows."""
        *outer, inner = self.indexes
        values = {}
        for place in (inner, self.scheme.length):
            values[self._value_at(*outer, place)] = Datum(self.letter, *outer, place)
            for mark in self.sample.marks:
                values[self._mark_at(place)] = self.sample.at(mark, [*outer, place])
        return expr.xreplace(values)

    def _summed(self, function: sp.Expr, last: sp.Expr, is_single: bool = False) -> sp.Expr:
        """A function of POINT and of the scheme's mark, summed up to the place `last`, or taken at that alone."""
        *outer, inner = self.indexes
        place = last if is_single else inner
        term = at_point(function, self._value_at(*outer, place))
        if self.scheme.mark.is_Symbol:
            term = term.xreplace({self.scheme.mark: self._mark_at(place)})
        ranges = [(index, 1, count) for index, count in zip(outer, self.rows, strict=True)]
        if not is_single:
            ranges.insert(0, (inner, 1, last))
        if not ranges:
            return term
        if sp.factor_terms(term).as_coeff_Mul()[0] < 0:
            return -sp.Sum(-sp.factor_terms(term), *ranges)
        return sp.Sum(term, *ranges)

    def total(self, function: sp.Expr) -> sp.Expr:
        """The sum of a function of POINT over a complete sample."""
        if not function.has(POINT):
            return self.size * function
        return self._summed(function, self.scheme.size)

    def time_on_test(self, hazard: Hazard) -> sp.Expr:
        """The sum T in the likelihood r^d exp(-r T)."""
        hazard.check_scheme(self.scheme.name, self.population.name)
        weights: dict[tuple[sp.Expr, bool], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in self.scheme.other_terms() or self.scheme.terms():
            weights[term.last, term.is_single] += term.count * hazard.power_in(term.factor)
        return sp.Add(
            *(self._summed(weight * hazard.function, *where) for where, weight in weights.items() if weight != 0)
        )

    def definitions(self) -> list[sp.Eq]:
        """That of the count of failures, if it has a name."""
        if self.failed is None:
            return []
        return [sp.Eq(self.failed, self._summed(self.scheme.mark, self.scheme.size), evaluate=False)]

    def in_words(self) -> Prose:
        """A sentence on how the sample was observed. A complete one needs none."""
        if self.scheme.name == "complete":
            return Prose()
        subject = "Each row of the {} sample is {}" if self.rows else "The {} sample is {}"
        words = prose(subject, self.population.name, self.scheme.in_words(self.indexes))
        if self.given is not None and self.scheme.marks:
            words = prose("{}, under {}", words, repr(self.given))
        return prose("{}.", words)


def sums_note(setup: Setup, designs: Sequence[Design], ending: str) -> Prose:
    """The sentences that lead to the definitions of the sums."""
    nouns = {"strength": "strengths", "stress": "stresses"}
    letters: dict[str, list[sp.Symbol]] = defaultdict(list)
    for design in designs:
        if design.letter is not None:
            letters[nouns.get(design.population.role, "lifetimes")].append(design.letter)
    parts: list[Prose] = []
    for noun, own in letters.items():
        families = {sp.Symbol(letter.name.partition("_")[0]) for letter in own}
        words = "{} for the {}" if parts else "{} for the observed {}"
        parts.append(prose(words, listed([*families] if len(families) == 1 else own), noun))
    sentences = [design.in_words() for design in designs if design.population.law.symbols]
    return joined([*filter(None, sentences), prose("With {}, {}", joined(parts, " and "), ending)], " ")


def sums_of(
    estimator: Source, parameters: Iterable[sp.Symbol], designs: Sequence[Design], is_guessed: bool
) -> SampleSums:
    """The definitions in an estimator's steps. The rows of a joint law are not told apart there, so they give none."""
    designs = [design for design in designs if design.letter is not None and isinstance(design.population.law, Law)]
    hats, definitions, estimates = set(map(hatted, parameters)), [], {}
    for left, right in (each.args for step in estimator.steps for each in step.equations if isinstance(each, sp.Eq)):
        for design in designs:
            right = design.in_data(right)
        if left in hats:
            estimates[left] = right
        elif left in estimator.symbols and right.has(Datum):
            definitions.append(sp.Tuple(left, right))
    domains = [design.sample.domain for design in designs]
    laws = [design.population.law.domain for design in designs]
    columns = tuple(column for domain in domains for column in domain.columns)
    conditions = tuple(condition for domain in (*domains, *laws) for condition in domain.conditions)
    return SampleSums(columns, conditions, tuple(definitions), estimates, is_guessed)


def as_sizes(domain: Domain, symbols: Collection[sp.Symbol]) -> Domain:
    """The domain in which these whole numbers are open sizes, so that a claim is verified for all of them."""
    conditions: list[Condition] = []
    for condition in domain.conditions:
        conditions.append(replace(condition, is_size=condition.integer and condition.value in symbols))
    return Domain(conditions, domain.probes, domain.numerals)


@dataclass(frozen=True)
class _Layout:
    """Rows and columns, kept together while the sizes are shared out."""

    sizes: tuple[object, ...]


def _with_layouts(setup: Setup, sizes: OpenSizes) -> object:
    """A pair for a role that has one sample cannot be a list by block, so it is a layout."""
    roles = roles_of(setup)

    def of_role(role: str, given: object) -> object:
        if not is_collection(given):
            return given
        items = list(given)
        if len(items) == 2 and sum(each.role == role for each in populations_of(setup)) == 1:
            return _Layout(tuple(items))
        return [_Layout(tuple(item)) if is_collection(item) else item for item in items]

    if isinstance(sizes, Mapping):
        return {role: of_role(role, given) for role, given in sizes.items()}
    if not is_collection(sizes):
        return sizes
    items = list(sizes)
    if len(items) == len(roles):
        return list(map(of_role, roles, items))
    return [_Layout(tuple(item)) if is_collection(item) else item for item in items]


def _shape(given: object, scheme: object, read_size: Callable[[object], sp.Expr]) -> list[sp.Expr]:
    """The rows, if there are any, and the size of one test. A progressive scheme has its own."""
    *rows, last = given.sizes if isinstance(given, _Layout) else (given,)
    if len(rows) > 1:
        raise SymrelError(f"A sample size is {short_repr((*rows, last))}; give one size, or rows and columns.")
    if isinstance(scheme, Progressive):
        asked = None if last is None else read_size(last)
        if asked is not None and asked.free_symbols:
            raise SymrelError(
                f"The size is {asked}, but {short_repr(scheme)} has a size of its own. Leave the size out, or give the "
                "scheme by its name, 'progressive'."
            )
        last = scheme.size_for(None if asked is None else int(asked))
        if scheme.scheme_name == "progressive":
            last = len(scheme.withdrawn)
    return [read_size(size) for size in (*rows, last)]


def _letters(populations: Sequence[Population], samples: object, taken: Iterable[sp.Symbol]) -> dict[str, sp.Symbol]:
    """By the population's name: the caller's, or else X for stresses and Y for other values, numbered by block."""
    if samples is not None:
        named = samples_of(populations, list(taken), samples, 1, None, None)
        return {sample.population.name: sample.values[0] for sample in named}
    letters = {}
    for population in populations:
        letter = "X" if population.role == "stress" else "Y"
        of_role = [other.name for other in populations if other.role == population.role]
        if len(of_role) > 1:
            letter += f"_{of_role.index(population.name) + 1}"
        letters[population.name] = sp.Symbol(letter)
    return letters


def designs_of(
    setup: Setup, samples: object, sizes: OpenSizes, schemes: Schemes, taken: Iterable[sp.Symbol], least: int = 1
) -> list[Design]:
    """One for each population. New symbols keep clear of those `taken`, and no size is below the `least`."""
    populations = populations_of(setup)
    each_scheme = for_each_population(setup, schemes, "scheme")
    each_size = for_each_population(setup, _with_layouts(setup, sizes), "size")
    read_size = functools.partial(sample_size, populations=populations, others={*setup.symbols, *taken}, least=least)
    shapes = [_shape(size, scheme, read_size) for size, scheme in zip(each_size, each_scheme, strict=True)]
    used = [*setup.symbols, *taken, *sp.Tuple(*sp.flatten(shapes)).free_symbols]
    letters = _letters(populations, samples, used)
    names = FreshNames([*used, *letters.values()])

    indexes, designs = (names.fresh("ilh"), names.fresh("jlh")), []
    for number, (population, given, (*rows, size)) in enumerate(zip(populations, each_scheme, shapes, strict=True), 1):
        planned = given if isinstance(given, Scheme) else None
        kind = scheme_named(planned.scheme_name if planned else given)
        if kind.name != "complete":
            population.single_law()  # a joint law takes complete rows
        scheme = kind(size, names.fresh(kind.marks) if kind.marks else sp.S.Zero)
        failed = names.fresh([f"D_{number}"]) if kind.name == "censored" else None
        letter = letters.get(population.name)
        designs.append(Design(population, scheme, tuple(rows), letter, indexes[: len(rows) + 1], failed, planned))
    return designs
