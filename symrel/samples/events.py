"""Which cells of a column of events mean a failure. Where the sense is in doubt, an error asks for it."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from symrel.core.errors import SymrelError, shown
from symrel.samples import words
from symrel.samples.columns import Column
from symrel.samples.numerals import Cell, is_missing, text_of
from symrel.samples.sample import Sample

_BY_CODE = (
    "Say which code marks a failure, with --failure-code (in Python, failure=). If it holds numbers of units, name it "
    "with --count-column or --removed-column. If there are no events, give --event-column none."
)
_BY_SENSE = (
    "If 1 or true is a failure, name the column with --event-column; if it is a survivor, with --censored-column (in "
    "Python, event= or censored=). If there are no events, give --event-column none."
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


def _sense_of(caption: str, subject: str) -> bool | None:
    """Whether a heading says that yes is a failure, or that it is a survivor. Any further word leaves that in doubt."""
    told = words.plain(re.sub(r"[()\[\]]", " ", caption)).split()
    subject_words = words.plain(subject).split()
    kept = [
        word for word in told if not (word in subject_words or words.ROLES.match(word) or words.FILLERS.match(word))
    ]
    core = re.sub(r"\d+$", "", " ".join(kept or told))
    if "=" in caption or told[:1] == ["no"]:
        return None
    if all(map(words.FAILED.match, core.split() or [""])):
        return True
    return False if words.CENSORED.match(core) else None


def _by_legend(column: Column, states: Collection[str]) -> dict[str, bool] | None:
    """What the heading, or else a title or a comment, says of the codes. Of two codes it need name one."""
    for text in (column.caption, *column.table.remarks):
        told = {_state(code): _by_word(word) for code, word in _LEGEND.findall(text) if _state(code) in states}
        known = {code: failed for code, failed in told.items() if failed is not None}
        if len(known) == len(told) == 1 and len(states) == 2:
            return dict.fromkeys(states, not any(known.values())) | known
        if known:
            return known if len(known) == len(states) else {}
    return None


def _meanings(column: Column, states: Collection[str], subject: str, sense: bool | None) -> dict[str, bool] | str:
    """For each state whether it is a failure; or else the remedy."""
    if sense is None and (told := _by_legend(column, states)) is not None:
        return told or _BY_CODE
    are_letters = set(states) == {"t", "f"}
    is_yes = {state: words.YES.match(state) or words.TICKS.match(state) for state in states}
    if all(yes or words.NO.match(state) or are_letters for state, yes in is_yes.items()) and "-1" not in states:
        sense = _sense_of(column.caption, subject) if sense is None else sense
        return _BY_SENSE if sense is None else {state: yes == sense for state, yes in is_yes.items()}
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
    if any(state.startswith("=") for state in states):
        raise SymrelError(f"{where} has formulas that were never calculated. Recalculate the workbook, and save it.")
    if any(map(words.OTHER_SIDES.occur_in, (column.heading, *states))):
        raise SymrelError(f"{where} shows censoring on the left or in intervals; only survivors can be read.")
    if codes:
        meanings: dict[str, bool] | str = {state: state in map(_state, codes) for state in states}
        if len(states) > 1 and not set(states) & set(map(_state, codes)):
            raise SymrelError(f"{where} never holds the failure code {' or '.join(codes)}.")
    else:
        meanings = _meanings(column, states, sample.heading, sense)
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
