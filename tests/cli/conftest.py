import shlex

import pytest

from symrel.cli import main


@pytest.fixture
def invoke(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its exit status, and gives its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return out, err

    return invoke
