"""Estimators as formulas in sums over the samples."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.names import SymbolTable, ordered
from symrel.algebra.prose import listed, prose
from symrel.algebra.values import Key, Scalar
from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.bayes.formula import bayes_estimator
from symrel.estimation.bayes.losses import Loss, checked_loss
from symrel.estimation.bayes.priors import Prior, priors_of
from symrel.estimation.designs import Design, OpenSizes, designs_of, sums_of
from symrel.estimation.estimator_names import EstimatorName
from symrel.estimation.hazards import baseline_symbols
from symrel.estimation.methods import estimators_for, method_name
from symrel.estimation.mle_formula import likelihood_estimator
from symrel.estimation.plans import Schemes
from symrel.estimation.sample_roles import populations_of
from symrel.estimation.target import Model, Target, target_of
from symrel.estimation.umvue_formula import UnbiasedFormula
from symrel.formula.formula import Formula
from symrel.models.model_prose import ModelWords, with_givens
from symrel.models.setup import Setup
from symrel.program.sources.description import Description, ModelSetting, Step
from symrel.program.sources.expression import Expression
from symrel.structures.assignment import is_collection

#: Each method in words, and as a subscript.
_KINDS = {"mle": ("maximum likelihood", "ML"), "umvue": ("minimum variance unbiased", "MVU"), "bayes": ("Bayes", "B")}


def estimator(
    model: Model,
    method: str = "umvue",
    sizes: OpenSizes = None,
    *,
    samples: object = None,
    scheme: Schemes = None,
    known: Key | Iterable[Key] = (),
    prior: Prior = None,
    loss: Loss | None = None,
    quantity: str | None = None,
    t: Scalar | None = None,
    **arguments: Scalar,
) -> Formula:
    """The estimator itself, as a formula in sums over the samples.

    Parameters
    ----------
    model
        A `StressStrength` or a `Lifetime`. Its sizes may be symbols for "mle", and for "umvue" in s-out-of-k.
    method
        "umvue" needs proportional hazards or reversed hazards with a known baseline. "mle" needs likelihood equations
        with a closed solution. "bayes" needs conjugate priors. For "umvue" and "bayes", T_a is the sum of the
        cumulative hazards without their factor in a, over failures and survivors alike.
    sizes
        The size of every sample, or a pair or mapping for the strengths and the stresses, each one size or a list by
        block. A size is a number, a symbol or an expression. A pair in the place of one size, as in (("n", "k"), "n"),
        is n systems with k values each. For "bayes" a size may be 0.
    samples
        The letter of each sample, strengths first, as in ("x", "y"). The steps use them, and so may a claim. By default
        X stands for stresses, and Y for other values.
    scheme
        How the samples are observed, arranged as `sizes` is: "complete", "type II", "progressive", "censored",
        "upper records" or "lower records", or a result of `progressive` or `censored_at`. Under "type II" the first
        sample has r failures, and the next s. Under "progressive" the size counts the failures.
    known
        The symbols that are not estimated, such as a Weibull shape. "umvue" takes those of the baseline as known.
    prior
        For "bayes", a gamma law for each parameter. The parameters of those laws may be symbols.
    loss
        For "bayes", a result of `linex` or `entropy_loss`, whose constant may be a symbol. By default squared error.
    quantity
        The quantity to estimate, as in `estimate`.
    t
        The time, for a quantity that has one. It may be a symbol.
    **arguments
        The argument of a quantity that takes no time: `u`, `r` or `x`, as in `estimate`.

    Returns
    -------
    Formula
        The estimator. Its steps define the sums.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sp.symbols("a b")
    >>> model = sr.StressStrength(sr.series([1]), strength=sr.Exponential(a), stress=sr.Exponential(b))
    >>> estimator(model, "umvue", sizes=2).subs({"T_a": 8, "T_b": 4}).expr
    3/4
    >>> estimator(model, "mle", sizes=("n", "m")).expr
    T_1*m/(T_1*m + T_2*n)
    """
    target = target_of(model, quantity, {"t": t, **arguments}, may_be_open=True)
    method, setup = method_name(method), target.sampled().setup
    if method == "nonparametric":
        raise SymrelError("The nonparametric estimator depends on all the ranks, so it is no formula; use estimate.")
    if method != "bayes" and prior is not None:
        raise SymrelError(f"The method {method!r} takes no prior; use 'bayes'.")
    fixed = _known_symbols(setup, known)
    if target.parameter in fixed:
        raise SymrelError(f"{target.parameter} is said to be known, so there is nothing to estimate.")
    loss = checked_loss(loss, method == "bayes", is_open=True)
    taken = target.argument_domain.symbols | (loss.domain.symbols if loss else set()) | {*target.setup.symbols}

    source: Expression
    if method == "bayes":
        target.setup.require_fixed("The Bayes estimator")
        priors = priors_of(setup, prior, is_open=True, known=fixed)
        designs = designs_of(setup, samples, sizes, scheme, taken.union(*(law.symbols for law in priors)), least=0)
        source = bayes_estimator(estimators_for(target), designs, fixed, priors, loss)
    elif method == "mle":
        designs = designs_of(setup, samples, sizes, scheme, taken)
        source = likelihood_estimator(target, designs, fixed)
    else:
        designs = designs_of(setup, samples, sizes, scheme, taken)
        fixed = baseline_symbols((population.law for population in populations_of(setup)), fixed)
        source = UnbiasedFormula(target, fixed, designs)
    title = _title(target, method, designs, fixed, loss, source.earlier[0])
    estimated = setup.symbols if method == "mle" else ()
    title.sums = sums_of(source, estimated, designs, is_guessed=samples is None)
    title.estimator = EstimatorName(target, method, _loss_name(loss) if method == "bayes" else "")
    return Formula(source.named(f"{target.letter}_{method}", title))


def _loss_name(loss: Loss | None) -> str:
    if loss is None:
        return "squared"
    return "entropy" if loss.is_logarithmic else "linex"


def _known_symbols(setup: Setup, known: Key | Iterable[Key]) -> frozenset[sp.Symbol]:
    table, symbols = SymbolTable(setup.symbols), set()
    for key in known if is_collection(known) else [known]:
        symbol = table.find(key) if isinstance(key, str | sp.Symbol) else None
        if symbol is None:
            names = ", ".join(map(str, setup.symbols))
            raise SymrelError(f"{short_repr(key)} is said to be known, but the model's symbols are {names}.")
        symbols.add(symbol)
    if symbols and len(symbols) == len(setup.symbols):
        raise SymrelError("Every symbol is said to be known, so there is nothing to estimate.")
    return frozenset(symbols)


@dataclass(frozen=True, eq=False)
class _SampledModel:
    """A document defines the sums with the model, since the result is stated in them."""

    setup: Setup
    sums: Step

    def setting(self) -> ModelSetting:
        return with_givens(ModelWords(self.setup).setting(), [self.sums])


def _title(
    target: Target, method: str, designs: Sequence[Design], known: frozenset[sp.Symbol], loss: Loss | None, sums: Step
) -> Description:
    kind, subscript = _KINDS[method]
    sizes = [design.size for design in designs]
    line, words = f"The {method} estimator", prose("the {} estimator", kind)
    if loss is not None:
        line += f" under {loss}"
        words = prose("{} under the {}", words, loss.words)
    line += f", for samples of sizes {sizes}"
    schemes = list(dict.fromkeys(design.scheme.name for design in designs))
    if schemes == ["complete"]:
        words = prose("{}, from samples of sizes {}", words, listed(sizes))
    else:
        line += f" ({', '.join(schemes)})"
        counted = listed([design.size_in_words for design in designs])
        words = prose("{}, from samples of {} ({})", words, counted, listed(schemes))
    if known:
        line += f" and with {', '.join(map(str, ordered(known)))} known"
        words = prose("{} and with {} known", words, listed(ordered(known)))
    line += f", of the {target.words} of {target.setup.text}"
    words = prose("{}, of the {}", words, target.words)
    return Description(line, words, _SampledModel(target.setup, sums), symbol=f"{target.letter}hat_{subscript}")
