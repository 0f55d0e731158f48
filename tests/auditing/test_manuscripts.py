import pytest

REF = '[[claim]]\nref = "eq:r"\n'
RIGHT, WRONG = "3p^2 - 2p^3", "3p^2 + 2p^3"


def paper(body, preamble=""):
    return f"\\documentclass{{article}}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"


def equation(right, label="eq:r"):
    return rf"\begin{{equation}} R = {right} \label{{{label}}} \end{{equation}}"


@pytest.mark.parametrize(
    ("preamble", "body"),
    [
        (r"\newcommand{\pw}[2][2]{#2^{#1}}", equation(r"3\pw{p} - 2\pw[3]p")),
        (r"\def\a#1#2{#1 p^#2}\def\b{\a32}", equation(r"\b - \a 2 3")),
        (r"\newcommand\half{1 + 1}", equation(r"\frac\half2 3p^2 - 2p^3")),
        (r"\newcommand{\s}{+}\renewcommand*{\s}{-}\providecommand{\s}{+}", equation(r"3p^2 \s 2p^3")),
        (r"\def\s{-}", r"{\def\s{+}} \begin{proof}\def\s{+}\end{proof}" + equation(r"3p^2 \s 2p^3") + r"\def\s{+}"),
        (r"\def\s{-}\let\t\s\def\s{+}", equation(r"3p^2 \t 2p^3")),
        (r"\def\be{\begin{equation}}\def\ee{\end{equation}}", rf"\be\label{{eq:r}} R = {RIGHT} \ee"),
        (
            r"\newenvironment{eq}[1]{\begin{equation}\label{#1}}{\end{equation}}",
            rf"\begin{{eq}}{{eq:r}} R = {RIGHT} \end{{eq}}",
        ),
        (r"\DeclareMathOperator{\Ex}{exp}\newcommand{\p}{\ensuremath{p}\xspace}", equation(r"3\p^2 \Ex(0) - 2\p^3")),
        ("% \\def\\s{+}\n\\def\\s{-}", "5\\% %" + equation(WRONG) + "\n" + equation("3p^2 % + 1\n \\s 2p^3")),
        ("", rf"\iffalse {equation(WRONG)} \fi \begin{{comment}} {equation(WRONG)} \end{{comment}}" + equation(RIGHT)),
        ("", rf"\begin{{verbatim}} {equation(WRONG)} \end{{verbatim}} \verb|%| " + equation(RIGHT)),
        (r"\newif\ifold \oldfalse \ifold\def\s{+}\else\def\s{-}\fi", equation(r"3p^2 \s 2p^3")),
        ("", equation(RIGHT) + r"\end{document}" + equation(WRONG)),
        ("", rf"\begin{{theorem}}\label{{eq:r}} For $p > 0$, \[ R = {RIGHT}. \] \end{{theorem}}"),
        (
            "",
            rf"\begin{{align}} Q &= {WRONG}, \label{{eq:q}} \\"
            r"R &= 3p^2 \nonumber \\ &\quad - 2p^3. \label{eq:r} \end{align}",
        ),
        ("", rf"\begin{{eqnarray}} R &=& {RIGHT} \label{{eq:r}} \\ &=& {WRONG} \label{{eq:next}} \end{{eqnarray}}"),
        ("", rf"\begin{{align}} R &= {WRONG} \label{{eq:first}} \\ &= {RIGHT} \label{{eq:r}} \end{{align}}"),
        ("", r"\begin{equation}\label{eq:r}\begin{split} R &= 3p^2 \\ &- 2p^3 \end{split}\end{equation}"),
    ],
)
def test_a_manuscript_is_read_as_tex_would(audited, preamble, body):
    (finding,) = audited(REF, paper_tex=paper(body, preamble))
    assert finding.status == "proved", finding


def test_a_label_at_the_top_of_a_chain_has_all_of_it(audited):
    body = rf"\begin{{align}}\label{{eq:r}} R &= {RIGHT} \\ &= {WRONG} \nonumber \end{{align}}"
    assert [link.status for link in audited(REF, paper_tex=paper(body))[0].links] == ["proved", "refuted"]


def test_files_are_followed_and_errors_name_them(audited):
    section = (
        "Text.\n"
        + equation(r"\three p^2 - 2p^3")
        + "\n\\begin{equation}\\label{eq:bad}\nR = p\n\\oops\n\\end{equation}"
    )
    main = paper(r"\include{parts/two}", r"\input macros \input{missing}")
    entries = REF + '[[claim]]\nref = "eq:bad"\n[[claim]]\nref = "eq:rr"\n[[claim]]\nlatex = \'\\three p^2 - 2p^3\'\n'
    right, bad, absent, pasted = audited(entries, paper_tex=main, macros_tex=r"\def\three{3}", parts__two_tex=section)
    assert (right.status, pasted.status, right.label) == ("proved", "proved", "eq:r")
    assert "parts/two.tex, line 5: \\oops" in bad.summary
    assert "Did you mean 'eq:r'" in absent.summary and "the file missing was not read" in absent.summary


DOUBLING = "".join(rf"\def\m{chr(97 + i)}{{\m{chr(98 + i)}\m{chr(98 + i)}}}" for i in range(25))


@pytest.mark.parametrize(
    ("preamble", "right", "cause"),
    [
        (r"\def\a{\a}", r"\a", "nesting"),
        (r"\newcommand{\a}[1]{\a{#1#1}}", r"\a{p}", "bytes"),
        (DOUBLING, r"\ma", "bytes"),
        (r"\def\a#1.{#1}", r"\a p.", "marked off"),
        (r"\ifx\a\b\def\s{-}\else\def\s{+}\fi", r"3p^2 \s 2p^3", "condition"),
        ("", r"3p^2 \ifnum1>0 -\else +\fi 2p^3", "condition"),
        ("", r"\input{paper}", "brings in itself"),
        ("", r"\immediate\write18{touch ran}", r"\immediate"),
    ],
)
@pytest.mark.sampled
def test_what_cannot_be_expanded_spoils_only_its_own_claim(audited, tmp_path, preamble, right, cause):
    body = f"${right}$ {equation(right)} {equation(RIGHT, 'eq:good')}"
    bad, good = audited(REF + '[[claim]]\nref = "eq:good"\n', paper_tex=paper(body, preamble))
    assert (bad.status, good.status) == ("undecided", "proved")
    assert cause in bad.summary and "paper.tex, line 4" in bad.summary
    assert sorted(path.name for path in tmp_path.iterdir()) == ["audit.toml", "paper.tex"]


def test_no_file_is_read_from_outside(audited, tmp_path_factory):
    secret = tmp_path_factory.mktemp("elsewhere") / "secret.tex"
    secret.write_text(equation(RIGHT))
    (finding,) = audited(REF, paper_tex=paper(rf"\input{{{secret}}}"))
    assert finding.status == "undecided" and "outside" in finding.summary


def test_a_label_must_pick_one_equation(audited):
    twice = equation(RIGHT) + "\n" + equation(WRONG)
    assert "also at paper.tex, line 5" in audited(REF, paper_tex=paper(twice))[0].summary
    assert (
        "marks no displayed"
        in audited(REF, paper_tex=paper(r"\section{A}\label{eq:r}" + equation(RIGHT, "b")))[0].summary
    )


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_encodings(audited, encoding):
    text = paper("Gökdere’s formula:\n" + equation(RIGHT)).replace("\n", "\r\n")
    assert audited(REF, paper_tex=text.encode(encoding))[0].status == "proved"
