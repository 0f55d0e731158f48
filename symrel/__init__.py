"""Exact system reliability: derive, verify, typeset, compile and estimate.

>>> import symrel as sr, sympy
>>> sr.consecutive(2, 3, "G").reliability(sympy.Symbol("p")).expr
-p**3 + 2*p**2
"""

from symrel.core.errors import LimitError as LimitError
from symrel.core.errors import SymrelError as SymrelError
from symrel.core.limits import limits as limits
from symrel.core.version import __version__ as __version__
