"""Proofs of claims, as immutable data. The searches write them, and `checker` says whether they are right.

A proof holds only choices: which rule, which substitution, how many cases. It repeats nothing of the statement.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from symrel.algebra.summation.steps import SummationProof


class Preparation(enum.Enum):
    """A rewriting of the two sides of a claim about one fixed formula, before they are compared."""

    CLOSE_INNER_INTEGRALS = enum.auto()
    CLOSE_INTEGRALS = enum.auto()
    NEST_BY_MODULES = enum.auto()
    #: It leaves the sides alone, and makes such an end as t = 0 a region of its own.
    SPLIT_AT_ENDS = enum.auto()
    TIDY_FORMULA = enum.auto()
    #: Those of the formula that have numbers for limits. A claim's are written out when it is read.
    WRITE_OUT_SUMS = enum.auto()


class RewriteRule(enum.Enum):
    """A rewriting of their difference, after which it is to cancel as a rational function of its parts."""

    AS_WRITTEN = enum.auto()
    RENAME_INDEXES = enum.auto()
    LINEARITY = enum.auto()
    SPECIAL_FUNCTIONS = enum.auto()
    EXPONENTIATE = enum.auto()
    #: These two are for a difference that is linear in one root, or in one integral with a limit that varies.
    PUT_INTO_EQUATION = enum.auto()
    DIFFERENTIATE = enum.auto()


@dataclass(frozen=True)
class ByCancelling:
    """The difference cancels on each region of the domain, after that region's rule."""

    preparations: tuple[Preparation, ...]
    rules: tuple[RewriteRule, ...]


@dataclass(frozen=True)
class IntegralSubstitution:
    """The claim's variable of integration in terms of the formula's, and the terms of an integration by parts."""

    variable: sp.Expr
    #: 1 if the two ranges run the same way, and -1 if not.
    direction: int
    #: Those of the formula's own antiderivatives.
    weights: tuple[int, ...]


@dataclass(frozen=True)
class ByIntegrands:
    """On each region the integrands are equal after a change of variable. With None, no integral is left there."""

    preparations: tuple[Preparation, ...]
    #: The position of the formula among its integral forms.
    form: int
    changes: tuple[IntegralSubstitution | None, ...]


FixedProof: TypeAlias = ByCancelling | ByIntegrands


@dataclass(frozen=True)
class ByEvaluation:
    """At these sizes the sums are written out, and cancel."""


@dataclass(frozen=True)
class OutsideDomain:
    """No parameters go with these sizes."""


CaseProof: TypeAlias = ByEvaluation | OutsideDomain | FixedProof
#: The values of the sizes in each case, with its proof.
CaseProofs: TypeAlias = tuple[tuple[tuple[int, ...], CaseProof], ...]


@dataclass(frozen=True)
class ByCases:
    """No size exceeds the level, and each case has a proof."""

    level: int
    cases: CaseProofs


@dataclass(frozen=True)
class ByRecurrence:
    """Both sides obey linear recurrences with constant coefficients, and their first terms are equal."""

    cases: CaseProofs


@dataclass(frozen=True)
class BySummation:
    """The differences vanish as sums: under the assumptions, or on the formula's whole domain."""

    uses_assumptions: bool
    proof: SummationProof


OpenProof: TypeAlias = ByCases | ByRecurrence | BySummation


@dataclass(frozen=True)
class BySummands:
    """A claim about data follows from the fixed statement at this position among those that its goal offers."""

    position: int
    proof: FixedProof
