"""Every plan in the README and the manual compiles, and its tests pass."""

import re

import pytest

from support import ROOT, assert_passes

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1
        )
    ]


@pytest.mark.parametrize("text", examples("plan"))
def test_plan_runs(plan, text):
    if re.search(r'^test "', text, re.MULTILINE):
        assert_passes(plan(text).test())
    else:
        assert len(plan(text).run()) > 0
