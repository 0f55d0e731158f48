"""The populations of a model, which are what a sample can come from, and how a study or a bootstrap draws from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from symrel.algebra.domain import Domain
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.joint.coupled import coupled
from symrel.distributions.joint.joint_law import JointLaw
from symrel.distributions.law import Law
from symrel.distributions.likelihood import Likelihood
from symrel.estimation.kinds.kind import Batch, Scheme, TermFactor, complete
from symrel.estimation.kinds.standard_form import standard_form
from symrel.estimation.likelihood.terms import term_likelihood
from symrel.models.setup import Setup
from symrel.program.slopes import Signs
from symrel.structures.assignment import is_collection

#: For each population the replications of its sample; None where a law is known and has no sample.
Data: TypeAlias = Sequence[Batch | None]


class SamplingPlan(NamedTuple):
    """How one sample is drawn. With no scheme it is complete."""

    size: int
    scheme: Scheme | None = None

    @property
    def scheme_name(self) -> str:
        if self.scheme is None:
            return "complete"
        return self.scheme.scheme_name


@dataclass(frozen=True)
class Population:
    """What one sample comes from: the strengths, stresses or lifetimes of one block."""

    name: str
    #: "strength", "stress" or "lifetime".
    role: str
    law: Law | JointLaw
    #: The shape of one observation: () for a number, and (n,) for a row of n.
    shape: tuple[int, ...] = ()

    @property
    def marginals(self) -> tuple[Law, ...]:
        """The law of each variable of one observation. A typed joint law gives none."""
        if isinstance(self.law, Law):
            return (self.law,)
        return tuple(self.law.each(self.shape[0]))

    @property
    def is_constant(self) -> bool:
        return isinstance(self.law, Law) and self.law.measure.is_fixed

    @property
    def domain(self) -> Domain:
        """The conditions on the law's symbols."""
        if isinstance(self.law, Law):
            return self.law.domain
        return self.law.domain_for(self.shape[0])

    def likelihood(self, signs: Signs, factor: TermFactor, is_counted: bool) -> Likelihood:
        """Of one term, in the stand-ins `signs` for the law's symbols."""
        if isinstance(self.law, Law):
            return term_likelihood(self.law, signs, factor, is_counted)
        return self.law.likelihood(self.shape[0], signs)

    def single_law(self) -> Law:
        """The law of a sample that is censored or holds records."""
        if not isinstance(self.law, Law):
            raise SymrelError(
                f"{self.law} is a joint law, which is fitted to complete rows; it takes no censored sample or records."
            )
        return self.law

    def draw(self, plan: SamplingPlan, count: int, rng: np.random.Generator) -> Batch:
        """`count` simulated samples."""
        if plan.scheme is not None:
            law = self.single_law()
            batch = standard_form(plan.scheme.draw(law, plan.size, count, rng), law)
            if not batch:
                raise SymrelError(f"{plan.scheme} ends each test before a unit of the law {law} can fail.")
            return batch
        if isinstance(self.law, Law):
            return complete(self.law.sample((count, plan.size), rng))
        rows = self.law.sample(count * plan.size, self.shape[0], rng)
        return complete(rows.reshape(count, plan.size, *self.shape))


def roles_of(setup: Setup) -> tuple[str, ...]:
    if setup.stress is None:
        return ("lifetime",)
    return ("strength", "stress")


def unpaired_populations(setup: Setup) -> list[Population]:
    """The populations as the caller gives their samples, which is apart even under a copula."""
    roles = roles_of(setup)
    if setup.independent:
        populations = _of_blocks(roles[0], setup.independent.laws)
    else:
        populations = [Population(roles[0], roles[0], setup.strength, (setup.n,))]
    if setup.stress:
        populations += _of_blocks("stress", setup.stress.laws)
    return populations


def _of_blocks(role: str, laws: Sequence[Law]) -> list[Population]:
    if len(laws) == 1:
        return [Population(role, role, laws[0])]
    return [Population(f"{role}{number}", role, law) for number, law in enumerate(laws, 1)]


def populations_of(setup: Setup) -> list[Population]:
    """The strengths' or lifetimes' blocks, then the stresses'. Where a copula joins them, there is one of pairs."""
    populations = unpaired_populations(setup)
    if setup.copula is None:
        return populations
    laws = [law for _, law in dict.fromkeys((population.role, population.law) for population in populations)]
    if len(laws) > 2:
        raise SymrelError("A copula between strength and stress is fitted to pairs, which need one law for each side.")
    return [Population("paired", "strength", coupled(laws, setup.copula, of="cdf"), (2,))]


def for_each_population(setup: Setup, given: object, what: str) -> list[object]:
    """An item, such as a size, for each population.

    `given` is one item for all, a list in the order of the populations, or a list or mapping by role whose entries are
    each one item or a list by block.
    """
    populations, roles = populations_of(setup), roles_of(setup)
    if isinstance(given, Mapping):
        if set(given) != set(roles):
            raise SymrelError(f"The {what}s are {short_repr(given)}; a mapping needs the keys {' and '.join(roles)}.")
        items = [given[role] for role in roles]
    elif is_collection(given):
        items = list(given)
    else:
        items = [given] * len(roles)
    if len(items) == 2 and setup.copula and items[0] != items[1]:
        raise SymrelError(
            f"The {what}s are {short_repr(given)}, but under a copula the samples are pairs; give one {what}."
        )

    if len(items) == len(roles):
        by_role, items = items, []
        for role, item in zip(roles, by_role, strict=True):
            if is_collection(item):
                items.extend(item)
            else:
                items += [item for population in populations if population.role == role]
    if len(items) != len(populations):
        names = ", ".join(population.name for population in populations)
        raise SymrelError(f"The {what}s are {short_repr(given)}; give one {what}, or one for each of {names}.")
    return items


def draw(setup: Setup, plans: Sequence[SamplingPlan | None], count: int, rng: np.random.Generator) -> Data:
    """Simulated samples from a setup that has numbers for its parameters."""
    pairs = zip(populations_of(setup), plans, strict=True)
    return [plan and population.draw(plan, count, rng) for population, plan in pairs]


def rows_of(data: Data, chosen: slice | np.ndarray) -> Data:
    """Some of the replications."""
    return [batch and tuple(term.rows(chosen) for term in batch) for batch in data]


def is_finished(data: Data) -> np.ndarray:
    """The replications in which every test could be finished."""
    values = [term.values for batch in data for term in batch or ()]
    return np.all([np.isfinite(each).reshape(len(each), -1).all(axis=1) for each in values], axis=0)


def width_of(data: Data) -> int:
    """How many values one replication holds, whatever their counts."""
    return sum(term.values.shape[1] for batch in data for term in batch or ())


def count_of(data: Data) -> int:
    """The number of replications."""
    first_sample = next(batch for batch in data if batch)
    return len(first_sample[0].values)
