import gc
import os
from collections import Counter

import pytest

#: Of a sampled test, the quick run takes one case in so many. A prime, so that it crosses grids of parameters.
STRIDE = 11


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the other cases as slow, before -m chooses."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sampled"):
            if seen[item.function] % STRIDE:
                item.add_marker("slow")
            seen[item.function] += 1


@pytest.fixture
def fuzz_rounds():
    """A short run by default; set SYMREL_FUZZ for a long one."""
    return int(os.environ.get("SYMREL_FUZZ", "600"))


def pytest_collection_finish():
    """Spare the garbage collector the millions of objects that imports and parameters have made, which all stay."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)
