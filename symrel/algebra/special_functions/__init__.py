"""Everything that symrel knows about each function.

`table` has one record for each function, and `record` explains its fields. `classes` has the SymPy classes of the
functions that SymPy lacks, and `forms` rewrites expressions that hold them.
"""

from symrel.algebra.special_functions.classes import (
    BetaI,
    Between,
    Erfc,
    Expm1,
    GammaP,
    GammaQ,
    Guarded,
    Log1p,
    LogOf,
    Marked,
    NormalCdf,
    NormalQuantile,
    Probit,
    Root,
    Size,
    expconv,
    gamma,
    hyperu,
)
from symrel.algebra.special_functions.forms import elementary, is_computable, is_open, may_be_elementary, readable
from symrel.algebra.special_functions.fox_wright import FoxWright, wright1psi1, wright2psi1
from symrel.algebra.special_functions.record import Trait
from symrel.algebra.special_functions.table import RECORDS, SHORTHANDS, functions_with, record_of

__all__ = [
    "RECORDS",
    "SHORTHANDS",
    "BetaI",
    "Between",
    "Erfc",
    "Expm1",
    "FoxWright",
    "GammaP",
    "GammaQ",
    "Guarded",
    "Log1p",
    "LogOf",
    "Marked",
    "NormalCdf",
    "NormalQuantile",
    "Probit",
    "Root",
    "Size",
    "Trait",
    "elementary",
    "expconv",
    "functions_with",
    "gamma",
    "hyperu",
    "is_computable",
    "is_open",
    "may_be_elementary",
    "readable",
    "record_of",
    "wright1psi1",
    "wright2psi1",
]
