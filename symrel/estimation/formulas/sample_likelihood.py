"""`likelihood`: the log-likelihood of samples of any size, and all that follows from it, as Formulas."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, hatted, ordered
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import Root
from symrel.algebra.tidy.measure import size
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.estimation.formulas import delta_method, wording
from symrel.estimation.formulas.design import samples_of
from symrel.estimation.formulas.estimates import estimate_of
from symrel.estimation.formulas.expected import BY_DENSITY, BY_HAZARD, SampleInformation
from symrel.estimation.formulas.posterior import Posterior, conditional_law, kernel_of, log_posterior, log_prior_of
from symrel.estimation.formulas.samples import Stretch, SymbolicSample
from symrel.estimation.formulas.schemes import Complete, RightCensored, SymbolicTerm
from symrel.estimation.formulas.split import Addend, SplitSum
from symrel.estimation.formulas.summands import summand_of
from symrel.estimation.sample_roles import Population, populations_of
from symrel.formula.formula import Formula
from symrel.models.base import BaseModel, SetupModel
from symrel.models.lifetime import Lifetime
from symrel.models.setup import Setup
from symrel.models.stress_strength import StressStrength
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source, Step, equation
from symrel.structures.assignment import is_collection
from symrel.structures.builders import series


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
        self, model: BaseModel, samples: Sequence[SymbolicSample], known: Iterable[Key], censoring: Law | None
    ) -> None:
        self.model, self.samples = model, tuple(samples)
        laws = [sample.population.law for sample in samples]
        self._symbols = SymbolTable(symbol for law in laws for symbol in law.symbols)
        self.parameters = ordered(set(self._symbols.symbols) - set(map(self._parameter, known)))
        if not self.parameters:
            raise SymrelError(f"{laws[0]} has no unknown parameter, so there is nothing to estimate; give it a symbol.")
        self._censoring = censoring
        self._cdfs = {function: support for law in model.laws for function, support in law.cdfs.items()}
        self.domain = Domain.union(
            [*(sample.population.domain for sample in samples), *(sample.domain for sample in samples)]
        )
        self._scores: dict[sp.Symbol, SplitSum] = {}
        self._entries: dict[tuple[bool, sp.Symbol, sp.Symbol], sp.Expr] = {}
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
            parts.append(Addend(Stretch(sample, last, is_single), coefficient, weight, summand))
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
        source = Expression(expr, domain or self.domain, name, about, steps)
        source.cdfs = self._cdfs
        return source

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
        n \\log a - a \\sum_{i=1}^{n} x_i
        """
        source = self._source(self._log.expr, "ell", "the log-likelihood", [wording.product_step(self.samples)])
        source.is_up_to, source.unknowns = "term", self.parameters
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
        return Formula(self._source(self._score(parameter).expr, wording.indexed("U", parameter), what, steps))

    def _entry(self, a: sp.Symbol, b: sp.Symbol, expected: bool) -> sp.Expr:
        first, *_, second = (*ordered([a, b]), *ordered([a, b]))
        key = expected, first, second
        if key not in self._entries:
            if expected:
                parts = [SampleInformation(each, self._mean_domain, self._censoring) for each in self.samples]
                self._entries[key] = sp.Add(*(part.entry(first, second) for part in parts))
            else:
                self._entries[key] = (-self._score(first).diff(second)).expr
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
        expr = self._entry(*pair, bool(expected))
        if not expected:
            note = prose("Differentiate it by {} and by {}, and change the sign.", *pair)
            what = prose("the observed information of {} and {}", *pair)
            steps = [self._log_step, Step("Derivatives", (), note)]
            return Formula(self._source(expr, wording.indexed("J", *pair), what, steps))
        notes = (BY_DENSITY if isinstance(sample.scheme, Complete) else BY_HAZARD for sample in self.samples)
        steps = [self._log_step, *(Step("Mean", (), note) for note in dict.fromkeys(notes))]
        what = prose("the expected information of {} and {}", *pair)
        return Formula(self._source(expr, wording.indexed("I", *pair), what, steps, self._mean_domain))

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
        parameter = self._parameter(a)
        score = self._score(parameter)
        estimate = estimate_of(score, parameter, self.samples)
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
            Step("Root", (), note),
        ]
        domain = self.domain.without([parameter]) | Domain(estimate.conditions)
        what = prose("the maximum likelihood estimate of {}", parameter)
        return Formula(self._source(estimate.expr, hatted(parameter).name, what, steps, domain))

    def _quantity(self, quantity: str, argument: Scalar | None) -> Formula:
        return self.model.formula(quantity, argument)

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
        >>> sr.likelihood(sr.Exponential("a")).derivative("a").expr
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
        if clash := set(target.symbols) & {column.symbol for column in self.domain.columns}:
            raise SymrelError(f"{clash.pop()} names a sample, and the argument too; give one of them another name.")
        slopes = {each: target.diff(each).expr for each in self.parameters}
        varying = [parameter for parameter, slope in slopes.items() if slope != 0]
        blocks = delta_method.linked(varying, self.parameters, lambda a, b: self._entry(a, b, expected))

        letter = target.source.symbol
        slope_names = {each: sp.Symbol(wording.indexed("D", each)) for each in varying}
        definitions = [equation(slope_names[each], slopes[each]) for each in varying]
        entry_names = {}
        for pair in (pair for block in blocks for pair in itertools.combinations_with_replacement(block, 2)):
            if self._entry(*pair, expected) != 0:
                name = sp.Symbol(wording.indexed("I" if expected else "J", *pair))
                entry_names[pair] = entry_names[pair[::-1]] = name
                definitions.append(equation(name, self._entry(*pair, expected)))
        quotients = delta_method.variance_in_symbols(
            blocks, lambda a: slope_names.get(a, sp.S.Zero), lambda a, b: entry_names.get((a, b), sp.S.Zero)
        )

        domain = (self._mean_domain if expected else self.domain) | target.domain
        expr = delta_method.variance(quotients, {each.lhs: each.rhs for each in definitions}, domain)
        in_names = sp.Add(*(numerator / denominator for numerator, denominator in quotients))
        steps = [
            Step("Derivatives", tuple(definitions[: len(varying)]), prose("The derivatives of {} are", letter)),
            Step("Information", tuple(definitions[len(varying) :]), "The information has the entries"),
            Step("Delta method", (equation("V", in_names),), "By the delta method,"),
        ]
        what = prose("the variance in large samples of the estimate of {}", letter)
        return Formula(self._source(expr, "V", what, steps, domain))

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
        given = log_prior_of(prior, self.parameters, self.domain)
        logarithm = log_posterior(self._log, given, self.parameters)
        laws = {each: law for each in self.parameters if (law := conditional_law(logarithm, each))}
        steps = [self._log_step, *wording.posterior_steps(given, laws, self.parameters)]
        what = "the posterior density, up to its constant,"
        source = self._source(kernel_of(logarithm, self.parameters), "pi_post", what, steps, logarithm.domain)
        source.is_up_to, source.unknowns = "factor", self.parameters
        return Posterior(source, laws)


def _as_model(given: object) -> BaseModel:
    """A law stands for the life of one component, and the Formula of a stress-strength reliability for its model."""
    given = getattr(given, "definition", given)
    if isinstance(given, BaseModel):
        return given
    setup = getattr(getattr(given, "source", None), "setup", None)
    if isinstance(setup, Setup) and setup.stress is not None:
        return StressStrength.of(setup)
    return Lifetime(series([1]), as_law(given, "The law"))


def _populations(model: BaseModel) -> list[Population]:
    if isinstance(model, SetupModel):
        if model.setup.independent is None:
            model.setup.require_fixed("The likelihood of a joint law")
        return populations_of(model.setup)
    if len(model.laws) != 1:
        raise SymrelError(f"{short_repr(model)} has no likelihood; give a law, a StressStrength or a Lifetime.")
    return [Population("lifetime", "lifetime", model.laws[0])]


def likelihood(
    model: object,
    samples: object = None,
    sizes: object = None,
    scheme: object = "complete",
    *,
    known: Key | Iterable[Key] = (),
    marks: object = None,
    censored_at: LawLike | None = None,
) -> SampleLikelihood:
    """The likelihood of samples of any size, from which scores, information, estimates and posteriors follow.

    Parameters
    ----------
    model
        A law, a `Variable`, a `StressStrength` or a `Lifetime`. The samples are of its components and its stresses.
    samples
        The name of the sample, or of each: first the strengths, then the stresses. By default they are x, y, ...
    sizes
        The size of each, as a name or a number; by default n, m, ... A pair such as ("n", "k") is the layout of n
        systems with k strengths each, x_ij, in which every row is one test.
    scheme
        One for all, or one for each: "complete"; "censored", with delta_i = 1 for a failure; "type II", with r
        failures; "progressive", with R_i units withdrawn at the i-th failure, where the size counts failures; "upper
        records" or "lower records".
    known
        Symbols of the laws that are not to be estimated.
    marks
        Names for the schemes' further symbols. By default those of a second sample are epsilon, s and S, and a
        letter that the model uses is passed over.
    censored_at
        For the expected information under "censored": the time at which units leave the test, or the law of that.

    Returns
    -------
    SampleLikelihood

    Examples
    --------
    >>> import symrel as sr
    >>> L = sr.likelihood(sr.Exponential("a"), samples="x", sizes="n", scheme="progressive")
    >>> L.mle("a").evaluate({"x": [1, 2], "R": [3, 0]}, digits=4)
    0.3333
    """
    definition = _as_model(model)
    taken = list(definition.symbols)
    censoring = None
    if censored_at is not None:
        censoring = as_law(censored_at, "The censoring time")
        taken += censoring.symbols
    chosen = samples_of(_populations(definition), taken, samples, sizes, scheme, marks)
    if censoring is not None and not any(isinstance(sample.scheme, RightCensored) for sample in chosen):
        raise SymrelError("censored_at is given, but only the scheme 'censored' takes it.")
    return SampleLikelihood(definition, chosen, known if is_collection(known) else [known], censoring)
