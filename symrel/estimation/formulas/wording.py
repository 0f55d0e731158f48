"""Samples, their likelihood and their priors in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.names import fresh_names
from symrel.algebra.prose import Math, Prose, compared, joined, listed, prose
from symrel.distributions.law import Law
from symrel.distributions.likelihood import LikelihoodFactor
from symrel.estimation.formulas.design import FreshNames
from symrel.estimation.formulas.posterior import NamedLaw
from symrel.estimation.formulas.samples import SampleRange, SymbolicSample
from symrel.program.sources.description import ModelSetting, Step
from symrel.program.sources.source import equation

#: The parameters of the conjugate laws, in words.
_ROLES = {
    "shape": "shape",
    "rate": "rate",
    "scale": "scale",
    "minimum": "minimum",
    "a": "first shape",
    "b": "second shape",
    "mean": "mean",
    "sd": "standard deviation",
}
_BY_DENSITY = "Each value adds the mean of minus the second derivative of its log-density."
_BY_HAZARD = "Each {} adds the mean of the product of two derivatives of the logarithm of its {}."
_MEANS = {
    "complete": _BY_DENSITY,
    "upper records": _BY_HAZARD.format("record", "hazard"),
    "lower records": _BY_HAZARD.format("record", "reversed hazard"),
}
_DOTS = Math(r", \dots, ", ", ..., ")


def entry_name(pair: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol], expected: bool) -> str:
    """As I_12 or J_12, by the places of the two parameters."""
    places = sorted(parameters.index(parameter) + 1 for parameter in pair)
    separator = "_" if places[-1] > 9 else ""
    return f"{'I' if expected else 'J'}_{separator.join(map(str, places))}"


def mean_steps(samples: Sequence[SymbolicSample]) -> list[Step]:
    """What the expected information is the mean of."""
    notes = (_MEANS.get(sample.scheme.name, _BY_HAZARD.format("failure", "hazard")) for sample in samples)
    return [Step("Mean", (), note) for note in dict.fromkeys(notes)]


def samples_in_text(samples: Sequence[SymbolicSample]) -> str:
    """For one line of plain text."""

    def one(sample: SymbolicSample) -> str:
        shape = " by ".join(map(str, (*sample.rows, sample.scheme.size)))
        values = ", ".join(map(str, sample.values))
        return f"{values} ({sample.scheme.name}, size {shape}) from {sample.population.law}"

    return " and ".join(map(one, samples))


def _cdf_names(samples: Sequence[SymbolicSample]) -> list[str]:
    taken = [symbol for sample in samples for symbol in (*sample.domain.symbols, *sample.population.law.symbols)]
    taken += [sp.Symbol(str(function)) for sample in samples for law in sample.laws for function in law.cdfs]
    if len(samples) > 2:
        return [name.name for name in fresh_names("F", len(samples), taken)]
    names = FreshNames(taken)
    return [names.fresh(("F", "G", "H", "K")).name for _ in samples]


def _observed(sample: SymbolicSample) -> Prose:
    """As in "x_1, ..., x_n are a random sample"."""
    *outer, _ = sample.indexes

    def at(place: sp.Expr) -> Prose:
        values = [Datum(x, *outer, place) for x in sample.values]
        return Prose(values[0]) if len(values) == 1 else prose("$(${}$)$", joined(values, prose("$, $")))

    text = prose("{}{}{} be {}", at(sp.S.One), _DOTS, at(sample.scheme.length), sample.scheme.in_words(sample.indexes))
    if not sample.rows:
        return prose("Let {}", text)
    return prose("For each {}{}{}, let {}", compared(outer[0], "=", 1), _DOTS, sample.tests, text)


@dataclass(frozen=True)
class SampleWords:
    """The samples as the model of a document."""

    samples: tuple[SymbolicSample, ...]

    def givens(self) -> Iterator[Step]:
        for sample, cdf in zip(self.samples, _cdf_names(self.samples), strict=True):
            population, law = sample.population, sample.population.law
            subject = "Each value" if population.role == "lifetime" else f"Each {population.role}"
            yield Step("Sample", (), prose("{}.", _observed(sample)))
            if isinstance(law, Law):
                yield law.in_words(subject, cdf, sample.values[0])
            else:
                yield law.in_words(
                    population.role, sp.Integer(len(sample.values)), sorted(sample.domain.symbols, key=str)
                )
        if len(self.samples) > 1:
            yield Step("Independence", (), "The samples are independent.")

    def setting(self) -> ModelSetting:
        return ModelSetting("the samples" if len(self.samples) > 1 else "the sample", tuple(self.givens()))


def _in_letters(factor: LikelihoodFactor, cdf: str, sample: SymbolicSample) -> sp.Expr:
    """As in f(x) or 1 - F(x)."""
    density = sp.Function(cdf[0].lower() + cdf[1:])(*sample.values)
    if factor.density:
        return density
    (x,) = sample.values
    if factor.above:
        return 1 - sp.Function(cdf)(x)
    return sp.Function(cdf)(x - int(sample.laws[0].is_discrete))


def product_step(samples: Sequence[SymbolicSample]) -> Step:
    """The likelihood in the letters of the densities and the cdfs."""
    factors, densities = [], []
    for sample, cdf in zip(samples, _cdf_names(samples), strict=True):
        by_stretch: dict[SampleRange, sp.Expr] = {}
        for factor, count, last, is_single in sample.scheme.terms():
            stretch = SampleRange(sample, last, is_single)
            by_stretch[stretch] = by_stretch.get(stretch, sp.S.One) * _in_letters(factor, cdf, sample) ** count
        factors += [stretch.product(factor) for stretch, factor in by_stretch.items()]
        densities.append(sp.Symbol(cdf[0].lower() + cdf[1:]))
    noun = "densities" if len(samples) > 1 else "density"
    note = prose("With {} for the {}, the likelihood is, up to a constant,", listed(densities), noun)
    return Step("Likelihood", (equation("L", sp.Mul(*factors)),), note)


def posterior_steps(prior: sp.Expr, laws: Mapping[sp.Symbol, NamedLaw], unknowns: Sequence[sp.Symbol]) -> list[Step]:
    """The kernel of the prior, and each named law."""
    density = equation(sp.Function("p")(*unknowns), prior)
    steps = [Step("Prior", (density,), "Up to a constant, the prior density is")]
    for parameter, (family, parameters) in laws.items():
        others = [each for each in unknowns if sp.Tuple(*parameters.values()).has(each)]
        given = prose("Given the data and {}", listed(others)) if others else "Given the data"
        names = {name: sp.Symbol(f"{letter}_{parameter}") for name, letter in zip(parameters, "AB", strict=True)}
        roles = listed(prose("{} {}", _ROLES[name], symbol) for name, symbol in names.items())
        note = prose("{}, {} has the {} law with {}, where", given, parameter, vars(family)["title"], roles)
        steps.append(Step("Conjugacy", tuple(equation(names[name], value) for name, value in parameters.items()), note))
    return steps
