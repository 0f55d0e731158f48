"""What headings and labels commonly say. Words only add to what the cells show, since no list has every language."""

from __future__ import annotations

import re
import unicodedata

from symrel.samples.numerals import Cell, text_of

BRACKETS = re.compile(r"[(\[][^()\[\]]{0,40}[)\]]")


def _unaccented(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def plain(cell: Cell) -> str:
    """The words of a cell in lower case, without accents, punctuation or anything in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", BRACKETS.sub(" ", text_of(cell)))
    return " ".join(re.findall(r"[^\W_]+|[#%+*<>†]", _unaccented(text.casefold())))


class Words:
    """Patterns with spaces between them. Within a pattern, _ stands for a space or none."""

    def __init__(self, patterns: str) -> None:
        either = "|".join(_unaccented(patterns).split()).replace("_", " ?")
        self._pattern = re.compile(rf"(?<!\w)(?:{either})(?![^\W\d])")

    def match(self, cell: Cell) -> bool:
        """Whether the cell says one of these and no more."""
        return bool(self._pattern.fullmatch(plain(cell)))

    def occur_in(self, cell: Cell) -> bool:
        return bool(self._pattern.search(plain(cell)))


#: Headings of the columns that the command looks for.
ROLES = Words(r"(strength|stress|life_time)(e?s)?_\d*")

_SPECIMEN = "specimen|sample|test|run|unit|item|obs|observation|trial|case|part|probe|essai|muestra|numune|образец"
#: Headings of columns that name the rows, and of ones that may do so or hold data.
IDENTIFIERS = Words(
    rf"(({_SPECIMEN}|serial|row|s|sl|sr|lfd)_)?(id|no|nr|\#) ({_SPECIMEN}|serial|row)_(number|num|names?) "
    r"index idx rows? serial specimen unnamed_0 номер 编号 序号 番号"
)
MAYBE_IDENTIFIERS = Words(f"{_SPECIMEN} n i num number numero")
#: Headings of columns that sort the specimens into groups.
GROUPS = Words(
    r"batch lot group grp block series set machine operator lab site shift sex gender treatment trt arm material "
    r"rep replicate cavity supplier charge gruppe groupe grupo lote"
)

#: Headings of columns that tell failures from survivors, by whether 1 or yes means a survivor.
EVENTS = Words(
    r"events? status state fail(ed|ures?)?(?!_(mode|type|loc|site|cause)) delta δ dead died deaths? observed broken? "
    r"fractured outcome indicator ereignis zustand ausfall ausgefallen bruch statut état événement défaillance "
    r"estado evento fall[ao] falha stato guasto durum olay статус событие отказ 状态 状態 失效 故障"
)
CENSORING = Words(
    r"cens (right)?cens[ou]r\w* suspen\w+ surviv(ed|ors?) alive run_outs? zensi\w+ zensur\w* durchläufer sansür\w* "
    r"cenzur\w* цензур\w* 删失 截尾 打ち切り"
)
#: Of those, the ones whose sense is sure. A state of 1 may be a working one, and cens is coded both ways.
FAILED = Words(
    r"events? status fail(ed|ures?)? delta δ dead died deaths? observed broken? fractured ereignis ausfall ausgefallen "
    r"bruch événement défaillance evento fall[ao] falha guasto событие отказ 失效 故障"
)
CENSORED = Words(
    r"(right)?censored suspen(ded|sions?) surviv(ed|ors?) alive run_outs? zensiert durchläufer censuré censurad[oa]"
)
#: What may stand beside such a word without changing its sense.
FILLERS = Words(
    r"is was has had did occurred flag indicator ind code value right unit item test y n yes no t f true false s \d+"
)
#: Censoring that cannot be read.
OTHER_SIDES = Words(r"(left|interval|links|intervall)(_(cens|zens)\w*)?")
#: Cells of such columns.
YES = Words("1 1_0+ true t yes y ja oui si wahr vrai verdadero да")
NO = Words("0 0_0+ false no n nein non falsch faux falso нет")
TICKS = Words("x")
FAILURES = Words(r"f d e fail(ed|ure)? dead died event broken? fractured? exact observed complete uncensored")
SURVIVOR_MARKS = Words(r"s c r rc ro \+ \* > † ok pass(ed)? right nf removed in_service (still_)?working")
SURVIVORS = Words(
    r"(?<!not\s)(right_)?censored suspen(ded|sion) surviv(ed|or) alive run_out unfailed unbroken intact withdrawn "
    r"(still_)?running (did_)?not_(fail(ed)?|break|broken) no_(failure|break|fracture) zensiert durchläufer censuré "
    r"censurad[oa]"
)

#: Headings of columns that say how many units a row stands for.
COUNTS = Words(
    r"qty quantity counts? freq frequency frequencies multiplicity failures removed removals ties "
    r"withdrawn withdrawals "
    r"(number|num|no|n)_(of|in|at|failed|units|items)\w* anzahl häufigkeit menge effectifs? fréquence nombre "
    r"quantit[ée] cantidad frecuencia quantidade frequ[e]n(cia|za) aantal antal adet frekans liczba количество "
    r"частота 数量 频数 個数 度数"
)
#: Of those, the ones that can mean nothing else, and with them the ones that do so unless they have a unit.
_ONLY_COUNTS = (
    r"qty quantity counts? multiplicity (number|num|no|n)_(in_state|(of_)?(units|items|specimens)) anzahl effectifs? "
    r"quantit[ée] cantidad quantidade aantal antal adet liczba количество 数量 個数"
)
ONLY_COUNTS = Words(_ONLY_COUNTS)
PLAIN_COUNTS = Words(
    rf"{_ONLY_COUNTS} freq frequency frequencies häufigkeit fréquence frecuencia frequ[e]n(cia|za) "
    r"frekans частота 频数 度数"
)
MAYBE_COUNTS = Words(r"n f no \# num number units items specimens samples reps")
#: As papers head the withdrawals of a progressive test.
REMOVALS = Words(r"r r_[ij]")
#: Counts, unless they are too large for that.
WEIGHTS = Words("w wt weights?")

#: Labels of summary rows. The first kind never names a group of specimens, while Max or SD may.
TOTALS = Words(r"(grand_|sub_)?totals? sums? summe gesamt means? averages? avg medians? counts? mittelwert moyenne")
STATISTICS = Words(
    r"sds? stds? (std?|standard)_(dev|deviation|err|error)\w*(_[sp])? variance min(imum)?s? max(imum)?s? "
    r"coefficient_of_variation standardabweichung écart_type promedio desviación_\w+"
)
