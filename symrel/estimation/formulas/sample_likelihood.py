"""The log-likelihood of samples of any size, and all that follows from it, as Formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, hatted, ordered
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy.measure import size
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError
from symrel.distributions.law import Law
from symrel.estimation.formulas import wording
from symrel.estimation.formulas.delta_method import DeltaMethod
from symrel.estimation.formulas.design import FreshNames
from symrel.estimation.formulas.estimates import estimate_of
from symrel.estimation.formulas.expected import Abbreviated, SampleInformation, require_regular
from symrel.estimation.formulas.posterior import Posterior, as_addends, conditional_law, kernel_of, log_prior_of
from symrel.estimation.formulas.samples import SampleRange, SymbolicSample
from symrel.estimation.formulas.schemes import SymbolicTerm
from symrel.estimation.formulas.split import Addend, SplitSum
from symrel.estimation.formulas.summands import general_case, summand_of
from symrel.formula.formula import Formula
from symrel.models.base import SetupModel
from symrel.models.quantities import argument_in
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source, Step, equation
from symrel.readers.latex.likelihood_shapes import LikelihoodShape

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report
    from symrel.emit.templating import Folder


class SampleLikelihood:
    """The likelihood of samples whose values and sizes are symbols. `likelihood` makes one.

    Its formulas take each sample as an array, and the sizes follow from those.

    Attributes
    ----------
    parameters
        The symbols that are to be estimated, ordered by name.
    domain
        The conditions on the parameters, the sizes and the data.

    Examples
    --------
    >>> import symrel as sr
    >>> L = sr.likelihood(sr.Exponential("a"))
    >>> L.score("a").evaluate({"x": [0.3, 1.2], "a": 2}, digits=3)
    -0.500
    """

    def __init__(
        self,
        model: SetupModel,
        samples: Sequence[SymbolicSample],
        known: Iterable[Key],
        censoring: Law | None,
        exchanges: Sequence[Mapping[sp.Symbol, sp.Symbol]] = (),
    ) -> None:
        self.model, self.samples = model, tuple(samples)
        laws = [sample.population.law for sample in samples]
        self._symbols = SymbolTable(symbol for law in laws for symbol in law.symbols)
        self.parameters = ordered(set(self._symbols.symbols) - set(map(self._parameter, known)))
        self._ordered_symbols = (
            *self.parameters,
            *(each for each in self._symbols.symbols if each not in self.parameters),
        )
        if not self.parameters:
            raise SymrelError(f"{laws[0]} has no unknown parameter, so there is nothing to estimate; give it a symbol.")
        self._censoring, self._exchanges = censoring, exchanges
        self._cdfs = {function: support for law in model.laws for function, support in law.cdfs.items()}
        domains = [
            each for sample in samples for each in (sample.population.domain, general_case(sample), sample.domain)
        ]
        self.domain = Domain.union([*domains, Domain(numerals=model.setup.numerals)])
        self._scores: dict[sp.Symbol, SplitSum] = {}
        self._entries: dict[tuple[bool, sp.Symbol, sp.Symbol], Abbreviated] = {}
        _ = self._log  # a law without a density is refused at once

    def __repr__(self) -> str:
        return f"<likelihood of {wording.samples_in_text(self.samples)}>"

    def _parameter(self, key: Key) -> sp.Symbol:
        parameter = self._symbols.find(key)
        if parameter is None:
            names = ", ".join(map(str, self._symbols.symbols))
            raise SymrelError(f"The likelihood has no parameter {str(key)!r}; it has {names}.")
        return parameter

    def _split(self, sample: SymbolicSample, terms: Sequence[SymbolicTerm]) -> SplitSum:
        parts = []
        for factor, count, last, is_single in terms:
            summand = summand_of(sample, factor, self.domain)
            # A count that is one number for the whole test stands before the sum.
            coefficient, weight = (sp.S.One, count) if count.has(*sample.marks) else (count, sp.S.One)
            parts.append(Addend(SampleRange(sample, last, is_single), coefficient, weight, summand))
        return SplitSum.of(parts, self.domain)

    @cached_property
    def _log(self) -> SplitSum:
        addends: list[Addend] = []
        for sample in self.samples:
            forms = [self._split(sample, sample.scheme.terms())]
            other = sample.scheme.other_terms()
            if other is not None and not sample.laws[0].is_discrete:
                forms.append(self._split(sample, other))
            addends += min(forms, key=lambda form: size(form.expr)).addends
        return SplitSum(tuple(addends), self.domain)

    def _score(self, parameter: sp.Symbol) -> SplitSum:
        if parameter not in self._scores:
            self._scores[parameter] = self._log.diff(parameter)
        return self._scores[parameter]

    def _source(
        self, expr: sp.Expr, name: str, what: str, steps: Iterable[Step], domain: Domain | None = None
    ) -> Source:
        """`what` is as in "the score of a"."""
        line = f"{what[0].upper()}{what[1:]}, for {wording.samples_in_text(self.samples)}"
        about = Description(line, what, wording.SampleWords(self.samples))
        about.exchanges = self._exchanges
        source = Expression(expr, domain or self.domain, name, about, steps)
        source.cdfs = self._cdfs
        return source

    def _derived(self, source: Source, *by: sp.Symbol, is_mean: bool = False, is_negated: bool = False) -> Formula:
        """The source is that derivative of the log-likelihood, so a claim may have that for its left side."""
        source.left_side = LikelihoodShape(by=tuple(each.name for each in by), is_mean=is_mean, is_negated=is_negated)
        source.unknowns = self.parameters
        return Formula(source)

    def log(self) -> Formula:
        """The log-likelihood, without the scheme's counting constant.

        Returns
        -------
        Formula
            A claim about it may differ by any term that is free of the parameters.

        Examples
        --------
        >>> import symrel as sr
        >>> print(sr.likelihood(sr.Exponential("a")).log().latex())
        n \\ln a - a \\sum_{i=1}^{n} x_i
        """
        source = self._source(self._log.expr, "ell", "the log-likelihood", [wording.product_step(self.samples)])
        source.is_up_to = "term"
        return self._derived(source)

    def kernel(self) -> Formula:
        """The likelihood itself, up to a factor that is free of the parameters.

        Returns
        -------
        Formula
            A claim about it may differ by any such factor that is positive.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Exponential("a")).kernel().subs(x=[1, 3]).expr
        a**2*exp(-4*a)
        """
        steps = [wording.product_step(self.samples)]
        source = self._source(self.posterior(1).source.expr, "L", "the likelihood, up to a constant,", steps)
        source.is_up_to, source.unknowns = "factor", self.parameters
        source.left_side = LikelihoodShape("L")
        return Formula(source)

    @property
    def _log_step(self) -> Step:
        return Step("Log-likelihood", (equation("ell", self._log.expr),), "The log-likelihood is")

    def score(self, a: Key) -> Formula:
        """The derivative of the log-likelihood by a parameter.

        Parameters
        ----------
        a
            The parameter, or its name.

        Returns
        -------
        Formula

        Examples
        --------
        >>> import symrel as sr
        >>> print(sr.likelihood(sr.Exponential("a")).score("a").latex())
        \\frac{n}{a} - \\sum_{i=1}^{n} x_i
        """
        parameter = self._parameter(a)
        steps = [self._log_step, Step("Derivative", (), prose("Differentiate it by {}, term by term.", parameter))]
        what = prose("the score of {}", parameter)
        return self._derived(self._source(self._score(parameter).expr, f"U_{parameter}", what, steps), parameter)

    @cached_property
    def _informations(self) -> list[SampleInformation]:
        names = FreshNames(self._mean_domain.symbols)
        return [SampleInformation(sample, self._mean_domain, names, self._censoring) for sample in self.samples]

    def _entry(self, a: sp.Symbol, b: sp.Symbol, expected: bool) -> Abbreviated:
        first, second = sorted([a, b], key=self._ordered_symbols.index)
        key = expected, first, second
        if key in self._entries:
            return self._entries[key]
        if expected:
            exprs, shorts, steps = zip(*(each.entry(first, second) for each in self._informations), strict=True)
            self._entries[key] = Abbreviated(sp.Add(*exprs), sp.Add(*shorts), sum(steps, ()))
        else:
            expr = (-self._score(first).diff(second)).expr
            self._entries[key] = Abbreviated(expr, expr)
        return self._entries[key]

    @property
    def _mean_domain(self) -> Domain:
        if self._censoring is None:
            return self.domain
        return self.domain | self._censoring.domain

    def information(self, a: Key, b: Key | None = None, expected: bool = False) -> Formula:
        """An entry of the information matrix: minus a second derivative of the log-likelihood, or the mean of that.

        Parameters
        ----------
        a, b
            The two parameters. By default b is a.
        expected
            Whether it is Fisher's expected information, which is free of the observed values, or the observed one.

        Returns
        -------
        Formula
            An expected information whose mean is not closed holds an integral.

        Raises
        ------
        SymrelError
            For the expected information of a parameter that sets an end of the support, or of the scheme "censored"
            without `censored_at`.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Poisson("a")).information("a", "a", expected=True).expr
        n/a
        """
        pair = self._parameter(a), self._parameter(a if b is None else b)
        entry = self._entry(*pair, bool(expected))
        name = wording.entry_name(pair, self._ordered_symbols, expected)
        if not expected:
            note = prose("Differentiate it by {} and by {}, and change the sign.", *pair)
            steps = [self._log_step, Step("Derivatives", (), note)]
            what = prose("the observed information of {} and {}", *pair)
            return self._derived(self._source(entry.expr, name, what, steps), *pair, is_negated=True)
        steps = [self._log_step, *wording.mean_steps(self.samples), *entry.steps]
        if entry.steps:
            steps.append(Step("In short", (equation(name, entry.short),), "So"))
        what = prose("the expected information of {} and {}", *pair)
        source = self._source(entry.expr, name, what, steps, self._mean_domain)
        return self._derived(source, *pair, is_mean=True, is_negated=True)

    def hessian(self, a: Key, b: Key | None = None, expected: bool = False) -> Formula:
        """A second derivative of the log-likelihood, or the mean of that. It is minus the information.

        Parameters
        ----------
        a, b, expected
            As in `information`.

        Returns
        -------
        Formula

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Exponential("a")).hessian("a").expr
        -n/a**2
        """
        pair = self._parameter(a), self._parameter(a if b is None else b)
        information = self.information(*pair, expected).source
        what = prose("the second derivative of the log-likelihood by {} and {}", *pair)
        if expected:
            what = prose("the mean of {}", what)
        name = "H" + information.name[1:]
        source = self._source(-information.expr, name, what, [self._log_step], information.domain)
        return self._derived(source, *pair, is_mean=bool(expected))

    def mle(self, a: Key) -> Formula:
        """The maximum likelihood estimate of one parameter, given the others.

        Parameters
        ----------
        a
            The parameter, or its name.

        Returns
        -------
        Formula
            A closed form; the least or the greatest value, if the parameter sets an end of the support; or else a
            `Root` of the likelihood equation. Where that has several roots, its value is one of the local maxima.

        Examples
        --------
        >>> import symrel as sr
        >>> print(sr.likelihood(sr.Exponential("a")).mle("a").latex())
        \\frac{n}{\\sum_{i=1}^{n} x_i}
        """
        return Formula(self._estimate(self._parameter(a)))

    def _estimate(self, parameter: sp.Symbol) -> Source:
        score = self._score(parameter)
        estimate = estimate_of(self._log, score, parameter, self.samples)
        slope = sp.Derivative(sp.Symbol("ell"), parameter, evaluate=False)
        if estimate.is_at_boundary:
            note = "That keeps one sign, so the likelihood is greatest where the support meets the sample."
        elif isinstance(estimate.expr, Root):
            note = "The estimate is where that falls through 0."
        else:
            note = prose("Set that to 0, and solve for {}.", parameter)
        steps = [
            self._log_step,
            Step("Score", (equation(slope, score.expr),), "Its derivative is"),
            Step("Boundary" if estimate.is_at_boundary else "Root", (), note),
        ]
        domain = self.domain.without([parameter]) | Domain(estimate.conditions)
        what = prose("the maximum likelihood estimate of {}", parameter)
        source = self._source(estimate.expr, hatted(parameter).name, what, steps, domain)
        source.unknowns, source.estimates = ordered(set(self.parameters) - {parameter}), self._estimate
        return source

    def _quantity(self, quantity: str, argument: Scalar | None) -> Formula:
        record = self.model.quantity(quantity)
        has_argument = argument is not None or argument_in(quantity)
        if not has_argument and record.argument is not None and record.argument.name in ("t", "x"):
            argument = FreshNames(self.domain.symbols).fresh(("t", "t_0"))
        target = self.model.formula(quantity, argument)
        if clashes := set(target.symbols) & {column.symbol for column in self.domain.columns}:
            raise SymrelError(f"{clashes.pop()} names a sample, and the argument too; give one of them another name.")
        return target

    def derivative(self, a: Key, quantity: str = "reliability", argument: Scalar | None = None) -> Formula:
        """The derivative of the model's reliability by a parameter, as the delta method needs it.

        Parameters
        ----------
        a
            The parameter, or its name.
        quantity, argument
            Another quantity of the model, as in its `formula`. The reliability of a life is at the time t.

        Returns
        -------
        Formula

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Lifetime(sr.series([1]), sr.Exponential("a"))).derivative("a").expr
        -t*exp(-a*t)
        """
        return self._quantity(quantity, argument).diff(self._parameter(a))

    def delta_variance(
        self, quantity: str = "reliability", argument: Scalar | None = None, expected: bool = True
    ) -> Formula:
        """The variance, in large samples, of the maximum likelihood estimate of the model's reliability.

        Parameters
        ----------
        quantity, argument
            Another quantity of the model, as in its `formula`. The reliability of a life is at the time t.
        expected
            Whether it rests on the expected information, or on the observed one.

        Returns
        -------
        Formula
            The gradient of the quantity, twice, against the inverse of the information.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Exponential("a")).delta_variance("mttf").expr
        1/(a**2*n)
        """
        target = self._quantity(quantity, argument)

        def entry(a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
            expr = self._entry(a, b, expected).expr
            for sample in self.samples if expr != 0 or a == b else ():
                require_regular(sample, a)
                require_regular(sample, b)
            return expr

        method = DeltaMethod.of(target, self.parameters, entry, expected)
        domain = (self._mean_domain if expected else self.domain) | target.domain
        what = prose("the variance in large samples of the estimate of {}", target.source.symbol)
        source = self._source(method.variance(domain), "V", what, method.steps(), domain)
        estimated = target.source.expr if target.source.expr in self.parameters else target.source.name
        source.left_side, source.unknowns = LikelihoodShape("V", str(estimated)), self.parameters
        return Formula(source)

    def posterior(self, prior: object) -> Posterior:
        """The posterior density of the parameters, up to its constant.

        Parameters
        ----------
        prior
            For each parameter a law, whose own parameters may be symbols, or its density up to a constant, such as
            1/a. These are independent. One expression in all the parameters is their joint prior, and 1 a flat one.

        Returns
        -------
        Posterior
            A Formula, whose `laws` and `conditionals` are named laws where the prior is conjugate. A claim about it
            may differ by a positive factor that is free of the parameters.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.likelihood(sr.Exponential("a")).posterior({"a": "1/a"}).subs(x=[1, 3]).expr
        a*exp(-4*a)
        """
        log_prior = as_addends(log_prior_of(prior, self.parameters, self.domain), self.samples[0], self.domain)
        logarithm = SplitSum((*self._log.addends, *log_prior.addends), log_prior.domain)
        laws = {each: law for each in self.parameters if (law := conditional_law(logarithm, each))}
        steps = [self._log_step, *wording.posterior_steps(kernel_of(log_prior, self.parameters), laws, self.parameters)]
        what = "the posterior density up to its constant"
        source = self._source(kernel_of(logarithm, self.parameters), "P", what, steps, logarithm.domain)
        source.is_up_to, source.unknowns = "factor", self.parameters
        source.left_side = LikelihoodShape("P")
        return Posterior(source, laws)

    def write(self, report: Report, prior: object = None) -> None:
        """Add the text of `document` to a report, under its last heading.

        Parameters
        ----------
        report
            The report.
        prior
            As in `posterior`. Without it the text has no posterior.

        Examples
        --------
        >>> import symrel as sr
        >>> report = sr.Report("A paper")
        >>> sr.likelihood(sr.Exponential("a")).write(report)
        >>> "log-likelihood" in report.markdown()
        True
        """
        from symrel.estimation.formulas.section import EstimationSection

        EstimationSection(self, report).write(prior)

    def document(
        self,
        prior: object = None,
        title: str = "Estimation",
        author: str = "",
        format: str = "latex",
        fragment: bool = False,
        templates: Folder = None,
    ) -> Any:
        """The estimation section of a paper: the likelihood, its equations, the information and the delta method.

        Parameters
        ----------
        prior
            As in `posterior`. Without it the section has no posterior.
        title, author, format, fragment, templates
            As in `Formula.document`.

        Returns
        -------
        str or bytes
            The text of the document, or the bytes of a PDF, which needs pdflatex.

        Examples
        --------
        >>> import symrel as sr
        >>> "likelihood equation" in sr.likelihood(sr.Exponential("a")).document(format="markdown")
        True
        """
        from symrel.emit.documents.report import Report

        report = Report(title, author)
        report.section("Maximum likelihood estimation")
        self.write(report, prior)
        return report.rendered(format, fragment, templates)
