"""Verdicts and audits show a claim with the numbers and the functions that its author typed."""

import json
import re

import pytest

import symrel as sr

VOTE = sr.k_out_of_n(2, 3, "G")
SURVIVAL = sr.Lifetime(VOTE, sr.Weibull(shape=2.35, scale=8760)).survival("t")
WRONG = "3*exp(-2*(t/8760)^2.35) - 3*exp(-3*(t/8760)^2.35)"


def test_the_differing_term_and_the_mend_keep_the_power_whole():
    verdict = SURVIVAL.verify(WRONG)
    assert "The coefficient of exp(-3*(t/8760)**2.35) is -2, not -3." in repr(verdict)
    assert verdict.mend.edit == "write -2*exp(-3*(t/8760)**2.35) for -3*exp(-3*(t/8760)**2.35)"
    assert not re.search(r"\d{6}\d*\^|47/20", verdict._repr_markdown_())
    assert SURVIVAL.verify(verdict.mend).status == "proved"


def test_values_and_conditions_keep_their_decimals():
    general = sr.Lifetime(VOTE, sr.Weibull(shape="k", scale=8760)).survival("t")
    verdict = general.verify("exp(-(t/8760)^k)", at={"k": 2.35}, assuming="t > 0.3")
    assert "k = 2.35 and t > 0.3" in verdict.scope
    assert "47/20" not in repr(verdict) + verdict._repr_markdown_()


def test_phi_stays_phi():
    strength, stress = sr.Normal(mean="a", sd=3), sr.Normal(mean="c", sd=4)
    formula = sr.stress_strength(strength=strength, stress=stress)
    verdict = formula.verify(r"\Phi((a + c)/5)", latex=True)
    assert verdict.reading == "Phi((a + c)/5)"
    assert "erf" not in repr(verdict) + verdict.mend.edit + verdict._repr_markdown_()
    assert formula.verify(verdict.mend.claim).status == "proved"


@pytest.mark.parametrize(("shape", "at"), [("1.8", ""), ("k", 'at = {k = "1.8"}')])
def test_an_audit_shows_the_claim_as_it_was_typed(tmp_path, shape, at):
    path = tmp_path / "paper.toml"
    path.write_text(
        f"""
        [model]
        system = "series(1, 2)"
        lifetime = "Weibull(shape={shape}, scale=1200)"
        [[claim]]
        label = "(1)"
        latex = 'R(t) = 2e^{{-2(t/1200)^{{1.8}}}}'
        {at}
        """
    )
    audit = sr.audit(path)
    text = audit.report().markdown()
    assert "R = 2 e^{-2 (t/1200)^{1.8}}" in text
    assert "9/5" not in text + json.dumps(audit.findings[0].fields())
