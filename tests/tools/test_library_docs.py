import runpy

import pytest

from nenkin.compiler.loading.modules import library_modules, load_module
from nenkin.syntax import tree
from nenkin.syntax.walking import nodes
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
    assert f"| `year_starts_in` | `number from 1 to 12`, {barred} | `1` | [once](" in monthly
    assert "| `at(rule)` |" in monthly
    assert "| `steps_a_year` | `number" not in monthly
    assert "`months_on`" not in monthly


def test_every_setting_that_can_vary_says_when_it_is_read():
    quantities = {None, "number", "rate", "account_rate", "probability", "money", "years", "date"}
    settings = [
        node
        for _, path in library_modules()
        for method in load_module(path).outline.methods.values()
        for node in nodes(method.body)
        if isinstance(node, tree.Setting) and node.span.text.startswith("setting")
    ]
    numbers = [s for s in settings if not (s.type and s.type.labels)]
    numbers = [s for s in numbers if (s.type and s.type.name.name) in quantities]
    assert len(numbers) > 200
    assert [f"{each.span}: {each.name.name}" for each in numbers if not each.moment] == []


def test_a_method_that_is_only_extended_shows_no_parts(pages):
    assert (
        "|" not in pages[DOCS / "library" / "benefits.md"].split("## benefit `payable`")[1].split("\n## ")[0]
    )


def test_the_index_leaves_out_a_method_that_lacks_a_rule_that_it_reads(pages):
    (row,) = (line for line in pages[DOCS / "library.md"].splitlines() if line.startswith("| [annuities]"))
    assert "`fixed`" in row
    assert "`level`" not in row
