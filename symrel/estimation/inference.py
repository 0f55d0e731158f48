"""The formulas of inference by name, such as "score(a)", for model files, audits and the command.

Every model file imports this, so it imports the derivations only once one is asked for.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from symrel.core.errors import SymrelError, short_repr
from symrel.formula.formula import Formula
from symrel.models.base import BaseModel, SetupModel
from symrel.models.lifetime import Lifetime
from symrel.models.quantities import argument_in
from symrel.models.variable import Variable
from symrel.readers.lists import nested_items
from symrel.structures.builders import series

if TYPE_CHECKING:
    from symrel.estimation.formulas.sample_likelihood import SampleLikelihood

#: The keys of a model file that describe its samples, each with the help of the command's option.
SAMPLING_KEYS = {
    "samples": "The letter of each sample, as x,y; strengths first.",
    "sizes": "The size of each sample, as n,m. (n,k),n is n rows of k strengths, and n stresses.",
    "scheme": "complete, censored, type II, progressive, upper records or lower records; one, or one for each sample.",
    "marks": "The letter of each scheme's further symbol, such as its R.",
    "known": "The symbols that are not estimated.",
    "censored_at": "For the expected information under censored: when units leave the test, or the law of that.",
    "prior": "The priors, as 'a=Gamma(shape=p, rate=q),b=1/b', or one density up to its constant.",
    "loss": "For estimator(bayes): 'linex(c)', 'entropy_loss(q)' or squared, the default.",
}
_CALL = re.compile(r"\s*([^\W\d][\w -]*?)\s*(?:\((.*)\))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Sampling:
    """What a model file says of its samples: the values of `SAMPLING_KEYS`, as they are written."""

    entries: Mapping[str, object] = field(default_factory=dict)

    def listed(self, key: str) -> Any:
        """One text, or lists of them, which may have been written as one text too."""
        return _listed(self.entries.get(key), key)

    @property
    def schemes(self) -> Any:
        from symrel.estimation.notation import read_schemes

        return read_schemes(self.listed("scheme"))

    @property
    def has_numbered_scheme(self) -> bool:
        """Whether a scheme is given with its numbers, as progressive(0, 0, 3) is."""
        return re.search(r"\w\s*\(", str(self.entries.get("scheme"))) is not None

    @property
    def prior(self) -> Any:
        from symrel.estimation.notation import read_prior

        if "prior" not in self.entries:
            raise SymrelError('There is no prior; give one, as in prior = { a = "Gamma(shape=p, rate=q)" }.')
        return read_prior(self.entries["prior"])

    @property
    def losses(self) -> Any:
        from symrel.estimation.notation import read_losses

        return read_losses(self.entries.get("loss"))

    def likelihood(self, model: BaseModel) -> SampleLikelihood:
        """A scheme that has numbers stands for all of its kind."""
        from symrel.estimation.formulas.likelihood import likelihood
        from symrel.estimation.notation import read_censoring_time, scheme_names

        return likelihood(
            model,
            self.listed("samples"),
            self.listed("sizes"),
            scheme_names(self.schemes),
            known=self.listed("known") or (),
            marks=self.listed("marks"),
            censored_at=read_censoring_time(self.entries.get("censored_at"), self.listed("scheme")),
        )


def _listed(entry: object, key: str) -> Any:
    if isinstance(entry, list):
        return [_listed(item, key) for item in entry]
    if isinstance(entry, Mapping):
        return {role: _listed(item, key) for role, item in entry.items()}
    if entry is None:
        return None
    if isinstance(entry, bool) or not isinstance(entry, str | int | Decimal):
        raise SymrelError(f"The key {key} has {short_repr(entry)}; it must be text in quotes, a number, or a list.")
    return nested_items(entry if isinstance(entry, str) else str(Decimal(entry)))


def _estimator(model: BaseModel, sampling: Sampling, method: str = "umvue", quantity: str | None = None) -> Formula:
    from symrel.estimation.estimator import estimator

    if "marks" in sampling.entries:
        raise SymrelError("An estimator names its schemes' further symbols itself, so it takes no marks.")
    sizes = sampling.listed("sizes")
    if sizes is None and not sampling.has_numbered_scheme:
        sizes = [sample.scheme.size for sample in sampling.likelihood(model).samples]
    options = {
        "scheme": sampling.schemes,
        "known": sampling.listed("known") or (),
        "samples": sampling.listed("samples"),
    }
    if method.lower() == "bayes":
        if not isinstance(sampling.prior, Mapping):
            raise SymrelError(
                "The Bayes estimator needs a gamma law as each parameter's prior; only the posterior takes a density."
            )
        options |= {"prior": sampling.prior, "loss": sampling.losses}
    if isinstance(model, Variable):
        model = Lifetime(series([1]), model.laws[0])
    if not isinstance(model, SetupModel):
        raise SymrelError("An estimator needs a model with a law, with lifetimes, or with a strength and a stress.")
    if quantity and not argument_in(quantity):
        with suppress(SymrelError):  # it may be a parameter
            if argument := model.quantity(quantity).argument:
                quantity = f"{quantity}({argument.name})"
    return estimator(model, method, sizes, quantity=quantity, **options)


def _by(method: str, **options: object) -> Callable[..., Formula]:
    """The rule that calls a method of the likelihood."""
    return lambda model, sampling, *arguments: getattr(sampling.likelihood(model), method)(*arguments, **options)


class InferenceRule(NamedTuple):
    """`derive` takes the model, its `Sampling` and the arguments, of which the first `needed` must be given."""

    arguments: tuple[str, ...]
    needed: int
    derive: Callable[..., Formula]


INFERENCE = {
    "likelihood": InferenceRule((), 0, _by("kernel")),
    "log_likelihood": InferenceRule((), 0, _by("log")),
    "score": InferenceRule(("a",), 1, _by("score")),
    "information": InferenceRule(("a", "b"), 1, _by("information")),
    "expected_information": InferenceRule(("a", "b"), 1, _by("information", expected=True)),
    "hessian": InferenceRule(("a", "b"), 1, _by("hessian")),
    "expected_hessian": InferenceRule(("a", "b"), 1, _by("hessian", expected=True)),
    "mle": InferenceRule(("a",), 1, _by("mle")),
    "derivative": InferenceRule(("a", "quantity"), 1, _by("derivative")),
    "delta_variance": InferenceRule(("quantity",), 0, _by("delta_variance")),
    "observed_delta_variance": InferenceRule(("quantity",), 0, _by("delta_variance", expected=False)),
    "posterior": InferenceRule((), 0, lambda model, sampling: sampling.likelihood(model).posterior(sampling.prior)),
    "estimator": InferenceRule(("method", "quantity"), 1, _estimator),
}


class InferenceCall(NamedTuple):
    """One of the `INFERENCE`, with its arguments."""

    name: str
    arguments: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.arguments:
            return f"{self.name}({', '.join(self.arguments)})"
        return self.name

    def formula(self, model: BaseModel, sampling: Sampling) -> Formula:
        return INFERENCE[self.name].derive(model, sampling, *self.arguments)


def usage(name: str) -> InferenceCall:
    """How one of the formulas is asked for."""
    return InferenceCall(name, INFERENCE[name].arguments)


def inference_call(quantity: str) -> InferenceCall | None:
    """None if the text names no formula of inference. It raises if the arguments do not fit."""
    call = _CALL.fullmatch(str(quantity))
    if call is None:
        return None
    name = re.sub(r"[ -]", "_", call[1].lower())
    if name not in INFERENCE:
        return None
    arguments = nested_items(f"[{call[2] or ''}]")
    rule = INFERENCE[name]
    are_texts = all(isinstance(argument, str) for argument in arguments)
    if not (are_texts and rule.needed <= len(arguments) <= len(rule.arguments)):
        raise SymrelError(f"The quantity is {short_repr(quantity)}; write it as {usage(name)}.")
    return InferenceCall(name, tuple(map(str, arguments)))
