"""The Bayes estimator as a formula in sums over the samples."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from symrel.algebra.domain import Domain, nonnegative, positive
from symrel.algebra.names import hatted, labels_of, ordered
from symrel.algebra.points import simple_points
from symrel.algebra.prose import listed, prose
from symrel.algebra.special_functions import readable
from symrel.algebra.subscripts import Subscripted
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.distributions.laws.gamma import Gamma
from symrel.estimation.bayes.conjugate import Conjugate, GammaKernel, as_gamma
from symrel.estimation.bayes.loss_formula import FiniteMean, LossEstimator
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.bayes.predictive import predictive_formula
from symrel.estimation.bayes.priors import Priors
from symrel.estimation.designs import COMPLETE, Design, sums_note
from symrel.estimation.hazards import unknown_hazard
from symrel.estimation.methods import Estimators
from symrel.estimation.target import Target
from symrel.program.instructions import POINT, at_point
from symrel.program.sources.expression import Expression, Rewritten
from symrel.program.sources.source import Source, Step, equation

_CONJUGATE = prose(
    "In each parameter the likelihood is a power times an exponential. So a gamma prior gives a gamma posterior, with "
    "the shape {} and the rate {}:",
    *sp.symbols("alpha beta"),
)
_PREDICTIVE = "The posterior mean is the same quantity for new units, whose laws are averaged over the posterior."


def bayes_estimator(
    estimators: Estimators, designs: Sequence[Design], known: Collection[sp.Symbol], priors: Priors, loss: Loss | None
) -> Expression:
    """With no loss it is the posterior mean, which is the Bayes estimator under squared error."""
    target, setup = estimators.target, estimators.setup
    unknowns = [symbol for symbol in setup.symbols if symbol not in known]
    posteriors, definitions = _posteriors(estimators, designs, known, dict(zip(unknowns, priors, strict=True)))
    labels = labels_of(unknowns)
    short = {sp.Symbol(f"{letter}_{s}"): sp.Symbol(f"{letter}_{labels[s]}") for letter in "ST" for s in unknowns}
    sums_domain = Domain(
        replace(nonnegative(definition.lhs, "a sum over a sample"), printed_as=(definition.lhs, short[definition.lhs]))
        for definition in definitions
    )
    censored = [design for design in designs if design.scheme.name in ("censored", "type II")]
    domain = Domain.union([sums_domain, target.argument_domain, *(prior.domain for prior in priors)])
    domain |= Domain.union(design.domain(least=0) for design in censored)

    # The steps call each posterior's shape alpha and its rate beta.
    taken = sp.Tuple(
        *(design.size for design in designs), *setup.symbols, target.argument or 0, loss.constant if loss else 0
    ).free_symbols
    taken = taken.union(*(prior.symbols for prior in priors))
    if any(symbol.name.startswith(("alpha", "beta")) for symbol in taken):
        labels = {symbol: symbol.name for symbol in unknowns}
    named, values = {}, {}
    for symbol, label in labels.items():
        alpha, beta = sp.Symbol(f"alpha_{label}"), sp.Symbol(f"beta_{label}")
        named[symbol] = GammaKernel(alpha, beta)
        values[alpha], values[beta] = posteriors[symbol]
    needed = [*values, *(definition.lhs for definition in definitions)]
    if clashes := set(map(str, needed)) & set(map(str, taken)):
        raise SymrelError(f"The estimator needs the name {min(clashes)} for the posterior; give that symbol another.")
    counts = [definition for design in censored for definition in design.definitions()]
    steps = [
        Step("Sums", (*counts, *definitions), sums_note(setup, designs, "let")),
        Step("Posterior", tuple(equation(*pair) for pair in values.items()), _CONJUGATE),
    ]

    if loss is not None:
        if loss.constant.free_symbols & {*setup.symbols}:
            raise SymrelError(f"The constant of {loss} has a symbol of the model; give it another name.")
        general = LossEstimator(target, named, loss)
        finite = FiniteMean(target, loss, tuple(posteriors.items())).checked()
        if not loss.is_bounded_for(target):
            domain |= Domain(probes=[finite])
        steps.append(_loss_step(general, loss, target))
        expr, where_finite = _without_cases(general.expr.xreplace(values))
        source = _with_values(general, expr, values, steps, domain | where_finite)
        if general.expr.has(sp.Integral):  # tidying would multiply out the shapes and rates in its integrand
            source.shown = source.given
        return source

    # Under a stress, whole shapes would be written out as very long sums. A mean life needs them, to be finite.
    mean = None
    if plain := _without_known(target, known):
        mean = predictive_formula(plain, named if setup.stress else posteriors)
    if mean is None:
        steps.append(Step("Posterior mean", (), "The estimator is the mean of the quantity under these laws."))
        of_known = setup.domain.without(unknowns)
        return Expression(_averaged(target.formula().expr, posteriors), domain | of_known, "", "", steps)
    steps += [Step("Predictive laws", (), _PREDICTIVE), *mean.steps[:-1]]
    if not setup.stress:
        values = {}
    return _with_values(mean.source, mean.expr.xreplace(values), values, steps, domain)


def _without_cases(expr: sp.Expr) -> tuple[sp.Expr, Domain]:
    """Where each mean has one case, that it is finite, the inequalities of those go to the domain."""
    cases = expr.atoms(sp.Piecewise)
    relations = [relation for each in cases for relation in sp.And.make_args(each.args[0].cond)]
    has_others = any(value is not sp.nan for each in cases for value, _ in each.args[1:])
    if has_others or not all(isinstance(each, sp.Lt | sp.Gt) for each in relations):
        return expr, Domain()
    gaps = sorted({relation.gts - relation.lts for relation in relations}, key=sp.default_sort_key)
    domain = Domain(positive(gap, "the margin that keeps the posterior mean from being infinite") for gap in gaps)
    return expr.replace(sp.Piecewise, lambda first, *_: first.expr), domain


def _with_values(
    general: Source, expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], steps: Sequence[Step], domain: Domain
) -> Rewritten:
    """The estimator with each posterior's own shape and rate in place of their names. `expr` has them already."""
    source = Rewritten(general.subs(values) if values else general, expr, steps)
    source.domain |= domain
    source.symbols = ordered({*source.symbols, *domain.symbols})
    return source


def _loss_step(general: LossEstimator, loss: Loss, target: Target) -> Step:
    quantity = target.symbol
    rule = equation(hatted(quantity), loss.inverse(sp.Function("E")(loss.function(quantity))))
    note = prose("Under the {}, the estimator follows from one posterior mean, where that is finite.", loss.words)
    if not general.rates:
        return Step("Loss", (rule,), note)
    *others, last = general.rates
    ratios = [equation(symbol / last, general.rates[symbol] / general.rates[last]) for symbol in others]
    laws = [prose("{} has the shapes {} and {}", each, *law.parameters.values()) for each, law in general.laws.items()]
    words = "{} Only the ratios of the rates matter. They are functions of independent beta variables, where {}."
    return Step("Loss", (rule, *ratios), prose(words, note, listed(laws)))


def _posteriors(
    estimators: Estimators, designs: Sequence[Design], known: Collection[sp.Symbol], priors: Mapping[sp.Symbol, Law]
) -> tuple[dict[sp.Symbol, GammaKernel], list[sp.Eq]]:
    """The shape and the rate of each posterior, and the definitions of the sums in them.

    What the samples add to a shape is named S, and to a rate T, unless it depends on their sizes alone.
    """
    if not known and all(design.is_plain for design in designs):
        kernels = _kernels_of_samples(estimators, designs, priors)
    else:
        kernels = _kernels_of_hazards(designs, known)
    posteriors, definitions = {}, list[sp.Eq]()

    def named(name: str, value: sp.Expr) -> sp.Expr:
        if not value.has(sp.Sum, Subscripted) and value.free_symbols <= counts:
            return value
        definitions.append(equation(sp.Symbol(name), value))
        return sp.Symbol(name)

    counts = sp.Tuple(*(design.failures for design in designs)).free_symbols
    for symbol, law in priors.items():
        prior, added = as_gamma(law), kernels.get(symbol)
        if prior is None or added is None:
            raise SymrelError(
                f"The posterior of {symbol} is not conjugate, so the estimator is no formula; use estimate. It is "
                "conjugate for gamma priors on the rates of proportional hazards."
            )
        shape, rate = named(f"S_{symbol}", added.shape), named(f"T_{symbol}", added.rate)
        posteriors[symbol] = GammaKernel(prior.shape + shape, prior.rate + rate)
    return posteriors, definitions


def _kernels_of_samples(
    estimators: Estimators, designs: Sequence[Design], priors: Mapping[sp.Symbol, Law]
) -> dict[sp.Symbol, GammaKernel]:
    """The likelihood of complete samples, in each symbol that is conjugate."""
    by_symbol = {}
    for group in estimators.groups((COMPLETE,) * len(designs)):
        conjugate = Conjugate.of(group, [priors[symbol] for symbol in group.symbols])
        if conjugate is None:
            continue
        for symbol, kernels in zip(group.symbols, conjugate.terms, strict=True):
            shape = rate = sp.S.Zero
            for kernel, likelihood, member in zip(kernels, group.likelihoods, group.members, strict=True):
                placed = dict.fromkeys(likelihood.variables, POINT)
                shape += designs[member].total(kernel.shape.xreplace(placed))
                rate += designs[member].total(kernel.rate.xreplace(placed))
            by_symbol[symbol] = GammaKernel(shape, rate)
    return by_symbol


def _kernels_of_hazards(designs: Sequence[Design], known: Collection[sp.Symbol]) -> dict[sp.Symbol, GammaKernel]:
    """The likelihood under any scheme. It is empty unless every unknown is the factor of a hazard."""
    by_symbol: dict[sp.Symbol, GammaKernel] = {}
    for design in designs:
        law = design.population.law
        if law.symbols <= set(known):
            continue
        hazard = unknown_hazard(law, known)
        if hazard is None or hazard.rate != hazard.symbol:
            return {}
        bounds = law.domain.bounds(hazard.symbol)
        if (bounds.low, bounds.high) != (0, sp.oo):
            return {}
        shape, rate = by_symbol.get(hazard.symbol, (sp.S.Zero, sp.S.Zero))
        by_symbol[hazard.symbol] = GammaKernel(shape + design.failures, rate + design.time_on_test(hazard))
    return by_symbol


def _without_known(target: Target, known: Collection[sp.Symbol]) -> Target | None:
    """The same quantity of a model with numbers for the known symbols, or None if it depends on them."""
    if not known:
        return target
    if target.formula().expr.has(*known):
        return None
    point = next(simple_points(target.setup.domain, target.setup.symbols))
    return replace(target, setup=target.setup.subs({symbol: point[symbol] for symbol in known}))


def _averaged(expr: sp.Expr, posteriors: Mapping[sp.Symbol, GammaKernel]) -> sp.Expr:
    """The integral of the expression against the density of each posterior. For a polynomial it is in moments."""
    for symbol, (shape, rate) in posteriors.items():
        if expr.is_polynomial(symbol):
            expr = sp.Add(*(c * sp.rf(shape, k) / rate**k for (k,), c in sp.Poly(expr, symbol).terms()))
            continue
        density = at_point(readable(Gamma(shape=shape, rate=rate).measure.pdf), symbol)
        expr = sp.Integral(expr * density, (symbol, 0, sp.oo))
    return expr
