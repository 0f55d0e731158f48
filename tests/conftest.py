import os

import pytest


@pytest.fixture
def fuzz_rounds():
    """A short run by default; set SYMREL_FUZZ for a long one."""
    return int(os.environ.get("SYMREL_FUZZ", "600"))
