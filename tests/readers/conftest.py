import pytest


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        """A file with | for the end of a line."""
        (tmp_path / "s.txt").write_text(text.replace("|", "\n") + "\n", encoding=encoding)
        return tmp_path / "s.txt"

    return saved
