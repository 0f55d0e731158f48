"""Laws that the user gives: by a cdf, by a cumulative hazard, or by name alone."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import field, replace
from typing import Self

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.algebra.domain import Condition, Domain, positive
from symrel.algebra.names import fresh_names, ordered
from symrel.algebra.points import simple_points
from symrel.algebra.prose import prose
from symrel.algebra.special_functions import readable
from symrel.algebra.tidy import tidy
from symrel.algebra.values import Key, Scalar
from symrel.core.caching import cached_property
from symrel.core.deadline import OutOfTime, within
from symrel.core.errors import SymrelError, short_repr
from symrel.core.limits import limits
from symrel.distributions.law import Law
from symrel.distributions.law_prose import support_in_words
from symrel.distributions.parameters import Exact, keeps_numerals, law, parameter
from symrel.distributions.typed.base import Support, TypedLaw, support_of, typed_formula, variable_in, with_plain_steps
from symrel.distributions.typed.baselines import baseline_of, with_baselines_read
from symrel.distributions.typed.rounding import as_fractions, has_long_decimals, starting_at_zero, without_rounding_gaps
from symrel.program.instructions import POINT, at_point
from symrel.program.sources.description import Step
from symrel.program.stable import complement, stabilise
from symrel.readers.text import as_expression


@law
class FromCdf(TypedLaw):
    """See `from_cdf`."""

    expr: sp.Expr
    x: sp.Symbol
    ends: tuple[sp.Expr, sp.Expr]

    def __post_init__(self) -> None:
        _ = self.domain

    @cached_property
    def _generator(self) -> FromCdf | None:
        """For a family over an unspecified cdf G: the law of G(X), which the formula is the cdf of on (0, 1).

        The function is no cdf if the formula is a law only with a cumulative hazard or the like in its place.
        """
        baseline = baseline_of(self.expr, self.x)
        if baseline is None or self.expr.atoms(AppliedUndef) != {baseline}:
            return None
        (u,) = fresh_names("u", 1, self.expr.free_symbols)
        try:
            return FromCdf(self.expr.xreplace({baseline: u}), u, (sp.S.Zero, sp.S.One))
        except SymrelError as error:
            for other, ends in ((u, (0, sp.oo)), (1 - u, (0, 1)), (1 / u, (0, sp.oo)), (u, (-sp.oo, sp.oo))):
                with contextlib.suppress(SymrelError):
                    FromCdf(self.expr.xreplace({baseline: other}), u, support_of(ends))
                    return None
            raise SymrelError(f"{self} must be a cdf in {u} = {baseline}, but {error}") from None

    def require_family(self) -> Self:
        """Itself, if its undefined function can be a cdf. Text has no other kind."""
        if self._generator is None and self.expr.has(AppliedUndef):
            raise SymrelError(f"{self} must hold {self.x} only in one cdf, and rise from 0 to 1 as that cdf does.")
        return self

    @property
    def cdfs(self) -> dict[UndefinedFunction, tuple[sp.Expr, sp.Expr]]:
        if self._generator is None:
            return {}
        return {call.func: self.ends for call in self.expr.atoms(AppliedUndef)}

    @cached_property
    def domain(self) -> Domain:
        if self._generator is None:
            return super().domain
        return self._generator.domain

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if self._generator is None:
            return super()._pdf(x)
        (cdf,), u = self.cdfs, self._generator.x
        inside = self.domain | Domain([Condition(u, "the baseline cdf", sp.S.Zero, sp.S.One)])
        density = tidy(readable(self._generator._pdf(u)), inside)
        return at_point(density.xreplace({u: cdf(POINT)}) * cdf(POINT).diff(POINT), x)

    def _formula(self) -> tuple[sp.Expr, sp.Symbol]:
        return self.expr, self.x

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.expr.xreplace({self.x: x})

    def _sf(self, x: sp.Expr) -> sp.Expr:
        # Where the cdf was typed as 1 - something, the something is the best form there is.
        rest = 1 - self._cdf(x)
        if not rest.is_Add:
            return rest
        return complement(stabilise(self._cdf(x)))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.ends

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        expr, ends = self._mapped_formula(change)
        return replace(self, expr=expr, ends=ends)

    def __repr__(self) -> str:
        return f"from_cdf({self._typed(self.expr)}, {self.x}, support={self.ends})"


@law
class UncheckedCdf(FromCdf):
    """A section of a typed function of several variables. That function checks it, and has its conditions."""

    _generator = None

    def __post_init__(self) -> None:
        pass

    @cached_property
    def domain(self) -> Domain:
        return Domain()


def _inside(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The formula without its branches for the outside of the support."""
    step = sp.Dummy(positive=True)
    inner_points = []
    if low != -sp.oo:
        inner_points.append(low + step)
    if high != sp.oo:
        inner_points.append(high - step)
    decided = {}
    for relation in expr.atoms(sp.Rel):
        for point in inner_points:
            truth = relation.xreplace({x: point})
            if truth in (True, False):
                decided[relation] = truth
    return expr.xreplace(decided)


@keeps_numerals
def from_cdf(expr: Scalar, x: Key | None = None, support: Support = (0, sp.oo)) -> Law:
    """The continuous law with a cdf of your own.

    The formula is checked with numbers, now and whenever its parameters get values: it must rise from 0 to 1 without a
    jump. A symbol with no assumptions is taken as positive if the formula is no cdf when it is negative.

    Parameters
    ----------
    expr
        The cdf on the support, as an expression or formula text. Its other symbols are the law's parameters. A
        sympy.stats variable works too, without `x`. It may be a function of an unspecified cdf, as "G(x)^a" is.
    x
        The variable, as a symbol or its name.
    support
        The lower and the upper end, or a SymPy interval. They may hold parameters.

    Returns
    -------
    Law
        The law with that cdf.

    Examples
    --------
    >>> import symrel as sr
    >>> x, a, b = sp.symbols("x a b")
    >>> sr.stress_strength(strength=from_cdf(x**a, x, (0, 1)), stress=from_cdf(x**b, x, (0, 1))).expr
    a/(a + b)
    """
    if x is None and hasattr(expr, "pspace"):
        from symrel.distributions.adapters.sympy_stats import from_sympy

        return from_sympy(expr, from_cdf)
    if isinstance(expr, sp.Expr):
        in_fractions = as_fractions(expr)
        if in_fractions != expr:
            with contextlib.suppress(SymrelError):  # the formula may be a law only as it was typed
                return from_cdf(in_fractions, x, support)
    cdf, x = typed_formula(with_baselines_read(expr, x), x, "The cdf")
    low, high = support_of(support)
    # With a parameter in it, a formula that is off by a rounding may be a law at one lucky value, so this comes first.
    if has_long_decimals(cdf, low, high):
        repaired = without_rounding_gaps(cdf, x, low, high)
        if repaired is not None:
            cdf = repaired
    result = FromCdf(_inside(cdf, x, low, high), x, (low, high))
    return result.require_family() if isinstance(expr, str) else result


@keeps_numerals
def from_sf(expr: Scalar, x: Key | None = None, support: Support = (0, sp.oo)) -> Law:
    """The continuous law with a survival function of your own. It is checked, and shown, as the cdf `1 - expr`.

    Parameters
    ----------
    expr
        The survival function on the support, as an expression or formula text. Its other symbols are the law's
        parameters.
    x
        The variable, as a symbol or its name.
    support
        The lower and the upper end, or a SymPy interval. They may hold parameters.

    Returns
    -------
    Law
        The law with that survival function.

    Examples
    --------
    >>> from_sf("(1 + x) * exp(-x)", "x").mean
    2
    """
    # A float in it is left for `from_cdf`, which undoes its rounding.
    if isinstance(expr, sp.Expr):
        sf = expr
    else:
        sf = as_expression(with_baselines_read(expr, x), "The survival function")
    cases = sf.args if isinstance(sf, sp.Piecewise) else [(sf, True)]
    x = variable_in(x, sf, "The survival function")
    result = from_cdf(sp.Piecewise(*((1 - value, when) for value, when in cases)), x, support)
    return result.require_family() if isinstance(expr, str) and isinstance(result, FromCdf) else result


@law
class GeneralExponentialForm(TypedLaw):
    """The law with the cdf `1 - exp(-delta g(x))`, where g rises from 0 to infinity.

    Laws with one g have proportional hazards. The exponential, Weibull, Pareto, Burr XII and Kumaraswamy laws are of
    this form.

    Parameters
    ----------
    delta
        The factor of the hazard, which is positive.
    g
        The cumulative hazard for delta = 1, as an expression in x or formula text. It may be an undefined function.
    x
        The variable, as a symbol or its name.
    support
        The lower and the upper end. By default it runs from the zero of g to its pole, and is (0, oo) for an undefined
        g.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> GeneralExponentialForm(delta=3, g=-sp.log(1 - x**2), x=x).support
    (0, 1)
    """

    delta: Exact[Scalar] = parameter(positive, exponent=True)
    g: Exact[Scalar] = field(kw_only=True)
    x: Key = field(kw_only=True)
    support: Support = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        g = self.g
        if isinstance(g, UndefinedFunction | sp.Lambda) and isinstance(self.x, sp.Symbol):
            g = g(self.x)
        object.__setattr__(self, "g", with_plain_steps(as_expression(g, "g")))
        object.__setattr__(self, "x", variable_in(self.x, self.g, "The function g ="))
        if self.support is None:
            support = self._inferred_support()
        else:
            support = support_of(self.support)
        object.__setattr__(self, "support", support)
        if has_long_decimals(self.g, *support):
            object.__setattr__(self, "g", starting_at_zero(self.g, self.x, support[0]))
        _ = self.domain

    def _inferred_support(self) -> tuple[sp.Expr, sp.Expr]:
        """From the last zero of g to the first pole after it. Roots are ordered at one trial value of the symbols."""
        if self.g.atoms(AppliedUndef):
            return sp.S.Zero, sp.oo
        signs = {s: sp.Dummy(positive=True) for s in self.g.free_symbols - {self.x} if s.is_real is None}
        x = sp.Dummy(real=True)
        g = self.g.xreplace(signs | {self.x: x})
        point = next(simple_points(Domain(), ordered(g.free_symbols - {x})))
        zero_at_poles = [atom.args[0] for atom in g.atoms(sp.log)] + [sp.denom(sp.together(g))]

        def zeros(functions: list[sp.Expr]) -> list[sp.Expr]:
            roots = within(limits.solving_seconds, lambda: {root for f in functions for root in sp.solve(f, x)})
            real_roots = [root for root in roots if root.xreplace(point).is_real]
            return sorted(real_roots, key=lambda root: root.xreplace(point))

        try:
            if g.xreplace({x: sp.S.Zero}) == 0:
                starts = [sp.S.Zero]
            else:
                starts = zeros([g])
            low = starts[-1] if starts else -sp.oo
            poles = [root for root in zeros(zero_at_poles) if (root - low).xreplace(point) > 0]
        except (OutOfTime, NotImplementedError):
            raise SymrelError(f"The range over which g = {self.g} rises from 0 is not found; give support=.") from None
        high = poles[0] if poles else sp.oo
        symbols = {dummy: symbol for symbol, dummy in signs.items()}
        return low.xreplace(symbols), high.xreplace(symbols)

    def _formula(self) -> tuple[sp.Expr, sp.Symbol]:
        return self.g, self.x

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-self.delta * self.g.xreplace({self.x: x}))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Self:
        g, support = self._mapped_formula(change)
        return replace(self, delta=change(self.delta), g=g, support=support)


@law
class Unspecified(Law):
    """Any continuous law, whose cdf is an undefined function F(x). Results stay integrals.

    Parameters
    ----------
    name
        The name of the cdf, such as "F". Laws with one name are one law.
    support
        The lower and the upper end. By default it is the whole line.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.stress_strength(strength=Unspecified("F"), stress=Unspecified("G")).expr
    Integral((1 - F(x))*Derivative(G(x), x), (x, -oo, oo))
    """

    name: str
    support: Support = field(default=(-sp.oo, sp.oo), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | sp.Symbol) or not str(self.name):
            raise SymrelError(f"The name of the cdf is {short_repr(self.name)}; give text, such as 'F'.")
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "support", support_of(self.support))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Function(self.name)(x)

    @property
    def cdfs(self) -> dict[UndefinedFunction, tuple[sp.Expr, sp.Expr]]:
        return {sp.Function(self.name): self.support}

    @property
    def cdf_name(self) -> str:
        return self.name

    def in_words(self, subject: str, cdf: str, x: sp.Symbol) -> Step:
        where = ""
        if self.support != (-sp.oo, sp.oo):
            where = prose(", on {}", support_in_words(self, x))
        return Step("Law", (), prose("{} has any continuous cdf {}{}.", subject, sp.Symbol(cdf), where))
