"""Every example in the README and the manual runs.

A page's blocks run in order, in one folder. A block whose fence names a file, as `plan acme.plan`, is saved there.
A line of a `sh` block must exit with 0, unless its comment says "exits with 1".
"""

import re
import shlex

import pytest

import nenkin
from support import ROOT, assert_passes

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(plan|csv|sh|python) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, name, text in blocks(page):
        if name or language == "plan":
            (tmp_path / (name or "example.plan")).write_text(text, encoding="utf-8")
        if language == "plan" and re.search(r'^test "', text, re.MULTILINE):
            assert_passes(nenkin.load(name or "example.plan").test())
        elif language == "plan" and not name:
            assert len(nenkin.load("example.plan").run()) > 0, text
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for line in (line for line in text.splitlines() if line.startswith("nenkin ")):
                finished = command(*shlex.split(line, comments=True)[1:])
                assert finished.status == ("exits with 1" in line), f"{line}\n{finished.out}{finished.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
