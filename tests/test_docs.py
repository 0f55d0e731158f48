"""Python examples in the docs run as doctests. This runs their shell examples, and follows their links."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from symrel.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "generated" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pair for page in PAGES for pair in re.findall(r"^\$ symrel (.*)\n((?:[^$`].*\n)*)", page.read_text(), re.MULTILINE)
]


@pytest.mark.parametrize(("line", "shown"), EXAMPLES, ids=[line[:30] for line, _ in EXAMPLES])
@pytest.mark.sampled
def test_shell_examples(line, shown, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main([str(ROOT / arg) if (ROOT / arg).is_file() else arg for arg in shlex.split(line)])
    assert stop.value.code == (1 if line.startswith("audit") else 0)  # the example paper has an error
    assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, doctest.ELLIPSIS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL))
    assert [link for link in links if not (page.parent / link).exists()] == []
