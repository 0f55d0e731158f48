"""How each language loops over data and reads them. Formats are filled with `str.format`, and indexes start at 1."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class DataSyntax:
    """A language with arrays does the innermost loop at once. The defaults are mpmath's, which has none."""

    loop: str = "for {index} in range({first}, {last} + 1):"
    #: A real number as an index, and an index or a length as a real number.
    as_whole: str = "int({0})"
    as_real: str = "mp.mpf({0})"
    #: The value of a column with one index, and with two. `rows` and `width` are its lengths.
    picks: tuple[str, str] = ("{x}[{0} - 1]", "{x}[{0} - 1][{1} - 1]")
    ranked: str = "ranked({x})[{0} - 1]"
    total: str = "{0} = {1}"
    require: str = 'if not ({test}): raise ValueError("{message}")'
    refuse: str = 'if not ({test}): raise ArithmeticError("{message}")'
    #: With arrays: all the values of an index; a whole column, and a whole row; and the sum and the product of terms.
    indexes: str = ""
    whole: tuple[str, str] = ("", "")
    folds: tuple[str, str] = ("", "")
    #: The names that these formats and the template use.
    words: str = "ranked int range len sorted previous extra result"
    #: Whether it can put a column in order.
    sorts: bool = True


_MPMATH = DataSyntax()
SYNTAXES = {
    "mpmath": _MPMATH,
    "python": replace(
        _MPMATH,
        as_whole="np.intp({0})",
        as_real="np.float64({0})",
        picks=("{x}[{0} - 1]", "{x}[{0} - 1, {1} - 1]"),
        ranked="np.sort({x}, axis=None)[{0} - 1]",
        require='if not np.all({test}): raise ValueError("{message}")',
        refuse='if not np.all({test}): raise ArithmeticError("{message}")',
        indexes="np.arange({first}, {last} + 1)",
        whole=("{x}", "{x}[{0} - 1]"),
        folds=("np.sum({0})", "np.prod({0})"),
        words="range any map",
    ),
    "c": DataSyntax(
        loop="for (int {index} = {first}; {index} <= {last}; {index}++) {{",
        as_whole="(int)({0})",
        as_real="(double){0}",
        picks=("{x}[{0} - 1]", "{x}[({0} - 1) * {width} + {1} - 1]"),
        ranked="ranked({x}, {rows} * {width}, {0})",
        total="long double {0} = {1};",
        require="if (!({test})) return NAN;",
        refuse="if (!({test})) return NAN;",
        words="ranked",
        sorts=False,
    ),
    "r": DataSyntax(
        loop="for ({index} in seq({first}, length.out = max({last} - {first} + 1, 0))) {{",
        as_whole="({0})",
        as_real="as.double({0})",
        picks=("{x}[{0}]", "{x}[cbind({0}, {1})]"),
        ranked="sort({x})[{0}]",
        total="{0} <- {1}",
        require='if (!isTRUE(all({test}))) stop("{message}")',
        refuse='if (!isTRUE(all({test}))) stop("{message}")',
        indexes="seq({first}, length.out = max({last} - {first} + 1, 0))",
        whole=("{x}", "{x}[{0}, ]"),
        folds=("sum({0})", "prod({0})"),
        words="seq max sum prod sort cbind length nrow ncol mapply order row",
    ),
    "matlab": DataSyntax(
        loop="for {index} = {first}:{last}",
        as_whole="({0})",
        as_real="{0}",
        picks=("{x}({0})", "reshape({x}({0} + {rows} * ({1} - 1)), 1, [])"),
        ranked="ranked({x}, {0})",
        total="{0} = {1};",
        require="if ~all({test}), error('{message}'); end",
        refuse="if ~all({test}), error('{message}'); end",
        indexes="{first}:{last}",
        whole=("{x}", "{x}({0}, :)"),
        folds=("sum({0})", "prod({0})"),
        words="ranked reshape sum prod sort numel isvector ismatrix isempty arrayfun",
    ),
}
