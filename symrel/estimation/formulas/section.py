"""The estimation section of a paper, from the formulas of a likelihood."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import hatted
from symrel.algebra.prose import Part, Prose, capitalised, joined, listed, parts_of, prose
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy.decimals import with_callers_numbers
from symrel.core.errors import SymrelError
from symrel.emit.documents.blocks import Display, Paragraph
from symrel.emit.documents.derivation import domain_in_words, write_steps
from symrel.emit.documents.report import Report
from symrel.estimation.formulas.wording import SampleWords
from symrel.formula.formula import Formula
from symrel.models.quantity import Aspect
from symrel.program.sources.description import Description
from symrel.program.sources.shown_steps import written_steps
from symrel.program.sources.source import Source, Step, equation

if TYPE_CHECKING:
    from symrel.estimation.formulas.sample_likelihood import SampleLikelihood

_LOG = sp.Symbol("ell")


def _reason(error: SymrelError) -> str:
    """Its first sentence. The rest is advice on symrel's input."""
    parts: list[Part] = []
    for part in parts_of(error.args[0]):
        if isinstance(part, str) and (end := re.search(r"[.;]( |$)", part)):
            return Prose(*parts, part[: end.start()], ".")
        parts.append(part)
    return Prose(*parts)


class EstimationSection:
    """Writes the section into a report."""

    def __init__(self, likelihood: SampleLikelihood, report: Report) -> None:
        self._likelihood, self._report = likelihood, report
        self._parameters = likelihood.parameters

    def _say(self, text: str, lead: str = "") -> None:
        self._report.add(Paragraph(text, lead))

    def _show(self, sides: Mapping[sp.Basic, sp.Expr], ending: str = ".") -> None:
        for number, (left, right) in enumerate(sides.items(), 1):
            self._report.add(Display(left, right, True, ending if number == len(sides) else ","))

    def _steps(self, steps: list[Step], source: Source, lead: str = "") -> None:
        write_steps(self._report, written_steps(steps, source.domain_of_steps), lead)

    def write(self, prior: object) -> None:
        self._log_likelihood()
        self._estimates()
        self._observed_information()
        is_expected = self._expected_information()
        if {Aspect.STATE, Aspect.LIFE} & set(self._likelihood.model.aspects):
            self._delta_method(is_expected)
        if prior is not None:
            self._posterior(prior)

    def _log_likelihood(self) -> None:
        likelihood, log = self._likelihood, self._likelihood.log()
        laws = [sample.population for sample in likelihood.samples]
        symbols = sorted({symbol for population in laws for symbol in population.law.symbols}, key=str)
        remarks = [domain_in_words(Domain.union(population.domain for population in laws), symbols)]
        if known := [symbol for symbol in symbols if symbol not in self._parameters]:
            remarks.append(prose("We take {} as known.", listed(known)))
        conditions = Step("Parameters", (), joined(filter(None, remarks), " "))
        self._steps([*SampleWords(likelihood.samples).givens(), conditions, *log.source.steps[:-1]], log.source)
        self._say("The log-likelihood is")
        self._show({_LOG: log.source.written_expr})

    def _estimates(self) -> None:
        scores = {each: self._likelihood.score(each) for each in self._parameters}
        self._say("The scores are" if len(scores) > 1 else "The score is", "Estimates.")
        self._show({sp.Derivative(_LOG, each): score.source.written_expr for each, score in scores.items()})
        numerical, closed = [], {}
        for parameter in self._parameters:
            try:
                estimate = self._likelihood.mle(parameter)
            except SymrelError as error:
                self._say(_reason(error))
                continue
            if isinstance(estimate.source.expr, Root):
                numerical.append(parameter)
            else:
                closed[parameter] = estimate
                self._estimate(parameter, estimate)
        is_profile = len(numerical) == 1 and not any(each.source.expr.has(*closed) for each in closed.values())
        if is_profile and closed and scores[numerical[0]].source.expr.has(*closed):
            self._say(prose("That leaves one equation, which is solved numerically for {}:", *numerical))
            self._show({sp.S.Zero: scores[numerical[0]].subs(closed).source.written_expr})
        elif numerical:
            equations = "likelihood equations are" if len(numerical) > 1 else "likelihood equation is"
            self._say(
                prose("For {} no closed solution is found, so the {} solved numerically.", listed(numerical), equations)
            )

    def _estimate(self, parameter: sp.Symbol, estimate: Formula) -> None:
        others = [each for each in self._parameters if estimate.source.expr.has(each)]
        opening = prose("Given {}, the", listed(others)) if others else "The"
        if any(step.title == "Boundary" for step in estimate.source.steps):
            reason = prose(
                "The score of {} keeps its sign, so the estimate is where the support meets the sample:", parameter
            )
            self._say(reason)
        else:
            self._say(prose("{} likelihood equation of {} has the solution", opening, parameter))
        self._show({hatted(parameter): estimate.source.written_expr})

    def _matrix(self, expected: bool) -> list[Source]:
        pairs = itertools.combinations_with_replacement(self._parameters, 2)
        return [self._likelihood.information(*pair, expected=expected).source for pair in pairs]

    def _show_entries(self, entries: Mapping[sp.Basic, sp.Expr]) -> None:
        self._show({name: value for name, value in entries.items() if value != 0})
        if zeros := [name for name, value in entries.items() if value == 0]:
            self._say(prose("Also {}$ = 0$.", joined(zeros, prose("$ = $"))))

    def _observed_information(self) -> None:
        if len(self._parameters) > 1:
            text = prose(
                r"With the parameters in the order {}, the observed information, which is the matrix of the second "
                r"derivatives of $-\ell$, has the entries",
                listed(self._parameters),
            )
        else:
            text = prose(r"The observed information, the second derivative of $-\ell$, is")
        self._say(text, "Information.")
        self._show_entries({sp.Symbol(entry.name): entry.written_expr for entry in self._matrix(expected=False)})

    def _expected_information(self) -> bool:
        """Whether there is one."""
        try:
            matrix = self._matrix(expected=True)
        except SymrelError as error:
            self._say(_reason(error))
            return False
        definitions, entries = [], {}
        for entry in matrix:
            _, *steps, _ = entry.steps
            if steps[-1].equations:  # it has a short form, in names that the other steps define
                (short,) = steps.pop().equations
                entries[short.lhs] = with_callers_numbers(short.rhs, entry.domain)
            else:
                entries[sp.Symbol(entry.name)] = entry.written_expr
            definitions += steps
        sides = (each.rhs for step in definitions for each in step.equations)
        known = {side: with_callers_numbers(side, matrix[0].domain) for side in sides if not side.has(sp.erfc)}
        notes = [step.note for step in definitions]
        in_order = sorted(dict.fromkeys(definitions), key=lambda step: notes.index(step.note))
        verb = "has the entries" if len(entries) > 1 else "is"
        opening = Step("Expected", (), "The expected information is its mean.")
        steps = [opening, *in_order, Step("Entries", (), f"So it {verb}")]
        write_steps(self._report, written_steps(steps, matrix[0].domain, known))
        self._show_entries(entries)
        return True

    def _delta_method(self, is_expected: bool) -> None:
        try:
            variance = self._likelihood.delta_variance(expected=is_expected)
        except SymrelError as error:
            self._say(_reason(error), "The reliability.")
            return
        reliability = self._likelihood.model.formula("reliability").source
        estimate = hatted(reliability.symbol)
        self._say(capitalised(prose("{} is", Description.of(reliability.description).in_words())), "The reliability.")
        self._show({reliability.symbol: reliability.writable().written_expr})
        opening = Step(
            "Invariance", (), prose("Its estimate {} has the estimates in place of the parameters.", estimate)
        )
        slopes, _, in_names, _ = variance.source.steps
        note = prose("By the delta method, {} is normal in large samples, with the variance", estimate)
        self._steps([opening, slopes, Step(in_names.title, in_names.equations, note)], variance.source)
        interval = Prose(estimate, prose(r"$ \pm 1.96 \sqrt{\hat{V}}$"))
        self._say(
            prose(r"So {} is a 95% interval in large samples, where $\hat{V}$ is $V$ at the estimates.", interval)
        )

    def _posterior(self, prior: object) -> None:
        posterior = self._likelihood.posterior(prior)
        _, density, *laws, _ = posterior.source.steps
        kernel = equation(sp.Function("P")(*self._parameters), posterior.source.expr)
        result = Step("Posterior", (kernel,), "So the posterior density is proportional to")
        self._steps([density, result, *laws], posterior.source, "Posterior.")
