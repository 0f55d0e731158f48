"""The Bayes estimator as a formula in sums over the samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative
from symrel.algebra.names import labels_of
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import readable
from symrel.core.errors import SymrelError
from symrel.distributions.laws.gamma import Gamma
from symrel.estimation.bayes.conjugate import Conjugate, GammaKernel
from symrel.estimation.bayes.predictive import predictive_formula
from symrel.estimation.bayes.priors import Priors
from symrel.estimation.likelihood.group import Forms
from symrel.estimation.methods import Estimators
from symrel.estimation.sample_roles import populations_of, summed
from symrel.program.instructions import at_point
from symrel.program.sources.expression import Expression, Rewritten
from symrel.program.sources.source import Source, Step, equation

_CONJUGATE = prose(
    "In each parameter the likelihood is a power times an exponential. So a gamma prior gives a gamma posterior, with "
    "the shape {} and the rate {}:",
    *sp.symbols("alpha beta"),
)
_PREDICTIVE = "The posterior mean is the same quantity for new units, whose laws are averaged over the posterior."


def bayes_estimator(estimators: Estimators, forms: Forms, sizes: Sequence[sp.Expr], priors: Priors) -> Source:
    """The posterior mean, which is the Bayes estimator under squared loss."""
    target, setup = estimators.target, estimators.setup
    posteriors, definitions = _posteriors(estimators, forms, sizes, priors)
    labels = labels_of(setup.symbols)
    short = {sp.Symbol(f"{letter}_{s}"): sp.Symbol(f"{letter}_{labels[s]}") for letter in "ST" for s in setup.symbols}
    sums_domain = Domain(
        replace(nonnegative(definition.lhs, "a sum over a sample"), printed_as=(definition.lhs, short[definition.lhs]))
        for definition in definitions
    )
    domain = Domain.union([sums_domain, target.argument_domain, *(prior.domain for prior in priors)])

    # The steps call each posterior's shape alpha and its rate beta.
    taken = sp.Tuple(*sizes, *setup.symbols, target.argument or 0).free_symbols
    taken = taken.union(*(prior.symbols for prior in priors))
    if any(symbol.name.startswith(("alpha", "beta")) for symbol in taken):
        labels = {symbol: symbol.name for symbol in setup.symbols}
    named, values = {}, {}
    for symbol, label in labels.items():
        alpha, beta = sp.Symbol(f"alpha_{label}"), sp.Symbol(f"beta_{label}")
        named[symbol] = GammaKernel(alpha, beta)
        values[alpha], values[beta] = posteriors[symbol]
    needed = [*values, *(definition.lhs for definition in definitions)]
    if clashes := set(map(str, needed)) & set(map(str, taken)):
        raise SymrelError(f"The estimator needs the name {min(clashes)} for the posterior; give that symbol another.")
    steps = [
        Step("Sums", tuple(definitions), prose("With $X$ for the observed stresses and $Y$ for the other values, let")),
        Step("Posterior", tuple(equation(*pair) for pair in values.items()), _CONJUGATE),
    ]

    # Under a stress, whole shapes would be written out as very long sums. A mean life needs them, to be finite.
    mean = predictive_formula(target, named if setup.stress else posteriors)
    if mean is None:
        steps.append(Step("Posterior mean", (), "The estimator is the mean of the quantity under these laws."))
        return Expression(_averaged(target.formula().expr, posteriors), domain, "", "", steps)
    steps += [Step("Predictive laws", (), _PREDICTIVE), *mean.steps[:-1]]
    mean_source = mean.source
    if setup.stress:
        mean_source = mean_source.subs(values)
    source = Rewritten(mean_source, mean.expr.xreplace(values), steps)
    source.domain |= domain
    return source


def _posteriors(
    estimators: Estimators, forms: Forms, sizes: Sequence[sp.Expr], priors: Priors
) -> tuple[dict[sp.Symbol, GammaKernel], list[sp.Eq]]:
    """The shape and the rate of each posterior, and the definitions of the sums in them.

    What the samples add to a shape is named S, and to a rate T, unless it depends on their sizes alone.
    """
    populations = populations_of(estimators.setup)
    posteriors, definitions = {}, []

    def total(name: str, summands: Sequence[sp.Expr], members: Sequence[int]) -> sp.Expr:
        pairs = zip(summands, members, strict=True)
        value = sp.Add(*(summed(summand, populations[i], populations, sizes[i]) for summand, i in pairs))
        if not value.has(sp.Sum):
            return value
        definitions.append(equation(sp.Symbol(name), value))
        return sp.Symbol(name)

    for group in estimators.groups(forms):
        if not group.symbols:
            continue
        conjugate = Conjugate.of(group, [priors[place] for place in group.places])
        if conjugate is None:
            raise SymrelError(
                f"The posterior of {', '.join(map(str, group.symbols))} is not conjugate, so the estimator is no "
                "formula; use estimate. It is conjugate for gamma priors on the rates of proportional hazards."
            )
        for symbol, prior, kernels in zip(group.symbols, conjugate.priors, conjugate.terms, strict=True):
            shape = prior.shape + total(f"S_{symbol}", [kernel.shape for kernel in kernels], group.members)
            rate = prior.rate + total(f"T_{symbol}", [kernel.rate for kernel in kernels], group.members)
            posteriors[symbol] = GammaKernel(shape, rate)
    return posteriors, definitions


def _averaged(expr: sp.Expr, posteriors: Mapping[sp.Symbol, GammaKernel]) -> sp.Expr:
    """The integral of the expression against the density of each posterior."""
    for symbol, (shape, rate) in posteriors.items():
        density = at_point(readable(Gamma(shape=shape, rate=rate).measure.pdf), symbol)
        expr = sp.Integral(expr * density, (symbol, 0, sp.oo))
    return expr
