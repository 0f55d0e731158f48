"""Running generated code and LaTeX for real."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAMS = {"c": "gcc", "r": "Rscript", "matlab": "octave-cli"}


def need(program):
    """In CI a missing tool is a failure; elsewhere the test is skipped."""
    if shutil.which(program) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def _literal(value, language):
    """A number, a list of numbers or a list of rows."""
    if not isinstance(value, list):
        return repr(float(value))
    is_table = bool(value) and isinstance(value[0], list)
    items = ", ".join(map(repr, map(float, itertools.chain(*value) if is_table else value)))
    if language == "c":
        return f"(double[]){{{items}}}"
    if language == "r":
        return f"matrix(c({items}), {len(value)}, byrow = TRUE)" if is_table else f"c({items})"
    if language == "matlab" and is_table:
        return repr(value).replace("], [", "; ")
    return repr(value)


def _c_type(formula, symbol):
    if any(symbol == column.symbol for column in formula.domain.columns):
        return "const double *"
    return "int" if any(symbol in column.shape for column in formula.domain.columns) else "double"


def run_code(language, jobs, folder, compiler=("gcc", "-std=c99"), **options):
    """For each job, a formula and rows of arguments in the order of its symbols: the results, NaN for a refusal."""
    if language in PROGRAMS:
        need(PROGRAMS[language])
    calls = []
    for i, (formula, rows) in enumerate(jobs):
        suffix = {"c": "c", "r": "R", "matlab": "m"}.get(language, "py")
        (folder / f"f{i}.{suffix}").write_text(formula.code(language, name=f"f{i}", args=formula.symbols, **options))
        types = ", ".join(_c_type(formula, symbol) for symbol in formula.symbols) or "void"
        calls += [(f"f{i}", ", ".join(_literal(value, language) for value in row), types) for row in rows]
    if language == "c":
        heads = {f"double {f}({types});" for f, _, types in calls}
        body = [f'printf("%.17g\\n", {f}({args}));' for f, args, _ in calls]
        (folder / "main.c").write_text("\n".join(["#include <stdio.h>", *heads, "int main(void) {", *body, "}"]))
        flags = ["-pedantic", "-Wall", "-Wextra", "-Wvla", "-Werror"]
        _run([*compiler, *flags, *sorted(path.name for path in folder.glob("*.c")), "-lm", "-o", "main"], folder)
        output = _run(["./main"], folder)
    elif language == "r":
        lines = [f'source("f{i}.R")' for i in range(len(jobs))]
        lines += [f'cat(sprintf("%.17g\\n", tryCatch({f}({args}), error = function(e) NaN)))' for f, args, _ in calls]
        # Compiling would take R longer than these few calls.
        (folder / "main.R").write_text("\n".join(["invisible(compiler::enableJIT(0))", *lines]))
        output = _run(["Rscript", "main.R"], folder)
    elif language == "matlab":
        lines = [f"try, printf('%.17g\\n', {f}({args})); catch, disp('NaN'); end" for f, args, _ in calls]
        (folder / "main.m").write_text("\n".join(lines))
        output = _run(["octave-cli", "--norc", "--quiet", "main.m"], folder)
    else:
        lines = [
            "import sys",
            "sys.modules.update(symrel=None, sympy=None)",
            *(f"from f{i} import f{i}" for i in range(len(jobs))),
        ]
        lines += [
            f"try: print(float({f}({args})))\nexcept (ValueError, ArithmeticError): print('nan')"
            for f, args, _ in calls
        ]
        (folder / "main.py").write_text("\n".join(lines))
        output = _run([sys.executable, "-W", "error", "main.py"], folder)
    values = iter(map(float, output.split()))
    return [[next(values) for _ in rows] for _, rows in jobs]


def compile_tex(tex, folder):
    """Run pdflatex, and fail on an error, a missing letter or an overfull line."""
    need("pdflatex")
    (folder / "main.tex").write_text(tex)
    log = _run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"], folder)
    assert not re.findall(r"Overfull.*|Missing character.*", log)
    return folder / "main.pdf"


_RENDER = """
const katex = require("katex");
for (const [tex, displayMode] of JSON.parse(require("fs").readFileSync(0, "utf8")))
    try { katex.renderToString(tex, {displayMode, strict: "ignore"}); }
    catch (error) { console.log(error.message, tex); }
"""


def check_katex(formulas):
    """Fail if KaTeX refuses one of these pairs of LaTeX and whether it is displayed."""
    need("katex")
    # Debian keeps the module beside the program, or in its own folder.
    paths = [str(Path(shutil.which("katex")).resolve().parents[1]), "/usr/share/nodejs"]
    environment = os.environ | {"NODE_PATH": os.pathsep.join(paths)}
    done = subprocess.run(
        ["node", "-e", _RENDER], input=json.dumps(formulas), capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stdout + done.stderr


def check_markdown(text, for_notebook=False):
    """The HTML of GitHub's own parser, once KaTeX has rendered the mathematics."""
    if for_notebook:
        parts = re.findall(r"\$\$(.*?)\$\$|(?<!>)\$(.+?)\$", text, re.DOTALL)
        check_katex([(shown or inline, bool(shown)) for shown, inline in parts])
        return text
    need("cmark-gfm")
    command = ["cmark-gfm", "--unsafe", "-e", "table", "-e", "autolink", "-e", "strikethrough"]
    page = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    parts = re.findall(r'<code class="language-math">(.*?)</code>|\$<code>(.*?)</code>\$', page, re.DOTALL)
    assert len(parts) == text.count("```math") + text.count("$`") and "operatorname" not in text
    check_katex([(html.unescape(shown or inline), bool(shown)) for shown, inline in parts])
    return page
