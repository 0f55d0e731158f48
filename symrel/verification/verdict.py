"""The outcome of checking a claim."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import sympy as sp

from symrel.algebra.numerals import Numerals
from symrel.algebra.printing import short_text
from symrel.algebra.prose import Prose, assignments, joined, prose, sentence, sign_of
from symrel.core.caching import cached_property
from symrel.program.sources.shown_steps import typed_form, typed_prose
from symrel.program.sources.source import Source, Step
from symrel.verification.statement import Statement

Status = Literal["proved", "refuted", "agrees", "undecided"]


class Origin(Protocol):
    """What a verdict was given on."""

    @property
    def formula(self) -> Source: ...
    @property
    def statement(self) -> Statement: ...
    @property
    def conditions(self) -> Sequence[str]:
        """The values that were given, and what was assumed."""

    def mend(self, refuted: Verdict) -> Mend | None: ...


@dataclass(frozen=True, repr=False)
class Mend:
    """A refuted claim after one small edit. `verify` and SymPy take it for its `claim`.

    Attributes
    ----------
    edit
        The edit, in words.
    verdict
        That of the edited claim. It is "proved" or "agrees".
    statement
        The edited claim as its author would write it, with its sums and definitions.

    Examples
    --------
    >>> import symrel as sr
    >>> mend = sr.parallel(1, 2).reliability("p").verify("2*p + p^2").mend
    >>> mend.edit, mend.claim, mend.verdict.status
    ('write -p**2 for p**2', -p**2 + 2*p, 'proved')
    """

    edit: str
    verdict: Verdict
    statement: Statement = field(compare=False)

    @property
    def claim(self) -> sp.Expr:
        """The edited claim, in the model's symbols."""
        return self.verdict.claim

    expr = claim

    @property
    def status(self) -> Status:
        """That of its verdict."""
        return self.verdict.status

    @property
    def outcome(self) -> Prose:
        """As in "is proved" or "holds for n <= 12"."""
        headline = self.verdict.headline
        if headline == "proved":
            return Prose("is ", headline)
        return headline

    def _sympy_(self) -> sp.Expr:
        return self.claim

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import text_as_markdown

        return text_as_markdown(prose("{} After that the claim {}.", sentence(self.edit), self.outcome))

    def __repr__(self) -> str:
        return f"{self.edit}; after that the claim {self.outcome}"


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a claim equals a formula. It is true if the status is "proved" or "agrees".

    "proved" rests on the exact argument that `reason` names, which a checker has replayed. "refuted" comes with a
    `counterexample` inside the domain. "agrees" rests on numbers alone, or with open sizes on the cases in `scope`.

    Attributes
    ----------
    status
        "proved", "refuted", "agrees" or "undecided".
    reason
        Why, in words.
    claim
        The claim, in the model's symbols.
    counterexample
        For a refuted claim, the values at which it fails. A column of data has a tuple.
    derived
        The formula's value at the counterexample.
    claimed
        The claim's value at the counterexample.
    differences
        The terms whose coefficients differ: the term, its derived coefficient, and its claimed one.
    unknown_symbols
        Symbols of the claim that the model lacks.
    warning
        A sentence about those, or about another likely slip.
    reading
        For a claim that was given as LaTeX: how it was read, as formula text.
    given
        The symbols of the claim alone that `at` gave values to.
    scope
        The range that the verdict covers, as text.
    steps
        For a proof for all sizes, the argument in full.
    converges
        For a claim with infinite series: the condition under which they converge without ending, if that was found.
    bound
        For a claim that was checked case by case, and not proved beyond: how far, as "n <= 12".
    origin
        The formula and the statement that the verdict was given on.
    at
        The values that `at` put into the two sides. The verdict says nothing of any others.
    numerals
        The numbers that were typed in the model, the claim and its conditions. The verdict is printed with them.
    second_point
        For a refuted claim that may leave out a constant: the counterexample with other values of the parameters, at
        which the two sides differ by another term or factor.

    Examples
    --------
    >>> import symrel as sr
    >>> verdict = sr.parallel(1, 2).reliability(sp.Symbol("p")).verify("2*p")
    >>> verdict.status, verdict.counterexample, verdict.derived, verdict.claimed
    ('refuted', {p: 1/2}, 3/4, 1)
    """

    status: Status
    reason: str
    claim: sp.Expr | None = None
    counterexample: dict[sp.Symbol | sp.FunctionClass, sp.Expr] | None = None
    derived: sp.Expr | None = None
    claimed: sp.Expr | None = None
    differences: tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...] = ()
    unknown_symbols: tuple[sp.Symbol, ...] = ()
    warning: str = ""
    reading: str = ""
    given: tuple[sp.Symbol, ...] = ()
    scope: str = ""
    steps: tuple[Step, ...] = ()
    converges: sp.Basic | None = None
    bound: str = ""
    origin: Origin | None = field(default=None, compare=False)
    at: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)
    numerals: Numerals = field(default=frozenset(), compare=False)
    second_point: dict[sp.Symbol | sp.FunctionClass, sp.Expr] | None = None

    @cached_property
    def mend(self) -> Mend | None:
        """For a refuted claim, one small edit after which it holds, or None. It is sought when first asked for."""
        if self.origin is not None and self.status == "refuted":
            return self.origin.mend(self)
        return None

    def at_case(self, sizes: Mapping[sp.Symbol, sp.Expr]) -> Verdict:
        """The verdict on a theorem, from this verdict on a case of it that does not hold.

        Parameters
        ----------
        sizes
            The value of each size in that case.

        Returns
        -------
        Verdict
            A copy whose reason, scope and any counterexample name the case.
        """
        where = joined(assignments(sizes))
        point = None
        if self.counterexample is not None:
            point = {**sizes, **self.counterexample}
        return replace(self, reason=prose("at {}, {}", where, self.reason), counterexample=point, scope=where)

    def without_mend(self) -> Verdict:
        """The same verdict, for which no mend is sought.

        Returns
        -------
        Verdict
            A copy whose `mend` is None.
        """
        result = replace(self)
        vars(result)["mend"] = None
        return result

    @property
    def headline(self) -> Prose:
        """The status as a document words it. Only a proof for all sizes is "proved"."""
        if self and self.bound:
            return prose("holds for {}", self.bound)
        if self.status == "agrees":
            return Prose("agrees numerically")
        return Prose(self.status)

    @property
    def shown_differences(self) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
        """The differences that are printed: none beside erf, since authors write Phi, whose coefficients are others."""
        if self.claim is not None and self.claim.has(sp.erf, sp.erfinv):
            return ()
        return self.differences

    def _repr_markdown_(self) -> str:
        from symrel.emit.documents.notebook import verdict_as_markdown

        return verdict_as_markdown(self)

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    def __repr__(self) -> str:
        def text(value: sp.Basic) -> str:
            return short_text(typed_form(value, self.numerals))

        lines = [f"{self.status}: {typed_prose(self.reason, self.numerals)}"]
        if self.at:
            values = ", ".join(f"{symbol} = {text(value)}" for symbol, value in self.at.items())
            lines.append(f"This verdict is for {values} only.")
        if self.reading:
            lines.append(f"The claim was read as {self.reading}.")
        if self.counterexample is not None:
            point = ", ".join(f"{key} = {text(value)}" for key, value in self.counterexample.items())
            where = f"At {point} the" if point else "The"
            derived, claimed = (_value_in_words(value, text(value)) for value in (self.derived, self.claimed))
            lines.append(f"{where} formula gives {derived} and the claim gives {claimed}.")
        if self.converges not in (None, True, False):
            lines.append(f"The series converges where {_in_words(typed_form(self.converges, self.numerals))}.")
        lines += ["The coefficient of {} is {}, not {}.".format(*map(text, row)) for row in self.shown_differences]
        if self.warning:
            lines.append(self.warning)
        return "\n".join(lines)


def _value_in_words(value: sp.Expr, text: str) -> str:
    if value.has(sp.nan, sp.zoo):
        return "no number"
    if value.is_Rational and "/" in text:
        return f"{text} = {value.evalf(8)!s}"
    return text


def _in_words(condition: sp.Basic) -> str:
    def comparison(relation: sp.Rel) -> str:
        return f"{short_text(relation.lhs)} {sign_of(relation)} {short_text(relation.rhs)}"

    options = (
        sorted(map(comparison, sp.And.make_args(option)), key=len) for option in sp.Or.make_args(sp.to_dnf(condition))
    )
    return ", or ".join(sorted(map(" and ".join, options), key=len))
