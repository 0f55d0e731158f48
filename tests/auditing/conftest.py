import pytest

import symrel as sr

TWO_OF_THREE = '[model]\nsystem = "k_out_of_n(2, 3, G)"\np = "p"\n'


@pytest.fixture
def audited(tmp_path):
    """The findings of an audit file with these entries, beside these other files."""

    def audited(entries, model=TWO_OF_THREE, **files):
        for name, content in files.items():
            path = tmp_path / ".".join(name.replace("__", "/").rsplit("_", 1))
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        head = 'manuscript = "paper.tex"\n' * ("paper_tex" in files)
        (tmp_path / "audit.toml").write_text(head + model + entries, encoding="utf-8")
        return sr.audit(tmp_path / "audit.toml").findings

    return audited
