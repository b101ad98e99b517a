import runpy

import pytest

from support import ROOT

DOCS = ROOT / "docs"


@pytest.fixture(scope="module")
def pages():
    return runpy.run_path(str(ROOT / "tools" / "library_docs.py"))["pages"]()


def test_the_manual_is_current(pages):
    found = {path: path.read_text("utf-8") for path in (DOCS / "library.md", *DOCS.glob("library/*.md"))}
    stale = sorted(path.name for path in {*found, *pages} if found.get(path) != pages.get(path))
    assert not stale, "run `python tools/library_docs.py`, and commit the pages"


def test_a_method_lists_what_it_inherits_but_not_what_it_fixes_or_leaves_uncommented(pages):
    monthly = pages[DOCS / "library" / "timelines.md"].split("## timeline `monthly`")[1].split("\n## ")[0]
    barred = "not by `age`, `service`, `year`, `date`, `t`"
    assert f"| `retirement_age` | `years`, {barred} | **required** |" in monthly
    assert "| `year_starts_in` | `number from 1 to 12` | `1` |" in monthly
    assert "| `at(rule)` |" in monthly
    assert "| `steps_a_year` | `number" not in monthly
    assert "`months_on`" not in monthly


def test_a_method_that_is_only_extended_shows_no_parts(pages):
    assert (
        "|" not in pages[DOCS / "library" / "benefits.md"].split("## benefit `payable`")[1].split("\n## ")[0]
    )


def test_the_index_leaves_out_a_method_that_lacks_a_rule_that_it_reads(pages):
    (row,) = (line for line in pages[DOCS / "library.md"].splitlines() if line.startswith("| [annuities]"))
    assert "`fixed`" in row
    assert "`level`" not in row
