"""The posterior density up to its constant, and the named laws that it has where the priors are conjugate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symrel.algebra.data import Ranked
from symrel.algebra.domain import Condition, Domain
from symrel.algebra.names import SymbolTable
from symrel.algebra.signs import KnownSigns
from symrel.algebra.special_functions import readable
from symrel.algebra.values import Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.law import Law
from symrel.distributions.laws.bounded import Beta
from symrel.distributions.laws.gamma import Gamma, InverseGamma
from symrel.distributions.laws.normal import Normal
from symrel.distributions.laws.pareto import Pareto
from symrel.estimation.bayes.priors import checked_prior, log_prior
from symrel.estimation.formulas.samples import SampleRange, SymbolicSample, within_support
from symrel.estimation.formulas.split import Addend, SplitSum, constant_terms, separated
from symrel.estimation.formulas.summands import split_logarithms, with_positive_sums
from symrel.formula.formula import Formula, Values
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.readers.text import as_expression


class LogPrior(NamedTuple):
    expr: sp.Expr
    domain: Domain


def _kernel(given: object, parameters: SymbolTable) -> sp.Expr | None:
    """A prior that is given as an expression in the parameters, as 1/a is."""
    if not isinstance(given, str | sp.Expr | int):
        return None
    try:
        expr = as_expression(given, "The prior")
    except SymrelError:
        return None  # it may be the notation of a law
    return expr.xreplace({symbol: parameters.find(symbol.name) or symbol for symbol in expr.free_symbols})


def log_prior_of(prior: object, unknowns: Sequence[sp.Symbol], domain: Domain) -> LogPrior:
    """From a law or a kernel for each unknown, or from one kernel for all."""
    table, own = SymbolTable(unknowns), SymbolTable(domain.symbols | set(unknowns))
    if not isinstance(prior, Mapping):
        joint = _kernel(prior, own)
        if joint is None or not (joint.is_positive or joint.has(*unknowns)):
            raise SymrelError(
                f"The prior is {short_repr(prior)}; give a law for each parameter, as {{'a': Exponential(1)}}, or a "
                "density up to its constant, such as 1/a."
            )
        return LogPrior(sp.log(joint), Domain())

    given = {table.require(key): value for key, value in prior.items()}
    if missing := [str(symbol) for symbol in unknowns if symbol not in given]:
        raise SymrelError(
            f"There is no prior for {', '.join(missing)}. Each parameter needs one, such as Gamma(shape=2, rate=1), "
            "unless it is named in known=."
        )
    terms, domains = [], []
    data = sp.Tuple(*((column.symbol, column.shape) for column in domain.columns)).free_symbols
    for parameter, value in given.items():
        kernel = _kernel(value, own)
        if kernel is not None and (kernel.has(parameter) or kernel == 1):
            terms.append(sp.log(kernel))
            continue
        law = checked_prior(parameter, value, forbidden=set(unknowns))
        if clashes := [symbol for symbol in law.symbols if symbol in data]:
            raise SymrelError(f"{clashes[0]} stands in the prior of {parameter}, and for the sample too; rename one.")
        if law.is_discrete:
            raise SymrelError(f"The prior of {parameter}, {law}, is discrete, so the posterior has no density.")
        stand_in = domain.stand_ins([parameter])[parameter]
        terms.append(readable(log_prior(law, stand_in)).xreplace({stand_in: parameter}))
        domains += [law.domain, Domain(within_support(parameter, law, f"the value of {parameter}, under its prior,"))]
    return LogPrior(sp.Add(*terms), Domain.union(domains))


def as_addends(prior: LogPrior, sample: SymbolicSample, domain: Domain) -> SplitSum:
    """The log-prior, as terms that can join those of the sample."""
    domain |= prior.domain
    once = SampleRange(sample, sp.S.One, is_once=True)
    terms = sp.Add.make_args(split_logarithms(prior.expr, domain))
    return SplitSum(
        tuple(Addend(once, part, sp.S.One, sp.S.One) for term in terms for part in constant_terms(term)), domain
    )


def _times(coefficient: sp.Expr, total: sp.Expr, domain: Domain) -> sp.Expr:
    """With (n - r) x_r, and not -(r - n) x_r."""
    return sp.Mul(*with_positive_sums(coefficient, KnownSigns.of(domain)), total)


def _logarithm_in(coefficient: sp.Expr, unknowns: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr] | None:
    """For c log u, where u holds an unknown: u and c."""
    for factor in sp.Mul.make_args(coefficient):
        if isinstance(factor, sp.log | sp.loggamma) and factor.has(*unknowns):
            base = factor.args[0] if isinstance(factor, sp.log) else sp.gamma(*factor.args)
            return base, coefficient / factor
    return None


def kernel_of(logarithm: SplitSum, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    """The exponential of the sum, as powers, products over the sample, and exponentials, without its constants."""
    powers: dict[sp.Expr, sp.Expr] = {}
    bases: dict[tuple[SampleRange, sp.Expr], sp.Expr] = {}
    rates: dict[sp.Expr, sp.Expr] = {}
    for addend in logarithm.addends:
        if not (addend.coefficient * addend.function).has(*unknowns):
            continue
        power = _logarithm_in(addend.coefficient, unknowns)
        if power is not None:
            base, exponent = power
            powers[base] = powers.get(base, sp.S.Zero) + exponent * addend.total
        elif isinstance(addend.function, sp.log):
            key = addend.stretch, addend.function.args[0]
            bases[key] = bases.get(key, sp.S.Zero) + addend.coefficient * addend.weight
        else:
            constant, varying = addend.coefficient.as_independent(*unknowns, as_Add=False)
            rates[varying] = rates.get(varying, sp.S.Zero) + _times(-constant, addend.total, logarithm.domain)
    factors = [base**exponent for base, exponent in powers.items()]
    factors += [stretch.product(base**exponent) for (stretch, base), exponent in bases.items()]
    factors += [sp.exp(sp.Mul(-1, varying, rate)) for varying, rate in rates.items()]
    return sp.Mul(*factors)


def _coefficients(logarithm: SplitSum, parameter: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """The sum by the functions of the parameter in it, if those stand apart from the data."""
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for addend in logarithm.addends:
        if not (addend.coefficient * addend.function).has(parameter):
            continue
        for part in separated(addend, parameter, logarithm.domain):
            if part.function.has(parameter) or part.coefficient.has(*part.stretch.sample.values):
                return None
            for term in _terms_in(part.coefficient, parameter):
                constant, function = term.as_independent(parameter, as_Add=False)
                total = _times(constant, part.total, logarithm.domain)
                coefficients[function] = coefficients.get(function, sp.S.Zero) + total
    coefficients.pop(sp.S.One, None)
    return coefficients


def _terms_in(coefficient: sp.Expr, parameter: sp.Symbol) -> Iterator[sp.Expr]:
    constant, function = coefficient.as_independent(parameter, as_Add=False)
    return (constant * term for term in sp.Add.make_args(sp.expand(function, log=False)))


def _lower_bound(condition: Condition, parameter: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """From p - g >= 0, that g. For a column it is the greatest value."""
    bound = parameter - condition.value
    if not bound.is_Symbol or (condition.low, condition.high) != (0, sp.oo):
        return None
    return next((Ranked(bound, column.size) for column in domain.columns if column.symbol == bound), bound)


def conditional_law(logarithm: SplitSum, parameter: sp.Symbol) -> NamedLaw | None:
    """The law of one parameter given the others, if its kernel is that of a conjugate family."""
    domain, p = logarithm.domain, parameter
    signs = KnownSigns.of(Domain(each for each in domain.conditions if each.value.free_symbols == {p}))
    tied = [each for each in domain.conditions if each.value.has(p) and each.value.free_symbols != {p}]
    coefficients = _coefficients(logarithm, p)
    if coefficients is None:
        return None
    bounds = signs.bounds(p)
    support = bounds.low, bounds.high

    def of(function: sp.Expr) -> sp.Expr:
        return coefficients.get(function, sp.S.Zero)

    if tied:
        starts = [_lower_bound(condition, p, domain) for condition in tied]
        if None in starts or bounds.high != sp.oo or coefficients.keys() != {sp.log(p)}:
            return None
        minimum = sp.Max(*starts, *([bounds.low] if bounds.low > 0 else []))
        return NamedLaw(Pareto, {"shape": -of(sp.log(p)) - 1, "minimum": minimum})
    if support == (0, sp.oo) and 1 / p in coefficients and coefficients.keys() <= {sp.log(p), 1 / p}:
        return NamedLaw(InverseGamma, {"shape": -of(sp.log(p)) - 1, "scale": -of(1 / p)})
    if support == (0, sp.oo) and p in coefficients and coefficients.keys() <= {sp.log(p), p}:
        return NamedLaw(Gamma, {"shape": of(sp.log(p)) + 1, "rate": -of(p)})
    if support == (0, 1) and coefficients.keys() <= {sp.log(p), sp.log(1 - p)}:
        return NamedLaw(Beta, {"a": of(sp.log(p)) + 1, "b": of(sp.log(1 - p)) + 1})
    if support == (-sp.oo, sp.oo) and p**2 in coefficients and coefficients.keys() <= {p, p**2}:
        precision = -2 * of(p**2)
        return NamedLaw(Normal, {"mean": of(p) / precision, "sd": 1 / sp.sqrt(precision)})
    return None


class NamedLaw(NamedTuple):
    family: type[Law]
    parameters: Mapping[str, sp.Expr]


class Posterior(Formula):
    """A posterior density up to its constant, as `likelihood(...).posterior(prior)` gives it.

    Attributes
    ----------
    laws
        The posterior law of each parameter that is independent of the others and has a named one. Its parameters are
        expressions in the data, or numbers once `subs` has put the data in.
    conditionals
        The law of each parameter given the others, where that is a named one, as a Gibbs sampler needs.

    Examples
    --------
    >>> import symrel as sr
    >>> posterior = sr.likelihood(sr.Exponential("a")).posterior({"a": sr.Gamma(shape=2, rate=1)})
    >>> posterior.subs(x=[1, 3]).laws
    {a: Gamma(shape=4, rate=5)}
    """

    def __init__(self, source: Source, named: Mapping[sp.Symbol, NamedLaw] | None = None) -> None:
        super().__init__(source)
        self._named = dict(named or {})

    @property
    def conditionals(self) -> dict[sp.Symbol, Law]:
        return {parameter: family(**values) for parameter, (family, values) in self._named.items()}

    @property
    def laws(self) -> dict[sp.Symbol, Law]:
        unknowns = set(self.source.unknowns)
        return {parameter: law for parameter, law in self.conditionals.items() if unknowns.isdisjoint(law.symbols)}

    def subs(self, values: Values | None = None, /, **named: Scalar) -> Posterior:
        """As `Formula.subs`. The values go into the named laws too.

        Parameters
        ----------
        values, **named
            Numbers, expressions or data, by their symbols or names.

        Returns
        -------
        Posterior
        """
        source = super().subs(values, **named).source

        def put_in(expr: sp.Expr) -> sp.Expr:
            return Formula(Expression(expr, self.domain, "", "")).subs(values, **named).source.expr

        laws = {}
        for parameter, (family, parameters) in self._named.items():
            if parameter in source.symbols:
                laws[parameter] = NamedLaw(family, {name: put_in(value) for name, value in parameters.items()})
        return Posterior(source, laws)
