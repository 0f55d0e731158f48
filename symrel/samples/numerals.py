"""Numbers as people write them in tables: with a decimal point or comma, and perhaps in groups of three digits."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from symrel.readers.building import SIGNS

_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_MINUS = str.maketrans({sign: "-" for sign, plain in SIGNS.items() if plain == "-"} | {"\u200b": None})


def tidy(cell: str) -> str:
    """Text without padding, typographic signs, or the marks by which a spreadsheet keeps a number as text."""
    if not cell.isascii() and not re.search("[²³¹⁰-⁹₀-₉¼-¾]", cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS)
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'\" ")


def value_of(cell: str, mark: str) -> float | None:
    """The number that a tidy cell holds, given the decimal mark, or None."""
    if not _SHAPES[mark].fullmatch(cell):
        return None
    value = float(
        re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", ".")
        if mark == "," or not cell.replace(".", "").isdigit()
        else cell
    )
    return value if math.isfinite(value) else None


def evidence(cells: Iterable[tuple[str, str]]) -> tuple[dict[str, str], dict[str, str]]:
    """From pairs of a cell and its place: for each mark, a cell that needs it as the decimal mark, and one that may."""
    certain: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell, place in cells:
        if ("," in cell or "." in cell) and not ("," not in cell and "." in certain):
            fits = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(cell)]
            if fits:
                found, mark = (certain, fits[0]) if len(fits) == 1 else (doubtful, "," if "," in cell else ".")
                found.setdefault(mark, f"{cell!r} at {place}")
    return certain, doubtful
