"""The manual's gallery: `python -m benchmarks.gallery` writes it, from thirty of the standard results."""

from __future__ import annotations

from pathlib import Path

from benchmarks.textbook import build
from benchmarks.textbook_results import GROUPS, PREAMBLE
from symrel.core.files import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "gallery.md"
#: For each group, the titles of its results that are shown.
SHOWN = {
    "Survival": ["Lognormal law", "2-out-of-3 with Weibull lives"],
    "Hazard": ["Weibull law", "Lindley law", "2-out-of-3 with exponential lives"],
    "Mean life": ["Linear hazard", "Burr III law", "2-out-of-3 with Weibull lives"],
    "Moments": ["Variance of a Weibull law"],
    "Mean residual life": ["Lindley law", "Weibull law"],
    "Quantiles": ["Unit Gompertz law", "Lindley law", "Median of 2-out-of-3"],
    "Stress and strength": [
        "Two normal laws",
        "Two geometric laws",
        "Two Weibull laws of different shapes",
        "Two typed laws",
        "Exponential strength, normal stress",
    ],
    "Standby": ["Survival of two unlike units", "Mean life of three unlike units"],
    "Dependent components": ["Survival of a Marshall-Olkin parallel pair"],
    "Derivatives": ["Slope of k-out-of-n:G", "Density of the life of k-out-of-n:G"],
    "Open sizes": ["Mean life of k-out-of-n:G", "Reliability of consecutive 2-out-of-n:F"],
    "Estimators": ["Posterior mean, two exponential laws"],
    "Decimals": ["Survival of a Weibull law", "Mean of a Weibull law", "Survival at a small rate"],
}
INTRODUCTION = f"""\
# Gallery

Each formula is what `latex()` gives for the line above it. `python -m benchmarks.gallery` writes this page, and
[LaTeX and code](reference/latex-and-code.md#tidying) says how a form is chosen. The lines use these names:

```py
{PREAMBLE}```"""


def page() -> str:
    blocks = [INTRODUCTION]
    for group, titles in SHOWN.items():
        results = {result.title: result for result in GROUPS[group]}
        blocks.append(f"## {group}")
        for title in titles:
            blocks.append(f"{title}: `{results[title].code}`")
            blocks.append(f"```math\n{build(results[title]).latex(width=None)}\n```")
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    write_atomically(PAGE, page())
