"""The hundred standard results, beside the forms that were written down for them."""

import pytest

from benchmarks import gallery, textbook
from benchmarks.textbook_results import GROUPS

pytestmark = pytest.mark.slow


def test_all_are_proved_and_nine_in_ten_print_as_short_as_a_textbook_s():
    rows = [textbook.measure(result) for results in GROUPS.values() for result in results]
    assert len(rows) == 100
    assert [(row.result.title, row.status) for row in rows if row.status != "proved"] == []
    assert sum(row.is_short for row in rows) >= 90


def test_the_gallery_is_current():
    page = gallery.page()
    assert page.count("```math") == 30
    assert page == gallery.PAGE.read_text(encoding="utf-8"), "stale: run `python -m benchmarks.gallery`"
