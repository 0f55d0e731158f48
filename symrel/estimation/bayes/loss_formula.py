"""The Bayes estimator under LINEX or entropy loss, as a formula in the shapes and rates of gamma posteriors."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symrel.algebra.domain import Domain
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.points import simple_points
from symrel.algebra.special_functions import readable
from symrel.algebra.sums import safe_subs
from symrel.core.caching import cached_property
from symrel.distributions.law import Law
from symrel.distributions.laws.bounded import Beta
from symrel.distributions.laws.gamma import Gamma
from symrel.estimation.bayes.conjugate import GammaKernel, GammaPosterior
from symrel.estimation.bayes.divergence import diverges
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.target import Target
from symrel.models.expectation import expectation
from symrel.models.mixture import guided
from symrel.program.instructions import Instruction, Integrate, Let, Program, at_point
from symrel.program.lifting import lift_integrals
from symrel.program.sources.source import Source

#: A mean that is infinite under a posterior with such a shape and rate is taken to be so for any samples.
_LARGE_SHAPE, _LARGE_RATE = 10**6, 10**9
#: No higher power of a sum is multiplied out.
_HIGHEST_EXPANDED = 2


def _is_of_ratios(quantity: sp.Expr, symbols: Sequence[sp.Symbol]) -> bool:
    """Whether it is known to depend on the ratios of the symbols alone."""
    if len(symbols) < 2 or not quantity.is_rational_function(*symbols):
        return False
    return sp.cancel(quantity.xreplace({symbol: 2 * symbol for symbol in symbols}) - quantity) == 0


def _has_short_mean(quantity: sp.Expr, symbols: Sequence[sp.Symbol], loss: Loss) -> bool:
    """False for a power of a rational function whose partial fractions would each give a special function."""
    q = loss.constant
    if not (symbols and loss.is_logarithmic and q.is_Integer and quantity.is_rational_function(*symbols)) or q == -1:
        return True
    parts = sp.fraction(sp.together(quantity))
    degree = max(sp.Poly(part, *symbols).terms_gcd()[1].total_degree() for part in parts)
    return degree == 0 or (degree == 1 and bool(abs(q) <= _HIGHEST_EXPANDED))


def _in_shares(
    posteriors: Mapping[sp.Symbol, GammaKernel], taken: Iterable[sp.Symbol]
) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, Law]]:
    """The rates, up to a common factor, in independent beta variables, which are one fewer; and the laws of those.

    Of independent gamma variables of rate 1, each one's share of the sum from it on has a beta law.
    """
    symbols = list(posteriors)
    shares = fresh_names("u", len(symbols) - 1, taken)
    # This common factor clears the fractions.
    rest = sp.Mul(*(kernel.rate for kernel in posteriors.values()))
    values, laws = {}, dict[sp.Symbol, Law]()
    for place, (symbol, share) in enumerate(zip(symbols, shares, strict=False), 1):
        later = sp.Add(*(posteriors[other].shape for other in symbols[place:]))
        laws[share] = Beta(a=posteriors[symbol].shape, b=later)
        values[symbol] = rest * share / posteriors[symbol].rate
        rest *= 1 - share
    values[symbols[-1]] = rest / posteriors[symbols[-1]].rate
    return values, laws


class LossEstimator(Source):
    """g^-1(E g(R)) under independent gamma laws. Its numbers come from quadratures that those laws guide."""

    def __init__(self, target: Target, posteriors: Mapping[sp.Symbol, GammaKernel], loss: Loss) -> None:
        self.name, self.description, self._loss = "", "", loss
        quantity = target.formula().expr
        used = {symbol: kernel for symbol, kernel in posteriors.items() if quantity.has(symbol)}
        #: The law of each variable that the mean is over.
        self.laws: dict[sp.Symbol, Law] = {s: Gamma(shape=shape, rate=rate) for s, (shape, rate) in used.items()}
        of_known = target.setup.domain.without(set(target.setup.symbols) - quantity.free_symbols | {*posteriors})
        of_laws = [law.domain for law in self.laws.values()]
        self.domain = Domain.union([target.argument_domain, loss.domain, of_known, *of_laws])
        self.symbols = ordered(self.domain.symbols | quantity.free_symbols - {*used})
        #: The rates in those variables, if these are not the rates themselves.
        self.rates: dict[sp.Symbol, sp.Expr] = {}
        if _is_of_ratios(quantity, list(used)):
            self.rates, self.laws = _in_shares(used, [*self.symbols, *used])
        self._is_bounded = loss.is_bounded_for(target)
        self._may_close = functools.partial(_has_short_mean, quantity, list(used), loss)
        self._function = loss.function(quantity.xreplace(self.rates))

    @cached_property
    def _factors(self) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]] | None:
        """g(R) as a constant times a factor in each variable, if it is such a product."""
        if self._function.has(sp.Integral):
            return None
        signs = self.domain.stand_ins(self.symbols) | {symbol: sp.Dummy(positive=True) for symbol in self.laws}
        product = self._function.xreplace(signs)
        if len(self.laws) > 1:
            product = sp.expand(product, multinomial=False, log=False)
        rest, factors = sp.expand_power_base(product).xreplace({new: old for old, new in signs.items()}), {}
        for symbol in self.laws:
            rest, factors[symbol] = rest.as_independent(symbol, as_Add=False)
            if factors[symbol].free_symbols & self.laws.keys() - {symbol}:
                return None
        return rest, factors

    def _mean(self) -> sp.Expr:
        if self._may_close() and self._factors:
            constant, factors = self._factors
            means = (expectation(self.laws[symbol], part, symbol, self.domain).expr for symbol, part in factors.items())
            closed = sp.Mul(constant, *means)
            if not closed.has(sp.Integral, sp.Sum):
                return closed
        densities = [at_point(readable(law.measure.pdf), symbol) for symbol, law in self.laws.items()]
        constant, integrand = sp.Mul(self._function, *densities).as_independent(*self.laws, as_Add=False)
        return constant * sp.Integral(integrand, *((symbol, *law.support) for symbol, law in self.laws.items()))

    def build_expr(self) -> sp.Expr:
        """Where the mean is infinite there is no estimate, so that case is left out."""
        finite = self._mean().replace(
            lambda part: isinstance(part, sp.Piecewise),
            lambda cases: sp.Piecewise(*((sp.nan if value is sp.oo else value, when) for value, when in cases.args)),
        )
        return self._loss.inverse(finite)

    def _quadratures(
        self, function: sp.Expr, symbols: Sequence[sp.Symbol], is_probability: bool = False
    ) -> tuple[list[Instruction], sp.Expr]:
        """The instructions for the mean over these variables, one inside the other, and their result."""
        variables = {symbol: sp.Dummy(symbol.name) for symbol in symbols}
        body: list[Instruction] = []
        value = lift_integrals(safe_subs(function, variables), body)
        for symbol, variable in variables.items():
            law, integrand, mean = self.laws[symbol], sp.Dummy("integrand"), sp.Dummy("mean")
            parts = mean, variable, *law.support, (*body, Let(integrand, value)), integrand, law.measure
            body, value = [guided(Integrate(*parts, is_probability=is_probability), [])], mean
        return body, value

    def build_program(self) -> Program:
        if self._factors is None:
            # Nested quadratures have a quicker rule for a function in [0, 1].
            largest = sp.S.One if self._loss.is_logarithmic else sp.exp(sp.Max(0, -self._loss.constant))
            instructions, mean = self._quadratures(self._function / largest, list(self.laws), self._is_bounded)
            mean *= largest
        else:
            instructions, (mean, factors) = [], self._factors
            for symbol, factor in factors.items():
                body, value = self._quadratures(factor, [symbol])
                instructions += body
                mean *= value
        return Program(tuple(instructions), self._loss.inverse(mean))


@dataclass(frozen=True)
class FiniteMean:
    """A probe of a domain. Once every symbol has a number, it refuses those at which the mean is infinite."""

    target: Target
    loss: Loss
    posteriors: tuple[tuple[sp.Symbol, GammaKernel], ...]
    measure = None

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        kernels = sp.Tuple(*(part for _, kernel in self.posteriors for part in kernel))
        return frozenset(kernels.free_symbols | self._others)

    @property
    def _others(self) -> set[sp.Symbol]:
        """The symbols of the loss, of the argument and of a known baseline."""
        known = set(self.target.setup.symbols) - {symbol for symbol, _ in self.posteriors}
        return known | sp.Tuple(self.loss.constant, self.target.argument or 0).free_symbols

    def _with(self, values: Mapping[sp.Symbol, sp.Expr]) -> FiniteMean:
        target, unknowns = self.target, dict(self.posteriors)
        known = {
            symbol: value
            for symbol, value in values.items()
            if symbol in target.setup.symbols and symbol not in unknowns
        }
        argument = target.argument and safe_subs(target.argument, values)
        target = replace(target, setup=target.setup.subs(known) if known else target.setup, argument=argument)
        kernels = tuple(
            (symbol, GammaKernel(*(safe_subs(part, values) for part in kernel))) for symbol, kernel in self.posteriors
        )
        return FiniteMean(target, replace(self.loss, constant=safe_subs(self.loss.constant, values)), kernels)

    def _check(self) -> None:
        shapes = [_LARGE_SHAPE if shape.free_symbols else float(shape) for _, (shape, _) in self.posteriors]
        rates = [_LARGE_RATE if rate.free_symbols else float(rate) for _, (_, rate) in self.posteriors]
        if diverges(GammaPosterior(np.array(shapes, float), np.array(rates, float)), self.target, self.loss):
            raise self.loss.infinite_error(self.target)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> FiniteMean:
        result = self._with(values)
        if not result.symbols:
            result._check()
        return result

    def checked(self) -> FiniteMean:
        """Itself, unless the mean is infinite whatever the samples are."""
        if self.loss.constant.is_number:
            domain = self.target.setup.domain | self.target.argument_domain
            point = next(simple_points(domain, ordered({*self.target.setup.symbols, *self._others})))
            self._with({symbol: point[symbol] for symbol in self._others})._check()
        return self
