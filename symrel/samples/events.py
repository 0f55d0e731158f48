"""Which cells of a column of events mean a failure. Where the sense is in doubt, an error asks for it."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from symrel.core.errors import SymrelError, shown
from symrel.samples import words
from symrel.samples.columns import Column
from symrel.samples.numerals import Cell, is_missing, text_of
from symrel.samples.sample import Sample

_BY_CODE = "Say which code marks a failure, with --failure-code (in Python, failure=)."
_BY_SENSE = (
    "If 1 or true is a failure, name the column with --event-column; if it is a survivor, with --censored-column (in "
    "Python, event= or censored=). If it means something else, remove it."
)
#: As in "status (1 = failed, 0 = censored)".
_LEGEND = re.compile(r"(\w+)\s*[=:]\s*([^\W\d][^,;/()\[\]=:]*?)\s*(?=[,;/)\]]|\s\w+\s*[=:]|$)")
_LONGEST_LIST = 5


def _state(cell: Cell) -> str:
    """One spelling for 1, 1.0 and 1,0."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text_of(cell).casefold())


def _by_word(state: str) -> bool | None:
    """Whether a word or a letter says failed or survived."""
    if words.FAILURES.match(state):
        return True
    return False if words.SURVIVORS.match(state) or words.SURVIVOR_MARKS.match(state) else None


def _sense_of(heading: str) -> bool | None:
    """Whether the heading says that yes is a failure, or that it is a survivor."""
    remarks = " ".join(words.BRACKETS.findall(heading)).replace("(", " ").replace("[", " ")
    says = [kind.occur_in(f"{heading} {remarks}") for kind in (words.EVENTS, words.CENSORING)]
    if words.NEGATIONS.occur_in(heading) or all(says) or "=" in heading:
        return None
    return True if words.FAILED.occur_in(heading) else False if words.CENSORED.occur_in(heading) else None


def _by_legend(heading: str, states: Collection[str]) -> dict[str, bool] | None:
    """What the heading says of the codes. Of two codes it need name one."""
    told = {_state(code): _by_word(word) for code, word in _LEGEND.findall(heading)}
    known = {code: failed for code, failed in told.items() if failed is not None}
    if len(known) == len(told) == 1 and len({*states, *known}) == 2:
        return dict.fromkeys(states, not any(known.values())) | known
    return known if known and known.keys() >= set(states) else None


def _meanings(states: Collection[str], heading: str, sense: bool | None) -> dict[str, bool] | str:
    """For each state whether it is a failure; or else the remedy."""
    if sense is None and (told := _by_legend(heading, states)):
        return told
    are_letters = set(states) == {"t", "f"}
    answers = {s: words.YES.match(s) or (False if words.NO.match(s) or are_letters else None) for s in states}
    if None not in answers.values() and not any(state.startswith("-") for state in states):
        sense = _sense_of(heading) if sense is None else sense
        return _BY_SENSE if sense is None else {state: answer == sense for state, answer in answers.items()}
    said = {state: failed for state in states if (failed := _by_word(state)) is not None}
    # Beside S, a C may stand for complete.
    is_unclear = len(said) > 1 and not any(said.values()) and "c" in said
    return _BY_CODE if len(said) < len(states) or is_unclear else said


def failures_by(column: Column, sample: Sample, sense: bool | None, codes: Sequence[str]) -> list[bool]:
    """For each value whether it is a failure. `sense` says whether yes is one, and `codes` lists the cells that are."""
    cells = column.at(sample.numbers)
    spelt = {cell: _state(cell) for cell in dict.fromkeys(cells)}
    states = [state for state in dict.fromkeys(spelt.values()) if state and not is_missing(state)]
    examples = ", ".join(shown(state, 20) for state in states[:_LONGEST_LIST])
    where = f"{column.table.grid.name}: the column {column.label} ({examples})"
    if codes:
        meanings: dict[str, bool] | str = {state: state in map(_state, codes) for state in states}
        if len(states) > 1 and not set(states) & set(map(_state, codes)):
            raise SymrelError(f"{where} never holds the failure code {' or '.join(codes)}.")
    else:
        meanings = _meanings(states, column.heading, sense)
    if isinstance(meanings, str):
        raise SymrelError(f"{where} seems to tell failures from survivors, but its sense is in doubt. {meanings}")
    # Some mark the survivors alone. With a code for failures, some mark those alone.
    kinds = set(meanings.values())
    if kinds == {bool(codes)} and not any(map(words.NO.match, states)):
        meanings[""] = not codes
    for cell, state in spelt.items():
        if state not in meanings:
            raise SymrelError(
                f"{sample.place(cells.index(cell))} has no event: its cell in the column {column.label} is "
                f"{shown(text_of(cell)) if state else 'empty'}. Say whether the unit failed, or remove the row."
            )
    return [meanings[spelt[cell]] for cell in cells]
