import pytest
import sympy as sp

RIGHT, WRONG = "3p^2 - 2p^3", "3p^2 + 2p^3"
RUNS = '[model]\nsystem = "consecutive(k, n, G)"\np = "p"\n'
COUNTS = '[model]\nsystem = "k_out_of_n(s, k, G)"\nstrength = "Exponential(alpha)"\nstress = "Exponential(beta)"\n'


def claim(latex, *keys):
    return "\n".join([f"[[claim]]\nlatex = '''{latex}'''", *keys, ""])


@pytest.mark.parametrize(
    ("latex", "statuses"),
    [
        (f"R = p^3 + 3p^2(1 - p) = {RIGHT}", ["proved", "proved"]),
        (rf"R &= p^3 + 3p^2 q \\ &= {WRONG} \\ &= p^2 (3 + 2p).", ["proved", "refuted", "proved"]),
        (f"R = p^3 + 2p^2 q = 2p^2 - p^3 = {RIGHT}", ["refuted", "proved", "refuted"]),
        (rf"R = P(S \ge 2) = \Pr\{{S = 2 \text{{ or }} S = 3\}} = {RIGHT}", ["proved"]),
        (rf"R = p^3 + \cdots = {RIGHT}", ["undecided", "proved"]),
        (rf"R \overset{{(a)}}{{=}} p^2 (3 - 2p) = \\ = {RIGHT}", ["proved", "proved"]),
        (rf"\begin{{align}} R &= p^2 (3 - 2p) \\ R &= {WRONG} \end{{align}}", ["proved", "refuted"]),
        (f"p^2 (3 - 2p) = {RIGHT}", ["proved", "proved"]),
        (r"R = \sum_{j=2}^{3} \binom{3}{j} p^j q^{3-j}", ["proved"]),
        ("1 - R = 3q^2 - 2q^3", ["undecided"]),
    ],
)
@pytest.mark.sampled
def test_each_link_of_a_chain_has_its_verdict(audited, latex, statuses):
    (finding,) = audited(claim(latex))
    assert [link.status for link in finding.links] == statuses
    assert finding.status == next(s for s in ("refuted", "undecided", "proved") if s in statuses)
    if "refuted" in statuses and len(statuses) > 1:
        assert f"first wrong step is link {statuses.index('refuted') + 1}" in finding.summary


def test_a_paper_may_give_q_a_meaning_of_its_own(audited):
    assert audited(claim(r"R = 3q - 2p^3, \text{ where } q = p^2"))[0].status == "proved"


def test_a_component_that_the_model_lacks_is_no_counterexample(audited):
    model = '[model]\nsystem = "k_out_of_n(n, n, G)"\n'
    (finding,) = audited(claim(r"\prod_{i=1}^{n+1} p_i"), model)
    assert finding.status == "undecided" and "no p_2" in finding.summary


def test_a_chain_of_formula_text(audited):
    (finding,) = audited("[[claim]]\nformula = 'R(p) = Piecewise((p^2*(3 - 2*p), p >= 0), (0, True)) = 3*p^2 - p^3'\n")
    assert [link.status for link in finding.links] == ["proved", "refuted"]
    assert finding.verdict.mend.claim == 3 * sp.Symbol("p") ** 2 - 2 * sp.Symbol("p") ** 3


def test_a_decimal_is_held_to_its_last_digit(audited):
    sides = [r"= 19/35 \approx 0.5429", "= 0.5428", "= 0.5431", r"\approx 1/2"]
    findings = audited(
        "".join(claim(f"R {side}", "at = { s = 1, k = 3, alpha = 3, beta = 1.5 }") for side in sides), COUNTS
    )
    assert [finding.status for finding in findings] == ["agrees", "agrees", "refuted", "refuted"]


def test_an_approximation_is_not_refuted(audited):
    assert audited(claim(r"R \approx 3p^2"))[0].status == "undecided"


@pytest.mark.parametrize(
    ("clause", "status"),
    [
        ("", "refuted"),
        (r", \quad 2k \ge n.", "proved"),
        (r"\qquad \text{for } k \le n \le 2k", "proved"),
        (r"\qquad k = n", "proved"),
        (r", \quad 0 < p < 1", "refuted"),
        (r", \quad k = 2, 3, \ldots", "undecided"),
        (r", \quad n \in \{k, k + 1\}", "undecided"),
    ],
)
def test_conditions_after_a_formula(audited, clause, status):
    assert audited(claim("R = (n - k + 1) p^k - (n - k) p^{k+1}" + clause), RUNS)[0].status == status


@pytest.mark.slow
def test_notation_of_the_papers_own(audited):
    product = r"1 - \prod_{j=s}^{k} \frac{j}{j + \nu}"
    terms = r"\sum_{i=s}^{k} \binom{k}{i} I_{i,k-i}"
    inner = r"\sum_{i=0}^{b} (-1)^i \binom{b}{i} \frac{\beta}{(a + i) \alpha + \beta}"  # its index is the caller's too
    findings = audited(
        claim(product, 'define = { nu = "beta/alpha" }')
        + claim(product + r", \text{ where } \nu = \frac{\beta}{\alpha}")
        + claim(product, "at = { alpha = 1, beta = 'nu' }")
        + claim(product, "define = { '\\nu' = 'alpha/beta' }", "at = { s = 1, k = 2 }")
        + claim(terms, f"define = {{ 'I_{{a,b}}' = '{inner}' }}", "up_to = 3")
        + claim(product)
        + claim("f(s)", "define = { 'f(x)' = 'g(x)', 'g(x)' = 'f(x)' }"),
        COUNTS,
    )
    assert [f.status for f in findings] == ["proved", "proved", "proved", "refuted", "agrees", "undecided", "undecided"]
    assert "definition of nu" in findings[3].verdict.mend.edit
    assert findings[4].headline == "holds for k <= 3"
    assert "no nu" in findings[5].summary and "in terms of itself" in findings[6].summary


def test_cases_under_an_inner_sum_stay_there(audited):
    define = r"define = { 'c(j)' = '\begin{cases} 1 & \text{if } j \ge 2 \\ 0 & \text{otherwise} \end{cases}' }"
    formula = r"\sum_{i=1}^{n} \frac{1}{n} \sum_{j=0}^{n} c(j) \binom{n}{j} p^j q^{n-j}"
    model = '[model]\nsystem = "k_out_of_n(2, n, G)"\n'
    assert audited(claim(formula, define), model)[0].verdict
    assert audited(claim(formula, define.replace("2", "3"), "up_to = 4"), model)[0].status == "refuted"


def test_a_claim_about_single_components_is_checked_size_by_size(audited):
    model = '[model]\nsystem = "k_out_of_n(1, n, G)"\n'
    right, wrong = audited(
        "".join(claim(rf"1 - \prod_{{i=1}}^{{{last}}} q_i", "up_to = 4") for last in ("n", "n-1")), model
    )
    assert (right.status, right.headline, right.verdict.scope) == ("agrees", "holds for n <= 4", "1 <= n <= 4")
    assert wrong.verdict.counterexample[sp.Symbol("n")] == 1
    assert wrong.verdict.mend.edit == "end the product over i at n, not at n - 1"


def test_what_cannot_be_read_is_undecided_with_its_line_and_the_rest_goes_on(audited):
    entries = (
        claim("\nR = 3p^2\n - \\foo p^3") + claim(r"\frac{1}{") + claim(RIGHT, "at = { z = 1, p = 2 }") + claim(RIGHT)
    )
    unknown, unclosed, outside, right = audited(entries)
    assert "audit.toml, line 7: \\foo" in unknown.verdict.reason
    assert [finding.status for finding in (unknown, unclosed, outside, right)] == ["undecided"] * 3 + ["proved"]
    assert "line 9" in unclosed.summary and "must be in [0, 1]" in outside.summary


@pytest.mark.parametrize(
    ("latex", "statuses"),
    [
        (r"q = 1 - p, \quad R = p^3 + 3p^2 q", ["proved"]),
        (r"a &= p^2, & b &= p^3, & R &= 3a - 2b", ["proved"]),
        (r"\begin{aligned} R_1 &= p^2 \\ R &= 3R_1 + 2p^3 \end{aligned}", ["refuted"]),
        (rf"R = {RIGHT}, \quad R = p^3 + 2p^2 q", ["proved", "refuted"]),
        (rf"R = {RIGHT}, \text{{ i.e. }} R = p^2 (3 - p)", ["proved", "refuted"]),
        (r"R = p^3 + 3p^2 q, \quad \text{where } q = 1 + p", ["refuted"]),
        (rf"R &= {RIGHT} && \text{{(by Lemma 1)}} \IEEEnonumber", ["proved"]),
    ],
)
def test_the_claim_among_the_statements_of_a_display(audited, latex, statuses):
    (finding,) = audited(claim(latex))
    assert [link.status for link in finding.links] == statuses
    assert "checked" not in finding.summary


def test_the_quantity_may_have_a_definition_too(audited):
    latex = r"R(p) = a - 2p^3, \text{ where } a = 3p^2"
    assert audited(claim(latex, "define = { 'R(x)' = 'x' }"))[0].status == "proved"


def test_a_value_reaches_a_symbol_that_a_definition_forms(audited):
    model = '[model]\nsystem = "series(1, 2)"\n'
    entry = claim("g_1 g_2", "at = { p_1 = 0.5 }", "define = { 'g_{i}' = 'p_i' }")
    assert audited(entry, model)[0].status == "proved"


@pytest.mark.parametrize("other", ["Q = 1 - R", "Q = 3q^2 - 5q^3", "R(0.5) = 0.9"])
def test_a_statement_that_is_not_checked_is_named(audited, other):
    (finding,) = audited(claim(rf"R = {RIGHT} \quad\text{{and}}\quad {other}"))
    assert finding.status == "proved" and f"Not checked, beside it: '{other}'" in finding.summary


SPECIAL = r"1 - \frac{24 \alpha^3}{(2\alpha + \beta)(3\alpha + \beta)(4\alpha + \beta)}"


@pytest.mark.parametrize(
    ("latex", "keys", "status", "words"),
    [
        (f"R_{{2,4}} = {SPECIAL}", "", "undecided", "special case"),
        (f"R_{{2,4}} = {SPECIAL}", "at = { s = 2, k = 4 }", "proved", ""),
        (f"R_{{2,4}} = {SPECIAL}", "at = { s = 2, k = 5 }", "undecided", "'4' is not the model's own"),
        (f"R_{{2,5}} = {SPECIAL}", "at = { s = 2, k = 5 }", "refuted", ""),
        (f"R = {SPECIAL}", "at = { s = 2, kk = 4 }", "undecided", "kk"),
        (r"\text{MTTF} = 1/\alpha", "", "undecided", "quantity"),
        (r"\alpha = 2\beta", "", "undecided", "parameter"),
    ],
)
@pytest.mark.sampled
def test_a_claim_about_something_else_is_not_refuted(audited, latex, keys, status, words):
    (finding,) = audited(claim(latex, keys), COUNTS)
    assert finding.status == status and words in finding.summary
