"""One random variable, and the methods that it shares with the life of a system."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from symrel.algebra.names import SymbolTable, canonical, fresh_names
from symrel.algebra.numerals import numerals_in
from symrel.algebra.prose import prose
from symrel.algebra.values import Key, Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.distributions.adapters.conversion import LawLike, as_law
from symrel.distributions.law import Law
from symrel.distributions.law_prose import cdf_names
from symrel.distributions.order_statistic import order_statistic
from symrel.distributions.parameters import with_numerals
from symrel.formula.formula import Formula
from symrel.models.base import SetupModel
from symrel.models.expectation import expectation
from symrel.models.properties.entropy import entropy
from symrel.models.properties.functions import CDF, SURVIVAL, LawFunction
from symrel.models.properties.moments import RawMoment, central_moment
from symrel.models.properties.quantile import LawQuantile
from symrel.models.quantity import Aspect, Quantity
from symrel.models.setup import Setup
from symrel.program.instructions import POINT
from symrel.program.sources.description import Description, ModelSetting
from symrel.program.sources.source import Source
from symrel.structures.builders import series

if TYPE_CHECKING:
    from symrel.emit.documents.report import Report


class RandomQuantity(SetupModel):
    """A model of one random variable: a `Variable`, or the life of a system. The table gives it most of its methods."""

    density: Callable[..., Formula]
    reversed_hazard: Callable[..., Formula]
    cumulative_hazard: Callable[..., Formula]
    variance: Callable[..., Formula]
    skewness: Callable[..., Formula]
    kurtosis: Callable[..., Formula]
    mgf: Callable[..., Formula]

    @abstractmethod
    def _law_for(self, what: str) -> Law:
        """The law of the variable. It raises if there is none, and says `what` needs it."""

    def cdf(self, x: Scalar | None = None, *, t: Scalar | None = None) -> Formula:
        """The distribution function. For a life it is the unreliability.

        Parameters
        ----------
        x
            The point: a number, a symbol or an expression.
        t
            The same, under the name that a time has.

        Returns
        -------
        Formula
            F(x) = P(X <= x), which keeps its digits however small it is.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Variable(sr.Exponential(2)).cdf(1).expr
        1 - exp(-2)
        """
        if (x is None) == (t is None):
            raise TypeError("cdf() takes one point, as x or as t")
        return self.formula("cdf", t if x is None else x)

    def mean(self) -> Formula:
        """The mean. For a life it is the mean time to failure.

        Returns
        -------
        Formula
            E(X). It may be infinite.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Variable(sr.Uniform(low=-3, high=1)).mean().expr
        -1
        """
        return self.formula("mean")

    def moment(self, r: Scalar, central: bool = False) -> Formula:
        """A moment about 0 or about the mean. A system's size must be fixed.

        Parameters
        ----------
        r
            The order. It must be whole for a central moment, and for a variable that may be negative. For a life, and
            where it is a symbol, it is positive.
        central
            Whether the moment is about the mean.

        Returns
        -------
        Formula
            E(X^r), or E((X - E(X))^r). It may be infinite.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Lifetime(sr.parallel(1, 2), lifetime=sr.Exponential(1)).moment(2).expr
        7/2
        >>> sr.Variable(sr.Exponential("a")).moment(3, central=True).expr
        2/a**3
        """
        return self._derive(self.quantity("central_moment" if central else "moment"), r)

    def entropy(self, order: Scalar | None = None) -> Formula:
        """Shannon's entropy, or Rényi's, in nats. A system's size must be fixed.

        Parameters
        ----------
        order
            The order q of Rényi's entropy, which is positive. At the order 1 that is Shannon's.

        Returns
        -------
        Formula
            -E(log f(X)), or log(E(f(X)^(q - 1)))/(1 - q), where f is the density or the mass.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Variable(sr.Exponential("a")).entropy().expr
        1 - log(a)
        """
        return self.formula("entropy", order)

    def expectation(self, g: Scalar, x: Key = "x") -> Formula:
        """The mean of any function of the variable. A system's size must be fixed.

        Parameters
        ----------
        g
            An expression or formula text. It may hold other symbols too.
        x
            The symbol, or its name, that stands for the variable in `g`.

        Returns
        -------
        Formula
            E(g(X)).

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Variable(sr.Exponential(1)).expectation("x * exp(-x)", "x").expr
        1/4
        """
        if not isinstance(x, str | sp.Symbol):
            raise SymrelError(f"The variable of the function is {short_repr(x)}; give a symbol or its name.")
        if SymbolTable(self.symbols).find(x):
            raise SymrelError(f"{x} is a parameter of the law, so write the function in another symbol.")
        record = self.quantity("expectation")
        function = self._read(record, g)
        variable = SymbolTable(function.free_symbols).find(x)
        return self._applied(record, [function.xreplace({variable: POINT})], numerals_in(g))

    def order_statistic(self, r: Scalar, n: Scalar) -> Variable:
        """The r-th smallest of n independent copies of the variable. A system's size must be fixed.

        Parameters
        ----------
        r
            The rank, from 1 to n. It may be a symbol.
        n
            The size of the sample. It may be a symbol.

        Returns
        -------
        Variable
            The order statistic, with every property.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Variable(sr.Exponential(1)).order_statistic(2, 3).mean().expr
        5/6
        """
        for name in (r, n):
            if isinstance(name, str) and SymbolTable(self.symbols).find(name.strip()):
                raise SymrelError(f"{name} is a parameter of the law, so give the rank and the size other names.")
        law = self._law_for("An order statistic")
        return Variable(with_numerals(order_statistic(law, r, n), self.setup.numerals))

    def document(self, **options: Any) -> Any:
        """The section of a paper that states the law and each of its properties, with the range where it holds.

        Parameters
        ----------
        **options
            `title`, `author`, `format`, `fragment` and `templates` are as in `Formula.document`. `plots` adds a figure
            of the density and the hazard. It is a mapping with a value for each parameter, a list with one mapping for
            each curve, or True for values of symrel's choice. A PDF holds the figure. For any other format it is
            written to the file `figure`, by default density-hazard.pdf or .png, in the document's `folder`.

        Returns
        -------
        str or bytes
            The text of the document, or the bytes of a PDF, which needs pdflatex.

        Examples
        --------
        >>> import symrel as sr
        >>> "The kurtosis" in sr.Variable(sr.Exponential("a")).document(format="markdown")
        True
        """
        from symrel.models.properties.document import document

        return document(self, self.order_statistic, **options)

    def write(self, report: Report, **options: Any) -> None:
        """Add the text of `document` to a report, under its last heading.

        Parameters
        ----------
        report
            The report.
        **options
            `plots`, `figure` and `folder` are as in `document`.

        Examples
        --------
        >>> import symrel as sr
        >>> report = sr.Report("A paper")
        >>> sr.Variable(sr.Exponential("a")).write(report)
        >>> "The kurtosis" in report.markdown()
        True
        """
        from symrel.models.properties.document import write

        write(self, self.order_statistic, report, **options)

    @property
    def is_discrete(self) -> bool:
        """Whether the variable lives on the whole numbers, or on one value."""
        return all(law.is_discrete for law in self.laws)

    def entropy_source(self, order: sp.Expr) -> Source:
        return entropy(self._law_for("An entropy"), order)


@dataclass(frozen=True, eq=False)
class _LawWords:
    law: Law

    def setting(self) -> ModelSetting:
        taken = [*self.law.symbols, *(sp.Symbol(str(function)) for function in self.law.cdfs)]
        (x,), (cdf,) = fresh_names("x", 1, taken), cdf_names([self.law], "F", taken)
        subject = prose("The random variable {}", *fresh_names("X", 1, taken))
        return ModelSetting("a random variable", (self.law.in_words(subject, cdf, x),))


class _OfLaw(RandomQuantity):
    """The protocol `HasLaw` for a given law. The table builds the quantities on it."""

    law: Law

    def _law_for(self, what: str) -> Law:
        return self.law

    def function_source(self, template: sp.Expr, x: sp.Expr) -> Source:
        return LawFunction(self.law, template, x)

    def survival_source(self, t: sp.Expr, failure: bool) -> Source:
        return self.function_source(CDF if failure else SURVIVAL, t)

    def mean_source(self) -> Source:
        return expectation(self.law, POINT, POINT)

    def moment_source(self, r: sp.Expr) -> Source:
        return RawMoment(self.law, r)

    def central_source(self, r: sp.Expr) -> Source:
        return central_moment(self.law, r)

    def expectation_source(self, function: sp.Expr) -> Source:
        return expectation(self.law, function, POINT)

    def quantile_source(self, u: sp.Expr) -> Source:
        return LawQuantile(self.setup, u, "")


class Variable(_OfLaw):
    """A random variable, whose properties are formulas.

    Each property is a method, and `formula` gives any of them by name. Unlike a life, the variable may be negative.
    For a discrete law the density is the mass P(X = x), and the hazard is P(X = x)/P(X >= x).

    Parameters
    ----------
    law
        Any law of one variable: one of symrel's, a frozen SciPy law, or a `sympy.stats` variable.

    Examples
    --------
    >>> import symrel as sr
    >>> X = Variable(sr.Gamma(shape="k", rate="a"))
    >>> X.variance().expr, X.skewness().expr
    (k/a**2, 2/sqrt(k))
    """

    kind = "variable"
    keys: ClassVar[dict[str, str]] = {"law": "The law of one variable, in place of a system; its argument is x."}
    key_sets = ({"law"},)
    keys_in_words = "law"
    aspects = (Aspect.LAW,)

    survival: Callable[..., Formula]
    hazard: Callable[..., Formula]
    quantile: Callable[..., Formula]
    mean_residual_life: Callable[..., Formula]

    def __init__(self, law: LawLike) -> None:
        self.law = as_law(law, "The law")
        # To a fit, its sample is that of the lives of one component.
        self.system = series([1])
        self.setup = Setup.given(self.system, "lifetime", self.law)

    @staticmethod
    def of(setup: Setup) -> Variable:
        """The variable of a setup with one law.

        Parameters
        ----------
        setup
            As the attribute `setup` of a variable holds it.

        Returns
        -------
        Variable
            The variable.
        """
        return Variable(with_numerals(setup.marginals[0], setup.numerals))

    def __repr__(self) -> str:
        return f"Variable({self.law!r})"

    def _description(self, title: str, phrase: str) -> Description:
        return Description(f"{title} of {self.law!r}", phrase, _LawWords(self.law))

    def _name_of(self, quantity: Quantity, source: Source) -> str:
        """A parameter may have the usual name, as the mean of a normal law has."""
        if canonical(quantity.symbol) in {canonical(symbol.name) for symbol in source.symbols}:
            return f"{quantity.symbol.partition('_')[0]}_X"
        return quantity.symbol

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import model_as_markdown

        return model_as_markdown(_LawWords(self.law), self.setup.numerals)
