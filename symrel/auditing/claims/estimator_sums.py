"""A paper writes an estimator in the values of its samples. symrel's formula is in sums, such as T_a."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, ordered
from symrel.algebra.subscripts import Subscripted
from symrel.core.errors import SymrelError
from symrel.estimation.formulas.samples import SymbolicSample
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source


class EstimatorSums:
    """The sums of one estimator, as its steps define them."""

    def __init__(self, estimator: Source, samples: Sequence[SymbolicSample]) -> None:
        self._estimator, self._samples = estimator, samples
        self._domain = Domain.union(sample.domain for sample in samples)
        equations = [equation for step in estimator.steps for equation in step.equations]
        self.definitions = {
            equation.lhs: equation.rhs.replace(Subscripted, self._datum)
            for equation in equations
            if equation.lhs in estimator.symbols and equation.rhs.has(Subscripted)
        }

    def _datum(self, family: sp.Symbol, *indexes: sp.Expr) -> sp.Expr:
        """The steps have X for the stresses, Y for the other values, and the number of a block before the indexes."""
        letter = family.name.removesuffix("_")
        if letter not in ("X", "Y"):
            return Datum(SymbolTable(self._domain.symbols).find(letter) or family, *indexes)
        own = [sample for sample in self._samples if (sample.population.role == "stress") == (letter == "X")]
        if len(own) == 1:
            return Datum(own[0].values[0], *indexes[-len(own[0].shape) :])
        return Datum(own[int(indexes[0]) - 1].values[0], *indexes[1:])

    @property
    def notation(self) -> Source:
        """A formula with the symbols that a claim may use. A paper's own T_1 need not be symrel's."""
        columns = self._domain.columns
        source = Expression(sp.S.Zero, Domain(columns=columns), "", "")
        source.symbols = ordered({*self._estimator.symbols, *(each.symbol for each in columns)} - set(self.definitions))
        source.cdfs = self._estimator.cdfs
        return source

    def _in_symbol(self, total: sp.Sum) -> sp.Expr:
        """A multiple of the sum in one of the definitions, solved from that."""
        for symbol, definition in self.definitions.items():
            for own in definition.atoms(sp.Sum):
                if [limit[1:] for limit in own.limits] != [limit[1:] for limit in total.limits]:
                    continue
                summand = total.function.xreplace(dict(zip(total.variables, own.variables, strict=True)))
                ratio = sp.cancel(summand / own.function)
                if not ratio.has(Datum, *own.variables):
                    rest = definition.xreplace({own: sp.S.Zero})
                    return ratio * (symbol - rest) / (definition.xreplace({own: sp.S.One}) - rest)
        return total

    def put_into(self, claim: sp.Expr) -> sp.Expr:
        """The claim with a symbol for each sum. It raises if values of the data remain."""
        result = claim.replace(lambda node: isinstance(node, sp.Sum) and node.has(Datum), self._in_symbol)
        result = result.replace(lambda node: node.is_Add and node.has(Datum), lambda node: sp.expand_mul(node, False))
        if result.has(Datum):
            known = "; ".join(f"{symbol} = {definition}" for symbol, definition in self.definitions.items())
            raise SymrelError(f"it reads the data otherwise than through the estimator's sums, {known}")
        return result
