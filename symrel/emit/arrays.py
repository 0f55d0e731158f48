"""Programs as NumPy functions in this process. They run the very statements that `code("python")` writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symrel.emit.code import block_size, runtime
from symrel.emit.code.language import Names
from symrel.emit.code.languages import PYTHON
from symrel.emit.code.lowering import Lowering, quantile
from symrel.program.instructions import ABOVE, BELOW, Measure, Program
from symrel.program.stable import stabilise

Array = NDArray[np.float64]


def array_program(program: Program, symbols: Sequence[sp.Symbol]) -> tuple[Callable[..., Any], int]:
    """A function of 1-D arrays that gives NaN where doubles are not enough, and the block size that suits it."""
    names = Names(PYTHON)
    lowering = Lowering(PYTHON, names)
    formula = lowering.formula(names.new("formula"), program, {symbol: names.new("a") for symbol in symbols})
    lines = []
    for f in lowering.functions:
        result = f"np.where({f.magnitude} <= 1000 * abs({f.result}), {f.result}, np.nan)" if f.magnitude else f.result
        lines += [
            f"def {f.name}({', '.join(f.variables + f.known)}):",
            *(f"    {line}" for line in f.lines),
            f"    return {result}",
        ]
    text, scope = "\n".join(lines), dict(vars(runtime))
    if "special." in text:
        from scipy import special

        scope["special"] = special
    # The text holds numbers and identifiers that Names made, and nothing as a user typed it.
    exec(compile(text, "<symrel>", "exec"), scope)
    return scope[formula.name], block_size(lowering)


def array_function(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """An expression as a function of arrays of any shape, with no check of its domain or its digits."""
    return array_program(Program((), stabilise(expr)), symbols)[0]


def quantiles(measure: Measure, below: Any) -> Any:
    """The points below which a law, with numbers for its parameters, has these probabilities."""
    x = sp.Dummy("x")
    function, block = array_program(Program((quantile(measure, x, PYTHON),), x), [BELOW, ABOVE])
    below = np.clip(below, 2.0**-54, 1 - 2.0**-53)
    return runtime.in_blocks(function, [below, 1 - below], block)
