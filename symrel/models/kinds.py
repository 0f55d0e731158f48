"""The kinds of model that a model file can describe."""

from __future__ import annotations

from collections.abc import Collection

from symrel.core.errors import SymrelError, short_repr, suggestion
from symrel.models.base import BaseModel
from symrel.models.between import BetweenStresses
from symrel.models.lifetime import Lifetime
from symrel.models.states import IndependentStates
from symrel.models.stress_strength import StressStrength
from symrel.models.variable import Variable

KINDS: tuple[type[BaseModel], ...] = (IndependentStates, Lifetime, StressStrength, BetweenStresses, Variable)
#: Every key of a model, with the help of its option.
KEYS = {key: text for kind in KINDS for key, text in kind.keys.items()}

_WITH_SYSTEM = [kind for kind in KINDS if "system" in kind.keys]


def kind_with(keys: Collection[str]) -> type[BaseModel]:
    """The kind of model that has these keys. It raises if none has."""
    for key in keys:
        if key not in KEYS:
            raise SymrelError(f"Unknown key {short_repr(key)}. {suggestion(str(key), KEYS)}")
    given = [key for key in KEYS if key in keys]
    for kind in KINDS:
        if set(given) in kind.key_sets:
            return kind

    keys_with_system = {key for kind in _WITH_SYSTEM for key in kind.keys}
    for kind in KINDS:
        if any(key in given for key in kind.keys.keys() - keys_with_system):
            rule = "go together, and alone" if len(kind.keys) > 1 else "stands alone"
            raise SymrelError(f"The model has {' and '.join(keys)}; {kind.keys_in_words} {rule}.")
    if "system" not in given:
        raise SymrelError('The model has no system; add one, such as system = "consecutive(2, 4, F)".')
    given.remove("system")
    *others, last = (kind.keys_in_words for kind in _WITH_SYSTEM)
    raise SymrelError(f"The model has {' and '.join(given)}; it needs one of {', '.join(others)}, or {last}.")


def keys_beside(keys: Collection[str]) -> set[str]:
    """The keys that some model has together with all of these."""
    return {key for kind in KINDS for key_set in kind.key_sets if key_set.issuperset(keys) for key in key_set}
