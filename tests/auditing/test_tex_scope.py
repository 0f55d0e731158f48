"""What a macro means at a place is what pdflatex makes of it, or else is marked as not known."""

import random
import re

import pytest

from symrel.auditing.manuscript.commands import AMSMATH, KERNEL
from symrel.auditing.manuscript.expansion import Expansion
from symrel.auditing.manuscript.files import Files
from symrel.auditing.manuscript.macros import Macros
from symrel.auditing.manuscript.passage import tokens_of
from tests.tools import compile_tex

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,ifthen,etoolbox}
\makeatletter
\newenvironment{own}{}{}
\newenvironment{three}{\renewcommand{\n}{3}}{}
\newenvironment{leaky}{}{\gdef\n{3}}
\newif\ifdraft \newtoggle{long} \newboolean{short}
\let\ifyes\iftrue \let\ifno\iffalse \let\endif\fi \let\again\renewcommand
\def\upto#1.{\def\n{#1}} \long\def\hide#1\stop{} \def\swallow#1!{} \newenvironment{inner}{\begingroup}{\endgroup}
\newcommand{\set}{\renewcommand{\n}{3}}
\newcommand{\dropped}[1]{} \def\iii{3}
\begin{document}
"""
#: Round the @, TeX's way can be followed.
FOLLOWED = [
    *("{@}", r"\begingroup @\endgroup", r"\bgroup @\egroup", r"\begin{own}@\end{own}", r"\begin{quote}x @\end{quote}"),
    *(r"\mbox{@}", r"\textbf{@}", r"\dropped{@}", r"\iftrue @\fi", r"\iffalse @\fi", r"\iffalse\else @\fi"),
    *(r"\ifdraft @\fi", r"\ifdraft\else @\fi", r"\unless\ifdraft @\fi", r"\unless\iftrue @\else x\fi"),
    *(r"\ifyes @\fi", r"\ifno @\fi", r"\ifno x\endif @", r"\iffalse\if@twocolumn\fi @\fi"),
    *(r"{\drafttrue}\ifdraft @\fi", r"{\global\drafttrue}\ifdraft @\fi", r"\booltrue{draft}\ifdraft @\fi"),
    *(r"\setboolean{short}{true}\ifshort @\fi", r"\ifmmode @\fi", r"\iffalse $a\iff b$\fi @"),
]
FORMULAS = [
    *("$@$", "$$@$$", "$a$$@$", r"\(@\)", r"\[@\]", r"\begin{equation}@\end{equation}", r"$\left(@\right)?$"),
    *(r"\begin{tabular}{ll}@&?\end{tabular}", r"\begin{tabular}{l}@\\?\end{tabular}", r"$@\text{$a$}?$"),
    *(r"\begin{tabular}{l}@?\end{tabular}", r"$\begin{cases}@&?\end{cases}$", r"\begin{center}@x\\?\end{center}"),
    *(r"\begin{eqnarray}@a&=&?\end{eqnarray}", r"$\frac{@}{?}$"),
]
#: Round this one, only TeX can tell.
UNFOLLOWED = [
    *(r"\if@twocolumn @\fi", r"\if@twocolumn\else @\fi", r"\unless\if@twoside @\fi", r"\ifnum1>2 @\fi"),
    *(r"\ifcase1 \or @\fi", r"\ifx\ifyes\iftrue @\fi", r"\ifdefined\n @\fi", r"\ifvmode @\fi"),
    *(r"\ifthenelse{1>2}{@}{}", r"\ifthenelse{\boolean{short}}{}{@}", r"\iftoggle{long}{@}{}", r"\ifdef\n{@}{}"),
    *(r"\ifstrequal{a}{a}{@}{}", r"\notbool{draft}{@}{}", r"\@ifundefined{n}{}{@}", r"\IfFileExists{none}{@}{}"),
    *(r"\@firstofone{@}", r"\@gobble{@}", r"\ifnum1<2 \drafttrue\fi\ifdraft @\fi"),
    *(r"\ifnum1>2 \begingroup\fi @\ifnum1>2 \endgroup\fi", r"\ifnum1<2 \def\go{@}\else\def\go{}\fi\go"),
]
CHANGES = [
    *(
        r"\renewcommand{\n}{3}",
        r"\def\n{3}",
        r"\gdef\n{3}",
        r"\global\long\def\n{3}",
        r"\let\n=\iii",
        r"\global\let\n\iii",
    ),
    *(
        r"\set ",
        r"\again\n{3}",
        r"\providecommand{\n}{3}",
        r"\let\n\relax\providecommand{\n}{3}",
        r"\csname set\endcsname",
    ),
    *(r"\expandafter\def\csname n\endcsname{3}", r"\begin{three}\end{three}", r"\begin{leaky}\end{leaky}"),
    *(r"\renewrobustcmd{\n}{3}\def\n{4}", r"\xdef\n{3}"),
]
UNREAD_CHANGES = [
    *(r"\upto3.", r"\csdef{n}{3}", r"\csgdef{n}{3}", r"\@namedef{n}{3}", r"\appto\n{3}", r"\g@addto@macro\n{3}"),
    *(r"\edef\n{\n3}", r"\expandafter\def\expandafter\n\expandafter{\n3}", r"\protected@edef\n{3}"),
    *(r"\def\m{n}\expandafter\def\csname\m\endcsname{3}", r"\def\m{3}\RenewCommandCopy\n\m ", r"\ensuremath{\set}"),
    r"\ifthenelse{1>2}\set\relax ",
]


def filled(frame, inner):
    return re.sub(r"(?<![a-zA-Z\\])@|(?<=\\fi)@", lambda _: inner + " ", frame)


def by_both(cases, folder, preamble=PREAMBLE):
    """For each ? in the cases and at their ends: the case, what TeX makes of \\n, and what symrel does or None."""
    texts, owners = [], []
    for case in cases:
        first, *parts = (case + " ?").split("?")
        texts.append(r"\gdef\n{2}\global\draftfalse\global\shortfalse " + first)
        for part in parts:
            texts[-1] += rf"\typeout{{<{len(owners)}:\n>}}{part}"
            owners.append(case)
    compile_tex(preamble + "\n\n".join(texts) + r"x\end{document}", folder)
    log = (folder / "main.log").read_text(errors="replace")
    files = Files(folder / "main.tex", [])
    # Each case is read afresh, so that a macro which one spoils does not hide the faults of the next.
    tokens = [t for text in texts for t in Expansion(Macros(), files).run(tokens_of(preamble + text, "main.tex"))]
    true, read = (dict(re.findall(r"<(\d+):([^<>]*)>", text)) for text in (log, "".join(t.text for t in tokens)))
    assert len(true) == len(owners)
    return [(owners[int(i)], value, None if "\ufffd" in read[i] else read[i]) for i, value in true.items()]


@pytest.mark.slow
def test_groups_and_flags_are_followed_as_tex_follows_them(tmp_path):
    cases = [filled(frame, change) for frame in FOLLOWED + FORMULAS for change in CHANGES]
    assert [found for found in by_both(cases, tmp_path) if found[1] != found[2]] == []


@pytest.mark.slow
def test_what_is_not_followed_is_never_guessed(tmp_path):
    rng, frames, changes = random.Random(1), FOLLOWED + UNFOLLOWED, CHANGES + UNREAD_CHANGES
    cases = [filled(frame, change) for frame in UNFOLLOWED for change in CHANGES]
    cases += [filled(frame, change) for frame in ("@", "{@}", "$@?$") for change in UNREAD_CHANGES]
    nestable = [frame for frame in frames if not re.search(r"ifyes\\if|endif|\\go", frame)]
    for _ in range(500):
        inner = rng.choice(changes) + r" \relax\relax x" + filled(rng.choice(nestable), rng.choice(changes))
        cases.append(filled(rng.choice(nestable), inner))
    found = by_both(cases, tmp_path)
    assert [each for each in found if each[2] not in (each[1], None)] == []
    assert {"2", "3", None} <= {read for _, _, read in found}


def test_text_between_two_commands_may_be_a_group_or_be_dropped(tmp_path):
    frames = [r"\hide a @ b\stop", r"\swallow @ b!", r"\inner @\endinner", r"\own @\endown"]
    frames += [r"\equation @a\endequation", r"\math @\endmath", r"\displaymath @\enddisplaymath"]
    cases = [filled(frame, change) for frame in frames for change in CHANGES[:8]]
    cases += [r"\three\endthree", r"\leaky\endleaky"]
    readings = by_both(cases, tmp_path)
    assert [case for case, true, read in readings if read not in (true, None)] == []
    assert by_both([frame.replace("@", "") for frame in frames[:3]], tmp_path)[-1][1:] == ("2", "2")


@pytest.mark.parametrize(
    ("preamble", "case"),
    [
        (r"\AtBeginEnvironment{quote}{\set}", r"\begin{quote}x?\end{quote}"),
        (r"\AtBeginDocument{\everydisplay{\def\n{3}}}", r"$$?$$"),
        (r"\renewenvironment{quote}{\set}{}", r"\begin{quote}x?\end{quote}"),
        (r"\NewDocumentEnvironment{other}{}{\set}{}", r"\begin{other}x?\end{other}"),
    ],
)
@pytest.mark.sampled
def test_code_that_runs_at_another_place(tmp_path, preamble, case):
    found = by_both([case], tmp_path, PREAMBLE.replace(r"\begin{document}", preamble + r"\begin{document}"))
    assert found[0][1] == "3" and all(read in (true, None) for _, true, read in found)


def test_the_commands_that_are_taken_to_exist_do(tmp_path):
    def demand(names):
        return "\n".join(rf"\ifdefined{name}\else\errmessage{{\string{name}}}\fi" for name in sorted(names))

    head = rf"\documentclass{{article}}{demand(KERNEL)}\usepackage{{amsmath}}"
    compile_tex(rf"{head}\begin{{document}}{demand(AMSMATH)} x\end{{document}}", tmp_path)
    assert (tmp_path / "main.pdf").exists()


@pytest.mark.parametrize(
    ("preamble", "body", "status", "cause"),
    [
        ("", r"\begingroup\renewcommand{\n}{3}\endgroup $\renewcommand{\n}{3}$", "proved", ""),
        ("", r"\section{A}\label{a} {\renewcommand{\n}{3}}", "proved", ""),
        ("", r"{\gdef\n{3}}", "refuted", ""),
        (r"\AtBeginDocument{\renewcommand{\n}{2}}\renewcommand{\n}{3}", "", "proved", ""),
        (r"\makeatletter\if@twocolumn\renewcommand{\n}{3}\fi", "", "undecided", "condition"),
        ("", r"\ifthenelse{1>2}{\renewcommand{\n}{3}}{}", "undecided", "condition"),
        (r"\usepackage{amsmath}\providecommand{\binom}[2]{#1}", "", "proved", ""),
        (r"\providecommand{\binom}[2]{{#1 \choose #2}}", "", "proved", ""),
        (r"\providecommand{\binom}[2]{#1}", "", "undecided", "a package may have it"),
        (r"\usepackage{own}", "", "undecided", "the package own"),
        (r"\newcommand{\n}{3}", "", "undecided", "twice"),
        (r"\input{guarded}", "", "undecided", "only TeX"),
        ("", "a stray $ sign\n\n" + r"\def\n{3} $x$", "refuted", ""),
    ],
)
def test_the_verdict_on_a_claim(audited, preamble, body, status, cause):
    claim = r"\begin{equation} R = \binom{2}{2} - (1-p)^{\n} \label{r} \end{equation}"
    paper = rf"\documentclass{{article}}\newcommand{{\n}}{{2}}{preamble}\begin{{document}}{body}{claim}\end{{document}}"
    files = {"own_sty": r"\def\n{3}", "guarded_tex": "\\ifx\\a\\b\\endinput\\fi\n\\def\\n{3}"}
    model = '[model]\nsystem = "parallel(1, 2)"\np = "p"\n'
    (finding,) = audited('[[claim]]\nref = "r"\n', model, paper_tex=paper, **files)
    assert finding.status == status and cause in finding.summary, finding
